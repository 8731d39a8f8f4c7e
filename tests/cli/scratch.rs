//! `--scratch`, and runs that meet a limit of memory, disk or open files.

use std::process::{Command, Output};

use serde_json::Value;

use crate::photographs::placed;
use crate::support::{Folder, grey};

/// With anonymous memory capped at 40 MB.
fn capped(folder: &Folder, arguments: &str) -> Output {
    limited(folder, "ulimit -d 40000", arguments)
}

fn limited(folder: &Folder, limit: &str, arguments: &str) -> Output {
    let mut shell = Command::new("sh");
    shell
        .current_dir(folder.path("."))
        .args(["-c", &format!(r#"{limit} && exec "$0" "$@""#)]);
    shell
        .arg(env!("CARGO_BIN_EXE_inface"))
        .args(arguments.split(' '))
        .output()
        .unwrap()
}

#[test]
fn a_run_that_does_not_fit_is_refused_and_gives_the_same_result_on_disk() {
    let folder = Folder::new();
    folder.run("generate potts m.mrf --width 500 --height 400 --labels 8");
    let solve = "solve m.mrf --iteration-limit 3 --threads 2";
    let refused = capped(&folder, solve);
    let message = String::from_utf8_lossy(&refused.stderr);
    assert_eq!(refused.status.code(), Some(1), "{message}");
    assert!(
        message.contains("needs about") && message.contains("--scratch DIR"),
        "{message}"
    );

    let output = capped(&folder, &format!("{solve} --scratch . --labels a --json"));
    assert!(
        output.status.success(),
        "{}",
        String::from_utf8_lossy(&output.stderr)
    );
    let on_disk: Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!(
        on_disk["lower_bound"],
        folder.json(&format!("{solve} --labels b"))["lower_bound"]
    );
    assert_eq!(folder.bytes("a"), folder.bytes("b"));
    assert_eq!(std::fs::read_dir(folder.path(".")).unwrap().count(), 3);
    folder.refuses("solve m.mrf --scratch nowhere", &["nowhere", "--scratch"]);
}

#[test]
fn a_montage_that_does_not_fit_moves_to_disk_by_itself() {
    let folder = Folder::new();
    folder.paint("a.png", [2000, 1000], |x, y| grey((x / 8 + y / 8) as u8));
    let output = capped(
        &folder,
        "montage a.png a.png a.png a.png -o out.tif --iteration-limit 0 --threads 2",
    );
    let message = String::from_utf8_lossy(&output.stderr);
    assert!(
        output.status.success() && message.contains("scratch file in ."),
        "{message}"
    );
    assert_eq!(
        folder.picture("out.tif").pixel(1999, 999),
        folder.picture("a.png").pixel(1999, 999)
    );
    assert_eq!(std::fs::read_dir(folder.path(".")).unwrap().count(), 2);
}

/// Frank-Wolfe finds most of a spin glass undecided, and takes several times its estimate.
#[test]
fn a_run_that_outgrows_the_memory_ends_with_its_results() {
    let folder = Folder::new();
    folder.run("generate spin-glass m.mrf --width 200 --height 200");
    let output = capped(&folder, "solve m.mrf --threads 2 --labels a --json");
    let message = String::from_utf8_lossy(&output.stderr);
    assert!(
        output.status.success() && message.contains("To go further, pass --scratch DIR"),
        "{message}"
    );
    let ended: Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!(ended["status"], "memory-limit");
    assert!(ended["lower_bound"].as_f64().unwrap() < ended["energy"].as_f64().unwrap());
    let scored = folder.json("solve m.mrf --start a --iteration-limit 0");
    let [ended, scored] = [ended, scored].map(|result| result["energy"].as_f64().unwrap());
    assert!((ended - scored).abs() < 1e-6, "{ended} {scored}");
}

#[test]
fn a_montage_is_the_same_under_any_limit_on_memory() {
    let folder = Folder::new();
    folder.run("generate scene . --width 1000");
    let photographs = "photo-0.png photo-1.png photo-2.png photo-3.png";
    let montage = format!("montage {photographs} --wrap --blend --gap 0.05 --threads 2 -o");
    folder.run(&format!("{montage} free.tif"));
    for megabytes in [20, 30, 45, 70] {
        let limit = format!("ulimit -d {megabytes}000");
        let output = limited(&folder, &limit, &format!("{montage} capped.tif"));
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.success(), "{megabytes} MB: {message}");
        assert!(megabytes > 20 || message.contains("scratch file in ."));
        assert!(folder.bytes("capped.tif") == folder.bytes("free.tif"));
    }
}

/// A limit on a file's size stands for a full disk here too.
#[test]
fn a_full_scratch_folder_is_an_error_and_no_crash() {
    let folder = Folder::new();
    folder.run("generate potts m.mrf --width 500 --height 400 --labels 8");
    let limits = "trap '' XFSZ; ulimit -f 16; ulimit -d 40000";
    let output = limited(&folder, limits, "solve m.mrf --threads 2 --scratch .");
    let message = String::from_utf8_lossy(&output.stderr);
    assert_eq!(output.status.code(), Some(1), "{message}");
    assert!(message.contains("a folder with more room"), "{message}");
    assert_eq!(std::fs::read_dir(folder.path(".")).unwrap().count(), 1);
}

/// A limit on a file's size makes a write fail midway, as a full disk does.
#[test]
fn a_full_disk_leaves_no_partial_picture() {
    let folder = Folder::new();
    folder.paint("a.png", [200, 200], |x, y| {
        grey(fastrand::Rng::with_seed((x * 200 + y) as u64).u8(..))
    });
    for name in ["out.tif", "out.png", "out.jpg"] {
        folder.write(name, "earlier");
        let output = limited(
            &folder,
            "trap '' XFSZ; ulimit -f 16",
            &format!("montage a.png -o {name}"),
        );
        let message = String::from_utf8_lossy(&output.stderr);
        assert_eq!(output.status.code(), Some(1), "{message}");
        assert!(
            message.contains(&format!("cannot write {name}: File too large")),
            "{message}"
        );
        assert_eq!(folder.text(name), "earlier");
    }
    assert_eq!(std::fs::read_dir(folder.path(".")).unwrap().count(), 4);
}

#[test]
fn many_layers_need_few_open_files() {
    let folder = Folder::new();
    let mut names = String::new();
    for k in 0..200 {
        // A steady rise would be taken for a tint of the lens.
        let color = [30_000 + 1000 * (k % 3) as u16, 30_000, 30_000, 65535];
        placed(
            &folder,
            &format!("{k}.tif"),
            [k % 20 * 6, k / 20 * 6],
            [8, 8],
            2,
            |_, _| color,
        );
        names += &format!(" {k}.tif");
    }
    let output = limited(
        &folder,
        "ulimit -n 16",
        &format!("montage{names} --blend --gap 0.5 --threads 2 -o out.png"),
    );
    assert!(
        output.status.success(),
        "{}",
        String::from_utf8_lossy(&output.stderr)
    );
    let out = folder.picture("out.png");
    assert!(out.pixel(0, 0).unwrap()[0].abs_diff(out.pixel(121, 61).unwrap()[0]) < 100);
}
