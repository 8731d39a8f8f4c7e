//! Reads toulbar2's quadratic pseudo-Boolean functions: `N M`, then `M` lines `i j w`.
//!
//! A line adds `2 w x_i x_j`, or `w x_i` if `i == j`. A negative `N` gives the variables the values
//! 1 and -1 in place of 0 and 1, and a negative `M` asks for the maximum.

use super::assembler::Assembler;
use super::budget::Budget;
use super::error::{Result, quoted, refuse};
use super::listing::Listing;
use super::names::Names;
use super::scope::Scope;
use super::tokens::{Tokens, parse_count, parse_signed};
use crate::Model;

/// Whether a line of two whole numbers is followed by a line with one coefficient.
pub(super) fn starts(text: &[u8]) -> bool {
    let mut tokens = Tokens::new(text);
    (0..2).all(|_| tokens.next().and_then(parse_signed).is_some())
        && tokens.at_line_end()
        && (0..2).all(|_| tokens.next().and_then(parse_count).is_some() && !tokens.at_line_end())
        && tokens.number("a coefficient").is_ok()
        && tokens.at_line_end()
}

pub(super) fn read(text: &[u8], names: &mut Names, notes: &mut Vec<String>) -> Result<Model> {
    let assembler = Tokens::parse(text, |tokens| {
        let variables = tokens.signed("the number of variables")?;
        let coefficients = tokens.signed("the number of coefficients")?;
        tokens.check_room(coefficients.magnitude, "coefficients")?;
        let mut assembler = Assembler::binary(variables.magnitude, Budget::new(text.len()))?;
        let values = if variables.negative {
            [1.0, -1.0]
        } else {
            [0.0, 1.0]
        };
        let sense = if coefficients.negative { -1.0 } else { 1.0 };
        let mut listing = Listing::default();
        for _ in 0..coefficients.magnitude {
            let u = read_variable(tokens, variables.magnitude)?;
            let v = read_variable(tokens, variables.magnitude)?;
            let weight = sense * tokens.number("a coefficient")?;
            if weight.is_infinite() {
                refuse!("the coefficient {} is not finite", quoted(tokens.latest()));
            }
            listing.begin(None);
            // Adding zero turns -0 into 0.
            let scope = if u == v {
                listing.costs.extend(values.map(|x| weight * x + 0.0));
                Scope {
                    variables: &[u],
                    shape: &[2],
                }
            } else {
                let row = |x: f64| values.map(|y| 2.0 * weight * x * y + 0.0);
                listing.costs.extend(values.map(row).as_flattened());
                Scope {
                    variables: &[u, v],
                    shape: &[2, 2],
                }
            };
            assembler.add_listing(scope, &mut listing)?;
        }
        notes.push("each coefficient off the diagonal counts twice, as in toulbar2".into());
        if variables.negative {
            notes.push("labels 0 and 1 stand for the values 1 and -1".into());
        }
        if coefficients.negative {
            notes.push("the file maximises, so energies are its values negated".into());
        }
        *names = Names::binary(if variables.negative {
            ["1", "-1"]
        } else {
            ["0", "1"]
        });
        Ok(assembler)
    })?;
    assembler.finish(notes)
}

fn read_variable(tokens: &mut Tokens<'_>, count: usize) -> Result<usize> {
    let variable = tokens.count("a variable's index")?;
    if !(1..=count).contains(&variable) {
        refuse!("there is no variable {variable}: the header has {count}, numbered from 1");
    }
    Ok(variable - 1)
}
