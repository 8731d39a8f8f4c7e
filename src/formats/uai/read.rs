//! Reads `MARKOV` and `BAYES` files, with SRMP's Potts tables.

use std::f64::consts::LN_10;

use crate::formats::Values;
use crate::formats::assembler::{Assembler, Scope};
use crate::formats::error::{Result, quoted, refuse};
use crate::formats::tokens::{Tokens, unexpected};
use crate::{Model, Term};

const OTHER_VALUES: &str = "if the file holds logarithms or energies, say so with \
                            `--values logs` or `--values energies`";

pub(in crate::formats) fn is_first_word(word: &[u8]) -> bool {
    word.eq_ignore_ascii_case(b"MARKOV") || word.eq_ignore_ascii_case(b"BAYES")
}

pub(in crate::formats) fn read(text: &[u8], values: Values) -> Result<Model> {
    let assembler = Tokens::parse(text, |tokens| {
        match tokens.next() {
            Some(word) if is_first_word(word) => {}
            other => return Err(unexpected(other, "`MARKOV` or `BAYES`")),
        }
        let variables = tokens.count("the number of variables")?;
        let label_counts = (0..tokens.check_room(variables, "variables")?)
            .map(|_| tokens.count("a label count"))
            .collect::<Result<_>>()?;
        let mut assembler = Assembler::new(label_counts, text.len())?;

        let factors = tokens.count("the number of factors")?;
        let mut scopes = Vec::new();
        for factor in 0..tokens.check_room(factors, "factors")? {
            let arity = tokens.count("a factor's arity")?;
            scopes.push(assembler.scope(factor, arity, || tokens.count("a variable's index"))?);
        }
        let mut costs = Vec::new();
        for (factor, &scope) in scopes.iter().enumerate() {
            match tokens.signed("the size of a table")? {
                (true, 1) => assembler.add_term(scope, read_potts(tokens, scope, values)?)?,
                (false, size) if size == scope.size() => {
                    read_table(tokens, size, values, &mut costs)?;
                    assembler.add_table(scope, &costs)?;
                }
                _ => refuse!(
                    "the table of factor {factor} claims {} entries where its variables need {}; \
                     check this count and the length of the table before",
                    quoted(tokens.latest()),
                    scope.size()
                ),
            }
        }
        Ok(assembler)
    })?;
    assembler.finish()
}

fn read_potts(tokens: &mut Tokens<'_>, scope: Scope, values: Values) -> Result<Term<'static>> {
    if !matches!(scope.shape(), [rows, columns] if rows == columns) {
        refuse!(
            "a table size of -1 marks a Potts term, which needs two variables with equal label counts"
        );
    }
    Ok(Term::Potts { same: 0.0, different: read_energy(tokens, values)? })
}

fn read_table(
    tokens: &mut Tokens<'_>,
    size: usize,
    values: Values,
    costs: &mut Vec<f64>,
) -> Result<()> {
    costs.clear();
    for _ in 0..tokens.check_room(size, "table entries")? {
        costs.push(read_energy(tokens, values)?);
    }
    if values == Values::Probabilities && costs.iter().all(|&cost| cost == f64::INFINITY) {
        refuse!("every probability of a table is 0, which forbids all labellings; {OTHER_VALUES}");
    }
    Ok(())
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
    let mut part = || parts.next().and_then(|part| fast_float2::parse::<f64, _>(part).ok());
    let (mantissa, exponent) = (part().unwrap_or(rounded), part().unwrap_or(0.0));
    if mantissa < 0.0 {
        refuse!("{} is negative, so it is no probability; {OTHER_VALUES}", quoted(token));
    }
    Ok(-(mantissa.ln() + exponent * LN_10))
}
