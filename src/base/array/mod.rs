//! Large flat arrays: owned, in huge pages where possible, or a view of a mapped file.

#![allow(unsafe_code)]

#[cfg(feature = "formats")]
pub(crate) mod mapping;

use std::cell::Cell;
use std::fmt;
use std::ops::Deref;
#[cfg(feature = "formats")]
use std::{fs::File, io, ops::Range, sync::Arc};

use bytemuck::Pod;
use rayon::prelude::*;

#[cfg(feature = "formats")]
use self::mapping::Mapping;
use crate::base::erased::Erase;
use crate::base::parallel::Shared;

/// A slice with its owner. Reading it costs the same as reading a `Vec`, whoever the owner is.
pub(crate) struct Array<T: Pod> {
    /// Initialised, aligned, and inside memory that `owner` keeps alive and in place.
    items: *const [T],
    owner: Owner<T>,
}

#[derive(Clone)]
enum Owner<T> {
    Heap(Vec<T>),
    #[cfg(feature = "formats")]
    File(Arc<Mapping>),
}

// SAFETY: the pointer only lends out `&[T]` from an owner that is itself `Send` and `Sync`.
unsafe impl<T: Pod + Send + Sync> Send for Array<T> {}
// SAFETY: as for `Send`; nothing is changed through a shared reference.
unsafe impl<T: Pod + Send + Sync> Sync for Array<T> {}

impl<T: Pod> Deref for Array<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        // SAFETY: the invariant of `items`. Moving the owner does not move its memory, and the
        // only way to change it, `edit`, needs `&mut self` and takes the pointer afresh.
        unsafe { &*self.items }
    }
}

impl<T: Pod> Array<T> {
    /// Whether the items are mapped from a file that was written to since.
    pub(crate) fn is_stale(&self) -> bool {
        match &self.owner {
            Owner::Heap(_) => false,
            #[cfg(feature = "formats")]
            Owner::File(mapping) => mapping.has_changed(),
        }
    }

    /// Changes the items, after copying them if they are mapped.
    pub(crate) fn edit<R>(&mut self, change: impl FnOnce(&mut Vec<T>) -> R) -> R {
        // `self` is empty meanwhile, so a panic in `change` leaves no dangling pointer.
        let taken = std::mem::take(self);
        #[allow(
            clippy::infallible_destructuring_match,
            reason = "an arm depends on a feature"
        )]
        let mut items = match taken.owner {
            Owner::Heap(items) => items,
            #[cfg(feature = "formats")]
            Owner::File(_) => taken.to_vec(),
        };
        let result = change(&mut items);
        *self = items.into();
        result
    }
}

#[cfg(feature = "formats")]
impl Array<u8> {
    /// Maps a whole file for reading.
    pub(crate) fn map(file: &File) -> io::Result<Self> {
        let mapping = Arc::new(Mapping::new(file)?);
        Ok(Self {
            items: &raw const mapping.bytes[..],
            owner: Owner::File(mapping),
        })
    }

    /// A range of bytes as items: in place if they are mapped and aligned, else a copy.
    /// `None` if the range is out of bounds or is not a whole number of items.
    pub(crate) fn section<T: Pod>(&self, range: Range<usize>) -> Option<Array<T>> {
        let bytes = self
            .get(range)
            .filter(|bytes| bytes.len().is_multiple_of(size_of::<T>()))?;
        Some(
            match (&self.owner, bytemuck::try_cast_slice::<u8, T>(bytes)) {
                (Owner::File(map), Ok(items)) => Array {
                    items,
                    owner: Owner::File(map.clone()),
                },
                _ => bytemuck::pod_collect_to_vec(bytes).into(),
            },
        )
    }
}

impl<T: Pod> From<Vec<T>> for Array<T> {
    fn from(items: Vec<T>) -> Self {
        let pointer = std::ptr::slice_from_raw_parts(items.as_ptr(), items.len());
        Self {
            items: pointer,
            owner: Owner::Heap(items),
        }
    }
}

impl<T: Pod> Default for Array<T> {
    fn default() -> Self {
        Vec::new().into()
    }
}

impl<T: Pod> Clone for Array<T> {
    fn clone(&self) -> Self {
        match self.owner.clone() {
            Owner::Heap(items) => items.into(),
            #[cfg(feature = "formats")]
            owner @ Owner::File(_) => Self {
                items: self.items,
                owner,
            },
        }
    }
}

