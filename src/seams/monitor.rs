//! Reports the stage's progress and results, and tells when it must stop.

use std::ops::ControlFlow;

use super::fusion::Scored;
use super::messages::GridMessages;
use super::point::Point;
use super::stop::Stopped;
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

    /// Comes now and then between iterations, and once the budget is spent. After a break, the stage
    /// ends with the step that it is in.
    fn pause(&mut self) -> ControlFlow<()>;
}

/// The cost of the best point of the grid's LP, and how far below that the bound may end.
#[derive(Clone, Copy)]
pub(crate) struct Standing {
    pub(crate) upper: f64,
    pub(crate) tolerance: f64,
}

/// The observer and the budget, with what they have said so far.
///
/// Between two steps, either can stop the run. Inside a step, only the budget does.
pub(super) struct Monitor<'a> {
    pub(super) observer: &'a mut dyn Observer,
    pub(super) budget: &'a Budget,
    territory: Territory,
    /// The work between two reports. All work is counted in fronts of messages swept.
    report_interval: usize,
    work_since_report: usize,
    work: usize,
    expected_work: usize,
    /// As far as this rank knows.
    is_stopped: bool,
}

impl<'a> Monitor<'a> {
    pub(super) fn new(
        observer: &'a mut dyn Observer,
        budget: &'a Budget,
        territory: Territory,
        report_interval: usize,
    ) -> Self {
        Self {
            observer,
            budget,
            territory,
            report_interval,
            work_since_report: 0,
            work: 0,
            expected_work: 0,
            is_stopped: false,
        }
    }

    /// Fails if this rank must stop.
    pub(super) fn check(&mut self) -> Result<(), Stopped> {
        if !self.is_stopped && self.budget.is_spent() {
            self.report();
            self.is_stopped = true;
        }
        if self.is_stopped {
            return Err(Stopped);
        }
        Ok(())
    }

    /// Fails if any rank must stop. They call it together.
    pub(super) fn check_all(&mut self) -> Result<(), Stopped> {
        let own = self.check();
        self.is_stopped = self.territory.any(own.is_err());
        if self.is_stopped {
            return Err(Stopped);
        }
        Ok(())
    }

    /// Since the last call of [`Self::expect`].
    pub(super) fn work(&self) -> usize {
        self.work
    }

    /// Starts the count again, for a step that usually takes so much `work`.
    pub(super) fn expect(&mut self, work: usize) {
        self.expected_work = work;
        self.work = 0;
    }

    /// A step that is longer than usual always seems nine tenths done.
    pub(super) fn count(&mut self, work: usize) {
        self.work_since_report += work;
        self.work += work;
        let done = self.work as f64 / self.expected_work.max(1) as f64;
        self.observer.advance(done.min(0.9), self.expected_work);
    }

    pub(super) fn report(&mut self) {
        self.work_since_report = 0;
        self.is_stopped = self.is_stopped || self.observer.pause().is_break();
    }

    /// Comes between two sweeps that count as no iteration.
    pub(super) fn report_if_due(&mut self) -> Result<(), Stopped> {
        if self.work_since_report >= self.report_interval {
            self.report();
        }
        self.check()
    }

    /// Comes inside a step on so many `fronts`, which may have no sweep for a long time.
    pub(super) fn report_if_large(&mut self, fronts: usize) {
        if fronts >= self.report_interval {
            self.report();
        }
    }

    pub(super) fn offer_labelling(&mut self, best: &Scored) {
        self.observer.labelling(&best.labelling, best.energy);
    }

    /// Ends an iteration with a valid bound. Ranks call it together.
    pub(super) fn end_iteration(
        &mut self,
        bound: f64,
        messages: Option<&GridMessages>,
    ) -> Result<(), Stopped> {
        self.is_stopped |= self.observer.bound(bound, messages).is_break();
        self.check_all()
    }
}
