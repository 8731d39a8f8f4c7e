//! Improves a labelling where the LP leaves it open.
//!
//! The fractional variables and their surroundings fall into independent *regions*. Each is rounded
//! several times; moves improve each rounding, and it is fused with the best so far. Every move
//! solves a *pocket*: a small model in which a few variables choose among a few labels.

mod candidates;
mod cut;
mod draw;
mod elimination;
mod factors;
mod patches;
mod pocket;
mod region;
#[cfg(test)]
mod tests;

use fastrand::Rng;
use rayon::prelude::*;

use self::candidates::Candidates;
use self::cut::Cut;
use self::elimination::Elimination;
use self::patches::Patches;
use self::pocket::Pocket;
use self::region::Region;
use super::dive::dive;
use super::scope::{Scope, in_turns};
use crate::base::budget::Budget;
use crate::engine::Marginals;
use crate::model::{Adjacency, Model};
use crate::subproblem::Work;

struct Parameters {
    /// A region is done once so many roundings in a row have brought nothing.
    patience: u32,
    /// The regions grow to so many times the undecided variables, by at least one step and at most
    /// by `steps`. Wider ones make each move dearer and seldom better.
    growth: usize,
    steps: usize,
    largest_table: usize,
    /// A node stays out if it would make the table of a factor larger than this.
    largest_factor: usize,
    /// Labels with more mass than this are always candidates.
    heavy: f64,
    /// An undecided node gets so many more.
    guesses: usize,
    /// A decided node looks for another label if a neighbour's candidate would cost it this share of
    /// the cost scale.
    clash: f64,
}

const PARAMETERS: Parameters = Parameters {
    patience: 6,
    growth: 3,
    steps: 8,
    largest_table: 1024,
    largest_factor: 512,
    heavy: 0.02,
    guesses: 2,
    clash: 0.2,
};

/// What a search may use.
pub(crate) struct Allowance<'a> {
    pub(crate) work: Work,
    /// What a unit of disagreement typically costs.
    pub(crate) cost_scale: f64,
    pub(crate) seed: u64,
    pub(crate) budget: &'a Budget,
}

/// A labelling that differs from `labels` only near the fractional variables.
pub(crate) fn search(
    model: &Model,
    adjacency: &Adjacency,
    marginals: &Marginals,
    labels: &[u32],
    allowance: &Allowance<'_>,
) -> Vec<u32> {
    let mut labels = labels.to_vec();
    if model.has_factors() && model.parallel_energy(&labels).is_infinite() {
        let go_on = |work| work < allowance.work && !allowance.budget.is_spent();
        labels = dive(model, adjacency, marginals, &go_on).unwrap_or(labels);
    }
    in_turns((model, adjacency), &mut labels, |scope, labels| {
        search_regions(scope, marginals, labels, allowance);
    });
    labels
}

fn search_regions(
    scope: &Scope<'_>,
    marginals: &Marginals,
    labels: &mut [u32],
    allowance: &Allowance<'_>,
) {
    let (model, regions) = (
        scope.model,
        Region::around(scope, marginals, labels, allowance.cost_scale),
    );
    let size: usize = regions.iter().map(Region::len).sum();
    // With two labels, expansions find only what the LP has found.
    let smooth = model.max_labels() > 2
        && !model.has_factors()
        && (model.is_lattice() || !model.has_dense_terms());
    let improve = |(at, region): (usize, &Region<'_>)| {
        let share = region.len() as f64 / size as f64;
        let patches = smooth.then(|| Patches::new(region));
        // A large region is searched twice side by side, whatever the thread count.
        let teams = if share > 0.3 { 2 } else { 1 };
        let run = |team: u64| {
            let mut search = Search {
                region,
                patches: patches.as_ref(),
                rng: Rng::with_seed(allowance.seed ^ (2 * at as u64 + team) << 20),
                work_left: (allowance.work as f64 * share) as i64 / teams as i64,
                budget: allowance.budget,
                tools: Tools::default(),
            };
            (search.run(team == 0), search)
        };
        let mut results: Vec<_> = (0..teams).into_par_iter().map(run).collect();
        let (mut best, mut search) = results.swap_remove(0);
        results
            .iter()
            .for_each(|(other, _)| _ = search.fuse(&mut best, other));
        best
    };
    let improved: Vec<Vec<u32>> = regions.par_iter().enumerate().map(improve).collect();
    for (region, own) in regions.iter().zip(improved) {
        region
            .variables
            .iter()
            .zip(own)
            .for_each(|(v, label)| labels[v.index()] = label);
    }
}

