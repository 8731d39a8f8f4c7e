//! The level of full resolution, whose bounds are those of the model.

use super::annealing::Annealing;
use super::band::Band;
use super::closing::{Closing, Scope, Until};
use super::fusion::Scored;
use super::layout::Layout;
use super::level::Level;
use super::messages::{Frame, GridMessages};
use super::monitor::Monitor;
use super::packing::Scale;
use super::parameters::Parameters;
use super::plateaus::{self, Ending, Plateaus};
use super::rounds::{OpenWindow, Rounds, start_level, sweep_window};
use super::settling::Settling;
use super::stop::Stopped;
use super::sweeps::Sweeps;
use super::window::{Window, held_messages};
use crate::model::SeamCosts;
use crate::submodel::Solver;

/// Ranks call its methods together. Each `layout` is that of the rows held.
pub(super) struct Finest<'a, 'o> {
    pub(super) parameters: Parameters,
    pub(super) source: &'a dyn SeamCosts,
    pub(super) best: Scored,
    pub(super) monitor: Monitor<'o>,
    /// The last messages, of any level, that a later run could go on from.
    pub(super) latest: Option<GridMessages>,
    /// The plain sweeps that left those, without them. Annealing goes on with their costs and momentum.
    pub(super) paused: Option<Sweeps>,
}

impl Finest<'_, '_> {
    /// Works towards a `gap` until little more is gained.
    pub(super) fn close(
        &mut self,
        layout: Layout,
        gap: f64,
        solver: Solver<'_>,
    ) -> Result<(), Stopped> {
        // Plain sweeps prove a wide gap. Of a narrow one they prove enough for a good picture.
        let has_tables = self.source.has_tables();
        let bound = if gap < self.parameters.smallest_gap && !has_tables {
            self.sweep(layout, self.parameters.first_gap, Until::GapIsMet)?
        } else {
            self.sweep(layout, gap, Until::ObserverStops)?
        };
        if has_tables && self.best.energy - bound <= self.parameters.hand_over_gap * bound {
            return Ok(());
        }

        // The plain sweeps have left most of their gap on their own cuts, so the windows are shifted.
        let left = self.anneal(self.parameters.short_annealing, true)?;
        if left <= gap.max(self.parameters.widest_local_gap) {
            return self.close_on_plateaus(gap, solver);
        }
        self.close_widely(gap, solver)
    }

    /// The same from messages that were annealed, or left by the plateaus of an earlier run.
    pub(super) fn close_on_plateaus(
        &mut self,
        gap: f64,
        solver: Solver<'_>,
    ) -> Result<(), Stopped> {
        let most_undecided = Some(self.parameters.most_undecided);
        if self.run_plateaus(solver, most_undecided)? == Ending::WidelyStalled {
            // Annealing changes every patch, so nothing that is known of them is worth its memory.
            self.close_widely(gap, solver)?;
        }
        Ok(())
    }

    /// The same where the gap lies on much of the grid.
    fn close_widely(&mut self, gap: f64, solver: Solver<'_>) -> Result<(), Stopped> {
        let full = self.parameters.long_annealing;
        let annealing = self.parameters.long_annealing(gap);
        let left = self.anneal(annealing, false)?;
        if annealing.sweeps < full.sweeps && left > gap.max(self.parameters.widest_local_gap / 2.0)
        {
            self.anneal(full, true)?;
        }
        // A wide gap that is still open is the LP's own, and only a point could close it. That is not
        // worth minutes to one who asked for so little, so the first stall ends the work. In windows
        // the gap may lie on their cuts instead.
        let layout = &self.latest.as_ref().expect("the sweeps' messages").layout;
        let is_wide = gap >= self.parameters.smallest_gap
            && !self.parameters.needs_windows(self.source, layout);
        self.run_plateaus(solver, is_wide.then_some(0.0)).map(drop)
    }

    /// See [`Plateaus::run`].
    fn run_plateaus(
        &mut self,
        solver: Solver<'_>,
        most_undecided: Option<f64>,
    ) -> Result<Ending, Stopped> {
        let plateaus = Plateaus::new(
            self.parameters.plateaus,
            self.source,
            solver,
            self.latest.as_mut().expect("the sweeps' messages"),
            &mut self.best,
            &mut self.monitor,
        );
        plateaus.run(most_undecided)
    }

