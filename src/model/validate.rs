//! Checks a model that did not come from the builder.

use std::collections::HashSet;
use std::ops::Range;

use crate::base::erased::Erase;
use crate::kernels::{PENALTY_CODE, append_digest};
use rayon::prelude::*;

use super::error::{MAX_COUNT, check_costs};
use super::terms::{FLOORS_FROM, Kind, SPARE_CODES, find_floors, is_symmetric};
use super::{Model, TermRef, Terms, Topology};
use crate::base::ids::EdgeId;

/// The error is what is wrong.
pub(super) type Checked<T = ()> = Result<T, &'static str>;

const OUTSIDE: &str = "a term lies outside its section";
const NOT_SYMMETRIC: &str = "a table is marked symmetric and is not";

pub(super) fn require(holds: bool, otherwise: &'static str) -> Checked {
    if holds { Ok(()) } else { Err(otherwise) }
}

/// Whether valid costs forbid anything.
pub(super) fn costs(costs: &[f64]) -> Checked<bool> {
    check_costs(costs).map_err(|_| "a cost is invalid")?;
    Ok(costs.contains(&f64::INFINITY))
}

pub(super) fn variables(model: &Model) -> Checked {
    let start = &model.label_start;
    let spans = start.first() == Some(&0) && start.last() == Some(&model.unary.len());
    let rises = |pair: &[usize]| pair[0] < pair[1] && pair[1] - pair[0] <= MAX_COUNT;
    require(
        spans && start.windows(2).all(rises),
        "the label counts do not fit the unary costs",
    )?;
    require(
        model.variable_count() <= MAX_COUNT,
        "there are too many variables",
    )?;
    costs(&[model.constant, model.terms.penalty])?;
    costs(&model.unary).map(drop)
}

pub(super) fn edges(model: &Model) -> Checked {
    let variables = model.variable_count();
    let count = match &model.topology {
        Topology::Grid(grid) => {
            let fits = variables > 0 && grid.width.checked_mul(grid.height) == Some(variables);
            require(fits, "the grid does not fit the variables")?;
            grid.edge_count()
        }
        Topology::List(ends) => {
            let joined = ends.iter().all(|&[u, v]| u < v && v.index() < variables);
            require(joined && ends.is_sorted(), "the list of edges is invalid")?;
            ends.len()
        }
    };
    require(
        count == model.edge_count() && count <= MAX_COUNT,
        "the terms do not fit the edges",
    )
}

/// Returns whether any pairwise cost is infinite. The variables and edges must be valid.
pub(super) fn terms(model: &Model, idle: Range<usize>) -> Checked<bool> {
    let check = |checker: &mut Checker<'_>, edge| {
        let edge = EdgeId::new(edge);
        let (term, [lower, higher]) = (
            model.terms.of(edge),
            model.ends(edge).map(|v| model.labels(v)),
        );
        checker.term(
            term,
            if term.transposed() {
                [higher, lower]
            } else {
                [lower, higher]
            },
        )
    };
    (0..model.edge_count())
        .into_par_iter()
        .erased()
        .filter(|edge| !idle.contains(edge))
        .map_init(
            || Checker {
                terms: &model.terms,
                seen: HashSet::new(),
                floors: Vec::new(),
            },
            check,
        )
        .try_reduce(|| false, |a, b| Ok(a || b))
}

struct Checker<'a> {
    terms: &'a Terms,
    /// The large tables checked so far, which many edges may share.
    seen: HashSet<(TermRef, [usize; 2])>,
    floors: Vec<f64>,
}

impl Checker<'_> {
    /// `shape` is that of the table as it is stored.
    fn term(&mut self, term: TermRef, shape: [usize; 2]) -> Checked<bool> {
        let symmetric = term
            .checked_symmetry()
            .ok_or("a term is of no known kind")?;
        let [rows, columns] = shape;
        let size = rows.saturating_mul(columns);
        match term.kind() {
            Kind::Seam => {
                let codes = self.terms.codes.get(term.offset()..).ok_or(OUTSIDE)?;
                require(size.saturating_add(SPARE_CODES) <= codes.len(), OUTSIDE)?;
                require(
                    !symmetric || is_symmetric(codes, rows, columns),
                    NOT_SYMMETRIC,
                )?;
                Ok(self.terms.penalty == f64::INFINITY && codes[..size].contains(&PENALTY_CODE))
            }
            Kind::Dense if size >= FLOORS_FROM && !self.seen.insert((term, shape)) => Ok(false),
            Kind::Dense => {
                let pool = self.terms.pool.get(term.offset()..).ok_or(OUTSIDE)?;
                let (entries, after) = pool.split_at_checked(size).ok_or(OUTSIDE)?;
                let forbids = costs(entries)?;
                require(
                    !symmetric || is_symmetric(entries, rows, columns),
                    NOT_SYMMETRIC,
                )?;
                self.floors.clear();
                if term.digested() {
                    let digested = append_digest(entries, columns, &mut self.floors);
                    let bits = bytemuck::cast_slice::<f64, u64>;
                    require(
                        digested && bits(after).starts_with(bits(&self.floors)),
                        "a table's digest is wrong",
                    )?;
                } else if size >= FLOORS_FROM {
                    self.floors.resize(rows + columns, f64::INFINITY);
                    let (row_floors, column_floors) = self.floors.split_at_mut(rows);
                    find_floors(entries, row_floors, column_floors);
                    require(
                        after.starts_with(&self.floors),
                        "a table's floors are wrong",
                    )?;
                }
                Ok(forbids)
            }
            kind => {
                let pool = self.terms.pool.get(term.offset()..).ok_or(OUTSIDE)?;
                require(symmetric, "a term with parameters is not marked symmetric")?;
                parameters(kind, *pool.first_chunk().ok_or(OUTSIDE)?, rows.max(columns))
            }
        }
    }
}

fn parameters(kind: Kind, parameters: [f64; 2], labels: usize) -> Checked<bool> {
    if kind == Kind::Potts {
        return costs(&parameters);
    }
    let ([weight, cap], widest) = (parameters, (labels - 1) as f64);
    let reach = if kind == Kind::Linear {
        widest
    } else {
        widest * widest
    };
    let valid = weight.is_finite() && (0.0..=reach).contains(&cap);
    require(valid, "a truncated term has an invalid weight or cap")?;
    costs(&[weight])?;
    costs(&[weight * cap])
}
