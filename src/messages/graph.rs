//! Message passing on any graph.
//!
//! A variable owns the messages it sends, so the runs of a stage write to separate memory.

use std::ops::Range;

use crate::base::erased::Erase;
use crate::kernels::{
    Backend, Envelope, Lanes, Simd, WIDTH, argmin, dispatch, flat, flat_mut, load_padded, minimum,
};
use crate::relaxation::HUGE;
use rayon::prelude::*;

use super::border::Shares;
use super::order::Order;
use super::{accumulate, extrapolate, message_work, offer, send, shares};
use crate::base::array;
use crate::base::ids::{EdgeId, VariableId};
use crate::base::parallel::{self, PerThread};
use crate::base::step_budget::StepBudget;
use crate::model::{Adjacency, Model, TermRef};
use crate::relaxation::Moved;
use crate::subproblem::tree::Trees;
use crate::subproblem::{Decomposition, Work};

pub(crate) struct GraphMessages<'a> {
    graph: Graph<'a>,
    stages: Vec<Vec<Range<usize>>>,
    /// One for each arc.
    pub(super) messages: Vec<Lanes>,
    /// What each node received in the backward pass before the last.
    previous: Vec<Lanes>,
    scratch: PerThread<Scratch>,
}

struct Graph<'a> {
    model: &'a Model,
    narrow: bool,
    message_work: Work,
    /// Of the messages in this sweep.
    ceiling: f64,
    /// Each variable's place in `nodes`.
    position: Vec<u32>,
    /// In the order of a forward pass, then one more that ends the ranges.
    nodes: Vec<Node>,
    arcs: Vec<Arc>,
}

/// A variable, and where its ranges start. Its arcs come in the order of a forward pass.
#[derive(Clone, Copy, Default)]
struct Node {
    variable: VariableId,
    /// How many of its arcs lead to earlier nodes.
    earlier: u32,
    arcs: usize,
    messages: usize,
    previous: usize,
}

/// An edge seen from one end.
#[derive(Clone, Copy)]
struct Arc {
    term: TermRef,
    /// Where its message lies, and where the neighbour's does.
    sent: usize,
    received: usize,
    edge: EdgeId,
    neighbour: VariableId,
    labels: u32,
}

#[derive(Default)]
struct Scratch {
    lanes: Vec<Lanes>,
    envelope: Envelope,
}

/// What one run may touch of the messages: its own, and those of other stages.
struct Run<'a> {
    unary: &'a [f64],
    step_budget: &'a StepBudget,
    nodes: Range<usize>,
    before: &'a [Lanes],
    own: &'a mut [Lanes],
    own_start: usize,
    after: &'a [Lanes],
    after_start: usize,
    previous: &'a mut [Lanes],
    bound: f64,
}

impl Run<'_> {
    #[inline(always)]
    fn message(&self, at: usize, vectors: usize) -> &[Lanes] {
        let (part, start) = match at {
            _ if at < self.before.len() => (self.before, 0),
            _ if at >= self.after_start => (self.after, self.after_start),
            _ => (&*self.own, self.own_start),
        };
        &part[at - start..][..vectors]
    }
}

