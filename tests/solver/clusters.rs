//! Tightening with clusters, against brute force and the LP with every cycle.

use fastrand::Rng;
use inface::certificate::Certificate;
use inface::{Method, Settings, Status, Term, Tightening};

use crate::factors::with_factors;
use crate::plain::{INF, Plain};
use crate::{settings, solve_traced};

fn tightening() -> Settings {
    let mut settings = settings(Method::Auto);
    (settings.tighten, settings.keep_multipliers) = (Some(Tightening::Clusters), true);
    settings
}

/// A dense graph with random tables, whose LP is mostly loose.
fn frustrated(rng: &mut Rng, variables: usize, labels: usize, forbidden: f64) -> Plain {
    let mut plain = Plain::default();
    for v in 0..variables {
        plain.add_variable(&Vec::from_iter((0..labels).map(|_| rng.f64() / 8.0)));
        for u in 0..v {
            let cost = |_| {
                if rng.f64() < forbidden {
                    INF
                } else {
                    rng.f64()
                }
            };
            let costs: Vec<f64> = (0..labels * labels).map(cost).collect();
            if rng.u8(..4) > 0 {
                plain.add_term(u, v, Term::Dense(&costs), &[]);
            }
        }
    }
    plain
}

#[test]
fn bounds_stay_valid_and_certified_and_most_gaps_close() {
    let (mut loose, mut closed) = (0, 0);
    for seed in 0..std::env::var("INFACE_SEEDS").map_or(100, |count| count.parse().unwrap()) {
        let rng = &mut Rng::with_seed(seed);
        let plain = match seed % 4 {
            0 => frustrated(rng, 4, 13, 0.1),
            1 => frustrated(rng, 6, 4, 0.2),
            _ => with_factors(seed).0,
        };
        let (model, lp, optimum) = (plain.model(), plain.lp_optimum(), plain.brute_force());
        let (solution, trace) = solve_traced(&model, &tightening());
        let proven = Certificate::new(&model, &solution)
            .unwrap()
            .verify(&model)
            .unwrap();
        let context = format!("seed {seed}, optimum {optimum}: {proven:?} for {solution:?}");
        let slack = 1e-9 * solution.lower_bound.abs().clamp(1.0, 1e9);
        assert!(
            trace.iter().all(|row| row.lower_bound <= optimum + slack),
            "{context}"
        );
        assert!(proven.lower_bound <= optimum + slack, "{context}");
        assert!(
            proven.lower_bound >= solution.lower_bound - slack,
            "{context}"
        );
        assert!(
            solution.lp_lower_bound <= lp + slack || optimum == INF,
            "{context}"
        );
        assert!(solution.lower_bound >= lp - 2e3 * slack, "{context}");
        if optimum - lp > 1e-4 && optimum < INF {
            loose += 1;
            closed += usize::from(solution.status == Status::Optimal);
        }
    }
    assert!(
        loose >= 20 && 4 * closed >= 3 * loose,
        "{closed} of {loose} closed"
    );
}

#[test]
fn a_binary_model_gets_the_bound_of_all_its_cycles() {
    for seed in 0..20 {
        let plain = frustrated(&mut Rng::with_seed(seed), 9, 2, 0.0);
        let solution = inface::solve(&plain.model(), &tightening()).unwrap();
        let expected = plain.cycle_lp_optimum();
        assert!(
            (solution.lower_bound - expected).abs() <= 1e-4,
            "{expected} for {solution:?}"
        );
    }
}

#[test]
fn a_file_keeps_the_clusters_and_no_damage_to_them_proves_too_much() {
    let plain = frustrated(&mut Rng::with_seed(1), 6, 4, 0.0);
    let (model, optimum) = (plain.model(), plain.brute_force());
    assert!(optimum - plain.lp_optimum() > 1e-3);
    let solution = inface::solve(&model, &tightening()).unwrap();
    let path = std::env::temp_dir().join(format!("inface-clusters-{}.cert", std::process::id()));
    Certificate::new(&model, &solution)
        .unwrap()
        .save(&path)
        .unwrap();

    let mut settings = settings(Method::Auto);
    settings.iteration_limit = Some(1);
    Certificate::load(&path)
        .unwrap()
        .resume(&model, &mut settings)
        .unwrap();
    assert_eq!(settings.warm_start, solution.multipliers);
    assert!(inface::solve(&model, &settings).unwrap().lower_bound >= solution.lower_bound - 1e-9);

    let bytes = std::fs::read(&path).unwrap();
    let multipliers = u64::from_le_bytes(bytes[24..32].try_into().unwrap()) as usize;
    for at in 64 + 8 * multipliers + 4 * 6..bytes.len() - 4 {
        let mut changed = bytes.clone();
        changed[at] ^= 1 << (at % 3);
        changed[40..48].copy_from_slice(&(-INF).to_le_bytes());
        let (summed, checksum) = changed.split_last_chunk_mut().unwrap();
        *checksum = crc32fast::hash(summed).to_le_bytes();
        std::fs::write(&path, changed).unwrap();
        if let Ok(proven) = Certificate::load(&path).and_then(|file| file.verify(&model)) {
            assert!(proven.lower_bound <= optimum + 1e-12, "byte {at}");
        }
    }
    std::fs::remove_file(path).unwrap();
}

/// Three variables with three labels, of which two are ever good, that all want to differ.
#[test]
fn version_2_stays_readable() {
    let mut plain = Plain::default();
    (0..3).for_each(|_| plain.add_variable(&[0.0, 0.125, 9.0]));
    for (u, v) in [(0, 1), (0, 2), (1, 2)] {
        plain.add_term(
            u,
            v,
            Term::Potts {
                same: 1.0,
                different: 0.0,
            },
            &[],
        );
    }
    let path = concat!(
        env!("CARGO_MANIFEST_DIR"),
        "/tests/solver/data/version-2.cert"
    );
    let proven = Certificate::load(path)
        .unwrap()
        .verify(&plain.model())
        .unwrap();
    assert!(
        proven.energy == 1.125 && proven.lower_bound > 1.125 - 1e-5,
        "{proven:?}"
    );
}
