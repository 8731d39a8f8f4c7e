//! Sequential tree-reweighted message passing (TRW-S): a method of its own, and the warm start.
//!
//! In a pass, a variable gives each edge that leads onwards a `share` of its belief. The bound is
//! the sum of what normalising those messages removes, and of the beliefs' leftover shares.

mod border;
mod factors;
mod graph;
mod grid;
mod order;
mod smoothed;
mod trie;

use std::borrow::Cow;

use rayon::prelude::*;

use crate::base::erased::Erase;
use crate::kernels::{Envelope, Lanes, Simd, Table, flat, flat_mut, min_sum, minimum};
use crate::relaxation::HUGE;

use self::border::Shares;
pub(crate) use self::factors::FactorMessages;
use self::order::Order;
pub(crate) use self::smoothed::Smoothed;
use crate::base::array;
use crate::base::budget::Budget;
use crate::base::ids::EdgeId;
use crate::base::momentum::Momentum;
use crate::base::step_budget::StepBudget;
use crate::model::{Adjacency, Model, Topology};
use crate::relaxation::Moved;
use crate::subproblem::Work;
use crate::subproblem::tree::Trees;

/// Edges from which a sweep's work is estimated. The estimate need only be rough.
const SAMPLES: usize = 1000;

/// The work of a message apart from its table.
const MESSAGE_OVERHEAD: Work = 6;

/// A sweep sends two messages along each of this rank's edges.
pub(crate) fn sweep_work(model: &Model) -> Work {
    let step = 1 + model.edge_count() / SAMPLES;
    let sampled = (0..model.edge_count())
        .step_by(step)
        .map(EdgeId::new)
        .map(|edge| {
            let [u, v] = model.ends(edge);
            model.table(edge, u, v).effort() + MESSAGE_OVERHEAD
        });
    2 * step as Work * sampled.sum::<Work>()
}

/// The mean work of a message.
fn message_work(model: &Model) -> Work {
    sweep_work(model) / (2 * model.edge_count() as Work).max(1)
}

/// The state of message passing.
pub(crate) struct Messages<'a> {
    model: &'a Model,
    /// A copy only where `shares` change it.
    unary: Cow<'a, [f64]>,
    shares: Option<Shares<'a>>,
    store: Store<'a>,
    accelerated: bool,
    momentum: Momentum,
    last_bound: f64,
    best_bound: f64,
    /// No message is larger. One that falls short of its min-sum still gives a valid bound, but one
    /// that carried a huge penalty would round away the costs beside it.
    ceiling: f64,
}

enum Store<'a> {
    Grid(grid::GridMessages<'a>),
    Graph(graph::GraphMessages<'a>),
}

impl Store<'_> {
    fn values_mut(&mut self) -> &mut [f64] {
        match self {
            Self::Grid(messages) => &mut messages.stored,
            Self::Graph(messages) => flat_mut(&mut messages.messages),
        }
    }
}

impl<'a> Messages<'a> {
    /// `unary` must come from [`supported_unaries`](crate::presolve::supported_unaries), so that only its infinite labels can receive
    /// infinite messages.
    ///
    /// If `accelerated`, each sweep starts from messages extrapolated as in Nesterov's method,
    /// and the variables may be reordered for threads. Any messages give a valid bound, though it
    /// no longer rises at every sweep; where costs must travel far, it rises ten times as fast.
    pub(crate) fn new(
        model: &'a Model,
        unary: &'a [f64],
        adjacency: &Adjacency,
        accelerated: bool,
    ) -> Self {
        let store = match model.topology() {
            &Topology::Grid(grid) if grid::suits(model, grid) => {
                Store::Grid(grid::GridMessages::new(model, grid, accelerated))
            }
            _ => {
                // A lattice's own order carries information across it in a single pass.
                let reorder = accelerated && model.lattice_steps().is_none();
                let order = if reorder {
                    Order::coloured(model, adjacency)
                } else {
                    Order::natural(model)
                };
                Store::Graph(graph::GraphMessages::new(model, adjacency, order))
            }
        };
        let (shares, last_bound) = (Shares::new(model, unary, adjacency), f64::NEG_INFINITY);
        Self {
            model,
            unary: match shares {
                Some(_) => array::from_fn(unary.len(), |at| unary[at]).into(),
                None => unary.into(),
            },
            shares,
            store,
            accelerated,
            momentum: Momentum::after_leap(Momentum::USUAL_DAMPING),
            last_bound,
            best_bound: last_bound,
            ceiling: HUGE.message.least,
        }
    }

