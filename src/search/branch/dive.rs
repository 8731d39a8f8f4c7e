//! Depth-first search below one open node, for a limited time.

use super::consistency::{Propagator, Pruned};
use super::state::Mark;
use crate::base::ids::{IdVec, LocalId, LocalTableId};
use crate::search::effort::Effort;
use crate::search::network::{Cost, Labelling, Labels};
use crate::subproblem::Work;

struct Parameters {
    /// A larger domain is halved, since neighbouring labels are often alike.
    halve_above: usize,
    /// A dive lasts so many times as long as it took to get to its node.
    replay_factor: Work,
    /// It ends after a pruned node, or else after so many times its allowance.
    overrun: Work,
    /// The work between two looks at the budget.
    budget_interval: Work,
}

const PARAMETERS: Parameters = Parameters {
    halve_above: 10,
    replay_factor: 12,
    overrun: 16,
    budget_interval: 100_000,
};

/// A variable's label lies within `low..=high`, or outside.
#[derive(Clone, Copy)]
pub(super) struct Decision {
    variable: LocalId,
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
        propagator.retain(self.variable, keeps)
    }
}

/// The part of the tree that follows a path for `depth - 1` decisions, and negates the next.
#[derive(Clone, Copy)]
pub(super) struct Branch {
    pub(super) depth: usize,
    pub(super) lower: Cost,
}

/// How often each factor has pruned a node, plus one.
pub(super) type Weights = IdVec<LocalTableId, f32>;

/// What all dives of a round read.
#[derive(Clone, Copy)]
pub(super) struct Guide<'a> {
    pub(super) weights: &'a Weights,
    /// The labels to try first, where they look as good as any.
    pub(super) labels: &'a Labels,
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
    pub(super) conflicts: Vec<LocalTableId>,
    pub(super) work: Work,
}

/// A decision whose negation is still to be tried.
struct ChoicePoint {
    branch: Branch,
    mark: Mark,
}

pub(super) struct Dive<'a> {
    pub(super) propagator: Propagator<'a>,
    pub(super) guide: Guide<'a>,
    /// The guide's, and the conflicts since.
    pub(super) weights: &'a mut Weights,
}

impl Dive<'_> {
    /// Searches below `path`, where no labelling costs less than `lower`.
    pub(super) fn run(
        mut self,
        path: Vec<Decision>,
        mut lower: Cost,
        effort: Effort<'_>,
    ) -> Outcome {
        Vec::clone_from(self.weights, self.guide.weights);
        let mut result = self.apply(&path);
        let replay_work = self.propagator.work();
        let allowance = effort.work.max(PARAMETERS.replay_factor * replay_work);
        let mut outcome = Outcome {
            path,
            ..Outcome::default()
        };
        let mut choices: Vec<ChoicePoint> = Vec::new();
        let mut last_conflict = None;
        let mut next_look = 0;
        loop {
            let work = self.propagator.work();
            let decision = if result.is_err() || lower >= self.propagator.cutoff {
                // The node is pruned: take the other side of the last choice.
                self.note_conflict(&mut outcome);
                let Some(choice) = choices.pop_if(|_| work < allowance) else {
                    break;
                };
                self.propagator.state.restore(choice.mark);
                lower = choice.branch.lower;
                let tried = outcome.path[choice.branch.depth - 1];
                last_conflict = last_conflict.or(Some(tried.variable));
                outcome.path.truncate(choice.branch.depth - 1);
                tried.negated()
            } else if let Some(variable) = self.choose_variable(&mut last_conflict) {
                // The node is open: branch.
                lower = lower.max(self.propagator.state.lower);
                let decision = self.split(variable);
                let depth = outcome.path.len() + 1;
                choices.push(ChoicePoint {
                    branch: Branch { depth, lower },
                    mark: self.propagator.state.mark(),
                });
                let looks_at_budget = work >= next_look;
                if looks_at_budget {
                    next_look = work + PARAMETERS.budget_interval;
                }
                if work > PARAMETERS.overrun * allowance || (looks_at_budget && effort.must_stop())
                {
                    // Both sides stay open. The first is "the decision, and not its negation".
                    outcome.path.extend([decision, decision.negated()]);
                    outcome.open.push(Branch {
                        depth: depth + 1,
                        lower,
                    });
                    break;
                }
                decision
            } else {
                // The node is a leaf, and its labelling prunes it.
                outcome.best = Some(self.leaf());
                result = Err(Pruned);
                continue;
            };

            // Go to the next node.
            outcome.path.push(decision);
            self.propagator.conflict_factor = None;
            result = self.apply(&[decision]);
        }
        outcome.open.extend(choices.iter().map(|own| own.branch));
        outcome.work = self.propagator.work();
        outcome
    }

    /// Applies decisions, and draws their consequences.
    fn apply(&mut self, decisions: &[Decision]) -> Result<(), Pruned> {
        for decision in decisions {
            decision.apply(&mut self.propagator)?;
        }
        self.propagator.propagate()
    }

    fn note_conflict(&mut self, outcome: &mut Outcome) {
        if let Some(factor) = self.propagator.conflict_factor.take() {
            self.weights[factor] += 1.0;
            outcome.conflicts.push(factor);
        }
        self.propagator.clear_queues();
    }

    /// No factor joins two open variables, so each takes a label of no cost.
    fn leaf(&mut self) -> Labelling {
        let Propagator { network, state, .. } = &self.propagator;
        let free = |variable: LocalId| {
            let remaining = state.remaining(variable).iter().copied();
            remaining
                .min_by_key(|&label| state.unary(variable, label))
                .unwrap_or(0)
        };
        let labelling = network.score(network.variables().map(free).collect());
        debug_assert_eq!(labelling.cost, state.lower);
        self.propagator.cutoff = self.propagator.cutoff.min(labelling.cost - self.guide.skip);
        self.propagator.conflict_factor = None;
        labelling
    }

    /// The variable of the last conflict while it is open. Else the one with the most conflicts in
    /// its active factors for each label, and then the one with the costliest label.
    fn choose_variable(&mut self, last_conflict: &mut Option<LocalId>) -> Option<LocalId> {
        let propagator = &self.propagator;
        let domains = &propagator.state.domains;
        *last_conflict = last_conflict.filter(|&variable| !domains[variable].settled);
        if last_conflict.is_some() {
            return *last_conflict;
        }
        let mut best = (0.0, 0);
        let mut chosen = None;
        let mut work = domains.len();
        for variable in propagator.network.variables() {
            let domain = &domains[variable];
            if domain.settled {
                continue;
            }
            let active = propagator
                .arcs
                .around(variable)
                .filter(|arc| propagator.is_active(arc));
            let weight: f32 = active.map(|arc| self.weights[arc.factor]).sum();
            let score = (weight / domain.size as f32, domain.largest);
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
    fn split(&self, variable: LocalId) -> Decision {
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
        if remaining.len() <= PARAMETERS.halve_above {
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
