//! How small a difference between two labellings of an extent can matter to a proof.

use super::residual::Residual;
use crate::search::Resolution;
use crate::search::extent::{Extent, FixedPoint};

/// Rounding moves no labelling's cost by this share of a whole cost, where that is relied on.
const WHOLE_NOISE: f64 = 1e-5;

#[derive(Clone, Copy)]
pub(super) struct Precision {
    /// A difference between labellings that is too small to matter, even once for each variable.
    pub(super) negligible: f64,
    /// If all costs are whole: the largest size of a cost that a labelling pays, or of a multiplier.
    pub(super) whole_size: Option<f64>,
}

impl Precision {
    /// With whole costs and no border, labellings differ by whole numbers, up to rounding.
    pub(super) fn resolution(
        self,
        residual: &Residual<'_>,
        extent: &Extent,
        fixed_point: FixedPoint,
    ) -> Resolution {
        let is_precise = |size| rounding(residual, extent, fixed_point, size) < WHOLE_NOISE;
        if self.whole_size.is_some_and(is_precise) && has_no_border(residual, extent) {
            return Resolution {
                skip: fixed_point.capped_cost(1.0 - 2.0 * WHOLE_NOISE),
                noise: fixed_point.capped_cost(WHOLE_NOISE),
            };
        }
        Resolution {
            skip: fixed_point.capped_cost(self.negligible),
            noise: fixed_point.capped_cost(self.negligible),
        }
    }
}

/// The most by which a labelling's excess is rounded, if no number is larger than `size`.
fn rounding(residual: &Residual<'_>, extent: &Extent, fixed_point: FixedPoint, size: f64) -> f64 {
    let arities = extent
        .terms
        .iter()
        .map(|&t| residual.terms.scope(t).count());
    let sums = arities.sum::<usize>() + extent.variables.len();
    let degrees = extent.variables.iter().map(|&v| residual.around(v).count());
    let longest_sum = (2 + degrees.max().unwrap_or(0)) as f64;
    let each = 2.0 / fixed_point.unit + 8.0 * f64::EPSILON * (size * longest_sum + fixed_point.top);
    each * sums as f64
}

fn has_no_border(residual: &Residual<'_>, extent: &Extent) -> bool {
    let mut around = extent.variables.iter().flat_map(|&v| residual.around(v));
    let mut terms = extent.terms.iter();
    terms.all(|&term| !extent.is_on_border(residual.terms, term))
        && around.all(|term| extent.terms.binary_search(&term).is_ok())
}
