//! Reads weighted clauses: DIMACS CNF, WCNF with a header, and the WCNF of 2022, which has none.
//!
//! Variable `i` of the file is variable `i - 1` of the model, with label 0 for false and 1 for
//! true. The energy is the weight of the clauses that are not satisfied.

use super::assembler::Assembler;
use super::budget::Budget;
use super::error::{Result, refuse};
use super::listing::Listing;
use super::names::Names;
use super::scope::Scope;
use super::tokens::{Signed, Tokens, parse_count, parse_signed, unexpected};
use crate::Model;

/// Up to here, floats hold every whole number.
const LARGEST_EXACT: u128 = 1 << 53;

pub(super) fn starts_with_header(text: &[u8]) -> bool {
    let mut tokens = Tokens::new(text);
    tokens.allow_c_comments();
    tokens.next_is("p") && (tokens.next_is("wcnf") || tokens.next_is("cnf"))
}

/// Whether the first line is a weight, literals, and a 0.
pub(super) fn starts_with_clause(text: &[u8]) -> bool {
    let mut tokens = Tokens::new(text);
    tokens.allow_c_comments();
    if !tokens.next_is("h") && tokens.next().and_then(parse_count).is_none() {
        return false;
    }
    while !tokens.at_line_end() {
        match tokens.next().and_then(parse_signed) {
            Some(Signed { magnitude: 0, .. }) => return tokens.at_line_end(),
            Some(_) => {}
            None => break,
        }
    }
    false
}

pub(super) fn read(text: &[u8], names: &mut Names, notes: &mut Vec<String>) -> Result<Model> {
    let formula = Tokens::parse(text, |tokens| {
        tokens.allow_c_comments();
        let header = tokens
            .next_is("p")
            .then(|| Header::read(tokens))
            .transpose()?;
        let mut formula = Formula::default();
        while tokens.peek().is_some() {
            // The files of SATLIB end with `%` and `0`.
            if tokens.next_is("%") {
                tokens.next_is("0");
                break;
            }
            formula.read_clause(tokens, header.as_ref())?;
        }
        match header {
            Some(Header { clauses, .. }) if clauses != formula.clauses_read => refuse!(
                "the header claims {clauses} clauses and {} follow: \
                 the file is truncated, or the count is wrong",
                formula.clauses_read
            ),
            Some(header) => formula.variables = header.variables,
            None if formula.clauses_read == 0 => refuse!("the file has no header and no clause"),
            None => {}
        }
        if let Some(top) = header.and_then(|header| header.top) {
            let may_reach = formula.soft_weight >= top as u128;
            notes.extend(
                may_reach.then(|| {
                    format!("toulbar2 rejects totals of {top} or more, which are kept here")
                }),
            );
        }
        Ok(formula)
    })?;
    if formula.soft_weight > LARGEST_EXACT {
        notes.push("the weights add up to more than 2^53, so energies are rounded".into());
    }
    let mut assembler = Assembler::binary(formula.variables, Budget::new(text.len()))?;
    formula.add_to(&mut assembler)?;
    *names = Names::binary(["false", "true"]);
    assembler.finish(notes)
}

#[derive(Clone, Copy)]
struct Header {
    weighted: bool,
    variables: usize,
    clauses: usize,
    /// A clause of this weight or more is hard.
    top: Option<usize>,
}

impl Header {
    fn read(tokens: &mut Tokens<'_>) -> Result<Self> {
        let weighted = tokens.next_is("wcnf");
        if !weighted && !tokens.next_is("cnf") {
            return Err(unexpected(tokens.next(), "`wcnf` or `cnf`"));
        }
        let variables = tokens.count("the number of variables")?;
        let clauses = tokens.count("the number of clauses")?;
        let has_top = weighted && !tokens.at_line_end();
        let top = has_top
            .then(|| tokens.count("the weight of a hard clause"))
            .transpose()?;
        Ok(Self {
            weighted,
            variables,
            clauses,
            top,
        })
    }
}

struct Clause {
    /// Its literals in [`Formula::literals`], ordered by variable.
    literals: std::ops::Range<usize>,
    cost: f64,
}

#[derive(Default)]
struct Formula {
    /// Those that some labelling fails.
    clauses: Vec<Clause>,
    literals: Vec<Signed>,
    clauses_read: usize,
    variables: usize,
    soft_weight: u128,
}

impl Formula {
    fn read_clause(&mut self, tokens: &mut Tokens<'_>, header: Option<&Header>) -> Result<()> {
        let weight = match header {
            Some(Header {
                weighted: false, ..
            }) => Some(1),
            _ if tokens.next_is("h") => None,
            _ => Some(tokens.count("a clause's weight: a whole number, or `h`")?),
        };
        let top = header.and_then(|header| header.top);
        let weight = weight.filter(|&weight| top.is_none_or(|top| weight < top));
        let mut literals = Vec::new();
        loop {
            let literal = tokens.signed("a literal, or the 0 that ends a clause")?;
            match (literal.magnitude, header) {
                (0, _) => break,
                (variable, Some(Header { variables, .. })) if variable > *variables => {
                    refuse!("there is no variable {variable}: the header has {variables}, from 1")
                }
                (variable, _) => self.variables = self.variables.max(variable),
            }
            literals.push(literal);
        }
        self.clauses_read += 1;
        literals.sort_unstable();
        literals.dedup();
        let is_tautology = literals
            .windows(2)
            .any(|pair| pair[0].magnitude == pair[1].magnitude);
        if !is_tautology && weight != Some(0) {
            self.soft_weight += weight.unwrap_or(0) as u128;
            let start = self.literals.len();
            self.literals.append(&mut literals);
            let cost = weight.map_or(f64::INFINITY, |weight| weight as f64);
            self.clauses.push(Clause {
                literals: start..self.literals.len(),
                cost,
            });
        }
        Ok(())
    }

    /// Clauses on the same variables become one factor, which makes the relaxation no weaker.
    fn add_to(mut self, assembler: &mut Assembler) -> Result<()> {
        let literals = |clause: &Clause| &self.literals[clause.literals.clone()];
        let variables = |clause: &Clause| literals(clause).iter().map(|it| it.magnitude - 1);
        self.clauses.sort_by(|a, b| {
            variables(a)
                .cmp(variables(b))
                .then_with(|| literals(a).cmp(literals(b)))
        });
        let mut listing = Listing::default();
        for factor in self.clauses.chunk_by(|a, b| variables(a).eq(variables(b))) {
            listing.begin(Some(0.0));
            for equal in factor.chunk_by(|a, b| literals(a) == literals(b)) {
                // A clause fails on one tuple, where each of its negated variables is true.
                listing
                    .labels
                    .extend(literals(&equal[0]).iter().map(|it| u32::from(it.negative)));
                listing
                    .costs
                    .push(equal.iter().map(|clause| clause.cost).sum());
            }
            let variables: Vec<usize> = variables(&factor[0]).collect();
            let scope = Scope {
                variables: &variables,
                shape: &vec![2; variables.len()],
            };
            assembler.add_listing(scope, &mut listing)?;
        }
        Ok(())
    }
}
