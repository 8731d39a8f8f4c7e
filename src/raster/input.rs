//! A file that any thread can open for itself, so that none stays open between uses.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Cursor, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;

pub(super) trait Reader: BufRead + Seek {}
impl<T: BufRead + Seek> Reader for T {}

#[derive(Clone)]
pub(super) enum Input {
    File {
        path: PathBuf,
        length: u64,
        modified: Option<SystemTime>,
    },
    /// What came from a pipe, which can be read only once.
    Memory(Arc<Vec<u8>>),
}

impl Input {
    pub(super) fn new(path: &Path) -> io::Result<Self> {
        let found = std::fs::metadata(path)?;
        Ok(match found.is_file() {
            true => Self::File {
                path: path.into(),
                length: found.len(),
                modified: found.modified().ok(),
            },
            false => Self::Memory(std::fs::read(path)?.into()),
        })
    }

    pub(super) fn len(&self) -> u64 {
        match self {
            Self::File { length, .. } => *length,
            Self::Memory(bytes) => bytes.len() as u64,
        }
    }

    pub(super) fn open(&self) -> io::Result<Box<dyn Reader + '_>> {
        Ok(match self {
            Self::File { path, .. } => Box::new(BufReader::new(File::open(path)?)),
            Self::Memory(bytes) => Box::new(Cursor::new(&bytes[..])),
        })
    }

    /// Fails if the file is no longer the one that was first seen.
    pub(super) fn check_unchanged(&self) -> io::Result<()> {
        if let Self::File {
            path,
            length,
            modified,
        } = self
        {
            let now = std::fs::metadata(path)?;
            if now.len() != *length || now.modified().ok() != *modified {
                return Err(io::Error::other(
                    "another program changed it while it was being read",
                ));
            }
        }
        Ok(())
    }
}

/// Replaces the content of `into`. A false `length` allocates no more than the file holds.
pub(super) fn read_at(
    reader: &mut dyn Reader,
    offset: u64,
    length: u64,
    into: &mut Vec<u8>,
) -> io::Result<()> {
    const TRUSTED: u64 = 1 << 22;
    into.clear();
    into.reserve(length.min(TRUSTED) as usize);
    let whole = reader.seek(SeekFrom::Start(offset)).is_ok()
        && reader.take(length).read_to_end(into)? as u64 == length;
    whole
        .then_some(())
        .ok_or_else(|| io::Error::other("the file is cut short"))
}
