//! What is written reads back, or is refused.

use fastrand::Rng;
use inface::formats::{self, SaveOptions, Values};
use inface::{Factor, Model, ModelBuilder, Term};

use crate::support::*;

/// Any kind of term and factor. Costs are multiples of `unit`, if there is one.
fn random_model(rng: &mut Rng, unit: Option<f64>, constant: f64) -> Model {
    let mut builder = ModelBuilder::new();
    builder.add_constant(constant).unwrap();
    let costs = |rng: &mut Rng, count: usize| -> Vec<f64> {
        let cost = |at| match (rng.u8(..10), unit) {
            (0, _) if at > 0 => INF,
            (_, Some(unit)) => f64::from(rng.i8(..)) * unit,
            _ => 20.0 * rng.f64() - 10.0,
        };
        (0..count).map(cost).collect()
    };
    let labels: Vec<usize> = (0..rng.usize(..6)).map(|_| rng.usize(1..5)).collect();
    for &count in &labels {
        builder.add_variable(&costs(rng, count)).unwrap();
    }
    builder
        .add_constant(if rng.bool() { costs(rng, 1)[0] } else { 0.0 })
        .unwrap();
    let mut shared = std::collections::HashMap::new();
    for _ in 0..labels.len() * 2 {
        let (u, v) = (rng.usize(..labels.len()), rng.usize(..labels.len()));
        let (table, weight) = (costs(rng, labels[u] * labels[v]), costs(rng, 1)[0] / 4.0);
        let cap = [0.5, 2.0, 2.5, INF][rng.usize(..4)];
        let term = match rng.u8(..6) {
            _ if u == v => continue,
            0 => Term::Dense(&table),
            1 => Term::Potts {
                same: weight,
                different: table[table.len() - 1],
            },
            2 => Term::TruncatedLinear { weight, cap },
            3 => Term::TruncatedQuadratic { weight, cap },
            _ => Term::Shared(
                *(shared.entry([labels[u], labels[v]]))
                    .or_insert_with(|| builder.share_table(labels[u], labels[v], &table).unwrap()),
            ),
        };
        builder.add_term(u, v, term).unwrap();
    }
    for _ in 2..labels.len() {
        let mut scope: Vec<usize> = (0..labels.len()).collect();
        rng.shuffle(&mut scope);
        scope.truncate(rng.usize(3..=labels.len()));
        let shape: Vec<usize> = scope.iter().map(|&v| labels[v]).collect();
        let dense = costs(rng, shape.iter().product());
        let tuples: Vec<u32> = shape
            .repeat(3)
            .iter()
            .map(|&n| rng.u32(..n as u32))
            .collect();
        let listed = costs(rng, 4);
        let factor = match rng.bool() {
            true => Factor::Dense(&dense),
            false => Factor::Tuples {
                labels: &tuples,
                costs: &listed[1..],
                default: listed[0],
            },
        };
        let table = Factor::Shared(builder.share_factor(&shape, factor).unwrap());
        builder.add_factor(&scope, table).unwrap();
        if shape[0] == shape[2] {
            scope.swap(0, 2);
            builder.add_factor(&scope, table).unwrap();
        }
    }
    builder.build().unwrap()
}

#[test]
fn random_models_keep_every_energy_unless_a_note_says_otherwise() {
    let (scratch, mut rng) = (Scratch::new(), Rng::with_seed(4));
    for case in 0..80 {
        // All sums of eighths are exact.
        let model = random_model(&mut rng, (case % 2 == 0).then_some(0.125), 0.0);
        for name in [
            "m.mrf", "m.h5", "m.LG", "m.uai", "m.suai", "m.cfn", "m.mrf.gz",
        ] {
            let saved = formats::save(&model, scratch.path(name), &SaveOptions::default()).unwrap();
            let loaded = open(scratch.path(name)).unwrap();
            assert_eq!((loaded.format, loaded.values), (saved.format, saved.values));
            assert_eq!(
                loaded.model.summary().has_forbidden,
                energies(&model).contains(&INF),
                "{case} {name}"
            );
            if saved.notes.iter().any(|note| note.contains("round")) {
                assert!(name.ends_with("uai") || (name == "m.cfn" && case % 2 == 1));
                assert_close(&energies(&loaded.model), &energies(&model));
            } else {
                assert_eq!(energies(&loaded.model), energies(&model), "{case} {name}");
            }
        }
    }
}

#[test]
fn whole_costs_of_either_sign_keep_every_energy_in_wcsp() {
    let mut rng = Rng::with_seed(5);
    for _ in 0..80 {
        let model = random_model(&mut rng, Some(8.0), 1e5);
        let copy = load("m.wcsp", saved(&model, "m.wcsp")).unwrap().model;
        assert_eq!(energies(&copy), energies(&model));
    }
}

