//! Every reader of text gets the same bytes.

#![no_main]

#[allow(dead_code, reason = "only the reader is called")]
#[path = "../../src/bin/inface/commands/plot/trace.rs"]
mod trace;

use inface::formats::{self, LoadOptions, Loaded, SaveOptions, Values};
use inface_fuzz::{Scratch, accepted, check_loaded};

/// As in the program, whose reader of traces is compiled in above.
type Fallible<T = ()> = Result<T, Box<dyn std::error::Error>>;

/// That reader asks the program's console only for a trace's name.
mod console {
    pub fn name(path: &std::path::Path) -> String {
        path.display().to_string()
    }
}

const OBSERVED: &[u8] = b"MARKOV 3 2 3 2 1 2 0 1 6 1 2 3 4 0 6";

/// Models whose labellings are read in their own terms.
const NAMED: [(&str, &[u8]); 2] = [
    ("named.cfn", b"{{t <9} {a [p q] b 2} {}}"),
    ("named.dd", b"p 2 2 2 0\na 0 0 1 -1\na 1 1 1 -2"),
];

/// A name sends the bytes to its reader, even where their content tells no format.
const NAMES: [&str; 6] = ["m.uai", "m.wcsp", "m.cfn", "m.dd", "m.wcnf", "m.qpbo"];

/// The model is solved, and what is written of it as text reads back.
fn check_text(loaded: &Loaded) {
    let Some(labels) = check_loaded(loaded) else {
        return;
    };
    let file = Scratch::named("labels.sol");
    loaded
        .names
        .save_named_labels(&labels, &file.0)
        .expect("a writable temporary folder");
    assert_eq!(
        loaded
            .names
            .load_labels(&loaded.model, &file.0)
            .expect("our own file"),
        labels
    );

    let is_forbidden = |model: &inface::Model| model.energy(&labels).map(f64::is_infinite);
    let mut options = SaveOptions::default();
    options.names = Some(&loaded.names);
    for name in ["copy.suai", "copy.cfn", "copy.wcsp"] {
        let file = Scratch::named(name);
        if accepted(formats::save(&loaded.model, &file.0, &options)).is_some() {
            let copy = formats::load(&file.0, &LoadOptions::default()).expect("our own file");
            assert_eq!(is_forbidden(&copy.model), is_forbidden(&loaded.model));
        }
    }
}

libfuzzer_sys::fuzz_target!(init: inface_fuzz::use_one_thread(), |bytes: &[u8]| {
    // With no known extension, the content tells the formats apart.
    let (file, mut options) = (Scratch::holding("text", bytes), LoadOptions::default());
    options.values = [None, Some(Values::Logs), Some(Values::Energies)][bytes.len() % 3];
    accepted(formats::load(&file.0, &options)).as_ref().map(check_text);
    for name in NAMES {
        let named = Scratch::holding(name, bytes);
        accepted(formats::load(&named.0, &LoadOptions::default())).as_ref().map(check_text);
    }

    let (model, mut options) = (Scratch::holding("model.uai", OBSERVED), LoadOptions::default());
    options.evidence = Some(file.0.clone());
    accepted(formats::load(&model.0, &options)).as_ref().map(check_loaded);

    accepted(formats::load_labels(&file.0));
    for (name, text) in NAMED {
        let model = Scratch::holding(name, text);
        let loaded = formats::load(&model.0, &LoadOptions::default()).expect("a valid model");
        accepted(loaded.names.load_labels(&loaded.model, &file.0));
    }
    for trace in trace::Trace::read_all(std::slice::from_ref(&file.0)).unwrap_or_default() {
        assert!(trace.points().all(|(seconds, value)| seconds >= 0.0 && value.is_finite()));
    }
});
