//! Message passing on a factor graph: Kolmogorov's SRMP, which is TRW-S where all terms are edges.
//!
//! In a pass, a variable collects from each term that has a variable behind it, and gives a share of
//! its belief to each that has one ahead.

use crate::kernels::{Backend, Simd, dispatch};
use crate::relaxation::HUGE;

use super::trie::Trie;
use super::{UNLABELLED, first_least, label_the_rest};
use crate::base::budget::Budget;
use crate::base::ids::{TermId, VariableId};
use crate::base::momentum::Momentum;
use crate::base::step_budget::StepBudget;
use crate::kernels::least;
use crate::model::factors::{FactorTable, table_size};
use crate::subproblem::Work;
use crate::subproblem::table::{FactorGraph, Offers, Workspace};

const INF: f64 = f64::INFINITY;

/// The ceiling for pairs, in units of the bound or of 1. Frank-Wolfe goes beyond it where it must.
const PAIR_HEADROOM: f64 = 16.0;

/// A factor of more variables than this gets a [`Trie`], and is no longer read whole for each message.
const LONGEST_SHORT_FACTOR: usize = 16;

/// A dense table of more tuples is read faster by the kernels, however long it is.
const LARGEST_DENSE_TRIE: usize = 1 << 12;

/// The state of message passing.
pub(crate) struct FactorMessages<'a> {
    graph: &'a FactorGraph<'a>,
    unary: &'a [f64],
    /// The variables in the order of a forward pass, and where each one's arcs start.
    order: Vec<VariableId>,
    arc_start: Vec<usize>,
    arcs: Vec<Arc>,
    tries: Vec<Trie>,
    /// Infinite exactly for the labels whose unary cost is.
    offers: Vec<f64>,
    /// The offers after the sweep before the last. Empty without momentum.
    previous: Vec<f64>,
    /// The mean work of an arc in one pass.
    arc_work: Work,
    momentum: Momentum,
    /// As in [`Messages`](super::Messages).
    last_bound: f64,
    ceiling: f64,
    /// A message to a pair grows no further. Forbidden pairs would else spread the ceiling through the
    /// triplets, and round away the costs beside it.
    pair_ceiling: f64,
    belief: Vec<f64>,
    message: Vec<f64>,
    space: Workspace,
}

/// A term seen from one of its variables.
#[derive(Clone, Copy)]
struct Arc {
    sender: Sender,
    /// Where the variable's offer to the term starts.
    offer: usize,
    /// Whether the term has a variable before this one, and whether one after it.
    has_other: [bool; 2],
}

/// What computes the messages of an arc.
#[derive(Clone, Copy)]
enum Sender {
    Term { term: TermId, place: u32 },
    Trie { trie: u32, depth: u32 },
}

impl Arc {
    const UNSET: Self = Self {
        sender: Sender::Trie { trie: 0, depth: 0 },
        offer: 0,
        has_other: [false; 2],
    };
}

/// The table of a term that needs a [`Trie`].
fn long_table<'g>(graph: &'g FactorGraph<'_>, term: TermId) -> Option<FactorTable<'g>> {
    if graph.scope(term).len() <= LONGEST_SHORT_FACTOR {
        return None;
    }
    let table = graph.term(term).unshared_factor()?;
    (table.default().is_some() || table_size(table.shape) <= LARGEST_DENSE_TRIE).then_some(table)
}

impl Sender {
    #[inline(always)]
    fn send<S: Simd>(
        self,
        simd: S,
        graph: &FactorGraph<'_>,
        tries: &mut [Trie],
        offers: &[f64],
        message: &mut [f64],
        space: &mut Workspace,
    ) {
        match self {
            Self::Term { term, place } => {
                let others = Offers {
                    values: offers,
                    starts: graph.offer_starts(term),
                };
                graph
                    .term(term)
                    .send(simd, others, place as usize, message, space);
            }
            Self::Trie { trie, depth } => tries[trie as usize].send(depth as usize, message),
        }
    }
}

