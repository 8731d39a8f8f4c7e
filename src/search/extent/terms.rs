//! A model's edges and factors as one list of terms.

use crate::base::ids::{EdgeId, FactorId, Id, TermId, VariableId};
use crate::kernels::Table;
use crate::model::factors::{Entries, FactorView, table_size};
use crate::model::{Adjacency, Model};
use crate::search::TINY_LIMITS;

/// A factor of tuples is written out if it has at most this many entries, or so many for each tuple.
pub(super) const DENSE_UP_TO: usize = if TINY_LIMITS { 40 } else { 1 << 12 };
const ENTRIES_PER_TUPLE: usize = if TINY_LIMITS { 1 } else { 32 };

/// The edges come first.
#[derive(Clone, Copy)]
pub(crate) struct TermList<'a> {
    model: &'a Model,
    edge_count: usize,
}

impl<'a> TermList<'a> {
    #[inline(always)]
    pub(crate) fn new(model: &'a Model) -> Self {
        Self {
            model,
            edge_count: model.edge_count(),
        }
    }

    pub(crate) fn len(self) -> usize {
        self.edge_count + self.model.factor_count()
    }

    pub(crate) fn ids(self) -> impl Iterator<Item = TermId> + use<> {
        TermId::up_to(self.len())
    }

    #[inline(always)]
    pub(crate) fn labels(self, variable: VariableId) -> usize {
        self.model.labels(variable)
    }

    /// The ends of a term that is an edge, and its table with a row for each label of the first.
    #[inline(always)]
    pub(crate) fn edge(self, term: TermId) -> ([VariableId; 2], Table<'a>) {
        let edge = EdgeId::new(term.index());
        let [u, v] = self.model.ends(edge);
        ([u, v], self.model.table(edge, u, v))
    }

    /// `None` for an edge.
    #[inline(always)]
    pub(crate) fn factor(self, term: TermId) -> Option<FactorView<'a>> {
        let factor = term.index().checked_sub(self.edge_count)?;
        Some(self.model.factor(FactorId::new(factor)))
    }

    /// The factor, if it is too large to write out.
    #[inline(always)]
    pub(crate) fn sparse(self, term: TermId) -> Option<FactorView<'a>> {
        /// A scope this long has too many tuples, unless most of its variables have one label.
        const LONG: usize = 64;
        let factor = self.factor(term)?;
        let Entries::Tuples { costs, .. } = factor.table.entries else {
            return None;
        };
        let shape = factor.table.shape;
        let most = DENSE_UP_TO.max(ENTRIES_PER_TUPLE * costs.len());
        (shape.len() > LONG || table_size(shape) > most).then_some(factor)
    }

    #[inline(always)]
    pub(crate) fn scope(self, term: TermId) -> impl Iterator<Item = VariableId> + Clone + use<'a> {
        let (ends, scope) = match self.factor(term) {
            Some(factor) => (None, factor.scope),
            None => (Some(self.model.ends(EdgeId::new(term.index()))), &[][..]),
        };
        ends.into_iter().flatten().chain(scope.iter().copied())
    }

    /// The terms of a variable.
    #[inline(always)]
    pub(crate) fn around(
        self,
        adjacency: &'a Adjacency,
        variable: VariableId,
    ) -> impl Iterator<Item = TermId> + Clone + use<'a> {
        let edges = adjacency.around(variable).map(|(_, edge)| edge.index());
        let factors = self.model.factors_at(variable).iter();
        let factors = factors.map(move |factor| self.edge_count + factor.index());
        edges.chain(factors).map(TermId::new)
    }

    #[inline]
    pub(crate) fn cost(self, term: TermId, label: impl Fn(VariableId) -> u32) -> f64 {
        if let Some(factor) = self.factor(term) {
            return factor.cost_by(label);
        }
        let ([u, v], table) = self.edge(term);
        table.cost(label(u) as usize, label(v) as usize)
    }

    /// About the entries that a network needs for a term, given each variable's number of labels.
    pub(crate) fn entries(self, term: TermId, labels: impl Fn(VariableId) -> usize) -> usize {
        /// The scope, the arcs and the moved costs of a term take as much memory as so many entries.
        const OVERHEAD: usize = 40;
        match self.sparse(term) {
            Some(factor) => {
                let links = self.scope(term).map(|v| OVERHEAD + 4 * labels(v));
                factor.table.values().count() * links.sum::<usize>()
            }
            None => OVERHEAD + self.scope(term).map(labels).product::<usize>(),
        }
    }
}
