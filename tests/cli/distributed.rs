//! `mpirun -n N inface`, with Open MPI on this machine alone.

use std::process::{Command, Output};

use serde_json::Value;

use crate::support::Folder;

const LAUNCH: &str = "--allow-run-as-root --oversubscribe --bind-to none --timeout 120 \
    --mca btl self,vader --mca oob_tcp_if_include lo --mca mpi_yield_when_idle 1";

fn mpirun(folder: &Folder, ranks: usize, arguments: &str) -> Output {
    let mut command = Command::new("mpirun");
    command
        .current_dir(folder.path("."))
        .args(LAUNCH.split(' '));
    command.args(["-n", &ranks.to_string(), env!("CARGO_BIN_EXE_inface")]);
    command
        .args(arguments.split(' '))
        .output()
        .expect("Open MPI's mpirun")
}

fn json(folder: &Folder, ranks: usize, arguments: &str) -> Value {
    let output = mpirun(folder, ranks, &format!("{arguments} --json"));
    assert!(
        output.status.success(),
        "{}",
        String::from_utf8_lossy(&output.stderr)
    );
    serde_json::from_slice(&output.stdout).unwrap()
}

fn assert_same_bound(first: &Value, second: &Value) {
    let [a, b] = [first, second].map(|result| result["lower_bound"].as_f64().unwrap());
    assert!((a - b).abs() <= 1e-6 * a.abs(), "{first} against {second}");
}

#[test]
fn ranks_solve_a_montage_and_write_one_file_of_each_kind() {
    let folder = Folder::new();
    folder.run("generate scene . --width 64");
    folder.run("montage photo-0.png photo-1.png photo-2.png photo-3.png --save-model m.mrf");
    let alone = folder.json("solve m.mrf");
    for ranks in [2, 3] {
        let outputs = "-o a.png --seams b.png --labels labels --certificate proof --trace trace";
        let together = json(&folder, ranks, &format!("solve m.mrf {outputs}"));
        assert!(["optimal", "lp-optimal"].contains(&together["status"].as_str().unwrap()));
        assert_same_bound(&together, &alone);
        let proven = folder.json("verify m.mrf proof");
        assert_same_bound(&proven, &alone);
        assert_eq!(proven["energy"], together["energy"]);
        assert!(
            folder.text("trace").lines().count()
                > together["iterations"].as_u64().unwrap() as usize
        );

        let redraw = "--start labels --iteration-limit 1 -o c.png --seams d.png";
        assert_eq!(
            folder.json(&format!("solve m.mrf {redraw}"))["energy"],
            together["energy"]
        );
        assert!(folder.picture("a.png") == folder.picture("c.png"));
        assert!(folder.picture("b.png") == folder.picture("d.png"));
        let blend = "solve m.mrf --start labels --iteration-limit 0 --blend -o";
        json(&folder, ranks, &format!("{blend} together.tif"));
        folder.run(&format!("{blend} alone.tif"));
        assert!(folder.bytes("together.tif") == folder.bytes("alone.tif"));
    }
}

#[test]
fn ranks_take_photographs_to_a_blended_picture() {
    let folder = Folder::new();
    folder.run("generate scene . --width 64");
    let montage = "montage photo-0.png photo-1.png photo-2.png photo-3.png --blend";
    let together = json(
        &folder,
        2,
        &format!("{montage} --gap 0.01 -o a.tif --labels labels"),
    );
    assert_eq!(together["status"], "optimal");
    let redraw = format!("{montage} --start labels --iteration-limit 0 -o");
    assert_eq!(
        folder.json(&format!("{redraw} b.tif"))["energy"],
        together["energy"]
    );
    assert_eq!(
        json(&folder, 3, &format!("{redraw} c.tif"))["energy"],
        together["energy"]
    );
    assert!(
        ["b.tif", "c.tif"]
            .iter()
            .all(|name| folder.bytes(name) == folder.bytes("a.tif"))
    );
}

#[test]
fn a_protein_resumes_on_another_number_of_ranks() {
    let folder = Folder::new();
    folder.run("generate protein m.mrf --variables 40");
    let stopped = json(
        &folder,
        3,
        "solve m.mrf --iteration-limit 3 --checkpoint state",
    );
    assert_eq!(stopped["status"], "iteration-limit");
    // Turning messages into multipliers can only raise the bound.
    let saved = folder.json("verify m.mrf state")["lower_bound"]
        .as_f64()
        .unwrap();
    assert!(
        saved >= stopped["lower_bound"].as_f64().unwrap() - 1e-9,
        "{saved} after {stopped}"
    );
    assert_same_bound(
        &json(&folder, 2, "solve m.mrf --resume state"),
        &folder.json("solve m.mrf"),
    );
}

#[test]
fn an_error_is_reported_once() {
    let folder = Folder::with_chain();
    folder.run("convert chain.LG m.mrf");
    for (arguments, clue) in [
        ("solve chain.LG", "inface convert"),
        (
            "solve m.mrf --labels nowhere/labels",
            "its folder does not exist",
        ),
        ("montage missing.png", "missing.png"),
        ("info m.mrf", "only `solve`"),
    ] {
        let output = mpirun(&folder, 2, arguments);
        let errors = String::from_utf8_lossy(&output.stderr);
        assert_eq!(
            (output.status.code(), errors.matches(clue).count()),
            (Some(1), 1),
            "{errors}"
        );
    }
}
