//! toulbar2's quadratic pseudo-Boolean functions.

use crate::support::*;

#[test]
fn the_signs_in_the_header_choose_the_values_and_the_sense() {
    for (header, values, sense) in [
        ("3 3", [0.0, 1.0], 1.0),
        ("3 -3", [0.0, 1.0], -1.0),
        ("-3 3", [1.0, -1.0], 1.0),
        ("-3 -3", [1.0, -1.0], -1.0),
    ] {
        let loaded = load("m.qpbo", QPBO.replacen("3 3", header, 1)).unwrap();
        let energy = |at: usize| {
            let [x, y, z]: [f64; 3] = [at / 4, at / 2 % 2, at % 2].map(|label| values[label]);
            sense * (8.0 * x * y - 3.0 * x - 11.0 * y * z)
        };
        assert_eq!(
            energies(&loaded.model),
            (0..8).map(energy).collect::<Vec<_>>()
        );
        assert_eq!(loaded.names.label(2, 1), values[1].to_string());
        assert_eq!(loaded.notes.concat().contains("maximises"), sense < 0.0);
    }
}

#[test]
fn faults_are_named() {
    for (text, phrases) in [
        ("2 1\n0 1 5\n", &["line 2", "no variable 0", "from 1"][..]),
        ("2 1\n1 3 5\n", &["no variable 3"]),
        ("2 2\n1 2 5\n", &["truncated"]),
        ("2 1\n1 2 5\n1 1 5\n", &["line 3", "follows the end"]),
        ("2 1\n1 2 inf\n", &["not finite"]),
        ("2 1\n1 2 0,5\n", &["not a comma"]),
        ("2 99999999999\n1 2 5\n", &["cannot fit"]),
        ("-2000000000 1\n1 2 5\n", &["2000000000 variables"]),
    ] {
        assert_refused(load("m.qpbo", text), phrases);
    }
}
