//! A small model that stands for the undecided part of a large one.
//!
//! Its costs are *reduced*: what is left once the large model's multipliers are taken off. A node
//! stands for variables that share one distribution, and an edge for all edges between two nodes.
//! So a point of its LP is a point of the large model's. The multipliers that it gains go back by
//! [`Shares`], which divides them among the edges, and by [`Router`], which spreads them inside a node.
//!
//! Costs and multipliers are whole numbers in `f64`, so every sum is exact.

#[cfg(any(test, feature = "_fuzzing"))]
pub(crate) mod audit;
mod balance;
mod contraction;
mod refinement;
mod regions;
mod router;
mod shares;
#[cfg(test)]
mod tests;

use std::ops::Range;

pub(crate) use refinement::{Answer, Ascent, Guide, Primal, Refinement, Request, Solver, Wanted};
pub(crate) use router::Router;
pub(crate) use shares::Shares;

use crate::base::ids::{EdgeId, NodeId};
use crate::kernels::least;

/// Nodes of one class have always been on the same side of each minimum cut. It is a hash of those
/// sides; a collision only keeps two nodes together.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(transparent)]
pub(crate) struct Class(u32);

impl Class {
    /// The class of its nodes on the inner side of a `cut`.
    pub(crate) fn inside(self, cut: u32) -> Self {
        Self((self.0.rotate_left(13) ^ (cut + 1)).wrapping_mul(0x9E37_79B1))
    }
}

/// No edge has a negative cost, so the nodes' least beliefs add up to a lower bound.
#[derive(Clone)]
pub(crate) struct Submodel {
    label_start: Vec<usize>,
    /// What each node's labels stand for, ascending. Equal names at the ends of an edge cost least.
    names: Vec<u16>,
    beliefs: Vec<f64>,
    edges: Vec<Edge>,
    tables: Vec<f64>,
    /// What each edge has moved to the labels of its first end, and then of its second.
    moved: Vec<f64>,
}

#[derive(Clone, Copy)]
struct Edge {
    ends: [NodeId; 2],
    table_start: usize,
    moved_start: usize,
}

impl Submodel {
    pub(crate) fn new() -> Self {
        Self {
            label_start: vec![0],
            names: Vec::new(),
            beliefs: Vec::new(),
            edges: Vec::new(),
            tables: Vec::new(),
            moved: Vec::new(),
        }
    }

    pub(crate) fn add_node(&mut self, names: &[u16], beliefs: &[f64]) -> NodeId {
        self.names.extend_from_slice(names);
        self.beliefs.extend_from_slice(beliefs);
        self.label_start.push(self.names.len());
        NodeId::new(self.node_count() - 1)
    }

    /// `table` has a row for each label of the first end.
    pub(crate) fn add_edge(&mut self, ends: [NodeId; 2], table: &[f64]) -> EdgeId {
        let [rows, columns] = ends.map(|end| self.labels(end).len());
        debug_assert!(ends[0] != ends[1] && table.len() == rows * columns);
        let table_start = self.tables.len();
        let moved_start = self.moved.len();
        self.edges.push(Edge {
            ends,
            table_start,
            moved_start,
        });
        self.tables.extend_from_slice(table);
        self.moved.resize(moved_start + rows + columns, 0.0);
        EdgeId::new(self.edges.len() - 1)
    }

    pub(crate) fn node_count(&self) -> usize {
        self.label_start.len() - 1
    }

    pub(crate) fn edge_count(&self) -> usize {
        self.edges.len()
    }

    pub(crate) fn nodes(&self) -> impl ExactSizeIterator<Item = NodeId> + use<> {
        (0..self.node_count()).map(NodeId::new)
    }

    pub(crate) fn edges(&self) -> impl ExactSizeIterator<Item = EdgeId> + use<> {
        (0..self.edge_count()).map(EdgeId::new)
    }

    fn labels(&self, node: NodeId) -> Range<usize> {
        self.label_start[node.index()]..self.label_start[node.index() + 1]
    }

    pub(crate) fn names(&self, node: NodeId) -> &[u16] {
        &self.names[self.labels(node)]
    }

