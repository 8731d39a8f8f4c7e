//! Brings a map to another grid of its projection, whose pixels are no larger.
//!
//! As in GDAL, a new pixel is present if its centre lies in an old one that is.

use std::ops::Range;

use rayon::prelude::*;

use super::error::MontageError;
use super::geo::Transform;
use super::header::Strip;
use super::pixels::Pixels;
use super::samples::Coverage;
use super::source::Source;
use crate::base::erased::Erase;

/// How a map's values are found between its pixels.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Resampling {
    /// The nearest pixel's, which invents no value. Classes of a palette always get this.
    Nearest,
    /// From 2 x 2 pixels.
    Bilinear,
    /// From 4 x 4 pixels, which keeps detail. It is bilinear beside a hole or an edge.
    #[default]
    Cubic,
}

impl Resampling {
    /// Every kind.
    pub const ALL: &[Self] = &[Self::Nearest, Self::Bilinear, Self::Cubic];

    /// As on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Self::Nearest => "nearest",
            Self::Bilinear => "bilinear",
            Self::Cubic => "cubic",
        }
    }
}

/// In old pixels. It decides for a centre on a border alike in the maps on both sides.
const NUDGE: f64 = 1e-6;

/// The new pixels that are computed together.
const BLOCK: [usize; 2] = [256, 32];

/// How far from a point's own pixel the old ones lie that it needs.
const MARGIN: i64 = 2;

pub(crate) struct Resampler {
    /// The new grid's column and row of the first new pixel.
    pub(crate) corner: [i64; 2],
    pub(crate) size: [usize; 2],
    /// From a new pixel to where its centre lies among the old.
    centres: Transform,
    kind: Resampling,
}

/// What becomes of the old pixels before they are resampled.
pub(crate) struct Preparation<'a> {
    pub(crate) convert: &'a (dyn Fn(Pixels) -> Pixels + Sync),
    /// The mark of a missing sample after that.
    pub(crate) nodata: Option<f64>,
    pub(crate) has_classes: bool,
}

impl Resampler {
    pub(crate) fn new(
        old: &Transform,
        size: [usize; 2],
        new: &Transform,
        kind: Resampling,
    ) -> Self {
        let [width, height] = size.map(|side| side as f64);
        let onto = old.onto(new).moved([-NUDGE; 2]);
        let [first, end] = bounds(&onto, [0.0..width, 0.0..height]);
        let [corner, end] = [first, end].map(|point| point.map(|at| (at - 0.5).ceil() as i64));
        Self {
            corner,
            size: [0, 1].map(|axis| end[axis].saturating_sub(corner[axis]).max(1) as usize),
            centres: new.onto(old).moved(corner.map(|at| at as f64 + 0.5)),
            kind,
        }
    }

    /// Whether a new pixel reaches over few old ones in any direction.
    pub(crate) fn is_in_scale(&self) -> bool {
        const MOST_PIXELS: f64 = 16.0;
        (self.centres.steps.as_flattened().iter()).all(|step| step.abs() <= MOST_PIXELS)
    }

    /// As [`Source::strips`], for the new pixels.
    pub(crate) fn strips<T: Send>(
        &self,
        source: &Source,
        wanted: Range<usize>,
        preparation: &Preparation<'_>,
        keep: impl Fn(Strip) -> T + Sync,
    ) -> Result<Vec<T>, MontageError> {
        let [width, height] = source.size();
        // The old rows are read in batches, which share few enough to decode those twice.
        let shared = self.window(0..self.size[0], 0..1)[1].clone().count() + source.rows_at_once();
        let batch = (8 * shared)
            .max(1024)
            .saturating_mul(self.size[1])
            .div_ceil(height);
        let mut kept = Vec::new();
        for first in wanted.clone().step_by(batch) {
            let rows = first..wanted.end.min(first + batch);
            let [_, needed] = self.window(0..self.size[0], rows.clone());
            let top = needed.start.clamp(0, height as i64 - 1) as usize;
            let bottom = needed.end.clamp(top as i64 + 1, height as i64) as usize;
            let strips = source.strips(top..bottom, |Strip { top, pixels }| Strip {
                top,
                pixels: (preparation.convert)(pixels),
            })?;
            let old = Old { strips, width };
            let tops = rows.clone().into_par_iter().step_by(BLOCK[1]);
            kept.par_extend(tops.erased().map(|top| {
                let pixels = self.rows(&old, top..rows.end.min(top + BLOCK[1]), preparation);
                keep(Strip { top, pixels })
            }));
        }
        Ok(kept)
    }

