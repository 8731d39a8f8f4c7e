//! The stage before any bound.

use std::borrow::Cow;

use super::record::Record;
use super::settings::SolveError;
use super::solution::Status;
use super::stage::{Next, Stage, State};
use crate::base::memory::MemoryEstimate;
use crate::presolve::supported_unaries;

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
        let Some(unary) = supported_costs(record) else {
            return Ok(Next::End(Status::Infeasible));
        };
        state.unary = unary;
        Ok(Next::Continue)
    }
}

/// The unary costs, infinite for labels that no labelling can have; `None` if there is no labelling.
/// The record learns the cost that cannot vary.
pub(super) fn supported_costs<'a>(record: &mut Record<'a>) -> Option<Cow<'a, [f64]>> {
    record.profile.time("presolve", || {
        let unary = supported_unaries(record.model)?;
        record
            .survey
            .find_fixed_cost(record.model, &record.adjacency, &unary);
        Some(unary)
    })
}
