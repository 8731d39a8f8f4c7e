//! Tells models apart by their costs, however those are stored.

use std::ops::Range;

use crc32fast::Hasher;

use crate::ids::{EdgeId, VariableId};
use crate::{Model, parallel};

/// Variables or edges in one task.
const CHUNK: usize = 4096;

/// The CRC-32 of the list of numbers that docs/certificates.md gives.
pub(super) fn fingerprint(model: &Model) -> u32 {
    let mut whole = checksum(0..1, |_, numbers| numbers.push(model.constant()));
    whole.combine(&checksum(0..model.variable_count(), |v, numbers| {
        let costs = model.unary(VariableId::new(v));
        numbers.extend(costs);
        numbers.push(costs.len() as f64);
    }));
    whole.combine(&checksum(0..model.edge_count(), |edge, numbers| {
        model.write_table(EdgeId::new(edge), numbers);
        numbers.extend(model.ends(EdgeId::new(edge)).map(|v| v.index() as f64));
    }));
    whole.finalize()
}

fn checksum(items: Range<usize>, list: impl Fn(usize, &mut Vec<f64>) + Sync) -> Hasher {
    let part = |items: Range<usize>| {
        let (mut hasher, mut numbers, mut bytes) = (Hasher::new(), Vec::new(), Vec::new());
        for item in items {
            numbers.clear();
            list(item, &mut numbers);
            // Adding zero makes the two zeros one.
            bytes.extend(numbers.iter().map(|number| (number + 0.0).to_le_bytes()));
            if bytes.len() >= CHUNK {
                hasher.update(bytes.as_flattened());
                bytes.clear();
            }
        }
        hasher.update(bytes.as_flattened());
        hasher
    };
    parallel::reduce(items, CHUNK, &part, &|mut first: Hasher, second| {
        first.combine(&second);
        first
    })
}
