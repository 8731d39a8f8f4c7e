//! Pixels of any bands, as the numbers that they came in.

use std::ops::Range;

use bytemuck::{Pod, cast_slice, cast_slice_mut};

use super::samples::{Coverage, SampleType};
use crate::kernels::{Backend, dispatch};

/// What each pixel has, besides alpha.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Bands {
    pub(crate) count: usize,
    pub(crate) samples: SampleType,
}

impl Bands {
    /// The most that a TIFF holds beside alpha.
    pub(crate) const MOST: usize = u16::MAX as usize - 1;

    pub(crate) const GREY: Self = Self {
        count: 1,
        samples: SampleType::U8,
    };
    pub(crate) const RGB: Self = Self {
        count: 3,
        samples: SampleType::U8,
    };

    /// Of one pixel, without alpha.
    pub(crate) fn bytes(self) -> usize {
        self.count * self.samples.bytes()
    }

    /// The bands that are shown as red, green and blue.
    pub(crate) fn shown(self) -> [usize; 3] {
        if self.count < 3 { [0; 3] } else { [0, 1, 2] }
    }
}

/// Red, green and blue of each class, from 0 to 65535.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Palette(pub(crate) Vec<[u16; 3]>);

impl Palette {
    /// At 8 bits. A class without an entry is black.
    pub(crate) fn color(&self, class: f32) -> [u8; 3] {
        let entry = self.0.get(class as usize).copied().unwrap_or_default();
        entry.map(|sample| (sample >> 8) as u8)
    }
}

/// A plane for each band, and perhaps one more for alpha. Alpha is not premultiplied, and runs from
/// 0 for an absent pixel to the samples' white. Without it all pixels are opaque.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Pixels {
    bands: Bands,
    has_alpha: bool,
    len: usize,
    /// Words, so that samples of any kind are aligned.
    words: Vec<u64>,
}

/// Evaluates an expression in which `$word` is a whole number of some bytes.
macro_rules! with_word {
    ($bytes:expr, $word:ident => $body:expr) => {
        match $bytes {
            1 => {
                type $word = u8;
                $body
            }
            2 => {
                type $word = u16;
                $body
            }
            4 => {
                type $word = u32;
                $body
            }
            _ => {
                type $word = u64;
                $body
            }
        }
    };
}
pub(super) use with_word;

impl Pixels {
    /// All samples are 0.
    pub(crate) fn new(bands: Bands, has_alpha: bool, len: usize) -> Self {
        let bytes = (bands.count + usize::from(has_alpha)) * len * bands.samples.bytes();
        Self {
            bands,
            has_alpha,
            len,
            words: vec![0; bytes.div_ceil(size_of::<u64>())],
        }
    }

    /// From the samples of one pixel after another, whose last is alpha if there is one more than
    /// `bands` has. The result has alpha.
    pub(crate) fn from_interleaved(bands: Bands, channels: usize, samples: &[u8]) -> Self {
        let len = samples.len() / (channels * bands.samples.bytes());
        let mut pixels = Self::new(bands, true, len);
        let planes: Vec<_> = (0..channels).map(Some).collect();
        pixels.unpack(samples, &planes, 0..len);
        if channels == bands.count {
            pixels.make_opaque(0..len);
        }
        pixels
    }

    /// The bands of one part after another, with the first one's alpha.
    pub(crate) fn stacked(mut parts: Vec<Self>) -> Self {
        if parts.len() == 1 {
            return parts.remove(0);
        }
        let first = &parts[0];
        let bands = Bands {
            count: parts.iter().map(|part| part.bands.count).sum(),
            ..first.bands
        };
        let mut all = Self::new(bands, first.has_alpha, first.len);
        let planes =
            (parts.iter()).flat_map(|part| (0..part.bands.count).map(move |band| (part, band)));
        for (plane, (part, own)) in planes
            .chain(first.alpha().map(|alpha| (first, alpha)))
            .enumerate()
        {
            (all.plane_mut(plane, 0..first.len)).copy_from_slice(part.plane(own, 0..first.len));
        }
        all
    }

