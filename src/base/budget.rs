//! What a run may still spend: time until a limit or an interrupt, and memory.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use super::memory::{self, MemoryEstimate, MemoryWatch, Shortage};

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

/// Setting the flag raises the interrupt, which suits crates such as `signal-hook`.
impl From<Arc<AtomicBool>> for Interrupt {
    fn from(flag: Arc<AtomicBool>) -> Self {
        Self(flag)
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
    memory_watch: Option<MemoryWatch>,
    /// No more than this counts as free.
    memory_cap: Option<u64>,
}

impl Budget {
    pub(crate) const UNLIMITED: Self = Self {
        deadline: None,
        interrupt: None,
        memory_watch: None,
        memory_cap: None,
    };

    /// The `time_limit` counts from now.
    pub(crate) fn new(
        time_limit: Option<Duration>,
        interrupt: Option<Interrupt>,
        memory_cap: Option<u64>,
    ) -> Self {
        let deadline = time_limit.and_then(|limit| Instant::now().checked_add(limit));
        Self {
            deadline,
            interrupt,
            memory_watch: Some(MemoryWatch::start()),
            memory_cap,
        }
    }

    /// Whether work must stop. That stays so, and asking takes some 20 ns.
    pub(crate) fn is_spent(&self) -> bool {
        self.is_interrupted() || self.is_out_of_memory() || self.is_late()
    }

    pub(crate) fn is_interrupted(&self) -> bool {
        self.interrupt.as_ref().is_some_and(Interrupt::is_raised)
    }

    pub(crate) fn is_late(&self) -> bool {
        self.deadline
            .is_some_and(|deadline| Instant::now() >= deadline)
    }

    /// Whether an array has found no room. The run then lives on a reserve, and must end soon.
    pub(crate) fn is_out_of_memory(&self) -> bool {
        self.memory_watch.is_some_and(MemoryWatch::has_run_out)
    }

    /// Makes room for what is `needed`: in memory, or else in the scratch folder if there is one.
    /// Room is assumed if the system does not tell.
    pub(crate) fn reserve(&self, needed: MemoryEstimate) -> Result<(), Shortage> {
        match self.memory_cap {
            Some(free) if needed.total() > free => Err(Shortage {
                needed: needed.total(),
                free,
                is_of_disk: false,
            }),
            _ => memory::reserve(needed).map(drop),
        }
    }

    /// Whether [`Budget::reserve`] finds room for so many hot bytes.
    pub(crate) fn has_memory(&self, bytes: u64) -> bool {
        self.reserve(MemoryEstimate {
            hot: bytes,
            cold: 0,
        })
        .is_ok()
    }

    /// The bytes of memory that are to be had now, if that is known. It differs from run to run, so only a
    /// want of memory may change a result.
    pub(crate) fn free_memory(&self) -> Option<u64> {
        memory::free_memory()
            .into_iter()
            .chain(self.memory_cap)
            .min()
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
