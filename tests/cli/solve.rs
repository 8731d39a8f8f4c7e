//! `solve` and `info`, and what they print.

use serde_json::{Value, json};

use crate::support::Folder;

#[test]
fn json_labels_and_trace_agree() {
    let folder = Folder::with_chain();
    let result = folder.json("solve chain.LG --labels labels.txt --trace trace.csv --profile");
    assert_eq!(
        (&result["status"], &result["energy"]),
        (&json!("optimal"), &json!(1.5))
    );
    assert!(result["load_seconds"].is_f64() && result["solve_seconds"].is_f64());
    assert!(result["profile"].is_array());
    assert_eq!(folder.numbers("labels.txt"), [0, 1, 1]);

    let trace = folder.text("trace.csv");
    assert!(trace.starts_with("seconds,lower_bound,lp_upper_bound,energy,active_share,"));
    let last: Vec<&str> = trace.lines().last().unwrap().split(',').collect();
    assert!((last[1].parse::<f64>().unwrap() - 1.5).abs() < 1e-5);
    assert_eq!(last[3], "1.5");
}

#[test]
fn the_summary_is_in_words_and_quiet_is_silent() {
    let folder = Folder::with_chain();
    let output = folder.exits(0, "solve chain.LG");
    let [summary, log] =
        [output.stdout, output.stderr].map(|text| String::from_utf8(text).unwrap());
    assert!(
        summary.contains("proven the best") && summary.contains("energy 1.5."),
        "{summary}"
    );
    assert!(
        log.contains("read as logs") && log.contains("lower bound") && !log.contains('\x1b'),
        "{log}"
    );
    let quiet = folder.exits(0, "solve chain.LG --quiet");
    assert_eq!((quiet.stdout, quiet.stderr), (vec![], vec![]));
}

#[test]
fn an_infeasible_model_gives_valid_json() {
    let folder = Folder::new();
    folder.write("never.uai", "MARKOV 2 2 2 2 1 0 2 0 1 2 1 0 4 0 0 1 1");
    let result = folder.json("solve never.uai");
    assert_eq!(result["status"], "infeasible");
    assert_eq!(
        [&result["lower_bound"], &result["energy"]],
        [&Value::Null; 2]
    );
}

#[test]
fn a_start_is_used_and_checked() {
    let folder = Folder::with_chain();
    folder.write("best.txt", "0 1\r\n1");
    assert_eq!(
        folder.json("solve chain.LG --start best.txt --iteration-limit 0")["energy"],
        1.5
    );
    folder.write("short.txt", "0 1");
    folder.refuses(
        "solve chain.LG -q --start short.txt",
        &["2 labels", "3 variables"],
    );
    folder.write("words.txt", "0 one 1");
    folder.refuses("solve chain.LG -q --start words.txt", &["words.txt", "one"]);
}

#[test]
fn bad_usage_exits_with_2() {
    let folder = Folder::with_chain();
    for flags in [
        "--gap -1",
        "--gap nan",
        "--gamma 0",
        "--time-limit inf",
        "--method x",
        "--picture a.bmp",
    ] {
        let message = folder.exits(2, &format!("solve chain.LG {flags}")).stderr;
        assert!(
            String::from_utf8(message)
                .unwrap()
                .contains(flags.split(' ').next().unwrap())
        );
    }
}

#[test]
fn only_a_grid_has_a_picture() {
    let folder = Folder::with_chain();
    folder.refuses("solve chain.LG --picture chain.png", &["grid", "chain.LG"]);
    folder.run("generate stereo grid.LG --width 12 --height 7 --labels 4");
    folder.run("solve grid.LG --picture grid.png --labels labels.txt --iteration-limit 5");
    let (picture, labels) = (folder.picture("grid.png"), folder.numbers("labels.txt"));
    assert_eq!(picture.size(), [12, 7]);
    let green = |pixel: usize| picture.pixel(pixel % 12, pixel / 12).unwrap()[1];
    assert!(
        (1..labels.len()).all(|p| green(p).cmp(&green(p - 1)) == labels[p].cmp(&labels[p - 1]))
    );
}

#[test]
fn a_frustrated_cycle_is_drawn_as_fractional() {
    // A 3 x 2 grid. One edge of the left square repels, and the right column is pinned to label 1.
    let (attract, repel, free) = ("4 0 -1 -1 0", "4 -1 0 0 -1", "4 0 0 0 0");
    let scopes = "2 0 1 2 3 4 2 0 3 2 1 4 2 1 2 2 4 5 2 2 5 1 2";
    let tables = [
        repel, attract, attract, attract, free, free, attract, "2 -1 0",
    ]
    .join(" ");
    let folder = Folder::new();
    folder.write(
        "grid.LG",
        format!("MARKOV 6 2 2 2 2 2 2 8 {scopes} {tables}"),
    );
    assert_eq!(
        folder.json("solve grid.LG --fractional lp.png")["status"],
        "lp-optimal"
    );
    let picture = folder.picture("lp.png");
    for (x, y) in (0..3).flat_map(|x| [(x, 0), (x, 1)]) {
        let [red, green, ..] = picture.pixel(x, y).unwrap();
        assert_eq!(green < red / 8, x < 2, "({x}, {y})");
        assert_eq!(green == u16::MAX, x == 2, "({x}, {y})");
    }
}

#[test]
fn info_describes_a_model() {
    let folder = Folder::with_chain();
    let info = folder.json("info chain.LG");
    assert_eq!(
        [&info["variables"], &info["edges"], &info["max_labels"]],
        [3, 2, 2]
    );
    assert!(folder.run("info chain.LG").contains("variables    3"));
}

#[test]
fn every_command_has_examples_and_completions() {
    let folder = Folder::new();
    let script = folder.run("completions bash");
    for command in [
        "solve",
        "montage",
        "info",
        "plot",
        "generate",
        "demo",
        "completions",
    ] {
        assert!(
            folder
                .run(&format!("{command} --help"))
                .contains("Examples:")
        );
        assert!(script.contains(command));
    }
}

#[test]
fn a_run_that_leaves_a_gap_points_to_the_search() {
    let folder = Folder::with_chain();
    let differ = "4 -1 0 0 -1";
    let triangle = format!("MARKOV 3 2 2 2 3 2 0 1 2 1 2 2 0 2 {differ} {differ} {differ}");
    folder.write("triangle.LG", &triangle);
    let is_pointed = |arguments: &str| {
        String::from_utf8_lossy(&folder.exits(0, arguments).stdout).contains("pass --exact")
    };
    assert!(is_pointed("solve triangle.LG"));
    assert!(!is_pointed("solve triangle.LG --exact") && !is_pointed("solve chain.LG"));
}
