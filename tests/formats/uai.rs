//! UAI models and evidence.

use inface::formats::{self, FormatError, LoadOptions, Loaded, Values};

use crate::support::*;

const SUMS: [f64; 6] = [1.5, 3.5, 5.5, 3.5, 5.5, 7.75];

fn load_as(name: &str, text: &str, values: Values) -> Result<Loaded, FormatError> {
    let mut options = LoadOptions::default();
    options.values = Some(values);
    formats::load(Scratch::new().file(name, text), &options)
}

#[test]
fn the_name_gives_the_convention_unless_one_is_asked_for() {
    let products = [0.5, 1.5, 2.5, 3.0, 6.0, 9.375_f64];
    let loaded = load("m.uai", UAI).unwrap();
    assert_close(&energies(&loaded.model), &products.map(|p| -p.ln()));
    assert_eq!(loaded.description(), "UAI, values read as probabilities");
    for name in ["m.LG", "m.UAI.LG", "m.lg.txt"] {
        assert_eq!(
            energies(&load(name, UAI).unwrap().model),
            SUMS.map(|sum| -sum)
        );
    }
    assert_eq!(
        energies(&load_as("m.LG", UAI, Values::Energies).unwrap().model),
        SUMS
    );
    assert_refused(
        load_as("m.wcsp", WCSP, Values::Logs),
        &["m.wcsp", "--values"],
    );
}

#[test]
fn each_convention_can_forbid() {
    let unary = |numbers: &str, values| {
        let text = format!("BAYES 1 3 1 1 0 3 {numbers}");
        energies(&load_as("m", &text, values).unwrap().model)
    };
    assert_close(
        &unary("0 1 1e-400", Values::Probabilities),
        &[INF, 0.0, 400.0 * 10_f64.ln()],
    );
    assert_eq!(unary("-INF -1e999 2", Values::Logs), [INF, INF, -2.0]);
    assert_eq!(unary("Inf +infinity 2", Values::Energies), [INF, INF, 2.0]);
}

#[test]
fn constants_repeated_factors_and_srmp_potts_tables_add_up() {
    let loaded = load(
        "m.LG",
        "MARKOV 2 2 2 4  0  1 1  1 1  2 0 1   1 -8  2 0 -1  2 0 -1  -1 -0.5",
    )
    .unwrap();
    assert_eq!(energies(&loaded.model), [8.0, 10.5, 8.5, 10.0]);
    assert_eq!(loaded.model.summary().terms, [("potts", 1)]);
}

#[test]
fn structure_is_found_only_where_it_is_exact() {
    let kinds = |table: &str| {
        let text = format!("MARKOV 3 4 3 4 2  2 0 1  2 2 1  12 {table} 12 {table}");
        let model = load_as("m", &text, Values::Energies).unwrap().model;
        let costs: Vec<f64> = table
            .split_whitespace()
            .map(|cost| cost.parse().unwrap())
            .collect();
        let sum = |at: usize| costs[at / 4] + costs[at % 4 * 3 + at / 4 % 3];
        assert_eq!(energies(&model), (0..48).map(sum).collect::<Vec<_>>());
        model.summary().terms
    };
    assert_eq!(kinds("7 -1 -1  -1 7 -1  -1 -1 7  -1 -1 -1"), [("potts", 2)]);
    assert_eq!(
        kinds("0 2 4  2 0 2  4 2 0  5 4 2"),
        [("truncated-linear", 2)]
    );
    assert_eq!(
        kinds("0 -0.1 -0.4  -0.1 0 -0.1  -0.4 -0.1 0  -0.7 -0.4 -0.1"),
        [("truncated-quadratic", 2)]
    );
    assert_eq!(
        kinds("0 2 4  2 0 2  4 2 0  5 4 2.0000000000000004"),
        [("shared", 2)]
    );
    assert_eq!(kinds("0 2 4  2 0 2  4 2 0  inf 4 2"), [("shared", 2)]);
}

