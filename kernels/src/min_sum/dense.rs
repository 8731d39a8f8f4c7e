//! Min-sum through a table that lists every entry.
//!
//! Large tables are bound by memory, so labels that cannot lower any output are never read: with
//! floors, label `a` is hopeless once `input[a] + floor[a] >= output[b] - floor[b]` for every `b`.

use crate::kernels::{Floors, Lanes, Simd, Table, WIDTH, flat};

/// Rows relaxed between two updates of the limit.
const GROUP: usize = 4;

#[inline(always)]
pub(super) fn all_rows<S: Simd>(
    simd: S,
    table: &Table<'_>,
    entries: &[f64],
    input: &[Lanes],
    output: &mut [Lanes],
) {
    let infinity = simd.splat(f64::INFINITY);
    for (at, lanes) in output.iter_mut().enumerate() {
        let (mut best, mut from) = (infinity, at * WIDTH);
        let count = (table.outputs - from).min(WIDTH);
        for &value in &flat(input)[..table.inputs] {
            let row = simd.load_head(&entries[from..from + count], infinity);
            best = simd.min(best, simd.add(simd.splat(value), row));
            from += table.outputs;
        }
        *lanes = simd.lanes(best);
    }
}

#[inline(always)]
pub(super) fn some_rows<S: Simd>(
    simd: S,
    table: &Table<'_>,
    entries: &[f64],
    floors: Floors<'_>,
    input: &[Lanes],
    output: &mut [Lanes],
) {
    output.fill(Lanes::INFINITY);
    let Some(best) = most_promising(simd, input, floors.rows) else {
        return;
    };
    let rows = Rows {
        entries,
        length: table.outputs,
        input: flat(input),
        floors: floors.columns,
    };
    let mut limit = rows.relax(simd, [best], output);
    let (mut group, mut filled) = ([best; GROUP], 0);
    for at in 0..input.len() {
        let mut hopeful = simd.less(promise(simd, input, floors.rows, at), simd.splat(limit));
        if at == best / WIDTH {
            hopeful &= !(1 << (best % WIDTH));
        }
        while hopeful != 0 {
            group[filled] = at * WIDTH + hopeful.trailing_zeros() as usize;
            (filled, hopeful) = (filled + 1, hopeful & (hopeful - 1));
            if filled == GROUP {
                (limit, filled) = (rows.relax(simd, group, output), 0);
                hopeful &= simd.less(promise(simd, input, floors.rows, at), simd.splat(limit));
            }
        }
    }
    // What is left over from the group before was relaxed already, which does no harm.
    match filled {
        0 => limit,
        1 => rows.relax(simd, [group[0]], output),
        _ => rows.relax(simd, group, output),
    };
}

struct Rows<'a> {
    entries: &'a [f64],
    length: usize,
    input: &'a [f64],
    floors: &'a [f64],
}

impl Rows<'_> {
    /// Lowers `output` by the given rows, and returns the new limit.
    #[inline(always)]
    fn relax<S: Simd, const N: usize>(
        &self,
        simd: S,
        rows: [usize; N],
        output: &mut [Lanes],
    ) -> f64 {
        let (zero, infinity) = (simd.splat(0.0), simd.splat(f64::INFINITY));
        let (mut values, mut costs) = ([zero; N], [self.entries; N]);
        for at in 0..N {
            values[at] = simd.splat(self.input[rows[at]]);
            costs[at] = &self.entries[rows[at] * self.length..][..self.length];
        }
        let (mut room, floors) = (infinity, &self.floors[..self.length]);
        for (at, lanes) in output.iter_mut().enumerate() {
            let mut best = simd.load(&lanes.0);
            for row in 0..N {
                // Padding with zero keeps infinity from being subtracted from itself below.
                let cost = simd.load_head(&costs[row][at * WIDTH..], zero);
                best = simd.min(best, simd.add(values[row], cost));
            }
            *lanes = simd.lanes(best);
            room = simd.min(
                room,
                simd.sub(simd.load_head(&floors[at * WIDTH..], infinity), best),
            );
        }
        -simd.min_lane(room)
    }
}

