//! Submodels against brute force, on small seeded graphs.

use fastrand::Rng;

use super::audit::{COST_UNIT, check_ascents};
use super::{Shares, Submodel};
use crate::base::ids::NodeId;

/// Distances between points of a line, which obey the triangle inequality.
fn distances(rng: &mut Rng, labels: usize) -> Vec<f64> {
    let points: Vec<i32> = (0..labels).map(|_| rng.i32(0..20)).collect();
    points
        .iter()
        .flat_map(|a| {
            points
                .iter()
                .map(move |b| f64::from((a - b).abs()) * COST_UNIT)
        })
        .collect()
}

/// Some edges are parallel, and every other model has costs that are not distances.
fn random_model(seed: u64) -> Submodel {
    let mut rng = Rng::with_seed(seed);
    let mut model = Submodel::new();
    let nodes = rng.usize(2..8);
    for _ in 0..nodes {
        model.add_node(
            &[2, 5, 9],
            &[(); 3].map(|()| f64::from(rng.u8(..30)) * COST_UNIT),
        );
    }
    for _ in 0..2 * nodes {
        let first = rng.usize(..nodes);
        let second = (first + rng.usize(1..nodes)) % nodes;
        let mut table = distances(&mut rng, 3);
        if seed % 2 == 1 {
            table[rng.usize(..9)] += 7.0 * COST_UNIT;
        }
        model.add_edge([first, second].map(NodeId::new), &table);
    }
    model
}

#[test]
fn ascents_keep_every_energy_and_meet_the_point() {
    for seed in 0..80 {
        let model = random_model(seed);
        let labels = vec![0; model.node_count()];
        let gap = check_ascents(model, &labels, 12);
        // Parallel edges are summed, which can make the plateaus' LP the tighter.
        assert!(seed % 2 == 1 || gap <= 0.01 * COST_UNIT, "seed {seed}");
    }
}

#[test]
fn shares_of_distances_between_three_labels_add_up() {
    let mut rng = Rng::with_seed(0);
    for _ in 0..500 {
        let tables: Vec<Vec<f64>> = (0..rng.usize(1..9))
            .map(|_| distances(&mut rng, 3))
            .collect();
        let sum: Vec<f64> = (0..9)
            .map(|at| tables.iter().map(|table| table[at]).sum())
            .collect();
        // The most that the sum can move, from some start.
        let start = [(); 3].map(|()| f64::from(rng.i32(-400_000..400_000)));
        let first = [0, 1, 2].map(|a| {
            (0..3)
                .map(|b| sum[3 * a + b] + start[b])
                .fold(f64::INFINITY, f64::min)
        });
        let second = first.map(|amount| -amount);
        let mut shares = Shares::default();
        shares.begin(tables.len(), &sum, [&first, &second]);
        let mut moved = [[0.0; 3]; 2];
        for table in &tables {
            let share = shares.next(table);
            assert!((0..9).all(|at| share[0][at / 3] + share[1][at % 3] <= table[at]));
            (0..6).for_each(|at| moved[at / 3][at % 3] += share[at / 3][at % 3]);
        }
        assert_eq!(moved, [first, second]);
    }
}
