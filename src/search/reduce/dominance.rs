//! Dead-end elimination: forbids a label if another is never worse (Goldstein's criterion).

use crate::search::network::{Axis, Cost, FORBIDDEN, Network};

/// Each label is compared with so many of its variable's cheapest.
const RIVALS: usize = 3;

/// Keeps an optimum. A label of `labels` that goes is replaced by the one that beats it.
pub(super) fn forbid_dominated(network: &mut Network, labels: &mut [u32]) {
    let mut ranked = Vec::new();
    for (variable, own) in labels.iter_mut().enumerate() {
        let unary = &network.unary[variable];
        ranked.clear();
        ranked.extend((0..unary.len()).filter(|&label| unary[label] < FORBIDDEN));
        ranked.sort_by_key(|&label| unary[label]);
        for &label in ranked.iter().rev() {
            let mut rivals = ranked.iter().take(RIVALS).filter(|&&rival| rival != label);
            if let Some(&rival) = rivals.find(|&&rival| dominates(network, variable, rival, label))
            {
                network.unary[variable][label] = FORBIDDEN;
                if *own == label as u32 {
                    *own = rival as u32;
                }
            }
        }
    }
}

fn dominates(network: &Network, variable: usize, rival: usize, label: usize) -> bool {
    let unary = &network.unary[variable];
    if unary[rival] == FORBIDDEN {
        return false;
    }
    let mut lead = unary[label] - unary[rival];
    // After message passing a factor seldom adds to the lead, so a deficit is taken as final.
    lead >= 0
        && network.around[variable].iter().all(|at| {
            let table = network.factors.get(at.factor);
            lead = (lead + least_lead(table.costs, table.axes[at.place], rival, label))
                .min(FORBIDDEN / 2);
            lead >= 0
        })
}

/// The least that `label` costs more than `rival`, among the tuples that allow `label`.
fn least_lead(costs: &[Cost], axis: Axis, rival: usize, label: usize) -> Cost {
    let mut lead = FORBIDDEN / 4;
    for slab in costs.chunks_exact(axis.labels * axis.stride) {
        let run = |label: usize| &slab[label * axis.stride..][..axis.stride];
        for (&own, &theirs) in run(label).iter().zip(run(rival)) {
            if own < FORBIDDEN {
                lead = lead.min(own - theirs);
            }
        }
    }
    lead
}
