//! Writes a `MARKOV` file, with each scope, count and table on a line of its own.

use std::io::Write;

use crate::Model;
use crate::formats::Values;
use crate::formats::catalogue::{entries, table};
use crate::formats::error::{Result, refuse};
use crate::formats::save::MAX_ROUNDING;

const USE_LOGS: &str = "write logarithms (.LG) or another format, which keep every digit";

pub(in crate::formats) fn write(
    model: &Model,
    values: Values,
    out: &mut dyn Write,
    notes: &mut Vec<String>,
) -> Result<()> {
    let constant = Some(model.constant()).filter(|&constant| constant != 0.0);
    let counts: Vec<String> = model.variables().map(|v| model.labels(v).to_string()).collect();
    let factors = counts.len() + model.edge_count() + constant.iter().len();
    writeln!(out, "MARKOV\n{}\n{}\n{factors}", counts.len(), counts.join(" "))?;
    model.variables().try_for_each(|v| writeln!(out, "1 {}", v.index()))?;
    for [u, v] in model.edges().map(|edge| model.ends(edge)) {
        writeln!(out, "2 {} {}", u.index(), v.index())?;
    }
    constant.iter().try_for_each(|_| writeln!(out, "0"))?;

    let mut tables = Tables { out, values, largest_energy: 0.0, largest_error: 0.0 };
    for v in model.variables() {
        let written = tables.write(model.labels(v), model.unary(v).iter().copied());
        written.map_err(|fault| fault.at(format!("variable {}", v.index())))?;
    }
    for edge in model.edges() {
        let (table, [u, v]) = (table(model, edge), model.ends(edge));
        let written = tables.write(table.inputs * table.outputs, entries(table));
        written.map_err(|fault| fault.at(format!("variables {} and {}", u.index(), v.index())))?;
    }
    if constant.is_some() {
        tables.write(1, constant.into_iter()).map_err(|fault| fault.at("the constant"))?;
    }
    let Tables { largest_energy, largest_error, .. } = tables;
    if largest_error > MAX_ROUNDING * largest_energy {
        refuse!(
            "energies of at most {largest_energy:e} lose their digits as probabilities; {USE_LOGS}"
        );
    }
    if largest_error > 0.0 {
        notes.push(format!(
            "probabilities round each energy by at most {largest_error:.1e}; .LG is exact"
        ));
    }
    Ok(())
}

struct Tables<'a> {
    out: &'a mut dyn Write,
    values: Values,
    /// Both in magnitude, over the finite energies written as probabilities.
    largest_energy: f64,
    largest_error: f64,
}

impl Tables<'_> {
    fn write(&mut self, size: usize, energies: impl Iterator<Item = f64>) -> Result<()> {
        write!(self.out, "\n{size}\n")?;
        let mut allows_any = false;
        for (at, energy) in energies.enumerate() {
            allows_any |= energy.is_finite();
            let number = match self.values {
                Values::Energies => energy,
                Values::Logs => 0.0 - energy,
                Values::Probabilities => self.probability(energy)?,
            };
            let end = if at + 1 == size { '\n' } else { ' ' };
            match number.abs() {
                // toulbar2 cannot read `-inf`. This spelling works there, and overflows elsewhere.
                _ if number == f64::NEG_INFINITY => write!(self.out, "-1e999{end}")?,
                0.0 | 1e-5..1e16 => write!(self.out, "{number}{end}")?,
                _ => write!(self.out, "{number:e}{end}")?,
            }
        }
        if !allows_any && self.values == Values::Probabilities {
            refuse!("every entry is forbidden, and readers refuse a table of zeros; {USE_LOGS}");
        }
        Ok(())
    }

    fn probability(&mut self, energy: f64) -> Result<f64> {
        let probability = (-energy).exp();
        if energy.is_finite() {
            if !probability.is_normal() {
                let flow = if energy > 0.0 { "underflow" } else { "overflow" };
                refuse!("the energy {energy:?} would {flow} as a probability; {USE_LOGS}");
            }
            self.largest_energy = self.largest_energy.max(energy.abs());
            self.largest_error = self.largest_error.max((energy + probability.ln()).abs());
        }
        Ok(probability)
    }
}
