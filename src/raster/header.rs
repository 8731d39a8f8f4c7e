//! What every reader yields: a header, then strips of rows.

use super::Fallible;
use super::metadata::Metadata;
use super::picture::MAX_PIXELS;
use super::pixels::{Bands, Pixels};

/// What is known of a picture before its pixels are decoded.
pub(crate) struct Header {
    /// As stored, before the picture is turned upright.
    pub(super) size: [usize; 2],
    pub(super) orientation: u16,
    pub(crate) bands: Bands,
    pub(crate) metadata: Metadata,
    /// That of the whole panorama, which Hugin records in each layer.
    pub(crate) full_size: Option<[usize; 2]>,
    /// What the reader leaves out.
    pub(crate) note: Option<String>,
}

impl Header {
    /// Refuses a claim of more pixels than the file can hold, before anything is allocated for it.
    pub(super) fn new(size: [usize; 2], bands: Bands, most_pixels: u64) -> Fallible<Self> {
        let [width, height] = size;
        let fault = match width.saturating_mul(height) {
            0 => "it has no pixels",
            pixels if pixels > MAX_PIXELS => "at most 2^30 are supported",
            pixels if pixels as u64 > most_pixels => "the file is too short to hold them",
            _ => {
                let metadata = Metadata::default();
                return Ok(Self {
                    size,
                    orientation: 1,
                    bands,
                    metadata,
                    full_size: None,
                    note: None,
                });
            }
        };
        Err(format!("the header gives {width} x {height} pixels, but {fault}").into())
    }

    /// The rows of a strip that stays in a core's cache.
    pub(super) fn strip_rows(&self) -> usize {
        const STRIP_BYTES: usize = 1 << 19;
        STRIP_BYTES.div_ceil(self.size[0] * (self.bands.bytes() + 1))
    }
}

/// Whole rows of a picture, with alpha.
pub(crate) struct Strip {
    pub(crate) top: usize,
    pub(crate) pixels: Pixels,
}

/// Takes the strips that a reader yields, in any order and on any thread.
pub(super) type Keep<'a> = dyn Fn(Strip) + Sync + 'a;
