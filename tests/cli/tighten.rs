//! `--tighten` and `--exact`.

use crate::support::Folder;

/// Three variables that all want to differ: the LP gives 0, and the best labelling costs 1.
const TRIANGLE: &str = "MARKOV 3 2 2 2 3 2 0 1 2 1 2 2 0 2 4 -1 0 0 -1 4 -1 0 0 -1 4 -1 0 0 -1";

#[test]
fn an_odd_cycle_closes_the_gap() {
    let folder = Folder::new();
    folder.write("triangle.LG", TRIANGLE);
    assert_eq!(folder.json("solve triangle.LG")["status"], "lp-optimal");
    for faces in ["", " --matching-faces whole", " --matching-faces odd-sets"] {
        let result = folder.json(&format!("solve triangle.LG --tighten planar{faces}"));
        assert_eq!(result["status"], "optimal");
        assert!(
            (1.0 - 2e-6..=1.0).contains(&result["lower_bound"].as_f64().unwrap()),
            "{result}"
        );
    }
}

#[test]
fn what_it_excludes_is_refused_before_solving() {
    let folder = Folder::with_chain();
    folder.run("solve chain.LG --checkpoint state");
    for flag in [
        "--certificate proof",
        "--checkpoint proof",
        "--resume state",
    ] {
        let clues = ["only the multipliers of the model's edges", "planar"];
        folder.refuses(&format!("solve chain.LG --tighten planar {flag}"), &clues);
        assert!(!folder.path("proof").exists());
    }
    folder.refuses(
        "solve chain.LG --tighten planar --method trws",
        &["method auto"],
    );
    folder.exits(2, "solve chain.LG --matching-faces whole");
    folder.run("generate potts m.mrf --width 4 --height 4");
    folder.refuses(
        "solve m.mrf --tighten planar -q",
        &["binary", "variable 0 has 5 labels"],
    );
}

#[test]
fn clusters_close_the_gap_with_a_certificate() {
    let folder = Folder::new();
    folder.write("triangle.LG", TRIANGLE);
    let result = folder.json("solve triangle.LG --tighten clusters --certificate proof");
    assert_eq!(result["status"], "optimal");
    assert_eq!(folder.json("verify triangle.LG proof")["lower_bound"], 1.0);
    assert_eq!(
        folder.json("solve triangle.LG --resume proof")["status"],
        "optimal"
    );
    folder.refuses(
        "solve triangle.LG --tighten clusters --matching-faces whole",
        &["planar"],
    );
}

#[test]
fn exact_closes_the_gap_and_verify_confirms_the_lp() {
    let folder = Folder::new();
    folder.write("triangle.LG", TRIANGLE);
    let result = folder.json("solve triangle.LG --exact --certificate proof");
    assert_eq!(result["status"], "optimal");
    assert_eq!([&result["energy"], &result["lower_bound"]], [1.0, 1.0]);
    let proven = folder.json("verify triangle.LG proof");
    assert!(
        proven["lower_bound"].as_f64().unwrap().abs() < 1e-6,
        "{proven}"
    );
    assert!(
        (proven["energy"].as_f64().unwrap() - 1.0).abs() < 1e-9,
        "{proven}"
    );
}
