//! Reads the header and the factors of an OpenGM model.

use super::container::Container;
use super::functions::{self, Form, Stored, take};
use super::layout::{STATES, VERSION};
use super::list::{List, Unaligned, each};
use super::tables;
use crate::base::array::Array;
use crate::formats::assembler::Assembler;
use crate::formats::budget::Budget;
use crate::formats::error::{Result, refuse};
use crate::formats::listing::Listing;
use crate::formats::scope::Scopes;
use crate::{Model, Term};

pub(in crate::formats) fn read(
    bytes: Array<u8>,
    group: Option<&str>,
    notes: &mut Vec<String>,
) -> Result<Model> {
    let file = Container::open(bytes)?;
    let group = file.model_group(group)?;
    let header: Vec<u64> = each(&file.integers(&format!("{group}/header"))?).collect();
    let header = Header::new(&header).map_err(|fault| fault.at("header"))?;
    // OpenGM leaves out the datasets that would be empty.
    let list = |name: &str, count: u64| match count {
        0 => Ok(List::default()),
        _ => file.integers(&format!("{group}/{name}")),
    };
    let label_counts = list("numbers-of-states", header.variables)?;
    if label_counts.len() as u64 != header.variables {
        refuse!(
            "the header claims {} variables and `numbers-of-states` has {}: the file is damaged",
            header.variables,
            label_counts.len()
        );
    }
    let factors = list("factors", header.factors)?;

    let mut datasets = Vec::new();
    for &[id, count] in header.slots {
        datasets.push(if count == 0 {
            Default::default()
        } else {
            functions::check_type(id)?;
            let values = file.numbers(&format!("{group}/function-id-{id}/values"))?;
            (list(&format!("function-id-{id}/indices"), count)?, values)
        });
    }
    let mut slots = Vec::new();
    for (&[id, count], (indices, values)) in header.slots.iter().zip(&datasets) {
        let functions = functions::split(id, count, indices, values);
        slots.push(functions.map_err(|fault| fault.at(format!("function-id-{id}")))?);
    }

    let label_counts = each(&label_counts).map(index).collect();
    let assembler = Assembler::new(label_counts, Budget::new(file.bytes_read()))?;
    let mut reader = Reader {
        assembler,
        slots,
        scopes: Scopes::default(),
        listing: Listing::default(),
    };
    let mut records = &factors[..];
    for factor in 0..index(header.factors) {
        reader
            .add_factor(factor, &mut records)
            .map_err(|fault| fault.at(format!("factor {factor}")))?;
    }
    if !records.is_empty() {
        refuse!(
            "`factors` holds more than the header's {}: the file is damaged",
            header.factors
        );
    }
    reader.assembler.finish(notes)
}

/// The labelling in a results file.
pub(in crate::formats) fn read_states(bytes: Array<u8>) -> Result<Vec<u64>> {
    let file = Container::open(bytes)?;
    if !file.has(STATES) {
        refuse!("there is no dataset `{STATES}`, so this is no OpenGM results file");
    }
    Ok(each(&file.integers(STATES)?).collect())
}

/// A number too large for this machine becomes one that every range check refuses.
fn index(number: u64) -> usize {
    usize::try_from(number).unwrap_or(usize::MAX)
}

struct Header<'a> {
    variables: u64,
    factors: u64,
    /// A function type and how many functions have it.
    slots: &'a [[u64; 2]],
}

impl<'a> Header<'a> {
    fn new(numbers: &'a [u64]) -> Result<Self> {
        let &[major, minor, variables, factors, slot_count, ref rest @ ..] = numbers else {
            refuse!(
                "it has {} numbers, too few for an OpenGM model",
                numbers.len()
            );
        };
        if [major, minor] != VERSION {
            refuse!("version {major}.{minor} of OpenGM's format is not supported, only 2.0");
        }
        // Newer files end with the type of the values, which their datasets also tell.
        let (slots, _) = rest.as_chunks();
        if slots.len() as u64 != slot_count {
            refuse!(
                "it claims {slot_count} function types and lists {}: the file is damaged",
                slots.len()
            );
        }
        Ok(Self {
            variables,
            factors,
            slots,
        })
    }
}

struct Reader<'a> {
    assembler: Assembler,
    slots: Vec<Vec<Stored<'a>>>,
    scopes: Scopes,
    listing: Listing,
}

impl Reader<'_> {
    fn add_factor(&mut self, factor: usize, records: &mut &[Unaligned<u64>]) -> Result<()> {
        let mut next = || Ok(index(take(records, 1, "factors")?[0].get()));
        let (function, slot, arity) = (next()?, next()?, next()?);
        self.scopes.clear();
        let scope = self
            .scopes
            .read(self.assembler.label_counts(), factor, arity, next)?;
        let Some(stored) = self
            .slots
            .get_mut(slot)
            .and_then(|slot| slot.get_mut(function))
        else {
            refuse!("there is no function {function} in slot {slot}: the file is damaged");
        };
        if !each(stored.shape)
            .map(index)
            .eq(scope.shape.iter().copied())
        {
            scope.check_shape(&each(stored.shape).map(index).collect::<Vec<_>>())?;
        }
        match stored.form {
            Form::Kept(ref function) => return self.assembler.add(scope, function),
            Form::Constant(cost) if arity == 2 => {
                return self.assembler.add_term(
                    scope,
                    Term::Potts {
                        same: cost,
                        different: cost,
                    },
                );
            }
            _ => {}
        }
        tables::list(
            &stored.form,
            scope,
            self.assembler.budget(),
            &mut self.listing,
        )?;
        if arity < 2 {
            return self.assembler.add_listing(scope, &mut self.listing);
        }
        let function = self.assembler.keep(scope, &mut self.listing)?;
        self.assembler.add(scope, &function)?;
        // Later factors with this function need not look at its table again.
        stored.form = Form::Kept(function);
        Ok(())
    }
}
