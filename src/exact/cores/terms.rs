//! A model's edges and factors as one list of terms.

use crate::base::ids::{EdgeId, FactorId, VariableId};
use crate::model::factors::{Entries, FactorView, table_size};
use crate::model::{Adjacency, Model};
use crate::search::TINY_LIMITS;
use crate::search::network::Lists;

/// A factor of tuples is written out if it has at most this many entries, or so many for each tuple.
const DENSE_UP_TO: usize = if TINY_LIMITS { 40 } else { 1 << 12 };
const ENTRIES_PER_TUPLE: usize = if TINY_LIMITS { 1 } else { 32 };

/// The edges come first.
pub(super) struct Terms<'a> {
    pub(super) model: &'a Model,
    adjacency: Adjacency,
    /// The terms of each variable that are factors. Empty in a pairwise model.
    factors_of: Lists<usize>,
}

impl<'a> Terms<'a> {
    pub(super) fn new(model: &'a Model) -> Self {
        let members = model.factors().enumerate().flat_map(|(at, factor)| {
            factor
                .scope
                .iter()
                .map(move |v| (v.index(), model.edge_count() + at))
        });
        let listed = if model.has_factors() {
            model.variable_count()
        } else {
            0
        };
        Self {
            model,
            adjacency: Adjacency::new(model.topology(), model.variable_count()),
            factors_of: Lists::grouped(listed, members),
        }
    }

    pub(super) fn len(&self) -> usize {
        self.model.edge_count() + self.model.factor_count()
    }

    #[inline(always)]
    pub(super) fn labels(&self, variable: usize) -> usize {
        self.model.labels(VariableId::new(variable))
    }

    /// `None` for an edge.
    #[inline(always)]
    pub(super) fn factor(&self, term: usize) -> Option<FactorView<'a>> {
        Some(
            self.model
                .factor(FactorId::new(term.checked_sub(self.model.edge_count())?)),
        )
    }

    /// The factor, if it is too large to write out.
    #[inline(always)]
    pub(super) fn sparse(&self, term: usize) -> Option<FactorView<'a>> {
        self.factor(term)
            .filter(|factor| match factor.table.entries {
                Entries::Dense(_) => false,
                Entries::Tuples { costs, .. } => {
                    table_size(factor.table.shape)
                        > DENSE_UP_TO.max(ENTRIES_PER_TUPLE * costs.len())
                }
            })
    }

    #[inline(always)]
    pub(super) fn scope(&self, term: usize) -> impl Iterator<Item = usize> + Clone + use<'a> {
        let factor = self.factor(term);
        let ends = factor.is_none().then(|| self.model.ends(EdgeId::new(term)));
        let scope = factor
            .map_or(&[][..], |factor| factor.scope)
            .iter()
            .copied();
        ends.into_iter()
            .flatten()
            .chain(scope)
            .map(VariableId::index)
    }

    #[inline(always)]
    pub(super) fn around(&self, variable: usize) -> impl Iterator<Item = usize> + Clone {
        let edges = self
            .adjacency
            .around(VariableId::new(variable))
            .map(|(_, edge)| edge.index());
        let factors = if variable < self.factors_of.len() {
            &self.factors_of[variable]
        } else {
            &[]
        };
        edges.chain(factors.iter().copied())
    }

    /// The variables that share a term with this one, itself included, some of them repeatedly.
    pub(super) fn neighbours(&self, variable: usize) -> impl Iterator<Item = usize> {
        self.around(variable).flat_map(|term| self.scope(term))
    }

    /// In a labelling of the whole model.
    pub(super) fn cost(&self, term: usize, labels: &[u32]) -> f64 {
        if let Some(factor) = self.factor(term) {
            return factor.cost_in(labels);
        }
        let [u, v] = self.model.ends(EdgeId::new(term));
        self.model
            .table(EdgeId::new(term), u, v)
            .cost(labels[u.index()] as usize, labels[v.index()] as usize)
    }

    /// About the entries that a network needs for a term, given each variable's number of labels.
    pub(super) fn weight(&self, term: usize, labels: impl Fn(usize) -> usize) -> usize {
        /// The scope, the arcs and the moved costs of a term take as much memory as so many entries.
        const OVERHEAD: usize = 40;
        match self.sparse(term) {
            Some(factor) => {
                let links = self
                    .scope(term)
                    .map(|variable| OVERHEAD + 4 * labels(variable));
                factor.table.values().count() * links.sum::<usize>()
            }
            None => OVERHEAD + self.scope(term).map(labels).product::<usize>(),
        }
    }
}
