//! Settings, and stopping early.

use std::ops::ControlFlow;
use std::time::Duration;

use inface::{
    Interrupt, Method, Model, ModelBuilder, Settings, Solution, SolveError, Status, Term, samples,
    solve, solve_observed,
};

use crate::settings;

fn hard_model() -> Model {
    samples::spin_glass([12, 12], 1).unwrap()
}

fn assert_usable(model: &Model, solution: &Solution, status: Status) {
    assert_eq!(solution.status, status);
    assert_eq!(solution.energy, model.energy(&solution.labels).ok());
    assert!(solution.lower_bound.is_finite() && solution.lower_bound < solution.energy.unwrap());
}

#[test]
fn every_early_stop_returns_a_labelling_and_a_bound() {
    let model = hard_model();
    for &method in Method::ALL {
        let (mut timed, mut counted) = (settings(method), settings(method));
        (timed.time_limit, counted.iteration_limit) = (Some(Duration::ZERO), Some(3));
        assert_usable(&model, &solve(&model, &timed).unwrap(), Status::TimeLimit);
        let solution = solve(&model, &counted).unwrap();
        assert_usable(&model, &solution, Status::IterationLimit);
        assert_eq!(solution.iterations, 3);
        let solution = solve_observed(&model, &settings(method), |_| ControlFlow::Break(()));
        assert_usable(&model, &solution.unwrap(), Status::Interrupted);
        let interrupt = Interrupt::default();
        let mut interrupted = settings(method);
        interrupted.interrupt = Some(interrupt.clone());
        interrupt.raise();
        assert_usable(
            &model,
            &solve(&model, &interrupted).unwrap(),
            Status::Interrupted,
        );
    }
}

/// Frequencies for links, of which some must differ by much and many should differ a little. The LP's
/// optimum is zero.
fn frequencies(seed: u64) -> Model {
    const LINKS: usize = 32;
    const FREQUENCIES: usize = 44;
    let mut rng = fastrand::Rng::with_seed(seed);
    let mut builder = ModelBuilder::new();
    for _ in 0..LINKS {
        builder.add_variable(&[0.0; FREQUENCIES]).unwrap();
    }
    let table = |cost: &dyn Fn(usize) -> f64| -> Vec<f64> {
        (0..FREQUENCIES * FREQUENCIES)
            .map(|at| cost((at / FREQUENCIES).abs_diff(at % FREQUENCIES)))
            .collect()
    };
    for u in 0..LINKS {
        for v in u + 1..LINKS {
            let least = rng.usize(1..16);
            let penalty = [1.0, 10.0, 100.0, 1000.0][rng.usize(..4)];
            let costs = match u % 2 == 0 && v == u + 1 {
                true => table(&|apart| if apart == 17 { 0.0 } else { f64::INFINITY }),
                false if rng.bool() => table(&|apart| if apart < least { penalty } else { 0.0 }),
                false => continue,
            };
            builder.add_term(u, v, Term::Dense(&costs)).unwrap();
        }
    }
    builder.build().unwrap()
}

#[test]
fn a_run_whose_bound_has_long_stopped_ends() {
    let model = frequencies(0);
    let solution = solve(&model, &Settings::default()).unwrap();
    assert_usable(&model, &solution, Status::Stalled);
    assert!(solution.lower_bound.abs() < 1e-6 && solution.iterations < 1000);
}

#[test]
fn a_want_of_memory_is_an_error_at_first_and_later_ends_the_run_with_its_result() {
    let model = hard_model();
    let mut endings = Vec::new();
    for free in (0..40).map(|step| 1000 + 1000 * step) {
        let mut settings = Settings::default();
        settings.free_memory = Some(free);
        settings.tighten = Some(inface::Tightening::Clusters);
        settings.iteration_limit = Some(40);
        endings.push(match solve(&model, &settings) {
            Ok(solution) => {
                assert_eq!(solution.energy, model.energy(&solution.labels).ok());
                assert!(solution.lower_bound.is_finite());
                Some(solution.status)
            }
            Err(SolveError::OutOfMemory { needed, .. }) if needed > free => None,
            Err(error) => panic!("{error}"),
        });
    }
    endings.dedup();
    assert_eq!(endings[..2], [None, Some(Status::MemoryLimit)]);
    assert!(!endings[2..].contains(&None));
}

#[test]
fn an_exact_run_ends_where_a_plain_one_proves_the_optimum() {
    let mut exact = Settings::default();
    exact.exact = true;
    let mut proven = 0;
    for seed in 0..12 {
        let model = samples::potts([40, 40], 5, seed).unwrap();
        let plain = solve(&model, &Settings::default()).unwrap();
        if plain.status == Status::Optimal {
            let solution = solve(&model, &exact).unwrap();
            assert_eq!(solution.status, Status::Optimal);
            assert!(solution.iterations <= plain.iterations, "seed {seed}");
            proven += 1;
        }
    }
    assert!(proven > 0);
}

#[test]
fn a_start_is_never_made_worse() {
    let model = hard_model();
    let best = solve(&model, &settings(Method::Auto)).unwrap();
    for &method in Method::ALL {
        let mut settings = settings(method);
        (settings.start, settings.iteration_limit) = (Some(best.labels.clone()), Some(1));
        assert!(solve(&model, &settings).unwrap().energy <= best.energy);
    }
}

#[test]
fn a_gap_of_zero_a_fixed_gamma_and_the_clock_all_end_at_the_optimum() {
    let model = hard_model();
    let optimum = solve(&model, &settings(Method::Auto)).unwrap().lower_bound;
    let changes: [fn(&mut Settings); 3] = [
        |s| s.gap = 0.0,
        |s| s.gamma = Some(0.5),
        |s| (s.method, s.schedule_by_clock) = (Method::FwFaceConv, true),
    ];
    for change in changes {
        let mut settings = settings(Method::Auto);
        change(&mut settings);
        let solution = solve(&model, &settings).unwrap();
        assert!(
            (solution.lower_bound - optimum).abs() <= 1e-6 * optimum.abs(),
            "{settings:?}"
        );
    }
}

#[test]
fn invalid_settings_are_errors() {
    let error = |change: fn(&mut Settings)| {
        let mut settings = Settings::default();
        change(&mut settings);
        solve(&hard_model(), &settings).unwrap_err()
    };
    assert_eq!(error(|s| s.gap = -1.0), SolveError::InvalidGap(-1.0));
    assert_eq!(
        error(|s| s.gamma = Some(0.0)),
        SolveError::InvalidGamma(0.0)
    );
    assert!(matches!(
        error(|s| s.gap = f64::NAN),
        SolveError::InvalidGap(_)
    ));
    assert!(matches!(
        error(|s| s.start = Some(vec![0])),
        SolveError::InvalidStart(_)
    ));
}
