//! WCSP and CFN.

use crate::support::*;

#[test]
fn wcsp_has_defaults_shared_tables_and_constants() {
    let model = load("m.wcsp", WCSP).unwrap().model;
    assert_eq!(
        energies(&model),
        [18.0, 18.0, 12.0, 15.0, 17.0, 17.0, 14.0, 17.0]
    );
    assert_eq!(model.summary().terms, [("shared", 2)]);
}

#[test]
fn wcsp_forbids_from_its_bound_and_the_later_tuple_wins() {
    let loaded = load("m.wcsp", "w 1 3 2 10  3  1 0 10 3 0 1 1 12 0 9  0 5 1 2").unwrap();
    assert_eq!(energies(&loaded.model), [11.0, INF, INF]);
    assert!(loaded.notes[0].contains("10 or more"));
}

#[test]
fn wcsp_refuses_what_is_no_table() {
    for (text, phrase) in [
        ("w 1 9 0 9 -9", "interval"),
        ("w 2 2 1 9 2 2 2 0 1 -1 >= 0 0", "keyword `>=`"),
        (
            "w 3 2 1 9 2 2 2 3 0 1 2 -1 salldiff var 1",
            "keyword `salldiff`",
        ),
        ("w 3 2 1 9 2 2 2 3 0 1 0 0 0", "variable 0 twice"),
        ("w 2 2 1 9 2 2 2 0 1 0 -1", "no shared table 1"),
        ("w 2 3 2 9 2 3 -2 0 1 0 0 2 1 0 0 -1", "label counts [2, 3]"),
        ("w 1 2 1 9 2 1 0 0 1 2 5", "no label 2"),
        ("w 1 2 1 9 2 1 0 0.5 0", "whole number"),
    ] {
        assert_refused(load("m.wcsp", text), &["m.wcsp, line 1", phrase]);
    }
}

#[test]
fn cfn_with_field_names_maximises() {
    let loaded = load("m.cfn", CFN).unwrap();
    let totals = [4.58, 3.39, 2.0, 2.6, 3.29, 2.1, 2.5, 3.1];
    assert_close(&energies(&loaded.model), &totals.map(|total: f64| -total));
    assert!(loaded.notes[0].contains("maximises"));
    let coarse = load("m.cfn", CFN.replace("100.00", "100.0")).unwrap();
    assert!(coarse.notes.last().unwrap().contains("more decimals"));
}

#[test]
fn cfn_without_field_names_shares_in_either_direction() {
    let (borrower, owner) = ("{[b c] f}", "f {[a b] [1 3 2 inf]}");
    for [first, second] in [[borrower, owner], [owner, borrower]] {
        let text = "{{t <100.0} {a [p q] b 2 c 2} { 1ST 2ND {[c] 0.5 [0 -1]} }}";
        let model = load("m.cfn", text.replace("1ST", first).replace("2ND", second))
            .unwrap()
            .model;
        assert_eq!(energies(&model), [1.0, 4.5, 4.0, INF, 2.0, 5.5, INF, INF]);
        assert_eq!(model.summary().terms, [("shared", 2)]);
    }
}

#[test]
fn cfn_as_json_with_unnamed_variables() {
    let text = r#"{"problem": {"name": "two words", "mustbe": ">-9"}, // a comment
        "variables": [["dark red", "blue"], 2],
        "functions": [{"scope": ["x0", 1], "defaultcost": "inf", "costs": ["dark red", "v1", 3]}]}"#;
    assert_eq!(
        energies(&load("m.json", text).unwrap().model),
        [INF, -3.0, INF, INF]
    );
}

