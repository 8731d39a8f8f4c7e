//! One parent's costs, worked out from the model's tables.

use super::kinds::{Audited, Term};
use super::specimen::least_over;
use super::{Audit, assert_near};
use crate::base::ids::ChildId;
use crate::engine::{Block, CacheMode};
use crate::subproblem::Child;

/// Sites count from the parent's first.
pub(super) struct Parent<'a, 'm, P: Audited> {
    pub(super) audit: &'a Audit<'m, P>,
    pub(super) block: &'a Block<P>,
    pub(super) terms: Vec<Term<'a>>,
    pub(super) labels: &'a [u32],
    /// Where each site's labels start among all prices, and where the last ends.
    pub(super) starts: &'a [usize],
}

/// Some sites, each with a label.
pub(super) type Atom = Vec<(usize, u32)>;

impl<'a, 'm, P: Audited> Parent<'a, 'm, P> {
    pub(super) fn new(audit: &'a Audit<'m, P>, block: &'a Block<P>) -> Self {
        let (model, layout, id) = (&audit.specimen.model, audit.problem.layout(), block.parent);
        let (labels, starts) = (
            &audit.engine.labels[layout.sites(id)],
            layout.price_starts(id),
        );
        Self {
            audit,
            block,
            terms: audit.problem.terms(model, id),
            labels,
            starts,
        }
    }

    pub(super) fn children(&self) -> impl Iterator<Item = (ChildId, Child<'a>)> {
        let face = &self.block.arena.face;
        face.children().map(|id| (id, face.child(id)))
    }

    pub(super) fn child_of(&self, site: usize) -> Option<ChildId> {
        self.children()
            .find(|(_, child)| child.sites.contains(&(site as u32)))
            .map(|(id, _)| id)
    }

    /// A child's atom in the parent's terms.
    pub(super) fn lift(child: Child<'_>, entries: &[u32]) -> Atom {
        let labels = entries.iter().map(|&entry| child.labels[entry as usize]);
        child
            .sites
            .iter()
            .map(|&site| site as usize)
            .zip(labels)
            .collect()
    }

    /// The cost of the terms at the sites of `atom`, with all other sites at their labels.
    pub(super) fn cost(&self, atom: &[(usize, u32)]) -> f64 {
        let own = |site: usize| atom.iter().find(|own| own.0 == site).map(|own| own.1);
        let label = |site: usize| own(site).unwrap_or(self.labels[site]);
        let touched = |term: &&Term<'_>| term.sites.iter().any(|&site| own(site).is_some());
        self.terms
            .iter()
            .filter(touched)
            .map(|term| term.cost_by(label))
            .sum()
    }

    /// The cost of `atom` with its `prices`.
    pub(super) fn value(&self, atom: &[(usize, u32)], prices: &[f64]) -> f64 {
        let price = |&(site, label): &(usize, u32)| prices[self.starts[site] + label as usize];
        self.cost(atom) + atom.iter().map(price).sum::<f64>()
    }

    /// The cost of the terms between fixed sites.
    fn fixed_cost(&self) -> f64 {
        let is_fixed = |site: &usize| self.child_of(*site).is_none();
        let fixed = self
            .terms
            .iter()
            .filter(|term| term.sites.iter().all(is_fixed));
        fixed
            .map(|term| term.cost_by(|site| self.labels[site]))
            .sum()
    }

    /// The cost of x by the engine's own books.
    pub(super) fn cost_of_x(&self) -> f64 {
        let (engine, arena) = (&self.audit.engine, &self.block.arena);
        let cost = |(id, child): (ChildId, Child<'_>)| {
            if engine.mode == CacheMode::Convex {
                let cache = arena.caches.of(id);
                return crate::kernels::scalar::dot(cache.weights, cache.costs);
            }
            let slots = &arena.slot[child.entry_range()];
            let x: Vec<f64> = slots
                .iter()
                .map(|&slot| engine.pool.x[slot].get())
                .collect();
            let fractional = &arena.fractional[child.node_range()];
            self.audit
                .problem
                .fractional_cost((child, &arena.children), &x, fractional)
        };
        self.fixed_cost() + self.children().map(cost).sum::<f64>()
    }

    pub(super) fn price_of(&self, x: &[f64]) -> f64 {
        let own = self.starts[0]..self.starts[self.labels.len()];
        own.filter(|&at| x[at] > 0.0)
            .map(|at| x[at] * self.audit.engine.prices[at])
            .sum()
    }

    /// The oracle at the last contraction's prices, by brute force.
    pub(super) fn minimum(&self) -> f64 {
        let counts: Vec<_> = self
            .starts
            .windows(2)
            .map(|ends| ends[1] - ends[0])
            .collect();
        least_over(&counts, |labels| {
            let label = |site: usize| labels[site] as usize;
            let price = |site: usize| self.audit.engine.prices[self.starts[site] + label(site)];
            let terms = self
                .terms
                .iter()
                .map(|term| term.cost_by(|site| labels[site]));
            terms.chain((0..labels.len()).map(price)).sum()
        })
    }

    /// The new face holds the oracle's atom, and its caches do.
    pub(super) fn check_holds_minimum(&self, minimum: f64, size: f64) {
        assert_near(
            self.block.minimum.expect("an oracle's value"),
            minimum,
            size,
            "the oracle",
        );
        let prices = &self.audit.engine.prices;
        let best = |(id, child): (ChildId, Child<'_>)| {
            let cache = self.block.arena.caches.of(id);
            let value = |at| self.value(&Self::lift(child, cache.atom(at)), prices);
            (0..cache.len()).map(value).fold(f64::INFINITY, f64::min)
        };
        let fixed = (0..self.labels.len()).filter(|&site| self.child_of(site).is_none());
        let fixed = fixed.map(|site| prices[self.starts[site] + self.labels[site] as usize]);
        let cached = self.fixed_cost() + fixed.chain(self.children().map(best)).sum::<f64>();
        assert_near(cached, minimum, size, "the best cached atom");
    }

    /// The atoms that have weight in x, if x is a combination of atoms.
    pub(super) fn support(&self) -> Vec<(Atom, f64)> {
        let atoms = |(id, child): (ChildId, Child<'a>)| {
            let cache = self.block.arena.caches.of(id);
            (0..cache.len()).map(move |at| (Self::lift(child, cache.atom(at)), cache.weights[at]))
        };
        let is_convex = self.audit.engine.mode == CacheMode::Convex;
        self.children()
            .flat_map(atoms)
            .filter(|&(_, weight)| is_convex && weight > 0.0)
            .collect()
    }

    /// Each `old` atom lives on in every new child that it meets, with at least its weight.
    pub(super) fn check_survival(&self, old: &[(Atom, f64)]) {
        for (atom, weight) in old {
            let agrees = |new: &Atom| {
                new.iter()
                    .all(|new| atom.iter().all(|old| old.0 != new.0 || old.1 == new.1))
            };
            for (id, child) in self.children() {
                let cache = self.block.arena.caches.of(id);
                let heirs =
                    (0..cache.len()).filter(|&at| agrees(&Self::lift(child, cache.atom(at))));
                let kept: f64 = heirs.map(|at| cache.weights[at]).sum();
                assert!(
                    kept >= weight - super::ROUNDING,
                    "{atom:?} fell from {weight} to {kept}"
                );
            }
        }
    }
}
