//! Elimination orders by the min-fill rule.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use fastrand::Rng;

use crate::search::network::{Lists, Network};
use crate::subproblem::Work;

/// The labels of a context must fit a key of this many bits. Wider networks are out of reach anyway.
const WIDEST: f64 = 127.0;

/// The search recurses once for each level of the tree.
const TALLEST: usize = 1500;

/// An order of elimination of a connected network, and its tree.
pub(super) struct Order {
    /// The root is last.
    pub(super) variables: Vec<usize>,
    /// Each variable's place in `variables`.
    pub(super) rank: Vec<usize>,
    /// By rank: the neighbours of a variable when it goes, by rising rank. The first is its parent.
    contexts: Lists<usize>,
    /// The entries of all tables of an exact elimination.
    pub(super) entries: f64,
}

impl Order {
    pub(super) fn context(&self, variable: usize) -> &[usize] {
        &self.contexts[self.rank[variable]]
    }

    pub(super) fn parent(&self, variable: usize) -> Option<usize> {
        self.context(variable).first().copied()
    }

    /// With ties and near ties broken at random. `None` if it is too wide or too tall.
    pub(super) fn min_fill(network: &Network, rng: &mut Rng, work: &mut Work) -> Option<Self> {
        let mut graph = Graph::new(network);
        let order = graph.eliminate_all(network, rng);
        *work += graph.work;
        order
    }
}

struct Graph {
    neighbours: Vec<Vec<usize>>,
    /// The logarithm of each variable's label count.
    bits: Vec<f64>,
    marks: Vec<usize>,
    stamp: usize,
    work: Work,
}

impl Graph {
    fn new(network: &Network) -> Self {
        let list = |variable: usize| {
            let mut others: Vec<_> = network
                .neighbours(variable)
                .filter(|&v| v != variable)
                .collect();
            others.sort_unstable();
            others.dedup();
            others
        };
        Self {
            neighbours: (0..network.len()).map(list).collect(),
            bits: (0..network.len())
                .map(|v| (network.labels(v) as f64).log2())
                .collect(),
            marks: vec![0; network.len()],
            stamp: 0,
            work: 4 * network.pass_work(),
        }
    }

    fn width(&self, variable: usize) -> f64 {
        self.neighbours[variable]
            .iter()
            .map(|&v| self.bits[v])
            .sum()
    }

    fn mark_neighbours(&mut self, variable: usize) {
        self.stamp += 1;
        self.neighbours[variable]
            .iter()
            .for_each(|&v| self.marks[v] = self.stamp);
        self.work += 10 + self.neighbours[variable].len() as Work;
    }

    /// The edges that eliminating a variable would add. `None` while it is too wide to go.
    fn fill(&mut self, variable: usize) -> Option<usize> {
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

    fn eliminate_all(&mut self, network: &Network, rng: &mut Rng) -> Option<Order> {
        let count = network.len();
        let doubt = rng.f64() / 2.0;
        let mut score = |graph: &mut Self, variable: usize| {
            let fill = graph.fill(variable)? as f64;
            Some((1024.0 * (fill * (1.0 + doubt * rng.f64()) + rng.f64())) as u64)
        };
        let mut scores: Vec<Option<u64>> = (0..count).map(|v| score(self, v)).collect();
        let mut queue: BinaryHeap<_> = (0..count)
            .filter_map(|v| Some(Reverse((scores[v]?, v))))
            .collect();
        let mut order = Order {
            variables: Vec::new(),
            rank: vec![0; count],
            contexts: Lists::default(),
            entries: 0.0,
        };
        while let Some(Reverse((queued, variable))) = queue.pop() {
            if scores[variable].take_if(|score| *score == queued).is_none() {
                continue;
            }
            order.rank[variable] = order.variables.len();
            order.variables.push(variable);
            order.entries += (self.width(variable) + self.bits[variable]).exp2();
            let context = self.eliminate(variable);
            for &neighbour in &context {
                scores[neighbour] = score(self, neighbour);
                queue.extend(scores[neighbour].map(|score| Reverse((score, neighbour))));
            }
            order.contexts.push(context);
        }
        if order.variables.len() < count {
            return None;
        }
        let mut depths = vec![0; count];
        for rank in (0..count).rev() {
            order.contexts[rank].sort_unstable_by_key(|&v| order.rank[v]);
            let variable = order.variables[rank];
            depths[variable] = order
                .parent(variable)
                .map_or(0, |parent| depths[parent] + 1);
        }
        depths.iter().all(|&depth| depth < TALLEST).then_some(order)
    }

    /// Joins a variable's neighbours, and returns them.
    fn eliminate(&mut self, variable: usize) -> Vec<usize> {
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