    pub(crate) fn bands(&self) -> Bands {
        self.bands
    }

    pub(crate) fn len(&self) -> usize {
        self.len
    }

    /// The number of alpha's plane.
    pub(crate) fn alpha(&self) -> Option<usize> {
        self.has_alpha.then_some(self.bands.count)
    }

    pub(crate) fn plane_count(&self) -> usize {
        self.bands.count + usize::from(self.has_alpha)
    }

    /// Some pixels' samples in one plane.
    #[inline(always)]
    pub(crate) fn plane(&self, plane: usize, pixels: Range<usize>) -> &[u8] {
        &cast_slice(&self.words)[self.place(plane, pixels)]
    }

    #[inline(always)]
    pub(crate) fn plane_mut(&mut self, plane: usize, pixels: Range<usize>) -> &mut [u8] {
        let place = self.place(plane, pixels);
        &mut cast_slice_mut(&mut self.words)[place]
    }

    #[inline(always)]
    fn place(&self, plane: usize, pixels: Range<usize>) -> Range<usize> {
        debug_assert!(plane < self.plane_count() && pixels.end <= self.len);
        let bytes = self.bands.samples.bytes();
        let first = plane * self.len;
        (first + pixels.start) * bytes..(first + pixels.end) * bytes
    }

    /// Writes some pixels' values in one plane, as [`SampleType::read`] does.
    #[inline(always)]
    pub(crate) fn read(&self, plane: usize, pixels: Range<usize>, values: &mut [f32]) {
        self.bands.samples.read(self.plane(plane, pixels), values);
    }

    #[inline]
    pub(crate) fn value(&self, plane: usize, pixel: usize) -> f32 {
        let mut value = [0.0];
        self.read(plane, pixel..pixel + 1, &mut value);
        value[0]
    }

    /// From 0 to 1.
    #[inline]
    pub(crate) fn opacity(&self, pixel: usize) -> f32 {
        self.alpha().map_or(1.0, |alpha| {
            let share = self.value(alpha, pixel) * (self.bands.samples.white() as f32).recip();
            share.clamp(0.0, 1.0)
        })
    }

    /// Replaces the content of `into`.
    pub(crate) fn coverage(&self, pixels: Range<usize>, into: &mut Vec<Coverage>) {
        into.clear();
        into.resize(pixels.len(), Coverage::Opaque);
        if let Some(alpha) = self.alpha() {
            self.bands.samples.coverage(self.plane(alpha, pixels), into);
        }
    }

    pub(crate) fn is_opaque(&self) -> bool {
        let mut coverage = Vec::new();
        self.coverage(0..self.len, &mut coverage);
        coverage.iter().all(|&own| own == Coverage::Opaque)
    }

    /// Whether the pixels with a value in every band are absent, and all others opaque.
    pub(crate) fn is_masked_by(&self, value: f64) -> bool {
        let mut coverage = Vec::new();
        self.coverage(0..self.len, &mut coverage);
        let due = |is_marked| {
            if is_marked {
                Coverage::Absent
            } else {
                Coverage::Opaque
            }
        };
        (self.equal(0..self.bands.count, value).into_iter().map(due)).eq(coverage)
    }

    pub(crate) fn fill(&mut self, plane: usize, pixels: Range<usize>, value: f64) {
        let samples = self.bands.samples;
        samples.fill(self.plane_mut(plane, pixels), value);
    }

    pub(crate) fn make_opaque(&mut self, pixels: Range<usize>) {
        if let Some(alpha) = self.alpha() {
            self.fill(alpha, pixels, self.bands.samples.white());
        }
    }

    /// Makes the marked pixels absent. There must be alpha.
    pub(crate) fn erase(&mut self, marks: &[bool]) {
        self.zero(self.bands.count, marks);
    }

    /// Sets the samples of absent pixels to 0.
    pub(crate) fn blank_absent(&mut self) {
        let marks = self.equal(self.bands.count..self.bands.count + 1, 0.0);
        (0..self.bands.count).for_each(|band| self.zero(band, &marks));
    }