    fn make_room_for(&mut self, bound: f64) {
        self.best_bound = self.best_bound.max(bound);
        self.ceiling = self.ceiling.max(HUGE.message.beside(self.best_bound));
    }

    /// A forward and a backward pass. Returns the lower bound, without the model's constant. `None`
    /// if the budget of any rank cut it short, after which only [`Self::round`] may be called.
    pub(crate) fn sweep(&mut self, budget: &Budget) -> Option<f64> {
        let momentum = if self.accelerated {
            self.momentum.factor()
        } else {
            0.0
        };
        if let Some(shares) = &mut self.shares {
            shares.divide(self.unary.to_mut());
            shares.received.fill(0.0);
        }
        let (unary, shares) = (&self.unary[..], self.shares.as_mut());
        let step_budget = StepBudget::new(budget);
        let own = match &mut self.store {
            Store::Grid(messages) => {
                messages.sweep(unary, momentum, self.ceiling, shares, &step_budget)
            }
            Store::Graph(messages) => {
                messages.sweep(unary, momentum, self.ceiling, shares, &step_budget)
            }
        };
        let [bound, cut_short] = self
            .model
            .peers()
            .sums([own, f64::from(step_budget.is_cut_short())]);
        if cut_short > 0.0 {
            return None;
        }
        self.momentum.count_sweep(bound < self.last_bound);
        self.last_bound = bound;
        self.make_room_for(bound);
        Some(bound)
    }

    /// Labels the variables in order, each given the labels before it and the messages from after.
    /// Those that the budget leaves no time for get their cheapest labels.
    pub(crate) fn round(&mut self, budget: &Budget) -> Vec<u32> {
        let step_budget = StepBudget::new(budget);
        let mut labels = vec![UNLABELLED; self.model.variable_count()];
        match &mut self.store {
            Store::Grid(messages) => messages.round(&self.unary, &mut labels, &step_budget),
            Store::Graph(messages) => messages.round(&self.unary, &mut labels, &step_budget),
        }
        if step_budget.is_cut_short() {
            label_the_rest(self.model, &self.unary, &mut labels);
        }
        labels
    }

    /// All that [`Self::into_prices`] needs after a sweep.
    pub(crate) fn state(&self) -> [&[f64]; 3] {
        let messages = match &self.store {
            Store::Grid(messages) => &messages.stored,
            Store::Graph(messages) => flat(&messages.messages),
        };
        let shares = self
            .shares
            .as_ref()
            .map_or(&[][..], |shares| &shares.present);
        [std::slice::from_ref(&self.ceiling), messages, shares]
    }

    /// Goes back to a [`Self::state`], whose parts are joined.
    pub(crate) fn restore(&mut self, state: &[f64]) {
        self.ceiling = state[0];
        let messages = self.store.values_mut();
        let (own, rest) = state[1..].split_at(messages.len());
        messages.copy_from_slice(own);
        if let Some(shares) = &mut self.shares {
            shares.present.copy_from_slice(rest);
            shares.write(self.unary.to_mut());
        }
    }

    /// Starts from what each edge has `moved` to its ends and returns that bound, unless moving
    /// nothing gives a better one. It is minus infinity if the budget cut it short.
    pub(crate) fn start_from(
        &mut self,
        moved: &Moved<'_>,
        adjacency: &Adjacency,
        budget: &Budget,
    ) -> Option<f64> {
        let [with, without] = [1.0, 0.0].map(|weight| {
            self.receive_at_border(moved, adjacency, weight);
            self.model
                .peers()
                .sum(moved.bound(&self.unary, adjacency, weight, budget))
        });
        (with >= without).then(|| {
            self.take(moved, adjacency, with);
            with
        })
    }

    /// Starts from what each edge has `moved` to its ends, which gives about this `bound`.
    pub(crate) fn take(&mut self, moved: &Moved<'_>, adjacency: &Adjacency, bound: f64) {
        self.receive_at_border(moved, adjacency, 1.0);
        match &mut self.store {
            Store::Grid(messages) => messages.start_from(moved),
            Store::Graph(messages) => messages.start_from(moved),
        }
        self.make_room_for(bound);
        let ceiling = self.ceiling;
        let parts = self.store.values_mut().par_chunks_mut(1 << 16);
        parts.erased().for_each(|part| {
            part.iter_mut()
                .for_each(|v| *v = v.clamp(-ceiling, ceiling))
        });
    }

