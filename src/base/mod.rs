//! What every layer builds on: typed indices, arrays, parallel loops, peers and files.

pub(crate) mod array;
#[cfg(any(feature = "formats", feature = "montage"))]
pub(crate) mod blocks;
pub(crate) mod budget;
#[cfg(feature = "formats")]
pub(crate) mod checksum;
pub(crate) mod disjoint_sets;
pub(crate) mod erased;
pub(crate) mod ids;
pub(crate) mod memory;
pub(crate) mod momentum;
pub mod output;
pub(crate) mod parallel;
pub(crate) mod peers;
pub(crate) mod profile;
pub(crate) mod step_budget;