impl<'a> GraphMessages<'a> {
    pub(super) fn new(model: &'a Model, adjacency: &Adjacency, order: Order) -> Self {
        let vectors = |v: VariableId| model.labels(v).div_ceil(WIDTH);
        let mut position = vec![0; model.variable_count()];
        (0..)
            .zip(&order.variables)
            .for_each(|(at, v)| position[v.index()] = at);
        let (mut nodes, mut arcs) = (Vec::new(), Vec::with_capacity(2 * model.edge_count()));
        let mut next = Node::default();
        for &v in &order.variables {
            arcs.extend(adjacency.around(v).map(|(neighbour, edge)| {
                let term = model.terms().of(edge).reversed_if(v > neighbour);
                Arc {
                    term,
                    sent: 0,
                    received: 0,
                    edge,
                    neighbour,
                    labels: model.labels(neighbour) as u32,
                }
            }));
            let own = &mut arcs[next.arcs..];
            own.sort_unstable_by_key(|arc| (position[arc.neighbour.index()], arc.edge));
            let earlier =
                own.partition_point(|arc| position[arc.neighbour.index()] < position[v.index()]);
            nodes.push(Node {
                variable: v,
                earlier: earlier as u32,
                ..next
            });
            for arc in &mut *own {
                arc.sent = next.messages;
                next.messages += vectors(arc.neighbour);
            }
            next.arcs += own.len();
            next.previous += (own.len() - earlier) * vectors(v);
        }
        nodes.push(next);
        // Senders come in the order of the receiver's arcs.
        let mut unanswered: Vec<usize> = nodes.iter().map(|node| node.arcs).collect();
        for at in 0..arcs.len() {
            let back = &mut unanswered[position[arcs[at].neighbour.index()] as usize];
            arcs[*back].received = arcs[at].sent;
            *back += 1;
        }
        let narrow = model.max_labels() <= WIDTH;
        Self {
            graph: Graph {
                model,
                narrow,
                message_work: message_work(model),
                ceiling: HUGE.unreachable,
                position,
                nodes,
                arcs,
            },
            stages: order.stages,
            messages: array::zeroed(next.messages),
            previous: array::zeroed(next.previous),
            scratch: PerThread::new(),
        }
    }

    pub(super) fn start_from(&mut self, moved: &Moved<'_>) {
        for at in 0..self.graph.position.len() {
            for arc in self.graph.all_arcs(at) {
                let given = moved.to(self.graph.nodes[at].variable, arc.neighbour, arc.edge);
                flat_mut(&mut self.messages[arc.received..])[..given.len()].copy_from_slice(given);
            }
        }
    }

    pub(super) fn sweep(
        &mut self,
        unary: &[f64],
        momentum: f64,
        ceiling: f64,
        shares: Option<&mut Shares<'_>>,
        step_budget: &StepBudget,
    ) -> f64 {
        self.graph.ceiling = ceiling;
        (0..self.stages.len())
            .for_each(|stage| _ = self.stage(stage, unary, Some(momentum), step_budget));
        let bound = (0..self.stages.len())
            .rev()
            .map(|stage| self.stage(stage, unary, None, step_budget))
            .sum();
        if let Some(shares) = shares {
            let arcs = |v: VariableId| self.graph.all_arcs(self.graph.position[v.index()] as usize);
            shares.receive(1.0, |v| {
                arcs(v)
                    .iter()
                    .map(|arc| flat(&self.messages[arc.received..]))
            });
        }
        bound
    }

    /// Forward with some `momentum`, or else backward.
    fn stage(
        &mut self,
        stage: usize,
        unary: &[f64],
        momentum: Option<f64>,
        step_budget: &StepBudget,
    ) -> f64 {
        let (graph, ranges) = (&self.graph, &self.stages[stage]);
        let ends = |run: &Range<usize>| (graph.nodes[run.start], graph.nodes[run.end]);
        let (first, end) = ends(&(ranges[0].start..ranges[ranges.len() - 1].end));
        let (before, rest) = self.messages.split_at_mut(first.messages);
        let (mut messages, after) = rest.split_at_mut(end.messages - first.messages);
        let mut previous = &mut self.previous[first.previous..];
        let run = |nodes: &Range<usize>| {
            let (from, to) = ends(nodes);
            Run {
                unary,
                step_budget,
                nodes: nodes.clone(),
                before,
                own: parallel::take(&mut messages, to.messages - from.messages),
                own_start: from.messages,
                after,
                after_start: end.messages,
                previous: parallel::take(&mut previous, to.previous - from.previous),
                bound: 0.0,
            }
        };
        let mut runs: Vec<Run<'_>> = ranges.iter().map(run).collect();
        parallel::for_each(&mut runs, true, |run| {
            if step_budget.is_cut_short() {
                return;
            }
            let scratch = &mut *self.scratch.mine();
            if graph.narrow {
                dispatch!(Backend::best(), |simd| graph
                    .pass::<_, true>(simd, run, momentum, scratch));
            } else {
                dispatch!(Backend::best(), |simd| graph
                    .pass::<_, false>(simd, run, momentum, scratch));
            }
        });
        runs.iter().map(|run| run.bound).sum()
    }

