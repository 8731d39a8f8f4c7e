//! Min-sum through a dense table over any number of variables.

use crate::kernels::{Simd, WIDTH};

/// The min-marginal of a table with the axes `outer`, `output` and `inner`, the last changing
/// fastest: `output[b]` is the least `(table[a, b, c] + inner[c]) + outer[a]`.
///
/// The variables before and after the one of interest are each folded into one axis.
#[inline(always)]
pub fn min_marginal<S: Simd>(
    simd: S,
    table: &[f64],
    outer: &[f64],
    inner: &[f64],
    output: &mut [f64],
) {
    let (infinity, block) = (simd.splat(f64::INFINITY), output.len() * inner.len());
    if let &[only] = inner {
        for (at, part) in output.chunks_mut(WIDTH).enumerate() {
            let mut least = infinity;
            for (row, &before) in table.chunks_exact(block).zip(outer) {
                let costs = simd.add(
                    simd.load_head(&row[at * WIDTH..], infinity),
                    simd.splat(only),
                );
                least = simd.min(least, simd.add(costs, simd.splat(before)));
            }
            simd.store_head(least, part);
        }
        return;
    }
    for (label, out) in output.iter_mut().enumerate() {
        let mut least = infinity;
        for at in (0..inner.len()).step_by(WIDTH) {
            // The padding of `after` hides whatever follows the row in the table.
            let after = simd.load_head(&inner[at..], infinity);
            for (index, &before) in outer.iter().enumerate() {
                let costs = &table[index * block + label * inner.len() + at..];
                let costs = simd.add(simd.load_head(costs, infinity), after);
                least = simd.min(least, simd.add(costs, simd.splat(before)));
            }
        }
        *out = simd.min_lane(least);
    }
}
