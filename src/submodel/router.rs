//! Sends surplus to deficits by a maximum flow.

use crate::flow::network::{Link, Network};
use crate::subproblem::Work;

/// A network, and the workspace for the next.
#[derive(Default)]
pub(crate) struct Router {
    network: Network,
    /// For each edge: the caller's number, its link, and what it could carry onward.
    edges: Vec<(usize, Link, f64)>,
}

impl Router {
    /// Starts a network whose nodes each have a surplus, or if negative, a deficit.
    pub(crate) fn begin(&mut self, excess: impl ExactSizeIterator<Item = f64>) {
        self.network.reset(excess.len());
        self.network.supply.iter_mut().zip(excess).for_each(|(supply, excess)| *supply = excess);
        self.edges.clear();
    }

    /// The `capacities` are onward, from the first end to the second, and back.
    pub(crate) fn join(&mut self, edge: usize, ends: [usize; 2], capacities: [f64; 2]) {
        self.edges.push((edge, self.network.join(ends, capacities), capacities[0]));
    }

    /// Returns the deficit that is left.
    pub(crate) fn route(&mut self) -> f64 {
        self.network.augment_within(Work::MAX);
        self.network.supply.iter().map(|supply| (-supply).max(0.0)).sum()
    }

    /// The edges that carry anything, each with what goes onward.
    pub(crate) fn flows(&self) -> impl Iterator<Item = (usize, f64)> {
        let carried = |&(edge, link, capacity): &(usize, Link, f64)| {
            (edge, capacity - self.network.room(link)[0])
        };
        self.edges.iter().map(carried).filter(|&(_, onward)| onward != 0.0)
    }

    /// The nodes that can reach the deficits that are left: one side of a minimum cut.
    pub(crate) fn cut_off(&self) -> impl Iterator<Item = usize> {
        (0..self.network.supply.len()).filter(|&node| self.network.reaches_sink(node))
    }
}
