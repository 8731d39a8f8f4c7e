//! The list of stages, and the loop that runs them.

use super::descent::Descent;
use super::flow::MaximumFlow;
use super::messages::MessagePassing;
use super::presolve::Presolve;
use super::record::Record;
use super::seams::Seams;
use super::search;
use super::settings::SolveError;
use super::smoothing::Smoothing;
use super::solution::Status;
use super::stage::{Dual, Next, Stage, State};
use super::tables::Tabulation;
use crate::messages::cheapest_labels;

const STAGES: [&dyn Stage; 8] = [
    &Seams,
    &Tabulation,
    &Presolve,
    &MaximumFlow,
    &MessagePassing,
    &Smoothing,
    // It turns what smoothing leaves into prices, and spreads costs over new clusters.
    &MessagePassing,
    &Descent,
];

/// Runs the stages until one of them ends the run, and then searches for a better labelling.
pub(crate) fn run(record: &mut Record<'_>) -> Result<Status, SolveError> {
    let mut state = State::starting_from(record.settings.warm_start.clone());
    if record.out_of_iterations() {
        record.keep_start(state.dual.multipliers());
        return Ok(Status::IterationLimit);
    }
    let status = run_stages(record, &mut state)?;
    state.dual = Dual::Zero;
    let is_cut_short = matches!(
        status,
        Status::TimeLimit | Status::Interrupted | Status::MemoryLimit
    );
    if is_cut_short && !record.is_labelled() {
        // The budget was spent before anything could be rounded.
        let model = record.model;
        if model.has_tables() {
            record.offer_labels(cheapest_labels(model, model.unaries()));
        } else {
            record.keep_start(None);
        }
    }
    if record.estimate.is_some() {
        let (scale, _) = state.costs(record);
        search::run(record, status, scale.get());
    }
    Ok(status)
}

fn run_stages<'m>(record: &mut Record<'m>, state: &mut State<'m>) -> Result<Status, SolveError> {
    let mut place = 0;
    loop {
        // The last stage is always due, and never continues.
        let stage = STAGES[place];
        let next = match stage.is_due(record, state) {
            true => run_stage(stage, record, state)?,
            false => Next::Continue,
        };
        match next {
            Next::Continue => place += 1,
            Next::StepBack => place -= 1,
            Next::End(status) => return Ok(status),
        }
    }
}

fn run_stage<'m>(
    stage: &dyn Stage,
    record: &mut Record<'m>,
    state: &mut State<'m>,
) -> Result<Next, SolveError> {
    // A run with a result starts nothing new once its time is up.
    if record.has_result()
        && let Some(status) = record.spent_budget()
    {
        return Ok(Next::End(status));
    }

    // Nor does it take memory that is not there.
    let needed = stage.memory(record, state);
    let shortage = record.budget.reserve(needed).err();
    if record.model.peers().any(shortage.is_some()) {
        return match record.has_result() {
            true => Ok(Next::End(Status::MemoryLimit)),
            false => Err(SolveError::OutOfMemory {
                needed: needed.total(),
                free: record.budget.free_memory().unwrap_or(0),
            }),
        };
    }

    record.stage = stage.name();
    stage.run(record, state)
}
