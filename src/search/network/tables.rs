//! Dense tables of whole costs.

use super::lists::Lists;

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
    pub(crate) variable: usize,
    pub(crate) labels: usize,
    /// The distance between the entries of two consecutive labels.
    pub(crate) stride: usize,
}

/// The axes of a table over `scope` whose last variable changes fastest.
pub(crate) fn axes_of(scope: &[usize], labels: impl Fn(usize) -> usize) -> Vec<Axis> {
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
    pub(crate) fn scope(&self) -> impl ExactSizeIterator<Item = usize> + Clone + use<'a> {
        self.axes.iter().map(|axis| axis.variable)
    }

    /// Zero for a variable that the table does not depend on.
    pub(crate) fn stride(&self, variable: usize) -> usize {
        self.axes
            .iter()
            .find(|axis| axis.variable == variable)
            .map_or(0, |axis| axis.stride)
    }

    /// The entry that a labelling of all variables selects.
    #[inline(always)]
    pub(crate) fn entry(&self, labels: &[u32]) -> usize {
        self.axes
            .iter()
            .map(|axis| axis.stride * labels[axis.variable] as usize)
            .sum()
    }

    #[inline(always)]
    pub(crate) fn cost(&self, labels: &[u32]) -> Cost {
        self.costs[self.entry(labels)]
    }

    /// Adds to `sums` the cost of each label of `variable`, with the others as in `labels`.
    #[inline(always)]
    pub(crate) fn add_line(&self, variable: usize, labels: &[u32], sums: &mut [Cost]) {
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

/// An arena of tables.
#[derive(Clone, Debug, Default)]
pub(crate) struct Tables {
    pub(crate) axes: Lists<Axis>,
    pub(crate) costs: Lists<Cost>,
}

impl Tables {
    pub(crate) fn len(&self) -> usize {
        self.axes.len()
    }

    pub(crate) fn entry_count(&self) -> usize {
        self.costs.items().len()
    }

    #[inline(always)]
    pub(crate) fn get(&self, table: usize) -> Table<'_> {
        Table {
            axes: &self.axes[table],
            costs: &self.costs[table],
        }
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = Table<'_>> + Clone {
        (0..self.len()).map(|table| self.get(table))
    }

    /// Stores a copy, and returns its index.
    pub(crate) fn push(&mut self, table: Table<'_>) -> usize {
        self.axes.push(table.axes.iter().copied());
        self.costs.push(table.costs.iter().copied());
        self.len() - 1
    }
}
