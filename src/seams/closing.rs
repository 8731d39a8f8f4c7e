//! Closes the gap of a grid or a window at full resolution: sweeps raise the bound, and now and then
//! bands lower the energy.

use super::band::Hint;
use super::fusion::Scored;
use super::messages::GridMessages;
use super::monitor::Monitor;
use super::parameters::Parameters;
use super::settling::Bounds;
use super::stop::Stopped;
use super::sweeps::Sweeps;
use crate::model::{SeamCosts, Spans};

/// Who ends the sweeps, unless the bound settles first.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Until {
    /// They end by themselves once the gap is met.
    GapIsMet,
    /// The gap only steers them, since the observer has its own rule for a proof.
    ObserverStops,
}

/// What is being swept.
#[derive(Clone, Copy)]
pub(super) enum Scope {
    /// Each sweep is an iteration.
    Whole(Until),
    /// It reports no result, and ends at its gap.
    Window {
        /// What its labelling pays for the cuts. The bound includes their prices.
        paid: f64,
        /// Its share of what earlier windows have missed their gaps by.
        carried_excess: f64,
    },
}

/// Whether sweeps still raise the bound.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Trend {
    Rising,
    Settled,
}

/// What the gap needs, at the bound's present rate.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Need {
    /// A few more sweeps will close it, or no band could.
    Sweeps,
    /// The labelling is probably what is missing.
    Mixing,
    /// The bound will not close it, so some seam must be far from its best place.
    Expansion,
}

/// The sweeps from which each move may be tried again.
#[derive(Default)]
struct Earliest {
    mixing: usize,
    expansion: usize,
}

pub(super) struct Closing<'a, 'o> {
    pub(super) parameters: Parameters,
    pub(super) source: &'a dyn SeamCosts,
    pub(super) scope: Scope,
    pub(super) gap: f64,
    pub(super) best: &'a mut Scored,
    pub(super) monitor: &'a mut Monitor<'o>,
}

impl Closing<'_, '_> {
    /// Ends when the bound settles, the gap is met, or the run is stopped.
    pub(super) fn run(&mut self, sweeps: &mut Sweeps) {
        let mut bounds = Bounds::default();
        let mut earliest = Earliest::default();
        while let Ok(bound) = sweeps.sweep(self.monitor) {
            // Report the sweep. A run that stops here may never have used its messages.
            bounds.push(bound);
            if self.report(bound, sweeps).is_err() {
                if self.excess(bounds.best()) > 0.0 {
                    self.mix(sweeps);
                }
                return;
            }

            // Improve the labelling, if the bound is too slow.
            let trend = self.trend(&bounds, bound, earliest.expansion > 0);
            let is_due = bounds.count() >= earliest.mixing && self.need(&bounds) >= Need::Mixing;
            if is_due || trend == Trend::Settled {
                self.improve_labelling(sweeps, &bounds, trend, &mut earliest);
            }

            // Decide whether to go on.
            let is_met = self.until() == Until::GapIsMet && self.excess(bound) <= 0.0;
            if is_met || trend == Trend::Settled || self.monitor.check().is_err() {
                return;
            }
        }
    }

    /// By how much the best labelling misses the gap.
    pub(super) fn excess(&self, bound: f64) -> f64 {
        let carried = match self.scope {
            Scope::Whole(_) => 0.0,
            Scope::Window { carried_excess, .. } => carried_excess,
        };
        self.best.energy - (1.0 + self.gap) * self.without_cuts(bound) + carried
    }

    fn without_cuts(&self, bound: f64) -> f64 {
        match self.scope {
            Scope::Whole(_) => bound,
            Scope::Window { paid, .. } => bound - paid,
        }
    }

    fn until(&self) -> Until {
        match self.scope {
            Scope::Whole(until) => until,
            Scope::Window { .. } => Until::GapIsMet,
        }
    }

    fn report(&mut self, bound: f64, sweeps: &Sweeps) -> Result<(), Stopped> {
        match self.scope {
            Scope::Whole(_) => self.monitor.end_iteration(bound, Some(&sweeps.messages)),
            Scope::Window { .. } => self.monitor.report_if_due(),
        }
    }

    fn trend(&self, bounds: &Bounds, latest: f64, has_expanded: bool) -> Trend {
        let last_fifth = self.parameters.gain_sweeps.max(bounds.count() / 5);
        let least_gain = self.parameters.settled_gain * self.without_cuts(latest).abs();
        let gain = bounds.gain(last_fifth);
        let is_hopeless =
            has_expanded && gain <= self.parameters.hopeless_gain * self.excess(latest);
        if gain <= least_gain || is_hopeless {
            Trend::Settled
        } else {
            Trend::Rising
        }
    }

    fn need(&self, bounds: &Bounds) -> Need {
        let gain = bounds.gain(self.parameters.gain_sweeps);
        let excess = self.excess(bounds.best());
        if self.gap < self.parameters.smallest_gap {
            Need::Sweeps
        } else if excess > self.parameters.expansion_ratio * gain {
            Need::Expansion
        } else if excess > self.parameters.mixing_ratio * gain {
            Need::Mixing
        } else {
            Need::Sweeps
        }
    }

    fn improve_labelling(
        &mut self,
        sweeps: &mut Sweeps,
        bounds: &Bounds,
        trend: Trend,
        earliest: &mut Earliest,
    ) {
        let count = bounds.count();
        let work_before = self.monitor.work();
        self.mix(sweeps);
        let cost = (self.monitor.work() - work_before) / sweeps.messages.fronts.len().max(1);
        let wait = (self.parameters.mixing_wait * count as f64) as usize;
        earliest.mixing = count + wait.max(cost).max(2 * self.parameters.gain_sweeps);

        let is_allowed = trend == Trend::Settled || count >= earliest.expansion;
        if is_allowed && self.need(bounds) == Need::Expansion {
            self.expand(&sweeps.messages, bounds.best());
            earliest.expansion = 2 * count;
        }
    }

    fn mix(&mut self, sweeps: &mut Sweeps) {
        let band = self.parameters.mixing;
        band.mix(Some(self.source), self.best, sweeps, self.monitor);
        self.offer_labelling();
    }

    /// Offers each label in turn to every pixel that may have it, until the gap to `bound` is met.
    fn expand(&mut self, messages: &GridMessages, bound: f64) {
        let allowed = self.source.allowed();
        let [width, height] = allowed.size();
        let mut labels = Vec::new();
        allowed.labels_in(0..width, 0..height, &mut labels);
        // Labels that are far apart can go together.
        let groups = labels.len().min(self.parameters.most_expansions);
        for group in 0..groups {
            if self.monitor.check().is_err() || self.excess(bound) <= 0.0 {
                return;
            }
            let offered = Spans::from_fn([width, height], |y, row| {
                row.extend(allowed.row(y).iter().filter(|span| {
                    labels.partition_point(|&label| label < span.label) % groups == group
                }));
            });
            let hint = Hint {
                labels: &offered,
                messages,
            };
            let band = self.parameters.mixing;
            band.improve(self.source, self.best, Some(hint), self.monitor);
            self.offer_labelling();
        }
    }

    fn offer_labelling(&mut self) {
        if let Scope::Whole(_) = self.scope {
            self.monitor.offer_labelling(self.best);
        }
    }
}
