//! The level of full resolution, whose bounds are those of the model.

use super::annealing::Annealing;
use super::band::Hint;
use super::closing::{Closing, Scope};
use super::fusion::Scored;
use super::layout::Layout;
use super::level::Level;
use super::messages::{Frame, GridMessages};
use super::pace::{Pace, Settling};
use super::packing::Scale;
use super::parameters::Parameters;
use super::plateaus::{self, Plateaus};
use super::rounds::{Rounds, Task, sweep_window};
use super::sweeps::Sweeps;
use super::window::{Window, held_layout, held_messages};
use crate::model::SeamCosts;
use crate::submodel::Solver;

pub(super) struct Finest<'a, 'o> {
    pub(super) parameters: Parameters,
    pub(super) source: &'a dyn SeamCosts,
    pub(super) best: Scored,
    pub(super) pace: Pace<'o>,
}

impl Finest<'_, '_> {
    /// Works towards a `gap` until the observer stops it or little more is gained. `layout` is that
    /// of the rows held. There are no messages if the run was stopped while they were smoothed.
    pub(super) fn close(
        &mut self,
        layout: Layout,
        start: Option<GridMessages>,
        gap: f64,
        solver: Solver<'_>,
    ) -> Option<GridMessages> {
        let Parameters {
            smallest_gap,
            first_gap,
            hand_over_gap,
            short_annealing,
            widest,
            ..
        } = self.parameters;
        let fine_unit = Scale::of(self.source).fine_unit();
        let mut messages = match start {
            // The plateaus of an earlier run made these.
            Some(messages) if messages.unit == fine_unit => messages,
            _ => {
                let has_tables = self.source.has_tables();
                let (messages, bound) = match gap < smallest_gap && !has_tables {
                    true => self.sweep(layout, start, first_gap, true),
                    false => self.sweep(layout, start, gap, false),
                };
                let hands_over = has_tables && self.best.energy - bound <= hand_over_gap * bound;
                if self.pace.any_stopped() || hands_over {
                    return Some(messages);
                }
                self.anneal(messages, short_annealing)?
            }
        };
        if self.run_plateaus(&mut messages, solver, widest) {
            messages = self.anneal(messages, self.parameters.long_annealing(gap))?;
            self.run_plateaus(&mut messages, solver, f64::INFINITY);
        }
        Some(messages)
    }

    /// See [`Plateaus::run`].
    fn run_plateaus(
        &mut self,
        messages: &mut GridMessages,
        solver: Solver<'_>,
        widest: f64,
    ) -> bool {
        let Self {
            parameters,
            source,
            best,
            pace,
        } = self;
        Plateaus::new(parameters.plateaus, *source, solver, messages, best, pace).run(widest)
    }

