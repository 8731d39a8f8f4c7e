//! Decides, during Frank-Wolfe, when to look for violated clusters.

use super::frank_wolfe::{Formulation, Iterate};
use super::record::Record;
use super::settings::Tightening;
use super::termination;
use crate::engine::Marginals;
use crate::labelling;
use crate::model::clusters::Clusters;
use crate::subproblem::table::FactorGraph;
use crate::subproblem::{Decomposition, Work};
use crate::tighten::Separator;

/// Of one search for violated clusters.
struct Thoroughness {
    least_violation: f64,
    /// The states searched for a cycle from each label.
    reach: usize,
}

struct Parameters {
    /// Rounds between two looks at x, in which it can settle on the clusters that it has.
    look_every: u64,
    /// From coarse to fine. The last is tried only once the relaxation is solved.
    searches: [Thoroughness; 3],
    /// Clusters are sought once the residual is this share of the gap to the best labelling. An
    /// earlier x violates clusters that the optimum would not.
    nearly_solved: f64,
    /// Or once the bound's rise between two looks is this share of that gap.
    slow_rise: f64,
    /// In units of the cost scale, a cost that a transport plan avoids if it can.
    ceiling: f64,
    /// The work of a search for each label of each end of a term.
    search_work: Work,
}

const PARAMETERS: Parameters = Parameters {
    look_every: 4,
    searches: [
        Thoroughness {
            least_violation: 0.1,
            reach: 300,
        },
        Thoroughness {
            least_violation: 0.01,
            reach: 2000,
        },
        Thoroughness {
            least_violation: 1e-4,
            reach: usize::MAX,
        },
    ],
    nearly_solved: 0.3,
    slow_rise: 0.01,
    ceiling: 1e6,
    search_work: 10,
};

/// The relaxation with one set of clusters.
pub(super) struct ClusterSeparation<'a> {
    graph: &'a FactorGraph<'a>,
    /// At the last look, with the pairs.
    marginals: Marginals,
    /// The lower bound at the look before.
    lower: f64,
}

impl<'a> ClusterSeparation<'a> {
    /// The engine's variables must be those of `graph`.
    pub(super) fn new(graph: &'a FactorGraph<'a>) -> Self {
        Self {
            graph,
            marginals: Marginals::default(),
            lower: f64::NEG_INFINITY,
        }
    }
}

fn look_is_due(round: u64) -> bool {
    round > 0 && round.is_multiple_of(PARAMETERS.look_every)
}

impl<P: Decomposition> Formulation<P> for ClusterSeparation<'_> {
    type Constraints = Clusters;
    const HAS_POINTS: bool = false;

    fn recover(&mut self, record: &mut Record<'_>, iterate: &mut Iterate<'_, '_, P>) {
        if look_is_due(iterate.round) {
            self.conclude(record, iterate);
        }
    }

    fn conclude(&mut self, record: &mut Record<'_>, iterate: &mut Iterate<'_, '_, P>) {
        self.marginals = iterate.engine.marginals();
        let marginals = self
            .marginals
            .clone()
            .of_first(record.model.variable_count());
        iterate.scale.follow(record, &marginals);
        let round = || labelling::round(record.model, &record.adjacency, &marginals);
        let labels = record.profile.time("rounding", round);
        record.offer_labels(labels);
        record.estimate = Some(marginals);
    }

    fn separate(
        &mut self,
        record: &mut Record<'_>,
        iterate: &Iterate<'_, '_, P>,
        last: bool,
    ) -> Option<Clusters> {
        if record.settings.tighten != Some(Tightening::Clusters)
            || !(last || look_is_due(iterate.round))
        {
            return None;
        }
        let rise = record.lower - std::mem::replace(&mut self.lower, record.lower);
        let gap =
            (record.energy - record.lower).min(record.varying_bound().max(iterate.scale.get()));
        let searches = match iterate.residual(record) {
            residual if last || termination::is_negligible(record, residual, false) => 3,
            residual if residual <= PARAMETERS.nearly_solved * gap => 2,
            _ if rise <= PARAMETERS.slow_rise * gap => 1,
            _ => return None,
        };
        record.work += PARAMETERS.search_work * self.graph.offer_count() as Work;
        record.profile.time("cluster search", || {
            let ceiling = PARAMETERS.ceiling * iterate.scale.get();
            let separator = Separator::new(self.graph, &self.marginals, ceiling);
            PARAMETERS.searches[..searches].iter().find_map(|search| {
                separator.grow(
                    &record.labels,
                    search.least_violation,
                    search.reach,
                    &record.budget,
                )
            })
        })
    }
}
