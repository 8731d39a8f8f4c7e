//! Bad input is an error that names its cause, and changes nothing.

use inface::{Factor, ModelBuilder, ModelError, Term};

fn two_variables() -> ModelBuilder {
    let mut builder = ModelBuilder::new();
    builder.add_variable(&[1.0, 2.0]).unwrap();
    builder.add_variable(&[10.0, 20.0, 30.0]).unwrap();
    builder
}

#[test]
fn invalid_costs_are_refused_everywhere() {
    let mut builder = two_variables();
    for bad in [f64::NAN, f64::NEG_INFINITY, 1e101, -1e300] {
        let table = [0.0, 0.0, 0.0, bad, 0.0, 0.0];
        let results = [
            builder.add_variable(&[0.0, bad]).map(drop),
            builder.add_unary(0, &[5.0, bad]),
            builder.add_constant(bad),
            builder.share_table(2, 3, &table).map(drop),
            builder.add_term(0, 1, Term::Dense(&table)),
            builder.add_term(
                0,
                1,
                Term::Potts {
                    same: 0.0,
                    different: bad,
                },
            ),
        ];
        assert!(
            results
                .iter()
                .all(|result| matches!(result, Err(ModelError::InvalidCost { .. }))),
            "{results:?}"
        );
        assert!(
            builder
                .add_term(
                    0,
                    1,
                    Term::TruncatedLinear {
                        weight: bad,
                        cap: 1.0
                    }
                )
                .is_err()
        );
    }
    for cap in [-1.0, f64::NAN] {
        let result = builder.add_term(0, 1, Term::TruncatedQuadratic { weight: 1.0, cap });
        assert!(matches!(result, Err(ModelError::InvalidTruncation { .. })));
    }
    let model = builder.build().unwrap();
    assert_eq!(
        (model.energy(&[0, 2]), model.summary().edges),
        (Ok(31.0), 0)
    );
}

#[test]
fn wrong_indices_and_shapes_are_refused() {
    let mut builder = two_variables();
    let potts = Term::Potts {
        same: 0.0,
        different: 1.0,
    };
    assert_eq!(
        builder.add_variable(&[]),
        Err(ModelError::NoLabels { variable: 2 })
    );
    assert_eq!(
        builder.add_term(0, 2, potts),
        Err(ModelError::VariableOutOfRange {
            variable: 2,
            count: 2
        })
    );
    assert_eq!(
        builder.add_term(1, 1, potts),
        Err(ModelError::SelfLoop { variable: 1 })
    );
    assert_eq!(
        builder.add_unary(1, &[0.0]),
        Err(ModelError::TableSize {
            expected: 3,
            found: 1
        })
    );
    assert_eq!(
        builder.add_term(0, 1, Term::Dense(&[0.0; 4])),
        Err(ModelError::TableSize {
            expected: 6,
            found: 4
        })
    );
    assert!(
        builder.share_table(0, 3, &[]).is_err()
            && builder.share_table(usize::MAX, 2, &[0.0]).is_err()
    );
    let shared = Term::Shared(builder.share_table(2, 3, &[0.0; 6]).unwrap());
    assert_eq!(
        builder.add_term(1, 0, shared),
        Err(ModelError::TableShape {
            expected: [3, 2],
            found: [2, 3]
        })
    );
    assert_eq!(
        two_variables().add_term(0, 1, shared),
        Err(ModelError::UnknownTable)
    );

    let model = builder.build().unwrap();
    assert_eq!(
        model.energy(&[0]),
        Err(ModelError::LabellingLength {
            expected: 2,
            found: 1
        })
    );
    assert_eq!(
        model.energy(&[2, 0]),
        Err(ModelError::LabelOutOfRange {
            variable: 0,
            label: 2,
            count: 2
        })
    );
    assert_eq!(
        (model.label_count(1), model.label_count(2)),
        (Some(3), None)
    );
}

#[test]
fn a_grid_is_found_in_an_edge_list() {
    let grid = |edges: &[(usize, usize)]| {
        let mut builder = ModelBuilder::new();
        (0..6).for_each(|_| _ = builder.add_variable(&[0.0, 1.0]));
        for &(u, v) in edges {
            builder
                .add_term(
                    u,
                    v,
                    Term::Potts {
                        same: 0.0,
                        different: 1.0,
                    },
                )
                .unwrap();
        }
        builder.build().unwrap().summary().grid
    };
    assert_eq!(
        grid(&[(5, 4), (0, 3), (1, 2), (4, 1), (0, 1), (2, 5), (3, 4)]),
        Some([3, 2])
    );
    assert_eq!(
        grid(&[(5, 4), (0, 3), (1, 2), (4, 1), (0, 1), (2, 5), (3, 2)]),
        None
    );
    assert_eq!(
        grid(&[(5, 4), (0, 3), (1, 2), (4, 1), (0, 1), (2, 5), (1, 0)]),
        None
    );
}

