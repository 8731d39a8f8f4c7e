//! Adds factors of any arity.

use super::{ModelBuilder, SharedTable, TableId, Term, check_table};
use crate::ModelError;
use crate::model::error::{check_costs, check_count};
use crate::model::factors::{Entries, FactorTable, table_size};

/// Tuples on two variables become a pairwise term if its table has at most this many entries.
const LARGEST_PAIR_TABLE: usize = 1 << 22;

/// Limits the entries to which lists of tuples on two variables are written out, so that they stay
/// proportional to what was given. A list beyond that becomes a factor.
#[derive(Clone, Debug)]
pub(super) struct PairAllowance {
    entries: usize,
}

impl PairAllowance {
    pub(super) const INITIAL: Self = Self { entries: 1 << 24 };
    /// Tables up to this size are not counted, and each listed tuple pays for so many entries.
    const FREE_TABLE: usize = 1 << 18;
    const PER_TUPLE: usize = 512;

    fn spend(&mut self, size: usize, tuples: usize) -> bool {
        let available = self
            .entries
            .saturating_add(tuples.saturating_mul(Self::PER_TUPLE));
        let left = available.checked_sub(if size > Self::FREE_TABLE { size } else { 0 });
        self.entries = left.unwrap_or(self.entries);
        left.is_some()
    }
}

/// The costs of the label tuples of any number of variables.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Factor<'a> {
    /// Every cost, with the label of the last variable changing fastest.
    Dense(&'a [f64]),
    /// Some tuples with costs of their own, and one cost for all others.
    Tuples {
        /// One label for each variable, tuple after tuple, in any order. If a tuple is repeated,
        /// its last cost counts.
        labels: &'a [u32],
        /// One cost for each tuple.
        costs: &'a [f64],
        /// The cost of every other tuple.
        default: f64,
    },
    /// A table stored once by [`ModelBuilder::share_factor`] or [`ModelBuilder::share_table`].
    Shared(TableId),
}

impl ModelBuilder {
    /// Adds costs on the label tuples of distinct `variables`, which may come in any order.
    /// With fewer than three, this adds a constant, unary costs or a pairwise term.
    ///
    /// # Errors
    /// If a variable is missing or repeated, the table does not fit, or a cost is invalid.
    pub fn add_factor(
        &mut self,
        variables: &[usize],
        factor: Factor<'_>,
    ) -> Result<(), ModelError> {
        let shape = variables.iter().map(|&v| self.labels(v));
        let shape = shape.collect::<Result<Vec<_>, _>>()?;
        let mut sorted = variables.to_vec();
        sorted.sort_unstable();
        if let Some(pair) = sorted.windows(2).find(|pair| pair[0] == pair[1]) {
            return Err(ModelError::RepeatedVariable { variable: pair[0] });
        }
        check_count(self.edges.len() + 1, "edges")?;
        check_count(
            self.factors.scopes.len() + variables.len(),
            "variables of factors",
        )?;
        match self.store_factor(&shape, factor)? {
            SharedTable::Unary { costs, .. } => match *variables {
                [variable] => self.add_unary(variable, &costs)?,
                _ => self.add_constant(costs[0])?,
            },
            SharedTable::Pair { term, .. } => self.push_edge(variables[0], variables[1], term),
            SharedTable::Factor(table) => self.factors.push_factor(variables, table),
        }
        Ok(())
    }

    /// Stores a table for any number of [`Factor::Shared`]. `shape` has the label count of each
    /// variable.
    ///
    /// # Errors
    /// If a label count is zero, the table does not fit `shape`, or a cost is invalid.
    pub fn share_factor(
        &mut self,
        shape: &[usize],
        factor: Factor<'_>,
    ) -> Result<TableId, ModelError> {
        if shape.contains(&0) {
            return Err(ModelError::TableSize {
                expected: 1,
                found: 0,
            });
        }
        shape
            .iter()
            .try_for_each(|&labels| check_count(labels, "labels"))?;
        let table = self.store_factor(shape, factor)?;
        self.shared.push(table);
        Ok(TableId(self.shared.len() - 1))
    }

    /// Whether so many `tuples` on two variables may become a table of this `size`, which then counts.
    pub(crate) fn may_write_out_pair(&mut self, size: usize, tuples: usize) -> bool {
        self.pair_allowance.spend(size, tuples)
    }

