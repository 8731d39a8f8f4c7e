//! What a seam between two photographs costs, computed from their pixels a tile at a time.

use std::ops::Range;
use std::sync::Arc;

use super::canvas::Canvas;
use super::middlebury;
use super::options::{Cost, Options};
use super::wishes::Wishes;
use crate::base::peers::Territory;
use crate::kernels::{Backend, dispatch};
use crate::model::{Direction, SeamCosts, Span, Spans, Tile};
use crate::{Model, ModelError};

/// Stands in for a difference that cannot be measured: that of black and white.
const GREATEST_DIFFERENCE: f32 = 442.0;

/// The edge strength that halves a seam's cost. Sensor noise is well below it.
const HALVING_STRENGTH: f32 = 16.0;

/// Keeps the costs along strong edges apart when they are rounded.
const EDGES_SCALE: f32 = 16.0;

pub(super) fn model(
    canvas: &Arc<Canvas>,
    present: Spans,
    wishes: Option<Wishes>,
    options: &Options,
) -> Result<Model, ModelError> {
    if options.cost == Cost::Middlebury {
        return middlebury::model(canvas, wishes, options.strokes.is_some());
    }
    let wished = Spans::from_fn(present.size(), |y, row| {
        let own = wishes.iter().flat_map(|wishes| wishes.row(y));
        row.extend(own.map(|wish| Span::new(wish.photograph, wish.columns.clone())));
    });
    let allowed = present.narrowed(&wished);
    let seams = Seams {
        canvas: canvas.clone(),
        allowed,
        edge_aware: options.cost == Cost::Edges,
    };
    Model::implicit_from(present, Box::new(seams))
}

struct Seams {
    canvas: Arc<Canvas>,
    allowed: Spans,
    edge_aware: bool,
}

/// A photograph's levels around a tile: row by row, and one compared band after another. They are
/// NaN where it is absent.
type Planes<'a> = std::slice::ChunksExact<'a, f32>;

impl SeamCosts for Seams {
    fn allowed(&self) -> &Spans {
        &self.allowed
    }

    fn wraps(&self) -> bool {
        self.canvas.wrap && self.canvas.width > 2
    }

    fn largest(&self) -> f32 {
        2.0 * GREATEST_DIFFERENCE * if self.edge_aware { EDGES_SCALE } else { 1.0 } + 1.0
    }

    fn has_unary(&self) -> bool {
        false
    }

    fn territory(&self) -> Territory {
        self.canvas.territory.clone()
    }

    fn fill(&self, tile: &mut Tile) {
        tile.clear(true, false);
        if tile.labels.len() > 1 {
            let mut scratch = std::mem::take(&mut tile.scratch);
            dispatch!(Backend::best(), |_simd| self.compute(tile, &mut scratch));
            tile.scratch = scratch;
        }
    }
}

impl Seams {
    /// Plain loops over planes, which the compiler turns into the back end's instructions. Every
    /// step is rounded as IEEE 754 says, so the costs are the same on all of them.
    #[inline(always)]
    fn compute(&self, tile: &mut Tile, scratch: &mut Vec<f32>) {
        let (width, slots) = (tile.columns.len(), tile.labels.len());
        // The planes have a margin of one pixel.
        let stride = width + 2;
        let area = stride * (tile.rows.len() + 2);
        let bands = self.canvas.compared.len();
        scratch.clear();
        scratch.resize(
            (bands * slots + 1 + if self.edge_aware { 2 * slots } else { 0 }) * area,
            f32::NAN,
        );
        let (colors, rest) = scratch.split_at_mut(bands * slots * area);
        let (difference, strengths) = rest.split_at_mut(area);
        for (planes, &photograph) in colors.chunks_exact_mut(bands * area).zip(&tile.labels) {
            self.read(photograph, &tile.columns, &tile.rows, planes);
        }
        let planes = |slot: usize| colors[slot * bands * area..][..bands * area].chunks_exact(area);
        for (at, strength) in strengths.chunks_exact_mut(area).enumerate() {
            let [across, along] = if at % 2 == 0 {
                [1, stride]
            } else {
                [stride, 1]
            };
            sobel(planes(at / 2), across, along, strength);
        }

        for [a, b] in tile.stored_pairs() {
            distance(planes(a), planes(b), difference);
            for (direction, step) in Direction::BOTH.into_iter().zip([1, stride]) {
                let plane = tile.plane(direction, [a, b]);
                for (row, costs) in tile.pairwise[plane].chunks_exact_mut(width).enumerate() {
                    let first = (row + 1) * stride + 1;
                    let sides = difference[first..].iter().zip(&difference[first + step..]);
                    // At least 1, so that the shortest of equally invisible seams wins.
                    if !self.edge_aware {
                        for (cost, (near, far)) in costs.iter_mut().zip(sides) {
                            *cost = (near + far).round() + 1.0;
                        }
                        continue;
                    }
                    let of =
                        |slot: usize| &strengths[(2 * slot + direction as usize) * area + first..];
                    for ((cost, (near, far)), (a, b)) in
                        costs.iter_mut().zip(sides).zip(of(a).iter().zip(of(b)))
                    {
                        let weight =
                            EDGES_SCALE * HALVING_STRENGTH / (HALVING_STRENGTH + (a + b) / 2.0);
                        *cost = ((near + far) * weight).round() + 1.0;
                    }
                }
            }
        }
    }

