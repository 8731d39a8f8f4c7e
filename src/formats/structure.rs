//! Finds Potts and truncated terms in explicit tables.

use crate::kernels::{Costs, Table};

use crate::Term;

/// A term of two parameters that equals `costs`, `columns` to a row, in every entry exactly.
pub(super) fn recognise(costs: &[f64], columns: usize) -> Option<Term<'static>> {
    let rows = costs.len() / columns;
    let reproduces = |form: Costs<'_>| {
        let table = Table {
            costs: form,
            inputs: rows,
            outputs: columns,
            transposed: false,
        };
        let mut by_row = costs.chunks_exact(columns).enumerate();
        by_row.all(|(a, row)| {
            row.iter()
                .enumerate()
                .all(|(b, &cost)| table.cost(a, b) == cost)
        })
    };
    // Entry 1 is one step off the diagonal, also in a table of one column.
    let (same, different) = (costs[0], *costs.get(1).unwrap_or(&costs[0]));
    if reproduces(Costs::Potts { same, different }) {
        return Some(Term::Potts { same, different });
    }
    let weight = different;
    let furthest = if columns >= rows {
        costs[columns - 1]
    } else {
        costs[costs.len() - columns]
    };
    let ratio = furthest / weight;
    if same != 0.0 || !(1.0..f64::INFINITY).contains(&ratio) {
        return None;
    }
    // The division may be one rounding away from the cap that made the table.
    [ratio, ratio.next_up(), ratio.next_down()]
        .into_iter()
        .find_map(|cap| {
            if reproduces(Costs::Linear { weight, cap }) {
                return Some(Term::TruncatedLinear { weight, cap });
            }
            reproduces(Costs::Quadratic { weight, cap })
                .then_some(Term::TruncatedQuadratic { weight, cap })
        })
}
