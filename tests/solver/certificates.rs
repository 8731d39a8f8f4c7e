//! Multipliers, marginals, certificates and warm starts.

use fastrand::Rng;
use inface::certificate::{Certificate, CertificateError};
use inface::{Method, Model, ModelBuilder, Settings, Solution, SolveError, Status, Term};

use crate::plain::{INF, Plain, Recipe};
use crate::{settings, solve_traced};

fn keeping(method: Method, iterations: u64) -> Settings {
    let mut settings = settings(method);
    (settings.keep_multipliers, settings.iteration_limit) = (true, Some(iterations));
    settings
}

fn going_on(from: &Solution, mut settings: Settings) -> Settings {
    (settings.warm_start, settings.start) = (from.multipliers.clone(), Some(from.labels.clone()));
    settings
}

#[test]
fn a_certificate_proves_the_reported_bound_wherever_a_run_stops() {
    for seed in 0..300 {
        let rng = &mut Rng::with_seed(seed);
        let recipe = Recipe::small(rng);
        let plain = Plain::random(rng, recipe);
        let (model, lp) = (plain.model(), plain.lp_optimum());
        for &method in Method::ALL {
            let limit = 1 << rng.u8(..8);
            let first = inface::solve(&model, &keeping(method, limit)).unwrap();
            let resumed = inface::solve(&model, &going_on(&first, keeping(method, 2))).unwrap();
            let slack = 1e-9
                * if lp < INF {
                    lp.abs().max(recipe.scale)
                } else {
                    1e6
                };
            assert!(
                resumed.lower_bound >= first.lower_bound - slack || lp == INF,
                "seed {seed}"
            );
            for solution in [first, resumed] {
                let proven = Certificate::new(&model, &solution)
                    .unwrap()
                    .verify(&model)
                    .unwrap();
                let context = format!("seed {seed}, {method:?}: {proven:?} for {solution:?}");
                assert!(
                    proven.lower_bound >= solution.lower_bound - slack,
                    "{context}"
                );
                assert!(proven.lower_bound <= lp + slack, "{context}");
                let energy = plain.energy(&solution.labels);
                assert!(proven.energy == energy || (proven.energy - energy).abs() <= slack);
            }
        }
    }
}

/// Three variables that all want to differ, with two labels: the LP takes half of each.
fn triangle(same: f64) -> Model {
    let mut builder = ModelBuilder::new();
    for _ in 0..3 {
        builder.add_variable(&[0.0, 0.125]).unwrap();
    }
    for (u, v) in [(0, 1), (1, 2), (0, 2)] {
        builder
            .add_term(
                u,
                v,
                Term::Potts {
                    same,
                    different: 0.0,
                },
            )
            .unwrap();
    }
    builder.build().unwrap()
}

#[test]
fn marginals_and_multipliers_are_the_two_solutions_of_the_lp() {
    let model = triangle(1.0);
    let solution = inface::solve(&model, &keeping(Method::Auto, 1000)).unwrap();
    assert_eq!(
        (solution.status, solution.energy),
        (Status::LpOptimal, Some(1.125))
    );
    for variable in 0..3 {
        let masses: Vec<_> = solution.marginals.of(variable).collect();
        assert!(masses.len() == 2 && masses.iter().all(|(_, mass)| (mass - 0.5).abs() < 1e-5));
    }
    assert_eq!(solution.marginals.of(3).count(), 0);

    let (mut nodes, mut bound) = ([[0.0, 0.125]; 3], 0.0);
    for ends in solution
        .multipliers
        .as_ref()
        .unwrap()
        .edges(&model)
        .unwrap()
    {
        for (variable, moved) in ends {
            (0..2).for_each(|label| nodes[variable][label] += moved[label]);
        }
        let left = |at: usize| f64::from(at / 2 == at % 2) - ends[0].1[at / 2] - ends[1].1[at % 2];
        bound += (0..4).map(left).fold(INF, f64::min);
    }
    bound += nodes
        .iter()
        .map(|costs| costs[0].min(costs[1]))
        .sum::<f64>();
    assert!((bound - 0.1875).abs() < 2e-6, "{bound}");
}

