//! The stage before any bound.

use std::borrow::Cow;
use std::ops::ControlFlow;

use super::record::Record;
use super::settings::SolveError;
use super::solution::Status;
use super::stage::{Next, Stage, State};
use crate::base::memory::MemoryEstimate;
use crate::presolve::{Unsupported, supported_unaries_within};

pub(super) struct Presolve;

impl Stage for Presolve {
    fn name(&self) -> &'static str {
        "presolve"
    }

    fn is_due(&self, _: &Record<'_>, _: &State<'_>) -> bool {
        true
    }

    fn memory(&self, record: &Record<'_>, _: &State<'_>) -> MemoryEstimate {
        // Only forbidden tuples make it copy the unary costs.
        let copies = usize::from(record.model.forbids_tuples());
        MemoryEstimate::hot(copies * size_of_val(record.model.unaries()))
    }

    fn run<'m>(&self, record: &mut Record<'m>, state: &mut State<'m>) -> Result<Next, SolveError> {
        Ok(supported_costs(record)
            .map_continue(|unary| state.unary = unary)
            .into())
    }
}

/// The unary costs, infinite for labels that no labelling can have. The record learns the cost that
/// cannot vary.
pub(super) fn supported_costs<'a>(record: &mut Record<'a>) -> ControlFlow<Status, Cow<'a, [f64]>> {
    let supported = record.profile.time("presolve", || {
        let unary = supported_unaries_within(record.model, &record.budget)?;
        record
            .survey
            .find_fixed_cost(record.model, &record.adjacency, &unary);
        Ok(unary)
    });
    match supported {
        Err(Unsupported::Infeasible) => ControlFlow::Break(Status::Infeasible),
        supported => record.unless_cut_short(supported.ok()),
    }
}