    /// The old columns and rows that some new pixels need. They may lie beyond the map.
    fn window(&self, columns: Range<usize>, rows: Range<usize>) -> [Range<i64>; 2] {
        let centres = [columns, rows].map(|own| own.start as f64..(own.end - 1) as f64);
        let [first, last] =
            bounds(&self.centres, centres).map(|own| own.map(|at| at.floor() as i64));
        // One more on each side allows for rounding.
        [0, 1].map(|axis| first[axis] - MARGIN - 1..last[axis] + MARGIN + 2)
    }

    fn rows(&self, old: &Old, rows: Range<usize>, preparation: &Preparation<'_>) -> Pixels {
        let width = self.size[0];
        let bands = old.strips[0].pixels.bands();
        let kind = match preparation.has_classes {
            true => Resampling::Nearest,
            false => self.kind,
        };
        let mut pixels = Pixels::new(bands, true, width * rows.len());
        for left in (0..width).step_by(BLOCK[0]) {
            let columns = left..width.min(left + BLOCK[0]);
            let window = self.window(columns.clone(), rows.clone());
            let stride = window[0].clone().count();
            let point = |x: usize, y: usize| {
                let at = self.centres.apply([x as f64, y as f64]);
                Point::new(at, [window[0].start, window[1].start], stride)
            };
            let points = rows
                .clone()
                .flat_map(|y| columns.clone().map(move |x| point(x, y)));
            let points: Vec<Point> = points.collect();
            let seen = old.cut(&window);
            let mut coverage = Vec::new();
            seen.coverage(0..seen.len(), &mut coverage);
            for plane in 0..=bands.count {
                let stored = seen.exact(plane);
                let values: Vec<f64> = if plane == bands.count || kind == Resampling::Nearest {
                    points.iter().map(|point| stored[point.nearest]).collect()
                } else {
                    let usable = usable(&seen, plane, &coverage, preparation.nodata);
                    let value = |point: &Point| {
                        let nearest = stored[point.nearest];
                        let value = point.interpolate(&usable, stride, kind);
                        let samples = bands.samples;
                        value.map_or(nearest, |own| {
                            samples.nearest_but(own, preparation.nodata, nearest)
                        })
                    };
                    points.iter().map(value).collect()
                };
                for (row, values) in values.chunks_exact(columns.len()).enumerate() {
                    let place = row * width + columns.start..row * width + columns.end;
                    bands
                        .samples
                        .write_exact(values, pixels.plane_mut(plane, place));
                }
            }
        }
        pixels
    }
}

/// The least and the greatest coordinates of a rectangle.
fn bounds(transform: &Transform, [across, down]: [Range<f64>; 2]) -> [[f64; 2]; 2] {
    let corners =
        [across.start, across.end].map(|x| [down.start, down.end].map(|y| transform.apply([x, y])));
    let along = |axis: usize| {
        corners
            .as_flattened()
            .iter()
            .map(move |corner| corner[axis])
    };
    [
        [0, 1].map(|axis| along(axis).fold(f64::INFINITY, f64::min)),
        [0, 1].map(|axis| along(axis).fold(f64::NEG_INFINITY, f64::max)),
    ]
}

