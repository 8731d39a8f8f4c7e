//! Assembles a [`Network`].

use std::cmp::Reverse;

use super::combine::{Minimised, combine};
use super::lists::Lists;
use super::tables::{Cost, Table, Tables, axes_of, plus};
use super::{Incidence, Network};

#[derive(Default)]
pub(crate) struct NetworkBuilder {
    constant: Cost,
    unary: Lists<Cost>,
    factors: Tables,
}

impl NetworkBuilder {
    pub(crate) fn add_variable(&mut self, costs: impl IntoIterator<Item = Cost>) -> usize {
        self.unary.push(costs);
        self.unary.len() - 1
    }

    /// Adds a table over distinct variables in any order, the last changing fastest.
    pub(crate) fn add(&mut self, scope: &[usize], costs: &[Cost]) {
        let mut axes = axes_of(scope, |variable| self.unary[variable].len());
        axes.retain(|axis| axis.labels > 1);
        match axes[..] {
            _ if costs.iter().all(|&cost| cost == costs[0]) => {
                self.constant = plus(self.constant, costs[0]);
            }
            [only] => {
                let sums = self.unary[only.variable].iter_mut().zip(costs);
                sums.for_each(|(sum, &cost)| *sum = plus(*sum, cost));
            }
            _ if axes.is_sorted_by_key(|axis| axis.variable) => {
                self.factors.push(Table { axes: &axes, costs });
            }
            _ => {
                let given = Table { axes: &axes, costs };
                let mut scope: Vec<usize> = given.scope().collect();
                scope.sort_unstable();
                let mut sorted = vec![0; costs.len()];
                let axes = axes_of(&scope, |variable| self.unary[variable].len());
                combine(&[given], Minimised::NONE, &axes, &mut sorted);
                self.factors.push(Table {
                    axes: &axes,
                    costs: &sorted,
                });
            }
        }
    }

    /// Adds each factor whose scope lies within another's to that one.
    pub(crate) fn build(self) -> Network {
        let given = &self.factors;
        let mut order: Vec<usize> = (0..given.len()).collect();
        order.sort_by(|&a, &b| {
            let arity = |table: usize| Reverse(given.axes[table].len());
            arity(a)
                .cmp(&arity(b))
                .then_with(|| given.get(a).scope().cmp(given.get(b).scope()))
        });
        let mut factors = Tables::default();
        factors.costs.reserve(given.entry_count());
        let mut larger = vec![Vec::new(); self.unary.len()];
        for table in order.into_iter().map(|table| given.get(table)) {
            let rarest = table
                .scope()
                .map(|variable| &larger[variable])
                .min_by_key(|l| l.len());
            let wider = rarest.into_iter().flatten().copied();
            let wider =
                wider.take_while(|&host: &usize| factors.axes[host].len() > table.axes.len());
            let covers = |&host: &usize| table.scope().all(|v| factors.get(host).stride(v) > 0);
            if let Some(host) = factors
                .len()
                .checked_sub(1)
                .into_iter()
                .chain(wider)
                .find(covers)
            {
                combine(
                    &[table],
                    Minimised::NONE,
                    &factors.axes[host],
                    &mut factors.costs[host],
                );
                continue;
            }
            let factor = factors.push(table);
            if table.axes.len() > 2 {
                table
                    .scope()
                    .for_each(|variable| larger[variable].push(factor));
            }
        }
        let incidences = factors.iter().enumerate().flat_map(|(factor, table)| {
            table
                .scope()
                .enumerate()
                .map(move |(place, v)| (v, Incidence { factor, place }))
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