    /// Smooths and centres the messages. If that is stopped, there are none to go on from. Returns
    /// the relative gap that is left.
    fn anneal(&mut self, annealing: Annealing, shifts_windows: bool) -> Result<f64, Stopped> {
        let mut messages = self.latest.take().expect("the sweeps' messages");
        let layout = messages.layout.clone();
        self.monitor.observer.stage("smoothing", 1.0);
        self.monitor
            .expect(annealing.sweeps * layout.message_count());
        messages.rescale(Scale::of(self.source).unit());
        let task = AnnealingTask {
            annealing,
            seam_cost: self.best.median_charge(),
            mixing: self.parameters.mixing,
        };
        let annealed = if self.parameters.needs_windows(self.source, &layout) {
            self.anneal_in_windows(task, messages, shifts_windows)
        } else {
            self.anneal_whole(task, messages)
        };
        self.monitor.offer_labelling(&self.best);
        self.monitor.check_all()?;
        let bound = annealed?;
        Ok((self.best.energy - bound) / bound.max(1.0))
    }

    /// Returns the bound, which counts as an iteration.
    fn anneal_whole(
        &mut self,
        task: AnnealingTask,
        messages: GridMessages,
    ) -> Result<f64, Stopped> {
        let mut sweeps = match self.paused.take() {
            Some(paused) => paused.with_messages(messages),
            None => {
                let layout = messages.layout.clone();
                let level = Level::new(self.source, layout, &[], &mut self.monitor)?;
                Sweeps::resume(level, messages)
            }
        };
        task.smooth(&mut sweeps, &mut self.monitor)?;
        let bound = sweeps.bound().ok_or(Stopped)?;
        let verdict = self.monitor.end_iteration(bound, Some(&sweeps.messages));
        if verdict.is_ok() {
            task.finish(self.source, &mut self.best, &mut sweeps, &mut self.monitor)?;
        }
        self.latest = Some(sweeps.messages);
        verdict.map(|()| bound)
    }

    /// Returns the bound that the messages proved before they were centred.
    fn anneal_in_windows(
        &mut self,
        task: AnnealingTask,
        mut messages: GridMessages,
        is_shifted: bool,
    ) -> Result<f64, Stopped> {
        let unit = messages.unit;
        let mut rounds = Rounds::new(self.source, &mut messages, &self.parameters);
        rounds.shifted = is_shifted;
        let mut labelling = self.best.labelling.clone();
        let bound = rounds.round(&mut labelling, &mut self.monitor, &mut |window, monitor| {
            // The monitor remembers a stop.
            if task.smooth(window.sweeps, monitor).is_ok() {
                task.finish(window.pinned, window.best, window.sweeps, monitor)
                    .ok();
            }
            window.sweeps.messages.rescale(unit);
        });
        self.best = Scored::new(self.source, labelling);
        self.monitor.check_all()?;
        self.latest = Some(messages);
        bound.ok_or(Stopped)
    }

    /// Plain sweeps towards a `gap`, until little more is gained. Returns their last bound.
    pub(super) fn sweep(&mut self, layout: Layout, gap: f64, until: Until) -> Result<f64, Stopped> {
        if self.parameters.needs_windows(self.source, &layout) {
            return self.sweep_in_windows(layout, gap, until);
        }
        let level = Level::new(self.source, layout, &[], &mut self.monitor)?;
        let start = self.latest.as_ref();
        let mut sweeps = Sweeps::new(level, Frame::default(), start, self.monitor.budget)?;
        self.latest = None;
        let mut closing = Closing {
            parameters: self.parameters,
            source: self.source,
            scope: Scope::Whole(until),
            gap,
            best: &mut self.best,
            monitor: &mut self.monitor,
        };
        closing.run(&mut sweeps);
        let bound = sweeps.bound();
        self.latest = Some(sweeps.take_messages());
        self.paused = Some(sweeps);
        self.monitor.check_all()?;
        bound.ok_or(Stopped)
    }

