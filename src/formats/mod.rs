//! Models and labellings in files: UAI, OpenGM HDF5, WCSP and CFN.
//!
//! ```no_run
//! use inface::formats::{self, LoadOptions};
//!
//! let loaded = formats::load("protein.uai.xz", &LoadOptions::default())?;
//! println!("{}: {} variables", loaded.description(), loaded.model.variable_count());
//! # Ok::<(), formats::FormatError>(())
//! ```

mod assembler;
mod cfn;
mod compression;
mod error;
mod evidence;
mod format;
mod input;
mod load;
mod opengm;
mod structure;
mod tokens;
mod uai;
mod wcsp;

pub use error::FormatError;
pub use format::{Format, Values};
pub use load::{LoadOptions, Loaded, load};
