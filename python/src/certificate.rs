//! Proofs of a bound and an energy, in files.

use std::path::{Path, PathBuf};

use inface::certificate::{Certificate, CertificateError};
use pyo3::prelude::*;

use crate::errors::{invalid, of_file};
use crate::model::Model;
use crate::solution::Solution;
use crate::threads::detached;

#[pyfunction]
pub fn certify(py: Python<'_>, model: &Model, solution: &Solution, path: PathBuf) -> PyResult<()> {
    let saved = detached(py, || Certificate::new(&model.0, &solution.0)?.save(&path))?;
    saved.map_err(|error| refused(&path, error))
}

/// Returns the lower bound and the energy.
#[pyfunction]
pub fn verify(py: Python<'_>, model: &Model, path: PathBuf) -> PyResult<(f64, f64)> {
    let proven = detached(py, || Certificate::load(&path)?.verify(&model.0))?;
    proven
        .map(|proven| (proven.lower_bound, proven.energy))
        .map_err(|error| refused(&path, error))
}

fn refused(path: &Path, error: CertificateError) -> PyErr {
    match error {
        CertificateError::Io(error) => of_file(path, &error),
        other => invalid(format!("{path:?}: {other}")),
    }
}
