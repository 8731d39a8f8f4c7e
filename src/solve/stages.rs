//! Which stages each method runs.

use std::ops::ControlFlow;

use super::cost_scale::CostScale;
use super::record::{Origin, Record};
use super::settings::{Method, SolveError, Tightening};
use super::solution::Status;
use super::{flow, memory, messages, plain, planar, presolve, seams, smoothing, tables};
use crate::relaxation::Multipliers;
use crate::subproblem::Decomposition;
use crate::subproblem::tree::Trees;

/// Runs the stages until one of them ends the run.
pub(crate) fn run(record: &mut Record<'_>) -> Result<Status, SolveError> {
    match stages(record) {
        ControlFlow::Break(status) => Ok(status),
        ControlFlow::Continue(ending) => ending,
    }
}

/// The stages before Frank-Wolfe break, and cannot fail.
fn stages(record: &mut Record<'_>) -> ControlFlow<Status, Result<Status, SolveError>> {
    let settings = record.settings;
    if record.out_of_iterations() {
        record.keep_start();
        return ControlFlow::Break(Status::IterationLimit);
    }
    let posed = record.model;
    seams::run(record, &|| memory::has_room_for_tables(posed, settings))?;
    let model = record.model;
    let Some(unary) = presolve::run(record) else {
        return ControlFlow::Break(Status::Infeasible);
    };
    if tables::are_needed(record) {
        return ControlFlow::Continue(tables::run(record, &unary));
    }
    if settings.method == Method::Auto {
        flow::run(record, &unary)?;
    }
    let (mut trees, mut prices) = first_prices(record, &unary)?;
    let scale = CostScale::of_model(record, &unary);
    if smoothing::is_due(record) {
        let bound = record.lower - model.constant();
        let start = Multipliers::from_prices(model, &trees, &prices, [bound, record.rise]);
        let best = smoothing::run(record, &unary, start, scale.get())?;
        record.warm_start = Some(Multipliers {
            rise: record.rise,
            ..best
        });
        record.warm_start_origin = Origin::Smoothing;
        (trees, prices) = first_prices(record, &unary)?;
    }
    ControlFlow::Continue(match settings.tighten {
        None => plain::run(record, &trees, None, prices, &unary, scale),
        Some(Tightening::Clusters) => tables::tighten_trees(record, &trees, prices, &unary, scale),
        Some(Tightening::Planar(faces)) => {
            planar::run(record, &trees, prices, &unary, scale, faces)
        }
    })
}

/// The trees, with the prices that message passing leaves if it runs.
fn first_prices<'a, 'r: 'a>(
    record: &mut Record<'r>,
    unary: &'a [f64],
) -> ControlFlow<Status, (Trees<'a>, Vec<f64>)> {
    let (model, settings) = (record.model, record.settings);
    let passes =
        matches!(settings.method, Method::Auto | Method::Trws) || record.warm_start.is_some();
    let messages = if passes {
        Some(messages::run(record, unary)?)
    } else {
        None
    };
    ControlFlow::Continue(record.profile.time("decomposition", || match messages {
        Some(messages) => messages.into_prices(settings.seed),
        None => {
            let trees = Trees::new(model, settings.seed);
            let prices = trees.layout().share_equally(unary);
            (trees, prices)
        }
    }))
}
