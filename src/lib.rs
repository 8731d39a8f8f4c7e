//! MAP inference in Markov random fields: a good labelling, and a proof of how good.
//!
//! ```
//! use inface::{ModelBuilder, Settings, Status, Term};
//!
//! let mut builder = ModelBuilder::new();
//! let left = builder.add_variable(&[0.0, 2.0])?;
//! let right = builder.add_variable(&[3.0, 0.0])?;
//! builder.add_term(left, right, Term::Potts { same: 0.0, different: 1.0 })?;
//! let solution = inface::solve(&builder.build()?, &Settings::default())?;
//! assert_eq!(solution.status, Status::Optimal);
//! assert_eq!((solution.labels, solution.energy), (vec![0, 1], Some(1.0)));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! Build a [`Model`] with a [`ModelBuilder`], and [`solve`] it for a [`Solution`]. Costs are `f64`,
//! their sum is minimised, and infinity forbids. [`solve_observed`] watches a run and can stop it.
//!
//! The feature `formats` adds the modules `formats` and `certificate`, and `montage` the module
//! of that name. `cli` is the `inface` program. All three are on by default.

#![deny(unsafe_code)]

mod api;
mod base;
#[cfg(feature = "formats")]
pub mod certificate;
#[cfg(feature = "formats")]
#[doc(hidden)]
pub mod distributed;
mod engine;
mod exact;
mod flow;
#[cfg(feature = "formats")]
pub mod formats;
#[allow(unsafe_code)]
#[doc(hidden)]
#[path = "../kernels/src/mod.rs"]
pub mod kernels;
mod labelling;
mod messages;
mod model;
#[cfg(feature = "montage")]
pub mod montage;
mod presolve;
#[cfg(feature = "montage")]
mod raster;
mod relaxation;
#[doc(hidden)]
pub mod samples;
mod seams;
mod search;
mod solve;
mod submodel;
mod subproblem;
#[cfg(test)]
mod tests;
mod tighten;

#[cfg(feature = "_fuzzing")]
#[doc(hidden)]
pub use api::fuzzing;
#[doc(hidden)]
pub use api::solve_saving;
pub use api::{solve, solve_observed, subproblems};
#[cfg(feature = "formats")]
#[doc(hidden)]
pub use base::array::mapping::report_truncated_files;
pub use base::budget::Interrupt;
pub use base::memory::{Allocator, use_scratch};
#[doc(hidden)]
pub use base::memory::{
    MemoryEstimate, MemoryWatch, Shortage, Spill, free_memory, has_spilled, reserve, set_spill,
};
#[doc(hidden)]
pub use base::output;
pub use base::profile::Phase;

pub use engine::Marginals;
pub use model::{Factor, Model, ModelBuilder, ModelError, Summary, TableId, Term};
pub use relaxation::Multipliers;
#[doc(hidden)]
pub use solve::{Checkpoints, Preview, SeamState, Snapshot, memory_estimate, saves_compactly};
pub use solve::{Method, Progress, Settings, Solution, SolveError, Status, Tightening};
