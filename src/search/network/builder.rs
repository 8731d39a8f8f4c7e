//! Assembles a [`Network`].

use std::cmp::Reverse;

use super::combine::combine;
use super::lists::Lists;
use super::tables::{Cost, Table, TableArena, axes_of, plus};
use super::{Incidence, Network};
use crate::base::ids::{IdVec, LocalId, LocalTableId};

#[derive(Default)]
pub(crate) struct NetworkBuilder {
    constant: Cost,
    unary: Lists<LocalId, Cost>,
    factors: TableArena,
}

impl NetworkBuilder {
    pub(crate) fn add_variable(&mut self, costs: impl IntoIterator<Item = Cost>) -> LocalId {
        self.unary.push(costs)
    }

    /// Adds a table over distinct variables in any order, the last changing fastest.
    pub(crate) fn add(&mut self, scope: &[LocalId], costs: &[Cost]) {
        if costs.iter().all(|&cost| cost == costs[0]) {
            self.constant = plus(self.constant, costs[0]);
            return;
        }
        let mut axes = axes_of(scope, |variable| self.unary[variable].len());
        axes.retain(|axis| axis.labels > 1);
        let given = Table { axes: &axes, costs };
        if let [only] = axes[..] {
            for (sum, &cost) in self.unary[only.variable].iter_mut().zip(costs) {
                *sum = plus(*sum, cost);
            }
        } else if given.scope().is_sorted() {
            self.factors.push(given);
        } else {
            self.add_unsorted(given);
        }
    }

    fn add_unsorted(&mut self, given: Table<'_>) {
        let mut scope: Vec<LocalId> = given.scope().collect();
        scope.sort_unstable();
        let axes = axes_of(&scope, |variable| self.unary[variable].len());
        let mut costs = vec![0; given.costs.len()];
        combine(&[given], None, &axes, &mut costs);
        self.factors.push(Table {
            axes: &axes,
            costs: &costs,
        });
    }

    pub(crate) fn build(self) -> Network {
        let factors = merge_nested(&self.factors, self.unary.len());
        let incidences = factors.ids().flat_map(|factor| {
            let scope = factors.get(factor).scope().enumerate();
            scope.map(move |(place, variable)| (variable, Incidence { factor, place }))
        });
        let around = Lists::grouped(self.unary.len(), incidences);
        Network {
            constant: self.constant,
            unary: self.unary,
            factors,
            around,
        }
    }
}

/// Adds each table whose scope lies within another's to that one.
fn merge_nested(given: &TableArena, variables: usize) -> TableArena {
    // The widest come first, and equal scopes lie side by side.
    let mut order: Vec<LocalTableId> = given.ids().collect();
    order.sort_by(|&a, &b| {
        let arity = |table: LocalTableId| Reverse(given.axes[table].len());
        let by_scope = || given.get(a).scope().cmp(given.get(b).scope());
        arity(a).cmp(&arity(b)).then_with(by_scope)
    });

    let mut merged = TableArena::default();
    merged.costs.reserve(given.entry_count());
    // For each variable, its merged tables of more than two variables.
    let mut wide_tables = IdVec::filled(Vec::new(), variables);
    for table in order.into_iter().map(|table| given.get(table)) {
        if let Some(host) = find_host(&merged, &wide_tables, table) {
            combine(&[table], None, &merged.axes[host], &mut merged.costs[host]);
            continue;
        }
        let id = merged.push(table);
        if table.axes.len() > 2 {
            for variable in table.scope() {
                wide_tables[variable].push(id);
            }
        }
    }
    merged
}

/// A table with all the variables of `table`: the last one, or a wider one.
fn find_host(
    merged: &TableArena,
    wide_tables: &IdVec<LocalId, Vec<LocalTableId>>,
    table: Table<'_>,
) -> Option<LocalTableId> {
    let lists = table.scope().map(|variable| &wide_tables[variable]);
    let shortest = lists.min_by_key(|tables| tables.len())?;
    let is_wider = |&host: &LocalTableId| merged.axes[host].len() > table.axes.len();
    let wider = shortest.iter().copied().take_while(is_wider);
    let mut candidates = merged.ids().next_back().into_iter().chain(wider);
    candidates.find(|&host| table.scope().all(|v| merged.get(host).stride(v) > 0))
}
