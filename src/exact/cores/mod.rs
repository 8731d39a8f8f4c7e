//! The undecided core of a model, solved apart from the rest (CombiLP, Savchynskyy et al. 2013).
//!
//! Multipliers write every energy as a bound plus excesses. The *core* is where the best labelling
//! has its excess. Extents of the core share no term, so their least excesses add to the bound. An
//! extent grows until its optimum fits the labelling around it.

mod formula;
mod growth;
mod residual;
mod resolution;

use std::collections::BTreeMap;

use rayon::prelude::*;

use self::growth::{Capacity, CoreSet};
use self::residual::Residual;
use self::resolution::Precision;
use crate::base::budget::Budget;
use crate::base::erased::Erase;
use crate::base::ids::VariableId;
use crate::base::step_budget::StepBudget;
use crate::model::Model;
use crate::relaxation::Multipliers;
use crate::search::effort::Effort;
use crate::search::extent::TermList;
use crate::search::extent_search::{Context, ENTRY_BYTES, ExtentSearch};
use crate::search::{Aim, TINY_LIMITS};
use crate::subproblem::Work;

struct Parameters {
    /// The core starts where the excess is over this share of the gap.
    first_threshold: f64,
    /// The factor by which that falls whenever all extents agree with the labelling.
    refinement: f64,
    /// A model with no more variables is taken whole once the core is half of it.
    whole_up_to: usize,
    /// The first limit on an extent's variables in a larger one. It doubles when it stops all progress.
    extent_variables: usize,
    /// The entries of all networks at one time.
    entries: usize,
    /// The memory for all mini-buckets and their memos.
    bucket_bytes: usize,
    /// The shares of the free memory that those two may take. Another search and a tighter
    /// relaxation may run beside this one.
    network_share: f64,
    bucket_share: f64,
}

const PARAMETERS: Parameters = Parameters {
    first_threshold: 1e-3,
    refinement: 8.0,
    whole_up_to: if TINY_LIMITS { 2 } else { 50_000 },
    extent_variables: if TINY_LIMITS { 3 } else { 4000 },
    entries: 1 << 26,
    bucket_bytes: 1 << 29,
    network_share: 0.6,
    bucket_share: 0.2,
};

/// The best labelling, and what it takes to prove it.
#[derive(Clone, Copy)]
pub(super) struct Target<'a> {
    pub(super) labels: &'a [u32],
    pub(super) energy: f64,
    /// A bound this far below the energy proves it.
    pub(super) slack: f64,
    /// The part of that which does not rest on whole costs.
    pub(super) tolerance: f64,
    pub(super) whole_costs: bool,
}

pub(super) struct CoreSearch<'a> {
    residual: Residual<'a>,
    core: CoreSet,
    searches: Vec<ExtentSearch>,
    capacity: Capacity,
    bucket_bytes: usize,
    /// The capacity has cut an extent.
    is_cut: bool,
    /// Smaller excesses are left alone for now.
    threshold: f64,
    /// The labelling that the searches' excesses are of.
    labels: Vec<u32>,
    /// The size of the largest floor or multiplier.
    size: f64,
    seed: u64,
    /// No more can be gained.
    pub(super) is_exhausted: bool,
    /// The work so far.
    pub(super) work: Work,
}

impl<'a> CoreSearch<'a> {
    /// About the entries of a network of the whole model.
    pub(super) fn whole_entries(model: &Model) -> usize {
        let terms = TermList::new(model);
        let entries = terms.ids().map(|t| terms.entries(t, |v| terms.labels(v)));
        entries.fold(model.unaries().len(), usize::saturating_add)
    }

    /// The bytes that starting takes, with those of the multipliers if it has any. The networks and
    /// the buckets then keep to a share of what is left.
    pub(super) fn memory(model: &Model, has_multipliers: bool) -> usize {
        Residual::bytes(model, has_multipliers)
    }

    /// Without multipliers, the core is the whole model. `None` if the budget is spent.
    pub(super) fn new(
        model: &'a Model,
        multipliers: Option<Multipliers>,
        target: Target<'_>,
        seed: u64,
        budget: &Budget,
    ) -> Option<Self> {
        // Write the energy as a bound plus excesses.
        let has_multipliers = multipliers.is_some();
        let (residual, work) = Residual::new(model, multipliers, &StepBudget::new(budget))?;

        // Fit the search to the model and to the memory.
        let count = model.variable_count();
        let free = budget.free_memory().unwrap_or(u64::MAX) as f64;
        let affordable = (PARAMETERS.network_share * free) as usize / ENTRY_BYTES;
        let capacity = Capacity {
            variables: match count <= PARAMETERS.whole_up_to {
                true => count,
                false => PARAMETERS.extent_variables,
            },
            entries: PARAMETERS.entries.min(affordable),
        };
        let mut search = Self {
            core: CoreSet::new(count),
            searches: Vec::new(),
            capacity,
            bucket_bytes: PARAMETERS
                .bucket_bytes
                .min((PARAMETERS.bucket_share * free) as usize),
            is_cut: false,
            threshold: PARAMETERS.first_threshold * (target.energy - residual.lower).min(f64::MAX),
            labels: target.labels.to_vec(),
            size: residual.largest_size(),
            seed,
            is_exhausted: residual.lower.is_infinite(),
            work,
            residual,
        };

        // Find the first core.
        if !has_multipliers || target.energy.is_infinite() {
            search.take_whole(budget);
        } else if !search.is_exhausted {
            search.add_costly(search.threshold);
            search.regroup(budget);
        }
        Some(search)
    }

