//! Expansion and fusion moves by minimum cuts, for models in which neighbours like to agree.
//!
//! Each part is rounded several times at random. Expansions improve each rounding, and it is fused
//! with the best so far.
//!
//! The search on networks changes a few variables at a time, and a cut changes whole areas. After five
//! rounds of `fw-face-conv` on the Tsukuba model with Potts terms, these moves end 1.0% above the
//! optimum, and that search 5.9%.

mod binary_move;
mod draw;
mod graph;
mod patches;
#[cfg(test)]
mod tests;

use fastrand::Rng;
use rayon::prelude::*;

use self::binary_move::BinaryMove;
use self::graph::HeldGraph;
use self::patches::Patches;
use super::Allowance;
use super::scope::Scope;
use crate::base::budget::Budget;
use crate::base::erased::Erase;
use crate::base::ids::{IdVec, LocalId, VariableId};
use crate::base::step_budget::StepBudget;
use crate::engine::Marginals;
use crate::model::Model;
use crate::search::network::Labels;

struct Parameters {
    /// A part is done once so many roundings in a row have brought nothing.
    idle_roundings: u32,
    /// A part with more than this share of the variables is improved twice side by side, whatever
    /// the thread count.
    large_share: f64,
    /// What a rounding takes for each variable, apart from its moves.
    rounding_work: i64,
}

const PARAMETERS: Parameters = Parameters {
    idle_roundings: 6,
    large_share: 0.3,
    rounding_work: 100,
};

/// With two labels, expansions find only what the LP has found.
pub(super) fn is_suited(model: &Model) -> bool {
    model.max_labels() > 2
        && !model.has_factors()
        && (model.is_lattice() || !model.has_dense_terms())
}

/// Improves `labels` within `parts` that share no edge. Each gets work by its size.
pub(super) fn improve(
    scope: &Scope<'_>,
    marginals: &Marginals,
    mut parts: Vec<Vec<VariableId>>,
    labels: &mut [u32],
    allowance: Allowance<'_>,
) {
    let mut local = IdVec::filled(None, labels.len());
    for part in &mut parts {
        part.sort_unstable();
        for (place, &variable) in part.iter().enumerate() {
            local[variable] = Some(LocalId::new(place));
        }
    }
    let size: usize = parts.iter().map(Vec::len).sum();
    let improve = |(number, part): (usize, &Vec<VariableId>)| {
        let graph = HeldGraph::new(scope, marginals, labels, part, &local, allowance.ceiling());
        improve_graph(
            &graph,
            number as u64,
            part.len() as f64 / size as f64,
            allowance,
        )
    };
    let improved: Vec<Option<Labels>> = parts.par_iter().enumerate().map(improve).collect_vec();
    for (part, found) in parts.iter().zip(improved) {
        for (variable, &label) in part.iter().zip(found.unwrap_or_default().iter()) {
            labels[variable.index()] = label;
        }
    }
}

/// With a `share` of the work. `None` if the budget is spent.
fn improve_graph(
    graph: &HeldGraph<'_>,
    number: u64,
    share: f64,
    allowance: Allowance<'_>,
) -> Option<Labels> {
    let patches = Patches::new(graph, &StepBudget::new(allowance.budget))?;
    let runs = if share > PARAMETERS.large_share { 2 } else { 1 };
    let run = |run: u64| {
        let mut expansions = Expansions {
            graph,
            patches: &patches,
            rng: Rng::with_seed(allowance.seed ^ (2 * number + run) << 20),
            work_left: (allowance.work as f64 * share) as i64 / runs as i64,
            budget: allowance.budget,
            binary_move: BinaryMove::default(),
        };
        (expansions.run(run == 0), expansions)
    };
    let mut results: Vec<_> = (0..runs as u32)
        .into_par_iter()
        .map(u64::from)
        .map(run)
        .collect_vec();
    let (mut best, mut expansions) = results.swap_remove(0);
    for (other, _) in &results {
        expansions.fuse(&mut best, other);
    }
    Some(best)
}

struct Expansions<'a> {
    graph: &'a HeldGraph<'a>,
    patches: &'a Patches,
    rng: Rng,
    work_left: i64,
    budget: &'a Budget,
    binary_move: BinaryMove,
}

impl Expansions<'_> {
    fn run(&mut self, improves_start: bool) -> Labels {
        let graph = self.graph;
        let mut best = graph.start.clone();
        if improves_start {
            self.expand_all(&mut best);
        }
        let mut idle = 0;
        while idle < PARAMETERS.idle_roundings && self.may_go_on() {
            // Round at random, and improve that.
            let mut labels = draw::draw(graph, self.patches, &mut self.rng);
            self.expand_all(&mut labels);
            self.work_left -= PARAMETERS.rounding_work * graph.len() as i64;

            // Fuse the worse of it and the best into the better.
            let before = graph.cost(&best);
            if graph.cost(&labels) < before {
                std::mem::swap(&mut best, &mut labels);
            }
            if self.fuse(&mut best, &labels) {
                self.expand_all(&mut best);
            }
            let has_gained = graph.cost(&best) < before;
            idle = if has_gained { 0 } else { idle + 1 };
        }
        best
    }

    fn may_go_on(&self) -> bool {
        self.work_left > 0 && !self.budget.is_spent()
    }

    /// Each patch in turn takes over whatever variables it should, until none gains anything.
    fn expand_all(&mut self, labels: &mut Labels) {
        let mut order: Vec<usize> = (0..self.patches.len()).collect();
        self.rng.shuffle(&mut order);
        let mut untried = order.len();
        for &patch in order.iter().cycle() {
            if untried == 0 || !self.may_go_on() {
                break;
            }
            if self.choose(labels, self.patches.get(patch).iter().copied()) {
                untried = order.len();
            }
            untried -= 1;
        }
    }

    /// Each variable keeps its label or takes the one of `offer`.
    fn fuse(&mut self, labels: &mut Labels, offer: &Labels) -> bool {
        self.choose(labels, self.graph.variables().zip(offer.iter().copied()))
    }

    fn choose(
        &mut self,
        labels: &mut Labels,
        offers: impl Iterator<Item = (LocalId, u32)>,
    ) -> bool {
        let (has_gained, work) = self.binary_move.apply(self.graph, offers, labels);
        self.work_left -= work as i64;
        has_gained
    }
}
