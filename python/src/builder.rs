//! Models from flat arrays. They are read under the GIL, so that nothing changes them meanwhile.

use inface::{Factor, ModelBuilder, TableId, Term};
use numpy::{PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;

use crate::errors::{choose, invalid};
use crate::memory::within_memory;
use crate::model::Model;
use crate::threads::detached_pass;

/// The bytes of an edge with its formula, in arrays that grow by doubling.
const EDGE_BYTES: usize = 64;

#[pyclass(module = "inface._native")]
pub struct Builder {
    model: ModelBuilder,
    factor_tables: Vec<TableId>,
    edge_count: usize,
}

#[pymethods]
impl Builder {
    /// Variable `v` takes the next `counts[v]` of `costs`.
    #[new]
    fn new(
        costs: PyReadonlyArray1<'_, f64>,
        counts: PyReadonlyArray1<'_, usize>,
        constant: f64,
    ) -> PyResult<Self> {
        let mut builder = ModelBuilder::new();
        let mut costs = costs.as_slice()?;
        let counts = counts.as_slice()?;
        // The arrays grow by doubling.
        within_memory(2 * (size_of_val(costs) + size_of_val(counts)), || {
            counts.iter().try_for_each(|&count| {
                let added = builder.add_variable(take(&mut costs, count)?);
                added.map(drop).map_err(invalid)
            })
        })?;
        builder.add_constant(constant).map_err(invalid)?;
        Ok(Self {
            model: builder,
            factor_tables: Vec::new(),
            edge_count: 0,
        })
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
        let bytes = size_of_val(costs);
        let share = |&[rows, columns]: &[usize; 2]| {
            let table = take(&mut costs, rows.saturating_mul(columns))?;
            self.model
                .share_table(rows, columns, table)
                .map_err(invalid)
        };
        let shapes = pairs(shapes.as_slice()?);
        let tables: Vec<_> = within_memory(bytes, || shapes.iter().map(share).collect())?;
        let terms = which
            .as_slice()?
            .iter()
            .map(|&table| Term::Shared(tables[table]));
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
            ("potts", |&[same, different]| Term::Potts {
                same,
                different,
            }),
            ("linear", |&[weight, cap]| Term::TruncatedLinear {
                weight,
                cap,
            }),
            ("quadratic", |&[weight, cap]| Term::TruncatedQuadratic {
                weight,
                cap,
            }),
        ];
        let terms = pairs(parameters.as_slice()?)
            .iter()
            .map(choose("kind", kind, kinds)?);
        self.add_terms(edges.as_slice()?, terms)
    }

    /// Returns the table's number, for `add_factor`.
    fn share_dense(
        &mut self,
        shape: Vec<usize>,
        costs: PyReadonlyArray1<'_, f64>,
    ) -> PyResult<usize> {
        let costs = costs.as_slice()?;
        self.share(&shape, Factor::Dense(costs), size_of_val(costs))
    }

    /// Returns the table's number, for `add_factor`.
    fn share_tuples(
        &mut self,
        shape: Vec<usize>,
        labels: PyReadonlyArray1<'_, u32>,
        costs: PyReadonlyArray1<'_, f64>,
        default: f64,
    ) -> PyResult<usize> {
        let labels = labels.as_slice()?;
        let costs = costs.as_slice()?;
        self.share(
            &shape,
            Factor::Tuples {
                labels,
                costs,
                default,
            },
            size_of_val(labels) + size_of_val(costs),
        )
    }

    fn add_factor(&mut self, variables: Vec<usize>, table: usize) -> PyResult<()> {
        let table = *self
            .factor_tables
            .get(table)
            .ok_or_else(|| invalid("there is no such table"))?;
        within_memory(0, || {
            self.model
                .add_factor(&variables, Factor::Shared(table))
                .map_err(invalid)
        })
    }

    fn build(&mut self, py: Python<'_>) -> PyResult<Model> {
        let builder = std::mem::take(&mut self.model);
        within_memory(EDGE_BYTES / 2 * self.edge_count, || {
            let built = detached_pass(py, self.edge_count, || builder.build())?;
            built.map(Model).map_err(invalid)
        })
    }
}

impl Builder {
    fn share(&mut self, shape: &[usize], factor: Factor<'_>, bytes: usize) -> PyResult<usize> {
        let table = within_memory(bytes, || {
            self.model.share_factor(shape, factor).map_err(invalid)
        })?;
        self.factor_tables.push(table);
        Ok(self.factor_tables.len() - 1)
    }

    fn add_terms(
        &mut self,
        edges: &[usize],
        terms: impl Iterator<Item = Term<'static>>,
    ) -> PyResult<()> {
        let edges = pairs(edges);
        self.edge_count += edges.len();
        within_memory(EDGE_BYTES * edges.len(), || {
            edges.iter().zip(terms).try_for_each(|(&[u, v], term)| {
                let added = self.model.add_term(u, v, term);
                added.map_err(|error| invalid(format!("the edge from {u} to {v}: {error}")))
            })
        })
    }
}

fn pairs<T>(values: &[T]) -> &[[T; 2]] {
    values.as_chunks().0
}

fn take<'a>(costs: &mut &'a [f64], count: usize) -> PyResult<&'a [f64]> {
    costs
        .split_off(..count)
        .ok_or_else(|| invalid("there are too few costs"))
}
