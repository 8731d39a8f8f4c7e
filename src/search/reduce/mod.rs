//! Makes a network smaller and its constant larger, and keeps its optimum.

mod ascent;
mod dominance;
mod elimination;

use self::ascent::{Pass, sweep};
use self::elimination::{Eliminated, eliminate};
use super::effort::Effort;
use super::network::{Cost, FORBIDDEN, Labels, Network, Selection, cheapest, plus};
use crate::base::ids::IdVec;
use crate::base::step_budget::StepBudget;
use crate::subproblem::Work;

struct Parameters {
    /// Rounds of deletion and elimination. Each helps the other, ever less.
    rounds: usize,
    /// Another round needs the last to have removed one label in so many.
    least_removed: usize,
    /// Message passing ends once a sweep closes less than one part in so many of the gap.
    least_rise: Cost,
}

const PARAMETERS: Parameters = Parameters {
    rounds: 8,
    least_removed: 30,
    least_rise: 2000,
};

enum Step {
    /// Labels were deleted. Variables outside the selection have their label in `fixed`.
    Deletion {
        selection: Selection,
        fixed: Labels,
    },
    Elimination(Eliminated),
}

/// The way back from a reduced network.
#[derive(Default)]
pub(crate) struct Steps(Vec<Step>);

impl Steps {
    /// A labelling of the original network that costs no more.
    pub(crate) fn restore(&self, labels: Labels) -> Labels {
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
    pub(crate) labels: Labels,
    pub(crate) steps: Steps,
    pub(crate) work: Work,
    /// The part of that which went into message passing.
    ascent_work: Work,
    /// Every step keeps the optimum wherever this cuts it short.
    step_budget: StepBudget,
}

/// Keeps the optimum if that is below `ceiling`. The effort bounds the message passing.
pub(crate) fn reduce(
    network: Network,
    labels: Labels,
    ceiling: Cost,
    effort: Effort<'_>,
) -> Reduced {
    let mut reduced = Reduced {
        network,
        labels,
        steps: Steps::default(),
        work: 0,
        ascent_work: 0,
        step_budget: StepBudget::new(effort.budget),
    };
    for round in 0..PARAMETERS.rounds {
        // Delete the labels that cost too much.
        let before = reduced.network.label_total();
        reduced.sweep(Pass::Even, ceiling);
        reduced.delete();
        if reduced.network.constant >= ceiling || effort.must_stop() {
            break;
        }

        // Eliminate variables, and raise the constant.
        reduced.eliminate(effort);
        reduced.ascend(ceiling, effort);

        // Delete the labels that others dominate.
        reduced.forbid_dominated();
        reduced.delete();

        let removed = before - reduced.network.label_total();
        if removed == 0 || (round > 0 && removed * PARAMETERS.least_removed < before) {
            break;
        }
    }
    reduced
}

impl Reduced {
    fn sweep(&mut self, pass: Pass, ceiling: Cost) {
        self.work += 3 * self.network.pass_work();
        sweep(&mut self.network, pass, ceiling, &self.step_budget);
    }

    fn ascend(&mut self, ceiling: Cost, effort: Effort<'_>) {
        let first = self.network.constant;
        while self.ascent_work < effort.work && !effort.must_stop() {
            self.ascent_work += 6 * self.network.pass_work();
            let before = self.network.constant;
            self.sweep(Pass::Forward, ceiling);
            self.sweep(Pass::Backward, ceiling);
            let now = self.network.constant;
            // Without a labelling the ceiling is far away, and the rise so far is the better measure.
            let gap = (ceiling - now).min((now - first).saturating_mul(10));
            if now - before <= gap.max(0) / PARAMETERS.least_rise {
                break;
            }
        }
    }

    fn eliminate(&mut self, effort: Effort<'_>) {
        let smaller = eliminate(
            &self.network,
            effort.work,
            &self.step_budget,
            &mut self.work,
        );
        if let Some((network, eliminated)) = smaller {
            self.network = network;
            self.labels = eliminated.kept.narrow(&self.labels);
            self.steps.0.push(Step::Elimination(eliminated));
        }
    }

    fn forbid_dominated(&mut self) {
        self.work += 2 * self.network.pass_work();
        dominance::forbid_dominated(&mut self.network, &mut self.labels, &self.step_budget);
    }

    /// Drops the forbidden labels, and the variables that are left with no choice.
    fn delete(&mut self) {
        let network = &self.network;
        let mut selection = Selection::default();
        let mut is_fixed = IdVec::filled(true, network.len());
        for variable in network.variables() {
            let costs = &network.unary[variable];
            let allowed = (0..costs.len() as u32).filter(|&l| costs[l as usize] < FORBIDDEN);
            if allowed.clone().nth(1).is_some() {
                is_fixed[variable] = false;
                selection.push(variable, allowed);
            }
        }
        let keeps_all = selection.labels.items().len() == network.label_total();
        if keeps_all || self.step_budget.is_cut_short() {
            return;
        }

        // What involves only fixed variables joins the constant.
        let fixed: Labels = network.unary.iter().map(cheapest).collect();
        let mut constant = network.constant;
        for variable in network.variables().filter(|&v| is_fixed[v]) {
            constant = plus(constant, network.unary_cost(variable, &fixed));
        }
        for table in network.factors.iter() {
            if table.scope().all(|v| is_fixed[v]) {
                constant = plus(constant, table.cost(&fixed));
            }
        }

        self.network = selection.restrict(network, &fixed);
        self.network.constant = plus(self.network.constant, constant);
        self.work += 12 * self.network.pass_work();
        self.labels = selection.narrow(&self.labels);
        self.steps.0.push(Step::Deletion { selection, fixed });
    }
}