#[test]
fn cfn_faults_name_the_line() {
    for (function, phrase) in [
        ("{[a b] g}", "no function named `g`"),
        ("f {[a] [1 2]} {[a b] f}", "label counts"),
        ("f {[a] [1 2]} f {[a] [1 2]} {[b] f}", "several functions"),
        ("{[a b c] 0 [0 0 1]}", "last tuple is short"),
        ("{[a b] salldiff {}}", "`salldiff`"),
        ("{[a] [1,5 2]}", "not a comma"),
        ("{[a] 0 [p 1 0 2]}", "listed twice"),
        ("{[a] 0 [v0 1]}", "no label named `v0`"),
        ("{[d] [1 2]}", "no variable named `d`"),
        ("{[a] [1 -inf]}", "not a valid cost"),
    ] {
        let text = ["{{t <9} {a [p q] b 2 c 2} {", function, "}}"].join("\n");
        assert_refused(load("m.cfn", text), &["m.cfn, line 2", phrase]);
    }
    assert_refused(
        load("m.cfn", "{functions {}}"),
        &["lacks the field `problem`"],
    );
    assert_refused(load("m.cfn", "{{t <9} {a 2 a 2} {}}"), &["used twice"]);
    assert_refused(
        load("m.cfn", "{{t <9} {a [1 2]} {{[a] 0 [1 5]}}}"),
        &["both an index"],
    );
}

#[test]
fn random_files_have_the_energies_that_toulbar2_gives() {
    let recorded = std::fs::read_to_string(fixture("toulbar2.txt"))
        .unwrap()
        .replace('\r', "");
    let mut compared = 0;
    for part in recorded.split("=== ").skip(1) {
        let (head, texts) = part.split_once("---\n").unwrap();
        let (name, scores) = head.split_once('\n').unwrap();
        for text in texts.split("---\n") {
            let model = load(name, text).unwrap().model;
            for (labels, energy) in scores.lines().map(|line| line.split_once(": ").unwrap()) {
                let labels: Vec<u32> = labels.split(' ').map(|it| it.parse().unwrap()).collect();
                let found = model.energy(&labels).unwrap();
                let expected: f64 = energy.parse().unwrap();
                assert!(
                    found == expected || (found - expected).abs() < 1e-5,
                    "{name}: {found}"
                );
                compared += 1;
            }
        }
    }
    assert!(compared >= 72);
}

#[test]
fn wcsp_function_that_reuses_a_table_registers_none() {
    let model = load(
        "m.wcsp",
        "p 2 2 4 100 2 2  -1 0 1 0  -1 1 1 -1  -1 0 10 0  1 1 10 -2",
    );
    assert_eq!(energies(&model.unwrap().model), [22.0; 4]);
    // Minus zero is neither a shared table nor a use of one.
    let model = load("m.wcsp", "p 1 2 3 100 2  -0 5 -0  -1 0 1 0  1 0 1 -1");
    assert_eq!(energies(&model.unwrap().model), [7.0; 2]);
}

#[test]
fn wcsp_shares_only_the_tuples_beyond_arity_3() {
    let head = "p 4 2 2 99 2 1 1 1  -4 0 1 2 3 1 1  0 0 0 0 20";
    let loaded = load("m.wcsp", format!("{head}  4 0 3 2 1 5 -1")).unwrap();
    assert_eq!(energies(&loaded.model), [40.0, 6.0]);
    assert_eq!(loaded.notes.len(), 1);
    let loaded = load(
        "m.wcsp",
        "p 4 2 2 99 2 1 1 1  -4 0 1 2 3 0 0  4 0 1 2 3 0 -1",
    )
    .unwrap();
    assert!(loaded.notes[1].contains("numbers this file's shared tables otherwise"));
}

#[test]
fn wcsp_name_may_look_like_a_comment() {
    for name in [
        "run#1",
        "#1",
        "#",
        "a//b",
        "//",
        "http://a/b#c",
        "c",
        "p",
        "7",
        "# a comment\n#1",
        "#old 9 9 9 9\nnew",
        "name# a comment\n",
    ] {
        for file in ["m.wcsp", "unnamed"] {
            let model = load(file, format!("{name} 1 2 1 50\n2\n1 0 9 1\n0 1\n"))
                .unwrap()
                .model;
            assert_eq!(energies(&model), [1.0, 9.0], "{name}");
        }
    }
}

