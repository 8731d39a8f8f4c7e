//! Large-neighbourhood search: frees some connected variables, and solves for them exactly.

use fastrand::Rng;
use rayon::prelude::*;

use super::fuse;
use crate::search::branch::{BranchAndBound, Goal};
use crate::search::effort::{Advance, Effort};
use crate::search::network::{Cost, FORBIDDEN, LARGEST, Labelling, Network, Selection};
use crate::search::reduce::reduce;
use crate::subproblem::Work;

struct Tuning {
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
    most_lanes: Work,
}

const TUNING: Tuning = Tuning {
    first_size: 8.0,
    growth: 1.05,
    least_work: 500_000,
    work_share: 300,
    most_lanes: 16,
};

pub(crate) struct Neighbourhoods {
    rng: Rng,
    size: f64,
    /// The work since the last gain.
    idle: Work,
}

struct Attempt {
    labelling: Option<Labelling>,
    complete: bool,
    work: Work,
}

impl Neighbourhoods {
    pub(crate) fn new(seed: u64) -> Self {
        Self {
            rng: Rng::with_seed(seed),
            size: TUNING.first_size,
            idle: 0,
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
        while work < effort.work && !effort.is_late() {
            let each = effort.with(TUNING.least_work.max(self.idle / TUNING.work_share));
            let lanes = (effort.work / each.work / 8).clamp(1, TUNING.most_lanes);
            let seeds: Vec<u64> = (0..lanes).map(|_| self.rng.u64(..)).collect();
            let search = |&seed: &u64| {
                let free = choose(
                    network,
                    &best.labels,
                    self.size as usize,
                    &mut Rng::with_seed(seed),
                );
                search(network, &best.labels, free, each)
            };
            let attempts: Vec<Attempt> = seeds.par_iter().with_max_len(1).map(search).collect();
            for attempt in attempts {
                work += attempt.work;
                self.idle += attempt.work;
                self.size *= if attempt.complete {
                    TUNING.growth
                } else {
                    TUNING.growth.powi(-2)
                };
                self.size = self.size.min(network.len() as f64).max(2.0);
                if attempt
                    .labelling
                    .is_some_and(|found| fuse(network, &mut best, &found.labels))
                {
                    self.idle = 0;
                }
            }
        }
        Advance {
            labelling: Some(best),
            work,
        }
    }
}

/// Grows a set at random from a costly place, along the factors.
fn choose(network: &Network, labels: &[u32], size: usize, rng: &mut Rng) -> Vec<usize> {
    let cost = |&variable: &usize| {
        let factors = network.factors_of(variable).map(|table| table.cost(labels));
        factors.fold(
            network.unary[variable][labels[variable] as usize],
            Cost::max,
        )
    };
    let rivals = rng.usize(1..4);
    let first = (0..rivals)
        .map(|_| rng.usize(..network.len()))
        .max_by_key(cost)
        .unwrap_or(0);
    let mut chosen = Vec::new();
    let mut is_chosen = vec![false; network.len()];
    // A variable is listed once for each link to the set, so the set tends to be tightly knit.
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
fn search(network: &Network, labels: &[u32], free: Vec<usize>, effort: Effort<'_>) -> Attempt {
    let links: usize = free
        .iter()
        .map(|&variable| network.around[variable].len())
        .sum();
    let selection = Selection::whole(network, free);
    let pocket = network.restrict(&selection, labels);
    let start = pocket.score(selection.narrow(labels));
    let cutoff = if start.cost == FORBIDDEN {
        LARGEST
    } else {
        start.cost.min(LARGEST)
    };
    let mut work = 12 * pocket.pass_work() + 60 * links as Work;
    let reduced = reduce(pocket, start.labels, cutoff, effort.with(effort.work / 4));
    let mut search = BranchAndBound::new(&reduced.network);
    let advance = search.advance(
        &reduced.network,
        &reduced.labels,
        Goal { cutoff, skip: 0 },
        effort,
    );
    work += reduced.work + advance.work;
    let complete = search.lower()
        >= advance
            .labelling
            .as_ref()
            .map_or(cutoff, |found| found.cost);
    let labelling = advance.labelling.map(|found| {
        let mut labels = labels.to_vec();
        selection.widen(&reduced.steps.restore(found.labels), &mut labels);
        work += 3 * network.pass_work();
        network.score(labels)
    });
    Attempt {
        labelling,
        complete,
        work,
    }
}
