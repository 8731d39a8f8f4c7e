//! Runs the stage on an arbitrary small montage, with small levels, windows and patches, and holds
//! all its results against the tables. `fuzz/` supplies the bytes, and so does a seeded test.

mod optimum;
#[cfg(test)]
mod ranks;
mod referee;
mod specimen;
mod trigger;

use std::sync::Arc;

pub(super) use optimum::least_energy;
pub(super) use referee::Referee;
pub(super) use specimen::{Costs, Shape, montage};
pub(super) use trigger::Trigger;

use super::annealing::Annealing;
use super::parameters::{PARAMETERS, Parameters};
use super::plateaus;
use super::schedule::{Goal, Outcome, Start};
use crate::engine::audit::Choices;

/// Runs the montage and the submodel that `bytes` stand for. The first run may be interrupted, and a
/// second goes on from what it has left.
///
/// # Panics
/// If a bound, an energy or the cost of a point is not true.
pub fn audit(bytes: &[u8]) {
    let choices = &mut Choices::new(bytes);
    let shape = arbitrary_shape(choices);
    let costs = arbitrary_costs(choices);
    let mut start = Start::default();
    let least = least_energy(&montage(shape, costs, Arc::default()));
    for _ in 0..2 {
        let trigger = Arc::new(Trigger::default());
        let model = montage(shape, costs, trigger.clone());
        let mut referee = Referee::new(&model, trigger.clone());
        referee.checks_every_bound = true;
        referee.most_iterations = choices.pick(&[100, 100, 100, 10, 1]);
        if choices.below(3) == 0 {
            trigger.raise_after(1 + (choices.below(256) << choices.below(4)));
        }
        let goal = match choices.below(8) {
            0 => choices.pick(&[Goal::Draft, Goal::UnprovenDraft]),
            _ => Goal::Gap(choices.pick(&[1e-6, 1e-6, 0.0, 1e-3, 0.01])),
        };
        let outcome = referee.run(arbitrary_parameters(choices), goal, start);
        if let Some(least) = least {
            assert!(referee.bound() <= least && least <= referee.energy);
        }
        let messages = match outcome {
            Outcome::Stopped(messages) => messages,
            Outcome::Exhausted(messages) => Some(messages),
            Outcome::Unsuitable | Outcome::Drafted => None,
        };
        start = Start {
            messages: messages.map(|messages| referee.through_a_file(&messages)),
            labelling: referee.labelling.filter(|_| choices.flag()),
        };
    }
    crate::submodel::audit::audit(choices);
}

/// Windows are cut between blocks of 16 pixels, so a grid with a known optimum must be long and thin.
fn arbitrary_shape(choices: &mut Choices<'_>) -> Shape {
    let [least, most] = choices.pick(&[
        [[3, 1], [5, 4]],
        [[33, 1], [70, 3]],
        [[3, 33], [4, 70]],
        [[10, 10], [50, 40]],
    ]);
    Shape {
        seed: choices.random().u64(..),
        least,
        most,
        labels: choices.pick(&[3, 4, 5, 7, 9, 2]),
        wraps: choices.below(3) == 0,
    }
}

fn arbitrary_costs(choices: &mut Choices<'_>) -> Costs {
    let factor = choices.pick(&[1.0, 1.0, 250.0]);
    Costs {
        greys: choices.pick(&[40, 40, 3, 1]),
        most_weight: choices.pick(&[1, 2, 8]),
        least: choices.pick(&[1.0, 0.0]),
        factor,
        largest: factor * choices.pick(&[200.0, 20.0]),
    }
}

fn arbitrary_parameters(choices: &mut Choices<'_>) -> Parameters {
    let coarsest_side = choices.pick(&[3.0, 6.0, 64.0]);
    let window_bytes = choices.pick(&[1 << 30, 1 << 15, 1 << 12]);
    let side = choices.pick(&[2, 3, 5, 12]);
    Parameters {
        coarsest_side,
        draft_side: 2.0 * coarsest_side,
        whole_bytes: window_bytes,
        window_bytes,
        draft_window_bytes: window_bytes,
        first_gap: choices.pick(&[0.01, 0.5]),
        most_undecided: choices.pick(&[0.3, 1.0]),
        widest_local_gap: choices.pick(&[3e-3, f64::INFINITY]),
        short_annealing: Annealing {
            sweeps: choices.pick(&[1, 20]),
            ..PARAMETERS.short_annealing
        },
        report_interval: choices.pick(&[1, usize::MAX]),
        plateaus: plateaus::PARAMETERS.with_patches(side, choices.pick(&[3, 4096])),
        ..PARAMETERS
    }
}
