//! The schedule of `auto`: many proximal steps on one face, and gamma adapted between faces.
//!
//! Every rule compares costs with costs, so scaling the model changes nothing.

use std::ops::Range;

use super::proximal::Acceleration;
use super::visit::{Pace, Steps};
use super::{Engine, FaceRule, Measure, Round, Schedule};
use crate::base::profile::Profile;
use crate::subproblem::{Decomposition, Work};

struct Parameters {
    /// Labels stay in the faces for so many rounds after their last use. Without that, the steps on
    /// a face undo the constraints that the last face had learnt.
    face_memory: u32,
    /// Oracle loops in a round: more than the least only while they cost less than a contraction.
    loops: Range<usize>,
    /// The centre moves once a loop gains at most this share of `gamma |x - mean|^2`. Moving at
    /// every loop feeds on the error of the inexact steps, and can cycle for ever.
    accuracy: f64,
    /// Nothing proves that accuracy enough, so the share is halved whenever the residual stands still
    /// for so many rounds, down to `finest_accuracy`. In the limit the steps are exact, and converge.
    patience: u32,
    finest_accuracy: f64,
    /// The residual makes progress if it falls to this share, and the accuracy then eases by a factor.
    progress: f64,
    easing: f64,
    /// Steps overshoot by this factor, as in successive over-relaxation: x drifts slowly along
    /// directions in which all copies must move together.
    over_relaxation: f64,
    /// A child whose gain for its work is below this share of the last loop's rests for some loops.
    /// The disagreement gathers in a few places, and most children have little to do.
    idle_share: f64,
    /// Gamma aims for a Frank-Wolfe gap of this share of what the disagreement costs.
    balance: f64,
    /// How strongly gamma follows that aim, and the most it changes in a round. Faster, it swings.
    response: f64,
    largest_change: f64,
    /// Gamma falls after a round in which the centre stood still, unless the aim is this far above
    /// it. Where the copies are slow to agree, it would fall for ever and let them drift apart.
    far_above: f64,
    /// The range of gamma, in units of the cost scale. Beyond it, prices or x barely move.
    gamma: Range<f64>,
    /// After so many rounds at the least gamma, the prices have settled but the copies are still apart.
    /// Gamma then rises to its largest for the second number of rounds, which brings them together.
    rounds_at_least_gamma: u32,
    rounds_to_agree: u32,
    small_trees: SmallTrees,
}

/// What differs for [`Decomposition::HAS_SMALL_TREES`].
struct SmallTrees {
    /// With few copies a loop nearly solves the proximal step, so the accuracy may be this divided by
    /// the mean number of copies, up to `loosest`. With many, a loose one makes the momentum diverge.
    accuracy_of_copy: f64,
    loosest: f64,
    /// The balance that it starts with, and never exceeds. Feasible points lag behind the bound.
    balance: f64,
    /// A centre that stands still shows x drifting along costs far below the scale. The balance then
    /// falls by the first factor, and it recovers by the second in each round with `brisk` moves.
    fall: f64,
    recovery: f64,
    brisk: u64,
}

const PARAMETERS: Parameters = Parameters {
    face_memory: 4,
    loops: 16..64,
    accuracy: 0.07,
    patience: 30,
    finest_accuracy: 1e-4,
    progress: 0.8,
    easing: 1.3,
    over_relaxation: 1.4,
    idle_share: 0.07,
    balance: 0.1,
    response: 0.3,
    largest_change: 2.0,
    far_above: 3.0,
    gamma: 1e-4..5.0,
    rounds_at_least_gamma: 12,
    rounds_to_agree: 100,
    small_trees: SmallTrees {
        accuracy_of_copy: 1.2,
        loosest: 0.4,
        balance: 0.2,
        fall: 3.0,
        recovery: 1.3,
        brisk: 3,
    },
};

pub(crate) struct Adaptive {
    adapts: bool,
    colours: Vec<Range<usize>>,
    acceleration: Acceleration,
    /// How much the proximal objective has risen since just before the last move.
    rise: f64,
    /// Whether the centre moved in the last round, if there was one.
    moved: Option<bool>,
    accuracy: f64,
    loosest_accuracy: f64,
    balance: f64,
    /// The residual at the last progress, and the rounds since.
    least_residual: f64,
    idle: u32,
    /// The rounds at the least gamma since it last rose to its largest, and those left of that rise.
    at_least_gamma: u32,
    agreeing: u32,
}

impl Adaptive {
    /// The first gamma, in units of the cost scale.
    pub(crate) const FIRST_GAMMA: f64 = 0.1;

