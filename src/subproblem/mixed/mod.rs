//! The trees of a model and any number of other subproblems, as one problem for the engine.

mod member;
mod piece;

use std::sync::OnceLock;

use crate::kernels::Simd;
use bumpalo::Bump;

pub(crate) use self::member::Member;
use self::piece::{Around, Pieces};
use super::custom::{Atoms, Prices, SubproblemError};
use super::tree::{self, Branches, Trees};
use super::{Allowed, Child, Decomposition, Face, Layout, Query, Work, built_in};
use crate::base::ids::{ParentId, VariableId};

struct Parameters {
    /// What a member's oracle is taken to cost for each label.
    work_per_label: Work,
    /// Ties are broken by at most this many times the cost scale.
    largest_favour: f64,
}

const PARAMETERS: Parameters = Parameters {
    work_per_label: 20,
    largest_favour: 1e3,
};

/// The trees come first, with the parents and sites of their own layout.
pub(crate) struct Mixed<'a> {
    trees: Option<&'a Trees<'a>>,
    tree_count: usize,
    /// In the order of their parents, each with its index in the caller's list.
    members: Vec<(usize, Member<'a>)>,
    layout: Layout<'a>,
    linear: &'a [f64],
    cost_scale: f64,
    /// After a fault, the oracles go on with harmless answers until the caller looks here.
    fault: OnceLock<SubproblemError>,
}

/// A tree's children, or another parent's.
#[derive(Default)]
pub(crate) struct Children<'a> {
    branches: Branches,
    pieces: Pieces<'a>,
    /// The parent of the pieces; `None` for a tree.
    parent: Option<ParentId>,
}

#[derive(Default)]
pub(crate) struct Scratch {
    tree: tree::Scratch,
    built_in: built_in::Scratch,
    prices: Vec<f64>,
    labels: Vec<u32>,
}

impl<'a> Mixed<'a> {
    /// The subproblems' variables must have passed [`guard::variables`](super::guard::variables).
    pub(crate) fn new(
        trees: Option<&'a Trees<'a>>,
        subproblems: &[Member<'a>],
        label_start: &'a [usize],
        linear: &'a [f64],
        cost_scale: f64,
    ) -> Self {
        let (mut colour_start, mut parent_start, mut variable) = (vec![0], vec![0], Vec::new());
        if let Some(layout) = trees.map(Trees::layout) {
            colour_start.extend(layout.colours().map(|colour| colour.end));
            parent_start.extend(layout.parents().map(|parent| layout.sites(parent).end));
            variable.extend(layout.parents().flat_map(|parent| layout.variables(parent)));
        }
        let tree_count = parent_start.len() - 1;
        let mut members = Vec::new();
        let mut left: Vec<_> = subproblems.iter().copied().enumerate().collect();
        let mut last_colour = vec![0; label_start.len() - 1];
        while !left.is_empty() {
            let colour = colour_start.len();
            left.retain(|&(index, subproblem)| {
                let own = subproblem.variables();
                let fits = own.iter().all(|&v| last_colour[v] != colour);
                if fits {
                    own.iter().for_each(|&v| last_colour[v] = colour);
                    variable.extend(own.iter().map(|&v| VariableId::new(v)));
                    parent_start.push(variable.len());
                    members.push((index, subproblem));
                }
                !fits
            });
            colour_start.push(parent_start.len() - 1);
        }
        let layout = Layout::new(label_start, colour_start, parent_start, variable);
        Self {
            trees,
            tree_count,
            members,
            layout,
            linear,
            cost_scale,
            fault: OnceLock::new(),
        }
    }

    /// Each parent that is no tree, with its index in the caller's list.
    pub(crate) fn member_parents(&self) -> impl Iterator<Item = (ParentId, usize)> {
        self.layout
            .parents()
            .skip(self.tree_count)
            .zip(self.members.iter().map(|&(index, _)| index))
    }

    /// The first fault of any subproblem so far.
    pub(crate) fn fault(&self) -> Result<(), SubproblemError> {
        self.fault.get().cloned().map_or(Ok(()), Err)
    }

    /// Such a parent's best atom at these prices. `None` if it has no atom, or after a fault.
    pub(crate) fn best(&self, parent: ParentId, values: &[f64]) -> Option<Vec<u32>> {
        let prices = Prices {
            values,
            starts: self.layout.price_starts(parent),
        };
        let mut atom = vec![0; self.layout.sites(parent).len()];
        let least = self
            .member(parent)
            .minimise(&prices, true, &mut atom, &mut Default::default());
        self.noting(parent, least)?.map(|_| atom)
    }

    /// What those parents cost in a labelling of all variables.
    pub(crate) fn members_cost(&self, labels: &[u32]) -> f64 {
        let cost = |(parent, _)| {
            let variables = self.layout.variables(parent);
            let cost = self.member(parent).cost(|at| labels[variables[at].index()]);
            self.noting(parent, cost).unwrap_or(f64::INFINITY)
        };
        self.member_parents().map(cost).sum()
    }

    fn member(&self, parent: ParentId) -> Member<'a> {
        self.members[parent.index() - self.tree_count].1
    }

    fn noting<T>(&self, parent: ParentId, result: Result<T, String>) -> Option<T> {
        let (index, member) = self.members[parent.index() - self.tree_count];
        let note = |reason| {
            self.fault
                .set(SubproblemError::of(index, member.name(), reason))
        };
        result.map_err(note).ok()
    }

