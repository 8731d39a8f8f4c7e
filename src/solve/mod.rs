//! The driver: the stages of a run, its best results, and when it ends.

mod checkpoints;
mod clusters;
mod cost_scale;
mod custom;
mod descent;
mod driver;
mod flow;
mod frank_wolfe;
mod memory;
mod messages;
mod plain;
mod planar;
mod presolve;
mod preview;
mod proof;
mod record;
mod seams;
mod search;
mod settings;
mod smoothing;
mod solution;
mod stage;
pub(crate) mod submodel;
mod survey;
mod tables;
mod termination;
mod witness;

pub use checkpoints::{Checkpoints, SeamState, Snapshot};
pub(crate) use custom::run as run_with_subproblems;
pub(crate) use driver::run as run_stages;
pub use memory::memory_estimate;
pub use preview::Preview;
pub(crate) use record::{Observer, Record};
pub use seams::saves_compactly;
pub use settings::{Method, Settings, SolveError, Tightening};
pub use solution::{Progress, Solution, Status};
