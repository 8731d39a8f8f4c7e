//! Sixteen `i32` lanes on each back end. Integers give the same bits on all of them.

use bytemuck::cast;
use wide::i32x16;

use super::{CODE_SHIFT, Codes, Front, SIDE};
use crate::kernels::{Portable, Simd};

/// Operations on sixteen `i32` lanes, under the rules of [`Simd`].
pub(super) trait Integers: Simd {
    type Ints: Copy + bytemuck::Pod;

    fn all(self, value: i32) -> Self::Ints;
    /// `codes << CODE_SHIFT`.
    fn widen(self, codes: &Codes) -> Self::Ints;
    fn plus(self, a: Self::Ints, b: Self::Ints) -> Self::Ints;
    fn minus(self, a: Self::Ints, b: Self::Ints) -> Self::Ints;
    fn least(self, a: Self::Ints, b: Self::Ints) -> Self::Ints;
    /// The low half of each product.
    fn times(self, a: Self::Ints, b: Self::Ints) -> Self::Ints;
    /// `a >> by`, rounded down.
    fn shrink(self, a: Self::Ints, by: u32) -> Self::Ints;
    /// `a * factor` in `f32`, rounded towards zero.
    fn scale(self, a: Self::Ints, factor: f32) -> Self::Ints;
    /// `then` where `a < b`, and `otherwise` elsewhere.
    fn where_less(
        self,
        a: Self::Ints,
        b: Self::Ints,
        then: Self::Ints,
        otherwise: Self::Ints,
    ) -> Self::Ints;

    /// Moves each lane to the next. The first is taken from `spare`, which gets the last.
    #[inline(always)]
    fn shift_down(self, a: Self::Ints, spare: &mut i32) -> Self::Ints {
        let mut lanes = self.front(a).0;
        let first = std::mem::replace(spare, lanes[SIDE - 1]);
        lanes.copy_within(..SIDE - 1, 1);
        lanes[0] = first;
        cast(lanes)
    }

    /// The inverse of [`Self::shift_down`].
    #[inline(always)]
    fn shift_up(self, a: Self::Ints, spare: &mut i32) -> Self::Ints {
        let mut lanes = self.front(a).0;
        let last = std::mem::replace(spare, lanes[0]);
        lanes.copy_within(1.., 0);
        lanes[SIDE - 1] = last;
        cast(lanes)
    }

    #[inline(always)]
    fn ints(self, front: &Front) -> Self::Ints {
        cast(*front)
    }

    #[inline(always)]
    fn front(self, a: Self::Ints) -> Front {
        cast(a)
    }
}

impl Integers for Portable {
    type Ints = i32x16;

    #[inline(always)]
    fn all(self, value: i32) -> i32x16 {
        i32x16::splat(value)
    }

    #[inline(always)]
    fn widen(self, codes: &Codes) -> i32x16 {
        i32x16::from_array(codes.0.map(i32::from)) << CODE_SHIFT
    }

    #[inline(always)]
    fn plus(self, a: i32x16, b: i32x16) -> i32x16 {
        a + b
    }

    #[inline(always)]
    fn minus(self, a: i32x16, b: i32x16) -> i32x16 {
        a - b
    }

    #[inline(always)]
    fn least(self, a: i32x16, b: i32x16) -> i32x16 {
        a.min(b)
    }

    #[inline(always)]
    fn times(self, a: i32x16, b: i32x16) -> i32x16 {
        a * b
    }

    #[inline(always)]
    fn shrink(self, a: i32x16, by: u32) -> i32x16 {
        a >> by
    }

    #[inline(always)]
    fn scale(self, a: i32x16, factor: f32) -> i32x16 {
        (a.round_float() * factor).fast_trunc_int()
    }

    #[inline(always)]
    fn where_less(self, a: i32x16, b: i32x16, then: i32x16, otherwise: i32x16) -> i32x16 {
        let less = a.simd_lt(b);
        (less & then) | (!less & otherwise)
    }
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::*;

    use bytemuck::cast;

    use super::{CODE_SHIFT, Codes, Integers};
    use crate::kernels::simd::register_methods;
    use crate::kernels::{Avx2, Avx512};

    impl Integers for Avx512 {
        type Ints = __m512i;

