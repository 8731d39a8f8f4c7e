//! Subproblems of your own, solved together with the trees of a model.
//!
//! Implement [`Subproblem`], try it with [`check`], and pass it to [`solve`]. The relaxation that is
//! solved keeps each subproblem's marginals within the convex hull of its atoms.
//!
//! ```
//! use inface::subproblems::{self, Faces, PerfectMatching};
//! use inface::{ModelBuilder, Settings};
//!
//! // The sides of a square: two opposite ones must be chosen.
//! let (mut builder, mut sides) = (ModelBuilder::new(), Vec::new());
//! for (corner, cost) in [1.0, 2.0, 4.0, 2.0].into_iter().enumerate() {
//!     sides.push((builder.add_variable(&[0.0, cost])?, [corner, (corner + 1) % 4]));
//! }
//! let matching = PerfectMatching::new(4, &sides, Faces::default())?;
//! let solution = subproblems::solve(&builder.build()?, &[&matching], &Settings::default())?;
//! assert_eq!((solution.labels, solution.energy), (vec![0, 1, 0, 1], Some(4.0)));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

pub use crate::solve::custom::{solve, solve_observed};
pub use crate::subproblem::{
    AnySubproblem, Faces, PerfectMatching, Prices, Subproblem, SubproblemError, Support, check,
};
