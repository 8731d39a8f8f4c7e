//! Models and labellings in files: UAI, OpenGM HDF5, WCSP, CFN, and our own `.mrf`.
//!
//! ```no_run
//! use inface::formats::{self, LoadOptions, SaveOptions};
//!
//! let loaded = formats::load("protein.uai.xz", &LoadOptions::default())?;
//! println!("{}: {} variables", loaded.description(), loaded.model.variable_count());
//! formats::save(&loaded.model, "protein.mrf", &SaveOptions::default())?;
//! # Ok::<(), formats::FormatError>(())
//! ```

mod assembler;
mod catalogue;
mod cfn;
mod compression;
mod error;
mod evidence;
mod format;
mod input;
mod labels;
mod load;
pub(crate) mod mrf;
mod opengm;
mod save;
mod structure;
mod tokens;
mod uai;
mod wcsp;

pub use error::FormatError;
pub use format::{Format, Values};
pub(crate) use labels::save_label_stream;
pub use labels::{load_labels, save_labels};
pub use load::{LoadOptions, Loaded, load};
pub use save::{SaveOptions, Saved, save};
