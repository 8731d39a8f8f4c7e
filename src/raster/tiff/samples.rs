//! What a TIFF's samples mean, and how they become pixels.

use std::ops::Range;

use crate::raster::pixels::{Bands, Palette, Pixels};
use crate::raster::samples::{SampleType, widen_halves};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Photometric {
    WhiteIsZero,
    BlackIsZero,
    Rgb,
    Palette,
    YCbCr,
}

impl Photometric {
    pub(super) fn channels(self) -> usize {
        if matches!(self, Self::Rgb | Self::YCbCr) {
            3
        } else {
            1
        }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Alpha {
    /// Its place among a pixel's samples.
    pub(super) channel: usize,
    pub(super) premultiplied: bool,
}

#[derive(Clone)]
pub(super) struct Samples {
    /// Of a sample in the file.
    pub(super) bits: usize,
    /// The narrowest that holds them.
    pub(super) kind: SampleType,
    /// Of a pixel, alpha included.
    pub(super) channels: usize,
    pub(super) photometric: Photometric,
    pub(super) alpha: Option<Alpha>,
    pub(super) nodata: Option<f64>,
    /// Whether they are measurements, as in a map, and not shares of white.
    pub(super) are_measured: bool,
    /// Whether they are to be looked at, so that even measurements of few bits reach white.
    pub(super) are_shown: bool,
}

impl Samples {
    pub(super) fn bands(&self) -> Bands {
        Bands {
            count: self.channels - usize::from(self.alpha.is_some()),
            samples: self.kind,
        }
    }

    /// Where a channel goes: alpha comes last.
    pub(super) fn plane(&self, channel: usize) -> usize {
        match self.alpha {
            Some(alpha) if channel == alpha.channel => self.channels - 1,
            Some(alpha) if channel > alpha.channel => channel - 1,
            _ => channel,
        }
    }

    /// Whether the values in the file are those of the pixels.
    pub(super) fn keep_their_values(&self) -> bool {
        !self.are_stretched() && !self.are_inverted()
    }

    /// Whether samples of an odd width are made to fill their kind.
    fn are_stretched(&self) -> bool {
        self.is_narrow()
            && (self.are_shown || !self.are_measured)
            && self.photometric != Photometric::Palette
    }

    fn is_narrow(&self) -> bool {
        !self.kind.is_float() && self.bits < 8 * self.kind.bytes()
    }

    fn are_inverted(&self) -> bool {
        self.photometric == Photometric::WhiteIsZero
            && (self.kind.is_displayable() || self.kind.is_float() && !self.are_measured)
            && self.greys().is_none()
    }

    /// A palette that keeps both the values and the look of a map of one bit, or one in which 0 is
    /// white.
    pub(super) fn greys(&self) -> Option<Palette> {
        let is_inverse = self.photometric == Photometric::WhiteIsZero;
        let is_bilevel = self.photometric == Photometric::BlackIsZero && self.bits == 1;
        let is_plain_map = self.are_measured && !self.are_shown && self.bands().count == 1;
        (is_plain_map && self.kind.is_displayable() && (is_inverse || is_bilevel)).then(|| {
            let last = (1 << self.bits) - 1;
            let level = |value: u32| if is_inverse { last - value } else { value };
            let grey = |value: u32| [(level(value) * 65535 / last) as u16; 3];
            Palette((0..=last).map(grey).collect())
        })
    }

    /// Copies a row's samples, in the machine's byte order, into some pixels as they are.
    /// `planes` has that of each of a pixel's samples in the row.
    pub(super) fn place(
        &self,
        row: &[u8],
        planes: &[Option<usize>],
        pixels: &mut Pixels,
        range: Range<usize>,
    ) {
        if self.bits == 8 * self.kind.bytes() {
            return pixels.unpack(row, planes, range);
        }
        let packed = |at: usize| {
            let bit = |bit: usize| u32::from(row[bit / 8] >> (7 - bit % 8) & 1);
            (at * self.bits..(at + 1) * self.bits).fold(0, |sum, at| sum << 1 | bit(at))
        };
        let samples = 0..range.len() * planes.len();
        let widened: Vec<u8> = match self.kind {
            SampleType::U8 => samples.map(|at| packed(at) as u8).collect(),
            SampleType::U16 => (samples.flat_map(|at| (packed(at) as u16).to_ne_bytes())).collect(),
            SampleType::U32 => samples.flat_map(|at| packed(at).to_ne_bytes()).collect(),
            _ => widen_halves(&row[..2 * samples.len()]),
        };
        pixels.unpack(&widened, planes, range);
    }

    /// Turns placed samples into pixels with straight alpha.
    pub(super) fn finish(&self, pixels: &mut Pixels) {
        let bands = self.bands().count;
        let white = self.kind.white();
        let stretch = |values: &mut [f64]| {
            let factor = white / ((1_u64 << self.bits) - 1) as f64;
            values.iter_mut().for_each(|value| *value *= factor);
        };
        match self.alpha {
            None => pixels.make_opaque(0..pixels.len()),
            Some(_) if self.is_narrow() => pixels.change(bands, &stretch),
            Some(_) if self.kind.is_displayable() => {}
            Some(_) => pixels.limit_alpha(),
        }
        if self.kind.is_float() {
            pixels.erase_not_numbers(self.are_measured);
        }
        if self.photometric == Photometric::YCbCr {
            from_luma_and_chroma(pixels);
        }
        if let Some(value) = self.nodata {
            pixels.erase_value(value);
        }
        if self.are_stretched() {
            (0..bands).for_each(|band| pixels.change(band, &stretch));
        }
        if self.are_inverted() {
            pixels.change(0, &|greys| {
                greys.iter_mut().for_each(|grey| *grey = white - *grey);
            });
        }
        if self.alpha.is_some_and(|alpha| alpha.premultiplied) {
            pixels.divide_by_alpha();
        }
    }
}

fn from_luma_and_chroma(pixels: &mut Pixels) {
    let all = 0..pixels.len();
    let [luma, blue, red] = [0, 1, 2].map(|plane| pixels.plane(plane, all.clone()).to_vec());
    let weights = [[0.0, 1.402], [-0.344_136, -0.714_136], [1.772, 0.0]];
    for (band, [of_blue, of_red]) in weights.into_iter().enumerate() {
        let mixed = |((&luma, &blue), &red): ((&u8, &u8), &u8)| {
            f32::from(luma)
                + of_blue * (f32::from(blue) - 128.0)
                + of_red * (f32::from(red) - 128.0)
        };
        let values: Vec<f32> = luma.iter().zip(&blue).zip(&red).map(mixed).collect();
        SampleType::U8.write(&values, 1.0, None, pixels.plane_mut(band, all.clone()));
    }
}
