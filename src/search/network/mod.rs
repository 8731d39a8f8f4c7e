//! A model in fixed point, with dense tables of any arity. All searches work on this form, so
//! their bounds carry no rounding error.

mod builder;
mod combine;
mod lists;
mod selection;
mod tables;

pub(crate) use self::builder::NetworkBuilder;
pub(crate) use self::combine::{Minimised, combine};
pub(crate) use self::lists::Lists;
pub(crate) use self::selection::Selection;
pub(crate) use self::tables::{
    Axis, Cost, FORBIDDEN, LARGEST, Table, TableArena, axes_of, cheapest, least, plus, size_of,
};
use crate::base::ids::{IdVec, LocalId, LocalTableId};
use crate::subproblem::Work;

/// A variable's place in a factor.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Incidence {
    pub(crate) factor: LocalTableId,
    pub(crate) place: usize,
}

/// A constant, unary costs and factors, none of them negative.
#[derive(Clone, Debug)]
pub(crate) struct Network {
    pub(crate) constant: Cost,
    pub(crate) unary: Lists<LocalId, Cost>,
    /// Each is over two or more variables of two or more labels, ascending. No scope lies within another.
    pub(crate) factors: TableArena,
    pub(crate) around: Lists<LocalId, Incidence>,
}

/// A label for each variable of a network.
pub(crate) type Labels = IdVec<LocalId, u32>;

/// A labelling of a network, and its cost.
#[derive(Clone, Debug)]
pub(crate) struct Labelling {
    pub(crate) labels: Labels,
    pub(crate) cost: Cost,
}

impl Network {
    pub(crate) fn len(&self) -> usize {
        self.unary.len()
    }

    pub(crate) fn variables(&self) -> impl DoubleEndedIterator<Item = LocalId> + Clone + use<> {
        self.unary.ids()
    }

    #[inline(always)]
    pub(crate) fn labels(&self, variable: LocalId) -> usize {
        self.unary.range(variable).len()
    }

    /// The labels of all variables.
    pub(crate) fn label_total(&self) -> usize {
        self.unary.items().len()
    }

    /// What it takes to read every cost once.
    pub(crate) fn pass_work(&self) -> Work {
        let lists = self.len() + self.factors.axes.items().len();
        (15 * lists + self.label_total() + self.factors.entry_count() / 2) as Work
    }

    pub(crate) fn factors_of(&self, variable: LocalId) -> impl Iterator<Item = Table<'_>> + Clone {
        self.around[variable]
            .iter()
            .map(|incidence| self.factors.get(incidence.factor))
    }

    /// The variables that share a factor with this one, itself included, some of them repeatedly.
    pub(crate) fn neighbours(&self, variable: LocalId) -> impl Iterator<Item = LocalId> {
        self.factors_of(variable).flat_map(|table| table.scope())
    }

    #[inline(always)]
    pub(crate) fn unary_cost(&self, variable: LocalId, labels: &Labels) -> Cost {
        self.unary[variable][labels[variable] as usize]
    }

    pub(crate) fn score(&self, labels: Labels) -> Labelling {
        let unary = self.variables().map(|v| self.unary_cost(v, &labels));
        let factors = self.factors.iter().map(|table| table.cost(&labels));
        let cost = unary.chain(factors).fold(self.constant, plus);
        Labelling { labels, cost }
    }

    /// The connected components among the `included` variables, each ascending.
    pub(crate) fn components(&self, included: impl Fn(LocalId) -> bool) -> Lists<usize, LocalId> {
        let mut components = Lists::default();
        let mut seen = IdVec::filled(false, self.len());
        let mut is_new = |v: LocalId| included(v) && !std::mem::replace(&mut seen[v], true);
        let mut members = Vec::new();
        for first in self.variables() {
            if !is_new(first) {
                continue;
            }
            members.push(first);
            let mut next = 0;
            while let Some(&variable) = members.get(next) {
                members.extend(self.neighbours(variable).filter(|&v| is_new(v)));
                next += 1;
            }
            members.sort_unstable();
            components.push(members.drain(..));
        }
        components
    }
}
