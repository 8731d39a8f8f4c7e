//! Depth-first search below one open node, for a limited time.

use super::consistency::{Propagator, Pruned};
use super::state::Mark;
use crate::search::effort::Effort;
use crate::search::network::{Cost, Labelling};

struct Tuning {
    /// A larger domain is halved, since neighbouring labels are often alike.
    halve_above: usize,
    /// A dive lasts so many times as long as it took to get to its node.
    replay_factor: u64,
    /// It ends after a pruned node, or else after so many times its allowance.
    overrun: u64,
}

const TUNING: Tuning = Tuning {
    halve_above: 10,
    replay_factor: 12,
    overrun: 16,
};

/// A variable's label lies within `low..=high`, or outside.
#[derive(Clone, Copy)]
pub(super) struct Decision {
    variable: u32,
    low: u32,
    high: u32,
    within: bool,
}

impl Decision {
    pub(super) fn negated(self) -> Self {
        Self {
            within: !self.within,
            ..self
        }
    }

    fn apply(self, propagator: &mut Propagator<'_>) -> Result<(), Pruned> {
        let keeps = |label| (self.low..=self.high).contains(&label) == self.within;
        propagator.retain(self.variable as usize, keeps)
    }
}

/// The part of the tree that follows a path for `depth - 1` decisions, and negates the next.
#[derive(Clone, Copy)]
pub(super) struct Branch {
    pub(super) depth: usize,
    pub(super) lower: Cost,
}

/// What all dives of a round read.
#[derive(Clone, Copy)]
pub(super) struct Guide<'a> {
    /// How often each factor has pruned a node, plus one.
    pub(super) weights: &'a [f32],
    /// The labels to try first, where they look as good as any.
    pub(super) labels: &'a [u32],
    /// A labelling is of interest if it is more than this below the best.
    pub(super) skip: Cost,
}

#[derive(Default)]
pub(super) struct Outcome {
    /// The decisions to where the dive stopped.
    pub(super) path: Vec<Decision>,
    /// All that it left unexplored.
    pub(super) open: Vec<Branch>,
    pub(super) best: Option<Labelling>,
    /// The factor of each conflict.
    pub(super) culprits: Vec<usize>,
    pub(super) work: u64,
}

/// A decision whose negation is still to be tried.
struct Fork {
    branch: Branch,
    mark: Mark,
}

pub(super) struct Dive<'a> {
    pub(super) propagator: Propagator<'a>,
    pub(super) guide: Guide<'a>,
    /// The guide's, and the conflicts since.
    pub(super) weights: &'a mut Vec<f32>,
}

