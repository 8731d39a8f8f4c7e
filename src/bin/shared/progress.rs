//! Progress on standard error: redrawn in place on a terminal, plain lines in a log.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use inface::Progress;

use super::text;

const REDRAW: Duration = Duration::from_millis(100);

/// Shorter work leaves no line in a log.
pub const BRIEF: Duration = Duration::from_secs(1);

/// The steps of a bar.
const STEPS: u64 = 1000;

/// The progress of one piece of work: the solver's bounds, or a share that is done.
pub struct Display {
    /// The work's name, or the heading of the bounds.
    title: String,
    terminal: Option<ProgressBar>,
    began: Instant,
    schedule: Mutex<Schedule>,
}

struct Schedule {
    /// The time from the beginning at which to show progress again.
    due: Duration,
    count: u64,
}

impl Display {
    /// For [`Display::show_bounds`], which shows nothing during the `delay`.
    pub fn of_solver(quiet: bool, delay: Duration) -> Self {
        Self::new(heading(), "  {prefix}\n{spinner} {wide_msg}", quiet, delay)
    }

    /// For [`Display::show_share`].
    pub fn of_work(name: String, quiet: bool) -> Self {
        let template = "{prefix} {wide_bar} {percent:>3}%, {eta} left";
        Self::new(name, template, quiet, BRIEF)
    }

    fn new(title: String, template: &str, quiet: bool, delay: Duration) -> Self {
        let bar = ProgressBar::new(STEPS).with_finish(ProgressFinish::AndClear);
        let terminal = (!quiet && !bar.is_hidden()).then(|| {
            bar.set_style(ProgressStyle::with_template(template).expect("a valid template"));
            bar.set_prefix(title.clone());
            bar.enable_steady_tick(REDRAW);
            bar
        });
        let due = if quiet { Duration::MAX } else { delay };
        Self {
            title,
            terminal,
            began: Instant::now(),
            schedule: Mutex::new(Schedule { due, count: 0 }),
        }
    }

    /// Leaves the terminal to `work`.
    #[allow(
        dead_code,
        reason = "`inface-blend` prints nothing else while it solves"
    )]
    pub fn suspend(&self, work: impl FnOnce()) {
        match &self.terminal {
            Some(bar) => bar.suspend(work),
            None => work(),
        }
    }

    pub fn show_bounds(&self, progress: &Progress) {
        let Some(earlier_lines) = self.take_turn() else {
            return;
        };
        if let Some(bar) = &self.terminal {
            return bar.set_message(row(progress));
        }
        if earlier_lines == 0 {
            text::alert(&self.title);
        }
        text::alert(&row(progress));
    }

    pub fn show_share(&self, share: f64) {
        if let Some(bar) = &self.terminal {
            return bar.set_position((share * STEPS as f64) as u64);
        }
        if share < 1.0 && self.take_turn().is_some() {
            let left = (self.began.elapsed().as_secs_f64() * (1.0 - share) / share).ceil();
            let percent = 100.0 * share;
            let name = &self.title;
            text::alert(&format!("{name}: {percent:.0}%, about {left:.0} s left"));
        }
    }

    /// If progress is due, how often it was shown before.
    fn take_turn(&self) -> Option<u64> {
        let mut schedule = self.schedule.lock().unwrap_or_else(PoisonError::into_inner);
        let now = self.began.elapsed();
        if now < schedule.due {
            return None;
        }
        let pause = match self.terminal {
            Some(_) => REDRAW,
            // Ever rarer, so that a long run leaves a short log.
            None => (now / 10).clamp(BRIEF, 60 * BRIEF),
        };
        schedule.due = now + pause;
        schedule.count += 1;
        Some(schedule.count - 1)
    }
}

/// Shows the name of `work` that cannot tell how far it is.
pub fn during<T>(name: &'static str, quiet: bool, work: impl FnOnce() -> T) -> T {
    let display = Display::new(name.into(), "{spinner} {prefix}", quiet, BRIEF);
    let (_running, ended) = mpsc::channel::<()>();
    if !quiet && display.terminal.is_none() {
        // Without that thread, only the line is lost.
        _ = std::thread::Builder::new().spawn(move || {
            if ended.recv_timeout(BRIEF) == Err(RecvTimeoutError::Timeout) {
                text::alert(name);
            }
        });
    }
    work()
}

/// The measure of `--gap`, if both bounds are finite.
pub fn relative_gap(lower: f64, upper: Option<f64>) -> Option<f64> {
    let gap = (upper? - lower) / lower.abs().max(1.0);
    gap.is_finite().then(|| gap.max(0.0))
}

fn heading() -> String {
    columns([
        "seconds",
        "lower bound",
        "LP upper bound",
        "energy",
        "gap",
        "active",
    ]) + "  stage"
}

fn row(progress: &Progress) -> String {
    let value = |value: Option<f64>| {
        value
            .filter(|v| v.is_finite())
            .map_or("-".into(), text::energy)
    };
    let gap = relative_gap(
        progress.lower_bound,
        progress.lp_upper_bound.or(progress.energy),
    );
    let figures = columns([
        &format!("{:.1}", progress.seconds),
        &value(Some(progress.lower_bound)),
        &value(progress.lp_upper_bound),
        &value(progress.energy),
        &gap.map_or("-".into(), |gap| format!("{gap:.1e}")),
        &format!("{:.1}%", 100.0 * progress.active_share),
    ]);
    let left = progress
        .seconds_left
        .map(|left| format!(", about {left:.0} s left"));
    format!("{figures}  {}{}", progress.stage, left.unwrap_or_default())
}

fn columns([seconds, lower, upper, energy, gap, active]: [&str; 6]) -> String {
    format!("{seconds:>7} {lower:>15} {upper:>15} {energy:>15} {gap:>9} {active:>7}")
}
