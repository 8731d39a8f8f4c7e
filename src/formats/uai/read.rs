//! Reads `MARKOV` and `BAYES` files and their sparse forms, with SRMP's Potts tables.

use std::f64::consts::LN_10;

use super::tables::Tables;
use crate::formats::assembler::Assembler;
use crate::formats::budget::Budget;
use crate::formats::error::{Result, quoted, refuse};
use crate::formats::format::Values;
use crate::formats::listing::Listing;
use crate::formats::scope::{Scope, Scopes};
use crate::formats::tokens::{Tokens, unexpected};
use crate::{Model, Term};

const OTHER_VALUES: &str = "if the file holds logarithms or energies, say so with \
                            `--values logs` or `--values energies`";

pub(in crate::formats) fn starts(text: &[u8]) -> bool {
    read_first_word(&mut Tokens::new(text)).is_ok()
}

pub(in crate::formats) fn read(
    text: &[u8],
    values: Values,
    notes: &mut Vec<String>,
) -> Result<Model> {
    let assembler = Tokens::parse(text, |tokens| {
        let tables = read_first_word(tokens)?;
        let variables = tokens.count("the number of variables")?;
        let label_counts = (0..tokens.check_room(variables, "variables")?)
            .map(|_| tokens.count("a label count"))
            .collect::<Result<_>>()?;
        let assembler = Assembler::new(label_counts, Budget::new(text.len()))?;

        let factors = tokens.count("the number of factors")?;
        let mut scopes = Scopes::default();
        for factor in 0..tokens.check_room(factors, "factors")? {
            let arity = tokens.count("a factor's arity")?;
            let variable = || tokens.count("a variable's index");
            scopes.read(assembler.label_counts(), factor, arity, variable)?;
        }
        let mut reader = Reader {
            assembler,
            values,
            listing: Listing::default(),
        };
        for factor in 0..factors {
            match tables {
                Tables::Dense => reader.read_dense(tokens, factor, scopes.get(factor))?,
                Tables::Sparse => reader.read_sparse(tokens, scopes.get(factor))?,
            }
        }
        Ok(reader.assembler)
    })?;
    assembler.finish(notes)
}

fn read_first_word(tokens: &mut Tokens<'_>) -> Result<Tables> {
    tokens.allow_c_comments();
    let word = tokens.next();
    word.and_then(Tables::of_first_word)
        .ok_or_else(|| unexpected(word, "`MARKOV` or `BAYES`"))
}

struct Reader {
    assembler: Assembler,
    values: Values,
    listing: Listing,
}

impl Reader {
    fn read_dense(
        &mut self,
        tokens: &mut Tokens<'_>,
        factor: usize,
        scope: Scope<'_>,
    ) -> Result<()> {
        let size = tokens.signed("the size of a table")?;
        if size.negative && size.magnitude == 1 {
            return self
                .assembler
                .add_term(scope, read_potts(tokens, scope, self.values)?);
        }
        if size.negative || size.magnitude != scope.size() {
            refuse!(
                "the table of factor {factor} claims {} entries where its variables need {}; \
                 check this count and the length of the table before",
                quoted(tokens.latest()),
                scope.size_in_words()
            );
        }
        self.listing.begin(None);
        for _ in 0..tokens.check_room(size.magnitude, "table entries")? {
            self.listing.costs.push(read_energy(tokens, self.values)?);
        }
        self.add(scope)
    }

    fn read_sparse(&mut self, tokens: &mut Tokens<'_>, scope: Scope<'_>) -> Result<()> {
        self.listing.begin(Some(read_energy(tokens, self.values)?));
        let count = tokens.count("the number of tuples")?;
        for _ in 0..tokens.check_room(count, "tuples")? {
            self.listing
                .read_tuple(scope, |_| tokens.count("a label"))?;
            self.listing.costs.push(read_energy(tokens, self.values)?);
        }
        self.listing.check_distinct(scope.arity())?;
        self.add(scope)
    }

    fn add(&mut self, scope: Scope<'_>) -> Result<()> {
        let forbids = |energy| energy == f64::INFINITY;
        if self.values == Values::Probabilities && self.listing.values().all(forbids) {
            refuse!(
                "every probability of a table is 0, which forbids all labellings; {OTHER_VALUES}"
            );
        }
        self.assembler.add_listing(scope, &mut self.listing)
    }
}

fn read_potts(tokens: &mut Tokens<'_>, scope: Scope<'_>, values: Values) -> Result<Term<'static>> {
    if !matches!(scope.shape, [rows, columns] if rows == columns) {
        refuse!(
            "a table size of -1 marks a Potts term, which needs two variables with equal label counts"
        );
    }
    Ok(Term::Potts {
        same: 0.0,
        different: read_energy(tokens, values)?,
    })
}

#[inline(always)]
fn read_energy(tokens: &mut Tokens<'_>, values: Values) -> Result<f64> {
    let number = tokens.number("a table entry")?;
    // Subtracting from zero, unlike negating, never gives -0.
    let energy = match values {
        Values::Energies => number,
        Values::Logs => 0.0 - number,
        Values::Probabilities if number > 0.0 && number.is_normal() => 0.0 - number.ln(),
        Values::Probabilities => extreme_probability(number, tokens.latest())?,
    };
    if energy == f64::NEG_INFINITY {
        refuse!(
            "{} among {} is an energy of minus infinity; check the convention, `--values`",
            quoted(tokens.latest()),
            values.name()
        );
    }
    Ok(energy)
}

/// The energy of a probability that is no normal float. `1e-400` rounds to 0 but forbids nothing.
#[cold]
fn extreme_probability(rounded: f64, token: &[u8]) -> Result<f64> {
    let mut parts = token.split(|byte| byte.eq_ignore_ascii_case(&b'e'));
    let mut part = || {
        parts
            .next()
            .and_then(|part| fast_float2::parse::<f64, _>(part).ok())
    };
    let (mantissa, exponent) = (part().unwrap_or(rounded), part().unwrap_or(0.0));
    if mantissa < 0.0 {
        refuse!(
            "{} is negative, so it is no probability; {OTHER_VALUES}",
            quoted(token)
        );
    }
    Ok(-(mantissa.ln() + exponent * LN_10))
}
