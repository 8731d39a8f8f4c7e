//! Eliminates the variables of low degree, and those that another variable determines.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};

use crate::search::TINY_LIMITS;
use crate::search::effort::Effort;
use crate::search::network::{
    Axis, Cost, FORBIDDEN, Lists, Minimised, Network, NetworkBuilder, Selection, Table, Tables,
    axes_of, cheapest, combine, size_of,
};
use crate::subproblem::Work;

struct Tuning {
    /// A new table may have this many entries, or as many as those that it replaces.
    small_table: usize,
    /// No elimination reads more entries, so that the searches can start soon.
    most_reads: usize,
    /// A variable with more factors is not looked at again whenever a neighbour goes.
    most_factors: usize,
    /// So many variables with the same neighbours share one table, which may then be large.
    least_twins: usize,
    /// Its entries.
    twin_table: usize,
    /// Making it may read so many entries for each unit of the effort. The reads are sequential and cheap.
    twin_reads: usize,
}

const TUNING: Tuning = Tuning {
    small_table: if TINY_LIMITS { 4 } else { 32 },
    most_reads: 1 << 22,
    most_factors: 24,
    least_twins: if TINY_LIMITS { 2 } else { 32 },
    twin_table: 1 << 21,
    twin_reads: 32,
};

/// What it takes to label the eliminated variables again.
pub(super) struct Eliminated {
    /// The variables that are left.
    pub(super) kept: Selection,
    /// In the order of elimination.
    variables: Vec<Minimised>,
    /// For each of them, the `tables` whose sum its label minimises.
    buckets: Lists<usize>,
    tables: Tables,
}

impl Eliminated {
    /// From a labelling of the variables that are left to one of all.
    pub(super) fn restore(&self, chosen: &[u32]) -> Vec<u32> {
        let mut labels = vec![0; chosen.len() + self.variables.len()];
        self.kept.widen(chosen, &mut labels);
        for (at, gone) in self.variables.iter().enumerate().rev() {
            let mut sums = vec![0; gone.labels];
            for &table in &self.buckets[at] {
                self.tables
                    .get(table)
                    .add_line(gone.variable, &labels, &mut sums);
            }
            labels[gone.variable] = cheapest(&sums);
        }
        labels
    }
}

/// A network over fewer variables with the same optimum, unless none can go.
pub(super) fn eliminate(
    network: &Network,
    effort: Effort<'_>,
    work: &mut Work,
) -> Option<(Network, Eliminated)> {
    let mut eliminator = Eliminator::new(network);
    eliminator.substitute_determined();
    eliminator.eliminate_twins(effort);
    eliminator.eliminate_cheapest();
    *work += eliminator.work;
    (!eliminator.record.variables.is_empty()).then(|| eliminator.finish())
}

struct Eliminator<'a> {
    network: &'a Network,
    /// The factors, the unary costs, and all tables made since.
    tables: Tables,
    alive: Vec<bool>,
    /// The living tables of each variable.
    around: Vec<Vec<usize>>,
    gone: Vec<bool>,
    record: Eliminated,
    work: Work,
}

impl<'a> Eliminator<'a> {
    fn new(network: &'a Network) -> Self {
        let mut tables = network.factors.clone();
        let mut around = Vec::with_capacity(network.len());
        for (variable, costs) in network.unary.iter().enumerate() {
            let axes = [Axis {
                variable,
                labels: costs.len(),
                stride: 1,
            }];
            let factors = network.around[variable].iter().map(|at| at.factor);
            around.push(
                factors
                    .chain([tables.push(Table { axes: &axes, costs })])
                    .collect(),
            );
        }
        let record = Eliminated {
            kept: Selection::default(),
            variables: Vec::new(),
            buckets: Lists::default(),
            tables: Tables::default(),
        };
        let (alive, gone) = (vec![true; tables.len()], vec![false; network.len()]);
        Self {
            network,
            tables,
            alive,
            around,
            gone,
            record,
            work: 2 * network.pass_work(),
        }
    }