#[test]
fn a_large_constraint_with_few_tuples_stays_small() {
    let each = |word: &dyn Fn(usize) -> String| (0..80).map(word).collect::<Vec<_>>().join(" ");
    let [sizes, scope, ones] = [
        each(&|_| "9".into()),
        each(&|v| v.to_string()),
        each(&|_| "1".into()),
    ];
    let text = format!("w 80 9 1 99 {sizes} 80 {scope} 7 1 {ones} 2");
    let model = load("m.wcsp", text).unwrap().model;
    for name in ["m.wcsp", "m.cfn", "m.suai"] {
        let copy = load(name, saved(&model, name)).unwrap().model;
        assert_close(
            &[0, 1].map(|label| copy.energy(&[label; 80]).unwrap()),
            &[7.0, 2.0],
        );
        assert!(copy.summary().cost_bytes < 20_000);
    }
    for name in ["m.LG", "m.h5"] {
        let scratch = Scratch::new();
        let saved = inface::formats::save(&model, scratch.path(name), &Default::default());
        assert_refused(saved, &["list of tuples"]);
    }
    assert_refused(
        load("m.uai", format!("MARKOV 80 {sizes} 1 80 {scope} 1 1")),
        &["more than a file"],
    );
    let dense = format!("{{{{t <9}} {{{sizes}}} {{{{[{scope}] [1]}}}}}}");
    assert_refused(load("m.cfn", dense), &["more than a file"]);
}

#[test]
fn cfn_fields_come_in_any_order() {
    const ORDERS: [[usize; 3]; 6] = [
        [0, 1, 2],
        [0, 2, 1],
        [1, 0, 2],
        [1, 2, 0],
        [2, 0, 1],
        [2, 1, 0],
    ];
    for (outer, inner) in ORDERS
        .into_iter()
        .flat_map(|outer| ORDERS.map(|inner| (outer, inner)))
    {
        let fields = [
            r#""scope": ["a"]"#,
            r#""defaultcost": 3"#,
            r#""costs": ["q", 1e-1]"#,
        ];
        let function = inner.map(|at| fields[at]).join(", ");
        let functions = format!(r#""functions": {{"0": {{{function}}}}}"#);
        let problem = r#""problem": {"mustbe": "\u003c9.0", "name": "a \"b\" ]"}"#;
        let sections = [problem, r#""variables": {"a": ["p", "q"]}"#, &functions];
        let text = format!("{{{}}}", outer.map(|at| sections[at]).join(", "));
        assert_eq!(energies(&load("m.cfn", text).unwrap().model), [3.0, 0.1]);
    }
}

#[test]
fn cfn_as_json_libraries_write_it() {
    let network = |function: &str| {
        let rest = r#""problem": {"mustbe": "<9"}, "variables": {"1x": 2}"#;
        load(
            "m.cfn",
            format!(r#"{{"functions": [{{{function}}}], {rest}}}"#),
        )
    };
    let loaded = network(r#""costs": [Infinity, 1], "defaultcost": null, "scope": [0]"#).unwrap();
    assert_eq!(energies(&loaded.model), [INF, 1.0]);
    assert!(loaded.notes[1].contains("sorted the keys"));
    for (function, phrase) in [
        (
            r#""params": {"a": [[1], 2]}, "scope": [0], "type": "wregular""#,
            "`wregular`",
        ),
        (
            r#""scope": [0], "type": "\u003e=", "params": [1, 2]"#,
            "`>=`",
        ),
        (r#""scope": [0], "cost": [1, 2]"#, "found `cost`"),
        (r#""scope": [0], "scope": [0]"#, "`scope` is given twice"),
        (r#""costs": [1, 2]"#, "lacks the field `scope`"),
        (
            r#""scope": [0], "costs": "f", "defaultcost": 1"#,
            "has no default",
        ),
    ] {
        assert_refused(network(function), &[phrase]);
    }
}

#[test]
fn short_lists_between_large_domains_are_not_all_written_out() {
    let mut text = format!("chain 100 2000 99 10\n{}\n", "2000 ".repeat(100));
    for v in 0..99 {
        text += &format!("2 {v} {} 1 1\n{v} 0 0\n", v + 1);
    }
    let model = load("m.wcsp", text).unwrap().model;
    let summary = model.summary();
    assert_eq!((summary.edges, summary.factors), (4, 95));
    let mut labels = [0; 100];
    labels[50] = 50;
    assert_eq!(model.energy(&labels), Ok(97.0));
}
