//! Eliminates the variables of low degree, and those that another variable determines.
//!
//! The buckets eliminate too, with the same kernel, but leave no network for the other activities. The
//! proof of linkage_11 takes six times as long without this, and 1.6 times without those.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap, HashMap};

use crate::base::ids::{IdVec, LocalId, LocalTableId};
use crate::base::step_budget::{StepBudget, TaskBudget};
use crate::search::TINY_LIMITS;
use crate::search::network::{
    Axis, Cost, FORBIDDEN, Labels, Lists, Minimised, Network, NetworkBuilder, Selection, Table,
    TableArena, axes_of, cheapest, combine, size_of,
};
use crate::subproblem::Work;

struct Parameters {
    /// A new table may have this many entries, or as many as those that it replaces.
    small_table: usize,
    /// No elimination reads more entries, so that the searches can start soon.
    most_reads: usize,
    /// A variable with more factors is not looked at again whenever a neighbour goes.
    most_factors: usize,
    /// A longer list of tables is not searched more than once for the same scope.
    longest_scan: usize,
    /// So many variables with the same neighbours share one table, which may then be large.
    least_twins: usize,
    /// Its entries.
    twin_table: usize,
    /// Making it may read so many entries for each unit of the effort. The reads are sequential and cheap.
    twin_reads: usize,
}

const PARAMETERS: Parameters = Parameters {
    small_table: if TINY_LIMITS { 4 } else { 32 },
    most_reads: 1 << 22,
    most_factors: 24,
    longest_scan: if TINY_LIMITS { 3 } else { 64 },
    least_twins: if TINY_LIMITS { 2 } else { 32 },
    twin_table: 1 << 21,
    twin_reads: 32,
};

/// What it takes to label the eliminated variables again.
#[derive(Default)]
pub(super) struct Eliminated {
    /// The variables that are left.
    pub(super) kept: Selection,
    /// In the order of elimination.
    variables: Vec<Minimised>,
    /// For each of them, the `tables` whose sum its label minimises.
    buckets: Lists<usize, LocalTableId>,
    tables: TableArena,
}

impl Eliminated {
    /// From a labelling of the variables that are left to one of all.
    pub(super) fn restore(&self, chosen: &Labels) -> Labels {
        let mut labels = Labels::filled(0, chosen.len() + self.variables.len());
        self.kept.widen(chosen, &mut labels);
        for (at, gone) in self.variables.iter().enumerate().rev() {
            let mut sums = vec![0; gone.labels];
            for &table in &self.buckets[at] {
                let table = self.tables.get(table);
                table.add_line(gone.variable, &labels, &mut sums);
            }
            labels[gone.variable] = cheapest(&sums);
        }
        labels
    }
}

/// A network over fewer variables with the same optimum, unless none can go or the budget is spent.
/// Large tables must be worth the `allowed` work.
pub(super) fn eliminate(
    network: &Network,
    allowed: Work,
    step_budget: &StepBudget,
    work: &mut Work,
) -> Option<(Network, Eliminated)> {
    let mut eliminator = Eliminator::new(network, step_budget.for_task());
    eliminator.substitute_determined()?;
    eliminator.eliminate_twins(allowed)?;
    eliminator.eliminate_cheapest()?;
    *work += eliminator.work;
    (!eliminator.record.variables.is_empty()).then(|| eliminator.finish())
}

/// Its steps return `None` once the budget is spent.
struct Eliminator<'a> {
    network: &'a Network,
    /// The factors, the unary costs, and all tables made since.
    tables: TableArena,
    is_alive: IdVec<LocalTableId, bool>,
    /// The tables of each variable. At least half of them are alive.
    around: IdVec<LocalId, Vec<LocalTableId>>,
    /// How many are.
    degrees: IdVec<LocalId, usize>,
    /// The tables that were looked up among variables of high degree.
    by_scope: HashMap<Vec<LocalId>, LocalTableId>,
    is_gone: IdVec<LocalId, bool>,
    record: Eliminated,
    work: Work,
    task_budget: TaskBudget<'a>,
}

impl<'a> Eliminator<'a> {
    fn new(network: &'a Network, task_budget: TaskBudget<'a>) -> Self {
        let mut tables = network.factors.clone();
        let mut around = IdVec::<LocalId, Vec<_>>::default();
        for variable in network.variables() {
            let costs = &network.unary[variable];
            let axes = [Axis {
                variable,
                labels: costs.len(),
                stride: 1,
            }];
            let unary = tables.push(Table { axes: &axes, costs });
            let factors = network.around[variable].iter().map(|at| at.factor);
            around.push(factors.chain([unary]).collect());
        }
        Self {
            network,
            is_alive: IdVec::filled(true, tables.len()),
            tables,
            degrees: around.iter().map(Vec::len).collect(),
            around,
            by_scope: HashMap::new(),
            is_gone: IdVec::filled(false, network.len()),
            record: Eliminated::default(),
            work: 2 * network.pass_work(),
            task_budget,
        }
    }

    /// The living tables of a variable.
    fn bucket(&self, variable: LocalId) -> impl Iterator<Item = LocalTableId> + Clone {
        let tables = self.around[variable].iter().copied();
        tables.filter(|&table| self.is_alive[table])
    }

