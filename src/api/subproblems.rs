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

use std::ops::ControlFlow;

use super::on_threads;
use crate::model::Model;
use crate::solve::{Progress, Record, Settings, Solution, SolveError, run_with_subproblems};
use crate::subproblem::guard;
pub use crate::subproblem::{
    AnySubproblem, Faces, PerfectMatching, Prices, Subproblem, SubproblemError, Support, check,
};

/// Minimises the model's energy plus the costs of `subproblems`.
///
/// The energy of the result includes those costs, and its only upper bound on the relaxation is that
/// energy. So a relaxation that is solved but not tight ends as
/// [`Status::Converged`](crate::Status::Converged).
///
/// # Errors
/// If a subproblem breaks the contract of [`Subproblem`], or a setting is invalid or needs a model
/// alone: [`Method::Trws`](crate::Method::Trws), tightening and multipliers. The model must be
/// pairwise.
pub fn solve(
    model: &Model,
    subproblems: &[&dyn AnySubproblem],
    settings: &Settings,
) -> Result<Solution, SolveError> {
    solve_observed(model, subproblems, settings, |_| ControlFlow::Continue(()))
}

/// [`solve`], with an observer as in [`inface::solve_observed`](crate::solve_observed).
///
/// # Errors
/// As for [`solve`].
pub fn solve_observed(
    model: &Model,
    subproblems: &[&dyn AnySubproblem],
    settings: &Settings,
    mut observer: impl FnMut(&Progress) -> ControlFlow<()> + Send,
) -> Result<Solution, SolveError> {
    if settings.tighten.is_some() {
        return Err(SolveError::Incompatible(
            "tightening takes no other subproblems".to_owned(),
        ));
    }
    if model.has_factors() {
        let reason =
            "other subproblems need a pairwise model; give its larger factors as subproblems too";
        return Err(SolveError::Incompatible(reason.to_owned()));
    }
    settings.check_extensible("other subproblems")?;
    let given = model;
    let model = given.tables().map_err(|cause| {
        SolveError::Incompatible(format!("{cause}, which other subproblems need"))
    })?;
    settings.check(model)?;
    let (mut taken, mut largest_costs) = (vec![false; model.variable_count()], 0.0);
    for (index, &subproblem) in subproblems.iter().enumerate() {
        largest_costs += guard::variables(subproblem, &mut taken)
            .and_then(|()| guard::largest_cost(subproblem))
            .map_err(|reason| SubproblemError::of(index, subproblem.name(), reason))?;
    }
    on_threads(given, settings, &mut observer, |observer| {
        let mut record = Record::new(model, settings, observer, None)?;
        let status = run_with_subproblems(&mut record, subproblems, largest_costs)?;
        record.finish(status)
    })
}