/// A band's values, with NaN for those that are absent or missing.
fn usable(pixels: &Pixels, band: usize, coverage: &[Coverage], nodata: Option<f64>) -> Vec<f64> {
    let mut values = pixels.exact(band);
    let missing = pixels.equal(band..band + 1, nodata.unwrap_or(f64::NAN));
    for ((value, missing), &coverage) in values.iter_mut().zip(missing).zip(coverage) {
        if missing || coverage == Coverage::Absent || value.is_infinite() {
            *value = f64::NAN;
        }
    }
    values
}

/// Some rows of the old map; at least one.
struct Old {
    strips: Vec<Strip>,
    width: usize,
}

impl Old {
    /// What lies beyond the map is absent.
    fn cut(&self, [columns, rows]: &[Range<i64>; 2]) -> Pixels {
        let stride = columns.clone().count();
        let bands = self.strips[0].pixels.bands();
        let mut cut = Pixels::new(bands, true, stride * rows.clone().count());
        let [left, right] =
            [columns.start, columns.end].map(|x| x.clamp(0, self.width as i64) as usize);
        for Strip { top, pixels } in self.strips.iter().filter(|_| left < right) {
            let top = *top as i64;
            let bottom = top + (pixels.len() / self.width) as i64;
            for y in rows.start.max(top)..rows.end.min(bottom) {
                let from = (y - top) as usize * self.width;
                let to =
                    (y - rows.start) as usize * stride + (left as i64 - columns.start) as usize;
                cut.copy(to, pixels, from + left..from + right);
            }
        }
        cut
    }
}

/// A new pixel's centre within a window of old pixels.
struct Point {
    /// The pixel that it lies in.
    nearest: usize,
    /// The last pixel whose centre is neither to its right nor below it.
    before: usize,
    /// How far it is past that centre, across and down.
    shares: [f64; 2],
}

impl Point {
    fn new(at: [f64; 2], window: [i64; 2], stride: usize) -> Self {
        // Positions in the window are positive, so a cast rounds them down.
        let [x, y] = [0, 1].map(|axis| at[axis] - window[axis] as f64);
        let [left, top] = [x, y].map(|at| (at - 0.5) as usize);
        Self {
            nearest: (y + NUDGE) as usize * stride + (x + NUDGE) as usize,
            before: top * stride + left,
            shares: [x - 0.5 - left as f64, y - 0.5 - top as f64],
        }
    }

    /// `None` if its own pixel has no value.
    fn interpolate(&self, values: &[f64], stride: usize, kind: Resampling) -> Option<f64> {
        if values[self.nearest].is_nan() {
            return None;
        }
        if kind == Resampling::Cubic {
            let [across, down] = self.shares.map(catmull_rom);
            let first = self.before - stride - 1;
            let row = |row: usize| dot(&values[first + row * stride..][..4], across);
            let value = dot(&[0, 1, 2, 3].map(row), down);
            if !value.is_nan() {
                return Some(value);
            }
        }
        let [across, down] = self.shares.map(|share| [1.0 - share, share]);
        let mut sum = 0.0;
        let mut weight = 0.0;
        for (column, row) in [(0, 0), (1, 0), (0, 1), (1, 1)] {
            let value = values[self.before + row * stride + column];
            if !value.is_nan() {
                sum += across[column] * down[row] * value;
                weight += across[column] * down[row];
            }
        }
        Some(sum / weight)
    }
}

fn dot(values: &[f64], weights: [f64; 4]) -> f64 {
    values
        .iter()
        .zip(weights)
        .map(|(value, weight)| value * weight)
        .sum()
}

/// The weights of four pixels in a row, for a point that is some way from the second to the third.
fn catmull_rom(share: f64) -> [f64; 4] {
    let rest = 1.0 - share;
    [
        -0.5 * share * rest * rest,
        1.0 + share * share * (1.5 * share - 2.5),
        1.0 + rest * rest * (1.5 * rest - 2.5),
        -0.5 * rest * share * share,
    ]
}
