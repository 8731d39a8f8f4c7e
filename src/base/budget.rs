//! What a run may still spend: time until a limit or an interrupt, and memory.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

/// Stops a run from another thread or from a signal handler, also in the middle of an iteration.
/// Give a clone of it as [`Settings::interrupt`](crate::Settings::interrupt).
#[derive(Clone, Debug, Default)]
pub struct Interrupt(Arc<AtomicBool>);

impl Interrupt {
    /// Ends every run that has this interrupt, as [`Status::Interrupted`](crate::Status::Interrupted).
    pub fn raise(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    /// Whether [`Interrupt::raise`] was called on it or on a clone.
    pub fn is_raised(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}

/// An interrupt equals its clones.
impl PartialEq for Interrupt {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

/// Every long loop asks [`Budget::is_spent`], at least ten times a second, and then returns what it
/// has. The answers are this rank's own: a loop that ranks share must agree on them.
#[derive(Clone, Debug)]
pub(crate) struct Budget {
    deadline: Option<Instant>,
    interrupt: Option<Interrupt>,
}

impl Budget {
    #[cfg(any(test, feature = "_fuzzing"))]
    pub(crate) const UNLIMITED: Self = Self {
        deadline: None,
        interrupt: None,
    };

    /// The `time_limit` counts from now.
    pub(crate) fn new(time_limit: Option<Duration>, interrupt: Option<Interrupt>) -> Self {
        let deadline = time_limit.and_then(|limit| Instant::now().checked_add(limit));
        Self {
            deadline,
            interrupt,
        }
    }

    /// Whether work must stop. That stays so, and asking takes some 20 ns.
    pub(crate) fn is_spent(&self) -> bool {
        self.is_interrupted() || self.is_late()
    }

    pub(crate) fn is_interrupted(&self) -> bool {
        self.interrupt.as_ref().is_some_and(Interrupt::is_raised)
    }

    pub(crate) fn is_late(&self) -> bool {
        self.deadline
            .is_some_and(|deadline| Instant::now() >= deadline)
    }

    /// The same with a later deadline.
    pub(crate) fn extended(&self, grace: Duration) -> Self {
        let deadline = self
            .deadline
            .and_then(|deadline| deadline.checked_add(grace));
        Self {
            deadline,
            ..self.clone()
        }
    }
}
