//! The files that hold a run's state: checkpoints and certificates.

use std::path::Path;
use std::sync::{Mutex, OnceLock};
use std::time::Duration;

use inface::certificate::{self, Certificate};
use inface::distributed::Part;
use inface::{Model, Multipliers, Settings, Snapshot, Solution};

use crate::ranks::Agreed;
use crate::{Fallible, console, files};

/// The most work that a crash can cost, unless saving is slow.
pub const CHECKPOINT_INTERVAL: Duration = Duration::from_secs(60);

/// Reads and writes them for a model, or for one rank's part.
pub struct State<'a> {
    model: &'a Model,
    part: Option<&'a Part>,
    fingerprint: OnceLock<u32>,
    /// How saving the compact checkpoint went with which the run ended.
    last_compact: Mutex<Option<Result<(), String>>>,
}

impl<'a> State<'a> {
    pub fn new(model: &'a Model, part: Option<&'a Part>) -> Self {
        Self {
            model,
            part,
            fingerprint: OnceLock::new(),
            last_compact: Mutex::new(None),
        }
    }

    /// The first save tells how long to wait between saves, so it must not be the slowest.
    pub fn prepare_saving(&self) {
        match self.part {
            Some(part) => part.prepare_saving(),
            None => _ = self.fingerprint(),
        }
    }

    fn fingerprint(&self) -> u32 {
        *self
            .fingerprint
            .get_or_init(|| certificate::fingerprint(self.model))
    }

    pub fn resume(&self, path: &Path, settings: &mut Settings) -> Result<(), Agreed> {
        let resumed = match self.part {
            Some(part) => part.resume(path, settings),
            None => (Certificate::load(path).and_then(|saved| saved.resume(self.model, settings)))
                .map_err(|error| error.to_string()),
        };
        resumed.map_err(|error| Agreed(format!("cannot resume from {}: {error}", path.display())))
    }

    pub fn certify(&self, path: &Path, solution: &Solution) -> Fallible {
        if let (Some(_), Some(multipliers)) = (self.part, &solution.multipliers) {
            return self.save(path, multipliers, &solution.labels);
        }
        let saved = Certificate::with_fingerprint(|| self.fingerprint(), self.model, solution)
            .and_then(|proof| proof.save(path));
        Ok(saved.map_err(|error| files::cannot_write(path, &error))?)
    }

    pub fn save(&self, path: &Path, multipliers: &Multipliers, labels: &[u32]) -> Fallible {
        let saved = match self.part {
            Some(part) => part.save_state(path, multipliers, labels),
            None => Certificate::checkpoint(|| self.fingerprint(), self.model, multipliers, labels)
                .save(path)
                .map_err(|error| error.to_string()),
        };
        Ok(saved.map_err(|error| files::cannot_write(path, &error))?)
    }

    /// A failure leaves the last checkpoint, and must not cost the user the run.
    pub fn save_or_warn(&self, path: &Path, snapshot: Snapshot<'_>) {
        let saved = match snapshot {
            Snapshot::Plain(multipliers, labels) => self.save(path, multipliers, labels),
            Snapshot::Compact(state) => {
                let saved = certificate::save_compact(path, &state)
                    .map_err(|error| files::cannot_write(path, &error));
                if state.is_last {
                    *self.last_compact.lock().expect("a panic ends the run") = Some(saved);
                    return;
                }
                saved.map_err(Into::into)
            }
        };
        if let Err(error) = saved {
            console::note(&format!(
                "warning: {}",
                console::printable(&error.to_string())
            ));
        }
    }

    /// Saves the checkpoint of a finished run, unless the seam stage has. `None` if it had no state.
    pub fn save_last(&self, path: &Path, solution: &Solution) -> Option<Fallible> {
        let last_compact = self.last_compact.lock().ok()?.take();
        match (&solution.multipliers, last_compact) {
            // The latest messages are the better start, even if they come from a coarse level.
            (best, Some(saved)) if best.as_ref().is_none_or(Multipliers::is_compact) => {
                Some(saved.map_err(Into::into))
            }
            (best, _) => Some(self.save(path, best.as_ref()?, &solution.labels)),
        }
    }
}
