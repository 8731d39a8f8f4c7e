//! Dot products of vectors and of compact atoms, which list the positions of their ones.

use crate::kernels::{Simd, WIDTH};

/// The dot product of two vectors of one length.
#[inline(always)]
pub fn dot<S: Simd>(simd: S, a: &[f64], b: &[f64]) -> f64 {
    let ((whole_a, rest_a), (whole_b, rest_b)) = (a.as_chunks(), b[..a.len()].as_chunks());
    let mut sums = simd.splat(0.0);
    for (a, b) in whole_a.iter().zip(whole_b) {
        sums = simd.add(sums, simd.mul(simd.load(a), simd.load(b)));
    }
    let whole = if whole_a.is_empty() {
        0.0
    } else {
        simd.sum_lanes(sums)
    };
    whole + crate::kernels::scalar::dot(rest_a, rest_b)
}

/// The dot product of an atom and a vector: the sum of `values` at `positions`.
#[inline(always)]
pub fn gather_sum<S: Simd>(simd: S, values: &[f64], positions: &[u32]) -> f64 {
    let (whole, rest) = positions.as_chunks::<WIDTH>();
    if whole.is_empty() {
        return crate::kernels::scalar::gather_sum(values, rest);
    }
    let mut sums = simd.splat(0.0);
    for positions in whole {
        let mut gathered = [0.0; WIDTH];
        for (value, &at) in gathered.iter_mut().zip(positions) {
            *value = values[at as usize];
        }
        sums = simd.add(sums, simd.load(&gathered));
    }
    simd.sum_lanes(sums) + crate::kernels::scalar::gather_sum(values, rest)
}

/// The weighted dot product of two atoms: the sum of `weights` where they agree.
#[inline(always)]
pub fn agreement<S: Simd>(simd: S, a: &[u32], b: &[u32], weights: &[f64]) -> f64 {
    let (whole_a, rest_a) = a.as_chunks();
    let (whole_b, rest_b) = b[..a.len()].as_chunks();
    let (whole_weights, rest_weights) = weights[..a.len()].as_chunks();
    let mut sums = simd.splat(0.0);
    for ((a, b), weights) in whole_a.iter().zip(whole_b).zip(whole_weights) {
        sums = simd.add(sums, simd.where_equal(a, b, simd.load(weights)));
    }
    let whole = if whole_a.is_empty() {
        0.0
    } else {
        simd.sum_lanes(sums)
    };
    whole + crate::kernels::scalar::agreement(rest_a, rest_b, rest_weights)
}
