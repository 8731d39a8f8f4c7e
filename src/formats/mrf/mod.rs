//! Our own format: a model's arrays as they lie in memory. docs/formats.md gives the layout.
//!
//! The directory comes last, so that a file is written in one pass.

mod packing;
mod part;
mod read;
mod seams;
mod sections;
mod write;

use bytemuck::{Pod, Zeroable};

pub(crate) use part::{FilePart, read_part};
pub(super) use read::read;
pub(super) use write::write;

use super::error::{Result, refuse};

/// The high bit and the line endings expose a transfer that treated the file as text.
pub(super) const SIGNATURE: [u8; 8] = *b"\x89MRF\r\n\x1a\n";

/// Version 2 adds tagged sections. A model that needs none is written as version 1.
const VERSION: u64 = 2;

/// The name of a section that not every file has.
type Tag = [u8; 8];

/// The sections of the factors.
const SCOPE_ENDS: Tag = *b"scopeend";
const SCOPES: Tag = *b"scopes  ";
const TABLE_OF: Tag = *b"tableof ";
const TABLES: Tag = *b"tables  ";
const TUPLES: Tag = *b"tuples  ";
const COSTS: Tag = *b"costs   ";

/// The sections of a montage that has no tables.
const PRESENT: Tag = *b"present ";
const ALLOWED: Tag = *b"allowed ";
const SEAM_FORM: Tag = *b"seamform";
const SEAM_CODES: Tag = *b"seamcode";

/// A file with any other tag is refused, since it holds a model that we would misread.
const KNOWN_TAGS: &[Tag] = &[
    SCOPE_ENDS, SCOPES, TABLE_OF, TABLES, TUPLES, COSTS, PRESENT, ALLOWED, SEAM_FORM, SEAM_CODES,
];

/// The bytes of the checksum that ends the file.
pub(crate) const TRAILER: usize = 8;

/// Every section, and the directory, starts at a multiple of this many bytes.
const ALIGNMENT: u64 = 64;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Header {
    signature: [u8; 8],
    version: u64,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Section {
    offset: u64,
    /// The bytes it takes in the file.
    size: u64,
    /// The bytes it expands to, or 0 if it is stored as it is.
    unpacked_size: u64,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Tagged {
    tag: Tag,
    section: Section,
}

/// In version 2, the [`Tagged`] entries and their count follow it. Last comes the CRC-32 of all that
/// is before it, as a `u64`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Directory {
    label_start: Section,
    unary: Section,
    ends: Section,
    of_edge: Section,
    pool: Section,
    codes: Section,
    attachment: Section,
    /// The width and height, or zeros for a list of edges.
    grid: [u64; 2],
    constant: f64,
    penalty: f64,
}

fn check_machine() -> Result<()> {
    if cfg!(not(all(
        target_endian = "little",
        target_pointer_width = "64"
    ))) {
        refuse!(".mrf files need a 64-bit little-endian machine; use OpenGM HDF5 instead");
    }
    Ok(())
}
