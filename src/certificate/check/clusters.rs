//! The checker's part for clusters: the costs moved between terms, pairs and triplets.

use std::collections::HashMap;

use super::rounding::down;
use super::{INF, own};
use crate::base::ids::VariableId;
use crate::model::Model;
use crate::model::clusters::{Clusters, LARGEST_SHARING_FACTOR};
use crate::model::factors::{next_tuple, table_size};

/// What a term has moved to a pair of its variables.
struct Moved<'a> {
    /// Of the pair's two variables in the term's scope.
    places: [usize; 2],
    /// The class count of the second.
    columns: usize,
    values: &'a [f64],
}

/// The multipliers of the clusters.
pub(super) struct Pairs<'a> {
    model: &'a Model,
    classes: &'a [u8],
    /// By term: the edges count first, then the factors.
    moved: HashMap<usize, Vec<Moved<'a>>>,
    /// The sum of the minima of the pairs and the triplets, rounded down.
    pub(super) bound: f64,
}

impl<'a> Pairs<'a> {
    /// `None` unless the clusters fit the model, and `values` are just their multipliers.
    pub(super) fn new(
        model: &'a Model,
        clusters: &'a Clusters,
        mut values: &'a [f64],
    ) -> Option<Self> {
        clusters.fit(model).then_some(())?;
        let shape =
            |pair: u32| clusters.pairs[pair as usize].map(|v| clusters.class_count(model, v));
        let mut sums: Vec<Vec<f64>> = vec![Vec::new(); clusters.pairs.len()];
        let mut take = |pair: u32| {
            let taken = values.split_off(..shape(pair).iter().product())?;
            sums[pair as usize].resize(taken.len(), 0.0);
            sums[pair as usize]
                .iter_mut()
                .zip(taken)
                .for_each(|(sum, &m)| *sum = down(*sum, m));
            Some(taken)
        };
        let mut moved: HashMap<usize, Vec<Moved<'_>>> = HashMap::new();
        for (pair, term, places) in sharers(model, clusters) {
            let own = Moved {
                places,
                columns: shape(pair)[1],
                values: take(pair)?,
            };
            moved.entry(term).or_default().push(own);
        }
        let mut bound = 0.0;
        for &[uv, uw, vw] in &clusters.triplets {
            let ([first, middle], [_, last]) = (shape(uv), shape(vw));
            let (uv, uw, vw, mut least) = (take(uv)?, take(uw)?, take(vw)?, INF);
            for (a, b) in (0..first).flat_map(|a| (0..middle).map(move |b| (a, b))) {
                for c in 0..last {
                    let two = down(-uv[a * middle + b], -uw[a * last + c]);
                    least = least.min(down(two, -vw[b * last + c]));
                }
            }
            bound = down(bound, least);
        }
        let minima = sums
            .iter()
            .filter_map(|sums| sums.iter().copied().reduce(f64::min));
        let bound = minima.fold(bound, down);
        values.is_empty().then_some(Self {
            model,
            classes: &clusters.classes,
            moved,
            bound,
        })
    }

    pub(super) fn are_shared_by(&self, term: usize) -> bool {
        self.moved.contains_key(&term)
    }

    /// Takes from a term's dense `table` what it has moved to pairs.
    pub(super) fn subtract(&self, term: usize, scope: &[VariableId], table: &mut [f64]) {
        let Some(all) = self.moved.get(&term) else {
            return;
        };
        let shape: Vec<u32> = scope.iter().map(|&v| self.model.labels(v) as u32).collect();
        let mut tuple = vec![0; scope.len()];
        for cost in table {
            for Moved {
                places,
                columns,
                values,
            } in all
            {
                let class =
                    |at: usize| self.classes[own(self.model, scope[at])][tuple[at] as usize];
                let [row, column] = places.map(|at| usize::from(class(at)));
                *cost = down(*cost, -values[row * columns + column]);
            }
            next_tuple(&mut tuple, &shape);
        }
    }
}

/// Each pair with each term that shares it, and the places of its variables there, in order.
fn sharers(model: &Model, clusters: &Clusters) -> Vec<(u32, usize, [usize; 2])> {
    let mut sharers = Vec::new();
    if clusters.is_empty() {
        return sharers;
    }
    let index: HashMap<[VariableId; 2], u32> = clusters.pairs.iter().copied().zip(0..).collect();
    let mut note = |term: usize, scope: &[VariableId]| {
        for places in (0..scope.len()).flat_map(|a| (0..scope.len()).map(move |b| [a, b])) {
            sharers.extend(
                index
                    .get(&places.map(|at| scope[at]))
                    .map(|&pair| (pair, term, places)),
            );
        }
    };
    model
        .edges()
        .for_each(|edge| note(edge.index(), &model.ends(edge)));
    for (term, factor) in (model.edge_count()..).zip(model.factors()) {
        if table_size(factor.table.shape) <= LARGEST_SHARING_FACTOR {
            note(term, factor.scope);
        }
    }
    sharers.sort_unstable();
    sharers
}
