//! `--certificate`, `verify`, `--checkpoint` and `--resume`.

use std::process::Stdio;

use serde_json::{Value, json};

use crate::support::Folder;

fn bound(result: &Value) -> f64 {
    result["lower_bound"].as_f64().unwrap()
}

#[test]
fn verify_recomputes_both_values_and_refuses_another_model() {
    let folder = Folder::with_chain();
    folder.run("solve chain.LG --certificate proof");
    folder.run("convert chain.LG chain.h5");
    let proven = folder.json("verify chain.h5 proof");
    assert!((1.5 - 1e-9..=1.5).contains(&bound(&proven)) && proven["energy"] == json!(1.5));
    assert!(folder.run("verify chain.LG proof").starts_with("Verified"));
    folder.refuses(
        "verify chain.LG proof --values energies",
        &["proof", "another model"],
    );
    folder.refuses(
        "solve chain.LG --values energies --resume proof",
        &["another model"],
    );
    folder.refuses("verify chain.LG chain.h5", &["neither a certificate"]);
    folder.refuses(
        "solve chain.LG --resume proof --labels proof",
        &["also an input"],
    );
}

#[test]
fn a_montage_has_a_certificate_for_its_saved_model() {
    let folder = Folder::new();
    folder.run("generate scene . --width 96");
    let photographs = "photo-0.png photo-1.png photo-2.png photo-3.png";
    let solved = folder.json(&format!(
        "montage {photographs} --save-model m.mrf --certificate c"
    ));
    let proven = folder.json("verify m.mrf c");
    assert!((bound(&proven) - bound(&solved)).abs() <= 1e-9 * bound(&solved));
    assert_eq!(proven["energy"], solved["energy"]);
}

#[test]
fn a_compact_certificate_suits_the_model_with_tables_too() {
    let folder = Folder::new();
    folder.run("generate scene . --width 96");
    let montage = "montage photo-0.png photo-1.png photo-2.png photo-3.png --gap 0.01";
    for wrap in ["", " --wrap"] {
        folder.run(&format!(
            "{montage}{wrap} --save-model m.mrf --certificate c --checkpoint s"
        ));
        assert_eq!(
            [folder.bytes("c")[8], folder.bytes("s")[8]],
            [4; 2],
            "the version"
        );
        folder.run("convert m.mrf m.h5");
        let proven = folder.json("verify m.mrf c");
        assert_eq!(folder.json("verify m.h5 c"), proven);
        let resumed = folder.json("solve m.h5 --resume c --iteration-limit 1");
        assert!(
            bound(&resumed) > bound(&proven) - 1.0,
            "{resumed} after {proven}"
        );
    }
    folder.run(&format!("{montage} --cost edges --save-model other.h5"));
    folder.refuses("verify other.h5 c", &["another model"]);
}

#[test]
fn a_killed_run_goes_on_from_its_checkpoint() {
    let folder = Folder::new();
    folder.run("generate potts m.mrf --width 60 --height 60");
    let mut command = folder.command("solve m.mrf --method fw --gap 0 --checkpoint state");
    let mut running = command
        .stderr(Stdio::null())
        .stdout(Stdio::null())
        .spawn()
        .unwrap();
    while !folder.path("state").exists() {
        std::thread::yield_now();
    }
    running.kill().unwrap();
    running.wait().unwrap();

    let mut saved = bound(&folder.json("verify m.mrf state"));
    for method in ["auto", "fw-conv", "trws"] {
        let flags = "--resume state --checkpoint state --iteration-limit 1";
        let resumed = bound(&folder.json(&format!("solve m.mrf --method {method} {flags}")));
        assert!(
            resumed >= saved - 1e-9 * saved.abs(),
            "{method}: {resumed} after {saved}"
        );
        saved = bound(&folder.json("verify m.mrf state"));
        assert!(saved >= resumed - 1e-9 * saved.abs(), "{method}");
    }
}
