//! The search as the driver sees it: slices of work that improve a record.

use std::ops::ControlFlow;
use std::sync::OnceLock;
use std::time::Instant;

use super::cores::{CoreSearch, Target};
use crate::model::Model;
use crate::search::effort::{Account, Effort};
use crate::solve::{Record, Status};
use crate::subproblem::Work;

struct Parameters {
    /// The first slice of work. Small models need no more.
    least_slice: Work,
    /// A slice is one part in so many of the work so far, so that little is wasted after a proof.
    slice_share: Work,
    /// And at most this, so that the observer is called often.
    most_slice: Work,
    /// The share of the permitted gap that the search leaves open. The rest is for rounding.
    slack: f64,
    /// A model with more entries is searched only through its core.
    whole_entries: Work,
    /// Beside a core, the whole is searched once the core has taken so much work for each entry.
    whole_wait: Work,
    /// A search of the whole starts again from the LP's bound if that closes this share of its gap.
    least_gain_of_lp: f64,
    /// The weights of the two if they gain nothing, beside a progress of at most 1.
    whole_floor: f64,
    core_floor: f64,
}

const PARAMETERS: Parameters = Parameters {
    least_slice: 200_000,
    slice_share: 8,
    most_slice: 100_000_000,
    slack: 0.9,
    whole_entries: 1 << 23,
    whole_wait: 100,
    least_gain_of_lp: 0.02,
    whole_floor: 0.1,
    core_floor: 0.3,
};

/// Which costs a search works on.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Basis {
    Plain,
    /// Reduced by the LP's multipliers, whose rounding may leave a gap that the plain costs do not.
    Reduced,
}

/// A search of the model's core, or of all of it, with its share of the work.
struct Scheduled<'a> {
    search: CoreSearch<'a>,
    /// Its gains are what it has taken off the gap.
    account: Account,
    basis: Basis,
}

pub(super) struct Prover<'a> {
    model: &'a Model,
    entries: OnceLock<Work>,
    /// From the LP's multipliers, if they leave a core.
    core: Option<Scheduled<'a>>,
    /// Where the LP is of no use, or its core turns out hard.
    whole: Option<Scheduled<'a>>,
    /// There was no memory to start a search on the plain costs, and on the reduced ones.
    lacks_memory_for_plain: bool,
    lacks_memory_for_reduced: bool,
    /// The best bound of any search.
    pub(super) lower: f64,
    /// Of both searches together.
    pub(super) account: Account,
}

impl<'a> Prover<'a> {
    pub(super) fn new(model: &'a Model) -> Self {
        Self {
            model,
            entries: OnceLock::new(),
            core: None,
            whole: None,
            lacks_memory_for_plain: false,
            lacks_memory_for_reduced: false,
            lower: f64::NEG_INFINITY,
            account: Account::default(),
        }
    }

    /// About the entries of the model as a network.
    pub(super) fn entries(&self) -> Work {
        let count = || CoreSearch::whole_entries(self.model.explicit()) as Work;
        *self.entries.get_or_init(count)
    }

    /// Whether the model is small enough to be searched without the LP's help.
    pub(super) fn can_take_whole(&self) -> bool {
        self.entries() <= PARAMETERS.whole_entries
    }

    /// Splits off the core that the LP's multipliers leave. An LP that is `undecided` on most
    /// variables leaves none, but may still be a better start for the whole.
    pub(super) fn use_lp(&mut self, record: &mut Record<'_>, undecided: bool) {
        let takes_whole = undecided && self.can_take_whole();
        let gain = (record.lower - self.lower) / (record.energy - self.lower);
        if takes_whole && self.whole.is_some() && gain < PARAMETERS.least_gain_of_lp {
            return;
        }
        let Some(mut new) = self.start(record, Basis::Reduced) else {
            return;
        };
        if takes_whole {
            new.search.take_whole(&record.budget);
        }
        self.lower = self.lower.max(new.lower(record));
        match new.search.is_whole() {
            true => self.whole = Some(new),
            false => self.core = Some(new),
        }
    }

    /// `None` if the budget is spent, or the memory is not there.
    fn start(&mut self, record: &mut Record<'_>, basis: Basis) -> Option<Scheduled<'a>> {
        if record.budget.is_spent() {
            return None;
        }
        let model = self.model.explicit();
        let bytes = CoreSearch::memory(model, basis == Basis::Reduced);
        if !record.budget.has_memory(bytes as u64) {
            match basis {
                Basis::Plain => self.lacks_memory_for_plain = true,
                Basis::Reduced => self.lacks_memory_for_reduced = true,
            }
            return None;
        }
        let began = Instant::now();
        let multipliers = match basis {
            Basis::Plain => None,
            Basis::Reduced => Some(record.multipliers_within(&record.budget)?),
        };
        let seed = record.settings.seed;
        let search = CoreSearch::new(model, multipliers, target(record), seed, &record.budget);
        record.profile.add("reduced costs", began.elapsed());
        Some(Scheduled {
            search: search?,
            account: Account::default(),
            basis,
        })
    }

    fn searches(&self) -> impl Iterator<Item = &Scheduled<'a>> {
        self.core.iter().chain(&self.whole)
    }

