//! The rounds between the pixels and the submodel of their pieces.

use super::bundles::Tables;
use super::cutout::Cutout;
use super::lifting::{Lifting, Worker};
use super::normal_form::normalise;
use super::parameters::Parameters;
use super::patches::Patches;
use super::tiling::Tiling;
use crate::base::parallel::PerThread;
use crate::model::SeamCosts;
use crate::seams::fusion::Scored;
use crate::seams::messages::GridMessages;
use crate::seams::monitor::{Monitor, Standing};
use crate::seams::packing::Scale;
use crate::seams::stop::{self, Stopped};
use crate::submodel::{Ascent, Class, Guide, Refinement, Solver, Submodel};

/// Ranks run it together. Costs are in the messages' unit.
pub(in crate::seams) struct Plateaus<'a, 'o> {
    parameters: Parameters,
    messages: &'a mut GridMessages,
    best: &'a mut Scored,
    monitor: &'a mut Monitor<'o>,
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

/// Why the rounds ended, if the run was not stopped.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::seams) enum Ending {
    /// The gap is as small as was asked, or as the messages can tell.
    Closed,
    Stalled,
    /// They stalled at once, on so many patches that the whole grid should be annealed.
    WidelyStalled,
}

impl<'a, 'o> Plateaus<'a, 'o> {
    /// The `messages` are of full resolution, and should be centred.
    pub(in crate::seams) fn new(
        parameters: Parameters,
        source: &'a dyn SeamCosts,
        solver: Solver<'a>,
        messages: &'a mut GridMessages,
        best: &'a mut Scored,
        monitor: &'a mut Monitor<'o>,
    ) -> Self {
        messages.rescale(Scale::of(source).fine_unit());
        let cost_unit = 1.0 / messages.unit;
        let Standing { upper, tolerance } = monitor.observer.standing();
        let parameters = parameters.for_gap(tolerance / upper.max(1.0));
        Self {
            refinement: Refinement::new(solver, cost_unit, monitor.budget),
            parameters,
            messages,
            best,
            monitor,
            patches: Patches::new(Tiling::new(source, parameters.side)),
            workers: PerThread::new(),
            cost_unit,
            upper: f64::INFINITY,
            ascents: 0,
            gain: 0.0,
        }
    }

    /// Works until the gap is closed, or smoothing no longer ends a stall. It leaves a first stall
    /// on more than the `most_undecided` share of the patches to the caller.
    pub(in crate::seams) fn run(mut self, most_undecided: Option<f64>) -> Result<Ending, Stopped> {
        self.monitor.observer.stage("plateaus", 1.0);
        let territory = self.patches.tiling.source.territory();
        let normalised = normalise(&self.patches.tiling, self.messages, self.monitor);
        stop::agree(&territory, normalised)?;
        if most_undecided.is_none() {
            self.parameters = self.parameters.after_long_annealing();
        }
        let mut chosen = vec![true; self.patches.all.len()];
        let mut attempt = 0;
        let mut least_gap = f64::INFINITY;
        loop {
            // Cut the chosen patches into pieces.
            self.monitor.report();
            self.monitor.check_all()?;
            self.begin(&chosen)?;

            // Take steps until they stall.
            let most_undecided = most_undecided.filter(|_| attempt == 0);
            let stall_ascents = match attempt {
                0 => self.parameters.first_stall_ascents,
                _ => self.parameters.stall_ascents,
            };
            let ending = self.take_steps(stall_ascents)?;
            let gap = self.upper - self.patches.bound();
            let has_gained = gap < self.parameters.stall_share * least_gap;
            if ending == Ending::Closed || (attempt >= self.parameters.attempts && !has_gained) {
                return Ok(ending);
            }
            least_gap = least_gap.min(gap);

            // Anneal the patches where they stalled.
            chosen = self.undecided(attempt + 1);
            if most_undecided.is_some_and(|most| self.patches.share_of(&chosen) > most) {
                return Ok(Ending::WidelyStalled);
            }
            stop::agree(&territory, self.anneal(&chosen, attempt))?;
            let count = chosen.iter().filter(|&&is_chosen| is_chosen).count();
            self.parameters = self.parameters.after_stall(attempt, count);
            attempt += 1;
        }
    }

