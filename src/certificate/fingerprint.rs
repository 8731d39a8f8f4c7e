//! Tells models apart by their costs, however those are stored.
//!
//! The fingerprint is the CRC-32 of the list of numbers that docs/certificates.md gives.

use std::ops::Range;

use crate::Model;
use crate::base::checksum::Checksum;
use crate::base::ids::{EdgeId, FactorId, VariableId};
use crate::base::parallel;
use crate::model::factors::Entries;

/// Variables or edges in one task.
const CHUNK: usize = 4096;

/// Bytes summed at a time.
const BUFFER: usize = 1 << 16;

/// It reads every cost.
pub fn fingerprint(model: &Model) -> u32 {
    let model = model.explicit();
    let variables = of_variables(model, 0..model.variable_count());
    let edges = of_edges(model, 0..model.edge_count(), VariableId::index);
    of_constant(model)
        .then(variables)
        .then(edges)
        .then(of_factors(model))
        .value()
}

/// A table's form follows from its costs, so it may be summed as it is stored.
fn of_factors(model: &Model) -> Checksum {
    checksum(0..model.factor_count(), |factor, numbers| {
        let factor = model.factor(FactorId::new(factor));
        numbers.extend(factor.table.values());
        if let Entries::Tuples { labels, .. } = factor.table.entries {
            numbers.extend(labels.iter().map(|&label| f64::from(label)));
        }
        numbers.extend(factor.scope.iter().map(|v| v.index() as f64));
    })
}

pub(super) fn of_constant(model: &Model) -> Checksum {
    checksum(0..1, |_, numbers| numbers.push(model.constant()))
}

pub(super) fn of_variables(model: &Model, variables: Range<usize>) -> Checksum {
    checksum(variables, |v, numbers| {
        let costs = model.unary(VariableId::new(v));
        numbers.extend(costs);
        numbers.push(costs.len() as f64);
    })
}

pub(super) fn of_edges(
    model: &Model,
    edges: Range<usize>,
    number: impl Fn(VariableId) -> usize + Sync,
) -> Checksum {
    checksum(edges, |edge, numbers| {
        model.write_table(EdgeId::new(edge), numbers);
        numbers.extend(model.ends(EdgeId::new(edge)).map(|v| number(v) as f64));
    })
}

fn checksum(items: Range<usize>, list: impl Fn(usize, &mut Vec<f64>) + Sync) -> Checksum {
    let part = |items: Range<usize>| {
        let (mut sum, mut numbers, mut bytes) = (Checksum::default(), Vec::new(), Vec::new());
        for item in items {
            numbers.clear();
            list(item, &mut numbers);
            // Adding zero makes the two zeros one.
            bytes.extend(numbers.iter().map(|number| (number + 0.0).to_le_bytes()));
            if 8 * bytes.len() >= BUFFER {
                sum = sum.then(Checksum::of(bytes.as_flattened()));
                bytes.clear();
            }
        }
        sum.then(Checksum::of(bytes.as_flattened()))
    };
    parallel::reduce(items, CHUNK, &part, &Checksum::then)
}
