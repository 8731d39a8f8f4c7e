//! Dense tables of whole costs.

use super::Labels;
use super::lists::Lists;
use crate::base::ids::{LocalId, LocalTableId};

/// A cost in fixed point, never negative in a table. Sums of them are exact.
pub(crate) type Cost = i64;

/// Stands for infinity. A few of them can be added without overflow.
pub(crate) const FORBIDDEN: Cost = 1 << 60;

/// No labelling of interest costs more, which leaves room below [`FORBIDDEN`] for moving costs.
pub(crate) const LARGEST: Cost = 1 << 50;

/// The sum of two costs, which is forbidden if either is.
#[inline(always)]
pub(crate) fn plus(a: Cost, b: Cost) -> Cost {
    (a + b).min(FORBIDDEN)
}

/// The least of some costs, and [`FORBIDDEN`] of none.
#[inline(always)]
pub(crate) fn least(costs: &[Cost]) -> Cost {
    costs.iter().copied().fold(FORBIDDEN, Cost::min)
}

/// The first place of the least cost.
pub(crate) fn cheapest(costs: &[Cost]) -> u32 {
    (0..costs.len())
        .min_by_key(|&label| costs[label])
        .unwrap_or(0) as u32
}

/// One dimension of a table.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Axis {
    pub(crate) variable: LocalId,
    pub(crate) labels: usize,
    /// The distance between the entries of two consecutive labels.
    pub(crate) stride: usize,
}

/// The axes of a table over `scope` whose last variable changes fastest.
pub(crate) fn axes_of(scope: &[LocalId], labels: impl Fn(LocalId) -> usize) -> Vec<Axis> {
    let axis = |&variable| Axis {
        variable,
        labels: labels(variable),
        stride: 1,
    };
    let mut axes: Vec<Axis> = scope.iter().map(axis).collect();
    for place in (1..axes.len()).rev() {
        axes[place - 1].stride = axes[place].stride * axes[place].labels;
    }
    axes
}

/// The number of entries of a table with these axes.
pub(crate) fn size_of(axes: &[Axis]) -> usize {
    axes.iter().map(|axis| axis.labels).product()
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Table<'a> {
    pub(crate) axes: &'a [Axis],
    pub(crate) costs: &'a [Cost],
}

impl<'a> Table<'a> {
    pub(crate) fn scope(&self) -> impl ExactSizeIterator<Item = LocalId> + Clone + use<'a> {
        self.axes.iter().map(|axis| axis.variable)
    }

    /// Zero for a variable that the table does not depend on.
    pub(crate) fn stride(&self, variable: LocalId) -> usize {
        self.axes
            .iter()
            .find(|axis| axis.variable == variable)
            .map_or(0, |axis| axis.stride)
    }

    /// The entry that a labelling of all variables selects.
    #[inline(always)]
    pub(crate) fn entry(&self, labels: &Labels) -> usize {
        self.axes
            .iter()
            .map(|axis| axis.stride * labels[axis.variable] as usize)
            .sum()
    }

    #[inline(always)]
    pub(crate) fn cost(&self, labels: &Labels) -> Cost {
        self.costs[self.entry(labels)]
    }

    /// Adds to `sums` the cost of each label of `variable`, with the others as in `labels`.
    #[inline(always)]
    pub(crate) fn add_line(&self, variable: LocalId, labels: &Labels, sums: &mut [Cost]) {
        let mut first = 0;
        let mut stride = 0;
        for axis in self.axes {
            if axis.variable == variable {
                stride = axis.stride;
            } else {
                first += axis.stride * labels[axis.variable] as usize;
            }
        }
        for (label, sum) in sums.iter_mut().enumerate() {
            *sum = plus(*sum, self.costs[first + label * stride]);
        }
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct TableArena {
    pub(crate) axes: Lists<LocalTableId, Axis>,
    pub(crate) costs: Lists<LocalTableId, Cost>,
}

impl TableArena {
    pub(crate) fn len(&self) -> usize {
        self.axes.len()
    }

    pub(crate) fn entry_count(&self) -> usize {
        self.costs.items().len()
    }

    #[inline(always)]
    pub(crate) fn get(&self, table: LocalTableId) -> Table<'_> {
        Table {
            axes: &self.axes[table],
            costs: &self.costs[table],
        }
    }

    pub(crate) fn ids(&self) -> impl DoubleEndedIterator<Item = LocalTableId> + Clone + use<> {
        self.axes.ids()
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = Table<'_>> + Clone {
        self.ids().map(|table| self.get(table))
    }

    /// Stores a copy.
    pub(crate) fn push(&mut self, table: Table<'_>) -> LocalTableId {
        self.axes.push(table.axes.iter().copied());
        self.costs.push(table.costs.iter().copied())
    }
}
