//! What every reader yields: a header, then strips of rows.

use super::Fallible;
use super::geo::Georeference;
use super::metadata::Metadata;
use super::picture::MAX_PIXELS;
use super::pixels::{Bands, Pixels};

/// Which of a TIFF's pages are layers, as with enblend's `--layer-selector`.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LayerSelector {
    All,
    First,
    Last,
    Largest,
}

/// How a file is to be read.
#[derive(Clone, Copy, Default)]
pub(super) struct Request {
    /// As enblend does: pages are layers, and a second or fourth channel is alpha.
    pub(super) selector: Option<LayerSelector>,
    /// Which image of an OME-TIFF.
    pub(super) series: Option<usize>,
    /// Whether it is to be looked at, so that even a map's samples of few bits reach white.
    pub(super) is_shown: bool,
}

/// What is known of a picture before its pixels are decoded.
pub(crate) struct Header {
    /// As stored, before the picture is turned upright.
    pub(super) size: [usize; 2],
    pub(super) orientation: u16,
    pub(crate) bands: Bands,
    pub(crate) metadata: Metadata,
    /// That of the whole panorama, which Hugin records in each layer.
    pub(crate) full_size: Option<[usize; 2]>,
    /// If there are any: pixels are absent that have these values, one for each band.
    pub(super) absent: Vec<f64>,
    pub(crate) is_of_microscope: bool,
    /// What the reader leaves out.
    pub(crate) notes: Vec<String>,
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
                    absent: Vec::new(),
                    is_of_microscope: false,
                    notes: Vec::new(),
                });
            }
        };
        Err(format!("the header gives {width} x {height} pixels, but {fault}").into())
    }

    /// Map coordinates speak of the pixels as they are stored.
    pub(super) fn put_on_map(&mut self, geo: Option<Georeference>) {
        if geo.is_some() {
            self.orientation = 1;
            self.metadata.offset = None;
        }
        self.metadata.geo = geo;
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
pub(super) type Keep<'a> = dyn Fn(Strip) -> Fallible<()> + Sync + 'a;
