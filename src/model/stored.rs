//! What files need of a model beyond the builder.

use super::{Grid, Model, ModelError, TermRef, Terms, Topology, validate};
use crate::array::Array;
use crate::ids::VariableId;

/// The fields of a model, not known to fit together.
pub(crate) struct Parts {
    pub(crate) label_start: Array<usize>,
    pub(crate) unary: Array<f64>,
    pub(crate) constant: f64,
    /// A grid has no `ends`.
    pub(crate) grid: Option<Grid>,
    pub(crate) ends: Array<[VariableId; 2]>,
    pub(crate) of_edge: Array<TermRef>,
    pub(crate) pool: Array<f64>,
    pub(crate) codes: Array<u16>,
    pub(crate) penalty: f64,
}

impl Terms {
    /// The term of each edge, the pool, the codes and the penalty.
    pub(crate) fn arrays(&self) -> (&[TermRef], &[f64], &[u16], f64) {
        (&self.of_edge, &self.pool, &self.codes, self.penalty)
    }
}

impl Model {
    /// Checks everything that the solver takes for granted, or says what is wrong.
    pub(crate) fn from_parts(parts: Parts) -> Result<Self, &'static str> {
        let Parts { label_start, unary, constant, grid, ends, of_edge, pool, codes, penalty } =
            parts;
        let topology = match grid {
            Some(_) if !ends.is_empty() => return Err("a grid has a list of edges"),
            Some(grid) => Topology::Grid(grid),
            None => Topology::List(ends),
        };
        let terms = Terms { of_edge, pool, codes, penalty, forbids: false };
        let mut model = Self { label_start, unary, constant, topology, terms };
        validate::variables(&model)?;
        validate::edges(&model)?;
        model.terms.forbids = validate::terms(&model)?;
        Ok(model)
    }

    /// Forbids every label of `variable` but `label`.
    pub(crate) fn observe(&mut self, variable: usize, label: usize) -> Result<(), ModelError> {
        let missing = ModelError::VariableOutOfRange { variable, count: self.variable_count() };
        let count = self.label_count(variable).ok_or(missing)?;
        if label >= count {
            return Err(ModelError::LabelOutOfRange { variable, label, count });
        }
        let start = self.label_start[variable];
        self.unary.edit(|unary| {
            unary[start..start + label].fill(f64::INFINITY);
            unary[start + label + 1..start + count].fill(f64::INFINITY);
        });
        Ok(())
    }
}
