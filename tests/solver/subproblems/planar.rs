//! Planar tightening, against brute force and the LP with every cycle.

use fastrand::Rng;
use inface::subproblems::Faces;
use inface::{Method, Model, Settings, SolveError, Status, Term, Tightening};

use super::blank;
use crate::plain::{INF, Plain, Recipe};
use crate::{settings, solve_traced};

fn tightening(faces: Faces) -> Settings {
    let mut settings = settings(Method::Auto);
    (settings.tighten, settings.iteration_limit) = (Some(Tightening::Planar(faces)), Some(2000));
    settings
}

/// Couplings of either sign between `pairs`, some of them hard or huge, and a weak field.
fn spin_glass(rng: &mut Rng, count: usize, pairs: &[(usize, usize)]) -> Plain {
    let (mut plain, field) = (Plain::default(), [0.0, 0.3][rng.usize(..2)]);
    let (strong, agreeing) = (
        [1.0, 1.0, 1e3, INF][rng.usize(..4)],
        [0.0, 0.3][rng.usize(..2)],
    );
    (0..count).for_each(|_| plain.add_variable(&[0.0, field * (rng.f64() - 0.5)]));
    for &(u, v) in pairs {
        let cost = if rng.u8(..3) == 0 {
            strong
        } else {
            1.0 + 0.3 * rng.f64()
        };
        let (same, different) = if rng.f64() >= agreeing {
            (cost, 0.0)
        } else {
            (0.0, cost)
        };
        plain.add_term(u, v, Term::Potts { same, different }, &[]);
    }
    plain
}

#[test]
fn small_models_reach_the_lp_with_every_cycle_and_never_pass_the_optimum() {
    let (mut tightened, mut loose, mut infeasible) = (0, 0, 0);
    for seed in 0..200 {
        let rng = &mut Rng::with_seed(seed);
        let plain = if seed % 3 == 0 {
            let recipe = Recipe {
                most_labels: 2,
                size: [3, 2],
                ..Recipe::small(rng)
            };
            Plain::random(rng, recipe)
        } else {
            let count = rng.usize(3..7);
            let pairs = (0..count).flat_map(|u| (0..u).map(move |v| (u, v)));
            let pairs: Vec<_> = pairs.filter(|_| rng.u8(..10) > 0).collect();
            spin_glass(rng, count, &pairs)
        };
        let (optimum, cycles) = (plain.brute_force(), plain.cycle_lp_optimum());
        let unit = cycles.abs().max(1.0);
        tightened += usize::from(cycles > plain.lp_optimum() + 1e-3);
        loose += usize::from(optimum > cycles + 1e-3);
        infeasible += usize::from(cycles == INF && plain.lp_optimum() < INF);
        for &faces in Faces::ALL {
            let (solution, trace) = solve_traced(&plain.model(), &tightening(faces));
            let context = format!("seed {seed}, {faces:?}, {cycles} to {optimum}: {solution:?}");
            if cycles == INF {
                assert_eq!(solution.status, Status::Infeasible, "{context}");
                continue;
            }
            assert!(
                [Status::Optimal, Status::Converged].contains(&solution.status),
                "{context}"
            );
            assert!(
                trace
                    .iter()
                    .all(|row| row.lower_bound <= optimum + 1e-9 * unit),
                "{context}"
            );
            assert!(solution.lower_bound >= cycles - 1e-4 * unit, "{context}");
            let energy = plain.energy(&solution.labels);
            assert!(
                (solution.energy.unwrap() - energy).abs() <= 1e-9 * unit,
                "{context}"
            );
            let masses = |v| {
                solution
                    .marginals
                    .of(v)
                    .map(|own| own.1)
                    .sum::<f64>()
                    .round()
            };
            assert_eq!(
                [0, solution.labels.len()].map(masses),
                [1.0, 0.0],
                "{context}"
            );
        }
    }
    assert!(
        tightened >= 60 && loose >= 3 && infeasible >= 3,
        "{tightened} {loose} {infeasible}"
    );
}

#[test]
fn a_cycle_that_cannot_avoid_a_huge_cost_takes_few_rounds() {
    let mut plain = Plain::default();
    (0..6).for_each(|_| plain.add_variable(&[0.0; 2]));
    for (u, v) in (0..6).flat_map(|u| (0..u).map(move |v| (u, v))) {
        let same = if u < 3 { 1e9 } else { 1.0 };
        plain.add_term(
            u,
            v,
            Term::Potts {
                same,
                different: 0.0,
            },
            &[],
        );
    }
    let solution = inface::solve(&plain.model(), &tightening(Faces::default())).unwrap();
    assert!(
        solution.status == Status::Optimal && solution.iterations < 1000,
        "{solution:?}"
    );
    assert!(solution.lower_bound <= plain.brute_force() + 1e-3);
}

fn glass_grid(side: usize) -> Model {
    inface::samples::spin_glass([side; 2], 1).unwrap()
}

#[test]
fn a_spin_glass_is_solved_on_every_kind_of_face() {
    let model = glass_grid(10);
    let plain = inface::solve(&model, &settings(Method::Auto)).unwrap();
    assert_eq!(plain.status, Status::LpOptimal);
    for &faces in Faces::ALL {
        let solution = inface::solve(&model, &tightening(faces)).unwrap();
        assert_eq!(solution.status, Status::Optimal, "{faces:?}");
        assert!(solution.lower_bound > plain.lower_bound + 10.0, "{faces:?}");
        assert!(
            solution.lower_bound <= plain.energy.unwrap() + 1e-9,
            "{faces:?}"
        );
    }
}

#[test]
fn a_run_that_stops_early_still_searches_for_a_labelling() {
    let (model, mut settings) = (glass_grid(30), tightening(Faces::default()));
    let plain = inface::solve(&model, &crate::settings(Method::Auto)).unwrap();
    settings.iteration_limit = Some(plain.iterations + 4);
    let solution = inface::solve(&model, &settings).unwrap();
    assert_eq!(solution.status, Status::IterationLimit);
    assert!(
        solution.energy.unwrap() <= 0.98 * plain.energy.unwrap(),
        "{:?}",
        solution.energy
    );
}

#[test]
fn the_thread_count_changes_no_bit() {
    let run = |threads| {
        let mut settings = tightening(Faces::default());
        (settings.threads, settings.iteration_limit) = (threads, Some(30));
        let solution = inface::solve(&glass_grid(30), &settings).unwrap();
        (solution.lower_bound, solution.labels, solution.marginals)
    };
    assert!(run(1) == run(3));
}

#[test]
fn what_cannot_be_tightened_is_refused() {
    let mut settings = tightening(Faces::default());
    let error = inface::solve(&blank(2, 3), &settings).unwrap_err();
    assert!(
        matches!(
            error,
            SolveError::NotBinary {
                variable: 0,
                labels: 3
            }
        ),
        "{error}"
    );
    settings.keep_multipliers = true;
    let error = inface::solve(&blank(2, 2), &settings).unwrap_err();
    assert!(
        error.to_string().contains("cannot prove or resume"),
        "{error}"
    );
}
