//! A model as a lower bound plus excesses, none of them negative, by way of the LP's multipliers.

use std::ops::Range;

use rayon::prelude::*;

use super::formula;
use crate::base::erased::Erase;
use crate::base::ids::{IdVec, TermId, VariableId};
use crate::base::step_budget::{StepBudget, TaskBudget};
use crate::kernels::least;
use crate::model::{Adjacency, Model};
use crate::relaxation::Multipliers;
use crate::search::extent::{Excesses, RoundedSum, TermList};
use crate::search::network::Lists;
use crate::subproblem::Work;

/// Variables in one task.
const CHUNK: usize = 1024;

pub(super) struct Residual<'a> {
    pub(super) model: &'a Model,
    pub(super) terms: TermList<'a>,
    adjacency: Adjacency,
    multipliers: Option<Multipliers>,
    /// Where each term's [`Excesses::moved`] lies in those.
    moved: IdVec<TermId, Range<usize>>,
    /// Each variable's labels of finite cost. If it has none, it keeps its first.
    live: Lists<VariableId, u32>,
    /// The least reduced cost of each variable, and of each term.
    unary_floors: Vec<f64>,
    floors: Vec<f64>,
    /// The model's constant and all floors.
    pub(super) lower: f64,
}

impl Excesses for Residual<'_> {
    #[inline(always)]
    fn terms(&self) -> TermList<'_> {
        self.terms
    }

    #[inline(always)]
    fn live(&self, variable: VariableId) -> &[u32] {
        &self.live[variable]
    }

    fn unary_excess(&self, variable: VariableId, label: u32) -> f64 {
        match self.live(variable).binary_search(&label) {
            Ok(_) => self.reduced_unary(variable, label) - self.unary_floors[variable.index()],
            Err(_) => f64::INFINITY,
        }
    }

    #[inline(always)]
    fn moved(&self, term: TermId) -> &[f64] {
        &self.values()[self.moved[term].clone()]
    }

    #[inline(always)]
    fn floor(&self, term: TermId) -> f64 {
        self.floors[term.index()]
    }

    #[inline(always)]
    fn ceiling(&self) -> f64 {
        f64::INFINITY
    }
}

impl<'a> Residual<'a> {
    /// What it takes, with the multipliers if it has any.
    pub(super) fn bytes(model: &Model, has_multipliers: bool) -> usize {
        /// Their floors, ranges and adjacency, and their marks in the core.
        const TERM: usize = 44;
        const VARIABLE: usize = 48;
        let terms = TermList::new(model);
        let widths = terms.ids().map(|term| width(terms, term));
        let multipliers = if has_multipliers { widths.sum() } else { 0 };
        size_of::<f64>() * multipliers
            + size_of::<u32>() * model.unaries().len()
            + TERM * terms.len()
            + VARIABLE * model.variable_count()
    }

    /// With the work that it took. `None` if the budget is spent.
    pub(super) fn new(
        model: &'a Model,
        multipliers: Option<Multipliers>,
        step_budget: &StepBudget,
    ) -> Option<(Self, Work)> {
        let terms = TermList::new(model);
        let mut moved = IdVec::default();
        let mut end = 0;
        for term in terms.ids() {
            let start = end;
            end += width(terms, term);
            let has_moved = multipliers.is_some() && terms.sparse(term).is_none();
            moved.push(if has_moved { start..end } else { 0..0 });
        }
        let mut live = Lists::default();
        live.reserve(model.unaries().len());
        for variable in model.variables() {
            let costs = model.unary(variable);
            let mut finite = (0..costs.len() as u32).filter(|&l| costs[l as usize].is_finite());
            live.push([finite.next().unwrap_or(0)].into_iter().chain(finite));
        }
        let mut residual = Self {
            model,
            terms,
            adjacency: Adjacency::new(model.topology(), model.variable_count()),
            multipliers,
            moved,
            live,
            unary_floors: Vec::new(),
            floors: Vec::new(),
            lower: f64::NEG_INFINITY,
        };
        let work = residual.measure(step_budget)?;
        Some((residual, work))
    }

    pub(super) fn variable_count(&self) -> usize {
        self.live.len()
    }

    #[inline(always)]
    pub(super) fn around(&self, variable: VariableId) -> impl Iterator<Item = TermId> + Clone {
        self.terms.around(&self.adjacency, variable)
    }

