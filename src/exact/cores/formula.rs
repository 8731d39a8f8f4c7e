//! The least reduced cost of a Potts or truncated term, in time linear in its labels.

use crate::kernels::{
    Backend, Costs, Envelope, Lanes, Table, WIDTH, dispatch, flat, flat_mut, least, min_sum,
};
use crate::search::TINY_LIMITS;
use crate::search::extent::RoundedSum;
use crate::subproblem::Work;

/// The kernel takes about as long for each label as so many pairs of labels do.
const PAIRS_PER_LABEL: usize = if TINY_LIMITS { 1 } else { 12 };

#[derive(Default)]
pub(super) struct Buffers {
    input: Vec<Lanes>,
    output: Vec<Lanes>,
    envelope: Envelope,
}

/// What [`floor`] takes, if that is less than it takes to visit so many `pairs`.
pub(super) fn work(table: &Table<'_>, pairs: usize) -> Option<Work> {
    let work = PAIRS_PER_LABEL * (table.inputs + table.outputs);
    (table.is_formula() && work < pairs).then_some(work as Work)
}

/// No pair of these labels costs less, once what the term has `moved` to its ends is taken off.
pub(super) fn floor(
    table: &Table<'_>,
    [rows, columns]: [&[u32]; 2],
    moved: &[f64],
    buffers: &mut Buffers,
) -> f64 {
    let (to_rows, to_columns) = moved.split_at_checked(table.inputs).unwrap_or_default();
    let taken = |moved: &[f64], label: u32| moved.get(label as usize).map_or(0.0, |own| -own);

    // Minimise over the rows.
    let Buffers {
        input,
        output,
        envelope,
    } = buffers;
    input.clear();
    input.resize(table.inputs.div_ceil(WIDTH), Lanes::INFINITY);
    output.resize(table.outputs.div_ceil(WIDTH), Lanes::ZERO);
    let mut largest = 0.0_f64;
    for &row in rows {
        flat_mut(input)[row as usize] = taken(to_rows, row);
        largest = largest.max(taken(to_rows, row).abs());
    }
    dispatch!(Backend::best(), |simd| min_sum(
        simd, table, input, output, envelope
    ));

    // A distance transform adds once for each label, and compares parabolas at their far ends.
    let count = table.inputs.max(table.outputs) as f64;
    let (additions, span) = match table.costs {
        Costs::Linear { weight, .. } => (count, 0.0_f64.max(-weight * count)),
        Costs::Quadratic { weight, .. } => (1.0, weight.abs() * count * count),
        _ => (1.0, 0.0),
    };

    // Minimise over the columns, less what that may have been rounded by.
    least(columns.iter().map(|&column| {
        let sent = flat(output)[column as usize];
        if sent.is_infinite() {
            return sent;
        }
        let error = 8.0 * f64::EPSILON * additions * (largest + span + sent.abs());
        let sum = RoundedSum::of(sent).plus(-error);
        sum.plus(taken(to_columns, column)).floor()
    }))
}
