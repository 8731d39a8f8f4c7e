//! Message passing, to a fixed point or until Frank-Wolfe should take over.

use std::ops::ControlFlow;

use super::record::Record;
use super::settings::{Method, Settings, SolveError};
use super::sizes::Sizes;
use super::smoothing;
use super::solution::Status;
use super::stage::{Dual, Next, Origin, Stage, State};
use super::witness::Source;
use crate::base::budget::Budget;
use crate::base::memory::MemoryEstimate;
use crate::labelling;
use crate::messages::{self, FactorMessages, Messages};
use crate::model::{Adjacency, Model};
use crate::relaxation::{Moved, Multipliers};
use crate::subproblem::table::FactorGraph;
use crate::subproblem::tree::Trees;
use crate::subproblem::{Decomposition, Work};

struct Parameters {
    /// `auto` hands over once its recent sweeps move the bound by this share of its whole rise.
    /// Frank-Wolfe is cheap only if few variables are still undecided, so it pays to wait.
    hand_over_share: f64,
    /// Sweeps that move the bound by this share of its varying part have reached a fixed point.
    fixed_point: f64,
    /// Rounding costs about one sweep, so it comes once in so many.
    round_every: usize,
    /// The recent sweeps are one in so many, but at least `least_recent`: one alone may pause.
    recent_share: usize,
    least_recent: usize,
    /// From so many sweeps on, half of them outlast any swing of the momentum.
    many_sweeps: usize,
    /// The seam stage counts as the work of so many sweeps, which is about the time that it takes.
    /// The search for a labelling gets its share of that too.
    sweeps_of_seams: Work,
    /// Sweeps after clusters are added. They spread the costs over the new terms at little expense.
    sweeps_after_growth: usize,
}

const PARAMETERS: Parameters = Parameters {
    hand_over_share: 2e-3,
    fixed_point: 1e-10,
    round_every: 10,
    recent_share: 5,
    least_recent: 4,
    many_sweeps: 40,
    sweeps_of_seams: 30,
    sweeps_after_growth: 10,
};

/// A state of message passing.
trait Sweeps {
    /// Does a sweep, offers its bound, and returns that. `None` if the budget cut it short.
    fn sweep_for(&mut self, record: &mut Record<'_>) -> Option<f64>;

    fn work_of_sweep(&self, model: &Model) -> Work;

    fn labelling(&mut self, model: &Model, adjacency: &Adjacency, budget: &Budget) -> Vec<u32>;
}

impl Sweeps for Messages<'_> {
    fn sweep_for(&mut self, record: &mut Record<'_>) -> Option<f64> {
        let bound = record
            .profile
            .time("message passing", || self.sweep(&record.budget))?;
        record.offer_bound(bound, Source::Messages(self.state()));
        Some(bound)
    }

    fn work_of_sweep(&self, model: &Model) -> Work {
        sweep_work(model)
    }

    fn labelling(&mut self, _: &Model, _: &Adjacency, budget: &Budget) -> Vec<u32> {
        self.round(budget)
    }
}

impl Sweeps for FactorMessages<'_> {
    fn sweep_for(&mut self, record: &mut Record<'_>) -> Option<f64> {
        let bound = record
            .profile
            .time("message passing", || self.sweep(&record.budget))?;
        let build = || Multipliers::from_offers(self.graph(), self.offers());
        record.offer_bound(bound, Source::Built(&build));
        Some(bound)
    }

    fn work_of_sweep(&self, _: &Model) -> Work {
        self.sweep_work()
    }

    fn labelling(&mut self, model: &Model, adjacency: &Adjacency, budget: &Budget) -> Vec<u32> {
        labelling::repair(model, adjacency, self.round(budget))
    }
}

/// Leaves prices or offers for Frank-Wolfe.
pub(super) struct MessagePassing;

/// What message passing takes, with the prices that it leaves and the multipliers that are kept.
pub(super) fn bytes(sizes: Sizes, settings: &Settings) -> usize {
    let passing = match settings.method {
        Method::Trws => 4 * sizes.messages,
        Method::Auto => 8 * sizes.messages,
        _ => 8 * sizes.prices,
    };
    let kept = match settings.keep_multipliers || settings.exact {
        true => 16 * sizes.prices + 8 * sizes.sites,
        false => 0,
    };
    passing + kept + 16 * sizes.variables + sizes.factor_bytes
}

