//! Improves a labelling by solving again along its seams.

use super::fusion::Scored;
use super::layout::Layout;
use super::level::Level;
use super::messages::{Frame, GridMessages};
use super::monitor::Monitor;
use super::sources::Narrowed;
use super::stop::Stopped;
use super::sweeps::Sweeps;
use crate::kernels::wavefront::MOST_LABELS;
use crate::model::{SeamCosts, Spans};

/// Rounding and fusing cost a few sweeps, so they come once in so many.
const ROUND_EVERY: usize = 15;

/// How far and how long a labelling's seams are moved. Its energy never rises, and a run that is
/// stopped keeps what was gained so far.
#[derive(Clone, Copy)]
pub(super) struct Band {
    /// How far a seam may move.
    pub(super) radius: usize,
    pub(super) most_sweeps: usize,
    /// The share of the energy that is not worth another rounding.
    pub(super) accuracy: f64,
}

/// What a band takes from a pass over the whole grid.
#[derive(Clone, Copy)]
pub(super) struct Hint<'a> {
    /// Labels to try as well. The band mixes them with the labelling's, and moves their seams too.
    pub(super) labels: &'a Spans,
    pub(super) messages: &'a GridMessages,
}

impl Band {
    /// About the most that the bands of a grid take, whose own sweeps take `sweep_bytes`.
    pub(super) fn bytes(sweep_bytes: usize) -> usize {
        sweep_bytes / 4
    }

    /// Fuses `best` with a rounding of the sweeps' messages, and improves on both. The `source` is
    /// what labellings pay; without one, that is the sweeps' own level.
    pub(super) fn mix(
        self,
        source: Option<&dyn SeamCosts>,
        best: &mut Scored,
        sweeps: &mut Sweeps,
        monitor: &mut Monitor<'_>,
    ) {
        let Ok(rounding) = sweeps.rounding(monitor.budget) else {
            return;
        };
        let source = source.unwrap_or(&sweeps.level);
        let allowed = source.allowed().nearest_labelling(&rounding);
        best.fuse(&Scored::new(source, allowed), source.wraps());
        let hint = Hint {
            labels: &rounding,
            messages: &sweeps.messages,
        };
        self.improve(source, best, Some(hint), monitor);
    }

    pub(super) fn improve(
        self,
        source: &dyn SeamCosts,
        best: &mut Scored,
        hint: Option<Hint<'_>>,
        monitor: &mut Monitor<'_>,
    ) {
        let Ok(Some(mut sweeps)) = self.prepare(source, &best.labelling, hint, monitor) else {
            return;
        };
        for count in 1..=self.most_sweeps {
            let swept = sweeps.sweep(monitor);
            let is_stopped = monitor.report_if_due().is_err();
            let Some(bound) = swept.ok().or(sweeps.bound()) else {
                return;
            };
            // The first rounding seldom gains anything, unless the bound is close already.
            let is_promising = count > ROUND_EVERY || bound >= (1.0 - self.accuracy) * best.energy;
            let is_due = count.is_multiple_of(ROUND_EVERY) && is_promising;
            if (is_due || is_stopped)
                && let Ok(rounding) = sweeps.rounding(monitor.budget)
            {
                best.fuse(&Scored::new(source, rounding), source.wraps());
            }
            if is_stopped || (is_due && best.energy - bound <= self.accuracy * best.energy) {
                return;
            }
        }
    }

    /// Sweeps on which each pixel has only the labels near it. `None` if too many meet somewhere.
    fn prepare(
        self,
        source: &dyn SeamCosts,
        labelling: &Spans,
        hint: Option<Hint<'_>>,
        monitor: &mut Monitor<'_>,
    ) -> Result<Option<Sweeps>, Stopped> {
        monitor.check()?;
        let mixed = hint.map(|hint| hint.labels.union(labelling));
        let near = mixed.as_ref().unwrap_or(labelling);
        let narrowed = Narrowed::new(source, &near.dilated(self.radius, source.wraps()));
        let layout = Layout::new(&narrowed);
        if layout.most_labels() > MOST_LABELS {
            return Ok(None);
        }
        let level = Level::new(&narrowed, layout, &[], monitor)?;
        let start = hint.map(|hint| hint.messages);
        let frame = start.map_or_else(Frame::default, |start| start.frame);
        Sweeps::new(level, frame, start, monitor.budget).map(Some)
    }
}
