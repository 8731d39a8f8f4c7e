//! From the trees' prices to multipliers on edges.

use std::sync::Arc;

use crate::base::erased::Erase;
use crate::kernels::{Backend, Envelope, Lanes, WIDTH, dispatch, flat, load_padded, min_sum};
use rayon::prelude::*;

use super::huge::HUGE;
use super::{Multipliers, edge_starts};
use crate::Model;
use crate::base::array;
use crate::kernels::least;
use crate::subproblem::Decomposition;
use crate::subproblem::tree::Trees;

impl Multipliers {
    /// Each site moves all it has into the edge above it, which moves its message on to the site
    /// above. Only the roots keep a cost, so the bound is at least the sum of the trees' minima.
    pub(crate) fn from_prices(
        model: &Model,
        trees: &Trees<'_>,
        prices: &[f64],
        [bound, rise]: [f64; 2],
    ) -> Self {
        let ceiling = HUGE.multiplier.beside(bound);
        let (layout, edge_start) = (trees.layout(), edge_starts(model));
        let mut values = array::zeroed::<f64>(edge_start[model.edge_count()]);
        let shared = array::share(&mut values);
        layout
            .parents()
            .collect::<Vec<_>>()
            .into_par_iter()
            .erased()
            .for_each(|parent| {
                let (variables, starts) = (layout.variables(parent), layout.price_starts(parent));
                let of = |site: usize| starts[site] - starts[0]..starts[site + 1] - starts[0];
                let mut beliefs = prices[layout.prices(parent)].to_vec();
                let (mut input, mut output, mut envelope) = (vec![], vec![], Envelope::default());
                dispatch!(Backend::best(), |simd| for (edge, [site, up]) in
                    trees.edges(parent).rev()
                {
                    let (below, above) = (variables[site], variables[up]);
                    let own = &mut beliefs[of(site)];
                    let floor = least(own.iter().copied());
                    let capped = |cost: f64| {
                        if cost.is_finite() {
                            cost.min(ceiling)
                        } else {
                            cost
                        }
                    };
                    own.iter_mut()
                        .for_each(|belief| *belief = capped(*belief - floor));
                    input.resize(own.len().div_ceil(WIDTH), Lanes::ZERO);
                    output.resize(of(up).len().div_ceil(WIDTH), Lanes::ZERO);
                    load_padded(simd, own, f64::INFINITY, &mut input);
                    min_sum(
                        simd,
                        &model.table(edge, below, above),
                        &input,
                        &mut output,
                        &mut envelope,
                    );

                    let lowest = least(flat(&output)[..of(up).len()].iter().copied());
                    let both = &shared[edge_start[edge.index()]..edge_start[edge.index() + 1]];
                    let (lower, higher) = both.split_at(model.labels(below.min(above)));
                    let (to_below, to_above) = if below < above {
                        (lower, higher)
                    } else {
                        (higher, lower)
                    };
                    let finite = |value: f64| if value.is_finite() { value } else { 0.0 };
                    to_below
                        .iter()
                        .zip(own)
                        .for_each(|(to, belief)| to.set(finite(-*belief)));
                    for ((to, belief), sent) in
                        to_above.iter().zip(&mut beliefs[of(up)]).zip(flat(&output))
                    {
                        let sent = if sent.is_finite() {
                            sent.min(lowest + ceiling)
                        } else {
                            *sent
                        };
                        *belief += sent;
                        to.set(if belief.is_finite() { sent } else { 0.0 });
                    }
                });
            });
        Self {
            values: Arc::new(values.into()),
            clusters: Arc::default(),
            rise,
        }
    }
}
