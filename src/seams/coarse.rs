//! The coarse levels, which give the draft and the messages that the finest level starts from.

use super::band::Band;
use super::fusion::Scored;
use super::layout::Layout;
use super::level::Level;
use super::messages::{Frame, GridMessages};
use super::monitor::Monitor;
use super::parameters::Parameters;
use super::rounds::{Rounds, start_level};
use super::settling::Settling;
use super::sources::{Halved, Narrowed};
use super::stop::Stopped;
use super::sweeps::Sweeps;
use super::window::{Window, held_layout};
use crate::kernels::wavefront::{MOST_LABELS, SIDE};
use crate::model::{Reduced, SeamCosts, Spans};

/// Once the run is stopped, the labelling of the last level is still enlarged to full resolution.
pub(super) struct Pyramid<'a, 'o> {
    pub(super) parameters: Parameters,
    pub(super) source: &'a dyn SeamCosts,
    /// Stands in for the source on the levels that are no finer than it.
    pub(super) reduced: Option<&'a Reduced>,
    /// At full resolution.
    pub(super) best: &'a mut Scored,
    pub(super) monitor: &'a mut Monitor<'o>,
}

/// What a level hands to the next finer one.
struct Solved {
    level: usize,
    labelling: Spans,
    /// If the run was stopped, they may be missing or those of a coarser level.
    messages: Option<GridMessages>,
}

/// Where a level's costs are.
enum LevelCosts {
    /// Whole in the memory of every rank.
    Stored(Level),
    /// They are computed for one window at a time. This is the layout of the rows held.
    Windowed(Layout),
}

impl LevelCosts {
    /// The cheaper way to read the costs of this `source`.
    fn or<'a>(&'a self, source: &'a dyn SeamCosts) -> &'a dyn SeamCosts {
        match self {
            Self::Stored(level) => level,
            Self::Windowed(_) => source,
        }
    }
}

/// Ranks each solve all of a level of the draft, which is small. They divide the others.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Purpose {
    Draft,
    Refinement,
}

