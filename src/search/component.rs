//! A connected network, and the four activities that share the work on it.

use super::branch::{BranchAndBound, Goal};
use super::buckets::Buckets;
use super::effort::{Account, Advance, Effort};
use super::improve::{Annealer, Neighbourhoods, fuse};
use super::network::{Cost, Labelling, Network};
use crate::subproblem::Work;

/// An activity's weight is its floor plus what its recent gains earn.
struct Tuning {
    /// Of branch and bound, whose bound often stands still until shortly before the proof.
    branching_floor: f64,
    /// Of the mini-buckets.
    buckets_floor: f64,
    /// Earned by either if it would close the gap if it kept its pace for as long again.
    proof_reward: f64,
    /// Earned by the one with the better bound.
    lead_reward: f64,
    /// Of a search for labellings.
    labelling_floor: f64,
    /// Earned by one that has gained anything in the later half of its work.
    labelling_reward: f64,
}

const TUNING: Tuning = Tuning {
    branching_floor: 1.2,
    buckets_floor: 0.3,
    proof_reward: 6.0,
    lead_reward: 0.5,
    labelling_floor: 0.4,
    labelling_reward: 0.8,
};

/// The accounts of the activities.
#[derive(Default)]
struct Accounts {
    branching: Account,
    buckets: Account,
    annealing: Account,
    neighbourhoods: Account,
}

pub(super) struct Component {
    network: Network,
    pub(super) best: Labelling,
    branching: BranchAndBound,
    buckets: Buckets,
    annealer: Annealer,
    neighbourhoods: Neighbourhoods,
    accounts: Accounts,
}

impl Component {
    pub(super) fn new(network: Network, labels: Vec<u32>, seed: u64) -> Self {
        Self {
            best: network.score(labels),
            branching: BranchAndBound::new(&network),
            buckets: Buckets::new(&network, seed),
            annealer: Annealer::new(&network, seed ^ 1),
            neighbourhoods: Neighbourhoods::new(seed ^ 2),
            accounts: Accounts {
                buckets: Account::owing(Buckets::setup(&network)),
                ..Accounts::default()
            },
            network,
        }
    }

    /// No labelling costs less.
    pub(super) fn lower(&self) -> Cost {
        self.branching
            .lower()
            .max(self.buckets.lower)
            .min(self.best.cost)
    }

    fn offer(&mut self, labels: &[u32]) {
        fuse(&self.network, &mut self.best, labels);
    }

    /// Runs the activities side by side, each for its share. The buckets get about so many bytes.
    pub(super) fn advance(&mut self, goal: Goal, bytes: usize, effort: Effort<'_>) -> Work {
        let [branching, buckets, annealing, neighbourhoods] = self.shares(goal.cutoff, effort.work);
        let lower = [self.branching.lower(), self.buckets.lower];
        let Self {
            network,
            best,
            accounts,
            ..
        } = self;
        let (network, start) = (&*network, &*best);
        let run = |work: Option<Work>, activity: &mut dyn FnMut(Effort<'_>) -> Advance| {
            work.map(|work| activity(effort.with(work)))
                .unwrap_or_default()
        };
        let (proofs, labellings) = rayon::join(
            || {
                rayon::join(
                    || {
                        run(branching, &mut |effort| {
                            self.branching.advance(network, &start.labels, goal, effort)
                        })
                    },
                    || {
                        run(buckets, &mut |effort| {
                            self.buckets.advance(network, goal.cutoff, bytes, effort)
                        })
                    },
                )
            },
            || {
                rayon::join(
                    || {
                        run(annealing, &mut |effort| {
                            anneal(&mut self.annealer, network, start, effort)
                        })
                    },
                    || {
                        run(neighbourhoods, &mut |effort| {
                            self.neighbourhoods.advance(network, start, effort)
                        })
                    },
                )
            },
        );
        let cost = best.cost;
        let saving = |advance: &Advance| {
            advance
                .labelling
                .as_ref()
                .map_or(0, |found| cost - found.cost) as f64
        };
        accounts
            .branching
            .charge(proofs.0.work, (self.branching.lower() - lower[0]) as f64);
        accounts
            .buckets
            .charge(proofs.1.work, (self.buckets.lower - lower[1]) as f64);
        accounts
            .annealing
            .charge(labellings.0.work, saving(&labellings.0));
        accounts
            .neighbourhoods
            .charge(labellings.1.work, saving(&labellings.1));
        let mut work = 0;
        for advance in [proofs.0, proofs.1, labellings.0, labellings.1] {
            work += advance.work;
            advance.labelling.inspect(|found| self.offer(&found.labels));
        }
        work
    }

    /// The work that each activity may do now, in the order of [`Accounts`].
    fn shares(&mut self, cutoff: Cost, work: Work) -> [Option<Work>; 4] {
        let Accounts {
            branching,
            buckets,
            annealing,
            neighbourhoods,
        } = &mut self.accounts;
        let leader = self.branching.lower().max(self.buckets.lower);
        let proof = |account: &Account, lower: Cost| {
            let lead = if lower == leader {
                TUNING.lead_reward
            } else {
                0.0
            };
            lead + TUNING.proof_reward * account.promise((cutoff - lower) as f64)
        };
        let labelling = |account: &Account| {
            TUNING.labelling_floor
                + if account.recent_gain() > 0.0 {
                    TUNING.labelling_reward
                } else {
                    0.0
                }
        };
        let weights = [
            TUNING.branching_floor + proof(branching, self.branching.lower()),
            if self.buckets.given_up {
                0.0
            } else {
                TUNING.buckets_floor + proof(buckets, self.buckets.lower)
            },
            labelling(annealing),
            labelling(neighbourhoods),
        ];
        let unit = work as f64 / weights.iter().sum::<f64>();
        let mut weights = weights.into_iter();
        [branching, buckets, annealing, neighbourhoods]
            .map(|account| account.grant(unit * weights.next().unwrap_or(0.0)))
    }
}

/// As many runs of annealing as the effort allows, each fused with the best.
fn anneal(
    annealer: &mut Annealer,
    network: &Network,
    start: &Labelling,
    effort: Effort<'_>,
) -> Advance {
    let mut best = start.clone();
    let mut work = 0;
    while work < effort.work && !effort.is_late() {
        let advance = annealer.advance(network, &best.labels, effort.with(effort.work - work));
        work += advance.work;
        advance
            .labelling
            .inspect(|found| _ = fuse(network, &mut best, &found.labels));
    }
    Advance {
        labelling: Some(best),
        work,
    }
}
