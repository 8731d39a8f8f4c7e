//! Removes the labels that forbidden tuples leave with no partners: arc consistency.

use std::borrow::Cow;

use super::domains::Domains;
use crate::base::budget::Budget;
use crate::base::ids::VariableId;
use crate::base::peers::Per;
use crate::base::step_budget::StepBudget;
use crate::model::{Adjacency, Model};

/// The unary costs, made infinite for unsupported labels; `None` if a variable loses them all.
///
/// No feasible point of the LP has mass on such a label, so its optimum stays the same.
pub(crate) fn supported_unaries(model: &Model) -> Option<Cow<'_, [f64]>> {
    supported_unaries_within(model, &Budget::UNLIMITED).ok()
}

/// Why there are no supported costs. All ranks have the same reason.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Unsupported {
    Infeasible,
    OutOfBudget,
}

/// [`supported_unaries`], unless the budget cuts it short.
pub(crate) fn supported_unaries_within<'m>(
    model: &'m Model,
    budget: &Budget,
) -> Result<Cow<'m, [f64]>, Unsupported> {
    let peers = model.peers();
    let step_budget = StepBudget::new(budget);
    let mut unary = Cow::Borrowed(model.unaries());
    loop {
        if peers.any(propagate(model, &mut unary, &step_budget).is_none()) {
            return Err(Unsupported::Infeasible);
        }
        if peers.any(step_budget.is_cut_short()) {
            return Err(Unsupported::OutOfBudget);
        }
        if !peers.any(share_removals(model, &mut unary)) {
            return Ok(unary);
        }
    }
}

/// Removes the labels that another rank has removed, and tells whether there were any.
fn share_removals(model: &Model, unary: &mut Cow<'_, [f64]>) -> bool {
    let Some(border) = model.peers().border() else {
        return false;
    };
    let own = |v: &VariableId| (model.label_start()[v.index()]..).take(model.labels(*v));
    let labels = border.variables().iter().flat_map(own);
    let mut sums: Vec<f64> = labels.clone().map(|at| unary[at]).collect();
    border.sum(&mut sums, Per::Label(1));
    let news = labels
        .zip(sums)
        .filter(|&(at, sum)| sum.is_infinite() && unary[at].is_finite());
    let news: Vec<_> = news.collect();
    news.iter()
        .for_each(|&(at, infinite)| unary.to_mut()[at] = infinite);
    !news.is_empty()
}

fn propagate(model: &Model, unary: &mut Cow<'_, [f64]>, step_budget: &StepBudget) -> Option<()> {
    let own = |v: VariableId| model.label_start()[v.index()]..model.label_start()[v.index() + 1];
    let alive = |unary: &[f64], v: VariableId| unary[own(v)].iter().any(|cost| cost.is_finite());
    if model.constant().is_infinite() || !model.variables().all(|v| alive(unary, v)) {
        return None;
    }
    if !model.forbids_tuples() {
        return Some(());
    }
    let adjacency = Adjacency::new(model.topology(), model.variable_count());
    let mut domains = Domains::new(model, &adjacency, unary);
    domains.propagate_within(step_budget).ok()?;
    for &(v, label) in domains.removed() {
        unary.to_mut()[own(v).start + label as usize] = f64::INFINITY;
    }
    Some(())
}
