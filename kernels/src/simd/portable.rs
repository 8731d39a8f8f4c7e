//! The back end for every processor.

use wide::f64x8;

use super::Simd;
use crate::kernels::table::decode;
use crate::kernels::{Lanes, WIDTH};

/// Lanes from `wide`, which picks its instructions at build time.
#[derive(Clone, Copy, Debug)]
pub struct Portable;

impl Simd for Portable {
    type Vector = f64x8;

    #[inline]
    fn vectorize<R>(self, work: impl FnOnce() -> R) -> R {
        work()
    }

    #[inline(always)]
    fn splat(self, value: f64) -> f64x8 {
        f64x8::splat(value)
    }

    #[inline(always)]
    fn load(self, from: &[f64; WIDTH]) -> f64x8 {
        f64x8::from_array(*from)
    }

    #[inline(always)]
    fn lanes(self, vector: f64x8) -> Lanes {
        Lanes(vector.to_array())
    }

    #[inline]
    fn load_head(self, from: &[f64], fill: f64x8) -> f64x8 {
        if let Some(whole) = from.first_chunk() {
            return self.load(whole);
        }
        let fill = fill.to_array();
        f64x8::from_array(std::array::from_fn(|lane| {
            *from.get(lane).unwrap_or(&fill[lane])
        }))
    }

    #[inline]
    fn store_head(self, vector: f64x8, to: &mut [f64]) {
        to.iter_mut()
            .zip(vector.to_array())
            .for_each(|(to, value)| *to = value);
    }

    #[inline]
    fn decode(self, codes: &[u16; WIDTH], penalty: f64x8) -> f64x8 {
        let penalty = penalty.to_array()[0];
        f64x8::from_array(codes.map(|code| decode(code, penalty)))
    }

    #[inline(always)]
    fn add(self, a: f64x8, b: f64x8) -> f64x8 {
        a + b
    }

    #[inline(always)]
    fn sub(self, a: f64x8, b: f64x8) -> f64x8 {
        a - b
    }

    #[inline(always)]
    fn mul(self, a: f64x8, b: f64x8) -> f64x8 {
        a * b
    }

    #[inline(always)]
    fn min(self, a: f64x8, b: f64x8) -> f64x8 {
        a.fast_min(b)
    }

    #[inline(always)]
    fn less(self, a: f64x8, b: f64x8) -> u8 {
        a.simd_lt(b).to_bitmask() as u8
    }

    #[inline]
    fn where_equal(self, a: &[u32; WIDTH], b: &[u32; WIDTH], weights: f64x8) -> f64x8 {
        let weights = weights.to_array();
        f64x8::from_array(std::array::from_fn(|at| {
            if a[at] == b[at] { weights[at] } else { 0.0 }
        }))
    }

    #[inline]
    fn min_lane(self, vector: f64x8) -> f64 {
        let least = |a: f64, b: f64| if a < b { a } else { b };
        let [a, b, c, d, e, f, g, h] = vector.to_array();
        least(
            least(least(a, e), least(c, g)),
            least(least(b, f), least(d, h)),
        )
    }

    #[inline]
    fn min_of_each(self, vectors: [f64x8; WIDTH]) -> f64x8 {
        f64x8::from_array(vectors.map(|vector| self.min_lane(vector)))
    }
}
