//! Every call that may start a parallel loop runs on threads that end with it. Rayon's global pool
//! would stay behind, and hang any process that is forked later.

use pyo3::prelude::*;

use crate::errors::no_threads;

/// Runs `work` without the GIL, on one thread for each core.
pub fn detached<R: Send>(py: Python<'_>, work: impl FnOnce() -> R + Send) -> PyResult<R> {
    py.detach(|| on_pool(0, work))
}

/// [`detached`] for a pass over so many `variables`.
pub fn detached_pass<R: Send>(
    py: Python<'_>,
    variables: usize,
    work: impl FnOnce() -> R + Send,
) -> PyResult<R> {
    /// Fewer do not repay starting more than one thread.
    const MANY: usize = 1 << 16;
    py.detach(|| on_pool(usize::from(variables < MANY), work))
}

/// Zero `threads` are one for each core.
pub fn on_pool<R: Send>(threads: usize, work: impl FnOnce() -> R + Send) -> PyResult<R> {
    rayon::ThreadPoolBuilder::new()
        .num_threads(threads)
        .build_scoped(rayon::ThreadBuilder::run, |pool| pool.install(work))
        .map_err(no_threads)
}
