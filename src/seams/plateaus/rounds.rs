//! The rounds between the pixels and the submodel of their pieces.

use super::bundles::Costs;
use super::cutout::Cutout;
use super::lifting::{Lifting, Worker};
use super::normal_form::normalise;
use super::parameters::Parameters;
use super::patches::Patches;
use super::tiling::Tiling;
use crate::base::parallel::PerThread;
use crate::model::SeamCosts;
use crate::seams::annealing::Annealing;
use crate::seams::fusion::Scored;
use crate::seams::messages::GridMessages;
use crate::seams::pace::{Pace, Standing};
use crate::seams::packing::Scale;
use crate::submodel::{Class, Guide, Refinement, Solver, Submodel};

/// Ranks run it together. Costs are in the messages' unit.
pub(in crate::seams) struct Plateaus<'a, 'o> {
    parameters: Parameters,
    messages: &'a mut GridMessages,
    best: &'a mut Scored,
    pace: &'a mut Pace<'o>,
    patches: Patches<'a>,
    refinement: Refinement<'a>,
    workers: PerThread<Worker>,
    /// What a cost of 1 is.
    cost_unit: f64,
    /// The cost of the best point.
    upper: f64,
    /// The ascents so far, and what the last of them gained.
    ascents: usize,
    gain: f64,
}

/// What a round does after it has repaired the submodel.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Step {
    /// Nothing: the pixels have yet to take what earlier steps gained.
    Repair,
    /// Raises the submodel's bound.
    Ascend,
}

/// Why the rounds ended.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Ending {
    /// The observer asked for it, or the gap is as small as the messages can tell.
    Done,
    Stalled,
}

impl<'a, 'o> Plateaus<'a, 'o> {
    /// The `messages` are of full resolution, and should be centred.
    pub(in crate::seams) fn new(
        parameters: Parameters,
        source: &'a dyn SeamCosts,
        solver: Solver<'a>,
        messages: &'a mut GridMessages,
        best: &'a mut Scored,
        pace: &'a mut Pace<'o>,
    ) -> Self {
        messages.rescale(Scale::of(source).fine_unit());
        let cost_unit = 1.0 / messages.unit;
        let Standing { upper, tolerance } = pace.observer.standing();
        let parameters = parameters.for_gap(tolerance / upper.max(1.0));
        Self {
            parameters,
            messages,
            best,
            pace,
            patches: Patches::new(Tiling::new(source, parameters.side)),
            refinement: Refinement::new(solver, cost_unit),
            workers: PerThread::new(),
            cost_unit,
            upper: f64::INFINITY,
            ascents: 0,
            gain: 0.0,
        }
    }

    /// Works until the observer stops it, or smoothing no longer ends a stall. It leaves a first
    /// stall on more than the `widest` share of the patches to the caller, and then returns true.
    pub(in crate::seams) fn run(mut self, widest: f64) -> bool {
        self.pace.observer.stage("plateaus", 1.0);
        normalise(&self.patches.tiling, self.messages);
        let mut chosen = vec![true; self.patches.all.len()];
        for attempt in 0..=self.parameters.attempts {
            self.pace.pause();
            if self.pace.any_stopped() {
                break;
            }
            self.with_lifting(f64::INFINITY, |lifting, patches, messages| {
                lifting.begin(patches, messages, &chosen)
            });
            if self.parameters.is_splitting {
                self.patches.split_classes(&chosen);
            }
            if self.take_steps(attempt == 0 && widest.is_finite()) == Ending::Done
                || attempt == self.parameters.attempts
            {
                break;
            }
            chosen = self.undecided(attempt + 1);
            if attempt == 0 && self.patches.share_of(&chosen) > widest {
                return true;
            }
            self.anneal(&chosen, attempt);
            self.parameters = self.parameters.after_stall(
                attempt,
                chosen.iter().filter(|&&is_chosen| is_chosen).count(),
            );
        }
        false
    }

    /// Rounds, until they end.
    fn take_steps(&mut self, is_first: bool) -> Ending {
        let mut best_bound = f64::NEG_INFINITY;
        let mut gaps = Vec::new();
        let mut repairs = 0;
        loop {
            // Report the pixels' bound.
            let bound = self.patches.bound();
            best_bound = best_bound.max(bound);
            self.upper = self
                .upper
                .min(self.pace.observer.standing().upper * self.cost_unit);
            let goes_on = self.pace.bound(bound / self.cost_unit, Some(self.messages));
            if !goes_on || self.upper - best_bound <= self.tolerance() / 2.0 {
                return Ending::Done;
            }

            // Send what the patches still lack between their pieces.
            let mut model = self.patches.submodel(Costs::Capped);
            model.balance(&self.patches.chosen(&model), |_, _| {});

            // Raise the bound on the plateaus, unless the pixels lag behind.
            let step = self.choose(&model, repairs);
            let mut allowed_loss = f64::INFINITY;
            repairs += 1;
            if step == Step::Ascend {
                gaps.push(self.upper - best_bound);
                if self.parameters.has_stalled(&gaps, is_first) {
                    return Ending::Stalled;
                }
                allowed_loss = self.ascend(&mut model, gaps.len());
                repairs = 0;
            }
            if self.pace.any_stopped() {
                return Ending::Done;
            }

            // Bring the gain back to the pixels.
            self.patches.choose_best(&model);
            let changed = self.with_lifting(allowed_loss, |lifting, patches, messages| {
                lifting.lift(patches, messages, &model)
            });
            for (patch, &changed) in self.patches.all.iter_mut().zip(&changed) {
                if changed && step == Step::Ascend {
                    patch.last_ascent = self.ascents;
                }
            }
            self.pace
                .observer
                .stage("plateaus", self.patches.share_of(&changed));
        }
    }