    /// Each window works until its own part of the gap is small enough.
    fn sweep_in_windows(&mut self, layout: Layout, gap: f64, until: Until) -> Result<f64, Stopped> {
        let parameters = self.parameters;
        let messages = start_level(
            self.source,
            layout,
            0,
            &mut self.latest,
            self.monitor.budget,
        )?;
        let mut rounds = Rounds::new(self.source, messages, &parameters);
        let mut window_gap = parameters.window_gap * gap;
        // The least difference of energy and bound, two rounds ago and one round ago.
        let mut earlier = [f64::INFINITY; 2];
        loop {
            // Close the gap of each window.
            let mut labelling = self.best.labelling.clone();
            let mut excess = 0.0;
            let bound = rounds.round(&mut labelling, &mut self.monitor, &mut |window, monitor| {
                excess += close_window(window, parameters, window_gap, excess, monitor);
            });

            // Report the round.
            self.best = Scored::new(self.source, labelling);
            self.monitor.offer_labelling(&self.best);
            let bound = bound.ok_or(Stopped)?;
            self.monitor.end_iteration(bound, Some(rounds.messages))?;

            // It takes two rounds to free every edge, and windows that met their gap did not try.
            let left = self.best.energy - bound;
            let have_tried = window_gap <= gap / 2.0 || until == Until::GapIsMet;
            let has_stalled = have_tried && left >= (1.0 - parameters.round_gain) * earlier[0];
            if has_stalled || (until == Until::GapIsMet && left <= gap * bound) {
                return Ok(bound);
            }
            earlier = [earlier[1], left.min(earlier[1])];
            window_gap *= parameters.window_gap_decay;
        }
    }

    /// A few sweeps on each of many small windows, whose messages are not kept. Ranks make no draft.
    pub(super) fn prove_roughly(&mut self, layout: Layout) -> Result<(), Stopped> {
        let count = Sweeps::bytes(&layout).div_ceil(self.parameters.draft_window_bytes);
        let start = self.latest.take();
        let start = start.unwrap_or_else(|| held_messages(self.source, layout, 0));
        let settling = Settling {
            least_gain: 0.0,
            gain_sweeps: self.parameters.gain_sweeps,
            most_sweeps: self.parameters.draft_sweeps,
        };
        let mut bound = 0.0;
        for window in Window::cover(self.source, count, false) {
            let swept = sweep_window(
                &window,
                0,
                &start,
                &mut self.monitor,
                &mut |sweeps, _, monitor| {
                    settling.run(sweeps, monitor);
                },
            )?;
            bound += swept.bound.ok_or(Stopped)?;
        }
        self.monitor.end_iteration(bound, None)
    }
}

/// Earlier windows have missed their `gap` by an `excess`. Returns what this one adds to that.
fn close_window(
    window: OpenWindow<'_>,
    parameters: Parameters,
    gap: f64,
    excess: f64,
    monitor: &mut Monitor<'_>,
) -> f64 {
    let carried_excess = excess / window.windows_left as f64;
    let mut closing = Closing {
        parameters,
        source: window.pinned,
        scope: Scope::Window {
            paid: window.paid,
            carried_excess,
        },
        gap,
        best: window.best,
        monitor,
    };
    closing.run(window.sweeps);
    let bound = window.sweeps.bound();
    bound.map_or(0.0, |bound| closing.excess(bound) - carried_excess)
}

/// What annealing does with the whole grid, or with each window.
#[derive(Clone, Copy)]
struct AnnealingTask {
    annealing: Annealing,
    seam_cost: f64,
    mixing: Band,
}

impl AnnealingTask {
    fn smooth(self, sweeps: &mut Sweeps, monitor: &mut Monitor<'_>) -> Result<(), Stopped> {
        self.annealing.run(sweeps, self.seam_cost, monitor)
    }

    /// Improves the labelling, and centres the messages.
    fn finish(
        self,
        source: &dyn SeamCosts,
        best: &mut Scored,
        sweeps: &mut Sweeps,
        monitor: &mut Monitor<'_>,
    ) -> Result<(), Stopped> {
        self.mixing.mix(Some(source), best, sweeps, monitor);
        plateaus::centre(sweeps, monitor)
    }
}
