//! UAI evidence: variables whose labels are known.

use super::error::{Result, refuse};
use super::tokens::Tokens;
use crate::Model;

/// Forbids all but the observed label of each variable in `text`; returns how many there are.
pub(super) fn apply(text: &[u8], model: &mut Model) -> Result<usize> {
    let mut all = Tokens::new(text);
    let length = std::iter::from_fn(|| all.next()).count();
    Tokens::parse(text, |tokens| {
        let mut count = tokens.count("the number of observed variables")?;
        // The files of 2010 and 2011 start with a number of samples, so one has an even length.
        if count == 1 && length.is_multiple_of(2) {
            count = tokens.count("the number of observed variables")?;
        } else if count.checked_mul(2) != Some(length - 1) {
            refuse!(
                "{count} observations need twice as many numbers, and {} follow; \
                 if the file holds several samples, keep one",
                length - 1
            );
        }
        let mut observed = std::collections::HashMap::new();
        for _ in 0..count {
            let (variable, label) = (tokens.count("a variable's index")?, tokens.count("a label")?);
            model.observe(variable, label)?;
            if let Some(other) = observed.insert(variable, label).filter(|&other| other != label) {
                refuse!("variable {variable} is observed as both {other} and {label}; keep one");
            }
        }
        Ok(observed.len())
    })
}
