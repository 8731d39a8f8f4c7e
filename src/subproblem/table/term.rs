//! One term of a factor graph: which tuples it has, and what they cost.

use crate::kernels::{self, Table};

use super::FactorGraph;
use crate::base::ids::{EdgeId, FactorId, TermId, VariableId};
use crate::model::factors::{Entries, FactorTable, next_tuple};
use crate::subproblem::Work;

#[derive(Clone, Copy)]
pub(super) enum Costs<'a> {
    /// Seen from the lower variable.
    Edge(Table<'a>),
    Factor(FactorTable<'a>),
    /// Nothing, if the three pairs agree. Holds the class counts of the three variables.
    Triplet([u32; 3]),
}

/// A view of a term. Its *tuples* have a label for each place of its scope.
#[derive(Clone, Copy)]
pub(crate) struct Term<'a> {
    pub(super) graph: &'a FactorGraph<'a>,
    pub(super) scope: &'a [VariableId],
    /// For the place of a shared pair, those of its two variables.
    pub(super) places: &'a [[u32; 2]],
    /// The labels of so many first places determine the rest.
    pub(super) leading: usize,
    pub(super) costs: Costs<'a>,
}

/// Where a term keeps the cost of a tuple.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct CostRef(pub(super) u64);

#[inline(always)]
fn dense_entries<'a>(table: &Table<'a>) -> Option<&'a [f64]> {
    match table.costs {
        kernels::Costs::Dense { entries, .. } | kernels::Costs::Digested { entries, .. } => {
            Some(entries)
        }
        _ => None,
    }
}

/// The labels of all places.
fn label_count(table: &FactorTable<'_>) -> usize {
    table.shape.iter().map(|&labels| labels as usize).sum()
}

impl FactorGraph<'_> {
    #[inline(always)]
    pub(crate) fn term(&self, term: TermId) -> Term<'_> {
        let (model, slots) = (self.model, self.slots(term));
        let scope = self.scope(term);
        let (costs, leading) = match term.index().checked_sub(model.edge_count()) {
            None => (
                Costs::Edge(model.table(EdgeId::new(term.index()), scope[0], scope[1])),
                2,
            ),
            Some(factor) if factor < model.factor_count() => {
                let table = model.factor(FactorId::new(factor)).table;
                (Costs::Factor(table), table.shape.len())
            }
            Some(_) => {
                let columns = |v: VariableId| self.columns[v.index() - model.variable_count()];
                let [middle, last] = [columns(scope[0]), columns(scope[1])];
                (
                    Costs::Triplet([self.labels(scope[0]) as u32 / middle, middle, last]),
                    2,
                )
            }
        };
        Term {
            graph: self,
            scope,
            places: &self.places[slots],
            leading,
            costs,
        }
    }
}

impl<'a> Term<'a> {
    #[inline(always)]
    pub(super) fn labels(&self, place: usize) -> usize {
        self.graph.labels(self.scope[place])
    }

