//! The time of a call that is too short to measure alone.

use std::time::{Duration, Instant};

const SHORTEST_BATCH: Duration = Duration::from_millis(1);
const BATCHES: usize = 9;

/// The seconds of one call, where `batch(n)` makes n calls. Noise only adds time, so the least counts.
pub fn seconds_a_call(mut batch: impl FnMut(usize)) -> f64 {
    let mut time = |calls| {
        let began = Instant::now();
        batch(calls);
        began.elapsed()
    };
    let mut calls = 1;
    // Asking twice keeps one interruption from passing for a long batch.
    while time(calls) < SHORTEST_BATCH || time(calls) < SHORTEST_BATCH {
        calls *= 2;
    }
    (0..BATCHES)
        .map(|_| time(calls).as_secs_f64())
        .fold(f64::INFINITY, f64::min)
        / calls as f64
}
