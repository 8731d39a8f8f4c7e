//! Finds violated cycle inequalities in a graph whose edges carry the mass of being cut.
//!
//! Take an odd number of a cycle's edges. Every cut differs from that set somewhere on the cycle,
//! so the masses must be at least 1 away from it (Barahona and Mahjoub).

use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// Distances are whole numbers, with 1 as this many.
pub(super) const ONE: f64 = (1u64 << 40) as f64;

/// What each edge adds to a distance, as a share of the least violation: of equally violated
/// cycles the shortest wins, and a long one has to be more violated.
pub(super) const TOLL: f64 = 0.25;

/// An edge seen from one end.
#[derive(Clone, Copy)]
pub(super) struct Arc {
    pub(super) to: usize,
    pub(super) edge: usize,
    /// The mass with which its ends differ.
    pub(super) cut: f64,
}

/// A node of a closed walk, and the edge to the next.
#[derive(Clone, Copy, Default)]
pub(super) struct Step {
    pub(super) node: usize,
    pub(super) edge: usize,
}

pub(super) struct Walk {
    pub(super) steps: Vec<Step>,
    /// How far the masses are from the odd set, with the tolls. It is below 1.
    pub(super) length: f64,
}

/// A search over *states*: `2 v + p` is node `v` after a number of chosen edges of parity `p`.
pub(super) struct OddWalks {
    distance: Vec<u64>,
    /// The state before, and the edge from there.
    before: Vec<(usize, usize)>,
    touched: Vec<usize>,
    queue: BinaryHeap<Reverse<(u64, usize)>>,
}

impl OddWalks {
    pub(super) fn new(nodes: usize) -> Self {
        Self {
            distance: vec![u64::MAX; 2 * nodes],
            before: vec![Default::default(); 2 * nodes],
            touched: Vec::new(),
            queue: BinaryHeap::new(),
        }
    }

    /// The shortest odd closed walk through `source`, if it is violated by `violation` for every
    /// four edges: two paths of different parity to one node. It gives up after `reach` states.
    pub(super) fn shortest<Arcs: Iterator<Item = Arc>>(
        &mut self,
        source: usize,
        violation: f64,
        reach: usize,
        arcs: impl Fn(usize) -> Arcs,
    ) -> Option<Walk> {
        let Self {
            distance,
            before,
            touched,
            queue,
        } = self;
        touched
            .drain(..)
            .for_each(|state| distance[state] = u64::MAX);
        let start = 2 * source;
        distance[start] = 0;
        touched.push(start);
        queue.clear();
        queue.push(Reverse((0, start)));
        let (mut shortest, mut meeting, mut settled) = (ONE as u64, None, 0);
        while let Some(Reverse((far, state))) = queue.pop() {
            if far > distance[state] {
                continue;
            }
            settled += 1;
            if 2 * far >= shortest || settled > reach {
                break;
            }
            for Arc { to, edge, cut } in arcs(state / 2) {
                for (chosen, apart) in [(0, cut), (1, 1.0 - cut)] {
                    let next = 2 * to + ((state ^ chosen) & 1);
                    let far = far + (ONE * (apart + TOLL * violation)) as u64;
                    let around = far.saturating_add(distance[next ^ 1]);
                    if around < shortest {
                        (shortest, meeting) = (around, Some((state, edge, next ^ 1)));
                    }
                    if far < distance[next] && 2 * far < shortest {
                        (distance[next], before[next]) = (far, (state, edge));
                        touched.push(next);
                        queue.push(Reverse((far, next)));
                    }
                }
            }
        }
        let (mut near, edge, mut far) = meeting?;
        let mut steps = vec![Step {
            node: near / 2,
            edge,
        }];
        while near != start {
            steps.push(Step {
                node: before[near].0 / 2,
                edge: before[near].1,
            });
            near = before[near].0;
        }
        steps.reverse();
        while far != start {
            steps.push(Step {
                node: far / 2,
                edge: before[far].1,
            });
            far = before[far].0;
        }
        Some(Walk {
            steps,
            length: shortest as f64 / ONE,
        })
    }
}
