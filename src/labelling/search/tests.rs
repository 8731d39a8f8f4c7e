//! The search of a part against brute force.

use fastrand::Rng;

use super::*;
use crate::base::budget::Budget;
use crate::base::ids::Id;
use crate::engine::audit::least_over;
use crate::{Factor, ModelBuilder, Term};

const INF: f64 = f64::INFINITY;

/// A chain with more edges and a few lists of tuples. Some costs are infinite.
fn random_model(rng: &mut Rng, count: usize, labels: usize, forbidden: f64) -> Model {
    let costs = |rng: &mut Rng, count: usize| -> Vec<f64> {
        let cost = |_| match rng.f64() < forbidden {
            true => INF,
            false => f64::from(rng.i8(-9..10)),
        };
        (0..count).map(cost).collect()
    };
    let mut builder = ModelBuilder::new();
    for v in 0..count {
        builder.add_variable(&costs(rng, labels)).unwrap();
        for u in 0..v {
            if u + 1 == v || rng.usize(..count) < 3 {
                let table = costs(rng, labels * labels);
                builder.add_term(u, v, Term::Dense(&table)).unwrap();
            }
        }
    }
    for _ in 0..3 {
        let mut scope = Vec::from_iter(0..count);
        rng.shuffle(&mut scope);
        let tuples: Vec<u32> = (0..8 * 6).map(|_| rng.u32(..labels as u32)).collect();
        let factor = Factor::Tuples {
            labels: &tuples,
            costs: &Vec::from_iter(costs(rng, 8).iter().map(|cost| 5.0 * cost)),
            default: 0.0,
        };
        builder.add_factor(&scope[..6], factor).unwrap();
    }
    builder.build().unwrap()
}

/// Searches the first so many variables.
fn searched(model: &Model, start: &[u32], free: usize, work: Work) -> Vec<u32> {
    let adjacency = Adjacency::new(model.topology(), start.len());
    let allowance = Allowance {
        work,
        cost_scale: 1.0,
        seed: 0,
        budget: &Budget::UNLIMITED,
    };
    let mut labels = start.to_vec();
    search_parts(
        &Scope::whole(model, &adjacency),
        &Marginals::integral(start.to_vec()),
        &[VariableId::up_to(free).collect()],
        &mut labels,
        allowance,
    );
    assert_eq!(labels[free..], start[free..]);
    labels
}

#[test]
fn a_small_part_gets_its_optimum_beside_the_held_labels() {
    let mut rng = Rng::with_seed(2);
    let mut repaired = 0;
    for round in 0..200 {
        let model = random_model(&mut rng, 7, 3, [0.0, 0.1][round % 2]);
        let start: Vec<u32> = (0..7).map(|_| rng.u32(..3)).collect();
        let free = rng.usize(1..=7);
        let energy = |labels: &[u32]| model.energy(labels).unwrap();
        let optimum = least_over(&vec![3; free], |own| {
            energy(&[own, &start[free..]].concat())
        });
        let found = energy(&searched(&model, &start, free, 100_000_000));
        assert_eq!(found, optimum, "round {round}");
        repaired += usize::from(energy(&start) == INF && found < INF);
    }
    assert!(repaired > 10, "{repaired}");
}

#[test]
fn a_part_with_too_many_variables_and_labels_still_gains() {
    let mut rng = Rng::with_seed(3);
    for _ in 0..10 {
        let count = 3 * PARAMETERS.most_variables;
        let model = random_model(&mut rng, count, 30, 0.0);
        let start = vec![0; count];
        let found = searched(&model, &start, count, 3_000_000);
        assert!(model.energy(&found).unwrap() < model.energy(&start).unwrap());
        let last = count - PARAMETERS.most_variables;
        assert_ne!(found[last..], start[last..]);
    }
}
