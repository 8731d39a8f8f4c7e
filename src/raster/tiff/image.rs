//! Decodes a TIFF's strips or tiles, in parallel. Both are called chunks here.

use std::ops::Range;

use rayon::prelude::*;

use super::compression::{self, Method};
use super::samples::Samples;
use crate::base::erased::Erase;
use crate::raster::header::{Keep, Strip};
use crate::raster::input::{Input, Reader, read_at};
use crate::raster::pixels::{Bands, Pixels};
use crate::raster::{Fallible, jpeg};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Predictor {
    None,
    Horizontal,
    Float,
}

/// Where a chunk's bytes are.
#[derive(Clone, Copy)]
pub(super) struct Extent {
    pub(super) offset: usize,
    pub(super) length: usize,
}

#[derive(Clone)]
pub(in crate::raster) struct Image {
    pub(super) size: [usize; 2],
    pub(super) chunk_size: [usize; 2],
    /// Row by row, and plane after plane.
    pub(super) chunks: Vec<Extent>,
    /// Whether each channel has chunks of its own.
    pub(super) planar: bool,
    pub(super) samples: Samples,
    pub(super) method: Method,
    pub(super) predictor: Predictor,
    pub(super) jpeg_tables: Vec<u8>,
    /// Whether the file's byte order is not the machine's.
    pub(super) swapped: bool,
    /// Whether each byte has its bits in reverse.
    pub(super) reversed: bool,
}

/// Room that is used again for each chunk.
#[derive(Default)]
struct Buffers {
    packed: Vec<u8>,
    expanded: Vec<u8>,
}

/// Yields strips of a picture whose bands are on some pages.
pub(in crate::raster) fn decode(
    input: &Input,
    images: &[Image],
    strip_rows: usize,
    wanted: Range<usize>,
    keep: &Keep<'_>,
) -> Fallible<()> {
    let decode = |buffers: &mut Buffers, strip: usize| {
        let top = strip * strip_rows;
        let rows = top..images[0].size[1].min(top + strip_rows);
        let pages = images
            .iter()
            .map(|image| image.rows_with(input, rows.clone(), buffers));
        let pixels = Pixels::stacked(pages.collect::<Fallible<_>>()?);
        keep(Strip { top, pixels })
    };
    // In two steps, so that the error is always that of the first bad strip.
    let strips = (wanted.start / strip_rows..wanted.end.div_ceil(strip_rows)).into_par_iter();
    let strips = strips.map_init(Buffers::default, decode);
    strips.collect_vec().into_iter().collect()
}

impl Image {
    /// How many chunks there are across, down, and in depth.
    pub(super) fn chunk_counts(&self) -> [usize; 3] {
        let [across, down] = [0, 1].map(|axis| self.size[axis].div_ceil(self.chunk_size[axis]));
        [
            across,
            down,
            if self.planar {
                self.samples.channels
            } else {
                1
            },
        ]
    }

    /// The samples that a chunk has for a pixel.
    fn chunk_channels(&self) -> usize {
        if self.planar {
            1
        } else {
            self.samples.channels
        }
    }

    fn row_bytes(&self) -> usize {
        (self.chunk_size[0] * self.chunk_channels() * self.samples.bits).div_ceil(8)
    }

    /// Refuses a chunk that is too short for its pixels, before anything is allocated for them.
    pub(super) fn check_chunks(&self, file_length: u64) -> Fallible<()> {
        let [across, down, _] = self.chunk_counts();
        for (index, chunk) in self
            .chunks
            .iter()
            .enumerate()
            .filter(|(_, chunk)| !chunk.is_sparse())
        {
            if chunk.offset.saturating_add(chunk.length) as u64 > file_length {
                return Err("the file is cut short".into());
            }
            let rows =
                self.chunk_size[1].min(self.size[1] - index / across % down * self.chunk_size[1]);
            if rows.saturating_mul(self.row_bytes())
                > chunk.length.saturating_mul(self.method.best_ratio())
            {
                return Err(format!("strip or tile {index} is too short for its pixels").into());
            }
        }
        Ok(())
    }

    pub(in crate::raster) fn chunk_rows(&self) -> usize {
        self.chunk_size[1].min(self.size[1])
    }

    pub(in crate::raster) fn rows(&self, input: &Input, rows: Range<usize>) -> Fallible<Pixels> {
        self.rows_with(input, rows, &mut Buffers::default())
    }

