//! The progress of the stages around solving: a bar on a terminal, lines in a log.

use std::sync::Mutex;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use super::progress::REDRAW;
use super::text;

const STEPS: u64 = 1000;
/// A shorter stage leaves no line in a log.
const BRIEF: Duration = Duration::from_secs(1);

/// Shows the name of a stage that cannot tell how far it is, while `work` runs.
pub fn during<T>(name: &'static str, quiet: bool, work: impl FnOnce() -> T) -> T {
    if quiet {
        return work();
    }
    let spinner = ProgressBar::new_spinner().with_finish(ProgressFinish::AndClear);
    if !spinner.is_hidden() {
        spinner.set_message(name);
        spinner.enable_steady_tick(REDRAW);
        return work();
    }
    let (_running, ended) = mpsc::channel::<()>();
    // Without that thread, only the line is lost.
    _ = std::thread::Builder::new().spawn(move || {
        if ended.recv_timeout(BRIEF) == Err(RecvTimeoutError::Timeout) {
            text::alert(name);
        }
    });
    work()
}

pub struct Stage {
    name: String,
    began: Instant,
    terminal: Option<ProgressBar>,
    /// The seconds after which the log gets its next line.
    due: Mutex<f64>,
}

impl Stage {
    pub fn new(name: String, quiet: bool) -> Self {
        let bar = ProgressBar::new(STEPS).with_finish(ProgressFinish::AndClear);
        let terminal = (!quiet && !bar.is_hidden()).then(|| {
            let style = ProgressStyle::with_template("{msg} {wide_bar} {percent:>3}%, {eta} left");
            bar.set_style(style.expect("the template is valid"));
            bar.set_message(name.clone());
            bar.enable_steady_tick(REDRAW);
            bar
        });
        let due = Mutex::new(if quiet {
            f64::INFINITY
        } else {
            BRIEF.as_secs_f64()
        });
        Self {
            name,
            began: Instant::now(),
            terminal,
            due,
        }
    }

    /// `share` of the work is done.
    pub fn show(&self, share: f64) {
        if let Some(bar) = &self.terminal {
            return bar.set_position((share * STEPS as f64) as u64);
        }
        let seconds = self.began.elapsed().as_secs_f64();
        if let Ok(mut due) = self.due.try_lock()
            && seconds >= *due
            && share < 1.0
        {
            let left = (seconds * (1.0 - share) / share).ceil();
            text::alert(&format!(
                "{}: {:.0}%, about {left:.0} s left",
                self.name,
                100.0 * share
            ));
            // Ever rarer, so that a long run leaves a short log.
            *due = seconds + (seconds / 2.0).clamp(2.0, 60.0);
        }
    }
}
