//! The kinds of number that samples are, and the conversions of a row of them.
//!
//! Only these short loops are compiled for each kind. Rows of samples are bytes in the machine's
//! order, aligned for their kind.

use bytemuck::{cast_slice, cast_slice_mut};

use crate::kernels::{Backend, dispatch};

/// The width of a picture's samples. [`SampleType`] tells more.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Depth {
    /// Whole numbers of 8 bits.
    Eight,
    /// Whole numbers of 16 bits.
    Sixteen,
    /// Floating point. Where it is converted, 1 is white.
    Float,
    /// Whole numbers of 32 bits.
    ThirtyTwo,
}

/// The kind of number that a file's samples are. Whole numbers run from their least for black to
/// their greatest for white; in floating point, 1 is white.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "they are Rust's number types")]
pub enum SampleType {
    U8,
    U16,
    I16,
    U32,
    I32,
    F32,
    F64,
    I8,
}

impl From<Depth> for SampleType {
    fn from(depth: Depth) -> Self {
        match depth {
            Depth::Eight => Self::U8,
            Depth::Sixteen => Self::U16,
            Depth::ThirtyTwo => Self::U32,
            Depth::Float => Self::F32,
        }
    }
}

/// What a sample of alpha says.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub(crate) enum Coverage {
    Absent,
    Partial,
    Opaque,
}

/// Evaluates an expression in which `$number` is the type of some samples.
macro_rules! with_number {
    ($samples:expr, $number:ident => $body:expr) => {
        with_number!($samples, $number => $body;
            U8 u8, I8 i8, U16 u16, I16 i16, U32 u32, I32 i32, F32 f32, F64 f64)
    };
    ($samples:expr, $number:ident => $body:expr; $($variant:ident $own:ty),*) => {
        match $samples {
            $(SampleType::$variant => {
                type $number = $own;
                $body
            })*
        }
    };
}

impl SampleType {
    /// An attachment stores a kind as its place in this list.
    pub(crate) const ALL: [Self; 8] = [
        Self::U8,
        Self::I8,
        Self::U16,
        Self::I16,
        Self::U32,
        Self::I32,
        Self::F32,
        Self::F64,
    ];

    #[inline(always)]
    pub(crate) fn bytes(self) -> usize {
        with_number!(self, Number => size_of::<Number>())
    }

    pub(crate) fn is_float(self) -> bool {
        matches!(self, Self::F32 | Self::F64)
    }

    /// Whether they are whole numbers with a sign.
    pub(crate) fn is_signed(self) -> bool {
        matches!(self, Self::I8 | Self::I16 | Self::I32)
    }

    /// Whether they are of the two kinds that all viewers show, from black at 0 to a real white.
    pub(crate) fn is_displayable(self) -> bool {
        matches!(self, Self::U8 | Self::U16)
    }

    pub(crate) fn depth(self) -> Depth {
        match self.bytes() {
            _ if self.is_float() => Depth::Float,
            1 => Depth::Eight,
            2 => Depth::Sixteen,
            _ => Depth::ThirtyTwo,
        }
    }

    /// The least and the greatest finite number.
    #[allow(clippy::useless_conversion, reason = "only for one of the kinds")]
    pub(crate) fn range(self) -> [f64; 2] {
        with_number!(self, Number => [Number::MIN, Number::MAX].map(f64::from))
    }

    /// The value of white, and of an opaque pixel's alpha.
    pub(crate) fn white(self) -> f64 {
        if self.is_float() {
            1.0
        } else {
            self.range()[1]
        }
    }

    pub(crate) fn black(self) -> f64 {
        if self.is_float() {
            0.0
        } else {
            self.range()[0]
        }
    }

    /// The sample that a number in text stands for, if there is one.
    pub(crate) fn holding(self, value: f64) -> Option<f64> {
        let [least, greatest] = self.range();
        match self {
            // The ends of the range are common marks, and as text they are often rounded past it.
            Self::F32 if value.is_finite() => Some(f64::from(value.clamp(least, greatest) as f32)),
            Self::F32 => Some(value),
            Self::F64 => Some(value),
            _ => (value.fract() == 0.0 && (least..=greatest).contains(&value)).then_some(value),
        }
    }