/// Tells the tries among some `arcs` of the offers that a pass has left their variable with.
#[inline(always)]
fn pass_tries(arcs: &[Arc], tries: &mut [Trie], offers: &[f64], is_forward: bool) {
    if tries.is_empty() {
        return;
    }
    for arc in arcs {
        if let Sender::Trie { trie, depth } = arc.sender {
            let trie = &mut tries[trie as usize];
            if is_forward {
                trie.pass_forward(depth as usize, offers);
            } else {
                trie.pass_backward(depth as usize, offers);
            }
        }
    }
}

impl<'a> FactorMessages<'a> {
    /// `unary` is for all of the graph's variables, and arc consistent. If `accelerated`, each sweep
    /// starts from extrapolated offers.
    pub(crate) fn new(graph: &'a FactorGraph<'a>, unary: &'a [f64], accelerated: bool) -> Self {
        let mut order: Vec<_> = (0..graph.variable_count()).map(VariableId::new).collect();
        // A pair comes just after its lower variable.
        order.sort_by_key(|&v| {
            graph
                .pair_index(v)
                .map_or([v, v], |at| graph.clusters().pairs[at])
        });
        let mut position = vec![0; order.len()];
        order
            .iter()
            .enumerate()
            .for_each(|(at, v)| position[v.index()] = at);
        let mut arc_start = vec![0; order.len() + 1];
        for v in graph.terms().flat_map(|term| graph.scope(term)) {
            arc_start[position[v.index()] + 1] += 1;
        }
        (0..order.len()).for_each(|at| arc_start[at + 1] += arc_start[at]);
        let mut arcs = vec![Arc::UNSET; arc_start[order.len()]];
        let mut next = arc_start.clone();
        let mut tries = Vec::new();
        let mut places = Vec::new();
        for term in graph.terms() {
            let scope = graph.scope(term);
            places.clear();
            places.extend(graph.offer_starts(term).iter().copied().enumerate());
            places.sort_unstable_by_key(|&(place, _)| position[scope[place].index()]);
            let table = long_table(graph, term);
            for (depth, &(place, offer)) in places.iter().enumerate() {
                let sender = match table {
                    Some(_) => Sender::Trie {
                        trie: tries.len() as u32,
                        depth: depth as u32,
                    },
                    None => Sender::Term {
                        term,
                        place: place as u32,
                    },
                };
                let at = position[scope[place].index()];
                arcs[next[at]] = Arc {
                    sender,
                    offer,
                    has_other: [depth > 0, depth + 1 < scope.len()],
                };
                next[at] += 1;
            }
            tries.extend(table.map(|table| Trie::new(&table, &places)));
        }
        let mut messages = Self {
            graph,
            unary,
            order,
            arc_start,
            arcs,
            tries,
            offers: Vec::new(),
            previous: vec![0.0; if accelerated { graph.offer_count() } else { 0 }],
            arc_work: 0,
            momentum: Momentum::after_leap(Momentum::USUAL_DAMPING),
            last_bound: -INF,
            ceiling: HUGE.message.least,
            pair_ceiling: PAIR_HEADROOM,
            belief: Vec::new(),
            message: Vec::new(),
            space: Workspace::default(),
        };
        messages.arc_work = messages.sweep_work() / (2 * messages.arcs.len() as Work).max(1);
        messages.set_offers(vec![0.0; graph.offer_count()]);
        messages
    }

    fn set_offers(&mut self, offers: Vec<f64>) {
        self.offers = offers;
        for (&v, arcs) in self.order.iter().zip(self.arc_start.windows(2)) {
            for arc in &self.arcs[arcs[0]..arcs[1]] {
                let own = self.offers[arc.offer..].iter_mut();
                let dead = own
                    .zip(&self.unary[self.graph.coordinates(v)])
                    .filter(|o| *o.1 == INF);
                dead.for_each(|(offer, _)| *offer = INF);
            }
        }
    }

    pub(crate) fn graph(&self) -> &'a FactorGraph<'a> {
        self.graph
    }

    pub(crate) fn into_offers(self) -> Vec<f64> {
        self.offers
    }

    pub(crate) fn offers(&self) -> &[f64] {
        &self.offers
    }

