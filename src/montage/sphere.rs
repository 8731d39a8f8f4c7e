//! A canvas that is an equirectangular sphere, or some rows of one.

use std::f64::consts::PI;

use crate::raster::Metadata;

#[derive(Clone, Copy)]
pub(super) struct Sphere {
    /// The sphere's row at the canvas's top.
    top: usize,
    /// From pole to pole.
    rows: usize,
}

impl Sphere {
    /// `None` if the canvas is no sphere.
    pub(super) fn of(metadata: &Metadata, width: usize) -> Option<Self> {
        Some(Self {
            top: metadata.sphere_top?,
            rows: (width / 2).max(1),
        })
    }

    /// The length of the circle at the top of row `y`, where the equator's is 1. It is 0 at a pole
    /// and beyond.
    pub(super) fn girth(self, y: usize) -> f32 {
        let from_pole = self.top.saturating_add(y).min(self.rows) as f64 / self.rows as f64;
        (PI * from_pole).sin() as f32
    }
}
