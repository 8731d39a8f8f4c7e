//! Models, and their files.

use std::path::PathBuf;

use inface::formats::{self, LoadOptions, SaveOptions, Values};
use numpy::PyReadonlyArray1;
use pyo3::prelude::*;
use pyo3::types::{IntoPyDict, PyDict};

use crate::errors::{choose, invalid, of_format, without_flags};
use crate::memory::within_memory;
use crate::threads::{detached, detached_pass};

#[pyclass(frozen, module = "inface._native")]
pub struct Model(pub inface::Model);

#[pymethods]
impl Model {
    #[getter]
    fn variable_count(&self) -> usize {
        self.0.variable_count()
    }

    /// The labels are a copy that no other thread has.
    fn energy(&self, py: Python<'_>, labels: PyReadonlyArray1<'_, u32>) -> PyResult<f64> {
        let labels = labels.as_slice()?;
        detached_pass(py, labels.len(), || self.0.energy(labels))?.map_err(invalid)
    }

    /// The fields of `inface.Summary`.
    fn summary<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let summary = detached_pass(py, self.0.variable_count(), || self.0.summary())?;
        let fields = PyDict::new(py);
        fields.set_item("variables", summary.variables)?;
        fields.set_item("edges", summary.edges)?;
        fields.set_item("factors", summary.factors)?;
        fields.set_item("max_arity", summary.max_arity)?;
        fields.set_item("min_labels", summary.min_labels)?;
        fields.set_item("max_labels", summary.max_labels)?;
        fields.set_item("grid", summary.grid.map(|[width, height]| (height, width)))?;
        fields.set_item("terms", summary.terms.into_py_dict(py)?)?;
        fields.set_item("has_forbidden", summary.has_forbidden)?;
        fields.set_item("cost_bytes", summary.cost_bytes)?;
        Ok(fields)
    }

    /// Returns the notes.
    fn save(
        &self,
        py: Python<'_>,
        path: PathBuf,
        values: Option<&str>,
        names: &Names,
    ) -> PyResult<Vec<String>> {
        let mut options = SaveOptions::default();
        options.names = Some(&names.0);
        options.values = convention(values)?;
        let saved = detached(py, || formats::save(&self.0, path, &options))?.map_err(of_format)?;
        Ok(reworded(&saved.notes))
    }
}

#[pyclass(frozen, module = "inface._native")]
pub struct Names(formats::Names);

#[pymethods]
impl Names {
    /// The names of a model that comes from no file.
    #[new]
    fn new() -> Self {
        Self(formats::Names::default())
    }

    /// The name of each variable's label, by the variable's name.
    fn named_labels<'py>(
        &self,
        py: Python<'py>,
        labels: PyReadonlyArray1<'_, u32>,
    ) -> PyResult<Bound<'py, PyDict>> {
        let named = |(variable, label)| (self.0.variable(variable), self.0.label(variable, label));
        labels
            .as_slice()?
            .iter()
            .copied()
            .enumerate()
            .map(named)
            .into_py_dict(py)
    }

    /// The number, the left point and the right point of each chosen assignment.
    fn assignments(&self, labels: PyReadonlyArray1<'_, u32>) -> PyResult<Option<Vec<[usize; 3]>>> {
        let chosen = self.0.assignments(labels.as_slice()?);
        Ok(chosen.map(|all| all.iter().map(|it| [it.id, it.left, it.right]).collect()))
    }
}

/// Returns the model, how the file was understood, the notes and the names.
#[pyfunction]
pub fn load(
    py: Python<'_>,
    path: PathBuf,
    values: Option<&str>,
    evidence: Option<PathBuf>,
) -> PyResult<(Model, String, Vec<String>, Names)> {
    let mut options = LoadOptions::default();
    options.values = convention(values)?;
    options.evidence = evidence;
    let loaded = within_memory(0, || {
        detached(py, || formats::load(path, &options))?.map_err(of_format)
    })?;
    let (description, notes) = (loaded.description(), reworded(&loaded.notes));
    Ok((Model(loaded.model), description, notes, Names(loaded.names)))
}

fn convention(name: Option<&str>) -> PyResult<Option<Values>> {
    let choices = Values::ALL.iter().map(|&values| (values.name(), values));
    name.map(|name| choose("values", name, choices)).transpose()
}

fn reworded(notes: &[String]) -> Vec<String> {
    notes.iter().map(|note| without_flags(note)).collect()
}