#[test]
fn factors_cost_the_same_in_every_form() {
    let mut rng = fastrand::Rng::with_seed(0);
    for _ in 0..200 {
        let shape: Vec<usize> = (0..rng.usize(0..5)).map(|_| rng.usize(1..5)).collect();
        let tuple = |mut index: usize| {
            let digits = shape.iter().rev().map(|&count| {
                let label = index % count;
                index /= count;
                label as u32
            });
            digits
                .collect::<Vec<_>>()
                .into_iter()
                .rev()
                .collect::<Vec<_>>()
        };
        let default = [0.0, 3.0, f64::INFINITY][rng.usize(..3)];
        let mut dense = vec![default; shape.iter().product()];
        let (mut labels, mut costs) = (Vec::new(), Vec::new());
        for _ in 0..rng.usize(..=dense.len()) / rng.usize(1..5) {
            let (index, cost) = (rng.usize(..dense.len()), f64::from(rng.u8(..5)));
            dense[index] = cost;
            labels.extend(tuple(index));
            costs.push(cost);
        }
        let tuples = Factor::Tuples {
            labels: &labels,
            costs: &costs,
            default,
        };
        let mut builder = ModelBuilder::new();
        shape
            .iter()
            .rev()
            .for_each(|&count| _ = builder.add_variable(&vec![0.0; count]));
        let scope: Vec<usize> = (0..shape.len()).rev().collect();
        let shared = Factor::Shared(builder.share_factor(&shape, tuples).unwrap());
        for factor in [Factor::Dense(&dense), tuples, shared] {
            builder.add_factor(&scope, factor).unwrap();
        }
        let model = builder.build().unwrap();
        assert_eq!(model.summary().max_arity, shape.len());
        for (index, cost) in dense.iter().enumerate() {
            let labelling: Vec<u32> = tuple(index).into_iter().rev().collect();
            assert_eq!(model.energy(&labelling), Ok(3.0 * cost));
        }
    }
}

#[test]
fn a_large_factor_with_few_tuples_stays_small() {
    let mut builder = ModelBuilder::new();
    let scope: Vec<usize> = (0..100)
        .map(|_| builder.add_variable(&[0.0; 2]).unwrap())
        .collect();
    let clause = Factor::Tuples {
        labels: &[1; 100],
        costs: &[5.0],
        default: 0.0,
    };
    builder.add_factor(&scope, clause).unwrap();
    let model = builder.build().unwrap();
    assert_eq!(
        [model.energy(&[1; 100]), model.energy(&[0; 100])],
        [Ok(5.0), Ok(0.0)]
    );
    assert!(model.summary().cost_bytes < 4000);
}

#[test]
fn wrong_factors_are_refused() {
    let mut builder = two_variables();
    builder.add_variable(&[0.0; 2]).unwrap();
    let shared = builder
        .share_factor(&[2, 3, 2], Factor::Dense(&[0.0; 12]))
        .unwrap();
    let tuples = |labels, default| Factor::Tuples {
        labels,
        costs: &[1.0],
        default,
    };
    let faults = [
        (
            [0, 1, 0],
            Factor::Dense(&[0.0; 12]),
            "a factor names variable 0 twice",
        ),
        (
            [0, 1, 3],
            Factor::Dense(&[0.0; 12]),
            "there is no variable 3",
        ),
        ([0, 1, 2], Factor::Dense(&[0.0; 11]), "11 entries where 12"),
        (
            [1, 0, 2],
            Factor::Shared(shared),
            "[2, 3, 2] where its variables need [3, 2, 2]",
        ),
        ([0, 1, 2], tuples(&[0, 0], 0.0), "do not have 2 labels"),
        (
            [0, 1, 2],
            tuples(&[0, 3, 0], 0.0),
            "tuple 0 has label 3 for a variable of 3",
        ),
        ([0, 1, 2], tuples(&[0, 0, 0], f64::NAN), "not a valid cost"),
    ];
    for (scope, factor, cause) in faults {
        let error = builder.add_factor(&scope, factor).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
    assert!(builder.add_term(0, 1, Term::Shared(shared)).is_err());
    assert_eq!(builder.build().unwrap().summary().factors, 0);
}