/// One vector of `input + floors`.
#[inline(always)]
fn promise<S: Simd>(simd: S, input: &[Lanes], floors: &[f64], at: usize) -> S::Vector {
    simd.add(
        simd.load(&input[at].0),
        simd.load_head(&floors[at * WIDTH..], simd.splat(0.0)),
    )
}

/// The label of least [`promise`], unless all are infinite.
#[inline(always)]
fn most_promising<S: Simd>(simd: S, input: &[Lanes], floors: &[f64]) -> Option<usize> {
    let mut least = simd.splat(f64::INFINITY);
    for at in 0..input.len() {
        least = simd.min(least, promise(simd, input, floors, at));
    }
    let least = simd.min_lane(least);
    for at in 0..input.len() {
        let greater = simd.less(simd.splat(least), promise(simd, input, floors, at));
        if greater != u8::MAX && least < f64::INFINITY {
            return Some(at * WIDTH + greater.trailing_ones() as usize);
        }
    }
    None
}

#[inline(always)]
pub(super) fn all_columns<S: Simd>(
    simd: S,
    table: &Table<'_>,
    entries: &[f64],
    input: &[Lanes],
    output: &mut [Lanes],
) {
    output.fill(Lanes::INFINITY);
    for first in (0..input.len()).step_by(64) {
        let vectors = u64::MAX >> (64 - (input.len() - first).min(64));
        relax_columns(simd, table, entries, input, first, vectors, output);
    }
}

/// The stored rows are outputs here, so inputs are skipped a vector at a time.
#[inline(always)]
pub(super) fn some_columns<S: Simd>(
    simd: S,
    table: &Table<'_>,
    entries: &[f64],
    floors: Floors<'_>,
    input: &[Lanes],
    output: &mut [Lanes],
) {
    if input.len() <= 2 {
        return all_columns(simd, table, entries, input, output);
    }
    output.fill(Lanes::INFINITY);
    let Some(best) = most_promising(simd, input, floors.columns) else {
        return;
    };
    relax_columns(simd, table, entries, input, best / WIDTH, 1, output);
    let mut room = simd.splat(f64::INFINITY);
    for (at, lanes) in output.iter().enumerate() {
        // Padding lanes repeat the last row, so they may repeat its floor.
        let last = simd.splat(floors.rows[table.outputs - 1]);
        let floor = simd.load_head(&floors.rows[at * WIDTH..], last);
        room = simd.min(room, simd.sub(floor, simd.load(&lanes.0)));
    }
    let limit = simd.splat(-simd.min_lane(room));
    for first in (0..input.len()).step_by(64) {
        let mut hopeful = 0;
        for at in first..input.len().min(first + 64) {
            let below = simd.less(promise(simd, input, floors.columns, at), limit);
            hopeful |= u64::from(below != 0 && at != best / WIDTH) << (at - first);
        }
        if hopeful != 0 {
            relax_columns(simd, table, entries, input, first, hopeful, output);
        }
    }
}

/// Lowers `output` by input vector `first + i` for each bit `i` of `vectors`.
#[inline(always)]
fn relax_columns<S: Simd>(
    simd: S,
    table: &Table<'_>,
    entries: &[f64],
    input: &[Lanes],
    first: usize,
    vectors: u64,
    output: &mut [Lanes],
) {
    let infinity = simd.splat(f64::INFINITY);
    let last_row = (table.outputs - 1) * table.inputs;
    for (block, lanes) in output.iter_mut().enumerate() {
        let (mut best, mut left) = ([infinity; WIDTH], vectors);
        while left != 0 {
            let at = first + left.trailing_zeros() as usize;
            left &= left - 1;
            let (values, count) = (
                simd.load(&input[at].0),
                (table.inputs - at * WIDTH).min(WIDTH),
            );
            for (row, best) in best.iter_mut().enumerate() {
                let from = ((block * WIDTH + row) * table.inputs).min(last_row) + at * WIDTH;
                let cost = simd.load_head(&entries[from..from + count], infinity);
                *best = simd.min(*best, simd.add(values, cost));
            }
        }
        *lanes = simd.lanes(simd.min(simd.load(&lanes.0), simd.min_of_each(best)));
    }
}
