//! Subproblems that are forests of a model's edges.

mod child;
mod contract;
mod decompose;
mod oracle;

use crate::kernels::{Envelope, Lanes, Simd, Table, Transport};
use bumpalo::Bump;

use super::{Allowed, Atoms, Child, Decomposition, Face, Layout, Query, Work};
use crate::base::ids::{EdgeId, ParentId};
use crate::model::{Model, TermRef, Topology};

/// The `up` of a site or node that has none.
const ROOT: u32 = u32::MAX;

/// A model's edges, each in exactly one forest. Unary costs are left to the prices.
///
/// A parent's sites come in breadth-first order, tree after tree, and count from zero.
pub(crate) struct Trees<'a> {
    model: &'a Model,
    layout: Layout<'a>,
    max_labels: usize,
    /// The site that each site hangs from. A grid's chains share this and the next array.
    up: Vec<u32>,
    /// The sites that hang from a site are consecutive, and start here.
    first_down: Vec<u32>,
    /// The term between a site and its `up`, with the site at the near end.
    term: Vec<TermRef>,
    /// The edge of that term. Empty for a grid.
    edge: Vec<EdgeId>,
}

/// How the nodes of a face hang together.
#[derive(Debug, Default)]
pub(crate) struct Branches {
    /// For each node. A child's first node has no link.
    links: Vec<Link>,
    /// For each entry, its cost towards fixed neighbours.
    side: Vec<f64>,
}

/// A view of the model's table between a node and the node above it.
#[derive(Clone, Copy, Debug)]
struct Link {
    term: TermRef,
    /// Counted within the child.
    up: u32,
    /// The model's label counts, below and above.
    shape: [u32; 2],
}

#[derive(Debug, Default)]
pub(crate) struct Scratch {
    beliefs: Vec<Lanes>,
    belief_start: Vec<usize>,
    message: Vec<Lanes>,
    keeps: Vec<bool>,
    values: Vec<f64>,
    masses: [Vec<f64>; 2],
    envelope: Envelope,
    transport: Transport,
}

impl Trees<'_> {
    /// The edges of a parent from the roots down, each with its lower and its upper site.
    pub(crate) fn edges(
        &self,
        parent: ParentId,
    ) -> impl DoubleEndedIterator<Item = (EdgeId, [usize; 2])> {
        let (sites, variables) = (self.layout.sites(parent), self.layout.variables(parent));
        let links = self.shape(parent)[0]
            .iter()
            .enumerate()
            .filter(|(_, up)| **up != ROOT);
        links.map(move |(site, &up)| {
            let edge = match self.model.topology() {
                Topology::Grid(grid) => grid.edge([variables[up as usize], variables[site]]),
                Topology::List(_) => self.edge[sites.start + site],
            };
            (edge, [site, up as usize])
        })
    }

    /// `up` and `first_down` of a parent's sites.
    #[inline(always)]
    fn shape(&self, parent: ParentId) -> [&[u32]; 2] {
        let sites = self.layout.sites(parent);
        let own = if self.edge.is_empty() {
            0..sites.len()
        } else {
            sites
        };
        [&self.up[own.clone()], &self.first_down[own]]
    }

    #[inline(always)]
    fn table(&self, link: &Link) -> Table<'_> {
        self.model.terms().table(
            link.term,
            link.shape[0] as usize,
            link.shape[1] as usize,
            false,
        )
    }
}

impl Decomposition for Trees<'_> {
    type Children = Branches;
    type Scratch = Scratch;

    fn layout(&self) -> &Layout<'_> {
        &self.layout
    }

    #[inline(always)]
    fn minimise<S: Simd>(
        &self,
        simd: S,
        query: &Query<'_>,
        atom: &mut [u32],
        scratch: &mut Scratch,
    ) -> (f64, Work) {
        oracle::minimise(simd, self, query, atom, scratch)
    }

    fn contract(
        &self,
        parent: ParentId,
        (allowed, _): (&Allowed<'_>, Option<Atoms<'_>>),
        labels: &[u32],
        (face, branches): (&mut Face, &mut Branches),
        bump: &Bump,
    ) {
        contract::contract(self, parent, allowed, labels, face, branches, bump);
    }

    fn hand_over(&self, new: &mut Branches, own: &mut Branches) {
        own.links.clone_from(&new.links);
        own.side.clone_from(&new.side);
    }

    #[inline(always)]
    fn minimise_child<S: Simd>(
        &self,
        simd: S,
        child: (Child<'_>, &Branches),
        gradient: &[f64],
        atom: &mut [u32],
        scratch: &mut Scratch,
    ) -> Work {
        self.branch(child).minimise(simd, gradient, atom, scratch)
    }

    #[inline]
    fn cost(&self, child: (Child<'_>, &Branches), atom: &[u32]) -> f64 {
        self.branch(child).cost(atom)
    }

    fn add_fractional(
        &self,
        child: (Child<'_>, &Branches),
        atom: &[u32],
        weight: f64,
        fractional: &mut [f64],
    ) {
        let branch = self.branch(child);
        for (node, cost) in fractional.iter_mut().enumerate().skip(1) {
            *cost += weight * branch.link_cost(node, atom);
        }
    }

    fn fractional_cost(&self, child: (Child<'_>, &Branches), x: &[f64], fractional: &[f64]) -> f64 {
        self.branch(child).side_cost(x) + fractional.iter().sum::<f64>()
    }

    #[inline(always)]
    fn fit_fractional<S: Simd>(
        &self,
        simd: S,
        child: (Child<'_>, &Branches),
        x: &[f64],
        fractional: &mut [f64],
        scratch: &mut Scratch,
    ) -> bool {
        self.branch(child).transport(simd, x, fractional, scratch)
    }

    fn carry_fractional(
        &self,
        child: (Child<'_>, &Branches),
        x: &[f64],
        before: impl Fn(usize) -> Option<f64>,
        fractional: &mut [f64],
    ) {
        self.branch(child).carry(x, before, fractional);
    }
}
