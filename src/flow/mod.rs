//! Maximum flow, which solves the LP exactly where every variable has two labels.
//!
//! There, many labellings can be nearly equally good, and messages and prices only diffuse across
//! them. A flow crosses any distance in one step.

pub(crate) mod network;
mod parts;
mod planar;
mod roof;

pub(crate) use parts::BinaryParts;
pub(crate) use roof::Roof;
