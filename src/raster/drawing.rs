//! A picture whose pixels are computed when they are asked for.

use std::ops::Range;
use std::sync::Mutex;

use rayon::prelude::*;

use super::frame::Frame;
use super::metadata::Metadata;
use super::picture::Picture;
use super::pixels::{Bands, Pixels};
use super::samples::SampleType;
use crate::base::erased::Erase;
use crate::base::memory::MemoryEstimate;
use crate::base::parallel::lock;
use crate::base::peers::Territory;

/// A picture that is drawn strip by strip as it is written, so that it is never whole in memory.
pub struct Drawing<'a> {
    pub(crate) size: [usize; 2],
    /// Only the rows that it sees can be painted.
    pub(crate) territory: Territory,
    pub(crate) bands: Bands,
    /// False only if every pixel is opaque.
    pub(crate) transparent: bool,
    /// Whether all values are computed, and not copied. They then lie between the samples' steps,
    /// and are dithered, or else a sky would show those.
    pub(crate) computed: bool,
    pub(crate) metadata: Metadata,
    /// Whether nothing is painted in a rectangle. It may say no if it does not know.
    pub(crate) is_blank: Box<dyn Fn(Frame) -> bool + Sync + 'a>,
    pub(crate) paint: Box<dyn Fn(&mut Row) + Sync + 'a>,
}

/// Some columns of one row, to be painted. They are absent beforehand.
pub(crate) struct Row {
    pub(crate) y: usize,
    pub(crate) columns: Range<usize>,
    /// With alpha. The samples are the drawing's own, unless it is computed.
    pub(crate) pixels: Pixels,
    /// Room for the painter to work in.
    pub(crate) values: Vec<f32>,
    /// What turns the drawing's values into those of `pixels`.
    scale: f32,
    dithered: bool,
    /// Whether `pixels` has the drawing's own samples.
    is_own: bool,
    nodata: Option<f64>,
}

impl Row {
    /// Rounds values on the drawing's scale into one band, from pixel `first` on.
    pub(crate) fn write(&mut self, band: usize, first: usize, values: &[f32]) {
        let dither = [self.columns.start + first, self.y];
        let samples = self.pixels.bands().samples;
        let into = self.pixels.plane_mut(band, first..first + values.len());
        samples.write(values, self.scale, self.dithered.then_some(dither), into);
    }

    /// The same for values that are some `original` samples with a correction. A sample that was
    /// missing stays so, no other becomes so, and wide ones keep the digits that `f32` lacks.
    pub(crate) fn write_corrected(
        &mut self,
        band: usize,
        first: usize,
        original: &[u8],
        values: &[f32],
    ) {
        self.write(band, first, values);
        let samples = self.pixels.bands().samples;
        let place = first..first + values.len();
        let has_mark = |own: &[u8]| self.nodata.is_some_and(|mark| samples.has_equal(own, mark));
        let is_plain = samples.bytes() <= 2
            && !has_mark(original)
            && !has_mark(self.pixels.plane(band, place.clone()));
        if !self.is_own || is_plain {
            return;
        }
        let [mut before, mut after] = [(); 2].map(|()| vec![0.0; values.len()]);
        samples.read_exact(original, &mut before);
        samples.read_exact(self.pixels.plane(band, place.clone()), &mut after);
        let is_wide = matches!(samples, SampleType::U32 | SampleType::I32 | SampleType::F64);
        for ((new, old), &value) in after.iter_mut().zip(before).zip(values) {
            if is_wide {
                *new = old + (f64::from(value) - f64::from(old as f32));
            }
            *new = match self.nodata {
                _ if !old.is_finite() => old,
                Some(mark) if samples.is_mark(old, mark) => old,
                nodata => samples.nearest_but(*new, nodata, old),
            };
        }
        samples.write_exact(&after, self.pixels.plane_mut(band, place));
    }
}

impl Drawing<'_> {
    /// The width and height in pixels.
    pub fn size(&self) -> [usize; 2] {
        self.size
    }

    /// What [`Drawing::to_picture`] allocates.
    #[doc(hidden)]
    pub fn picture_memory(&self) -> MemoryEstimate {
        let pixel_bytes = self.bands.bytes() + self.bands.samples.bytes();
        MemoryEstimate::hot(self.size[0] * self.size[1] * pixel_bytes)
    }

    /// All of its pixels.
    pub fn to_picture(&self) -> Picture {
        let [width, height] = self.size;
        let whole = Mutex::new(Pixels::new(self.bands, true, width * height));
        let blank = || self.blank_row(0..width, self.bands.samples);
        (0..height)
            .into_par_iter()
            .erased()
            .for_each_init(blank, |row, y| {
                self.draw_row(y, row);
                lock(&whole).copy(y * width, &row.pixels, 0..width);
            });
        Picture {
            width,
            height,
            pixels: whole.into_inner().expect("no painter has failed"),
            metadata: self.metadata.clone(),
        }
    }

    /// Writes all pixels as [`Picture::from_samples`] takes them, with alpha.
    #[doc(hidden)]
    pub fn write_samples(&self, samples: &mut [u8]) {
        let width = self.size[0];
        let planes: Vec<usize> = (0..=self.bands.count).collect();
        let rows = samples.par_chunks_mut(width * planes.len() * self.bands.samples.bytes());
        let blank = || self.blank_row(0..width, self.bands.samples);
        rows.enumerate()
            .erased()
            .for_each_init(blank, |row, (y, samples)| {
                self.draw_row(y, row);
                row.pixels.pack(&planes, samples);
            });
    }

    /// A row to draw in, whose samples lose nothing that the `wanted` ones can hold.
    pub(crate) fn blank_row(&self, columns: Range<usize>, wanted: SampleType) -> Row {
        let own = self.bands.samples;
        let samples = match wanted {
            _ if !self.computed || own == wanted || own.is_signed() => own,
            SampleType::U8 | SampleType::U16 => wanted,
            _ => SampleType::F32,
        };
        let bands = Bands {
            samples,
            ..self.bands
        };
        Row {
            y: 0,
            pixels: Pixels::new(bands, true, columns.len()),
            columns,
            values: Vec::new(),
            scale: (samples.white() / own.white()) as f32,
            dithered: self.computed,
            is_own: samples == own,
            nodata: self
                .metadata
                .nodata
                .filter(|_| samples == own)
                .map(|mark| mark.0),
        }
    }

    /// Absent pixels get the picture's mark for them, or else 0.
    pub(crate) fn draw_row(&self, y: usize, row: &mut Row) {
        let all = 0..row.columns.len();
        for band in 0..self.bands.count {
            (row.pixels).fill(band, all.clone(), row.nodata.unwrap_or(0.0));
        }
        row.pixels.fill(self.bands.count, all, 0.0);
        row.y = y;
        (self.paint)(row);
    }
}

impl<'a> From<&'a Picture> for Drawing<'a> {
    fn from(picture: &'a Picture) -> Self {
        Self {
            size: picture.size(),
            territory: Territory::whole(picture.height),
            bands: picture.pixels.bands(),
            transparent: picture.has_transparency(),
            computed: false,
            metadata: Metadata {
                // A file may have the mark in place of alpha, so the two must say the same.
                nodata: (picture.metadata.nodata)
                    .filter(|mark| picture.pixels.is_masked_by(mark.0)),
                ..picture.metadata.clone()
            },
            is_blank: Box::new(|_| false),
            paint: Box::new(|row| {
                let first = row.y * picture.width;
                let pixels = first + row.columns.start..first + row.columns.end;
                row.pixels.copy(0, &picture.pixels, pixels);
            }),
        }
    }
}
