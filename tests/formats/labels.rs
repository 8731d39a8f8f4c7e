//! Labellings.

use inface::formats::{FormatError, load_labels, save_labels};

use crate::support::*;

fn read(text: &str) -> Result<Vec<u32>, FormatError> {
    load_labels(Scratch::new().file("labels", text))
}

#[test]
fn each_format_reads_back() {
    let scratch = Scratch::new();
    for labels in [&[][..], &[0], &[1, 0], &[3, 0, 70_000]] {
        for name in ["l.txt", "l.MPE", "l.h5", "l.mpe.gz"] {
            save_labels(labels, scratch.path(name)).unwrap();
            assert_eq!(load_labels(scratch.path(name)).unwrap(), labels, "{name}");
        }
    }
    let text = |name| std::fs::read_to_string(scratch.path(name)).unwrap();
    assert_eq!(
        [text("l.txt"), text("l.MPE")],
        ["3 0 70000\n", "MPE\n3 3 0 70000\n"]
    );
}

#[test]
fn the_spellings_of_other_programs() {
    for text in [
        "\u{feff}1 2\r\n0\t3",
        "1.0e+00\n2.0e+00\n0.0e+00\n3.0e+00\n",
        "c a comment\nMPE\nc another\n4 1 2 0 3\n",
        "MAP\n4 1 2 0 3\n",
        "MPE\n1\n4 1 2 0 3\n",
        "MPE\n4 0 0 0 0\n-BEGIN-\n4 1 2 0 3\n",
        "%states\n1; 2; 0; 3; \n",
    ] {
        assert_eq!(read(text).unwrap(), [1, 2, 0, 3], "{text:?}");
    }
    assert_eq!(load_labels(fixture("every-type.h5")).unwrap(), [1, 2, 0, 3]);
}

#[test]
fn faults_are_named() {
    assert_refused(read("0\n-1"), &["line 2", "`-1`"]);
    assert_refused(read("0 1.5"), &["`1.5`"]);
    assert_refused(read("4294967296"), &["a label"]);
    assert_refused(read("MPE\n4 1 2"), &["truncated"]);
    assert_refused(load_labels(fixture("repacked.h5")), &["`states`"]);
}
