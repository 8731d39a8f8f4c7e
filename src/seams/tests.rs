//! The stage against the independent checker and brute force, on small seeded grids.

use std::sync::Arc;

use fastrand::Rng;

use super::annealing::Annealing;
use super::audit::{self, Costs, Referee, Shape, Trigger, least_energy, montage};
use super::layout::Layout;
use super::level::Level;
use super::messages::Frame;
use super::monitor::Monitor;
use super::parameters::{PARAMETERS, Parameters};
use super::plateaus;
use super::schedule::{Goal, Outcome, Start};
use super::sweeps::Sweeps;
use crate::base::budget::{Budget, Interrupt};
use crate::base::parallel;
use crate::model::Model;
use crate::{Settings, Status};

/// From this seed on, costs break the triangle inequality here and there, which makes LPs fractional.
const FRUSTRATED: u64 = 100;

/// Its sweeps and its first annealing are too short to close a gap, so that the plateaus get work.
const ROUGH: Parameters = Parameters {
    first_gap: 0.2,
    short_annealing: Annealing {
        sweeps: 1,
        ..DEEP.short_annealing
    },
    most_undecided: 1.0,
    widest_local_gap: f64::INFINITY,
    ..DEEP
};

fn specimen(seed: u64, most: [usize; 2], labels: u16) -> (Shape, Costs) {
    let shape = Shape {
        seed,
        least: [3, 1],
        most,
        labels,
        wraps: seed.is_multiple_of(3),
    };
    let costs = Costs {
        greys: 40,
        most_weight: if seed < FRUSTRATED { 1 } else { 2 },
        least: 1.0,
        factor: 1.0,
        largest: 200.0,
    };
    (shape, costs)
}

fn random_montage(seed: u64, most: [usize; 2], labels: u16) -> Model {
    let (shape, costs) = specimen(seed, most, labels);
    montage(shape, costs, Default::default())
}

fn solve(model: &Model, parameters: Parameters, goal: Goal) -> Referee<'_> {
    let mut referee = Referee::new(model, Default::default());
    referee.run(parameters, goal, Start::default());
    referee
}

/// Both bounds on the LP's optimum, by Frank-Wolfe on the tables of the whole model. With whole costs
/// they can end up to 1 apart.
fn optimum(model: &Model) -> [f64; 2] {
    let solution = crate::solve(
        model.explicit(),
        &Settings {
            gap: 1e-8,
            ..Settings::default()
        },
    )
    .unwrap();
    assert!(solution.profile.iter().all(|phase| phase.name != "seams"));
    assert!(matches!(
        solution.status,
        Status::Optimal | Status::LpOptimal
    ));
    [solution.lp_lower_bound, solution.lp_upper_bound.unwrap()]
}

/// Several levels and many patches, even on a small grid.
const DEEP: Parameters = Parameters {
    coarsest_side: 6.0,
    draft_side: 12.0,
    plateaus: plateaus::PARAMETERS.with_patches(12, 20),
    ..PARAMETERS
};

/// Several windows too.
const WINDOWED: Parameters = Parameters {
    whole_bytes: 1 << 16,
    window_bytes: 1 << 16,
    draft_window_bytes: 1 << 16,
    ..DEEP
};

#[test]
fn tiny_grids_are_enclosed_by_brute_force() {
    for seed in 0..60 {
        let model = random_montage(seed, [4, 3], 3);
        let counts: Vec<u32> = (0..model.variable_count())
            .map(|v| model.label_count(v).unwrap() as u32)
            .collect();
        let labelling = |mut code: u32| -> Vec<u32> {
            counts
                .iter()
                .map(|count| (code % count, code /= count).0)
                .collect()
        };
        let energies = (0..counts.iter().product())
            .map(|code| model.explicit().energy(&labelling(code)).unwrap());
        let least = energies.fold(f64::INFINITY, f64::min);
        assert_eq!(least_energy(&model), Some(least), "seed {seed}");
        for gap in [0.01, 1e-6] {
            let run = solve(&model, PARAMETERS, Goal::Gap(gap));
            assert!(run.bound() <= least && least <= run.energy, "seed {seed}");
            assert!(run.is_proven(), "seed {seed}");
        }
    }
}

