//! A mapped file, and the ways in which another program can pull it away.

use std::fs::File;
use std::io;
use std::time::SystemTime;

pub(super) struct Mapping {
    pub(super) bytes: memmap2::Mmap,
    file: File,
    stamp: Stamp,
}

/// Writing changes it. Renaming, replacing and deleting do not.
#[derive(PartialEq)]
struct Stamp {
    length: u64,
    modified: Option<SystemTime>,
}

impl Stamp {
    fn of(file: &File) -> io::Result<Self> {
        file.metadata().map(|facts| Self {
            length: facts.len(),
            modified: facts.modified().ok(),
        })
    }
}

impl Mapping {
    pub(super) fn new(file: &File) -> io::Result<Self> {
        let stamp = Stamp::of(file)?;
        // SAFETY: sound while nobody changes the file in place, which `formats::load` documents
        // as its condition. Our own writers replace a file by renaming, which leaves a map intact.
        let bytes = unsafe { memmap2::Mmap::map(file) }?;
        Ok(Self {
            bytes,
            file: file.try_clone()?,
            stamp,
        })
    }

    pub(super) fn has_changed(&self) -> bool {
        !Stamp::of(&self.file).is_ok_and(|stamp| stamp == self.stamp)
    }
}

/// Makes the program end with a message, and not with a bus error, when it reads a part of a mapped
/// file that is gone.
pub fn report_truncated_files() {
    #[cfg(target_os = "linux")]
    {
        extern "C" fn report(_: libc::c_int) {
            const MESSAGE: &str = "error: a file in use was cut short by another program, or its \
                                   disk failed; run again once the file is complete\n";
            // SAFETY: both calls are allowed in a signal handler, and the message is static.
            unsafe {
                libc::write(libc::STDERR_FILENO, MESSAGE.as_ptr().cast(), MESSAGE.len());
                libc::_exit(1);
            }
        }
        // SAFETY: the handler has the signature that `signal` expects, and never returns.
        unsafe { libc::signal(libc::SIGBUS, report as *const () as libc::sighandler_t) };
    }
}