#[test]
fn a_large_list_of_tuples_is_a_sparse_function_in_opengm() {
    let mut builder = ModelBuilder::new();
    (17..20).for_each(|labels| drop(builder.add_variable(&vec![0.0; labels])));
    let factor = Factor::Tuples {
        labels: &[18, 1, 2, 3, 16, 17],
        costs: &[1.0, INF],
        default: 2.0,
    };
    builder.add_factor(&[2, 0, 1], factor).unwrap();
    let model = builder.build().unwrap();
    let bytes = saved(&model, "m.h5");
    assert!(bytes.len() < 17 * 18 * 19);
    assert_eq!(
        energies(&load("m.h5", bytes).unwrap().model),
        energies(&model)
    );
}

#[test]
fn structure_survives_every_format() {
    let mut builder = ModelBuilder::new();
    (0..6).for_each(|_| drop(builder.add_variable(&[0.0; 4])));
    let table = builder
        .share_table(4, 4, &(0..16).map(f64::from).collect::<Vec<_>>())
        .unwrap();
    let terms = [
        Term::Shared(table),
        Term::Potts {
            same: 1.0,
            different: -2.0,
        },
        Term::TruncatedLinear {
            weight: 3.0,
            cap: 2.5,
        },
        Term::TruncatedQuadratic {
            weight: 0.5,
            cap: 5.0,
        },
        Term::Shared(table),
    ];
    terms
        .iter()
        .zip(1..)
        .for_each(|(&term, v)| builder.add_term(v, 0, term).unwrap());
    let cube: Vec<f64> = (0..64).map(f64::from).collect();
    let cube = Factor::Shared(builder.share_factor(&[4; 3], Factor::Dense(&cube)).unwrap());
    (0..4).for_each(|v| builder.add_factor(&[v, v + 1, v + 2], cube).unwrap());
    let model = builder.build().unwrap();
    for name in ["m.mrf", "m.h5", "m.LG", "m.cfn"] {
        let loaded = load(name, saved(&model, name)).unwrap();
        assert_eq!(
            loaded.model.summary().terms,
            model.summary().terms,
            "{name}"
        );
        assert_eq!(
            loaded.model.summary().cost_bytes,
            model.summary().cost_bytes,
            "{name}"
        );
    }
}

#[test]
fn a_lossy_write_is_refused_and_leaves_the_old_file() {
    for (costs, name, phrase) in [
        ([0.0, 800.0], "m.uai", "800.0 would underflow"),
        ([0.0, -800.0], "m.uai", "overflow"),
        ([0.0, 1e-20], "m.uai", "lose their digits"),
        ([INF, INF], "m.uai", "table of zeros"),
        ([1e15, 0.125], "m.cfn", "64-bit integers"),
        ([1e30, 0.0], "m.cfn", "64-bit integers"),
        ([0.0, 0.5], "m.wcsp", "whole costs only"),
        ([-1.0, 5.0], "m.wcsp", "no negative costs"),
        ([0.0, 1e30], "m.wcsp", "64-bit integers"),
        ([0.0, 0.0], "m.wcnf", "written as"),
    ] {
        let (scratch, mut builder) = (Scratch::new(), ModelBuilder::new());
        builder.add_variable(&costs).unwrap();
        let (model, path) = (builder.build().unwrap(), scratch.file(name, "old"));
        assert_refused(
            formats::save(&model, &path, &SaveOptions::default()),
            &[name, phrase],
        );
        assert_eq!(
            (std::fs::read(path).unwrap(), scratch.file_count()),
            (b"old".into(), 1)
        );
        assert_eq!(
            energies(&load("m.LG", saved(&model, "m.LG")).unwrap().model),
            costs
        );
    }
}

#[test]
fn text_is_written_as_other_programs_need_it() {
    let model = load("m.LG", "MARKOV 2 1 2 1 2 0 1 2 -0.5 -inf")
        .unwrap()
        .model;
    let text = |name| String::from_utf8(saved(&model, name)).unwrap();
    assert_eq!(
        text("m.LG"),
        "MARKOV\n2\n1 2\n3\n1 0\n1 1\n2 0 1\n\n1\n0\n\n2\n0 0\n\n2\n-0.5 -1e999\n"
    );
    assert!(text("m.cfn").contains(r#""mustbe": "<2.0""#));

    let (scratch, mut options) = (Scratch::new(), SaveOptions::default());
    options.values = Some(Values::Energies);
    formats::save(&model, scratch.path("m.uai"), &options).unwrap();
    assert!(
        std::fs::read_to_string(scratch.path("m.uai"))
            .unwrap()
            .ends_with("0.5 inf\n")
    );
}
