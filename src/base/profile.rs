//! Where the time goes.

use std::time::{Duration, Instant};

/// The time spent on one kind of work. The names are for people, and may change.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Phase {
    /// What was done.
    pub name: &'static str,
    /// Wall-clock seconds in all.
    pub seconds: f64,
    /// How often it ran.
    pub calls: u64,
}

/// The phases in the order of their first use.
#[derive(Debug, Default)]
pub(crate) struct Profile(pub(crate) Vec<Phase>);

impl Profile {
    pub(crate) fn time<R>(&mut self, name: &'static str, work: impl FnOnce() -> R) -> R {
        let began = Instant::now();
        let result = work();
        self.add(name, began.elapsed());
        result
    }

    pub(crate) fn add(&mut self, name: &'static str, time: Duration) {
        self.merge(Phase {
            name,
            seconds: time.as_secs_f64(),
            calls: 1,
        });
    }

    /// Zero for a phase that has not run.
    pub(crate) fn mean_seconds(&self, name: &str) -> f64 {
        let phase = self.0.iter().find(|phase| phase.name == name);
        phase.map_or(0.0, |phase| phase.seconds / phase.calls as f64)
    }

    pub(crate) fn merge(&mut self, new: Phase) {
        match self.0.iter_mut().find(|phase| phase.name == new.name) {
            Some(phase) => {
                phase.seconds += new.seconds;
                phase.calls += new.calls;
            }
            None => self.0.push(new),
        }
    }
}
