//! How a relaxation and the search take turns.

use std::ops::ControlFlow;

use super::prover::Prover;
use crate::model::Model;
use crate::search::effort::Account;
use crate::solve::{self, Record, Settings, SolveError, Status, Tightening};
use crate::subproblem::Work;

struct Tuning {
    /// The LP runs alone for so much work for each entry of the model, which is what the search
    /// needs to set up. Most easy models end there.
    head_start: Work,
    /// The LP is given up if the later half of its work has closed less than this share of the gap.
    least_promise: f64,
    /// That holds in full once it has had this much work, and so much for each entry.
    patience: Work,
    patience_per_entry: Work,
    /// From this share of that work on, an LP that gains next to nothing is given up too.
    least_ripeness: f64,
    /// Within this relative gap, the LP of a model that is too large to search whole is never given
    /// up. Its bound can pause for long, and the search needs its core.
    narrow_gap: f64,
    /// A tighter relaxation gets so many times that work. Giving it up also frees its memory.
    tightening_patience: Work,
    /// The search runs alone for this long before any tightening, which many cores do not need.
    search_first: Work,
    /// The weight of an activity that gains nothing, beside a promise of at most 1.
    floor: f64,
    /// A tighter relaxation weighs so much more while its bound is ahead of the search's.
    lead: f64,
}

const TUNING: Tuning = Tuning {
    head_start: 20,
    patience: 100_000_000,
    patience_per_entry: 150,
    least_promise: 0.02,
    least_ripeness: 0.15,
    narrow_gap: 0.01,
    tightening_patience: 10,
    search_first: 100_000_000,
    floor: 0.03,
    lead: 3.0,
};

/// The work after which the LP of a model with so many entries must be gaining.
fn patience(weight: Work) -> Work {
    TUNING
        .patience
        .max(TUNING.patience_per_entry.saturating_mul(weight))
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
        let searching = prover.account.promise(record.energy - prover.lower);
        work as f64 * (TUNING.floor + searching) / (TUNING.floor + self.promise(record))
    }

    fn promise(&self, record: &Record<'_>) -> f64 {
        // Without a labelling, the rise so far stands in for the gap.
        let gap = record.energy - record.lower;
        self.account.promise(if gap.is_finite() {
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
        let earned = self
            .lp
            .iteration(record, &self.prover)
            .min(2.0 * record.work as f64);
        let weight = self.prover.weight();
        if self.prover.can_take_whole() && record.work >= TUNING.head_start * weight {
            let budget = record.budget.clone();
            let mut credit = self.prover.account.grant(earned);
            while let Some(work) =
                credit.filter(|_| !budget.is_spent() && !self.prover.is_exhausted())
            {
                let before = self.prover.account.spent;
                self.prover.advance(record, work);
                self.prover.verdict(record)?;
                credit = work
                    .checked_sub(self.prover.account.spent - before)
                    .filter(|&left| left > 0);
            }
        }
        let ripeness = (record.work as f64 / patience(weight) as f64).min(1.0);
        let is_narrow = record.energy - record.lower < TUNING.narrow_gap * record.varying_bound();
        if ripeness >= TUNING.least_ripeness
            && (self.prover.can_take_whole() || !is_narrow)
            && self.lp.promise(record) < TUNING.least_promise * ripeness.powi(2)
        {
            return ControlFlow::Break(Status::Stalled);
        }
        ControlFlow::Continue(())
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
        let until = prover.account.spent + TUNING.search_first;
        while prover.account.spent < until && !prover.is_exhausted() {
            let verdict = search(record, prover, Work::MAX);
            if verdict.is_break() {
                return Ok(verdict);
            }
        }
        let settings = Settings {
            tighten: Some(tightening),
            start: Some(record.labels.clone()),
            warm_start: record
                .multipliers()
                .filter(|_| tightening == Tightening::Clusters),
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
            let patient =
                tight.work / TUNING.tightening_patience < patience(beside.prover.weight());
            if patient || beside.relaxation.promise(tight) >= TUNING.least_promise {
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
        if tight.energy < self.record.energy {
            self.record.offer_labels(tight.labels.clone());
        }
        self.record.offer_outside_bound(tight.lower);
        self.record.stage = "tightening";
        self.record.iteration()?;
        let handicap = if tight.lower > self.prover.lower {
            TUNING.lead
        } else {
            1.0
        };
        let earned = self.relaxation.iteration(tight, self.prover) / handicap;
        let mut credit = self.prover.account.grant(earned);
        while let Some(work) = credit.filter(|_| !self.prover.is_exhausted()) {
            let before = self.prover.account.spent;
            search(self.record, self.prover, work)?;
            credit = work
                .checked_sub(self.prover.account.spent - before)
                .filter(|&left| left > 0);
        }
        if self.record.energy < tight.energy {
            tight.offer_scored_labels(self.record.labels.clone(), self.record.energy);
        }
        ControlFlow::Continue(())
    }
}
