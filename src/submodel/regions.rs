//! Cuts a submodel into *regions*, which meet only in nodes that are sure of their label.

use std::hash::{DefaultHasher, Hash, Hasher};

use super::{Submodel, least};
use crate::base::disjoint_sets::DisjointSets;
use crate::base::ids::{EdgeId, NodeId};

/// What a region gets of a node on its border.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Border {
    /// A copy with a share of the beliefs. The regions' bounds then add up to a bound.
    Priced,
    /// The best label alone. The regions' points then add up to a point.
    Held,
}

/// Its bound starts at zero.
pub(super) struct Region {
    pub(super) model: Submodel,
    /// What its nodes and edges are in the submodel that it was cut from.
    pub(super) nodes: Vec<NodeId>,
    pub(super) edges: Vec<EdgeId>,
}

impl Submodel {
    /// A node is sure if its other labels cost a `margin` more for each of its edges. Regions in which
    /// the best labels cost nothing are left out.
    pub(super) fn regions(&self, margin: f64, border: Border) -> Vec<Region> {
        let degrees = self.degrees();
        let best: Vec<usize> = self.nodes().map(|node| self.best_label(node)).collect();
        let is_sure = |node: NodeId| {
            let beliefs = self.beliefs(node);
            let limit = beliefs[best[node.index()]] + margin * degrees[node.index()];
            beliefs.iter().filter(|&&belief| belief < limit).count() <= 1
        };
        let is_sure: Vec<bool> = self.nodes().map(is_sure).collect();

        // Edges that share an unsure node are in one region.
        let mut sets = DisjointSets::new(self.edge_count());
        let mut first_edge = vec![None; self.node_count()];
        for edge in self.edges() {
            for end in self
                .ends(edge)
                .into_iter()
                .filter(|end| !is_sure[end.index()])
            {
                let first: EdgeId = *first_edge[end.index()].get_or_insert(edge);
                sets.join([first.index(), edge.index()]);
            }
        }
        let mut sorted: Vec<(usize, EdgeId)> = self
            .edges()
            .map(|edge| (sets.leader(edge.index()), edge))
            .collect();
        sorted.sort_unstable();

        // Cut out those in which the best labels cost something.
        let has_cost = |&(_, edge): &(usize, EdgeId)| {
            let [a, b] = self.ends(edge).map(|end| best[end.index()]);
            self.table(edge)[a * self.shape(edge)[1] + b] > 0.0
        };
        let cutting = Cutting {
            whole: self,
            border,
            degrees,
            best: &best,
            is_sure,
        };
        let open = sorted
            .chunk_by(|a, b| a.0 == b.0)
            .filter(|edges| edges.iter().any(has_cost));
        open.map(|edges| cutting.region(edges.iter().map(|&(_, edge)| edge).collect()))
            .collect()
    }
}

struct Cutting<'a> {
    whole: &'a Submodel,
    border: Border,
    degrees: Vec<f64>,
    best: &'a [usize],
    is_sure: Vec<bool>,
}

impl Cutting<'_> {
    fn region(&self, edges: Vec<EdgeId>) -> Region {
        let whole = self.whole;
        let ends = |&edge: &EdgeId| whole.ends(edge).map(|end| (end, edge));
        let mut incident: Vec<(NodeId, EdgeId)> = edges.iter().flat_map(ends).collect();
        incident.sort_unstable();

        // Each node brings the share of its beliefs that these edges have of all its edges.
        let mut model = Submodel::new();
        let mut nodes = Vec::new();
        for around in incident.chunk_by(|a, b| a.0 == b.0) {
            let node = around[0].0;
            let beliefs = whole.beliefs(node);
            let floor = least(beliefs);
            let share = around.len() as f64 / self.degrees[node.index()];
            // More than the edges can take would only tell equal regions apart.
            let costs = around.iter().map(|&(_, edge)| whole.table(edge));
            let edge_costs: f64 = costs
                .map(|table| table.iter().copied().fold(1.0, f64::max))
                .sum();
            let most = if self.border == Border::Priced {
                4.0 * edge_costs
            } else {
                f64::INFINITY
            };
            let own = |belief: &f64| ((belief - floor) * share).floor().min(most);
            let beliefs: Vec<f64> = beliefs[self.kept(node)].iter().map(own).collect();
            model.add_node(&whole.names(node)[self.kept(node)], &beliefs);
            nodes.push(node);
        }

        // Each edge brings the costs of the labels that its ends have kept.
        let mut table = Vec::new();
        for &edge in &edges {
            let [first, second] = whole.ends(edge);
            let rows = whole.table(edge).chunks_exact(whole.shape(edge)[1]);
            let kept_rows = rows
                .skip(self.kept(first).start)
                .take(self.kept(first).len());
            table.clear();
            table.extend(kept_rows.flat_map(|row| &row[self.kept(second)]));
            let own = |end: NodeId| NodeId::new(nodes.partition_point(|&node| node < end));
            model.add_edge([own(first), own(second)], &table);
        }
        Region {
            model,
            nodes,
            edges,
        }
    }

    /// The labels that a node has in its regions.
    fn kept(&self, node: NodeId) -> std::ops::Range<usize> {
        match self.border == Border::Held && self.is_sure[node.index()] {
            true => self.best[node.index()]..self.best[node.index()] + 1,
            false => 0..self.whole.names(node).len(),
        }
    }
}

impl Region {
    /// The same for regions with the same costs.
    pub(super) fn fingerprint(&self) -> u64 {
        let mut hasher = DefaultHasher::new();
        for costs in [&self.model.beliefs, &self.model.tables] {
            bytemuck::cast_slice::<f64, u64>(costs).hash(&mut hasher);
        }
        hasher.finish()
    }

    /// For each of its nodes, the label with the name of that in `labels`, or else its only one.
    pub(super) fn pick(&self, whole: &Submodel, labels: &[u32]) -> Vec<u32> {
        let pick = |(own, &node): (NodeId, &NodeId)| {
            let name = whole.names(node)[labels[node.index()] as usize];
            self.model.names(own).binary_search(&name).unwrap_or(0) as u32
        };
        self.model.nodes().zip(&self.nodes).map(pick).collect()
    }

    /// Gives the submodel that it was cut from what its edges have moved. The border must be priced.
    pub(super) fn put_back(&self, whole: &mut Submodel) {
        for (own, &edge) in self.model.edges().zip(&self.edges) {
            whole.shift(edge, self.model.moved(own), 1);
        }
    }
}
