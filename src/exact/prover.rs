//! The search as the driver sees it: slices of work that improve a record.

use std::ops::ControlFlow;
use std::sync::OnceLock;

use super::cores::{Cores, Target};
use crate::model::Model;
use crate::relaxation::Multipliers;
use crate::search::effort::{Account, Effort};
use crate::solve::{Record, Status};
use crate::subproblem::Work;

struct Tuning {
    /// The first slice of work. Small models need no more.
    least_slice: Work,
    /// A slice is one part in so many of the work so far, so that little is wasted after a proof.
    slice_share: Work,
    /// And at most this, so that the observer is heard.
    most_slice: Work,
    /// The share of the permitted gap that the search leaves open. The rest is for rounding.
    slack: f64,
    /// A model with more entries is searched only through its core.
    whole_weight: Work,
    /// Beside a core, the whole is searched once the core has taken so much work for each entry.
    whole_wait: Work,
    /// The weights of the two if they gain nothing, beside a promise of at most 1.
    whole_floor: f64,
    core_floor: f64,
}

const TUNING: Tuning = Tuning {
    least_slice: 200_000,
    slice_share: 8,
    most_slice: 100_000_000,
    slack: 0.9,
    whole_weight: 1 << 23,
    whole_wait: 100,
    whole_floor: 0.1,
    core_floor: 0.3,
};

/// A search of the model's core, or of all of it.
struct Search<'a> {
    cores: Cores<'a>,
    /// Its gains are what it has taken off the gap.
    account: Account,
    /// It rests on the LP's multipliers, whose rounding may leave a gap that the plain costs do not.
    from_lp: bool,
}

pub(super) struct Prover<'a> {
    model: &'a Model,
    weight: OnceLock<Work>,
    /// From the LP's multipliers, if they leave a core.
    core: Option<Search<'a>>,
    /// Where the LP is of no use, or its core turns out hard.
    whole: Option<Search<'a>>,
    /// The best bound of any search.
    pub(super) lower: f64,
    /// Of both searches together.
    pub(super) account: Account,
}

impl<'a> Prover<'a> {
    pub(super) fn new(model: &'a Model) -> Self {
        let account = Account::default();
        Self {
            model,
            weight: OnceLock::new(),
            core: None,
            whole: None,
            lower: f64::NEG_INFINITY,
            account,
        }
    }

    /// About the entries of the model as a network.
    pub(super) fn weight(&self) -> Work {
        *self
            .weight
            .get_or_init(|| Cores::whole_weight(self.model.explicit()) as Work)
    }

    /// Whether the model is small enough to be searched without the LP's help.
    pub(super) fn can_take_whole(&self) -> bool {
        self.weight() <= TUNING.whole_weight
    }

    /// Splits off the core that the LP's multipliers leave. An LP that is `undecided` on most
    /// variables leaves none, but may still be a better start for the whole.
    pub(super) fn use_lp(&mut self, record: &mut Record<'_>, undecided: bool) {
        let undecided = undecided && self.can_take_whole();
        let gain = (record.lower - self.lower) / (record.energy - self.lower);
        if undecided && self.whole.is_some() && gain < 0.02 {
            return;
        }
        let Some(multipliers) = record.multipliers() else {
            return;
        };
        let mut search = self.start(record, Some(&multipliers));
        if undecided {
            search.cores.take_whole();
        }
        self.lower = self.lower.max(search.cores.lower().min(record.energy));
        let slot = if search.cores.is_whole() {
            &mut self.whole
        } else {
            &mut self.core
        };
        *slot = Some(search);
    }