#[test]
fn keeping_multipliers_changes_no_result_and_a_warm_start_saves_work() {
    let model = inface::samples::protein(120, 1).unwrap();
    let plain = inface::solve(&model, &settings(Method::Auto)).unwrap();
    let kept = inface::solve(&model, &keeping(Method::Auto, u64::MAX)).unwrap();
    assert_eq!(
        (plain.lower_bound, &plain.labels),
        (kept.lower_bound, &kept.labels)
    );
    assert_eq!(plain.multipliers, None);
    let (warm, trace) = solve_traced(&model, &going_on(&kept, settings(Method::Auto)));
    assert!(trace[0].lower_bound >= kept.lower_bound - 1e-8 && warm.iterations < kept.iterations);
    let refused = inface::solve(&triangle(1.0), &going_on(&kept, settings(Method::Auto)));
    assert_eq!(refused, Err(SolveError::InvalidWarmStart));
}

#[test]
fn a_warm_start_from_other_costs_still_gives_the_lp_optimum() {
    for before in [0.0, 0.9, 1e12, 1e90] {
        let earlier = inface::solve(&triangle(before), &keeping(Method::Auto, 100)).unwrap();
        let now = inface::solve(&triangle(1.0), &going_on(&earlier, settings(Method::Auto)));
        assert!(
            (-2e-6..1e-12).contains(&(now.unwrap().lower_bound - 0.1875)),
            "after {before}"
        );
    }
}

#[test]
fn version_1_stays_readable_and_every_alteration_is_refused() {
    let golden = concat!(
        env!("CARGO_MANIFEST_DIR"),
        "/tests/solver/data/version-1.cert"
    );
    let model = triangle(1.0);
    let proven = Certificate::load(golden).unwrap().verify(&model).unwrap();
    assert!((0.187498..=0.1875).contains(&proven.lower_bound) && proven.energy == 1.125);
    let other = Certificate::load(golden).unwrap().verify(&triangle(1.5));
    assert!(matches!(other, Err(CertificateError::OtherModel)));

    let path = format!("{}/altered.cert", env!("CARGO_TARGET_TMPDIR"));
    let verdict = |bytes: &[u8]| {
        std::fs::write(&path, bytes).unwrap();
        Certificate::load(&path)
            .and_then(|file| file.verify(&model))
            .unwrap_err()
            .to_string()
    };
    let bytes = std::fs::read(golden).unwrap();
    for at in 0..bytes.len() {
        let mut changed = bytes.clone();
        changed[at] ^= 1;
        assert!(!verdict(&changed).is_empty() && !verdict(&bytes[..at]).is_empty());
    }
    for (at, word, phrase) in [
        (8, 5, "newer inface"),
        (24, 11, "counts"),
        (
            40,
            proven.lower_bound.next_up().to_bits(),
            "claims a lower bound",
        ),
        (40, f64::NAN.to_bits(), "out of range"),
        (48, 1_f64.to_bits(), "claims an energy"),
        (64, 50_f64.to_bits(), "claims a lower bound"),
        (64, INF.to_bits(), "out of range"),
        (160, 0, "claims an energy"),
        (160, 7, "another model"),
    ] {
        let mut changed = bytes.clone();
        changed[at..at + 8].copy_from_slice(&u64::to_le_bytes(word));
        if (at, word) == (160, 0) {
            changed[168..172].fill(0);
        }
        let (summed, checksum) = changed.split_last_chunk_mut().unwrap();
        *checksum = crc32fast::hash(summed).to_le_bytes();
        assert!(verdict(&changed).contains(phrase), "{}", verdict(&changed));
    }
}
