//! How badly a seam would break the lines and outlines around it.
//!
//! The eye forgives a seam through gravel or leaves, where colours differ much, and finds one that
//! shifts a single step of a stair. So two photographs' gradients are compared over a window, and
//! what differs counts by how much of it has one direction, and by how little other detail hides it.

use std::ops::Range;

use super::cells::{Cells, with_margin};

/// The window has so many cells on each side of its middle.
const RADIUS: usize = 2;

/// And a gradient needs one more.
const MARGIN: usize = RADIUS + 1;

/// Added to a brightness before contrasts are taken, so that noise in shadows does not count.
const SHADOW_LEVEL: f32 = 12.0;

/// Detail of this contrast halves a mismatch.
const MASKING_CONTRAST: f32 = 0.1;

/// What a line costs that only one photograph has. Much more, and people are cut in the dark.
const WEIGHT: f32 = 250.0;

/// That of lines of opposite contrast.
pub(super) const GREATEST_MISMATCH: f32 = 4.0 * WEIGHT;

/// The gradients of some photographs on a rectangle of cells. Each plane has its margin.
pub(super) struct Structure<'a> {
    stride: usize,
    area: usize,
    /// For each photograph, along the rows and down the columns. NaN where a cell is missing.
    gradients: &'a [f32],
    /// The three entries of the structure tensor, and the detail.
    products: &'a mut [f32],
    column_sums: &'a mut [f32],
}

impl<'a> Structure<'a> {
    #[inline(always)]
    pub(super) fn scratch_length(photographs: usize, extent: &[Range<usize>; 2]) -> usize {
        let [stride, height] = extent.each_ref().map(|own| own.len() + 2 * MARGIN);
        (2 * photographs + 5) * stride * height
    }

    /// The `scratch` is all NaN.
    #[inline(always)]
    pub(super) fn new(
        cells: &Cells,
        photographs: &[u16],
        extent: &[Range<usize>; 2],
        wraps: bool,
        scratch: &'a mut [f32],
    ) -> Self {
        let stride = extent[0].len() + 2 * MARGIN;
        let area = stride * (extent[1].len() + 2 * MARGIN);
        let (gradients, rest) = scratch.split_at_mut(2 * photographs.len() * area);
        let (brightness, products) = rest.split_at_mut(area);
        for (planes, &photograph) in gradients.chunks_exact_mut(2 * area).zip(photographs) {
            read_brightness(cells, photograph, extent, wraps, brightness);
            for (plane, step) in planes.chunks_exact_mut(area).zip([1, stride]) {
                let sides = brightness.iter().zip(&brightness[2 * step..]);
                for (gradient, (before, after)) in plane[step..].iter_mut().zip(sides) {
                    *gradient = (after - before) / (0.5 * (after + before) + SHADOW_LEVEL);
                }
            }
        }
        Self {
            stride,
            area,
            gradients,
            products,
            column_sums: brightness,
        }
    }

    /// Returns the rows of the cost of two photographs, given by their places. A row may be longer
    /// than the rectangle.
    #[inline(always)]
    pub(super) fn mismatch(&mut self, pair: [usize; 2]) -> std::slice::Chunks<'_, f32> {
        let Self { stride, area, .. } = *self;
        self.multiply(pair);
        let length = area - 2 * MARGIN * stride;
        for plane in self.products.chunks_exact_mut(area) {
            sum_window(&plane[stride..], stride, &mut self.column_sums[..length]);
            sum_window(&self.column_sums[1..], 1, &mut plane[..length - 2 * MARGIN]);
        }

        let floor = ((2 * RADIUS + 1) as f32 * MASKING_CONTRAST).powi(2);
        let [xx, yy, xy, detail] = split(self.products, area, length - 2 * MARGIN);
        for at in 0..xx.len() {
            let half_difference = 0.5 * (xx[at] - yy[at]);
            let spread = (half_difference * half_difference + xy[at] * xy[at]).sqrt();
            let larger_eigenvalue = 0.5 * (xx[at] + yy[at]) + spread;
            let share = larger_eigenvalue / (detail[at] + floor);
            xx[at] = WEIGHT * share * share;
        }
        xx.chunks(stride)
    }

    #[inline(always)]
    fn multiply(&mut self, [a, b]: [usize; 2]) {
        let area = self.area;
        let plane = |at: usize| &self.gradients[at * area..][..area];
        let [ax, ay, bx, by] = [2 * a, 2 * a + 1, 2 * b, 2 * b + 1].map(plane);
        let [xx, yy, xy, detail] = split(self.products, area, area);
        for at in 0..area {
            let dx = ax[at] - bx[at];
            let dy = ay[at] - by[at];
            let own = (ax[at] * ax[at] + ay[at] * ay[at]) + (bx[at] * bx[at] + by[at] * by[at]);
            let known = |value: f32| if own.is_nan() { 0.0 } else { value };
            xx[at] = known(dx * dx);
            yy[at] = known(dy * dy);
            xy[at] = known(dx * dy);
            detail[at] = known(own);
        }
    }
}

/// The first `length` values of each of four planes.
#[inline(always)]
fn split(planes: &mut [f32], area: usize, length: usize) -> [&mut [f32]; 4] {
    let (first, rest) = planes.split_at_mut(area);
    let (second, rest) = rest.split_at_mut(area);
    let (third, fourth) = rest.split_at_mut(area);
    [
        &mut first[..length],
        &mut second[..length],
        &mut third[..length],
        &mut fourth[..length],
    ]
}

/// Adds up values that lie a `step` apart. The order is fixed, so a sum is the same in any rectangle.
#[inline(always)]
fn sum_window(values: &[f32], step: usize, sums: &mut [f32]) {
    let terms: [_; 2 * RADIUS + 1] = std::array::from_fn(|at| &values[at * step..][..sums.len()]);
    for (at, sum) in sums.iter_mut().enumerate() {
        *sum = terms[0][at];
        for term in &terms[1..] {
            *sum += term[at];
        }
    }
}

/// The mean of the compared bands.
#[inline(always)]
fn read_brightness(
    cells: &Cells,
    photograph: u16,
    [columns, rows]: &[Range<usize>; 2],
    wraps: bool,
    plane: &mut [f32],
) {
    let [width, height] = cells.size();
    let stride = columns.len() + 2 * MARGIN;
    let mut bands = 1;
    plane.fill(f32::NAN);
    for y in rows.start.saturating_sub(MARGIN)..height.min(rows.end + MARGIN) {
        for (piece, start) in with_margin(columns, MARGIN, width, wraps) {
            let row = &mut plane[(y + MARGIN - rows.start) * stride + start..];
            cells.for_each_run(photograph, y, &piece, |place, band, levels| {
                bands = band + 1;
                for (sum, level) in row[place..].iter_mut().zip(levels.iter()) {
                    *sum = if band == 0 { level } else { *sum + level };
                }
            });
        }
    }
    plane.iter_mut().for_each(|sum| *sum /= bands as f32);
}
