//! Scratch files, and checks that several modules make.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};

use inface::Model;
use inface::formats::{self, FormatError, LoadOptions, Loaded, SaveOptions};

pub const INF: f64 = f64::INFINITY;

pub const UAI: &str = "MARKOV\n2\n2 3\n2\n1 0\n2 1 0\n2\n0.5 1.5\n6\n1 2 3 4 5 6.25\n";
pub const WCSP: &str = "w 3 2 4 100\n2 2 2\n-2 0 1 5 1\n0 1 2\n2 2 1 5 -1\n1 0 0 1\n0 1\n0 7 0\n";
pub const CFN: &str = "{problem {name t mustbe >-100.00}\nvariables {a [p q] b 2 c 2}\n\
    functions { g {scope [b c] costs f}\nf {scope [a b] costs [1.29 0 0 0.5]}\n\
    k {scope [] costs [2]}\nu {scope [c] defaultcost 0 costs [v1 0.1]} }}\n";
pub const SPARSE: &str = "c a comment\nSPARSEMARKOV\n3\n2 2 2\n1\n3 2 0 1\n0.5 1\n1 0 0 4\n";
pub const DD: &str = "c a comment\np 2 2 3 1\na 0 0 0 -1\na 1 1 0 -2\na 2 1 1 0.5\ne 0 2 -4\n";
pub const WCNF: &str = "c a comment\np wcnf 3 3 99\n99 1 2 3 0\n4 -1 2 0\n2 -3 0\n";
pub const WCNF_2022: &str = "c a comment\nh 1 2 3 0\n4 -1 2 0\n2 -3 0\n";
pub const QPBO: &str = "3 3\n1 2 4\n1 1 -3\n2 3 -5.5\n";

/// A file in each form of text.
pub const TEXTS: [(&str, &str); 8] = [
    ("m.uai", UAI),
    ("m.suai", SPARSE),
    ("m.wcsp", WCSP),
    ("m.cfn", CFN),
    ("m.dd", DD),
    ("m.wcnf", WCNF),
    ("m.wcnf", WCNF_2022),
    ("m.qpbo", QPBO),
];

/// A folder that is removed with its files.
pub struct Scratch(PathBuf);

impl Scratch {
    pub fn new() -> Self {
        static NEXT: AtomicUsize = AtomicUsize::new(0);
        let name = format!(
            "formats-{}-{}",
            std::process::id(),
            NEXT.fetch_add(1, Ordering::Relaxed)
        );
        let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
        fs::create_dir_all(&folder).unwrap();
        Self(folder)
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.join(name)
    }

    pub fn file(&self, name: &str, content: impl AsRef<[u8]>) -> PathBuf {
        fs::write(self.path(name), content).unwrap();
        self.path(name)
    }

    pub fn file_count(&self) -> usize {
        fs::read_dir(&self.0).unwrap().count()
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        fs::remove_dir_all(&self.0).ok();
    }
}

pub fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("tests/formats/data")
        .join(name)
}

pub fn open(path: impl AsRef<Path>) -> Result<Loaded, FormatError> {
    formats::load(path, &LoadOptions::default())
}

/// Loads `content` from a file called `name`.
pub fn load(name: &str, content: impl AsRef<[u8]>) -> Result<Loaded, FormatError> {
    open(Scratch::new().file(name, content))
}

/// The bytes of `model` in a file called `name`.
pub fn saved(model: &Model, name: &str) -> Vec<u8> {
    let scratch = Scratch::new();
    formats::save(model, scratch.path(name), &SaveOptions::default()).unwrap();
    fs::read(scratch.path(name)).unwrap()
}

/// The energy of each of [`labellings`].
pub fn energies(model: &Model) -> Vec<f64> {
    labellings(model)
        .iter()
        .map(|labels| model.energy(labels).unwrap())
        .collect()
}

/// Every labelling, with the last variable changing fastest.
pub fn labellings(model: &Model) -> Vec<Vec<u32>> {
    let mut labellings = vec![Vec::new()];
    for variable in 0..model.variable_count() {
        let labels = 0..model.label_count(variable).unwrap() as u32;
        let extend = |start: &Vec<u32>| {
            labels
                .clone()
                .map(|label| [&start[..], &[label]].concat())
                .collect::<Vec<_>>()
        };
        labellings = labellings.iter().flat_map(extend).collect();
    }
    labellings
}

#[track_caller]
pub fn assert_close(found: &[f64], expected: &[f64]) {
    let close = |(a, b): (&f64, &f64)| {
        a == b || (b.is_finite() && (a - b).abs() <= 1e-11 * b.abs().max(1.0))
    };
    let agree = found.len() == expected.len() && found.iter().zip(expected).all(close);
    assert!(agree, "{found:?} should be {expected:?}");
}

#[track_caller]
pub fn assert_refused<T>(outcome: Result<T, FormatError>, phrases: &[&str]) {
    let Err(error) = outcome else {
        panic!("accepted; expected {phrases:?}")
    };
    let message = error.to_string();
    assert!(
        phrases.iter().all(|phrase| message.contains(phrase)),
        "{message:?} lacks {phrases:?}"
    );
}
