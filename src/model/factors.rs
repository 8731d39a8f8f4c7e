//! Where the costs of factors over more than two variables are stored.

use std::cmp::Ordering;
use std::ops::Range;
use std::sync::OnceLock;

use bytemuck::{Pod, Zeroable};

use super::Model;
use crate::base::array::Array;
use crate::base::ids::{FactorId, VariableId};

/// A table's place in the arrays of [`Factors`]. `.mrf` files hold it as it is.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct StoredTable {
    /// In `labels`: the shape, then the tuples if there are any.
    pub(super) labels_at: u64,
    pub(super) costs_at: u64,
    /// The number of stored costs.
    pub(super) count: u64,
    pub(super) arity: u32,
    /// 1 for tuples with a default, 0 for a dense table.
    pub(super) listed: u32,
    pub(super) default: f64,
}

/// The factors of a model, in the order in which they were added.
#[derive(Clone, Debug, Default)]
pub(crate) struct Factors {
    /// Where each factor's variables end in `scopes`.
    pub(crate) scope_end: Array<usize>,
    pub(crate) scopes: Array<VariableId>,
    /// Each factor's index in `tables`.
    pub(crate) table_of: Array<u32>,
    pub(crate) tables: Array<StoredTable>,
    pub(crate) labels: Array<u32>,
    pub(crate) costs: Array<f64>,
    /// Built when first needed.
    pub(crate) incidence: OnceLock<Incidence>,
}

/// The factors at each variable.
#[derive(Clone, Debug)]
pub(crate) struct Incidence {
    start: Vec<usize>,
    factors: Vec<FactorId>,
}

impl Incidence {
    fn new(model: &Model) -> Self {
        let mut start = vec![0; model.variable_count() + 1];
        model
            .factors
            .scopes
            .iter()
            .for_each(|v| start[v.index() + 1] += 1);
        (1..start.len()).for_each(|v| start[v] += start[v - 1]);
        let mut next = start.clone();
        let mut factors = vec![FactorId::default(); model.factors.scopes.len()];
        for (factor, view) in model.factors().enumerate() {
            for v in view.scope {
                factors[next[v.index()]] = FactorId::new(factor);
                next[v.index()] += 1;
            }
        }
        Self { start, factors }
    }
}

/// A factor's costs, in the form in which they are stored.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Entries<'a> {
    /// Every cost, with the last variable's label changing fastest.
    Dense(&'a [f64]),
    /// Distinct tuples in lexicographic order, one after another, and a cost for each. They are
    /// less than a quarter of all tuples. Every other tuple costs `default`.
    Tuples {
        labels: &'a [u32],
        costs: &'a [f64],
        default: f64,
    },
}

/// The costs of a factor.
#[derive(Clone, Copy, Debug)]
pub(crate) struct FactorTable<'a> {
    /// The label count of each variable.
    pub(crate) shape: &'a [u32],
    pub(crate) entries: Entries<'a>,
}

/// A factor over distinct variables, in any order. It has three or more, or two whose dense table
/// would be huge.
#[derive(Clone, Copy, Debug)]
pub(crate) struct FactorView<'a> {
    pub(crate) scope: &'a [VariableId],
    pub(crate) table: FactorTable<'a>,
    /// Equal for factors that share a table.
    pub(crate) table_index: usize,
}

/// The number of tuples of a shape, or `usize::MAX` if there are more.
pub(crate) fn table_size(shape: &[u32]) -> usize {
    shape
        .iter()
        .fold(1, |size, &labels| size.saturating_mul(labels as usize))
}

/// Steps to the next tuple in lexicographic order. After the last, it wraps and returns false.
pub(crate) fn next_tuple(tuple: &mut [u32], shape: &[u32]) -> bool {
    for (label, &count) in tuple.iter_mut().zip(shape).rev() {
        *label += 1;
        if *label < count {
            return true;
        }
        *label = 0;
    }
    false
}

impl<'a> FactorTable<'a> {
    /// The cost of the tuple that has `label(place)` at each place of the scope.
    #[inline]
    pub(crate) fn cost(&self, label: impl Fn(usize) -> u32) -> f64 {
        self.cost_at(self.position(label))
    }

    /// Where the cost of such a tuple is stored; past the end for the default.
    #[inline]
    pub(crate) fn position(&self, label: impl Fn(usize) -> u32) -> usize {
        let arity = self.shape.len();
        #[cfg(test)]
        let label = |place: usize| {
            crate::kernels::tally::add(1);
            label(place)
        };
        let Entries::Tuples { labels, costs, .. } = self.entries else {
            let step = |at, place| at * self.shape[place] as usize + label(place) as usize;
            return (0..arity).fold(0, step);
        };
        let mut candidates = 0..costs.len();
        while !candidates.is_empty() {
            let middle = candidates.start.midpoint(candidates.end);
            let tuple = labels[middle * arity..][..arity].iter().copied();
            match tuple.cmp((0..arity).map(&label)) {
                Ordering::Less => candidates.start = middle + 1,
                Ordering::Greater => candidates.end = middle,
                Ordering::Equal => return middle,
            }
        }
        costs.len()
    }