struct Search<'a> {
    region: &'a Region<'a>,
    /// Only where neighbours like to agree.
    patches: Option<&'a Patches>,
    rng: Rng,
    work_left: i64,
    budget: &'a Budget,
    tools: Tools,
}

#[derive(Default)]
struct Tools {
    pocket: Pocket,
    candidates: Candidates,
    cut: Cut,
    elimination: Elimination,
    choice: Vec<u32>,
}

impl Search<'_> {
    fn run(&mut self, from_start: bool) -> Vec<u32> {
        let mut best = self.region.start.clone();
        if from_start {
            self.improve(&mut best);
        }
        let mut idle = 0;
        while idle < PARAMETERS.patience && self.may_go_on() {
            let mut labels = draw::draw(self.region, self.patches, &mut self.rng);
            self.improve(&mut labels);
            let before = self.region.cost(&best);
            if self.region.cost(&labels) < before {
                std::mem::swap(&mut best, &mut labels);
            }
            if self.fuse(&mut best, &labels) {
                self.improve(&mut best);
            }
            self.work_left -= 100 * self.region.len() as i64;
            idle = if self.region.cost(&best) < before {
                0
            } else {
                idle + 1
            };
        }
        best
    }

    fn may_go_on(&self) -> bool {
        self.work_left > 0 && !self.budget.is_spent()
    }

    /// Applies moves until none gains anything.
    fn improve(&mut self, labels: &mut [u32]) {
        match self.patches {
            Some(patches) => self.expand_all(patches, labels),
            None => while self.may_go_on() && self.rearrange(labels) {},
        }
    }

    /// Expansion moves: each patch in turn takes over whatever variables it should.
    fn expand_all(&mut self, patches: &Patches, labels: &mut [u32]) {
        let mut order: Vec<usize> = (0..patches.len()).collect();
        self.rng.shuffle(&mut order);
        let mut untried = order.len();
        for &patch in order.iter().cycle() {
            if untried == 0 || !self.may_go_on() {
                break;
            }
            let gained = self.choose(labels, patches.get(patch).iter().copied());
            untried = if gained { order.len() } else { untried } - 1;
        }
    }

    /// A fusion move: each variable keeps its label or takes the one of `offer`.
    fn fuse(&mut self, labels: &mut [u32], offer: &[u32]) -> bool {
        self.choose(labels, (0..).zip(offer.iter().copied()))
    }

    fn choose(&mut self, labels: &mut [u32], offers: impl Iterator<Item = (u32, u32)>) -> bool {
        let Tools {
            pocket,
            cut,
            elimination,
            choice,
            ..
        } = &mut self.tools;
        pocket.begin(self.region);
        for (node, offer) in offers.filter(|&(node, offer)| labels[node as usize] != offer) {
            pocket.add(self.region, node, &[labels[node as usize], offer]);
        }
        let work = pocket.fill(self.region, labels)
            + match pocket.factors.is_empty() {
                true => cut.solve(pocket, choice),
                false => elimination.solve(pocket, &mut self.rng, choice),
            };
        self.work_left -= work as i64;
        pocket.apply(choice, labels)
    }

    /// Exact search among the most promising labels, on as many variables as that can afford.
    fn rearrange(&mut self, labels: &mut [u32]) -> bool {
        let Tools {
            pocket,
            candidates,
            elimination,
            choice,
            ..
        } = &mut self.tools;
        let work = candidates.propose(self.region, labels, &mut self.rng, pocket)
            + pocket.fill(self.region, labels);
        let more = elimination.solve(pocket, &mut self.rng, choice);
        self.work_left -= (work + more) as i64;
        pocket.apply(choice, labels)
    }
}
