//! Reading a montage's photographs and writing its pictures, as both programs do it.

use std::io::ErrorKind;
use std::path::Path;

use inface::Model;
use inface::montage::{Decoded, Drawing, Encoding, Format, Layers, Montage, MontageError};

use super::outputs::cannot_write;
use super::progress::{Display, during};
use super::{Fallible, text};

/// Parses an argument that names a picture to write.
pub fn picture_path(argument: &str) -> Result<std::path::PathBuf, &'static str> {
    let format = Format::of_path(argument).ok_or(Format::UNKNOWN);
    format.map(|_| argument.into())
}

/// Fails if a picture's format cannot hold its size.
pub fn check_size(path: &Path, size: [usize; 2]) -> Fallible {
    let checked = Format::of_path(path).map_or(Ok(()), |format| format.check_size(size));
    Ok(checked.map_err(|error| cannot_write(path, &error))?)
}

/// What the user should know about the photographs, and about what `output` loses of them.
pub fn notes(layers: &Layers<'_>, output: Option<&Path>) -> Vec<String> {
    let mut notes = layers.notes().to_vec();
    notes.extend(output.into_iter().flat_map(|path| layers.losses(path)));
    notes
        .iter()
        .map(|note| format!("Note: {}.", text::printable(note)))
        .collect()
}

pub fn decode(layers: Layers<'_>, quiet: bool) -> Fallible<Decoded<'_>> {
    let display = Display::of_work("Reading the photographs".into(), quiet);
    Ok(layers.decode(&|share| display.show_share(share))?)
}

pub fn pose(decoded: Decoded<'_>, quiet: bool) -> Result<(Montage, Model), MontageError> {
    during("Comparing the photographs", quiet, || decoded.pose())
}

/// Runs `draw`, which does the work of blending before it yields any row.
pub fn prepare<T>(quiet: bool, draw: impl FnOnce() -> T) -> T {
    during("Preparing the picture", quiet, draw)
}

/// Writes a picture in the format that its name asks for.
pub fn write(path: &Path, drawing: &Drawing<'_>, encoding: &Encoding, quiet: bool) -> Fallible {
    check_size(path, drawing.size())?;
    let display = Display::of_work(format!("Writing {}", text::name(path)), quiet);
    match drawing.save_observed(path, encoding, &|share| display.show_share(share)) {
        // A reader that has gone away is no fault.
        Err(MontageError::Unwritable { source, .. }) if source.kind() == ErrorKind::BrokenPipe => {
            Ok(())
        }
        written => Ok(written?),
    }
}
