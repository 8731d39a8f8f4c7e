//! What can be wrong with photographs, strokes and masks.

use std::path::PathBuf;

use super::frame::Frame;
use crate::ModelError;

/// Why a montage could not be posed or drawn.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages explain the fields")]
pub enum MontageError {
    /// There are no photographs, or more than 65535.
    #[error("a montage needs from 1 to 65535 photographs, not {count}")]
    #[non_exhaustive]
    PhotographCount { count: usize },
    /// A file is missing, damaged, or no picture of a supported kind.
    #[error("cannot read {}: {reason}", path.display())]
    #[non_exhaustive]
    Unreadable { path: PathBuf, reason: String },
    /// Two pictures that should lie on top of each other differ in size.
    #[error(
        "{} is {} x {} pixels but {} is {} x {}: give pictures of one size, or TIFF layers with offsets",
        paths[0].display(), sizes[0][0], sizes[0][1], paths[1].display(), sizes[1][0], sizes[1][1]
    )]
    #[non_exhaustive]
    SizeMismatch {
        paths: [PathBuf; 2],
        sizes: [[usize; 2]; 2],
    },
    /// The layers' offsets spread them over more pixels than a model can have.
    #[error(
        "the layers span {width} x {height} pixels, more than 2^36 or than 2^30 a side: check their offsets"
    )]
    #[non_exhaustive]
    CanvasTooLarge { width: usize, height: usize },
    /// The canvas is too large, or far from what the layers cover.
    #[error("the canvas {canvas} {reason}")]
    #[non_exhaustive]
    InvalidCanvas { canvas: Frame, reason: String },
    /// Two pictures are on different grids of a map, or have samples that cannot be compared.
    #[error("{} does not go with {}: {reason}", paths[0].display(), paths[1].display())]
    #[non_exhaustive]
    Unlike { paths: [PathBuf; 2], reason: String },
    /// Offsets were given, but not one for each photograph.
    #[error("there are {offsets} offsets for {photographs} photographs")]
    #[non_exhaustive]
    OffsetCount { offsets: usize, photographs: usize },
    /// Seams are to be priced on a band that the photographs lack.
    #[error("there is no band {band}: the photographs' bands are numbered 1 to {count}")]
    #[non_exhaustive]
    NoSuchBand { band: usize, count: usize },
    /// Middlebury's energy has no seams across the border.
    #[error("the middlebury cost cannot wrap around; use the color or edges cost with wrap")]
    WrappedBenchmark,
    /// Strokes or a mask ask for something impossible.
    #[error("{}: {reason}", path.display())]
    #[non_exhaustive]
    Unsatisfiable { path: PathBuf, reason: String },
    /// A pixel is said to come from a photograph that is not there.
    #[error("photograph {photograph} does not cover pixel ({x}, {y})")]
    #[non_exhaustive]
    NotCovered { photograph: u32, x: usize, y: usize },
    /// A picture does not fit the format asked for.
    #[error("cannot encode the picture: {reason}")]
    #[non_exhaustive]
    Unencodable { reason: String },
    /// A picture's file could not be written. What was there before is untouched.
    #[error("cannot write {}: {source}", path.display())]
    #[non_exhaustive]
    Unwritable {
        path: PathBuf,
        source: std::io::Error,
    },
    /// An attachment is no montage of the model it came with.
    #[error("the attachment holds no photographs that fit this model: save the model again")]
    InvalidAttachment,
    /// Memory ran out, as [`Allocator`](crate::Allocator) tells.
    #[error("the photographs do not fit in memory")]
    OutOfMemory,
    /// The model is too large, or a labelling does not fit it.
    #[error(transparent)]
    Model(#[from] ModelError),
}
