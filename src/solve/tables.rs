//! The stages for a model with factors or clusters, whose subproblems are forests of tables.

use std::ops::ControlFlow;
use std::sync::Arc;

use super::clusters::Stage;
use super::cost_scale::CostScale;
use super::frank_wolfe::{self, Conversion, Exit, FrankWolfe};
use super::record::Record;
use super::settings::{Method, SolveError};
use super::solution::Status;
use super::witness::Source;
use super::{messages, plain, search};
use crate::engine::Start;
use crate::messages::FactorMessages;
use crate::model::clusters::Clusters;
use crate::relaxation::Multipliers;
use crate::subproblem::Decomposition;
use crate::subproblem::table::{FactorGraph, Tables};
use crate::subproblem::tree::Trees;

/// Sweeps after clusters are added. They spread the costs over the new terms at little expense.
const SWEEPS_AFTER_GROWTH: usize = 10;

/// Whether trees cannot solve the model, or cannot go on from its warm start.
pub(super) fn are_needed(record: &Record<'_>) -> bool {
    let has_clusters = |given: &Multipliers| !given.clusters.is_empty();
    record.model.has_factors() || record.warm_start.as_ref().is_some_and(has_clusters)
}

/// Message passing and Frank-Wolfe on the model with the clusters of its warm start, and then with
/// more if the settings ask for them.
pub(super) fn run(record: &mut Record<'_>, unary: &[f64]) -> Result<Status, SolveError> {
    let settings = record.settings;
    let given = record.warm_start.take();
    let clusters = given
        .as_ref()
        .map(|given| given.clusters.clone())
        .unwrap_or_default();
    let graph = record
        .profile
        .time("set-up", || FactorGraph::new(record.model, clusters));
    let linear = graph.extend_unary(unary);
    let is_plain = graph.clusters().is_empty();
    if !is_plain {
        record.go_beyond_lp();
    }

    let mut messages = FactorMessages::new(&graph, &linear, settings.method == Method::Auto);
    if let Some(given) = &given
        && let Some(bound) = messages.start_from(given.offers())
    {
        record.rise = given.rise;
        record.offer_bound(bound, Source::Given(given));
    }
    if (matches!(settings.method, Method::Auto | Method::Trws) || given.is_some())
        && let ControlFlow::Break(status) = messages::pass(record, &mut messages, usize::MAX)
    {
        return Ok(status);
    }

    let scale = CostScale::of_model(record, unary).growing();
    let tables = record
        .profile
        .time("decomposition", || Tables::new(&graph, settings.seed));
    let prices = tables.prices_from(&linear, messages.offers());
    drop(messages);
    let source = |prices: &[f64], bound| Multipliers::from_table_prices(&tables, prices, bound);
    if is_plain && settings.tighten.is_none() {
        return plain::run(record, &tables, Some(&source), prices, &linear, scale);
    }
    let mut course = Course::new(record, unary, scale);
    let first = course.solve(record, &graph, &tables, prices, &source)?;
    course.finish(record, first)
}

/// Tightens the LP of a pairwise model, from the `prices` of its trees.
pub(super) fn tighten_trees(
    record: &mut Record<'_>,
    trees: &Trees<'_>,
    prices: Vec<f64>,
    unary: &[f64],
    scale: CostScale,
) -> Result<Status, SolveError> {
    let model = record.model;
    let source =
        |prices: &[f64], bound| Multipliers::from_prices(model, trees, prices, [bound, 0.0]);
    let mut course = Course::new(record, unary, scale.growing());
    let graph = FactorGraph::new(model, Arc::default());
    let first = course.solve(record, &graph, trees, prices, &source)?;
    course.finish(record, first)
}

/// What passes from one set of clusters to the next.
struct Course<'a> {
    unary: &'a [f64],
    scale: CostScale,
    gamma: f64,
}

/// The end of a stage that found more clusters.
struct Growth {
    reached: Multipliers,
    clusters: Clusters,
}

impl<'a> Course<'a> {
    fn new(record: &Record<'_>, unary: &'a [f64], scale: CostScale) -> Self {
        Self {
            unary,
            gamma: frank_wolfe::first_gamma(record.settings, &scale),
            scale,
        }
    }

    /// Frank-Wolfe on a decomposition of `graph`, until the run ends or more clusters are violated.
    fn solve<P: Decomposition>(
        &mut self,
        record: &mut Record<'_>,
        graph: &FactorGraph<'_>,
        problem: &P,
        prices: Vec<f64>,
        source: Conversion<'_>,
    ) -> Result<ControlFlow<Status, Growth>, SolveError> {
        let (linear, labels) = (
            graph.extend_unary(self.unary),
            graph.extend_labels(&record.labels),
        );
        let settings = record.settings;
        let mut solver = record.profile.time("hand-over", || {
            let start = Start {
                prices,
                labels: &labels,
                common: settings.method == Method::Auto,
            };
            FrankWolfe::new(problem, &linear, start, settings, self.gamma).proving_by(Some(source))
        });
        let mut stage = Stage::new(graph);
        if let Exit::Stopped(status) = solver.run(record, &mut stage, &mut self.scale)? {
            // The clock may have cut the last search for clusters short.
            let unsure = matches!(status, Status::Converged | Status::Stalled);
            let late = unsure && record.budget.is_late();
            return Ok(ControlFlow::Break(if late {
                Status::TimeLimit
            } else {
                status
            }));
        }
        self.gamma = solver.engine.gamma();
        let reached = source(solver.engine.prices(), record.varying_bound());
        Ok(ControlFlow::Continue(Growth {
            reached,
            clusters: stage.grown.expect("violated clusters"),
        }))
    }

    /// Runs stages until one ends the run, and then searches for a labelling.
    fn finish(
        mut self,
        record: &mut Record<'_>,
        mut next: ControlFlow<Status, Growth>,
    ) -> Result<Status, SolveError> {
        loop {
            match next {
                ControlFlow::Continue(growth) => next = self.go_on(record, growth)?,
                ControlFlow::Break(status) => {
                    search::run(record, status, self.scale.get());
                    return Ok(status);
                }
            }
        }
    }

    fn go_on(
        &mut self,
        record: &mut Record<'_>,
        Growth { reached, clusters }: Growth,
    ) -> Result<ControlFlow<Status, Growth>, SolveError> {
        let model = record.model;
        record.go_beyond_lp();
        search::between_stages(record, self.scale.get());
        let (graph, offers) = record.profile.time("clusters", || {
            let graph = FactorGraph::new(model, Arc::new(clusters));
            let coarser = FactorGraph::new(model, reached.clusters.clone());
            let offers = graph.refine_offers(&coarser, &reached.offers());
            (graph, offers)
        });
        let linear = graph.extend_unary(self.unary);
        let mut messages = FactorMessages::new(&graph, &linear, true);
        record
            .profile
            .time("clusters", || messages.start_from(offers));
        if let ControlFlow::Break(status) =
            messages::pass(record, &mut messages, SWEEPS_AFTER_GROWTH)
        {
            return Ok(ControlFlow::Break(status));
        }
        let seed = record.settings.seed;
        let tables = record
            .profile
            .time("decomposition", || Tables::new(&graph, seed));
        let prices = tables.prices_from(&linear, messages.offers());
        drop(messages);
        let source = |prices: &[f64], bound| Multipliers::from_table_prices(&tables, prices, bound);
        self.solve(record, &graph, &tables, prices, &source)
    }
}
