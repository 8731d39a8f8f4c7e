//! The stage that solves the binary parts of a model by maximum flow.

use std::ops::ControlFlow;

use super::record::Record;
use super::settings::{Method, SolveError};
use super::solution::Status;
use super::stage::{Dual, Next, Origin, Stage, State};
use super::witness::Source;
use crate::base::memory::MemoryEstimate;
use crate::flow::BinaryParts;
use crate::labelling;

/// Ends the run if the whole model is binary. Else message passing starts from the flows.
pub(super) struct MaximumFlow;

impl Stage for MaximumFlow {
    fn name(&self) -> &'static str {
        "maximum flow"
    }

    fn is_due(&self, record: &Record<'_>, state: &State<'_>) -> bool {
        record.settings.method == Method::Auto && !state.needs_factor_graph(record)
    }

    fn memory(&self, record: &Record<'_>, _: &State<'_>) -> MemoryEstimate {
        /// Its arcs, and its share of the nodes and the multipliers.
        const EDGE: usize = 48;
        let model = record.model;
        let is_binary = model.unaries().len() <= 2 * model.variable_count();
        let edges = if is_binary { model.edge_count() } else { 0 };
        MemoryEstimate::hot(EDGE * edges)
    }

    fn run<'m>(&self, record: &mut Record<'m>, state: &mut State<'m>) -> Result<Next, SolveError> {
        let tighten = record.settings.tighten.is_some();
        // Tightening needs the plain LP's bound for its report, whatever the edges.
        let find = || BinaryParts::find(record.model, &record.adjacency, &state.unary, tighten);
        let Some(mut parts) = record.profile.time("binary parts", find) else {
            return Ok(Next::Continue);
        };
        if !parts.is_complete() && state.dual.multipliers().is_some() {
            return Ok(Next::Continue);
        }
        if let ControlFlow::Break(status) = augment(record, &mut parts, tighten) {
            if !parts.is_complete() {
                offer_cut(record, &parts, tighten);
            }
            return Ok(Next::End(status));
        }
        record.estimate = None;
        let multipliers = record.profile.time("multipliers", || parts.multipliers());
        state.dual = Dual::Multipliers(multipliers, Origin::MaximumFlow);
        Ok(Next::Continue)
    }
}

/// Until the flow is maximal or the run ends.
fn augment(
    record: &mut Record<'_>,
    parts: &mut BinaryParts<'_>,
    tighten: bool,
) -> ControlFlow<Status> {
    record.work += record.profile.time("first flow", || {
        parts.build(&record.adjacency, &record.budget)
    });
    loop {
        // Augment for a while. Any flow gives a bound.
        record.work += record
            .profile
            .time("augmenting paths", || parts.augment(&record.budget));
        if let Some(bound) = record.profile.time("flow bound", || parts.bound()) {
            record.offer_bound(bound, Source::Built(&|| parts.multipliers()));
        }

        // Its cut gives a labelling.
        if parts.is_complete() || parts.is_solved() {
            offer_cut(record, parts, tighten);
        }

        // A flow on part of the model ends without a report: message passing goes on from it.
        if parts.is_solved() && !parts.is_complete() {
            return ControlFlow::Continue(());
        }
        record.iteration()?;
        if parts.is_solved() {
            return ControlFlow::Continue(());
        }
    }
}

fn offer_cut(record: &mut Record<'_>, parts: &BinaryParts<'_>, tighten: bool) {
    let marginals = record.profile.time("rounding", || parts.marginals());
    if marginals.fractional.is_empty() {
        return record.offer_labels(marginals.labels);
    }
    // Ties leave variables at one half too, and there the first labels are as good as any.
    record.offer_labels(marginals.labels.clone());
    let round = || labelling::round(record.model, &record.adjacency, &marginals);
    let labels = record.profile.time("rounding", round);
    record.offer_labels(labels);
    if parts.is_complete() && !tighten {
        record.offer_point(&marginals);
        record.estimate = Some(marginals);
    }
}
