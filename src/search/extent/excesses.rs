//! A model's costs as *excesses*: what each term costs above its least, among some *live* labels.

use super::terms::TermList;
use crate::base::ids::{TermId, VariableId};
use crate::base::step_budget::TaskBudget;
use crate::model::factors::{FactorView, next_tuple};
use crate::subproblem::Work;

/// What a network is cut out of. A variable outside an extent takes, in each term, the best of its
/// live labels. So it is held if it has only one.
pub(crate) trait Excesses: Sync {
    fn terms(&self) -> TermList<'_>;

    /// Ascending, and at least one.
    fn live(&self, variable: VariableId) -> &[u32];

    /// Infinite for a label that is not live.
    fn unary_excess(&self, variable: VariableId, label: u32) -> f64;

    /// What a term has moved to each label of each of its variables. Empty if it has moved nothing,
    /// as a sparse factor never has. What it has left is its *reduced* cost.
    fn moved(&self, term: TermId) -> &[f64];

    /// No reduced cost of live labels is less.
    fn floor(&self, term: TermId) -> f64;

    /// No cost of a term counts for more.
    fn ceiling(&self) -> f64;

    /// About the entries of a term among the live labels.
    fn entries(&self, term: TermId) -> usize {
        self.terms().entries(term, |v| self.live(v).len())
    }

    /// In a labelling of live labels.
    fn term_excess(&self, term: TermId, label: impl Fn(VariableId) -> u32) -> f64 {
        let terms = self.terms();
        let cost = terms.cost(term, &label).min(self.ceiling());
        let labels = terms.scope(term).map(|v| (label(v), terms.labels(v)));
        (reduced(cost, self.moved(term), labels) - self.floor(term)).max(0.0)
    }

    /// Visits the reduced cost of each tuple of live labels, in lexicographic order. A tuple holds
    /// places in the lists of live labels. `None` if the budget cut that short.
    #[inline(always)]
    fn for_each_reduced(
        &self,
        term: TermId,
        task_budget: &mut TaskBudget<'_>,
        mut visit: impl FnMut(&[u32], f64),
    ) -> Option<()> {
        let terms = self.terms();
        let moved = self.moved(term);
        let ceiling = self.ceiling();
        if let Some(factor) = terms.factor(term) {
            let live: Vec<&[u32]> = factor.scope.iter().map(|&v| self.live(v)).collect();
            return for_each_in_factor(factor, &live, moved, ceiling, task_budget, visit);
        }
        let ([u, v], table) = terms.edge(term);
        let (to_u, to_v) = moved.split_at_checked(table.inputs).unwrap_or_default();
        let taken = |moved: &[f64], label: u32| moved.get(label as usize).map_or(0.0, |own| -own);
        let columns = self.live(v);
        for (row, &a) in (0..).zip(self.live(u)) {
            if task_budget.must_stop_after(5 + 3 * columns.len() as Work) {
                return None;
            }
            for (column, &b) in (0..).zip(columns) {
                let cost = table.cost(a as usize, b as usize).min(ceiling);
                let cost = RoundedSum::of(cost)
                    .plus(taken(to_u, a))
                    .plus(taken(to_v, b));
                visit(&[row, column], cost.floor());
            }
        }
        Some(())
    }
}

#[inline(always)]
fn for_each_in_factor(
    factor: FactorView<'_>,
    live: &[&[u32]],
    moved: &[f64],
    ceiling: f64,
    task_budget: &mut TaskBudget<'_>,
    mut visit: impl FnMut(&[u32], f64),
) -> Option<()> {
    let shape: Vec<u32> = live.iter().map(|labels| labels.len() as u32).collect();
    let mut tuple = vec![0; shape.len()];
    while !task_budget.must_stop_after(5 * shape.len() as Work) {
        let label = |place: usize| live[place][tuple[place] as usize];
        let cost = factor.table.cost(label).min(ceiling);
        let counts = factor.table.shape.iter().enumerate();
        let labels = counts.map(|(place, &count)| (label(place), count as usize));
        visit(&tuple, reduced(cost, moved, labels));
        if !next_tuple(&mut tuple, &shape) {
            return Some(());
        }
    }
    None
}

/// A cost less what was `moved` to its `labels`, each of which comes with its variable's label count.
#[inline(always)]
fn reduced(cost: f64, mut moved: &[f64], labels: impl Iterator<Item = (u32, usize)>) -> f64 {
    let mut sum = RoundedSum::of(cost);
    if !moved.is_empty() {
        for (label, count) in labels {
            sum = sum.plus(-moved[label as usize]);
            moved = &moved[count..];
        }
    }
    sum.floor()
}

/// A sum that knows how far it may have been rounded.
#[derive(Clone, Copy)]
pub(crate) struct RoundedSum {
    sum: f64,
    /// The sum of the sizes of all partial sums, each of which may have been rounded.
    rounded: f64,
}

impl RoundedSum {
    #[inline(always)]
    pub(crate) fn of(cost: f64) -> Self {
        Self {
            sum: cost,
            rounded: 0.0,
        }
    }

    #[inline(always)]
    pub(crate) fn plus(self, moved: f64) -> Self {
        let sum = self.sum + moved;
        Self {
            sum,
            rounded: self.rounded + if moved == 0.0 { 0.0 } else { sum.abs() },
        }
    }

    /// No more than the exact sum.
    #[inline(always)]
    pub(crate) fn floor(self) -> f64 {
        if self.sum.is_finite() {
            self.sum - 2.0 * f64::EPSILON * self.rounded
        } else {
            self.sum
        }
    }
}
