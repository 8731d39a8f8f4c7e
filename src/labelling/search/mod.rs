//! Improves a labelling where the LP leaves it open.
//!
//! The fractional variables and their surroundings fall into independent *parts*. Each goes, with
//! the labels around it held, to the search that `--exact` uses. Where neighbours like to agree, it
//! gets expansion moves instead.

mod held;
#[cfg(test)]
mod tests;
mod undecided;

use rayon::prelude::*;

use self::held::{Held, Source};
use super::backtracking::label_by_backtracking;
use super::fusion::take_regions;
use super::scope::{Scope, in_turns};
use super::{Allowance, expansion};
use crate::base::erased::Erase;
use crate::base::ids::VariableId;
use crate::base::step_budget::StepBudget;
use crate::engine::Marginals;
use crate::model::{Adjacency, Model};
use crate::search::effort::Effort;
use crate::search::extent::{Extent, FixedPoint, TermList};
use crate::search::extent_search::{Context, ENTRY_BYTES, ExtentSearch};
use crate::search::{Aim, Resolution, TINY_LIMITS};
use crate::subproblem::Work;

struct Parameters {
    /// A larger part is searched one extent after another.
    most_variables: usize,
    /// A network gets one entry for so much of its work, so that most of that goes into the search.
    work_per_entry: Work,
    /// But at least and at most so many.
    fewest_entries: usize,
    most_entries: usize,
    /// The message passing of a setup may take one part in so many of the work.
    setup_share: Work,
    /// The first slice of work. Later ones are one part in so many of the work so far.
    least_slice: Work,
    slice_share: Work,
    /// A search ends once it has done so many times the work that it had done at its last gain, and
    /// so much for each entry.
    idle_factor: Work,
    idle_work_per_entry: Work,
    /// A gain of this share of the cost scale is not looked for.
    negligible: f64,
    bucket_bytes: usize,
}

const PARAMETERS: Parameters = Parameters {
    most_variables: if TINY_LIMITS { 16 } else { 1 << 13 },
    work_per_entry: 100,
    fewest_entries: 1 << 12,
    most_entries: 1 << 21,
    setup_share: 16,
    least_slice: 100_000,
    slice_share: 4,
    idle_factor: 4,
    idle_work_per_entry: 1000,
    negligible: 1e-6,
    bucket_bytes: 1 << 23,
};

/// A labelling that differs from `labels` only near the fractional variables.
pub(crate) fn search(
    model: &Model,
    adjacency: &Adjacency,
    marginals: &Marginals,
    labels: &[u32],
    allowance: Allowance<'_>,
) -> Vec<u32> {
    let mut labels = labels.to_vec();
    if model.has_factors() && model.parallel_energy(&labels).is_infinite() {
        let go_on = |work| work < allowance.work && !allowance.budget.is_spent();
        labels = label_by_backtracking(model, adjacency, marginals, &go_on).unwrap_or(labels);
    }
    in_turns((model, adjacency), &mut labels, |scope, labels| {
        let parts = undecided::parts(scope, marginals, labels);
        if expansion::is_suited(model) {
            return expansion::improve(scope, marginals, parts, labels, allowance);
        }
        // A reduction breaks ties by label number, which would scatter equal labels for no gain.
        let mut found = labels.to_vec();
        search_parts(scope, marginals, &parts, &mut found, allowance);
        take_regions(scope, labels, &found);
    });
    labels
}

/// What is left to do in a part.
struct Pending<'a> {
    variables: &'a [VariableId],
    work: Work,
}

/// Each part gets work by its size.
fn search_parts(
    scope: &Scope<'_>,
    marginals: &Marginals,
    parts: &[Vec<VariableId>],
    labels: &mut [u32],
    allowance: Allowance<'_>,
) {
    let size: usize = parts.iter().map(Vec::len).sum();
    let mut pending = Vec::new();
    for variables in parts {
        let work = share_of(allowance.work, variables.len(), size);
        pending.push(Pending { variables, work });
    }
    while !pending.is_empty() && !allowance.budget.is_spent() {
        // Search the next extent of each part. Those share no term.
        let source = Source {
            scope,
            marginals,
            labels,
            ceiling: allowance.ceiling(),
        };
        let tasks = pending.par_iter_mut().with_max_len(1);
        let found: Vec<_> = tasks
            .map(|own| own.search_next(source, allowance))
            .collect_vec();

        // Take their labels, which the later extents are held to.
        for (variable, label) in found.into_iter().flatten() {
            labels[variable.index()] = label;
        }
        pending.retain(|own| !own.variables.is_empty() && own.work > 0);
    }
}

