//! Checks costs as they arrive, and assembles a [`Model`].

mod factors;

pub use self::factors::Factor;
use self::factors::PairAllowance;
use super::error::{check_costs, check_count};
use super::terms::Kind;
use super::{Factors, Grid, Model, ModelError, TermRef, Terms, Topology};
use crate::base::ids::VariableId;
use crate::base::peers::Peers;

/// The costs of the label pairs `(a, b)` of two variables.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Term<'a> {
    /// Every cost, with the label `b` of the second variable changing fastest.
    Dense(&'a [f64]),
    /// A table stored once by [`ModelBuilder::share_table`].
    Shared(TableId),
    /// One cost where `a == b` and another elsewhere.
    Potts {
        /// The cost of equal labels.
        same: f64,
        /// The cost of different labels.
        different: f64,
    },
    /// `weight * min(|a - b|, cap)`.
    TruncatedLinear {
        /// Finite, of either sign.
        weight: f64,
        /// Not negative; infinity for no truncation.
        cap: f64,
    },
    /// `weight * min((a - b)^2, cap)`.
    TruncatedQuadratic {
        /// Finite, of either sign.
        weight: f64,
        /// Not negative; infinity for no truncation.
        cap: f64,
    },
}

/// Names a table within the builder that stored it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct TableId(usize);

/// What a [`TableId`] names.
#[derive(Clone, Debug)]
enum SharedTable {
    /// For one variable or none.
    Unary {
        shape: Vec<usize>,
        costs: Vec<f64>,
    },
    Pair {
        shape: [usize; 2],
        term: TermRef,
    },
    /// An index into the tables of the factors.
    Factor(usize),
}

/// Collects the variables and costs of a [`Model`]. Costs on the same variables add up.
///
/// A call that fails leaves the builder as it was.
#[derive(Clone, Debug)]
pub struct ModelBuilder {
    label_start: Vec<usize>,
    unary: Vec<f64>,
    constant: f64,
    edges: Vec<([VariableId; 2], TermRef)>,
    shared: Vec<SharedTable>,
    terms: Terms,
    factors: Factors,
    pair_allowance: PairAllowance,
}

impl Default for ModelBuilder {
    fn default() -> Self {
        Self::new()
    }
}

impl ModelBuilder {
    /// A builder with no variables.
    pub fn new() -> Self {
        Self {
            label_start: vec![0],
            unary: Vec::new(),
            constant: 0.0,
            edges: Vec::new(),
            shared: Vec::new(),
            terms: Terms::default(),
            factors: Factors::default(),
            pair_allowance: PairAllowance::INITIAL,
        }
    }

    /// Adds a variable with one label for each of `costs`, and returns its index: 0, 1, 2, ...
    ///
    /// # Errors
    /// If `costs` is empty or holds an invalid cost.
    pub fn add_variable(&mut self, costs: &[f64]) -> Result<usize, ModelError> {
        let variable = self.label_start.len() - 1;
        if costs.is_empty() {
            return Err(ModelError::NoLabels { variable });
        }
        check_count(variable + 1, "variables")?;
        check_count(costs.len(), "labels")?;
        check_costs(costs)?;
        self.unary.extend_from_slice(costs);
        self.label_start.push(self.unary.len());
        Ok(variable)
    }

    /// Adds one cost to each label of a variable.
    ///
    /// # Errors
    /// If there is no such variable, or `costs` has the wrong length or an invalid cost.
    pub fn add_unary(&mut self, variable: usize, costs: &[f64]) -> Result<(), ModelError> {
        check_table(costs, self.labels(variable)?)?;
        let unary = &mut self.unary[self.label_start[variable]..];
        unary
            .iter_mut()
            .zip(costs)
            .for_each(|(sum, cost)| *sum += cost);
        Ok(())
    }

    /// Adds a cost to every labelling.
    ///
    /// # Errors
    /// If the cost is invalid.
    pub fn add_constant(&mut self, cost: f64) -> Result<(), ModelError> {
        check_costs(&[cost])?;
        self.constant += cost;
        Ok(())
    }

    /// Stores a table, row after row, for any number of [`Term::Shared`].
    ///
    /// # Errors
    /// If `costs` is empty, is not `rows` by `columns`, or holds an invalid cost.
    pub fn share_table(
        &mut self,
        rows: usize,
        columns: usize,
        costs: &[f64],
    ) -> Result<TableId, ModelError> {
        check_table(costs, rows.saturating_mul(columns))?;
        if costs.is_empty() {
            return Err(ModelError::TableSize {
                expected: 1,
                found: 0,
            });
        }
        let term = self.terms.push_dense(costs, columns);
        self.shared.push(SharedTable::Pair {
            shape: [rows, columns],
            term,
        });
        Ok(TableId(self.shared.len() - 1))
    }

