//! Models in flat arrays.

mod builder;
pub(crate) mod clusters;
#[cfg(feature = "formats")]
mod cut;
mod error;
pub(crate) mod factors;
mod implicit;
mod seams;
#[cfg(feature = "formats")]
mod stored;
mod summary;
mod terms;
mod topology;
#[cfg(feature = "formats")]
mod validate;
#[cfg(feature = "formats")]
mod validate_factors;

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use crate::base::erased::Erase;
use crate::kernels::Table;
use rayon::prelude::*;

pub use builder::{Factor, ModelBuilder, TableId, Term};
#[cfg(feature = "formats")]
pub(crate) use cut::Cut;
#[cfg(feature = "formats")]
pub(crate) use error::MAX_COST;
pub use error::ModelError;
pub(crate) use factors::Factors;
#[cfg(feature = "formats")]
pub(crate) use implicit::CodedParts;
pub(crate) use implicit::{
    Charge, Direction, Implicit, Reduced, SeamCosts, Span, Spans, Tabulated, Tile, charges, merge,
    total,
};
#[cfg(feature = "formats")]
pub(crate) use stored::Parts;
pub use summary::Summary;
pub(crate) use terms::{TermRef, Terms};
pub(crate) use topology::{Adjacency, Grid, Topology};

use self::factors::FactorTable;
use crate::base::array::Array;
use crate::base::ids::{EdgeId, FactorId, VariableId};
use crate::base::peers::Peers;

/// A sum of unary costs, pairwise terms and larger factors over discrete variables, to be minimised.
///
/// Build one with [`ModelBuilder`]. A cost of positive infinity forbids a label, pair or tuple.
#[derive(Clone, Debug)]
pub struct Model {
    /// Variable `v` owns `unary[label_start[v]..label_start[v + 1]]`, which is never empty.
    label_start: Array<usize>,
    unary: Array<f64>,
    constant: f64,
    /// Each edge starts at its lower variable. Several may join the same two.
    topology: Topology,
    terms: Terms,
    factors: Factors,
    /// The ranks that hold the other parts, if this is a part of a model.
    peers: Peers,
    /// If present, it stands for the model, whose arrays are then empty.
    implicit: Option<Arc<Implicit>>,
}

impl Model {
    /// The number of variables.
    pub fn variable_count(&self) -> usize {
        match self.implicit() {
            Some(implicit) => implicit.present.size().iter().product(),
            None => self.label_start.len() - 1,
        }
    }

    /// The number of labels of a variable, or `None` if there is no such variable.
    pub fn label_count(&self, variable: usize) -> Option<usize> {
        (variable < self.variable_count()).then(|| match self.implicit() {
            Some(implicit) => implicit.label_count(variable),
            None => self.labels(VariableId::new(variable)),
        })
    }

    /// The cost of a labelling: positive infinity if it is forbidden.
    ///
    /// # Errors
    /// If `labels` does not hold one label in range for each variable.
    pub fn energy(&self, labels: &[u32]) -> Result<f64, ModelError> {
        if let Some(implicit) = self.implicit() {
            return implicit.energy(labels);
        }
        let expected = self.variable_count();
        if labels.len() != expected {
            return Err(ModelError::LabellingLength {
                expected,
                found: labels.len(),
            });
        }
        for (variable, &label) in labels.iter().enumerate() {
            let count = self.labels(VariableId::new(variable));
            if label as usize >= count {
                return Err(ModelError::LabelOutOfRange {
                    variable,
                    label: label as usize,
                    count,
                });
            }
        }
        let parts = (0..self.part_count()).map(|part| self.part_energy(part, labels, &|_| true));
        Ok(self.constant + parts.sum::<f64>())
    }

    /// [`Model::energy`] of a valid labelling, to the last bit, on the current thread pool.
    pub(crate) fn parallel_energy(&self, labels: &[u32]) -> f64 {
        match self.implicit() {
            Some(implicit) => implicit.energy(labels).expect("a valid labelling"),
            None => self.energy_among(labels, |_| true),
        }
    }

    /// The sum of the sizes of the finite costs that a valid labelling pays, by which its energy is rounded.
    pub(crate) fn energy_magnitude(&self, labels: &[u32]) -> f64 {
        if !self.has_tables() {
            // No seam cost is negative.
            return self.parallel_energy(labels);
        }
        let label = |v: VariableId| labels[v.index()] as usize;
        let unary = self.variables().map(|v| self.unary(v)[label(v)]);
        let pairwise = self.edges().map(|edge| {
            let [u, v] = self.ends(edge);
            self.table(edge, u, v).cost(label(u), label(v))
        });
        let factors = self.factors().map(|factor| factor.cost_in(labels));
        let paid = unary.chain(pairwise).chain(factors).chain([self.constant]);
        self.peers
            .sum(paid.filter(|cost| cost.is_finite()).map(f64::abs).sum())
    }

    /// A cold copy of a valid labelling.
    pub(crate) fn copy_labels(&self, labels: &[u32]) -> Vec<u32> {
        match self.implicit() {
            Some(implicit) => implicit.present.copy(labels),
            None => crate::base::array::cold(|| labels.to_vec()),
        }
    }

    /// The constant, and the costs that involve only `counted` variables.
    pub(crate) fn energy_among(
        &self,
        labels: &[u32],
        counted: impl Fn(VariableId) -> bool + Sync,
    ) -> f64 {
        let parts = (0..self.part_count()).into_par_iter();
        let parts: Vec<f64> = parts
            .map(|part| self.part_energy(part, labels, &counted))
            .collect_vec();
        self.constant + parts.iter().sum::<f64>()
    }

