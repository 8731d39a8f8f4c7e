//! Outputs that cannot be written, readers that leave, and Ctrl-C.

use crate::support::{CHAIN, Folder, grey};

#[test]
fn unwritable_outputs_are_reported_before_solving() {
    let folder = Folder::with_chain();
    folder.refuses(
        "solve chain.LG --labels nowhere/labels.txt",
        &["nowhere/labels.txt", "folder"],
    );
    folder.refuses("solve chain.LG --labels nowhere/", &["folder"]);
    folder.refuses("solve chain.LG --trace .", &["is a folder"]);
    folder.refuses(
        "solve chain.LG --labels same --trace ./same",
        &["two outputs"],
    );
    assert_eq!(std::fs::read_dir(folder.path(".")).unwrap().count(), 1);
}

/// Two photographs, a montage's model and a trace, beside the chain.
fn with_every_input() -> Folder {
    let folder = Folder::with_chain();
    for (name, level) in [("a.png", 0), ("b.png", 100), ("mask.png", 255)] {
        folder.paint(name, [4, 3], |_, _| grey(level));
    }
    folder.run("montage a.png b.png --save-model grid.mrf");
    folder.run("solve chain.LG --trace trace.csv --labels start.txt");
    folder
}

/// Each way to write a file, whose name is to follow, and the extension that it needs.
const WRITERS: &[(&str, &str)] = &[
    ("solve chain.LG --labels", "txt"),
    ("solve chain.LG --labels", "h5"),
    ("solve chain.LG --trace", "csv"),
    ("solve chain.LG --certificate", "cert"),
    ("solve chain.LG --checkpoint", "state"),
    ("solve grid.mrf --picture", "png"),
    ("solve grid.mrf -o", "jpg"),
    ("solve grid.mrf --seams", "tif"),
    ("montage a.png b.png -o", "png"),
    ("montage a.png b.png --seams", "png"),
    ("montage a.png b.png --save-model", "mrf"),
    ("convert chain.LG", "cfn.gz"),
    ("generate spin-glass --width 3 --height 3", "LG"),
    ("plot trace.csv -o", "svg"),
];

#[test]
fn every_command_checks_its_outputs_first() {
    let folder = with_every_input();
    for (command, extension) in WRITERS {
        folder.refuses(
            &format!("{command} nowhere/out.{extension}"),
            &["folder does not exist"],
        );
    }
    folder.refuses("generate scene chain.LG", &["cannot create the folder"]);
}

#[cfg(unix)]
#[test]
fn a_write_that_fails_leaves_the_old_file_and_nothing_else() {
    let folder = with_every_input();
    let file_count = || std::fs::read_dir(folder.path(".")).unwrap().count();
    for (command, extension) in WRITERS {
        let name = format!("out.{extension}");
        folder.write(&name, "old");
        let before = file_count();
        // Files can still be made and emptied, as on a full disk, but not filled.
        let script = format!("trap '' XFSZ; ulimit -f 0; exec \"$0\" {command} {name}");
        let mut shell = std::process::Command::new("sh");
        shell
            .args(["-c", &script, env!("CARGO_BIN_EXE_inface")])
            .current_dir(folder.path("."));
        let output = shell.output().unwrap();
        assert_eq!(output.status.code(), Some(1), "{command}: {output:?}");
        assert!(
            String::from_utf8(output.stderr).unwrap().contains(&name),
            "{command}"
        );
        assert_eq!(
            (folder.text(&name), file_count()),
            ("old".into(), before),
            "{command}"
        );
    }
}

