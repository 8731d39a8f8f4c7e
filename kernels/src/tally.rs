//! Counts the elementary steps of a thread, for the tests of how work grows with a model.

use std::cell::Cell;

thread_local! {
    static STEPS: Cell<u64> = const { Cell::new(0) };
}

#[inline]
pub(crate) fn add(steps: usize) {
    STEPS.set(STEPS.get() + steps as u64);
}

/// All that this thread has counted so far.
pub(crate) fn total() -> u64 {
    STEPS.get()
}