    /// Starts from these offers and returns their bound, unless the present ones give a better one.
    /// It is minus infinity if the budget cut it short.
    pub(crate) fn start_from(&mut self, offers: Vec<f64>, budget: &Budget) -> Option<f64> {
        let (without, before) = (self.bound(budget), std::mem::take(&mut self.offers));
        self.set_offers(offers);
        let with = self.bound(budget);
        if with < without {
            self.offers = before;
            return None;
        }
        self.make_room_for(with);
        let finite = self.offers.iter_mut().filter(|offer| offer.is_finite());
        finite.for_each(|offer| *offer = offer.clamp(-self.ceiling, self.ceiling));
        Some(with)
    }

    /// The bound of any offers. It allows for the rounding that huge ones cause.
    fn bound(&mut self, budget: &Budget) -> f64 {
        let step_budget = StepBudget::new(budget);
        let mut task_budget = step_budget.for_task();
        let (graph, beliefs) = (self.graph, self.graph.beliefs(self.unary, &self.offers));
        let mut bound: f64 = self
            .order
            .iter()
            .map(|&v| least(&beliefs[graph.coordinates(v)]))
            .sum();
        dispatch!(Backend::best(), |simd| for term in graph.terms() {
            let offers = Offers {
                values: &self.offers,
                starts: graph.offer_starts(term),
            };
            self.message.resize(graph.labels(graph.scope(term)[0]), 0.0);
            graph
                .term(term)
                .send(simd, offers, 0, &mut self.message, &mut self.space);
            let own = self.message.iter().zip(&self.offers[offers.starts[0]..]);
            bound += own.fold(INF, |least, (sent, offer)| least.min(sent + offer));
            if task_budget.must_stop_after(self.arc_work) {
                bound = -INF;
                break;
            }
        });
        let largest = |(&v, arcs): (&VariableId, &[usize])| -> f64 {
            let offers = self.arcs[arcs[0]..arcs[1]]
                .iter()
                .map(|arc| &self.offers[arc.offer..]);
            let finite = offers.map(|own| own[..graph.labels(v)].iter().filter(|o| o.is_finite()));
            finite
                .map(|own| own.fold(0.0, |most, offer| offer.abs().max(most)))
                .sum()
        };
        let size: f64 = self
            .order
            .iter()
            .zip(self.arc_start.windows(2))
            .map(largest)
            .sum();
        bound - 4.0 * f64::EPSILON * size
    }

    fn make_room_for(&mut self, bound: f64) {
        if bound > 0.0 || (self.last_bound == -INF && bound > -INF) {
            self.ceiling = self.ceiling.max(HUGE.message.beside(bound));
            self.pair_ceiling = self
                .pair_ceiling
                .max(PAIR_HEADROOM * bound.abs())
                .min(self.ceiling);
        }
    }

    /// The work of a sweep.
    pub(crate) fn sweep_work(&self) -> Work {
        let messages = |term| 2 * (self.graph.scope(term).len() as Work - 1);
        self.graph
            .terms()
            .filter(|&term| long_table(self.graph, term).is_none())
            .map(|term| messages(term) * (20 + self.graph.term(term).effort()))
            .chain(self.tries.iter().map(Trie::sweep_work))
            .sum()
    }

