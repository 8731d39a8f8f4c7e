//! Rounds over the windows of a level. The windows of every other round are shifted, so that no
//! edge stays cut. Each rank takes those of its own rows.

use std::sync::Arc;

use super::fusion::Scored;
use super::layout::Layout;
use super::level::Level;
use super::messages::{Frame, GridMessages};
use super::monitor::Monitor;
use super::parameters::Parameters;
use super::stop::{self, Stopped};
use super::sweeps::Sweeps;
use super::window::{Cuts, Window, held_messages};
use crate::base::budget::Budget;
use crate::kernels::wavefront::MOST_LABELS;
use crate::model::{SeamCosts, Spans};

pub(super) struct Rounds<'a> {
    source: &'a dyn SeamCosts,
    windows: usize,
    /// Whether the next round's windows are.
    pub(super) shifted: bool,
    /// Of all the rows that this rank holds.
    pub(super) messages: &'a mut GridMessages,
}

/// A window that is ready to be swept.
pub(super) struct OpenWindow<'a> {
    pub(super) sweeps: &'a mut Sweeps,
    /// Its costs, with the ends of the cut edges held at their labels.
    pub(super) pinned: &'a dyn SeamCosts,
    pub(super) best: &'a mut Scored,
    /// What those ends pay for the cuts in the sweeps.
    pub(super) paid: f64,
    /// In this round, with this one.
    pub(super) windows_left: usize,
}

/// A window after its sweeps.
pub(super) struct SweptWindow {
    /// Its part of the level's bound, unless the run was stopped in its first sweep.
    pub(super) bound: Option<f64>,
    messages: GridMessages,
}

/// Cuts a window out of a grid that was halved `level` times, at the messages of `start`, and lets
/// `sweep` work on it.
pub(super) fn sweep_window(
    window: &Window<'_>,
    level: usize,
    start: &GridMessages,
    monitor: &mut Monitor<'_>,
    sweep: &mut dyn FnMut(&mut Sweeps, &Cuts, &mut Monitor<'_>),
) -> Result<SweptWindow, Stopped> {
    monitor.check()?;
    let cuts = window.cuts(start, level);
    let layout = Layout::new(window);
    let frame = Frame {
        level,
        origin: window.origin(),
    };
    let mut swept = if layout.most_labels() <= MOST_LABELS {
        let prices: Vec<_> = cuts.prices().collect();
        let costs = Level::new(window, layout, &prices, monitor)?;
        let mut sweeps = Sweeps::new(costs, frame, Some(start), monitor.budget)?;
        sweep(&mut sweeps, &cuts, monitor);
        SweptWindow {
            bound: sweeps.bound(),
            messages: sweeps.messages,
        }
    } else {
        // No cost and no price is negative.
        SweptWindow {
            bound: Some(0.0),
            messages: GridMessages::zero(Arc::new(layout), frame, start.unit),
        }
    };
    cuts.restore(&mut swept.messages);
    let constant = cuts.constant as f64 * start.unit;
    swept.bound = swept.bound.map(|bound| bound + constant);
    Ok(swept)
}

/// Makes the `latest` messages, which are no finer, those of a source that was halved `level` times.
/// `layout` is that of its rows held. Ranks call it together.
pub(super) fn start_level<'m>(
    source: &dyn SeamCosts,
    layout: Layout,
    level: usize,
    latest: &'m mut Option<GridMessages>,
    budget: &Budget,
) -> Result<&'m mut GridMessages, Stopped> {
    if let Some(messages) = latest.take_if(|latest| latest.level() == level) {
        return Ok(latest.insert(messages));
    }
    let mut messages = held_messages(source, layout, level);
    let started = match latest {
        Some(coarser) => messages.start_from(coarser, budget),
        None => Ok(()),
    };
    stop::agree(&source.territory(), started)?;
    Ok(latest.insert(messages))
}

impl<'a> Rounds<'a> {
    /// The `messages` are those of the source's rows held. Ranks call it together.
    pub(super) fn new(
        source: &'a dyn SeamCosts,
        messages: &'a mut GridMessages,
        parameters: &Parameters,
    ) -> Self {
        // Both sides of a cut must see the same messages, to the last bit.
        messages.trade(source, false);
        Self {
            source,
            windows: parameters.window_count(&messages.layout),
            // A level's first cuts avoid those of the level before.
            shifted: messages.level() % 2 == 1,
            messages,
        }
    }

    /// Lets `solve` sweep each window and improve its part of `labelling`. Returns the level's bound,
    /// unless the run was stopped before all windows had one. Ranks call it together.
    pub(super) fn round(
        &mut self,
        labelling: &mut Spans,
        monitor: &mut Monitor<'_>,
        solve: &mut dyn FnMut(OpenWindow<'_>, &mut Monitor<'_>),
    ) -> Option<f64> {
        let territory = self.source.territory();
        let own_bound = self.sweep_own_windows(labelling, monitor, solve);
        *labelling = labelling
            .clone()
            .joined(territory.rows(self.shifted), &territory);
        self.messages.trade(self.source, self.shifted);
        self.shifted = !self.shifted;
        let own_bound = stop::agree(&territory, own_bound).ok()?;
        Some(territory.sum(own_bound))
    }

    fn sweep_own_windows(
        &mut self,
        labelling: &mut Spans,
        monitor: &mut Monitor<'_>,
        solve: &mut dyn FnMut(OpenWindow<'_>, &mut Monitor<'_>),
    ) -> Result<f64, Stopped> {
        let unit = self.messages.unit;
        let windows = Window::cover(self.source, self.windows, self.shifted);
        let mut bound = 0.0;
        for (done, window) in windows.iter().enumerate() {
            // Cut the window out, and solve it.
            monitor.check()?;
            let own = window.crop(labelling);
            let pinned = window.pinned(&own);
            let mut best = Scored::new(&pinned, own);
            let swept = sweep_window(
                window,
                self.messages.level(),
                self.messages,
                monitor,
                &mut |sweeps, cuts, monitor| {
                    let open = OpenWindow {
                        sweeps,
                        pinned: &pinned,
                        paid: cuts.paid_by(&best.labelling) as f64 * unit,
                        best: &mut best,
                        windows_left: windows.len() - done,
                    };
                    solve(open, monitor);
                },
            )?;

            // Put it back.
            self.messages.paste(&swept.messages);
            *labelling = labelling.pasted(&best.labelling, window.origin());
            bound += swept.bound.ok_or(Stopped)?;
            if monitor.check().is_ok() && !self.source.territory().is_shared() {
                monitor.observer.state(self.messages);
            }
        }
        Ok(bound)
    }
}
