//! Our own format.

use std::fs;

use inface::formats::{self, SaveOptions};
use inface::{Factor, Model, ModelBuilder, Term};

use crate::support::*;

/// The model in data/version-1.mrf. Its first table has floors, and its last a digest.
fn golden_model() -> Model {
    let mut builder = ModelBuilder::new();
    for count in [15, 14, 2, 2, 100] {
        builder
            .add_variable(&(0..count).map(f64::from).collect::<Vec<_>>())
            .unwrap();
    }
    let large: Vec<f64> = (0..210).map(|at| f64::from(1 + at * at % 17)).collect();
    builder.add_term(1, 0, Term::Dense(&large)).unwrap();
    builder
        .add_term(
            0,
            2,
            Term::Potts {
                same: -1.0,
                different: 0.5,
            },
        )
        .unwrap();
    builder
        .add_term(
            0,
            3,
            Term::TruncatedLinear {
                weight: 2.0,
                cap: 3.0,
            },
        )
        .unwrap();
    builder
        .add_term(
            1,
            2,
            Term::TruncatedQuadratic {
                weight: 0.25,
                cap: 9.0,
            },
        )
        .unwrap();
    builder
        .add_term(2, 3, Term::Dense(&[0.0, INF, 1.0, 2.0]))
        .unwrap();
    let repeating: Vec<f64> = (0..200).map(|at| f64::from(at % 5 * (at / 100))).collect();
    builder.add_term(3, 4, Term::Dense(&repeating)).unwrap();
    builder.add_constant(7.0).unwrap();
    builder.build().unwrap()
}

/// Makes the checksum fit again, as a faulty writer would.
pub fn reseal(bytes: &mut [u8]) {
    let (summed, checksum) = bytes.split_last_chunk_mut().unwrap();
    *checksum = u64::from(crc32fast::hash(summed)).to_le_bytes();
}

#[test]
fn version_1_stays_readable_and_is_what_we_write() {
    let loaded = open(fixture("version-1.mrf")).unwrap();
    assert_eq!(energies(&loaded.model), energies(&golden_model()));
    assert_eq!(loaded.model.summary(), golden_model().summary());
    assert!(saved(&golden_model(), "m.mrf") == fs::read(fixture("version-1.mrf")).unwrap());
}

/// The model in data/version-2.mrf: an edge, a dense factor, and a list of tuples.
fn golden_factors() -> Model {
    let mut builder = ModelBuilder::new();
    for count in [2, 2, 2, 8] {
        builder
            .add_variable(&(0..count).map(f64::from).collect::<Vec<_>>())
            .unwrap();
    }
    builder
        .add_term(0, 1, Term::Dense(&[0.0, 1.0, 2.0, 4.0]))
        .unwrap();
    builder
        .add_factor(
            &[2, 0, 1],
            Factor::Dense(&[1.0, 2.0, 3.0, INF, 5.0, 6.0, 7.0, 8.0]),
        )
        .unwrap();
    let tuples = Factor::Tuples {
        labels: &[1, 7, 0, 0, 2, 1],
        costs: &[0.5, INF],
        default: 3.0,
    };
    builder.add_factor(&[0, 3, 2], tuples).unwrap();
    builder.build().unwrap()
}

#[test]
fn version_2_stays_readable_and_is_what_we_write_for_factors() {
    let loaded = open(fixture("version-2.mrf")).unwrap();
    assert_eq!(energies(&loaded.model), energies(&golden_factors()));
    assert!(saved(&golden_factors(), "m.mrf") == fs::read(fixture("version-2.mrf")).unwrap());
}

#[test]
fn wrong_factors_and_unknown_sections_are_refused() {
    let golden = saved(&golden_factors(), "m.mrf");
    let word = |at: usize| u64::from_le_bytes(golden[at..at + 8].try_into().unwrap());
    let tagged = golden.len() - 16 - 6 * 32;
    let [scope_ends, scopes, table_of, tables, tuples, costs] =
        [0, 1, 2, 3, 4, 5].map(|section| word(tagged + 32 * section + 8) as usize);
    for (at, value, phrase) in [
        (tagged, u64::from_le_bytes(*b"future  "), "section `future`"),
        (golden.len() - 16, u64::MAX, "too short"),
        (scope_ends, 7, "list of factors"),
        (scopes, 9, "list of factors"),
        (scopes, 0, "repeats a variable"),
        (table_of, 1, "does not fit its table"),
        (tables + 16, u64::MAX, "outside"),
        (tables + 24, 0, "no known kind"),
        (tuples + 24, 1 | 8 << 32, "proper form"),
        (costs, f64::NAN.to_bits(), "cost is invalid"),
    ] {
        let mut bytes = golden.clone();
        bytes[at..at + 8].copy_from_slice(&value.to_le_bytes());
        reseal(&mut bytes);
        assert_refused(load("m.mrf", bytes), &[phrase]);
    }
}

