//! Min-sum through truncated distances with a weight of zero or more, in linear time.

use crate::kernels::{Lanes, Simd, Table, WIDTH, flat, flat_mut, minimum};

/// Scratch for [`min_sum`](super::min_sum): mainly a lower envelope of parabolas.
#[derive(Debug, Default)]
pub struct Envelope {
    /// Each parabola's label, and where it becomes the lowest.
    pieces: Vec<(usize, f64)>,
    /// A message through a digest, before it is spread over the labels.
    pub(super) by_class: Vec<Lanes>,
}

/// Up to this distance, trying every shift beats a distance transform, which is serial.
const REACH: usize = 8;

#[inline(always)]
pub(super) fn linear<S: Simd>(
    simd: S,
    table: &Table<'_>,
    weight: f64,
    cap: f64,
    input: &[Lanes],
    output: &mut [Lanes],
) {
    let jump = minimum(simd, input) + weight * cap;
    if cap <= (REACH + 1) as f64 {
        return shifts::<S, false>(simd, weight, cap, jump, input, output);
    }
    output.fill(Lanes::INFINITY);
    let (input, output) = (
        &flat(input)[..table.inputs],
        &mut flat_mut(output)[..table.outputs],
    );
    let mut running = f64::INFINITY;
    for (label, out) in output.iter_mut().enumerate() {
        running = least(
            running + weight,
            input.get(label).copied().unwrap_or(f64::INFINITY),
        );
        *out = least(running, jump);
    }
    running = f64::INFINITY;
    for (label, &value) in input.iter().enumerate().rev() {
        running = least(running + weight, value);
        if let Some(out) = output.get_mut(label) {
            *out = least(*out, running);
        }
    }
}

#[inline(always)]
pub(super) fn quadratic<S: Simd>(
    simd: S,
    table: &Table<'_>,
    weight: f64,
    cap: f64,
    input: &[Lanes],
    output: &mut [Lanes],
    scratch: &mut Envelope,
) {
    let jump = minimum(simd, input) + weight * cap;
    if cap <= ((REACH + 1) * (REACH + 1)) as f64 {
        return shifts::<S, true>(simd, weight, cap, jump, input, output);
    }
    output.fill(Lanes([jump; WIDTH]));
    scratch.lower(
        weight,
        jump,
        flat(input),
        &mut flat_mut(output)[..table.outputs],
    );
}

impl Envelope {
    /// The transform of Felzenszwalb and Huttenlocher, over the inputs that can beat `jump`.
    fn lower(&mut self, weight: f64, jump: f64, input: &[f64], output: &mut [f64]) {
        self.pieces.clear();
        for (label, &value) in input.iter().enumerate().filter(|&(_, &value)| value < jump) {
            let mut from = f64::NEG_INFINITY;
            while let Some(&(last, start)) = self.pieces.last() {
                let middle = (label + last) as f64 / 2.0;
                from = middle + (value - input[last]) / (2.0 * weight * (label - last) as f64);
                if from > start {
                    break;
                }
                from = f64::NEG_INFINITY;
                self.pieces.pop();
            }
            self.pieces.push((label, from));
        }
        let mut pieces = &self.pieces[..];
        for (label, out) in output.iter_mut().enumerate() {
            while pieces.len() > 1 && pieces[1].1 < label as f64 {
                pieces = &pieces[1..];
            }
            if let Some(&(source, _)) = pieces.first() {
                let apart = source.abs_diff(label) as f64;
                *out = least(*out, input[source] + weight * (apart * apart));
            }
        }
    }
}

#[inline(always)]
fn shifts<S: Simd, const SQUARED: bool>(
    simd: S,
    weight: f64,
    cap: f64,
    jump: f64,
    input: &[Lanes],
    output: &mut [Lanes],
) {
    let (mut before, mut own) = (simd.splat(f64::INFINITY), simd.load(&input[0].0));
    for (at, lanes) in output.iter_mut().enumerate() {
        let after = simd.load(&input.get(at + 1).unwrap_or(&Lanes::INFINITY).0);
        let mut best = simd.min(own, simd.splat(jump));
        // Unrolled, so that each window is a constant shuffle.
        macro_rules! try_shifts {
            ($($by:literal)*) => {
                'near: {$(
                    let distance = f64::from(if SQUARED { $by * $by } else { $by });
                    if distance >= cap {
                        break 'near;
                    }
                    let nearer = simd
                        .min(simd.window(before, own, WIDTH - $by), simd.window(own, after, $by));
                    best = simd.min(best, simd.add(nearer, simd.splat(weight * distance)));
                )*}
            };
        }
        try_shifts!(1 2 3 4 5 6 7 8);
        *lanes = simd.lanes(best);
        (before, own) = (own, after);
    }
}

#[inline(always)]
fn least(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}
