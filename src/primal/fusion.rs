//! Takes from one labelling the regions where it beats another.

use super::descent::descend;
use super::scope::{Scope, in_turns};
use crate::ids::VariableId;
use crate::model::{Adjacency, Model};

/// Stands for infinity, so that fewer forbidden pairs count as progress.
pub(super) const FORBIDDEN: f64 = 1e150;

/// Each connected region where `offer` differs from `labels` is independent of the others, and is
/// taken if it is cheaper. Alone, the result is no worse than either. Ranks also mend the places
/// where their parts of `labels` meet.
pub(crate) fn fuse(
    model: &Model,
    adjacency: &Adjacency,
    labels: &mut [u32],
    offer: Option<&[u32]>,
) {
    in_turns((model, adjacency), labels, |scope, labels| {
        descend(scope, labels, &scope.frontier());
        if let Some(offer) = offer {
            take_regions(scope, labels, offer);
        }
    });
}

fn take_regions(scope: &Scope<'_>, labels: &mut [u32], offer: &[u32]) {
    let Scope { model, adjacency, .. } = *scope;
    let mut seen = vec![false; labels.len()];
    let mut region: Vec<VariableId> = Vec::new();
    for seed in model.variables() {
        if labels[seed.index()] == offer[seed.index()] || seen[seed.index()] || !scope.is_free(seed)
        {
            continue;
        }
        region.clear();
        region.push(seed);
        seen[seed.index()] = true;
        let (mut costs, mut next) = ([0.0; 2], 0);
        while let Some(&v) = region.get(next) {
            let both = |v: VariableId| {
                let other = if scope.is_free(v) { offer } else { &*labels };
                [labels[v.index()] as usize, other[v.index()] as usize]
            };
            let own = both(v);
            (0..2).for_each(|side| costs[side] += scope.unary(v)[own[side]].min(FORBIDDEN));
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
