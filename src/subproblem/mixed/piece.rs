//! The children of a parent that is no tree, and the way between their labels and the engine's entries.

use bumpalo::Bump;
use bumpalo::collections::Vec as BumpVec;

use super::member::Member;
use super::{Mixed, NO_ATOM, Scratch};
use crate::base::ids::ParentId;
use crate::subproblem::built_in::BuiltIns;
use crate::subproblem::custom::{AnySubproblem, Atoms, Prices, Support};
use crate::subproblem::{Allowed, Child, Face, guard};

#[derive(Default)]
pub(super) struct Pieces<'a> {
    /// For each child of the face, its first node and its index among the parent's children. The
    /// index is `None` if the parent is its own only child.
    first_node: Vec<usize>,
    index: Vec<Option<usize>>,
    /// Where each node's labels start in the prices of all children, and where the last end.
    price_start: Vec<usize>,
    /// The parent's children, of one kind or the other.
    built_in: BuiltIns,
    boxed: Vec<Box<dyn AnySubproblem + 'a>>,
}

/// What a parent is contracted around.
pub(super) struct Around<'s> {
    pub(super) allowed: &'s Allowed<'s>,
    /// Without them the parent stays whole.
    pub(super) atoms: Option<Atoms<'s>>,
    pub(super) labels: &'s [u32],
}

impl<'a> Pieces<'a> {
    /// Contracts a parent into `face`.
    pub(super) fn rebuild(
        &mut self,
        mixed: &Mixed<'a>,
        parent: ParentId,
        around: &Around<'_>,
        face: &mut Face,
        bump: &Bump,
    ) {
        let kept = bump.alloc_slice_fill_iter(around.labels.chunks(1));
        for (at, &site) in around.allowed.sites.iter().enumerate() {
            kept[site as usize] = around.allowed.labels(at);
        }
        self.built_in.clear();
        self.boxed.clear();
        let support = around.atoms.map(|atoms| Support::new(kept, atoms));
        let split = support.is_some_and(|support| match mixed.member(parent) {
            Member::BuiltIn(own) => own.contract(&support, &mut self.built_in, bump),
            Member::Boxed(own) => {
                let disjoint = |children: &Vec<_>| {
                    mixed
                        .noting(parent, guard::children(children, kept.len()))
                        .is_some()
                };
                own.contract(&support)
                    .filter(disjoint)
                    .map(|own| self.boxed = own)
                    .is_some()
            }
        });

        face.clear();
        self.first_node.clear();
        self.index.clear();
        self.price_start.clear();
        self.price_start.push(0);
        let starts = mixed.layout.price_starts(parent);
        let mut push_node = |face: &mut Face, site: usize, labels: &[u32]| {
            let next = self.price_start[face.node_count()] + starts[site + 1] - starts[site];
            self.price_start.push(next);
            face.push_node(site as u32, labels);
        };
        if !split {
            let mut finite = BumpVec::new_in(bump);
            for (site, &variable) in mixed.layout.variables(parent).iter().enumerate() {
                let costs = (0..).zip(&mixed.linear[mixed.layout.coordinates(variable)]);
                finite.clear();
                finite.extend(
                    costs
                        .filter(|(_, cost)| cost.is_finite())
                        .map(|(label, _)| label),
                );
                push_node(face, site, &finite);
            }
            face.close_child();
            self.first_node.push(0);
            self.index.push(None);
        }
        let built_in = self.built_in.iter().map(|child| child.variables());
        let children = built_in.chain(self.boxed.iter().map(|child| child.variables()));
        for (index, sites) in children.enumerate() {
            if sites.iter().any(|&site| kept[site].len() > 1) {
                self.first_node.push(face.node_count());
                self.index.push(Some(index));
                sites
                    .iter()
                    .for_each(|&site| push_node(face, site, kept[site]));
                face.close_child();
            }
        }
    }

    fn of<'s>(&'s self, whole: Member<'s>, child: Child<'_>) -> Member<'s> {
        let at = self
            .first_node
            .partition_point(|&first| first < child.node_range().start);
        match (self.index[at], whole) {
            (None, _) => whole,
            (Some(index), Member::BuiltIn(_)) => Member::BuiltIn(self.built_in.get(index)),
            (Some(index), Member::Boxed(_)) => Member::Boxed(&*self.boxed[index]),
        }
    }

    /// Leaves `atom` as it is after a fault.
    pub(super) fn minimise(
        &self,
        whole: Member<'_>,
        child: Child<'_>,
        gradient: &[f64],
        atom: &mut [u32],
        scratch: &mut Scratch,
    ) -> Result<(), String> {
        let Scratch {
            prices: values,
            labels,
            built_in,
            ..
        } = scratch;
        let starts = &self.price_start[child.node_range().start..=child.node_range().end];
        values.clear();
        values.resize(starts[atom.len()] - starts[0], f64::INFINITY);
        for (node, start) in starts[..atom.len()].iter().enumerate() {
            for entry in child.entries(node) {
                values[start - starts[0] + child.labels[entry] as usize] = gradient[entry];
            }
        }
        labels.resize(atom.len(), 0);
        let prices = Prices { values, starts };
        self.of(whole, child)
            .minimise(&prices, false, labels, built_in)?
            .ok_or(NO_ATOM)?;
        for (node, (entry, &label)) in atom.iter_mut().zip(&*labels).enumerate() {
            *entry = child
                .find(node, label)
                .expect("only the face's labels have finite prices");
        }
        Ok(())
    }

    pub(super) fn cost(
        &self,
        whole: Member<'_>,
        child: Child<'_>,
        atom: &[u32],
    ) -> Result<f64, String> {
        let cost = self
            .of(whole, child)
            .cost(|node| child.labels[atom[node] as usize])?;
        let reason = || "an atom of the support or of an oracle has infinite cost".to_owned();
        cost.is_finite().then_some(cost).ok_or_else(reason)
    }
}