    #[inline(always)]
    pub(crate) fn cost_at(&self, position: usize) -> f64 {
        match self.entries {
            Entries::Dense(costs) => costs[position],
            Entries::Tuples { costs, default, .. } => {
                costs.get(position).copied().unwrap_or(default)
            }
        }
    }

    /// The cost of the tuples that are not stored, if there are any.
    pub(crate) fn default(&self) -> Option<f64> {
        match self.entries {
            Entries::Dense(_) => None,
            Entries::Tuples { default, .. } => Some(default),
        }
    }

    /// Every cost that occurs, some of them repeatedly.
    pub(crate) fn values(&self) -> impl Iterator<Item = f64> + use<'a> {
        let (Entries::Dense(costs) | Entries::Tuples { costs, .. }) = self.entries;
        costs.iter().copied().chain(self.default())
    }

    /// Visits the stored tuples and their costs in lexicographic order.
    pub(crate) fn for_each_stored(&self, mut visit: impl FnMut(&[u32], f64)) {
        match self.entries {
            Entries::Dense(costs) => {
                let mut tuple = vec![0; self.shape.len()];
                for &cost in costs {
                    visit(&tuple, cost);
                    next_tuple(&mut tuple, self.shape);
                }
            }
            Entries::Tuples { labels, costs, .. } => {
                let tuples = labels.chunks_exact(self.shape.len());
                tuples
                    .zip(costs)
                    .for_each(|(tuple, &cost)| visit(tuple, cost));
            }
        }
    }

    /// Replaces `dense` with every cost. The caller makes sure that [`table_size`] is bearable.
    pub(crate) fn write_dense(&self, dense: &mut Vec<f64>) {
        dense.clear();
        dense.resize(table_size(self.shape), self.default().unwrap_or(0.0));
        self.for_each_stored(|tuple, cost| {
            let step = |at, (&label, &count)| at * count as usize + label as usize;
            dense[tuple.iter().zip(self.shape).fold(0, step)] = cost;
        });
    }
}

impl FactorView<'_> {
    /// The factor's cost if each variable has `label(variable)`.
    #[inline]
    pub(crate) fn cost_by(&self, label: impl Fn(VariableId) -> u32) -> f64 {
        self.table.cost(|place| label(self.scope[place]))
    }

    /// The factor's cost in a labelling of the whole model.
    #[inline]
    pub(crate) fn cost_in(&self, labels: &[u32]) -> f64 {
        self.cost_by(|v| labels[v.index()])
    }
}

impl Factors {
    pub(crate) fn len(&self) -> usize {
        self.table_of.len()
    }

    /// A factor's place in `scopes`.
    #[inline]
    pub(crate) fn slots(&self, factor: FactorId) -> Range<usize> {
        let start = factor
            .index()
            .checked_sub(1)
            .map_or(0, |before| self.scope_end[before]);
        start..self.scope_end[factor.index()]
    }

