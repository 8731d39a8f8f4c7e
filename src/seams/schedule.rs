//! The order of the work: a draft from a coarse level, then each finer level in turn.

use super::band::Band;
use super::closing::Until;
use super::coarse::Pyramid;
use super::finest::Finest;
use super::fusion::Scored;
use super::layout::Layout;
use super::messages::GridMessages;
use super::monitor::{Monitor, Observer};
use super::packing::Scale;
use super::parameters::{PARAMETERS, Parameters};
use super::plateaus;
use super::stop::Stopped;
use super::stored::is_from_plateaus;
use super::sweeps::Sweeps;
use super::window::held_layout;
use crate::base::budget::Budget;
use crate::kernels::wavefront::MOST_LABELS;
use crate::model::{SeamCosts, Spans};
use crate::submodel::Solver;

/// What the caller wants.
#[derive(Clone, Copy)]
pub(crate) enum Goal {
    /// Seams that look right, and a rough bound.
    Draft,
    /// The same with no bound, unless the grid is so small that one costs little.
    UnprovenDraft,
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
    let whole = Sweeps::bytes(&layout);
    let messages = GridMessages::bytes(&layout);
    let is_crowded = layout.most_labels() > MOST_LABELS;
    let Goal::Gap(gap) = goal else {
        let swept = whole.min(PARAMETERS.draft_window_bytes);
        return Memory {
            hot: swept + Band::bytes(swept),
            // Those of a quarter of the resolution.
            cold: messages / 16,
            is_crowded,
        };
    };
    let swept = match PARAMETERS.window_count(&layout) {
        1 => whole,
        _ => PARAMETERS.window_bytes,
    };
    let mut hot = swept + Band::bytes(swept);
    if gap < PARAMETERS.smallest_gap {
        let patches = plateaus::bytes(source.allowed(), &PARAMETERS.plateaus);
        hot = hot.max(messages.min(swept) + patches);
    }
    // Those of half the resolution, and those that windows are cut from.
    let mut cold = messages / 4;
    if PARAMETERS.needs_windows(source, &layout) {
        cold += messages;
    }
    Memory {
        hot,
        cold,
        is_crowded,
    }
}

/// It ends soon after the `budget` is spent, and has always given the observer a labelling by then.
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
    if territory.any(Sweeps::bytes(&layout) > parameters.whole_bytes) {
        // No coarser level may take more than a window then.
        parameters.whole_bytes = parameters.window_bytes;
    }

    // Tell what lies ahead, since the first sweep may be long in coming.
    let mut monitor = Monitor::new(observer, budget, territory, parameters.report_interval);
    let usual_sweeps = match goal {
        Goal::Draft => parameters.usual_draft_sweeps,
        Goal::UnprovenDraft => parameters.usual_unproven_sweeps,
        Goal::Gap(_) => parameters.usual_sweeps,
    };
    let usual_work = usual_sweeps * layout.message_count();
    monitor.expect(usual_work);
    if usual_work >= parameters.long_run {
        monitor.count(0);
        monitor.report();
    }

    // Have some labelling at once.
    let allowed = source.allowed();
    let first = allowed.nearest_labelling(start.labelling.as_ref().unwrap_or(allowed));
    let best = Scored::new(source, first);
    monitor.offer_labelling(&best);

    let mut finest = Finest {
        parameters,
        source,
        best,
        monitor,
        latest: start.messages,
        paused: None,
    };
    let result = reach(&mut finest, layout, goal, solver);
    // This also tells the observer of a budget that was found spent inside a step.
    let is_stopped = finest.monitor.check_all().and(result).is_err();
    match (goal, finest.latest) {
        (_, messages) if is_stopped => Outcome::Stopped(messages),
        (Goal::Gap(_), Some(messages)) => Outcome::Exhausted(messages),
        _ => Outcome::Drafted,
    }
}

fn reach(
    finest: &mut Finest<'_, '_>,
    layout: Layout,
    goal: Goal,
    solver: Solver<'_>,
) -> Result<(), Stopped> {
    let parameters = finest.parameters;
    let source = finest.source;

    // Where the plateaus of an earlier run ended, only plateaus can gain more.
    if let Some(messages) = &mut finest.latest
        && is_from_plateaus(source, messages.level(), messages.unit)
    {
        match goal {
            Goal::Gap(gap) => return finest.close_on_plateaus(gap, solver),
            Goal::Draft | Goal::UnprovenDraft => messages.rescale(Scale::of(source).unit()),
        }
    }

    // Solve the coarse levels. A large draft leaves out the costly one of half the resolution. Unless
    // a bound needs their messages, the first will do, and so will rough costs.
    let is_small = Sweeps::bytes(&layout) <= parameters.draft_window_bytes;
    let (last_level, reduced) = match goal {
        Goal::Draft if !is_small => (2, None),
        Goal::UnprovenDraft if !is_small => (usize::MAX, source.reduced()),
        _ => (1, None),
    };
    let mut pyramid = Pyramid {
        parameters,
        source,
        reduced: reduced.as_ref(),
        best: &mut finest.best,
        monitor: &mut finest.monitor,
    };
    finest.latest = pyramid.descend(finest.latest.take(), last_level);
    finest.monitor.check_all()?;

    // Prove a bound at full resolution.
    match goal {
        Goal::Draft | Goal::UnprovenDraft if is_small => finest
            .sweep(layout, parameters.small_draft_gap, Until::GapIsMet)
            .map(drop),
        Goal::Draft => finest.prove_roughly(layout),
        Goal::UnprovenDraft => Ok(()),
        Goal::Gap(gap) => finest.close(layout, gap, solver),
    }
}
