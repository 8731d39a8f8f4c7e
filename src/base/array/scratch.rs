//! An allocator that a program can switch to a mapped file, for `--scratch`.
//!
//! Replacing the allocator can move every array of the loader and the solver, small ones too, and
//! costs their loops nothing. Arrays that are written over and over keep a disk busy, though, so it
//! can also move only the [cold](super::cold) ones.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::fs::File;
use std::io;
use std::ops::Range;
use std::os::fd::AsRawFd;
use std::path::Path;
use std::ptr::null_mut;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};

use dlmalloc::Dlmalloc;

/// The file grows by at least this many bytes.
const GROWTH: usize = 16 << 20;

/// A multiple of every system's page size.
const PAGE: usize = 64 << 10;

/// The system's allocator, until [`Allocator::switch_to`] is called.
pub struct Allocator {
    mapped: OnceLock<Mapped>,
    /// Whether arrays that are not cold go to the file too, while the system has memory for them.
    moves_all: AtomicBool,
    /// Told the bytes that could not be had, and whether from the file. It must not allocate.
    exhausted: fn(usize, bool) -> !,
}

struct Mapped {
    addresses: Range<usize>,
    heap: Mutex<Dlmalloc<Backing>>,
}

/// A map that is longer than its file, which grows into it.
struct Backing {
    file: File,
    map: memmap2::MmapRaw,
    used: Cell<usize>,
}

impl Allocator {
    /// `exhausted` is called in place of returning null, which would abort the program.
    pub const fn new(exhausted: fn(usize, bool) -> !) -> Self {
        Self {
            mapped: OnceLock::new(),
            moves_all: AtomicBool::new(true),
            exhausted,
        }
    }

    /// Chooses whether the file serves all later allocations, as it does at first, or only those
    /// that are cold or that the system refuses.
    pub fn move_all(&self, all: bool) {
        self.moves_all.store(all, Relaxed);
    }

    /// Serves later allocations from a file in `folder` that has no name, so that it vanishes
    /// however the program ends. Returns the bytes that are free there.
    ///
    /// # Errors
    /// If no file can be made and mapped there.
    pub fn switch_to(&self, folder: &Path) -> io::Result<u64> {
        let path = folder.join(format!(".inface-{}.scratch", std::process::id()));
        let file = File::options()
            .read(true)
            .write(true)
            .create_new(true)
            .open(&path)?;
        std::fs::remove_file(&path)?;
        // SAFETY: all zeros is a valid `statvfs`, which the call fills in for an open file.
        let (failed, disk) = unsafe {
            let mut disk: libc::statvfs = std::mem::zeroed();
            (libc::fstatvfs(file.as_raw_fd(), &raw mut disk) != 0, disk)
        };
        if failed {
            return Err(io::Error::last_os_error());
        }
        let free = u128::from(disk.f_bavail) * u128::from(disk.f_frsize);
        // Some file systems report more than any address space holds.
        let length = (free.min(usize::MAX as u128 >> 20) as usize).max(GROWTH);
        let map = memmap2::MmapOptions::new().len(length).map_raw(&file)?;
        let addresses = map.as_ptr().addr()..map.as_ptr().addr() + length;
        let heap = Dlmalloc::new_with_allocator(Backing {
            file,
            map,
            used: Cell::new(0),
        });
        let switched = self.mapped.set(Mapped {
            addresses,
            heap: Mutex::new(heap),
        });
        switched
            .map(|()| length as u64)
            .map_err(|_| io::ErrorKind::AlreadyExists.into())
    }

    /// Asks the system or the file, or one and then the other.
    fn allocate(
        &self,
        size: usize,
        system: impl FnOnce() -> *mut u8,
        file: impl FnOnce(&Mapped) -> *mut u8,
    ) -> *mut u8 {
        let Some(mapped) = self.mapped.get() else {
            return self.checked(system(), size);
        };
        let is_moved = self.moves_all.load(Relaxed) || super::IS_COLD.get();
        let pointer = if is_moved { null_mut() } else { system() };
        self.checked(
            if pointer.is_null() {
                file(mapped)
            } else {
                pointer
            },
            size,
        )
    }

    fn owner(&self, pointer: *mut u8) -> Option<&Mapped> {
        self.mapped
            .get()
            .filter(|mapped| mapped.addresses.contains(&pointer.addr()))
    }

    fn checked(&self, pointer: *mut u8, size: usize) -> *mut u8 {
        if pointer.is_null() {
            (self.exhausted)(size, self.mapped.get().is_some())
        } else {
            pointer
        }
    }
}

impl Mapped {
    fn heap(&self) -> MutexGuard<'_, Dlmalloc<Backing>> {
        self.heap.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

// SAFETY: each call goes on to one of two sound allocators, and a block always returns to the one
// that made it, as its address tells. Neither allocates while the lock is held.
unsafe impl GlobalAlloc for Allocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's guarantees are those that both need.
        unsafe {
            let file = |mapped: &Mapped| mapped.heap().malloc(layout.size(), layout.align());
            self.allocate(layout.size(), || System.alloc(layout), file)
        }
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: as for `alloc`.
        unsafe {
            let file = |mapped: &Mapped| mapped.heap().calloc(layout.size(), layout.align());
            self.allocate(layout.size(), || System.alloc_zeroed(layout), file)
        }
    }

    unsafe fn realloc(&self, old: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        if let Some(mapped) = self.owner(old) {
            // SAFETY: as for `alloc`; the block stays with its owner.
            let moved = unsafe {
                mapped
                    .heap()
                    .realloc(old, layout.size(), layout.align(), size)
            };
            return self.checked(moved, size);
        }
        // SAFETY: as for `alloc`. The file is asked only while `old` is still valid, and its block is
        // another one, with room for what is copied.
        unsafe {
            let file = |mapped: &Mapped| {
                let new = mapped.heap().malloc(size, layout.align());
                if !new.is_null() {
                    new.copy_from_nonoverlapping(old, layout.size().min(size));
                    System.dealloc(old, layout);
                }
                new
            };
            self.allocate(size, || System.realloc(old, layout, size), file)
        }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: as for `realloc`.
        unsafe {
            match self.owner(pointer) {
                Some(mapped) => mapped.heap().free(pointer, layout.size(), layout.align()),
                None => System.dealloc(pointer, layout),
            }
        }
    }
}

// SAFETY: each range is handed out once and lies within the map, which is never dropped. Its disk
// blocks are reserved first, so touching it cannot fault on a full disk, and nobody else can open
// the file.
unsafe impl dlmalloc::Allocator for Backing {
    fn alloc(&self, size: usize) -> (*mut u8, usize, u32) {
        let (used, size) = (self.used.get(), size.max(GROWTH).next_multiple_of(PAGE));
        let file = self.file.as_raw_fd();
        // SAFETY: a system call on an open file, with no pointer.
        let reserve = || unsafe { libc::posix_fallocate(file, used as _, size as _) };
        let outcome = || std::iter::repeat_with(reserve).find(|&code| code != libc::EINTR);
        if size > self.map.len() - used || outcome() != Some(0) {
            return (null_mut(), 0, 0);
        }
        self.used.set(used + size);
        (self.map.as_mut_ptr().wrapping_add(used), size, 0)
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
        PAGE
    }
}
