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

/// Red, green and blue around a tile, row by row. They are NaN where the photograph is absent.
type Planes<'a> = [&'a [f32]; 3];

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
        scratch.clear();
        scratch.resize(
            (3 * slots + 1 + if self.edge_aware { 2 * slots } else { 0 }) * area,
            f32::NAN,
        );
        let (colors, rest) = scratch.split_at_mut(3 * slots * area);
        let (difference, strengths) = rest.split_at_mut(area);
        for (planes, &photograph) in colors.chunks_exact_mut(3 * area).zip(&tile.labels) {
            self.read(photograph, &tile.columns, &tile.rows, planes);
        }
        let planes =
            |slot: usize| [0, 1, 2].map(|channel| &colors[(3 * slot + channel) * area..][..area]);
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

    /// Writes a photograph's three planes, where it is present in a rectangle or its margin.
    #[inline(always)]
    fn read(
        &self,
        photograph: u16,
        columns: &Range<usize>,
        rows: &Range<usize>,
        planes: &mut [f32],
    ) {
        let (canvas, stride) = (&*self.canvas, columns.len() + 2);
        let (red, rest) = planes.split_at_mut(planes.len() / 3);
        let (green, blue) = rest.split_at_mut(red.len());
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
                        canvas.levels(
                            span,
                            shared,
                            [&mut red[at..], &mut green[at..], &mut blue[at..]],
                        );
                    }
                }
            }
        }
    }
}

/// How far apart two photographs are at each pixel.
#[inline(always)]
fn distance(a: Planes<'_>, b: Planes<'_>, distances: &mut [f32]) {
    let count = distances.len();
    let [a, b] = [a, b].map(|planes| planes.map(|plane| &plane[..count]));
    for at in 0..count {
        let length = norm([
            a[0][at] - b[0][at],
            a[1][at] - b[1][at],
            a[2][at] - b[2][at],
        ]);
        distances[at] = if length.is_nan() {
            GREATEST_DIFFERENCE
        } else {
            length
        };
    }
}

/// The gradient over the edge to the pixel that lies `across`, smoothed `along` the seam. It is
/// zero where one of its six pixels is absent.
#[inline(always)]
fn sobel(planes: Planes<'_>, across: usize, along: usize, strengths: &mut [f32]) {
    let count = strengths.len() - across - 2 * along;
    let sides = planes.map(|plane| {
        [0, across].map(|side| [0, along, 2 * along].map(|at| &plane[side + at..][..count]))
    });
    for (at, strength) in strengths[along..][..count].iter_mut().enumerate() {
        let mut gradient = [0.0; 3];
        for (gradient, [near, far]) in gradient.iter_mut().zip(&sides) {
            let (before, here, after) = (
                near[0][at] - far[0][at],
                near[1][at] - far[1][at],
                near[2][at] - far[2][at],
            );
            *gradient = (before + 2.0 * here + after) / 3.0;
        }
        let length = norm(gradient);
        *strength = if length.is_nan() { 0.0 } else { length };
    }
}

#[inline(always)]
fn norm([red, green, blue]: [f32; 3]) -> f32 {
    (red * red + green * green + blue * blue).sqrt()
}
