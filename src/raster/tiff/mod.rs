//! TIFF and BigTIFF, with the tags that place a layer in a panorama or on a map.
//!
//! The container is handled here, so that any strip or tile can be decoded or encoded on any
//! thread. docs/pictures.md says why the `tiff` crate does not do it.

mod channels;
mod compression;
mod describe;
mod directory;
pub(crate) mod exif;
mod fields;
mod header;
mod image;
mod lzw;
mod overviews;
mod pages;
mod place;
mod samples;
mod tags;
mod write;

pub(super) use image::{Image, decode};
pub(super) use pages::{open, open_mask};
pub(super) use write::write;
