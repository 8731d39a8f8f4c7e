//! OpenGM models, from files that the HDF5 library wrote and from faulty ones.

use hdf5_pure::FileBuilder;
use inface::formats::{self, SaveOptions};

use crate::support::*;

/// The energies of the model in data/make_hdf5.py.
fn expected() -> Vec<f64> {
    let energy = |[a, b, c, d]: [f64; 4]| {
        let explicit = 0.5 + a + 10.0 * a + b + 100.0;
        let potts = if b == c { 1.0 + 9.0 } else { 7.0 + 4.0 } + if a == b { 16.0 } else { 32.0 };
        let truncated = 5.0 * (b - c).powi(2).min(2.0) - 2.0 * (b - d).abs().min(1.5);
        let sparse = if (a, c) == (0.0, 2.0) { 8.0 } else { 3.0 };
        explicit
            + potts
            + truncated
            + sparse
            + 0.25 * (a - d).abs()
            + 3.0 * (d - c).powi(2)
            + 1064.0
    };
    (0..72)
        .map(|at| energy([at / 36, at / 12 % 3, at / 4 % 3, at % 4].map(f64::from)))
        .collect()
}

#[test]
fn every_function_type_in_every_storage() {
    for name in [
        "every-type.h5",
        "every-type.h5:gm",
        "repacked.h5:chunked",
        "repacked.h5:/big-endian",
        "repacked.h5:floats",
    ] {
        assert_eq!(
            energies(&open(fixture(name)).unwrap().model),
            expected(),
            "{name}"
        );
    }
}

#[test]
fn an_unusual_number_type_is_refused_with_a_remedy() {
    assert_refused(
        open(fixture("repacked.h5:half-floats")),
        &["values", "32 or 64 bits"],
    );
}

#[test]
fn groups_are_found_or_listed() {
    assert_refused(
        open(fixture("repacked.h5")),
        &["several models", "`chunked`", "FILE:GROUP"],
    );
    assert_refused(
        open(fixture("every-type.h5:other")),
        &["no model `other`", "`gm`"],
    );
    let (scratch, model) = (Scratch::new(), load("m.uai", UAI).unwrap().model);
    formats::save(&model, scratch.path("m.h5:mine"), &SaveOptions::default()).unwrap();
    let second = formats::save(&model, scratch.path("m.h5:other"), &SaveOptions::default());
    assert_refused(second, &["existing file"]);
    for name in ["m.h5", "m.h5:mine"] {
        assert_eq!(
            energies(&open(scratch.path(name)).unwrap().model),
            energies(&model)
        );
    }
}

/// A file with three binary variables, one factor and one function.
fn file(version: u64, id: u64, indices: &[u64], values: &[f64], factor: &[u64]) -> Vec<u8> {
    let mut file = FileBuilder::new();
    let mut group = file.create_group("gm");
    group
        .create_dataset("header")
        .with_u64_data(&[version, 0, 3, 1, 1, id, 1]);
    group
        .create_dataset("numbers-of-states")
        .with_u64_data(&[2, 2, 2]);
    group.create_dataset("factors").with_u64_data(factor);
    let mut functions = group.create_group(&format!("function-id-{id}"));
    functions.create_dataset("indices").with_u64_data(indices);
    functions.create_dataset("values").with_f64_data(values);
    group.add_group(functions.finish());
    file.add_group(group.finish());
    file.finish().unwrap()
}

#[test]
fn faults_name_the_factor_or_the_type() {
    let (pair, two) = ([0, 0, 2, 0, 1], [0.0, 1.0]);
    for (bytes, phrases) in [
        (
            file(3, 16006, &[2, 2], &two, &pair),
            &["header", "version 3.0"][..],
        ),
        (
            file(2, 16033, &[2, 2], &two, &pair),
            &["16033 (field of experts)"],
        ),
        (
            file(2, 16006, &[2, 3], &two, &pair),
            &["factor 0", "label counts [2, 3]"],
        ),
        (
            file(2, 16006, &[2, 2], &two, &[1, 0, 2, 0, 1]),
            &["no function 1"],
        ),
        (
            file(2, 16006, &[2, 2], &two, &pair[..4]),
            &["`factors` is shorter"],
        ),
        (
            file(2, 16006, &[2, 2], &[0.0, f64::NAN], &pair),
            &["factor 0", "NaN"],
        ),
        (
            file(2, 16000, &[2, u64::MAX, 9], &two, &pair),
            &["`values` is shorter"],
        ),
        (
            file(2, 16001, &[2, 2, 2, 1, 4], &two, &pair),
            &["lists entry 4"],
        ),
        (UAI.into(), &["misnamed"]),
    ] {
        assert_refused(load("m.h5", bytes), phrases);
    }
}

#[test]
fn functions_of_three_variables() {
    let read = |id, indices: &[u64], values: &[f64]| {
        let bytes = file(2, id, indices, values, &[0, 0, 3, 0, 1, 2]);
        energies(&load("m.h5", bytes).unwrap().model)
    };
    let (shape, counting) = ([3, 2, 2, 2], [0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0]);
    assert_eq!(
        read(16000, &shape, &counting),
        [0.0, 4.0, 2.0, 6.0, 1.0, 5.0, 3.0, 7.0]
    );
    let sparse = read(16001, &[3, 2, 2, 2, 2, 1, 6], &[9.0, 1.0, f64::MAX]);
    assert_eq!(sparse, [9.0, 9.0, 9.0, INF, 1.0, 9.0, 9.0, 9.0]);
    assert_eq!(
        read(16007, &shape, &[1.0, 2.0]),
        [1.0, 2.0, 2.0, 2.0, 2.0, 2.0, 2.0, 1.0]
    );
    assert_eq!(read(16008, &shape, &[5.0]), [5.0; 8]);
    // All differ; only the first two agree; the first and the last; the last two; all agree.
    assert_eq!(
        read(16011, &shape, &counting[..5]),
        [4.0, 1.0, 2.0, 3.0, 3.0, 2.0, 1.0, 4.0]
    );
}
