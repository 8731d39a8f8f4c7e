//! From the trees' prices to multipliers that are as small as their bound allows.
//!
//! `Multipliers::from_prices` moves all that it can to the roots. That proves as much, but the
//! pixels inside a submodel's nodes could not carry it.

use crate::base::ids::{EdgeId, NodeId};
use crate::kernels::least;
use crate::model::Model;
use crate::submodel::Submodel;
use crate::subproblem::Decomposition;
use crate::subproblem::tree::Trees;

/// `model` spells out the submodel, whose edges must be sorted by their ends, the lower first.
pub(super) fn take(
    submodel: &mut Submodel,
    model: &Model,
    trees: &Trees<'_>,
    prices: &[f64],
    cost_unit: f64,
) {
    let layout = trees.layout();
    let sorted: Vec<[NodeId; 2]> = submodel.edges().map(|edge| submodel.ends(edge)).collect();
    for parent in layout.parents() {
        let variables = layout.variables(parent);
        let starts = layout.price_starts(parent);
        let of = |site: usize| starts[site] - starts[0]..starts[site + 1] - starts[0];
        let mut beliefs = prices[layout.prices(parent)].to_vec();

        // Up: the most that each edge can give the site above it.
        let mut messages: Vec<Vec<f64>> = vec![Vec::new(); variables.len()];
        for (edge, [site, up]) in trees.edges(parent).rev() {
            let table = model.table(edge, variables[site], variables[up]);
            for b in 0..table.outputs {
                let below = beliefs[of(site)].iter().enumerate();
                let sent = least(below.map(|(a, belief)| belief + table.cost(a, b)));
                beliefs[of(up)][b] += sent;
                messages[site].push(sent);
            }
        }

        // Down: each end takes only what it needs.
        for (edge, [site, up]) in trees.edges(parent) {
            let to_above = &mut messages[site];
            let floor_below = trim(to_above, &mut beliefs[of(up)]);
            let table = model.table(edge, variables[site], variables[up]);
            let mut to_below = Vec::new();
            for (a, belief) in beliefs[of(site)].iter_mut().enumerate() {
                let left = least(
                    to_above
                        .iter()
                        .enumerate()
                        .map(|(b, sent)| table.cost(a, b) - sent),
                );
                let taken = left.min((floor_below - *belief).max(0.0));
                *belief += taken;
                to_below.push(taken);
            }

            for amount in to_below.iter_mut().chain(&mut *to_above) {
                *amount = (*amount * cost_unit).round();
            }
            let mut amounts = [&to_below[..], to_above];
            amounts.rotate_left(usize::from(variables[up] < variables[site]));
            let ends = model.ends(edge).map(|end| NodeId::new(end.index()));
            let own = sorted.binary_search(&ends).expect("sorted edges");
            submodel.shift(EdgeId::new(own), amounts, 1);
        }
    }
}

/// Takes as much out of a `message` as leaves the best of the `beliefs` that it is part of the best.
/// It becomes zero at that label; returns what it was there.
fn trim(message: &mut [f64], beliefs: &mut [f64]) -> f64 {
    let floor = least(beliefs.iter().copied());
    let base = message[beliefs
        .iter()
        .position(|&belief| belief == floor)
        .unwrap_or(0)];
    for (sent, belief) in message.iter_mut().zip(beliefs) {
        let trimmed = (*sent - base).min(*belief - floor).max(0.0);
        *sent -= base + trimmed;
        *belief -= trimmed;
    }
    base
}
