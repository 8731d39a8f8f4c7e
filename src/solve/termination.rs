//! Every reason for which a run ends.

use std::ops::ControlFlow;

use super::record::{GRACE, Record};
use super::settings::Method;
use super::solution::Status;
use crate::subproblem::Work;

struct Parameters {
    /// Iterations before the bound is compared with the largest finite energy. Most models have a
    /// labelling of finite cost by then, and are spared a pass over their tables.
    ceiling_after: u64,
    /// The share of that energy by which the bound must pass it, to be clear of rounding.
    ceiling_margin: f64,
    /// A residual of this share of the tolerance is negligible where no feasible point can be
    /// built. The residual is only an estimate, hence the safety factor.
    residual_without_points: f64,
    /// The same where merely huge costs keep the upper bound away, so that a proof may still come.
    residual_with_points: f64,
    /// A bound makes progress if it moves by this share of the tolerance.
    bound_step: f64,
    /// The residual makes progress if it falls to this share of its least value.
    residual_step: f64,
    /// Rounds without progress of the lower bound before a run counts as converged. With momentum,
    /// the bound can pause for a few.
    quiet_rounds: u64,
    /// Rounds without any progress before a run counts as stalled, or as many as it has had.
    stalled_rounds: u64,
    /// A bound has long stopped once the run has done this many times the work that it had done at
    /// the last rise, and at least `least_work`, which is about half a second.
    standstill: Work,
    least_work: Work,
    /// Until the residual is below this share of the cost scale, a bound that stands may yet rise.
    /// After a hand-over, Frank-Wolfe can take long to win back that of message passing.
    settled_residual: f64,
}

const PARAMETERS: Parameters = Parameters {
    ceiling_after: 8,
    ceiling_margin: 1e-6,
    residual_without_points: 0.02,
    residual_with_points: 4e-4,
    bound_step: 0.1,
    residual_step: 0.9,
    quiet_rounds: 8,
    stalled_rounds: 2000,
    standstill: 4,
    least_work: 500_000_000,
    settled_residual: 0.25,
};

impl Record<'_> {
    /// Counts an iteration of any stage and reports it. Breaks on a proof or at a limit.
    pub(crate) fn iteration(&mut self) -> ControlFlow<Status> {
        self.iterations += 1;
        let verdict = self.report().break_value();
        let is_interrupted = verdict == Some(Status::Interrupted) || self.budget.is_interrupted();
        let own = [
            is_interrupted,
            self.budget.is_out_of_memory(),
            self.budget.is_late(),
        ];
        let [interrupted, out_of_memory, late] = self.on_any_rank(own);
        let reasons = [
            self.proven(),
            self.passed_every_energy().then_some(Status::Infeasible),
            interrupted.then_some(Status::Interrupted),
            verdict,
            self.out_of_iterations().then_some(Status::IterationLimit),
            out_of_memory.then_some(Status::MemoryLimit),
            late.then_some(Status::TimeLimit),
        ];
        if let Some(status) = reasons.into_iter().flatten().next() {
            return ControlFlow::Break(status);
        }
        if self.model.has_tables() {
            self.offer_preview(None);
        }
        ControlFlow::Continue(())
    }

    /// Reports between iterations, without asking other ranks. Breaks on a proof, an interruption or
    /// a spent budget.
    pub(super) fn pause(&mut self) -> ControlFlow<Status> {
        let verdict = self.tell_observer().break_value();
        let reasons = [
            self.proven(),
            self.budget.is_interrupted().then_some(Status::Interrupted),
            verdict,
            self.budget
                .is_out_of_memory()
                .then_some(Status::MemoryLimit),
            self.budget.is_late().then_some(Status::TimeLimit),
        ];
        reasons
            .into_iter()
            .flatten()
            .next()
            .map_or(ControlFlow::Continue(()), ControlFlow::Break)
    }

    /// Why the budget of some rank is spent, if it is. Ranks ask together.
    pub(crate) fn spent_budget(&self) -> Option<Status> {
        let budget = &self.budget;
        let own = [
            budget.is_interrupted(),
            budget.is_out_of_memory(),
            budget.is_late(),
        ];
        match self.on_any_rank(own) {
            [true, _, _] => Some(Status::Interrupted),
            [_, true, _] => Some(Status::MemoryLimit),
            [_, _, true] => Some(Status::TimeLimit),
            _ => None,
        }
    }

    /// The `result` of a step, unless the budget cut that short on some rank. Ranks ask together.
    pub(super) fn unless_cut_short<T>(&self, result: Option<T>) -> ControlFlow<Status, T> {
        let is_cut_short = self.model.peers().any(result.is_none());
        match result.filter(|_| !is_cut_short) {
            Some(result) => ControlFlow::Continue(result),
            None => ControlFlow::Break(
                self.spent_budget()
                    .expect("only the budget cuts a step short"),
            ),
        }
    }

    /// Whether a run that is ending may round once more. With its budget spent, that must be quick,
    /// unless the run has no labelling yet. Ranks ask together.
    pub(super) fn has_time_to_conclude(&self) -> bool {
        let steps = ["rounding", "fusion"].map(|name| self.profile.mean_seconds(name));
        let is_slow = steps.iter().sum::<f64>() > GRACE.as_secs_f64();
        self.energy.is_infinite() || !self.model.peers().any(is_slow && self.budget.is_spent())
    }

    fn on_any_rank(&self, own: [bool; 3]) -> [bool; 3] {
        self.model
            .peers()
            .sums(own.map(f64::from))
            .map(|ranks| ranks > 0.0)
    }

    pub(crate) fn out_of_iterations(&self) -> bool {
        self.settings
            .iteration_limit
            .is_some_and(|limit| self.iterations >= limit)
    }

    /// Whether the bound has passed every finite cost, as it does if the LP is infeasible.
    fn passed_every_energy(&mut self) -> bool {
        if self.upper.is_finite() || self.iterations < PARAMETERS.ceiling_after {
            return false;
        }
        let largest = || self.model.peers().sum(self.model.largest_finite_energy());
        let ceiling = *self.ceiling.get_or_insert_with(largest);
        self.lower > ceiling + PARAMETERS.ceiling_margin * ceiling.abs().max(1.0)
    }
}

