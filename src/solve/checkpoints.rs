//! When a run hands its state over to be saved.

use std::time::{Duration, Instant};

use crate::base::peers::Peers;
use crate::model::{Implicit, Spans};
use crate::relaxation::Multipliers;
use crate::seams::GridMessages;

/// Saving waits until solving has taken this many times as long as the last save.
const WAIT: u32 = 10;

/// What a later run can go on from.
#[doc(hidden)]
pub enum Snapshot<'a> {
    /// The best multipliers and the best labelling.
    Plain(&'a Multipliers, &'a [u32]),
    /// That of a montage without tables.
    Compact(SeamState<'a>),
}

/// The seam stage's latest messages and best labelling.
#[doc(hidden)]
#[derive(Clone, Copy)]
#[cfg_attr(
    not(feature = "formats"),
    expect(dead_code, reason = "only files read it")
)]
pub struct SeamState<'a> {
    pub(crate) whole: &'a Implicit,
    pub(crate) messages: &'a GridMessages,
    pub(crate) labelling: &'a Spans,
    pub(crate) energy: f64,
    /// Whether the run ends with it.
    pub is_last: bool,
}

type Save<'a> = Box<dyn FnMut(Snapshot<'_>) + Send + 'a>;

/// Saves at the first chance, then whenever the run's length has doubled.
#[doc(hidden)]
pub struct Checkpoints<'a> {
    save: Save<'a>,
    longest_wait: Duration,
    due: Instant,
}

impl<'a> Checkpoints<'a> {
    pub fn new(longest_wait: Duration, save: impl FnMut(Snapshot<'_>) + Send + 'a) -> Self {
        Self {
            save: Box::new(save),
            longest_wait,
            due: Instant::now(),
        }
    }

    /// If a save is due, or is `forced`, lets `give` pass a snapshot to the function that saves.
    pub(super) fn offer(
        &mut self,
        began: Instant,
        peers: &Peers,
        forced: bool,
        give: impl FnOnce(&mut dyn FnMut(Snapshot<'_>)),
    ) {
        let now = Instant::now();
        if forced || peers.any(now >= self.due) {
            give(&mut self.save);
            let wait = began
                .elapsed()
                .min(self.longest_wait)
                .max(WAIT * now.elapsed());
            self.due = Instant::now() + wait;
        }
    }
}
