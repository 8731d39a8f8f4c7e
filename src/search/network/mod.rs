//! A model in fixed point, with dense tables of any arity. All searches work on this form, so
//! their bounds carry no rounding error.

mod builder;
mod combine;
mod lists;
mod tables;

pub(crate) use self::builder::NetworkBuilder;
pub(crate) use self::combine::{Minimised, combine};
pub(crate) use self::lists::Lists;
pub(crate) use self::tables::{
    Axis, Cost, FORBIDDEN, LARGEST, Table, Tables, axes_of, cheapest, least, plus, size_of,
};
use crate::subproblem::Work;

/// A variable's place in a factor.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Incidence {
    pub(crate) factor: usize,
    pub(crate) place: usize,
}

/// A constant, unary costs and factors, none of them negative.
#[derive(Clone, Debug)]
pub(crate) struct Network {
    pub(crate) constant: Cost,
    pub(crate) unary: Lists<Cost>,
    /// Each is over two or more variables of two or more labels, ascending. No scope lies within another.
    pub(crate) factors: Tables,
    pub(crate) around: Lists<Incidence>,
}

/// A labelling of a network, and its cost.
#[derive(Clone, Debug)]
pub(crate) struct Labelling {
    pub(crate) labels: Vec<u32>,
    pub(crate) cost: Cost,
}

/// Some variables of a network, ascending, and some labels of each.
#[derive(Default)]
pub(crate) struct Selection {
    pub(crate) variables: Vec<usize>,
    pub(crate) labels: Lists<u32>,
}

impl Selection {
    /// With all their labels.
    pub(crate) fn whole(network: &Network, variables: Vec<usize>) -> Self {
        let mut labels = Lists::default();
        variables
            .iter()
            .for_each(|&variable| labels.push(0..network.labels(variable) as u32));
        Self { variables, labels }
    }

    /// The labelling of the selection that agrees with `labels` wherever it can.
    pub(crate) fn narrow(&self, labels: &[u32]) -> Vec<u32> {
        let place = |(&variable, kept): (&usize, &[u32])| {
            kept.binary_search(&labels[variable]).unwrap_or(0) as u32
        };
        self.variables
            .iter()
            .zip(self.labels.iter())
            .map(place)
            .collect()
    }

    /// Writes a labelling of the selection into one of the network.
    pub(crate) fn widen(&self, chosen: &[u32], labels: &mut [u32]) {
        for (at, &variable) in self.variables.iter().enumerate() {
            labels[variable] = self.labels[at][chosen[at] as usize];
        }
    }
}

impl Network {
    pub(crate) fn len(&self) -> usize {
        self.unary.len()
    }

    #[inline(always)]
    pub(crate) fn labels(&self, variable: usize) -> usize {
        self.unary.range(variable).len()
    }

    /// What it takes to read every cost once.
    pub(crate) fn pass_work(&self) -> Work {
        let lists = self.len() + self.factors.axes.items().len();
        (15 * lists + self.unary.items().len() + self.factors.entry_count() / 2) as Work
    }

    pub(crate) fn factors_of(&self, variable: usize) -> impl Iterator<Item = Table<'_>> + Clone {
        self.around[variable]
            .iter()
            .map(|incidence| self.factors.get(incidence.factor))
    }

    /// The variables that share a factor with this one, itself included, some of them repeatedly.
    pub(crate) fn neighbours(&self, variable: usize) -> impl Iterator<Item = usize> {
        self.factors_of(variable).flat_map(|table| table.scope())
    }

    pub(crate) fn score(&self, labels: Vec<u32>) -> Labelling {
        let unary = self
            .unary
            .iter()
            .zip(&labels)
            .map(|(costs, &label)| costs[label as usize]);
        let factors = self.factors.iter().map(|table| table.cost(&labels));
        Labelling {
            cost: unary.chain(factors).fold(self.constant, plus),
            labels,
        }
    }

    /// The connected components among the `included` variables, each ascending.
    pub(crate) fn components(&self, included: impl Fn(usize) -> bool) -> Lists<usize> {
        let mut components = Lists::default();
        let mut seen = vec![false; self.len()];
        let mut members = Vec::new();
        for first in (0..self.len()).filter(|&variable| included(variable)) {
            if std::mem::replace(&mut seen[first], true) {
                continue;
            }
            members.push(first);
            let mut next = 0;
            while let Some(&variable) = members.get(next) {
                let new = |&v: &usize| included(v) && !std::mem::replace(&mut seen[v], true);
                members.extend(self.neighbours(variable).filter(new));
                next += 1;
            }
            members.sort_unstable();
            components.push(members.drain(..));
        }
        components
    }

    /// The costs that involve the selection, with all other variables fixed as in `labels`.
    pub(crate) fn restrict(&self, selection: &Selection, labels: &[u32]) -> Network {
        let mut builder = NetworkBuilder::default();
        for (&variable, kept) in selection.variables.iter().zip(selection.labels.iter()) {
            builder.add_variable(
                kept.iter()
                    .map(|&label| self.unary[variable][label as usize]),
            );
        }
        let find = |variable: usize| selection.variables.binary_search(&variable).ok();
        let (mut scope, mut costs) = (Vec::new(), Vec::new());
        let (mut entries, mut longer) = (Vec::new(), Vec::new());
        for &variable in &selection.variables {
            for table in self.factors_of(variable) {
                if table.scope().find(|&v| find(v).is_some()) != Some(variable) {
                    continue;
                }
                scope.clear();
                entries.clear();
                entries.push(0);
                for axis in table.axes {
                    let at = find(axis.variable);
                    scope.extend(at);
                    let fixed = std::slice::from_ref(&labels[axis.variable]);
                    let kept = at.map_or(fixed, |at| &selection.labels[at]);
                    longer.clear();
                    for entry in &entries {
                        longer.extend(kept.iter().map(|&l| entry + l as usize * axis.stride));
                    }
                    std::mem::swap(&mut entries, &mut longer);
                }
                costs.clear();
                costs.extend(entries.iter().map(|&entry| table.costs[entry]));
                builder.add(&scope, &costs);
            }
        }
        builder.build()
    }
}
