//! A part of a model that is searched alone, and its way to a network.

mod excesses;
mod extract;
mod terms;

pub(crate) use self::excesses::{Excesses, RoundedSum};
pub(crate) use self::extract::FixedPoint;
pub(super) use self::extract::extract;
pub(crate) use self::terms::TermList;
use crate::base::ids::{LocalId, TermId, VariableId};
use crate::base::step_budget::StepBudget;

/// Some variables, and the terms whose excess counts with them. Both are ascending.
#[derive(Clone, Default, PartialEq, Eq)]
pub(crate) struct Extent {
    pub(crate) variables: Vec<VariableId>,
    pub(crate) terms: Vec<TermId>,
}

impl Extent {
    /// What a variable is in the extent's network, if it is inside.
    #[inline]
    pub(crate) fn find(&self, variable: VariableId) -> Option<LocalId> {
        let place = self.variables.binary_search(&variable);
        place.ok().map(LocalId::new)
    }

    /// Whether a term has a variable outside.
    pub(crate) fn is_on_border(&self, terms: TermList<'_>, term: TermId) -> bool {
        terms.scope(term).any(|v| self.find(v).is_none())
    }

    /// About the entries of its network.
    pub(crate) fn entries(&self, costs: &impl Excesses) -> usize {
        let entries = self.terms.iter().map(|&term| costs.entries(term));
        entries.fold(0, usize::saturating_add)
    }

    /// What a labelling of the whole model costs here. Infinite if it has a label that is not live.
    pub(crate) fn excess(&self, costs: &impl Excesses, label: impl Fn(VariableId) -> u32) -> f64 {
        let is_live = |v: VariableId| costs.live(v).binary_search(&label(v)).is_ok();
        let of_variable = |&v: &VariableId| costs.unary_excess(v, label(v));
        let of_term = |&term: &TermId| match costs.terms().scope(term).all(is_live) {
            true => costs.term_excess(term, &label),
            false => f64::INFINITY,
        };
        let unary = self.variables.iter().map(of_variable);
        unary.chain(self.terms.iter().map(of_term)).sum()
    }

    /// No labelling of finite cost costs more here. `None` if the budget is spent.
    pub(super) fn largest_excess(
        &self,
        costs: &impl Excesses,
        step_budget: &StepBudget,
    ) -> Option<f64> {
        let larger = |most: f64, cost: f64| match cost.is_finite() {
            true => most.max(cost),
            false => most,
        };
        let mut task_budget = step_budget.for_task();
        let mut sum = 0.0;
        for &v in &self.variables {
            let excesses = costs.live(v).iter().map(|&l| costs.unary_excess(v, l));
            sum += excesses.fold(0.0, larger);
        }
        for &term in &self.terms {
            let mut most = costs.floor(term);
            match costs.terms().sparse(term) {
                Some(factor) => {
                    let values = factor.table.values().map(|cost| cost.min(costs.ceiling()));
                    most = values.fold(most, larger);
                }
                None => costs.for_each_reduced(term, &mut task_budget, |_, cost| {
                    most = larger(most, cost);
                })?,
            }
            sum += most - costs.floor(term);
        }
        Some(sum)
    }
}