#[test]
fn faults_name_the_file_the_line_and_the_cause() {
    for (text, phrases) in [
        (
            "MARKOV\n3\n2 2 2\n1\n3 0 1 2\n",
            &["m.uai, line 5", "the size of a table"][..],
        ),
        (
            "MARKOV\r\n1 2 1 1 0\r\n2\r\n0,5 0,5",
            &["line 4", "`0,5`", "not a comma"],
        ),
        ("MARKOV\r1 2 1 1 0\r2 1 -3", &["line 3", "`-3`", "--values"]),
        ("MARKOV 1 2 1 1 0 2 0 0", &["every probability", "--values"]),
        ("MARKOV 1 2 1 1 0 2 1 inf", &["minus infinity"]),
        ("MARKOV 1 2 1 1 0 2 1 NaN", &["`NaN`"]),
        ("MARKOV 1 2 1 1 0 2 0.125", &["truncated"]),
        ("MARKOV 1 2 1 1 0 2 1 1 1", &["follows the end"]),
        (
            "MARKOV 1 2 1 1 0 3 1 1 1",
            &["claims `3` entries", "need 2"],
        ),
        ("MARKOV 1 2 1 1 1 2 1 1", &["no variable 1"]),
        ("MARKOV 1 2 1 2 0 0 4 1 1 1 1", &["variable 0 twice"]),
        ("MARKOV 2 2 3 1 2 0 1 -1 1", &["equal label counts"]),
        ("MARKOV 1 0 0", &["no labels"]),
        ("\x1b[2J", &["`MARKOV` or `BAYES`", "`\\u{1b}[2J`"]),
        ("", &["empty"]),
    ] {
        assert_refused(load("m.uai", text), phrases);
    }
    assert_refused(open("no\x1bsuch.uai"), &["no\\u{1b}such.uai"]);
    assert_refused(load("notes", "Dear reader"), &["known format"]);
}

#[test]
fn claims_beyond_the_file_are_refused_before_allocating() {
    assert_refused(load("m.uai", "MARKOV 99999999999 2 2"), &["cannot fit"]);
    assert_refused(load("m.uai", "MARKOV 1 2 99999999999 1 0"), &["cannot fit"]);
    assert_refused(
        load("m.uai", "MARKOV 2 2000000000 2000000000 0"),
        &["label counts"],
    );
    assert_refused(
        load("m.uai", "MARKOV 2 99999 99999 1 2 0 1 9999800001 1"),
        &["cannot fit"],
    );
    assert_refused(
        load("m.wcsp", "w 2 1 1 9 999999999 1 2 0 1 0 0"),
        &["label counts"],
    );
}

#[test]
fn evidence_fixes_variables_in_both_of_its_forms() {
    let scratch = Scratch::new();
    let model = scratch.file("m.uai", UAI);
    let observe = |evidence: &str| {
        let mut options = LoadOptions::default();
        options.values = Some(Values::Energies);
        options.evidence = Some(scratch.file("m.uai.evid", evidence));
        formats::load(&model, &options).map(|loaded| energies(&loaded.model))
    };
    assert_eq!(observe("0").unwrap(), SUMS);
    assert_eq!(observe("1 0 1").unwrap(), [INF, INF, INF, 3.5, 5.5, 7.75]);
    assert_eq!(
        observe("1\n2 1 1 0 0").unwrap(),
        [INF, 3.5, INF, INF, INF, INF]
    );
    assert_refused(observe("1 1 3"), &["m.uai.evid, line 1", "no label 3"]);
    assert_refused(observe("1 2 0"), &["no variable 2"]);
    assert_refused(observe("2 0 0 0 1"), &["both 0 and 1"]);
    assert_refused(observe("2\n1 0 0\n1 0 1"), &["several samples"]);
    assert!(open(&model).unwrap().notes[0].contains("--evidence"));
}

