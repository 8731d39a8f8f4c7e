//! Splits the `indices` and `values` of a function type into functions.

use super::layout::type_id::*;
use super::list::{Unaligned, each};
use crate::Term;
use crate::formats::assembler::Function;
use crate::formats::error::{Result, fault, refuse};

/// A function as the file stores it.
pub(super) struct Stored<'a> {
    pub(super) shape: &'a [Unaligned<u64>],
    pub(super) form: Form<'a>,
}

pub(super) enum Form<'a> {
    /// Every value, with the first label changing fastest.
    Explicit(&'a [Unaligned<f64>]),
    /// Values at some offsets of an explicit table.
    Sparse {
        default: f64,
        keys: &'a [Unaligned<u64>],
        values: &'a [Unaligned<f64>],
    },
    Constant(f64),
    /// One value where all labels are equal, and another elsewhere.
    AllEqual {
        same: f64,
        different: f64,
    },
    /// A value for each partition of the variables into sets with equal labels.
    Partitions(&'a [Unaligned<f64>]),
    /// A function in the model's own form.
    Kept(Function),
}

/// Takes `count` items off the front of a dataset.
pub(super) fn take<'a, T>(items: &mut &'a [T], count: u64, dataset: &str) -> Result<&'a [T]> {
    let taken = usize::try_from(count)
        .ok()
        .and_then(|count| items.split_off(..count));
    taken.ok_or_else(|| {
        fault!("`{dataset}` is shorter than the header and the shapes say: the file is damaged")
    })
}

/// Refuses a type that is not a table of costs.
pub(super) fn check_type(id: u64) -> Result<()> {
    let name = match id {
        EXPLICIT..=CONSTANT | POTTS_G => return Ok(()),
        16009 | 16010 => "single-site",
        16033 => "field of experts",
        16100 => "Python callback",
        16165..=16167 => "learnable",
        15995..=15999 => "constraint or label cost",
        ..15995 => "user-defined",
        _ => "unknown",
    };
    refuse!("function type {id} ({name}) is not supported; save the model with explicit functions")
}

/// The `count` functions of a supported type.
pub(super) fn split<'a>(
    id: u64,
    count: u64,
    indices: &'a [Unaligned<u64>],
    values: &'a [Unaligned<f64>],
) -> Result<Vec<Stored<'a>>> {
    let mut cursor = Cursor { indices, values };
    let functions = (0..count)
        .map(|_| cursor.function(id))
        .collect::<Result<_>>()?;
    if !cursor.indices.is_empty() || !cursor.values.is_empty() {
        refuse!("data is left after the {count} functions in the header: the file is damaged");
    }
    Ok(functions)
}

struct Cursor<'a> {
    indices: &'a [Unaligned<u64>],
    values: &'a [Unaligned<f64>],
}

impl<'a> Cursor<'a> {
    fn indices(&mut self, count: u64) -> Result<&'a [Unaligned<u64>]> {
        take(&mut self.indices, count, "indices")
    }

    fn values(&mut self, count: u64) -> Result<&'a [Unaligned<f64>]> {
        take(&mut self.values, count, "values")
    }

    fn index(&mut self) -> Result<u64> {
        Ok(self.indices(1)?[0].get())
    }

    fn value(&mut self) -> Result<f64> {
        Ok(self.values(1)?[0].get())
    }

    fn function(&mut self, id: u64) -> Result<Stored<'a>> {
        let arity = if (ABSOLUTE..=POTTS).contains(&id) {
            2
        } else {
            self.index()?
        };
        let shape = self.indices(arity)?;
        let form = match id {
            EXPLICIT => Form::Explicit(self.values(each(shape).fold(1, u64::saturating_mul))?),
            SPARSE => {
                let (listed, default) = (self.index()?, self.value()?);
                Form::Sparse {
                    default,
                    keys: self.indices(listed)?,
                    values: self.values(listed)?,
                }
            }
            CONSTANT => Form::Constant(self.value()?),
            POTTS | POTTS_N | POTTS_G => self.potts(id, arity)?,
            _ => {
                let truncated = matches!(id, TRUNCATED_ABSOLUTE | TRUNCATED_SQUARED);
                let cap = if truncated {
                    self.value()?
                } else {
                    f64::INFINITY
                };
                match (id, self.value()?) {
                    // Every distance is beyond a negative threshold.
                    (_, weight) if cap < 0.0 => Form::Constant(weight * cap),
                    (ABSOLUTE | TRUNCATED_ABSOLUTE, weight) => {
                        pairwise(Term::TruncatedLinear { weight, cap })
                    }
                    (SQUARED | TRUNCATED_SQUARED, weight) => {
                        pairwise(Term::TruncatedQuadratic { weight, cap })
                    }
                    _ => refuse!("function type {id} is not supported"),
                }
            }
        };
        Ok(Stored { shape, form })
    }

    fn potts(&mut self, id: u64, arity: u64) -> Result<Form<'a>> {
        /// The generalised Potts function has a value for each partition of its variables.
        const PARTITIONS: [u64; 12] = [1, 1, 2, 5, 15, 52, 203, 877, 4140, 21147, 115_975, 678_570];
        let count = match PARTITIONS.get(arity as usize) {
            _ if id != POTTS_G => 2,
            Some(&partitions) => partitions,
            None => refuse!("a generalised Potts function has arity {arity}; OpenGM allows 11"),
        };
        Ok(match (id, arity, self.values(count)?) {
            (_, 0 | 1, values) => Form::Constant(values[0].get()),
            (POTTS_G, 2, &[different, same]) | (_, 2, &[same, different]) => {
                pairwise(Term::Potts {
                    same: same.get(),
                    different: different.get(),
                })
            }
            (POTTS_G, _, values) => Form::Partitions(values),
            (_, _, values) => Form::AllEqual {
                same: values[0].get(),
                different: values[1].get(),
            },
        })
    }
}

fn pairwise<'a>(term: Term<'static>) -> Form<'a> {
    Form::Kept(Function::Pairwise(term))
}