    #[inline(always)]
    fn values(&self) -> &[f64] {
        self.multipliers.as_ref().map_or(&[], |own| own.values())
    }

    fn reduced_unary(&self, variable: VariableId, label: u32) -> f64 {
        let mut sum = RoundedSum::of(self.model.unary(variable)[label as usize]);
        for term in self.around(variable) {
            let moved = self.moved(term);
            if !moved.is_empty() {
                let before = self.terms.scope(term).take_while(|&v| v != variable);
                let offset: usize = before.map(|v| self.terms.labels(v)).sum();
                sum = sum.plus(moved[offset + label as usize]);
            }
        }
        sum.floor()
    }

    /// The size of the largest floor, multiplier or unary cost.
    pub(super) fn largest_size(&self) -> f64 {
        let all = [self.values(), &self.floors, self.model.unaries()];
        let finite = all.into_iter().flatten().filter(|size| size.is_finite());
        finite.fold(0.0, |most, size| size.abs().max(most))
    }

    /// Finds the floors and the bound. Returns the work, or `None` if the budget is spent.
    fn measure(&mut self, step_budget: &StepBudget) -> Option<Work> {
        let variables = (0..self.variable_count()).into_par_iter();
        let unary_floors = variables.with_min_len(CHUNK).map_init(
            || step_budget.for_task(),
            |task_budget, v| self.find_unary_floor(VariableId::new(v), task_budget),
        );
        self.unary_floors = unary_floors.erased().collect::<Option<_>>()?;

        let floors = (0..self.terms.len()).into_par_iter().map_init(
            || (step_budget.for_task(), formula::Buffers::default()),
            |(task_budget, buffers), term| self.find_floor(TermId::new(term), buffers, task_budget),
        );
        self.floors = floors.erased().collect::<Option<_>>()?;

        let floors = self.unary_floors.iter().chain(&self.floors).copied();
        self.lower = compensated_sum(floors.chain([self.model.constant()]));
        Some(self.terms.ids().map(|term| self.floor_work(term)).sum())
    }

    fn find_unary_floor(
        &self,
        variable: VariableId,
        task_budget: &mut TaskBudget<'_>,
    ) -> Option<f64> {
        let live = self.live(variable);
        let work = 10 * live.len() * (1 + self.around(variable).count());
        let costs = live.iter().map(|&l| self.reduced_unary(variable, l));
        (!task_budget.must_stop_after(work as Work)).then(|| least(costs))
    }

    fn find_floor(
        &self,
        term: TermId,
        buffers: &mut formula::Buffers,
        task_budget: &mut TaskBudget<'_>,
    ) -> Option<f64> {
        if let Some(factor) = self.terms.sparse(term) {
            return Some(least(factor.table.values()));
        }
        if let Some(work) = self.formula_work(term) {
            let (ends, table) = self.terms.edge(term);
            let live = ends.map(|end| self.live(end));
            let floor = formula::floor(&table, live, self.moved(term), buffers);
            return (!task_budget.must_stop_after(work)).then_some(floor);
        }
        let mut floor = f64::INFINITY;
        self.for_each_reduced(term, task_budget, |_, cost| floor = floor.min(cost))?;
        Some(floor)
    }

    fn floor_work(&self, term: TermId) -> Work {
        let by_entries = || 3 * self.entries(term) as Work;
        self.formula_work(term).unwrap_or_else(by_entries)
    }

    /// The work of [`formula::floor`] for a term, if that is the faster way.
    fn formula_work(&self, term: TermId) -> Option<Work> {
        if self.terms.factor(term).is_some() {
            return None;
        }
        let ([u, v], table) = self.terms.edge(term);
        formula::work(&table, self.live(u).len() * self.live(v).len())
    }
}

/// The labels of all of a term's variables.
fn width(terms: TermList<'_>, term: TermId) -> usize {
    terms.scope(term).map(|v| terms.labels(v)).sum()
}

/// Neumaier's sum, which stays accurate where huge terms cancel. None is negative infinity.
fn compensated_sum(terms: impl Iterator<Item = f64>) -> f64 {
    let mut sum = 0.0_f64;
    let mut lost = 0.0;
    for term in terms {
        let next = sum + term;
        lost += if sum.abs() >= term.abs() {
            (sum - next) + term
        } else {
            (term - next) + sum
        };
        sum = next;
    }
    if sum.is_finite() { sum + lost } else { sum }
}