    fn rows_with(
        &self,
        input: &Input,
        rows: Range<usize>,
        buffers: &mut Buffers,
    ) -> Fallible<Pixels> {
        let mut reader = input.open()?;
        let width = self.size[0];
        let [across, down, deep] = self.chunk_counts();
        let [chunk_width, chunk_height] = self.chunk_size;
        let mut pixels = Pixels::new(self.samples.bands(), true, width * rows.len());
        for layer in 0..deep {
            let channels = layer..layer + self.chunk_channels();
            let planes: Vec<_> = channels.map(|own| Some(self.samples.plane(own))).collect();
            for top in (rows.start / chunk_height * chunk_height..rows.end).step_by(chunk_height) {
                for left in (0..width).step_by(chunk_width) {
                    let index = (layer * down + top / chunk_height) * across + left / chunk_width;
                    let own = rows.start.max(top)..rows.end.min(top + chunk_height);
                    let places = own.clone().map(|y| {
                        let first = (y - rows.start) * width;
                        first + left..first + width.min(left + chunk_width)
                    });
                    if self.chunks[index].is_sparse() {
                        places.for_each(|place| self.fill_sparse(&planes, &mut pixels, place));
                        continue;
                    }
                    self.expand(&mut *reader, self.chunks[index], own.end - top, buffers)
                        .map_err(|error| format!("strip or tile {index} is damaged: {error}"))?;
                    let expanded = buffers.expanded.chunks_exact_mut(self.row_bytes());
                    for (row, place) in expanded.skip(own.start - top).zip(places) {
                        self.restore(row);
                        self.samples.place(row, &planes, &mut pixels, place);
                    }
                }
            }
        }
        self.samples.finish(&mut pixels);
        Ok(pixels)
    }

    /// As in GDAL, a chunk that is left out holds the mark for absent pixels, or else 0.
    fn fill_sparse(&self, planes: &[Option<usize>], pixels: &mut Pixels, place: Range<usize>) {
        let Bands { count, samples } = pixels.bands();
        if let Some(mark) = self.samples.nodata.and_then(|mark| samples.holding(mark)) {
            let bands = planes.iter().flatten().filter(|&&plane| plane < count);
            bands.for_each(|&band| pixels.fill(band, place.clone(), mark));
        }
    }

    /// Decompresses the first `rows` of a chunk.
    fn expand(
        &self,
        reader: &mut dyn Reader,
        chunk: Extent,
        rows: usize,
        buffers: &mut Buffers,
    ) -> Fallible<()> {
        let Buffers { packed, expanded } = buffers;
        read_at(reader, chunk.offset as u64, chunk.length as u64, packed)?;
        expanded.resize(rows * self.row_bytes(), 0);
        if self.reversed && self.method != Method::Jpeg {
            packed
                .iter_mut()
                .for_each(|byte| *byte = byte.reverse_bits());
        }
        match self.method {
            Method::Lossless(compression) => {
                Ok(compression::expand(compression, packed, expanded)?)
            }
            Method::Zstandard => Ok(compression::expand_zstandard(packed, expanded)?),
            Method::Jpeg => {
                // The tables are a JPEG stream of their own. Its end and the chunk's start go.
                if let (Some(end @ 2..), 2..) =
                    (self.jpeg_tables.len().checked_sub(2), packed.len())
                {
                    packed.splice(..2, self.jpeg_tables[..end].iter().copied());
                }
                jpeg::decode_chunk(packed, self.chunk_size[0], self.chunk_channels(), expanded)
            }
        }
    }

    /// Undoes the byte order and the predictor.
    fn restore(&self, row: &mut [u8]) {
        let sample_bytes = self.samples.bits / 8;
        if self.predictor == Predictor::Float {
            return compression::undo_float_predictor(row, sample_bytes, self.chunk_channels());
        }
        if self.swapped && matches!(self.samples.bits, 16 | 32 | 64) {
            row.chunks_exact_mut(sample_bytes).for_each(<[u8]>::reverse);
        }
        if self.predictor == Predictor::Horizontal {
            compression::undo_predictor(row, sample_bytes, self.chunk_channels());
        }
    }
}

impl Extent {
    /// GDAL leaves out chunks that hold nothing.
    fn is_sparse(self) -> bool {
        self.offset == 0 && self.length == 0
    }
}
