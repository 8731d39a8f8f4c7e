//! CNF and weighted CNF.

use crate::support::*;

#[test]
fn both_forms_charge_the_clauses_that_fail() {
    for text in [WCNF, WCNF_2022] {
        let loaded = load("m.wcnf", text).unwrap();
        assert_eq!(
            energies(&loaded.model),
            [INF, 2.0, 0.0, 2.0, 4.0, 6.0, 0.0, 2.0]
        );
        assert_eq!(
            [loaded.names.variable(0), loaded.names.label(0, 1)],
            ["x1", "true"]
        );
    }
}

#[test]
fn odd_clauses() {
    for (text, expected) in [
        ("p cnf 2 2\n1\n-2 0 2 0\n%\n0\n", &[1.0, 1.0, 1.0, 0.0][..]),
        ("p wcnf 1 2\n99 1 0\n3 0\n", &[102.0, 3.0]),
        ("p wcnf 2 1 5\n6 -1 0\n", &[0.0, 0.0, INF, INF]),
        ("5 1 -1 0\n2 1 1 0\n0 -1 0\n", &[2.0, 0.0]),
        ("1 1 0\nh 0\n", &[INF, INF]),
    ] {
        assert_eq!(
            energies(&load("m.wcnf", text).unwrap().model),
            expected,
            "{text}"
        );
    }
}

#[test]
fn clauses_on_the_same_variables_are_one_factor() {
    let model = load(
        "m.wcnf",
        "1 1 2 0\n2 2 1 0\n4 -2 1 0\n8 1 2 3 0\n16 -3 2 1 0",
    )
    .unwrap()
    .model;
    assert_eq!(energies(&model), [11.0, 19.0, 4.0, 4.0, 0.0, 0.0, 0.0, 0.0]);
    assert_eq!((model.summary().edges, model.summary().factors), (1, 1));
}

#[test]
fn a_long_clause_stays_small() {
    let literals: String = (1..=500).map(|variable| format!("-{variable} ")).collect();
    let model = load("m.wcnf", format!("7 {literals}0")).unwrap().model;
    assert_eq!(
        [0, 1].map(|label| model.energy(&[label; 500]).unwrap()),
        [0.0, 7.0]
    );
    assert!(model.summary().cost_bytes < 20_000);
}

#[test]
fn differences_from_toulbar2_are_noted() {
    assert!(load("m.wcnf", WCNF).unwrap().notes.is_empty());
    assert!(load("m.wcnf", "p wcnf 1 2 5\n3 1 0\n3 1 0").unwrap().notes[0].contains("5 or more"));
    assert!(load("m.wcnf", "9007199254740993 1 0").unwrap().notes[0].contains("rounded"));
}

#[test]
fn faults_are_named() {
    for (text, phrases) in [
        (
            "p wcnf 2 2 9\n1 1 0\n",
            &["claims 2 clauses and 1 follow"][..],
        ),
        ("p wcnf 2 1 9\n1 3 0\n", &["line 2", "no variable 3"]),
        ("1 1 0\n1 1 2", &["line 2", "truncated"]),
        ("-1 2 0", &["weight", "`-1`"]),
        ("1.5 2 0", &["weight", "`1.5`"]),
        ("p qcnf 1 1", &["`qcnf`"]),
        ("c only a comment", &["no clause"]),
        ("p wcnf 2000000000 0", &["2000000000 variables"]),
        (
            "h 18446744073709551615 0",
            &["18446744073709551615 variables"],
        ),
    ] {
        assert_refused(load("m.wcnf", text), phrases);
    }
}