impl<T: Pod + fmt::Debug> fmt::Debug for Array<T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_list().entries(self.iter()).finish()
    }
}

impl<T: Pod> AsRef<[T]> for Array<T> {
    fn as_ref(&self) -> &[T] {
        self
    }
}

/// An empty vector whose memory asks for huge pages. A page fault can cost a microsecond, so
/// first touching a large array in small pages takes longer than a pass over the model.
pub(crate) fn with_capacity<T>(capacity: usize) -> Vec<T> {
    let items = Vec::with_capacity(capacity);
    advise_huge_pages(&items);
    items
}

/// A vector of zeros, as [`with_capacity`] and untouched, so that its users fault it in.
pub(crate) fn zeroed<T: bytemuck::Zeroable>(length: usize) -> Vec<T> {
    let items = bytemuck::zeroed_vec(length);
    advise_huge_pages(&items);
    items
}

/// Whether all items are zero, at the speed of comparing memory.
pub(crate) fn is_zero(items: &[u32]) -> bool {
    static ZEROS: [u32; 1024] = [0; 1024];
    items
        .chunks(ZEROS.len())
        .all(|chunk| *chunk == ZEROS[..chunk.len()])
}

thread_local! {
    /// Whether this thread is within [`cold`].
    static IS_COLD: Cell<bool> = const { Cell::new(false) };
}

/// Marks what `allocate` allocates on this thread as seldom touched. When memory is short, such
/// arrays are the first to go to a scratch file.
pub(crate) fn cold<R>(allocate: impl FnOnce() -> R) -> R {
    let before = IS_COLD.replace(true);
    let result = allocate();
    IS_COLD.set(before);
    result
}

pub(crate) fn is_cold() -> bool {
    IS_COLD.get()
}

/// Fills a vector in parallel, as [`with_capacity`].
pub(crate) fn from_fn<T: Send>(length: usize, item: impl Fn(usize) -> T + Send + Sync) -> Vec<T> {
    let mut items = with_capacity(length);
    let all = (0..length).into_par_iter().with_min_len(1 << 14).map(item);
    all.erased().collect_into_vec(&mut items);
    items
}

/// [`zeroed`] for a length that comes from a file.
#[cfg(feature = "formats")]
pub(crate) fn try_zeroed<T: bytemuck::Zeroable>(length: usize) -> Option<Vec<T>> {
    bytemuck::try_zeroed_vec(length)
        .ok()
        .inspect(advise_huge_pages)
}

/// Lets tasks write to elements that lie scattered.
pub(crate) fn share(values: &mut [f64]) -> &[Shared] {
    if values.is_empty() {
        return &[];
    }
    assert!(values.as_ptr().cast::<Shared>().is_aligned());
    // SAFETY: `Shared` is a transparent `AtomicU64`, which has the size of `f64` and accepts any
    // bits; the alignment was checked; and the exclusive borrow rules out plain accesses meanwhile.
    unsafe { std::slice::from_raw_parts(values.as_mut_ptr().cast(), values.len()) }
}

/// `Vec::reserve`, as [`with_capacity`].
pub(crate) fn reserve<T: Copy>(items: &mut Vec<T>, more: usize) {
    if items.capacity() - items.len() < more {
        let mut larger = with_capacity((items.len() + more).max(2 * items.len()));
        larger.extend_from_slice(items);
        *items = larger;
    }
}

#[cfg(target_os = "linux")]
fn advise_huge_pages<T>(items: &Vec<T>) {
    const HUGE_PAGE: usize = 2 << 20;
    let (start, bytes) = (
        items.as_ptr().cast::<u8>(),
        items.capacity() * size_of::<T>(),
    );
    let skipped = start.align_offset(HUGE_PAGE);
    if let Some(length) = bytes
        .checked_sub(skipped)
        .filter(|&length| length >= HUGE_PAGE)
    {
        let first = start.wrapping_add(skipped).cast_mut().cast();
        // SAFETY: the range lies within the vector's allocation, and this advice changes no
        // contents. A refusal costs only speed.
        unsafe { libc::madvise(first, length - length % HUGE_PAGE, libc::MADV_HUGEPAGE) };
    }
}

#[cfg(not(target_os = "linux"))]
fn advise_huge_pages<T>(_: &Vec<T>) {}
