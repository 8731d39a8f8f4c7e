//! Bounds and labellings for grids that pay for seams, from coarse to fine. docs/seams.md has the
//! method.

mod annealing;
#[cfg(any(test, feature = "_fuzzing"))]
pub(crate) mod audit;
mod band;
mod closing;
mod coarse;
mod exchange;
mod finest;
mod fronts;
mod fusion;
mod layout;
mod level;
mod messages;
mod monitor;
mod packing;
mod parameters;
mod plateaus;
mod point;
mod rounds;
mod schedule;
mod settling;
mod sources;
mod stop;
mod stored;
mod sweeps;
#[cfg(test)]
mod tests;
mod wave;
mod window;
mod wrap;

pub(crate) use exchange::ModelRows;
pub(crate) use messages::GridMessages;
pub(crate) use monitor::{Observer, Standing};
#[cfg(all(test, feature = "formats"))]
pub(crate) use packing::Scale;
pub(crate) use plateaus::{Core, CoreModel};
pub(crate) use point::Point;
pub(crate) use schedule::{Goal, Outcome, Start, memory, run};
pub(crate) use stored::StoredMessages;