    fn with_lifting<R>(
        &mut self,
        allowed_loss: f64,
        work: impl FnOnce(Lifting<'_>, &mut Patches<'_>, &mut GridMessages) -> R,
    ) -> R {
        let lifting = Lifting {
            parameters: self.parameters,
            cost_unit: self.cost_unit,
            workers: &self.workers,
            labelling: &self.best.labelling,
            allowed_loss,
        };
        work(lifting, &mut self.patches, self.messages)
    }

    /// The gap that was asked for.
    fn tolerance(&self) -> f64 {
        self.pace
            .observer
            .standing()
            .tolerance
            .max(self.parameters.least_tolerance)
            * self.cost_unit
    }

    /// The last so many rounds were `repairs`.
    fn choose(&self, repaired: &Submodel, repairs: usize) -> Step {
        let Parameters {
            repair_of_gain,
            repair_of_tolerance,
            most_repairs,
            close,
            ..
        } = self.parameters;
        let bound = self.patches.offset() + repaired.bound();
        let won_back = bound - self.patches.bound();
        let least = (repair_of_gain * self.gain).max(repair_of_tolerance * self.tolerance());
        let is_worthwhile = self.ascents > 0 && won_back > least;
        let is_close = self.upper - bound <= close * self.tolerance();
        if (is_worthwhile || is_close) && repairs < most_repairs {
            Step::Repair
        } else {
            Step::Ascend
        }
    }

    /// One step within the trust region, with its `number` from 1 since the last smoothing. Returns
    /// what a patch may lose of it.
    fn ascend(&mut self, model: &mut Submodel, number: usize) -> f64 {
        let parameters = self.parameters;
        let tolerance = self.tolerance();
        let labels = &self.patches.pick(&self.best.labelling);
        let mut classes: Vec<Class> = self.patches.pieces().map(|piece| piece.class).collect();
        let mut guide = Guide {
            labels,
            classes: &mut classes,
        };
        // A region must be able to gain that within the least cap, or its cap would never grow.
        let least_gain =
            (parameters.dual_accuracy * tolerance).min(parameters.cap.least / 2.0 * self.cost_unit);
        let before = model.bound();
        let goes_on = || {
            self.pace.pause();
            !self.pace.stopped
        };
        let has_fitted = self
            .refinement
            .ascend(model, &mut guide, least_gain, goes_on);
        self.gain = model.bound() - before;
        self.ascents += 1;

        let least_loss = parameters.loss_of_tolerance * tolerance;
        if !self.pace.any_stopped()
            && (number % parameters.primal_every == 1 || self.gain < least_loss)
        {
            self.offer_primal(&mut guide);
        }
        self.patches
            .pieces_mut()
            .zip(classes)
            .for_each(|(piece, class)| piece.class = class);
        // A step that did not even fit the pieces was too long everywhere.
        if has_fitted {
            least_loss.max(parameters.loss_of_gain * self.gain)
        } else {
            f64::NEG_INFINITY
        }
    }

    /// Solves the LP on the plateaus with their whole costs, for a point and a labelling.
    fn offer_primal(&mut self, guide: &mut Guide<'_>) {
        let source = self.patches.tiling.source;
        let model = self.patches.submodel(Costs::Whole);
        let primal = self.refinement.primal(
            &model,
            guide,
            self.parameters.primal_accuracy * self.tolerance(),
        );
        // A time limit cuts the ranks' work short in different places.
        self.pace.pause();
        if self.pace.any_stopped() {
            return;
        }
        let labelling = self.patches.labelling(|node| primal.name(node));
        self.best
            .fuse(&Scored::new(source, labelling), source.wraps());
        self.pace
            .observer
            .labelling(&self.best.labelling, self.best.energy);
        let cost = self.patches.offset() + primal.cost;
        self.upper = self.upper.min(cost);
        if cost / self.cost_unit < self.pace.observer.standing().upper {
            self.pace
                .observer
                .point(self.patches.point(&primal), cost / self.cost_unit);
        }
        guide.keep_only(&primal);
    }

    /// The patches that the last ascents with any effect have changed, and those within a `reach` of
    /// them. All, if none had any.
    fn undecided(&self, reach: usize) -> Vec<bool> {
        let last = self
            .patches
            .all
            .iter()
            .map(|patch| patch.last_ascent)
            .max()
            .unwrap_or(0);
        let mut marks: Vec<bool> = self
            .patches
            .all
            .iter()
            .map(|patch| {
                patch.last_ascent + self.parameters.recent > last
                    && (patch.last_ascent > 0 || last == 0)
            })
            .collect();
        (0..reach).for_each(|_| self.patches.tiling.dilate(&mut marks));
        marks
    }

    /// Smooths the messages of the `chosen` patches, twice as long with each `attempt`.
    fn anneal(&mut self, chosen: &[bool], attempt: usize) {
        let Parameters {
            annealing,
            most_annealed,
            ..
        } = self.parameters;
        let annealing = Annealing {
            sweeps: annealing.sweeps << attempt,
            ..annealing
        };
        let tiling = &self.patches.tiling;
        let own: Vec<usize> = tiling.own().filter(|&at| chosen[at]).collect();
        let seam_cost = self.best.median_charge();
        for patches in own.chunks(most_annealed) {
            if !self.pace.stopped {
                self.pace
                    .observer
                    .stage("smoothing", self.patches.share_of(chosen));
                Cutout::new(tiling, patches).anneal(self.messages, annealing, seam_cost, self.pace);
            }
        }
        self.gain = 0.0;
    }
}
