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
mod blend;
mod borders;
pub(crate) mod canvas;
mod codec;
mod colors;
mod costs;
mod draw;
mod drawing;
mod error;
mod exposure;
mod frame;
mod gather;
mod geo;
mod labelling;
mod layers;
mod least_squares;
mod masks;
mod metadata;
mod middlebury;
mod options;
mod picture;
mod rows;
mod stack;
#[cfg(all(
    test,
    feature = "formats",
    target_os = "linux",
    target_pointer_width = "64"
))]
mod tests;
pub(crate) mod wishes;

#[cfg(feature = "formats")]
pub(crate) use codec::PngLayout;
pub use codec::{Compression, Encoding, Format, SampleType};
pub use colors::Depth;
pub use drawing::Drawing;
pub use error::MontageError;
pub use frame::Frame;
pub use labelling::Montage;
#[doc(hidden)]
pub use layers::{Decoded, Layers};
pub use options::{Cost, NoData, Options};
pub use picture::Picture;
