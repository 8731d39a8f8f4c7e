//! Bad input is an error that names its cause, and changes nothing.

use inface::{ModelBuilder, ModelError, Term};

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
            builder.add_term(0, 1, Term::Potts { same: 0.0, different: bad }),
        ];
        assert!(
            results.iter().all(|result| matches!(result, Err(ModelError::InvalidCost { .. }))),
            "{results:?}"
        );
        assert!(builder.add_term(0, 1, Term::TruncatedLinear { weight: bad, cap: 1.0 }).is_err());
    }
    for cap in [-1.0, f64::NAN] {
        let result = builder.add_term(0, 1, Term::TruncatedQuadratic { weight: 1.0, cap });
        assert!(matches!(result, Err(ModelError::InvalidTruncation { .. })));
    }
    let model = builder.build().unwrap();
    assert_eq!((model.energy(&[0, 2]), model.summary().edges), (Ok(31.0), 0));
}

#[test]
fn wrong_indices_and_shapes_are_refused() {
    let mut builder = two_variables();
    let potts = Term::Potts { same: 0.0, different: 1.0 };
    assert_eq!(builder.add_variable(&[]), Err(ModelError::NoLabels { variable: 2 }));
    assert_eq!(
        builder.add_term(0, 2, potts),
        Err(ModelError::VariableOutOfRange { variable: 2, count: 2 })
    );
    assert_eq!(builder.add_term(1, 1, potts), Err(ModelError::SelfLoop { variable: 1 }));
    assert_eq!(builder.add_unary(1, &[0.0]), Err(ModelError::TableSize { expected: 3, found: 1 }));
    assert_eq!(
        builder.add_term(0, 1, Term::Dense(&[0.0; 4])),
        Err(ModelError::TableSize { expected: 6, found: 4 })
    );
    assert!(
        builder.share_table(0, 3, &[]).is_err()
            && builder.share_table(usize::MAX, 2, &[0.0]).is_err()
    );
    let shared = Term::Shared(builder.share_table(2, 3, &[0.0; 6]).unwrap());
    assert_eq!(
        builder.add_term(1, 0, shared),
        Err(ModelError::TableShape { expected: [3, 2], found: [2, 3] })
    );
    assert_eq!(two_variables().add_term(0, 1, shared), Err(ModelError::UnknownTable));

    let model = builder.build().unwrap();
    assert_eq!(model.energy(&[0]), Err(ModelError::LabellingLength { expected: 2, found: 1 }));
    assert_eq!(
        model.energy(&[2, 0]),
        Err(ModelError::LabelOutOfRange { variable: 0, label: 2, count: 2 })
    );
    assert_eq!((model.label_count(1), model.label_count(2)), (Some(3), None));
}

#[test]
fn a_grid_is_found_in_an_edge_list() {
    let grid = |edges: &[(usize, usize)]| {
        let mut builder = ModelBuilder::new();
        (0..6).for_each(|_| _ = builder.add_variable(&[0.0, 1.0]));
        for &(u, v) in edges {
            builder.add_term(u, v, Term::Potts { same: 0.0, different: 1.0 }).unwrap();
        }
        builder.build().unwrap().summary().grid
    };
    assert_eq!(grid(&[(5, 4), (0, 3), (1, 2), (4, 1), (0, 1), (2, 5), (3, 4)]), Some([3, 2]));
    assert_eq!(grid(&[(5, 4), (0, 3), (1, 2), (4, 1), (0, 1), (2, 5), (3, 2)]), None);
    assert_eq!(grid(&[(5, 4), (0, 3), (1, 2), (4, 1), (0, 1), (2, 5), (1, 0)]), None);
}
