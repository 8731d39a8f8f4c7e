//! Proves the best labelling: the LP first, and then tightening and search side by side.
//!
//! The relaxations run in [`crate::solve`], which calls back at every iteration. The search then
//! takes its share of the work, by what each of the two has lately taken off the gap.

#[cfg(any(test, feature = "_fuzzing"))]
pub(crate) mod audit;
mod cores;
mod montage;
mod prover;
mod turns;

use std::ops::ControlFlow;
use std::sync::Mutex;

use self::prover::Prover;
use self::turns::{BesideLp, BesideTightening};
use crate::base::parallel::lock;
use crate::engine::Marginals;
use crate::model::Model;
use crate::solve::{
    self, Checkpoints, Observer, Preview, Progress, Record, Settings, Solution, SolveError, Status,
    Tightening,
};
use crate::subproblem::{Faces, Work};

/// Runs on the current thread pool.
pub(crate) fn run(
    model: &Model,
    settings: &Settings,
    observer: Observer<'_>,
    checkpoints: Option<Checkpoints<'_>>,
    preview: Option<Preview<'_>>,
) -> Result<(Solution, Progress), SolveError> {
    let plain = Settings {
        keep_multipliers: true,
        tighten: None,
        ..settings.clone()
    };
    let beside_lp = Mutex::new(Some(BesideLp::new(model)));
    let mut observer = |record: &mut Record<'_>| {
        observer(record)?;
        match &mut *lock(&beside_lp) {
            Some(beside_lp) => beside_lp.turn(record),
            None => ControlFlow::Continue(()),
        }
    };

    // Solve the LP, with the search beside it.
    let mut record = Record::new(model, &plain, &mut observer, checkpoints)?;
    record.preview = preview;
    let status = solve::run_stages(&mut record)?;

    // Close the gap that it leaves.
    let mut prover = lock(&beside_lp).take().expect("taken only here").prover;
    let verdict = match record.model.implicit() {
        Some(implicit) if leaves_gap(record.proven().unwrap_or(status)) => {
            montage::run(&mut record, implicit, settings.tighten, prove_core)?
        }
        _ => go_on(&mut record, &mut prover, status, settings.tighten)?,
    };
    drop(prover);
    if !settings.keep_multipliers {
        record.forget_multipliers();
    }
    record.finish(verdict.break_value().unwrap_or(Status::Stalled))
}

/// Whether an LP that ended so has left the rest to the search.
fn leaves_gap(status: Status) -> bool {
    matches!(
        status,
        Status::LpOptimal | Status::Converged | Status::Stalled
    )
}

fn prove_core(
    record: &mut Record<'_>,
    tightening: Option<Tightening>,
) -> Result<ControlFlow<Status>, SolveError> {
    let mut prover = Prover::new(record.model);
    go_on(record, &mut prover, Status::LpOptimal, tightening)
}

/// Everything after the LP, which ended with `status`. Continues if the gap cannot be closed.
fn go_on(
    record: &mut Record<'_>,
    prover: &mut Prover<'_>,
    status: Status,
    tightening: Option<Tightening>,
) -> Result<ControlFlow<Status>, SolveError> {
    record.go_beyond_lp();

    // Find the core, unless the last rounding or search has closed the gap.
    let status = record.proven().unwrap_or(status);
    let is_open = leaves_gap(status);
    let count = record.model.variable_count();
    let is_undecided = |point: &Marginals| 2 * point.fractional.len() > count;
    let undecided = record.estimate.as_ref().is_none_or(is_undecided);
    if is_open {
        prover.use_lp(record, undecided);
    }
    let verdict = turns::publish(record, prover);
    if verdict.is_break() || !is_open {
        return Ok(ControlFlow::Break(verdict.break_value().unwrap_or(status)));
    }

    // Tighten and search in turns.
    if let Some(tightening) = tightening.or_else(|| suitable_tightening(record.model, undecided)) {
        let verdict = BesideTightening::run(record, prover, tightening)?;
        if verdict.is_break() {
            return Ok(verdict);
        }
    }

    // Search alone.
    Ok(search_to_end(record, prover))
}

fn search_to_end(record: &mut Record<'_>, prover: &mut Prover<'_>) -> ControlFlow<Status> {
    while !prover.is_exhausted() {
        turns::search(record, prover, Work::MAX)?;
    }
    match prover.is_short_of_memory() {
        true => ControlFlow::Break(Status::MemoryLimit),
        false => ControlFlow::Continue(()),
    }
}

/// Planar sheets pay on sparse binary models, where few short cycles cover the graph. Clusters
/// pay unless the LP is `undecided` on most variables.
fn suitable_tightening(model: &Model, undecided: bool) -> Option<Tightening> {
    const MOST_EDGES_PER_VARIABLE: usize = 4;
    let binary = !model.has_factors() && model.variables().all(|v| model.labels(v) <= 2);
    let sparse = model.edge_count() <= MOST_EDGES_PER_VARIABLE * model.variable_count();
    let planar = (binary && sparse).then_some(Tightening::Planar(Faces::default()));
    planar.or((!undecided).then_some(Tightening::Clusters))
}
