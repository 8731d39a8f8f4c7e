//! One run of the solver as the user sees it: checks, progress, Ctrl-C and results.

mod flags;
mod progress;
mod report;
mod state;

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

pub use flags::SolverFlags;
use inface::{Checkpoints, Model, Progress, Solution, Status, Summary};
pub use report::relative_gap;

use crate::memory::Room;
use crate::{Fallible, console, files};

const INTERRUPTED_EXIT: u8 = 130;

static INTERRUPTED: AtomicBool = AtomicBool::new(false);

impl SolverFlags {
    /// Checks the command's own files together with those of the flags, and starts the clock.
    pub fn begin<'a>(
        &'a self,
        inputs: impl IntoIterator<Item = &'a PathBuf>,
        outputs: impl IntoIterator<Item = &'a PathBuf>,
    ) -> Fallible<Run<'a>> {
        self.check_tightening()?;
        // Only a checkpoint may replace the file that it went on from.
        let name = |path: &Option<PathBuf>| path.as_ref()?.canonicalize().ok();
        let resumed = self.resume.iter().filter(|_| name(&self.resume) != name(&self.checkpoint));
        let inputs = inputs.into_iter().chain(&self.start).chain(resumed);
        files::check(inputs, outputs.into_iter().chain(self.outputs()))?;
        let room = Room::new(self.scratch.as_deref())?;
        if self.threads > 0 {
            // Loading runs on the global pool.
            rayon::ThreadPoolBuilder::new().num_threads(self.threads).build_global()?;
        }
        Ok(Run { flags: self, room, began: Instant::now() })
    }
}

/// A run whose model is being loaded.
pub struct Run<'a> {
    flags: &'a SolverFlags,
    room: Room<'a>,
    began: Instant,
}

impl<'a> Run<'a> {
    pub fn solve(
        self,
        model: &Model,
        summary: &Summary,
        start: Option<Vec<u32>>,
    ) -> Fallible<Outcome<'a>> {
        let (flags, mut settings) = (self.flags, self.flags.settings(start));
        if let Some(path) = &flags.resume {
            state::resume(path, model, &mut settings)?;
        }
        self.room.check(inface::memory_estimate(model, &settings))?;
        let load_seconds = self.began.elapsed().as_secs_f64();
        ctrlc::set_handler(|| {
            if INTERRUPTED.swap(true, Ordering::Relaxed) {
                std::process::exit(INTERRUPTED_EXIT.into());
            }
        })?;
        if !flags.quiet {
            console::note(&report::opening(summary, load_seconds));
        }
        let mut display = progress::Display::new(flags.quiet);
        let mut history = Vec::new();
        let observer = |progress: &Progress| {
            if flags.trace.is_some() || flags.profile {
                history.push(*progress);
            }
            display.show(progress);
            match INTERRUPTED.load(Ordering::Relaxed) {
                true => ControlFlow::Break(()),
                false => ControlFlow::Continue(()),
            }
        };
        let mut checkpoint =
            flags.checkpoint.as_ref().map(|path| state::Checkpoint::new(path, model));
        let checkpoints = checkpoint.as_mut().map(|checkpoint| {
            Checkpoints::new(state::CHECKPOINT_INTERVAL, |multipliers, labels| {
                checkpoint.save_or_warn(multipliers, labels)
            })
        });
        let solution = inface::solve_saving(model, &settings, observer, checkpoints)?;
        drop(display);

        let (written, failures) = (Vec::new(), Vec::new());
        let mut outcome = Outcome { solution, flags, load_seconds, history, written, failures };
        if let Some(path) = &flags.certificate {
            outcome.record(path, state::certify(path, model, &outcome.solution));
        }
        if let Some((mut checkpoint, multipliers)) =
            checkpoint.zip(outcome.solution.multipliers.take())
        {
            outcome
                .record(checkpoint.path, checkpoint.save(&multipliers, &outcome.solution.labels));
        }
        Ok(outcome)
    }
}

/// A run whose results are being written.
pub struct Outcome<'a> {
    pub solution: Solution,
    flags: &'a SolverFlags,
    load_seconds: f64,
    history: Vec<Progress>,
    written: Vec<String>,
    failures: Vec<String>,
}

impl Outcome<'_> {
    /// Notes how writing a file went. One failure must not cost the user the other results.
    pub fn record(&mut self, path: &Path, writing: Fallible) {
        match writing {
            Ok(()) => self.written.push(console::name(path)),
            Err(error) => self.failures.push(error.to_string()),
        }
    }

    /// Writes the labelling and the trace, and reports.
    pub fn finish(mut self) -> Fallible<ExitCode> {
        let flags = self.flags;
        if let Some(path) = &flags.labels {
            self.record(path, files::write_labels(path, &self.solution.labels));
        }
        if let Some(path) = &flags.trace {
            self.record(path, files::write(path, |file| report::trace(&self.history, file)));
        }
        if flags.profile {
            console::note(&report::profile(&self.solution, &self.history));
        }
        if flags.json {
            console::result(&report::json(&self.solution, flags, self.load_seconds).to_string())?;
        }
        if !flags.quiet {
            let summary = report::closing(&self.solution, &self.written);
            if flags.json { console::note(&summary) } else { console::result(&summary)? }
        }
        match self.solution.status {
            _ if !self.failures.is_empty() => Err(self.failures.join("; ").into()),
            Status::Interrupted => Ok(INTERRUPTED_EXIT.into()),
            _ => Ok(ExitCode::SUCCESS),
        }
    }
}
