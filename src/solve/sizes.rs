//! The counts on which the memory of the stages depends.

use crate::kernels::WIDTH;
use crate::model::{Model, Topology};

/// Bytes for each of the trees' nodes, apart from prices: where it hangs, and its share of a face.
pub(super) const SITE_BYTES: usize = 50;

#[derive(Clone, Copy)]
pub(super) struct Sizes {
    pub(super) variables: usize,
    pub(super) labels: usize,
    pub(super) messages: usize,
    pub(super) prices: usize,
    pub(super) sites: usize,
    /// The offers, prices, sites and links of the factors.
    pub(super) factor_bytes: usize,
}

impl Sizes {
    pub(super) fn of_grid(variables: usize, labels: usize) -> Self {
        Self {
            variables,
            labels,
            messages: 4 * labels,
            prices: 2 * labels,
            sites: 2 * variables,
            factor_bytes: 0,
        }
    }

    /// Of a model that has tables.
    pub(super) fn of(model: &Model) -> Self {
        let variables = model.variable_count();
        let labels = model.unaries().len();
        let slots = model.factors().flat_map(|factor| factor.scope);
        let factor_bytes = slots.map(|&v| 24 * model.labels(v) + 2 * SITE_BYTES).sum();
        match model.topology() {
            Topology::Grid(_) => Self {
                factor_bytes,
                ..Self::of_grid(variables, labels)
            },
            // A site lies on two edges of its tree, on average.
            Topology::List(_) => Self {
                variables,
                labels,
                messages: 3 * labels_at_ends(model, WIDTH) / 2 + 12 * model.edge_count(),
                prices: labels_at_ends(model, 1) / 2,
                sites: model.edge_count() + variables,
                factor_bytes,
            },
        }
    }
}

/// Each end's count is rounded up to a multiple of `width`.
fn labels_at_ends(model: &Model, width: usize) -> usize {
    let ends = model.edges().flat_map(|edge| model.ends(edge));
    ends.map(|v| model.labels(v).next_multiple_of(width)).sum()
}
