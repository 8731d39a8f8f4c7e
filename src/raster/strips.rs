//! What every writer does: draw pieces of a picture as samples, and compress them on all cores.

use std::io;
use std::ops::Range;

use rayon::prelude::*;

use super::Observer;
use super::drawing::Drawing;
use super::metadata::NoData;
use super::pixels::{Bands, Palette, Pixels};
use super::samples::SampleType;
use crate::base::array;
use crate::base::erased::Erase;
use crate::base::peers::LEAST_REACH;

/// The rows of a strip: enough to compress well, and few enough to stay in the cache.
pub(super) fn rows(row_bytes: usize) -> usize {
    const STRIP_BYTES: usize = 1 << 19;
    (STRIP_BYTES / row_bytes).clamp(1, LEAST_REACH)
}

/// How a file lays out a pixel.
pub(super) struct Layout<'a> {
    /// The drawing's band for each channel but alpha.
    pub(super) bands: Vec<usize>,
    pub(super) alpha: bool,
    pub(super) samples: SampleType,
    /// If the drawing's classes become their colours, which are then the bands.
    pub(super) palette: Option<&'a Palette>,
    /// Whether absent pixels are 0, whatever the drawing marks them with.
    blanks_holes: bool,
}

impl<'a> Layout<'a> {
    /// Grey or RGB, for a format that holds no other bands.
    pub(super) fn shown(drawing: &'a Drawing<'_>, alpha: bool, samples: SampleType) -> Self {
        let palette = drawing.metadata.palette.as_ref();
        let bands = match drawing.bands.count {
            _ if palette.is_some() => vec![0, 1, 2],
            ..3 if drawing.metadata.grey => vec![0],
            _ => drawing.bands.shown().into(),
        };
        Self {
            bands,
            alpha,
            samples,
            palette,
            blanks_holes: true,
        }
    }

    /// All bands as they are. In other samples than their own, classes become colours.
    pub(super) fn whole(drawing: &'a Drawing<'_>, alpha: bool, samples: SampleType) -> Self {
        let mut layout = Self::shown(drawing, alpha, samples);
        let keeps_classes = layout.palette.is_some() && samples == drawing.bands.samples;
        if drawing.bands.count > 1 || keeps_classes {
            layout.bands = (0..drawing.bands.count).collect();
            layout.palette = None;
        }
        layout.blanks_holes = samples != drawing.bands.samples;
        layout
    }

    /// Whether the first three channels are called red, green and blue.
    pub(super) fn has_colors(&self, drawing: &Drawing<'_>) -> bool {
        self.bands.len() >= 3 && !drawing.metadata.grey
    }

    /// What the drawn samples of absent pixels are, if that marks them.
    pub(super) fn nodata(&self, drawing: &Drawing<'_>) -> Option<NoData> {
        (drawing.metadata.nodata).filter(|_| self.samples == drawing.bands.samples)
    }

    /// The pixels of drawn samples.
    pub(super) fn pixels(&self, samples: &[u8]) -> Pixels {
        let bands = Bands {
            count: self.bands.len(),
            samples: self.samples,
        };
        Pixels::from_interleaved(bands, self.channels(), samples)
    }

    pub(super) fn is_grey(&self) -> bool {
        self.bands.len() == 1
    }

    pub(super) fn channels(&self) -> usize {
        self.bands.len() + usize::from(self.alpha)
    }

    pub(super) fn bytes(&self) -> usize {
        self.channels() * self.samples.bytes()
    }

    /// A rectangle of a drawing, in the machine's byte order. What lies outside it is zero.
    pub(super) fn draw(
        &self,
        drawing: &Drawing<'_>,
        columns: Range<usize>,
        rows: Range<usize>,
    ) -> Vec<u8> {
        let [width, height] = drawing.size;
        let row_bytes = columns.len() * self.bytes();
        let mut bytes = vec![0; rows.len() * row_bytes];
        let mut row = drawing.blank_row(columns.start..columns.end.min(width), self.samples);
        let mut planes = self.bands.clone();
        let alpha = self.palette.map_or(drawing.bands.count, |_| 3);
        planes.extend(self.alpha.then_some(alpha));
        for (y, bytes) in (rows.start..height).zip(bytes.chunks_exact_mut(row_bytes)) {
            drawing.draw_row(y, &mut row);
            if self.blanks_holes && drawing.metadata.nodata.is_some() {
                row.pixels.blank_absent();
            }
            let colored = self.palette.map(|palette| row.pixels.colored(palette));
            let pixels = colored.as_ref().unwrap_or(&row.pixels);
            if pixels.bands().samples == self.samples {
                pixels.pack(&planes, bytes);
            } else {
                pixels.converted(self.samples).pack(&planes, bytes);
            }
        }
        bytes
    }
}

/// Makes the compressed chunks of a file, and puts them in order.
pub(super) struct Chunks<'a> {
    pub(super) observer: &'a Observer<'a>,
    /// This rank makes the chunks that start in these rows.
    pub(super) rows: Range<usize>,
    pub(super) role: Role<'a>,
}

pub(super) enum Role<'a> {
    /// Writes its own chunks, and then these of the other ranks.
    Writes(&'a mut dyn Iterator<Item = Vec<u8>>),
    /// Writes none, and keeps its own here to be sent.
    Keeps(&'a mut Vec<Vec<u8>>),
}

impl Chunks<'_> {
    /// Whether this rank writes the file.
    pub(super) fn are_written(&self) -> bool {
        matches!(self.role, Role::Writes(_))
    }

    /// The picture has `height` rows, and `across` chunks for every `chunk_rows` of them. They are
    /// made in parallel, a few at a time, by their numbers.
    pub(super) fn in_order(
        self,
        [height, chunk_rows, across]: [usize; 3],
        make: &(dyn Fn(usize) -> io::Result<Vec<u8>> + Sync),
        write: &mut dyn FnMut(Vec<u8>) -> io::Result<()>,
    ) -> io::Result<()> {
        let Self {
            observer,
            rows,
            mut role,
        } = self;
        let [start, end, count] =
            [rows.start, rows.end, height].map(|y| y.div_ceil(chunk_rows) * across);
        let batch = 8 * rayon::current_num_threads();
        for first in (start..end).step_by(batch) {
            let last = end.min(first + batch);
            let chunks = (first..last).into_par_iter().with_max_len(1).map(make);
            for chunk in chunks.collect_vec() {
                let chunk = chunk?;
                match &mut role {
                    Role::Writes(_) => write(chunk)?,
                    Role::Keeps(kept) => kept.push(array::cold(|| chunk.clone())),
                }
            }
            observer((last - start) as f64 / (end - start) as f64);
        }
        let Role::Writes(others) = role else {
            return Ok(());
        };
        let missing = || io::Error::other("another rank could not draw its rows");
        (end..count).try_for_each(|_| write(others.next().ok_or_else(missing)?))
    }
}
