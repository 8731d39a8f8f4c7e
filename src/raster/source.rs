//! Reading a picture: its header at once, and its pixels strip by strip when they are needed.

use std::collections::BTreeMap;
use std::io::Read;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use super::error::MontageError;
use super::header::{Header, Keep, Strip};
use super::input::Input;
use super::picture::{Picture, upright_size};
use super::pixels::Pixels;
use super::{Fallible, Format, jpeg, png, tiff};
use crate::base::parallel::lock;

enum Kind {
    Png,
    Jpeg,
    Tiff(Box<tiff::Image>),
}

pub(crate) struct Source {
    pub(crate) path: PathBuf,
    pub(crate) header: Header,
    input: Input,
    kind: Kind,
}

impl Source {
    pub(crate) fn open(path: &Path) -> Result<Self, MontageError> {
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

    pub(crate) fn format(&self) -> Format {
        match self.kind {
            Kind::Png => Format::Png,
            Kind::Jpeg => Format::Jpeg,
            Kind::Tiff(_) => Format::Tiff,
        }
    }

    /// Once it is upright.
    pub(crate) fn size(&self) -> [usize; 2] {
        upright_size(self.header.size, self.header.orientation)
    }

    /// Decodes the upright picture, and returns what `keep` makes of its strips, from the top down.
    /// Strips outside the `wanted` rows may be left out.
    pub(crate) fn strips<T: Send>(
        &self,
        wanted: Range<usize>,
        keep: impl Fn(Strip) -> T + Sync,
    ) -> Result<Vec<T>, MontageError> {
        if (2..=8).contains(&self.header.orientation) {
            let pixels = self.picture()?.pixels;
            return Ok(vec![keep(Strip { top: 0, pixels })]);
        }
        let kept = Mutex::new(BTreeMap::new());
        self.stored_strips(wanted, &|strip| {
            let top = strip.top;
            let own = keep(strip);
            lock(&kept).insert(top, own);
        })?;
        Ok(std::mem::take(&mut *lock(&kept)).into_values().collect())
    }

    pub(crate) fn picture(&self) -> Result<Picture, MontageError> {
        let [width, height] = self.header.size;
        // Made once the first strip is there, so that a false header costs nothing.
        let whole = Mutex::new(None);
        let empty = || Pixels::new(self.header.bands, true, width * height);
        self.stored_strips(0..height, &|Strip { top, pixels }| {
            let mut whole = lock(&whole);
            (whole.get_or_insert_with(empty)).copy(top * width, &pixels, 0..pixels.len());
        })?;
        let pixels = lock(&whole).take().unwrap_or_else(empty);
        let metadata = self.header.metadata.clone();
        Ok(Picture {
            width,
            height,
            pixels,
            metadata,
        }
        .upright(self.header.orientation))
    }

    fn stored_strips(&self, wanted: Range<usize>, keep: &Keep<'_>) -> Result<(), MontageError> {
        let Self { input, header, .. } = self;
        let decoded = match &self.kind {
            Kind::Png => png::decode(input, header, keep),
            Kind::Jpeg => jpeg::decode(input, header, keep),
            Kind::Tiff(image) => image.decode(input, header, wanted, keep),
        };
        self.input
            .check_unchanged()
            .map_err(|error| unreadable(&self.path, &error))?;
        decoded.map_err(|error| unreadable(&self.path, &error))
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
