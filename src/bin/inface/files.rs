//! Output files, which are replaced only once they are complete.

use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::{Path, PathBuf};

use inface::formats::Names;
use inface::montage::{Encoding, Picture};
use inface::output::write_atomically;

use crate::Fallible;
use crate::shared::composite;
pub use crate::shared::outputs::{cannot_write, check};
use crate::shared::outputs::{is_stream, standard_stream};

/// Writes a whole file, or leaves what was there.
pub fn write<Content>(path: &Path, content: Content) -> Fallible
where
    Content: FnOnce(&mut dyn Write) -> io::Result<()>,
{
    let in_place = |stream: &mut dyn Write, content: Content| {
        let mut writer = BufWriter::new(stream);
        content(&mut writer)?;
        writer.flush()
    };
    // Opened anew, a redirected stream would have two positions that overwrite each other.
    let outcome = match standard_stream(path) {
        Some(mut stream) => in_place(&mut stream, content),
        None => write_atomically(path, |file| content(file)),
    };
    match outcome {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(cannot_write(path, &error).into())
        }
        _ => Ok(()),
    }
}

/// Writes a picture in the format that its name asks for.
pub fn write_picture(path: &Path, picture: &Picture) -> Fallible {
    composite::write(path, &picture.into(), &Encoding::default(), true)
}

/// Writes a labelling in the format that its name asks for.
pub fn write_labels(path: &Path, labels: &[u32], names: &Names) -> Fallible {
    if is_stream(path) {
        return write(path, |stream| names.write_labels(labels, stream));
    }
    Ok(names.save_labels(labels, path)?)
}

/// Writes a labelling as lines `variable=label`.
pub fn write_named_labels(path: &Path, labels: &[u32], names: &Names) -> Fallible {
    if is_stream(path) {
        return write(path, |stream| names.write_named_labels(labels, stream));
    }
    Ok(names.save_named_labels(labels, path)?)
}

/// Whether writing again replaces what was written. A link to one of the process's descriptors is a
/// stream, even if that leads to a file.
pub fn is_replaceable(path: &Path) -> bool {
    const MOST_LINKS: usize = 40;
    let next = |link: &PathBuf| Some(link.with_file_name("").join(std::fs::read_link(link).ok()?));
    let mut chain = std::iter::successors(Some(path.to_owned()), next).take(MOST_LINKS);
    !chain.any(|name| is_stream(&name) || name.starts_with("/dev/fd") || name.starts_with("/proc"))
}