    /// The table of a factor that shares no pairs.
    pub(crate) fn unshared_factor(&self) -> Option<FactorTable<'a>> {
        match self.costs {
            Costs::Factor(table) if self.scope.len() == self.leading => Some(table),
            _ => None,
        }
    }

    /// The label of a place that is not leading. `None` if the leading labels contradict each other.
    #[inline(always)]
    pub(super) fn implied(&self, label: impl Fn(usize) -> u32, place: usize) -> Option<u32> {
        if let Costs::Triplet([_, middle, last]) = self.costs {
            let agree = label(0) / middle == label(1) / last;
            return agree.then(|| label(0) % middle * last + label(1) % last);
        }
        let pair = self.graph.pair_index(self.scope[place])?;
        Some(
            self.graph
                .pair_label(pair, self.places[place].map(|at| label(at as usize))),
        )
    }

    /// The costs in which the [`CostRef`] of a tuple of finite cost is an index, if there are such.
    #[inline]
    pub(super) fn stored_costs(&self) -> Option<&'a [f64]> {
        match self.costs {
            Costs::Edge(table) => dense_entries(&table),
            Costs::Factor(FactorTable { entries, .. }) => match entries {
                Entries::Dense(costs) => Some(costs),
                Entries::Tuples { costs, default, .. } => default.is_infinite().then_some(costs),
            },
            Costs::Triplet(_) => Some(&[0.0]),
        }
    }

    /// Reads only the leading labels.
    #[inline(always)]
    pub(super) fn locate(&self, label: impl Fn(usize) -> u32) -> CostRef {
        CostRef(match &self.costs {
            Costs::Edge(table) if table.transposed => {
                u64::from(label(1)) * table.inputs as u64 + u64::from(label(0))
            }
            Costs::Edge(table) => u64::from(label(0)) * table.outputs as u64 + u64::from(label(1)),
            Costs::Factor(table) => table.position(label) as u64,
            Costs::Triplet(_) => 0,
        })
    }

    #[inline(always)]
    pub(super) fn cost_at(&self, CostRef(at): CostRef) -> f64 {
        match &self.costs {
            Costs::Edge(table) => match (dense_entries(table), at as usize) {
                (Some(entries), at) => entries[at],
                (None, at) if table.transposed => table.cost(at % table.inputs, at / table.inputs),
                (None, at) => table.cost(at / table.outputs, at % table.outputs),
            },
            Costs::Factor(table) => table.cost_at(at as usize),
            Costs::Triplet(_) => 0.0,
        }
    }

    /// Infinite if the labels of the pairs contradict the others.
    #[inline]
    pub(crate) fn cost(&self, tuple: &[u32]) -> f64 {
        self.cost_by(|place| tuple[place])
    }

    /// [`Self::cost`] of the tuple that has `label(place)` at each place.
    #[inline(always)]
    pub(super) fn cost_by(&self, label: impl Fn(usize) -> u32) -> f64 {
        let agrees = |place: usize| self.implied(&label, place) == Some(label(place));
        match (self.leading..self.scope.len()).all(agrees) {
            true => self.cost_at(self.locate(&label)),
            false => f64::INFINITY,
        }
    }

    /// Visits the tuples of a small factor that shares pairs, or at least those of finite cost.
    #[inline]
    pub(super) fn for_each_shared(
        &self,
        table: &FactorTable<'_>,
        tuple: &mut Vec<u32>,
        mut visit: impl FnMut(&[u32], f64),
    ) {
        tuple.clear();
        tuple.resize(self.scope.len(), 0);
        let mut complete = |tuple: &mut [u32], cost: f64| {
            for place in self.leading..tuple.len() {
                tuple[place] = self.implied(|at| tuple[at], place).unwrap_or(0);
            }
            visit(tuple, cost);
        };
        if let Entries::Tuples {
            labels,
            costs,
            default: f64::INFINITY,
        } = table.entries
        {
            for (listed, &cost) in labels.chunks_exact(self.leading).zip(costs) {
                tuple[..self.leading].copy_from_slice(listed);
                complete(tuple, cost);
            }
            return;
        }
        loop {
            let cost = table.cost(|place| tuple[place]);
            if cost < f64::INFINITY {
                complete(tuple, cost);
            }
            if !next_tuple(tuple, table.shape) {
                return;
            }
        }
    }

    /// Roughly the nanoseconds of a message.
    #[inline(always)]
    pub(crate) fn effort(&self) -> Work {
        let arity = self.scope.len();
        let work = match &self.costs {
            Costs::Edge(table) if arity == 2 => table.effort() as usize,
            Costs::Edge(table) => table.effort() as usize + 6 * (table.inputs + table.outputs),
            Costs::Factor(table) => match table.entries {
                Entries::Dense(costs) if arity > self.leading => 2 * arity * costs.len(),
                Entries::Dense(costs) => 5 * arity + costs.len() / 3,
                Entries::Tuples {
                    labels,
                    default: f64::INFINITY,
                    ..
                } => labels.len().max(label_count(table) / 8),
                Entries::Tuples { labels, .. } => {
                    labels.len() + (30 * arity).max(label_count(table))
                }
            },
            Costs::Triplet(classes) => classes.iter().product::<u32>() as usize,
        };
        15 + work as Work
    }
}

/// A cost for each label of each place of a term.
#[derive(Clone, Copy)]
pub(crate) struct Offers<'a> {
    pub(crate) values: &'a [f64],
    /// Where each place's labels start in `values`.
    pub(crate) starts: &'a [usize],
}

impl<'a> Offers<'a> {
    #[inline(always)]
    pub(super) fn at(&self, place: usize, label: u32) -> f64 {
        #[cfg(test)]
        crate::kernels::tally::add(1);
        self.values[self.starts[place] + label as usize]
    }

    #[inline(always)]
    pub(super) fn of(&self, place: usize, labels: usize) -> &'a [f64] {
        &self.values[self.starts[place]..][..labels]
    }

    /// The offers for a tuple, but for that of one place.
    #[inline(always)]
    pub(super) fn sum_except(&self, tuple: &[u32], except: usize) -> f64 {
        let others = tuple
            .iter()
            .enumerate()
            .filter(|&(place, _)| place != except);
        others.fold(0.0, |sum, (place, &label)| sum + self.at(place, label))
    }
}