    /// Whether the model is mapped from a file that was written to since. Results are void then.
    pub(crate) fn is_stale(&self) -> bool {
        // The pool is never packed or edited, so it is mapped if anything is.
        self.implicit().map_or_else(
            || self.terms.pool.is_stale(),
            |implicit| implicit.costs.is_stale(),
        )
    }

    /// The sum of each term's largest finite cost.
    pub(crate) fn largest_finite_energy(&self) -> f64 {
        fn largest(costs: impl Iterator<Item = f64>) -> f64 {
            costs
                .filter(|cost| cost.is_finite())
                .fold(f64::NEG_INFINITY, f64::max)
        }
        let pairwise = self.map_tables(0..self.edge_count(), |table| largest(table.values()));
        let unary = self
            .variables()
            .map(|v| largest(self.unary(v).iter().copied()));
        let factors = self.map_factor_tables(|table| largest(table.values()));
        self.constant + unary.chain(pairwise).chain(factors).sum::<f64>()
    }

    /// A property of each of some edges' tables. A large one that edges share is read once.
    pub(crate) fn map_tables<T: Copy>(
        &self,
        edges: Range<usize>,
        property: impl Fn(&Table<'_>) -> T,
    ) -> impl Iterator<Item = T> {
        let mut known = HashMap::new();
        edges.map(EdgeId::new).map(move |edge| {
            let [u, v] = self.ends(edge);
            let table = self.table(edge, u, v);
            if table.inputs * table.outputs < terms::FLOORS_FROM || table.is_formula() {
                return property(&table);
            }
            let key = (self.terms.of(edge), table.inputs, table.outputs);
            *known.entry(key).or_insert_with(|| property(&table))
        })
    }

    /// The same for all factors.
    pub(crate) fn map_factor_tables<T: Copy>(
        &self,
        property: impl Fn(FactorTable<'_>) -> T,
    ) -> impl Iterator<Item = T> {
        let known: Vec<T> = self.factor_tables().map(property).collect();
        self.factors().map(move |factor| known[factor.table_index])
    }

    /// Sums run over parts of this many variables, edges and factors, whatever the thread count.
    const PART: usize = 1 << 14;

    fn part_count(&self) -> usize {
        self.variable_count()
            .max(self.edge_count())
            .max(self.factor_count())
            .div_ceil(Self::PART)
    }

    fn part_energy(
        &self,
        part: usize,
        labels: &[u32],
        counted: &impl Fn(VariableId) -> bool,
    ) -> f64 {
        let within = |count: usize| part * Self::PART..count.min((part + 1) * Self::PART);
        let label = |variable: VariableId| labels[variable.index()] as usize;
        let unary = within(self.variable_count())
            .map(VariableId::new)
            .filter(|&v| counted(v));
        let pairwise = within(self.edge_count()).map(EdgeId::new).map(|edge| {
            let [u, v] = self.ends(edge);
            if counted(u) && counted(v) {
                self.table(edge, u, v).cost(label(u), label(v))
            } else {
                0.0
            }
        });
        let factors = within(self.factor_count()).map(|factor| self.factor(FactorId::new(factor)));
        let factors = factors.filter(|factor| factor.scope.iter().all(|&v| counted(v)));
        unary.map(|v| self.unary(v)[label(v)]).sum::<f64>()
            + pairwise.sum::<f64>()
            + factors.map(|factor| factor.cost_in(labels)).sum::<f64>()
    }

    pub(crate) fn variables(&self) -> impl ExactSizeIterator<Item = VariableId> + use<> {
        (0..self.variable_count()).map(VariableId::new)
    }

    pub(crate) fn edge_count(&self) -> usize {
        self.implicit()
            .map_or(self.terms.len(), Implicit::edge_count)
    }

    pub(crate) fn edges(&self) -> impl DoubleEndedIterator<Item = EdgeId> + use<> {
        (0..self.edge_count()).map(EdgeId::new)
    }

    #[inline(always)]
    pub(crate) fn labels(&self, variable: VariableId) -> usize {
        self.label_start[variable.index() + 1] - self.label_start[variable.index()]
    }

    pub(crate) fn label_start(&self) -> &[usize] {
        &self.label_start
    }

    #[inline(always)]
    pub(crate) fn unary(&self, variable: VariableId) -> &[f64] {
        &self.unary[self.label_start[variable.index()]..self.label_start[variable.index() + 1]]
    }

    /// The unary costs of all variables, laid out by [`Model::label_start`].
    pub(crate) fn unaries(&self) -> &[f64] {
        debug_assert!(self.implicit.is_none());
        &self.unary
    }

    pub(crate) fn constant(&self) -> f64 {
        self.constant
    }

    pub(crate) fn topology(&self) -> &Topology {
        &self.topology
    }

    pub(crate) fn peers(&self) -> &Peers {
        &self.peers
    }

    pub(crate) fn terms(&self) -> &Terms {
        debug_assert!(self.implicit.is_none());
        &self.terms
    }

    /// The two variables of an edge, the lower first.
    #[inline(always)]
    pub(crate) fn ends(&self, edge: EdgeId) -> [VariableId; 2] {
        self.topology.ends(edge)
    }

    /// The costs of `edge`, whose ends are `from` and `to` in either order.
    #[inline(always)]
    pub(crate) fn table(&self, edge: EdgeId, from: VariableId, to: VariableId) -> Table<'_> {
        self.terms.table(
            self.terms.of(edge),
            self.labels(from),
            self.labels(to),
            from > to,
        )
    }
}