    /// How far a sample may be from a mark and still count as it. GDAL allows a few steps of `f32`,
    /// and the ends of its range are often given in six digits.
    fn tolerance(self, mark: f64) -> f64 {
        match mark.abs() {
            size if !self.is_float() || !size.is_finite() => 0.0,
            size if size > 0.99999 * f64::from(f32::MAX) => 1e-5 * size,
            size => 4.0 * f64::from(f32::EPSILON) * size,
        }
    }

    /// Whether a sample counts as a mark other than NaN.
    pub(crate) fn is_mark(self, value: f64, mark: f64) -> bool {
        value == mark || (value - mark).abs() <= self.tolerance(mark)
    }

    /// A value within the range, and rounded if samples are whole. If that would be taken for
    /// `nodata`, it is moved off that towards a `valid` one.
    pub(crate) fn nearest_but(self, value: f64, nodata: Option<f64>, valid: f64) -> f64 {
        let [least, greatest] = self.range();
        let rounded = if self.is_float() {
            value
        } else {
            value.round()
        };
        let value = rounded.clamp(least, greatest);
        let Some(mark) = nodata.filter(|&mark| self.is_mark(value, mark)) else {
            return value;
        };
        let step = match self.is_float() {
            true => (2.0 * self.tolerance(mark)).max(f32::MIN_POSITIVE.into()),
            false => 1.0,
        };
        mark + step.copysign(valid - mark)
    }

    /// The samples' values, made finite: what is not a number becomes 0.
    #[inline(always)]
    pub(crate) fn read(self, samples: &[u8], values: &mut [f32]) {
        match self {
            Self::U8 => map(samples, values, f32::from),
            Self::U16 => map(cast_slice::<_, u16>(samples), values, f32::from),
            _ => self.read_other(samples, values),
        }
    }

    #[allow(clippy::unnecessary_cast, reason = "only for one of the kinds")]
    fn read_other(self, samples: &[u8], values: &mut [f32]) {
        with_number!(self, Number => map(cast_slice(samples), values, |own: Number| own as f32));
        if self.is_float() {
            for value in &mut values[..samples.len() / self.bytes()] {
                *value = if value.is_nan() {
                    0.0
                } else {
                    value.clamp(f32::MIN, f32::MAX)
                };
            }
        }
    }

    /// The samples' values, exactly.
    #[allow(clippy::useless_conversion, reason = "only for one of the kinds")]
    pub(crate) fn read_exact(self, samples: &[u8], values: &mut [f64]) {
        with_number!(self, Number => map(cast_slice::<_, Number>(samples), values, f64::from));
    }

    /// Stores the samples that are nearest to some values.
    #[allow(clippy::unnecessary_cast, reason = "only for one of the kinds")]
    pub(crate) fn write_exact(self, values: &[f64], samples: &mut [u8]) {
        let whole = !self.is_float();
        let rounded = |value: f64| if whole { value.round() } else { value };
        with_number!(self, Number => {
            map(values, cast_slice_mut(samples), |value| rounded(value) as Number)
        });
    }

    /// Stores some values times `scale`. Whole samples are rounded after a dither is added, whose
    /// pattern depends on the first one's column and row.
    pub(crate) fn write(
        self,
        values: &[f32],
        scale: f32,
        dither: Option<[usize; 2]>,
        samples: &mut [u8],
    ) {
        let dither = Dither::new(dither.filter(|_| !self.is_float()));
        // Adding 2^23 rounds into the low bits. Unlike a cast, this is vectorised, if `white` is a
        // constant.
        let rounded = |value: f32, white: f32| (value.clamp(0.0, white) + 8_388_608.0).to_bits();
        match self {
            Self::U8 => dispatch!(Backend::best(), |_simd| {
                dither.map(values, scale, samples, |value| rounded(value, 255.0) as u8)
            }),
            Self::U16 => dispatch!(Backend::best(), |_simd| {
                dither.map(values, scale, cast_slice_mut(samples), |value| {
                    rounded(value, 65535.0) as u16
                })
            }),
            _ => {
                let mut exact = vec![0.0; values.len()];
                dither.map(values, scale, &mut exact, f64::from);
                self.write_exact(&exact, samples);
            }
        }
    }