    pub(crate) fn new<P: Decomposition>(problem: &P, adapts: bool) -> Self {
        let colours = problem.layout().colours().collect();
        let (layout, small) = (problem.layout(), PARAMETERS.small_trees);
        let (mut accuracy, mut balance) = (PARAMETERS.accuracy, PARAMETERS.balance);
        if P::HAS_SMALL_TREES {
            let copies = layout.site_count() as f64 / layout.variable_count() as f64;
            accuracy = (small.accuracy_of_copy / copies).clamp(accuracy, small.loosest);
            balance = small.balance;
        }
        Self {
            adapts,
            colours,
            acceleration: Acceleration::new(),
            rise: 0.0,
            moved: None,
            accuracy,
            loosest_accuracy: accuracy,
            balance,
            least_residual: f64::INFINITY,
            idle: 0,
            at_least_gamma: 0,
            agreeing: 0,
        }
    }

    fn adapt_accuracy(&mut self, residual: f64) {
        self.idle += 1;
        if self.moved.is_some() && residual < PARAMETERS.progress * self.least_residual {
            (self.least_residual, self.idle) = (residual, 0);
            self.accuracy = (PARAMETERS.easing * self.accuracy).min(self.loosest_accuracy);
        } else if self.idle == PARAMETERS.patience {
            (self.accuracy, self.idle) = ((self.accuracy / 2.0).max(PARAMETERS.finest_accuracy), 0);
        }
    }

    fn adapt_balance(&mut self, moves: u64) {
        let small = PARAMETERS.small_trees;
        if moves == 0 {
            self.balance = (self.balance / small.fall).max(PARAMETERS.gamma.start * small.balance);
        } else if moves >= small.brisk {
            self.balance = (self.balance * small.recovery).min(small.balance);
        }
    }

    /// A larger gamma closes the disagreement faster, and a smaller one the gap.
    fn next_gamma(&mut self, gamma: f64, moved: bool, round: &Round<'_>) -> f64 {
        let [least, largest] =
            [PARAMETERS.gamma.start, PARAMETERS.gamma.end].map(|gamma| gamma * round.cost_scale);
        self.agreeing = self.agreeing.saturating_sub(1);
        self.at_least_gamma += u32::from(gamma <= PARAMETERS.largest_change * least);
        if self.at_least_gamma == PARAMETERS.rounds_at_least_gamma {
            (self.at_least_gamma, self.agreeing) = (0, PARAMETERS.rounds_to_agree);
            self.accuracy = self.loosest_accuracy;
        }
        let Measure {
            gap, disagreement, ..
        } = *round.measure;
        let wish = (self.balance * round.cost_scale * disagreement.absolute / gap.max(0.0))
            .powf(PARAMETERS.response);
        let factor = match moved || wish > PARAMETERS.far_above {
            _ if self.agreeing > 0 => PARAMETERS.largest_change,
            false => 1.0 / PARAMETERS.largest_change,
            true if wish.is_nan() => 1.0,
            true => wish.clamp(1.0 / PARAMETERS.largest_change, PARAMETERS.largest_change),
        };
        (gamma * factor).clamp(least, largest)
    }
}

impl<P: Decomposition> Schedule<P> for Adaptive {
    fn contract(&mut self, engine: &mut Engine<'_, P>) -> Measure {
        engine.contract_loop(FaceRule::Shared {
            memory: PARAMETERS.face_memory,
        })
    }

    fn advance(
        &mut self,
        engine: &mut Engine<'_, P>,
        round: Round<'_>,
        profile: &mut Profile,
    ) -> Work {
        if let Some(moved) = self.moved.filter(|_| self.adapts) {
            let gamma = self.next_gamma(engine.gamma, moved, &round);
            self.rise += (gamma - engine.gamma) * round.measure.disagreement.squared / 2.0;
            engine.gamma = gamma;
        }
        self.adapt_accuracy(round.measure.residual(round.cost_scale));
        let (moves_before, mut work) = (self.acceleration.moves, 0);
        let mut pace = Pace {
            relaxation: PARAMETERS.over_relaxation,
            least_rate: 0.0,
        };
        for loops in 1..=PARAMETERS.loops.end {
            let effort = profile.time("oracle loop", || {
                engine.child_loop(&self.colours, Steps::Oracle, pace)
            });
            self.rise -= effort.gain;
            pace.least_rate = PARAMETERS.idle_share * effort.gain / effort.work.max(1) as f64;
            profile.time("centre", || {
                if effort.gain <= self.accuracy * engine.gamma * engine.pool.disagreement() {
                    self.rise = self.acceleration.move_centre(engine, self.rise < 0.0);
                }
            });
            work += effort.work + 3 * round.measure.slots;
            if (loops >= PARAMETERS.loops.start && work > round.measure.work)
                || engine.is_out_of_budget()
            {
                break;
            }
        }
        if P::HAS_SMALL_TREES {
            self.adapt_balance(self.acceleration.moves - moves_before);
        }
        self.moved = Some(self.acceleration.moves > moves_before);
        work
    }
}
