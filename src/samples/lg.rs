//! Writes a sample as a UAI file of logarithms.

use std::io::{self, Write};

use crate::Model;

/// Writes a model that has no constant, as no sample has.
///
/// # Errors
/// Those of `out`.
pub fn write_lg(model: &Model, out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "MARKOV\n{}", model.variable_count())?;
    model.variables().try_for_each(|v| write!(out, "{} ", model.labels(v)))?;
    writeln!(out, "\n{}", model.variable_count() + model.edge_count())?;
    model.variables().try_for_each(|v| writeln!(out, "1 {}", v.index()))?;
    for [u, v] in model.edges().map(|edge| model.ends(edge)) {
        writeln!(out, "2 {} {}", u.index(), v.index())?;
    }
    let mut write_table = |size: usize, cost: &dyn Fn(usize) -> f64| {
        writeln!(out, "{size}")?;
        (0..size).try_for_each(|at| write!(out, "{} ", 0.0 - cost(at)))?;
        writeln!(out)
    };
    model.variables().try_for_each(|v| write_table(model.labels(v), &|a| model.unary(v)[a]))?;
    model.edges().try_for_each(|edge| {
        let [u, v] = model.ends(edge);
        let (table, columns) = (model.table(edge, u, v), model.labels(v));
        write_table(model.labels(u) * columns, &|at| table.cost(at / columns, at % columns))
    })
}
