//! The library's entry points: each checks its settings, starts the threads and runs the solver.

#[cfg(feature = "_fuzzing")]
pub mod fuzzing;
pub mod subproblems;

use std::ops::ControlFlow;
use std::panic::{self, AssertUnwindSafe};

use crate::base::parallel;
use crate::exact;
use crate::model::Model;
use crate::solve::{
    self, Checkpoints, Observer, Preview, Progress, Record, Settings, Solution, SolveError, Status,
};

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
    on_threads(model, settings, &mut observer, |observer| {
        if settings.exact {
            return exact::run(model, settings, observer, checkpoints, preview);
        }
        let mut record = Record::new(model, settings, observer, checkpoints)?;
        record.preview = preview;
        let status = solve::run_stages(&mut record)?;
        record.finish(status)
    })
}

/// Gives `run` the threads and an observer that stands for the `caller`'s, who hears the end too.
fn on_threads(
    model: &Model,
    settings: &Settings,
    caller: &mut (dyn FnMut(&Progress) -> ControlFlow<()> + Send),
    run: impl FnOnce(Observer<'_>) -> Result<(Solution, Progress), SolveError> + Send,
) -> Result<Solution, SolveError> {
    let mut tell = |progress: &Progress| match model.is_stale() {
        true => ControlFlow::Break(Status::Interrupted),
        false => caller(progress).map_break(|()| Status::Interrupted),
    };
    let run = move || {
        let (solution, last) = run(&mut |record: &mut Record<'_>| tell(&record.progress()))?;
        let _ = tell(&last);
        Ok(solution)
    };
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
