//! Edmonds's blossom algorithm on whole numbers: one alternating tree at a time, grown as in
//! Dijkstra's algorithm.
//!
//! The duals of a tree move with a clock, so nothing is updated between events. Only outermost
//! nodes are matched; a blossom's inside is paired when it is opened.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::graph::Graph;

/// The cost of an edge that may not be used.
pub(super) const ABSENT: i64 = i64::MAX;

const NONE: u32 = u32::MAX;

/// A vertex or a blossom. Its arcs point away from it.
#[derive(Clone, Copy)]
struct Node {
    parent: u32,
    /// Its vertices are a run of the `next` list.
    first: u32,
    last: u32,
    /// How its dual moves: 1 at an even depth of the tree, -1 at an odd one, and 0 elsewhere.
    sign: i64,
    /// As of time zero.
    dual: i64,
    mate: u32,
    /// At an odd depth, the arc towards the root.
    up: u32,
    seen: bool,
}

impl Node {
    fn new(first: u32, last: u32) -> Self {
        Self {
            parent: NONE,
            first,
            last,
            sign: 0,
            dual: 0,
            mate: NONE,
            up: NONE,
            seen: false,
        }
    }
}

/// Among events of one time, those that end the tree come first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Event {
    Augment(u32),
    Tight(u32),
    Open(u32),
}

/// Workspace that outlives a call.
#[derive(Default)]
pub(super) struct Workspace {
    // For each vertex, and last for the outside.
    top: Vec<u32>,
    next: Vec<u32>,
    /// The sum of the duals of all nodes around the vertex, as of time zero.
    potential: Vec<i64>,

    nodes: Vec<Node>,
    /// For each blossom, its odd cycle of nodes, each with the arc to the next.
    rings: Vec<Vec<(u32, u32)>>,
    unused: Vec<u32>,
    in_tree: Vec<u32>,
    paths: [Vec<u32>; 2],
    events: BinaryHeap<Reverse<(i64, Event)>>,
}

/// Writes whether each edge is in a cheapest perfect matching, if there is one. Costs must be even, which
/// keeps the duals whole, and at most `2^59 / vertices` in size.
pub(super) fn cheapest(
    graph: &Graph<'_>,
    costs: &[i64],
    space: &mut Workspace,
    matched: &mut Vec<bool>,
) -> Option<()> {
    let count = graph.outside();
    space.top.clear();
    space.top.extend(0..=count);
    space.next.resize(space.top.len(), NONE);
    space.potential.clear();
    space.potential.resize(space.top.len(), 0);
    space.nodes.clear();
    space
        .nodes
        .extend((0..=count).map(|vertex| Node::new(vertex, vertex)));
    space.unused.clear();
    space.in_tree.clear();
    let mut search = Search {
        graph,
        costs,
        space,
        now: 0,
    };
    search.match_greedily()?;
    for vertex in 0..count {
        if search.node(search.top(vertex)).mate == NONE {
            search.augment_from(search.top(vertex))?;
        }
    }
    search.write_matching(matched);
    Some(())
}

struct Search<'a> {
    graph: &'a Graph<'a>,
    costs: &'a [i64],
    space: &'a mut Workspace,
    now: i64,
}

impl<'a> Search<'a> {
    fn node(&self, node: u32) -> &Node {
        &self.space.nodes[node as usize]
    }

    fn node_mut(&mut self, node: u32) -> &mut Node {
        &mut self.space.nodes[node as usize]
    }

    fn top(&self, vertex: u32) -> u32 {
        self.space.top[vertex as usize]
    }

    /// The outermost node that an arc reaches. The reverse of `arc` is `arc ^ 1`.
    fn target(&self, arc: u32) -> u32 {
        self.top(self.graph.head(arc))
    }

