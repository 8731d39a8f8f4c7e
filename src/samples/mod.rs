//! Seeded sample models and photographs, for `inface generate`, the tests and the benchmarks.
//!
//! Not part of the stable interface: what a seed gives may change in any release.

mod grids;
mod matching;
mod noise;
mod protein;
#[cfg(feature = "montage")]
mod scene;

pub use grids::{potts, spin_glass, stereo};
pub use matching::matching;
pub use protein::{protein, protein_design};
#[cfg(feature = "montage")]
pub use scene::{Scene, scene};

/// Four decimals, as real files have; this also keeps text files short.
fn rounded(cost: f64) -> f64 {
    (cost * 1e4).round() / 1e4 + 0.0
}
