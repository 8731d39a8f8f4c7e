//! Rounds over the windows of a level. The windows of every other round are shifted, so that no
//! edge stays cut. Each rank takes those of its own rows.

use std::sync::Arc;

use super::fusion::Scored;
use super::layout::{BlockId, Layout};
use super::level::Level;
use super::messages::{Frame, GridMessages};
use super::pace::Pace;
use super::parameters::Parameters;
use super::sweeps::Sweeps;
use super::window::{Cuts, Window, held_messages};
use crate::kernels::wavefront::MOST_LABELS;
use crate::model::{SeamCosts, Spans};

pub(super) struct Rounds<'a> {
    source: &'a dyn SeamCosts,
    windows: usize,
    /// Whether the next round's windows are.
    pub(super) shifted: bool,
    /// Of all the rows that this rank holds.
    pub(super) messages: GridMessages,
}

/// A window that is ready to be swept.
pub(super) struct Task<'a> {
    pub(super) sweeps: &'a mut Sweeps,
    /// Its costs, with the ends of the cut edges held at their labels.
    pub(super) pinned: &'a dyn SeamCosts,
    pub(super) best: &'a mut Scored,
    /// What those ends pay for the cuts in the sweeps.
    pub(super) paid: f64,
    /// In this round, with this one.
    pub(super) windows_left: usize,
}

/// Cuts a window out of a grid that was halved `level` times, at the messages of `start`. `sweep` returns
/// the bound of its last sweep. The result is the window's part of the level's bound, and its messages.
pub(super) fn sweep_window(
    window: &Window<'_>,
    level: usize,
    start: &GridMessages,
    sweep: impl FnOnce(&mut Sweeps, &Cuts) -> f64,
) -> (f64, GridMessages) {
    let cuts = window.cuts(start, level);
    let (layout, frame) = (
        Layout::new(window),
        Frame {
            level,
            origin: window.origin(),
        },
    );
    let (bound, mut messages) = if layout.most_labels() <= MOST_LABELS {
        let width = window.allowed().size()[0];
        let last_strip = layout.strips.len() - 1;
        let is_at_side =
            |id: BlockId| id.is_at_end(width) || id.strip == 0 || id.strip == last_strip;
        let mut costs = Level::new(window, layout, &is_at_side);
        cuts.charge(&mut costs);
        let mut sweeps = Sweeps::new(costs, frame, Some(start));
        (sweep(&mut sweeps, &cuts), sweeps.messages)
    } else {
        // No cost and no price is negative.
        (0.0, GridMessages::zero(Arc::new(layout), frame, start.unit))
    };
    cuts.restore(&mut messages);
    (bound + cuts.constant as f64 * start.unit, messages)
}

impl<'a> Rounds<'a> {
    /// `layout` is that of the rows held of the source, which was halved `level` times.
    pub(super) fn new(
        source: &'a dyn SeamCosts,
        layout: Layout,
        level: usize,
        start: Option<GridMessages>,
        parameters: &Parameters,
    ) -> Self {
        let windows = match layout.bytes() {
            bytes if bytes <= parameters.whole_bytes => 1,
            bytes => bytes.div_ceil(parameters.window_bytes),
        };
        let mut messages = match start {
            Some(start) if start.level() == level => start,
            start => {
                let mut messages = held_messages(source, layout, level);
                start.iter().for_each(|start| messages.take_from(start));
                messages
            }
        };
        // Both sides of a cut must see the same messages, to the last bit.
        messages.trade(source, false);
        // A level's first cuts avoid those of the level before.
        Self {
            source,
            windows,
            shifted: level % 2 == 1,
            messages,
        }
    }

    /// Lets `solve` sweep each window and improve its part of `labelling`. Returns the level's bound,
    /// which holds unless the run was stopped.
    pub(super) fn round(
        &mut self,
        labelling: &mut Spans,
        pace: &mut Pace<'_>,
        mut solve: impl FnMut(Task<'_>, &mut Pace<'_>) -> f64,
    ) -> f64 {
        let (territory, unit) = (self.source.territory(), self.messages.unit);
        let windows = Window::cover(self.source, self.windows, self.shifted);
        let mut bound = 0.0;
        for (window, windows_left) in windows.iter().zip((1..=windows.len()).rev()) {
            let own = window.crop(labelling);
            let pinned = window.pinned(&own);
            let mut best = Scored::new(&pinned, own);
            let (part, messages) = sweep_window(
                window,
                self.messages.level(),
                &self.messages,
                |sweeps, cuts| {
                    let paid = cuts.paid_by(&best.labelling) as f64 * unit;
                    solve(
                        Task {
                            sweeps,
                            pinned: &pinned,
                            best: &mut best,
                            paid,
                            windows_left,
                        },
                        pace,
                    )
                },
            );
            bound += part;
            self.messages.take_from(&messages);
            *labelling = labelling.pasted(&best.labelling, window.origin());
            if pace.stopped {
                break;
            }
            if !territory.is_shared() {
                pace.observer.state(&self.messages);
            }
        }
        *labelling = labelling
            .clone()
            .joined(territory.rows(self.shifted), &territory);
        self.messages.trade(self.source, self.shifted);
        self.shifted = !self.shifted;
        territory.sum(bound)
    }
}
