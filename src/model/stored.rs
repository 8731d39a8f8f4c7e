//! What files need of a model beyond the builder.

use std::ops::Range;

use super::terms::Kind;
use super::{
    Factors, Grid, Model, ModelError, TermRef, Terms, Topology, validate, validate_factors,
};
use crate::base::array::Array;
use crate::base::ids::{EdgeId, VariableId};
use crate::base::peers::Peers;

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
    pub(crate) factors: Factors,
}

impl Terms {
    /// The term of each edge, the pool, the codes and the penalty.
    pub(crate) fn arrays(&self) -> (&[TermRef], &[f64], &[u16], f64) {
        (&self.of_edge, &self.pool, &self.codes, self.penalty)
    }
}

impl Model {
    pub(crate) fn factor_arrays(&self) -> &Factors {
        &self.factors
    }

    /// The arrays of the model, with its tables if it had none.
    pub(crate) fn into_parts(self) -> Parts {
        let Self {
            label_start,
            unary,
            constant,
            topology,
            terms,
            factors,
            ..
        } = match self.implicit() {
            Some(implicit) => implicit.tabulate(),
            None => self,
        };
        let (grid, ends) = match topology {
            Topology::Grid(grid) => (Some(grid), Array::default()),
            Topology::List(ends) => (None, ends),
        };
        let Terms {
            of_edge,
            pool,
            codes,
            penalty,
            ..
        } = terms;
        Parts {
            label_start,
            unary,
            constant,
            grid,
            ends,
            of_edge,
            pool,
            codes,
            penalty,
            factors,
        }
    }

    /// Checks everything that the solver takes for granted, or says what is wrong.
    pub(crate) fn from_parts(parts: Parts) -> Result<Self, &'static str> {
        Self::from_parts_except(parts, 0..0)
    }

    /// The terms of the `idle` edges are our own, and are not checked.
    pub(super) fn from_parts_except(
        parts: Parts,
        idle: Range<usize>,
    ) -> Result<Self, &'static str> {
        let Parts {
            label_start,
            unary,
            constant,
            grid,
            ends,
            of_edge,
            pool,
            codes,
            penalty,
            factors,
        } = parts;
        let topology = match grid {
            Some(_) if !ends.is_empty() => return Err("a grid has a list of edges"),
            Some(grid) => Topology::Grid(grid),
            None => Topology::List(ends),
        };
        let terms = Terms {
            of_edge,
            pool,
            codes,
            penalty,
            forbids: false,
        };
        let mut model = Self {
            label_start,
            unary,
            constant,
            topology,
            terms,
            factors,
            peers: Peers::ALONE,
            implicit: None,
        };
        validate::variables(&model)?;
        validate::edges(&model)?;
        validate_factors::factors(&model)?;
        model.terms.forbids = validate::terms(&model, idle)?;
        Ok(model)
    }

    /// Writes out an edge's costs, a row for each label of its lower variable. It uses no kernel,
    /// so that certificates are checked without them.
    pub(crate) fn write_table(&self, edge: EdgeId, table: &mut Vec<f64>) {
        let (term, [rows, columns]) =
            (self.terms.of(edge), self.ends(edge).map(|v| self.labels(v)));
        let (
            Terms {
                pool,
                codes,
                penalty,
                ..
            },
            at,
        ) = (&self.terms, term.offset());
        table.clear();
        for a in 0..rows {
            table.extend((0..columns).map(|b| {
                let entry = at
                    + if term.transposed() {
                        b * rows + a
                    } else {
                        a * columns + b
                    };
                let apart = a.abs_diff(b) as f64;
                match term.kind() {
                    Kind::Idle => 0.0,
                    Kind::Dense => pool[entry],
                    Kind::Seam if codes[entry] == u16::MAX => *penalty,
                    Kind::Seam => f64::from(codes[entry]),
                    Kind::Potts => pool[at + usize::from(a != b)],
                    Kind::Linear => pool[at] * apart.min(pool[at + 1]),
                    Kind::Quadratic => pool[at] * (apart * apart).min(pool[at + 1]),
                }
            }));
        }
    }

    /// Forbids every label of `variable` but `label`. An implicit model gets its tables.
    pub(crate) fn observe(&mut self, variable: usize, label: usize) -> Result<(), ModelError> {
        let missing = ModelError::VariableOutOfRange {
            variable,
            count: self.variable_count(),
        };
        let count = self.label_count(variable).ok_or(missing)?;
        if label >= count {
            return Err(ModelError::LabelOutOfRange {
                variable,
                label,
                count,
            });
        }
        if let Some(implicit) = self.implicit() {
            *self = implicit.tabulate();
        }
        let start = self.label_start[variable];
        self.unary.edit(|unary| {
            unary[start..start + label].fill(f64::INFINITY);
            unary[start + label + 1..start + count].fill(f64::INFINITY);
        });
        Ok(())
    }
}
