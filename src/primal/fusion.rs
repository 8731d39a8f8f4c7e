//! Takes from one labelling the regions where it beats another.

use crate::ids::VariableId;
use crate::model::{Adjacency, Model};

/// Stands for infinity, so that fewer forbidden pairs count as progress.
pub(super) const FORBIDDEN: f64 = 1e150;

/// Each connected region where `offer` differs from `labels` is independent of the others, and is
/// taken if it is cheaper. The result is no worse than either.
pub(crate) fn fuse(model: &Model, adjacency: &Adjacency, labels: &mut [u32], offer: &[u32]) {
    let mut seen = vec![false; labels.len()];
    let mut region: Vec<VariableId> = Vec::new();
    for seed in model.variables() {
        if labels[seed.index()] == offer[seed.index()] || seen[seed.index()] {
            continue;
        }
        region.clear();
        region.push(seed);
        seen[seed.index()] = true;
        let (mut costs, mut next) = ([0.0; 2], 0);
        while let Some(&v) = region.get(next) {
            let both = |v: VariableId| [labels[v.index()] as usize, offer[v.index()] as usize];
            let own = both(v);
            (0..2).for_each(|side| costs[side] += model.unary(v)[own[side]].min(FORBIDDEN));
            for (neighbour, edge) in adjacency.around(v) {
                let theirs = both(neighbour);
                let inside = theirs[0] != theirs[1];
                if inside && !std::mem::replace(&mut seen[neighbour.index()], true) {
                    region.push(neighbour);
                }
                if !inside || neighbour > v {
                    let table = model.table(edge, v, neighbour);
                    (0..2).for_each(|side| {
                        costs[side] += table.cost(own[side], theirs[side]).min(FORBIDDEN)
                    });
                }
            }
            next += 1;
        }
        if costs[1] < costs[0] {
            region.iter().for_each(|v| labels[v.index()] = offer[v.index()]);
        }
    }
}
