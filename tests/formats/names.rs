//! The names of variables and labels.

use inface::formats::{self, Loaded, SaveOptions};

use crate::support::*;

const ODD: [&str; 8] = [
    "é😀",
    "two words",
    "a\"b\\",
    "k=v",
    "#1//",
    "line\nbreak\u{1b}",
    "\u{2212}\u{a0}\u{2028}",
    "",
];

/// A variable for each odd name, with all of them as its labels. Only ASCII is left unescaped.
fn oddly_named() -> Loaded {
    let escape = |unit: u16| match char::from_u32(unit.into()) {
        Some(character) if character.is_ascii_alphanumeric() => character.to_string(),
        _ => format!("\\u{unit:04X}"),
    };
    let names = ODD.map(|name| {
        format!(
            "\"{}\"",
            name.encode_utf16().map(escape).collect::<String>()
        )
    });
    let variables = names
        .clone()
        .map(|name| format!("{name}: [{}]", names.join(", ")));
    load(
        "m.cfn",
        format!("{{{{t <9}} {{{}}} {{}}}}", variables.join(", ")),
    )
    .unwrap()
}

#[test]
fn any_text_stays_a_name_in_cfn_and_in_a_labelling() {
    let (scratch, loaded) = (Scratch::new(), oddly_named());
    for (at, name) in ODD.into_iter().enumerate() {
        assert_eq!(
            [loaded.names.variable(at), loaded.names.label(0, at as u32)],
            [name; 2]
        );
    }
    let mut options = SaveOptions::default();
    options.names = Some(&loaded.names);
    formats::save(&loaded.model, scratch.path("m.cfn"), &options).unwrap();
    assert_eq!(open(scratch.path("m.cfn")).unwrap().names, loaded.names);

    let (labels, path) = ([7, 6, 5, 4, 3, 2, 1, 0], scratch.path("l.sol"));
    loaded.names.save_named_labels(&labels, &path).unwrap();
    assert_eq!(
        loaded.names.load_labels(&loaded.model, &path).unwrap(),
        labels
    );
    let text = std::fs::read_to_string(path).unwrap();
    assert_eq!(text.lines().count(), ODD.len());
    assert!(text.lines().all(|line| !line.contains(char::is_control)));
}

#[test]
fn what_has_no_name_gets_the_one_of_toulbar2() {
    let names = load("m.cfn", b"{{t <9} {x1 [caf\xe9 b] 2 2} {}}")
        .unwrap()
        .names;
    assert_eq!([0, 1, 2].map(|v| names.variable(v)), ["x1", "x1_", "x2"]);
    assert_eq!([names.label(0, 0), names.label(1, 1)], ["café", "v1"]);
}

#[test]
fn names_that_are_not_written_are_noted() {
    let (scratch, loaded) = (
        Scratch::new(),
        load("m.cfn", "{{t <9} {a [1 0] b [p]} {}}").unwrap(),
    );
    let mut options = SaveOptions::default();
    options.names = Some(&loaded.names);
    let notes = |name| {
        formats::save(&loaded.model, scratch.path(name), &options)
            .unwrap()
            .notes
    };
    assert!(notes("m.LG")[0].contains("only CFN keeps"));
    assert!(notes("m.cfn")[0].contains("start like a number"));
    let names = open(scratch.path("m.cfn")).unwrap().names;
    assert_eq!([names.label(0, 0), names.label(1, 0)], ["v0", "p"]);
}

#[test]
fn labellings_are_read_as_toulbar2_writes_them() {
    let (scratch, loaded) = (Scratch::new(), load("m.cfn", CFN).unwrap());
    let read = |text: &str| {
        loaded
            .names
            .load_labels(&loaded.model, scratch.file("l", text))
    };
    for text in [
        "1 0 1",
        "q v0 v1",
        "c=v1 a=q b=v0",
        "# best\r\na = 1\r\nb = 0\r\nc = 1",
        "MPE 3 1 0 1",
    ] {
        assert_eq!(read(text).unwrap(), [1, 0, 1], "{text}");
    }
    for (text, phrases) in [
        ("a=q\nd=v0", &["line 2", "no variable named `d`"][..]),
        ("a=r", &["`a` has no label `r`"]),
        ("a=2", &["`a` has no label `2`"]),
        ("a=p a=p", &["given twice"]),
        ("a=p c=v0", &["`b` has no label"]),
        ("a=p b", &["expected `=`"]),
        ("p v0 v0 v0", &["all 3 variables"]),
    ] {
        assert_refused(read(text), phrases);
    }
}
