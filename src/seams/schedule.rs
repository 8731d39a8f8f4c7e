//! The order of the work: a draft from a coarse level, then each finer level in turn.

use super::coarse::Pyramid;
use super::finest::Finest;
use super::fusion::Scored;
use super::messages::GridMessages;
use super::pace::{Observer, Pace};
use super::packing::Scale;
use super::parameters::{PARAMETERS, Parameters};
use super::plateaus;
use super::window::held_layout;
use crate::base::budget::Budget;
use crate::kernels::wavefront::{Front, MOST_LABELS};
use crate::model::{SeamCosts, Spans};
use crate::submodel::Solver;

/// What the caller wants.
#[derive(Clone, Copy)]
pub(crate) enum Goal {
    /// Seams that look right, and a rough bound.
    Draft,
    /// This relative gap. The observer decides when it is met.
    Gap(f64),
}

/// What an earlier run left.
#[derive(Default)]
pub(crate) struct Start {
    pub(crate) labelling: Option<Spans>,
    /// Of the rows held, at any level.
    pub(crate) messages: Option<GridMessages>,
}

pub(crate) enum Outcome {
    /// Too many labels meet somewhere. Nothing was done.
    Unsuitable,
    /// With the latest messages, of any level.
    Stopped(Option<GridMessages>),
    Drafted,
    /// Neither sweeps nor plateaus gain more.
    Exhausted(GridMessages),
}

/// The bytes that a run takes.
pub(crate) struct Memory {
    /// Swept over and over.
    pub(crate) hot: usize,
    /// Touched a few times in all.
    pub(crate) cold: usize,
    /// Whether so many labels meet somewhere that the stage cannot run.
    pub(crate) is_crowded: bool,
}

pub(crate) fn memory(source: &dyn SeamCosts, goal: Goal) -> Memory {
    let layout = held_layout(source);
    let messages = layout.message_count() * size_of::<Front>();
    let (window, gap) = match goal {
        Goal::Draft => (PARAMETERS.draft_window_bytes, f64::INFINITY),
        Goal::Gap(gap) if layout.bytes() > PARAMETERS.whole_bytes => (PARAMETERS.window_bytes, gap),
        Goal::Gap(gap) => (PARAMETERS.whole_bytes, gap),
    };
    let swept = layout.bytes().min(window);
    let kept = if gap.is_finite() && PARAMETERS.needs_windows(source, &layout) {
        messages
    } else {
        0
    };
    let pieces = if gap < PARAMETERS.smallest_gap {
        plateaus::bytes(source.allowed(), PARAMETERS.plateaus.side)
    } else {
        0
    };
    Memory {
        // A quarter more is for the bands, and for the borders of the photographs.
        hot: (swept + swept / 4).max(messages.min(swept) + pieces),
        cold: kept + messages / if gap.is_finite() { 4 } else { 16 },
        is_crowded: layout.most_labels() > MOST_LABELS,
    }
}

pub(crate) fn run(
    source: &dyn SeamCosts,
    goal: Goal,
    start: Start,
    solver: Solver<'_>,
    budget: &Budget,
    observer: &mut dyn Observer,
) -> Outcome {
    run_with(PARAMETERS, source, goal, start, solver, budget, observer)
}

pub(super) fn run_with(
    mut parameters: Parameters,
    source: &dyn SeamCosts,
    goal: Goal,
    start: Start,
    solver: Solver<'_>,
    budget: &Budget,
    observer: &mut dyn Observer,
) -> Outcome {
    let layout = held_layout(source);
    let territory = source.territory();
    if territory.any(layout.most_labels() > MOST_LABELS) {
        return Outcome::Unsuitable;
    }
    if territory.any(layout.bytes() > parameters.whole_bytes) {
        // No coarser level may take more than a window then.
        parameters.whole_bytes = parameters.window_bytes;
    }
    let usual_sweeps = parameters.usual_sweeps[usize::from(matches!(goal, Goal::Draft))];
    let usual = usual_sweeps * layout.message_count();
    let mut pace = Pace::new(observer, budget, territory, parameters.report_every, usual);
    if usual >= parameters.long_run {
        pace.announce();
    }
    let allowed = source.allowed();
    let first = allowed.nearest_labelling(start.labelling.as_ref().unwrap_or(allowed));
    let mut best = Scored::new(source, first);
    pace.observer.labelling(&best.labelling, best.energy);
    let is_small = layout.bytes() <= parameters.draft_window_bytes;
    let mut pyramid = Pyramid {
        parameters,
        source,
        best: &mut best,
        pace: &mut pace,
    };
    let mut messages = pyramid.descend(start.messages, matches!(goal, Goal::Draft) && !is_small);
    if pace.any_stopped() {
        return Outcome::Stopped(messages);
    }
    if let (Goal::Draft, Some(messages)) = (goal, &mut messages) {
        // A warm start may come from the plateaus.
        messages.rescale(Scale::of(source).unit());
    }
    let mut finest = Finest {
        parameters,
        source,
        best,
        pace,
    };
    let messages = match goal {
        Goal::Draft if is_small => Some(
            finest
                .sweep(layout, messages, parameters.small_draft_gap, true)
                .0,
        ),
        Goal::Draft => {
            finest.prove_roughly(layout, messages);
            None
        }
        Goal::Gap(gap) => finest.close(layout, messages, gap, solver),
    };
    match (goal, messages) {
        (_, messages) if finest.pace.stopped => Outcome::Stopped(messages),
        (Goal::Gap(_), Some(messages)) => Outcome::Exhausted(messages),
        _ => Outcome::Drafted,
    }
}
