//! Where the arrays live, and the refusal of a run that cannot fit.

use std::path::Path;

use indicatif::DecimalBytes;
use inface::MemoryEstimate;

use super::{Fallible, text};

const REMEDY: &str = "pass --scratch DIR to keep the arrays in a file there";

/// The place for a run's arrays.
#[derive(Clone, Copy)]
pub enum Room<'a> {
    Memory,
    Disk { folder: &'a Path, free: u64 },
}

impl<'a> Room<'a> {
    pub fn new(scratch: Option<&'a Path>) -> Fallible<Self> {
        let Some(folder) = scratch else {
            return Ok(Self::Memory);
        };
        let unusable = |error| format!("cannot use {} for --scratch: {error}", folder.display());
        Ok(Self::Disk {
            folder,
            free: system::switch_to(folder).map_err(unusable)?,
        })
    }

    /// Fails if the `needed` bytes are not to be had. If memory is short and there is an `output`,
    /// arrays go to a file beside it, and the result is a note that says so. The arrays that are
    /// swept go to a file only if they would not fit otherwise.
    pub fn reserve(
        &mut self,
        needed: MemoryEstimate,
        output: Option<&'a Path>,
    ) -> Fallible<Option<String>> {
        /// The share of the free memory that is counted on, as estimates leave out the small arrays.
        const USABLE: f64 = 0.8;
        let free = inface::free_memory().unwrap_or(u64::MAX);
        let fits = |bytes: u64| bytes as f64 <= USABLE * free as f64;
        let beside = output
            .and_then(Path::parent)
            .map(|folder| if folder == "" { Path::new(".") } else { folder });
        let mut is_news = false;
        if let (Self::Memory, false, Some(folder)) = (*self, fits(needed.total), beside)
            && let Ok(disk) = Self::new(Some(folder))
        {
            *self = disk;
            is_news = true;
        }
        let Self::Disk {
            folder,
            free: free_disk,
        } = *self
        else {
            return check(needed.total, free, "memory", REMEDY).map(|()| None);
        };
        let moves_all = needed.cold == 0 || !fits(needed.total - needed.cold);
        system::move_all(moves_all);
        let spilled = if moves_all { needed.total } else { needed.cold };
        let place = format!("disk in {}", folder.display());
        check(
            spilled,
            free_disk,
            &place,
            "name another folder for --scratch",
        )?;
        let [needed, free, spilled] = [needed.total, free, spilled].map(DecimalBytes);
        Ok(is_news.then(|| format!(
            "Note: the run needs about {needed}, and {free} of memory are free, so about {spilled} go to a scratch file in {}; --scratch chooses the folder.",
            text::name(folder)
        )))
    }
}

fn check(needed: u64, free: u64, place: &str, remedy: &str) -> Fallible {
    if needed > free {
        let [needed, free] = [needed, free].map(DecimalBytes);
        let fault = format!("solving needs about {needed} of {place}, and {free} are free");
        return Err(format!("{fault}; {remedy}").into());
    }
    Ok(())
}

#[cfg(not(target_os = "linux"))]
mod system {
    pub fn switch_to(_: &std::path::Path) -> std::io::Result<u64> {
        Err(std::io::Error::other("this needs Linux"))
    }

    pub fn move_all(_: bool) {}
}

#[cfg(target_os = "linux")]
mod system {
    use std::io::{self, Write};
    use std::path::Path;

    use inface::Allocator;

    #[global_allocator]
    static ALLOCATOR: Allocator = Allocator::new(exhausted);

    fn exhausted(bytes: usize, on_disk: bool) -> ! {
        let (fault, remedy) = match on_disk {
            true => (
                "the disk of --scratch is full",
                "name a folder with more room",
            ),
            false => ("out of memory", super::REMEDY),
        };
        let more = bytes.div_ceil(1_000_000);
        let _ = writeln!(
            io::stderr(),
            "error: {fault}, with {more} MB more to get; {remedy}"
        );
        std::process::exit(1)
    }

    pub fn switch_to(folder: &Path) -> io::Result<u64> {
        ALLOCATOR.switch_to(folder)
    }

    pub fn move_all(all: bool) {
        ALLOCATOR.move_all(all);
    }
}
