//! Writes the excesses of some variables and terms as a network, rounded down.

use super::Extent;
use super::excesses::Excesses;
use super::terms::DENSE_UP_TO;
use crate::base::ids::{IdVec, LocalId, TermId, VariableId};
use crate::base::step_budget::{StepBudget, TaskBudget};
use crate::model::factors::FactorView;
use crate::search::network::{Cost, FORBIDDEN, LARGEST, Labels, Network, NetworkBuilder};
use crate::subproblem::Work;

/// How a network holds excesses.
#[derive(Clone, Copy)]
pub(crate) struct FixedPoint {
    /// Larger excesses are forbidden.
    pub(crate) top: f64,
    /// The network's cost of an excess of one. A power of two.
    pub(crate) unit: f64,
}

impl FixedPoint {
    /// As fine as it can be while excesses up to `largest` fit.
    pub(crate) fn new(largest: f64) -> Self {
        let top = largest * (1.0 + 1e-6) + 1e-12;
        Self {
            top,
            unit: ((LARGEST / 2) as f64 / top).log2().floor().exp2(),
        }
    }

    #[inline(always)]
    pub(crate) fn cost(self, excess: f64) -> Cost {
        if excess <= self.top {
            (excess.max(0.0) * self.unit) as Cost
        } else {
            FORBIDDEN
        }
    }

    /// The same, but never forbidden.
    pub(crate) fn capped_cost(self, excess: f64) -> Cost {
        self.cost(excess.min(self.top))
    }
}

/// A network whose first variables are the extent's, with their live labels. A term that reaches
/// outside costs its least over the variables there. The `starts` label those first variables, and get
/// labels for the others. `None` if the budget is spent.
pub(crate) fn extract(
    costs: &impl Excesses,
    extent: &Extent,
    fixed_point: FixedPoint,
    starts: &mut [Labels],
    step_budget: &StepBudget,
) -> Option<Network> {
    let mut writer = Writer {
        costs,
        extent,
        fixed_point,
        builder: NetworkBuilder::default(),
        label_counts: IdVec::default(),
        starts,
        task_budget: step_budget.for_task(),
    };
    for &variable in &extent.variables {
        let live = costs.live(variable);
        let cost = |&label: &u32| fixed_point.cost(costs.unary_excess(variable, label));
        writer.builder.add_variable(live.iter().map(cost));
        writer.label_counts.push(live.len());
    }
    for &term in &extent.terms {
        match costs.terms().sparse(term) {
            Some(factor) => writer.add_sparse(term, factor)?,
            None => writer.add_dense(term)?,
        }
    }
    Some(writer.builder.build())
}

/// Its steps return `None` once the budget is spent.
struct Writer<'a, E> {
    costs: &'a E,
    extent: &'a Extent,
    fixed_point: FixedPoint,
    builder: NetworkBuilder,
    /// Of the extent's variables.
    label_counts: IdVec<LocalId, usize>,
    starts: &'a mut [Labels],
    task_budget: TaskBudget<'a>,
}

/// A tuple of a sparse factor, as places among the live labels of its variables inside.
struct Listed {
    labels: Vec<u32>,
    cost: Cost,
}

