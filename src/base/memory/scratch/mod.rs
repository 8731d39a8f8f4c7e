//! Arrays that do not fit in memory go to mapped files.
//!
//! An allocator moves them, and no type of array, for three reasons. Results such as
//! `Solution::labels` are a `Vec` by promise, and in stable Rust a `Vec` has no allocator of its own.
//! A model with tables has no few cold arrays: its memory is in every array of its reader, its
//! messages and the engine. And only an allocator learns that an estimate was too low while the
//! result can still be saved. The price is that the state here is the whole process's.

#![allow(unsafe_code)]

mod allocator;
mod files;
mod heap;
mod watch;

use std::io;
use std::path::Path;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU8};

pub use self::allocator::Allocator;
pub use self::heap::has_spilled;
pub use self::watch::MemoryWatch;
use super::estimate::MemoryEstimate;
use super::free::free_memory;

/// What goes to the scratch folder.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Spill {
    /// Only what finds no memory.
    Overflow,
    /// Also the [cold](crate::base::array::cold) arrays.
    Cold,
    /// Also all others of a page or more.
    All,
}

/// A [`Spill`].
static SPILL: AtomicU8 = AtomicU8::new(Spill::Overflow as u8);

/// Without a scratch folder, an array that finds no memory ends the runs.
static HAS_FOLDER: AtomicBool = AtomicBool::new(false);

fn is_spilling(what: Spill) -> bool {
    SPILL.load(Relaxed) >= what as u8
}

/// It holds until [`reserve`] needs more. Call [`use_scratch`] first.
#[doc(hidden)]
pub fn set_spill(what: Spill) {
    SPILL.store(what as u8, Relaxed);
}

/// Keeps what does not fit in memory in files in `folder`, from now on and for the whole process.
/// `None` ends that. The files have no names, so they vanish however the process ends.
///
/// A montage's colours, labels and stored messages go there at once, and other arrays when memory
/// is short. Only Linux tells when that is, so on other systems all arrays go there.
///
/// ```no_run
/// #[global_allocator]
/// static ALLOCATOR: inface::Allocator = inface::Allocator::new();
///
/// fn main() -> std::io::Result<()> {
///     inface::use_scratch(Some("/mnt/fast".as_ref()))
/// }
/// ```
///
/// # Errors
/// If [`Allocator`] is not the global allocator, or no file can be made in `folder`.
pub fn use_scratch(folder: Option<&Path>) -> io::Result<()> {
    if folder.is_some() && !allocator::is_installed() {
        let fault = "a scratch folder needs inface::Allocator as the global allocator";
        return Err(io::Error::new(io::ErrorKind::Unsupported, fault));
    }
    files::set_folder(folder)?;
    HAS_FOLDER.store(folder.is_some(), Relaxed);
    set_spill(match (folder, free_memory()) {
        (None, _) => Spill::Overflow,
        (Some(_), Some(_)) => Spill::Cold,
        (Some(_), None) => Spill::All,
    });
    Ok(())
}

/// Why some work cannot start.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shortage {
    pub needed: u64,
    pub free: u64,
    /// Whether these are bytes in the scratch folder, and not of memory.
    pub is_of_disk: bool,
}

/// Makes room for what is `needed`, and returns how many of its bytes go to the scratch folder for
/// want of memory. Hot arrays go there only if they would not fit otherwise.
///
/// # Errors
/// If there is no room.
#[doc(hidden)]
pub fn reserve(needed: MemoryEstimate) -> Result<u64, Shortage> {
    /// The share of the free memory that is filled before anything spills. The files need the rest.
    const USABLE: f64 = 0.8;
    /// Filling less than this takes no longer than asking the system.
    const NEGLIGIBLE: u64 = 1 << 20;
    if needed.total() < NEGLIGIBLE {
        return Ok(0);
    }
    let free = free_memory().unwrap_or(u64::MAX);
    let usable = (USABLE * free as f64) as u64;
    let mut shortage = Shortage {
        needed: needed.total(),
        free,
        is_of_disk: false,
    };
    if HAS_FOLDER.load(Relaxed) && needed.total() > usable {
        let (what, spilled) = match needed.hot <= usable {
            true => (Spill::Cold, needed.cold),
            false => (Spill::All, needed.total()),
        };
        let free_disk = files::free_disk().unwrap_or(u64::MAX);
        if spilled <= free_disk {
            SPILL.fetch_max(what as u8, Relaxed);
            return Ok(spilled);
        }
        shortage = Shortage {
            needed: spilled,
            free: free_disk,
            is_of_disk: true,
        };
    }
    if needed.total() <= free {
        Ok(0)
    } else {
        Err(shortage)
    }
}
