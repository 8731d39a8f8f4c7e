//! What a seam between two photographs costs, computed from their pixels a tile at a time.

use std::ops::Range;
use std::sync::Arc;

use super::canvas::{self, Canvas};
use super::cells::{Cells, with_margin};
use super::middlebury;
use super::options::{Cost, Options};
use super::structure::{GREATEST_MISMATCH, Structure};
use super::wishes::Wishes;
use crate::base::peers::Territory;
use crate::kernels::{Backend, dispatch};
use crate::model::{Direction, Reduced, SeamCosts, Span, Spans, Tile};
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
        cost: options.cost,
        cells: (options.cost == Cost::Structure).then(|| Arc::new(Cells::new(canvas))),
        is_reduced: false,
    };
    Model::implicit_from(present, Box::new(seams))
}

struct Seams {
    canvas: Arc<Canvas>,
    allowed: Spans,
    cost: Cost,
    /// For [`Cost::Structure`], and if it is reduced.
    cells: Option<Arc<Cells>>,
    /// Whether its pixels are those cells.
    is_reduced: bool,
}

/// A photograph's levels around a tile: row by row, and one compared band after another. They are
/// NaN where it is absent.
type Planes<'a> = std::slice::ChunksExact<'a, f32>;

impl SeamCosts for Seams {
    fn allowed(&self) -> &Spans {
        &self.allowed
    }

    fn wraps(&self) -> bool {
        self.canvas.wrap && self.allowed.size()[0] > 2
    }

    fn largest(&self) -> f32 {
        let difference = 2.0 * GREATEST_DIFFERENCE;
        1.0 + match self.cost {
            Cost::Edges => EDGES_SCALE * difference,
            Cost::Structure => difference + GREATEST_MISMATCH,
            _ => difference,
        }
    }

    fn has_unary(&self) -> bool {
        false
    }

    fn territory(&self) -> Territory {
        match self.is_reduced {
            true => Territory::whole(self.allowed.size()[1]),
            false => self.canvas.territory.clone(),
        }
    }

