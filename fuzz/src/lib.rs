//! What several targets share.

pub mod bounds;

use std::ops::ControlFlow;
use std::path::PathBuf;

use inface::formats::{self, FormatError, LoadOptions, Loaded, SaveOptions};
use inface::{Model, Settings};

/// Keeps parallel loops on the fuzzer's own thread.
pub fn use_one_thread() {
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(1)
        .use_current_thread();
    pool.build_global().expect("no pool has been started");
}

/// A file that is removed when this is dropped. The readers are reached as users reach them.
pub struct Scratch(pub PathBuf);

impl Scratch {
    /// A name that ends in `name`, with no file yet.
    pub fn named(name: &str) -> Self {
        Self(std::env::temp_dir().join(format!("inface-fuzz-{}-{name}", std::process::id())))
    }

    pub fn holding(name: &str, content: &[u8]) -> Self {
        let scratch = Self::named(name);
        std::fs::write(&scratch.0, content).expect("a writable temporary folder");
        scratch
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        std::fs::remove_file(&self.0).ok();
    }
}

/// The value, if there is one. An error must be one printable line.
pub fn accepted<T>(outcome: Result<T, impl std::fmt::Display>) -> Option<T> {
    outcome
        .map_err(|error| check_printable(&error.to_string()))
        .ok()
}

fn check_printable(line: &str) {
    assert!(
        !line.is_empty() && !line.contains(char::is_control),
        "{line:?}"
    );
}

/// Whatever a reader accepts must be fit to solve and to save. Returns a labelling, unless the
/// model is too large to be worth the time.
pub fn check_loaded(loaded: &Loaded) -> Option<Vec<u32>> {
    loaded.notes.iter().for_each(|note| check_printable(note));
    let (model, summary) = (&loaded.model, loaded.model.summary());
    if summary.entries > 20_000 || summary.variables * summary.max_labels > 20_000 {
        return None;
    }
    let mut settings = Settings::default();
    (settings.threads, settings.iteration_limit) = (1, Some(8));
    let observer = |progress: &inface::Progress| {
        assert!(!progress.lower_bound.is_nan(), "{progress:?}");
        ControlFlow::Continue(())
    };
    let solution = inface::solve_observed(model, &settings, observer).expect("valid settings");
    let energy = model
        .energy(&solution.labels)
        .expect("a labelling of the model");
    assert_eq!(solution.energy.unwrap_or(f64::INFINITY), energy);
    let copy = through_a_file(model).expect("what was read can be saved and read again");
    assert_eq!(copy.model.energy(&solution.labels), Ok(energy));
    Some(solution.labels)
}

fn through_a_file(model: &Model) -> Result<Loaded, FormatError> {
    let file = Scratch::named("copy.mrf");
    formats::save(model, &file.0, &SaveOptions::default())?;
    formats::load(&file.0, &LoadOptions::default())
}
