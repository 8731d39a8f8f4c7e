//! The library's errors as Python's built-in exceptions.

use std::fmt::Display;
use std::io;
use std::path::Path;

use inface::formats::FormatError;
use pyo3::exceptions::{PyMemoryError, PyOSError, PyRuntimeError, PyValueError};
use pyo3::prelude::*;

pub fn invalid(error: impl Display) -> PyErr {
    PyValueError::new_err(error.to_string())
}

pub fn out_of_memory(error: impl Display) -> PyErr {
    PyMemoryError::new_err(format!(
        "{error}; inface.use_scratch(folder) keeps arrays in files there"
    ))
}

pub fn no_threads(error: impl Display) -> PyErr {
    /// With less, the likely cause is that a thread's stack found no room.
    const LITTLE_MEMORY: u64 = 256 << 20;
    let fault = format!("could not start the threads: {error}");
    match inface::free_memory() {
        Some(free) if free < LITTLE_MEMORY => PyMemoryError::new_err(fault),
        _ => PyRuntimeError::new_err(fault),
    }
}

pub fn of_format(error: FormatError) -> PyErr {
    match error {
        FormatError::Io { path, error, .. } => of_file(&path, &error),
        other => invalid(without_flags(&other.to_string())),
    }
}

/// With an error number, `OSError` becomes the subclass that fits, such as `FileNotFoundError`.
pub fn of_file(path: &Path, error: &io::Error) -> PyErr {
    if error.kind() == io::ErrorKind::OutOfMemory {
        return out_of_memory(format!("{}: {error}", path.display()));
    }
    match error.raw_os_error().filter(|_| cfg!(unix)) {
        Some(number) => {
            PyOSError::new_err((number, error.to_string(), path.as_os_str().to_owned()))
        }
        None => io::Error::new(error.kind(), format!("{}: {error}", path.display())).into(),
    }
}

/// The library's advice names the command line's flags, which are arguments here.
pub fn without_flags(advice: &str) -> String {
    advice
        .replace("`--values logs`", "`values=\"logs\"`")
        .replace("`--values energies`", "`values=\"energies\"`")
        .replace("`--values`", "`values=`")
        .replace("`--evidence`", "`evidence=`")
}

/// The one of `choices` that is called `given`.
pub fn choose<T: Copy>(
    argument: &str,
    given: &str,
    choices: impl IntoIterator<Item = (&'static str, T)>,
) -> PyResult<T> {
    let (names, choices): (Vec<_>, Vec<_>) = choices.into_iter().unzip();
    let found = names
        .iter()
        .position(|&name| name == given)
        .map(|at| choices[at]);
    found.ok_or_else(|| {
        invalid(format!(
            "{argument} must be one of {names:?}, not {given:?}"
        ))
    })
}
