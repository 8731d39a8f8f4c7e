//! Sweeps with minima that are less and less smoothed.
//!
//! Plain sweeps stick where the LP is fractional. Smoothed ones have one fixed point, which comes
//! ever closer to the LP's optimum, and has slack on every edge that any optimum leaves some.

use super::monitor::Monitor;
use super::stop::Stopped;
use super::sweeps::Sweeps;

/// They come last, and take away the noise that whole numbers have left.
const PLAIN_SWEEPS: usize = 10;

#[derive(Clone, Copy)]
pub(super) struct Annealing {
    /// As a share of what an edge of the best labelling's seams typically costs.
    pub(super) first_smoothing: f64,
    /// In the unit of messages. Less is lost in whole numbers.
    pub(super) last_smoothing: f64,
    pub(super) sweeps: usize,
}

impl Annealing {
    pub(super) fn run(
        self,
        sweeps: &mut Sweeps,
        seam_cost: f64,
        monitor: &mut Monitor<'_>,
    ) -> Result<(), Stopped> {
        let last = self.last_smoothing;
        let first = (self.first_smoothing * seam_cost / sweeps.messages.unit).max(last);
        for done in 1..=self.sweeps + PLAIN_SWEEPS {
            let share = done as f64 / self.sweeps as f64;
            let smoothing = if share > 1.0 {
                0.0
            } else {
                geometric_mean(first, last, share)
            };
            sweeps.smooth(smoothing.round() as u32);
            sweeps.sweep(monitor)?;
            monitor.report_if_due()?;
        }
        Ok(())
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
