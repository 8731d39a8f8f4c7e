//! From marginals to a labelling.

use super::backtracking::label_by_backtracking;
use super::descent::descend;
use super::scope::{Scope, in_turns};
use crate::engine::Marginals;
use crate::model::{Adjacency, Model};
use crate::relaxation::HUGE;
use crate::subproblem::Work;

/// Rounding gives up backtracking after this much work for each variable and factor, which is that
/// of a few attempts. The closing search tries harder.
const BACKTRACKING: Work = 3000;

fn backtrack_briefly(
    model: &Model,
    adjacency: &Adjacency,
    marginals: &Marginals,
) -> Option<Vec<u32>> {
    let budget = BACKTRACKING * (model.variable_count() + model.factor_count()) as Work;
    label_by_backtracking(model, adjacency, marginals, &|work| work < budget)
}

/// A labelling of finite cost near `labels` if factors forbid those and one is soon found.
pub(crate) fn repair(model: &Model, adjacency: &Adjacency, labels: Vec<u32>) -> Vec<u32> {
    if !model.has_factors() || model.parallel_energy(&labels).is_finite() {
        return labels;
    }
    let near = Marginals::integral(labels);
    backtrack_briefly(model, adjacency, &near).unwrap_or(near.labels)
}

/// Labels the fractional variables in sequence, the most decided first. Each takes the heavy label
/// that is cheapest given the neighbours labelled so far and the best replies of the others.
/// Taking each variable's heaviest label alone would break ties without regard for the neighbours.
pub(crate) fn round(model: &Model, adjacency: &Adjacency, marginals: &Marginals) -> Vec<u32> {
    let backtracked = model
        .has_factors()
        .then(|| backtrack_briefly(model, adjacency, marginals))
        .flatten();
    let is_rounded = backtracked.is_some();
    let mut labels = backtracked.unwrap_or_else(|| marginals.labels.clone());
    in_turns((model, adjacency), &mut labels, |scope, labels| {
        if !is_rounded {
            round_in_sequence(scope, marginals, labels);
        }
        descend(scope, labels, &marginals.fractional);
    });
    labels
}

fn round_in_sequence(scope: &Scope<'_>, marginals: &Marginals, labels: &mut [u32]) {
    const LABELLED: u32 = u32::MAX;
    let Scope {
        model, adjacency, ..
    } = *scope;
    let free = marginals.fractional.partition_point(|&v| scope.is_free(v));
    let mut place = vec![LABELLED; labels.len()];
    (0..)
        .zip(&marginals.fractional[..free])
        .for_each(|(at, v)| place[v.index()] = at);
    // Coarse steps keep neighbours of nearly equal mass in the model's order.
    let uncertainty = |&at: &usize| {
        (16.0
            * marginals
                .support(at)
                .iter()
                .fold(1.0, |least, (_, mass)| (1.0 - mass).min(least))) as u8
    };
    let mut order: Vec<usize> = (0..free).collect();
    order.sort_by_cached_key(uncertainty);

    let mut costs = Vec::new();
    for at in order {
        let (v, own) = (marginals.fractional[at], marginals.support(at));
        let most = own.iter().fold(0.0, |most, &(_, mass)| mass.max(most));
        costs.clear();
        costs.extend(own.iter().map(|&(label, mass)| match mass > 0.2 * most {
            true => scope.unary(v)[label as usize],
            false => f64::INFINITY,
        }));
        for (neighbour, edge) in adjacency.around(v) {
            let theirs = match place[neighbour.index()] {
                LABELLED => &[(labels[neighbour.index()], 1.0)],
                at => marginals.support(at as usize),
            };
            let table = model.table(edge, v, neighbour);
            for (cost, &(a, _)) in costs.iter_mut().zip(own) {
                let replies = theirs
                    .iter()
                    .map(|&(b, _)| table.cost(a as usize, b as usize));
                *cost += replies.fold(HUGE.forbidden, f64::min);
            }
        }
        let best = (0..own.len()).min_by(|&a, &b| {
            costs[a]
                .total_cmp(&costs[b])
                .then(own[b].1.total_cmp(&own[a].1))
        });
        (labels[v.index()], place[v.index()]) = (own[best.unwrap_or(0)].0, LABELLED);
    }
}
