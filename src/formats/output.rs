//! What every writer needs.

use std::io::Write;
use std::path::Path;

use super::compression::Compression;
use super::error::Result;
use crate::base::output::write_atomically;

/// A format that rounds may change a cost by this share of the model's largest.
pub(super) const MAX_ROUNDING: f64 = 1e-9;

/// toulbar2 holds costs as 64-bit integers, whose totals must stay below about this.
pub(super) const LARGEST_TOULBAR2_TOTAL: f64 = 1e17;

/// Writes a whole file or none, compressed as its name says.
pub(super) fn write_file(
    path: &Path,
    write: impl FnOnce(&mut dyn Write) -> Result<()>,
) -> Result<()> {
    let extension = path
        .extension()
        .unwrap_or_default()
        .to_string_lossy()
        .to_lowercase();
    write_atomically(path, |out| match Compression::from_extension(&extension) {
        Some(compression) => compression.pack(out, write),
        None => write(out),
    })
}
