//! One run of the solver as the user sees it: checks, progress, signals and results.

mod flags;
mod report;
mod state;

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::{Duration, Instant};

pub use flags::SolverFlags;
use inface::distributed::Part;
use inface::formats::Names;
use inface::montage::Picture;
use inface::{Checkpoints, Model, Preview, Progress, Solution, Summary};

use self::state::State;
use crate::ranks::{self, Traffic};
use crate::shared::memory::Scratch;
use crate::shared::{progress, signals};
use crate::{Fallible, console, files};

impl SolverFlags {
    /// Checks the command's own files together with those of the flags, and starts the clock.
    pub fn begin<'a>(
        &'a self,
        inputs: impl IntoIterator<Item = &'a PathBuf>,
        outputs: impl IntoIterator<Item = &'a PathBuf>,
    ) -> Fallible<Run<'a>> {
        ranks::agree(self.check())?;
        // Only a checkpoint may replace the file that it went on from.
        let name = |path: &Option<PathBuf>| path.as_ref()?.canonicalize().ok();
        let resumed = self
            .resume
            .iter()
            .filter(|_| name(&self.resume) != name(&self.checkpoint));
        let inputs = inputs.into_iter().chain(&self.start).chain(resumed);
        let outputs = outputs
            .into_iter()
            .chain(self.outputs())
            .filter(|_| ranks::is_first());
        ranks::agree(files::check(inputs, outputs))?;
        let scratch = ranks::agree(Scratch::new(self.scratch.as_deref()))?;
        let threads = if self.threads > 0 {
            self.threads
        } else {
            ranks::threads_each()
        };
        if threads > 0 {
            // Loading runs on the global pool.
            rayon::ThreadPoolBuilder::new()
                .num_threads(threads)
                .build_global()?;
        }
        Ok(Run {
            flags: self,
            scratch,
            threads,
            part: None,
            began: Instant::now(),
        })
    }
}

/// A run whose model is being loaded.
pub struct Run<'a> {
    flags: &'a SolverFlags,
    scratch: Scratch<'a>,
    threads: usize,
    part: Option<&'a Part>,
    began: Instant,
}

impl<'a> Run<'a> {
    /// Makes this one rank's share of the run.
    pub fn on(self, part: &'a Part) -> Self {
        Self {
            part: Some(part),
            ..self
        }
    }

    /// Lets the run move to a scratch file by itself.
    pub fn spill_beside(&mut self, output: Option<&'a PathBuf>) {
        if let Some(output) = output {
            self.scratch.default_beside(output);
        }
    }

    /// Fails if so many more bytes are not to be had.
    pub fn reserve(&mut self, bytes: inface::MemoryEstimate) -> Fallible {
        let note = ranks::agree(self.scratch.reserve(bytes))?;
        note.iter()
            .filter(|_| !self.flags.quiet)
            .for_each(|note| console::note(note));
        Ok(())
    }

    /// `preview` writes the pictures of a labelling while the run goes on.
    pub fn solve(
        mut self,
        model: &Model,
        summary: &Summary,
        start: Option<Vec<u32>>,
        preview: Option<impl FnOnce(Labelled<'_>) + Send>,
    ) -> Fallible<Outcome<'a>> {
        let flags = self.flags;
        let mut settings = flags.settings(start);
        settings.threads = self.threads;
        let state = State::new(model, self.part);
        if let Some(path) = &flags.resume {
            state.resume(path, &mut settings)?;
        }
        let is_compact = inface::saves_compactly(model, &settings);
        let ends_in_seams = is_compact && settings.iteration_limit != Some(0) && !settings.exact;
        if flags.certificate.is_none() && ends_in_seams {
            settings.keep_multipliers = false;
        }
        ranks::agree(settings.check_tables(model))?;
        // Without a scratch folder, the run goes as far as its stages fit.
        let is_planned = self.scratch.is_some();
        let needed = is_planned.then(|| inface::memory_estimate(model, &settings));
        self.reserve(needed.unwrap_or_default())?;
        if flags.checkpoint.is_some() && !is_compact {
            state.prepare_saving();
        }
        let load_seconds = self.began.elapsed().as_secs_f64();
        settings.interrupt = Some(signals::catch()?);
        if !flags.quiet {
            console::note(&report::opening(summary, load_seconds));
        }
        let quiet = flags.quiet || !ranks::is_first();
        let display = progress::Display::of_solver(quiet, Duration::ZERO);
        let mut history = Vec::new();
        let mut traffic = Traffic::default();
        let observer = |progress: &Progress| {
            if flags.trace.is_some() || flags.profile {
                history.push(*progress);
            }
            traffic.note(progress);
            display.show_bounds(progress);
            ControlFlow::Continue(())
        };
        let checkpoints = flags.checkpoint.as_ref().map(|path| {
            Checkpoints::new(state::CHECKPOINT_INTERVAL, |snapshot| {
                state.save_or_warn(path, snapshot)
            })
        });
        let part = self.part;
        let delay = Duration::try_from_secs_f64(flags.preview_after).unwrap_or(Duration::MAX);
        let preview = preview.map(|write| {
            let display = &display;
            Preview::new(delay, move |labels| {
                display.suspend(|| {
                    write(Labelled {
                        labels,
                        part,
                        quiet,
                    })
                });
            })
        });
        let solved = inface::solve_saving(model, &settings, observer, checkpoints, preview);
        let solution = ranks::agree(solved.map_err(|error| self.scratch.explain(error)))?;
        drop((display, settings));

        let mut outcome = Outcome {
            solution,
            flags,
            scratch: self.scratch,
            part,
            load_seconds,
            history,
            traffic,
            written: Vec::new(),
            failures: Vec::new(),
        };
        if let Some(path) = &flags.certificate {
            outcome.record(path, state.certify(path, &outcome.solution));
        }
        if let Some(path) = &flags.checkpoint
            && let Some(saved) = state.save_last(path, &outcome.solution)
        {
            outcome.record(path, saved);
        }
        // Their memory is free for the pictures.
        outcome.solution.multipliers = None;
        Ok(outcome)
    }
}

