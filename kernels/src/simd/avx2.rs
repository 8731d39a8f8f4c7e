//! Two 256-bit registers to a vector.

use std::arch::x86_64::*;

use bytemuck::cast;

use super::{Simd, register_methods};
use crate::kernels::{Lanes, PENALTY_CODE, WIDTH};

/// Proof that the processor has AVX2, BMI1 and BMI2.
#[derive(Clone, Copy, Debug)]
pub struct Avx2(());

impl Avx2 {
    pub(super) fn detect() -> Option<Self> {
        let present = is_x86_feature_detected!("avx2")
            && is_x86_feature_detected!("bmi1")
            && is_x86_feature_detected!("bmi2");
        present.then_some(Self(()))
    }
}

type Pair = [__m256d; 2];

/// All ones in the first `count` lanes.
#[inline(always)]
fn head_mask(count: usize) -> [__m256i; 2] {
    static EDGE: [i64; 2 * WIDTH] = [-1, -1, -1, -1, -1, -1, -1, -1, 0, 0, 0, 0, 0, 0, 0, 0];
    let from = WIDTH - count.min(WIDTH);
    bytemuck::pod_read_unaligned(bytemuck::cast_slice(&EDGE[from..from + WIDTH]))
}

#[inline]
#[target_feature(enable = "avx2")]
pub(super) fn min_of_four(four: __m256d) -> f64 {
    let two = _mm_min_pd(
        _mm256_castpd256_pd128(four),
        _mm256_extractf128_pd::<1>(four),
    );
    _mm_cvtsd_f64(_mm_min_sd(two, _mm_unpackhi_pd(two, two)))
}

#[inline]
#[target_feature(enable = "avx2")]
fn min_of_each_four([a, b, c, d]: [Pair; 4]) -> __m256d {
    let (a, b) = (_mm256_min_pd(a[0], a[1]), _mm256_min_pd(b[0], b[1]));
    let (c, d) = (_mm256_min_pd(c[0], c[1]), _mm256_min_pd(d[0], d[1]));
    let ab = _mm256_min_pd(_mm256_unpacklo_pd(a, b), _mm256_unpackhi_pd(a, b));
    let cd = _mm256_min_pd(_mm256_unpacklo_pd(c, d), _mm256_unpackhi_pd(c, d));
    _mm256_min_pd(
        _mm256_permute2f128_pd::<0x20>(ab, cd),
        _mm256_permute2f128_pd::<0x31>(ab, cd),
    )
}

#[inline]
#[target_feature(enable = "avx2")]
fn decode_four(codes: __m128i, penalty: __m256d) -> __m256d {
    let plain = _mm256_cvtepi32_pd(codes);
    let special = _mm256_cmp_pd::<_CMP_EQ_OQ>(plain, _mm256_set1_pd(f64::from(PENALTY_CODE)));
    _mm256_blendv_pd(plain, penalty, special)
}

impl Simd for Avx2 {
    type Vector = Pair;

    #[inline(always)]
    fn vectorize<R>(self, work: impl FnOnce() -> R) -> R {
        #[target_feature(enable = "avx2,bmi1,bmi2")]
        fn enabled<R>(work: impl FnOnce() -> R) -> R {
            work()
        }
        // SAFETY: `self` exists only where these instructions were detected.
        unsafe { enabled(work) }
    }

    #[inline(always)]
    fn load(self, from: &[f64; WIDTH]) -> Pair {
        cast(*from)
    }

    #[inline(always)]
    fn lanes(self, vector: Pair) -> Lanes {
        cast(vector)
    }

    #[inline(always)]
    fn load_head(self, from: &[f64], fill: Pair) -> Pair {
        if let Some(whole) = from.first_chunk() {
            return self.load(whole);
        }
        let ([first, second], at) = (head_mask(from.len()), from.as_ptr());
        // SAFETY: `self` proves the instructions, and the masks read only lanes within `from`.
        unsafe {
            let low = _mm256_maskload_pd(at, first);
            let high = _mm256_maskload_pd(at.wrapping_add(4), second);
            [
                _mm256_blendv_pd(fill[0], low, cast(first)),
                _mm256_blendv_pd(fill[1], high, cast(second)),
            ]
        }
    }

    /// Masked stores are slow on many processors that stop at AVX2.
    #[inline(always)]
    fn store_head(self, vector: Pair, to: &mut [f64]) {
        let values = self.lanes(vector).0;
        match to.len() {
            0 => {}
            1 => to[0] = values[0],
            count @ 2..4 => {
                to[..2].copy_from_slice(&values[..2]);
                to[count - 1] = values[count - 1];
            }
            count @ 4..WIDTH => {
                to[..4].copy_from_slice(&values[..4]);
                for lane in [4.min(count - 1), 5.min(count - 1), count - 1] {
                    to[lane] = values[lane];
                }
            }
            _ => to[..WIDTH].copy_from_slice(&values),
        }
    }

    register_methods! {
        fn splat(value: f64) -> Pair { [_mm256_set1_pd(value); 2] }
        fn add(a: Pair, b: Pair) -> Pair { [_mm256_add_pd(a[0], b[0]), _mm256_add_pd(a[1], b[1])] }
        fn sub(a: Pair, b: Pair) -> Pair { [_mm256_sub_pd(a[0], b[0]), _mm256_sub_pd(a[1], b[1])] }
        fn mul(a: Pair, b: Pair) -> Pair { [_mm256_mul_pd(a[0], b[0]), _mm256_mul_pd(a[1], b[1])] }
        fn min(a: Pair, b: Pair) -> Pair { [_mm256_min_pd(a[0], b[0]), _mm256_min_pd(a[1], b[1])] }
        fn min_lane(vector: Pair) -> f64 { min_of_four(_mm256_min_pd(vector[0], vector[1])) }

        fn less(a: Pair, b: Pair) -> u8 {
            let low = _mm256_movemask_pd(_mm256_cmp_pd::<_CMP_LT_OQ>(a[0], b[0]));
            let high = _mm256_movemask_pd(_mm256_cmp_pd::<_CMP_LT_OQ>(a[1], b[1]));
            (low | high << 4) as u8
        }

        fn decode(codes: &[u16; WIDTH], penalty: Pair) -> Pair {
            let (codes, zero): (__m128i, _) = (cast(*codes), _mm_setzero_si128());
            let (low, high) = (_mm_unpacklo_epi16(codes, zero), _mm_unpackhi_epi16(codes, zero));
            [decode_four(low, penalty[0]), decode_four(high, penalty[1])]
        }

        fn where_equal(a: &[u32; WIDTH], b: &[u32; WIDTH], weights: Pair) -> Pair {
            let [low, high]: [__m128i; 2] = cast(_mm256_cmpeq_epi32(cast(*a), cast(*b)));
            let (low, high) = (_mm256_cvtepi32_epi64(low), _mm256_cvtepi32_epi64(high));
            [_mm256_and_pd(weights[0], cast(low)), _mm256_and_pd(weights[1], cast(high))]
        }

        fn min_of_each(vectors: [Pair; WIDTH]) -> Pair {
            let [a, b, c, d, e, f, g, h] = vectors;
            [min_of_each_four([a, b, c, d]), min_of_each_four([e, f, g, h])]
        }
    }
}