#[test]
fn every_bound_has_multipliers_and_one_percent_is_proven_without_tables() {
    for seed in 0..12 {
        let model = random_montage(seed, [90, 60], 2 + seed as u16);
        let run = solve(&model, DEEP, Goal::Gap(0.01));
        assert!(
            run.is_proven(),
            "seed {seed}: {} of {}",
            run.bound(),
            run.upper
        );
    }
}

#[test]
fn plateaus_reach_the_optimum_of_the_whole_model_with_and_without_windows() {
    let mut fractional = 0;
    for seed in (20..24).chain(FRUSTRATED..FRUSTRATED + 8) {
        let model = random_montage(seed, [130, 100], if seed < FRUSTRATED { 6 } else { 9 });
        let [lower, upper] = optimum(&model);
        for parameters in [DEEP, WINDOWED] {
            let run = solve(&model, parameters, Goal::Gap(1e-6));
            assert!(
                run.is_proven(),
                "seed {seed}: {} of {}",
                run.bound(),
                run.upper
            );
            assert!(
                run.bound() <= upper + 1e-7 && lower - 1e-7 <= run.upper,
                "seed {seed}"
            );
            fractional += usize::from(run.upper < run.energy - 0.1);
        }
    }
    assert!(fractional > 0);
}

#[test]
fn annealing_a_part_ends_a_stall() {
    let mut stalls = 0;
    for seed in 20..26 {
        let model = random_montage(seed, [130, 100], 6);
        let run = solve(&model, ROUGH, Goal::Gap(1e-6));
        assert!(
            run.is_proven(),
            "seed {seed}: {} of {}",
            run.bound(),
            run.upper
        );
        stalls += run
            .stages
            .windows(2)
            .filter(|stages| *stages == ["plateaus", "smoothing"])
            .count();
    }
    assert!(stalls > 0);
}

#[test]
fn an_exact_run_proves_the_optimum_on_a_core_without_the_tables_of_the_whole() {
    let settings = Settings {
        exact: true,
        ..Settings::default()
    };
    let mut on_cores = 0;
    for seed in FRUSTRATED..FRUSTRATED + 150 {
        let model = random_montage(seed, [24, 24], 12);
        let found = crate::solve(&model, &settings).unwrap();
        let whole = crate::solve(model.explicit(), &settings).unwrap();
        assert_eq!(
            [found.status, whole.status],
            [Status::Optimal; 2],
            "seed {seed}"
        );
        assert_eq!(found.energy, whole.energy, "seed {seed}");
        assert_eq!(
            found.energy,
            model.energy(&found.labels).ok(),
            "seed {seed}"
        );
        let has = |name| found.profile.iter().any(|phase| phase.name == name);
        assert!(!(has("core") && has("tables")), "seed {seed}");
        on_cores += usize::from(has("core"));
    }
    assert!(on_cores >= 5, "{on_cores}");
}

#[test]
fn windows_prove_as_much_as_the_whole() {
    for seed in 20..26 {
        let model = random_montage(seed, [130, 100], 6);
        let whole = solve(&model, DEEP, Goal::Gap(0.01)).bound();
        let run = solve(&model, WINDOWED, Goal::Gap(0.01));
        assert!(
            run.is_proven() && run.energy <= 1.05 * whole,
            "seed {seed}: {}, {}, {}, {whole}",
            run.bound(),
            run.upper,
            run.energy
        );
        let draft = solve(&model, WINDOWED, Goal::Draft);
        assert!(
            draft.bound() >= 0.5 * whole && draft.energy <= 1.3 * whole,
            "seed {seed}"
        );
    }
}