    pub(super) fn round(&self, unary: &[f64], labels: &mut [u32], step_budget: &StepBudget) {
        let graph = &self.graph;
        let mut task_budget = step_budget.for_task();
        let mut costs = vec![Lanes::ZERO; graph.model.max_labels().div_ceil(WIDTH)];
        dispatch!(Backend::best(), |simd| for at in 0..labels.len() {
            let (v, (earlier, later)) = (graph.nodes[at].variable, graph.arcs(at));
            let unary = graph.own(unary, v);
            let costs = &mut costs[..unary.len().div_ceil(WIDTH)];
            load_padded(simd, unary, f64::INFINITY, costs);
            for arc in later {
                accumulate(simd, costs, &self.messages[arc.received..]);
            }
            for arc in earlier {
                let table =
                    graph
                        .model
                        .terms()
                        .table(arc.term, unary.len(), arc.labels as usize, false);
                // Kept finite, so that a forbidden pair does not tie with a dead label.
                table.add_column(
                    labels[arc.neighbour.index()] as usize,
                    HUGE.unreachable,
                    flat_mut(costs),
                );
            }
            labels[v.index()] = argmin(simd, costs).0 as u32;
            if task_budget
                .must_stop_after(((1 + earlier.len() + later.len()) * (4 + unary.len())) as Work)
            {
                break;
            }
        });
    }

    /// After a backward pass, each edge with its two prices has a minimum of its own, as has each
    /// leftover. A tree's minimum is at least the sum of its parts'.
    pub(super) fn prices(&self, unary: &[f64], trees: &Trees<'_>) -> Vec<f64> {
        let (graph, layout) = (&self.graph, trees.layout());
        let position = |v: VariableId| graph.position[v.index()] as usize;
        let received = |arc: &Arc| flat(&self.messages[arc.received..]);
        let mut beliefs = unary.to_vec();
        let lengths = graph.model.variables().map(|v| graph.model.labels(v));
        let parts: Vec<_> = parallel::split(&mut beliefs, lengths).collect();
        parts
            .into_par_iter()
            .with_min_len(64)
            .zip(&graph.position)
            .erased()
            .for_each(|(belief, &node)| {
                for arc in graph.all_arcs(node as usize) {
                    belief
                        .iter_mut()
                        .zip(received(arc))
                        .for_each(|(sum, part)| *sum += part);
                }
            });

        let mut prices = array::zeroed::<f64>(layout.price_count());
        let lengths = layout.parents().map(|parent| layout.prices(parent).len());
        let parts: Vec<_> = layout
            .parents()
            .zip(parallel::split(&mut prices, lengths))
            .collect();
        parts.into_par_iter().erased().for_each(|(parent, prices)| {
            let (variables, starts) = (layout.variables(parent), layout.price_starts(parent));
            let of = |site: usize| starts[site] - starts[0]..starts[site + 1] - starts[0];
            let mut sent = vec![0.0; variables.len()];
            for (edge, [site, up]) in trees.edges(parent) {
                for (near, far) in [(site, up), (up, site)] {
                    let (own, theirs) = (position(variables[near]), position(variables[far]));
                    let arcs = graph.all_arcs(own);
                    let arc = &arcs[arcs.partition_point(|arc| {
                        (position(arc.neighbour), arc.edge) < (theirs, edge)
                    })];
                    prices[of(near)]
                        .iter_mut()
                        .zip(received(arc))
                        .for_each(|(sum, part)| *sum -= part);
                    sent[near] += f64::from(theirs < own);
                }
            }
            for (site, &v) in variables.iter().enumerate() {
                let (earlier, later) = graph.arcs(position(v));
                let (share, leftover) = shares(later.len(), earlier.len());
                let weight = sent[site] * share + leftover / layout.copies(v).len() as f64;
                for (price, &belief) in prices[of(site)]
                    .iter_mut()
                    .zip(&beliefs[layout.coordinates(v)])
                {
                    *price = if belief.is_finite() {
                        *price + weight * belief
                    } else {
                        belief
                    };
                }
            }
        });
        prices
    }
}

