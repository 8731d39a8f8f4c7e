//! Closes the gap that sweeps leave, on plateaus of pixels. docs/plateaus.md has the method.

mod bundles;
mod core;
mod cutout;
mod edges;
mod lifting;
mod normal_form;
mod parameters;
mod partition;
mod patches;
mod pixels;
mod rounds;
mod tiling;
mod wire;

pub(crate) use self::core::{Core, CoreModel};
pub(super) use normal_form::centre;
pub(super) use parameters::{PARAMETERS, Parameters};
pub(super) use patches::bytes;
pub(super) use rounds::{Ending, Plateaus};
