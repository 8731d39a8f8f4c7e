//! The last stage: Frank-Wolfe on the LP, or on a tighter relaxation.

use std::ops::ControlFlow;
use std::sync::Arc;

use super::clusters::ClusterSeparation;
use super::frank_wolfe::{self, Conversion, Exit, FrankWolfe};
use super::plain::Plain;
use super::record::Record;
use super::settings::{Method, Settings, SolveError, Tightening};
use super::sizes::{SITE_BYTES, Sizes};
use super::stage::{Dual, Next, Stage, State};
use super::{planar, search};
use crate::base::budget::Budget;
use crate::base::memory::MemoryEstimate;
use crate::engine::Start;
use crate::model::clusters::Clusters;
use crate::relaxation::Multipliers;
use crate::subproblem::Decomposition;
use crate::subproblem::table::{FactorGraph, Tables};
use crate::subproblem::tree::Trees;

/// What Frank-Wolfe takes with its prices, if about a tenth of the variables stay undecided.
pub(super) fn bytes(sizes: Sizes, settings: &Settings) -> usize {
    /// For each label of each node while nothing is contracted.
    const LIVE_LABEL: usize = 80;
    let live_labels = match settings.method {
        Method::Trws => return 0,
        Method::Auto => 0,
        Method::Fw | Method::FwConv => sizes.prices,
        Method::FwFace | Method::FwFaceConv => 2 * sizes.sites,
    };
    let engine = 8 * sizes.prices + 4 * sizes.labels + SITE_BYTES * sizes.sites;
    engine + LIVE_LABEL * live_labels + sizes.factor_bytes
}

pub(super) struct Descent;

impl Stage for Descent {
    fn name(&self) -> &'static str {
        "Frank-Wolfe"
    }

    fn is_due(&self, _: &Record<'_>, _: &State<'_>) -> bool {
        true
    }

    fn memory(&self, record: &Record<'_>, _: &State<'_>) -> MemoryEstimate {
        // Message passing has left the prices.
        let sizes = Sizes::of(record.model);
        let prices = size_of::<f64>() * sizes.prices;
        MemoryEstimate::hot(bytes(sizes, record.settings).saturating_sub(prices))
    }

    fn run<'m>(&self, record: &mut Record<'m>, state: &mut State<'m>) -> Result<Next, SolveError> {
        let ending = match std::mem::take(&mut state.dual) {
            Dual::Prices(trees, prices) => on_trees(record, state, &trees, prices)?,
            Dual::Offers(graph, offers) => on_factor_graph(record, state, &graph, offers)?,
            _ => unreachable!("message passing leaves prices or offers"),
        };
        Ok(match ending {
            Exit::Stopped(status) => Next::End(status),
            Exit::Violated(growth) => {
                state.dual = grow(record, state, growth);
                Next::StepBack
            }
        })
    }
}

/// Violated clusters were found.
struct Growth {
    reached: Multipliers,
    /// With the earlier ones.
    clusters: Clusters,
}

/// A decomposition with its start.
struct PricedDecomposition<'a, P> {
    decomposition: &'a P,
    prices: Vec<f64>,
    /// Absent for the model's trees, whose prices the record knows.
    conversion: Option<Conversion<'a>>,
}

impl<'a, P: Decomposition> PricedDecomposition<'a, P> {
    fn start(
        self,
        linear: &'a [f64],
        labels: &[u32],
        settings: &Settings,
        budget: &Budget,
        gamma: f64,
    ) -> FrankWolfe<'a, P> {
        let start = Start {
            prices: self.prices,
            labels,
            common: settings.method == Method::Auto,
            budget,
        };
        FrankWolfe::new(self.decomposition, linear, start, settings, gamma)
            .proving_by(self.conversion)
    }
}

