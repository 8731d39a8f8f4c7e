//! The pictures that a long run writes early, and the stage in its progress.

use crate::support::Folder;

const MONTAGE: &str = "montage photo-0.png photo-1.png photo-2.png photo-3.png";
const NOTE: &str = "pass --gap 0.01";

fn scene() -> Folder {
    let folder = Folder::new();
    folder.run("generate scene . --width 160");
    folder
}

fn log(folder: &Folder, arguments: &str) -> String {
    String::from_utf8(folder.exits(0, arguments).stderr).unwrap()
}

#[test]
fn early_pictures_are_announced_once_and_change_no_result() {
    let folder = scene();
    folder.run(&format!("{MONTAGE} --blend --save-model m.mrf"));
    for command in [MONTAGE, "solve m.mrf"] {
        let run = |name: &str, seconds: &str| {
            let outputs = format!("-o {name}.png --seams {name}.tif --blend --json");
            let output = folder.exits(0, &format!("{command} {outputs} --preview-after {seconds}"));
            let result: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
            let figures = ["energy", "lower_bound", "iterations"].map(|key| result[key].clone());
            (figures, String::from_utf8(output.stderr).unwrap())
        };
        let (early, early_log) = run("early", "0");
        let (late, late_log) = run("late", "1e9");
        assert_eq!(early_log.matches(NOTE).count(), 1, "{early_log}");
        assert!(
            early_log.contains("wrote early.png and early.tif"),
            "{early_log}"
        );
        assert!(!late_log.contains(NOTE), "{late_log}");
        assert_eq!(early, late);
        assert!(folder.bytes("early.png") == folder.bytes("late.png"));
        assert!(folder.bytes("early.tif") == folder.bytes("late.tif"));
    }
    let loose = log(
        &folder,
        "solve m.mrf -o loose.png --gap 0.01 --preview-after 0",
    );
    assert!(
        !loose.contains(NOTE) && loose.contains("%  seams"),
        "{loose}"
    );
    assert_eq!(
        log(&folder, "solve m.mrf -o quiet.png --preview-after 0 -q"),
        ""
    );
}

#[cfg(target_os = "linux")]
#[test]
fn a_link_to_standard_output_gets_one_picture() {
    let folder = scene();
    std::os::unix::fs::symlink("/dev/stdout", folder.path("piped.png")).unwrap();
    folder.run(&format!("{MONTAGE} -o plain.png"));
    let arguments = format!("{MONTAGE} -o piped.png --preview-after 0 -q");
    assert!(folder.exits(0, &arguments).stdout == folder.bytes("plain.png"));

    let redirected = std::fs::File::create(folder.path("redirected")).unwrap();
    assert!(
        folder
            .command(&arguments)
            .stdout(redirected)
            .status()
            .unwrap()
            .success()
    );
    assert!(folder.bytes("redirected") == folder.bytes("plain.png"));
}

/// The run waits for its start labelling on a pipe, after it has checked its outputs.
#[cfg(target_os = "linux")]
#[test]
fn a_failed_early_picture_is_a_warning() {
    use std::io::Write;
    use std::process::{Command, Stdio};

    let folder = scene();
    folder.run(&format!("{MONTAGE} --iteration-limit 0 --labels first"));
    std::fs::create_dir(folder.path("gone")).unwrap();
    assert!(
        Command::new("mkfifo")
            .arg(folder.path("start"))
            .status()
            .unwrap()
            .success()
    );
    let flags = "-o gone/out.png --seams seams.png --start start --labels last --preview-after 0";
    let mut command = folder.command(&format!("{MONTAGE} {flags}"));
    let running = command
        .stdout(Stdio::null())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let mut start = std::fs::File::options()
        .write(true)
        .open(folder.path("start"))
        .unwrap();
    std::fs::remove_dir(folder.path("gone")).unwrap();
    start.write_all(&folder.bytes("first")).unwrap();
    drop(start);

    let log = String::from_utf8(running.wait_with_output().unwrap().stderr).unwrap();
    assert!(
        log.contains("warning: no early picture") && log.contains("wrote seams.png"),
        "{log}"
    );
    assert_eq!(folder.numbers("last").len(), folder.numbers("first").len());
}
