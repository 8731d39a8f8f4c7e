//! Models from flat arrays. They are read under the GIL, so that nothing changes them meanwhile.

use inface::{ModelBuilder, Term};
use numpy::{PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;

use crate::errors::{choose, invalid};
use crate::model::Model;

#[pyclass(module = "inface._native")]
pub struct Builder(ModelBuilder);

#[pymethods]
impl Builder {
    /// Variable `v` takes the next `counts[v]` of `costs`.
    #[new]
    fn new(
        costs: PyReadonlyArray1<'_, f64>,
        counts: PyReadonlyArray1<'_, usize>,
        constant: f64,
    ) -> PyResult<Self> {
        let (mut builder, mut costs) = (ModelBuilder::new(), costs.as_slice()?);
        for &count in counts.as_slice()? {
            builder.add_variable(take(&mut costs, count)?).map_err(invalid)?;
        }
        builder.add_constant(constant).map_err(invalid)?;
        Ok(Self(builder))
    }

    /// Table `t` takes the next `shapes[t]` of `costs`, and edge `e` has table `which[e]`.
    fn add_tables(
        &mut self,
        edges: PyReadonlyArray2<'_, usize>,
        costs: PyReadonlyArray1<'_, f64>,
        shapes: PyReadonlyArray2<'_, usize>,
        which: PyReadonlyArray1<'_, usize>,
    ) -> PyResult<()> {
        let mut costs = costs.as_slice()?;
        let share = |&[rows, columns]: &[usize; 2]| {
            let table = take(&mut costs, rows.saturating_mul(columns))?;
            self.0.share_table(rows, columns, table).map_err(invalid)
        };
        let tables = pairs(shapes.as_slice()?).iter().map(share).collect::<PyResult<Vec<_>>>()?;
        let terms = which.as_slice()?.iter().map(|&table| Term::Shared(tables[table]));
        self.add_terms(edges.as_slice()?, terms)
    }

    /// Edge `e` has the term `kind` with the two `parameters[e]`.
    fn add_formulas(
        &mut self,
        edges: PyReadonlyArray2<'_, usize>,
        kind: &str,
        parameters: PyReadonlyArray2<'_, f64>,
    ) -> PyResult<()> {
        type Formula = fn(&[f64; 2]) -> Term<'static>;
        let kinds: [(_, Formula); 3] = [
            ("potts", |&[same, different]| Term::Potts { same, different }),
            ("linear", |&[weight, cap]| Term::TruncatedLinear { weight, cap }),
            ("quadratic", |&[weight, cap]| Term::TruncatedQuadratic { weight, cap }),
        ];
        let terms = pairs(parameters.as_slice()?).iter().map(choose("kind", kind, kinds)?);
        self.add_terms(edges.as_slice()?, terms)
    }

    fn build(&mut self, py: Python<'_>) -> PyResult<Model> {
        let builder = std::mem::take(&mut self.0);
        py.detach(|| builder.build()).map(Model).map_err(invalid)
    }
}

impl Builder {
    fn add_terms(
        &mut self,
        edges: &[usize],
        terms: impl Iterator<Item = Term<'static>>,
    ) -> PyResult<()> {
        pairs(edges).iter().zip(terms).try_for_each(|(&[u, v], term)| {
            let added = self.0.add_term(u, v, term);
            added.map_err(|error| invalid(format!("the edge from {u} to {v}: {error}")))
        })
    }
}

fn pairs<T>(values: &[T]) -> &[[T; 2]] {
    values.as_chunks().0
}

fn take<'a>(costs: &mut &'a [f64], count: usize) -> PyResult<&'a [f64]> {
    costs.split_off(..count).ok_or_else(|| invalid("there are too few costs"))
}