#[test]
fn a_node_with_two_parents_and_evidence() {
    let scratch = Scratch::new();
    let text = "BAYES 3 2 2 2 3  1 1  1 2  3 2 1 0  2 .3 .7  2 .6 .4  8 .9 .1 .2 .8 .5 .5 0 1";
    let mut options = LoadOptions::default();
    options.evidence = Some(scratch.file("seen", "c the child\n1 0 0\n"));
    let model = formats::load(scratch.file("m.uai", text), &options)
        .unwrap()
        .model;
    let joint = [
        0.3 * 0.6 * 0.9,
        0.3 * 0.4 * 0.5,
        0.7 * 0.6 * 0.2,
        0.0,
        0.0,
        0.0,
        0.0,
        0.0_f64,
    ];
    assert_close(&energies(&model), &joint.map(|p| -p.ln()));
    assert_eq!(model.summary().max_arity, 3);
}

#[test]
fn the_comments_and_sparse_tables_of_2016() {
    let mut expected = [0.5; 8];
    expected[1] = 4.0;
    for text in [
        SPARSE.into(),
        SPARSE
            .replace("MARKOV", "BAYES")
            .replace('\n', "\n  comment 1\n"),
    ] {
        assert_eq!(
            energies(&load_as("m", &text, Values::Energies).unwrap().model),
            expected
        );
    }
    assert_refused(
        load("m.suai", "SPARSEMARKOV 1 2 1 1 0  1 2 0 1 0 2"),
        &["listed twice"],
    );
    assert_refused(
        load("m.suai", "SPARSEMARKOV 1 2 1 1 0  0 1 0 0"),
        &["every probability"],
    );
    assert_refused(
        load("m.suai", "SPARSEMARKOV 1 2 1 1 0  1 99999999999"),
        &["cannot fit"],
    );
    assert_refused(load("m.uai", "MARKOV 1 2 1 1 0 2 1 c 1"), &["found `c`"]);
}

#[test]
fn a_huge_number_stands_for_infinity() {
    for (name, text) in [
        ("m.LG", "MARKOV 1 2 1 1 0 2 -1 -1e300"),
        ("m.LG", "MARKOV 1 2 1 1 0 2 -1 -1.7976931348623157e308"),
        ("m.LG", "MARKOV 3 1 1 2 1 3 0 1 2 2 -1 -1e101"),
        ("m.LG", "SPARSEMARKOV 1 2 1 1 0 -1e300 1 0 -1"),
        ("m.cfn", "{{t <9} {2} {{[0] [1 1e300]}}}"),
        ("m.cfn", "{{t >-9} {1 2} {{[0 1] [-1 -1e300]}}}"),
    ] {
        let loaded = load(name, text).unwrap();
        assert_eq!(energies(&loaded.model), [1.0, INF], "{text}");
        assert!(loaded.notes.last().unwrap().contains("taken as forbidden"));
    }
    let potts = load_as("m", "MARKOV 2 2 2 1 2 0 1 -1 1e300", Values::Energies).unwrap();
    assert_eq!(energies(&potts.model), [0.0, INF, INF, 0.0]);
    assert_refused(
        load("m.LG", "MARKOV 1 1 1 1 0 1 1e300"),
        &["not a valid cost"],
    );
}

#[test]
fn evidence_beside_a_model_is_pointed_out() {
    for (model, evidence, belongs) in [
        ("m.uai.gz", "m.uai.evid", true),
        ("m.uai.gz", "m.uai.gz.evid", true),
        ("m.uai.XZ", "m.uai.evid.xz", true),
        ("m.1.uai.txt", "m.1.evid", true),
        ("M.UAI", "M.UAI.EVID", true),
        ("m.1.uai", "m.evid", false),
    ] {
        let scratch = Scratch::new();
        scratch.file(evidence, "0");
        let notes = open(scratch.file(model, UAI))
            .unwrap()
            .notes
            .concat()
            .to_lowercase();
        assert_eq!(notes.contains(&evidence.to_lowercase()), belongs, "{model}");
    }
}
