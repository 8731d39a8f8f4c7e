//! The cost of the LP's feasible point with given node marginals (Savchynskyy and Schmidt).

use std::ops::Range;

use crate::kernels::{Backend, Table, Transport, dispatch};

use super::coupling::Coupling;
use super::large_plans;
use crate::base::budget::Budget;
use crate::base::ids::VariableId;
use crate::base::parallel;
use crate::base::step_budget::StepBudget;
use crate::engine::Marginals;
use crate::model::factors::FactorView;
use crate::model::{Adjacency, Model};
use crate::subproblem::Work;

/// Fractional variables in one task.
const CHUNK: usize = 256;

/// A formula's table between two supports is written out up to this size.
const LARGEST_FORMULA_TABLE: usize = 1 << 12;

/// The work of a factor apart from the simplex method.
const FACTOR_WORK: Work = 200;

/// The place of a variable that has all its mass on one label.
const INTEGRAL: u32 = 0;

/// Every term takes its optimal transport plan, or a feasible one if its supports are large. `None`
/// if forbidden tuples leave one without any, or the budget of some rank cuts it short.
pub(crate) fn lp_cost(
    model: &Model,
    adjacency: &Adjacency,
    marginals: &Marginals,
    budget: &Budget,
) -> Option<f64> {
    let mut place = vec![INTEGRAL; model.variable_count()];
    (1..)
        .zip(&marginals.fractional)
        .for_each(|(at, v)| place[v.index()] = at);
    let settled = model.energy_among(&marginals.labels, |v| place[v.index()] == INTEGRAL);
    let first_fractional = model.factors().map(|factor| {
        let mut scope = factor.scope.iter().copied();
        scope.find(|v| place[v.index()] != INTEGRAL)
    });
    let point = Point {
        model,
        adjacency,
        marginals,
        first_fractional: first_fractional.collect(),
        place,
        step_budget: StepBudget::new(budget),
    };
    let count = marginals.fractional.len();
    let fractional = parallel::reduce(0..count, CHUNK, &|range| point.cost(range), &|a, b| a + b);
    Some(model.peers().sum(settled + fractional)).filter(|cost| cost.is_finite())
}

struct Point<'a> {
    model: &'a Model,
    adjacency: &'a Adjacency,
    marginals: &'a Marginals,
    /// For each variable, one more than its index among the fractional ones.
    place: Vec<u32>,
    /// For each factor, the variable at which it is counted.
    first_fractional: Vec<Option<VariableId>>,
    step_budget: StepBudget,
}

#[derive(Default)]
struct Workspace {
    transport: Transport,
    costs: Vec<f64>,
    supply: Vec<f64>,
    demand: Vec<f64>,
    coupling: Coupling,
    /// The supports that a factor's variables have if they are integral.
    certain: Vec<[(u32, f64); 1]>,
}

impl Point<'_> {
    /// The cost of some fractional variables, with the terms that are counted at them.
    fn cost(&self, range: Range<usize>) -> f64 {
        let mut space = Workspace::default();
        let mut task_budget = self.step_budget.for_task();
        let mut sum = 0.0;
        for at in range {
            if self.step_budget.is_cut_short() {
                return f64::INFINITY;
            }
            let v = self.marginals.fractional[at];
            let own = self.marginals.support(at);
            let unary = self.model.unary(v);
            sum += own
                .iter()
                .map(|&(label, mass)| mass * unary[label as usize])
                .sum::<f64>();
            for (neighbour, edge) in self.adjacency.around(v) {
                let theirs = match self.place[neighbour.index()] {
                    INTEGRAL => &[(self.marginals.labels[neighbour.index()], 1.0)],
                    _ if neighbour < v => continue,
                    at => self.marginals.support(at as usize - 1),
                };
                let table = self.model.table(edge, v, neighbour);
                sum += space
                    .edge_cost(&table, own, theirs)
                    .unwrap_or(f64::INFINITY);
                let pairs = own.len() * theirs.len();
                if task_budget.must_stop_after(30 + (pairs * own.len().min(theirs.len())) as Work) {
                    return f64::INFINITY;
                }
            }
            for &factor in self.model.factors_at(v) {
                if self.first_fractional[factor.index()] == Some(v) {
                    let cost = self.factor_cost(&self.model.factor(factor), &mut space);
                    sum += cost.unwrap_or(f64::INFINITY);
                    if task_budget.must_stop_after(FACTOR_WORK + space.coupling.take_work()) {
                        return f64::INFINITY;
                    }
                }
            }
            if sum == f64::INFINITY {
                break;
            }
        }
        sum
    }

    fn factor_cost(&self, factor: &FactorView<'_>, space: &mut Workspace) -> Option<f64> {
        let labels = factor
            .scope
            .iter()
            .map(|v| self.marginals.labels[v.index()]);
        space.certain.clear();
        space.certain.extend(labels.map(|label| [(label, 1.0)]));
        let supports = factor.scope.iter().zip(&space.certain);
        let supports: Vec<_> = supports
            .map(|(v, certain)| match self.place[v.index()] {
                INTEGRAL => &certain[..],
                at => self.marginals.support(at as usize - 1),
            })
            .collect();
        if factor.table.default().is_some() && !Coupling::can_optimise(&supports) {
            return large_plans::of_list(&factor.table, &supports);
        }
        space
            .coupling
            .solve(&supports, |tuple| factor.table.cost(|at| tuple[at]))
    }
}

impl Workspace {
    fn edge_cost(
        &mut self,
        table: &Table<'_>,
        own: &[(u32, f64)],
        theirs: &[(u32, f64)],
    ) -> Option<f64> {
        if own.len() * theirs.len() > LARGEST_FORMULA_TABLE && table.is_formula() {
            return large_plans::of_formula(table, own, theirs);
        }
        self.costs.clear();
        for &(a, _) in own {
            self.costs.extend(
                theirs
                    .iter()
                    .map(|&(b, _)| table.cost(a as usize, b as usize)),
            );
        }
        for (masses, support) in [(&mut self.supply, own), (&mut self.demand, theirs)] {
            masses.clear();
            masses.extend(support.iter().map(|&(_, mass)| mass));
        }
        let Self {
            transport,
            costs,
            supply,
            demand,
            ..
        } = self;
        dispatch!(Backend::best(), |simd| transport
            .solve(simd, costs, supply, demand))
    }
}
