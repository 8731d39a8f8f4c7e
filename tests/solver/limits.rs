//! Settings, and stopping early.

use std::ops::ControlFlow;
use std::time::Duration;

use inface::{
    Method, Model, Settings, Solution, SolveError, Status, samples, solve, solve_observed,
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
    }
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
