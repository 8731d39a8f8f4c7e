//! The solver against brute force, an exact LP solver, and real instances.

mod builder;
#[cfg(feature = "formats")]
mod certificates;
#[cfg(feature = "formats")]
mod clusters;
mod degenerate;
#[cfg(feature = "formats")]
mod distributed;
#[cfg(all(feature = "formats", feature = "montage"))]
mod distributed_montage;
mod exact;
mod factors;
mod flow;
mod limits;
#[cfg(all(feature = "formats", feature = "montage"))]
mod montage_certificates;
mod numerics;
#[cfg(feature = "formats")]
mod pieces;
mod plain;
mod random;
#[cfg(feature = "formats")]
mod real;
#[cfg(feature = "formats")]
mod smoothing;
mod statuses;
mod subproblems;

use std::ops::ControlFlow;

use inface::{Method, Model, Progress, Settings, Solution};

fn settings(method: Method) -> Settings {
    let mut settings = Settings::default();
    (settings.method, settings.threads) = (method, 1);
    settings
}

fn solve_traced(model: &Model, settings: &Settings) -> (Solution, Vec<Progress>) {
    let mut trace = Vec::new();
    let observer = |progress: &Progress| {
        trace.push(*progress);
        ControlFlow::Continue(())
    };
    let solution = inface::solve_observed(model, settings, observer).unwrap();
    (solution, trace)
}
