//! Better labellings of a network, with no bound.
//!
//! Each way pays in plain runs. The labelling of the spin glass grid80x80 is 6.6% costlier without
//! annealing, and 0.7% without fusion. That of linkage_11 is 2.5% costlier without the neighbourhoods.

mod anneal;
mod neighbourhoods;

pub(crate) use self::anneal::Annealer;
pub(crate) use self::neighbourhoods::Neighbourhoods;
use super::network::{Labelling, Labels, Network};
use crate::base::ids::LocalId;

/// Takes over each connected set of labels in which `offer` differs and is no dearer. Returns
/// whether one was cheaper, where fewer forbidden tuples count as cheaper.
pub(crate) fn fuse(network: &Network, best: &mut Labelling, offer: &Labels) -> bool {
    let mut labels = best.labels.clone();
    let differs = |variable: LocalId| offer[variable] != best.labels[variable];
    let mut has_gained = false;
    for component in network.components(differs).iter() {
        let mut gain = 0_i128;
        for &variable in component {
            let unary = |labels| i128::from(network.unary_cost(variable, labels));
            gain += unary(&best.labels) - unary(offer);
            // A factor counts with the first of its variables that differ.
            for table in network.factors_of(variable) {
                if table.scope().find(|&v| differs(v)) == Some(variable) {
                    gain += i128::from(table.cost(&best.labels) - table.cost(offer));
                }
            }
        }
        if gain >= 0 {
            for &variable in component {
                labels[variable] = offer[variable];
            }
            has_gained |= gain > 0;
        }
    }
    *best = network.score(labels);
    has_gained
}
