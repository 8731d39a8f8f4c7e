//! Parity checks on binary variables, none of which is in more than two, by perfect matching.
//!
//! The checks are the vertices of a graph whose edges are the variables: for the faces of a planar
//! graph, its dual. Each check becomes a clique with a vertex, a *port*, for each of its variables.
//! A variable is 0 if its edge is matched. The other ports must pair up within the clique, so their
//! number is even.

use bumpalo::Bump;
use bumpalo::collections::{CollectIn, Vec as BumpVec};

use crate::subproblem::components::components;
use crate::subproblem::custom::{Prices, Support};
use crate::subproblem::matching::{Faces, Graph, GraphExtent, Graphs, Matcher};

/// A longer check is a chain of cliques, which keeps the graph sparse.
const CLIQUE: usize = 4;

/// Where a set of checks lies in the arena.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ParityExtent {
    first_variable: usize,
    variables: usize,
    first_check: usize,
    checks: usize,
    graph: GraphExtent,
}

/// The arrays of [`Parities`], one set of checks after another.
#[derive(Debug, Default)]
pub(crate) struct ParityArena {
    checks: Vec<[u32; 2]>,
    odd: Vec<bool>,
    /// Where each check's variables end in `members`.
    member_end: Vec<usize>,
    members: Vec<u32>,
    graphs: Graphs,
}

#[derive(Clone, Copy)]
pub(crate) struct Parities<'a> {
    /// The checks of each variable. The second is `odd.len()` if it has only one.
    checks: &'a [[u32; 2]],
    /// Whether each check wants an odd number of ones.
    odd: &'a [bool],
    /// Its first edges are the variables.
    graph: Graph<'a>,
    arena: &'a ParityArena,
    first_check: usize,
}

impl ParityArena {
    pub(crate) fn clear(&mut self) {
        self.checks.clear();
        self.odd.clear();
        self.member_end.clear();
        self.members.clear();
        self.graphs.clear();
    }

    pub(crate) fn push(&mut self, checks: &[[u32; 2]], odd: &[bool], bump: &Bump) -> ParityExtent {
        // Port `2 v + end` is an end of variable `v`. An odd check has one more, with no edge.
        let ports = checks
            .as_flattened()
            .iter()
            .zip(0..)
            .map(|(&check, port)| (check, Some(port)));
        let spare = (0..)
            .zip(odd)
            .filter(|(_, odd)| **odd)
            .map(|(check, _)| (check, None));
        let mut ports: BumpVec<'_, (u32, Option<usize>)> = ports
            .filter(|port| (port.0 as usize) < odd.len())
            .chain(spare)
            .collect_in(bump);
        ports.sort_unstable();

        const OUTSIDE: u32 = u32::MAX;
        let mut edges = bumpalo::vec![in bump; [OUTSIDE; 2]; checks.len()];
        let mut vertices = 0;
        let close = |edges: &mut BumpVec<'_, [u32; 2]>, first: u32, end: u32| {
            edges.extend((first..end).flat_map(|b| (first..b).map(move |a| [a, b])));
        };
        for own in ports.chunk_by(|a, b| a.0 == b.0) {
            let mut first = vertices;
            for (at, &(_, port)) in own.iter().enumerate() {
                if (vertices - first) as usize == CLIQUE - 1 && at + 1 < own.len() {
                    close(&mut edges, first, vertices + 1);
                    edges.push([vertices, vertices + 1]);
                    first = vertices + 1;
                    vertices += 2;
                }
                if let Some(port) = port {
                    edges[port / 2][port % 2] = vertices;
                }
                vertices += 1;
            }
            close(&mut edges, first, vertices);
        }
        edges
            .iter_mut()
            .for_each(|ends| ends[1] = ends[1].min(vertices));

