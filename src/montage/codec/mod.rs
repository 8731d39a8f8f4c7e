//! Picture files: recognised by their content when read, by their name when written.

mod jpeg;
mod png;
mod tiff;

use std::path::Path;

#[cfg(feature = "formats")]
pub(crate) use self::png::PngLayout;
use super::MontageError;
use super::picture::{MAX_PIXELS, Picture, Rgba, high_byte};

type Fallible<T> = Result<T, Box<dyn std::error::Error>>;

/// A kind of picture file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// Lossless, with transparency.
    Png,
    /// Lossy, at 8 bits, with black for what is transparent.
    Jpeg,
    /// Lossless, with transparency and the offset in a panorama.
    Tiff,
}

impl Format {
    /// The format that a file name's extension stands for, in any letter case.
    pub fn of_path(path: impl AsRef<Path>) -> Option<Self> {
        match path.as_ref().extension()?.to_ascii_lowercase().to_str()? {
            "png" => Some(Self::Png),
            "jpg" | "jpeg" => Some(Self::Jpeg),
            "tif" | "tiff" => Some(Self::Tiff),
            _ => None,
        }
    }
}

impl Picture {
    /// Reads a PNG, JPEG or TIFF file, and turns it upright.
    ///
    /// # Errors
    /// If the file is missing, damaged, or of another kind.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, MontageError> {
        Ok(read(path.as_ref())?.0)
    }

    /// The bytes of a file that holds the picture.
    ///
    /// # Errors
    /// If the picture is empty, or too large for the format.
    pub fn encode(&self, format: Format) -> Result<Vec<u8>, MontageError> {
        match format {
            _ if self.size().contains(&0) => Err("it has no pixels".into()),
            Format::Png => png::encode(self),
            Format::Jpeg => jpeg::encode(self),
            Format::Tiff => tiff::encode(self),
        }
        .map_err(|error| MontageError::Unencodable { reason: error.to_string() })
    }
}

pub(super) fn read(path: &Path) -> Result<(Picture, Format), MontageError> {
    let decode = || -> Fallible<_> {
        let bytes = std::fs::read(path)?;
        Ok(match bytes[..] {
            [0x89, b'P', b'N', b'G', ..] => (png::decode(&bytes)?, Format::Png),
            [0xff, 0xd8, ..] => (jpeg::decode(&bytes)?, Format::Jpeg),
            [b'I', b'I', 42 | 43, 0, ..] | [b'M', b'M', 0, 42 | 43, ..] => {
                (tiff::decode(&bytes)?, Format::Tiff)
            }
            [] => return Err("the file is empty".into()),
            _ => return Err("it is not a PNG, JPEG or TIFF picture; convert it to one".into()),
        })
    };
    decode()
        .map_err(|error| MontageError::Unreadable { path: path.into(), reason: error.to_string() })
}

/// Refuses a header's claim before anything is allocated for it.
fn check_size([width, height]: [usize; 2], file_bytes: usize) -> Fallible<()> {
    // Deflate, the best of the compressions, packs 1032 bytes of 8 one-bit pixels into a byte.
    const MOST_PIXELS_A_BYTE: usize = 8 * 1032;
    let pixels = width.saturating_mul(height);
    let fault = match pixels {
        0 => "it has no pixels",
        _ if pixels > MAX_PIXELS => "at most 2^30 are supported",
        _ if pixels / MOST_PIXELS_A_BYTE > file_bytes => "the file is too short to hold them",
        _ => return Ok(()),
    };
    Err(format!("the header gives {width} x {height} pixels, but {fault}").into())
}

/// A pixel of grey, grey and alpha, RGB or RGBA.
#[inline]
fn to_rgba(channels: usize, sample: impl Fn(usize) -> u16) -> Rgba {
    let alpha = if channels.is_multiple_of(2) { sample(channels - 1) } else { u16::MAX };
    let [red, green, blue] = if channels < 3 { [sample(0); 3] } else { [0, 1, 2].map(sample) };
    [red, green, blue, alpha]
}

/// The first `channels` samples of every pixel.
fn samples(picture: &Picture, channels: usize) -> impl Iterator<Item = u16> {
    picture.pixels().flat_map(move |color| color.into_iter().take(channels))
}

fn bytes(picture: &Picture, channels: usize) -> Vec<u8> {
    samples(picture, channels).map(high_byte).collect()
}

/// The orientation in EXIF data, which is laid out as a TIFF directory; 1 if there is none.
fn exif_orientation(exif: Option<&[u8]>) -> u16 {
    const ORIENTATION: usize = 274;
    let find = |exif: &[u8]| {
        let number = |at: usize, length: usize| {
            let digits = exif.get(at..)?.get(..length)?.iter();
            let push = |sum: usize, &byte: &u8| sum << 8 | usize::from(byte);
            Some(if exif[0] == b'M' { digits.fold(0, push) } else { digits.rfold(0, push) })
        };
        let directory = number(4, 4)?;
        let mut entries = (0..number(directory, 2)?).map(|entry| directory + 2 + 12 * entry);
        number(entries.find(|&entry| number(entry, 2) == Some(ORIENTATION))? + 8, 2)
    };
    exif.and_then(find).map_or(1, |orientation| orientation as u16)
}
