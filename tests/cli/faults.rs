//! Outputs that cannot be written, readers that leave, and Ctrl-C.

use crate::support::{CHAIN, Folder};

#[test]
fn unwritable_outputs_are_reported_before_solving() {
    let folder = Folder::with_chain();
    folder.refuses("solve chain.LG --labels nowhere/labels.txt", &["nowhere/labels.txt", "folder"]);
    folder.refuses("solve chain.LG --labels nowhere/", &["folder"]);
    folder.refuses("solve chain.LG --trace .", &["is a folder"]);
    folder.refuses("solve chain.LG --labels same --trace ./same", &["two outputs"]);
    assert_eq!(std::fs::read_dir(folder.path(".")).unwrap().count(), 1);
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
    for arguments in
        ["solve chain.LG --json --labels labels.txt", "info chain.LG", "completions zsh"]
    {
        let (_, writer) = std::io::pipe().unwrap();
        let mut command = folder.command(arguments);
        let status = command.stdout(writer.try_clone().unwrap()).stderr(writer).status().unwrap();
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
    let message = folder.exits(1, "montage a\x1b[2Jb").stderr;
    assert!(!message.contains(&0x1b));
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_costs_no_other_result() {
    let folder = Folder::with_chain();
    let output = folder.exits(1, "solve chain.LG --labels /dev/full --trace trace.csv");
    assert!(String::from_utf8(output.stderr).unwrap().contains("cannot write /dev/full"));
    assert!(folder.text("trace.csv").starts_with("seconds"));
}

#[cfg(unix)]
#[test]
fn an_interrupt_writes_the_best_results() {
    use std::io::{BufRead, BufReader};
    use std::process::{Command, Stdio};

    let folder = Folder::new();
    folder.run("generate spin-glass glass.LG --width 100 --height 100");
    // So poor a gamma cannot close the gap before the signal arrives.
    let arguments = "solve glass.LG --method fw --gamma 1e-9 --gap 0 --json --labels labels.txt";
    let mut command = folder.command(arguments);
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let mut log = BufReader::new(child.stderr.take().unwrap()).lines();
    assert!(log.any(|line| line.unwrap().starts_with("Loaded")));
    Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]).status().unwrap();
    let output = child.wait_with_output().unwrap();
    assert_eq!(output.status.code(), Some(130));
    let result: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!(result["status"], "interrupted");
    assert_eq!(folder.numbers("labels.txt").len(), 10_000);
}