impl Graph<'_> {
    #[inline(always)]
    fn own<'u>(&self, unary: &'u [f64], v: VariableId) -> &'u [f64] {
        &unary[self.model.label_start()[v.index()]..self.model.label_start()[v.index() + 1]]
    }

    #[inline(always)]
    fn all_arcs(&self, node: usize) -> &[Arc] {
        &self.arcs[self.nodes[node].arcs..self.nodes[node + 1].arcs]
    }

    /// A node's arcs to earlier nodes, and to later ones.
    #[inline(always)]
    fn arcs(&self, node: usize) -> (&[Arc], &[Arc]) {
        self.all_arcs(node)
            .split_at(self.nodes[node].earlier as usize)
    }

    /// `NARROW` promises that every variable fits one vector, which removes the inner loops.
    #[inline(always)]
    fn pass<S: Simd, const NARROW: bool>(
        &self,
        simd: S,
        run: &mut Run<'_>,
        momentum: Option<f64>,
        scratch: &mut Scratch,
    ) {
        let vectors = |labels: usize| if NARROW { 1 } else { labels.div_ceil(WIDTH) };
        let (terms, previous_start) = (self.model.terms(), self.nodes[run.nodes.start].previous);
        let mut task_budget = run.step_budget.for_task();
        for step in 0..run.nodes.len() {
            let at = if momentum.is_some() {
                run.nodes.start + step
            } else {
                run.nodes.end - 1 - step
            };
            let (unary, (earlier, later)) =
                (self.own(run.unary, self.nodes[at].variable), self.arcs(at));
            let (behind, onward) = if momentum.is_some() {
                (earlier, later)
            } else {
                (later, earlier)
            };
            let own = vectors(unary.len());
            if scratch.lanes.len() < (2 + onward.len()) * own {
                scratch.lanes.resize((2 + onward.len()) * own, Lanes::ZERO);
            }
            let (belief, rest) = scratch.lanes.split_at_mut(own);
            let (offered, replies) = rest.split_at_mut(own);

            if !NARROW {
                for arc in onward {
                    terms.prefetch_message(arc.term, unary.len() * arc.labels as usize);
                }
            }
            load_padded(simd, unary, f64::INFINITY, belief);
            for arc in behind {
                accumulate(simd, belief, run.message(arc.received, own));
            }
            for (index, (arc, reply)) in
                onward.iter().zip(replies.chunks_exact_mut(own)).enumerate()
            {
                for (reply, received) in reply.iter_mut().zip(run.message(arc.received, own)) {
                    *reply = *received;
                }
                if let Some(momentum) = momentum {
                    let first = self.nodes[at].previous - previous_start + index * own;
                    for (reply, before) in reply.iter_mut().zip(&mut run.previous[first..]) {
                        *reply =
                            extrapolate(simd, momentum, reply, &std::mem::replace(before, *reply));
                    }
                }
                accumulate(simd, belief, reply);
            }
            let (share, leftover) = shares(behind.len(), onward.len());
            if leftover > 0.0 {
                run.bound += leftover * minimum(simd, belief);
            }
            for (arc, reply) in onward.iter().zip(replies.chunks_exact(own)) {
                let table = terms.table(arc.term, unary.len(), arc.labels as usize, false);
                offer(simd, share, belief, reply, offered);
                let message = &mut run.own[arc.sent - run.own_start..][..vectors(table.outputs)];
                run.bound += send(
                    simd,
                    &table,
                    offered,
                    message,
                    self.ceiling,
                    &mut scratch.envelope,
                );
            }
            if task_budget.must_stop_after(self.message_work * onward.len() as Work) {
                return;
            }
        }
    }
}
