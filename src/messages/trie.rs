//! The messages of a long factor, all in one pass over its table.
//!
//! The stored tuples form a trie, with a *depth* for each variable in the order of a forward pass.
//! That is a chain, so each message follows from the best way to its depth and the best way on.
//! A tuple that is not stored leaves the trie somewhere, and is *unlisted* from there on.

use std::ops::Range;

use crate::model::factors::FactorTable;
use crate::subproblem::Work;

const INF: f64 = f64::INFINITY;

/// The work of a sweep for each node and each label.
const STEP_WORK: Work = 60;

pub(super) struct Trie {
    /// For each depth, where its variable's offers lie.
    offers: Vec<Range<usize>>,
    /// For each depth, and for the leaves, where the nodes start. One more entry ends the leaves.
    depth_start: Vec<usize>,
    /// For each node, the label that leads to it, and where its children start.
    label: Vec<u32>,
    child_start: Vec<usize>,
    /// For each node, the offers on the way to it, and the least cost from there on.
    before: Vec<f64>,
    after: Vec<f64>,
    /// The same for each depth, for the tuples that have left the trie.
    unlisted_before: Vec<f64>,
    unlisted_after: Vec<f64>,
    /// Workspace: a depth's labels or nodes, the cheapest first.
    ranking: Vec<usize>,
}

impl Trie {
    /// `places` are those of the table, depth after depth, each with the start of its offers.
    pub(super) fn new(table: &FactorTable<'_>, places: &[(usize, usize)]) -> Self {
        let arity = places.len();
        let mut labels = Vec::new();
        let mut costs = Vec::new();
        table.for_each_stored(|tuple, cost| {
            labels.extend(places.iter().map(|&(place, _)| tuple[place]));
            costs.push(cost);
        });
        let mut sorted: Vec<(&[u32], f64)> = labels.chunks_exact(arity).zip(costs).collect();
        sorted.sort_unstable_by_key(|&(tuple, _)| tuple);

        // For each node of the present depth, the tuples that pass through it.
        let mut groups = vec![&sorted[..]];
        let mut depth_start = vec![0];
        let mut label = vec![0];
        let mut child_start = Vec::new();
        for depth in 0..arity {
            depth_start.push(label.len());
            for group in std::mem::take(&mut groups) {
                child_start.push(label.len());
                for part in group.chunk_by(|a, b| a.0[depth] == b.0[depth]) {
                    label.push(part[0].0[depth]);
                    groups.push(part);
                }
            }
        }
        child_start.push(label.len());
        depth_start.push(label.len());
        let mut after = vec![INF; depth_start[arity]];
        after.extend(groups.iter().map(|leaf| leaf[0].1));
        let offers = places
            .iter()
            .map(|&(place, start)| start..start + table.shape[place] as usize);
        Self {
            offers: offers.collect(),
            depth_start,
            before: vec![0.0; label.len()],
            after,
            label,
            child_start,
            unlisted_before: vec![INF; arity + 1],
            unlisted_after: vec![table.default().unwrap_or(INF); arity + 1],
            ranking: Vec::new(),
        }
    }

    pub(super) fn sweep_work(&self) -> Work {
        let labels: usize = self.offers.iter().map(Range::len).sum();
        STEP_WORK * (self.label.len() + labels) as Work
    }

    /// Prepares a forward pass from these offers.
    pub(super) fn start_forward(&mut self, offers: &[f64]) {
        for depth in (0..self.offers.len()).rev() {
            self.pass_backward(depth, offers);
        }
    }

    /// Takes in the offers of a depth. Those before it must have been passed forward.
    pub(super) fn pass_forward(&mut self, depth: usize, offers: &[f64]) {
        let offers = self.rank_labels(depth, offers);
        let mut unlisted = self.unlisted_before[depth] + offers[self.ranking[0]];
        for node in self.nodes(depth) {
            for child in self.children(node) {
                self.before[child] = self.before[node] + offers[self.label[child] as usize];
            }
            unlisted = unlisted.min(self.before[node] + self.cheapest_exit(node, offers));
        }
        self.unlisted_before[depth + 1] = unlisted;
    }

    /// Takes in the offers of a depth. Those after it must have been passed backward.
    pub(super) fn pass_backward(&mut self, depth: usize, offers: &[f64]) {
        let offers = self.rank_labels(depth, offers);
        let unlisted = self.unlisted_after[depth + 1];
        self.unlisted_after[depth] = offers[self.ranking[0]] + unlisted;
        for node in self.nodes(depth) {
            self.after[node] = self
                .children(node)
                .map(|child| offers[self.label[child] as usize] + self.after[child])
                .fold(self.cheapest_exit(node, offers) + unlisted, f64::min);
        }
    }