        register_methods! {
            fn all(value: i32) -> __m512i { _mm512_set1_epi32(value) }
            fn widen(codes: &Codes) -> __m512i {
                let wide = _mm512_cvtepu16_epi32(cast(*codes));
                _mm512_sllv_epi32(wide, _mm512_set1_epi32(CODE_SHIFT as i32))
            }
            fn plus(a: __m512i, b: __m512i) -> __m512i { _mm512_add_epi32(a, b) }
            fn minus(a: __m512i, b: __m512i) -> __m512i { _mm512_sub_epi32(a, b) }
            fn least(a: __m512i, b: __m512i) -> __m512i { _mm512_min_epi32(a, b) }
            fn times(a: __m512i, b: __m512i) -> __m512i { _mm512_mullo_epi32(a, b) }
            fn shrink(a: __m512i, by: u32) -> __m512i {
                _mm512_srav_epi32(a, _mm512_set1_epi32(by as i32))
            }
            fn scale(a: __m512i, factor: f32) -> __m512i {
                _mm512_cvttps_epi32(_mm512_mul_ps(_mm512_cvtepi32_ps(a), _mm512_set1_ps(factor)))
            }
            fn where_less(a: __m512i, b: __m512i, then: __m512i, otherwise: __m512i) -> __m512i {
                _mm512_mask_blend_epi32(_mm512_cmplt_epi32_mask(a, b), otherwise, then)
            }
            fn shift_down(a: __m512i, spare: &mut i32) -> __m512i {
                let last = _mm512_cvtsi512_si32(_mm512_alignr_epi32::<15>(a, a));
                _mm512_alignr_epi32::<15>(a, _mm512_set1_epi32(std::mem::replace(spare, last)))
            }
            fn shift_up(a: __m512i, spare: &mut i32) -> __m512i {
                let last = std::mem::replace(spare, _mm512_cvtsi512_si32(a));
                _mm512_alignr_epi32::<1>(_mm512_set1_epi32(last), a)
            }
        }
    }

    type Pair = [__m256i; 2];

    /// Applies an intrinsic to both halves. A closure would not get the instructions.
    macro_rules! both {
        ($operation:ident($($pair:expr),*)) => {
            [$operation($($pair[0]),*), $operation($($pair[1]),*)]
        };
    }

    impl Integers for Avx2 {
        type Ints = Pair;

        register_methods! {
            fn all(value: i32) -> Pair { [_mm256_set1_epi32(value); 2] }
            fn widen(codes: &Codes) -> Pair {
                let narrow: [__m128i; 2] = cast(*codes);
                let wide = both!(_mm256_cvtepu16_epi32(narrow));
                both!(_mm256_sllv_epi32(wide, [_mm256_set1_epi32(CODE_SHIFT as i32); 2]))
            }
            fn plus(a: Pair, b: Pair) -> Pair { both!(_mm256_add_epi32(a, b)) }
            fn minus(a: Pair, b: Pair) -> Pair { both!(_mm256_sub_epi32(a, b)) }
            fn least(a: Pair, b: Pair) -> Pair { both!(_mm256_min_epi32(a, b)) }
            fn times(a: Pair, b: Pair) -> Pair { both!(_mm256_mullo_epi32(a, b)) }
            fn shrink(a: Pair, by: u32) -> Pair {
                both!(_mm256_srav_epi32(a, [_mm256_set1_epi32(by as i32); 2]))
            }
            fn scale(a: Pair, factor: f32) -> Pair {
                let real = both!(_mm256_cvtepi32_ps(a));
                let scaled = both!(_mm256_mul_ps(real, [_mm256_set1_ps(factor); 2]));
                both!(_mm256_cvttps_epi32(scaled))
            }
            fn where_less(a: Pair, b: Pair, then: Pair, otherwise: Pair) -> Pair {
                let less = both!(_mm256_cmpgt_epi32(b, a));
                both!(_mm256_blendv_epi8(otherwise, then, less))
            }
            fn shift_down(a: Pair, spare: &mut i32) -> Pair {
                let order = [_mm256_setr_epi32(7, 0, 1, 2, 3, 4, 5, 6); 2];
                let [low, high] = both!(_mm256_permutevar8x32_epi32(a, order));
                let first = _mm256_set1_epi32(std::mem::replace(spare, _mm256_cvtsi256_si32(high)));
                [_mm256_blend_epi32::<1>(low, first), _mm256_blend_epi32::<1>(high, low)]
            }
            fn shift_up(a: Pair, spare: &mut i32) -> Pair {
                let order = [_mm256_setr_epi32(1, 2, 3, 4, 5, 6, 7, 0); 2];
                let last = _mm256_set1_epi32(std::mem::replace(spare, _mm256_cvtsi256_si32(a[0])));
                let [low, high] = both!(_mm256_permutevar8x32_epi32(a, order));
                [_mm256_blend_epi32::<128>(low, high), _mm256_blend_epi32::<128>(high, last)]
            }
        }
    }
}
