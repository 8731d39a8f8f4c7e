//! Removes the labels that forbidden pairs leave with no partner: arc consistency.

use std::borrow::Cow;
use std::collections::VecDeque;

use crate::ids::VariableId;
use crate::model::{Adjacency, Model};

/// The unary costs, made infinite for unsupported labels; `None` if a variable loses them all.
///
/// No feasible point of the LP has mass on such a label, so its optimum stays the same.
pub(crate) fn supported_unaries(model: &Model) -> Option<Cow<'_, [f64]>> {
    let mut unary = Cow::Borrowed(model.unaries());
    let own = |v: VariableId| model.label_start()[v.index()]..model.label_start()[v.index() + 1];
    let alive = |unary: &[f64], v: VariableId| unary[own(v)].iter().any(|cost| cost.is_finite());
    if model.constant().is_infinite() || !model.variables().all(|v| alive(&unary, v)) {
        return None;
    }
    if !model.terms().forbids() {
        return Some(unary);
    }
    let adjacency = Adjacency::new(model.topology(), model.variable_count());
    let mut changed: VecDeque<VariableId> = model.variables().collect();
    let mut queued = vec![true; model.variable_count()];
    while let Some(from) = changed.pop_front() {
        queued[from.index()] = false;
        for (to, edge) in adjacency.around(from) {
            let table = model.table(edge, to, from);
            for (label, at) in own(to).enumerate() {
                let mut partners = unary[own(from)].iter().enumerate();
                if unary[at].is_infinite()
                    || partners
                        .any(|(partner, cost)| (cost + table.cost(label, partner)).is_finite())
                {
                    continue;
                }
                unary.to_mut()[at] = f64::INFINITY;
                if !std::mem::replace(&mut queued[to.index()], true) {
                    changed.push_back(to);
                }
            }
            if !alive(&unary, to) {
                return None;
            }
        }
    }
    Some(unary)
}
