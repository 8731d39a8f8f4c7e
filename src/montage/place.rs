//! Where a composite lies, for other pictures of the same pixels.

use super::attachment;
use super::labelling::Montage;
use crate::raster::{Metadata, Picture};

/// By default, nowhere.
#[doc(hidden)]
#[derive(Default)]
pub struct Place(Metadata);

impl Place {
    pub fn of(montage: &Montage) -> Self {
        Self::stated_by(&montage.metadata)
    }

    /// That of a saved montage, without unpacking it.
    pub fn of_attachment(bytes: &[u8], width: usize) -> Self {
        attachment::metadata(bytes, width).map_or_else(Self::default, |own| Self::stated_by(&own))
    }

    fn stated_by(metadata: &Metadata) -> Self {
        Self(Metadata {
            sphere_top: None,
            ..metadata.place()
        })
    }

    /// Puts a picture of [`Picture::from_fn`] there.
    pub fn apply(&self, picture: Picture) -> Picture {
        Picture {
            metadata: self.0.clone(),
            ..picture
        }
    }
}