    /// Smooths and centres the messages. `None` if the run is stopped.
    fn anneal(&mut self, mut messages: GridMessages, annealing: Annealing) -> Option<GridMessages> {
        let Self {
            parameters,
            source,
            best,
            pace,
        } = self;
        let layout = held_layout(*source);
        pace.observer.stage("smoothing", 1.0);
        pace.expect(annealing.sweeps * layout.message_count());
        messages.rescale(Scale::of(*source).unit());
        let seam_cost = best.median_charge();
        let anneal = |sweeps: &mut Sweeps,
                      source: &dyn SeamCosts,
                      best: &mut Scored,
                      pace: &mut Pace<'_>| {
            let bound = annealing.run(sweeps, seam_cost, pace);
            if !pace.stopped {
                let hint = Hint {
                    labels: &sweeps.round(),
                    messages: &sweeps.messages,
                };
                parameters.mixing.mix(source, best, hint, pace);
                sweeps.combine(plateaus::centre);
            }
            bound
        };
        if parameters.needs_windows(*source, &layout) {
            let mut rounds = Rounds::new(*source, layout, 0, Some(messages), parameters);
            // The plain sweeps have left most of their gap on their own cuts.
            rounds.shifted = true;
            let mut labelling = best.labelling.clone();
            rounds.round(
                &mut labelling,
                pace,
                |Task {
                     sweeps,
                     pinned,
                     best,
                     ..
                 },
                 pace| {
                    let unit = sweeps.messages.unit;
                    let bound = anneal(sweeps, pinned, best, pace);
                    sweeps.messages.rescale(unit);
                    bound
                },
            );
            *best = Scored::new(*source, labelling);
            messages = rounds.messages;
        } else {
            let mut sweeps = Sweeps::resume(Level::new(*source, layout, &|_| false), messages);
            anneal(&mut sweeps, *source, best, pace);
            messages = sweeps.messages;
        }
        pace.observer.labelling(&best.labelling, best.energy);
        (!pace.any_stopped()).then_some(messages)
    }

    /// Plain sweeps towards a `gap`, until the observer stops them or little more is gained, and
    /// with `ends_at_gap` no further than that gap. Returns the last messages with their bound.
    pub(super) fn sweep(
        &mut self,
        layout: Layout,
        start: Option<GridMessages>,
        gap: f64,
        ends_at_gap: bool,
    ) -> (GridMessages, f64) {
        let (parameters, source) = (self.parameters, self.source);
        if parameters.needs_windows(source, &layout) {
            return self.sweep_in_windows(layout, start, gap, ends_at_gap);
        }
        let mut sweeps = Sweeps::new(
            Level::new(source, layout, &|_| false),
            Frame::default(),
            start.as_ref(),
        );
        drop(start);
        let (scope, best, pace) = (Scope::Whole { ends_at_gap }, &mut self.best, &mut self.pace);
        let bound = Closing {
            parameters,
            source,
            scope,
            gap,
            best,
            pace,
        }
        .run(&mut sweeps);
        (sweeps.messages, bound)
    }

    /// Each window works until its own part of the gap is small enough.
    fn sweep_in_windows(
        &mut self,
        layout: Layout,
        start: Option<GridMessages>,
        wanted: f64,
        ends_at_gap: bool,
    ) -> (GridMessages, f64) {
        let parameters @ Parameters {
            window_gap,
            tightening,
            round_gain,
            ..
        } = self.parameters;
        let mut rounds = Rounds::new(self.source, layout, 0, start, &parameters);
        let mut gap = window_gap * wanted;
        let mut earlier = [f64::INFINITY; 2];
        loop {
            let mut owed = 0.0;
            let close = |task: Task<'_>, pace: &mut Pace<'_>| {
                let Task {
                    sweeps,
                    pinned: source,
                    best,
                    paid,
                    windows_left,
                } = task;
                let debt = owed / windows_left as f64;
                let scope = Scope::Window { paid, debt };
                let mut closing = Closing {
                    parameters,
                    source,
                    scope,
                    gap,
                    best,
                    pace,
                };
                let bound = closing.run(sweeps);
                owed += closing.excess(bound) - debt;
                bound
            };
            let mut labelling = self.best.labelling.clone();
            let bound = rounds.round(&mut labelling, &mut self.pace, close);
            self.best = Scored::new(self.source, labelling);
            self.pace
                .observer
                .labelling(&self.best.labelling, self.best.energy);
            let left = self.best.energy - bound;
            // It takes two rounds to free every edge, and windows that met their aim did not try.
            let is_stuck =
                left >= (1.0 - round_gain) * earlier[0] && (gap <= wanted / 2.0 || ends_at_gap);
            let is_met = ends_at_gap && left <= wanted * bound;
            if !self.pace.bound(bound, Some(&rounds.messages)) || is_stuck || is_met {
                return (rounds.messages, bound);
            }
            earlier = [earlier[1], left.min(earlier[1])];
            gap *= tightening;
        }
    }

    /// A few sweeps on each of many small windows, whose messages are not kept.
    pub(super) fn prove_roughly(&mut self, layout: Layout, start: Option<GridMessages>) {
        let Parameters {
            span,
            draft_sweeps,
            draft_window_bytes,
            ..
        } = self.parameters;
        let count = layout.bytes().div_ceil(draft_window_bytes);
        let start = start.unwrap_or_else(|| held_messages(self.source, layout, 0));
        let settling = Settling {
            gain: 0.0,
            span,
            most_sweeps: draft_sweeps,
        };
        let mut bound = 0.0;
        for window in Window::cover(self.source, count, false) {
            bound += sweep_window(&window, 0, &start, |sweeps, _| {
                self.pace.settle(sweeps, settling)
            })
            .0;
            if self.pace.stopped {
                return;
            }
        }
        self.pace.bound(bound, None);
    }
}
