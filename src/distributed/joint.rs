//! Steps that all ranks take together, and fail together.

use std::fmt::Display;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::Path;

use super::{Joint, Link};
use crate::base::array::Array;
use crate::base::checksum::Checksum;

/// Bytes read at a time.
const BUFFER: usize = 1 << 20;

/// Gives all ranks the error of the first that has one, so that none waits for another in vain.
pub fn agree<T>(link: &(dyn Link + 'static), own: Result<T, impl Display>) -> Joint<T> {
    let own = own.map_err(|error| error.to_string());
    let lengths = link.all(&[own.as_ref().err().map_or(0, |message| message.len() + 1)]);
    let Some(first) = lengths.iter().position(|&length| length > 0) else {
        return own;
    };
    let mut message = own.err().unwrap_or_default().into_bytes();
    let length = lengths[first];
    message.resize(length, 0);
    let all = link.gather(&message);
    let message = String::from_utf8_lossy(&all[first * length..][..length - 1]);
    let everywhere = lengths.iter().all(|&other| other == length);
    Err(if everywhere || first == 0 {
        message.into()
    } else {
        format!("on rank {first}: {message}")
    })
}

/// Maps a file, and finds the checksum of all but its last `trailer` bytes. Each rank reads one
/// stretch for it, past the map, which would keep the pages.
pub(super) fn open(
    link: &(dyn Link + 'static),
    path: &Path,
    trailer: usize,
) -> Joint<(Array<u8>, Checksum)> {
    let open = || {
        let mut file = File::open(path)?;
        if !file.metadata()?.is_file() {
            return Err(io::Error::other("several ranks can read only a plain file"));
        }
        let bytes = Array::map(&file)?;
        let summed = bytes.len().saturating_sub(trailer);
        let [start, end] = [0, 1].map(|next| (link.rank() + next) * summed / link.ranks());
        file.seek(SeekFrom::Start(start as u64))?;
        let (mut checksum, mut buffer) = (Checksum::default(), vec![0; BUFFER]);
        for at in (start..end).step_by(BUFFER) {
            let buffer = &mut buffer[..BUFFER.min(end - at)];
            file.read_exact(buffer)?;
            checksum = checksum.then(Checksum::of(buffer));
        }
        Ok((bytes, checksum))
    };
    let (bytes, own) = agree(
        link,
        open().map_err(|error| format!("{}: {error}", path.display())),
    )?;
    Ok((
        bytes,
        link.all(&[own])
            .into_iter()
            .fold(Checksum::default(), Checksum::then),
    ))
}