    /// Where each label of one variable allows at most one of another, the first stands in for both.
    fn substitute_determined(&mut self) {
        for link in 0..self.network.factors.len() {
            let &[first, second] = &self.tables.axes[link] else {
                continue;
            };
            let costs = &self.tables.costs[link];
            let determines = |&[from, to]: &[Axis; 2]| {
                (0..from.labels).all(|a| {
                    let row = (0..to.labels).map(|b| costs[a * from.stride + b * to.stride]);
                    row.filter(|&cost| cost < FORBIDDEN).nth(1).is_none()
                })
            };
            let stays_small = |[from, to]: &[Axis; 2]| from.labels <= 2 * to.labels;
            let mut directions = [[first, second], [second, first]].into_iter();
            if self.alive[link]
                && let Some([_, to]) = directions.find(|d| stays_small(d) && determines(d))
                && self.may_substitute(to, first.labels.max(second.labels))
            {
                self.substitute(to.variable, link);
            }
        }
    }

    fn may_substitute(&self, to: Axis, labels: usize) -> bool {
        let reads = |&table: &usize| self.tables.costs[table].len() * labels;
        self.around[to.variable]
            .iter()
            .all(|table| reads(table) <= TUNING.most_reads)
    }

    fn substitute(&mut self, variable: usize, link: usize) {
        let axes = self.tables.axes[link].to_vec();
        let allowed = |&cost: &Cost| if cost < FORBIDDEN { 0 } else { FORBIDDEN };
        let costs: Vec<Cost> = self.tables.costs[link].iter().map(allowed).collect();
        let allowed = self.tables.push(Table {
            axes: &axes,
            costs: &costs,
        });
        self.alive.push(false);
        for table in self.remove(variable, &[link]) {
            self.add_minimum(variable, &[table, allowed]);
        }
    }

    /// Eliminates large sets of variables that have the same neighbours, as in a layered network.
    fn eliminate_twins(&mut self, effort: Effort<'_>) {
        let mut sets = BTreeMap::<Vec<usize>, Vec<usize>>::new();
        for (variable, bucket) in self.around.iter().enumerate() {
            if !self.gone[variable] && bucket.len() <= TUNING.most_factors {
                sets.entry(self.scope_without(variable, bucket))
                    .or_default()
                    .push(variable);
            }
        }
        for (scope, twins) in sets {
            let labels = |&variable: &usize| self.network.labels(variable);
            let size = scope.iter().map(labels).fold(1, usize::saturating_mul);
            let reads = size.saturating_mul(twins.iter().map(labels).sum());
            if twins.len() < TUNING.least_twins
                || size > TUNING.twin_table
                || reads / TUNING.twin_reads > effort.work as usize
                || scope.iter().any(|&variable| self.gone[variable])
            {
                continue;
            }
            let axes = axes_of(&scope, |v| self.network.labels(v));
            let mut costs = vec![0; size];
            for &variable in twins.iter().take_while(|_| !effort.is_late()) {
                let bucket = self.around[variable].clone();
                self.remove(variable, &bucket);
                self.minimise(variable, &bucket, &axes, &mut costs);
            }
            self.add(Table {
                axes: &axes,
                costs: &costs,
            });
        }
    }

    fn eliminate_cheapest(&mut self) {
        let entry = |this: &Self, variable| Some(Reverse((this.price(variable)?, variable)));
        let mut queue: BinaryHeap<_> = (0..self.gone.len())
            .filter_map(|v| entry(self, v))
            .collect();
        while let Some(Reverse((price, variable))) = queue.pop() {
            if self.price(variable) != Some(price) {
                continue;
            }
            let bucket = self.around[variable].clone();
            self.remove(variable, &bucket);
            let neighbours = self.add_minimum(variable, &bucket);
            self.work += 400 * (1 + neighbours.len() as Work);
            queue.extend(neighbours.into_iter().filter_map(|v| entry(self, v)));
        }
    }