fn on_trees(
    record: &mut Record<'_>,
    state: &mut State<'_>,
    trees: &Trees<'_>,
    prices: Vec<f64>,
) -> Result<Exit<Growth>, SolveError> {
    let model = record.model;
    let convert =
        |prices: &[f64], bound| Multipliers::from_prices(model, trees, prices, [bound, 0.0]);
    let problem = |prices, conversion| PricedDecomposition {
        decomposition: trees,
        prices,
        conversion,
    };
    match record.settings.tighten {
        None => solve_lp(record, state, problem(prices, None)),
        Some(Tightening::Clusters) => {
            let graph = FactorGraph::new(model, Arc::default());
            tighten(record, state, &graph, problem(prices, Some(&convert)))
        }
        Some(Tightening::Planar(faces)) => {
            let (scale, unary) = state.costs(record);
            planar::run(record, trees, prices, unary, scale.clone(), faces).map(Exit::Stopped)
        }
    }
}

fn on_factor_graph(
    record: &mut Record<'_>,
    state: &mut State<'_>,
    graph: &FactorGraph<'_>,
    offers: Vec<f64>,
) -> Result<Exit<Growth>, SolveError> {
    let (scale, unary) = state.costs(record);
    scale.allow_growth();
    let decompose = || Tables::within(graph, record.settings.seed, &record.budget);
    let tables = record.profile.time("decomposition", decompose);
    let tables = match record.unless_cut_short(tables) {
        ControlFlow::Continue(tables) => tables,
        ControlFlow::Break(status) => return Ok(Exit::Stopped(status)),
    };
    let prices = tables.prices_from(&graph.extend_unary(unary), &offers);
    drop(offers);
    let convert = |prices: &[f64], bound| Multipliers::from_table_prices(&tables, prices, bound);
    let problem = PricedDecomposition {
        decomposition: &tables,
        prices,
        conversion: Some(&convert),
    };
    if graph.clusters().is_empty() && record.settings.tighten.is_none() {
        solve_lp(record, state, problem)
    } else {
        tighten(record, state, graph, problem)
    }
}

fn solve_lp<P: Decomposition>(
    record: &mut Record<'_>,
    state: &mut State<'_>,
    problem: PricedDecomposition<'_, P>,
) -> Result<Exit<Growth>, SolveError> {
    let (scale, unary) = state.costs(record);
    let gamma = frank_wolfe::first_gamma(record.settings, scale);
    let hand_over = || {
        problem.start(
            unary,
            &record.labels,
            record.settings,
            &record.budget,
            gamma,
        )
    };
    let mut solver = record.profile.time("hand-over", hand_over);
    let status = solver.run_to_end(record, &mut Plain::default(), scale)?;
    Ok(Exit::Stopped(status))
}

/// Frank-Wolfe on a decomposition of `graph`, until the run ends or more clusters are violated.
fn tighten<P: Decomposition>(
    record: &mut Record<'_>,
    state: &mut State<'_>,
    graph: &FactorGraph<'_>,
    problem: PricedDecomposition<'_, P>,
) -> Result<Exit<Growth>, SolveError> {
    let earlier_gamma = state.gamma;
    let (scale, unary) = state.costs(record);
    scale.allow_growth();
    let gamma = earlier_gamma.unwrap_or_else(|| frank_wolfe::first_gamma(record.settings, scale));
    let convert = problem.conversion.expect("clusters need multipliers");
    let linear = graph.extend_unary(unary);
    let labels = graph.extend_labels(&record.labels);
    let hand_over = || problem.start(&linear, &labels, record.settings, &record.budget, gamma);
    let mut solver = record.profile.time("hand-over", hand_over);
    let exit = solver.run(record, &mut ClusterSeparation::new(graph), scale)?;
    state.gamma = Some(solver.engine.gamma());
    Ok(match exit {
        Exit::Stopped(status) => Exit::Stopped(status),
        Exit::Violated(clusters) => Exit::Violated(Growth {
            reached: convert(solver.engine.prices(), record.varying_bound()),
            clusters,
        }),
    })
}

/// Carries the multipliers over to the graph with the new clusters.
fn grow<'m>(record: &mut Record<'m>, state: &mut State<'_>, growth: Growth) -> Dual<'m> {
    let model = record.model;
    record.go_beyond_lp();
    let (scale, _) = state.costs(record);
    search::between_stages(record, scale.get());
    record.profile.time("clusters", || {
        let graph = FactorGraph::new(model, Arc::new(growth.clusters));
        let coarser = FactorGraph::new(model, growth.reached.clusters.clone());
        let offers = graph.refine_offers(&coarser, &growth.reached.offers());
        Dual::Refined(graph, offers)
    })
}
