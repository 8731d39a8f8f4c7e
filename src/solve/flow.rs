//! The stage that solves the binary parts of a model by maximum flow.

use std::ops::ControlFlow;

use super::cost_scale::CostScale;
use super::record::{Origin, Record};
use super::search;
use super::solution::Status;
use super::witness::Source;
use crate::flow::BinaryParts;
use crate::labelling;

/// Ends the run if the whole model is binary. Else message passing starts from the flows.
pub(super) fn run(record: &mut Record<'_>, unary: &[f64]) -> ControlFlow<Status> {
    let tighten = record.settings.tighten.is_some();
    // Tightening needs the plain LP's bound for its report, whatever the edges.
    let find = || BinaryParts::find(record.model, &record.adjacency, unary, tighten);
    let Some(mut parts) = record.profile.time("binary parts", find) else {
        return ControlFlow::Continue(());
    };
    if !parts.is_complete() && record.warm_start.is_some() {
        return ControlFlow::Continue(());
    }
    record.stage = "maximum flow";
    record.work += record
        .profile
        .time("first flow", || parts.build(&record.adjacency));
    let verdict = loop {
        record.work += record.profile.time("augmenting paths", || parts.augment());
        if let Some(bound) = record.profile.time("flow bound", || parts.bound()) {
            record.offer_bound(bound, Source::Built(&|| parts.multipliers()));
        }
        if parts.is_complete() || parts.is_solved() {
            offer_cut(record, &parts, tighten);
        }
        if parts.is_solved() && !parts.is_complete() {
            break ControlFlow::Continue(());
        }
        let verdict = record.iteration();
        if verdict.is_break() || parts.is_solved() {
            break verdict;
        }
    };
    match verdict {
        ControlFlow::Break(status) if parts.is_complete() => {
            drop(parts);
            search::run(record, status, CostScale::of_model(record, unary).get());
            verdict
        }
        ControlFlow::Break(_) => {
            offer_cut(record, &parts, tighten);
            verdict
        }
        ControlFlow::Continue(()) => {
            record.estimate = None;
            record.warm_start_origin = Origin::Flow;
            record.warm_start = Some(record.profile.time("multipliers", || parts.multipliers()));
            verdict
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
