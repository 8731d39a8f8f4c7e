//! Models, and their files.

use std::path::PathBuf;

use inface::formats::{self, LoadOptions, SaveOptions, Values};
use numpy::{PyArrayMethods, PyReadonlyArray1};
use pyo3::prelude::*;
use pyo3::types::{IntoPyDict, PyDict};

use crate::detached;
use crate::errors::{choose, invalid, of_format, without_flags};

#[pyclass(frozen, module = "inface._native")]
pub struct Model(pub inface::Model);

#[pymethods]
impl Model {
    #[getter]
    fn variable_count(&self) -> usize {
        self.0.variable_count()
    }

    fn energy(&self, py: Python<'_>, labels: PyReadonlyArray1<'_, u32>) -> PyResult<f64> {
        let labels = labels.to_vec()?;
        py.detach(|| self.0.energy(&labels)).map_err(invalid)
    }

    /// The fields of `inface.Summary`.
    fn summary<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let summary = py.detach(|| self.0.summary());
        let fields = PyDict::new(py);
        fields.set_item("variables", summary.variables)?;
        fields.set_item("edges", summary.edges)?;
        fields.set_item("min_labels", summary.min_labels)?;
        fields.set_item("max_labels", summary.max_labels)?;
        fields.set_item("grid", summary.grid.map(|[width, height]| (height, width)))?;
        fields.set_item("terms", summary.terms.into_py_dict(py)?)?;
        fields.set_item("has_forbidden", summary.has_forbidden)?;
        fields.set_item("cost_bytes", summary.cost_bytes)?;
        Ok(fields)
    }

    /// Returns the notes.
    fn save(&self, py: Python<'_>, path: PathBuf, values: Option<&str>) -> PyResult<Vec<String>> {
        let mut options = SaveOptions::default();
        options.values = convention(values)?;
        let saved = detached(py, || formats::save(&self.0, path, &options))?.map_err(of_format)?;
        Ok(reworded(&saved.notes))
    }
}

/// Returns the model, how the file was understood, and the notes.
#[pyfunction]
pub fn load(
    py: Python<'_>,
    path: PathBuf,
    values: Option<&str>,
    evidence: Option<PathBuf>,
) -> PyResult<(Model, String, Vec<String>)> {
    let mut options = LoadOptions::default();
    options.values = convention(values)?;
    options.evidence = evidence;
    let loaded = detached(py, || formats::load(path, &options))?.map_err(of_format)?;
    let (description, notes) = (loaded.description(), reworded(&loaded.notes));
    Ok((Model(loaded.model), description, notes))
}

fn convention(name: Option<&str>) -> PyResult<Option<Values>> {
    let choices = Values::ALL.iter().map(|&values| (values.name(), values));
    name.map(|name| choose("values", name, choices)).transpose()
}

fn reworded(notes: &[String]) -> Vec<String> {
    notes.iter().map(|note| without_flags(note)).collect()
}