    fn arcs(&self, vertex: u32) -> impl Iterator<Item = u32> + use<'a> {
        let (graph, costs) = (self.graph, self.costs);
        graph
            .arcs(vertex)
            .iter()
            .copied()
            .filter(move |&arc| costs[arc as usize / 2] != ABSENT)
    }

    fn each_vertex(&mut self, node: u32, mut visit: impl FnMut(&mut Self, u32)) {
        let Node {
            first: mut vertex,
            last,
            ..
        } = *self.node(node);
        visit(self, vertex);
        while vertex != last {
            vertex = self.space.next[vertex as usize];
            visit(self, vertex);
        }
    }

    /// The slack of an arc as of time zero.
    fn slack(&self, arc: u32) -> i64 {
        let potential = |arc: u32| self.space.potential[self.graph.head(arc) as usize];
        self.costs[arc as usize / 2] - potential(arc) - potential(arc ^ 1)
    }

    fn match_greedily(&mut self) -> Option<()> {
        let outside = self.graph.outside();
        for vertex in 0..outside {
            let share = |arc: u32| match self.costs[arc as usize / 2] {
                cost if self.graph.head(arc) == outside => cost,
                cost => cost / 2,
            };
            self.space.potential[vertex as usize] = self.arcs(vertex).map(share).min()?;
        }
        for vertex in 0..outside {
            if self.node(vertex).mate != NONE {
                continue;
            }
            let rank = |arc: u32| {
                (
                    self.slack(arc),
                    self.node(self.target(arc)).mate != NONE,
                    arc,
                )
            };
            let (slack, taken, arc) = self.arcs(vertex).map(rank).min()?;
            self.space.potential[vertex as usize] += slack;
            if !taken {
                self.pair(arc);
            }
        }
        Some(())
    }

    /// Matches the ends of an arc. The outside stays unmatched.
    fn pair(&mut self, arc: u32) {
        for arc in [arc, arc ^ 1] {
            let node = self.target(arc ^ 1);
            if node != self.graph.outside() {
                self.node_mut(node).mate = arc;
            }
        }
    }

    /// Whether an alternating path may end at a node that is not in the tree.
    fn ends_path(&self, node: u32) -> bool {
        let mate = self.node(node).mate;
        mate == NONE || self.graph.head(mate) == self.graph.outside()
    }

    fn set_sign(&mut self, node: u32, sign: i64) {
        let shift = (std::mem::replace(&mut self.node_mut(node).sign, sign) - sign) * self.now;
        if shift != 0 {
            self.node_mut(node).dual += shift;
            self.each_vertex(node, |own, vertex| {
                own.space.potential[vertex as usize] += shift
            });
        }
        if sign != 0 {
            self.space.in_tree.push(node);
        }
    }

    /// When an arc that leaves an even node becomes tight, if it ever does.
    fn due(&self, arc: u32) -> Option<i64> {
        let (from, to) = (self.target(arc ^ 1), self.target(arc));
        let sign = self.node(to).sign;
        (from != to && self.node(from).sign == 1 && sign >= 0).then(|| self.slack(arc) >> sign)
    }

    /// Schedules the arcs that leave a node, or with `reversed` those that enter it.
    fn scan(&mut self, node: u32, reversed: bool) {
        self.each_vertex(node, |own, vertex| {
            for arc in own.arcs(vertex).map(|arc| arc ^ u32::from(reversed)) {
                let Some(time) = own.due(arc) else { continue };
                let last = own.node(own.target(arc)).sign == 0 && own.ends_path(own.target(arc));
                let event = if last {
                    Event::Augment(arc)
                } else {
                    Event::Tight(arc)
                };
                own.space.events.push(Reverse((time, event)));
            }
        });
    }

    fn make_odd(&mut self, node: u32, up: u32) {
        self.set_sign(node, -1);
        self.node_mut(node).up = up;
        if node > self.graph.outside() {
            self.space
                .events
                .push(Reverse((self.node(node).dual, Event::Open(node))));
        }
    }

    /// Grows a tree until `root` is matched. `None` if it cannot be.
    fn augment_from(&mut self, root: u32) -> Option<()> {
        self.now = 0;
        self.space.events.clear();
        self.set_sign(root, 1);
        self.scan(root, false);
        let mut arc = loop {
            // An event that no longer fits its time was scheduled again, or is void.
            let Reverse((time, event)) = self.space.events.pop()?;
            self.now = time;
            match event {
                Event::Open(node) if self.node(node).sign == -1 && self.node(node).dual == time => {
                    self.open(node);
                }
                Event::Augment(arc) | Event::Tight(arc) if self.due(arc) == Some(time) => {
                    let reached = self.target(arc);
                    if self.node(reached).sign == 1 {
                        self.shrink(arc);
                    } else if self.ends_path(reached) {
                        break arc;
                    } else {
                        let partner = self.target(self.node(reached).mate);
                        self.make_odd(reached, arc ^ 1);
                        self.set_sign(partner, 1);
                        self.scan(partner, false);
                    }
                }
                _ => {}
            }
        };
        loop {
            let before = self.node(self.target(arc ^ 1)).mate;
            self.pair(arc);
            if before == NONE {
                break;
            }
            arc = self.node(self.target(before)).up ^ 1;
        }
        while let Some(node) = self.space.in_tree.pop() {
            self.set_sign(node, 0);
        }
        Some(())
    }

    fn towards_root(&self, node: u32) -> u32 {
        if self.node(node).sign == 1 {
            self.node(node).mate
        } else {
            self.node(node).up
        }
    }

    /// Makes a blossom of the cycle that `arc` closes.
    fn shrink(&mut self, arc: u32) {
        let mut paths = std::mem::take(&mut self.space.paths);
        let (mut tips, mut side) = ([self.target(arc ^ 1), self.target(arc)], 0);
        let base = loop {
            side = 1 - side;
            let tip = tips[side];
            if tip == NONE {
                continue;
            }
            if std::mem::replace(&mut self.node_mut(tip).seen, true) {
                break tip;
            }
            paths[side].push(tip);
            let up = self.towards_root(tip);
            tips[side] = if up == NONE { NONE } else { self.target(up) };
        };
        paths
            .iter()
            .flatten()
            .for_each(|&node| self.node_mut(node).seen = false);
        let blossom = self.space.unused.pop().unwrap_or_else(|| {
            self.space.nodes.push(Node::new(NONE, NONE));
            self.space.nodes.len() as u32 - 1
        });
        let mut ring = self.take_ring(blossom);
        ring.clear();
        let [down, up] = paths
            .each_mut()
            .map(|path| path.drain(..).take_while(|&at| at != base));
        ring.extend(
            down.map(|node| self.towards_root(node))
                .map(|up| (self.target(up), up ^ 1)),
        );
        ring.reverse();
        ring.push((self.target(arc ^ 1), arc));
        ring.extend(up.map(|node| (node, self.towards_root(node))));

        let (first, last) = (
            self.node(base).first,
            self.node(ring[ring.len() - 1].0).last,
        );
        *self.node_mut(blossom) = Node {
            mate: self.node(base).mate,
            ..Node::new(first, last)
        };
        let were_odd = &mut paths[0];
        were_odd.extend(
            ring.iter()
                .map(|step| step.0)
                .filter(|&node| self.node(node).sign == -1),
        );
        for (at, &(node, _)) in ring.iter().enumerate() {
            self.set_sign(node, 0);
            self.node_mut(node).parent = blossom;
            self.each_vertex(node, |own, vertex| own.space.top[vertex as usize] = blossom);
            let (last, after) = (self.node(node).last, ring[(at + 1) % ring.len()].0);
            self.space.next[last as usize] = self.node(after).first;
        }
        self.set_sign(blossom, 1);
        were_odd.drain(..).for_each(|node| self.scan(node, false));
        (self.space.rings[blossom as usize], self.space.paths) = (ring, paths);
    }

    fn take_ring(&mut self, blossom: u32) -> Vec<(u32, u32)> {
        let rings = &mut self.space.rings;
        rings.resize_with(rings.len().max(blossom as usize + 1), Vec::new);
        std::mem::take(&mut rings[blossom as usize])
    }

    /// The position in a blossom's ring of the node that `arc` leaves.
    fn position(&self, blossom: u32, ring: &[(u32, u32)], arc: u32) -> usize {
        let mut node = self.graph.head(arc ^ 1);
        while self.node(node).parent != blossom {
            node = self.node(node).parent;
        }
        ring.iter()
            .position(|step| step.0 == node)
            .expect("a child is in the ring")
    }

    /// Matches the nodes of a ring, and returns the position of the one that is matched outwards.
    fn pair_inside(&mut self, blossom: u32, ring: &[(u32, u32)]) -> usize {
        let mate = self.node(blossom).mate;
        let base = self.position(blossom, ring, mate);
        self.node_mut(ring[base].0).mate = mate;
        for at in (base + 1..base + ring.len()).step_by(2) {
            let ((node, arc), (partner, _)) = (ring[at % ring.len()], ring[(at + 1) % ring.len()]);
            self.node_mut(node).mate = arc;
            self.node_mut(partner).mate = arc ^ 1;
        }
        base
    }

    /// Dissolves an odd blossom. The even way round its ring stays in the tree.
    fn open(&mut self, blossom: u32) {
        let (ring, up) = (self.take_ring(blossom), self.node(blossom).up);
        let (base, mut at) = (
            self.pair_inside(blossom, &ring),
            self.position(blossom, &ring, up),
        );
        self.set_sign(blossom, 0);
        for &(node, _) in &ring {
            self.node_mut(node).parent = NONE;
            self.each_vertex(node, |own, vertex| own.space.top[vertex as usize] = node);
        }
        let length = ring.len();
        let forwards = (at + length - base) % length % 2 == 1;
        let step = if forwards { 1 } else { length - 1 };
        self.make_odd(ring[at].0, up);
        while at != base {
            let (even, odd) = ((at + step) % length, (at + 2 * step) % length);
            self.set_sign(ring[even].0, 1);
            self.make_odd(
                ring[odd].0,
                if forwards {
                    ring[even].1 ^ 1
                } else {
                    ring[odd].1
                },
            );
            at = odd;
        }
        for &(node, _) in &ring {
            match self.node(node).sign {
                -1 => {}
                sign => self.scan(node, sign == 0),
            }
        }
        self.space.rings[blossom as usize] = ring;
        self.space.unused.push(blossom);
    }

    fn write_matching(mut self, matched: &mut Vec<bool>) {
        let outside = self.graph.outside();
        matched.clear();
        matched.resize(self.costs.len(), false);
        let mut left = std::mem::take(&mut self.space.in_tree);
        let tops = (0..outside).filter(|&vertex| self.node(self.top(vertex)).first == vertex);
        left.extend(tops.map(|vertex| self.top(vertex)));
        while let Some(node) = left.pop() {
            if node < outside {
                matched[self.node(node).mate as usize / 2] = true;
                continue;
            }
            let ring = self.take_ring(node);
            self.pair_inside(node, &ring);
            left.extend(ring.iter().map(|step| step.0));
            self.space.rings[node as usize] = ring;
        }
        self.space.in_tree = left;
    }
}
