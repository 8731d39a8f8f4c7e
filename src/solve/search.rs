//! When the search for a better labelling runs, and what it may cost.

use super::record::Record;
use super::solution::Status;
use crate::labelling::{self, Allowance};
use crate::subproblem::Work;

struct Parameters {
    /// A search may take one part in so many of the work since the last, so that it never dominates.
    share: Work,
    /// It always gets this much, which no user will notice.
    least: Work,
    /// From this relative gap on, the LP says little about the labelling.
    wide_gap: f64,
    /// The least work in such a gap, where the search gains most.
    least_in_wide_gap: Work,
    /// The least work while no labelling of finite cost is known, since the run is useless without.
    least_without_labelling: Work,
}

const PARAMETERS: Parameters = Parameters {
    share: 5,
    least: 3_000_000,
    wide_gap: 0.1,
    least_in_wide_gap: 60_000_000,
    least_without_labelling: 500_000_000,
};

/// Searches around the record's estimate, unless the way the run ended makes that pointless.
pub(crate) fn run(record: &mut Record<'_>, status: Status, cost_scale: f64) {
    // The exact search takes over from an LP that it gave up.
    let is_given_up = record.settings.exact && status == Status::Stalled;
    let pointless = matches!(
        status,
        Status::Optimal | Status::Infeasible | Status::Interrupted | Status::MemoryLimit
    ) || is_given_up
        || record.proven() == Some(Status::Optimal);
    if !pointless && record.has_time_to_conclude() {
        with_full_share(record, cost_scale);
    }
}

/// Searches around the record's estimate, with all the work that the run has earned for it.
pub(super) fn with_full_share(record: &mut Record<'_>, cost_scale: f64) {
    let unsearched = record.work - std::mem::replace(&mut record.work_at_search, record.work);
    let least = match (record.energy - record.lower) / record.varying_bound().max(1.0) {
        gap if gap < PARAMETERS.wide_gap => PARAMETERS.least,
        gap if gap.is_finite() => PARAMETERS.least_in_wide_gap,
        _ => PARAMETERS.least_without_labelling,
    };
    let turns = record.model.peers().rank_turns() as Work;
    search(
        record,
        (unsearched / PARAMETERS.share / turns).max(least),
        cost_scale,
    );
}

/// A short search before the relaxation grows. A better labelling shows sooner when to stop.
pub(super) fn between_stages(record: &mut Record<'_>, cost_scale: f64) {
    search(record, PARAMETERS.least, cost_scale);
}

fn search(record: &mut Record<'_>, work: Work, cost_scale: f64) {
    let Some(marginals) = &record.estimate else {
        return;
    };
    let budget = record.closing_budget();
    let allowance = Allowance {
        work,
        cost_scale,
        seed: record.settings.seed,
        budget: &budget,
    };
    let labels = record.profile.time("search", || {
        labelling::search(
            record.model,
            &record.adjacency,
            marginals,
            &record.labels,
            allowance,
        )
    });
    record.offer_labels(labels);
}