impl<E: Excesses> Writer<'_, E> {
    fn add_dense(&mut self, term: TermId) -> Option<()> {
        // A variable outside has a stride of zero, so its labels meet in one entry.
        let scope = self.costs.terms().scope(term);
        let inside: Vec<Option<LocalId>> = scope.map(|v| self.extent.find(v)).collect();
        let mut strides = vec![0; inside.len()];
        let mut size = 1;
        for (stride, variable) in strides.iter_mut().zip(&inside).rev() {
            if let Some(variable) = *variable {
                *stride = size;
                size *= self.label_counts[variable];
            }
        }

        let mut table = vec![FORBIDDEN; size];
        let fixed_point = self.fixed_point;
        let floor = self.costs.floor(term);
        let write = |tuple: &[u32], cost: f64| {
            let steps = tuple.iter().zip(&strides);
            let entry: usize = steps.map(|(&at, stride)| at as usize * stride).sum();
            table[entry] = table[entry].min(fixed_point.cost(cost - floor));
        };
        self.costs
            .for_each_reduced(term, &mut self.task_budget, write)?;
        let scope: Vec<LocalId> = inside.into_iter().flatten().collect();
        self.builder.add(&scope, &table);
        Some(())
    }

    /// Uses extra variables, so that the tables stay as small as the list of tuples. The factor is
    /// left out if it has a variable outside that is not held.
    fn add_sparse(&mut self, term: TermId, factor: FactorView<'_>) -> Option<()> {
        let mut scope = Vec::new();
        for &variable in factor.scope {
            match self.extent.find(variable) {
                Some(own) => scope.push(own),
                None if self.costs.live(variable).len() == 1 => {}
                None => return Some(()),
            }
        }
        let counts = scope.iter().map(|&v| self.label_counts[v]);
        if scope.len() == 1 || counts.fold(1, usize::saturating_mul) <= DENSE_UP_TO {
            return self.add_dense(term);
        }

        let floor = self.costs.floor(term);
        let ceiling = self.costs.ceiling();
        let fixed_point = self.fixed_point;
        let convert = |cost: f64| fixed_point.cost(cost.min(ceiling) - floor);
        let default = convert(factor.table.default().expect("a list has a default"));
        let mut listed = Vec::new();
        factor.table.for_each_stored(|tuple, cost| {
            if let Some(labels) = self.places_inside(factor.scope, tuple) {
                let cost = convert(cost);
                listed.push(Listed { labels, cost });
            }
        });
        for costlier in listed.iter().filter(|tuple| tuple.cost > default) {
            let extra = match costlier.cost {
                FORBIDDEN => FORBIDDEN,
                cost => cost - default,
            };
            self.add_penalty(&scope, &costlier.labels, extra)?;
        }
        listed.retain(|tuple| tuple.cost < default);
        self.add_choice(&scope, &listed, default)
    }

    /// `None` if the tuple has a label that is not live.
    fn places_inside(&self, scope: &[VariableId], tuple: &[u32]) -> Option<Vec<u32>> {
        let mut places = Vec::new();
        for (&variable, label) in scope.iter().zip(tuple) {
            let place = self.costs.live(variable).binary_search(label).ok()?;
            if self.extent.find(variable).is_some() {
                places.push(place as u32);
            }
        }
        Some(places)
    }

    /// `start` gives its label in a labelling of the earlier variables.
    fn add_extra_variable(
        &mut self,
        costs: impl IntoIterator<Item = Cost>,
        start: impl Fn(&Labels) -> usize,
    ) -> LocalId {
        for labels in self.starts.iter_mut() {
            let label = start(labels) as u32;
            labels.push(label);
        }
        self.builder.add_variable(costs)
    }

    fn add_table(&mut self, scope: &[LocalId], costs: &[Cost]) -> Option<()> {
        self.builder.add(scope, costs);
        let work = 100 + 3 * costs.len() as Work;
        (!self.task_budget.must_stop_after(work)).then_some(())
    }

    /// One variable picks a tuple, which the scope must then take, or pays the default.
    fn add_choice(&mut self, scope: &[LocalId], cheaper: &[Listed], default: Cost) -> Option<()> {
        let start = |labels: &Labels| {
            let own = scope.iter().map(|&v| &labels[v]);
            let is_taken = |tuple: &Listed| own.clone().eq(&tuple.labels);
            cheaper.iter().position(is_taken).unwrap_or(cheaper.len())
        };
        let costs = cheaper.iter().map(|tuple| tuple.cost).chain([default]);
        let choice = self.add_extra_variable(costs, start);
        let columns = cheaper.len() + 1;
        for (place, &variable) in scope.iter().enumerate() {
            let mut table = vec![FORBIDDEN; self.label_counts[variable] * columns];
            for (column, tuple) in cheaper.iter().enumerate() {
                table[tuple.labels[place] as usize * columns + column] = 0;
            }
            for row in table.chunks_exact_mut(columns) {
                row[cheaper.len()] = 0;
            }
            self.add_table(&[variable, choice], &table)?;
        }
        Some(())
    }

    /// A chain of flags, each forced to 1 if the scope matches the tuple so far. The last one pays.
    fn add_penalty(&mut self, scope: &[LocalId], tuple: &[u32], cost: Cost) -> Option<()> {
        let mut before = self.add_extra_variable([FORBIDDEN, 0], |_| 1);
        for (&variable, &wanted) in scope.iter().zip(tuple) {
            let matches = |labels: &Labels| labels[before] == 1 && labels[variable] == wanted;
            let after = self.add_extra_variable([0, 0], |labels| matches(labels).into());
            let mut table = vec![0; 4 * self.label_counts[variable]];
            table[4 * wanted as usize + 2] = FORBIDDEN;
            self.add_table(&[variable, before, after], &table)?;
            before = after;
        }
        self.add_table(&[before], &[0, cost])
    }
}