    #[inline(always)]
    pub(crate) fn table(&self, index: usize) -> FactorTable<'_> {
        let stored = self.tables[index];
        let (arity, count) = (stored.arity as usize, stored.count as usize);
        let (shape, tuples) = self.labels[stored.labels_at as usize..].split_at(arity);
        let costs = &self.costs[stored.costs_at as usize..][..count];
        let entries = match stored.listed {
            0 => Entries::Dense(costs),
            _ => Entries::Tuples {
                labels: &tuples[..count * arity],
                costs,
                default: stored.default,
            },
        };
        FactorTable { shape, entries }
    }

    /// Whether a stored table has an infinite cost.
    pub(crate) fn forbids(&self) -> bool {
        self.costs.contains(&f64::INFINITY)
            || self
                .tables
                .iter()
                .any(|table| table.default == f64::INFINITY)
    }

    pub(super) fn bytes(&self) -> usize {
        size_of_val(&self.scope_end[..])
            + size_of_val(&self.scopes[..])
            + size_of_val(&self.table_of[..])
            + size_of_val(&self.tables[..])
            + size_of_val(&self.labels[..])
            + size_of_val(&self.costs[..])
    }

    pub(super) fn push_factor(&mut self, scope: &[usize], table: usize) {
        self.scopes
            .edit(|scopes| scopes.extend(scope.iter().map(|&v| VariableId::new(v))));
        self.scope_end.edit(|ends| ends.push(self.scopes.len()));
        self.table_of.edit(|tables| tables.push(table as u32));
    }

    /// Stores a checked table, and returns its index. The form depends on the costs alone, so
    /// equal tables are stored alike however they were given.
    pub(super) fn push_table(&mut self, table: FactorTable<'_>) -> usize {
        let shape = table.shape;
        match table.entries {
            Entries::Tuples { costs, .. } if is_worth_listing(costs.len(), table_size(shape)) => {
                self.push_as_given(table)
            }
            Entries::Tuples { .. } => {
                let mut dense = Vec::new();
                table.write_dense(&mut dense);
                self.push_table(FactorTable {
                    shape,
                    entries: Entries::Dense(&dense),
                })
            }
            Entries::Dense(dense) => {
                let Some(default) = prevailing_cost(dense) else {
                    return self.push_as_given(table);
                };
                let (mut labels, mut costs) = (Vec::new(), Vec::new());
                table.for_each_stored(|tuple, cost| {
                    if cost != default {
                        labels.extend_from_slice(tuple);
                        costs.push(cost);
                    }
                });
                let entries = Entries::Tuples {
                    labels: &labels,
                    costs: &costs,
                    default,
                };
                self.push_as_given(FactorTable { shape, entries })
            }
        }
    }

    fn push_as_given(&mut self, table: FactorTable<'_>) -> usize {
        let (tuples, costs) = match table.entries {
            Entries::Dense(costs) => (&[][..], costs),
            Entries::Tuples { labels, costs, .. } => (labels, costs),
        };
        let stored = StoredTable {
            labels_at: self.labels.len() as u64,
            costs_at: self.costs.len() as u64,
            count: costs.len() as u64,
            arity: table.shape.len() as u32,
            listed: table.default().is_some().into(),
            default: table.default().unwrap_or(0.0),
        };
        self.labels
            .edit(|labels| labels.extend(table.shape.iter().chain(tuples)));
        self.costs.edit(|all| all.extend_from_slice(costs));
        self.tables.edit(|tables| tables.push(stored));
        self.tables.len() - 1
    }
}

/// Whether a table of `size` tuples, of which `exceptions` differ from a default, is kept as a list.
pub(super) fn is_worth_listing(exceptions: usize, size: usize) -> bool {
    /// A smaller table is read faster than a list is searched.
    const LISTED_FROM: usize = 32;
    size >= LISTED_FROM && exceptions.saturating_mul(4) < size
}

/// The cost to use as a default, if the table is worth listing.
pub(super) fn prevailing_cost(dense: &[f64]) -> Option<f64> {
    // Boyer and Moore's vote finds a majority if there is one.
    let (mut candidate, mut lead) = (0.0, 0_usize);
    for &cost in dense {
        if lead == 0 {
            candidate = cost;
        }
        lead = if cost == candidate {
            lead + 1
        } else {
            lead - 1
        };
    }
    let exceptions = dense.iter().filter(|&&cost| cost != candidate).count();
    is_worth_listing(exceptions, dense.len()).then_some(candidate)
}

impl Model {
    pub(crate) fn factor_count(&self) -> usize {
        self.factors.len()
    }

    pub(crate) fn has_factors(&self) -> bool {
        self.factor_count() > 0
    }

    #[inline(always)]
    pub(crate) fn factor(&self, factor: FactorId) -> FactorView<'_> {
        let table_index = self.factors.table_of[factor.index()] as usize;
        let scope = &self.factors.scopes[self.factors.slots(factor)];
        FactorView {
            scope,
            table: self.factors.table(table_index),
            table_index,
        }
    }

    /// The factors that a variable is in, ascending.
    #[inline]
    pub(crate) fn factors_at(&self, variable: VariableId) -> &[FactorId] {
        if !self.has_factors() {
            return &[];
        }
        let Incidence { start, factors } =
            self.factors.incidence.get_or_init(|| Incidence::new(self));
        &factors[start[variable.index()]..start[variable.index() + 1]]
    }

    /// Each stored table once, in the order of [`FactorView::table_index`].
    pub(crate) fn factor_tables(&self) -> impl Iterator<Item = FactorTable<'_>> {
        (0..self.factors.tables.len()).map(|index| self.factors.table(index))
    }

    /// Whether an edge or a factor may have an infinite cost.
    pub(crate) fn forbids_tuples(&self) -> bool {
        self.terms.forbids() || self.factors.forbids()
    }

    pub(crate) fn factors(
        &self,
    ) -> impl DoubleEndedIterator<Item = FactorView<'_>> + ExactSizeIterator + Clone {
        (0..self.factor_count()).map(|factor| self.factor(FactorId::new(factor)))
    }
}
