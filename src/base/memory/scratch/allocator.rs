//! The global allocator, which chooses between the system's memory and the files.

use std::alloc::{GlobalAlloc, Layout, System};
use std::ptr::null_mut;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use super::{HAS_FOLDER, Spill, files, heap, is_spilling, watch};
use crate::base::array;

/// Smaller blocks are not counted, and stay in memory unless they are cold or the system refuses them.
const PAGE: usize = 4096;

static IS_INSTALLED: AtomicBool = AtomicBool::new(false);

/// The system's allocator, until memory is short. As the global allocator, it lets
/// [`use_scratch`](crate::use_scratch) work, and a run that outgrows the memory then ends as
/// [`Status::MemoryLimit`](crate::Status::MemoryLimit) even where no estimate foresaw it.
#[derive(Debug, Default)]
pub struct Allocator {
    give_up: Option<fn(usize, bool) -> !>,
}

pub(super) fn is_installed() -> bool {
    drop(std::hint::black_box(Vec::<u8>::with_capacity(PAGE)));
    IS_INSTALLED.load(Relaxed)
}

impl Allocator {
    /// For a `static`.
    pub const fn new() -> Self {
        Self { give_up: None }
    }

    /// Where there is no room at all, it calls `give_up` with the bytes and with whether there is a
    /// scratch folder. Otherwise the program would abort or be killed.
    #[doc(hidden)]
    pub const fn giving_up_with(give_up: fn(usize, bool) -> !) -> Self {
        Self {
            give_up: Some(give_up),
        }
    }

    /// A block of `size` bytes, of which `growth` are new. Each source gives null or the block.
    #[inline(always)]
    fn allocate(
        &self,
        [size, growth]: [usize; 2],
        is_spilled: bool,
        system: impl Fn() -> *mut u8,
        file: impl Fn() -> *mut u8,
    ) -> *mut u8 {
        if !is_spilled && (growth < PAGE || has_room(growth)) {
            let block = system();
            if !block.is_null() {
                return block;
            }
        }
        self.allocate_in_file(size, is_spilled, &system, &file)
    }

    #[cold]
    fn allocate_in_file(
        &self,
        size: usize,
        is_spilled: bool,
        system: &dyn Fn() -> *mut u8,
        file: &dyn Fn() -> *mut u8,
    ) -> *mut u8 {
        let has_folder = HAS_FOLDER.load(Relaxed);
        let mut block = if files::is_busy() { null_mut() } else { file() };
        let has_found_room = match block.is_null() {
            true => is_spilled && has_room(size),
            false => is_spilled || has_folder,
        };
        if !has_found_room {
            watch::count_shortage();
        }
        // The margin that the watch keeps is the last resort.
        if block.is_null() && (self.give_up.is_none() || has_found_room || may_fit(size)) {
            block = system();
        }
        match self.give_up {
            Some(give_up) if block.is_null() => give_up(size, has_folder),
            _ => block,
        }
    }
}

#[inline(never)]
fn has_room(bytes: usize) -> bool {
    note_installed();
    files::is_busy() || watch::take(bytes)
}

fn note_installed() {
    if !IS_INSTALLED.load(Relaxed) {
        IS_INSTALLED.store(true, Relaxed);
    }
}

/// In a container the system grants any size, and ends the process when that is touched.
fn may_fit(size: usize) -> bool {
    size < PAGE || files::is_busy() || watch::ask_system().is_none_or(|free| size as u64 <= free)
}

#[inline(always)]
fn is_spilled(size: usize) -> bool {
    is_spilling(Spill::Cold) && (array::is_cold() || (size >= PAGE && is_spilling(Spill::All)))
}

// SAFETY: each call goes on to one of two sound allocators, and a block always returns to the one
// that made it, as its address tells.
unsafe impl GlobalAlloc for Allocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's guarantees are those that it needs.
        let system = || unsafe { System.alloc(layout) };
        let file = || heap::allocate(layout, false);
        self.allocate([layout.size(); 2], is_spilled(layout.size()), system, file)
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: as for `alloc`.
        let system = || unsafe { System.alloc_zeroed(layout) };
        let file = || heap::allocate(layout, true);
        self.allocate([layout.size(); 2], is_spilled(layout.size()), system, file)
    }

    unsafe fn realloc(&self, old: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: the caller guarantees that the new size makes a layout.
        let new_layout = unsafe { Layout::from_size_align_unchecked(size, layout.align()) };
        let move_to = |new: *mut u8| {
            if !new.is_null() {
                // SAFETY: `old` is still valid, and `new` is another block with room for the copy.
                unsafe {
                    new.copy_from_nonoverlapping(old, layout.size().min(size));
                    self.dealloc(old, layout);
                }
            }
            new
        };
        let file = || move_to(heap::allocate(new_layout, false));
        if heap::place_of(old, layout.size()).is_some() {
            // A cold array stays in the files as it grows.
            let is_spilled = is_spilling(Spill::Cold);
            // SAFETY: as for `alloc`.
            let system = || move_to(unsafe { System.alloc(new_layout) });
            return self.allocate([size; 2], is_spilled, system, file);
        }
        // SAFETY: as for `alloc`; the system made the block.
        let system = || unsafe { System.realloc(old, layout, size) };
        let growth = size.saturating_sub(layout.size());
        self.allocate([size, growth], is_spilled(size), system, file)
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        if let Some(place) = heap::place_of(block, layout.size()) {
            // SAFETY: the caller's guarantees, and the place was just looked up.
            return unsafe { heap::free(block, layout, place) };
        }
        if layout.size() >= PAGE {
            watch::give_back(layout.size());
        }
        // SAFETY: the caller's guarantees; the system made the block.
        unsafe { System.dealloc(block, layout) };
    }
}
