//! The moves against brute force.

use super::*;
use crate::{ModelBuilder, Term};

/// A connected model whose tables come from `table`, and a region that is all of it.
fn with_region(
    rng: &mut Rng,
    (count, labels): (usize, usize),
    table: fn(&mut Rng, usize) -> Vec<f64>,
    test: impl FnOnce(&Region<'_>, &mut Pocket, &mut Rng),
) {
    let mut builder = ModelBuilder::new();
    for _ in 0..count {
        builder.add_variable(&any(rng, labels)[..labels]).unwrap();
    }
    for (u, v) in (0..count).flat_map(|v| (0..v).map(move |u| (u, v))) {
        if u + 1 == v || rng.u8(..3) == 0 {
            builder
                .add_term(u, v, Term::Dense(&table(rng, labels)))
                .unwrap();
        }
    }
    let model = builder.build().unwrap();
    let adjacency = Adjacency::new(model.topology(), count);
    let disputed = Marginals::integral(vec![1; count]);
    let scope = Scope::whole(&model, &adjacency);
    let regions = Region::around(&scope, &disputed, &vec![0; count], 1.0);
    assert_eq!(regions.len(), 1);
    let mut pocket = Pocket::default();
    pocket.begin(&regions[0]);
    (0..count as u32)
        .for_each(|node| pocket.add(&regions[0], node, &Vec::from_iter(0..labels as u32)));
    pocket.fill(&regions[0], &regions[0].start);
    assert_eq!(
        regions[0].cost(&disputed.labels),
        model.energy(&disputed.labels).unwrap()
    );
    test(&regions[0], &mut pocket, rng);
}

fn any(rng: &mut Rng, labels: usize) -> Vec<f64> {
    (0..labels * labels)
        .map(|_| f64::from(rng.i8(-9..10)))
        .collect()
}

fn submodular(rng: &mut Rng, _: usize) -> Vec<f64> {
    let mut table = any(rng, 2);
    table[1] = table[1].max(table[0] + table[3] - table[2]);
    table
}

fn brute_force(region: &Region<'_>, labels: u32) -> f64 {
    let digits = |code: u32| (0..region.len() as u32).map(move |at| code / labels.pow(at) % labels);
    let costs =
        (0..labels.pow(region.len() as u32)).map(|code| region.cost(&Vec::from_iter(digits(code))));
    costs.fold(f64::INFINITY, f64::min)
}

#[test]
fn a_cut_is_exact_on_submodular_pockets_and_never_hurts_on_others() {
    let (mut rng, mut cut, mut choice) = (Rng::with_seed(1), Cut::default(), Vec::new());
    let mut gains = 0;
    for round in 0..200 {
        with_region(
            &mut rng,
            (2 + round % 9, 2),
            submodular,
            |region, pocket, _| {
                cut.solve(pocket, &mut choice);
                assert_eq!(region.cost(&choice), brute_force(region, 2));
            },
        );
        with_region(&mut rng, (2 + round % 9, 2), any, |region, pocket, _| {
            cut.solve(pocket, &mut choice);
            assert!(region.cost(&choice) <= region.cost(&region.start));
            gains += usize::from(region.cost(&choice) == brute_force(region, 2));
        });
    }
    assert!(gains > 100, "{gains}");
}

#[test]
fn elimination_is_exact_while_its_tables_fit_and_never_hurts_after() {
    let (mut rng, mut elimination) = (Rng::with_seed(2), Elimination::default());
    let mut choice = Vec::new();
    for round in 0..100 {
        with_region(&mut rng, (2 + round % 5, 3), any, |region, pocket, rng| {
            elimination.solve(pocket, rng, &mut choice);
            assert_eq!(region.cost(&choice), brute_force(region, 3));
        });
        with_region(&mut rng, (20, 5), any, |region, pocket, rng| {
            elimination.solve(pocket, rng, &mut choice);
            assert!(region.cost(&choice) < region.cost(&region.start));
        });
    }
}
