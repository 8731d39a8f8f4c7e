//! Search on a *network*: a small model with dense tables of whole costs. A plain run asks it for
//! labellings, and `--exact` for bounds too.

pub(crate) mod branch;
pub(crate) mod buckets;
mod component;
pub(crate) mod effort;
pub(crate) mod improve;
pub(crate) mod network;
pub(crate) mod problem;
pub(crate) mod reduce;

/// Tests and fuzz targets have tiny limits, so that models within reach of brute force exceed them.
pub(crate) const TINY_LIMITS: bool = cfg!(any(test, feature = "_fuzzing"));
