//! Merges nodes into *plateaus*: the faces of the LP with x_i = x_j.

use super::{Class, Shares, Submodel};
use crate::base::disjoint_sets::DisjointSets;
use crate::base::ids::{EdgeId, NodeId};

pub(super) struct Contraction {
    pub(super) coarse: Submodel,
    /// For each fine node.
    pub(super) plateau: Vec<NodeId>,
    /// The fine edges between unlike plateaus, each with those, in the order of the coarse edges.
    crossing: Vec<([NodeId; 2], EdgeId)>,
}

/// The plateau of each node, numbered in the order of their first nodes.
fn plateaus(model: &Submodel, labels: &[u32], classes: &[Class]) -> Vec<NodeId> {
    let mut sets = DisjointSets::new(model.node_count());
    let merges = |&edge: &EdgeId| {
        let [a, b] = model.ends(edge);
        labels[a.index()] == labels[b.index()]
            && classes[a.index()] == classes[b.index()]
            && model.names(a) == model.names(b)
    };
    for edge in model.edges().filter(merges) {
        sets.join(model.ends(edge).map(NodeId::index));
    }
    let mut plateaus: Vec<NodeId> = Vec::with_capacity(model.node_count());
    let mut count = 0;
    for node in 0..model.node_count() {
        let first = sets.leader(node);
        plateaus.push(if first == node {
            NodeId::new(count)
        } else {
            plateaus[first]
        });
        count += usize::from(first == node);
    }
    plateaus
}

impl Contraction {
    /// Merges neighbours of one class that have the same names, and the same label in `labels`.
    pub(super) fn new(fine: &Submodel, labels: &[u32], classes: &[Class]) -> Self {
        let plateau = plateaus(fine, labels, classes);
        let mut coarse = Submodel::new();
        for (node, &own) in fine.nodes().zip(&plateau) {
            if own.index() == coarse.node_count() {
                coarse.add_node(fine.names(node), fine.beliefs(node));
            } else {
                let labels = coarse.labels(own);
                add(
                    &mut coarse.beliefs[labels],
                    fine.beliefs(node).iter().copied(),
                );
            }
        }

        let mut crossing = Vec::new();
        for edge in fine.edges() {
            let [a, b] = fine.ends(edge).map(|end| plateau[end.index()]);
            if a == b {
                let labels = coarse.labels(a);
                let diagonal = fine.table(edge).iter().step_by(labels.len() + 1);
                add(&mut coarse.beliefs[labels], diagonal.copied());
            } else {
                crossing.push(([a.min(b), a.max(b)], edge));
            }
        }
        crossing.sort_unstable();
        let mut contraction = Self {
            coarse,
            plateau,
            crossing,
        };
        let mut sum = Vec::new();
        for parallel in contraction.crossing.chunk_by(|a, b| a.0 == b.0) {
            contraction.sum_tables(fine, parallel, &mut sum);
            contraction.coarse.add_edge(parallel[0].0, &sum);
        }
        contraction
    }

    /// The plateaus' labels, from those that they were made with.
    pub(super) fn pick(&self, labels: &[u32]) -> Vec<u32> {
        let mut picked = vec![0; self.coarse.node_count()];
        self.plateau
            .iter()
            .zip(labels)
            .for_each(|(own, &label)| picked[own.index()] = label);
        picked
    }

    /// Gives the fine edges what the coarse ones have moved. Each plateau's beliefs are then right
    /// in sum, but not yet node by node.
    pub(super) fn lift(&self, fine: &mut Submodel) {
        let mut shares = Shares::default();
        let mut table = Vec::new();
        let parallels = self.crossing.chunk_by(|a, b| a.0 == b.0);
        for (edge, parallel) in self.coarse.edges().zip(parallels) {
            if !self.coarse.has_moved(edge) {
                continue;
            }
            self.sum_tables(fine, parallel, &mut table);
            shares.begin(parallel.len(), &table, self.coarse.moved(edge));
            for &(ends, edge) in parallel {
                table.clear();
                table.extend(self.oriented(fine, edge, ends));
                let mut share = shares.next(&table);
                share.rotate_left(self.side_in(fine, edge, ends[0]));
                fine.shift(edge, share, 1);
            }
        }
    }

    fn sum_tables(&self, fine: &Submodel, parallel: &[([NodeId; 2], EdgeId)], sum: &mut Vec<f64>) {
        sum.clear();
        sum.resize(fine.table(parallel[0].1).len(), 0.0);
        parallel
            .iter()
            .for_each(|&(ends, edge)| add(sum, self.oriented(fine, edge, ends)));
    }

    /// The side on which a fine edge ends in a plateau.
    fn side_in(&self, fine: &Submodel, edge: EdgeId, plateau: NodeId) -> usize {
        usize::from(self.plateau[fine.ends(edge)[0].index()] != plateau)
    }

    /// A fine edge's table, with a row for each label of the first of its coarse `ends`.
    fn oriented(
        &self,
        fine: &Submodel,
        edge: EdgeId,
        ends: [NodeId; 2],
    ) -> impl Iterator<Item = f64> {
        let side = self.side_in(fine, edge, ends[0]);
        let rows = 0..fine.shape(edge)[side];
        rows.flat_map(move |label| fine.line(edge, side, label))
            .map(|at| fine.tables[at])
    }
}

fn add(sums: &mut [f64], terms: impl Iterator<Item = f64>) {
    sums.iter_mut()
        .zip(terms)
        .for_each(|(sum, term)| *sum += term);
}
