//! Progress on standard error: redrawn in place on a terminal, plain lines in a log.

use std::time::Duration;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use inface::Progress;

use super::text;

pub(super) const REDRAW: Duration = Duration::from_millis(100);

pub struct Display {
    terminal: Option<ProgressBar>,
    /// The solver's time at which to show progress again.
    due: f64,
    has_heading: bool,
}

impl Display {
    pub fn new(quiet: bool) -> Self {
        let spinner = ProgressBar::new_spinner().with_finish(ProgressFinish::AndClear);
        let terminal = (!quiet && !spinner.is_hidden()).then(|| {
            let style = ProgressStyle::with_template("  {prefix}\n{spinner} {wide_msg}");
            spinner.set_style(style.expect("the template is valid"));
            spinner.set_prefix(heading());
            spinner.enable_steady_tick(REDRAW);
            spinner
        });
        Self {
            terminal,
            due: if quiet { f64::INFINITY } else { 0.0 },
            has_heading: false,
        }
    }

    /// Leaves the terminal to `work`.
    #[allow(
        dead_code,
        reason = "`inface-blend` prints nothing else while it solves"
    )]
    pub fn suspend(&self, work: impl FnOnce()) {
        match &self.terminal {
            Some(spinner) => spinner.suspend(work),
            None => work(),
        }
    }

    pub fn show(&mut self, progress: &Progress) {
        if progress.seconds < self.due {
            return;
        }
        if let Some(spinner) = &self.terminal {
            spinner.set_message(row(progress));
            self.due = progress.seconds + REDRAW.as_secs_f64();
            return;
        }
        if !std::mem::replace(&mut self.has_heading, true) {
            text::alert(&heading());
        }
        text::alert(&row(progress));
        // Ever rarer, so that a long run leaves a short log.
        self.due = progress.seconds + (progress.seconds / 10.0).clamp(1.0, 60.0);
    }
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