    pub(crate) fn beliefs(&self, node: NodeId) -> &[f64] {
        &self.beliefs[self.labels(node)]
    }

    pub(crate) fn ends(&self, edge: EdgeId) -> [NodeId; 2] {
        self.edges[edge.index()].ends
    }

    fn shape(&self, edge: EdgeId) -> [usize; 2] {
        self.ends(edge).map(|end| self.labels(end).len())
    }

    pub(crate) fn table(&self, edge: EdgeId) -> &[f64] {
        let [rows, columns] = self.shape(edge);
        &self.tables[self.edges[edge.index()].table_start..][..rows * columns]
    }

    /// What an edge has moved to each of its ends since it was added.
    pub(crate) fn moved(&self, edge: EdgeId) -> [&[f64]; 2] {
        let [rows, columns] = self.shape(edge);
        let both = &self.moved[self.edges[edge.index()].moved_start..][..rows + columns];
        both.split_at(rows).into()
    }

    /// A constant that goes from one end to the other does not count.
    pub(crate) fn has_moved(&self, edge: EdgeId) -> bool {
        let [first, second] = self.moved(edge);
        first.iter().any(|&amount| amount != first[0])
            || second.iter().any(|&amount| amount != -first[0])
    }

    /// The most that an edge has moved to one label of an end, beside another.
    pub(crate) fn largest_move(&self, edge: EdgeId) -> f64 {
        let range =
            |amounts: &[f64]| amounts.iter().copied().fold(f64::MIN, f64::max) - least(amounts);
        self.moved(edge).map(range).into_iter().fold(0.0, f64::max)
    }

    /// The first of a node's labels of least belief.
    pub(crate) fn best_label(&self, node: NodeId) -> usize {
        let beliefs = self.beliefs(node);
        let floor = least(beliefs);
        beliefs
            .iter()
            .position(|&belief| belief == floor)
            .unwrap_or(0)
    }

    pub(crate) fn bound(&self) -> f64 {
        self.nodes().map(|node| least(self.beliefs(node))).sum()
    }

    /// Moves `amounts` from an edge to the labels of its two ends. The end on the `reduced_side`
    /// gets less wherever the edge would be left with a negative cost.
    pub(crate) fn shift(&mut self, edge: EdgeId, amounts: [&[f64]; 2], reduced_side: usize) {
        for (side, amounts) in amounts.into_iter().enumerate() {
            for (label, &amount) in amounts.iter().enumerate() {
                self.move_to(edge, side, label, amount);
            }
        }
        for label in 0..self.shape(edge)[reduced_side] {
            let left = self
                .line(edge, reduced_side, label)
                .map(|at| self.tables[at]);
            self.move_to(edge, reduced_side, label, left.fold(0.0, f64::min));
        }
    }

    fn move_to(&mut self, edge: EdgeId, side: usize, label: usize, amount: f64) {
        if amount == 0.0 {
            return;
        }
        let Edge {
            ends, moved_start, ..
        } = self.edges[edge.index()];
        let skipped = side * self.labels(ends[0]).len();
        self.moved[moved_start + skipped + label] += amount;
        self.beliefs[self.label_start[ends[side].index()] + label] += amount;
        self.line(edge, side, label)
            .for_each(|at| self.tables[at] -= amount);
    }

    /// Where the costs lie that an edge has for one label of its end on a `side`.
    fn line(&self, edge: EdgeId, side: usize, label: usize) -> impl Iterator<Item = usize> + use<> {
        let [rows, columns] = self.shape(edge);
        let start = self.edges[edge.index()].table_start;
        let (first, step, count) = match side {
            0 => (start + label * columns, 1, columns),
            _ => (start + label, columns, rows),
        };
        (0..count).map(move |at| first + at * step)
    }

    /// The number of edges at each node.
    fn degrees(&self) -> Vec<f64> {
        let mut degrees = vec![0.0; self.node_count()];
        self.edges
            .iter()
            .flat_map(|edge| edge.ends)
            .for_each(|end| degrees[end.index()] += 1.0);
        degrees
    }
}
