//! Plain twins of the kernels: their definitions, and the baseline of the benchmarks.

use std::borrow::Borrow;

use crate::kernels::{Costs, Table};

/// The twin of `minimum`, for values that are not padded. Infinite if there are none.
#[inline(always)]
pub fn least(values: impl IntoIterator<Item = impl Borrow<f64>>) -> f64 {
    let values = values.into_iter().map(|value| *value.borrow());
    values.fold(
        f64::INFINITY,
        |least, value| if value < least { value } else { least },
    )
}

/// The twin of `min_sum`. The slices need no padding.
pub fn min_sum(table: &Table<'_>, input: &[f64], output: &mut [f64]) {
    let (input, output) = (&input[..table.inputs], &mut output[..table.outputs]);
    let least = |best: f64, cost: f64| if cost < best { cost } else { best };
    for (b, out) in output.iter_mut().enumerate() {
        *out = match table.costs {
            Costs::Dense { entries, .. } => {
                let (first, step) = if table.transposed {
                    (b * table.inputs, 1)
                } else {
                    (b, table.outputs)
                };
                let costs = entries[first..].iter().step_by(step);
                input
                    .iter()
                    .zip(costs)
                    .map(|(value, cost)| value + cost)
                    .fold(f64::INFINITY, least)
            }
            _ => {
                let costs = input
                    .iter()
                    .enumerate()
                    .map(|(a, value)| value + table.cost(a, b));
                costs.fold(f64::INFINITY, least)
            }
        };
    }
}

/// See [`min_marginal`](crate::kernels::min_marginal).
pub fn min_marginal(table: &[f64], outer: &[f64], inner: &[f64], output: &mut [f64]) {
    output.fill(f64::INFINITY);
    for (row, costs) in table.chunks_exact(inner.len()).enumerate() {
        let (before, label) = (outer[row / output.len()], row % output.len());
        let sums = costs
            .iter()
            .zip(inner)
            .map(|(cost, after)| (cost + after) + before);
        output[label] = sums.fold(output[label], f64::min);
    }
}

/// The twin of `dot`.
#[inline(always)]
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// See [`gather_sum`](crate::kernels::gather_sum).
#[inline(always)]
pub fn gather_sum(values: &[f64], positions: &[u32]) -> f64 {
    positions.iter().map(|&at| values[at as usize]).sum()
}

/// See [`agreement`](crate::kernels::agreement).
#[inline(always)]
pub fn agreement(a: &[u32], b: &[u32], weights: &[f64]) -> f64 {
    a.iter()
        .zip(b)
        .zip(weights)
        .map(|((a, b), &weight)| if a == b { weight } else { 0.0 })
        .sum()
}

/// See [`Transport::solve`](crate::kernels::Transport::solve). This twin finds its paths by Bellman-Ford,
/// with no potentials, and allocates.
pub fn transport(costs: &[f64], supply: &[f64], demand: &[f64]) -> Option<f64> {
    use crate::kernels::transport::{DUST, LEFTOVER};

    let (rows, columns) = (supply.len(), demand.len());
    let mut left: Vec<f64> = supply.iter().chain(demand).copied().collect();
    let mut flow = vec![0.0; rows * columns];
    loop {
        let source = |node: usize| node < rows && left[node] > DUST;
        let mut distance: Vec<f64> = (0..left.len())
            .map(|node| if source(node) { 0.0 } else { f64::INFINITY })
            .collect();
        let mut through = vec![None; left.len()];
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for (cell, &cost) in costs.iter().enumerate() {
                let (row, column) = (cell / columns, rows + cell % columns);
                let back = (flow[cell] > 0.0).then_some((column, row, -cost));
                for (from, to, cost) in [(row, column, cost)].into_iter().chain(back) {
                    // The margin keeps rounding from closing a negative cycle.
                    if distance[from] + cost + 1e-12 * (1.0 + cost.abs()) < distance[to] {
                        (distance[to], through[to]) = (distance[from] + cost, Some((from, cell)));
                        changed = true;
                    }
                }
            }
        }
        let sinks =
            (rows..left.len()).filter(|&node| left[node] > DUST && distance[node].is_finite());
        let Some(sink) = sinks.min_by(|&a, &b| distance[a].total_cmp(&distance[b])) else {
            break;
        };
        let path: Vec<_> =
            std::iter::successors(through[sink], |&(from, _)| through[from]).collect();
        let source = path[path.len() - 1].0;
        let undone = path
            .iter()
            .filter(|(from, _)| *from >= rows)
            .map(|&(_, cell)| flow[cell]);
        let amount = undone.fold(left[source].min(left[sink]), f64::min);
        for (from, cell) in path {
            flow[cell] += if from < rows { amount } else { -amount };
        }
        left[source] -= amount;
        left[sink] -= amount;
    }
    let used = flow.iter().zip(costs).filter(|(flow, _)| **flow > DUST);
    left[..rows]
        .iter()
        .all(|&mass| mass <= LEFTOVER)
        .then(|| used.map(|(flow, cost)| flow * cost).sum())
}
