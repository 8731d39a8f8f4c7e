//! An interrupt that comes after a counted amount of work.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use crate::base::budget::Interrupt;

/// It counts events: tiles that are filled, and sweeps.
#[derive(Default)]
pub(in crate::seams) struct Trigger {
    pub(super) interrupt: Interrupt,
    events: AtomicUsize,
    /// The event that raises the interrupt, counted from 1.
    due: AtomicUsize,
}

impl Trigger {
    pub(in crate::seams) fn events(&self) -> usize {
        self.events.load(Relaxed)
    }

    pub(in crate::seams) fn raise_after(&self, events: usize) {
        self.due.store(self.events() + events, Relaxed);
    }

    pub(super) fn count(&self) {
        if self.events.fetch_add(1, Relaxed) + 1 == self.due.load(Relaxed) {
            self.interrupt.raise();
        }
    }
}