impl Stage for MessagePassing {
    fn name(&self) -> &'static str {
        "messages"
    }

    fn is_due(&self, _: &Record<'_>, state: &State<'_>) -> bool {
        !matches!(state.dual, Dual::Prices(..) | Dual::Offers(..))
    }

    fn memory(&self, record: &Record<'_>, _: &State<'_>) -> MemoryEstimate {
        MemoryEstimate::hot(bytes(Sizes::of(record.model), record.settings))
    }

    fn run<'m>(&self, record: &mut Record<'m>, state: &mut State<'m>) -> Result<Next, SolveError> {
        let needs_factor_graph = state.needs_factor_graph(record);
        let unary = &state.unary;
        let verdict = match std::mem::take(&mut state.dual) {
            Dual::Refined(graph, offers) => on_new_clusters(record, unary, graph, offers),
            start if needs_factor_graph => on_factor_graph(record, unary, start.multipliers()),
            start => on_edges(record, unary, start),
        };
        Ok(verdict.map_continue(|dual| state.dual = dual).into())
    }
}

/// The paper's methods start without message passing, unless they must turn multipliers into prices.
fn is_wanted(record: &Record<'_>, given: Option<&Multipliers>) -> bool {
    matches!(record.settings.method, Method::Auto | Method::Trws) || given.is_some()
}

fn on_edges<'m>(
    record: &mut Record<'m>,
    unary: &[f64],
    start: Dual<'_>,
) -> ControlFlow<Status, Dual<'m>> {
    let model = record.model;
    let seed = record.settings.seed;
    if !is_wanted(record, start.multipliers()) {
        let trees = record.profile.time("decomposition", || {
            Trees::within(model, seed, &record.budget)
        });
        let trees = record.unless_cut_short(trees)?;
        let prices = trees.layout().share_equally(unary);
        return ControlFlow::Continue(Dual::Prices(trees, prices));
    }
    let is_accelerated = record.settings.method == Method::Auto;
    let set_up = || Messages::new(model, unary, &record.adjacency, is_accelerated);
    let mut messages = record.profile.time("set-up", set_up);
    let mut most_sweeps = usize::MAX;
    if let Dual::Multipliers(given, origin) = start {
        resume(record, &mut messages, &given, origin);
        if origin == Origin::Seams {
            record.work += PARAMETERS.sweeps_of_seams * sweep_work(model);
        }
        if matches!(origin, Origin::Seams | Origin::Smoothing) {
            // Turning multipliers into prices takes one sweep.
            most_sweeps = 1;
        }
    }
    pass(record, &mut messages, most_sweeps)?;
    let decomposed = record.profile.time("decomposition", || {
        messages.into_prices(model, seed, &record.budget)
    });
    let (trees, prices) = record.unless_cut_short(decomposed)?;
    ControlFlow::Continue(Dual::Prices(trees, prices))
}

/// On the model with the clusters of the `given` multipliers.
fn on_factor_graph<'m>(
    record: &mut Record<'m>,
    unary: &[f64],
    given: Option<&Multipliers>,
) -> ControlFlow<Status, Dual<'m>> {
    let model = record.model;
    let clusters = given
        .map(|given| given.clusters.clone())
        .unwrap_or_default();
    let graph = record
        .profile
        .time("set-up", || FactorGraph::new(model, clusters));
    if !graph.clusters().is_empty() {
        record.go_beyond_lp();
    }
    let linear = graph.extend_unary(unary);
    let mut messages = FactorMessages::new(&graph, &linear, record.settings.method == Method::Auto);
    if let Some(given) = given
        && let Some(bound) = messages.start_from(given.offers(), &record.budget)
    {
        record.rise = given.rise;
        record.offer_bound(bound, Source::Given(given));
    }
    if is_wanted(record, given) {
        pass(record, &mut messages, usize::MAX)?;
    }
    let offers = messages.into_offers();
    ControlFlow::Continue(Dual::Offers(graph, offers))
}

fn on_new_clusters<'m>(
    record: &mut Record<'_>,
    unary: &[f64],
    graph: FactorGraph<'m>,
    offers: Vec<f64>,
) -> ControlFlow<Status, Dual<'m>> {
    let linear = graph.extend_unary(unary);
    let mut messages = FactorMessages::new(&graph, &linear, true);
    record
        .profile
        .time("clusters", || messages.start_from(offers, &record.budget));
    pass(record, &mut messages, PARAMETERS.sweeps_after_growth)?;
    let offers = messages.into_offers();
    ControlFlow::Continue(Dual::Offers(graph, offers))
}

