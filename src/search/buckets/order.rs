//! Elimination orders by the min-fill rule.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use fastrand::Rng;

use crate::base::ids::{IdVec, LocalId};
use crate::base::step_budget::StepBudget;
use crate::search::network::{Lists, Network};
use crate::subproblem::Work;

/// The labels of a context must fit a key of this many bits. Wider networks are out of reach anyway.
const WIDEST: f64 = 127.0;

/// The search recurses once for each level of the tree.
const TALLEST: usize = 1500;

/// An order of elimination of a connected network, and its tree.
pub(super) struct Order {
    /// The root is last.
    pub(super) variables: Vec<LocalId>,
    /// Each variable's place in `variables`.
    pub(super) rank: IdVec<LocalId, usize>,
    /// By rank: the neighbours of a variable when it goes, by rising rank. The first is its parent.
    contexts: Lists<usize, LocalId>,
    /// The entries of all tables of an exact elimination.
    pub(super) entries: f64,
}

impl Order {
    pub(super) fn context(&self, variable: LocalId) -> &[LocalId] {
        &self.contexts[self.rank[variable]]
    }

    pub(super) fn parent(&self, variable: LocalId) -> Option<LocalId> {
        self.context(variable).first().copied()
    }

    /// With ties and near ties broken at random. `None` if it is too wide or too tall, or the
    /// budget is spent.
    pub(super) fn min_fill(
        network: &Network,
        rng: &mut Rng,
        step_budget: &StepBudget,
        work: &mut Work,
    ) -> Option<Self> {
        let mut graph = Graph::new(network);
        let order = graph.eliminate_all(network, rng, step_budget);
        *work += graph.work;
        order
    }

    fn sort_contexts(&mut self) {
        for rank in self.contexts.ids() {
            self.contexts[rank].sort_unstable_by_key(|&v| self.rank[v]);
        }
    }

    /// The largest depth in the tree.
    fn height(&self) -> usize {
        let mut depths = IdVec::filled(0, self.variables.len());
        for &variable in self.variables.iter().rev() {
            if let Some(parent) = self.parent(variable) {
                depths[variable] = depths[parent] + 1;
            }
        }
        depths.iter().copied().max().unwrap_or(0)
    }
}

struct Graph {
    neighbours: IdVec<LocalId, Vec<LocalId>>,
    /// The logarithm of each variable's label count.
    bits: IdVec<LocalId, f64>,
    marks: IdVec<LocalId, usize>,
    stamp: usize,
    work: Work,
}

impl Graph {
    fn new(network: &Network) -> Self {
        let list = |variable: LocalId| {
            let mut others: Vec<_> = network
                .neighbours(variable)
                .filter(|&v| v != variable)
                .collect();
            others.sort_unstable();
            others.dedup();
            others
        };
        Self {
            neighbours: network.variables().map(list).collect(),
            bits: network
                .variables()
                .map(|v| (network.labels(v) as f64).log2())
                .collect(),
            marks: IdVec::filled(0, network.len()),
            stamp: 0,
            work: 4 * network.pass_work(),
        }
    }

    fn width(&self, variable: LocalId) -> f64 {
        self.neighbours[variable]
            .iter()
            .map(|&v| self.bits[v])
            .sum()
    }

    fn mark_neighbours(&mut self, variable: LocalId) {
        self.stamp += 1;
        self.neighbours[variable]
            .iter()
            .for_each(|&v| self.marks[v] = self.stamp);
        self.work += 10 + self.neighbours[variable].len() as Work;
    }

    /// The edges that eliminating a variable would add. `None` while it is too wide to go.
    fn fill(&mut self, variable: LocalId) -> Option<usize> {
        self.mark_neighbours(variable);
        if self.width(variable) > WIDEST {
            return None;
        }
        let own = &self.neighbours[variable];
        let mut joined = 0;
        for theirs in own.iter().map(|&v| &self.neighbours[v]) {
            // A hub is cheaper to ask about the few than to list.
            if theirs.len() > 8 * own.len() {
                joined += own
                    .iter()
                    .filter(|v| theirs.binary_search(v).is_ok())
                    .count();
            } else {
                joined += theirs
                    .iter()
                    .filter(|&&v| self.marks[v] == self.stamp)
                    .count();
            }
            self.work += theirs.len().min(8 * own.len()) as Work;
        }
        Some((own.len() * own.len().saturating_sub(1) - joined) / 2)
    }

    /// The fill with some `noise`, as a share of it, and a random tie-break.
    fn score(&mut self, variable: LocalId, noise: f64, rng: &mut Rng) -> Option<u64> {
        let fill = self.fill(variable)? as f64;
        Some((1024.0 * (fill * (1.0 + noise * rng.f64()) + rng.f64())) as u64)
    }

    fn eliminate_all(
        &mut self,
        network: &Network,
        rng: &mut Rng,
        step_budget: &StepBudget,
    ) -> Option<Order> {
        let count = network.len();
        let noise = rng.f64() / 2.0;
        let mut task_budget = step_budget.for_task();
        let mut scores = IdVec::filled(None, count);
        let mut queue = BinaryHeap::new();
        let mut order = Order {
            variables: Vec::new(),
            rank: IdVec::filled(0, count),
            contexts: Lists::default(),
            entries: 0.0,
        };
        let mut changed: Vec<LocalId> = network.variables().collect();
        let mut counted = self.work;
        loop {
            // Score the variables whose neighbours have changed.
            for variable in changed {
                scores[variable] = self.score(variable, noise, rng);
                queue.extend(scores[variable].map(|score| Reverse((score, variable))));
                let work = self.work - std::mem::replace(&mut counted, self.work);
                if task_budget.must_stop_after(work) {
                    return None;
                }
            }

            // Eliminate the best. The queue may hold earlier scores of a variable too.
            let mut queued = std::iter::from_fn(|| queue.pop());
            let Some(Reverse((_, variable))) =
                queued.find(|&Reverse((score, variable))| scores[variable] == Some(score))
            else {
                break;
            };
            scores[variable] = None;
            order.rank[variable] = order.variables.len();
            order.variables.push(variable);
            order.entries += (self.width(variable) + self.bits[variable]).exp2();
            changed = self.eliminate(variable);
            order.contexts.push(changed.iter().copied());
        }
        if order.variables.len() < count {
            return None;
        }
        order.sort_contexts();
        (order.height() < TALLEST).then_some(order)
    }

    /// Joins a variable's neighbours, and returns them.
    fn eliminate(&mut self, variable: LocalId) -> Vec<LocalId> {
        let context = std::mem::take(&mut self.neighbours[variable]);
        for &neighbour in &context {
            self.mark_neighbours(neighbour);
            let theirs = &mut self.neighbours[neighbour];
            theirs.retain(|&v| v != variable);
            theirs.extend(
                context
                    .iter()
                    .filter(|&&v| v != neighbour && self.marks[v] != self.stamp),
            );
            theirs.sort();
            self.work += 100 + 3 * theirs.len() as Work;
        }
        context
    }
}