    /// Writes a photograph's planes, where it is present in a rectangle or its margin.
    #[inline(always)]
    fn read(
        &self,
        photograph: u16,
        columns: &Range<usize>,
        rows: &Range<usize>,
        planes: &mut [f32],
    ) {
        let (canvas, stride) = (&*self.canvas, columns.len() + 2);
        let area = planes.len() / canvas.compared.len();
        // Ranges of the canvas's columns, and where they start in a row of a plane.
        let inside = columns.start.saturating_sub(1)..canvas.width.min(columns.end + 1);
        let pieces = [
            Some((inside, usize::from(columns.start == 0))),
            (self.wraps() && columns.start == 0).then(|| (canvas.width - 1..canvas.width, 0)),
            (self.wraps() && columns.end == canvas.width).then(|| (0..1, stride - 1)),
        ];
        let above = rows.start.saturating_sub(usize::from(self.edge_aware));
        for y in above..canvas.height.min(rows.end + 1) {
            let spans = canvas.row(y);
            let first = spans.partition_point(|span| span.photograph < photograph);
            for span in spans[first..]
                .iter()
                .take_while(|span| span.photograph == photograph)
            {
                for (piece, start) in pieces.iter().flatten() {
                    let shared =
                        piece.start.max(span.columns().start)..piece.end.min(span.columns().end);
                    if !shared.is_empty() {
                        let at = (y + 1 - rows.start) * stride + start + shared.start - piece.start;
                        for (plane, &band) in planes.chunks_exact_mut(area).zip(&canvas.compared) {
                            canvas.levels(span, band, shared.clone(), &mut plane[at..]);
                        }
                    }
                }
            }
        }
    }
}

/// How far apart two photographs are at each pixel.
#[inline(always)]
fn distance(a: Planes<'_>, b: Planes<'_>, distances: &mut [f32]) {
    let bands = a.len();
    distances.fill(0.0);
    for (a, b) in a.zip(b) {
        for (sum, (a, b)) in distances.iter_mut().zip(a.iter().zip(b)) {
            *sum += (a - b) * (a - b);
        }
    }
    into_lengths(distances, bands, GREATEST_DIFFERENCE);
}

/// The gradient over the edge to the pixel that lies `across`, smoothed `along` the seam. It is
/// zero where one of its six pixels is absent.
#[inline(always)]
fn sobel(planes: Planes<'_>, across: usize, along: usize, strengths: &mut [f32]) {
    let count = strengths.len() - across - 2 * along;
    let bands = planes.len();
    let strengths = &mut strengths[along..][..count];
    strengths.fill(0.0);
    for plane in planes {
        let [near, far] =
            [0, across].map(|side| [0, along, 2 * along].map(|at| &plane[side + at..][..count]));
        for (at, sum) in strengths.iter_mut().enumerate() {
            let before = near[0][at] - far[0][at];
            let here = near[1][at] - far[1][at];
            let after = near[2][at] - far[2][at];
            let gradient = (before + 2.0 * here + after) / 3.0;
            *sum += gradient * gradient;
        }
    }
    into_lengths(strengths, bands, 0.0);
}

/// Takes the roots of sums of squares over some bands, which together weigh as much as three.
#[inline(always)]
fn into_lengths(sums: &mut [f32], bands: usize, if_absent: f32) {
    let weight = 3.0 / bands as f32;
    for sum in sums {
        let length = (*sum * weight).sqrt();
        *sum = if length.is_nan() { if_absent } else { length };
    }
}
