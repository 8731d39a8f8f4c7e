//! Sweeps with minima that are less and less smoothed.
//!
//! Plain sweeps stick where the LP is fractional. Smoothed ones have one fixed point, which comes
//! ever closer to the LP's optimum, and has slack on every edge that any optimum leaves some.

use super::pace::Pace;
use super::sweeps::Sweeps;

/// They end it, and take away the noise that rounding has left.
const PLAIN_SWEEPS: usize = 10;

#[derive(Clone, Copy)]
pub(super) struct Annealing {
    /// The first smoothing, as a share of what an edge of the best labelling's seams typically costs.
    pub(super) hot: f64,
    /// The last, in the unit of messages. Below it, rounding undoes the smoothing.
    pub(super) cold: f64,
    pub(super) sweeps: usize,
}

impl Annealing {
    /// Returns the bound of the last sweep.
    pub(super) fn run(self, sweeps: &mut Sweeps, seam_cost: f64, pace: &mut Pace<'_>) -> f64 {
        let hot = (self.hot * seam_cost / sweeps.messages.unit).max(self.cold);
        let mut bound = 0.0;
        for done in 1..=self.sweeps + PLAIN_SWEEPS {
            let share = done as f64 / self.sweeps as f64;
            let smoothing = if share > 1.0 {
                0.0
            } else {
                geometric_mean(hot, self.cold, share)
            };
            sweeps.smooth(smoothing.round() as u32);
            bound = sweeps.sweep();
            if !pace.goes_on(sweeps) {
                break;
            }
        }
        bound
    }
}

/// `from^(1 - share) * to^share` by square roots, which unlike powers are the same on every platform.
fn geometric_mean(from: f64, to: f64, mut share: f64) -> f64 {
    let mut root = to / from;
    let mut mean = from;
    for _ in 0..16 {
        if share >= 1.0 {
            mean *= root;
            share -= 1.0;
        }
        root = root.sqrt();
        share *= 2.0;
    }
    mean
}