    fn zero(&mut self, plane: usize, marks: &[bool]) {
        let kind = self.bands.samples;
        let samples = self.plane_mut(plane, 0..self.len);
        with_word!(kind.bytes(), Word => {
            for (sample, &mark) in cast_slice_mut::<_, Word>(samples).iter_mut().zip(marks) {
                *sample = if mark { 0 } else { *sample };
            }
        });
    }

    /// Marks the pixels that have a value in all of some planes.
    pub(crate) fn equal(&self, planes: Range<usize>, value: f64) -> Vec<bool> {
        let samples = self.bands.samples;
        let Some(value) = samples.holding(value) else {
            return vec![false; self.len];
        };
        let mut marks = vec![true; self.len];
        for plane in planes {
            samples.keep_equal(self.plane(plane, 0..self.len), value, &mut marks);
        }
        marks
    }

    /// Makes the pixels absent that have this value in every band.
    pub(crate) fn erase_value(&mut self, value: f64) {
        self.erase(&self.equal(0..self.bands.count, value));
    }

    /// The same with a value for each band, unless there are none.
    pub(crate) fn erase_values(&mut self, values: &[f64]) {
        let of_band = |(band, &value): (usize, &f64)| self.equal(band..band + 1, value);
        let both = |a: Vec<bool>, b: Vec<bool>| a.into_iter().zip(b).map(|(a, b)| a & b).collect();
        if let Some(marks) = values.iter().enumerate().map(of_band).reduce(both) {
            self.erase(&marks);
        }
    }

    /// Makes the pixels absent that are not a number: in every band if those are `measured` one by
    /// one, or else in any.
    pub(crate) fn erase_not_numbers(&mut self, measured: bool) {
        if measured {
            return self.erase_value(f64::NAN);
        }
        for band in 0..self.bands.count {
            self.erase(&self.equal(band..band + 1, f64::NAN));
        }
    }

    /// Makes an alpha of 1 or more opaque. Programs differ in what they write for that where
    /// samples have no real white: GDAL takes 255.
    pub(crate) fn limit_alpha(&mut self) {
        let white = self.bands.samples.white();
        self.change(self.bands.count, &|alphas| {
            for alpha in alphas {
                *alpha = if *alpha > 0.0 {
                    alpha.min(1.0) * white
                } else {
                    0.0
                };
            }
        });
    }

    fn has_soft_pixels(&self) -> bool {
        let mut coverage = Vec::new();
        self.coverage(0..self.len, &mut coverage);
        coverage.contains(&Coverage::Partial)
    }

    /// Premultiplies floating-point samples.
    pub(crate) fn multiply_by_alpha(&mut self) {
        let alphas = self.exact(self.bands.count);
        for band in 0..self.bands.count {
            self.change(band, &|values| {
                for (value, &alpha) in values.iter_mut().zip(&alphas) {
                    *value = if alpha > 0.0 { *value * alpha } else { 0.0 };
                }
            });
        }
    }

    /// Makes premultiplied alpha straight.
    pub(crate) fn divide_by_alpha(&mut self) {
        if !self.has_soft_pixels() {
            return;
        }
        let alphas = self.exact(self.bands.count);
        let white = self.bands.samples.white();
        let [least, greatest] = self.bands.samples.range();
        for band in 0..self.bands.count {
            self.change(band, &|values| {
                let pixels = values.iter_mut().zip(&alphas);
                for (value, alpha) in pixels.filter(|(_, alpha)| **alpha > 0.0) {
                    *value = (*value * white / alpha).clamp(least, greatest);
                }
            });
        }
    }

    /// Gives the samples of one value another, in every band.
    pub(crate) fn replace(&mut self, old: f64, new: f64) {
        for band in 0..self.bands.count {
            let marks = self.equal(band..band + 1, old);
            self.change(band, &|values| {
                let marked = values.iter_mut().zip(&marks).filter(|(_, mark)| **mark);
                marked.for_each(|(value, _)| *value = new);
            });
        }
    }

