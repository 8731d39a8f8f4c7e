//! A picture whose pixels are computed when they are asked for.

use std::ops::Range;

use rayon::prelude::*;

use super::canvas::Canvas;
use super::colors::{Colors, Depth, Sample, Unit};
use super::metadata::Metadata;
use super::picture::Picture;
use crate::base::memory::MemoryEstimate;
use crate::base::peers::Territory;

/// Writes the colours of row `y` in some columns. They are transparent beforehand.
pub(super) type Painter<'a> = dyn Fn(usize, Range<usize>, &mut [Unit]) + Sync + 'a;

/// A picture that is drawn strip by strip as it is written, so that it is never whole in memory.
pub struct Drawing<'a> {
    pub(super) size: [usize; 2],
    /// Only the rows that it sees can be painted.
    pub(super) territory: Territory,
    pub(super) depth: Depth,
    /// False only if every pixel is opaque.
    pub(super) transparent: bool,
    /// Whether colours lie between the steps of 8 bits, which would show as bands in a sky.
    pub(super) dithered: bool,
    pub(super) metadata: Metadata,
    /// If nothing is painted outside its spans.
    pub(super) canvas: Option<&'a Canvas>,
    pub(super) paint: Box<Painter<'a>>,
}

impl Drawing<'_> {
    /// The width and height in pixels.
    pub fn size(&self) -> [usize; 2] {
        self.size
    }

    /// What [`Drawing::to_picture`] allocates.
    #[doc(hidden)]
    pub fn picture_memory(&self) -> MemoryEstimate {
        MemoryEstimate::hot(self.size[0] * self.size[1] * 4 * self.depth.bytes())
    }

    /// All of its pixels.
    pub fn to_picture(&self) -> Picture {
        let colors = match self.depth {
            Depth::Eight => self.colors::<u8>(),
            Depth::Sixteen => self.colors::<u16>(),
            Depth::Float => self.colors::<f32>(),
        };
        let [width, height] = self.size;
        Picture {
            width,
            height,
            colors,
            metadata: self.metadata.clone(),
        }
    }

    fn colors<T: Sample>(&self) -> Colors {
        let [width, height] = self.size;
        let mut colors = vec![[T::zeroed(); 4]; width * height];
        let rows = colors.par_chunks_mut(width.max(1)).enumerate();
        rows.for_each_init(Vec::new, |units, (y, row)| {
            self.row(y, 0..width, units, row)
        });
        T::wrap(colors)
    }

    /// Whether a rectangle is known to lie within the picture, and to be all transparent.
    pub(super) fn is_blank(&self, columns: &Range<usize>, rows: &Range<usize>) -> bool {
        let Some(canvas) = self.canvas else {
            return false;
        };
        let mut spans = rows.clone().flat_map(|y| canvas.row(y));
        columns.end <= self.size[0]
            && rows.end <= self.size[1]
            && spans.all(|span| span.part(columns.clone()).columns().is_empty())
    }

    /// Some columns of a row as samples. `units` is room to work in.
    pub(super) fn row<T: Sample>(
        &self,
        y: usize,
        columns: Range<usize>,
        units: &mut Vec<Unit>,
        into: &mut [[T; 4]],
    ) {
        units.clear();
        units.resize(columns.len(), [0.0; 4]);
        (self.paint)(y, columns.clone(), units);
        if self.dithered {
            for ((color, unit), x) in into.iter_mut().zip(&*units).zip(columns) {
                let dither = dither(x, y);
                *color = unit.map(|unit| T::from_unit(unit, dither));
            }
        } else {
            for (sample, &unit) in into.as_flattened_mut().iter_mut().zip(units.as_flattened()) {
                *sample = T::from_unit(unit, 0.0);
            }
        }
    }
}

/// An even pattern of less than half a step either way, so that a whole sample stays as it is.
/// It is Roberts' sequence R2, which has no low frequencies to see.
#[inline(always)]
fn dither(x: usize, y: usize) -> f32 {
    let phase = (x as u32)
        .wrapping_mul(0xc13f_a9a9)
        .wrapping_add((y as u32).wrapping_mul(0x91e1_0da6));
    phase as i32 as f32 * (0.48 / 2_147_483_648.0)
}

impl<'a> From<&'a Picture> for Drawing<'a> {
    fn from(picture: &'a Picture) -> Self {
        Self {
            size: picture.size(),
            territory: Territory::whole(picture.height),
            depth: picture.depth(),
            transparent: picture.has_transparency(),
            dithered: false,
            metadata: picture.metadata.clone(),
            canvas: None,
            paint: Box::new(|y, columns, row| {
                let first = y * picture.width;
                picture
                    .colors
                    .read(first + columns.start..first + columns.end, row);
            }),
        }
    }
}
