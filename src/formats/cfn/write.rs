//! Writes CFN that is also JSON.

use std::io::{self, Write};

use super::lexer::is_name;
use super::precision::Precision;
use crate::Model;
use crate::formats::catalogue::Catalogue;
use crate::formats::error::Result;
use crate::formats::listing::Listing;
use crate::formats::names::Names;
use crate::formats::quoting::json_string;
use crate::formats::scope::Scope;

/// A shared table is written out in full. One that was a list of tuples is shared up to this size.
const LARGEST_WRITTEN_OUT: usize = 1 << 16;

pub(in crate::formats) fn write(
    model: &Model,
    names: Option<&Names>,
    out: &mut dyn Write,
    notes: &mut Vec<String>,
) -> Result<()> {
    let catalogue = Catalogue::new(model);
    // toulbar2 wants the functions that share a table to come before the one that defines it.
    let owners = catalogue.owners();
    let precision = Precision::choose(&catalogue, &owners, notes)?;
    writeln!(
        out,
        r#"{{"problem": {{"name": "model", "mustbe": "{}"}},"#,
        precision.bound()
    )?;
    write_variables(model, names.unwrap_or(&Names::default()), out, notes)?;
    write!(out, r#""functions": {{"#)?;
    let mut lends = vec![false; owners.len()];
    let mut listing = Listing::default();
    for (function, &owner) in owners.iter().enumerate() {
        let scope = catalogue.scope(function);
        let separator = if function == 0 { "" } else { "," };
        write!(
            out,
            "{separator}\n\"f{function}\": {{\"scope\": {:?}, ",
            scope.variables
        )?;
        if owner != function && !lends[owner] {
            catalogue.list(function, &mut listing);
            lends[owner] = can_share(scope, &listing);
        }
        if owner != function && lends[owner] {
            write!(out, r#""costs": "f{owner}"}}"#)?;
            continue;
        }
        catalogue.list(function, &mut listing);
        if lends[function] {
            listing.make_dense(scope);
        } else if scope.arity() > 3 {
            // toulbar2 misreads such a table if it is dense and its least cost is not 0.
            listing.make_sparse(scope);
        }
        write_costs(out, scope, &listing, &precision)?;
    }
    Ok(writeln!(out, "\n}}}}")?)
}

/// toulbar2 shares tables of two or three variables only.
fn can_share(scope: Scope<'_>, listing: &Listing) -> bool {
    (2..=3).contains(&scope.arity())
        && (listing.default.is_none() || scope.size() <= LARGEST_WRITTEN_OUT)
}

fn comma(position: usize) -> &'static str {
    if position == 0 { "" } else { ", " }
}

/// Names that start like a number are left out, since scopes and tuples would mistake them.
fn write_variables(
    model: &Model,
    names: &Names,
    out: &mut dyn Write,
    notes: &mut Vec<String>,
) -> io::Result<()> {
    let count = model.variable_count();
    let keeps_variables = (0..count).all(|v| is_name(names.variable(v).as_bytes()));
    let mut keeps_all = keeps_variables;
    write!(out, r#""variables": {{"#)?;
    for v in model.variables() {
        let index = v.index();
        let name = if keeps_variables {
            names.variable(index)
        } else {
            format!("x{index}").into()
        };
        write!(out, "{}{}: ", comma(index), json_string(&name))?;
        let labels = (0..model.labels(v)).map(|label| names.given_label(index, label));
        match labels.collect::<Option<Vec<_>>>() {
            Some(labels) if labels.iter().all(|label| is_name(label.as_bytes())) => {
                let labels: Vec<String> = labels.iter().map(|label| json_string(label)).collect();
                write!(out, "[{}]", labels.join(", "))?;
            }
            labels => {
                keeps_all &= labels.is_none();
                write!(out, "{}", model.labels(v))?;
            }
        }
    }
    if !keeps_all {
        notes.push("some names are left out, since none may start like a number in CFN".into());
    }
    writeln!(out, "}},")
}

fn write_costs(
    out: &mut dyn Write,
    scope: Scope<'_>,
    listing: &Listing,
    precision: &Precision,
) -> io::Result<()> {
    if let Some(default) = listing.default {
        write!(out, r#""defaultcost": {}, "#, precision.show(default))?;
    }
    write!(out, r#""costs": ["#)?;
    let labels_each = if listing.default.is_some() {
        scope.arity()
    } else {
        0
    };
    for (at, (tuple, cost)) in listing.tuples(labels_each).enumerate() {
        write!(out, "{}", comma(at))?;
        tuple
            .iter()
            .try_for_each(|label| write!(out, "{label}, "))?;
        write!(out, "{}", precision.show(cost))?;
    }
    write!(out, "]}}")
}
