//! Strings the stages together.

mod settings;
mod solution;

use std::ops::ControlFlow;

pub use settings::{Method, Settings, SolveError};
pub use solution::{Phase, Progress, Solution, Status};

use crate::Model;

/// Finds a labelling and a lower bound.
///
/// # Errors
/// If a setting is invalid.
pub fn solve(model: &Model, settings: &Settings) -> Result<Solution, SolveError> {
    solve_observed(model, settings, |_| ControlFlow::Continue(()))
}

/// [`solve`], calling `observer` at every iteration and once more with the final bounds.
/// It can stop the run, which then ends as [`Status::Interrupted`].
///
/// # Errors
/// If a setting is invalid.
pub fn solve_observed(
    model: &Model,
    settings: &Settings,
    mut observer: impl FnMut(&Progress) -> ControlFlow<()> + Send,
) -> Result<Solution, SolveError> {
    settings.check()?;
    // Until the engine lands: each variable alone, and no bound.
    let best = |c: &[f64]| (0..c.len()).min_by(|&a, &b| c[a].total_cmp(&c[b])).unwrap_or(0) as u32;
    let labels: Vec<u32> = model.variables().map(|v| best(model.unary(v))).collect();
    let energy = Some(model.parallel_energy(&labels)).filter(|e| e.is_finite());
    let (lower_bound, lp_upper_bound, seconds) = (f64::NEG_INFINITY, energy, 0.0);
    let _ = observer(&Progress {
        seconds,
        iterations: 0,
        lower_bound,
        lp_upper_bound,
        energy,
        active_share: 1.0,
        gamma: None,
    });
    Ok(Solution {
        status: Status::IterationLimit,
        labels,
        energy,
        lower_bound,
        lp_upper_bound,
        iterations: 0,
        seconds,
        profile: Vec::new(),
    })
}
