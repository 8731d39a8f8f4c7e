//! Large-neighbourhood search: frees some connected variables, and solves for them exactly.

use fastrand::Rng;
use rayon::prelude::*;

use super::fuse;
use crate::base::erased::Erase;
use crate::base::ids::{IdVec, LocalId};
use crate::search::branch::{BranchAndBound, Goal};
use crate::search::effort::{Advance, Effort};
use crate::search::network::{Cost, LARGEST, Labelling, Labels, Network, Selection};
use crate::search::reduce::reduce;
use crate::subproblem::Work;

struct Parameters {
    /// Variables in the first neighbourhood.
    first_size: f64,
    /// The size grows by this factor after a search that was complete, and shrinks by its square
    /// after one that was not.
    growth: f64,
    /// The first searches may take this much work.
    least_work: Work,
    /// Later ones may take one part in so many of all work since the last gain.
    work_share: Work,
    /// Searches side by side, once there is the work for them.
    most_attempts: Work,
}

const PARAMETERS: Parameters = Parameters {
    first_size: 8.0,
    growth: 1.05,
    least_work: 500_000,
    work_share: 300,
    most_attempts: 16,
};

pub(crate) struct Neighbourhoods {
    rng: Rng,
    size: f64,
    work_since_gain: Work,
}

/// The search of one neighbourhood.
struct Attempt {
    labelling: Option<Labelling>,
    is_complete: bool,
    work: Work,
}

impl Neighbourhoods {
    pub(crate) fn new(seed: u64) -> Self {
        Self {
            rng: Rng::with_seed(seed),
            size: PARAMETERS.first_size,
            work_since_gain: 0,
        }
    }

    pub(crate) fn advance(
        &mut self,
        network: &Network,
        start: &Labelling,
        effort: Effort<'_>,
    ) -> Advance {
        let mut best = start.clone();
        let mut work = 0;
        while work < effort.work && !effort.must_stop() {
            // Search some neighbourhoods side by side.
            let each = (self.work_since_gain / PARAMETERS.work_share).max(PARAMETERS.least_work);
            let count = (effort.work / each / 8).clamp(1, PARAMETERS.most_attempts);
            let seeds: Vec<u64> = (0..count).map(|_| self.rng.u64(..)).collect();
            let attempt = |&seed: &u64| {
                let mut rng = Rng::with_seed(seed);
                let free = choose(network, &best.labels, self.size as usize, &mut rng);
                search(network, &best.labels, free, effort.with(each))
            };
            let attempts: Vec<Attempt> =
                seeds.par_iter().with_max_len(1).map(attempt).collect_vec();

            // Take what they found, in order.
            for attempt in attempts {
                work += attempt.work;
                self.work_since_gain += attempt.work;
                self.adapt_size(network, attempt.is_complete);
                if let Some(found) = attempt.labelling
                    && fuse(network, &mut best, &found.labels)
                {
                    self.work_since_gain = 0;
                }
            }
        }
        Advance {
            labelling: Some(best),
            work,
        }
    }

    fn adapt_size(&mut self, network: &Network, was_complete: bool) {
        self.size *= match was_complete {
            true => PARAMETERS.growth,
            false => PARAMETERS.growth.powi(-2),
        };
        self.size = self.size.min(network.len() as f64).max(2.0);
    }
}

/// Grows a set at random from a costly place, along the factors.
fn choose(network: &Network, labels: &Labels, size: usize, rng: &mut Rng) -> Vec<LocalId> {
    let largest_cost = |&variable: &LocalId| {
        let factors = network.factors_of(variable).map(|table| table.cost(labels));
        factors.fold(network.unary_cost(variable, labels), Cost::max)
    };
    let samples = (0..rng.usize(1..4)).map(|_| LocalId::new(rng.usize(..network.len())));
    let first = samples.max_by_key(largest_cost).unwrap_or_default();

    let mut chosen = Vec::new();
    let mut is_chosen = IdVec::filled(false, network.len());
    // A variable is listed once for each link to the set, so the set tends to have many links.
    let mut frontier = vec![first];
    while chosen.len() < size && !frontier.is_empty() {
        let variable = frontier.swap_remove(rng.usize(..frontier.len()));
        if !std::mem::replace(&mut is_chosen[variable], true) {
            chosen.push(variable);
            frontier.extend(network.neighbours(variable).filter(|&v| !is_chosen[v]));
        }
    }
    chosen.sort_unstable();
    chosen
}

/// Looks for a cheaper labelling of the `free` variables.
fn search(network: &Network, labels: &Labels, free: Vec<LocalId>, effort: Effort<'_>) -> Attempt {
    // Cut them out, and reduce.
    let links: usize = free.iter().map(|&v| network.around[v].len()).sum();
    let selection = Selection::whole(network, free);
    let part = selection.restrict(network, labels);
    let start = part.score(selection.narrow(labels));
    let cutoff = start.cost.min(LARGEST);
    let mut work = 12 * part.pass_work() + 60 * links as Work;
    let reduced = reduce(part, start.labels, cutoff, effort.with(effort.work / 4));

    // Branch on what is left.
    let mut branching = BranchAndBound::new(&reduced.network);
    let goal = Goal { cutoff, skip: 0 };
    let advance = branching.advance(&reduced.network, &reduced.labels, goal, effort);
    work += reduced.work + advance.work;
    let Some(found) = advance.labelling else {
        return Attempt {
            labelling: None,
            is_complete: branching.lower() >= cutoff,
            work,
        };
    };

    // Put the result back.
    let mut labels = labels.clone();
    selection.widen(&reduced.steps.restore(found.labels), &mut labels);
    Attempt {
        labelling: Some(network.score(labels)),
        is_complete: branching.lower() >= found.cost,
        work: work + 3 * network.pass_work(),
    }
}
