//! How much an activity may do, and what it has gained for that.

use super::network::Labelling;
use crate::base::budget::Budget;
use crate::subproblem::Work;

/// A slice of counted work. An activity may overrun it to finish a step.
#[derive(Clone, Copy)]
pub(crate) struct Effort<'a> {
    pub(crate) work: Work,
    pub(crate) budget: &'a Budget,
}

impl Effort<'_> {
    pub(crate) fn must_stop(&self) -> bool {
        self.budget.is_spent()
    }

    /// `None` once the budget is spent.
    pub(crate) fn go_on(&self) -> Option<()> {
        (!self.must_stop()).then_some(())
    }

    pub(crate) fn with(self, work: Work) -> Self {
        Self { work, ..self }
    }
}

/// What an activity achieved in a slice of work.
#[derive(Default)]
pub(crate) struct Advance {
    pub(crate) labelling: Option<Labelling>,
    pub(crate) work: Work,
}

/// What an activity has gained for its work, and the work that it is owed.
#[derive(Clone, Debug, Default)]
pub(crate) struct Account {
    pub(crate) spent: Work,
    /// Negative after an overrun, which the activity then waits out.
    credit: i64,
    /// The work spent and the sum of all gains, at each gain.
    gains: Vec<(Work, f64)>,
}

impl Account {
    /// Of an activity that should not start before it has earned its setup.
    pub(crate) fn starting_after(work: Work) -> Self {
        Self {
            credit: -(work as i64),
            ..Self::default()
        }
    }

    /// Adds to the credit, and returns that if there is any.
    pub(crate) fn grant(&mut self, work: f64) -> Option<Work> {
        self.credit += work.ceil() as i64;
        (self.credit > 0).then_some(self.credit as Work)
    }

    /// Unused credit lapses.
    pub(crate) fn charge(&mut self, work: Work, gain: f64) {
        self.spent += work;
        self.credit = (self.credit - work as i64).min(0);
        if gain > 0.0 && gain.is_finite() {
            self.gains.push((self.spent, self.total_gain() + gain));
        }
    }

    pub(crate) fn total_gain(&self) -> f64 {
        self.gains.last().map_or(0.0, |&(_, total)| total)
    }

    /// The gain in the later half of the work.
    pub(crate) fn recent_gain(&self) -> f64 {
        let early = self
            .gains
            .partition_point(|&(spent, _)| spent <= self.spent / 2);
        self.total_gain() - self.gains[..early].last().map_or(0.0, |&(_, total)| total)
    }

    /// The share of a gap that doubling the work may be hoped to close, from 0 to 1.
    pub(crate) fn progress(&self, gap: f64) -> f64 {
        let gain = self.recent_gain();
        if gain > 0.0 {
            (gain / gap).clamp(0.0, 1.0)
        } else {
            0.0
        }
    }
}
