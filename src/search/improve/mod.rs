//! Better labellings of a network, with no bound.

mod anneal;
mod neighbourhoods;

pub(crate) use self::anneal::Annealer;
pub(crate) use self::neighbourhoods::Neighbourhoods;
use super::network::{Labelling, Network};

/// Takes over each connected set of labels in which `offer` differs and is no dearer. Returns
/// whether one was cheaper, where fewer forbidden tuples count as cheaper.
pub(crate) fn fuse(network: &Network, best: &mut Labelling, offer: &[u32]) -> bool {
    let mut labels = best.labels.clone();
    let differs = |variable: usize| offer[variable] != best.labels[variable];
    let mut gained = false;
    for component in network.components(differs).iter() {
        let cost = |labels: &[u32]| {
            let own = |&variable: &usize| {
                let leads = network
                    .factors_of(variable)
                    .filter(|t| t.scope().find(|&v| differs(v)) == Some(variable));
                let unary = network.unary[variable][labels[variable] as usize];
                leads
                    .map(|table| table.cost(labels))
                    .chain([unary])
                    .map(i128::from)
                    .sum::<i128>()
            };
            component.iter().map(own).sum::<i128>()
        };
        let gain = cost(&best.labels) - cost(offer);
        if gain >= 0 {
            component
                .iter()
                .for_each(|&variable| labels[variable] = offer[variable]);
            gained |= gain > 0;
        }
    }
    *best = network.score(labels);
    gained
}