        let extent = ParityExtent {
            first_variable: self.checks.len(),
            variables: checks.len(),
            first_check: self.odd.len(),
            checks: odd.len(),
            graph: self.graphs.push(vertices as usize, &edges),
        };
        self.checks.extend(checks);
        self.odd.extend(odd);
        let mut rest = &ports[..];
        for check in 0..odd.len() as u32 {
            let own;
            (own, rest) = rest.split_at(rest.partition_point(|port| port.0 == check));
            self.members
                .extend(own.iter().filter_map(|&(_, port)| Some(port? as u32 / 2)));
            self.member_end.push(self.members.len());
        }
        extent
    }

    #[inline]
    pub(crate) fn get(&self, at: ParityExtent) -> Parities<'_> {
        Parities {
            checks: &self.checks[at.first_variable..][..at.variables],
            odd: &self.odd[at.first_check..][..at.checks],
            graph: self.graphs.get(at.graph),
            arena: self,
            first_check: at.first_check,
        }
    }
}

impl Parities<'_> {
    /// Whether a check fails if these variables are 1.
    fn fails(&self, check: usize, is_one: impl Fn(usize) -> bool) -> bool {
        let ends = &self.arena.member_end[..=self.first_check + check];
        let start = ends.len().checked_sub(2).map_or(0, |before| ends[before]);
        let members = &self.arena.members[start..ends[ends.len() - 1]];
        members
            .iter()
            .fold(self.odd[check], |fails, &at| fails ^ is_one(at as usize))
    }

    /// Tight odd sets bind only the oracle: testing them would take a matching.
    pub(crate) fn hold(&self, is_one: impl Fn(usize) -> bool) -> bool {
        !(0..self.odd.len()).any(|check| self.fails(check, &is_one))
    }

    /// The cost of each edge of the graph, given that of each variable's label 0 over its label 1.
    fn edge_costs(&self, cost: impl Fn(usize) -> f64) -> impl Fn(usize) -> f64 {
        let variables = self.checks.len();
        move |edge| if edge < variables { cost(edge) } else { 0.0 }
    }

    /// A matching in which the variables have these labels.
    fn complete(&self, label: impl Fn(usize) -> u32, matcher: &mut Matcher) -> Option<Vec<bool>> {
        let demand = |at| {
            if label(at) == 0 {
                f64::NEG_INFINITY
            } else {
                f64::INFINITY
            }
        };
        Some(
            matcher
                .cheapest(&self.graph, self.edge_costs(demand))?
                .matched
                .to_vec(),
        )
    }

    pub(crate) fn minimise(
        &self,
        prices: &Prices<'_>,
        atom: &mut [u32],
        matcher: &mut Matcher,
    ) -> Option<f64> {
        let gain = |at: usize| prices.of(at)[0] - prices.of(at)[1];
        atom.iter_mut()
            .enumerate()
            .for_each(|(at, label)| *label = u32::from(gain(at) > 0.0));
        let mut allowance = 0.0;
        if !self.graph.has_tight_sets() && self.hold(|at| atom[at] == 1) {
            // No check binds.
        } else if self.odd.len() == 1 {
            atom[(0..atom.len()).min_by(|&a, &b| gain(a).abs().total_cmp(&gain(b).abs()))?] ^= 1;
        } else {
            let found = matcher.cheapest(&self.graph, self.edge_costs(gain))?;
            atom.iter_mut()
                .zip(found.matched)
                .for_each(|(label, zero)| *label = u32::from(!zero));
            allowance = found.allowance;
        }
        Some(prices.total(atom) - allowance)
    }

    /// Settled variables leave their checks, and the checks fall apart into components. Each is
    /// handed to `keep` with its variables.
    pub(crate) fn contract(
        &self,
        support: &Support<'_>,
        faces: Faces,
        into: &mut ParityArena,
        bump: &Bump,
        mut keep: impl FnMut(&[usize], ParityExtent),
    ) {
        let free = |at| support.labels(at).len() > 1;
        let is_odd = |&check: &usize| self.fails(check, |at| support.labels(at) == [1]);
        let mut matcher = Matcher::default();
        for part in components(self.odd.len(), self.checks, free, bump) {
            let odd = bump.alloc_slice_fill_iter(part.vertices.iter().map(is_odd));
            let mut child = into.push(&part.ends, odd, bump);
            if faces == Faces::OddSets && odd.len() > 1 {
                let complete = |atom: &[u32]| {
                    into.get(child)
                        .complete(|at| atom[part.edges[at]], &mut matcher)
                };
                let matchings: Vec<_> = support.atoms().filter_map(complete).collect();
                into.graphs.tighten_around(&mut child.graph, &matchings);
            }
            keep(&part.edges, child);
        }
    }
}
