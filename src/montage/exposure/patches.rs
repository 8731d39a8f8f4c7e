//! Samples of the photographs' brightness.

use std::ops::Range;

use rayon::prelude::*;

use crate::montage::canvas::{Canvas, Segments, Span};
use crate::raster::Rgb;

struct Parameters {
    /// Patches for each photograph's area: plenty for a median, and quick at any size.
    count: usize,
    /// The least and the greatest width of a patch, whose mean forgives noise and misalignment.
    widths: [usize; 2],
    /// Among many photographs at a pixel, each is compared with only so many of the next.
    partners: usize,
    /// Below this share of white a sample is mostly noise, and above that one it may be clipped.
    usable: [f32; 2],
}

const PARAMETERS: Parameters = Parameters {
    count: 1 << 12,
    widths: [4, 16],
    partners: 4,
    usable: [0.02, 0.98],
};

/// A few pixels of a row, in two photographs.
pub(super) struct Patch {
    pub(super) photographs: [u16; 2],
    pub(super) means: [Rgb; 2],
    /// For each channel: whether neither mean is noise or clipped.
    pub(super) usable: [bool; 3],
}

impl Patch {
    fn into_words(self) -> [[u32; 3]; 4] {
        let [first, second] = self.photographs.map(u32::from);
        let [a, b] = self.means.map(|mean| mean.map(f32::to_bits));
        [[first, second, 0], a, b, self.usable.map(u32::from)]
    }

    fn from_words([[first, second, _], a, b, usable]: [[u32; 3]; 4]) -> Self {
        Self {
            photographs: [first as u16, second as u16],
            means: [a, b].map(|mean| mean.map(f32::from_bits)),
            usable: usable.map(|word| word != 0),
        }
    }
}

/// Patches all over the overlaps, ordered by their photographs.
pub(super) fn of_overlaps(canvas: &Canvas) -> Vec<Patch> {
    let [narrowest, widest] = PARAMETERS.widths;
    let stride = (canvas.mean_photograph_area() / PARAMETERS.count)
        .isqrt()
        .max(narrowest);
    let width = stride.min(widest);
    let period = stride * stride;
    let row = |buffer: &mut Segments, y: usize| {
        // Staggered, so that a narrow overlap gets its share, whichever way it runs.
        let phase = (y * stride + y / stride) % period;
        let mut patches = Vec::new();
        let mut views = Vec::new();
        for segment in canvas
            .segments(y, buffer)
            .filter(|segment| segment.spans.len() > 1)
        {
            let Range { start, end } = segment.columns;
            // A patch ends at each column that is `phase` past a multiple of `period`.
            let first = start + 1 + (phase + period - (start + 1) % period) % period;
            for right in (first..end + width).step_by(period) {
                let columns = right.saturating_sub(width).max(start)..right.min(end);
                views.clear();
                views.extend(
                    segment
                        .spans
                        .iter()
                        .filter_map(|span| View::of(canvas, &span.part(columns.clone()))),
                );
                for (at, first) in views.iter().enumerate() {
                    patches.extend(
                        views[at + 1..]
                            .iter()
                            .take(PARAMETERS.partners)
                            .map(|second| first.with(second)),
                    );
                }
            }
        }
        patches
    };
    let rows = canvas
        .territory
        .own()
        .into_par_iter()
        .map_init(Segments::default, row);
    let own = rows.flatten_iter().collect();
    let mut patches = canvas
        .territory
        .concat_as(own, Patch::into_words, Patch::from_words);
    patches.par_sort_by_key(|patch| patch.photographs);
    patches
}

/// One photograph's half of a patch.
struct View {
    photograph: u16,
    mean: Rgb,
    usable: [bool; 3],
}

impl View {
    /// `None` on a soft edge, which is often darkened too.
    fn of(canvas: &Canvas, span: &Span) -> Option<Self> {
        let [darkest, brightest] = canvas
            .tone
            .middle
            .map_or(PARAMETERS.usable, |middle| [middle * 1e-3, 1e30]);
        let mut mean = [0.0; 3];
        let mut usable = [true; 3];
        for x in span.columns() {
            let color = Some(canvas.color(span, x)).filter(|color| color[3] > 0.5)?;
            for channel in 0..3 {
                mean[channel] += color[channel] / span.columns().len() as f32;
                usable[channel] &= color[channel] <= brightest;
            }
        }
        let usable = [0, 1, 2].map(|channel| usable[channel] && mean[channel] >= darkest);
        Some(Self {
            photograph: span.photograph,
            mean,
            usable,
        })
    }

    fn with(&self, other: &Self) -> Patch {
        Patch {
            photographs: [self.photograph, other.photograph],
            means: [self.mean, other.mean],
            usable: [0, 1, 2].map(|channel| self.usable[channel] && other.usable[channel]),
        }
    }
}

/// For floating-point photographs: their median brightness.
pub(in crate::montage) fn middle(canvas: &Canvas) -> Option<f32> {
    (!canvas.bands.samples.is_displayable()).then(|| {
        let rows = canvas
            .territory
            .own()
            .filter(|y| y % canvas.height.div_ceil(512) == 0);
        let pixels = rows.flat_map(|y| canvas.row(y)).flat_map(|span| {
            span.columns()
                .step_by(span.columns().len().div_ceil(64))
                .map(|x| canvas.color(span, x))
        });
        let brightness = pixels.map(|[red, green, blue, _]| red.max(green).max(blue));
        let own = brightness
            .filter(|value| (1e-20..1e20).contains(value))
            .collect();
        median(&mut canvas.territory.concat(own)).unwrap_or(1.0)
    })
}

pub(super) fn median(values: &mut [f32]) -> Option<f32> {
    let last = values.len().checked_sub(1)?;
    Some(*values.select_nth_unstable_by(last / 2, f32::total_cmp).1)
}