#[test]
fn no_command_replaces_any_of_its_inputs() {
    let folder = with_every_input();
    folder.run("convert chain.LG chain.h5");
    folder.write("trace.svg", folder.text("trace.csv"));
    for arguments in [
        "solve chain.h5:gm --labels chain.h5",
        "solve chain.LG --start start.txt --labels start.txt",
        "solve chain.LG --evidence start.txt --trace start.txt",
        "solve chain.LG --certificate chain.LG",
        "solve chain.LG --checkpoint chain.LG",
        "convert chain.LG chain.LG",
        "montage a.png b.png -o b.png",
        "montage a.png b.png --strokes mask.png --seams mask.png",
        "montage a.png b.png --keep 0=mask.png -o mask.png",
        "plot trace.svg -o trace.svg",
    ] {
        folder.refuses(arguments, &["also an input"]);
    }
}

#[cfg(target_os = "linux")]
#[test]
fn redirected_streams_are_not_replaced() {
    use std::fs::File;

    let folder = Folder::with_chain();
    let mut command = folder.command("solve - --values logs --labels chain.LG");
    let output = command
        .stdin(File::open(folder.path("chain.LG")).unwrap())
        .output()
        .unwrap();
    assert!(
        String::from_utf8(output.stderr)
            .unwrap()
            .contains("also an input")
    );
    assert_eq!(folder.text("chain.LG"), CHAIN);
    for stream in ["/dev/stdout", "/dev/fd/1"] {
        let mut command = folder.command(&format!("solve chain.LG --json -q --labels {stream}"));
        command
            .stdout(File::create(folder.path("log")).unwrap())
            .status()
            .unwrap();
        assert!(folder.text("log").starts_with("0\n1\n1\n{"), "{stream}");
    }
}

#[cfg(unix)]
#[test]
fn a_link_to_a_file_that_is_yet_to_be_written_stays_a_link() {
    let folder = Folder::with_chain();
    for (link, target) in [
        ("link", "labels.txt"),
        ("astray", "nowhere/x"),
        ("loop", "loop"),
    ] {
        std::os::unix::fs::symlink(target, folder.path(link)).unwrap();
    }
    folder.refuses("solve chain.LG --labels astray", &["folder does not exist"]);
    folder.refuses("solve chain.LG --labels loop", &["symbolic links"]);
    folder.refuses(
        "solve chain.LG --labels link --trace labels.txt",
        &["two outputs"],
    );
    folder.run("solve chain.LG --labels link");
    assert!(folder.path("link").is_symlink());
    assert_eq!(folder.numbers("labels.txt"), [0, 1, 1]);
}

#[test]
fn an_output_never_replaces_an_input() {
    let folder = Folder::with_chain();
    folder.refuses("solve chain.LG --labels ./chain.LG", &["also an input"]);
    #[cfg(unix)]
    {
        std::os::unix::fs::symlink("chain.LG", folder.path("link")).unwrap();
        folder.refuses("solve chain.LG --trace link", &["also an input"]);
    }
    assert_eq!(folder.text("chain.LG"), CHAIN);
}

#[test]
fn a_failed_run_leaves_old_outputs_alone() {
    let folder = Folder::new();
    folder.write("labels.txt", "old");
    folder.refuses("solve missing.uai --labels labels.txt", &["missing.uai"]);
    assert_eq!(folder.text("labels.txt"), "old");
}

#[test]
fn a_closed_pipe_is_no_fault() {
    let folder = Folder::with_chain();
    for arguments in [
        "solve chain.LG --json --labels labels.txt",
        "solve chain.LG --profile --trace trace.csv",
        "solve chain.LG --certificate proof",
        "verify chain.LG proof",
        "info chain.LG",
        "convert chain.LG chain.mrf",
        "generate spin-glass glass.LG --width 3 --height 3",
        "completions zsh",
        "--help",
    ] {
        let (_, writer) = std::io::pipe().unwrap();
        let mut command = folder.command(arguments);
        let status = command
            .stdout(writer.try_clone().unwrap())
            .stderr(writer)
            .status()
            .unwrap();
        assert_eq!(status.code(), Some(0), "{arguments}");
    }
    assert_eq!(folder.numbers("labels.txt").len(), 3);
}

