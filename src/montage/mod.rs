//! Photomontage: choose one of several aligned photographs at each pixel, so that the seams
//! between them do not show.
//!
//! ```no_run
//! use inface::montage::{Format, Montage, Options};
//!
//! let (montage, model) = Montage::open(&["left.tif", "right.tif"], &Options::default())?;
//! let solution = inface::solve(&model, &inface::Settings::default())?;
//! std::fs::write("both.png", montage.composite(&solution.labels)?.encode(Format::Png)?)?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod attachment;
mod canvas;
mod codec;
mod costs;
mod draw;
mod error;
mod layers;
mod picture;
mod wishes;

use std::path::{Path, PathBuf};

pub use canvas::Montage;
pub use codec::Format;
#[cfg(feature = "formats")]
pub(crate) use codec::PngLayout;
pub use error::MontageError;
pub use picture::Picture;

use crate::Model;

/// What a seam costs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Cost {
    /// How much the two photographs differ on both sides of the seam.
    #[default]
    Color,
    /// The same, but less where the seam follows an edge in the photographs.
    Edges,
    /// The energy of the Middlebury MRF benchmark, in which black marks absence.
    Middlebury,
}

/// How to pose a montage. Start from `Options::default()` and change fields.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Options {
    /// What a seam costs; [`Cost::Color`] by default.
    pub cost: Cost,
    /// A picture in which a red value `r` other than 255 asks for photograph `r / 20`.
    pub strokes: Option<PathBuf>,
    /// Photographs, counted from 0, each with a mask of the pixels that must come from it: the
    /// bright ones, or the opaque ones if the mask has transparency.
    pub keep: Vec<(usize, PathBuf)>,
}

impl Montage {
    /// Reads PNG, JPEG or TIFF photographs, and returns them with the model of their seams.
    ///
    /// The model has one variable for each pixel, row by row. Its labels are the photographs that
    /// cover the pixel, in their order; [`Montage::photographs`] translates them.
    ///
    /// # Errors
    /// If a file cannot be read, the sizes do not fit, or the strokes and masks cannot be met.
    pub fn open(
        photographs: &[impl AsRef<Path>],
        options: &Options,
    ) -> Result<(Self, Model), MontageError> {
        let paths: Vec<&Path> = photographs.iter().map(AsRef::as_ref).collect();
        let stack = layers::Stack::open(&paths)?;
        let montage = Self::new(&stack, options.cost == Cost::Middlebury);
        let wishes = wishes::read(&stack, &montage, options)?;
        drop(stack);
        let model = costs::model(&montage, &wishes, options)?;
        Ok((montage, model))
    }
}
