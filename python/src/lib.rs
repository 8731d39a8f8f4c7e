//! `inface._native`. The Python half checks shapes and types, and hands over flat arrays.

#![forbid(unsafe_code)]

mod builder;
mod certificate;
mod errors;
mod model;
mod montage;
mod run;
mod settings;
mod solution;

use pyo3::prelude::*;

/// Runs `work` without the GIL, on threads that end with it. Rayon's global pool would stay
/// behind, and hang any process that is forked later.
fn detached<R: Send>(py: Python<'_>, work: impl FnOnce() -> R + Send) -> PyResult<R> {
    let pool = rayon::ThreadPoolBuilder::new()
        .build()
        .map_err(errors::no_threads)?;
    Ok(py.detach(|| pool.install(work)))
}

#[pymodule]
mod _native {
    #[pymodule_export]
    use crate::{
        builder::Builder,
        certificate::{certify, verify},
        model::{Model, Names, load},
        montage::{Canvas, open_montage, write_png},
        run::solve,
        solution::Solution,
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
