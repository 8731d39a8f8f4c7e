//! Notices that memory runs out, before the system refuses it or ends the process.

use std::cell::Cell;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicIsize, AtomicU64};

use super::{HAS_FOLDER, files, heap};
use crate::base::memory::free::free_memory;

struct Parameters {
    /// Stays free for small allocations, the threads' stacks and the host program.
    margin: u64,
    /// Mapped files need memory too: a quarter of their size stays free, up to this.
    most_for_files: u64,
    /// The system is asked again after this much, for other processes take memory too.
    most_allowance: isize,
    /// A new watch asks after this much.
    first_allowance: isize,
    /// With a scratch folder, a refusal holds for this much more, as asking costs more than spilling.
    refusal_holds_for: isize,
}

const PARAMETERS: Parameters = Parameters {
    margin: 8 << 20,
    most_for_files: 256 << 20,
    most_allowance: 64 << 20,
    first_allowance: 1 << 20,
    refusal_holds_for: 4 << 20,
};

/// The bytes that may be taken without asking the system.
static ALLOWANCE: AtomicIsize = AtomicIsize::new(PARAMETERS.first_allowance);

/// The bytes that are refused without asking it.
static REFUSAL: AtomicIsize = AtomicIsize::new(0);

/// How often an array has found room neither in memory nor in a scratch folder.
static SHORTAGES: AtomicU64 = AtomicU64::new(0);

thread_local! {
    static IS_ASKING: Cell<bool> = const { Cell::new(false) };
}

/// Tells whether memory has run out since it was made. It learns that from [`Allocator`], which then
/// serves from the folder for temporary files, so that work can end in order.
///
/// [`Allocator`]: super::Allocator
#[doc(hidden)]
#[derive(Clone, Copy, Debug)]
pub struct MemoryWatch {
    shortages: u64,
}

impl MemoryWatch {
    pub fn start() -> Self {
        files::allow_temporary_folder();
        ALLOWANCE.fetch_min(PARAMETERS.first_allowance, Relaxed);
        REFUSAL.store(0, Relaxed);
        Self {
            shortages: SHORTAGES.load(Relaxed),
        }
    }

    pub fn has_run_out(self) -> bool {
        SHORTAGES.load(Relaxed) != self.shortages
    }
}

pub(super) fn count_shortage() {
    SHORTAGES.fetch_add(1, Relaxed);
}

/// Whether `bytes` may be taken from the system. They then count as taken.
pub(super) fn take(bytes: usize) -> bool {
    let signed = bytes as isize;
    let take_from = |pool: &AtomicIsize| {
        let less = |left: isize| (left >= signed).then(|| left - signed);
        pool.fetch_update(Relaxed, Relaxed, less).is_ok()
    };
    if take_from(&ALLOWANCE) {
        return true;
    }
    if take_from(&REFUSAL) {
        return false;
    }
    let Some(free) = ask_system() else {
        ALLOWANCE.store(PARAMETERS.most_allowance, Relaxed);
        return true;
    };
    let for_files = (heap::mapped_bytes() as u64 / 4).min(PARAMETERS.most_for_files);
    let spare = free.checked_sub(bytes as u64 + PARAMETERS.margin + for_files);
    // Half, since small allocations are not counted.
    let allowance = (spare.unwrap_or(0) / 2).min(PARAMETERS.most_allowance as u64);
    ALLOWANCE.store(allowance as isize, Relaxed);
    if spare.is_none() && HAS_FOLDER.load(Relaxed) {
        REFUSAL.store(PARAMETERS.refusal_holds_for, Relaxed);
    }
    spare.is_some()
}

/// `bytes` went back to the system.
pub(super) fn give_back(bytes: usize) {
    let more = |left: isize| {
        let sum = left.saturating_add(bytes as isize);
        (left < PARAMETERS.most_allowance).then(|| sum.min(PARAMETERS.most_allowance))
    };
    _ = ALLOWANCE.fetch_update(Relaxed, Relaxed, more);
}

/// The free memory. Asking allocates, and those allocations get no answer.
pub(super) fn ask_system() -> Option<u64> {
    if IS_ASKING.replace(true) {
        return None;
    }
    let free = free_memory();
    IS_ASKING.set(false);
    free
}