    /// Adds costs on the label pairs of variables `u` and `v`, which may come in either order.
    ///
    /// # Errors
    /// If a variable is missing, `u == v`, the table does not fit, or a cost is invalid.
    pub fn add_term(&mut self, u: usize, v: usize, term: Term<'_>) -> Result<(), ModelError> {
        let shape = [self.labels(u)?, self.labels(v)?];
        if u == v {
            return Err(ModelError::SelfLoop { variable: u });
        }
        check_count(self.edges.len() + 1, "edges")?;
        let term = self.store(term, shape)?;
        self.push_edge(u, v, term);
        Ok(())
    }

    fn push_edge(&mut self, u: usize, v: usize, term: TermRef) {
        self.edges.push((
            [u.min(v), u.max(v)].map(VariableId::new),
            term.reversed_if(u > v),
        ));
    }

    /// Finishes the model. Terms on the same two variables stay separate edges of the LP; adding
    /// their tables beforehand gives the same energies and may give a higher bound.
    ///
    /// # Errors
    /// If costs that were added together exceed the limit on a cost.
    pub fn build(mut self) -> Result<Model, ModelError> {
        check_costs(&self.unary)?;
        check_costs(&[self.constant])?;
        let mut edges = std::mem::take(&mut self.edges);
        edges.sort_by_key(|&(ends, _)| ends);
        let (ends, mut terms): (Vec<_>, Vec<_>) = edges.into_iter().unzip();
        let topology = match Grid::recognise(self.label_start.len() - 1, &ends) {
            Some(grid) => {
                for (&ends, term) in ends.iter().zip(terms.clone()) {
                    terms[grid.edge(ends).index()] = term;
                }
                Topology::Grid(grid)
            }
            None => Topology::List(ends.into()),
        };
        let Self {
            label_start,
            unary,
            constant,
            ..
        } = self;
        let terms = Terms {
            of_edge: terms.into(),
            ..self.terms
        };
        Ok(Model {
            label_start: label_start.into(),
            unary: unary.into(),
            constant,
            topology,
            terms,
            factors: self.factors,
            peers: Peers::ALONE,
            implicit: None,
        })
    }

    /// Whether `table` has this shape and these costs.
    #[cfg(feature = "formats")]
    pub(crate) fn holds(&self, table: TableId, shape: [usize; 2], costs: &[f64]) -> bool {
        let SharedTable::Pair {
            shape: stored,
            term,
        } = self.shared[table.0]
        else {
            return false;
        };
        stored == shape && self.terms.pool[term.offset()..].starts_with(costs)
    }

    fn labels(&self, variable: usize) -> Result<usize, ModelError> {
        let count = self.label_start.len() - 1;
        if variable >= count {
            return Err(ModelError::VariableOutOfRange { variable, count });
        }
        Ok(self.label_start[variable + 1] - self.label_start[variable])
    }

    fn store(&mut self, term: Term<'_>, shape: [usize; 2]) -> Result<TermRef, ModelError> {
        let widest = (shape[0].max(shape[1]) - 1) as f64;
        let (kind, weight, cap, reach) = match term {
            Term::Dense(costs) => {
                check_table(costs, shape[0].saturating_mul(shape[1]))?;
                return Ok(self.terms.push_dense(costs, shape[1]));
            }
            Term::Shared(TableId(table)) => {
                return match self.shared.get(table).ok_or(ModelError::UnknownTable)? {
                    &SharedTable::Pair { shape: found, term } if found == shape => Ok(term),
                    &SharedTable::Pair { shape: found, .. } => Err(ModelError::TableShape {
                        expected: shape,
                        found,
                    }),
                    other => Err(ModelError::FactorShape {
                        expected: shape.to_vec(),
                        found: self.shape_of(other),
                    }),
                };
            }
            Term::Potts { same, different } => {
                check_costs(&[same, different])?;
                return Ok(self.terms.push_parameters(Kind::Potts, [same, different]));
            }
            Term::TruncatedLinear { weight, cap } => (Kind::Linear, weight, cap, widest),
            Term::TruncatedQuadratic { weight, cap } => {
                (Kind::Quadratic, weight, cap, widest * widest)
            }
        };
        if !weight.is_finite() || cap.is_nan() || cap < 0.0 {
            return Err(ModelError::InvalidTruncation { weight, cap });
        }
        check_costs(&[weight])?;
        check_costs(&[weight * cap.min(reach)])?;
        Ok(self.terms.push_parameters(kind, [weight, cap.min(reach)]))
    }
}

fn check_table(costs: &[f64], expected: usize) -> Result<(), ModelError> {
    if costs.len() != expected {
        return Err(ModelError::TableSize {
            expected,
            found: costs.len(),
        });
    }
    check_costs(costs)
}