    fn trees(&self) -> &'a Trees<'a> {
        self.trees.expect("a parent that is no member is a tree")
    }

    /// Ties are broken by lowering the prices of the near labels, which can only lower the bound.
    fn minimise_member(&self, query: &Query<'_>, atom: &mut [u32], scratch: &mut Scratch) -> f64 {
        let Scratch {
            prices, built_in, ..
        } = scratch;
        let starts = self.layout.price_starts(query.parent);
        let favour = query
            .tolerance
            .min(PARAMETERS.largest_favour * self.cost_scale);
        query.prices.clone_into(prices);
        for (start, &label) in starts.iter().zip(query.near) {
            prices[start - starts[0] + label as usize] -= favour;
        }
        let prices = Prices {
            values: prices,
            starts,
        };
        let least = self
            .member(query.parent)
            .minimise(&prices, true, atom, built_in);
        let least = least.and_then(|least| least.ok_or_else(|| NO_ATOM.to_owned()));
        self.noting(query.parent, least).unwrap_or_else(|| {
            atom.copy_from_slice(query.near);
            f64::NEG_INFINITY
        })
    }
}

const NO_ATOM: &str = "the oracle found no atom, though it had one before";

// A member's child keeps all of its fractional cost at its first node.
impl<'a> Decomposition for Mixed<'a> {
    type Children = Children<'a>;
    type Scratch = Scratch;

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
        if query.parent.index() < self.tree_count {
            return self.trees().minimise(simd, query, atom, &mut scratch.tree);
        }
        let work = PARAMETERS.work_per_label * query.prices.len() as Work;
        (self.minimise_member(query, atom, scratch), work)
    }

    fn contract(
        &self,
        parent: ParentId,
        (allowed, atoms): (&Allowed<'_>, Option<Atoms<'_>>),
        labels: &[u32],
        (face, children): (&mut Face, &mut Children<'a>),
        bump: &Bump,
    ) {
        children.parent = (parent.index() >= self.tree_count).then_some(parent);
        if parent.index() < self.tree_count {
            let into = (face, &mut children.branches);
            self.trees()
                .contract(parent, (allowed, atoms), labels, into, bump);
        } else {
            children.pieces.rebuild(
                self,
                parent,
                &Around {
                    allowed,
                    atoms,
                    labels,
                },
                face,
                bump,
            );
        }
    }

    fn keeps_costs(&self, children: &Children<'a>) -> bool {
        children.parent.is_none()
    }

    fn minimise_child<S: Simd>(
        &self,
        simd: S,
        (child, children): (Child<'_>, &Children<'a>),
        gradient: &[f64],
        atom: &mut [u32],
        scratch: &mut Scratch,
    ) -> Work {
        let Some(parent) = children.parent else {
            let view = (child, &children.branches);
            return self
                .trees()
                .minimise_child(simd, view, gradient, atom, &mut scratch.tree);
        };
        let whole = self.member(parent);
        self.noting(
            parent,
            children
                .pieces
                .minimise(whole, child, gradient, atom, scratch),
        );
        PARAMETERS.work_per_label * scratch.prices.len() as Work
    }

    fn cost(&self, (child, children): (Child<'_>, &Children<'a>), atom: &[u32]) -> f64 {
        match children.parent {
            None => self.trees().cost((child, &children.branches), atom),
            Some(parent) => self
                .noting(
                    parent,
                    children.pieces.cost(self.member(parent), child, atom),
                )
                .unwrap_or(0.0),
        }
    }

    fn add_fractional(
        &self,
        (child, children): (Child<'_>, &Children<'a>),
        atom: &[u32],
        weight: f64,
        costs: &mut [f64],
    ) {
        match children.parent {
            None => self
                .trees()
                .add_fractional((child, &children.branches), atom, weight, costs),
            Some(_) => costs[0] += weight * self.cost((child, children), atom),
        }
    }

    fn fractional_cost(&self, view: (Child<'_>, &Children<'a>), x: &[f64], costs: &[f64]) -> f64 {
        match view.1.parent {
            None => self
                .trees()
                .fractional_cost((view.0, &view.1.branches), x, costs),
            Some(_) => costs[0],
        }
    }

    fn fit_fractional<S: Simd>(
        &self,
        simd: S,
        (child, children): (Child<'_>, &Children<'a>),
        x: &[f64],
        costs: &mut [f64],
        scratch: &mut Scratch,
    ) -> bool {
        let view = (child, &children.branches);
        children.parent.is_none()
            && self
                .trees()
                .fit_fractional(simd, view, x, costs, &mut scratch.tree)
    }

    fn carry_fractional(
        &self,
        (child, children): (Child<'_>, &Children<'a>),
        x: &[f64],
        before: impl Fn(usize) -> Option<f64>,
        costs: &mut [f64],
    ) {
        if children.parent.is_none() {
            return self
                .trees()
                .carry_fractional((child, &children.branches), x, before, costs);
        }
        // Without atoms the parent stays whole, and until it first has a child x is an atom.
        costs[0] = before(0).unwrap_or_else(|| {
            let taken = (0..)
                .zip(x)
                .filter(|(_, mass)| **mass > 0.5)
                .map(|(entry, _)| entry);
            self.cost((child, children), &taken.collect::<Vec<u32>>())
        });
    }
}
