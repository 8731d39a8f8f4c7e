//! Sends surplus to deficits by a maximum flow.

use crate::base::budget::Budget;
use crate::flow::network::{Link, Network};
use crate::subproblem::Work;

/// A first flow takes at most this share of each capacity. Augmenting paths would fill the narrow
/// edges, and every full edge is a border between pieces later.
const FIRST_SHARE: f64 = 0.25;

/// The work between two questions to the budget: some milliseconds.
const SLICE: Work = 1 << 22;

/// A network, and the workspace for the next.
#[derive(Default)]
pub(crate) struct Router {
    excess: Vec<f64>,
    edges: Vec<Edge>,
    network: Network,
    links: Vec<Link>,
}

struct Edge {
    number: usize,
    ends: [usize; 2],
    capacities: [f64; 2],
    onward: f64,
}

impl Router {
    /// Starts a network whose nodes each have a surplus, or if negative, a deficit.
    pub(crate) fn begin(&mut self, excess: impl Iterator<Item = f64>) {
        self.excess.clear();
        self.excess.extend(excess);
        self.edges.clear();
    }

    /// The `capacities` are onward, from the first end to the second, and back.
    pub(crate) fn join(&mut self, number: usize, ends: [usize; 2], capacities: [f64; 2]) {
        self.edges.push(Edge {
            number,
            ends,
            capacities,
            onward: 0.0,
        });
    }

    /// Returns the deficit that is left. Once the `budget` is spent, the flow is valid but not maximal.
    pub(crate) fn route(&mut self, budget: &Budget) -> f64 {
        if self.augment(FIRST_SHARE, budget) > 0.0 {
            self.augment(1.0, budget)
        } else {
            0.0
        }
    }

    /// Adds to the flow until it is the most that a `share` of the capacities carries.
    fn augment(&mut self, share: f64, budget: &Budget) -> f64 {
        let network = &mut self.network;
        let allowed = |edge: &Edge| edge.capacities.map(|capacity| (share * capacity).floor());
        network.reset(self.excess.len());
        network.supply.copy_from_slice(&self.excess);
        self.links.clear();
        for edge in &self.edges {
            let link = network.join(edge.ends, allowed(edge));
            network.send(link, edge.onward);
            self.links.push(link);
        }
        while network.augment_within(SLICE) >= SLICE && !budget.is_spent() {}
        for (edge, &link) in self.edges.iter_mut().zip(&self.links) {
            edge.onward = allowed(edge)[0] - network.room(link)[0];
        }
        network.supply.iter().map(|supply| (-supply).max(0.0)).sum()
    }

    /// The edges that carry anything, each by its number and with what goes onward.
    pub(crate) fn carried(&self) -> impl Iterator<Item = (usize, f64)> {
        self.edges
            .iter()
            .filter(|edge| edge.onward != 0.0)
            .map(|edge| (edge.number, edge.onward))
    }

    /// The nodes that can reach the deficits that are left: one side of a minimum cut.
    pub(crate) fn cut_off(&self) -> impl Iterator<Item = usize> {
        (0..self.excess.len()).filter(|&node| self.network.reaches_sink(node))
    }
}
