//! When a long run hands over a labelling that is good enough to look at.

use std::time::Duration;

use super::proof::ProofRule;

type Show<'a> = Box<dyn FnOnce(&[u32]) + Send + 'a>;

/// Gets the best labelling once, if a run that asks for a smaller gap proves [`Preview::GAP`], has
/// lasted for some time, and goes on. All ranks get their parts together.
#[doc(hidden)]
pub struct Preview<'a> {
    pub(super) delay: Duration,
    pub(super) show: Show<'a>,
}

impl<'a> Preview<'a> {
    /// A montage that is so close to the best looks the same.
    pub const GAP: f64 = 0.01;

    pub fn new(delay: Duration, show: impl FnOnce(&[u32]) + Send + 'a) -> Self {
        Self {
            delay,
            show: Box::new(show),
        }
    }

    /// Whether the bounds prove that gap, in a run that asks for more.
    pub(super) fn is_earned(rule: ProofRule, lower: f64, upper: f64) -> bool {
        let tolerance = ProofRule {
            gap: Self::GAP,
            ..rule
        }
        .tolerance(lower);
        rule.gap < Self::GAP && lower.is_finite() && upper - lower <= tolerance
    }
}
