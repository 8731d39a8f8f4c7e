//! Writing a picture, to a file or to memory.

use std::io::{self, Cursor, Write};
use std::path::Path;

use super::output::Output;
use super::strips::{Chunks, Role};
use super::{Encoding, Format, Observer, jpeg, openexr, png, tiff};
use crate::base::output::write_atomically;
use crate::base::peers::relay;
use crate::raster::drawing::Drawing;
use crate::raster::error::MontageError;
use crate::raster::picture::Picture;

impl Drawing<'_> {
    /// Writes the file in the format that its name asks for. It appears whole or not at all.
    ///
    /// # Errors
    /// If the name is that of no format, the format cannot hold the picture, or writing fails.
    pub fn save(&self, path: impl AsRef<Path>, encoding: &Encoding) -> Result<(), MontageError> {
        self.save_observed(path.as_ref(), encoding, &|_| {})
    }

    /// [`Self::save`] with progress. Ranks draw their own rows, and rank 0 writes the file.
    #[doc(hidden)]
    pub fn save_observed(
        &self,
        path: &Path,
        encoding: &Encoding,
        observer: &Observer<'_>,
    ) -> Result<(), MontageError> {
        let unwritable = |source| MontageError::Unwritable {
            path: path.into(),
            source,
        };
        let format = Format::of_path(path).ok_or_else(|| {
            unwritable(io::Error::new(io::ErrorKind::InvalidInput, Format::UNKNOWN))
        })?;
        format.check_size(self.size)?;
        let (link, rows) = (
            self.territory.link().map(|link| &**link),
            self.territory.own(),
        );
        if self.territory.rank() > 0 {
            let mut kept = Vec::new();
            let chunks = Chunks {
                observer,
                rows,
                role: Role::Keeps(&mut kept),
            };
            let drawn = self.write(format, encoding, chunks, &mut Cursor::new(Vec::new()));
            relay(link, kept.into_iter()).for_each(drop);
            return drawn.map_err(unwritable);
        }
        let mut others = relay(link, std::iter::empty());
        let chunks = Chunks {
            observer,
            rows,
            role: Role::Writes(&mut others),
        };
        let written = write_atomically(path, |file| {
            let is_sequential = matches!(format, Format::Png | Format::Jpeg);
            if is_sequential || file.get_ref().metadata()?.is_file() {
                return self.write(format, encoding, chunks, file);
            }
            // The first bytes are written last, which a pipe does not allow.
            let mut bytes = Cursor::new(Vec::new());
            self.write(format, encoding, chunks, &mut bytes)?;
            file.write_all(bytes.get_ref())
        });
        others.for_each(drop);
        written.map_err(unwritable)
    }

    fn write(
        &self,
        format: Format,
        encoding: &Encoding,
        chunks: Chunks<'_>,
        out: &mut dyn Output,
    ) -> io::Result<()> {
        match format {
            Format::Png => png::write(self, encoding, chunks, out),
            Format::Jpeg => jpeg::write(self, encoding, chunks, out),
            Format::Tiff => tiff::write(self, encoding, chunks, out),
            Format::Exr => openexr::write(self, encoding.alpha, chunks, out),
        }
    }
}

impl Picture {
    /// The bytes of a file that holds the picture. [`Drawing::save`] offers more choices.
    ///
    /// # Errors
    /// If the picture is empty, or too large for the format.
    pub fn encode(&self, format: Format) -> Result<Vec<u8>, MontageError> {
        format.check_size(self.size())?;
        let mut file = Cursor::new(Vec::new());
        let role = Role::Writes(&mut std::iter::empty());
        let chunks = Chunks {
            observer: &|_| {},
            rows: 0..self.height,
            role,
        };
        let written = Drawing::from(self).write(format, &Encoding::default(), chunks, &mut file);
        written.map_err(|error| MontageError::Unencodable {
            reason: error.to_string(),
        })?;
        Ok(file.into_inner())
    }
}
