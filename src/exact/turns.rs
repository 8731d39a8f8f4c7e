//! How a relaxation and the search take turns.

use std::ops::ControlFlow;

use super::prover::Prover;
use crate::model::Model;
use crate::search::effort::Account;
use crate::solve::{self, Record, Settings, SolveError, Status, Tightening};
use crate::subproblem::Work;

struct Parameters {
    /// The LP runs alone for so much work for each entry of the model, which is what the search
    /// needs to set up. Most easy models end there.
    lp_first: Work,
    /// The LP is given up if the later half of its work has closed less than this share of the gap.
    least_progress: f64,
    /// That holds in full once it has had this much work, and so much for each entry.
    trial_work: Work,
    trial_work_per_entry: Work,
    /// From this share of that work on, an LP that gains next to nothing is given up too.
    earliest_judgement: f64,
    /// Within this relative gap, the LP of a model that is too large to search whole is never given
    /// up. Its bound can pause for long, and the search needs its core.
    narrow_gap: f64,
    /// A tighter relaxation gets so many times that work. Giving it up also frees its memory.
    tightening_trials: Work,
    /// The search runs alone for this long before any tightening, which many cores do not need.
    search_first: Work,
    /// The weight of an activity that gains nothing, beside a progress of at most 1.
    floor: f64,
    /// A tighter relaxation weighs so much more while its bound is ahead of the search's.
    lead_factor: f64,
}

const PARAMETERS: Parameters = Parameters {
    lp_first: 20,
    trial_work: 100_000_000,
    trial_work_per_entry: 150,
    least_progress: 0.02,
    earliest_judgement: 0.15,
    narrow_gap: 0.01,
    tightening_trials: 10,
    search_first: 100_000_000,
    floor: 0.03,
    lead_factor: 3.0,
};

/// The work after which the LP of a model with so many entries must be gaining.
fn trial_work(entries: Work) -> Work {
    PARAMETERS
        .trial_work
        .max(PARAMETERS.trial_work_per_entry.saturating_mul(entries))
}

/// Gives the record the search's bound. Breaks on a proof.
pub(super) fn publish(record: &mut Record<'_>, prover: &Prover<'_>) -> ControlFlow<Status> {
    if prover.lower.is_finite() {
        record.offer_outside_bound(prover.lower);
    }
    prover.verdict(record)
}

/// One slice of search, as an iteration of the run.
pub(super) fn search(
    record: &mut Record<'_>,
    prover: &mut Prover<'_>,
    work: Work,
) -> ControlFlow<Status> {
    record.stage = "search";
    prover.advance(record, work);
    publish(record, prover)?;
    record.iteration()
}

/// Gives the search the work that it has `earned`, in slices that `slice` runs.
fn spend(
    prover: &mut Prover<'_>,
    earned: f64,
    mut slice: impl FnMut(&mut Prover<'_>, Work) -> ControlFlow<Status>,
) -> ControlFlow<Status> {
    let mut left = prover.account.grant(earned).unwrap_or(0);
    while left > 0 && !prover.is_exhausted() {
        let before = prover.account.spent;
        slice(prover, left)?;
        left = left.saturating_sub(prover.account.spent - before);
    }
    ControlFlow::Continue(())
}

/// A relaxation's work and gains.
#[derive(Default)]
struct Relaxation {
    account: Account,
    lower: Option<f64>,
}

impl Relaxation {
    /// Notes an iteration, and returns the work that the search has earned by it.
    fn iteration(&mut self, record: &Record<'_>, prover: &Prover<'_>) -> f64 {
        let work = record.work.saturating_sub(self.account.spent);
        let gain = self
            .lower
            .replace(record.lower)
            .map_or(0.0, |before| record.lower - before);
        self.account.charge(work, gain);
        let searching = prover.account.progress(record.energy - prover.lower);
        work as f64 * (PARAMETERS.floor + searching) / (PARAMETERS.floor + self.progress(record))
    }

    fn progress(&self, record: &Record<'_>) -> f64 {
        // Without a labelling, the rise so far stands in for the gap.
        let gap = record.energy - record.lower;
        self.account.progress(if gap.is_finite() {
            gap
        } else {
            self.account.total_gain()
        })
    }
}

/// Searches the whole model while the LP is being solved, in case that is of no use.
pub(super) struct BesideLp<'a> {
    pub(super) prover: Prover<'a>,
    lp: Relaxation,
}

impl<'a> BesideLp<'a> {
    pub(super) fn new(model: &'a Model) -> Self {
        Self {
            prover: Prover::new(model),
            lp: Relaxation::default(),
        }
    }

