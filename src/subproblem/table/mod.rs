//! Subproblems that are forests of tables: of edges, larger factors and clusters alike.
//!
//! A *link* is a term in a forest. It hangs all its sites but one, the *upper*, from that one.

mod child;
mod contract;
mod decompose;
mod graph;
mod minimise;
mod offers;
mod oracle;
mod term;
mod unlisted;

use std::ops::Range;

use crate::kernels::Simd;
use bumpalo::Bump;

#[cfg(any(test, feature = "_fuzzing"))]
pub(crate) use self::decompose::Sizes;
pub(crate) use self::graph::FactorGraph;
pub(crate) use self::minimise::Workspace;
use self::term::CostRef;
pub(crate) use self::term::Offers;
use super::{Allowed, Atoms, Child, Decomposition, Face, Layout, Query, Work};
use crate::base::ids::{ParentId, TermId};

/// Stands for a link or a node that does not exist.
const NONE: u32 = u32::MAX;

/// The terms of a factor graph, each in exactly one forest. Unary costs are left to the prices.
///
/// A parent's sites and links come in breadth-first order, tree after tree.
pub(crate) struct Tables<'a> {
    graph: &'a FactorGraph<'a>,
    layout: Layout<'a>,
    hanging: Hanging,
    /// For each place of each link, where its site's labels start among its parent's prices.
    price_at: Vec<usize>,
}

/// How the sites of all parents hang together.
#[derive(Default)]
struct Hanging {
    links: Vec<Link>,
    /// For each place of each link, its site within the parent.
    site_at: Vec<u32>,
    /// For each site, the link that it hangs from.
    above: Vec<u32>,
    /// For each site, where the links that hang from it start. One more entry ends the last.
    below_start: Vec<u32>,
}

#[derive(Clone, Copy)]
struct Link {
    term: TermId,
    /// The place of the upper site.
    up: u32,
    /// In `site_at` and `price_at`.
    first_place: u32,
    arity: u32,
}

impl Link {
    #[inline(always)]
    fn places(&self) -> Range<usize> {
        self.first_place as usize..(self.first_place + self.arity) as usize
    }
}

/// How the nodes of a face hang together. It names costs by their place in the model's tables.
#[derive(Debug, Default)]
pub(crate) struct Joints<'a> {
    /// The links with several free sites, child after child.
    joints: Vec<Joint<'a>>,
    /// For each node, where the joints that hang from it start. One more entry ends the last.
    joint_start: Vec<u32>,
    /// For each place of each joint.
    ends: Vec<End>,
    /// For each joint with rows and each entry of its upper node, where the rows with that entry
    /// start, and then where the last end.
    group_start: Vec<u32>,
    /// For each row: a tuple of finite cost within the face.
    row_cost: Vec<CostRef>,
    /// For each row, the entry of each lower node.
    row_entries: Vec<u32>,
    /// For each entry, its cost in the links where its site is the only free one.
    side: Vec<f64>,
}

/// A link within a child. Its lower nodes are consecutive, in the order of their places.
#[derive(Clone, Copy, Debug)]
struct Joint<'a> {
    term: TermId,
    /// The term's stored costs, if its rows index them.
    costs: Option<&'a [f64]>,
    /// Counted within the child.
    upper: u32,
    first_lower: u32,
    lower_count: u32,
    first_end: u32,
    /// In `group_start`. [`NONE`] if the face is too large for rows, so that the whole table is read.
    first_group: u32,
    /// In `row_entries`.
    first_entry: usize,
}

/// A place of a joint.
#[derive(Clone, Copy, Debug)]
enum End {
    Node(u32),
    /// The label of a fixed site.
    Fixed(u32),
}

#[derive(Debug, Default)]
pub(crate) struct Scratch {
    beliefs: Vec<f64>,
    /// The messages of a parent's links, the last link's first.
    messages: Vec<f64>,
    /// The offers for a joint without rows, and where each place's start.
    offers: Vec<f64>,
    starts: Vec<usize>,
    tuple: Vec<u32>,
    /// Some labels of `tuple` while others are tried.
    kept_labels: Vec<u32>,
    space: Workspace,
}

impl<'a> Tables<'a> {
    pub(crate) fn graph(&self) -> &'a FactorGraph<'a> {
        self.graph
    }

    /// The terms of a parent, each with the site at each of its places.
    #[cfg(any(test, feature = "_fuzzing"))]
    pub(crate) fn terms_of(&self, parent: ParentId) -> impl Iterator<Item = (TermId, &[u32])> {
        self.links(parent)
            .iter()
            .map(|link| (link.term, &self.hanging.site_at[link.places()]))
    }

    /// The links of a parent from the roots down.
    #[inline(always)]
    fn links(&self, parent: ParentId) -> &[Link] {
        let (sites, below) = (self.layout.sites(parent), &self.hanging.below_start);
        &self.hanging.links[below[sites.start] as usize..below[sites.end] as usize]
    }
}

impl<'a> Decomposition for Tables<'a> {
    type Children = Joints<'a>;
    type Scratch = Scratch;

    const HAS_SMALL_TREES: bool = true;

    fn layout(&self) -> &Layout<'_> {
        &self.layout
    }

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
        (face, joints): (&mut Face, &mut Joints<'a>),
        bump: &Bump,
    ) {
        contract::contract(self, parent, allowed, labels, face, joints, bump);
    }

    fn hand_over(&self, new: &mut Joints<'a>, own: &mut Joints<'a>) {
        own.joints.clone_from(&new.joints);
        own.joint_start.clone_from(&new.joint_start);
        own.ends.clone_from(&new.ends);
        own.group_start.clone_from(&new.group_start);
        own.row_cost.clone_from(&new.row_cost);
        own.row_entries.clone_from(&new.row_entries);
        own.side.clone_from(&new.side);
    }

    fn minimise_child<S: Simd>(
        &self,
        simd: S,
        child: (Child<'_>, &Joints<'a>),
        gradient: &[f64],
        atom: &mut [u32],
        scratch: &mut Scratch,
    ) -> Work {
        self.piece(child).minimise(simd, gradient, atom, scratch)
    }

    fn cost(&self, child: (Child<'_>, &Joints<'a>), atom: &[u32]) -> f64 {
        self.piece(child).cost(atom)
    }

    fn add_fractional(
        &self,
        child: (Child<'_>, &Joints<'a>),
        atom: &[u32],
        weight: f64,
        fractional: &mut [f64],
    ) {
        self.piece(child).add_fractional(atom, weight, fractional);
    }

    fn fractional_cost(
        &self,
        child: (Child<'_>, &Joints<'a>),
        x: &[f64],
        fractional: &[f64],
    ) -> f64 {
        self.piece(child).fractional_cost(x, fractional)
    }

    /// The least cost of given marginals is an LP for each factor, which is too dear here.
    fn fit_fractional<S: Simd>(
        &self,
        _: S,
        _: (Child<'_>, &Joints<'a>),
        _: &[f64],
        _: &mut [f64],
        _: &mut Scratch,
    ) -> bool {
        false
    }

    fn carry_fractional(
        &self,
        child: (Child<'_>, &Joints<'a>),
        x: &[f64],
        before: impl Fn(usize) -> Option<f64>,
        fractional: &mut [f64],
    ) {
        self.piece(child).carry(x, before, fractional);
    }
}
