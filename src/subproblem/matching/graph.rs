//! A graph, a face of its perfect-matching polytope, and the cheapest matching there.

use std::borrow::Cow;
use std::cell::RefCell;

use super::blossom::{self, ABSENT, Workspace};

/// A cost this many times larger than what is at stake is settled and left out, since it would
/// make the unit of rounding too coarse.
const DWARFS: f64 = 1e3;

/// Edge `e` has the arcs `2 e` and `2 e + 1`. An edge may end at the *outside*, an extra vertex
/// that any number of matched edges may touch.
#[derive(Clone, Debug)]
pub(crate) struct Graph {
    head: Vec<u32>,
    arc_start: Vec<u32>,
    arcs: Vec<u32>,
    /// For each edge, how many of the tight odd sets it leaves. Empty if there are none.
    crossings: Vec<u32>,
    tight_sets: usize,
}

/// A perfect matching.
pub(crate) struct Matching {
    pub(crate) matched: Vec<bool>,
    /// The cheapest one is cheaper by no more than this, since costs were rounded.
    pub(crate) allowance: f64,
}

impl Graph {
    /// The outside is vertex `vertices`.
    pub(crate) fn new(vertices: usize, edges: &[[u32; 2]]) -> Self {
        let head = edges.as_flattened().to_vec();
        let mut arc_start = vec![0u32; vertices + 3];
        head.iter().for_each(|&vertex| arc_start[vertex as usize + 2] += 1);
        (1..arc_start.len()).for_each(|at| arc_start[at] += arc_start[at - 1]);
        let mut arcs = vec![0; head.len()];
        for (arc, &vertex) in (0..).zip(&head) {
            let next = &mut arc_start[vertex as usize + 1];
            arcs[*next as usize] = arc ^ 1;
            *next += 1;
        }
        arc_start.pop();
        Self { head, arc_start, arcs, crossings: Vec::new(), tight_sets: 0 }
    }

    /// The number of the outside, and so of the other vertices.
    #[inline(always)]
    pub(super) fn outside(&self) -> u32 {
        self.arc_start.len() as u32 - 2
    }

    #[inline(always)]
    pub(super) fn head(&self, arc: u32) -> u32 {
        self.head[arc as usize]
    }

    /// The arcs that leave a vertex.
    #[inline(always)]
    pub(super) fn arcs(&self, vertex: u32) -> &[u32] {
        let at = vertex as usize;
        &self.arcs[self.arc_start[at] as usize..self.arc_start[at + 1] as usize]
    }

    pub(crate) fn edges(&self) -> &[[u32; 2]] {
        self.head.as_chunks().0
    }

    /// The edges that leave a set, which has a flag for each vertex and the outside.
    pub(super) fn cut<'a>(&'a self, set: &'a [bool]) -> impl Iterator<Item = usize> + 'a {
        let leaves = |&edge: &usize| {
            let [a, b] = self.edges()[edge];
            set[a as usize] != set[b as usize]
        };
        (0..self.edges().len()).filter(leaves)
    }

    /// Keeps only the matchings that leave an odd set once.
    pub(super) fn make_tight(&mut self, set: &[bool]) {
        let mut crossings = std::mem::take(&mut self.crossings);
        crossings.resize(self.edges().len(), 0);
        self.cut(set).for_each(|edge| crossings[edge] += 1);
        (self.crossings, self.tight_sets) = (crossings, self.tight_sets + 1);
    }

    pub(crate) fn has_tight_sets(&self) -> bool {
        self.tight_sets > 0
    }

    /// Whether these edges are a perfect matching in the face.
    pub(super) fn admits(&self, matched: impl Fn(usize) -> bool) -> bool {
        let degree =
            |vertex| self.arcs(vertex).iter().filter(|&&a| matched(a as usize / 2)).count();
        (0..self.outside()).all(|vertex| degree(vertex) == 1) && self.is_tight(&matched)
    }

