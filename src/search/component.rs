//! A connected network, and the four activities that share the work on it.

use super::branch::{BranchAndBound, Goal};
use super::buckets::Buckets;
use super::effort::{Account, Advance, Effort};
use super::improve::{Annealer, Neighbourhoods, fuse};
use super::network::{Cost, Labelling, Labels, Network};
use crate::base::erased;
use crate::subproblem::Work;

/// An activity's weight is its floor plus what its recent gains earn.
struct Parameters {
    /// Of branch and bound, whose bound often stands still until shortly before the proof.
    branching_floor: f64,
    /// Of the mini-buckets.
    buckets_floor: f64,
    /// Earned by either if it would close the gap if it kept its pace for as long again.
    proof_reward: f64,
    /// Earned by the one with the better bound.
    lead_reward: f64,
    /// The factor on the weights of those two where no bound is wanted. They still find labellings,
    /// and end the search of an easy network.
    unwanted_proof: f64,
    /// Of a search for labellings.
    labelling_floor: f64,
    /// Earned by one that has gained anything in the later half of its work.
    labelling_reward: f64,
}

const PARAMETERS: Parameters = Parameters {
    branching_floor: 1.2,
    buckets_floor: 0.3,
    proof_reward: 6.0,
    lead_reward: 0.5,
    unwanted_proof: 0.25,
    labelling_floor: 0.4,
    labelling_reward: 0.8,
};

/// What a search is for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Aim {
    Labelling,
    Proof,
}

/// Something for each activity.
#[derive(Default)]
struct Activities<T> {
    branching: T,
    buckets: T,
    annealing: T,
    neighbourhoods: T,
}

pub(super) struct Component {
    network: Network,
    pub(super) best: Labelling,
    aim: Aim,
    branching: BranchAndBound,
    buckets: Buckets,
    annealer: Annealer,
    neighbourhoods: Neighbourhoods,
    accounts: Activities<Account>,
}

impl Component {
    pub(super) fn new(network: Network, labels: Labels, aim: Aim, seed: u64) -> Self {
        Self {
            best: network.score(labels),
            aim,
            branching: BranchAndBound::new(&network),
            buckets: Buckets::new(&network, seed),
            annealer: Annealer::new(&network, seed ^ 1),
            neighbourhoods: Neighbourhoods::new(seed ^ 2),
            accounts: Activities {
                buckets: Account::starting_after(Buckets::setup(&network)),
                ..Activities::default()
            },
            network,
        }
    }

    /// No labelling costs less.
    pub(super) fn lower(&self) -> Cost {
        self.best_bound().min(self.best.cost)
    }

    fn best_bound(&self) -> Cost {
        self.branching.lower().max(self.buckets.lower)
    }

    /// Gives each activity its share of the effort. The buckets get about so many bytes.
    pub(super) fn advance(&mut self, goal: Goal, bytes: usize, effort: Effort<'_>) -> Work {
        // Run them side by side.
        let branching_before = self.branching.lower();
        let buckets_before = self.buckets.lower;
        let shares = self.grant_shares(goal.cutoff, effort);
        let results = self.run(shares, goal, bytes);

        // Charge each for its work, and credit it with what it took off the gap.
        let saving = |advance: &Advance| match &advance.labelling {
            Some(found) => self.best.cost - found.cost,
            None => 0,
        };
        let gains = [
            self.branching.lower() - branching_before,
            self.buckets.lower - buckets_before,
            saving(&results.annealing),
            saving(&results.neighbourhoods),
        ];
        let accounts = [
            (&mut self.accounts.branching, results.branching),
            (&mut self.accounts.buckets, results.buckets),
            (&mut self.accounts.annealing, results.annealing),
            (&mut self.accounts.neighbourhoods, results.neighbourhoods),
        ];
        let mut work = 0;
        for ((account, advance), gain) in accounts.into_iter().zip(gains) {
            account.charge(advance.work, gain as f64);
            work += advance.work;
            if let Some(found) = advance.labelling {
                fuse(&self.network, &mut self.best, &found.labels);
            }
        }
        work
    }

    fn run(
        &mut self,
        shares: Activities<Option<Effort<'_>>>,
        goal: Goal,
        bytes: usize,
    ) -> Activities<Advance> {
        let network = &self.network;
        let best = &self.best;
        let branch = |effort| self.branching.advance(network, &best.labels, goal, effort);
        let eliminate = |effort| self.buckets.advance(network, goal.cutoff, bytes, effort);
        let anneal = |effort| self.annealer.advance(network, best, effort);
        let vary = |effort| self.neighbourhoods.advance(network, best, effort);
        let prove = || {
            erased::join(
                || shares.branching.map(branch),
                || shares.buckets.map(eliminate),
            )
        };
        let improve = || {
            erased::join(
                || shares.annealing.map(anneal),
                || shares.neighbourhoods.map(vary),
            )
        };
        let ((branching, buckets), (annealing, neighbourhoods)) = erased::join(prove, improve);
        Activities {
            branching: branching.unwrap_or_default(),
            buckets: buckets.unwrap_or_default(),
            annealing: annealing.unwrap_or_default(),
            neighbourhoods: neighbourhoods.unwrap_or_default(),
        }
    }

    /// What each activity may do now.
    fn grant_shares<'a>(
        &mut self,
        cutoff: Cost,
        effort: Effort<'a>,
    ) -> Activities<Option<Effort<'a>>> {
        let weights = self.weights(cutoff);
        let total =
            weights.branching + weights.buckets + weights.annealing + weights.neighbourhoods;
        let unit = effort.work as f64 / total;
        let grant = |account: &mut Account, weight: f64| {
            account.grant(unit * weight).map(|work| effort.with(work))
        };
        Activities {
            branching: grant(&mut self.accounts.branching, weights.branching),
            buckets: grant(&mut self.accounts.buckets, weights.buckets),
            annealing: grant(&mut self.accounts.annealing, weights.annealing),
            neighbourhoods: grant(&mut self.accounts.neighbourhoods, weights.neighbourhoods),
        }
    }

    fn weights(&self, cutoff: Cost) -> Activities<f64> {
        let of_proof = |floor: f64, account: &Account, lower: Cost| {
            let mut reward = PARAMETERS.proof_reward * account.progress((cutoff - lower) as f64);
            if lower == self.best_bound() {
                reward += PARAMETERS.lead_reward;
            }
            match self.aim {
                Aim::Proof => floor + reward,
                Aim::Labelling => PARAMETERS.unwanted_proof * (floor + reward),
            }
        };
        let of_labelling = |account: &Account| match account.recent_gain() > 0.0 {
            true => PARAMETERS.labelling_floor + PARAMETERS.labelling_reward,
            false => PARAMETERS.labelling_floor,
        };
        let accounts = &self.accounts;
        let branching = of_proof(
            PARAMETERS.branching_floor,
            &accounts.branching,
            self.branching.lower(),
        );
        let buckets = of_proof(
            PARAMETERS.buckets_floor,
            &accounts.buckets,
            self.buckets.lower,
        );
        Activities {
            branching,
            buckets: if self.buckets.is_too_wide {
                0.0
            } else {
                buckets
            },
            annealing: of_labelling(&accounts.annealing),
            neighbourhoods: of_labelling(&accounts.neighbourhoods),
        }
    }
}
