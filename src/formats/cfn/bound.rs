//! The bound in a CFN file's header, and what it says about the costs.

use super::lexer::is_number;
use crate::formats::error::{Result, quoted};
use crate::formats::quoting::decode;
use crate::formats::tokens::{check_number, unexpected};

/// The `mustbe` field, which also sets the sense and the precision of costs.
pub(super) struct Bound {
    text: String,
    maximise: bool,
    decimals: usize,
    /// Whether a cost had more decimals than the bound.
    exceeded: bool,
}

impl Bound {
    pub(super) fn new(word: &[u8]) -> Result<Self> {
        // Some JSON libraries escape `<` and `>`.
        let text = decode(word).into_owned();
        match text.as_bytes() {
            [sense @ (b'<' | b'>'), number @ ..] if is_number(number.trim_ascii()) => {
                let decimals = fraction(number).len();
                let maximise = *sense == b'>';
                Ok(Self {
                    text,
                    maximise,
                    decimals,
                    exceeded: false,
                })
            }
            _ => Err(unexpected(
                Some(word),
                "a bound such as `<100.0` or `>-5.00`",
            )),
        }
    }

    pub(super) fn energy(&mut self, word: &[u8]) -> Result<f64> {
        let cost = fast_float2::parse(word).map_err(|_| unexpected(Some(word), "a cost"))?;
        let cost = check_number(cost, word)?;
        self.exceeded |= fraction(word)
            .iter()
            .skip(self.decimals)
            .any(|&digit| digit != b'0');
        // `inf` forbids in either sense.
        Ok(if self.maximise && cost != f64::INFINITY {
            0.0 - cost
        } else {
            cost
        })
    }

    pub(super) fn explain(&self, notes: &mut Vec<String>) {
        if self.maximise {
            notes.push("the file maximises, so energies are its costs negated".into());
        }
        notes.push(format!(
            "toulbar2 rejects totals that are not {}, which are kept here",
            quoted(&self.text)
        ));
        if self.exceeded {
            notes.push("some costs have more decimals than the bound: toulbar2 drops them, and they are kept here".into());
        }
    }
}

fn fraction(number: &[u8]) -> &[u8] {
    let after = number
        .splitn(2, |&byte| byte == b'.')
        .nth(1)
        .unwrap_or_default();
    &after[..after
        .iter()
        .take_while(|byte| byte.is_ascii_digit())
        .count()]
}