    fn start(&self, record: &mut Record<'_>, multipliers: Option<&Multipliers>) -> Search<'a> {
        let budget = record.budget.clone();
        let effort = Effort {
            work: 0,
            budget: &budget,
        };
        let mut profile = std::mem::take(&mut record.profile);
        let new = || {
            Cores::new(
                self.model.explicit(),
                multipliers,
                target(record),
                record.settings.seed,
                effort,
            )
        };
        let cores = profile.time("reduced costs", new);
        record.profile = profile;
        Search {
            cores,
            account: Account::default(),
            from_lp: multipliers.is_some(),
        }
    }

    /// Whether more work can gain nothing.
    pub(super) fn is_exhausted(&self) -> bool {
        let searches = || self.core.iter().chain(&self.whole);
        let is_last = |search: &Search<'_>| !search.from_lp || !self.can_take_whole();
        searches().all(|search| search.cores.exhausted) && searches().any(is_last)
    }

    /// One slice, of at most `work`. The record gets the labellings, but not the bound.
    pub(super) fn advance(&mut self, record: &mut Record<'_>, work: Work) {
        let slice =
            (self.account.spent / TUNING.slice_share).clamp(TUNING.least_slice, TUNING.most_slice);
        let slice = slice.min(work.max(TUNING.least_slice));
        let core = self.core.as_ref().filter(|core| !core.cores.exhausted);
        let is_hard = |core: &Search<'_>| core.account.spent > TUNING.whole_wait * self.weight();
        let wants_whole = core
            .is_none_or(|core| self.can_take_whole() && is_hard(core) && !core.cores.is_whole());
        if wants_whole
            && self
                .whole
                .as_ref()
                .is_none_or(|own| own.cores.exhausted && own.from_lp)
        {
            self.whole = Some(self.start(record, None));
        }
        let weight = |search: &Option<Search<'_>>, floor: f64| match search {
            Some(own) if !own.cores.exhausted => {
                floor + own.account.promise(record.energy - own.cores.lower())
            }
            _ => 0.0,
        };
        let weights = [
            weight(&self.core, TUNING.core_floor),
            if wants_whole {
                weight(&self.whole, TUNING.whole_floor)
            } else {
                0.0
            },
        ];
        let before = record.energy - self.lower;
        let mut spent = 0;
        for (search, weight) in [&mut self.core, &mut self.whole].into_iter().zip(weights) {
            let Some(search) = search else { continue };
            if weight > 0.0
                && let Some(work) = search
                    .account
                    .grant(slice as f64 * weight / (weights[0] + weights[1]))
            {
                spent += search.advance(record, work);
            }
            // Labels that only dearer labellings have were deleted, so the bound holds up to the energy.
            self.lower = self.lower.max(search.cores.lower().min(record.energy));
        }
        self.account
            .charge(spent.max(slice / 8), before - (record.energy - self.lower));
    }

    /// Breaks if the search has proven the record's labelling, or that there is none.
    pub(super) fn verdict(&self, record: &Record<'_>) -> ControlFlow<Status> {
        if self.lower == f64::INFINITY {
            return ControlFlow::Break(Status::Infeasible);
        }
        match self.lower.is_finite()
            && record.energy - self.lower <= permitted_gap(record, self.lower)
        {
            true => ControlFlow::Break(Status::Optimal),
            false => ControlFlow::Continue(()),
        }
    }
}

impl Search<'_> {
    fn advance(&mut self, record: &mut Record<'_>, work: Work) -> Work {
        let budget = record.budget.clone();
        let effort = Effort {
            work,
            budget: &budget,
        };
        let (spent, gap) = (self.cores.work, record.energy - self.cores.lower());
        let mut profile = std::mem::take(&mut record.profile);
        let labels = profile.time("exact search", || {
            self.cores.advance(target(record), effort)
        });
        record.profile = profile;
        if let Some(labels) = labels {
            let energy = record.model.parallel_energy(&labels);
            if !self.cores.is_whole() {
                record.offer_labels(labels.clone());
            }
            record.offer_scored_labels(labels, energy);
        }
        let work = self.cores.work - spent;
        self.account
            .charge(work, gap - (record.energy - self.cores.lower()));
        work
    }
}

/// The most that a labelling may cost above a `lower` bound that proves it.
pub(super) fn permitted_gap(record: &Record<'_>, lower: f64) -> f64 {
    let rule = record.proof_rule(true);
    rule.tolerance(lower).max(rule.whole_gap(lower).next_down())
}

fn target<'r>(record: &'r Record<'_>) -> Target<'r> {
    let rule = record.proof_rule(true);
    let energy = record.energy;
    // The tolerance depends on the bound, which will end between the present one and the energy.
    let near = if energy.is_finite() { energy } else { 0.0 };
    let ends = [near, near - rule.tolerance(near), record.lower]
        .into_iter()
        .filter(|end| end.is_finite());
    let tolerance = ends
        .map(|end| rule.tolerance(end))
        .fold(f64::INFINITY, f64::min);
    Target {
        labels: &record.labels,
        energy,
        slack: (TUNING.slack * tolerance).max(rule.whole_gap(near) - 1e-3),
        tolerance,
        whole_costs: rule.whole_gap(near) > 0.5,
    }
}
