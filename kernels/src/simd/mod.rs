//! The lane trait, and the choice of instructions at run time.
//!
//! `wide` picks its instructions when it is compiled, which for a program that must run on any x86-64
//! means SSE2. It cannot follow a function's `target_feature`. So the portable back end uses it, and
//! those for AVX2 and AVX-512, which are chosen at run time, use intrinsics.

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
mod portable;

pub use portable::Portable;
#[cfg(target_arch = "x86_64")]
pub use {avx2::Avx2, avx512::Avx512};

use crate::kernels::{Lanes, WIDTH};

/// Operations on eight `f64` lanes. Holding a value proves that the processor has them.
///
/// Code gets the instructions only if it is inlined into [`Simd::vectorize`]: mark generic
/// callers `#[inline(always)]`, and keep these operations out of other closures.
pub trait Simd: Copy + Send + Sync {
    /// Eight lanes in registers.
    type Vector: Copy;

    /// Runs `work`, which must be `#[inline(always)]`, with this back end's instructions enabled.
    fn vectorize<R>(self, work: impl FnOnce() -> R) -> R;
    /// The same value in every lane.
    fn splat(self, value: f64) -> Self::Vector;
    /// Reads eight values.
    fn load(self, from: &[f64; WIDTH]) -> Self::Vector;
    /// The vector as it lies in memory.
    fn lanes(self, vector: Self::Vector) -> Lanes;
    /// Reads up to eight values, and takes the remaining lanes from `fill`.
    fn load_head(self, from: &[f64], fill: Self::Vector) -> Self::Vector;
    /// Writes up to eight values.
    fn store_head(self, vector: Self::Vector, to: &mut [f64]);
    /// Converts codes to costs.
    fn decode(self, codes: &[u16; WIDTH], penalty: Self::Vector) -> Self::Vector;
    /// `a + b`.
    fn add(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    /// `a - b`.
    fn sub(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    /// `a * b`.
    fn mul(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    /// The lesser of each pair, none being NaN.
    fn min(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    /// Bit `i` tells whether `a[i] < b[i]`.
    fn less(self, a: Self::Vector, b: Self::Vector) -> u8;
    /// `weights` where `a` and `b` are equal, and zero elsewhere.
    fn where_equal(self, a: &[u32; WIDTH], b: &[u32; WIDTH], weights: Self::Vector)
    -> Self::Vector;
    /// The least lane.
    fn min_lane(self, vector: Self::Vector) -> f64;
    /// Lane `i` is the least lane of `vectors[i]`.
    fn min_of_each(self, vectors: [Self::Vector; WIDTH]) -> Self::Vector;

    /// Lanes `by..by + 8` of `low` followed by `high`, for `by` up to 8.
    #[inline(always)]
    fn window(self, low: Self::Vector, high: Self::Vector, by: usize) -> Self::Vector {
        // With a constant `by` this compiles to shuffles. A load across two stores would stall.
        let both = [self.lanes(low).0, self.lanes(high).0];
        self.load(&std::array::from_fn(|lane| {
            both[(by + lane) / WIDTH][(by + lane) % WIDTH]
        }))
    }

    /// The sum of the lanes, in an order that every back end keeps.
    #[inline(always)]
    fn sum_lanes(self, vector: Self::Vector) -> f64 {
        let [a, b, c, d, e, f, g, h] = self.lanes(vector).0;
        ((a + e) + (c + g)) + ((b + f) + (d + h))
    }
}

/// A back end that this processor can run.
#[derive(Clone, Copy, Debug)]
pub enum Backend {
    /// Whatever the build's target allows, through `wide`.
    Portable(Portable),
    /// Two 256-bit registers to a vector.
    #[cfg(target_arch = "x86_64")]
    Avx2(Avx2),
    /// One 512-bit register to a vector.
    #[cfg(target_arch = "x86_64")]
    Avx512(Avx512),
}

impl Backend {
    /// Every back end that runs here, the fastest last.
    pub fn available() -> impl Iterator<Item = Self> {
        let all = [
            Some(Self::Portable(Portable)),
            #[cfg(target_arch = "x86_64")]
            Avx2::detect().map(Self::Avx2),
            #[cfg(target_arch = "x86_64")]
            Avx512::detect().map(Self::Avx512),
        ];
        all.into_iter().flatten()
    }

    /// The fastest back end that runs here.
    pub fn best() -> Self {
        Self::available().last().unwrap_or(Self::Portable(Portable))
    }

    /// A name for reports.
    pub fn name(self) -> &'static str {
        match self {
            Self::Portable(_) => "portable",
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(_) => "avx2",
            #[cfg(target_arch = "x86_64")]
            Self::Avx512(_) => "avx512",
        }
    }
}

/// `dispatch!(backend, |simd| work)` compiles `work` for each back end and runs the one chosen.
#[doc(hidden)]
#[macro_export]
macro_rules! dispatch {
    ($backend:expr, |$simd:ident| $work:expr) => {
        match $backend {
            $crate::kernels::Backend::Portable($simd) => $crate::kernels::vectorized!($simd, $work),
            #[cfg(target_arch = "x86_64")]
            $crate::kernels::Backend::Avx2($simd) => $crate::kernels::vectorized!($simd, $work),
            #[cfg(target_arch = "x86_64")]
            $crate::kernels::Backend::Avx512($simd) => $crate::kernels::vectorized!($simd, $work),
        }
    };
}

/// Runs `work` with the instructions of `simd`, in a function that was not inlined into one.
#[doc(hidden)]
#[macro_export]
macro_rules! vectorized {
    ($simd:expr, $work:expr) => {
        $crate::kernels::Simd::vectorize(
            $simd,
            #[inline(always)]
            || $work,
        )
    };
}

/// Asks for the cache line of `values[at]`. An index out of range does no harm.
#[inline(always)]
pub fn prefetch<T>(values: &[T], at: usize) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: SSE is part of x86-64, and a prefetch accesses no memory, whatever its address.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(values.as_ptr().wrapping_add(at).cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = (values, at);
}

/// Implements methods of [`Simd`] whose bodies use intrinsics that touch no memory.
#[cfg(target_arch = "x86_64")]
macro_rules! register_methods {
    ($(fn $name:ident($($argument:ident: $type:ty),*) -> $result:ty $body:block)*) => {$(
        #[inline(always)]
        fn $name(self, $($argument: $type),*) -> $result {
            // SAFETY: `self` exists only where the instructions were detected, and they work on
            // registers alone.
            unsafe { $body }
        }
    )*};
}
#[cfg(target_arch = "x86_64")]
pub(crate) use register_methods;