    #[allow(clippy::unnecessary_cast, reason = "only for one of the kinds")]
    pub(crate) fn fill(self, samples: &mut [u8], value: f64) {
        with_number!(self, Number => cast_slice_mut(samples).fill(value as Number));
    }

    /// Clears the marks of the samples that do not have a value, which this kind holds.
    #[allow(clippy::unnecessary_cast, reason = "only for one of the kinds")]
    pub(crate) fn keep_equal(self, samples: &[u8], value: f64, marks: &mut [bool]) {
        with_number!(self, Number => {
            let samples = marks.iter_mut().zip(cast_slice::<_, Number>(samples));
            match value.is_nan() {
                true => samples.for_each(|(mark, &own)| *mark &= (own as f64).is_nan()),
                false if self.is_float() => samples.for_each(|(mark, &own)| {
                    *mark &= self.is_mark(own as f64, value);
                }),
                false => samples.for_each(|(mark, &own)| *mark &= own == value as Number),
            }
        });
    }

    /// Whether any of some whole samples has a value, which this kind holds.
    #[allow(clippy::unnecessary_cast, reason = "only for one of the kinds")]
    pub(crate) fn has_equal(self, samples: &[u8], value: f64) -> bool {
        with_number!(self, Number => cast_slice::<_, Number>(samples).contains(&(value as Number)))
    }

    #[allow(clippy::unnecessary_cast, reason = "only for one of the kinds")]
    pub(crate) fn coverage(self, alpha: &[u8], into: &mut [Coverage]) {
        let white = self.white();
        with_number!(self, Number => map(cast_slice(alpha), into, |own: Number| {
            if own >= white as Number {
                Coverage::Opaque
            } else if own > 0 as Number {
                Coverage::Partial
            } else {
                Coverage::Absent
            }
        }));
    }
}

/// Floating-point samples of 16 bits as those of 32, at any alignment.
pub(super) fn widen_halves(samples: &[u8]) -> Vec<u8> {
    let widened = |&half: &[u8; 2]| {
        exr::prelude::f16::from_ne_bytes(half)
            .to_f32()
            .to_ne_bytes()
    };
    samples.as_chunks().0.iter().flat_map(widened).collect()
}

#[inline(always)]
fn map<A: Copy, B>(from: &[A], into: &mut [B], convert: impl Fn(A) -> B) {
    for (new, &old) in into.iter_mut().zip(from) {
        *new = convert(old);
    }
}

/// An even pattern of less than half a step either way, so that a whole sample stays as it is.
/// It is Roberts' sequence R2, which has no low frequencies to see.
#[derive(Clone, Copy)]
struct Dither {
    phase: u32,
    scale: f32,
}

impl Dither {
    const ACROSS: u32 = 0xc13f_a9a9;
    const DOWN: u32 = 0x91e1_0da6;

    fn new(first: Option<[usize; 2]>) -> Self {
        let [x, y] = first.unwrap_or_default().map(|at| at as u32);
        Self {
            phase: (x.wrapping_mul(Self::ACROSS)).wrapping_add(y.wrapping_mul(Self::DOWN)),
            scale: first.map_or(0.0, |_| 0.48 / 2_147_483_648.0),
        }
    }

    #[inline(always)]
    fn map<T>(self, values: &[f32], scale: f32, into: &mut [T], convert: impl Fn(f32) -> T) {
        let mut phase = self.phase;
        for (new, value) in into.iter_mut().zip(values) {
            *new = convert(value * scale + phase as i32 as f32 * self.scale);
            phase = phase.wrapping_add(Self::ACROSS);
        }
    }
}