    /// Rounds, until the gap is closed or the last `stall_ascents` have gained too little.
    fn take_steps(&mut self, stall_ascents: usize) -> Result<Ending, Stopped> {
        let mut best_bound = f64::NEG_INFINITY;
        let mut gaps = Vec::new();
        let mut repairs = 0;
        loop {
            // Report the pixels' bound.
            let bound = self.patches.bound();
            best_bound = best_bound.max(bound);
            let known_upper = self.monitor.observer.standing().upper * self.cost_unit;
            self.upper = self.upper.min(known_upper);
            self.monitor
                .end_iteration(bound / self.cost_unit, Some(self.messages))?;
            if self.upper - best_bound <= self.tolerance() / 2.0 {
                return Ok(Ending::Closed);
            }

            // Send what the patches still lack between their pieces. A budget cuts the ranks' maximum
            // flows short in different places, so they agree before they decide.
            let mut model = self.patches.submodel(Tables::Capped);
            model.balance(&self.patches.chosen(&model), self.monitor.budget, |_, _| {});
            self.monitor.check_all()?;

            // Raise the bound on the plateaus, unless the pixels lag behind.
            let step = self.choose(&model, repairs);
            let allowed_loss = match step {
                Step::Repair => {
                    repairs += 1;
                    f64::INFINITY
                }
                Step::Ascend => {
                    repairs = 0;
                    gaps.push(self.upper - best_bound);
                    if self.parameters.has_stalled(&gaps, stall_ascents) {
                        return Ok(Ending::Stalled);
                    }
                    self.ascend(&mut model, gaps.len())?
                }
            };

            // Bring the gain back to the pixels.
            let changed = self.lift(&model, allowed_loss)?;
            if step == Step::Ascend {
                for patch in self.patches.marked_mut(&changed) {
                    patch.last_ascent = self.ascents;
                }
            }
            let active_share = self.patches.share_of(&changed);
            self.monitor.observer.stage("plateaus", active_share);
        }
    }

    fn begin(&mut self, chosen: &[bool]) -> Result<(), Stopped> {
        let lifting = Lifting {
            parameters: self.parameters,
            budget: self.monitor.budget,
            cost_unit: self.cost_unit,
            workers: &self.workers,
            labelling: &self.best.labelling,
            allowed_loss: f64::INFINITY,
        };
        lifting.begin(&mut self.patches, self.messages, chosen, self.monitor)?;
        if self.parameters.is_splitting {
            self.patches.split_classes(chosen);
        }
        Ok(())
    }

    /// Returns which patches change.
    fn lift(&mut self, model: &Submodel, allowed_loss: f64) -> Result<Vec<bool>, Stopped> {
        self.patches.choose_best(model);
        let lifting = Lifting {
            parameters: self.parameters,
            budget: self.monitor.budget,
            cost_unit: self.cost_unit,
            workers: &self.workers,
            labelling: &self.best.labelling,
            allowed_loss,
        };
        lifting.lift(&mut self.patches, self.messages, model, self.monitor)
    }

    /// The gap that was asked for.
    fn tolerance(&self) -> f64 {
        let asked = self.monitor.observer.standing().tolerance;
        asked.max(self.parameters.least_tolerance) * self.cost_unit
    }

    /// The last so many rounds were `repairs`.
    fn choose(&self, repaired: &Submodel, repairs: usize) -> Step {
        let Parameters {
            repair_of_gain,
            repair_of_tolerance,
            most_repairs,
            repair_only_share,
            ..
        } = self.parameters;
        let bound = self.patches.offset() + repaired.bound();
        let won_back = bound - self.patches.bound();
        let least = (repair_of_gain * self.gain).max(repair_of_tolerance * self.tolerance());
        let is_worthwhile = self.ascents > 0 && won_back > least;
        let is_close = self.upper - bound <= repair_only_share * self.tolerance();
        if (is_worthwhile || is_close) && repairs < most_repairs {
            Step::Repair
        } else {
            Step::Ascend
        }
    }

