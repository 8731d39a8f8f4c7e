//! Improves a labelling one variable at a time.
//!
//! It follows every rounding, where a search would cost too much. Without it, a plain run leaves the
//! labelling of the spin glass grid80x80 0.2% costlier.

use std::collections::VecDeque;

use super::scope::Scope;
use crate::base::ids::VariableId;
use crate::relaxation::HUGE;

/// A change does not send the descent back to the other variables of a longer factor.
const LONGEST_REVISITED: usize = 64;

/// Gives each of `suspects` its best label, then the neighbours of those that changed, until
/// nothing improves.
pub(super) fn descend(scope: &Scope<'_>, labels: &mut [u32], suspects: &[VariableId]) {
    let Scope {
        model, adjacency, ..
    } = *scope;
    let mut queue: VecDeque<VariableId> = suspects.iter().copied().collect();
    let mut queued = vec![false; labels.len()];
    suspects.iter().for_each(|v| queued[v.index()] = true);
    let mut costs = Vec::new();
    // Rounding could make a cycle of changes that each seem to gain.
    for _ in 0..20 * suspects.len() {
        let Some(v) = queue.pop_front() else { break };
        if !scope.is_free(v) {
            continue;
        }
        queued[v.index()] = false;
        costs.clear();
        costs.extend(scope.unary(v).iter().map(|cost| cost.min(HUGE.forbidden)));
        for (neighbour, edge) in adjacency.around(v) {
            let theirs = labels[neighbour.index()] as usize;
            model
                .table(edge, v, neighbour)
                .add_column(theirs, HUGE.forbidden, &mut costs);
        }
        for factor in model
            .factors_at(v)
            .iter()
            .map(|&factor| model.factor(factor))
        {
            for (label, cost) in (0..).zip(&mut costs) {
                let labelled = |w: VariableId| if w == v { label } else { labels[w.index()] };
                *cost += factor.cost_by(labelled).min(HUGE.forbidden);
            }
        }
        let own = labels[v.index()] as usize;
        let best = (0..costs.len()).fold(
            own,
            |best, at| if costs[at] < costs[best] { at } else { best },
        );
        if best != own {
            labels[v.index()] = best as u32;
            let scopes = model
                .factors_at(v)
                .iter()
                .map(|&own| model.factor(own).scope);
            let short = scopes.filter(|scope| scope.len() <= LONGEST_REVISITED);
            let fresh = adjacency
                .around(v)
                .map(|(neighbour, _)| neighbour)
                .chain(short.flatten().copied());
            queue.extend(fresh.filter(|w| !std::mem::replace(&mut queued[w.index()], true)));
        }
    }
}