    fn receive_at_border(&mut self, moved: &Moved<'_>, adjacency: &Adjacency, weight: f64) {
        let Some(shares) = &mut self.shares else {
            return;
        };
        shares.received.fill(0.0);
        shares.receive(weight, |v| {
            adjacency
                .around(v)
                .map(move |(w, edge)| moved.to(v, w, edge))
        });
        shares.divide(self.unary.to_mut());
    }

    /// Prices for the trees whose bound is at least that of the last sweep. The trees outlive the
    /// unary costs, so they borrow the `model` anew.
    /// `None` if this rank's budget cut it short.
    pub(crate) fn into_prices<'m>(
        self,
        model: &'m Model,
        seed: u64,
        budget: &Budget,
    ) -> Option<(Trees<'m>, Vec<f64>)> {
        match self.store {
            // A grid's messages are freed before its trees take their memory.
            Store::Grid(messages) => {
                let prices =
                    messages.into_prices(&self.unary, self.ceiling, &StepBudget::new(budget))?;
                drop(self.unary);
                Some((Trees::within(model, seed, budget)?, prices))
            }
            Store::Graph(messages) => {
                let trees = Trees::within(model, seed, budget)?;
                let prices = messages.prices(&self.unary, &trees);
                Some((trees, prices))
            }
        }
    }
}

/// A variable that rounding has not reached.
const UNLABELLED: u32 = u32::MAX;

/// The first label of least `unary` cost for each variable.
pub(crate) fn cheapest_labels(model: &Model, unary: &[f64]) -> Vec<u32> {
    let mut labels = vec![UNLABELLED; model.variable_count()];
    label_the_rest(model, unary, &mut labels);
    labels
}

fn label_the_rest(model: &Model, unary: &[f64], labels: &mut [u32]) {
    let starts = model.label_start().par_windows(2);
    labels
        .par_iter_mut()
        .zip(starts)
        .erased()
        .for_each(|(label, ends)| {
            if *label == UNLABELLED {
                *label = first_least(&unary[ends[0]..ends[1]]) as u32;
            }
        });
}

fn first_least(costs: &[f64]) -> usize {
    (1..costs.len()).fold(
        0,
        |best, at| if costs[at] < costs[best] { at } else { best },
    )
}

/// The share of its belief that a variable gives each of its `onward` edges, and the share left.
#[inline(always)]
fn shares(behind: usize, onward: usize) -> (f64, f64) {
    let most = behind.max(onward).max(1);
    (1.0 / most as f64, (most - onward) as f64 / most as f64)
}

/// Sends an [`offer`] through `table`. Returns what normalising it removed.
#[inline(always)]
fn send<S: Simd>(
    simd: S,
    table: &Table<'_>,
    offer: &[Lanes],
    message: &mut [Lanes],
    ceiling: f64,
    scratch: &mut Envelope,
) -> f64 {
    // Normalising by the offer, not the message, keeps the reduction off the critical path.
    let least = minimum(simd, offer);
    min_sum(simd, table, offer, message, scratch);
    for lanes in message {
        let shifted = simd.sub(simd.load(&lanes.0), simd.splat(least));
        *lanes = simd.lanes(simd.min(shifted, simd.splat(ceiling)));
    }
    least
}

/// `into = share * belief - received`.
#[inline(always)]
fn offer<S: Simd>(simd: S, share: f64, belief: &[Lanes], received: &[Lanes], into: &mut [Lanes]) {
    for ((into, belief), received) in into.iter_mut().zip(belief).zip(received) {
        let part = simd.mul(simd.splat(share), simd.load(&belief.0));
        *into = simd.lanes(simd.sub(part, simd.load(&received.0)));
    }
}

/// `sum += term`.
#[inline(always)]
fn accumulate<S: Simd>(simd: S, sum: &mut [Lanes], term: &[Lanes]) {
    for (sum, term) in sum.iter_mut().zip(term) {
        *sum = simd.lanes(simd.add(simd.load(&sum.0), simd.load(&term.0)));
    }
}

/// `newer + momentum * (newer - older)`.
#[inline(always)]
fn extrapolate<S: Simd>(simd: S, momentum: f64, newer: &Lanes, older: &Lanes) -> Lanes {
    let (newer, older) = (simd.load(&newer.0), simd.load(&older.0));
    simd.lanes(simd.add(
        newer,
        simd.mul(simd.splat(momentum), simd.sub(newer, older)),
    ))
}