#[test]
fn any_changed_byte_or_lost_tail_is_an_error() {
    let bytes = saved(&load("m.uai", UAI).unwrap().model, "m.mrf");
    for at in 0..bytes.len() {
        let mut changed = bytes.clone();
        changed[at] ^= 1 << (at % 8);
        assert_refused(load("m.mrf", changed), &["m.mrf"]);
        assert_refused(load("m.mrf", &bytes[..at]), &["m.mrf"]);
    }
}

#[test]
fn a_newer_version_is_refused_by_name() {
    let mut bytes = saved(&golden_model(), "m.mrf");
    bytes[8] = 3;
    assert_refused(load("m.mrf", bytes), &["version 3", "newer inface"]);
}

#[test]
fn a_right_checksum_does_not_excuse_wrong_content() {
    let golden = saved(&golden_model(), "m.mrf");
    let word = |at: usize| u64::from_le_bytes(golden[at..at + 8].try_into().unwrap());
    let directory = golden.len() - 208;
    let [label_start, unary, ends, of_edge, pool] =
        [0, 1, 2, 3, 4].map(|section| word(directory + 24 * section) as usize);
    let (floors, parameters) = (pool + 8 * 210, pool + 8 * (210 + 29));
    for (at, value, phrase) in [
        (label_start + 8, 0, "label counts"),
        (unary, f64::NAN.to_bits(), "cost is invalid"),
        (ends, 9 << 32, "list of edges"),
        (ends, word(ends + 16), "list of edges"),
        (of_edge, 7, "no known kind"),
        (of_edge, 1 << 40, "outside"),
        (of_edge, 1, "outside"),
        (of_edge + 32, word(of_edge + 32) | 8, "marked symmetric"),
        (pool, (-INF).to_bits(), "cost is invalid"),
        (parameters + 8 * (6 + 4 + 200), 3, "digest"),
        (floors, 99_f64.to_bits(), "floors"),
        (parameters + 24, (-1_f64).to_bits(), "weight or cap"),
        (directory + 8, u64::MAX, "does not fit"),
        (directory + 16, 1 << 50, "does not expand"),
        (directory + 168, 4, "grid"),
    ] {
        let mut bytes = golden.clone();
        bytes[at..at + 8].copy_from_slice(&value.to_le_bytes());
        reseal(&mut bytes);
        assert_refused(load("m.mrf", bytes), &["damaged", phrase]);
    }
}

#[test]
fn the_attachment_comes_back_and_no_other_format_drops_it() {
    let (scratch, mut options) = (Scratch::new(), SaveOptions::default());
    options.attachment = b"odd";
    formats::save(&golden_model(), scratch.path("m.mrf"), &options).unwrap();
    assert_eq!(open(scratch.path("m.mrf")).unwrap().attachment(), b"odd");
    assert_refused(
        formats::save(&golden_model(), scratch.path("m.h5"), &options),
        &["attachment"],
    );
}

#[test]
#[cfg(unix)]
fn a_mapped_model_outlives_its_file_and_evidence_leaves_the_file_alone() {
    let scratch = Scratch::new();
    let path = scratch.file("m.mrf", saved(&golden_model(), "m.mrf"));
    let mut options = formats::LoadOptions::default();
    options.evidence = Some(scratch.file("evidence", "1 0 3"));
    assert_eq!(
        formats::load(&path, &options)
            .unwrap()
            .model
            .energy(&[0; 5]),
        Ok(INF)
    );
    let model = open(&path).unwrap().model.clone();
    formats::save(
        &ModelBuilder::new().build().unwrap(),
        &path,
        &SaveOptions::default(),
    )
    .unwrap();
    assert_eq!(energies(&model), energies(&golden_model()));
}
