//! Sweeps until the bound hardly rises.

use super::monitor::Monitor;
use super::sweeps::Sweeps;

/// When sweeping a level or a window ends.
#[derive(Clone, Copy)]
pub(super) struct Settling {
    /// The share of the bound that `gain_sweeps` sweeps must gain.
    pub(super) least_gain: f64,
    pub(super) gain_sweeps: usize,
    pub(super) most_sweeps: usize,
}

impl Settling {
    /// It also ends when the run is stopped.
    pub(super) fn run(self, sweeps: &mut Sweeps, monitor: &mut Monitor<'_>) {
        let mut bounds = Bounds::default();
        while let Ok(bound) = sweeps.sweep(monitor) {
            bounds.push(bound);
            let has_settled = bounds.gain(self.gain_sweeps) <= self.least_gain * bound.abs();
            let is_stopped = monitor.report_if_due().is_err();
            if is_stopped || has_settled || bounds.count() >= self.most_sweeps {
                return;
            }
        }
    }
}

/// The best bound after each sweep.
#[derive(Default)]
pub(super) struct Bounds(Vec<f64>);

impl Bounds {
    pub(super) fn push(&mut self, bound: f64) {
        self.0.push(bound.max(self.best()));
    }

    pub(super) fn best(&self) -> f64 {
        self.0.last().copied().unwrap_or(f64::NEG_INFINITY)
    }

    pub(super) fn count(&self) -> usize {
        self.0.len()
    }

    /// The rise over the last sweeps; infinite while there are fewer.
    pub(super) fn gain(&self, sweeps: usize) -> f64 {
        let before = self.0.len().checked_sub(sweeps + 1);
        before.map_or(f64::INFINITY, |before| self.best() - self.0[before])
    }
}
