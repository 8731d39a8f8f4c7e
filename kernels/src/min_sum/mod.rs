//! The message of min-sum dynamic programming: `out[b] = min over a of input[a] + cost(a, b)`.

mod concave;
mod dense;
mod digest;
mod distance;

pub use digest::append_digest;
pub use distance::Envelope;

use crate::kernels::{
    Costs, Lanes, Simd, Table, WIDTH, argmin, flat, flat_mut, minimum, scalar, vectorized,
};

/// Sends `input` through `table`. Both slices have just enough vectors for their labels.
///
/// The padding lanes of `output` are left arbitrary, but never NaN or negative infinity.
#[inline(always)]
pub fn min_sum<S: Simd>(
    simd: S,
    table: &Table<'_>,
    input: &[Lanes],
    output: &mut [Lanes],
    scratch: &mut Envelope,
) {
    // The cases that take a few cycles are inlined; a call costs the others nothing.
    match table.costs {
        Costs::Coded { codes, penalty } if !table.transposed => {
            coded(simd, table, codes, penalty, input, output);
        }
        Costs::Potts { same, different } if same <= different => {
            let jump = minimum(simd, input) + different;
            stay_or_jump(simd, input, same, jump, output);
        }
        Costs::Dense {
            entries,
            floors: None,
        } if !table.transposed => {
            dense::all_rows(simd, table, entries, input, output);
        }
        _ => larger(simd, table, input, output, scratch),
    }
}

#[inline(never)]
fn larger<S: Simd>(
    simd: S,
    table: &Table<'_>,
    input: &[Lanes],
    output: &mut [Lanes],
    scratch: &mut Envelope,
) {
    vectorized!(
        simd,
        match table.costs {
            Costs::Dense { entries, floors } => match (floors, table.transposed) {
                (Some(floors), false) =>
                    dense::some_rows(simd, table, entries, floors, input, output),
                (None, false) => dense::all_rows(simd, table, entries, input, output),
                (Some(floors), true) => {
                    dense::some_columns(simd, table, entries, floors, input, output);
                }
                (None, true) => dense::all_columns(simd, table, entries, input, output),
            },
            Costs::Digested { digest, .. } =>
                digest::min_sum(simd, table, digest, input, output, &mut scratch.by_class),
            Costs::Potts { same, different } => repulsive(simd, same, different, input, output),
            Costs::Linear { weight, cap } if weight >= 0.0 => {
                distance::linear(simd, table, weight, cap, input, output);
            }
            Costs::Quadratic { weight, cap } if weight >= 0.0 => {
                distance::quadratic(simd, table, weight, cap, input, output, scratch);
            }
            Costs::Linear { cap, .. } => {
                output.fill(Lanes::INFINITY);
                concave::min_sum(table, &|apart| apart >= cap, flat(input), flat_mut(output));
            }
            Costs::Quadratic { cap, .. } => {
                output.fill(Lanes::INFINITY);
                let is_capped = |apart: f64| apart * apart >= cap;
                concave::min_sum(table, &is_capped, flat(input), flat_mut(output));
            }
            Costs::Coded { .. } => {
                output.fill(Lanes::INFINITY);
                scalar::min_sum(table, flat(input), flat_mut(output));
            }
        }
    );
}

#[inline(always)]
fn coded<S: Simd>(
    simd: S,
    table: &Table<'_>,
    codes: &[u16],
    penalty: f64,
    input: &[Lanes],
    output: &mut [Lanes],
) {
    let penalty = simd.splat(penalty);
    for (at, lanes) in output.iter_mut().enumerate() {
        let mut best = simd.splat(f64::INFINITY);
        let mut from = at * WIDTH;
        for &value in &flat(input)[..table.inputs] {
            let row = codes[from..from + WIDTH]
                .try_into()
                .expect("a whole vector");
            best = simd.min(best, simd.add(simd.splat(value), simd.decode(row, penalty)));
            from += table.outputs;
        }
        *lanes = simd.lanes(best);
    }
}

/// `output[b] = min(input[b] + stay, jump)`.
#[inline(always)]
fn stay_or_jump<S: Simd>(simd: S, input: &[Lanes], stay: f64, jump: f64, output: &mut [Lanes]) {
    for (at, lanes) in output.iter_mut().enumerate() {
        let own = simd.load(&input.get(at).unwrap_or(&Lanes::INFINITY).0);
        *lanes = simd.lanes(simd.min(simd.add(own, simd.splat(stay)), simd.splat(jump)));
    }
}

/// Potts costs of either sign: the best label alone must jump from the second best.
#[inline(always)]
fn repulsive<S: Simd>(simd: S, same: f64, different: f64, input: &[Lanes], output: &mut [Lanes]) {
    let (best, least) = argmin(simd, input);
    stay_or_jump(simd, input, same, least + different, output);
    let Some(own) = flat_mut(output).get_mut(best) else {
        return;
    };
    let (before, rest) = input.split_at(best / WIDTH);
    let mut others = rest[0];
    others.0[best % WIDTH] = f64::INFINITY;
    let mut second = simd.load(&others.0);
    for lanes in before {
        second = simd.min(second, simd.load(&lanes.0));
    }
    for lanes in &rest[1..] {
        second = simd.min(second, simd.load(&lanes.0));
    }
    *own = (least + same).min(simd.min_lane(second) + different);
}
