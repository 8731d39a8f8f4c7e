//! What every writer does: draw pieces of a picture as samples, and compress them on all cores.

use std::io;
use std::ops::Range;

use bytemuck::Pod;
use rayon::prelude::*;

use super::{Observer, SampleType};
use crate::base::array;
use crate::base::peers::LEAST_REACH;
use crate::montage::colors::Sample;
use crate::montage::drawing::Drawing;

/// The rows of a strip: enough to compress well, and few enough to stay in the cache.
pub(super) fn rows(row_bytes: usize) -> usize {
    const STRIP_BYTES: usize = 1 << 19;
    (STRIP_BYTES / row_bytes).clamp(1, LEAST_REACH)
}

/// How a file lays out a pixel.
#[derive(Clone, Copy)]
pub(super) struct Pixel {
    pub(super) grey: bool,
    pub(super) alpha: bool,
    pub(super) samples: SampleType,
}

impl Pixel {
    pub(super) fn channels(self) -> usize {
        (if self.grey { 1 } else { 3 }) + usize::from(self.alpha)
    }

    pub(super) fn bytes(self) -> usize {
        self.channels() * self.samples.bytes()
    }

    /// A rectangle of a drawing, in the machine's byte order. What lies outside it is zero.
    pub(super) fn draw(
        self,
        drawing: &Drawing<'_>,
        columns: Range<usize>,
        rows: Range<usize>,
    ) -> Vec<u8> {
        let piece = Piece {
            pixel: self,
            drawing,
            columns,
            rows,
        };
        let scaled = |unit: f32, white: f64| (f64::from(unit.clamp(0.0, 1.0)) * white).round();
        match self.samples {
            SampleType::U8 => piece.draw(|sample: u8| sample),
            SampleType::U16 => piece.draw(|sample: u16| sample),
            SampleType::F32 => piece.draw(|sample: f32| sample),
            SampleType::F64 => piece.draw(|sample: f32| f64::from(sample)),
            SampleType::I16 => {
                piece.draw(|unit| (scaled(unit, u16::MAX.into()) as u16 ^ 1 << 15) as i16)
            }
            SampleType::U32 => piece.draw(|unit| scaled(unit, u32::MAX.into()) as u32),
            SampleType::I32 => {
                piece.draw(|unit| (scaled(unit, u32::MAX.into()) as u32 ^ 1 << 31) as i32)
            }
        }
    }
}

struct Piece<'a> {
    pixel: Pixel,
    drawing: &'a Drawing<'a>,
    columns: Range<usize>,
    rows: Range<usize>,
}

impl Piece<'_> {
    fn draw<T: Sample, Stored: Pod>(self, convert: impl Fn(T) -> Stored) -> Vec<u8> {
        let [width, height] = self.drawing.size;
        let inside = self.columns.start..self.columns.end.min(width);
        let row_bytes = self.columns.len() * self.pixel.bytes();
        let mut bytes = vec![0; self.rows.len() * row_bytes];
        let mut units = Vec::new();
        let mut colors = vec![[T::zeroed(); 4]; inside.len()];
        for (y, row) in (self.rows.start..height).zip(bytes.chunks_exact_mut(row_bytes)) {
            self.drawing.row(y, inside.clone(), &mut units, &mut colors);
            match self.pixel.channels() {
                1 => store(&colors, row, |[grey, ..]| [grey].map(&convert)),
                2 => store(&colors, row, |[grey, .., alpha]| {
                    [grey, alpha].map(&convert)
                }),
                3 => store(&colors, row, |[red, green, blue, _]| {
                    [red, green, blue].map(&convert)
                }),
                _ => store(&colors, row, |color| color.map(&convert)),
            }
        }
        bytes
    }
}

fn store<T: Copy, Stored: Pod, const N: usize>(
    colors: &[[T; 4]],
    row: &mut [u8],
    pick: impl Fn([T; 4]) -> [Stored; N],
) {
    for (bytes, &color) in row.chunks_exact_mut(N * size_of::<Stored>()).zip(colors) {
        bytes.copy_from_slice(bytemuck::cast_slice(&pick(color)));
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
    /// The picture has `height` rows, and `across` chunks for every `chunk_rows` of them. They are
    /// made in parallel, a few at a time, by their numbers.
    pub(super) fn in_order(
        self,
        [height, chunk_rows, across]: [usize; 3],
        make: impl Fn(usize) -> io::Result<Vec<u8>> + Sync,
        mut write: impl FnMut(Vec<u8>) -> io::Result<()>,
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
            let chunks = (first..last).into_par_iter().with_max_len(1).map(&make);
            for chunk in chunks.collect::<io::Result<Vec<_>>>()? {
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
