//! Improves a labelling by solving again along its seams.

use super::fusion::Scored;
use super::layout::Layout;
use super::level::Level;
use super::messages::{Frame, GridMessages};
use super::pace::Pace;
use super::sources::Narrowed;
use super::sweeps::Sweeps;
use crate::kernels::wavefront::MOST_LABELS;
use crate::model::{SeamCosts, Spans};

/// Rounding and fusing cost a few sweeps, so they come once in so many.
const ROUND_EVERY: usize = 15;

/// How hard to try.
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
    /// Fuses `best` with the hinted labelling, and improves on both.
    pub(super) fn mix(
        self,
        source: &dyn SeamCosts,
        best: &mut Scored,
        hint: Hint<'_>,
        pace: &mut Pace<'_>,
    ) {
        let rounded = source.allowed().nearest_labelling(hint.labels);
        best.fuse(&Scored::new(source, rounded), source.wraps());
        self.improve(source, best, Some(hint), pace);
    }

    /// The energy never rises.
    pub(super) fn improve(
        self,
        source: &dyn SeamCosts,
        best: &mut Scored,
        hint: Option<Hint<'_>>,
        pace: &mut Pace<'_>,
    ) {
        let mixed = hint.map(|hint| hint.labels.union(&best.labelling));
        let near = mixed
            .as_ref()
            .unwrap_or(&best.labelling)
            .dilated(self.radius, source.wraps());
        let narrowed = Narrowed::new(source, &near);
        let layout = Layout::new(&narrowed);
        if pace.stopped || layout.most_labels() > MOST_LABELS {
            return;
        }
        let frame = hint.map_or_else(Frame::default, |hint| hint.messages.frame);
        let level = Level::new(&narrowed, layout, &|_| false);
        let mut sweeps = Sweeps::new(level, frame, hint.map(|hint| hint.messages));
        for sweep in 1..=self.most_sweeps {
            let bound = sweeps.sweep();
            let stops = !pace.goes_on(&sweeps);
            // Early roundings seldom gain anything.
            let is_ripe = sweep > ROUND_EVERY || bound >= (1.0 - self.accuracy) * best.energy;
            if stops || (sweep.is_multiple_of(ROUND_EVERY) && is_ripe) {
                best.fuse(&Scored::new(source, sweeps.round()), source.wraps());
                if stops || best.energy - bound <= self.accuracy * best.energy {
                    return;
                }
            }
        }
    }
}
