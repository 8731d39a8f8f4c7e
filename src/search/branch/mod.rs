//! Hybrid best-first branch and bound (Allouche et al. 2015): short depth-first dives, each
//! restarting from the open node of least bound.
//!
//! The dives of a round share nothing and are merged in order, so the thread count changes no result.

mod consistency;
mod dive;
mod state;
mod supports;

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};

use rayon::prelude::*;

use self::consistency::{Propagator, Scratch};
use self::dive::{Branch, Decision, Dive, Guide, Outcome, Weights};
use self::state::{Arcs, NodeState};
use super::effort::{Advance, Effort};
use super::network::{Cost, FORBIDDEN, Labelling, Labels, Network};
use crate::base::budget::Budget;
use crate::base::erased::Erase;
use crate::base::parallel::PerThread;
use crate::search::TINY_LIMITS;
use crate::subproblem::Work;

struct Parameters {
    /// The least work of a dive, which hides the cost of a round.
    dive: Work,
    /// A round has one more dive for so much work done. Early on, each dive needs the last one's conflicts.
    work_per_dive: Work,
    /// Dives in a round, which bounds the threads that one search can use.
    most_dives: usize,
    /// Beyond so many open nodes the search goes depth first, which opens few more.
    most_open: usize,
}

const PARAMETERS: Parameters = Parameters {
    dive: 200_000,
    work_per_dive: 30_000_000,
    most_dives: 64,
    most_open: if TINY_LIMITS { 4 } else { 1 << 18 },
};

/// An open node. The greatest has the least bound, and then the longest path.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Node {
    lower: Reverse<Cost>,
    /// Its decisions are `paths[start..start + depth]`, with the last one negated.
    depth: usize,
    start: usize,
}

impl Node {
    fn root(lower: Cost) -> Self {
        Self {
            lower: Reverse(lower),
            depth: 0,
            start: 0,
        }
    }
}

#[derive(Default)]
struct Worker {
    state: NodeState,
    scratch: Scratch,
    weights: Weights,
}

/// What a search looks for.
#[derive(Clone, Copy)]
pub(crate) struct Goal {
    /// Labellings below this.
    pub(crate) cutoff: Cost,
    /// Once one is found, those more than this below it.
    pub(crate) skip: Cost,
}

pub(crate) struct BranchAndBound {
    arcs: Arcs,
    root: NodeState,
    /// The cutoff for which `root` is consistent. Nothing above it has been looked at.
    cutoff: Cost,
    open: BinaryHeap<Node>,
    /// The nodes opened while the heap was full, which are searched first, last in first out.
    overflow: Vec<Node>,
    paths: Vec<Decision>,
    /// The length of `paths` after it was last cleared of closed nodes.
    paths_kept: usize,
    weights: Weights,
    spent: Work,
}

impl BranchAndBound {
    pub(crate) fn new(network: &Network) -> Self {
        let arcs = Arcs::new(network);
        Self {
            root: NodeState::new(network, &arcs),
            arcs,
            cutoff: FORBIDDEN,
            open: [Node::root(network.constant)].into(),
            overflow: Vec::new(),
            paths: Vec::new(),
            paths_kept: 0,
            weights: Weights::filled(1.0, network.factors.len()),
            spent: 0,
        }
    }

    /// No labelling costs less.
    pub(crate) fn lower(&self) -> Cost {
        let open = self
            .overflow
            .iter()
            .chain(self.open.peek())
            .map(|node| node.lower.0);
        open.fold(FORBIDDEN, Cost::min)
            .max(self.root.lower)
            .min(self.cutoff)
    }

    /// Goes on for a while. Dives try the labels of `guide` first.
    pub(crate) fn advance(
        &mut self,
        network: &Network,
        guide: &Labels,
        goal: Goal,
        effort: Effort<'_>,
    ) -> Advance {
        let workers = PerThread::<Worker>::new();
        let mut best: Option<Labelling> = None;
        let began = self.spent;
        if goal.cutoff > self.cutoff && self.lower() >= self.cutoff {
            // What lies between the two cutoffs was pruned, so the search starts over.
            *self = Self {
                open: [Node::root(self.cutoff)].into(),
                spent: began,
                ..Self::new(network)
            };
        }
        self.lower_cutoff(network, goal.cutoff, &mut workers.mine(), effort.budget);
        while self.lower() < self.cutoff {
            // Dive from the open nodes of least bound, side by side.
            let count = 1 + (self.spent / PARAMETERS.work_per_dive) as usize;
            let count = count.min(PARAMETERS.most_dives);
            let nodes: Vec<Node> = (0..count).map_while(|_| self.pop()).collect();
            let guide = Guide {
                weights: &self.weights,
                labels: best.as_ref().map_or(guide, |best| &best.labels),
                skip: goal.skip,
            };
            let dive = |node: &Node| self.dive(network, *node, guide, &mut workers.mine(), effort);
            let outcomes: Vec<Outcome> = nodes.par_iter().with_max_len(1).map(dive).collect_vec();

            // Take their labellings, conflicts and open nodes, in order.
            for mut outcome in outcomes {
                let both = best.into_iter().chain(outcome.best.take());
                best = both.min_by_key(|found| found.cost);
                self.merge(outcome);
            }
            if let Some(best) = &best {
                let cutoff = best.cost - goal.skip;
                self.lower_cutoff(network, cutoff, &mut workers.mine(), effort.budget);
            }
            if self.spent - began >= effort.work || effort.must_stop() {
                break;
            }
        }
        Advance {
            labelling: best,
            work: self.spent - began,
        }
    }

