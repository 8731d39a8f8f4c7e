//! Reads both photographs around a stretch of seam.

use std::ops::Range;

use super::seams::Edge;
use crate::montage::canvas::{Canvas, Span};
use crate::montage::least_squares::{LANES, Lanes};
use crate::montage::statistics::thinned;
use crate::montage::tone::Exposures;

/// A window is read in at most so many rows, each in so many blocks.
const BLOCKS: usize = 8;

/// In pixels. A rank sees at least 64 rows beyond its own.
const HIGHEST_WINDOW: usize = 96;

/// The most edges of a stretch at which photographs that only touch are compared.
const MOST_EDGES: usize = 32;

/// Matched photographs, in at most [`LANES`] bands.
pub(super) struct Comparison<'a> {
    pub(super) canvas: &'a Canvas,
    pub(super) exposures: &'a Exposures,
    pub(super) bands: Range<usize>,
}

/// Two photographs' values at one place. They are NaN where a band is missing.
pub(super) type Pair = [Lanes; 2];

#[derive(Default)]
pub(super) struct Pairs {
    pub(super) pairs: Vec<Pair>,
    /// Rows of the window, with both photographs' spans there.
    runs: Vec<(usize, [Span; 2])>,
    /// By run, photograph and band.
    samples: Vec<f32>,
}

impl Comparison<'_> {
    /// Adds the means of blocks in a square around an edge, where both photographs are.
    pub(super) fn around(&self, edge: &Edge, side: usize, into: &mut Pairs) {
        let [x, y] = edge.pixel();
        let columns = (x + 1).saturating_sub(side / 2)..x + 1 + side / 2;
        let height = side.min(HIGHEST_WINDOW);
        let stride = height.div_ceil(BLOCKS);
        let rows = (stride / 2..height).step_by(stride);
        let rows = rows.filter_map(|row| (y + 1 + row).checked_sub(height / 2));
        into.runs.clear();
        for y in rows.filter(|&y| y < self.canvas.height) {
            let [first, second] = edge.photographs.map(|own| self.canvas.spans_of(own, y));
            for first in first.iter().map(|span| span.part(columns.clone())) {
                for second in second.iter().map(|span| span.part(first.columns())) {
                    if !second.columns().is_empty() {
                        into.runs.push((y, [first.part(second.columns()), second]));
                    }
                }
            }
        }
        self.blocks(side.div_ceil(BLOCKS), into);
    }

    /// Adds the means of the runs' blocks of this `width`.
    fn blocks(
        &self,
        width: usize,
        Pairs {
            pairs,
            runs,
            samples,
        }: &mut Pairs,
    ) {
        let pixels: usize = runs.iter().map(|(_, spans)| spans[0].columns().len()).sum();
        samples.resize(2 * self.bands.len() * pixels, 0.0);
        // Each read misses the cache, and in a loop of their own many wait together.
        let mut rest = &mut samples[..];
        for span in runs.iter().flat_map(|(_, spans)| spans) {
            for band in self.bands.clone() {
                let own;
                (own, rest) = rest.split_at_mut(span.columns().len());
                self.canvas.read(span, band, own);
            }
        }
        let mut rest = &mut samples[..];
        for &(y, spans) in &*runs {
            let columns = spans[0].columns();
            let before = pairs.len();
            pairs.resize(before + columns.len().div_ceil(width), [Lanes::ZERO; 2]);
            for (side, span) in spans.iter().enumerate() {
                for (lane, band) in self.bands.clone().enumerate() {
                    let own;
                    (own, rest) = rest.split_at_mut(columns.len());
                    self.exposures
                        .apply(span.photograph, band, [columns.start, y], own);
                    self.canvas.hide_missing(span, band, own);
                    for (pair, block) in pairs[before..].iter_mut().zip(own.chunks(width)) {
                        let mean = block.iter().sum::<f32>() / block.len() as f32;
                        pair[side].as_mut_array()[lane] = mean;
                    }
                }
            }
        }
    }

    /// Adds both photographs' values on the seam, near a stretch's `middle`. Unless one reaches across
    /// it, each is extended by half a pixel, so that a slope is not taken for a step. Returns whether
    /// any did reach across.
    pub(super) fn across(&self, stretch: &[Edge], middle: &Edge, into: &mut Pairs) -> bool {
        let is_seen =
            |edge: &&Edge| edge.pixel()[1].abs_diff(middle.pixel()[1]) <= HIGHEST_WINDOW / 2;
        let mut do_overlap = false;
        for edge in thinned(stretch, MOST_EDGES).filter(is_seen) {
            let at = |side: usize, deep: isize| {
                self.pixel(
                    edge.photographs[side],
                    edge.behind(self.canvas, side, deep)?,
                )
            };
            let (Some(first), Some(second)) = (at(0, 0), at(1, 0)) else {
                continue;
            };
            let shared = (at(1, -1).map(|second| [first, second]))
                .or_else(|| at(0, -1).map(|first| [first, second]));
            do_overlap |= shared.is_some();
            let extended = |side, near: Lanes| near + (near - at(side, 1).unwrap_or(near)) * 0.5;
            into.pairs
                .push(shared.unwrap_or_else(|| [extended(0, first), extended(1, second)]));
        }
        do_overlap
    }

    fn pixel(&self, photograph: u16, [x, y]: [usize; 2]) -> Option<Lanes> {
        let span = self.canvas.find(photograph, x, y)?.part(x..x + 1);
        let mut values = [0.0; LANES];
        for (value, band) in values.chunks_mut(1).zip(self.bands.clone()) {
            self.canvas.read(&span, band, value);
            self.exposures.apply(photograph, band, [x, y], value);
            self.canvas.hide_missing(&span, band, value);
        }
        Some(Lanes::from_array(values))
    }
}
