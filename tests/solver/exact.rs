//! `Settings::exact`, on models that the LP does not settle.

use std::ops::ControlFlow;

use fastrand::Rng;
use inface::{Factor, Method, Model, ModelBuilder, Progress, Settings, Status, Term};

use crate::plain::INF;
use crate::{settings, solve_traced};

fn exact() -> Settings {
    let mut settings = settings(Method::Auto);
    settings.exact = true;
    settings
}

/// A complete graph with whole costs, frustrated everywhere, and its optimum by enumeration.
fn frustrated(seed: u64, count: usize, labels: usize) -> (Model, f64) {
    let model = complete_graph(seed, count, labels);
    let labelling = |number: usize| -> Vec<u32> {
        (0..count as u32)
            .map(|place| (number / labels.pow(place) % labels) as u32)
            .collect()
    };
    let energies = (0..labels.pow(count as u32)).map(|n| model.energy(&labelling(n)).unwrap());
    let optimum = energies.fold(INF, f64::min);
    (model, optimum)
}

fn complete_graph(seed: u64, count: usize, labels: usize) -> Model {
    let (mut rng, mut builder) = (Rng::with_seed(seed), ModelBuilder::new());
    for v in 0..count {
        builder.add_variable(&vec![0.0; labels]).unwrap();
        for u in 0..v {
            let costs: Vec<f64> = (0..labels * labels).map(|_| rng.u32(..20).into()).collect();
            builder.add_term(u, v, Term::Dense(&costs)).unwrap();
        }
    }
    builder.build().unwrap()
}

#[test]
fn every_method_leads_to_the_optimum() {
    for (seed, &method) in (0..).zip(Method::ALL) {
        let (model, optimum) = frustrated(seed, 9, 3);
        let mut settings = exact();
        settings.method = method;
        let (solution, trace) = solve_traced(&model, &settings);
        assert_eq!(solution.status, Status::Optimal, "{method:?}");
        assert_eq!(
            (solution.energy, solution.lower_bound),
            (Some(optimum), optimum)
        );
        assert!(solution.lp_lower_bound < optimum - 1.0, "{solution:?}");
        assert!(trace.iter().all(|progress| progress.lower_bound <= optimum));
        assert_eq!(solution.multipliers, None);
    }
}

#[test]
fn a_stop_at_any_iteration_leaves_valid_bounds() {
    let (model, optimum) = frustrated(7, 10, 3);
    let iterations = inface::solve(&model, &exact()).unwrap().iterations;
    for stop in (1..iterations).step_by(1 + iterations as usize / 12) {
        let observer = |progress: &Progress| match progress.iterations >= stop {
            true => ControlFlow::Break(()),
            false => ControlFlow::Continue(()),
        };
        let solution = inface::solve_observed(&model, &exact(), observer).unwrap();
        assert!(solution.lower_bound <= optimum, "{solution:?}");
        assert_eq!(solution.energy, model.energy(&solution.labels).ok());
        assert!(solution.status == Status::Interrupted || solution.energy == Some(optimum));
    }
}

#[test]
fn a_run_that_lacks_memory_keeps_its_result() {
    let (model, optimum) = frustrated(7, 10, 3);
    let mut settings = exact();
    let mut endings = Vec::new();
    for free in (12..22).map(|power| 1 << power) {
        settings.free_memory = Some(free);
        let solution = match inface::solve(&model, &settings) {
            Err(inface::SolveError::OutOfMemory { .. }) if endings.is_empty() => continue,
            result => result.unwrap(),
        };
        assert_eq!(solution.energy, model.energy(&solution.labels).ok());
        assert!(solution.lower_bound <= optimum);
        endings.push(solution.status);
    }
    endings.dedup();
    assert_eq!(endings, [Status::MemoryLimit, Status::Optimal]);
}

#[test]
fn the_thread_count_changes_nothing() {
    let model = complete_graph(1, 24, 4);
    let [one, three] = [1, 3].map(|threads| {
        let mut settings = exact();
        settings.threads = threads;
        let solution = inface::solve(&model, &settings).unwrap();
        assert_eq!(solution.status, Status::Optimal);
        (
            solution.labels,
            solution.lp_lower_bound,
            solution.iterations,
        )
    });
    assert_eq!(one, three);
}

#[test]
fn six_pigeons_do_not_fit_five_holes() {
    let mut builder = ModelBuilder::new();
    for v in 0..6 {
        builder.add_variable(&[0.0; 5]).unwrap();
        for u in 0..v {
            builder
                .add_term(
                    u,
                    v,
                    Term::Potts {
                        same: INF,
                        different: 0.0,
                    },
                )
                .unwrap();
        }
    }
    let solution = inface::solve(&builder.build().unwrap(), &exact()).unwrap();
    assert_eq!(solution.status, Status::Infeasible);
    assert_eq!((solution.energy, solution.lower_bound), (None, INF));
}

#[test]
fn a_factor_of_forty_variables_is_never_written_out() {
    let mut builder = ModelBuilder::new();
    for v in 0..40 {
        builder.add_variable(&[0.0, 1.0 + f64::from(v)]).unwrap();
    }
    // All zeros and a single one at the first place are forbidden, so the second variable pays.
    let mut labels = [0; 80];
    labels[40] = 1;
    let factor = Factor::Tuples {
        labels: &labels,
        costs: &[INF, INF],
        default: 0.0,
    };
    builder.add_factor(&Vec::from_iter(0..40), factor).unwrap();
    // A frustrated triangle beside it keeps the LP from proving that.
    for v in 40..43 {
        builder.add_variable(&[0.0; 2]).unwrap();
        for u in 40..v {
            builder
                .add_term(
                    u,
                    v,
                    Term::Potts {
                        same: 5.0,
                        different: 0.0,
                    },
                )
                .unwrap();
        }
    }
    let solution = inface::solve(&builder.build().unwrap(), &exact()).unwrap();
    assert_eq!(
        (solution.status, solution.energy),
        (Status::Optimal, Some(7.0))
    );
}

#[cfg(feature = "formats")]
#[test]
fn a_certificate_proves_the_energy_and_the_bound_of_the_lp() {
    let (model, optimum) = frustrated(3, 8, 3);
    let mut settings = exact();
    settings.keep_multipliers = true;
    let solution = inface::solve(&model, &settings).unwrap();
    let certificate = inface::certificate::Certificate::new(&model, &solution).unwrap();
    let proven = certificate.verify(&model).unwrap();
    assert!((proven.energy - optimum).abs() < 1e-9);
    assert!((solution.lp_lower_bound - 1e-6..optimum - 1.0).contains(&proven.lower_bound));
}