/// A labelling to draw: that of a model, or of one rank's part.
#[derive(Clone, Copy)]
pub struct Labelled<'a> {
    pub labels: &'a [u32],
    part: Option<&'a Part>,
    pub quiet: bool,
}

impl Labelled<'_> {
    /// A rank gives the picture of its part.
    pub fn write_picture(&self, path: &Path, picture: &Picture) -> Fallible {
        match self.part {
            Some(part) => part
                .save_picture(path, picture)
                .map_err(|error| files::cannot_write(path, &error).into()),
            None => files::write_picture(path, picture),
        }
    }
}

/// A run whose results are being written.
pub struct Outcome<'a> {
    pub solution: Solution,
    flags: &'a SolverFlags,
    scratch: Scratch<'a>,
    part: Option<&'a Part>,
    load_seconds: f64,
    history: Vec<Progress>,
    traffic: Traffic,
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

    pub fn labelled(&self) -> Labelled<'_> {
        let quiet = self.flags.quiet || !ranks::is_first();
        Labelled {
            labels: &self.solution.labels,
            part: self.part,
            quiet,
        }
    }

    pub fn write_picture(&mut self, path: &Path, picture: &Picture) {
        self.record(path, self.labelled().write_picture(path, picture));
    }

    /// Writes the labelling and the trace, and reports.
    pub fn finish(self) -> Fallible<ExitCode> {
        self.finish_with(&Names::default())
    }

    /// [`Outcome::finish`] for a model whose file says what its labels stand for.
    pub fn finish_with(mut self, names: &Names) -> Fallible<ExitCode> {
        let flags = self.flags;
        let assignments = names.assignments(&self.solution.labels);
        if let Some(path) = &flags.labels {
            let writing = match self.part {
                Some(part) => part
                    .save_labels(path, &self.solution.labels)
                    .map_err(Into::into),
                None => files::write_labels(path, &self.solution.labels, names),
            };
            self.record(path, writing);
        }
        if let Some(path) = flags.trace.as_ref().filter(|_| ranks::is_first()) {
            self.record(
                path,
                files::write(path, |file| report::trace(&self.history, file)),
            );
        }
        if flags.profile {
            console::note(&report::profile(&self.solution, &self.history));
            self.traffic
                .report()
                .iter()
                .for_each(|line| console::note(line));
        }
        if flags.json {
            let mut object = report::json(&self.solution, flags, self.load_seconds);
            if let Some(assignments) = &assignments {
                object["assignments"] = report::assignments_as_json(assignments);
            }
            console::result(&object.to_string())?;
        }
        if !flags.quiet {
            if let Some(note) = self.scratch.closing_note() {
                console::note(&note);
            }
            let mut summary = report::closing(&self.solution, flags, &self.scratch, &self.written);
            if let Some(assignments) = &assignments {
                summary += &report::matched(assignments, self.solution.labels.len());
            }
            if flags.json {
                console::note(&summary)
            } else {
                console::result(&summary)?
            }
        }
        ranks::agree(if self.failures.is_empty() {
            Ok(())
        } else {
            Err(self.failures.join("; "))
        })?;
        Ok(signals::exit_code())
    }
}
