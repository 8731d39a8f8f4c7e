//! Takes from one labelling the regions where it beats another.
//!
//! The search fuses too, but only within a network. This works on the model, in parallel and across
//! ranks, and joins the roundings of a run: without it, the truncated quadratic Tsukuba model ends 43
//! above its bound, and with it 17.

use std::collections::{HashSet, VecDeque};

use rayon::prelude::*;

use super::descent::descend;
use super::scope::{Scope, in_turns};
use crate::base::disjoint_sets::DisjointSets;
use crate::base::erased::Erase;
use crate::base::ids::VariableId;
use crate::model::{Adjacency, Model};
use crate::relaxation::HUGE;

/// Variables in one task.
const CHUNK: usize = 1 << 14;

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

/// What the variables of one task contribute to the regions.
#[derive(Default)]
struct Pieces {
    /// For each connected piece, what it costs as it is and as it is offered.
    costs: Vec<[f64; 2]>,
    /// Pieces, each with a variable of a later task that is in the same region.
    joins: Vec<(usize, VariableId)>,
}

/// Takes the regions in which `offer` is strictly cheaper.
pub(super) fn take_regions(scope: &Scope<'_>, labels: &mut [u32], offer: &[u32]) {
    // For each variable, one more than its piece within its task, or zero.
    let mut piece_of = vec![0; labels.len()];
    let tasks = piece_of.par_chunks_mut(CHUNK).enumerate();
    let pieces = |(task, own)| find_pieces(scope, [labels, offer], task * CHUNK, own);
    let tasks: Vec<Pieces> = tasks.map(pieces).collect_vec();

    let (mut costs, mut first) = (Vec::new(), Vec::new());
    for task in &tasks {
        first.push(costs.len());
        costs.extend_from_slice(&task.costs);
    }
    let piece = |v: usize| first[v / CHUNK] + piece_of[v] as usize - 1;
    let mut sets = DisjointSets::new(costs.len());
    for (task, first) in tasks.iter().zip(&first) {
        for &(own, other) in &task.joins {
            if let Some([a, b]) = sets.join([first + own, piece(other.index())]) {
                costs[a] = [0, 1].map(|side| costs[a][side] + costs[b][side]);
            }
        }
    }
    let regions = (0..costs.len()).map(|at| costs[sets.leader(at)]);
    let taken: Vec<bool> = regions
        .map(|[present, offered]| offered < present)
        .collect();
    labels
        .par_chunks_mut(CHUNK)
        .enumerate()
        .erased()
        .for_each(|(task, labels)| {
            for (v, label) in (task * CHUNK..).zip(labels) {
                if piece_of[v] > 0 && taken[piece(v)] {
                    *label = offer[v];
                }
            }
        });
}

/// Among the variables from `first` on that `piece_of` covers.
fn find_pieces(
    scope: &Scope<'_>,
    [labels, offer]: [&[u32]; 2],
    first: usize,
    piece_of: &mut [u32],
) -> Pieces {
    let Scope {
        model, adjacency, ..
    } = *scope;
    let both = |v: VariableId| {
        let other = if scope.is_free(v) { offer } else { labels };
        [labels[v.index()] as usize, other[v.index()] as usize]
    };
    let own_variables = first..first + piece_of.len();
    let mut pieces = Pieces::default();
    let mut queue = VecDeque::new();
    let mut crossed = HashSet::new();
    for seed in own_variables.clone().map(VariableId::new) {
        if both(seed)[0] == both(seed)[1] || piece_of[seed.index() - first] > 0 {
            continue;
        }
        let (piece, mut costs) = (pieces.costs.len(), [0.0; 2]);
        piece_of[seed.index() - first] = piece as u32 + 1;
        queue.push_back(seed);
        while let Some(v) = queue.pop_front() {
            let own = both(v);
            (0..2).for_each(|side| costs[side] += scope.unary(v)[own[side]].min(HUGE.forbidden));
            let mut reach = |neighbour: VariableId, inside: bool| match piece_of
                .get_mut(neighbour.index().wrapping_sub(first))
            {
                Some(mark @ 0) if inside => {
                    *mark = piece as u32 + 1;
                    queue.push_back(neighbour);
                }
                None if inside && neighbour > v => pieces.joins.push((piece, neighbour)),
                _ => {}
            };
            // A task crosses a factor once. It counts with the first of its variables that differ.
            for &factor in model.factors_at(v) {
                if !crossed.insert(factor) {
                    continue;
                }
                let factor = model.factor(factor);
                let mut inside = factor
                    .scope
                    .iter()
                    .copied()
                    .filter(|&w| both(w)[0] != both(w)[1]);
                inside.clone().for_each(|w| reach(w, true));
                if inside
                    .next()
                    .is_some_and(|w| own_variables.contains(&w.index()))
                {
                    let cost =
                        |side: usize| factor.cost_by(|w| both(w)[side] as u32).min(HUGE.forbidden);
                    (0..2).for_each(|side| costs[side] += cost(side));
                }
            }
            for (neighbour, edge) in adjacency.around(v) {
                let theirs = both(neighbour);
                let inside = theirs[0] != theirs[1];
                reach(neighbour, inside);
                if !inside || neighbour > v {
                    let table = model.table(edge, v, neighbour);
                    let cost =
                        |side: usize| table.cost(own[side], theirs[side]).min(HUGE.forbidden);
                    (0..2).for_each(|side| costs[side] += cost(side));
                }
            }
        }
        pieces.costs.push(costs);
    }
    pieces
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{ModelBuilder, Term};

    #[test]
    fn a_region_is_taken_whole_though_it_spans_tasks() {
        let (mut builder, count) = (ModelBuilder::new(), 4 * CHUNK + 1);
        // Label 1 gains a little in the first and last tasks, and loses more or less between.
        let cost = |v: usize| [-1.0, 2.0, 1.0, -2.0, -2.0][v / CHUNK];
        (0..count).for_each(|v| _ = builder.add_variable(&[0.0, cost(v)]).unwrap());
        let term = Term::Potts {
            same: 0.0,
            different: 1.0,
        };
        (1..count).for_each(|v| builder.add_term(v - 1, v, term).unwrap());
        let model = builder.build().unwrap();
        let offer: Vec<u32> = (0..count).map(|v| u32::from(v != 2 * CHUNK)).collect();
        let mut labels = vec![0; count];
        fuse(
            &model,
            &Adjacency::new(model.topology(), count),
            &mut labels,
            Some(&offer),
        );
        assert!(
            labels
                .iter()
                .enumerate()
                .all(|(v, &label)| label == u32::from(v > 2 * CHUNK))
        );
    }
}
