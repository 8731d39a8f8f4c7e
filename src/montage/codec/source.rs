//! Reading a picture: its header at once, and its pixels band by band when they are needed.

use std::io::Read;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use super::band::{Band, Header};
use super::input::Input;
use super::{Fallible, Format, jpeg, png, tiff};
use crate::base::parallel::lock;
use crate::montage::colors::Colors;
use crate::montage::error::MontageError;
use crate::montage::picture::{Picture, upright_size};

enum Kind {
    Png,
    Jpeg,
    Tiff(Box<tiff::Image>),
}

pub(in crate::montage) struct Source {
    pub(in crate::montage) path: PathBuf,
    pub(in crate::montage) header: Header,
    input: Input,
    kind: Kind,
}

impl Source {
    pub(in crate::montage) fn open(path: &Path) -> Result<Self, MontageError> {
        let open = || Self::of_input(path, Input::new(path)?);
        open().map_err(|error| unreadable(path, &error))
    }

    fn of_input(path: &Path, input: Input) -> Fallible<Self> {
        let mut start = Vec::new();
        input.open()?.take(4).read_to_end(&mut start)?;
        let (header, kind) = match start[..] {
            [0x89, b'P', b'N', b'G'] => (png::header(&input)?, Kind::Png),
            [0xff, 0xd8, ..] => (jpeg::header(&input)?, Kind::Jpeg),
            [b'I', b'I', 42 | 43, 0] | [b'M', b'M', 0, 42 | 43] => {
                let (header, image) = tiff::open(&input)?;
                (header, Kind::Tiff(image.into()))
            }
            [0x76, 0x2f, 0x31, 0x01] => {
                return Err("OpenEXR is not supported; use floating-point TIFF".into());
            }
            [] => return Err("the file is empty".into()),
            _ => return Err("it is not a PNG, JPEG or TIFF picture; convert it to one".into()),
        };
        Ok(Self {
            path: path.into(),
            header,
            input,
            kind,
        })
    }

    pub(in crate::montage) fn format(&self) -> Format {
        match self.kind {
            Kind::Png => Format::Png,
            Kind::Jpeg => Format::Jpeg,
            Kind::Tiff(_) => Format::Tiff,
        }
    }

    /// Once it is upright.
    pub(in crate::montage) fn size(&self) -> [usize; 2] {
        upright_size(self.header.size, self.header.orientation)
    }

    /// Decodes the upright picture, and returns what `keep` makes of its bands, from the top down.
    /// Bands outside the `wanted` rows may be left out.
    pub(in crate::montage) fn bands<T: Send>(
        &self,
        wanted: Range<usize>,
        keep: impl Fn(Band) -> T + Sync,
    ) -> Result<Vec<T>, MontageError> {
        if (2..=8).contains(&self.header.orientation) {
            return Ok(vec![keep(Band {
                top: 0,
                colors: self.picture()?.colors,
            })]);
        }
        self.stored_bands(wanted, keep)
    }

    pub(in crate::montage) fn picture(&self) -> Result<Picture, MontageError> {
        let [width, height] = self.header.size;
        // Made once the first band is there, so that a false header costs nothing.
        let whole = Mutex::new(None);
        let empty = || Colors::transparent(width * height, self.header.depth);
        self.stored_bands(0..height, |Band { top, colors }| {
            let mut whole = lock(&whole);
            if colors.len() == width * height {
                *whole = Some(colors);
            } else {
                let first = top * width * 4 * self.header.depth.bytes();
                let bytes = &mut whole.get_or_insert_with(empty).bytes_mut()[first..];
                bytes[..colors.bytes().len()].copy_from_slice(colors.bytes());
            }
        })?;
        let colors = lock(&whole).take().unwrap_or_else(empty);
        let metadata = self.header.metadata.clone();
        Ok(Picture {
            width,
            height,
            colors,
            metadata,
        }
        .upright(self.header.orientation))
    }

    fn stored_bands<T: Send>(
        &self,
        wanted: Range<usize>,
        keep: impl Fn(Band) -> T + Sync,
    ) -> Result<Vec<T>, MontageError> {
        let bands = match &self.kind {
            Kind::Png => png::bands(&self.input, &self.header, keep),
            Kind::Jpeg => jpeg::decode(&self.input, &self.header).map(|band| vec![keep(band)]),
            Kind::Tiff(image) => image.bands(&self.input, wanted, keep),
        };
        self.input
            .check_unchanged()
            .map_err(|error| unreadable(&self.path, &error))?;
        bands.map_err(|error| unreadable(&self.path, &error))
    }
}

fn unreadable(path: &Path, cause: &dyn std::fmt::Display) -> MontageError {
    MontageError::Unreadable {
        path: path.into(),
        reason: cause.to_string(),
    }
}

impl Picture {
    /// Reads a PNG, JPEG or TIFF file, and turns it upright.
    ///
    /// # Errors
    /// If the file is missing, damaged, or of another kind.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, MontageError> {
        Source::open(path.as_ref())?.picture()
    }
}
