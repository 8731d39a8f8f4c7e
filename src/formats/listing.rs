//! The costs of one factor, in the two forms that files have.

use super::error::{Result, refuse};
use super::scope::Scope;
use crate::{Factor, ModelError};

/// Every cost of a table, or some tuples with their costs and a default for the rest. Readers and
/// writers fill one again and again.
#[derive(Clone, Default, PartialEq)]
pub(super) struct Listing {
    /// `None` if `costs` is the whole table, with the last variable changing fastest.
    pub(super) default: Option<f64>,
    /// The tuples, one after another. Of equal ones the last counts.
    pub(super) labels: Vec<u32>,
    pub(super) costs: Vec<f64>,
}

impl Listing {
    /// Empties the listing, for a whole table or for tuples over `default`.
    pub(super) fn begin(&mut self, default: Option<f64>) {
        self.default = default;
        self.labels.clear();
        self.costs.clear();
    }

    /// Appends the label that `label` gives for each variable in turn. The cost must follow.
    pub(super) fn read_tuple(
        &mut self,
        scope: Scope<'_>,
        mut label: impl FnMut(usize) -> Result<usize>,
    ) -> Result<()> {
        for (&variable, &count) in scope.variables.iter().zip(scope.shape) {
            match label(variable)? {
                label if label < count => self.labels.push(label as u32),
                label => {
                    return Err(ModelError::LabelOutOfRange {
                        variable,
                        label,
                        count,
                    }
                    .into());
                }
            }
        }
        Ok(())
    }

    /// Each listed cost with its `arity` labels, of which a whole table has none.
    pub(super) fn tuples(&self, arity: usize) -> impl Iterator<Item = (&[u32], f64)> {
        let tuple = move |index: usize| &self.labels[index * arity..][..arity];
        self.costs
            .iter()
            .enumerate()
            .map(move |(index, &cost)| (tuple(index), cost))
    }

    /// The listed costs and the default.
    pub(super) fn values(&self) -> impl Iterator<Item = f64> {
        self.costs.iter().copied().chain(self.default)
    }

    /// Refuses a tuple that is listed twice.
    pub(super) fn check_distinct(&self, arity: usize) -> Result<()> {
        let mut tuples: Vec<&[u32]> = self.tuples(arity).map(|(tuple, _)| tuple).collect();
        tuples.sort_unstable();
        if let Some(pair) = tuples.windows(2).find(|pair| pair[0] == pair[1]) {
            refuse!(
                "the tuple {:?} is listed twice; keep one of its costs",
                pair[0]
            );
        }
        Ok(())
    }

    pub(super) fn as_factor(&self) -> Factor<'_> {
        match self.default {
            Some(default) => Factor::Tuples {
                labels: &self.labels,
                costs: &self.costs,
                default,
            },
            None => Factor::Dense(&self.costs),
        }
    }

    /// Writes out every cost. The caller makes sure that the scope's size is bearable.
    pub(super) fn make_dense(&mut self, scope: Scope<'_>) {
        let Some(default) = self.default else { return };
        let mut dense = vec![default; scope.size()];
        for (tuple, cost) in self.tuples(scope.arity()) {
            let step = |offset, (&label, count)| offset * count + label as usize;
            dense[tuple.iter().zip(scope.shape).fold(0, step)] = cost;
        }
        self.begin(None);
        self.costs = dense;
    }

    /// Lists only the tuples that differ from the most frequent cost.
    pub(super) fn make_sparse(&mut self, scope: Scope<'_>) {
        if self.default.is_some() {
            return;
        }
        let dense = std::mem::take(&mut self.costs);
        let mut sorted = dense.clone();
        sorted.sort_unstable_by(f64::total_cmp);
        let commonest = sorted
            .chunk_by(|a, b| a == b)
            .rev()
            .max_by_key(|run| run.len());
        self.begin(commonest.map(|run| run[0]));
        let mut tuple = vec![0; scope.arity()];
        for cost in dense {
            if Some(cost) != self.default {
                self.labels.extend_from_slice(&tuple);
                self.costs.push(cost);
            }
            next_tuple(&mut tuple, scope.shape);
        }
    }
}

/// Steps to the tuple of the next cost in a whole table.
pub(super) fn next_tuple(tuple: &mut [u32], shape: &[usize]) {
    for (label, &count) in tuple.iter_mut().zip(shape).rev() {
        *label += 1;
        if (*label as usize) < count {
            return;
        }
        *label = 0;
    }
}
