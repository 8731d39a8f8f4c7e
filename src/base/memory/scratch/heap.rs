//! Blocks in mapped files. A large block has a file of its own, which goes with it. Small ones share
//! *segments*, which stay and are used again.

use std::alloc::Layout;
use std::ptr::null_mut;
use std::sync::Mutex;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use dlmalloc::Dlmalloc;
use memmap2::MmapRaw;

use super::files::{self, locked};

/// A block of so many bytes repays making a file.
const LARGE: usize = 32 << 20;

/// Further large blocks go to segments.
const MOST_LARGE_BLOCKS: usize = 1024;

const SMALLEST_SEGMENT: usize = 16 << 20;

/// A new segment has a sixteenth of the bytes of those before, so that this many hold any disk.
const MOST_SEGMENTS: usize = 256;

/// A multiple of every system's page size, and a divisor of it.
const LARGEST_PAGE: usize = 64 << 10;
const SMALLEST_PAGE: usize = 4 << 10;

/// The start and the length of each segment. Any thread reads the first `SEGMENT_COUNT` without a lock.
static SEGMENTS: [[AtomicUsize; 2]; MOST_SEGMENTS] =
    [const { [const { AtomicUsize::new(0) }; 2] }; MOST_SEGMENTS];
static SEGMENT_COUNT: AtomicUsize = AtomicUsize::new(0);

/// The bytes of all segments, and of the large blocks that are in use.
static SEGMENT_BYTES: AtomicUsize = AtomicUsize::new(0);
static LARGE_BYTES: AtomicUsize = AtomicUsize::new(0);

static LARGE_BLOCKS: Mutex<[Option<MmapRaw>; MOST_LARGE_BLOCKS]> =
    Mutex::new([const { None }; MOST_LARGE_BLOCKS]);

static SMALL_BLOCKS: Mutex<SmallBlocks> = Mutex::new(SmallBlocks::new(0, 0));

/// It changes at every fork.
static FORKS: AtomicUsize = AtomicUsize::new(0);

/// Where a block is.
#[derive(Clone, Copy)]
pub(super) enum Place {
    Segment(usize),
    OwnFile(usize),
}

/// Whether any block is in a file, or a small one was.
#[doc(hidden)]
pub fn has_spilled() -> bool {
    mapped_bytes() > 0
}

pub(super) fn mapped_bytes() -> usize {
    SEGMENT_BYTES.load(Relaxed) + LARGE_BYTES.load(Relaxed)
}

/// `None` unless the block, which is in use, came from [`allocate`].
#[inline]
pub(super) fn place_of(block: *mut u8, size: usize) -> Option<Place> {
    let holds = |[start, length]: &[AtomicUsize; 2]| {
        block.addr().wrapping_sub(start.load(Relaxed)) < length.load(Relaxed)
    };
    let segments = &SEGMENTS[..SEGMENT_COUNT.load(Acquire)];
    if let Some(segment) = segments.iter().position(holds) {
        return Some(Place::Segment(segment));
    }
    if size < LARGE || LARGE_BYTES.load(Relaxed) == 0 {
        return None;
    }
    let is_it = |map: &Option<MmapRaw>| map.as_ref().is_some_and(|map| map.as_mut_ptr() == block);
    locked(&LARGE_BLOCKS, |all| all.iter().position(is_it)).map(Place::OwnFile)
}

/// Null if there is no room. The block has only zeros if it must be `zeroed`.
pub(super) fn allocate(layout: Layout, zeroed: bool) -> *mut u8 {
    if layout.size() >= LARGE
        && layout.align() <= SMALLEST_PAGE
        && let Some(block) = allocate_large(layout.size())
    {
        return block;
    }
    // SAFETY: the size and the alignment are those of a layout.
    with_small_blocks(|blocks| unsafe {
        match zeroed {
            true => blocks.heap.calloc(layout.size(), layout.align()),
            false => blocks.heap.malloc(layout.size(), layout.align()),
        }
    })
}

