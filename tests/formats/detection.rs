//! Files whose name does not tell their format, and formats that are not read.

use crate::support::*;

#[test]
fn the_content_tells_every_format() {
    for (name, text) in TEXTS {
        assert_eq!(
            load("unnamed", text).unwrap().format,
            load(name, text).unwrap().format
        );
    }
    assert_eq!(load("m.lp", UAI).unwrap().format.name(), "UAI");
}

#[test]
fn other_formats_are_refused_by_name() {
    for (name, text, format) in [
        ("m.opb", "+1 x1 >= 1;", "OPB"),
        ("m.PRE.gz", "1 1 0 0 1 0 0", "LINKAGE"),
        ("m.fg", "1\n\n1\n0\n2\n2\n0 1\n1 2\n", "libDAI"),
        ("m.uai.evid", "1 0 0", "evidence"),
        (
            "unnamed",
            "* #variable= 1 #constraint= 1\nmin: 1 x1;",
            "OPB",
        ),
        ("unnamed", "\n<?xml version=\"1.0\"?>", "XCSP"),
        ("unnamed", "Minimize\n obj: x\nEnd", "CPLEX LP"),
        ("unnamed", "network unknown {\n}", "BIF"),
        ("unnamed", "c a comment\np qubo 0 4 4 6", "QUBO"),
        (
            "unnamed",
            "gm 0 1\np 1 1 1 0\na 0 0 0 1",
            "multi-graph matching",
        ),
    ] {
        assert_refused(load(name, text), &[format, "is not read"]);
    }
}
