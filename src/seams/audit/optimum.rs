//! The least energy of a narrow montage, by dynamic programming on its tables.

use std::collections::HashMap;

use crate::base::ids::{EdgeId, VariableId};
use crate::model::Model;

/// Of the labellings of the pixels that still have an edge to a later one.
const MOST_STATES: usize = 2000;

/// `None` if the montage is too wide for it.
pub(in crate::seams) fn least_energy(montage: &Model) -> Option<f64> {
    let [width, height] = montage.implicit()?.present.size();
    let model = montage.explicit();

    // Go along the longer side, and give each edge to its later end.
    let mut order: Vec<usize> = (0..width * height).collect();
    if width > height {
        order.sort_by_key(|pixel| pixel % width);
    }
    let mut place = vec![0; order.len()];
    for (at, &pixel) in order.iter().enumerate() {
        place[pixel] = at;
    }
    let mut earlier = vec![Vec::new(); order.len()];
    let mut last_use: Vec<usize> = (0..order.len()).collect();
    for edge in (0..model.edge_count()).map(EdgeId::new) {
        let mut ends = model.ends(edge).map(|end| place[end.index()]);
        ends.sort_unstable();
        earlier[ends[1]].push((ends[0], edge));
        last_use[ends[0]] = last_use[ends[0]].max(ends[1]);
    }

    // A state has the labels of the `open` pixels.
    let mut open: Vec<usize> = Vec::new();
    let mut states: HashMap<Vec<usize>, f64> = HashMap::from([(Vec::new(), 0.0)]);
    for (at, edges) in earlier.iter().enumerate() {
        let own = VariableId::new(order[at]);
        open.push(at);
        let mut next = HashMap::new();
        for (state, before) in &states {
            for (label, unary) in model.unary(own).iter().enumerate() {
                let mut energy = before + unary;
                for &(other, edge) in edges {
                    let table = model.table(edge, VariableId::new(order[other]), own);
                    energy += table.cost(state[open.binary_search(&other).ok()?], label);
                }
                let labels = state.iter().chain([&label]).zip(&open);
                let kept = labels.filter(|&(_, &pixel)| last_use[pixel] > at);
                let state = kept.map(|(&label, _)| label).collect();
                let least: &mut f64 = next.entry(state).or_insert(energy);
                *least = least.min(energy);
            }
        }
        open.retain(|&pixel| last_use[pixel] > at);
        states = next;
        if states.len() > MOST_STATES {
            return None;
        }
    }
    states.into_values().next()
}