impl Dive<'_> {
    /// Searches below `path`, where no labelling costs less than `lower`.
    pub(super) fn run(mut self, path: Vec<Decision>, lower: Cost, effort: Effort<'_>) -> Outcome {
        self.weights.clear();
        self.weights.extend(self.guide.weights);
        let replayed = path
            .iter()
            .try_for_each(|decision| decision.apply(&mut self.propagator));
        let mut result = replayed.and_then(|()| self.propagator.propagate());
        let allowance = effort
            .work
            .max(TUNING.replay_factor * self.propagator.work());
        let mut outcome = Outcome {
            path,
            ..Outcome::default()
        };
        let mut forks: Vec<Fork> = Vec::new();
        let mut last_conflict = None;
        let mut lower = lower;
        for node in 1_u64.. {
            let work = self.propagator.work();
            let decision = if result.is_err() || lower >= self.propagator.cutoff {
                if let Some(factor) = self.propagator.culprit.take() {
                    self.weights[factor] += 1.0;
                    outcome.culprits.push(factor);
                }
                self.propagator.clear_queues();
                let Some(fork) = forks.pop_if(|_| work < allowance) else {
                    break;
                };
                self.propagator.state.restore(fork.mark);
                lower = fork.branch.lower;
                let tried = outcome.path[fork.branch.depth - 1];
                last_conflict = last_conflict.or(Some(tried.variable as usize));
                outcome.path.truncate(fork.branch.depth - 1);
                tried.negated()
            } else if let Some(variable) = self.choose_variable(&mut last_conflict) {
                lower = lower.max(self.propagator.state.lower);
                let decision = self.split(variable);
                let branch = Branch {
                    depth: outcome.path.len() + 1,
                    lower,
                };
                forks.push(Fork {
                    branch,
                    mark: self.propagator.state.mark(),
                });
                if work > TUNING.overrun * allowance || (node % 64 == 0 && effort.is_late()) {
                    // Both sides stay open. The first is "the decision, and not its negation".
                    outcome.path.extend([decision, decision.negated()]);
                    outcome.open.push(Branch {
                        depth: branch.depth + 1,
                        lower,
                    });
                    break;
                }
                decision
            } else {
                outcome.best = Some(self.leaf());
                result = Err(Pruned);
                continue;
            };
            outcome.path.push(decision);
            self.propagator.culprit = None;
            result = decision
                .apply(&mut self.propagator)
                .and_then(|()| self.propagator.propagate());
        }
        outcome.open.extend(forks.iter().map(|fork| fork.branch));
        outcome.work = self.propagator.work();
        outcome
    }

    /// No factor joins two open variables, so each takes a label of no cost.
    fn leaf(&mut self) -> Labelling {
        let Propagator { network, state, .. } = &self.propagator;
        let free = |variable: usize| {
            let remaining = state.remaining(variable).iter().copied();
            remaining
                .min_by_key(|&label| state.unary(variable, label))
                .unwrap_or(0)
        };
        let labelling = network.score((0..network.len()).map(free).collect());
        debug_assert_eq!(labelling.cost, state.lower);
        self.propagator.cutoff = self.propagator.cutoff.min(labelling.cost - self.guide.skip);
        self.propagator.culprit = None;
        labelling
    }

    /// The variable of the last conflict while it is open. Else the one with the most conflicts in
    /// its active factors for each label, and then the one with the dearest label.
    fn choose_variable(&mut self, last_conflict: &mut Option<usize>) -> Option<usize> {
        let propagator = &self.propagator;
        let domains = &propagator.state.domains;
        *last_conflict = last_conflict.filter(|&variable| !domains[variable].settled);
        if last_conflict.is_some() {
            return *last_conflict;
        }
        let (mut best, mut chosen) = ((0.0, 0), None);
        let mut work = domains.len();
        for (variable, domain) in domains
            .iter()
            .enumerate()
            .filter(|(_, domain)| !domain.settled)
        {
            let active = propagator
                .arcs
                .around(variable)
                .filter(|arc| propagator.is_active(arc));
            let weight: f32 = active.map(|arc| self.weights[arc.factor]).sum();
            let score = (weight / domain.size as f32, domain.dearest);
            if weight > 0.0 && score > best {
                best = score;
                chosen = Some(variable);
            }
            work += 4 + 3 * propagator.arcs.of_variable[variable].len();
        }
        self.propagator.charge(work);
        chosen
    }

    /// The side that has the most promising label.
    fn split(&self, variable: usize) -> Decision {
        let state = &*self.propagator.state;
        let remaining = state.remaining(variable);
        let rank = |&label: &u32| {
            let is_new = label != self.guide.labels[variable];
            (
                state.unary(variable, label),
                is_new,
                label != state.domains[variable].support,
            )
        };
        let label = remaining.iter().copied().min_by_key(rank).unwrap_or(0);
        let variable = variable as u32;
        if remaining.len() <= TUNING.halve_above {
            return Decision {
                variable,
                low: label,
                high: label,
                within: true,
            };
        }
        let ends = |(low, high): (u32, u32), &label: &u32| (low.min(label), high.max(label));
        let (low, high) = remaining.iter().fold((u32::MAX, 0), ends);
        let middle = low.midpoint(high);
        Decision {
            variable,
            low,
            high: middle,
            within: label <= middle,
        }
    }
}
