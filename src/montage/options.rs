//! How to pose a montage.

use std::path::PathBuf;

use crate::raster::{Frame, NoData, Resampling};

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
    /// [`Cost::Color`], and more where the seam would break lines and outlines. It suits hand-held
    /// panoramas best.
    Structure,
}

/// What blending does about the photographs' exposures.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Exposure {
    /// Match them, and take out the shading that their frames share.
    #[default]
    Auto,
    /// Only level the seams. Away from those, each photograph keeps its own tones.
    None,
}

impl Exposure {
    /// All of them.
    pub const ALL: &[Self] = &[Self::Auto, Self::None];

    /// As on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::None => "none",
        }
    }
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
    /// Match the exposures before seams are priced, and hide the seams in the composite.
    pub blend: bool,
    /// With `blend`: whether exposures are matched; [`Exposure::Auto`] by default.
    pub exposure: Exposure,
    /// The left and right borders are neighbours, as in a full circle.
    pub wrap: bool,
    /// The composite's size and place; by default the smallest that holds the photographs.
    pub canvas: Option<Frame>,
    /// Pixels with this value in every band are absent.
    pub nodata: Option<NoData>,
    /// The bands that seams are priced on, counted from 1 as in GDAL; by default all.
    pub seam_bands: Vec<usize>,
    /// Grey photographs give a grey composite, even where they would give RGB.
    pub grey: bool,
    /// Bring maps of one projection to one grid: that of the first with the smallest pixels.
    pub resample: Option<Resampling>,
    /// If there are any: the column and row of each photograph's top left pixel, in place of
    /// whatever its file says.
    pub offsets: Vec<[i64; 2]>,
}