    /// No labelling costs less.
    pub(super) fn lower(&self) -> f64 {
        self.residual.lower + self.searches.iter().map(|own| own.lower).sum::<f64>()
    }

    /// Makes the core the whole model.
    pub(super) fn take_whole(&mut self, budget: &Budget) {
        self.core.add(self.residual.model.variables());
        if !self.is_exhausted {
            self.regroup(budget);
        }
    }

    pub(super) fn is_whole(&self) -> bool {
        self.core.len() == self.residual.variable_count()
    }

    /// Whether an extent was cut that more memory might have held.
    pub(super) fn is_short_of_memory(&self) -> bool {
        self.is_cut && self.capacity.entries < PARAMETERS.entries
    }

    /// Works on the open extents, and returns a labelling that may be better in places.
    pub(super) fn advance(&mut self, target: Target<'_>, effort: Effort<'_>) -> Option<Vec<u32>> {
        // Adapt the core to the best labelling.
        self.follow(target.labels);
        self.grow(target, effort.budget);
        let room = target.energy - target.slack - self.lower();

        // Take as many open extents as fit together.
        let mut open = Vec::new();
        let mut entries = 0_usize;
        for search in self.searches.iter_mut().filter(|own| own.is_open()) {
            entries = entries.saturating_add(search.entries);
            if entries > self.capacity.entries && !open.is_empty() {
                break;
            }
            open.push(search);
        }

        // Search them side by side.
        let residual = &self.residual;
        let precision = Precision {
            negligible: target.tolerance / (4 * residual.variable_count() + 4) as f64,
            whole_size: target.whole_costs.then_some(self.size),
        };
        let count = open.len().max(1);
        let context = Context {
            costs: residual,
            labels: target.labels,
            room,
            resolution: &|extent, fixed_point| precision.resolution(residual, extent, fixed_point),
            aim: Aim::Proof,
            most_setup: Work::MAX,
            bucket_bytes: self.bucket_bytes / count,
            seed: self.seed,
        };
        let share = effort.with(effort.work / count as Work + 1);
        let tasks = open.par_iter_mut().with_max_len(1);
        self.work += tasks
            .map(|own| own.advance(&context, share))
            .erased()
            .sum::<Work>();

        // Paste what has improved.
        let mut labels = None;
        for search in open {
            if search.take_improved() {
                search.paste(
                    residual,
                    labels.get_or_insert_with(|| target.labels.to_vec()),
                );
            }
        }
        labels.filter(|labels| labels != target.labels || target.energy.is_infinite())
    }

    fn follow(&mut self, labels: &[u32]) {
        if self.labels != labels {
            self.labels.copy_from_slice(labels);
            self.searches.par_iter_mut().erased().for_each(|search| {
                search.excess = search.extent.excess(&self.residual, |v| labels[v.index()]);
            });
        }
    }

    fn add_costly(&mut self, threshold: f64) {
        self.core
            .add_costly(&self.residual, &self.labels, threshold);
    }

    fn grow(&mut self, target: Target<'_>, budget: &Budget) {
        // Grow the solved extents that disagree with the labelling.
        let before = self.core.len();
        let mut pasted = None;
        for search in &self.searches {
            if !search.is_open() && search.excess - search.lower > self.threshold {
                let pasted = pasted.get_or_insert_with(|| self.labels.clone());
                search.paste(&self.residual, pasted);
                self.core.grow(&self.residual, &search.extent, pasted);
            }
        }
        if self.core.len() > before {
            return self.regroup(budget);
        }
        if self.searches.iter().any(ExtentSearch::is_open) {
            return;
        }

        // With nothing left to do, allow larger extents, or else take in smaller excesses.
        let parts = self.residual.terms.len() + self.labels.len();
        let finest = target.tolerance / (4 * parts + 4) as f64;
        if self.is_cut && self.capacity.variables < self.core.len() {
            self.capacity.variables *= 2;
        } else if self.threshold > finest {
            let gap = (target.energy - self.lower()).max(0.0);
            self.threshold = self.threshold.min(gap) / PARAMETERS.refinement;
        } else {
            self.is_exhausted = true;
        }
        self.add_costly(self.threshold.max(finest));
        self.is_exhausted &= self.core.len() == before;
        self.work += 50 * self.residual.terms.len() as Work;
        self.regroup(budget);
    }

    /// Extents that have not changed keep their search. A spent budget leaves out some others, which
    /// only weakens the bound.
    fn regroup(&mut self, budget: &Budget) {
        let count = self.residual.variable_count();
        if 2 * self.core.len() > count && count <= PARAMETERS.whole_up_to {
            self.core.add(self.residual.model.variables());
        }
        let (extents, is_cut) = self.core.extents(&self.residual, self.capacity);
        let by_first = |search: ExtentSearch| (search.extent.variables[0], search);
        let mut old: BTreeMap<VariableId, _> = self.searches.drain(..).map(by_first).collect();
        for extent in extents {
            let search = match old.remove(&extent.variables[0]) {
                Some(kept) if kept.extent == extent => kept,
                _ if budget.is_spent() => continue,
                _ => ExtentSearch::new(extent, &self.residual, &self.labels),
            };
            self.searches.push(search);
        }
        self.is_cut = is_cut;
        self.work += (200 * self.core.len() + count) as Work;
    }
}
