//! The library's entry points: each checks its settings, starts the threads and runs the solver.

#[cfg(feature = "_fuzzing")]
pub mod fuzzing;
pub mod subproblems;

use std::ops::ControlFlow;
use std::panic::{self, AssertUnwindSafe};

use crate::base::parallel;
use crate::exact;
use crate::model::Model;
use crate::solve::{self, Checkpoints, Preview, Progress, Record, Settings, Solution, SolveError};

/// Finds a labelling and a lower bound.
///
/// # Errors
/// If a setting is invalid.
pub fn solve(model: &Model, settings: &Settings) -> Result<Solution, SolveError> {
    solve_observed(model, settings, |_| ControlFlow::Continue(()))
}

/// [`solve`], calling `observer` at every iteration and once more with the final bounds.
/// It can stop the run, which then ends as [`Status::Interrupted`](crate::Status::Interrupted).
///
/// # Errors
/// If a setting is invalid.
pub fn solve_observed(
    model: &Model,
    settings: &Settings,
    observer: impl FnMut(&Progress) -> ControlFlow<()> + Send,
) -> Result<Solution, SolveError> {
    solve_saving(model, settings, observer, None, None)
}

/// [`solve_observed`] with checkpoints and a preview, for the command line.
#[doc(hidden)]
pub fn solve_saving(
    model: &Model,
    settings: &Settings,
    mut observer: impl FnMut(&Progress) -> ControlFlow<()> + Send,
    checkpoints: Option<Checkpoints<'_>>,
    preview: Option<Preview<'_>>,
) -> Result<Solution, SolveError> {
    settings.check(model)?;
    let mut observer = |progress: &Progress| match model.is_stale() {
        true => ControlFlow::Break(()),
        false => observer(progress),
    };
    on_threads(model, settings, || {
        if settings.exact {
            return exact::run(model, settings, &mut observer, checkpoints, preview);
        }
        let mut record = Record::new(model, settings, &mut observer, checkpoints)?;
        record.preview = preview;
        let status = solve::run_stages(&mut record)?;
        record.finish(status)
    })
}

fn on_threads(
    model: &Model,
    settings: &Settings,
    run: impl FnOnce() -> Result<Solution, SolveError> + Send,
) -> Result<Solution, SolveError> {
    let checked = || match panic::catch_unwind(AssertUnwindSafe(run)) {
        Ok(_) if model.peers().any(model.is_stale()) => Err(SolveError::ModelChanged),
        Ok(result) => result,
        // Costs that change can break what was checked when they were loaded.
        Err(_) if model.is_stale() => Err(SolveError::ModelChanged),
        Err(cause) => panic::resume_unwind(cause),
    };
    parallel::on_pool(settings.threads, checked)
        .map_err(|error| SolveError::Threads(error.to_string()))?
}
