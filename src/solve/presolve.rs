//! The stage before any bound.

use std::borrow::Cow;

use super::record::Record;
use crate::presolve::supported_unaries;

/// The unary costs, infinite for labels that no labelling can have; `None` if there is no labelling.
/// The record learns the cost that cannot vary.
pub(super) fn run<'a>(record: &mut Record<'a>) -> Option<Cow<'a, [f64]>> {
    record.profile.time("presolve", || {
        let unary = supported_unaries(record.model)?;
        record
            .survey
            .find_fixed_cost(record.model, &record.adjacency, &unary);
        Some(unary)
    })
}
