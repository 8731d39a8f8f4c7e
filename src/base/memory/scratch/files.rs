//! Mapped files that have no name. On Unix, making one in a folder of usual depth allocates nothing.

use std::cell::Cell;
use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use memmap2::MmapRaw;

use crate::base::parallel::lock;

/// The longest name of a file.
const NAME_BYTES: usize = 64;

struct Folders {
    chosen: Option<Folder>,
    /// For temporary files. It serves when none is chosen.
    temporary: Option<Folder>,
}

static FOLDERS: Mutex<Folders> = Mutex::new(Folders {
    chosen: None,
    temporary: None,
});

thread_local! {
    static IS_BUSY: Cell<bool> = const { Cell::new(false) };
}

/// Whether this thread holds a lock on the files. What it allocates meanwhile must not come from them.
pub(super) fn is_busy() -> bool {
    IS_BUSY.get()
}

/// Runs `work` with what `mutex` guards. It must free nothing that was allocated before.
pub(super) fn locked<T, R>(mutex: &Mutex<T>, work: impl FnOnce(&mut T) -> R) -> R {
    let was_busy = IS_BUSY.replace(true);
    let result = work(&mut lock(mutex));
    IS_BUSY.set(was_busy);
    result
}

/// # Errors
/// If no file can be made there.
pub(super) fn set_folder(path: Option<&Path>) -> io::Result<()> {
    let mut folder = path.map(Folder::new).transpose()?;
    if let Some(folder) = &mut folder {
        folder.new_file()?;
    }
    locked(&FOLDERS, |all| std::mem::swap(&mut all.chosen, &mut folder));
    Ok(())
}

pub(super) fn allow_temporary_folder() {
    if locked(&FOLDERS, |all| all.temporary.is_none()) {
        let mut folder = Folder::new(&std::env::temp_dir()).ok();
        locked(&FOLDERS, |all| {
            std::mem::swap(&mut all.temporary, &mut folder)
        });
    }
}

/// Zeros whose disk blocks are reserved, so that touching them cannot fault on a full disk.
pub(super) fn map_zeros(bytes: usize) -> Option<MmapRaw> {
    let file = new_file()?;
    // A failed attempt would fill the disk for a moment.
    if free_beside(&file).is_some_and(|free| free < bytes as u64) {
        return None;
    }
    reserve_blocks(&file, bytes).ok()?;
    MmapRaw::map_raw(&file).ok()
}

/// The bytes that the folder can still take, if the system tells.
pub(super) fn free_disk() -> Option<u64> {
    new_file().map_or(Some(0), |file| free_beside(&file))
}

fn new_file() -> Option<File> {
    locked(&FOLDERS, |all| {
        let folder = all.chosen.as_mut().or(all.temporary.as_mut())?;
        folder.new_file().ok()
    })
}

struct Folder {
    /// Of the latest file. It has room for any name.
    path: PathBuf,
    file_count: u64,
}

impl Folder {
    fn new(folder: &Path) -> io::Result<Self> {
        let mut path = std::path::absolute(folder)?.join("unnamed");
        path.reserve(NAME_BYTES);
        Ok(Self {
            path,
            file_count: 0,
        })
    }

    fn new_file(&mut self) -> io::Result<File> {
        let file = loop {
            self.choose_name()?;
            match File::create_new(&self.path) {
                Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {}
                created => break created?,
            }
        };
        std::fs::remove_file(&self.path)?;
        Ok(file)
    }

    fn choose_name(&mut self) -> io::Result<()> {
        self.file_count += 1;
        let mut name = io::Cursor::new([0; NAME_BYTES]);
        let process = std::process::id();
        write!(name, ".inface-{process}-{}.scratch", self.file_count)?;
        let name = &name.get_ref()[..name.position() as usize];
        self.path.set_file_name(&*String::from_utf8_lossy(name));
        Ok(())
    }
}

#[cfg(target_os = "linux")]
fn reserve_blocks(file: &File, bytes: usize) -> io::Result<()> {
    use std::os::fd::AsRawFd;
    loop {
        // SAFETY: a system call on an open file, with no pointer.
        match unsafe { libc::posix_fallocate(file.as_raw_fd(), 0, bytes as _) } {
            0 => return Ok(()),
            libc::EINTR => {}
            code => return Err(io::Error::from_raw_os_error(code)),
        }
    }
}

#[cfg(not(target_os = "linux"))]
fn reserve_blocks(mut file: &File, bytes: usize) -> io::Result<()> {
    static ZEROS: [u8; 1 << 16] = [0; 1 << 16];
    (0..bytes.div_ceil(ZEROS.len())).try_for_each(|_| file.write_all(&ZEROS))
}

#[cfg(unix)]
fn free_beside(file: &File) -> Option<u64> {
    use std::os::fd::AsRawFd;
    // SAFETY: all zeros is a valid `statvfs`.
    let mut disk: libc::statvfs = unsafe { std::mem::zeroed() };
    // SAFETY: the call fills it in for an open file.
    let has_failed = unsafe { libc::fstatvfs(file.as_raw_fd(), &raw mut disk) != 0 };
    let free = u128::from(disk.f_bavail) * u128::from(disk.f_frsize);
    u64::try_from(free).ok().filter(|_| !has_failed)
}

#[cfg(not(unix))]
fn free_beside(_: &File) -> Option<u64> {
    None
}