    fn go_on_after(&mut self, work: Work) -> Option<()> {
        (!self.task_budget.must_stop_after(work)).then_some(())
    }

    /// Where each label of one variable allows at most one of another, the first stands in for both.
    fn substitute_determined(&mut self) -> Option<()> {
        for link in self.network.factors.ids() {
            let &[first, second] = &self.tables.axes[link] else {
                continue;
            };
            let costs = &self.tables.costs[link];
            let can_stand_in = |&[from, to]: &[Axis; 2]| {
                from.labels <= 2 * to.labels && determines(costs, from, to)
            };
            let mut directions = [[first, second], [second, first]].into_iter();
            if self.is_alive[link]
                && let Some([_, to]) = directions.find(can_stand_in)
                && self.may_substitute(to.variable, first.labels.max(second.labels))
            {
                self.substitute(to.variable, link)?;
            }
        }
        Some(())
    }

    fn may_substitute(&self, variable: LocalId, labels: usize) -> bool {
        self.bucket(variable)
            .all(|table| self.tables.costs[table].len() * labels <= PARAMETERS.most_reads)
    }

    fn substitute(&mut self, variable: LocalId, link: LocalTableId) -> Option<()> {
        let axes = self.tables.axes[link].to_vec();
        let allowed = |&cost: &Cost| if cost < FORBIDDEN { 0 } else { FORBIDDEN };
        let costs: Vec<Cost> = self.tables.costs[link].iter().map(allowed).collect();
        let allowed = self.tables.push(Table {
            axes: &axes,
            costs: &costs,
        });
        self.is_alive.push(false);
        self.note_elimination(variable, &[link]);
        for table in self.remove(variable) {
            self.add_minimum(variable, &[table, allowed])?;
        }
        Some(())
    }

    /// Eliminates large sets of variables that have the same neighbours, as in a layered network.
    fn eliminate_twins(&mut self, allowed: Work) -> Option<()> {
        let network = self.network;
        let mut sets = BTreeMap::<Vec<LocalId>, Vec<LocalId>>::new();
        for variable in network.variables() {
            self.go_on_after(400)?;
            if self.has_low_degree(variable) {
                let neighbours = self.scope_without(variable, self.bucket(variable));
                sets.entry(neighbours).or_default().push(variable);
            }
        }
        for (scope, twins) in sets {
            let size = self.table_size(&scope);
            let reads = size.saturating_mul(twins.iter().map(|&v| network.labels(v)).sum());
            if twins.len() < PARAMETERS.least_twins
                || size > PARAMETERS.twin_table
                || reads / PARAMETERS.twin_reads > allowed as usize
                || scope.iter().any(|&variable| self.is_gone[variable])
            {
                continue;
            }
            let axes = axes_of(&scope, |v| network.labels(v));
            let mut costs = vec![0; size];
            for variable in twins {
                let bucket = self.remove(variable);
                self.note_elimination(variable, &bucket);
                self.minimise(variable, &bucket, &axes, &mut costs)?;
            }
            self.add(Table {
                axes: &axes,
                costs: &costs,
            });
        }
        Some(())
    }

    /// Eliminates the variables that make small tables, the smallest first.
    fn eliminate_cheapest(&mut self) -> Option<()> {
        let entry = |this: &Self, v: LocalId| Some(Reverse((this.size_if_worthwhile(v)?, v)));
        let variables = self.network.variables();
        let mut queue: BinaryHeap<_> = variables.filter_map(|v| entry(self, v)).collect();
        while let Some(Reverse((size, variable))) = queue.pop() {
            if self.size_if_worthwhile(variable) != Some(size) {
                continue;
            }
            let bucket = self.remove(variable);
            self.note_elimination(variable, &bucket);
            let neighbours = self.add_minimum(variable, &bucket)?;
            self.work += 400 * (1 + neighbours.len() as Work);
            queue.extend(neighbours.into_iter().filter_map(|v| entry(self, v)));
        }
        Some(())
    }

    fn has_low_degree(&self, variable: LocalId) -> bool {
        !self.is_gone[variable] && self.degrees[variable] <= PARAMETERS.most_factors
    }

    /// The size of the table that eliminating a variable makes.
    fn size_if_worthwhile(&self, variable: LocalId) -> Option<usize> {
        if !self.has_low_degree(variable) {
            return None;
        }
        let bucket = self.bucket(variable);
        let size = self.table_size(&self.scope_without(variable, bucket.clone()));
        let replaced: usize = bucket.map(|table| self.tables.costs[table].len()).sum();
        let reads = size.saturating_mul(self.network.labels(variable));
        let is_affordable = reads <= PARAMETERS.most_reads.max(replaced);
        (is_affordable && size <= PARAMETERS.small_table.max(replaced)).then_some(size)
    }

    fn table_size(&self, scope: &[LocalId]) -> usize {
        let labels = scope.iter().map(|&v| self.network.labels(v));
        labels.fold(1, usize::saturating_mul)
    }