    /// One step within the trust region, with its `number` from 1 since the last smoothing. Returns
    /// what a patch may lose of it.
    fn ascend(&mut self, model: &mut Submodel, number: usize) -> Result<f64, Stopped> {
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
        let ascent = self.refinement.ascend(model, &mut guide, least_gain, || {
            self.monitor.report();
            self.monitor.check().is_ok()
        });
        self.monitor.check_all()?;
        self.gain = model.bound() - before;
        self.ascents += 1;

        // Look for a better point now and then, and whenever the bound hardly rises.
        let least_loss = parameters.loss_of_tolerance * tolerance;
        if number % parameters.primal_every == 1 || self.gain < least_loss {
            self.offer_primal(&mut guide)?;
        }
        for (piece, class) in self.patches.pieces_mut().zip(classes) {
            piece.class = class;
        }
        Ok(match ascent {
            Ascent::Spread => least_loss.max(parameters.loss_of_gain * self.gain),
            // A step that did not even fit the pieces was too long everywhere.
            Ascent::Unfinished => f64::NEG_INFINITY,
        })
    }

    /// Solves the LP on the plateaus with their whole costs, for a point and a labelling.
    fn offer_primal(&mut self, guide: &mut Guide<'_>) -> Result<(), Stopped> {
        let source = self.patches.tiling.source;
        let model = self.patches.submodel(Tables::Whole);
        let tolerance = self.parameters.primal_accuracy * self.tolerance();
        let primal = self.refinement.primal(&model, guide, tolerance);
        // A budget cuts the ranks' work short in different places.
        self.monitor.report();
        self.monitor.check_all()?;
        let primal = primal.ok_or(Stopped)?;

        let labelling = self.patches.labelling(|node| primal.name(node));
        self.best
            .fuse(&Scored::new(source, labelling), source.wraps());
        self.monitor.offer_labelling(self.best);
        let cost = self.patches.offset() + primal.cost;
        self.upper = self.upper.min(cost);
        if cost / self.cost_unit < self.monitor.observer.standing().upper {
            let point = self.patches.point(&primal);
            self.monitor.observer.point(point, cost / self.cost_unit);
        }
        guide.classify_by_masses(&primal);
        Ok(())
    }

    /// The patches that the last ascents with any effect have changed, and those within a `reach` of
    /// them. All, if none had any.
    fn undecided(&self, reach: usize) -> Vec<bool> {
        let ascents = self.patches.all.iter().map(|patch| patch.last_ascent);
        let last = ascents.clone().max().unwrap_or(0);
        let recent = self.parameters.recent_ascents;
        let mut marks: Vec<bool> = ascents
            .map(|ascent| last == 0 || (ascent > 0 && ascent + recent > last))
            .collect();
        for _ in 0..reach {
            self.patches.tiling.dilate(&mut marks);
        }
        marks
    }

    /// Smooths the messages of this rank's `chosen` patches.
    fn anneal(&mut self, chosen: &[bool], attempt: usize) -> Result<(), Stopped> {
        let annealing = self.parameters.annealing(attempt);
        let tiling = &self.patches.tiling;
        let own: Vec<usize> = tiling.own().filter(|&at| chosen[at]).collect();
        let seam_cost = self.best.median_charge();
        let active_share = self.patches.share_of(chosen);
        for patches in own.chunks(self.parameters.most_annealed) {
            self.monitor.observer.stage("smoothing", active_share);
            let cutout = Cutout::new(tiling, patches);
            cutout.anneal(self.messages, annealing, seam_cost, self.monitor)?;
        }
        self.gain = 0.0;
        Ok(())
    }
}