    fn store_factor(
        &mut self,
        shape: &[usize],
        factor: Factor<'_>,
    ) -> Result<SharedTable, ModelError> {
        check_count(self.factors.tables.len() + 1, "tables")?;
        let counts: Vec<u32> = shape.iter().map(|&labels| labels as u32).collect();
        let sorted;
        let entries = match factor {
            Factor::Shared(table) => return self.shared_of_shape(table, shape),
            Factor::Dense(costs) => {
                check_table(costs, table_size(&counts))?;
                Entries::Dense(costs)
            }
            Factor::Tuples {
                labels,
                costs,
                default,
            } => {
                sorted = SortedTuples::new(&counts, labels, costs, default)?;
                Entries::Tuples {
                    labels: &sorted.labels,
                    costs: &sorted.costs,
                    default,
                }
            }
        };
        let table = FactorTable {
            shape: &counts,
            entries,
        };
        let size = table_size(&counts);
        let is_factor = match (shape.len(), entries) {
            (2, Entries::Tuples { costs, .. }) => {
                size > LARGEST_PAIR_TABLE || !self.may_write_out_pair(size, costs.len())
            }
            (arity, _) => arity > 2,
        };
        if is_factor {
            return Ok(SharedTable::Factor(self.factors.push_table(table)));
        }
        let mut written = Vec::new();
        let costs = match entries {
            Entries::Dense(costs) => costs,
            Entries::Tuples { costs, default, .. } if shape.is_empty() => {
                &[costs.first().copied().unwrap_or(default)]
            }
            Entries::Tuples { .. } => {
                table.write_dense(&mut written);
                &written
            }
        };
        Ok(match *shape {
            [rows, columns] => {
                let shape = [rows, columns];
                SharedTable::Pair {
                    shape,
                    term: self.store(Term::Dense(costs), shape)?,
                }
            }
            _ => SharedTable::Unary {
                shape: shape.to_vec(),
                costs: costs.to_vec(),
            },
        })
    }

    fn shared_of_shape(&self, table: TableId, shape: &[usize]) -> Result<SharedTable, ModelError> {
        let table = self.shared.get(table.0).ok_or(ModelError::UnknownTable)?;
        match self.shape_of(table) {
            found if found == shape => Ok(table.clone()),
            found => Err(ModelError::FactorShape {
                expected: shape.to_vec(),
                found,
            }),
        }
    }

    pub(super) fn shape_of(&self, table: &SharedTable) -> Vec<usize> {
        match table {
            SharedTable::Unary { shape, .. } => shape.clone(),
            SharedTable::Pair { shape, .. } => shape.to_vec(),
            &SharedTable::Factor(table) => self
                .factors
                .table(table)
                .shape
                .iter()
                .map(|&labels| labels as usize)
                .collect(),
        }
    }
}

/// Checked, distinct tuples in lexicographic order, without those that cost the default.
struct SortedTuples {
    labels: Vec<u32>,
    costs: Vec<f64>,
}

impl SortedTuples {
    fn new(shape: &[u32], labels: &[u32], costs: &[f64], default: f64) -> Result<Self, ModelError> {
        let arity = shape.len();
        if Some(labels.len()) != costs.len().checked_mul(arity) {
            return Err(ModelError::TupleCount {
                labels: labels.len(),
                costs: costs.len(),
                arity,
            });
        }
        check_costs(costs)?;
        check_costs(&[default])?;
        if let Some(at) = (0..labels.len()).find(|&at| labels[at] >= shape[at % arity]) {
            return Err(ModelError::TupleOutOfRange {
                tuple: at / arity,
                label: labels[at] as usize,
                count: shape[at % arity] as usize,
            });
        }
        let tuple = |index: usize| &labels[index * arity..][..arity];
        let mut order: Vec<usize> = (0..costs.len()).rev().collect();
        order.sort_by_key(|&index| tuple(index));
        order.dedup_by_key(|index| tuple(*index));
        order.retain(|&index| costs[index] != default);
        Ok(Self {
            labels: order
                .iter()
                .flat_map(|&index| tuple(index))
                .copied()
                .collect(),
            costs: order.iter().map(|&index| costs[index]).collect(),
        })
    }
}
