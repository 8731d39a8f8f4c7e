//! Nesterov's momentum for sweeps of block ascent, with restarts.

/// After a *streak* of n sweeps that did not lower the bound, the next starts from
/// `newer + factor * (newer - older)`, with a factor of `n / (n + damping)`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Momentum {
    damping: f64,
    streak: i32,
}

impl Momentum {
    /// Nesterov's own damping.
    pub(crate) const USUAL_DAMPING: f64 = 3.0;

    pub(crate) fn new(damping: f64) -> Self {
        Self { damping, streak: 0 }
    }

    /// For messages that start from nothing. They leap to the size of the largest costs in the first
    /// sweeps, and momentum would repeat that leap.
    pub(crate) fn after_leap(damping: f64) -> Self {
        Self {
            damping,
            streak: -2,
        }
    }

    pub(crate) fn factor(&self) -> f64 {
        let streak = f64::from(self.streak.max(0));
        streak / (streak + self.damping)
    }

    /// Counts a sweep. One that `overshot` starts a new streak.
    pub(crate) fn count_sweep(&mut self, overshot: bool) {
        self.streak = if overshot { 0 } else { self.streak + 1 };
    }

    pub(crate) fn limit_streak(&mut self, longest: i32) {
        self.streak = self.streak.min(longest);
    }

    /// Extrapolates the finite `values`, and keeps what they were in `previous`.
    pub(crate) fn extrapolate(&self, values: &mut [f64], previous: &mut [f64]) {
        let factor = self.factor();
        for (value, before) in values.iter_mut().zip(previous) {
            if value.is_finite() {
                *value += factor * (*value - std::mem::replace(before, *value));
            }
        }
    }
}
