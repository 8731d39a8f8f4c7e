//! Dead-end elimination: forbids a label if another is never worse (Goldstein's criterion).

use crate::base::ids::LocalId;
use crate::base::step_budget::StepBudget;
use crate::search::network::{Axis, Cost, FORBIDDEN, Labels, Network};
use crate::subproblem::Work;

/// Each label is compared with so many of its variable's cheapest.
const COMPARISONS: usize = 3;

/// Keeps an optimum. A label of `labels` that goes is replaced by the one that dominates it.
pub(super) fn forbid_dominated(
    network: &mut Network,
    labels: &mut Labels,
    step_budget: &StepBudget,
) {
    let mut task_budget = step_budget.for_task();
    let mut ranked = Vec::new();
    for variable in network.variables() {
        let entries: usize = network.factors_of(variable).map(|t| t.costs.len()).sum();
        if task_budget.must_stop_after(50 + entries as Work) {
            return;
        }
        let unary = &network.unary[variable];
        ranked.clear();
        ranked.extend((0..unary.len()).filter(|&label| unary[label] < FORBIDDEN));
        ranked.sort_by_key(|&label| unary[label]);
        for &label in ranked.iter().rev() {
            let is_better =
                |&other: &usize| other != label && dominates(network, variable, other, label);
            let Some(better) = ranked.iter().copied().take(COMPARISONS).find(is_better) else {
                continue;
            };
            network.unary[variable][label] = FORBIDDEN;
            if labels[variable] == label as u32 {
                labels[variable] = better as u32;
            }
        }
    }
}

fn dominates(network: &Network, variable: LocalId, other: usize, label: usize) -> bool {
    let unary = &network.unary[variable];
    if unary[other] == FORBIDDEN {
        return false;
    }
    let mut margin = unary[label] - unary[other];
    for at in &network.around[variable] {
        // After message passing a factor seldom adds to the margin, so a deficit is taken as final.
        if margin < 0 {
            break;
        }
        let table = network.factors.get(at.factor);
        margin += least_margin(table.costs, table.axes[at.place], other, label);
        margin = margin.min(FORBIDDEN / 2);
    }
    margin >= 0
}

/// The least that `label` costs more than `other`, among the tuples that allow `label`.
fn least_margin(costs: &[Cost], axis: Axis, other: usize, label: usize) -> Cost {
    let mut margin = FORBIDDEN / 4;
    for slab in costs.chunks_exact(axis.labels * axis.stride) {
        let run = |label: usize| &slab[label * axis.stride..][..axis.stride];
        for (&own, &theirs) in run(label).iter().zip(run(other)) {
            if own < FORBIDDEN {
                margin = margin.min(own - theirs);
            }
        }
    }
    margin
}
