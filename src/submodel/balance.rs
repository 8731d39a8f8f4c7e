//! Moves beliefs between nodes, a label at a time, until each node's chosen label is its best.

use super::{Router, Submodel};
use crate::base::budget::Budget;
use crate::base::ids::{EdgeId, NodeId};

impl Submodel {
    /// A node lacks what a label's belief is below that of its `chosen` label. Where a name cannot
    /// be served, `cut_off` gets it with each node on the inner side of the minimum cut.
    /// It ends early once the `budget` is spent, with every energy kept.
    pub(crate) fn balance(
        &mut self,
        chosen: &[usize],
        budget: &Budget,
        mut cut_off: impl FnMut(u16, NodeId),
    ) {
        let targets: Vec<f64> = self
            .nodes()
            .zip(chosen)
            .map(|(node, &label)| self.beliefs(node)[label])
            .collect();
        let parts = self.parts(&targets);
        let mut balancing = Balancing {
            degrees: self.degrees(),
            place: vec![0; self.node_count()],
            router: Router::default(),
            targets,
        };
        for (name, part) in (0..=u16::MAX).zip(&parts) {
            if part.has_deficit && !budget.is_spent() {
                balancing.route(self, part, budget);
                for place in balancing.router.cut_off() {
                    cut_off(name, part.nodes[place].0);
                }
            }
        }
    }

    /// For each name. Only a part with a belief below its node's target has its edges.
    fn parts(&self, targets: &[f64]) -> Vec<Part> {
        let last_name = self.names.iter().max();
        let mut parts = vec![Part::default(); last_name.map_or(0, |&name| usize::from(name) + 1)];
        for node in self.nodes() {
            for (label, &name) in self.names(node).iter().enumerate() {
                let part = &mut parts[usize::from(name)];
                part.nodes.push((node, label));
                part.has_deficit |= self.beliefs(node)[label] < targets[node.index()];
            }
        }
        for edge in self.edges() {
            let [first, second] = self.ends(edge).map(|end| self.names(end));
            for name in first.iter().filter(|name| second.contains(name)) {
                let part = &mut parts[usize::from(*name)];
                part.edges.extend(part.has_deficit.then_some(edge));
            }
        }
        parts
    }
}

/// Where one name is a label.
#[derive(Clone, Default)]
struct Part {
    /// Each with the label that has the name.
    nodes: Vec<(NodeId, usize)>,
    edges: Vec<EdgeId>,
    has_deficit: bool,
}

struct Balancing {
    targets: Vec<f64>,
    degrees: Vec<f64>,
    /// Of each node, in the present part.
    place: Vec<usize>,
    router: Router,
}

impl Balancing {
    fn route(&mut self, model: &mut Submodel, part: &Part, budget: &Budget) {
        let excess = |&(node, label): &(NodeId, usize)| {
            model.beliefs(node)[label] - self.targets[node.index()]
        };
        self.router.begin(part.nodes.iter().map(excess));
        for (place, (node, _)) in part.nodes.iter().enumerate() {
            self.place[node.index()] = place;
        }
        for &edge in &part.edges {
            let places = model.ends(edge).map(|end| self.place[end.index()]);
            let labels = places.map(|place| part.nodes[place].1);
            let capacities = [1, 0].map(|to| self.capacity(model, edge, to, labels));
            self.router.join(edge.index(), places, capacities);
        }
        self.router.route(budget);

        let mut amounts = Vec::new();
        for (edge, onward) in self.router.carried() {
            let edge = EdgeId::new(edge);
            let to = usize::from(onward > 0.0);
            let (_, label) = part.nodes[self.place[model.ends(edge)[to].index()]];
            amounts.clear();
            amounts.resize(label, 0.0);
            amounts.push(onward.abs());
            let mut both = [&amounts[..], &[]];
            both.rotate_left(to);
            model.shift(edge, both, 1 - to);
        }
    }

    /// What an edge can bring the label of its end on the side `to`. The other end pays for that, and
    /// its other labels add a share of their surplus.
    fn capacity(&self, model: &Submodel, edge: EdgeId, to: usize, labels: [usize; 2]) -> f64 {
        let from = model.ends(edge)[1 - to];
        let help = |belief: &f64| {
            ((belief - self.targets[from.index()]).max(0.0) / self.degrees[from.index()]).floor()
        };
        let costs = model.line(edge, to, labels[to]).map(|at| model.tables[at]);
        let limits = costs
            .zip(model.beliefs(from))
            .map(|(cost, belief)| cost + help(belief));
        let others = limits
            .enumerate()
            .filter(|&(label, _)| label != labels[1 - to]);
        others.map(|(_, limit)| limit).fold(f64::INFINITY, f64::min)
    }
}
