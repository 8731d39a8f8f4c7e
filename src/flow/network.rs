//! Maximum flow by growing a search tree from each terminal (Boykov and Kolmogorov, 2004).

use std::collections::{HashMap, VecDeque};

use crate::subproblem::Work;

const NO_ARC: u32 = u32::MAX;
const TERMINAL: u32 = u32::MAX - 1;

/// The work of looking at one arc.
const STEP_WORK: Work = 4;

/// A search among a node's arcs that has passed so many goes on where it stopped, and does not start
/// again. Otherwise each path through a node of high degree would read all its arcs.
const LONG_SEARCH: Work = 32;

#[derive(Clone, Copy, Default, PartialEq)]
enum Side {
    #[default]
    Free,
    Source,
    Sink,
}

#[derive(Clone, Copy)]
struct Node {
    first_arc: u32,
    /// The arc towards its tree's terminal.
    parent: u32,
    /// The augmentation at which it was last seen to hang from a terminal, and how far below.
    seen: u32,
    depth: u32,
    side: Side,
    queued: bool,
}

/// Arcs `2i` and `2i + 1` are each other's reverse.
#[derive(Clone, Copy)]
struct Arc {
    head: u32,
    next: u32,
    room: f64,
}

/// A pair of opposite arcs.
#[derive(Clone, Copy)]
pub(crate) struct Link(u32);

impl Link {
    /// The one that was joined after this.
    pub(crate) fn next(self) -> Self {
        Self(self.0 + 2)
    }
}

#[derive(Default)]
pub(crate) struct Network {
    /// Each node's capacity from the source, or if negative, to the sink.
    pub(crate) supply: Vec<f64>,
    nodes: Vec<Node>,
    arcs: Vec<Arc>,
    active: VecDeque<u32>,
    orphans: VecDeque<u32>,
    /// For a node of high degree, the arc at which the next search for a parent starts.
    resume: HashMap<usize, u32>,
    /// Whether the trees have their roots.
    planted: bool,
    augmentations: u32,
    steps: Work,
}

impl Network {
    pub(crate) fn reset(&mut self, nodes: usize) {
        let lone = Node {
            first_arc: NO_ARC,
            parent: NO_ARC,
            seen: 0,
            depth: 0,
            side: Side::Free,
            queued: false,
        };
        self.nodes.clear();
        self.nodes.resize(nodes, lone);
        self.supply.clear();
        self.supply.resize(nodes, 0.0);
        self.arcs.clear();
        self.active.clear();
        self.resume.clear();
        self.planted = false;
        self.augmentations = 0;
    }

    /// `capacities` are those from the first end to the second, and back.
    pub(crate) fn join(&mut self, [u, v]: [usize; 2], capacities: [f64; 2]) -> Link {
        let link = Link(self.arcs.len() as u32);
        for ((tail, head), room) in [(u, v), (v, u)].into_iter().zip(capacities) {
            let next = std::mem::replace(&mut self.nodes[tail].first_arc, self.arcs.len() as u32);
            self.arcs.push(Arc {
                head: head as u32,
                next,
                room,
            });
        }
        link
    }

    /// What a link can still carry from its first end to its second, and back.
    pub(crate) fn room(&self, Link(arc): Link) -> [f64; 2] {
        [arc, arc + 1].map(|arc| self.arcs[arc as usize].room)
    }

    /// Before any augmenting path: sends as much of `flow` as fits from a link's first end to its
    /// second. The supplies take up whatever that leaves unbalanced.
    pub(crate) fn send(&mut self, link: Link, flow: f64) {
        let [forward, backward] = self.room(link);
        let flow = flow.clamp(-backward, forward);
        let arc = link.0 as usize;
        self.push(arc, flow);
        self.supply[self.arcs[arc ^ 1].head as usize] -= flow;
        self.supply[self.arcs[arc].head as usize] += flow;
    }

    pub(crate) fn is_saturated(&self) -> bool {
        self.planted && self.active.is_empty()
    }

    /// Once saturated: whether the node is on the sink's side of every minimum cut.
    pub(crate) fn reaches_sink(&self, node: usize) -> bool {
        self.nodes[node].side == Side::Sink
    }

    /// Augments until the network is saturated or it has done the `allowed` work, and returns the work done.
    pub(crate) fn augment_within(&mut self, allowed: Work) -> Work {
        self.steps = 0;
        if !std::mem::replace(&mut self.planted, true) {
            self.plant();
        }
        while STEP_WORK * self.steps < allowed
            && let Some(node) = self.active.pop_front().map(|node| node as usize)
        {
            self.nodes[node].queued = false;
            let mut first_arc = self.nodes[node].first_arc;
            while let Some(bridge) = self.grow(node, &mut first_arc) {
                self.augment(bridge);
                while let Some(orphan) = self.orphans.pop_front() {
                    self.adopt(orphan as usize);
                }
            }
        }
        #[cfg(test)]
        crate::kernels::tally::add(self.steps as usize);
        STEP_WORK * self.steps
    }

    fn plant(&mut self) {
        for at in 0..self.nodes.len() {
            if self.supply[at] != 0.0 {
                let node = &mut self.nodes[at];
                node.side = if self.supply[at] > 0.0 {
                    Side::Source
                } else {
                    Side::Sink
                };
                node.parent = TERMINAL;
                self.activate(at);
            }
        }
        self.steps += self.arcs.len() as Work;
    }

    fn activate(&mut self, node: usize) {
        if !std::mem::replace(&mut self.nodes[node].queued, true) {
            self.active.push_back(node as u32);
        }
    }

