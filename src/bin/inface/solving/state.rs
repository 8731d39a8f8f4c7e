//! The files that hold a run's state: checkpoints and certificates.

use std::path::Path;
use std::time::Duration;

use inface::certificate::Certificate;
use inface::{Model, Multipliers, Settings, Solution};

use crate::{Fallible, console, files};

/// The most work that a crash can cost, unless saving is slow.
pub const CHECKPOINT_INTERVAL: Duration = Duration::from_secs(60);

pub fn resume(path: &Path, model: &Model, settings: &mut Settings) -> Fallible {
    let resumed = Certificate::load(path).and_then(|saved| saved.resume(model, settings));
    Ok(resumed.map_err(|error| format!("cannot resume from {}: {error}", path.display()))?)
}

pub fn certify(path: &Path, model: &Model, solution: &Solution) -> Fallible {
    let saved = Certificate::new(model, solution).and_then(|certificate| certificate.save(path));
    Ok(saved.map_err(|error| files::cannot_write(path, &error))?)
}

/// The file of `--checkpoint`.
pub struct Checkpoint<'a> {
    pub path: &'a Path,
    model: &'a Model,
    fingerprint: Option<u32>,
}

impl<'a> Checkpoint<'a> {
    pub fn new(path: &'a Path, model: &'a Model) -> Self {
        Self { path, model, fingerprint: None }
    }

    pub fn save(&mut self, multipliers: &Multipliers, labels: &[u32]) -> Fallible {
        let state = Certificate::checkpoint(self.model, multipliers, labels, self.fingerprint);
        self.fingerprint = Some(state.fingerprint());
        Ok(state.save(self.path).map_err(|error| files::cannot_write(self.path, &error))?)
    }

    /// A failure leaves the last checkpoint, and must not cost the user the run.
    pub fn save_or_warn(&mut self, multipliers: &Multipliers, labels: &[u32]) {
        if let Err(error) = self.save(multipliers, labels) {
            console::note(&format!("warning: {}", console::printable(&error.to_string())));
        }
    }
}
