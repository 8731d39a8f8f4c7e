//! The checker. It uses nothing of the engine or the kernels, and rounds every sum to the safe side.

mod clusters;
mod factors;
pub(super) mod montage;
mod rounding;

use std::ops::Range;

use self::clusters::Pairs;
use self::rounding::{down, up};
use super::Proven;
use crate::Model;
use crate::base::ids::VariableId;
use crate::model::clusters::Clusters;
use crate::model::factors::{Entries, FactorTable};

const INF: f64 = f64::INFINITY;

/// `None` if the finite `multipliers`, their clusters or the labelling do not fit the model.
pub(super) fn proven(
    model: &Model,
    multipliers: &[f64],
    clusters: &Clusters,
    labels: &[u32],
) -> Option<Proven> {
    let label = |v: VariableId| labels[v.index()] as usize;
    if labels.len() != model.variable_count()
        || model.variables().any(|v| label(v) >= model.labels(v))
    {
        return None;
    }
    let ends = model.edges().flat_map(|edge| model.ends(edge));
    let slots = ends.chain(model.factors().flat_map(|factor| factor.scope).copied());
    let (mut rest, of_pairs) =
        multipliers.split_at_checked(slots.map(|v| model.labels(v)).sum())?;
    let pairs = Pairs::new(model, clusters, of_pairs)?;
    let alive = alive(model);
    let mut node = model.unaries().to_vec();
    let (mut bound, mut energy) = (down(model.constant(), pairs.bound), model.constant());
    // No labelling of finite cost costs more than the ceiling.
    let mut ceiling = model.constant();
    let mut whole = are_whole(&[model.constant()]) && are_whole(model.unaries());
    let mut table = Vec::new();
    for edge in model.edges() {
        let [u, v] = model.ends(edge);
        let to_u = rest.split_off(..model.labels(u))?;
        let to_v = rest.split_off(..model.labels(v))?;
        for (end, moved) in [(u, to_u), (v, to_v)] {
            node[own(model, end)]
                .iter_mut()
                .zip(moved)
                .for_each(|(sum, &m)| *sum = down(*sum, m));
        }
        model.write_table(edge, &mut table);
        energy = up(energy, table[label(u) * to_v.len() + label(v)]);
        ceiling = up(ceiling, largest_finite(&table));
        whole = whole && are_whole(&table);
        pairs.subtract(edge.index(), &[u, v], &mut table);
        let rows = table.chunks(to_v.len()).zip(to_u).map(|(row, &from_u)| {
            let costs = row
                .iter()
                .zip(to_v)
                .map(|(&cost, &from_v)| down(cost, -from_v));
            down(least(costs, &alive[own(model, v)]), -from_u)
        });
        bound = down(bound, least(rows, &alive[own(model, u)]));
    }
    for (term, factor) in (model.edge_count()..).zip(model.factors()) {
        let mut taken = Vec::new();
        for &v in factor.scope {
            let moved = rest.split_off(..model.labels(v))?;
            node[own(model, v)]
                .iter_mut()
                .zip(moved)
                .for_each(|(sum, &m)| *sum = down(*sum, m));
            let living = moved.iter().zip(&alive[own(model, v)]);
            taken.push(
                living
                    .map(|(m, &alive)| if alive { -m } else { INF })
                    .collect(),
            );
        }
        table.clear();
        table.extend(factor.table.values());
        energy = up(energy, factor.cost_in(labels));
        ceiling = up(ceiling, largest_finite(&table));
        whole = whole && are_whole(&table);
        let mut costs = factor.table;
        if pairs.are_shared_by(term) {
            factor.table.write_dense(&mut table);
            pairs.subtract(term, factor.scope, &mut table);
            costs = FactorTable {
                shape: costs.shape,
                entries: Entries::Dense(&table),
            };
        }
        bound = down(bound, factors::least(&costs, &taken));
    }
    for v in model.variables() {
        bound = down(
            bound,
            least(node[own(model, v)].iter().copied(), &alive[own(model, v)]),
        );
        energy = up(energy, model.unary(v)[label(v)]);
        ceiling = up(ceiling, largest_finite(model.unary(v)));
    }
    let proven = Proven {
        lower_bound: if bound > ceiling { INF } else { bound },
        energy,
    };
    Some(if whole {
        with_whole_costs(proven)
    } else {
        proven
    })
}

/// Raises the bound to the energy if no whole number lies between them.
pub(super) fn with_whole_costs(proven: Proven) -> Proven {
    let is_optimal = proven.lower_bound.ceil() == proven.energy;
    if is_optimal {
        Proven {
            lower_bound: proven.energy,
            ..proven
        }
    } else {
        proven
    }
}

/// False for labels that no labelling of finite cost has: those that are forbidden, and those that
/// an edge or a factor allows with no living labels.
fn alive(model: &Model) -> Vec<bool> {
    let mut alive: Vec<bool> = model.unaries().iter().map(|&cost| cost < INF).collect();
    let (mut table, mut changed) = (Vec::new(), model.forbids_tuples());
    while std::mem::take(&mut changed) {
        // Both ways, so that a chain of removals takes few passes.
        for factor in model.factors().chain(model.factors().rev()) {
            changed |= factors::kill_unsupported(model, &factor, &mut alive);
        }
        for edge in model.edges().chain(model.edges().rev()) {
            let [u, v] = model.ends(edge).map(|end| own(model, end));
            model.write_table(edge, &mut table);
            for (near, far, strides) in [(&u, &v, [v.len(), 1]), (&v, &u, [1, v.len()])] {
                for a in 0..near.len() {
                    let partner = |b: usize| {
                        alive[far.start + b] && table[a * strides[0] + b * strides[1]] < INF
                    };
                    if alive[near.start + a] && !(0..far.len()).any(partner) {
                        (alive[near.start + a], changed) = (false, true);
                    }
                }
            }
        }
    }
    alive
}

fn own(model: &Model, v: VariableId) -> Range<usize> {
    model.label_start()[v.index()]..model.label_start()[v.index() + 1]
}

fn least(costs: impl Iterator<Item = f64>, alive: &[bool]) -> f64 {
    costs
        .zip(alive)
        .filter(|(_, alive)| **alive)
        .fold(INF, |least, (cost, _)| least.min(cost))
}

/// Infinity counts as whole.
fn are_whole(costs: &[f64]) -> bool {
    costs.iter().all(|cost| cost.trunc() == *cost)
}

fn largest_finite(costs: &[f64]) -> f64 {
    costs
        .iter()
        .copied()
        .filter(|&cost| cost < INF)
        .reduce(f64::max)
        .unwrap_or(0.0)
}
