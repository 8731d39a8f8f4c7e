//! The files that hold a run's state: checkpoints and certificates.

use std::path::Path;
use std::time::Duration;

use inface::certificate::Certificate;
use inface::cluster::Part;
use inface::{Model, Multipliers, Settings, Solution};

use crate::ranks::Agreed;
use crate::{Fallible, console, files};

/// The most work that a crash can cost, unless saving is slow.
pub const CHECKPOINT_INTERVAL: Duration = Duration::from_secs(60);

/// Reads and writes them for a model, or for one rank's part.
pub struct State<'a> {
    model: &'a Model,
    part: Option<&'a Part>,
    fingerprint: Option<u32>,
}

impl<'a> State<'a> {
    pub fn new(model: &'a Model, part: Option<&'a Part>) -> Self {
        Self { model, part, fingerprint: None }
    }

    pub fn resume(&self, path: &Path, settings: &mut Settings) -> Result<(), Agreed> {
        let resumed = match self.part {
            Some(part) => part.resume(path, settings),
            None => (Certificate::load(path).and_then(|saved| saved.resume(self.model, settings)))
                .map_err(|error| error.to_string()),
        };
        resumed.map_err(|error| Agreed(format!("cannot resume from {}: {error}", path.display())))
    }

    pub fn certify(&mut self, path: &Path, solution: &Solution) -> Fallible {
        if let (Some(_), Some(multipliers)) = (self.part, &solution.multipliers) {
            return self.save(path, multipliers, &solution.labels);
        }
        let saved = Certificate::new(self.model, solution).and_then(|proof| proof.save(path));
        Ok(saved.map_err(|error| files::cannot_write(path, &error))?)
    }

    pub fn save(&mut self, path: &Path, multipliers: &Multipliers, labels: &[u32]) -> Fallible {
        let saved = match self.part {
            Some(part) => part.save_state(path, multipliers, labels),
            None => {
                let state =
                    Certificate::checkpoint(self.model, multipliers, labels, self.fingerprint);
                self.fingerprint = Some(state.fingerprint());
                state.save(path).map_err(|error| error.to_string())
            }
        };
        Ok(saved.map_err(|error| files::cannot_write(path, &error))?)
    }

    /// A failure leaves the last checkpoint, and must not cost the user the run.
    pub fn save_or_warn(&mut self, path: &Path, multipliers: &Multipliers, labels: &[u32]) {
        if let Err(error) = self.save(path, multipliers, labels) {
            console::note(&format!("warning: {}", console::printable(&error.to_string())));
        }
    }
}