#[cfg(unix)]
#[test]
fn names_cannot_command_the_terminal() {
    let folder = Folder::with_chain();
    let summary = folder.run("solve chain.LG --labels a\x1b[2Jb");
    assert!(summary.contains("[2Jb") && !summary.contains('\x1b'));
    folder.write(
        "names.cfn",
        "{problem {name t mustbe <9} variables {a\x1b[2Jb x} functions {}}",
    );
    for (code, arguments) in [
        (1, "montage a\x1b[2Jb"),
        (1, "info names.cfn"),
        (1, "convert chain.LG a\x1b[2Jb/out.LG"),
        (2, "solve chain.LG a\x1b[2Jb"),
        (2, "convert chain.LG a\x1b[2Jb"),
    ] {
        let message = String::from_utf8(folder.exits(code, arguments).stderr).unwrap();
        assert!(
            message.starts_with("error") && !message.contains('\x1b'),
            "{message:?}"
        );
    }
}

#[cfg(unix)]
#[test]
fn names_stay_text_in_json_csv_and_svg() {
    const NAME: &str = "=a,\"<b>&\\\x1b\n";
    let folder = with_every_input();
    let saved = folder.json(&format!("montage a.png b.png --save-model {NAME}.mrf"));
    assert_eq!(saved["saved"], format!("{NAME}.mrf"));

    folder.write(&format!("{NAME}.mrf.evid"), "0");
    let notes = &folder.json(&format!("info {NAME}.mrf"))["notes"];
    assert!(
        notes[0].as_str().unwrap().starts_with("=a,\"<b>&"),
        "{notes}"
    );

    folder.run(&format!("solve {NAME}.mrf --trace {NAME}.csv"));
    let trace = folder.text(&format!("{NAME}.csv"));
    let mut cells = trace.lines().skip(1).flat_map(|row| row.split(','));
    assert!(
        cells.all(|cell| cell.is_empty() || cell.parse::<f64>().is_ok()),
        "{trace}"
    );

    folder.run(&format!("plot {NAME}.csv --title {NAME} -o chart.svg"));
    let svg = folder.text("chart.svg");
    assert_eq!(svg.matches("&lt;b&gt;&amp;").count(), 2);
    assert!(!svg.contains("<b>") && !svg.contains('\x1b'));
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_costs_no_other_result() {
    let folder = Folder::with_chain();
    let output = folder.exits(1, "solve chain.LG --labels /dev/full --trace trace.csv");
    assert!(
        String::from_utf8(output.stderr)
            .unwrap()
            .contains("cannot write /dev/full")
    );
    assert!(folder.text("trace.csv").starts_with("seconds"));
}

#[cfg(unix)]
#[test]
fn ctrl_c_writes_the_best_results() {
    assert_signals_keep_the_results("kill -INT $0", 130);
}

/// `timeout` signals the process, and then its group.
#[cfg(unix)]
#[test]
fn sigterm_writes_the_best_results_even_if_it_comes_twice() {
    assert_signals_keep_the_results("kill -TERM $0; kill -TERM $0", 143);
}

#[cfg(unix)]
fn assert_signals_keep_the_results(script: &str, exit_status: i32) {
    use std::io::{BufRead, BufReader};
    use std::process::{Command, Stdio};

    let folder = Folder::new();
    folder.run("generate spin-glass glass.LG --width 100 --height 100");
    // So poor a gamma cannot close the gap before the signal arrives.
    let arguments = "solve glass.LG --method fw --gamma 1e-9 --gap 0 --json --labels labels.txt";
    let mut command = folder.command(arguments);
    let mut child = command
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let mut log = BufReader::new(child.stderr.take().unwrap()).lines();
    assert!(log.any(|line| line.unwrap().starts_with("Loaded")));
    Command::new("sh")
        .args(["-c", script, &child.id().to_string()])
        .status()
        .unwrap();
    let output = child.wait_with_output().unwrap();
    assert_eq!(output.status.code(), Some(exit_status));
    let result: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!(result["status"], "interrupted");
    assert_eq!(folder.numbers("labels.txt").len(), 10_000);
}
