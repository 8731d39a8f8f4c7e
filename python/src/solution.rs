//! What a run found.

use numpy::{PyReadwriteArray1, PyReadwriteArray2};
use pyo3::prelude::*;

#[pyclass(frozen, module = "inface._native")]
pub struct Solution(pub inface::Solution);

#[pymethods]
impl Solution {
    #[getter]
    fn status(&self) -> &'static str {
        self.0.status.name()
    }

    #[getter]
    fn lower_bound(&self) -> f64 {
        self.0.lower_bound
    }

    #[getter]
    fn lp_lower_bound(&self) -> f64 {
        self.0.lp_lower_bound
    }

    #[getter]
    fn lp_upper_bound(&self) -> f64 {
        self.0.lp_upper_bound.unwrap_or(f64::INFINITY)
    }

    #[getter]
    fn energy(&self) -> f64 {
        self.0.energy.unwrap_or(f64::INFINITY)
    }

    #[getter]
    fn iterations(&self) -> u64 {
        self.0.iterations
    }

    #[getter]
    fn seconds(&self) -> f64 {
        self.0.seconds
    }

    fn fill_labels(&self, mut labels: PyReadwriteArray1<'_, i64>) -> PyResult<()> {
        widen(&self.0.labels, labels.as_slice_mut()?);
        Ok(())
    }

    /// Writes the weights that are not zero into a row for each variable.
    fn fill_marginals(&self, mut rows: PyReadwriteArray2<'_, f64>) {
        let mut rows = rows.as_array_mut();
        for variable in 0..self.0.labels.len() {
            for (label, weight) in self.0.marginals.of(variable) {
                rows[[variable, label as usize]] = weight;
            }
        }
    }
}

pub fn widen(numbers: &[u32], into: &mut [i64]) {
    for (wide, &number) in into.iter_mut().zip(numbers) {
        *wide = number.into();
    }
}