impl<'a> Pyramid<'a, '_> {
    /// Improves the best labelling on the levels down to the `last`, and returns the messages of the
    /// finest that was solved.
    pub(super) fn descend(
        &mut self,
        start: Option<GridMessages>,
        last: usize,
    ) -> Option<GridMessages> {
        // Take up the start, whose own level may be unfinished, or else make a draft.
        let (mut solved, levels) = match start {
            Some(messages) if messages.level() == 0 => return Some(messages),
            Some(messages) => {
                let levels = last..messages.level() + 1;
                (self.resume(messages), levels)
            }
            None => {
                let solved = self.draft()?;
                let levels = last..solved.level;
                let band = if levels.is_empty() {
                    self.parameters.band
                } else {
                    self.parameters.first_band
                };
                self.follow_to_finest(&solved, band);
                (solved, levels)
            }
        };

        // Solve each finer level from the one before.
        for level in levels.clone().rev() {
            if self.monitor.check_all().is_err() {
                break;
            }
            self.offer_state(&solved);
            let source = self.halved(level);
            if let Some(costs) = self.costs(&*source, Purpose::Refinement) {
                solved = self.solve_level(&*source, costs, level, Some(solved));
            }
        }

        // Bring the seams of the last to full resolution.
        if !levels.is_empty() && self.monitor.check_all().is_ok() {
            self.follow_to_finest(&solved, self.parameters.band);
            self.offer_state(&solved);
        }
        solved.messages
    }

    fn halved(&self, level: usize) -> Box<dyn SeamCosts + 'a> {
        match self.reduced {
            Some(Reduced { halvings, costs }) if level == *halvings => {
                Box::new(Narrowed::to(&**costs, costs.allowed().clone()))
            }
            Some(Reduced { halvings, costs }) if level > *halvings => {
                Box::new(Halved::new(&**costs, level - halvings))
            }
            _ => Box::new(Halved::new(self.source, level)),
        }
    }

    fn resume(&self, messages: GridMessages) -> Solved {
        let level = messages.level();
        let mut labelling = self.best.labelling.clone();
        for _ in 0..level {
            labelling = labelling.halved();
        }
        Solved {
            level,
            labelling,
            messages: Some(messages),
        }
    }

    fn offer_state(&mut self, solved: &Solved) {
        if let Some(messages) = &solved.messages {
            self.monitor.observer.state(messages);
        }
    }

    /// `None` if no level suits, or if the run was stopped before any had its costs.
    fn draft(&mut self) -> Option<Solved> {
        let territory = self.source.territory();
        let side = self.source.allowed().mean_label_area().sqrt();
        let coarsest = halvings(side, self.parameters.coarsest_side);
        let wanted = halvings(side, self.parameters.draft_side).max(1);
        let mut solved = (1..=wanted.min(coarsest))
            .rev()
            .filter(|level| territory.sees(SIDE << level))
            .find_map(|level| self.solve_from_coarsest(&*self.halved(level), level, coarsest))?;
        // Ranks may have been stopped on different levels, and can only save the same.
        let reached = solved.messages.as_ref().map(GridMessages::level);
        if territory.any(reached != Some(solved.level)) {
            solved.messages = None;
        }
        Some(solved)
    }

    fn solve_from_coarsest(
        &mut self,
        source: &dyn SeamCosts,
        level: usize,
        coarsest: usize,
    ) -> Option<Solved> {
        let costs = self.costs(source, Purpose::Draft)?;
        let coarser = if level < coarsest {
            self.solve_from_coarsest(&Halved::new(costs.or(source), 1), level + 1, coarsest)
        } else {
            None
        };
        Some(self.solve_level(source, costs, level, coarser))
    }

    /// `None` if halving has brought too many labels together, or if the budget is spent.
    fn costs(&mut self, source: &dyn SeamCosts, purpose: Purpose) -> Option<LevelCosts> {
        let territory = source.territory();
        let held = held_layout(source);
        if territory.any(held.most_labels() > MOST_LABELS) {
            return None;
        }
        let fits = territory.sum(Sweeps::bytes(&held) as f64) <= self.parameters.whole_bytes as f64;
        let is_divided =
            territory.is_shared() && (purpose == Purpose::Refinement || !territory.sees(SIDE));
        if !fits || is_divided {
            return Some(LevelCosts::Windowed(held));
        }
        let layout = if territory.is_shared() {
            Layout::new(source)
        } else {
            held
        };
        if layout.most_labels() > MOST_LABELS {
            return None;
        }
        let level = Level::new(source, layout, &[], self.monitor).ok()?;
        Some(LevelCosts::Stored(level))
    }

    fn solve_level(
        &mut self,
        source: &dyn SeamCosts,
        costs: LevelCosts,
        level: usize,
        coarser: Option<Solved>,
    ) -> Solved {
        let allowed = source.allowed();
        let mut best = match &coarser {
            Some(coarser) => self.follow(
                costs.or(source),
                &coarser.labelling,
                coarser.level - level,
                self.parameters.band,
            ),
            None => Scored::new(costs.or(source), allowed.nearest_labelling(allowed)),
        };
        let mut messages = coarser.and_then(|coarser| coarser.messages);
        // A level that is cut short hands on what it has.
        match costs {
            LevelCosts::Stored(stored) => self.sweep_whole(stored, level, &mut best, &mut messages),
            LevelCosts::Windowed(layout) => {
                self.sweep_in_windows(source, layout, level, &mut best.labelling, &mut messages)
            }
        }
        .ok();
        Solved {
            level,
            labelling: best.labelling,
            messages,
        }
    }

    fn settling(&self, level: usize) -> Settling {
        Settling {
            least_gain: self.parameters.coarse_gain / f64::from(1 << (level - 1)),
            gain_sweeps: self.parameters.gain_sweeps,
            most_sweeps: self.parameters.most_coarse_sweeps,
        }
    }

    fn sweep_whole(
        &mut self,
        costs: Level,
        level: usize,
        best: &mut Scored,
        latest: &mut Option<GridMessages>,
    ) -> Result<(), Stopped> {
        let frame = Frame {
            level,
            origin: [0; 2],
        };
        let mut sweeps = Sweeps::new(costs, frame, latest.as_ref(), self.monitor.budget)?;
        *latest = None;
        self.settling(level).run(&mut sweeps, self.monitor);
        let band = self.parameters.mixing;
        band.mix(None, best, &mut sweeps, self.monitor);
        *latest = Some(sweeps.messages);
        Ok(())
    }

    fn sweep_in_windows(
        &mut self,
        source: &dyn SeamCosts,
        layout: Layout,
        level: usize,
        labelling: &mut Spans,
        latest: &mut Option<GridMessages>,
    ) -> Result<(), Stopped> {
        let settling = self.settling(level);
        let band = self.parameters.mixing;
        let messages = start_level(source, layout, level, latest, self.monitor.budget)?;
        let mut rounds = Rounds::new(source, messages, &self.parameters);
        rounds.round(labelling, self.monitor, &mut |window, monitor| {
            settling.run(window.sweeps, monitor);
            band.mix(Some(window.pinned), window.best, window.sweeps, monitor);
        });
        Ok(())
    }

    /// Enlarges a coarser labelling, and lets its seams find their finer places.
    fn follow(
        &mut self,
        source: &dyn SeamCosts,
        coarse: &Spans,
        doublings: usize,
        band: Band,
    ) -> Scored {
        let allowed = source.allowed();
        let enlarged = allowed.nearest_labelling(&coarse.enlarged(doublings, allowed.size()));
        let territory = source.territory();
        if !territory.is_shared() {
            let mut best = Scored::new(source, enlarged);
            band.improve(source, &mut best, None, self.monitor);
            return best;
        }
        // Seams are held where they cross the rank's borders, which each level puts elsewhere.
        let rows = territory.rows(territory.halvings() % 2 == 1);
        let window = Window::of_rows(source, rows.clone());
        let mut own = window.crop(&enlarged);
        if !rows.is_empty() {
            own = self.follow(&window.pinned(&own), &own, 0, band).labelling;
        }
        Scored::new(source, own.joined(0..rows.len(), &territory))
    }

    fn follow_to_finest(&mut self, solved: &Solved, band: Band) {
        let mut labelling = solved.labelling.clone();
        // Reduced costs place a seam to within a cell, which the last band spans.
        let last = self.reduced.map_or(1, |reduced| reduced.halvings.min(2));
        for level in (last..solved.level).rev() {
            let source = self.halved(level);
            labelling = self.follow(&*source, &labelling, 1, band).labelling;
        }
        let followed = self.follow(self.source, &labelling, last.min(solved.level), band);
        self.best.fuse(&followed, self.source.wraps());
        self.monitor.offer_labelling(self.best);
        self.monitor.report();
    }
}

/// How often a `side` must be halved to be less than a `limit`.
fn halvings(side: f64, limit: f64) -> usize {
    (0..)
        .take_while(|&level| side >= limit * f64::from(1 << level))
        .count()
}
