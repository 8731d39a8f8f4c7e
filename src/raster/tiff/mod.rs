//! TIFF and BigTIFF, with the tags that place a layer in a panorama or on a map.
//!
//! Crates do the compression, but for LZW. The container is handled here, so that any strip or tile can be
//! decoded or encoded on any thread.

mod compression;
mod directory;
mod header;
mod image;
mod lzw;
mod samples;
mod tags;
mod write;

pub(super) use directory::exif_orientation;
pub(super) use header::open;
pub(super) use image::Image;
pub(super) use write::write;
