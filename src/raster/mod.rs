//! Pictures of any bands, with their places, masks and metadata, and the files that hold them.
//! Files are recognised by their content when read, by their name when written.

mod drawing;
mod encoding;
mod error;
mod frame;
mod geo;
mod header;
mod input;
mod items;
mod jpeg;
mod metadata;
mod openexr;
mod output;
mod picture;
mod pixels;
mod png;
mod projection;
mod reading;
mod resample;
mod samples;
mod sidecars;
mod signatures;
mod sink;
mod source;
mod strips;
mod text;
mod tiff;
mod tile_list;

#[cfg(feature = "formats")]
pub(crate) use self::png::PngLayout;
pub use drawing::Drawing;
pub(crate) use drawing::Row;
pub use encoding::{Compression, Encoding, Format};
pub use error::MontageError;
pub use frame::Frame;
pub(crate) use geo::{Georeference, Transform};
pub use header::LayerSelector;
pub(crate) use header::{Header, Strip};
pub(crate) use items::Item;
pub use metadata::NoData;
pub(crate) use metadata::{Metadata, Resolution};
pub use picture::Picture;
pub(crate) use picture::{MAX_PIXELS, Rgb, Rgba, high_byte};
pub(crate) use pixels::{Bands, Palette, Pixels};
pub(crate) use projection::Projection;
pub(crate) use reading::Reading;
pub use resample::Resampling;
pub(crate) use resample::{Preparation, Resampler};
pub(crate) use samples::Coverage;
pub use samples::{Depth, SampleType};
pub(crate) use source::Source;
pub(crate) use tiff::exif;

type Fallible<T> = Result<T, Box<dyn std::error::Error + Send + Sync>>;

/// Is told what share of the work is done, from any thread.
pub type Observer<'a> = dyn Fn(f64) + Sync + 'a;
