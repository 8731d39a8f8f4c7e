//! What ends a run: whole costs, costs that cannot vary, and a limit of no iterations.

use fastrand::Rng;
use inface::{Method, Settings, Status, Term, solve};

use crate::plain::{INF, Plain};
use crate::settings;

/// Three variables that all want to differ, each pair for `price`, beside a label that none wants.
/// The LP's optimum is 0 and the least energy is `price`.
fn triangle(price: f64, constant: f64) -> Plain {
    let mut plain = Plain::default();
    plain.add_constant(constant);
    (0..3).for_each(|_| plain.add_variable(&[0.0, 0.0, 9.0]));
    for v in 0..3 {
        plain.add_term(
            v,
            (v + 1) % 3,
            Term::Potts {
                same: price,
                different: 0.0,
            },
            &[],
        );
    }
    plain
}

/// A grid of Potts terms with four labels, and costs drawn by `cost`.
fn potts_grid(side: usize, weight: f64, mut cost: impl FnMut() -> f64) -> Plain {
    let mut plain = Plain::default();
    (0..side * side).for_each(|_| plain.add_variable(&[(); 4].map(|()| cost())));
    let across = (0..side * side)
        .filter(|v| v % side > 0)
        .map(|v| (v - 1, v));
    for (u, v) in across.chain((side..side * side).map(|v| (v - side, v))) {
        plain.add_term(
            u,
            v,
            Term::Potts {
                same: 0.0,
                different: weight,
            },
            &[],
        );
    }
    plain
}

#[test]
fn a_bound_exactly_one_below_proves_nothing() {
    for constant in [0.0, -7.0, 1e9] {
        let solution = solve(&triangle(1.0, constant).model(), &settings(Method::Auto)).unwrap();
        assert_eq!(
            (solution.status, solution.energy),
            (Status::LpOptimal, Some(constant + 1.0))
        );
        assert!(solution.lower_bound <= constant + 1e-6, "{solution:?}");
    }
}

#[test]
fn only_whole_costs_lift_the_bound() {
    let solution = solve(&triangle(0.5, 0.5).model(), &settings(Method::Auto)).unwrap();
    assert_eq!(
        (solution.status, solution.energy),
        (Status::LpOptimal, Some(1.0))
    );
    assert_eq!(solution.lower_bound, solution.lp_lower_bound);
}

#[test]
fn whole_costs_prove_the_optimum_and_the_checker_agrees() {
    let mut beyond_the_lp = 0;
    for seed in 0..150 {
        let mut rng = Rng::with_seed(seed);
        let mut plain = Plain::default();
        (0..5).for_each(|_| plain.add_variable(&[(); 3].map(|()| f64::from(rng.i8(-1..2)))));
        for (u, v) in (0..5).flat_map(|u| (0..u).map(move |v| (u, v))) {
            plain.add_term(
                u,
                v,
                Term::Dense(&[(); 9].map(|()| f64::from(rng.i8(-1..3)))),
                &[],
            );
        }
        let mut settings = settings(Method::Auto);
        settings.keep_multipliers = true;
        let solution = solve(&plain.model(), &settings).unwrap();
        let optimum = plain.brute_force();
        assert!(solution.lower_bound <= optimum, "seed {seed}");
        if solution.status == Status::Optimal {
            assert_eq!(
                [solution.lower_bound, solution.energy.unwrap()],
                [optimum; 2]
            );
            beyond_the_lp += usize::from(plain.lp_optimum() < optimum - 0.1);
            #[cfg(feature = "formats")]
            {
                let proof = inface::certificate::Certificate::new(&plain.model(), &solution);
                assert_eq!(
                    proof.unwrap().verify(&plain.model()).unwrap().lower_bound,
                    optimum
                );
            }
        }
    }
    assert!(beyond_the_lp >= 5, "too easy: {beyond_the_lp}");
}

#[test]
fn costs_that_cannot_vary_loosen_no_gap() {
    const SIDE: usize = 20;
    const NEW: usize = SIDE * SIDE;
    const HUGE: f64 = 1e8;
    let additions: [fn(&mut Plain); 6] = [
        |plain| plain.add_constant(HUGE),
        |plain| plain.add_variable(&[HUGE]),
        |plain| plain.add_variable(&[INF, HUGE]),
        |plain| plain.add_variable(&[HUGE + 3.0, HUGE]),
        // A seam between two variables that have no choice.
        |plain| {
            (0..2).for_each(|_| plain.add_variable(&[0.0]));
            plain.add_term(NEW, NEW + 1, Term::Dense(&[HUGE]), &[]);
        },
        // A seam that must pass on one side of a variable.
        |plain| {
            [&[0.0][..], &[0.0, 0.0], &[0.0]]
                .iter()
                .for_each(|costs| plain.add_variable(costs));
            plain.add_term(NEW, NEW + 1, Term::Dense(&[0.0, HUGE]), &[]);
            plain.add_term(NEW + 1, NEW + 2, Term::Dense(&[HUGE, 0.0]), &[]);
        },
    ];
    let grid = || {
        let mut rng = Rng::with_seed(0);
        potts_grid(SIDE, 0.5, || rng.f64())
    };
    let alone = solve(&grid().model(), &settings(Method::Auto)).unwrap();
    for (at, add) in additions.iter().enumerate() {
        let mut plain = grid();
        add(&mut plain);
        let solution = solve(&plain.model(), &settings(Method::Auto)).unwrap();
        assert!(
            (solution.lower_bound - HUGE - alone.lower_bound).abs() < 1e-3,
            "addition {at}"
        );
        assert!(
            solution.energy.unwrap() - HUGE < alone.energy.unwrap() + 0.01,
            "addition {at}"
        );
    }
}

#[test]
fn no_iterations_only_score_the_start() {
    let plain = triangle(1.0, 2.0);
    for &method in Method::ALL {
        for (start, energy) in [(Some(vec![2, 1, 1]), 12.0), (None, 5.0)] {
            let mut settings = settings(method);
            settings.iteration_limit = Some(0);
            settings.start.clone_from(&start);
            let solution = solve(&plain.model(), &settings).unwrap();
            assert_eq!(
                (solution.status, solution.iterations),
                (Status::IterationLimit, 0)
            );
            assert_eq!(
                (solution.energy, solution.lower_bound),
                (Some(energy), -INF)
            );
            assert_eq!(solution.labels, start.unwrap_or(vec![0; 3]));
        }
    }
}

#[test]
fn no_iterations_keep_a_warm_start() {
    let mut rng = Rng::with_seed(0);
    let model = potts_grid(4, 0.5, || rng.f64()).model();
    let mut settings = Settings::default();
    settings.keep_multipliers = true;
    settings.warm_start = solve(&model, &settings).unwrap().multipliers;
    settings.iteration_limit = Some(0);
    assert_eq!(
        solve(&model, &settings).unwrap().multipliers,
        settings.warm_start
    );
}