    /// Of an arc that leads away from the terminal of `side`, the direction that flow would take.
    #[inline]
    fn along(side: Side, arc: u32) -> usize {
        (arc ^ u32::from(side == Side::Sink)) as usize
    }

    /// Takes free neighbours into a node's tree, from `first_arc` on. Returns an arc with room from
    /// tree to tree. A neighbour that is freed later activates the node again.
    fn grow(&mut self, node: usize, first_arc: &mut u32) -> Option<usize> {
        let Node {
            side, seen, depth, ..
        } = self.nodes[node];
        let steps_before = self.steps;
        let mut arc = *first_arc;
        while side != Side::Free && arc != NO_ARC {
            let Arc { head, next, .. } = self.arcs[arc as usize];
            let other = &mut self.nodes[head as usize];
            self.steps += 1;
            if other.side != side && self.arcs[Self::along(side, arc)].room > 0.0 {
                if other.side != Side::Free {
                    if self.steps - steps_before > LONG_SEARCH {
                        *first_arc = arc;
                    }
                    return Some(Self::along(side, arc));
                }
                *other = Node {
                    side,
                    seen,
                    depth: depth + 1,
                    parent: arc ^ 1,
                    ..*other
                };
                self.activate(head as usize);
            }
            arc = next;
        }
        None
    }

    fn augment(&mut self, bridge: usize) {
        self.augmentations = self.augmentations.wrapping_add(1);
        let ends = [(Side::Source, bridge ^ 1), (Side::Sink, bridge)]
            .map(|(side, arc)| (side, self.arcs[arc].head as usize));
        let mut flow = self.arcs[bridge].room;
        for (side, mut node) in ends {
            while let up @ ..TERMINAL = self.nodes[node].parent {
                flow = flow.min(self.arcs[Self::along(side, up ^ 1)].room);
                node = self.arcs[up as usize].head as usize;
                self.steps += 2;
            }
            flow = flow.min(self.supply[node].abs());
        }
        self.push(bridge, flow);
        for (side, mut node) in ends {
            while let up @ ..TERMINAL = self.nodes[node].parent {
                if self.push(Self::along(side, up ^ 1), flow) {
                    self.orphan(node);
                }
                node = self.arcs[up as usize].head as usize;
            }
            self.supply[node] -= flow.copysign(self.supply[node]);
            if self.supply[node] == 0.0 {
                self.orphan(node);
            }
        }
    }

    /// Returns whether the arc is now full.
    fn push(&mut self, arc: usize, flow: f64) -> bool {
        self.arcs[arc ^ 1].room += flow;
        self.arcs[arc].room -= flow;
        self.arcs[arc].room == 0.0
    }

    fn orphan(&mut self, node: usize) {
        self.nodes[node].parent = NO_ARC;
        self.orphans.push_back(node as u32);
    }

    /// Hangs an orphan from the neighbour nearest to the terminal, or else frees it.
    fn adopt(&mut self, orphan: usize) {
        let Node {
            side, first_arc, ..
        } = self.nodes[orphan];
        if let Some((depth, parent)) = self.find_parent(orphan) {
            let node = &mut self.nodes[orphan];
            (node.parent, node.depth, node.seen) = (parent, depth + 1, self.augmentations);
            return;
        }
        self.nodes[orphan].side = Side::Free;
        let mut arc = first_arc;
        while arc != NO_ARC {
            let Arc { head, next, .. } = self.arcs[arc as usize];
            if self.nodes[head as usize].side == side {
                if self.arcs[Self::along(side, arc ^ 1)].room > 0.0 {
                    self.activate(head as usize);
                }
                if self.nodes[head as usize].parent == arc ^ 1 {
                    self.orphan(head as usize);
                }
            }
            arc = next;
        }
    }

    /// The depth of the best parent that a search finds, and the arc to it.
    fn find_parent(&mut self, orphan: usize) -> Option<(u32, u32)> {
        let Node {
            side, first_arc, ..
        } = self.nodes[orphan];
        let start = self.resume.get(&orphan).copied().unwrap_or(first_arc);
        let mut best = None;
        let mut arc = start;
        let mut passed = 0;
        while arc != NO_ARC {
            let Arc { head, next, .. } = self.arcs[arc as usize];
            if self.nodes[head as usize].side == side
                && self.arcs[Self::along(side, arc ^ 1)].room > 0.0
                && let Some(depth) = self.depth(head as usize)
                && best.is_none_or(|(least, _)| depth < least)
            {
                best = Some((depth, arc));
            }
            self.steps += 2;
            passed += 1;
            arc = if next == NO_ARC { first_arc } else { next };
            if arc == start {
                break;
            }
            if let Some((_, parent)) = best.filter(|_| passed > LONG_SEARCH) {
                self.resume.insert(orphan, parent);
                break;
            }
        }
        best
    }

    /// The distance to the terminal, unless an orphan is on the way. The way is marked as seen.
    fn depth(&mut self, from: usize) -> Option<u32> {
        let (mut node, mut below) = (from, 0);
        let total = loop {
            self.steps += 1;
            match self.nodes[node] {
                Node { parent: NO_ARC, .. } => return None,
                Node {
                    parent: TERMINAL, ..
                } => break below,
                Node { seen, depth, .. } if seen == self.augmentations => break below + depth,
                Node { parent, .. } => node = self.arcs[parent as usize].head as usize,
            }
            below += 1;
        };
        node = from;
        for step in 0..below {
            (self.nodes[node].seen, self.nodes[node].depth) = (self.augmentations, total - step);
            node = self.arcs[self.nodes[node].parent as usize].head as usize;
        }
        Some(total)
    }
}
