//! The two kinds of subproblem against brute force, and against the conditions of contraction.

use fastrand::Rng;

use crate::subproblem::exposed::Exposed;
use crate::subproblem::tree::Trees;
use crate::subproblem::{AnySubproblem, BuiltIns, Faces, Prices, check};
use crate::tighten::Sheets;
use crate::{Model, ModelBuilder, samples};

fn bits(count: usize) -> Model {
    let mut builder = ModelBuilder::new();
    for _ in 0..count {
        builder.add_variable(&[0.0; 2]).unwrap();
    }
    builder.build().unwrap()
}

fn labellings(count: usize) -> impl Iterator<Item = Vec<u32>> {
    (0..1 << count).map(move |all| (0..count).map(|at| all >> at & 1).collect())
}

/// Returns whether the subproblem has an atom.
fn matches_brute_force(subproblem: &dyn AnySubproblem, seed: u64) -> bool {
    let (count, mut rng) = (subproblem.variables().len(), Rng::with_seed(seed));
    let values: Vec<f64> = (0..2 * count).map(|_| rng.f64()).collect();
    let starts: Vec<usize> = (0..=count).map(|at| 2 * at).collect();
    let prices = Prices {
        values: &values,
        starts: &starts,
    };
    let sums = labellings(count).map(|labels| subproblem.cost(&labels) + prices.total(&labels));
    let least = sums.fold(f64::INFINITY, f64::min);
    let found = subproblem
        .minimise(&prices)
        .map_or(f64::INFINITY, |found| found.1);
    assert!(
        found == least || (found - least).abs() < 1e-9,
        "seed {seed}: {found}, not {least}"
    );
    least.is_finite()
}

#[test]
fn parities_are_solved_and_contracted() {
    for seed in 0..150 {
        let rng = &mut Rng::with_seed(seed);
        let count = rng.u32(1..6);
        let pair = |_| {
            let first = rng.u32(..count);
            [first, (first + rng.u32(1..=count)) % (count + 1)]
        };
        let checks: Vec<_> = (0..11).map(pair).collect();
        let used = |check| checks.as_flattened().contains(&check);
        let odd: Vec<_> = (0..count).map(|check| used(check) && rng.bool()).collect();
        let faces = Faces::ALL[seed as usize % 3];
        let mut arena = BuiltIns::default();
        arena.push_parities(&Vec::from_iter(0..11), &checks, &odd, faces);
        let parities = Exposed::all(arena).next().unwrap();
        if matches_brute_force(&parities, seed) {
            check(&bits(11), &parities, seed).unwrap();
        }
    }
}

#[test]
fn forests_are_solved_and_contracted() {
    for seed in 0..20 {
        let model = samples::spin_glass([3, 2], seed).unwrap();
        let trees = Trees::new(&model, seed);
        for forest in Exposed::all(BuiltIns::forests(&model, &trees)) {
            assert!(matches_brute_force(&forest, seed));
            check(
                &bits(model.variable_count() + model.edge_count()),
                &forest,
                seed,
            )
            .unwrap();
        }
    }
}

#[test]
fn the_atoms_of_a_planar_sheet_are_the_cuts_of_its_graph() {
    let model = samples::spin_glass([3, 3], 0).unwrap();
    let ends: Vec<_> = model
        .edges()
        .map(|edge| model.ends(edge).map(|end| end.index()))
        .collect();
    let square = |corner: usize| {
        let inside = |end: &usize| [0, 1, 3, 4].map(|step| corner + step).contains(end);
        (0..ends.len())
            .filter(|&edge| ends[edge].iter().all(inside))
            .collect()
    };
    let mut sheets = Sheets::new(ends.len(), Faces::default());
    sheets.add([0, 4].map(square).into());
    assert_eq!(sheets.subproblems().count(), 2);
    sheets.add([1, 3].map(square).into());
    let [(_, sheet)] = sheets.subproblems().collect::<Vec<_>>()[..] else {
        panic!("not glued")
    };
    let cut = |labels: Vec<u32>| ends.iter().map(|&[u, v]| labels[u] ^ labels[v]).collect();
    let cuts: Vec<Vec<u32>> = labellings(9).map(cut).collect();
    assert!(
        labellings(ends.len())
            .all(|edges| (sheet.cost(|at| edges[at]) == 0.0) == cuts.contains(&edges))
    );
}
