//! Min-sum through a table in which most rows and columns repeat others.
//!
//! Side-chain tables are like that: rotamers that differ only far from a contact meet the other
//! residue alike. A *digest* holds each distinct entry once in either orientation, so a message
//! reads a fraction of the memory, and always along rows.
//!
//! Its words are: 16-bit numbers, four to a word, which are the counts of distinct rows and
//! columns, each row's class and each column's class; the classes' table; its transpose; padding.

use std::collections::HashMap;

use crate::kernels::{Lanes, Simd, Table, WIDTH, flat, flat_mut};

/// Keeps every word of 16-bit numbers a finite `f64`.
const MOST_CLASSES: usize = 1 << 14;

/// Vectors of output classes held in registers.
const BLOCK: usize = 4;

/// Appends the digest of a table with `columns` entries to a row, unless that would keep more
/// than half of them. Returns whether it did.
pub fn append_digest(entries: &[f64], columns: usize, into: &mut Vec<f64>) -> bool {
    let rows = entries.len() / columns;
    let entry = |a: usize, b: usize| entries[a * columns + b];
    let row = |a: usize| &entries[a * columns..][..columns];
    // Adding zero makes the two zeros one.
    let mix = |hash: u64, cost: &f64| {
        (hash.rotate_left(23) ^ (cost + 0.0).to_bits()).wrapping_mul(0x9E37_79B9_7F4A_7C15)
    };
    let row_hashes = (0..rows).map(|a| row(a).iter().fold(0, mix));
    let (row_class, first_rows) = classify(row_hashes, |a, other| row(a) == row(other));
    let mut column_hashes = vec![0; columns];
    for &a in &first_rows {
        column_hashes
            .iter_mut()
            .zip(row(a))
            .for_each(|(hash, cost)| *hash = mix(*hash, cost));
    }
    let same = |b, other| first_rows.iter().all(|&a| entry(a, b) == entry(a, other));
    let (column_class, first_columns) = classify(column_hashes.into_iter(), same);
    let counts = [first_rows.len(), first_columns.len()];
    if 2 * counts[0] * counts[1] > entries.len() || counts[0].max(counts[1]) > MOST_CLASSES {
        return false;
    }

    let start = into.len();
    into.resize(start + number_words(rows + columns), 0.0);
    let numbers = counts.iter().chain(&row_class).chain(&column_class);
    for (place, &number) in bytemuck::cast_slice_mut::<f64, u16>(&mut into[start..])
        .iter_mut()
        .zip(numbers)
    {
        *place = number as u16;
    }
    first_rows
        .iter()
        .for_each(|&a| into.extend(first_columns.iter().map(|&b| entry(a, b))));
    first_columns
        .iter()
        .for_each(|&b| into.extend(first_rows.iter().map(|&a| entry(a, b))));
    into.extend([0.0; WIDTH - 1]);
    true
}

/// Each item's class, and each class's first item.
fn classify(
    hashes: impl Iterator<Item = u64>,
    same: impl Fn(usize, usize) -> bool,
) -> (Vec<usize>, Vec<usize>) {
    let (mut known, mut firsts) = (HashMap::new(), Vec::new());
    let class = |(item, hash)| {
        let class = *known.entry(hash).or_insert(firsts.len());
        if firsts.get(class).is_some_and(|&first| same(item, first)) {
            return class;
        }
        firsts.push(item);
        firsts.len() - 1
    };
    (hashes.enumerate().map(class).collect(), firsts)
}

#[inline(always)]
fn number_words(labels: usize) -> usize {
    (2 + labels).div_ceil(4)
}

#[inline(always)]
pub(super) fn min_sum<S: Simd>(
    simd: S,
    table: &Table<'_>,
    digest: &[f64],
    input: &[Lanes],
    output: &mut [Lanes],
    by_class: &mut Vec<Lanes>,
) {
    let (inputs, outputs) = (table.inputs, table.outputs);
    let (numbers, costs) = digest.split_at(number_words(inputs + outputs));
    let (counts, classes) = bytemuck::cast_slice::<f64, u16>(numbers).split_at(2);
    let (rows, columns) = (usize::from(counts[0]), usize::from(counts[1]));
    let (input_class, output_class, costs, length) = match table.transposed {
        false => (&classes[..inputs], &classes[inputs..], costs, columns),
        true => (
            &classes[outputs..][..inputs],
            classes,
            &costs[rows * columns..],
            rows,
        ),
    };
    let vectors = length.div_ceil(WIDTH);
    if by_class.len() < vectors {
        by_class.resize(vectors, Lanes::ZERO);
    }
    for (block, lanes) in by_class[..vectors].chunks_mut(BLOCK).enumerate() {
        let rows = (&costs[block * BLOCK * WIDTH..], length);
        let input = (flat(input), input_class);
        match lanes.len() {
            1 => relax::<S, 1>(simd, rows, input, lanes),
            2 => relax::<S, 2>(simd, rows, input, lanes),
            3 => relax::<S, 3>(simd, rows, input, lanes),
            _ => relax::<S, BLOCK>(simd, rows, input, lanes),
        }
    }
    output[output.len() - 1] = Lanes::ZERO;
    let by_class = flat(by_class);
    for (out, &class) in flat_mut(output).iter_mut().zip(&output_class[..outputs]) {
        *out = by_class[usize::from(class)];
    }
}

/// `N` vectors of the message by class. Two inputs at a time hide the latency of the minimum.
#[inline(always)]
fn relax<S: Simd, const N: usize>(
    simd: S,
    (costs, length): (&[f64], usize),
    (values, classes): (&[f64], &[u16]),
    into: &mut [Lanes],
) {
    let mut best = [simd.splat(f64::INFINITY); N];
    let values = &values[..classes.len()];
    for first in (0..classes.len()).step_by(2) {
        let second = (first + 1).min(classes.len() - 1);
        let row = |at: usize| {
            costs[usize::from(classes[at]) * length..][..N * WIDTH]
                .as_chunks()
                .0
        };
        let (rows, values) = ([row(first), row(second)], [values[first], values[second]]);
        for (at, best) in best.iter_mut().enumerate() {
            let one = simd.add(simd.splat(values[0]), simd.load(&rows[0][at]));
            let other = simd.add(simd.splat(values[1]), simd.load(&rows[1][at]));
            *best = simd.min(*best, simd.min(one, other));
        }
    }
    for at in 0..N {
        into[at] = simd.lanes(best[at]);
    }
}
