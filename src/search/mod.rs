//! Search on a *network*: a small model with dense tables of whole costs. A plain run asks it for
//! labellings, and `--exact` for bounds too.
//!
//! [`extent`] cuts a network out of a model, [`reduce`] shrinks it, and `component` shares the work
//! on what is left among [`branch`], [`buckets`] and [`improve`].

pub(crate) mod branch;
pub(crate) mod buckets;
mod component;
pub(crate) mod effort;
pub(crate) mod extent;
pub(crate) mod extent_search;
pub(crate) mod improve;
pub(crate) mod network;
mod network_search;
pub(crate) mod reduce;

pub(crate) use self::component::Aim;
pub(crate) use self::network_search::Resolution;

/// Tests and fuzz targets have tiny limits, so that models within reach of brute force exceed them.
pub(crate) const TINY_LIMITS: bool = cfg!(any(test, feature = "_fuzzing"));
