//! Perfect matchings, planar sheets and forests with cut variables, in flat arrays.
//!
//! Parents and their children have the same form. A child's variables are positions in its parent.

use std::ops::Range;

use bumpalo::Bump;

use super::Decomposition;
use super::custom::{Prices, Support};
use super::matching::{self, Faces, GraphExtent, Graphs, Matcher};
use super::planar::{Belief, Forests, ParityArena, ParityExtent};
use super::tree::Trees;
use crate::model::Model;

/// Any number of subproblems.
#[derive(Debug, Default)]
pub(crate) struct BuiltIns {
    list: List,
    graphs: Graphs,
    parities: ParityArena,
    forests: Forests,
}

#[derive(Debug, Default)]
struct List {
    /// For each subproblem.
    kind: Vec<Kind>,
    variable_end: Vec<usize>,
    variables: Vec<usize>,
}

/// Where a subproblem lies in the arena of its kind, and the faces to which it is contracted.
#[derive(Clone, Debug)]
enum Kind {
    Matching(GraphExtent, Faces),
    Parities(ParityExtent, Faces),
    Forest(Range<usize>),
}

/// A view of one subproblem.
#[derive(Clone, Copy)]
pub(crate) struct BuiltIn<'a> {
    arena: &'a BuiltIns,
    index: usize,
}

/// One thread's workspace for the oracles.
#[derive(Default)]
pub(crate) struct Scratch {
    matcher: Matcher,
    beliefs: Vec<Belief>,
}

impl List {
    fn push(&mut self, variables: &[usize], kind: Kind) {
        self.kind.push(kind);
        self.variables.extend(variables);
        self.variable_end.push(self.variables.len());
    }
}

impl BuiltIns {
    /// The parents of `trees`, each with the cut variables of its edges.
    pub(crate) fn forests(model: &Model, trees: &Trees<'_>) -> Self {
        let mut all = Self::default();
        for parent in trees.layout().parents() {
            let keep = |variables: &[usize], nodes| all.list.push(variables, Kind::Forest(nodes));
            all.forests.push_parent(model, trees, parent, keep);
        }
        all
    }

    pub(crate) fn clear(&mut self) {
        self.list.kind.clear();
        self.list.variable_end.clear();
        self.list.variables.clear();
        self.graphs.clear();
        self.parities.clear();
        self.forests.clear();
    }

    /// Adds the perfect matchings of a graph, which has a variable for each edge.
    pub(super) fn push_matching(
        &mut self,
        variables: &[usize],
        vertices: usize,
        edges: &[[u32; 2]],
        faces: Faces,
    ) {
        self.list.push(
            variables,
            Kind::Matching(self.graphs.push(vertices, edges), faces),
        );
    }

    /// Adds parity checks, given the two `checks` of each variable and whether each check is `odd`.
    /// The second check is `odd.len()` for a variable that has only one.
    pub(crate) fn push_parities(
        &mut self,
        variables: &[usize],
        checks: &[[u32; 2]],
        odd: &[bool],
        faces: Faces,
    ) {
        let extent = self.parities.push(checks, odd, &Bump::new());
        self.list.push(variables, Kind::Parities(extent, faces));
    }

    pub(crate) fn get(&self, index: usize) -> BuiltIn<'_> {
        BuiltIn { arena: self, index }
    }

    pub(crate) fn iter(&self) -> impl ExactSizeIterator<Item = BuiltIn<'_>> {
        (0..self.list.kind.len()).map(|index| self.get(index))
    }
}

impl<'a> BuiltIn<'a> {
    pub(crate) fn variables(self) -> &'a [usize] {
        let list = &self.arena.list;
        let start = self
            .index
            .checked_sub(1)
            .map_or(0, |before| list.variable_end[before]);
        &list.variables[start..list.variable_end[self.index]]
    }

    fn kind(self) -> &'a Kind {
        &self.arena.list.kind[self.index]
    }

    /// The cost of a labelling, given by position: infinite unless it is an atom.
    pub(super) fn cost(self, label: impl Fn(usize) -> u32) -> f64 {
        let is_one = |at: usize| label(at) == 1;
        let allowed = match self.kind() {
            Kind::Forest(nodes) => return self.arena.forests.get(nodes.clone()).cost(label),
            Kind::Parities(at, _) => self.arena.parities.get(*at).hold(is_one),
            Kind::Matching(at, _) => {
                (0..self.variables().len()).all(|at| label(at) < 2)
                    && self.arena.graphs.get(*at).admits(is_one)
            }
        };
        if allowed { 0.0 } else { f64::INFINITY }
    }

    /// The min-oracle. `None` if every labelling has an infinite sum.
    pub(super) fn minimise(
        self,
        prices: &Prices<'_>,
        atom: &mut [u32],
        scratch: &mut Scratch,
    ) -> Option<f64> {
        let arena = self.arena;
        let least = match self.kind() {
            Kind::Forest(nodes) => {
                arena
                    .forests
                    .get(nodes.clone())
                    .minimise(prices, atom, &mut scratch.beliefs)
            }
            Kind::Parities(at, _) => {
                arena
                    .parities
                    .get(*at)
                    .minimise(prices, atom, &mut scratch.matcher)?
            }
            Kind::Matching(at, _) => {
                matching::minimise(&arena.graphs.get(*at), prices, atom, &mut scratch.matcher)?
            }
        };
        least.is_finite().then_some(least)
    }

    /// Adds the children of a face to `into`. False if the subproblem stays whole.
    pub(super) fn contract(self, support: &Support<'_>, into: &mut BuiltIns, bump: &Bump) -> bool {
        let BuiltIns {
            list,
            graphs,
            parities,
            forests,
        } = into;
        match self.kind() {
            Kind::Matching(_, Faces::Whole) | Kind::Parities(_, Faces::Whole) => return false,
            Kind::Forest(nodes) => {
                let keep = |own: &[usize], nodes| list.push(own, Kind::Forest(nodes));
                self.arena
                    .forests
                    .get(nodes.clone())
                    .contract(support, forests, bump, keep);
            }
            Kind::Parities(at, faces) => {
                let keep = |own: &[usize], at| list.push(own, Kind::Parities(at, Faces::Whole));
                self.arena
                    .parities
                    .get(*at)
                    .contract(support, *faces, parities, bump, keep);
            }
            Kind::Matching(at, faces) => {
                let keep = |own: &[usize], at| list.push(own, Kind::Matching(at, Faces::Whole));
                matching::contract(
                    &self.arena.graphs.get(*at),
                    support,
                    *faces,
                    graphs,
                    bump,
                    keep,
                );
            }
        }
        true
    }
}
