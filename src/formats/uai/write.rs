//! Writes a `MARKOV` file, with each scope, count and table on a line of its own, or a sparse one.

use std::io::Write;

use super::tables::Tables;
use crate::Model;
use crate::formats::budget::FREE_ENTRIES;
use crate::formats::catalogue::Catalogue;
use crate::formats::error::{Result, refuse};
use crate::formats::format::Values;
use crate::formats::listing::Listing;
use crate::formats::output::MAX_ROUNDING;
use crate::formats::scope::Scope;

const USE_LOGS: &str = "write logarithms (.LG) or another format, which keep every digit";

pub(in crate::formats) fn write(
    model: &Model,
    values: Values,
    tables: Tables,
    out: &mut dyn Write,
    notes: &mut Vec<String>,
) -> Result<()> {
    let catalogue = Catalogue::new(model);
    let counts: Vec<String> = model
        .variables()
        .map(|v| model.labels(v).to_string())
        .collect();
    writeln!(
        out,
        "{}\n{}\n{}",
        tables.first_word(),
        counts.len(),
        counts.join(" ")
    )?;
    writeln!(out, "{}", catalogue.len())?;
    for scope in (0..catalogue.len()).map(|function| catalogue.scope(function)) {
        write!(out, "{}", scope.arity())?;
        scope
            .variables
            .iter()
            .try_for_each(|variable| write!(out, " {variable}"))?;
        writeln!(out)?;
    }

    let mut writer = Writer {
        out,
        values,
        largest_energy: 0.0,
        largest_error: 0.0,
    };
    let mut listing = Listing::default();
    for function in 0..catalogue.len() {
        catalogue.list(function, &mut listing);
        let written = writer.write_table(catalogue.scope(function), &mut listing, tables);
        written.map_err(|fault| fault.at(catalogue.place(function)))?;
    }
    let Writer {
        largest_energy,
        largest_error,
        ..
    } = writer;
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

struct Writer<'a> {
    out: &'a mut dyn Write,
    values: Values,
    /// Both in magnitude, over the finite energies written as probabilities.
    largest_energy: f64,
    largest_error: f64,
}

impl Writer<'_> {
    fn write_table(
        &mut self,
        scope: Scope<'_>,
        listing: &mut Listing,
        tables: Tables,
    ) -> Result<()> {
        match tables {
            Tables::Dense if listing.default.is_some() && scope.size() > FREE_ENTRIES => refuse!(
                "a table of more than {FREE_ENTRIES} entries is too large to write out; \
                 .suai, .cfn, .wcsp and .mrf keep it as a list of tuples"
            ),
            Tables::Dense => listing.make_dense(scope),
            Tables::Sparse => listing.make_sparse(scope),
        }
        if self.values == Values::Probabilities && !listing.values().any(f64::is_finite) {
            refuse!("every entry is forbidden, and readers refuse a table of zeros; {USE_LOGS}");
        }
        let count = listing.costs.len();
        writeln!(self.out)?;
        let Some(default) = listing.default else {
            writeln!(self.out, "{count}")?;
            for (at, &energy) in listing.costs.iter().enumerate() {
                self.write_number(energy, if at + 1 == count { '\n' } else { ' ' })?;
            }
            return Ok(());
        };
        self.write_number(default, ' ')?;
        writeln!(self.out, "{count}")?;
        for (tuple, energy) in listing.tuples(scope.arity()) {
            tuple
                .iter()
                .try_for_each(|label| write!(self.out, "{label} "))?;
            self.write_number(energy, '\n')?;
        }
        Ok(())
    }

    fn write_number(&mut self, energy: f64, end: char) -> Result<()> {
        let number = match self.values {
            Values::Energies => energy,
            Values::Logs => 0.0 - energy,
            Values::Probabilities => self.probability(energy)?,
        };
        Ok(match number.abs() {
            // toulbar2 cannot read `-inf`. This spelling works there, and overflows elsewhere.
            _ if number == f64::NEG_INFINITY => write!(self.out, "-1e999{end}"),
            0.0 | 1e-5..1e16 => write!(self.out, "{number}{end}"),
            _ => write!(self.out, "{number:e}{end}"),
        }?)
    }

    fn probability(&mut self, energy: f64) -> Result<f64> {
        let probability = (-energy).exp();
        if energy.is_finite() {
            if !probability.is_normal() {
                let flow = if energy > 0.0 {
                    "underflow"
                } else {
                    "overflow"
                };
                refuse!("the energy {energy:?} would {flow} as a probability; {USE_LOGS}");
            }
            self.largest_energy = self.largest_energy.max(energy.abs());
            self.largest_error = self.largest_error.max((energy + probability.ln()).abs());
        }
        Ok(probability)
    }
}
