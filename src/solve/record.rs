//! The best results of a run so far, and what they prove.

use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use super::checkpoints::{Checkpoints, SeamState, Snapshot};
use super::preview::Preview;
use super::proof::ProofRule;
use super::settings::{Settings, SolveError};
use super::solution::{Progress, Solution, Status};
use super::survey::Survey;
use super::witness::{Source, Witness};
use crate::base::array;
use crate::base::budget::Budget;
use crate::base::profile::Profile;
use crate::engine::Marginals;
use crate::labelling;
use crate::model::{Adjacency, Model, Spans};
use crate::relaxation::{self, ModelRows, Multipliers};
use crate::seams::Standing;
use crate::subproblem::Work;

/// How far rounding, upper bounds and search may overrun a time limit, so that a run which was cut
/// short is improved too.
pub(super) const GRACE: Duration = Duration::from_millis(250);

/// Runs in each iteration, and may end the run. It may also work beside the stages, and offer results.
pub(crate) type Observer<'a> = &'a mut (dyn FnMut(&mut Record<'_>) -> ControlFlow<Status> + Send);

/// Stages offer it bounds, points and labellings, and it keeps the best of each. On a grid it reads
/// none of the model's costs unless it has to score or fuse something.
pub(crate) struct Record<'a> {
    pub(crate) model: &'a Model,
    pub(crate) settings: &'a Settings,
    pub(crate) adjacency: Adjacency,
    pub(crate) survey: Survey,
    /// Of the whole model, as are all bounds and energies.
    constant: f64,
    /// The number of variables, edges and factors.
    pub(crate) size: f64,
    /// Absent while it runs.
    observer: Option<Observer<'a>>,
    checkpoints: Option<Checkpoints<'a>>,
    /// Until it has been shown.
    pub(crate) preview: Option<Preview<'a>>,
    /// Absent unless multipliers are wanted.
    witness: Option<Witness>,
    /// How far message passing has raised the bound, in earlier runs too. Multipliers keep it.
    pub(super) rise: f64,
    began: Instant,
    pub(crate) budget: Budget,
    pub(crate) profile: Profile,
    /// What the stages have cost so far.
    pub(crate) work: Work,
    /// The same at the last search for a labelling.
    pub(super) work_at_search: Work,
    pub(crate) lower: f64,
    /// The bound of the plain LP, once the run has gone beyond that.
    lp_lower: Option<f64>,
    /// The least cost of a feasible point of the LP, labellings included.
    pub(crate) upper: f64,
    /// The point that costs `upper`, unless that is the labelling.
    pub(super) point: Option<Marginals>,
    /// The latest mean of the copies.
    pub(crate) estimate: Option<Marginals>,
    pub(crate) energy: f64,
    pub(crate) labels: Vec<u32>,
    /// Whether `labels` is more than a filler.
    labelled: bool,
    /// No labelling of finite cost costs more.
    pub(crate) ceiling: Option<f64>,
    pub(crate) iterations: u64,
    pub(crate) active_share: f64,
    pub(crate) gamma: Option<f64>,
    pub(super) seconds_left: Option<f64>,
    /// [`Progress::stage`].
    pub(crate) stage: &'static str,
}

impl<'a> Record<'a> {
    pub(crate) fn new(
        model: &'a Model,
        settings: &'a Settings,
        observer: Observer<'a>,
        checkpoints: Option<Checkpoints<'a>>,
    ) -> Result<Self, SolveError> {
        let began = Instant::now();
        let budget = Budget::new(
            settings.time_limit,
            settings.interrupt.clone(),
            settings.free_memory,
        );
        let peers = model.peers();
        let energy = match &settings.start {
            Some(start) => peers.sum(model.energy(start).map_err(SolveError::InvalidStart)?),
            None => f64::INFINITY,
        };
        let wants_multipliers =
            settings.keep_multipliers || (checkpoints.is_some() && model.has_tables());
        Ok(Self {
            model,
            settings,
            adjacency: Adjacency::new(model.topology(), model.variable_count()),
            survey: Survey::default(),
            constant: peers.sum(model.constant()),
            size: peers
                .sum((model.variable_count() + model.edge_count() + model.factor_count()) as f64),
            observer: Some(observer),
            witness: wants_multipliers.then(Witness::default),
            checkpoints,
            preview: None,
            rise: 0.0,
            began,
            budget,
            point: None,
            estimate: None,
            profile: Profile::default(),
            work: 0,
            work_at_search: 0,
            lower: f64::NEG_INFINITY,
            lp_lower: None,
            upper: energy,
            energy,
            labels: match &settings.start {
                Some(start) => model.copy_labels(start),
                None => array::cold(|| vec![0; model.variable_count()]),
            },
            labelled: settings.start.is_some(),
            ceiling: None,
            iterations: 0,
            active_share: 1.0,
            gamma: None,
            seconds_left: None,
            stage: "set-up",
        })
    }

    /// Takes a dual objective, which lacks the model's constant.
    pub(crate) fn offer_bound(&mut self, bound: f64, source: Source<'_>) {
        if bound + self.constant > self.lower {
            self.lower = bound + self.constant;
            if let Some(witness) = &mut self.witness {
                self.profile
                    .time("multipliers", || witness.keep(source, bound));
            }
        }
    }

    /// Takes a bound that no multipliers of this run prove: that of a search or a tighter relaxation.
    /// It includes the model's constant.
    pub(crate) fn offer_outside_bound(&mut self, bound: f64) {
        self.lower = self.lower.max(bound);
    }

    /// Whether a run that ended now would have a bound and a labelling.
    pub(super) fn has_result(&self) -> bool {
        self.lower.is_finite() && self.energy.is_finite()
    }

    /// The budget for rounding, upper bounds and search.
    pub(super) fn closing_budget(&self) -> Budget {
        self.budget.extended(GRACE)
    }

    /// Whether any labelling was given or offered.
    pub(super) fn is_labelled(&self) -> bool {
        self.labelled
    }

    /// Takes node marginals, if the edges can complete them to a better feasible point.
    pub(crate) fn offer_point(&mut self, point: &Marginals) {
        debug_assert!(
            self.lp_lower.is_none(),
            "a point of the LP bounds no tighter relaxation"
        );
        let budget = self.closing_budget();
        let cost = || relaxation::lp_cost(self.model, &self.adjacency, point, &budget);
        if let Some(cost) = self
            .profile
            .time("upper bound", cost)
            .filter(|&cost| cost < self.upper)
        {
            self.upper = cost;
            self.point = Some(point.clone());
        }
    }

    /// Takes the cost of a better point of a model without tables. The caller must then give it.
    pub(super) fn offer_point_cost(&mut self, cost: f64) {
        self.upper = self.upper.min(cost + self.constant);
    }

    /// Without the model's constant.
    pub(super) fn standing(&self) -> Standing {
        Standing {
            upper: self.upper - self.constant,
            tolerance: self.tolerance(),
        }
    }

    /// Keeps whatever parts of `labels` improve on the best labelling.
    pub(crate) fn offer_labels(&mut self, mut labels: Vec<u32>) {
        let energy = self.profile.time("fusion", || {
            let best = self.labelled.then_some(&self.labels[..]);
            labelling::fuse(self.model, &self.adjacency, &mut labels, best);
            self.model.peers().sum(self.model.parallel_energy(&labels))
        });
        self.offer_scored_labels(labels, energy);
    }

    /// Keeps `labels` if their `energy`, which includes the model's constant, is the least so far.
    pub(crate) fn offer_scored_labels(&mut self, labels: Vec<u32>, energy: f64) {
        if self.offer_energy(energy) {
            self.labels = labels;
        }
    }

    /// Whether `energy` is the least so far. The caller must then write its labels.
    pub(super) fn offer_energy(&mut self, energy: f64) -> bool {
        let is_better = energy < self.energy || self.energy.is_infinite();
        if is_better {
            self.energy = energy;
            self.labelled = true;
            if energy <= self.upper {
                self.drop_point();
            }
        }
        is_better
    }

    /// Goes on with the same model, which now has `tables`.
    pub(super) fn make_explicit(&mut self, tables: &'a Model) {
        self.model = tables;
        self.adjacency = Adjacency::new(tables.topology(), tables.variable_count());
        self.point = self.point.take().map(Marginals::without_runs);
        self.estimate = self.estimate.take().map(Marginals::without_runs);
    }

    /// Makes later checkpoints plain, beginning with these multipliers.
    pub(super) fn save_plainly(&mut self, start: Option<&Multipliers>) {
        if self.checkpoints.is_some() && self.witness.is_none() {
            self.witness = Some(start.cloned().map_or(Witness::None, Witness::Given));
        }
    }

    /// Saves a compact checkpoint and shows the preview, if they are wanted and due. A stage without
    /// tables calls it after each iteration that does not end the run, and with its last state.
    pub(super) fn offer_state(&mut self, state: SeamState<'_>) {
        if let Some(checkpoints) = &mut self.checkpoints {
            let (peers, forced) = (self.model.peers(), state.is_last);
            checkpoints.offer(self.began, peers, forced, |save| {
                save(Snapshot::Compact(state))
            });
        }
        if !state.is_last {
            self.offer_preview(Some(state.labelling));
        }
    }

    /// Shows the preview if it is due. A `labelling` of the whole grid stands for labels that are not
    /// written yet. Ranks call it together.
    pub(crate) fn offer_preview(&mut self, labelling: Option<&Spans>) {
        let is_earned = Preview::is_earned(self.proof_rule(false), self.lower, self.upper)
            && self.energy.is_finite();
        let is_due = |preview: &mut Preview<'_>| {
            is_earned
                && self
                    .model
                    .peers()
                    .any(self.began.elapsed() >= preview.delay)
        };
        let Some(preview) = self.preview.take_if(is_due) else {
            return;
        };
        self.profile
            .time("preview", || match self.model.implicit().zip(labelling) {
                Some((implicit, labelling)) => {
                    (preview.show)(&ModelRows::of(implicit).labels(labelling))
                }
                None => (preview.show)(&self.labels),
            });
    }

    /// Later bounds come from tightening or search, so only labellings bound them from above.
    /// Returns the best point of the LP, unless that is the labelling.
    pub(crate) fn go_beyond_lp(&mut self) -> Option<Marginals> {
        self.lp_lower.get_or_insert(self.lower.min(self.upper));
        self.upper = self.energy;
        self.point.take()
    }

    pub(super) fn drop_point(&mut self) {
        self.upper = self.energy;
        self.point = None;
    }

    /// Scores the start labelling, or each variable's first label, and keeps a warm start as it is.
    pub(super) fn keep_start(&mut self, warm_start: Option<&Multipliers>) {
        if !self.labelled {
            self.energy = self
                .model
                .peers()
                .sum(self.model.parallel_energy(&self.labels));
            self.drop_point();
        }
        if let (Some(witness), Some(given)) = (&mut self.witness, warm_start) {
            witness.keep(Source::Given(given), self.lower);
            self.rise = given.rise;
        }
    }

    /// The rule by which a bound proves a labelling. `whole` costs take a pass over the model.
    pub(crate) fn proof_rule(&self, whole: bool) -> ProofRule {
        ProofRule {
            gap: self.settings.gap,
            least_tolerance: self.settings.least_tolerance,
            constant: self.constant,
            fixed_cost: self.survey.fixed_cost(),
            terms: self.size,
            whole_costs: whole.then(|| self.survey.whole_costs(self.model)).flatten(),
        }
    }

    /// The size of the part of the lower bound that can vary.
    pub(crate) fn varying_bound(&self) -> f64 {
        self.proof_rule(false).varying(self.lower)
    }

    /// The gap that was asked for, in units of cost.
    pub(crate) fn tolerance(&self) -> f64 {
        self.proof_rule(false).tolerance(self.lower)
    }

    /// A term's mean part of the lower bound, but at least one. Infinite while no bound is known.
    pub(crate) fn mean_term(&self) -> f64 {
        let paid = self.lower - self.constant;
        ((paid - self.survey.fixed_cost()).abs().min(paid.abs()) / self.size).max(1.0)
    }

    /// What the bounds prove, if they are close enough.
    pub(crate) fn proven(&self) -> Option<Status> {
        let close = |upper: f64| self.lower.is_finite() && upper - self.lower <= self.tolerance();
        if close(self.energy) || self.whole_costs_prove_labelling() {
            return Some(Status::Optimal);
        }
        close(self.upper).then_some(Status::LpOptimal)
    }

    /// Whether all costs are whole, and the bound leaves no room for a cheaper labelling.
    fn whole_costs_prove_labelling(&self) -> bool {
        self.energy - self.lower < 1.0
            && self.energy - self.lower < self.proof_rule(true).whole_gap(self.lower)
    }

    /// Whether the lower bound is above the upper one by more than rounding explains.
    fn bounds_cross(&self) -> bool {
        let cross = |size: f64| {
            self.proof_rule(false)
                .bounds_cross(self.lower, self.upper, size)
        };
        cross(self.upper.abs()) && cross(self.model.energy_magnitude(&self.labels))
    }

    /// Saves a checkpoint if one is due, and tells the observer, which may ask to stop.
    pub(super) fn report(&mut self) -> ControlFlow<Status> {
        let peers = self.model.peers();
        // Without tables, the stages offer their state themselves.
        let has_tables = self.model.has_tables();
        if let Some(mut checkpoints) = self.checkpoints.take_if(|_| has_tables) {
            let mut profile = std::mem::take(&mut self.profile);
            let give = |save: &mut dyn FnMut(Snapshot<'_>)| {
                self.multipliers()
                    .iter()
                    .for_each(|best| save(Snapshot::Plain(best, &self.labels)));
            };
            profile.time("checkpoint", || {
                checkpoints.offer(self.began, peers, false, give)
            });
            self.profile = profile;
            self.checkpoints = Some(checkpoints);
        }
        self.tell_observer()
    }

    pub(super) fn tell_observer(&mut self) -> ControlFlow<Status> {
        let Some(observer) = self.observer.take() else {
            return ControlFlow::Continue(());
        };
        let verdict = observer(self);
        self.observer = Some(observer);
        verdict
    }

    /// The multipliers of the best bound, if they are wanted.
    pub(crate) fn multipliers(&self) -> Option<Multipliers> {
        self.multipliers_within(&Budget::UNLIMITED)
    }

    /// The same, unless the budget cuts that short.
    pub(crate) fn multipliers_within(&self, budget: &Budget) -> Option<Multipliers> {
        let bound = self.lower - self.constant;
        let witness = self.witness.as_ref()?;
        let multipliers =
            witness.multipliers(self.model, &self.adjacency, self.settings, bound, budget)?;
        Some(Multipliers {
            rise: self.rise,
            ..multipliers
        })
    }

    /// Frees what the multipliers would be made from. The result then has none.
    pub(crate) fn forget_multipliers(&mut self) {
        self.witness = None;
    }

    pub(crate) fn progress(&self) -> Progress {
        Progress {
            seconds: self.began.elapsed().as_secs_f64(),
            iterations: self.iterations,
            lower_bound: if self.bounds_cross() {
                self.lower
            } else {
                self.lower.min(self.upper)
            },
            lp_upper_bound: self.upper.is_finite().then_some(self.upper),
            energy: self.energy.is_finite().then_some(self.energy),
            active_share: self.active_share,
            gamma: self.gamma,
            seconds_left: self.seconds_left,
            stage: self.stage,
            work: self.work,
        }
    }

    /// The result of a run that stopped for this reason, with its last progress.
    ///
    /// # Errors
    /// If the bounds cross.
    pub(crate) fn finish(mut self, status: Status) -> Result<(Solution, Progress), SolveError> {
        if status == Status::Infeasible {
            self.lower = f64::INFINITY;
        }
        if self.bounds_cross() {
            return Err(SolveError::CrossedBounds {
                lower: self.lower,
                upper: self.upper,
            });
        }
        let mut profile = std::mem::take(&mut self.profile);
        let wanted = self.witness.is_some();
        let multipliers = wanted.then(|| profile.time("multipliers", || self.multipliers()));
        let lp_lower_bound = self.lp_lower.unwrap_or(self.lower).min(self.upper);
        // The last rounding may have closed the gap.
        let proven = self.proven();
        if self.lower < self.energy && self.whole_costs_prove_labelling() {
            self.lower = self.energy;
            self.drop_point();
        }
        let point = self.point.take();
        let marginals = if proven.is_some() {
            point
        } else {
            self.estimate.take().or(point)
        };
        let progress = self.progress();
        let solution = Solution {
            status: proven.unwrap_or(status),
            marginals: marginals
                .unwrap_or_else(|| Marginals::integral(self.model.copy_labels(&self.labels))),
            multipliers: multipliers.flatten(),
            labels: self.labels,
            energy: progress.energy,
            lower_bound: progress.lower_bound,
            lp_lower_bound,
            lp_upper_bound: progress.lp_upper_bound,
            iterations: progress.iterations,
            seconds: progress.seconds,
            profile: profile.0,
        };
        Ok((solution, progress))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::ModelBuilder;

    /// The reported lower bound of a run whose only labelling costs 2.5.
    fn finish_with(bound: f64) -> Result<f64, SolveError> {
        let mut builder = ModelBuilder::new();
        builder.add_variable(&[2.5]).unwrap();
        let (model, settings) = (builder.build().unwrap(), Settings::default());
        let mut observer = |_: &mut Record<'_>| ControlFlow::Continue(());
        let mut record = Record::new(&model, &settings, &mut observer, None)?;
        record.offer_labels(vec![0]);
        record.offer_bound(bound, Source::Prices(&[]));
        Ok(record.finish(Status::Stalled)?.0.lower_bound)
    }

    #[test]
    fn bounds_may_cross_by_rounding_only() {
        assert_eq!(finish_with(2.5 + 1e-13), Ok(2.5));
        assert_eq!(
            finish_with(2.501),
            Err(SolveError::CrossedBounds {
                lower: 2.501,
                upper: 2.5
            })
        );
    }
}
