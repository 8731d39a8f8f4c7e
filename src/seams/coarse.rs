//! The coarse levels, which give the draft and the messages that the finest level starts from.

use super::band::{Band, Hint};
use super::fusion::Scored;
use super::layout::Layout;
use super::level::Level;
use super::messages::{Frame, GridMessages};
use super::pace::{Pace, Settling};
use super::parameters::Parameters;
use super::rounds::{Rounds, Task};
use super::sources::Halved;
use super::sweeps::Sweeps;
use super::window::{Window, held_layout};
use crate::kernels::wavefront::{MOST_LABELS, SIDE};
use crate::model::{SeamCosts, Spans};

pub(super) struct Pyramid<'a, 'o> {
    pub(super) parameters: Parameters,
    pub(super) source: &'a dyn SeamCosts,
    /// At full resolution.
    pub(super) best: &'a mut Scored,
    pub(super) pace: &'a mut Pace<'o>,
}

/// What a level hands to the next finer one.
struct Solved {
    messages: GridMessages,
    labelling: Spans,
}

/// A level's costs: whole in the memory of every rank, or to be computed for one window at a time.
enum Costs {
    Stored(Level),
    Windowed(Layout),
}

impl Costs {
    /// `None` if halving has brought too many labels together. Ranks store only what `is_small`.
    fn of(source: &dyn SeamCosts, parameters: &Parameters, is_small: bool) -> Option<Self> {
        let (territory, held) = (source.territory(), held_layout(source));
        if territory.any(held.most_labels() > MOST_LABELS) {
            return None;
        }
        let fits = territory.sum(held.bytes() as f64) <= parameters.whole_bytes as f64;
        if !fits || (territory.is_shared() && !(is_small && territory.sees(SIDE))) {
            return Some(Self::Windowed(held));
        }
        let layout = if territory.is_shared() {
            Layout::new(source)
        } else {
            held
        };
        (layout.most_labels() <= MOST_LABELS)
            .then(|| Self::Stored(Level::new(source, layout, &|_| false)))
    }

    fn or<'a>(&'a self, source: &'a dyn SeamCosts) -> &'a dyn SeamCosts {
        match self {
            Self::Stored(level) => level,
            Self::Windowed(_) => source,
        }
    }
}

impl Pyramid<'_, '_> {
    /// Improves the best labelling, and returns the messages of the finest level solved. For a draft
    /// that is not the costly one of half the resolution.
    pub(super) fn descend(
        &mut self,
        start: Option<GridMessages>,
        only_draft: bool,
    ) -> Option<GridMessages> {
        let Parameters {
            band, hasty_band, ..
        } = self.parameters;
        let last = if only_draft { 2 } else { 1 };
        let (mut solved, finer) = match start {
            Some(messages) if messages.level() == 0 => return Some(messages),
            // That level may be unfinished.
            Some(messages) => {
                let halve = |labelling: Spans, _| labelling.halved();
                let labelling = (0..messages.level()).fold(self.best.labelling.clone(), halve);
                let finer = last..messages.level() + 1;
                (
                    Solved {
                        messages,
                        labelling,
                    },
                    finer,
                )
            }
            None => {
                let solved = self.draft()?;
                let finer = last..solved.messages.level();
                self.follow_to_finest(&solved, if finer.is_empty() { band } else { hasty_band });
                (solved, finer)
            }
        };
        for level in finer.clone().rev() {
            if self.pace.any_stopped() {
                break;
            }
            self.pace.observer.state(&solved.messages);
            let source = Halved::new(self.source, level);
            if let Some(costs) = Costs::of(&source, &self.parameters, false) {
                solved = self.solve_level(&source, costs, level, Some(solved));
            }
        }
        if !finer.is_empty() && !self.pace.any_stopped() {
            self.follow_to_finest(&solved, band);
            self.pace.observer.state(&solved.messages);
        }
        Some(solved.messages)
    }

    fn draft(&mut self) -> Option<Solved> {
        let (side, territory) = (
            self.source.allowed().mean_label_area().sqrt(),
            self.source.territory(),
        );
        let halvings = |to: f64| {
            (0..)
                .take_while(|&level| side >= to * f64::from(1 << level))
                .count()
        };
        let coarsest = halvings(self.parameters.coarsest_side);
        let levels = 1..=halvings(self.parameters.draft_side).max(1).min(coarsest);
        levels
            .rev()
            .filter(|level| territory.sees(SIDE << level))
            .find_map(|level| {
                self.solve_from_coarsest(&Halved::new(self.source, level), level, coarsest)
            })
    }

    fn solve_from_coarsest(
        &mut self,
        source: &dyn SeamCosts,
        level: usize,
        coarsest: usize,
    ) -> Option<Solved> {
        let costs = Costs::of(source, &self.parameters, true)?;
        let coarser = (level < coarsest).then(|| {
            self.solve_from_coarsest(&Halved::new(costs.or(source), 1), level + 1, coarsest)
        });
        Some(self.solve_level(source, costs, level, coarser.flatten()))
    }

    fn solve_level(
        &mut self,
        source: &dyn SeamCosts,
        costs: Costs,
        level: usize,
        coarser: Option<Solved>,
    ) -> Solved {
        let Parameters {
            coarse_gain,
            span,
            most_sweeps,
            mixing,
            ..
        } = self.parameters;
        let allowed = source.allowed();
        let mut best = match &coarser {
            Some(coarser) => self.follow(
                costs.or(source),
                &coarser.labelling,
                coarser.messages.level() - level,
                self.parameters.band,
            ),
            None => Scored::new(costs.or(source), allowed.nearest_labelling(allowed)),
        };
        let start = coarser.map(|coarser| coarser.messages);
        let settling = Settling {
            gain: coarse_gain / f64::from(1 << (level - 1)),
            span,
            most_sweeps,
        };
        let messages = match costs {
            Costs::Stored(stored) => {
                let mut sweeps = Sweeps::new(
                    stored,
                    Frame {
                        level,
                        origin: [0; 2],
                    },
                    start.as_ref(),
                );
                drop(start);
                self.pace.settle(&mut sweeps, settling);
                let hint = Hint {
                    labels: &sweeps.round(),
                    messages: &sweeps.messages,
                };
                mixing.mix(&sweeps.level, &mut best, hint, self.pace);
                sweeps.messages
            }
            Costs::Windowed(layout) => {
                let mut rounds = Rounds::new(source, layout, level, start, &self.parameters);
                rounds.round(&mut best.labelling, self.pace, |task, pace| {
                    let Task {
                        sweeps,
                        pinned,
                        best,
                        ..
                    } = task;
                    let bound = pace.settle(sweeps, settling);
                    let hint = Hint {
                        labels: &sweeps.round(),
                        messages: &sweeps.messages,
                    };
                    mixing.mix(pinned, best, hint, pace);
                    bound
                });
                rounds.messages
            }
        };
        Solved {
            messages,
            labelling: best.labelling,
        }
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
            band.improve(source, &mut best, None, self.pace);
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
        for level in (1..solved.messages.level()).rev() {
            labelling = self
                .follow(&Halved::new(self.source, level), &labelling, 1, band)
                .labelling;
        }
        let followed = self.follow(self.source, &labelling, 1, band);
        self.best.fuse(&followed, self.source.wraps());
        self.pace
            .observer
            .labelling(&self.best.labelling, self.best.energy);
        self.pace.pause();
    }
}
