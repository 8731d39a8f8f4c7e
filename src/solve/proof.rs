//! How close a bound must come to a cost to prove it, allowing for rounding.

use super::survey::WholeCosts;
use crate::relaxation::HUGE;

/// How far rounding can move a bound, each as a share of some size.
struct Precision {
    /// Of the cost that can vary. Prices are adjusted many times, so no smaller gap can be asked.
    varying: f64,
    /// Of the cost that cannot vary, which is only summed.
    fixed: f64,
    /// Of the model's constant, which is added once.
    constant: f64,
    /// Of the costs that the labelling pays. Bounds that cross by more are wrong.
    crossing: f64,
    /// Of a message, which takes a few operations.
    message: f64,
    /// Of a unit of cost: the least margin of a proof by whole costs. It is generous because bounds
    /// often converge to exactly 1 below an energy, and rounding must not carry them across.
    unit: f64,
}

const PRECISION: Precision = Precision {
    varying: 1e-11,
    fixed: 1e-12,
    constant: 1e-15,
    crossing: 1e-9,
    message: 1e-14,
    unit: 1e-3,
};

/// Its bounds and energies are those of the whole model, with the constant.
#[derive(Clone, Copy)]
pub(crate) struct ProofRule {
    pub(super) gap: f64,
    pub(super) least_tolerance: f64,
    pub(super) constant: f64,
    pub(super) fixed_cost: f64,
    /// How many terms an energy sums.
    pub(super) terms: f64,
    pub(super) whole_costs: Option<WholeCosts>,
}

impl ProofRule {
    /// The size of the part of a bound that can vary, or of the whole if that is less.
    pub(crate) fn varying(&self, lower: f64) -> f64 {
        (lower - self.constant - self.fixed_cost)
            .abs()
            .min(lower.abs())
    }

    /// The gap that was asked for, in units of cost.
    pub(crate) fn tolerance(&self, lower: f64) -> f64 {
        let gap = self.gap.max(PRECISION.varying);
        let rounding =
            PRECISION.fixed * self.fixed_cost.abs() + PRECISION.constant * self.constant.abs();
        (gap * self.varying(lower).max(1.0))
            .max(rounding)
            .min(gap * lower.abs().max(1.0))
            .max(self.least_tolerance)
    }

    /// An energy that is above `lower` by less than this is the least, because costs are whole.
    /// Negative infinity if they are not.
    pub(crate) fn whole_gap(&self, lower: f64) -> f64 {
        let Some(WholeCosts { negative }) = self.whole_costs else {
            return f64::NEG_INFINITY;
        };
        // A certificate's checker rounds every one of its sums down, and must come to the same.
        let share = PRECISION.varying.max(self.terms * f64::EPSILON);
        1.0 - PRECISION.unit - share * (lower.abs() + 2.0 * negative)
    }

    /// Whether `lower` is above `upper` by more than sums of terms of this total `size` are rounded.
    pub(super) fn bounds_cross(&self, lower: f64, upper: f64, size: f64) -> bool {
        // Beside a penalty that is not paid, each message may be as large as its ceiling.
        let of_messages = PRECISION.message * HUGE.message.least * self.terms.sqrt();
        lower - upper > PRECISION.crossing * size.max(1.0) + of_messages
    }
}