    /// The size of the table that eliminating a variable makes, if that is worthwhile.
    fn price(&self, variable: usize) -> Option<usize> {
        let bucket = &self.around[variable];
        if self.gone[variable] || bucket.len() > TUNING.most_factors {
            return None;
        }
        let labels = self
            .scope_without(variable, bucket)
            .into_iter()
            .map(|v| self.network.labels(v));
        let size = labels.fold(1, usize::saturating_mul);
        let replaced: usize = bucket
            .iter()
            .map(|&table| self.tables.costs[table].len())
            .sum();
        let reads = size.saturating_mul(self.network.labels(variable));
        let affordable = reads <= TUNING.most_reads.max(replaced);
        (affordable && size <= TUNING.small_table.max(replaced)).then_some(size)
    }

    fn scope_without(&self, variable: usize, tables: &[usize]) -> Vec<usize> {
        let scopes = tables
            .iter()
            .flat_map(|&table| self.tables.get(table).scope());
        let mut scope: Vec<usize> = scopes.filter(|&v| v != variable).collect();
        scope.sort_unstable();
        scope.dedup();
        scope
    }

    /// Takes out a variable and returns its tables. Its label will minimise the `deciding` ones.
    fn remove(&mut self, variable: usize, deciding: &[usize]) -> Vec<usize> {
        let Eliminated {
            variables,
            buckets,
            tables,
            ..
        } = &mut self.record;
        variables.push(Minimised {
            variable,
            labels: self.network.labels(variable),
        });
        buckets.push(
            deciding
                .iter()
                .map(|&table| tables.push(self.tables.get(table))),
        );
        self.gone[variable] = true;
        let bucket = std::mem::take(&mut self.around[variable]);
        for &table in &bucket {
            self.alive[table] = false;
            for other in self.tables.get(table).scope() {
                self.around[other].retain(|&theirs| theirs != table);
            }
        }
        bucket
    }

    /// Adds the least sum of some tables over a variable, and returns the scope of that.
    fn add_minimum(&mut self, variable: usize, inputs: &[usize]) -> Vec<usize> {
        let scope = self.scope_without(variable, inputs);
        let axes = axes_of(&scope, |v| self.network.labels(v));
        let mut costs = vec![0; size_of(&axes)];
        self.minimise(variable, inputs, &axes, &mut costs);
        self.add(Table {
            axes: &axes,
            costs: &costs,
        });
        scope
    }

    fn minimise(&mut self, variable: usize, inputs: &[usize], axes: &[Axis], sums: &mut [Cost]) {
        let inputs: Vec<Table<'_>> = inputs.iter().map(|&table| self.tables.get(table)).collect();
        let minimised = Minimised {
            variable,
            labels: self.network.labels(variable),
        };
        self.work += combine(&inputs, minimised, axes, sums);
    }

    /// Joins a living table of the same scope if there is one.
    fn add(&mut self, made: Table<'_>) {
        let candidates = made
            .scope()
            .map(|v| &self.around[v])
            .min_by_key(|tables| tables.len());
        let same = |&&table: &&usize| self.tables.axes[table] == *made.axes;
        if let Some(&host) = candidates.into_iter().flatten().find(same) {
            combine(
                &[made],
                Minimised::NONE,
                made.axes,
                &mut self.tables.costs[host],
            );
        } else {
            let table = self.tables.push(made);
            self.alive.push(true);
            made.scope().for_each(|v| self.around[v].push(table));
        }
    }

    fn finish(mut self) -> (Network, Eliminated) {
        let kept: Vec<usize> = (0..self.gone.len()).filter(|&v| !self.gone[v]).collect();
        let mut builder = NetworkBuilder::default();
        let mut renamed = vec![0; self.gone.len()];
        for &variable in &kept {
            renamed[variable] = builder.add_variable(vec![0; self.network.labels(variable)]);
        }
        builder.add(&[], &[self.network.constant]);
        for (table, _) in self
            .tables
            .iter()
            .zip(&self.alive)
            .filter(|(_, alive)| **alive)
        {
            builder.add(
                &table.scope().map(|v| renamed[v]).collect::<Vec<_>>(),
                table.costs,
            );
        }
        self.record.kept = Selection::whole(self.network, kept);
        (builder.build(), self.record)
    }
}