    /// For each label of a depth, the least cost of a tuple with the offers of the other depths,
    /// as they were passed towards it.
    pub(super) fn send(&mut self, depth: usize, message: &mut [f64]) {
        let nodes = self.nodes(depth);
        rank(&mut self.ranking, nodes.clone(), &self.before);
        for (label, sent) in message.iter_mut().enumerate() {
            let exit = self.ranking.iter().find(|&&node| self.exits(node, label));
            let before = exit.map_or(INF, |&node| self.before[node]);
            *sent = before.min(self.unlisted_before[depth]) + self.unlisted_after[depth + 1];
        }
        for node in nodes {
            for child in self.children(node) {
                let sent = &mut message[self.label[child] as usize];
                *sent = sent.min(self.before[node] + self.after[child]);
            }
        }
    }

    fn nodes(&self, depth: usize) -> Range<usize> {
        self.depth_start[depth]..self.depth_start[depth + 1]
    }

    fn children(&self, node: usize) -> Range<usize> {
        self.child_start[node]..self.child_start[node + 1]
    }

    /// Whether a label leaves the trie at this node.
    fn exits(&self, node: usize, label: usize) -> bool {
        #[cfg(test)]
        crate::kernels::tally::add(1);
        self.label[self.children(node)]
            .binary_search(&(label as u32))
            .is_err()
    }

    /// Returns the depth's own offers.
    fn rank_labels<'o>(&mut self, depth: usize, offers: &'o [f64]) -> &'o [f64] {
        let own = &offers[self.offers[depth].clone()];
        rank(&mut self.ranking, 0..own.len(), own);
        own
    }

    /// The labels must have been ranked by these offers.
    fn cheapest_exit(&self, node: usize, offers: &[f64]) -> f64 {
        let exit = self.ranking.iter().find(|&&label| self.exits(node, label));
        exit.map_or(INF, |&label| offers[label])
    }
}

fn rank(ranking: &mut Vec<usize>, items: Range<usize>, costs: &[f64]) {
    ranking.clear();
    ranking.extend(items);
    ranking.sort_unstable_by(|&a, &b| costs[a].total_cmp(&costs[b]));
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::factors::{Entries, next_tuple};

    fn random_cost(random: &mut fastrand::Rng) -> f64 {
        match random.i8(-6..8) {
            6.. => INF,
            cost => f64::from(cost),
        }
    }

    /// The message to `depth` by brute force. Depth d stands at `places[d]`.
    fn expected(
        table: &FactorTable<'_>,
        places: &[(usize, usize)],
        offers: &[f64],
        depth: usize,
    ) -> Vec<f64> {
        let own = places[depth].0;
        let mut message = vec![INF; table.shape[own] as usize];
        let mut tuple = vec![0; places.len()];
        loop {
            let others = places.iter().filter(|&&(place, _)| place != own);
            let offered: f64 = others
                .map(|&(place, start)| offers[start + tuple[place] as usize])
                .sum();
            let least = &mut message[tuple[own] as usize];
            *least = least.min(offered + table.cost(|place| tuple[place]));
            if !next_tuple(&mut tuple, table.shape) {
                return message;
            }
        }
    }

    #[test]
    fn messages_are_the_minima_while_the_offers_change() {
        let mut random = fastrand::Rng::with_seed(3);
        for _ in 0..500 {
            let shape: Vec<u32> = (0..random.usize(1..6)).map(|_| random.u32(1..4)).collect();
            let share = random.f64();
            let mut labels = Vec::new();
            let mut costs = Vec::new();
            let mut tuple = vec![0; shape.len()];
            loop {
                if random.f64() < share {
                    labels.extend(&tuple);
                    costs.push(random_cost(&mut random));
                }
                if !next_tuple(&mut tuple, &shape) {
                    break;
                }
            }
            let entries = Entries::Tuples {
                labels: &labels,
                costs: &costs,
                default: random_cost(&mut random),
            };
            let table = FactorTable {
                shape: &shape,
                entries,
            };
            let mut places: Vec<_> = (0..shape.len()).map(|place| (place, 3 * place)).collect();
            random.shuffle(&mut places);
            let mut offers: Vec<_> = (0..3 * shape.len())
                .map(|_| random_cost(&mut random))
                .collect();

            let mut trie = Trie::new(&table, &places);
            trie.start_forward(&offers);
            let depths = 0..shape.len();
            for (step, depth) in depths.clone().chain(depths.rev()).enumerate() {
                let (place, start) = places[depth];
                let mut message = vec![0.0; shape[place] as usize];
                trie.send(depth, &mut message);
                assert_eq!(message, expected(&table, &places, &offers, depth));
                offers[start..start + 3].fill_with(|| random_cost(&mut random));
                if step < shape.len() {
                    trie.pass_forward(depth, &offers);
                } else {
                    trie.pass_backward(depth, &offers);
                }
            }
        }
    }
}