    /// Changes the exact values of one plane.
    pub(crate) fn change(&mut self, plane: usize, change: &dyn Fn(&mut [f64])) {
        let mut values = self.exact(plane);
        change(&mut values);
        self.set_exact(plane, &values);
    }

    pub(crate) fn exact(&self, plane: usize) -> Vec<f64> {
        let mut values = vec![0.0; self.len];
        (self.bands.samples).read_exact(self.plane(plane, 0..self.len), &mut values);
        values
    }

    pub(crate) fn set_exact(&mut self, plane: usize, values: &[f64]) {
        let samples = self.bands.samples;
        samples.write_exact(values, self.plane_mut(plane, 0..self.len));
    }

    /// Takes some pixels of the same bands, from pixel `first` on.
    pub(crate) fn copy(&mut self, first: usize, from: &Self, pixels: Range<usize>) {
        debug_assert_eq!(self.bands, from.bands);
        let own = first..first + pixels.len();
        for plane in 0..self.plane_count().min(from.plane_count()) {
            self.plane_mut(plane, own.clone())
                .copy_from_slice(from.plane(plane, pixels.clone()));
        }
        if !from.has_alpha {
            self.make_opaque(own);
        }
    }

    /// Some of the pixels, in any order.
    pub(crate) fn gathered(&self, order: &[u32]) -> Self {
        let mut new = Self::new(self.bands, self.has_alpha, order.len());
        for plane in 0..self.plane_count() {
            with_word!(self.bands.samples.bytes(), Word => {
                let old: &[Word] = cast_slice(self.plane(plane, 0..self.len));
                let new: &mut [Word] = cast_slice_mut(new.plane_mut(plane, 0..order.len()));
                new.iter_mut().zip(order).for_each(|(new, &at)| *new = old[at as usize]);
            });
        }
        new
    }

    /// Some of the bands, in any order, and alpha if it is there and wanted.
    pub(crate) fn selected(&self, bands: &[usize], with_alpha: bool) -> Self {
        let alpha = self.alpha().filter(|_| with_alpha);
        let own = Bands {
            count: bands.len(),
            ..self.bands
        };
        let mut new = Self::new(own, alpha.is_some(), self.len);
        for (plane, &old) in bands.iter().chain(&alpha).enumerate() {
            new.plane_mut(plane, 0..self.len)
                .copy_from_slice(self.plane(old, 0..self.len));
        }
        new
    }

    /// As samples of another kind, with black for black and white for white.
    pub(crate) fn converted(&self, samples: SampleType) -> Self {
        let old = self.bands.samples;
        let bands = Bands {
            samples,
            ..self.bands
        };
        let mut new = Self::new(bands, self.has_alpha, self.len);
        for plane in 0..self.plane_count() {
            let from = if Some(plane) == self.alpha() {
                0.0
            } else {
                old.black()
            };
            let to = samples.black();
            let scale = (samples.white() - to) / (old.white() - from);
            let mut values = self.exact(plane);
            for value in &mut values {
                *value = (*value - from) * scale + to;
            }
            new.set_exact(plane, &values);
        }
        new
    }

    /// The colours of the classes in the first band, at 8 bits.
    pub(crate) fn colored(&self, palette: &Palette) -> Self {
        let mut new = Self::new(Bands::RGB, self.has_alpha, self.len);
        let mut classes = vec![0.0; self.len];
        self.read(0, 0..self.len, &mut classes);
        for band in 0..3 {
            for (sample, &class) in new.plane_mut(band, 0..self.len).iter_mut().zip(&classes) {
                *sample = palette.color(class)[band];
            }
        }
        if let Some(alpha) = new.alpha() {
            for (pixel, sample) in new.plane_mut(alpha, 0..self.len).iter_mut().enumerate() {
                *sample = (255.0 * self.opacity(pixel)).round() as u8;
            }
            new.blank_absent();
        }
        new
    }

