//! Frank-Wolfe on the plain LP of a model, whose feasible points prove it solved.

use std::convert::Infallible;

use super::frank_wolfe::{Formulation, Iterate};
use super::record::Record;
use super::search;
use crate::engine::Marginals;
use crate::labelling;
use crate::subproblem::{Decomposition, Work};

struct Parameters {
    /// An upper bound waits until other work has taken this many times its own.
    upper_bound_wait: Work,
    /// The same once a proof is near, so that the run does not go on for long after it could end.
    near_wait: Work,
    /// A proof is near once the residual is within so many tolerances.
    near: f64,
    /// The work of an upper bound for each variable and edge: settled, and on top of that if active.
    settled_work: f64,
    active_work: f64,
    /// Rounding costs more than an upper bound, so it comes with one in so many.
    round_every: u64,
    /// The round of the symmetric point. Sooner, it would end a run before a good labelling is found.
    symmetry_after: u64,
    /// The bound is slow if, in so many rounds, it closes no more than this share of its gap to the
    /// labelling. Many points are then nearly optimal, and x is slow to settle on one. A search
    /// among them often finds the labelling that ends the run.
    slow_rounds: u64,
    slow_share: f64,
}

const PARAMETERS: Parameters = Parameters {
    upper_bound_wait: 12,
    near_wait: 2,
    near: 4.0,
    settled_work: 4.0,
    active_work: 60.0,
    round_every: 4,
    symmetry_after: 32,
    slow_rounds: 16,
    slow_share: 0.01,
};

#[derive(Default)]
pub(super) struct Plain {
    /// The run's work at the last upper bound.
    last_upper_bound: Option<Work>,
    upper_bounds: u64,
    /// The lower bound when it was last tested for being slow.
    earlier_bound: Option<f64>,
}

impl<P: Decomposition> Formulation<P> for Plain {
    type Constraints = Infallible;
    const HAS_POINTS: bool = true;

    fn recover(&mut self, record: &mut Record<'_>, iterate: &mut Iterate<'_, '_, P>) {
        let residual = iterate.measure.residual(iterate.scale.get());
        let near = residual <= PARAMETERS.near * record.tolerance();
        if self.upper_bound_is_due(record, iterate.measure.active_share, near) {
            let marginals = offer_upper_bound(record, iterate, near);
            iterate.scale.follow(record, &marginals);
            if self.upper_bounds.is_multiple_of(PARAMETERS.round_every) {
                round(record, &marginals);
            }
            self.last_upper_bound = Some(record.work);
            self.upper_bounds += 1;
        }
        if iterate.round == PARAMETERS.symmetry_after {
            offer_symmetric_point(record);
        }
        if iterate.round.is_multiple_of(PARAMETERS.slow_rounds) && self.search_is_due(record) {
            let marginals = iterate.engine.marginals();
            round(record, &marginals);
            record.estimate = Some(marginals);
            search::with_full_share(record, iterate.scale.get());
        }
    }

    fn conclude(&mut self, record: &mut Record<'_>, iterate: &mut Iterate<'_, '_, P>) {
        let marginals = offer_upper_bound(record, iterate, record.proven().is_none());
        round(record, &marginals);
        record.estimate = Some(marginals);
    }
}

impl Plain {
    /// Whether the bound is slow, the labelling is the larger part of the gap, and the run has doubled
    /// its work since the last search.
    fn search_is_due(&mut self, record: &Record<'_>) -> bool {
        let Some(earlier) = self.earlier_bound.replace(record.lower) else {
            return false;
        };
        record.lower - earlier <= PARAMETERS.slow_share * (record.energy - record.lower)
            && record.upper - record.lower < record.energy - record.upper
            && record.work >= 2 * record.work_at_search
            && record.proven().is_none()
    }

    fn upper_bound_is_due(&self, record: &Record<'_>, active_share: f64, near: bool) -> bool {
        let own = record.size * (PARAMETERS.settled_work + PARAMETERS.active_work * active_share);
        let wait = if near {
            PARAMETERS.near_wait
        } else {
            PARAMETERS.upper_bound_wait
        };
        self.last_upper_bound
            .is_none_or(|last| record.work - last >= wait * own as Work)
    }
}

/// Offers the mean of the copies, and if asked to `snap`, the simple fractions near it too.
fn offer_upper_bound<P: Decomposition>(
    record: &mut Record<'_>,
    iterate: &Iterate<'_, '_, P>,
    snap: bool,
) -> Marginals {
    let marginals = record
        .profile
        .time("upper bound", || iterate.engine.marginals());
    record.offer_point(&marginals);
    if snap {
        record.offer_point(&marginals.snapped());
    }
    marginals
}

/// Where labels are only names, as in clustering, the oracles keep bringing in new ones, and x
/// converges very slowly. But any point that treats two labels alike is then optimal.
fn offer_symmetric_point(record: &mut Record<'_>) {
    let model = record.model;
    let prefers = |v| model.unary(v).windows(2).any(|pair| pair[0] != pair[1]);
    if !model.peers().any(model.variables().any(prefers)) {
        record.offer_point(&Marginals::halves(
            model.variables().map(|v| model.labels(v)),
        ));
    }
}

fn round(record: &mut Record<'_>, marginals: &Marginals) {
    let labels = record.profile.time("rounding", || {
        labelling::round(record.model, &record.adjacency, marginals)
    });
    record.offer_labels(labels);
}