fn allocate_large(size: usize) -> Option<*mut u8> {
    locked(&LARGE_BLOCKS, |all| {
        let slot = all.iter_mut().find(|slot| slot.is_none())?;
        let map = slot.insert(files::map_zeros(size)?);
        LARGE_BYTES.fetch_add(size, Relaxed);
        Some(map.as_mut_ptr())
    })
}

/// # Safety
/// The block is at `place`, has this `layout`, and is not used again.
pub(super) unsafe fn free(block: *mut u8, layout: Layout, place: Place) {
    match place {
        Place::OwnFile(slot) => {
            drop(locked(&LARGE_BLOCKS, |all| all[slot].take()));
            LARGE_BYTES.fetch_sub(layout.size(), Relaxed);
        }
        Place::Segment(segment) => with_small_blocks(|blocks| {
            if segment >= blocks.first_segment {
                // SAFETY: this heap made the block, for it has all segments from its first on.
                unsafe { blocks.heap.free(block, layout.size(), layout.align()) };
            }
        }),
    }
}

struct SmallBlocks {
    heap: Dlmalloc<NewSegments>,
    /// Earlier segments are shared with a forked process. Both only read them.
    first_segment: usize,
    /// [`FORKS`] when the heap was made.
    forks: usize,
}

impl SmallBlocks {
    const fn new(first_segment: usize, forks: usize) -> Self {
        Self {
            heap: Dlmalloc::new_with_allocator(NewSegments),
            first_segment,
            forks,
        }
    }
}

fn with_small_blocks<R>(work: impl FnOnce(&mut SmallBlocks) -> R) -> R {
    locked(&SMALL_BLOCKS, |blocks| {
        let forks = FORKS.load(Relaxed);
        if blocks.forks != forks {
            *blocks = SmallBlocks::new(SEGMENT_COUNT.load(Relaxed), forks);
        }
        work(blocks)
    })
}

/// A fork copies memory, but not mapped files.
fn watch_for_forks() {
    #[cfg(unix)]
    {
        extern "C" fn count() {
            FORKS.fetch_add(1, Relaxed);
        }
        // SAFETY: the handler is static, and only changes an atomic.
        unsafe { libc::pthread_atfork(Some(count), Some(count), Some(count)) };
    }
}

struct NewSegments;

// SAFETY: each segment is handed out once and never unmapped, and nobody else can open its file.
// The lock on the heap lets one thread at a time add one.
unsafe impl dlmalloc::Allocator for NewSegments {
    fn alloc(&self, size: usize) -> (*mut u8, usize, u32) {
        let count = SEGMENT_COUNT.load(Relaxed);
        let least = size.max(SMALLEST_SEGMENT);
        let usual = least.max(SEGMENT_BYTES.load(Relaxed) / 16);
        let map = |bytes: usize| files::map_zeros(bytes.checked_next_multiple_of(LARGEST_PAGE)?);
        let Some([start, length]) = SEGMENTS.get(count) else {
            return (null_mut(), 0, 0);
        };
        let Some(segment) = map(usual).or_else(|| map(least)) else {
            return (null_mut(), 0, 0);
        };
        if count == 0 {
            watch_for_forks();
        }
        let segment = std::mem::ManuallyDrop::new(segment);
        start.store(segment.as_ptr().addr(), Relaxed);
        length.store(segment.len(), Relaxed);
        SEGMENT_COUNT.store(count + 1, Release);
        SEGMENT_BYTES.fetch_add(segment.len(), Relaxed);
        (segment.as_mut_ptr(), segment.len(), 0)
    }

    fn remap(&self, _: *mut u8, _: usize, _: usize, _: bool) -> *mut u8 {
        null_mut()
    }

    fn free_part(&self, _: *mut u8, _: usize, _: usize) -> bool {
        false
    }

    fn free(&self, _: *mut u8, _: usize) -> bool {
        false
    }

    fn can_release_part(&self, _: u32) -> bool {
        false
    }

    fn allocates_zeros(&self) -> bool {
        true
    }

    fn page_size(&self) -> usize {
        LARGEST_PAGE
    }
}