fn share_of(work: Work, part: usize, whole: usize) -> Work {
    (work as f64 * part as f64 / whole as f64) as Work
}

impl Pending<'_> {
    fn search_next(
        &mut self,
        source: Source<'_>,
        allowance: Allowance<'_>,
    ) -> Vec<(VariableId, u32)> {
        let left = self.variables.len();
        let count = left.div_ceil(left.div_ceil(PARAMETERS.most_variables));
        let (variables, rest) = self.variables.split_at(count);
        let share = Allowance {
            work: share_of(self.work, count, left),
            ..allowance
        };
        let extent = extent_of(source.scope, variables);
        let (found, work) = search_extent(source, &extent, share).unwrap_or_default();
        self.variables = rest;
        self.work = self.work.saturating_sub(work);
        found
    }
}

/// With all the terms of the variables.
fn extent_of(scope: &Scope<'_>, variables: &[VariableId]) -> Extent {
    let terms = TermList::new(scope.model);
    let around = |&variable: &VariableId| terms.around(scope.adjacency, variable);
    let mut extent = Extent {
        variables: variables.to_vec(),
        terms: variables.iter().flat_map(around).collect(),
    };
    extent.variables.sort_unstable();
    extent.terms.sort_unstable();
    extent.terms.dedup();
    extent
}

/// Labels for the extent that are no worse than the source's, or none, and the work. `None` if the time
/// or the memory is not there.
fn search_extent(
    source: Source<'_>,
    extent: &Extent,
    allowance: Allowance<'_>,
) -> Option<(Vec<(VariableId, u32)>, Work)> {
    // Keep as many labels as the work allows.
    let budget = allowance.budget;
    let entries = (allowance.work / PARAMETERS.work_per_entry) as usize;
    let entries = entries.clamp(PARAMETERS.fewest_entries, PARAMETERS.most_entries);
    let held = Held::new(source, extent, entries, &StepBudget::new(budget))?;
    let mut search = ExtentSearch::new(extent.clone(), &held, source.labels);
    if !budget.has_memory(search.entries.saturating_mul(ENTRY_BYTES) as u64) {
        return None;
    }

    let resolution = |_: &Extent, fixed_point: FixedPoint| {
        let skip = fixed_point.capped_cost(PARAMETERS.negligible * allowance.cost_scale);
        Resolution { skip, noise: skip }
    };
    let context = Context {
        costs: &held,
        labels: source.labels,
        room: f64::INFINITY,
        resolution: &resolution,
        aim: Aim::Labelling,
        most_setup: allowance.work / PARAMETERS.setup_share,
        bucket_bytes: PARAMETERS.bucket_bytes,
        seed: allowance.seed,
    };
    let least_idle = PARAMETERS.idle_work_per_entry * search.entries as Work;
    let mut best = Vec::new();
    let mut spent = 0;
    let mut spent_at_gain = 0;
    let mut left = allowance.work;
    while search.is_open() && !budget.is_spent() {
        // Search for a slice of work.
        let slice = (spent / PARAMETERS.slice_share).min(left);
        let work = slice.max(PARAMETERS.least_slice);
        spent += search
            .advance(&context, Effort { work, budget })
            .max(work / 8);

        // Take a better labelling, which lets the search narrow its network.
        if search.take_improved() {
            let found: Vec<_> = search.best(&held).collect();
            let excess = extent.excess(&held, |v| match extent.find(v) {
                Some(own) => found[own.index()].1,
                None => source.labels[v.index()],
            });
            if excess < search.excess {
                search.excess = excess;
                best = found;
                spent_at_gain = spent;
            }
        }

        // End when the work is done, or has long brought nothing. Setups use up at most half of it.
        let excused = search.setup_work.saturating_sub(allowance.work / 2);
        left = (allowance.work + excused).saturating_sub(spent);
        let is_idle = spent >= least_idle.max(PARAMETERS.idle_factor * spent_at_gain);
        if left == 0 || is_idle {
            break;
        }
    }
    Some((best, spent))
}