    fn scope_without(
        &self,
        variable: LocalId,
        tables: impl Iterator<Item = LocalTableId>,
    ) -> Vec<LocalId> {
        let scopes = tables.flat_map(|table| self.tables.get(table).scope());
        let mut scope: Vec<LocalId> = scopes.filter(|&v| v != variable).collect();
        scope.sort_unstable();
        scope.dedup();
        scope
    }

    /// The variable's label will minimise the sum of the `deciding` tables.
    fn note_elimination(&mut self, variable: LocalId, deciding: &[LocalTableId]) {
        let record = &mut self.record;
        record.variables.push(Minimised {
            variable,
            labels: self.network.labels(variable),
        });
        let copy = |&table: &LocalTableId| record.tables.push(self.tables.get(table));
        record.buckets.push(deciding.iter().map(copy));
    }

    /// Takes out a variable, and returns its tables.
    fn remove(&mut self, variable: LocalId) -> Vec<LocalTableId> {
        self.is_gone[variable] = true;
        let mut bucket = std::mem::take(&mut self.around[variable]);
        bucket.retain(|&table| self.is_alive[table]);
        for &table in &bucket {
            self.is_alive[table] = false;
            for other in self.tables.get(table).scope() {
                self.degrees[other] -= 1;
                // Clearing a hub's list for each of its leaves would be quadratic.
                if self.around[other].len() > 2 * self.degrees[other] {
                    count_steps(self.around[other].len());
                    self.around[other].retain(|&theirs| self.is_alive[theirs]);
                }
            }
        }
        bucket
    }

    /// Adds the least sum of some tables over a variable, and returns the scope of that.
    fn add_minimum(&mut self, variable: LocalId, inputs: &[LocalTableId]) -> Option<Vec<LocalId>> {
        let scope = self.scope_without(variable, inputs.iter().copied());
        let axes = axes_of(&scope, |v| self.network.labels(v));
        let mut costs = vec![0; size_of(&axes)];
        self.minimise(variable, inputs, &axes, &mut costs)?;
        self.add(Table {
            axes: &axes,
            costs: &costs,
        });
        Some(scope)
    }

    fn minimise(
        &mut self,
        variable: LocalId,
        inputs: &[LocalTableId],
        axes: &[Axis],
        sums: &mut [Cost],
    ) -> Option<()> {
        let inputs: Vec<Table<'_>> = inputs.iter().map(|&table| self.tables.get(table)).collect();
        let minimised = Minimised {
            variable,
            labels: self.network.labels(variable),
        };
        let work = combine(&inputs, Some(minimised), axes, sums);
        self.work += work;
        self.go_on_after(work)
    }

    /// Joins a living table of the same scope if there is one.
    fn add(&mut self, made: Table<'_>) {
        let rarest = made.scope().min_by_key(|&v| self.degrees[v]);
        let is_long = rarest.is_some_and(|v| self.degrees[v] > PARAMETERS.longest_scan);
        let key = is_long.then(|| made.scope().collect::<Vec<_>>());
        let known = key.as_ref().and_then(|key| self.by_scope.get(key)).copied();
        let has_scope = |&table: &LocalTableId| {
            count_steps(1);
            self.tables.axes[table] == *made.axes
        };
        let host = known.or_else(|| self.bucket(rarest?).find(has_scope));
        let table = match host {
            Some(host) => {
                combine(&[made], None, made.axes, &mut self.tables.costs[host]);
                host
            }
            None => self.push(made),
        };
        // A table dies only with one of its variables, so its scope is then never asked for again.
        self.by_scope.extend(key.map(|key| (key, table)));
    }

    fn push(&mut self, made: Table<'_>) -> LocalTableId {
        let table = self.tables.push(made);
        self.is_alive.push(true);
        for variable in made.scope() {
            self.around[variable].push(table);
            self.degrees[variable] += 1;
        }
        table
    }

    fn finish(mut self) -> (Network, Eliminated) {
        let network = self.network;
        let kept = network.variables().filter(|&v| !self.is_gone[v]);
        let mut builder = NetworkBuilder::default();
        let mut renamed = IdVec::filled(LocalId::default(), network.len());
        for variable in kept.clone() {
            renamed[variable] = builder.add_variable(vec![0; network.labels(variable)]);
        }
        builder.add(&[], &[network.constant]);
        for table in self.tables.ids().filter(|&table| self.is_alive[table]) {
            let table = self.tables.get(table);
            let scope: Vec<LocalId> = table.scope().map(|v| renamed[v]).collect();
            builder.add(&scope, table.costs);
        }
        self.record.kept = Selection::whole(network, kept);
        drop(self.tables);
        (builder.build(), self.record)
    }
}

/// Whether a table of two variables allows each label of one axis with at most one of the other.
fn determines(costs: &[Cost], from: Axis, to: Axis) -> bool {
    (0..from.labels).all(|a| {
        let row = (0..to.labels).map(|b| costs[a * from.stride + b * to.stride]);
        row.filter(|&cost| cost < FORBIDDEN).nth(1).is_none()
    })
}

/// For the tests of how work grows with a degree.
fn count_steps(_steps: usize) {
    #[cfg(test)]
    crate::kernels::tally::add(_steps);
}
