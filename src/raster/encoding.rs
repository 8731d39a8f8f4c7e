//! The choices in writing a picture.

use std::path::Path;

use super::error::MontageError;
use super::samples::SampleType;

/// A kind of picture file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// Lossless, with transparency.
    Png,
    /// Lossy, at 8 bits, with black for what is transparent.
    Jpeg,
    /// Lossless, with transparency and the offset in a panorama or on a map.
    Tiff,
    /// OpenEXR: lossless floating point, with transparency and the offset in a panorama.
    Exr,
}

impl Format {
    /// Why a name has no format.
    #[doc(hidden)]
    pub const UNKNOWN: &str = "a picture's name must end in .png, .jpg, .tif or .exr";

    /// The format that a file name's extension stands for, in any letter case.
    pub fn of_path(path: impl AsRef<Path>) -> Option<Self> {
        match path.as_ref().extension()?.to_ascii_lowercase().to_str()? {
            "png" => Some(Self::Png),
            "jpg" | "jpeg" => Some(Self::Jpeg),
            "tif" | "tiff" => Some(Self::Tiff),
            "exr" => Some(Self::Exr),
            _ => None,
        }
    }

    /// Tells beforehand whether a picture of this width and height can be written.
    ///
    /// # Errors
    /// If it is empty, or too large for the format.
    pub fn check_size(self, [width, height]: [usize; 2]) -> Result<(), MontageError> {
        /// The most that libjpeg opens.
        const JPEG_SIDE: usize = 65_500;
        let reason = match self {
            _ if width == 0 || height == 0 => "it has no pixels".to_owned(),
            Self::Jpeg if width.max(height) > JPEG_SIDE => format!(
                "it is {width} x {height} pixels, and a JPEG has at most {JPEG_SIDE} a side; use PNG or TIFF"
            ),
            _ => return Ok(()),
        };
        Err(MontageError::Unencodable { reason })
    }
}

/// How a TIFF file is compressed. None of these loses anything.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Compression {
    /// The fastest, and the largest.
    None,
    /// What every program reads.
    #[default]
    Lzw,
    /// The smallest.
    Deflate,
    /// Shortens only runs of equal bytes.
    PackBits,
}

impl Compression {
    /// Every kind.
    pub const ALL: &[Self] = &[Self::None, Self::Lzw, Self::Deflate, Self::PackBits];

    /// As on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Self::None => "none",
            Self::Lzw => "lzw",
            Self::Deflate => "deflate",
            Self::PackBits => "packbits",
        }
    }
}

/// How to write a picture. Start from `Encoding::default()` and change fields.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Encoding {
    /// Of a JPEG, from 1 to 100; 95 by default.
    pub quality: u8,
    /// Of a TIFF.
    pub compression: Compression,
    /// By default the picture's own. JPEG holds only `U8`, PNG `U8` or `U16`, and OpenEXR `F32`.
    pub samples: Option<SampleType>,
    /// False leaves out the alpha channel, so that absent pixels are black.
    pub alpha: bool,
    /// Write a TIFF as BigTIFF in tiles, even if its samples take less than 2 GiB.
    pub big_tiff: bool,
    /// Write a TIFF in strips at any size, for programs that cannot read tiles.
    pub strips: bool,
    /// Write a TIFF in tiles and with overviews, laid out as a cloud-optimised GeoTIFF.
    pub cloud_optimized: bool,
}

impl Default for Encoding {
    fn default() -> Self {
        Self {
            quality: 95,
            compression: Compression::default(),
            samples: None,
            alpha: true,
            big_tiff: false,
            strips: false,
            cloud_optimized: false,
        }
    }
}