    /// A perfect matching leaves every odd set, so it is enough to count.
    fn is_tight(&self, matched: impl Fn(usize) -> bool) -> bool {
        let used = self.crossings.iter().enumerate().filter(|&(edge, _)| matched(edge));
        used.map(|(_, &sets)| sets as usize).sum::<usize>() == self.tight_sets
    }

    /// The cheapest perfect matching in the face. A cost of positive infinity forbids an edge,
    /// one of negative infinity demands it, and NaN does both.
    pub(crate) fn cheapest(&self, mut costs: Vec<f64>) -> Option<Matching> {
        loop {
            self.enforce_demands(&mut costs)?;
            let found = self.cheapest_rounded(&costs)?;
            // What the matching pays for going against the signs of costs. A cheaper one pays less,
            // so it follows the sign of every larger cost.
            let finite = costs.iter().zip(&found.matched).filter(|(cost, _)| cost.is_finite());
            let against = |(&cost, &matched): (&f64, &bool)| if matched { cost } else { -cost };
            let regret: f64 = finite.map(|edge| against(edge).max(0.0)).sum();
            if regret == 0.0 {
                return Some(Matching { allowance: 0.0, ..found });
            }
            if largest(&costs) <= DWARFS * regret {
                return Some(found);
            }
            let settled = costs.iter_mut().filter(|cost| cost.abs() > 2.0 * regret);
            settled.for_each(|cost| *cost *= f64::INFINITY);
        }
    }

    /// Rounds the costs to whole numbers, in a unit that depends on the largest.
    fn cheapest_rounded(&self, costs: &[f64]) -> Option<Matching> {
        thread_local! {
            static SPACE: RefCell<(Workspace, Vec<i64>)> = RefCell::default();
        }
        let mut costs = Cow::Borrowed(costs);
        if self.has_tight_sets() {
            let spread: f64 = costs.iter().filter(|cost| cost.is_finite()).map(|c| c.abs()).sum();
            let toll = if spread > 0.0 { 2.0 * spread } else { 1.0 };
            let tolls = self.crossings.iter().map(|&sets| toll * f64::from(sets));
            costs.to_mut().iter_mut().zip(tolls).for_each(|(cost, toll)| *cost += toll);
        }
        let (largest, vertices) = (largest(&costs), f64::from(self.outside()));
        let unit = (largest * vertices.max(128.0) / (1u64 << 57) as f64).max(f64::MIN_POSITIVE);
        let round = |cost: &f64| match cost.is_finite() {
            true => 2 * (cost / unit) as i64,
            false => ABSENT,
        };
        let matched = SPACE.with_borrow_mut(|(space, whole)| {
            whole.clear();
            whole.extend(costs.iter().map(round));
            blossom::cheapest(self, whole, space)
        })?;
        // Two matchings have at most two edges for each vertex. Each is off by under one unit from
        // truncation, and by a quarter from the arithmetic before it.
        let allowance = if largest > 0.0 { 2.5 * vertices * unit } else { 0.0 };
        self.is_tight(|edge| matched[edge]).then_some(Matching { matched, allowance })
    }

    /// Forbids the rivals of every demanded edge. `None` if demands conflict.
    fn enforce_demands(&self, costs: &mut [f64]) -> Option<()> {
        for edge in 0..costs.len() {
            if costs[edge].is_nan() {
                return None;
            }
            if costs[edge] != f64::NEG_INFINITY {
                continue;
            }
            let ends = self.edges()[edge].into_iter().filter(|&end| end != self.outside());
            for rival in ends.flat_map(|end| self.arcs(end)).map(|&arc| arc as usize / 2) {
                if rival != edge {
                    costs[rival] += f64::INFINITY;
                }
            }
            costs[edge] = 0.0;
        }
        Some(())
    }
}

/// The size of the largest finite cost.
fn largest(costs: &[f64]) -> f64 {
    costs.iter().filter(|cost| cost.is_finite()).fold(0.0, |most, cost| cost.abs().max(most))
}