    /// Breaks to end the LP.
    pub(super) fn turn(&mut self, record: &mut Record<'_>) -> ControlFlow<Status> {
        if record.proven().is_some() || !record.model.has_tables() {
            return ControlFlow::Continue(());
        }
        let earned = self.lp.iteration(record, &self.prover);
        let earned = earned.min(2.0 * record.work as f64);
        if self.prover.can_take_whole()
            && record.work >= PARAMETERS.lp_first * self.prover.entries()
        {
            spend(&mut self.prover, earned, |prover, work| {
                prover.advance(record, work);
                prover.verdict(record)?;
                record
                    .spent_budget()
                    .map_or(ControlFlow::Continue(()), ControlFlow::Break)
            })?;
        }
        match self.is_lp_useless(record) {
            true => ControlFlow::Break(Status::Stalled),
            false => ControlFlow::Continue(()),
        }
    }

    /// The more of its trial work the LP has had, the more it must be gaining.
    fn is_lp_useless(&self, record: &Record<'_>) -> bool {
        let tried = (record.work as f64 / trial_work(self.prover.entries()) as f64).min(1.0);
        let gap = record.energy - record.lower;
        let is_narrow = gap < PARAMETERS.narrow_gap * record.varying_bound();
        tried >= PARAMETERS.earliest_judgement
            && (self.prover.can_take_whole() || !is_narrow)
            && self.lp.progress(record) < PARAMETERS.least_progress * tried.powi(2)
    }
}

/// Searches while a tighter relaxation is solved in a record of its own.
pub(super) struct BesideTightening<'r, 'a, 'm> {
    record: &'r mut Record<'a>,
    prover: &'r mut Prover<'m>,
    relaxation: Relaxation,
}

impl<'r, 'a, 'm> BesideTightening<'r, 'a, 'm> {
    /// Continues if the relaxation ends short of a proof.
    pub(super) fn run(
        record: &'r mut Record<'a>,
        prover: &'r mut Prover<'m>,
        tightening: Tightening,
    ) -> Result<ControlFlow<Status>, SolveError> {
        // Search alone at first.
        let until = prover.account.spent + PARAMETERS.search_first;
        while prover.account.spent < until && !prover.is_exhausted() {
            let verdict = search(record, prover, Work::MAX);
            if verdict.is_break() {
                return Ok(verdict);
            }
        }

        // Solve the tighter relaxation, with a turn of search at each of its iterations.
        let settings = Settings {
            tighten: Some(tightening),
            start: Some(record.labels.clone()),
            warm_start: match tightening {
                Tightening::Clusters => record.multipliers_within(&record.budget),
                _ => None,
            },
            gap: record.settings.gap,
            least_tolerance: record.settings.least_tolerance,
            seed: record.settings.seed,
            ..Settings::default()
        };
        let model = record.model;
        let budget = record.budget.clone();
        let mut beside = Self {
            record,
            prover,
            relaxation: Relaxation::default(),
        };
        let mut verdict = ControlFlow::Continue(());
        let mut observer = |tight: &mut Record<'_>| {
            verdict = beside.turn(tight);
            verdict.map_break(|_| Status::Interrupted)?;
            let is_on_trial =
                tight.work / PARAMETERS.tightening_trials < trial_work(beside.prover.entries());
            if is_on_trial || beside.relaxation.progress(tight) >= PARAMETERS.least_progress {
                return ControlFlow::Continue(());
            }
            ControlFlow::Break(Status::Interrupted)
        };
        let mut tight = Record::new(model, &settings, &mut observer, None)?;
        tight.budget = budget;
        let status = match solve::run_stages(&mut tight) {
            // The search goes on alone.
            Err(SolveError::OutOfMemory { .. }) => Status::MemoryLimit,
            ending => ending?,
        };

        // Take its results.
        let (solution, _) = tight.finish(status)?;
        let record = beside.record;
        solution
            .profile
            .iter()
            .for_each(|&phase| record.profile.merge(phase));
        record.offer_scored_labels(solution.labels, solution.energy.unwrap_or(f64::INFINITY));
        if solution.status == Status::Infeasible {
            return Ok(ControlFlow::Break(Status::Infeasible));
        }
        record.offer_outside_bound(solution.lower_bound);
        Ok(if verdict.is_break() {
            verdict
        } else {
            record.iteration()
        })
    }

    fn turn(&mut self, tight: &mut Record<'_>) -> ControlFlow<Status> {
        // Take the relaxation's labelling and bound.
        if tight.energy < self.record.energy {
            self.record.offer_labels(tight.labels.clone());
        }
        self.record.offer_outside_bound(tight.lower);
        self.record.stage = "tightening";
        self.record.iteration()?;

        // Search for as long as that has earned.
        let mut earned = self.relaxation.iteration(tight, self.prover);
        if tight.lower > self.prover.lower {
            earned /= PARAMETERS.lead_factor;
        }
        spend(self.prover, earned, |prover, work| {
            search(self.record, prover, work)
        })?;

        // Give the relaxation the search's labelling.
        if self.record.energy < tight.energy {
            tight.offer_scored_labels(self.record.labels.clone(), self.record.energy);
        }
        ControlFlow::Continue(())
    }
}
