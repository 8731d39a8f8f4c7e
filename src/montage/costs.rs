//! The three seam costs. Arithmetic is in `f32`, as the benchmark's is.

use std::cell::RefCell;

use super::picture::high_byte;
use super::{Cost, Montage, Options};
use crate::model::Grid;
use crate::{Model, ModelError};

/// The benchmark's price for what should not happen.
const PENALTY: f32 = 100_000.0;

/// Stands in for a difference that cannot be measured: that of black and white.
const GREATEST_DIFFERENCE: f32 = 442.0;

/// The edge strength that halves a seam's cost. Sensor noise is well below it.
const HALVING_STRENGTH: f32 = 16.0;

/// Keeps the costs along strong edges apart when they are rounded.
const EDGES_SCALE: f32 = 16.0;

type Rgb = [f32; 3];

/// One photograph on the two sides of a seam.
#[derive(Clone, Copy)]
struct View {
    photograph: u16,
    colors: [Option<Rgb>; 2],
    /// The Sobel gradient across the seam, if its six pixels exist and the cost needs it.
    strength: Option<f32>,
}

pub(super) fn model(
    montage: &Montage,
    wishes: &[Option<u16>],
    options: &Options,
) -> Result<Model, ModelError> {
    thread_local!(static VIEWS: RefCell<Vec<View>> = const { RefCell::new(Vec::new()) });
    let benchmark = options.cost == Cost::Middlebury;
    let edge_aware = options.cost == Cost::Edges || (benchmark && options.strokes.is_some());
    let seams = Seams { montage, benchmark, edge_aware };
    let grid = Grid { width: montage.width, height: montage.height };
    let (label_start, unary) = (montage.label_start.clone(), seams.unaries(wishes));
    Model::from_seams(grid, label_start, unary, PENALTY.into(), |p, q, table| {
        VIEWS.with_borrow_mut(|views| seams.fill([p.index(), q.index()], views, table));
    })
}

struct Seams<'a> {
    montage: &'a Montage,
    benchmark: bool,
    edge_aware: bool,
}

impl Seams<'_> {
    fn unaries(&self, wishes: &[Option<u16>]) -> Vec<f64> {
        let montage = self.montage;
        let price = if self.benchmark { PENALTY.into() } else { f64::INFINITY };
        let mut unary = vec![0.0; montage.sources.len()];
        for (pixel, &wish) in wishes.iter().enumerate() {
            let bars_absent = self.benchmark && !self.edge_aware && montage.is_covered(pixel);
            for label in montage.labels_at(pixel) {
                let unwanted = wish.is_some_and(|wish| wish != montage.sources[label]);
                if unwanted || (bars_absent && !montage.is_present(label)) {
                    unary[label] = price;
                }
            }
        }
        unary
    }

    fn fill(&self, pixels: [usize; 2], views: &mut Vec<View>, table: &mut [f64]) {
        let montage = self.montage;
        let borders_void = !pixels.iter().all(|&pixel| montage.is_covered(pixel));
        if borders_void && !(self.benchmark && self.edge_aware) {
            return table.fill(0.0);
        }
        let labels = pixels.iter().flat_map(|&pixel| montage.labels_at(pixel));
        views.clear();
        views.extend(labels.map(|label| self.view(montage.sources[label], pixels)));
        let (rows, columns) = views.split_at(montage.labels_at(pixels[0]).len());
        for (a, row) in rows.iter().zip(table.chunks_exact_mut(columns.len())) {
            for (b, cost) in columns.iter().zip(row) {
                *cost = f64::from(match self.benchmark {
                    _ if a.photograph == b.photograph => 0.0,
                    true => self.benchmark_cost(a, b),
                    false => self.cost(a, b),
                });
            }
        }
    }

    /// At least 1, so that the shortest of equally invisible seams wins.
    fn cost(&self, a: &View, b: &View) -> f32 {
        let sides = differences(a, b).map(|side| side.unwrap_or(GREATEST_DIFFERENCE));
        let mut visible = sides[0] + sides[1];
        if self.edge_aware {
            let strength = (a.strength.unwrap_or(0.0) + b.strength.unwrap_or(0.0)) / 2.0;
            visible *= EDGES_SCALE * HALVING_STRENGTH / (HALVING_STRENGTH + strength);
        }
        visible.round() + 1.0
    }

    fn benchmark_cost(&self, a: &View, b: &View) -> f32 {
        let [Some(at_p), Some(at_q)] = differences(a, b) else {
            return if a.colors[0].is_none() && b.colors[1].is_none() { 0.0 } else { PENALTY };
        };
        let mismatch = (at_p + at_q).floor() + 1.0;
        if !self.edge_aware {
            return mismatch;
        }
        let strength = a.strength.zip(b.strength).map_or(1.0, |(a, b)| (a + b) / 2.0);
        (100.0 * mismatch / strength).floor().min(PENALTY)
    }

    fn view(&self, photograph: u16, pixels: [usize; 2]) -> View {
        let colors = pixels.map(|pixel| self.color(photograph, pixel));
        let strength = self.edge_aware.then(|| self.strength(photograph, pixels)).flatten();
        View { photograph, colors, strength }
    }

    fn color(&self, photograph: u16, pixel: usize) -> Option<Rgb> {
        let label = self.montage.find(pixel, photograph.into())?;
        let [red, green, blue, alpha] = self.montage.colors.get(label);
        let level = |sample: u16| match self.benchmark {
            true => f32::from(high_byte(sample)),
            false => f32::from(sample) / 257.0,
        };
        (alpha != 0).then(|| [level(red), level(green), level(blue)])
    }

    fn strength(&self, photograph: u16, [p, q]: [usize; 2]) -> Option<f32> {
        let [width, height] = self.montage.size();
        let (along, place, length) =
            if q - p == width { (1, p % width, width) } else { (width, p / width, height) };
        if place == 0 || place + 1 == length {
            return None;
        }
        let step = |p, q| Some(minus(self.color(photograph, p)?, self.color(photograph, q)?));
        let (before, here, after) =
            (step(p - along, q - along)?, step(p, q)?, step(p + along, q + along)?);
        Some(norm([0, 1, 2].map(|c| (before[c] + 2.0 * here[c] + after[c]) / 3.0)))
    }
}

/// How far apart two photographs are on each side of a seam, where both are present.
fn differences(a: &View, b: &View) -> [Option<f32>; 2] {
    [0, 1].map(|side| Some(norm(minus(a.colors[side]?, b.colors[side]?))))
}

fn minus(a: Rgb, b: Rgb) -> Rgb {
    [a[0] - b[0], a[1] - b[1], a[2] - b[2]]
}

fn norm([red, green, blue]: Rgb) -> f32 {
    (red * red + green * green + blue * blue).sqrt()
}
