//! Asks the budget from inside one step of a run, by the work that the step has done.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::time::{Duration, Instant};

use super::budget::Budget;

/// A step is not cut short before it has done this much work, in rough nanoseconds, and has taken this
/// long. So a small model always gets its bound and its labelling.
const FREE_WORK: u64 = 1_000_000;
const FREE_TIME: Duration = Duration::from_millis(50);

/// The work between two counts, which threads share. Tests need cuts inside small models.
const BATCH: u64 = if cfg!(test) { 50 } else { 100_000 };

/// The work of one step, such as a sweep, over all its threads.
#[derive(Debug)]
pub(crate) struct StepBudget {
    budget: Budget,
    began: Instant,
    work: AtomicU64,
    is_cut_short: AtomicBool,
}

impl StepBudget {
    pub(crate) fn new(budget: &Budget) -> Self {
        Self {
            budget: budget.clone(),
            began: Instant::now(),
            work: AtomicU64::new(0),
            is_cut_short: AtomicBool::new(false),
        }
    }

    pub(crate) fn budget(&self) -> &Budget {
        &self.budget
    }

    /// Begins another step. If one was cut short, so are all after it.
    pub(crate) fn restart(&mut self) {
        self.began = Instant::now();
        *self.work.get_mut() = 0;
    }

    /// Whether the step must leave out what it has not done yet. That stays so.
    #[inline]
    pub(crate) fn is_cut_short(&self) -> bool {
        self.is_cut_short.load(Relaxed)
    }

    /// Counts a task's work.
    pub(crate) fn add(&self, work: u64) {
        let before = self.work.fetch_add(work, Relaxed);
        let after = before.saturating_add(work);
        let is_due = after >= FREE_WORK
            && after / BATCH > before / BATCH
            && self.began.elapsed() >= FREE_TIME;
        #[cfg(test)]
        let is_due = countdown::has_run_out() || is_due;
        if is_due && self.budget.is_spent() {
            self.is_cut_short.store(true, Relaxed);
        }
    }

    /// For a task that counts its work in very small amounts.
    #[inline]
    pub(crate) fn for_task(&self) -> TaskBudget<'_> {
        TaskBudget {
            step_budget: self,
            work: 0,
        }
    }
}

/// Hands its work to a [`StepBudget`] now and then, and when it is dropped.
pub(crate) struct TaskBudget<'a> {
    step_budget: &'a StepBudget,
    work: u64,
}

impl TaskBudget<'_> {
    #[inline(always)]
    pub(crate) fn add(&mut self, work: u64) {
        self.work += work;
        if self.work >= BATCH {
            self.step_budget.add(std::mem::take(&mut self.work));
        }
    }

    /// Counts work, and tells whether the task must end. It looks only once in a batch.
    #[inline(always)]
    pub(crate) fn must_stop_after(&mut self, work: u64) -> bool {
        self.add(work);
        self.work == 0 && self.step_budget.is_cut_short()
    }
}

impl Drop for TaskBudget<'_> {
    fn drop(&mut self) {
        self.step_budget.add(self.work);
    }
}

/// Lets a test interrupt a run at a chosen count of work, however small its steps are.
#[cfg(test)]
pub(crate) mod countdown {
    use std::cell::RefCell;

    use crate::base::budget::Interrupt;

    thread_local! {
        static LEFT: RefCell<Option<(usize, Interrupt)>> = const { RefCell::new(None) };
    }

    /// Raises the interrupt once this thread has counted work so many times.
    pub(crate) fn start(counts: usize, interrupt: Interrupt) {
        LEFT.set(Some((counts, interrupt)));
    }

    pub(super) fn has_run_out() -> bool {
        LEFT.with_borrow_mut(|countdown| {
            let Some((left, interrupt)) = countdown else {
                return false;
            };
            match left.checked_sub(1) {
                Some(fewer) => *left = fewer,
                None => interrupt.raise(),
            }
            interrupt.is_raised()
        })
    }
}