    /// Takes some pixels from a row with the samples of one pixel after another, at any alignment.
    /// `planes` has the plane of each of a pixel's samples, if it is wanted.
    pub(crate) fn unpack(&mut self, row: &[u8], planes: &[Option<usize>], pixels: Range<usize>) {
        let bytes = self.bands.samples.bytes();
        let row = &row[..pixels.len() * planes.len() * bytes];
        for (channel, plane) in planes.iter().enumerate() {
            let Some(plane) = *plane else { continue };
            let into = self.plane_mut(plane, pixels.clone());
            match (planes.len(), bytes) {
                (1, _) => into.copy_from_slice(row),
                (4, 1) => dispatch!(Backend::best(), |_simd| {
                    for (sample, &pixel) in into.iter_mut().zip(row.as_chunks().0) {
                        *sample = (u32::from_le_bytes(pixel) >> (8 * channel)) as u8;
                    }
                }),
                (3, 1) => dispatch!(Backend::best(), |_simd| pick::<1>(row, channel, 3, into)),
                (4, 2) => dispatch!(Backend::best(), |_simd| pick::<2>(row, channel, 4, into)),
                (channels, 1) => pick::<1>(row, channel, channels, into),
                (channels, 2) => pick::<2>(row, channel, channels, into),
                (channels, 4) => pick::<4>(row, channel, channels, into),
                (channels, _) => pick::<8>(row, channel, channels, into),
            }
        }
    }

    /// Writes some planes as the samples of one pixel after another, at any alignment.
    pub(crate) fn pack(&self, planes: &[usize], row: &mut [u8]) {
        let plane = |plane: usize| self.plane(plane, 0..self.len);
        match (planes, self.bands.samples.bytes()) {
            (&[only], _) => row[..plane(only).len()].copy_from_slice(plane(only)),
            (&[a, b, c], 1) => interleave::<u8, 3>([a, b, c].map(plane), row),
            (&[a, b, c, d], 1) => interleave::<u8, 4>([a, b, c, d].map(plane), row),
            (&[a, b, c, d], 2) => interleave::<u16, 4>([a, b, c, d].map(plane), row),
            (_, bytes) => {
                for (channel, samples) in planes.iter().copied().map(plane).enumerate() {
                    match bytes {
                        1 => spread::<1>(samples, channel, planes.len(), row),
                        2 => spread::<2>(samples, channel, planes.len(), row),
                        4 => spread::<4>(samples, channel, planes.len(), row),
                        _ => spread::<8>(samples, channel, planes.len(), row),
                    }
                }
            }
        }
    }
}

/// Copies one channel out of interleaved samples.
#[inline(always)]
fn pick<const BYTES: usize>(row: &[u8], channel: usize, channels: usize, into: &mut [u8]) {
    let pixels = row.as_chunks::<BYTES>().0.chunks_exact(channels);
    for (sample, pixel) in into.as_chunks_mut().0.iter_mut().zip(pixels) {
        *sample = pixel[channel];
    }
}

/// Copies one channel into interleaved samples.
fn spread<const BYTES: usize>(samples: &[u8], channel: usize, channels: usize, row: &mut [u8]) {
    let pixels = row.as_chunks_mut::<BYTES>().0.chunks_exact_mut(channels);
    for (pixel, &sample) in pixels.zip(samples.as_chunks().0) {
        pixel[channel] = sample;
    }
}

/// [`spread`] for all channels of a photograph at once, which is vectorised.
fn interleave<Word: Pod, const CHANNELS: usize>(planes: [&[u8]; CHANNELS], row: &mut [u8]) {
    let count = planes[0].len() / size_of::<Word>();
    let planes = planes.map(|plane| &cast_slice::<_, Word>(plane)[..count]);
    let pixels = row.chunks_exact_mut(CHANNELS * size_of::<Word>());
    dispatch!(Backend::best(), |_simd| {
        for (pixel, at) in pixels.zip(0..count) {
            let samples: [Word; CHANNELS] = std::array::from_fn(|channel| planes[channel][at]);
            pixel.copy_from_slice(cast_slice(&samples));
        }
    });
}
