//! Raises the cost scale where subproblems disagree about costs that the model's typical edge
//! does not show: their own, or a few huge ones on a cycle.

use crate::engine::Measure;

/// The scale grows by this factor once the disagreement has stood for so many rounds.
const GROWTH: f64 = 4.0;
const STUCK_AFTER: u32 = 4;

/// A smaller disagreement may stand for other reasons, and huge prices would cost the bound its
/// precision.
const CLEAR_DISAGREEMENT: f64 = 1e-3;

const LARGEST_SCALE: f64 = 1e100;

pub(super) struct Scale {
    typical: f64,
    least: f64,
    /// The disagreement when it last fell, and the rounds since.
    standing: (f64, u32),
}

impl Scale {
    pub(super) fn new(typical: f64) -> Self {
        Self { typical, least: 0.0, standing: (f64::INFINITY, 0) }
    }

    pub(super) fn get(&self) -> f64 {
        self.typical.max(self.least)
    }

    pub(super) fn set_typical(&mut self, typical: Option<f64>) {
        self.typical = typical.unwrap_or(self.typical);
    }

    /// The scale is the limit of gamma. If the copies stay apart even there, the prices have far to go.
    pub(super) fn observe(&mut self, measure: &Measure, gamma: f64) {
        let (apart, (before, rounds)) = (measure.disagreement.absolute, self.standing);
        let stuck = gamma >= self.get() && apart > CLEAR_DISAGREEMENT.max(0.9 * before);
        self.standing = if stuck { (before, rounds + 1) } else { (apart, 0) };
        if self.standing.1 == STUCK_AFTER {
            (self.least, self.standing) = ((GROWTH * self.get()).min(LARGEST_SCALE), (apart, 0));
        }
    }
}
