//! Samples of the photographs' brightness.

use std::ops;

use bytemuck::{Pod, Zeroable};
use rayon::prelude::*;

use crate::base::erased::Erase;
use crate::montage::canvas::{Canvas, Segments, Span};
use crate::montage::statistics::{median_of, thinned};
use crate::montage::tone::Range;

struct Parameters {
    /// Patches for each photograph's area: plenty for a median, and quick at any size.
    count: usize,
    /// Many photographs share this number, down to an eighth of `count` each.
    total: usize,
    /// The least and the greatest width of a patch, whose mean forgives noise and misalignment.
    widths: [usize; 2],
    /// Among many photographs at a pixel, each is compared with only so many of the next.
    partners: usize,
    /// Above this share of white a sample may be clipped.
    clipped: f32,
}

const PARAMETERS: Parameters = Parameters {
    count: 1 << 11,
    total: 1 << 19,
    widths: [4, 16],
    partners: 4,
    clipped: 0.98,
};

/// A patch, which is a few pixels of a row, in one photograph.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct View {
    pub(super) photograph: u32,
    /// The column and row of its first pixel.
    pub(super) pixel: [u32; 2],
    pub(super) width: u32,
    /// How many photographs show the patch.
    pub(super) cover: u32,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Reading {
    mean: f32,
    peak: f32,
}

/// Patches all over the photographs. All ranks have the same.
pub(super) struct Patches {
    pub(super) bands: usize,
    pub(super) range: Range,
    /// About the distance between patches, in pixels.
    pub(super) stride: usize,
    /// The median of all bands' means.
    pub(super) middle: f32,
    /// Those of one patch follow each other, by photograph.
    pub(super) views: Vec<View>,
    /// For each view and band.
    readings: Vec<Reading>,
    /// Two views of one patch; by their photographs, then by row and column.
    pub(super) pairs: Vec<[u32; 2]>,
    /// The pairs of each two photographs.
    pub(super) overlaps: Vec<ops::Range<usize>>,
}

impl Patches {
    pub(super) fn of(canvas: &Canvas) -> Self {
        let count = (PARAMETERS.total / canvas.photograph_count)
            .clamp(PARAMETERS.count / 8, PARAMETERS.count);
        let stride = (canvas.mean_photograph_area() / count).isqrt().max(2);
        let rows = canvas.territory.own().into_par_iter();
        let rows = rows.map_init(Segments::default, |buffer, y| {
            of_row(canvas, y, stride, buffer)
        });
        let (views, readings): (Vec<_>, Vec<_>) = rows.collect_vec().into_iter().unzip();
        let views = canvas.territory.concat(views.concat());
        let readings = canvas.territory.concat(readings.concat());

        let mut pairs = Vec::new();
        let mut first = 0;
        while let Some(view) = views.get(first as usize) {
            let end = first + view.cover;
            for own in first..end {
                let partners = (own + 1..end).take(PARAMETERS.partners);
                pairs.extend(partners.map(|other| [own, other]));
            }
            first = end;
        }
        let photographs = |pair: &[u32; 2]| pair.map(|view| views[view as usize].photograph);
        pairs.par_sort_by_key(photographs);
        let mut overlaps: Vec<ops::Range<usize>> = Vec::new();
        for own in pairs.chunk_by(|a, b| photographs(a) == photographs(b)) {
            let start = overlaps.last().map_or(0, |last| last.end);
            overlaps.push(start..start + own.len());
        }
        let means = thinned(&readings, PARAMETERS.count).map(|reading| reading.mean);
        Self {
            bands: canvas.bands.count,
            range: canvas.tone.range,
            stride,
            middle: median_of(means.filter(|mean| mean.is_finite())).unwrap_or(0.0),
            views,
            readings,
            pairs,
            overlaps,
        }
    }

    pub(super) fn mean(&self, view: usize, band: usize) -> f32 {
        self.readings[view * self.bands + band].mean
    }

    /// Both means of a pair, unless one may be clipped.
    pub(super) fn means(&self, pair: [u32; 2], band: usize) -> Option<[f32; 2]> {
        let readings = pair.map(|view| self.readings[view as usize * self.bands + band]);
        let white = self.range.white();
        let limit = white.map_or(1e18, |white| PARAMETERS.clipped * white);
        let is_usable = |reading: &Reading| reading.peak <= limit && reading.mean.abs() <= limit;
        let usable = readings.iter().all(is_usable);
        usable.then(|| readings.map(|reading| reading.mean))
    }

    /// The first of a pair; the second has the same pixels.
    pub(super) fn view(&self, pair: [u32; 2]) -> &View {
        &self.views[pair[0] as usize]
    }

    /// Those of an overlap.
    pub(super) fn photographs(&self, pairs: &ops::Range<usize>) -> [usize; 2] {
        self.pairs[pairs.start].map(|view| self.views[view as usize].photograph as usize)
    }
}

fn of_row(
    canvas: &Canvas,
    y: usize,
    stride: usize,
    buffer: &mut Segments,
) -> (Vec<View>, Vec<Reading>) {
    let width = stride.clamp(PARAMETERS.widths[0], PARAMETERS.widths[1]);
    let period = stride * stride;
    // Staggered, so that a narrow overlap gets its share, whichever way it runs.
    let phase = (y * stride + y / stride) % period;
    let mut views = Vec::new();
    let mut readings = Vec::new();
    for segment in canvas.segments(y, buffer).filter(|it| !it.spans.is_empty()) {
        let ops::Range { start, end } = segment.columns;
        // A patch ends at each column that is `phase` past a multiple of `period`.
        let first = start + 1 + (phase + period - (start + 1) % period) % period;
        for right in (first..end + width).step_by(period) {
            let columns = right.saturating_sub(width).max(start)..right.min(end);
            let before = views.len();
            for span in segment.spans.iter().map(|span| span.part(columns.clone())) {
                // A soft edge is often darkened too.
                if span.columns().all(|x| canvas.opacity(&span, x) > 0.5) {
                    readings.extend((0..canvas.bands.count).map(|band| read(canvas, &span, band)));
                    views.push(View {
                        photograph: span.photograph.into(),
                        pixel: [columns.start, y].map(|at| at as u32),
                        width: columns.len() as u32,
                        cover: 0,
                    });
                }
            }
            let cover = (views.len() - before) as u32;
            views[before..].iter_mut().for_each(|it| it.cover = cover);
        }
    }
    (views, readings)
}

fn read(canvas: &Canvas, span: &Span, band: usize) -> Reading {
    let samples = &mut [0.0; PARAMETERS.widths[1]][..span.columns().len()];
    canvas.read(span, band, samples);
    canvas.hide_missing(span, band, samples);
    if samples.iter().any(|sample| sample.is_nan()) {
        // It says as little as one that is clipped.
        return Reading {
            mean: 0.0,
            peak: f32::MAX,
        };
    }
    Reading {
        mean: samples.iter().sum::<f32>() / samples.len() as f32,
        peak: samples.iter().copied().fold(f32::MIN, f32::max),
    }
}