    /// A forward and a backward pass. Returns the lower bound, without the model's constant.
    /// `None` if the budget cut it short, after which only [`Self::round`] may be called.
    pub(crate) fn sweep(&mut self, budget: &Budget) -> Option<f64> {
        let step_budget = StepBudget::new(budget);
        let mut task_budget = step_budget.for_task();
        self.momentum
            .extrapolate(&mut self.offers, &mut self.previous);
        for trie in &mut self.tries {
            trie.start_forward(&self.offers);
        }
        let mut bound = 0.0;
        dispatch!(Backend::best(), |simd| 'passes: for behind in [0, 1] {
            bound = 0.0;
            for step in 0..self.order.len() {
                let at = if behind == 0 {
                    step
                } else {
                    self.order.len() - 1 - step
                };
                bound += self.visit(simd, at, behind);
                let arcs = self.arc_start[at + 1] - self.arc_start[at];
                if task_budget.must_stop_after(self.arc_work * arcs as Work) {
                    break 'passes;
                }
            }
        });
        if step_budget.is_cut_short() {
            return None;
        }
        self.momentum.count_sweep(bound < self.last_bound);
        self.make_room_for(bound);
        self.last_bound = bound;
        Some(bound)
    }

    /// `behind` is the side of [`Arc::has_other`] that the pass comes from. Returns the minima of
    /// the variable and of the terms that it is the last of.
    #[inline(always)]
    fn visit<S: Simd>(&mut self, simd: S, at: usize, behind: usize) -> f64 {
        let Self {
            graph,
            tries,
            offers,
            belief,
            message,
            space,
            ..
        } = self;
        let arcs = &self.arcs[self.arc_start[at]..self.arc_start[at + 1]];
        let unary = &self.unary[graph.coordinates(self.order[at])];
        unary.clone_into(belief);
        message.resize(unary.len(), 0.0);
        let is_pair = graph.pair_index(self.order[at]).is_some();
        let (mut bound, mut onward) = (0.0, 0);
        for arc in arcs {
            if arc.has_other[behind] {
                arc.sender.send(simd, graph, tries, offers, message, space);
                let alive = message.iter().zip(unary).filter(|(_, cost)| **cost < INF);
                let floor = alive.fold(
                    INF,
                    |floor, (&sent, _)| if sent < floor { sent } else { floor },
                );
                for ((offer, sent), &cost) in
                    offers[arc.offer..].iter_mut().zip(&*message).zip(unary)
                {
                    let most = if is_pair {
                        self.pair_ceiling.max(-*offer)
                    } else {
                        self.ceiling
                    };
                    *offer = if cost < INF {
                        -(sent - floor).min(most)
                    } else {
                        INF
                    };
                }
                bound += if arc.has_other[1 - behind] {
                    0.0
                } else {
                    floor
                };
            }
            for (belief, &offer) in belief.iter_mut().zip(&offers[arc.offer..]) {
                *belief -= if offer < INF { offer } else { 0.0 };
            }
            onward += usize::from(arc.has_other[1 - behind]);
        }
        let (floor, share) = (
            least(&*belief),
            1.0 / onward.max(arcs.len() - onward) as f64,
        );
        let most = if is_pair { self.pair_ceiling } else { INF };
        for arc in arcs.iter().filter(|arc| arc.has_other[1 - behind]) {
            for (offer, belief) in offers[arc.offer..].iter_mut().zip(&*belief) {
                *offer += share * (belief - floor).min(most);
            }
        }
        pass_tries(arcs, tries, offers, behind == 0);
        bound + floor
    }

    /// Labels the model's variables in order, each given the labels before it and the offers of the
    /// variables after it. Those that the budget leaves no time for get their cheapest labels.
    pub(crate) fn round(&mut self, budget: &Budget) -> Vec<u32> {
        let step_budget = StepBudget::new(budget);
        let mut task_budget = step_budget.for_task();
        let Self {
            graph,
            tries,
            belief,
            message,
            space,
            ..
        } = self;
        let mut offers = self.offers.clone();
        let mut labels = vec![UNLABELLED; self.order.len()];
        tries
            .iter_mut()
            .for_each(|trie| trie.start_forward(&offers));
        dispatch!(Backend::best(), |simd| for (&v, arcs) in
            self.order.iter().zip(self.arc_start.windows(2))
        {
            if graph.pair_index(v).is_some() {
                continue;
            }
            let arcs = &self.arcs[arcs[0]..arcs[1]];
            self.unary[graph.coordinates(v)].clone_into(belief);
            message.resize(belief.len(), 0.0);
            for arc in arcs {
                arc.sender.send(simd, graph, tries, &offers, message, space);
                // Kept finite, so that a forbidden tuple does not tie with a dead label.
                let floor = least(&*message).min(HUGE.unreachable);
                belief
                    .iter_mut()
                    .zip(&*message)
                    .for_each(|(sum, m)| *sum += m.min(HUGE.unreachable) - floor);
            }
            let best = first_least(belief);
            labels[v.index()] = best as u32;
            for arc in arcs {
                offers[arc.offer..][..belief.len()].fill(INF);
                offers[arc.offer + best] = 0.0;
            }
            pass_tries(arcs, tries, &offers, true);
            if task_budget.must_stop_after(self.arc_work * arcs.len() as Work) {
                break;
            }
        });
        labels.truncate(graph.model().variable_count());
        if step_budget.is_cut_short() {
            label_the_rest(graph.model(), self.unary, &mut labels);
        }
        labels
    }
}
