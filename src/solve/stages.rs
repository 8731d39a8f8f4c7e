//! Which stages each method runs.

use std::ops::ControlFlow;

use super::record::Record;
use super::{Method, Status, frank_wolfe, messages, scale};
use crate::engine::{Adaptive, CacheMode, Engine, Published, Start};
use crate::subproblem::Subproblems;
use crate::subproblem::tree::Trees;
use crate::warm;

/// The fixed gamma of the paper's methods, in units of the cost scale.
const PUBLISHED_GAMMA: f64 = 3.0;

pub(super) fn run(record: &mut Record<'_>) -> Status {
    let (model, settings) = (record.model, record.settings);
    let Some(unary) = record.profile.time("presolve", || warm::supported_unaries(model)) else {
        return Status::Infeasible;
    };
    let auto = settings.method == Method::Auto;
    let mut warm_start = None;
    if auto || settings.method == Method::Trws || settings.warm_start.is_some() {
        match messages::run(record, &unary) {
            ControlFlow::Break(status) => return status,
            ControlFlow::Continue(messages) => warm_start = Some(messages),
        }
    }

    let trees = record.profile.time("decomposition", || Trees::new(model, settings.seed));
    let cost_scale = scale::of_model(model, &unary);
    let gamma = cost_scale * if auto { Adaptive::FIRST_GAMMA } else { PUBLISHED_GAMMA };
    let (mode, in_face) = match settings.method {
        Method::Fw => (CacheMode::Recent, false),
        Method::FwConv => (CacheMode::Convex, false),
        Method::FwFace => (CacheMode::Recent, true),
        Method::FwFaceConv | Method::Auto | Method::Trws => (CacheMode::Convex, true),
    };
    let engine = record.profile.time("hand-over", || {
        let prices = match warm_start {
            Some(messages) => messages.into_prices(&trees),
            None => trees.layout().share_equally(&unary),
        };
        let start = Start { prices, labels: &record.labels, common: auto };
        Engine::new(&trees, &unary, start, mode, settings.gamma.unwrap_or(gamma))
    });
    if auto {
        let mut schedule = Adaptive::new(&trees, settings.gamma.is_none());
        frank_wolfe::run(record, engine, &mut schedule, cost_scale)
    } else {
        let mut schedule =
            Published::new(&trees, in_face, settings.seed, settings.schedule_by_clock);
        frank_wolfe::run(record, engine, &mut schedule, cost_scale)
    }
}
