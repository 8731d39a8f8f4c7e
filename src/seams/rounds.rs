//! Rounds over the windows of a level. The windows of every other round are shifted, so that no
//! edge stays cut. Each rank takes those of its own rows.

use std::sync::Arc;

use super::flows::{Flows, Frame};
use super::fusion::Scored;
use super::layout::{BlockId, Layout};
use super::level::Level;
use super::pace::Pace;
use super::parameters::Parameters;
use super::sweeps::Sweeps;
use super::window::{Cuts, Window, held_flows};
use crate::kernels::wavefront::MOST_LABELS;
use crate::model::{SeamCosts, Spans};

pub(super) struct Rounds<'a> {
    source: &'a dyn SeamCosts,
    windows: usize,
    /// Whether the next round's windows are.
    pub(super) shifted: bool,
    /// Of all the rows that this rank holds.
    pub(super) flows: Flows,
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

/// Cuts a window out of a grid that was halved `level` times, at the flows of `start`. `sweep` returns
/// the bound of its last sweep. The result is the window's part of the level's bound, and its flows.
pub(super) fn sweep_window(
    window: &Window<'_>,
    level: usize,
    start: &Flows,
    sweep: impl FnOnce(&mut Sweeps, &Cuts) -> f64,
) -> (f64, Flows) {
    let cuts = window.cuts(start, level);
    let (layout, frame) = (
        Layout::new(window),
        Frame {
            level,
            origin: window.origin(),
        },
    );
    let (bound, mut flows) = if layout.most_labels() <= MOST_LABELS {
        let width = window.allowed().size()[0];
        let last_strip = layout.strips.len() - 1;
        let is_at_side =
            |id: BlockId| id.is_at_end(width) || id.strip == 0 || id.strip == last_strip;
        let mut costs = Level::new(window, layout, &is_at_side);
        cuts.charge(&mut costs);
        let mut sweeps = Sweeps::new(costs, frame, Some(start));
        (sweep(&mut sweeps, &cuts), sweeps.flows)
    } else {
        // No cost and no price is negative.
        (0.0, Flows::zero(Arc::new(layout), frame, start.unit))
    };
    cuts.restore(&mut flows);
    (bound + cuts.constant as f64 * start.unit, flows)
}

impl<'a> Rounds<'a> {
    /// `layout` is that of the rows held of the source, which was halved `level` times.
    pub(super) fn new(
        source: &'a dyn SeamCosts,
        layout: Layout,
        level: usize,
        start: Option<Flows>,
        parameters: &Parameters,
    ) -> Self {
        let windows = match layout.bytes() {
            bytes if bytes <= parameters.whole_bytes => 1,
            bytes => bytes.div_ceil(parameters.window_bytes),
        };
        let mut flows = match start {
            Some(start) if start.level() == level => start,
            start => {
                let mut flows = held_flows(source, layout, level);
                start.iter().for_each(|start| flows.take_from(start));
                flows
            }
        };
        // Both sides of a cut must see the same flows, to the last bit.
        flows.trade(source, false);
        // A level's first cuts avoid those of the level before.
        Self {
            source,
            windows,
            shifted: level % 2 == 1,
            flows,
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
        let (territory, unit) = (self.source.territory(), self.flows.unit);
        let windows = Window::cover(self.source, self.windows, self.shifted);
        let mut bound = 0.0;
        for (window, windows_left) in windows.iter().zip((1..=windows.len()).rev()) {
            let own = window.crop(labelling);
            let pinned = window.pinned(&own);
            let mut best = Scored::new(&pinned, own);
            let (part, flows) =
                sweep_window(window, self.flows.level(), &self.flows, |sweeps, cuts| {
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
                });
            bound += part;
            self.flows.take_from(&flows);
            *labelling = labelling.pasted(&best.labelling, window.origin());
            if pace.stopped {
                break;
            }
            if !territory.is_shared() {
                pace.observer.state(&self.flows);
            }
        }
        *labelling = labelling
            .clone()
            .joined(territory.rows(self.shifted), &territory);
        self.flows.trade(self.source, self.shifted);
        self.shifted = !self.shifted;
        territory.sum(bound)
    }
}
