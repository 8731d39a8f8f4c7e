//! Photomontage: choose one of several aligned photographs at each pixel, so that the seams
//! between them do not show.
//!
//! ```no_run
//! use inface::montage::{Encoding, Montage, Options};
//!
//! let mut options = Options::default();
//! options.blend = true;
//! let (montage, model) = Montage::open(&["left.tif", "right.tif"], &options)?;
//! let solution = inface::solve(&model, &inface::Settings::default())?;
//! montage.draw(&solution.labels)?.save("both.tif", &Encoding::default())?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod attachment;
mod bands;
mod blend;
mod borders;
pub(crate) mod canvas;
mod cells;
mod costs;
mod draw;
mod exposure;
mod gather;
mod labelling;
mod layers;
mod least_squares;
mod masks;
mod middlebury;
mod numbers;
mod options;
mod place;
mod placing;
mod rows;
mod seamlines;
mod sphere;
mod stack;
mod statistics;
mod structure;
#[cfg(all(
    test,
    feature = "formats",
    target_os = "linux",
    target_pointer_width = "64"
))]
mod tests;
mod tone;
pub(crate) mod wishes;

pub use labelling::Montage;
pub use options::{Cost, Exposure, Options};
#[doc(hidden)]
pub use {
    crate::raster::LayerSelector,
    layers::{Decoded, Layers},
    place::Place,
};

pub use crate::raster::{
    Compression, Depth, Drawing, Encoding, Format, Frame, MontageError, NoData, Picture,
    Resampling, SampleType,
};