/// The first from 20 on whose montage comes back to the plateaus after a stall.
fn seed_for_plateaus(most: [usize; 2], labels: u16) -> u64 {
    let takes_rounds = |&seed: &u64| {
        let model = random_montage(seed, most, labels);
        let run = solve(&model, ROUGH, Goal::Gap(1e-6));
        run.stages
            .iter()
            .filter(|&&stage| stage == "plateaus")
            .count()
            > 1
    };
    (20..40).find(takes_rounds).unwrap()
}

#[test]
fn the_thread_count_changes_no_bit() {
    let model = random_montage(seed_for_plateaus([300, 80], 5), [300, 80], 5);
    model.explicit();
    let results = || {
        let run = solve(&model, ROUGH, Goal::Gap(1e-6));
        assert!(run.stages.contains(&"plateaus"));
        (run.bounds, run.upper, run.energy)
    };
    assert_eq!(
        parallel::on_pool(1, results).unwrap(),
        parallel::on_pool(3, results).unwrap()
    );
}

#[test]
fn an_interrupt_at_any_time_ends_the_sweeps_with_true_results() {
    // On one thread, the same event raises the interrupt each time.
    parallel::on_pool(1, interrupt_again_and_again).unwrap();
}

fn interrupt_again_and_again() {
    let mut stages = Vec::new();
    let on_plateaus = seed_for_plateaus([130, 100], 6);
    for (seed, parameters) in [(on_plateaus, ROUGH), (FRUSTRATED + 1, WINDOWED)] {
        let (shape, costs) = specimen(seed, [130, 100], 6);
        let trigger = Arc::new(Trigger::default());
        let model = montage(shape, costs, trigger.clone());
        model.explicit();
        let goal = Goal::Gap(1e-6);
        let mut whole = Referee::new(&model, trigger.clone());
        let before = trigger.events();
        whole.run(parameters, goal, Start::default());
        let events = trigger.events() - before;
        for tenth in 0..10 {
            let trigger = Arc::new(Trigger::default());
            let model = montage(shape, costs, trigger.clone());
            let mut referee = Referee::new(&model, trigger.clone());
            trigger.raise_after(1 + tenth * events / 10);
            let outcome = referee.run(parameters, goal, Start::default());
            assert!(matches!(outcome, Outcome::Stopped(_)) && !referee.is_proven());
            assert!(referee.bound() <= whole.upper && whole.bound() <= referee.energy);
            stages.extend(referee.stages.last().copied());
        }
    }
    assert!(stages.contains(&"smoothing") && stages.contains(&"plateaus"));
}

#[test]
fn a_sweep_that_is_cut_short_leaves_the_messages_of_the_one_before() {
    let model = random_montage(21, [130, 100], 6);
    let source = &*model.implicit().unwrap().costs;
    let interrupt = Interrupt::default();
    let budget = Budget::new(None, Some(interrupt.clone()), None);
    let mut referee = Referee::new(&model, Default::default());
    let mut monitor = Monitor::new(&mut referee, &budget, source.territory(), usize::MAX);
    let level = Level::new(source, Layout::new(source), &[], &mut monitor).unwrap();
    let mut sweeps = Sweeps::new(level, Frame::default(), None, &budget).unwrap();
    sweeps.sweep(&mut monitor).unwrap();
    let bound = sweeps.sweep(&mut monitor).unwrap();
    let before = sweeps.messages.fronts.clone();
    interrupt.raise();
    assert!(sweeps.sweep(&mut monitor).is_err());
    assert!(*sweeps.messages.fronts == *before && sweeps.bound() == Some(bound));
}

#[test]
fn random_bytes_pass_the_audit() {
    for seed in 0..100 {
        let mut bytes = [0; 64];
        Rng::with_seed(seed).fill(&mut bytes);
        parallel::on_pool(1, || audit::audit(&bytes)).unwrap();
    }
}