/// Sweeps until the run ends or Frank-Wolfe should take over, which it does after `most_sweeps`.
fn pass<M: Sweeps>(
    record: &mut Record<'_>,
    messages: &mut M,
    most_sweeps: usize,
) -> ControlFlow<Status> {
    let auto = record.settings.method == Method::Auto;
    let alone = record.settings.method == Method::Trws;
    let mut bounds = Vec::new();
    let earlier_rise = record.rise;
    let sweep_work = messages.work_of_sweep(record.model);
    loop {
        // Sweep.
        let Some(bound) = messages.sweep_for(record) else {
            round(record, messages);
            return record.unless_cut_short(None);
        };
        record.work += sweep_work;
        bounds.push(bound);
        record.rise = earlier_rise + rise(&bounds);

        // See whether the bound still moves.
        let negligible = PARAMETERS.fixed_point * record.varying_bound().min(bound.abs())
            + if auto {
                PARAMETERS.hand_over_share * record.rise
            } else {
                0.0
            };
        // The paper's methods come here only to turn a warm start into prices.
        let changes = [recent_change(&bounds), late_gain(&bounds)];
        let done = !(auto || alone)
            || bounds.len() == most_sweeps
            || changes.iter().flatten().any(|&change| change <= negligible);

        // Round now and then.
        let rounded =
            done || bounds.len() == 2 || bounds.len().is_multiple_of(PARAMETERS.round_every);
        if rounded {
            round(record, messages);
        }

        // End the run, hand over, or go on.
        let done = done || (bounds.len() == PARAMETERS.round_every && smoothing::is_wanted(record));
        match record.iteration() {
            ControlFlow::Break(status) => {
                if !rounded {
                    round(record, messages);
                }
                return ControlFlow::Break(status);
            }
            ControlFlow::Continue(()) if done && !alone => return ControlFlow::Continue(()),
            ControlFlow::Continue(()) if done => return ControlFlow::Break(Status::Stalled),
            ControlFlow::Continue(()) => {}
        }
    }
}

fn round<M: Sweeps>(record: &mut Record<'_>, messages: &mut M) {
    if record.has_time_to_conclude() {
        let budget = record.closing_budget();
        let labels = record.profile.time("rounding", || {
            messages.labelling(record.model, &record.adjacency, &budget)
        });
        record.offer_labels(labels);
    }
}

/// On all ranks.
fn sweep_work(model: &Model) -> Work {
    model.peers().sum(messages::sweep_work(model) as f64) as Work
}

/// Starts from the `given` multipliers, unless the costs have changed so much that none are better.
fn resume(
    record: &mut Record<'_>,
    messages: &mut Messages<'_>,
    given: &Multipliers,
    origin: Origin,
) {
    let model = record.model;
    let adjacency = &record.adjacency;
    if origin != Origin::Caller {
        record.rise = given.rise;
        let bound = record.lower.max(0.0);
        let take = || messages.take(&Moved::new(model, given), adjacency, bound);
        return record.profile.time("warm start", take);
    }
    let start = || messages.start_from(&Moved::new(model, given), adjacency, &record.budget);
    let bound = record.profile.time("warm start", start);
    if let Some(bound) = bound {
        record.rise = given.rise;
        record.offer_bound(bound, Source::Given(given));
    }
}

/// The range of the recent bounds, which momentum can move either way.
fn recent_change(bounds: &[f64]) -> Option<f64> {
    let count = PARAMETERS
        .least_recent
        .max(bounds.len() / PARAMETERS.recent_share);
    let recent = &bounds[bounds.len().checked_sub(count)?..];
    let fold = |pick: fn(f64, f64) -> f64| recent.iter().copied().fold(recent[0], pick);
    Some(fold(f64::max) - fold(f64::min))
}

/// What the last half of many sweeps added to the best bound. This ends a run that swings for ever.
fn late_gain(bounds: &[f64]) -> Option<f64> {
    let best = |bounds: &[f64]| bounds.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    (bounds.len() >= PARAMETERS.many_sweeps)
        .then(|| best(bounds) - best(&bounds[..bounds.len() / 2]))
}

/// From the second sweep on: the first says more about the start than about the model.
fn rise(bounds: &[f64]) -> f64 {
    bounds
        .get(1)
        .map_or(0.0, |second| (bounds[bounds.len() - 1] - second).max(0.0))
}