    fn reduced(&self) -> Option<Reduced> {
        if self.is_reduced || self.canvas.territory.is_shared() {
            return None;
        }
        let cells = self.cells.clone();
        let cells = cells.unwrap_or_else(|| Arc::new(Cells::new(&self.canvas)));
        let halvings = cells.halvings;
        let costs = Box::new(Self {
            canvas: self.canvas.clone(),
            allowed: (1..halvings).fold(self.allowed.halved(), |allowed, _| allowed.halved()),
            cost: self.cost,
            cells: Some(cells),
            is_reduced: true,
        });
        Some(Reduced { halvings, costs })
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
        // Divide the room. The planes have a margin of one pixel.
        let width = tile.columns.len();
        let slots = tile.labels.len();
        let stride = width + 2;
        let area = stride * (tile.rows.len() + 2);
        let bands = self.canvas.compared.len();
        let cells = self.cells.as_deref();
        let cells = cells.filter(|_| self.cost == Cost::Structure);
        let halvings = cells
            .filter(|_| !self.is_reduced)
            .map_or(0, |it| it.halvings);
        let extent = [&tile.columns, &tile.rows]
            .map(|pixels| pixels.start >> halvings..pixels.end.div_ceil(1 << halvings));
        let for_cost = match self.cost {
            Cost::Edges => 2 * slots * area,
            Cost::Structure => area + Structure::scratch_length(slots, &extent),
            _ => 0,
        };
        scratch.clear();
        scratch.resize((bands * slots + 1) * area + for_cost, f32::NAN);
        let (colors, rest) = scratch.split_at_mut(bands * slots * area);
        let (difference, rest) = rest.split_at_mut(area);

        // Find what each photograph has.
        for (planes, &photograph) in colors.chunks_exact_mut(bands * area).zip(&tile.labels) {
            self.read(photograph, &tile.columns, &tile.rows, planes);
        }
        let planes = |slot: usize| colors[slot * bands * area..][..bands * area].chunks_exact(area);
        let (guides, rest) = rest.split_at_mut(cells.map_or(for_cost, |_| area));
        let mut structure = None;
        if let Some(cells) = cells {
            let wraps = self.wraps();
            structure = Some(Structure::new(cells, &tile.labels, &extent, wraps, rest));
        } else {
            for (at, strength) in guides.chunks_exact_mut(area).enumerate() {
                let [across, along] = [[1, stride], [stride, 1]][at % 2];
                sobel(planes(at / 2), across, along, strength);
            }
        }

        // Price each pair. The guides are the photographs' edge strengths, or the pair's mismatch.
        for [a, b] in tile.stored_pairs() {
            distance(planes(a), planes(b), difference);
            if let Some(structure) = &mut structure {
                let mismatch = structure.mismatch([a, b]);
                enlarge(mismatch, halvings, tile, &mut guides[stride + 1..], stride);
            }
            for (direction, step) in Direction::BOTH.into_iter().zip([1, stride]) {
                let plane = tile.plane(direction, [a, b]);
                for (row, costs) in tile.pairwise[plane].chunks_exact_mut(width).enumerate() {
                    let first = (row + 1) * stride + 1;
                    let sides = [&difference[first..], &difference[first + step..]];
                    let strengths =
                        |slot: usize| &guides[(2 * slot + direction as usize) * area + first..];
                    match self.cost {
                        Cost::Edges => price_edges(sides, [strengths(a), strengths(b)], costs),
                        Cost::Structure => price_structure(sides, &guides[first..], costs),
                        _ => price_color(sides, costs),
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
        let canvas = &*self.canvas;
        let [width, height] = self.allowed.size();
        let stride = columns.len() + 2;
        let area = planes.len() / canvas.compared.len();
        let pieces = with_margin(columns, 1, width, self.wraps());
        let above = usize::from(self.cost == Cost::Edges);
        for y in rows.start.saturating_sub(above)..height.min(rows.end + 1) {
            for (piece, start) in pieces.clone() {
                let start = (y + 1 - rows.start) * stride + start;
                if let Some(cells) = self.cells.as_deref().filter(|_| self.is_reduced) {
                    cells.for_each_run(photograph, y, &piece, |place, band, levels| {
                        let into = planes[band * area + start + place..].iter_mut();
                        into.zip(levels.iter()).for_each(|(to, from)| *to = from);
                    });
                    continue;
                }
                let spans = canvas.row(y);
                let is_before = |span: &canvas::Span| {
                    (span.photograph, span.columns().end) <= (photograph, piece.start)
                };
                for span in &spans[spans.partition_point(is_before)..] {
                    if span.photograph != photograph || span.columns().start >= piece.end {
                        break;
                    }
                    let shared = span.part(piece.clone()).columns();
                    let at = start + shared.start - piece.start;
                    for (plane, &band) in planes.chunks_exact_mut(area).zip(&canvas.compared) {
                        canvas.levels(span, y, band, shared.clone(), &mut plane[at..]);
                    }
                }
            }
        }
    }
}

/// The differences at the first and at the second pixels of a row's edges.
type Sides<'a> = [&'a [f32]; 2];

/// Each cost is at least 1, so that the shortest of equally invisible seams wins.
#[inline(always)]
fn price_color([near, far]: Sides<'_>, costs: &mut [f32]) {
    for (cost, (near, far)) in costs.iter_mut().zip(near.iter().zip(far)) {
        *cost = (near + far).round() + 1.0;
    }
}

#[inline(always)]
fn price_edges([near, far]: Sides<'_>, [a, b]: [&[f32]; 2], costs: &mut [f32]) {
    let terms = near.iter().zip(far).zip(a.iter().zip(b));
    for (cost, ((near, far), (a, b))) in costs.iter_mut().zip(terms) {
        let weight = EDGES_SCALE * HALVING_STRENGTH / (HALVING_STRENGTH + (a + b) / 2.0);
        *cost = ((near + far) * weight).round() + 1.0;
    }
}

#[inline(always)]
fn price_structure([near, far]: Sides<'_>, mismatch: &[f32], costs: &mut [f32]) {
    let terms = near.iter().zip(far).zip(mismatch);
    for (cost, ((&near, &far), &mismatch)) in costs.iter_mut().zip(terms) {
        let is_measured = (near < GREATEST_DIFFERENCE) & (far < GREATEST_DIFFERENCE);
        let mismatch = match is_measured & (mismatch < GREATEST_MISMATCH) {
            true => mismatch,
            false => GREATEST_MISMATCH,
        };
        *cost = (near + far + mismatch).round() + 1.0;
    }
}

/// Gives each of a tile's pixels the value of its cell. The rows of the `plane` are a `stride` apart.
#[inline(always)]
fn enlarge(
    cells: std::slice::Chunks<'_, f32>,
    halvings: usize,
    tile: &Tile,
    plane: &mut [f32],
    stride: usize,
) {
    let width = tile.columns.len();
    let skipped = tile.columns.start % (1 << halvings);
    let mut y = tile.rows.start;
    for values in cells {
        let first = (y - tile.rows.start) * stride;
        for (at, value) in (skipped..).zip(&mut plane[first..][..width]) {
            *value = values[at >> halvings];
        }
        let end = tile.rows.end.min(((y >> halvings) + 1) << halvings);
        for below in 1..end - y {
            plane.copy_within(first..first + width, first + below * stride);
        }
        y = end;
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