    fn lower_cutoff(
        &mut self,
        network: &Network,
        cutoff: Cost,
        worker: &mut Worker,
        budget: &Budget,
    ) {
        if cutoff >= self.cutoff {
            return;
        }
        let first = std::mem::replace(&mut self.cutoff, cutoff) == FORBIDDEN;
        if self.root.lower >= cutoff {
            return;
        }
        let mut propagator = Propagator::new(
            network,
            &self.arcs,
            &mut self.root,
            &mut worker.scratch,
            cutoff,
            budget,
        );
        let result = if first {
            propagator.propagate_all()
        } else {
            propagator.propagate()
        };
        self.spent += propagator.work();
        self.root.forget_trail();
        if result.is_err() {
            self.root.lower = cutoff;
        }
    }

    fn pop(&mut self) -> Option<Node> {
        let mut nodes = std::iter::from_fn(|| self.overflow.pop().or_else(|| self.open.pop()));
        nodes.find(|node| node.lower.0 < self.cutoff)
    }

    fn dive(
        &self,
        network: &Network,
        node: Node,
        guide: Guide<'_>,
        Worker {
            state,
            scratch,
            weights,
        }: &mut Worker,
        effort: Effort<'_>,
    ) -> Outcome {
        if effort.must_stop() {
            return self.leave_open(node);
        }
        let mut path = self.paths[node.start..][..node.depth].to_vec();
        if let Some(last) = path.last_mut() {
            *last = last.negated();
        }
        let copying = state.copy_from(&self.root);
        let mut propagator = Propagator::new(
            network,
            &self.arcs,
            state,
            scratch,
            self.cutoff,
            effort.budget,
        );
        propagator.charge(copying as usize);
        let effort = effort.with(PARAMETERS.dive.min(effort.work));
        Dive {
            propagator,
            guide,
            weights,
        }
        .run(path, node.lower.0, effort)
    }

    /// The outcome of a dive that does nothing.
    fn leave_open(&self, node: Node) -> Outcome {
        Outcome {
            path: self.paths[node.start..][..node.depth].to_vec(),
            open: vec![Branch {
                depth: node.depth,
                lower: node.lower.0,
            }],
            ..Outcome::default()
        }
    }

    fn merge(&mut self, outcome: Outcome) {
        self.spent += outcome.work + 1000;
        for &factor in &outcome.conflicts {
            self.weights[factor] += 1.0;
        }
        let start = self.paths.len();
        let longest = outcome
            .open
            .iter()
            .map(|branch| branch.depth)
            .max()
            .unwrap_or(0);
        self.paths.extend(&outcome.path[..longest]);
        let nodes = outcome.open.iter();
        let nodes = nodes.map(|open| Node {
            lower: Reverse(open.lower),
            depth: open.depth,
            start,
        });
        // A path takes as much memory as several nodes.
        if self.open.len().max(self.paths_kept / 16) < PARAMETERS.most_open {
            self.open.extend(nodes);
        } else {
            self.overflow.extend(nodes);
        }
        if self.paths.len() > 2 * self.paths_kept + PARAMETERS.most_open {
            self.drop_closed_paths();
        }
    }

    fn drop_closed_paths(&mut self) {
        let mut open = std::mem::take(&mut self.open).into_vec();
        open.retain(|node| node.lower.0 < self.cutoff);
        let mut lengths = BTreeMap::new();
        for node in open.iter().chain(&self.overflow) {
            let length = lengths.entry(node.start).or_insert(0);
            *length = node.depth.max(*length);
        }
        let mut paths = Vec::new();
        let mut moved = BTreeMap::new();
        for (start, length) in lengths {
            moved.insert(start, paths.len());
            paths.extend_from_slice(&self.paths[start..][..length]);
        }
        open.iter_mut()
            .chain(&mut self.overflow)
            .for_each(|node| node.start = moved[&node.start]);
        self.open = open.into();
        self.paths_kept = paths.len();
        self.paths = paths;
    }
}