/// Ends the runs of Frank-Wolfe that no proof or limit will end.
pub(super) struct StallTest {
    /// Whether the run builds feasible points other than labellings.
    has_points: bool,
    /// The bounds and the residual when each last made progress.
    lower: f64,
    upper: f64,
    residual: f64,
    /// The iteration at which the lower bound last made progress, and at which anything did.
    last_rise: u64,
    last_progress: u64,
    /// The work of the run at that rise.
    work_at_rise: Work,
    /// The work of the run whenever the residual made progress, with that residual.
    residuals: Vec<(Work, f64)>,
}

impl StallTest {
    pub(super) fn new(record: &Record<'_>, has_points: bool) -> Self {
        Self {
            has_points,
            lower: f64::NEG_INFINITY,
            upper: f64::INFINITY,
            residual: f64::INFINITY,
            last_rise: record.iterations,
            last_progress: record.iterations,
            work_at_rise: record.work,
            residuals: Vec::new(),
        }
    }

    /// Counts a round, and decides whether to go on.
    pub(super) fn round(
        &mut self,
        record: &mut Record<'_>,
        residual: f64,
        cost_scale: f64,
    ) -> ControlFlow<Status> {
        record.iteration()?;
        self.note_progress(record, residual);
        let rising = record.iterations - self.last_rise < PARAMETERS.quiet_rounds;
        if is_negligible(record, residual, self.has_points) && !rising {
            return ControlFlow::Break(Status::Converged);
        }
        if !rising && self.has_long_stopped(record, cost_scale) && !self.is_proof_near(record) {
            return ControlFlow::Break(Status::Stalled);
        }
        if record.iterations - self.last_progress
            <= PARAMETERS.stalled_rounds.max(self.last_progress)
        {
            return ControlFlow::Continue(());
        }
        let settled = self.residual <= record.tolerance() && !rising;
        ControlFlow::Break(if settled {
            Status::Converged
        } else {
            Status::Stalled
        })
    }

    /// Of the plain LP's bound. The paper's methods run on, so that they can be compared.
    fn has_long_stopped(&self, record: &Record<'_>, cost_scale: f64) -> bool {
        self.has_points
            && record.settings.method == Method::Auto
            && record.work
                >= PARAMETERS
                    .least_work
                    .max(PARAMETERS.standstill * self.work_at_rise)
            && self.residual <= PARAMETERS.settled_residual * cost_scale
    }

    /// Whether as much work again would bring the residual within the tolerance, at the rate of the
    /// later half of the work so far.
    fn is_proof_near(&self, record: &Record<'_>) -> bool {
        let earlier = self
            .residuals
            .iter()
            .rfind(|&&(work, _)| work <= record.work / 2);
        earlier.is_none_or(|&(_, halfway)| {
            self.residual * (self.residual / halfway).powi(2) <= record.tolerance()
        })
    }

    fn note_progress(&mut self, record: &Record<'_>, residual: f64) {
        let step = PARAMETERS.bound_step * record.tolerance();
        if record.lower > self.lower + step {
            self.lower = record.lower;
            self.last_rise = record.iterations;
            self.work_at_rise = record.work;
            // If subproblems exclude each other, the bound rises for ever and the copies stay apart.
            if self.has_points || record.upper.is_finite() {
                self.last_progress = record.iterations;
            }
        }
        if record.upper < self.upper - step {
            self.upper = record.upper;
            self.last_progress = record.iterations;
        }
        if residual < PARAMETERS.residual_step * self.residual {
            self.residual = residual;
            self.residuals.push((record.work, residual));
            self.last_progress = record.iterations;
        }
    }
}

/// Whether a residual is so far within the tolerance that the relaxation seems solved.
pub(super) fn is_negligible(record: &Record<'_>, residual: f64, has_points: bool) -> bool {
    let share = match has_points && !record.model.forbids_tuples() {
        true => PARAMETERS.residual_with_points,
        false => PARAMETERS.residual_without_points,
    };
    residual <= share * record.tolerance()
}
