//! A run may be cut short inside any step, and its results must still hold.

use super::{random_costs, run_on_one_thread};
use crate::base::budget::Budget;
use crate::base::step_budget::countdown;
use crate::model::Adjacency;
use crate::model::factors::next_tuple;
use crate::relaxation::Moved;
use crate::{Factor, Interrupt, Method, Model, ModelBuilder, Settings, Status, Term, Tightening};

fn pairwise(
    variables: usize,
    labels: usize,
    edges: impl Iterator<Item = [usize; 2]>,
) -> ModelBuilder {
    let mut random = fastrand::Rng::with_seed(5);
    let mut builder = ModelBuilder::new();
    for _ in 0..variables {
        builder
            .add_variable(&random_costs(&mut random, labels, 5))
            .unwrap();
    }
    for [u, v] in edges {
        let costs = random_costs(&mut random, labels * labels, 30);
        builder.add_term(u, v, Term::Dense(&costs)).unwrap();
    }
    builder
}

fn complete_graph(variables: usize, labels: usize) -> ModelBuilder {
    let edges = (0..variables).flat_map(|v| (0..v).map(move |u| [u, v]));
    pairwise(variables, labels, edges)
}

fn least_energy(model: &Model) -> f64 {
    let shape: Vec<u32> = model.variables().map(|v| model.labels(v) as u32).collect();
    let mut labels = vec![0; shape.len()];
    let mut least = model.energy(&labels).unwrap();
    while next_tuple(&mut labels, &shape) {
        least = least.min(model.energy(&labels).unwrap());
    }
    least
}

/// Interrupts runs at each of their first counts of work, and at ever fewer later ones.
fn check_every_cut(model: &Model, method: Method, tighten: Option<Tightening>) {
    let optimum = least_energy(model);
    let adjacency = Adjacency::new(model.topology(), model.variable_count());
    let mut interrupted = 0;
    let mut count = 0;
    while count < 3000 {
        let interrupt = Interrupt::default();
        let settings = Settings {
            method,
            tighten,
            keep_multipliers: true,
            interrupt: Some(interrupt.clone()),
            ..Settings::default()
        };
        let solution = run_on_one_thread(
            model,
            &settings,
            || countdown::start(count, interrupt),
            || {},
        );
        assert!(
            solution.lower_bound <= optimum + 1e-9,
            "{method:?} at {count}"
        );
        let energy = model.energy(&solution.labels).unwrap();
        assert_eq!(solution.energy, energy.is_finite().then_some(energy));
        assert!(
            solution
                .lp_upper_bound
                .is_none_or(|upper| upper >= solution.lp_lower_bound - 1e-9)
        );
        let multipliers = solution.multipliers.unwrap();
        if !model.has_factors() && tighten.is_none() {
            let moved = Moved::new(model, &multipliers);
            let proven = moved.bound(model.unaries(), &adjacency, 1.0, &Budget::UNLIMITED);
            assert!(
                proven >= solution.lp_lower_bound - 1e-6,
                "{method:?} at {count}"
            );
        }
        interrupted += usize::from(solution.status == Status::Interrupted);
        count += 1 + count / 16;
    }
    assert!(interrupted > 0, "{method:?} was never cut short");
}

#[test]
fn an_exact_run_can_be_cut_short_anywhere() {
    let model = complete_graph(9, 3).build().unwrap();
    let optimum = least_energy(&model);
    let mut cuts_in_search = 0;
    for count in std::iter::successors(Some(0), |count| Some(count + 1 + count / 64)) {
        let interrupt = Interrupt::default();
        let settings = Settings {
            exact: true,
            interrupt: Some(interrupt.clone()),
            ..Settings::default()
        };
        let prepare = || countdown::start(count, interrupt.clone());
        let solution = run_on_one_thread(&model, &settings, prepare, || {});
        assert!(solution.lower_bound <= optimum + 1e-9, "at {count}");
        assert_eq!(solution.energy, model.energy(&solution.labels).ok());
        if solution.status == Status::Optimal {
            assert_eq!(solution.energy, Some(optimum));
        } else {
            assert_eq!(solution.status, Status::Interrupted);
            let has_searched = solution
                .profile
                .iter()
                .any(|own| own.name == "exact search");
            cuts_in_search += usize::from(has_searched);
        }
        if !interrupt.is_raised() {
            break;
        }
    }
    assert!(cuts_in_search > 3, "{cuts_in_search}");
}

#[test]
fn a_grid_can_be_cut_short_anywhere() {
    let right = (0..12).filter(|v| v % 2 == 0).map(|v| [v, v + 1]);
    let down = (0..10).map(|v| [v, v + 2]);
    let model = pairwise(12, 2, right.chain(down)).build().unwrap();
    for method in [Method::Auto, Method::Trws, Method::FwFace] {
        check_every_cut(&model, method, None);
    }
}

#[test]
fn a_graph_can_be_cut_short_anywhere() {
    let model = complete_graph(7, 3).build().unwrap();
    for method in [Method::Auto, Method::Fw, Method::FwFaceConv] {
        check_every_cut(&model, method, None);
    }
    check_every_cut(&model, Method::Auto, Some(Tightening::Clusters));
}

#[test]
fn a_binary_model_can_be_cut_short_anywhere() {
    let mut builder = complete_graph(9, 2);
    for [u, v] in (0..9).flat_map(|v| (0..v).map(move |u| [u, v])) {
        let repulsion = Term::Potts {
            same: (40 + u * v % 7) as f64,
            different: 0.0,
        };
        builder.add_term(u, v, repulsion).unwrap();
    }
    let model = builder.build().unwrap();
    check_every_cut(
        &model,
        Method::Auto,
        Some(Tightening::Planar(Default::default())),
    );
}

#[test]
fn factors_can_be_cut_short_anywhere() {
    let mut random = fastrand::Rng::with_seed(2);
    let mut builder = complete_graph(7, 3);
    for first in 0..5 {
        let mut costs = random_costs(&mut random, 27, 30);
        costs[first] = f64::INFINITY;
        builder
            .add_factor(&[first, first + 1, first + 2], Factor::Dense(&costs))
            .unwrap();
    }
    let model = builder.build().unwrap();
    for method in [Method::Auto, Method::FwFaceConv] {
        check_every_cut(&model, method, None);
    }
}
