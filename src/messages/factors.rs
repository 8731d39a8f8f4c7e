//! Message passing on a factor graph: Kolmogorov's SRMP, which is TRW-S where all terms are edges.
//!
//! In a pass, a variable collects from each term that has a variable behind it, and gives a share of
//! its belief to each that has one ahead.

use crate::kernels::{Backend, Simd, dispatch};
use crate::relaxation::HUGE;

use crate::base::ids::{TermId, VariableId};
use crate::subproblem::Work;
use crate::subproblem::table::{FactorGraph, Offers, Workspace};

const INF: f64 = f64::INFINITY;

/// The ceiling for pairs, in units of the bound or of 1. Frank-Wolfe goes beyond it where it must.
const PAIR_HEADROOM: f64 = 16.0;

/// The state of message passing.
pub(crate) struct FactorMessages<'a> {
    graph: &'a FactorGraph<'a>,
    unary: &'a [f64],
    /// The variables in the order of a forward pass, and where each one's arcs start.
    order: Vec<VariableId>,
    arc_start: Vec<usize>,
    arcs: Vec<Arc>,
    /// Infinite exactly for the labels whose unary cost is.
    offers: Vec<f64>,
    /// The offers after the sweep before the last. Empty without momentum.
    previous: Vec<f64>,
    /// As in [`Messages`](super::Messages).
    streak: i32,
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
#[derive(Clone, Copy, Default)]
struct Arc {
    term: TermId,
    place: u32,
    /// Where the variable's offer to the term starts.
    offer: usize,
    /// Whether the term has a variable before this one, and whether one after it.
    has_other: [bool; 2],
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
        let (mut arcs, mut next) = (
            vec![Arc::default(); arc_start[order.len()]],
            arc_start.clone(),
        );
        for term in graph.terms() {
            let positions = graph.scope(term).iter().map(|v| position[v.index()]);
            let ends = [positions.clone().min(), positions.clone().max()];
            for ((place, at), &offer) in (0..).zip(positions).zip(graph.offer_starts(term)) {
                arcs[next[at]] = Arc {
                    term,
                    place,
                    offer,
                    has_other: ends.map(|end| end != Some(at)),
                };
                next[at] += 1;
            }
        }
        let mut messages = Self {
            graph,
            unary,
            order,
            arc_start,
            arcs,
            offers: Vec::new(),
            previous: vec![0.0; if accelerated { graph.offer_count() } else { 0 }],
            streak: -2,
            last_bound: -INF,
            ceiling: HUGE.message.least,
            pair_ceiling: PAIR_HEADROOM,
            belief: Vec::new(),
            message: Vec::new(),
            space: Workspace::default(),
        };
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
    pub(crate) fn start_from(&mut self, offers: Vec<f64>) -> Option<f64> {
        let (without, before) = (self.bound(), std::mem::take(&mut self.offers));
        self.set_offers(offers);
        let with = self.bound();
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
    fn bound(&mut self) -> f64 {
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
        if bound > 0.0 || self.last_bound == -INF {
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
            .map(|term| messages(term) * (20 + self.graph.term(term).effort()))
            .sum()
    }

    /// A forward and a backward pass. Returns the lower bound, without the model's constant.
    pub(crate) fn sweep(&mut self) -> f64 {
        let streak = f64::from(self.streak.max(0));
        let momentum = streak / (streak + 3.0);
        for (offer, before) in self.offers.iter_mut().zip(&mut self.previous) {
            if offer.is_finite() {
                *offer += momentum * (*offer - std::mem::replace(before, *offer));
            }
        }
        let mut bound = 0.0;
        dispatch!(Backend::best(), |simd| for behind in [0, 1] {
            bound = 0.0;
            for step in 0..self.order.len() {
                let at = if behind == 0 {
                    step
                } else {
                    self.order.len() - 1 - step
                };
                bound += self.visit(simd, at, behind);
            }
        });
        self.streak = if bound < self.last_bound {
            0
        } else {
            self.streak + 1
        };
        self.make_room_for(bound);
        self.last_bound = bound;
        bound
    }

    /// `behind` is the side of [`Arc::has_other`] that the pass comes from. Returns the minima of
    /// the variable and of the terms that it is the last of.
    #[inline(always)]
    fn visit<S: Simd>(&mut self, simd: S, at: usize, behind: usize) -> f64 {
        let Self {
            graph,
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
                let others = Offers {
                    values: offers,
                    starts: graph.offer_starts(arc.term),
                };
                graph
                    .term(arc.term)
                    .send(simd, others, arc.place as usize, message, space);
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
        let (floor, share) = (least(belief), 1.0 / onward.max(arcs.len() - onward) as f64);
        let most = if is_pair { self.pair_ceiling } else { INF };
        for arc in arcs.iter().filter(|arc| arc.has_other[1 - behind]) {
            for (offer, belief) in offers[arc.offer..].iter_mut().zip(&*belief) {
                *offer += share * (belief - floor).min(most);
            }
        }
        bound + floor
    }

    /// Labels the model's variables in order, each given the labels before it and the offers of the
    /// variables after it.
    pub(crate) fn round(&mut self) -> Vec<u32> {
        let Self {
            graph,
            belief,
            message,
            space,
            ..
        } = self;
        let (mut offers, mut labels) = (self.offers.clone(), vec![0; self.order.len()]);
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
                let others = Offers {
                    values: &offers,
                    starts: graph.offer_starts(arc.term),
                };
                graph
                    .term(arc.term)
                    .send(simd, others, arc.place as usize, message, space);
                // Kept finite, so that a forbidden tuple does not tie with a dead label.
                let floor = least(message).min(HUGE.unreachable);
                belief
                    .iter_mut()
                    .zip(&*message)
                    .for_each(|(sum, m)| *sum += m.min(HUGE.unreachable) - floor);
            }
            let best =
                (0..belief.len()).fold(0, |b, at| if belief[at] < belief[b] { at } else { b });
            labels[v.index()] = best as u32;
            for arc in arcs {
                offers[arc.offer..][..belief.len()].fill(INF);
                offers[arc.offer + best] = 0.0;
            }
        });
        labels.truncate(graph.model().variable_count());
        labels
    }
}

#[inline(always)]
fn least(values: &[f64]) -> f64 {
    values.iter().fold(
        INF,
        |least, &value| if value < least { value } else { least },
    )
}
