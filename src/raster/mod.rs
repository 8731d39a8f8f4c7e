//! Pictures of any bands, with their places, masks and metadata, and the files that hold them.
//! Files are recognised by their content when read, by their name when written.

mod drawing;
mod encoding;
mod error;
mod frame;
mod geo;
mod header;
mod input;
mod jpeg;
mod metadata;
mod picture;
mod pixels;
mod png;
mod samples;
mod sink;
mod source;
mod strips;
mod tiff;

#[cfg(feature = "formats")]
pub(crate) use self::png::PngLayout;
pub use drawing::Drawing;
pub(crate) use drawing::Row;
pub use encoding::{Compression, Encoding, Format};
pub use error::MontageError;
pub use frame::Frame;
pub(crate) use geo::Georeference;
pub(crate) use header::Strip;
pub use metadata::NoData;
pub(crate) use metadata::{Metadata, Placement};
pub use picture::Picture;
pub(crate) use picture::{MAX_PIXELS, Rgb, Rgba, high_byte};
pub(crate) use pixels::{Bands, Palette, Pixels};
pub(crate) use samples::Coverage;
pub use samples::{Depth, SampleType};
pub(crate) use source::Source;

type Fallible<T> = Result<T, Box<dyn std::error::Error + Send + Sync>>;

/// Is told what share of the work is done, from any thread.
pub type Observer<'a> = dyn Fn(f64) + Sync + 'a;
