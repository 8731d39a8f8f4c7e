//! Makes a network smaller and its constant larger, and keeps its optimum.

mod ascent;
mod dominance;
mod elimination;

use self::ascent::{Pass, sweep};
use self::elimination::{Eliminated, eliminate};
use super::effort::Effort;
use super::network::{Cost, FORBIDDEN, Network, Selection, cheapest, plus};
use crate::subproblem::Work;

struct Tuning {
    /// Rounds of deletion and elimination. Each feeds the other, with fading returns.
    rounds: usize,
    /// Another round needs the last to have removed one label in so many.
    worthwhile: usize,
    /// Message passing ends once a sweep closes less than one part in so many of the gap.
    crawl: Cost,
}

const TUNING: Tuning = Tuning {
    rounds: 8,
    worthwhile: 30,
    crawl: 2000,
};

enum Step {
    /// Labels were deleted. Variables outside the selection have their label in `fixed`.
    Deletion {
        selection: Selection,
        fixed: Vec<u32>,
    },
    Elimination(Eliminated),
}

/// The way back from a reduced network.
#[derive(Default)]
pub(crate) struct Steps(Vec<Step>);

impl Steps {
    /// A labelling of the original network that costs no more.
    pub(crate) fn restore(&self, labels: Vec<u32>) -> Vec<u32> {
        self.0.iter().rev().fold(labels, |chosen, step| match step {
            Step::Elimination(eliminated) => eliminated.restore(&chosen),
            Step::Deletion { selection, fixed } => {
                let mut labels = fixed.clone();
                selection.widen(&chosen, &mut labels);
                labels
            }
        })
    }
}

pub(crate) struct Reduced {
    pub(crate) network: Network,
    /// What has become of the labelling that was given. If that was below the ceiling, this is no dearer.
    pub(crate) labels: Vec<u32>,
    pub(crate) steps: Steps,
    pub(crate) work: Work,
    /// The part of that which went into message passing.
    ascent_work: Work,
}

/// Keeps the optimum if that is below `ceiling`. The effort bounds the message passing.
pub(crate) fn reduce(
    network: Network,
    labels: Vec<u32>,
    ceiling: Cost,
    effort: Effort<'_>,
) -> Reduced {
    let mut reduced = Reduced {
        network,
        labels,
        steps: Steps::default(),
        work: 0,
        ascent_work: 0,
    };
    for round in 0..TUNING.rounds {
        let before = reduced.network.unary.items().len();
        reduced.sweep(Pass::Even, ceiling);
        reduced.delete();
        if reduced.network.constant >= ceiling || effort.is_late() {
            break;
        }
        reduced.eliminate(effort);
        reduced.ascend(ceiling, effort);
        reduced.work += 2 * reduced.network.pass_work();
        dominance::forbid_dominated(&mut reduced.network, &mut reduced.labels);
        reduced.delete();
        let removed = before - reduced.network.unary.items().len();
        if removed == 0 || (round > 0 && removed * TUNING.worthwhile < before) {
            break;
        }
    }
    reduced
}

impl Reduced {
    fn sweep(&mut self, pass: Pass, ceiling: Cost) {
        self.work += 3 * self.network.pass_work();
        sweep(&mut self.network, pass, ceiling);
    }

    fn ascend(&mut self, ceiling: Cost, effort: Effort<'_>) {
        let first = self.network.constant;
        while self.ascent_work < effort.work && !effort.is_late() {
            self.ascent_work += 6 * self.network.pass_work();
            let before = self.network.constant;
            self.sweep(Pass::Forward, ceiling);
            self.sweep(Pass::Backward, ceiling);
            let now = self.network.constant;
            // Without a labelling the ceiling is far away, and the rise so far is the better measure.
            if now - before
                <= (ceiling - now).min((now - first).saturating_mul(10)).max(0) / TUNING.crawl
            {
                break;
            }
        }
    }

    fn eliminate(&mut self, effort: Effort<'_>) {
        if let Some((network, eliminated)) = eliminate(&self.network, effort, &mut self.work) {
            self.network = network;
            self.labels = eliminated.kept.narrow(&self.labels);
            self.steps.0.push(Step::Elimination(eliminated));
        }
    }

    /// Drops the forbidden labels, and the variables that are left with no choice.
    fn delete(&mut self) {
        let network = &self.network;
        let mut selection = Selection::default();
        let mut selected = vec![false; network.len()];
        for (variable, costs) in network.unary.iter().enumerate() {
            let allowed = (0..costs.len() as u32).filter(|&l| costs[l as usize] < FORBIDDEN);
            if allowed.clone().nth(1).is_some() {
                selected[variable] = true;
                selection.variables.push(variable);
                selection.labels.push(allowed);
            }
        }
        if selection.labels.items().len() == network.unary.items().len() {
            return;
        }
        let fixed: Vec<u32> = network.unary.iter().map(cheapest).collect();
        let unary = (0..network.len()).filter(|&variable| !selected[variable]);
        let unary = unary.map(|variable| network.unary[variable][fixed[variable] as usize]);
        let factors = network
            .factors
            .iter()
            .filter(|table| table.scope().all(|v| !selected[v]));
        let constant = unary
            .chain(factors.map(|t| t.cost(&fixed)))
            .fold(network.constant, plus);
        self.network = network.restrict(&selection, &fixed);
        self.network.constant = plus(self.network.constant, constant);
        self.work += 12 * self.network.pass_work();
        self.labels = selection.narrow(&self.labels);
        self.steps.0.push(Step::Deletion { selection, fixed });
    }
}
