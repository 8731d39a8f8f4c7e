//! The scratch folder of a run, and what the user is told when memory is short.

use std::error::Error;
use std::io::{self, Write};
use std::path::Path;

use indicatif::DecimalBytes;
use inface::{Allocator, MemoryEstimate, Shortage, SolveError, Spill};

use super::{Fallible, outputs, text};

#[global_allocator]
static ALLOCATOR: Allocator = Allocator::giving_up_with(give_up);

const MEMORY_REMEDY: &str = "pass --scratch DIR to keep the arrays in files there";
const DISK_REMEDY: &str = "name a folder with more room for --scratch";

/// Where the arrays go that do not fit in memory.
#[derive(Clone, Copy)]
pub enum Scratch<'a> {
    None,
    /// By `--scratch`.
    Named(&'a Path),
    /// The folder of an output. The user is told once that it is used.
    Default {
        folder: &'a Path,
        is_told: bool,
    },
}

impl<'a> Scratch<'a> {
    pub fn new(named: Option<&'a Path>) -> Fallible<Self> {
        let Some(folder) = named else {
            return Ok(Self::None);
        };
        inface::use_scratch(Some(folder))
            .map_err(|error| format!("cannot use {} for --scratch: {error}", folder.display()))?;
        // Nothing foresees what reading a model takes.
        inface::set_spill(Spill::All);
        Ok(Self::Named(folder))
    }

    /// Takes the folder of `output`, unless there is one.
    pub fn default_beside(&mut self, output: &'a Path) {
        let folder = match output.parent() {
            Some(folder) if folder != "" => folder,
            _ => Path::new("."),
        };
        if matches!(self, Self::None)
            && !outputs::is_stream(output)
            && inface::use_scratch(Some(folder)).is_ok()
        {
            inface::set_spill(Spill::Overflow);
            *self = Self::Default {
                folder,
                is_told: false,
            };
        }
    }

    pub fn is_some(&self) -> bool {
        !matches!(self, Self::None)
    }

    /// Makes room for what is `needed`, and returns a note if that takes the default folder.
    pub fn reserve(&mut self, needed: MemoryEstimate) -> Fallible<Option<String>> {
        // With no word on the free memory, only a montage is known to do with its cold arrays there.
        if matches!(self, Self::Named(_)) && (needed.cold > 0 || inface::free_memory().is_some()) {
            inface::set_spill(Spill::Cold);
        }
        let spilled = inface::reserve(needed).map_err(|shortage| self.refusal(shortage))?;
        if spilled == 0 {
            return Ok(None);
        }
        let free = inface::free_memory().unwrap_or(0);
        let [needed, free, spilled] = [needed.total(), free, spilled].map(DecimalBytes);
        Ok(self.note(&format!(
            "the run needs about {needed}, and {free} of memory are free, so about {spilled} go"
        )))
    }

    /// A note if arrays have gone to the default folder that no estimate foresaw.
    pub fn closing_note(&mut self) -> Option<String> {
        match inface::has_spilled() {
            true => self.note("memory ran short, so some arrays went"),
            false => None,
        }
    }

    /// The error with its remedy.
    pub fn explain(&self, error: SolveError) -> Box<dyn Error> {
        match error {
            SolveError::OutOfMemory { .. } => format!("{error}; {}", self.remedy()).into(),
            _ => error.into(),
        }
    }

    /// For a want of room.
    pub fn remedy(&self) -> &'static str {
        if self.is_some() {
            DISK_REMEDY
        } else {
            MEMORY_REMEDY
        }
    }

    fn note(&mut self, cause: &str) -> Option<String> {
        let Self::Default { folder, is_told } = self else {
            return None;
        };
        let folder = text::name(folder);
        (!std::mem::replace(is_told, true)).then(|| {
            format!("Note: {cause} to a scratch file in {folder}; --scratch chooses the folder.")
        })
    }

    fn refusal(&self, shortage: Shortage) -> String {
        let place = match self {
            Self::Named(folder) | Self::Default { folder, .. } if shortage.is_of_disk => {
                format!("disk in {}", folder.display())
            }
            _ => "memory".into(),
        };
        let [needed, free] = [shortage.needed, shortage.free].map(DecimalBytes);
        let remedy = self.remedy();
        format!("solving needs about {needed} of {place}, and {free} are free; {remedy}")
    }
}

/// It must not allocate.
fn give_up(bytes: usize, has_folder: bool) -> ! {
    let (fault, remedy) = match has_folder {
        true => ("memory and the scratch folder are full", DISK_REMEDY),
        false => ("out of memory", MEMORY_REMEDY),
    };
    let more = bytes.div_ceil(1_000_000);
    _ = writeln!(
        io::stderr(),
        "error: {fault}, with {more} MB more to get; {remedy}"
    );
    std::process::exit(1)
}
