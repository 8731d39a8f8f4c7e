//! `--scratch`, and runs that do not fit.

use std::process::{Command, Output};

use serde_json::Value;

use crate::support::Folder;

/// With anonymous memory capped at 40 MB.
fn capped(folder: &Folder, arguments: &str) -> Output {
    let mut shell = Command::new("sh");
    shell.current_dir(folder.path(".")).args(["-c", r#"ulimit -d 40000 && exec "$0" "$@""#]);
    shell.arg(env!("CARGO_BIN_EXE_inface")).args(arguments.split(' ')).output().unwrap()
}

#[test]
fn a_run_that_does_not_fit_is_refused_and_gives_the_same_result_on_disk() {
    let folder = Folder::new();
    folder.run("generate potts m.mrf --width 500 --height 400 --labels 8");
    let solve = "solve m.mrf --iteration-limit 3 --threads 2";
    let refused = capped(&folder, solve);
    let message = String::from_utf8_lossy(&refused.stderr);
    assert_eq!(refused.status.code(), Some(1), "{message}");
    assert!(message.contains("needs about") && message.contains("--scratch DIR"), "{message}");

    let output = capped(&folder, &format!("{solve} --scratch . --labels a --json"));
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let on_disk: Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!(on_disk["lower_bound"], folder.json(&format!("{solve} --labels b"))["lower_bound"]);
    assert_eq!(folder.bytes("a"), folder.bytes("b"));
    assert_eq!(std::fs::read_dir(folder.path(".")).unwrap().count(), 3);
    folder.refuses("solve m.mrf --scratch nowhere", &["nowhere", "--scratch"]);
}