    /// Whether more work can gain nothing.
    pub(super) fn is_exhausted(&self) -> bool {
        let is_last = |own: &Scheduled<'_>| own.basis == Basis::Plain || !self.can_take_whole();
        self.searches().all(|own| own.search.is_exhausted)
            && (self.lacks_memory_for_plain || self.searches().any(is_last))
    }

    /// Whether a search was left out or cut down for want of memory.
    pub(super) fn is_short_of_memory(&self) -> bool {
        self.lacks_memory_for_plain
            || self.lacks_memory_for_reduced
            || self.searches().any(|own| own.search.is_short_of_memory())
    }

    /// One slice, of at most `work`. The record gets the labellings, but not the bound.
    pub(super) fn advance(&mut self, record: &mut Record<'_>, work: Work) {
        let slice = (self.account.spent / PARAMETERS.slice_share)
            .min(PARAMETERS.most_slice)
            .min(work)
            .max(PARAMETERS.least_slice);

        // Start on the whole model if it is time for that.
        let wants_whole = self.wants_whole();
        let is_spent = |own: &Scheduled<'_>| own.search.is_exhausted && own.basis == Basis::Reduced;
        if wants_whole
            && !self.lacks_memory_for_plain
            && self.whole.as_ref().is_none_or(is_spent)
            && let Some(new) = self.start(record, Basis::Plain)
        {
            self.whole = Some(new);
        }

        // Divide the slice by what each search has lately gained.
        let core = self.core.as_ref();
        let whole = self.whole.as_ref().filter(|_| wants_whole);
        let weights = [
            core.map_or(0.0, |own| own.weight(record, PARAMETERS.core_floor)),
            whole.map_or(0.0, |own| own.weight(record, PARAMETERS.whole_floor)),
        ];
        let total = weights[0] + weights[1];

        // Run them in turn.
        let gap_before = record.energy - self.lower;
        let mut spent = 0;
        for (own, weight) in [&mut self.core, &mut self.whole].into_iter().zip(weights) {
            let Some(own) = own else { continue };
            if weight > 0.0
                && !record.budget.is_spent()
                && let Some(work) = own.account.grant(slice as f64 * weight / total)
            {
                spent += own.advance(record, work);
            }
            self.lower = self.lower.max(own.lower(record));
        }
        let gain = gap_before - (record.energy - self.lower);
        self.account.charge(spent.max(slice / 8), gain);
    }

    /// Whether there is no core to work on, or it has turned out hard.
    fn wants_whole(&self) -> bool {
        let Some(core) = self.core.as_ref().filter(|own| !own.search.is_exhausted) else {
            return true;
        };
        self.can_take_whole()
            && core.account.spent > PARAMETERS.whole_wait * self.entries()
            && !core.search.is_whole()
    }

    /// Breaks if the search has proven the record's labelling, or that there is none.
    pub(super) fn verdict(&self, record: &Record<'_>) -> ControlFlow<Status> {
        if self.lower == f64::INFINITY {
            return ControlFlow::Break(Status::Infeasible);
        }
        let gap = record.energy - self.lower;
        match self.lower.is_finite() && gap <= permitted_gap(record, self.lower) {
            true => ControlFlow::Break(Status::Optimal),
            false => ControlFlow::Continue(()),
        }
    }
}

impl Scheduled<'_> {
    /// A network forbids what costs more than the best labelling, so its bound holds up to the energy.
    fn lower(&self, record: &Record<'_>) -> f64 {
        self.search.lower().min(record.energy)
    }

    fn gap(&self, record: &Record<'_>) -> f64 {
        record.energy - self.search.lower()
    }

    fn weight(&self, record: &Record<'_>, floor: f64) -> f64 {
        match self.search.is_exhausted {
            true => 0.0,
            false => floor + self.account.progress(self.gap(record)),
        }
    }

    fn advance(&mut self, record: &mut Record<'_>, work: Work) -> Work {
        let work_before = self.search.work;
        let gap_before = self.gap(record);
        let effort = Effort {
            work,
            budget: &record.budget,
        };
        let began = Instant::now();
        let labels = self.search.advance(target(record), effort);
        record.profile.add("exact search", began.elapsed());
        if let Some(labels) = labels {
            let energy = record.model.parallel_energy(&labels);
            if !self.search.is_whole() {
                record.offer_labels(labels.clone());
            }
            record.offer_scored_labels(labels, energy);
        }
        let work = self.search.work - work_before;
        self.account.charge(work, gap_before - self.gap(record));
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
    let ends = [near, near - rule.tolerance(near), record.lower];
    let tolerance = ends
        .into_iter()
        .filter(|end| end.is_finite())
        .map(|end| rule.tolerance(end))
        .fold(f64::INFINITY, f64::min);
    Target {
        labels: &record.labels,
        energy,
        slack: (PARAMETERS.slack * tolerance).max(rule.whole_gap(near) - 1e-3),
        tolerance,
        whole_costs: rule.whole_gap(near) > 0.5,
    }
}
