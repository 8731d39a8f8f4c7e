//! When sweeping ends, by its own progress or by the caller's wish.

use std::ops::ControlFlow;

use super::messages::GridMessages;
use super::point::Point;
use super::sweeps::Sweeps;
use crate::base::budget::Budget;
use crate::base::peers::Territory;
use crate::model::Spans;

/// Takes the results, all of which are for the whole grid at full resolution. Ranks make
/// the same calls, but to `advance` and `pause`.
pub(crate) trait Observer {
    /// A labelling that is at least as good as those before.
    fn labelling(&mut self, labelling: &Spans, energy: f64);

    /// Ends an iteration. Without messages, the bound cannot be certified.
    fn bound(&mut self, bound: f64, messages: Option<&GridMessages>) -> ControlFlow<()>;

    /// A point of the LP that costs at most this, which is less than any before.
    fn point(&mut self, point: Point, cost: f64);

    /// The best results so far.
    fn standing(&self) -> Standing;

    /// Names what is being done, and on what share of the grid.
    fn stage(&mut self, name: &'static str, active_share: f64);

    /// Messages of any level that a later run could go on from.
    fn state(&mut self, messages: &GridMessages);

    /// Tells roughly what share of the work is done, and how many messages a `usual` run sweeps.
    fn advance(&mut self, done: f64, usual: usize);

    /// Comes now and then between iterations.
    fn pause(&mut self) -> ControlFlow<()>;
}

/// The cost of the best point of the grid's LP, and how far below that the bound may end.
#[derive(Clone, Copy)]
pub(crate) struct Standing {
    pub(crate) upper: f64,
    pub(crate) tolerance: f64,
}

/// Asks the observer whether to go on, and remembers a no.
pub(super) struct Pace<'a> {
    pub(super) observer: &'a mut dyn Observer,
    budget: &'a Budget,
    territory: Territory,
    /// The messages swept between two pauses.
    every: usize,
    /// The messages swept since the last pause, in all, and in a usual run.
    swept: usize,
    total: usize,
    usual: usize,
    /// As far as this rank knows.
    pub(super) stopped: bool,
}

/// When sweeping a level or a window ends.
#[derive(Clone, Copy)]
pub(super) struct Settling {
    /// The share of the bound that `span` sweeps must gain.
    pub(super) gain: f64,
    pub(super) span: usize,
    pub(super) most_sweeps: usize,
}

impl<'a> Pace<'a> {
    pub(super) fn new(
        observer: &'a mut dyn Observer,
        budget: &'a Budget,
        territory: Territory,
        every: usize,
        usual: usize,
    ) -> Self {
        Self {
            observer,
            budget,
            territory,
            every,
            swept: 0,
            total: 0,
            usual,
            stopped: false,
        }
    }

    /// Whether any rank has stopped. All must ask together.
    pub(super) fn any_stopped(&mut self) -> bool {
        self.stopped = self.territory.any(self.stopped);
        self.stopped
    }

    /// The messages swept so far.
    pub(super) fn total(&self) -> usize {
        self.total
    }

    /// Tells the observer what lies ahead, since the first sweep may be long in coming.
    pub(super) fn announce(&mut self) {
        self.observer.advance(0.0, self.usual);
        self.pause();
    }

    /// Starts the count again, for work that usually sweeps so many messages.
    pub(super) fn expect(&mut self, usual: usize) {
        self.usual = usual;
        self.total = 0;
    }

    /// Counts a sweep. A run that is longer than usual always seems nine tenths done.
    pub(super) fn count(&mut self, sweeps: &Sweeps) {
        self.swept += sweeps.messages.fronts.len();
        self.total += sweeps.messages.fronts.len();
        let done = self.total as f64 / self.usual.max(1) as f64;
        self.observer.advance(done.min(0.9), self.usual);
    }

    /// Counts a sweep, and pauses if that is due.
    pub(super) fn goes_on(&mut self, sweeps: &Sweeps) -> bool {
        self.count(sweeps);
        if self.swept >= self.every || self.budget.is_spent() {
            self.pause();
        }
        !self.stopped
    }

    pub(super) fn pause(&mut self) {
        self.swept = 0;
        self.stopped = self.stopped || self.observer.pause().is_break();
    }

    /// Ends an iteration, and tells whether to go on.
    pub(super) fn bound(&mut self, bound: f64, messages: Option<&GridMessages>) -> bool {
        self.stopped = self.any_stopped() || self.observer.bound(bound, messages).is_break();
        !self.stopped
    }

    /// Returns the bound of the last sweep.
    pub(super) fn settle(&mut self, sweeps: &mut Sweeps, settling: Settling) -> f64 {
        let mut bounds = Bounds::default();
        loop {
            let bound = sweeps.sweep();
            bounds.push(bound);
            let settled = bounds.gain(settling.span) <= settling.gain * bound.abs()
                || bounds.count() >= settling.most_sweeps;
            if !self.goes_on(sweeps) || settled {
                return bound;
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
