//! The energy of the Middlebury benchmark. Arithmetic is in `f32`, as the benchmark's is.

use std::ops::Range;

use rayon::prelude::*;

use super::canvas::Canvas;
use super::wishes::Wishes;
use crate::base::budget::Budget;
use crate::base::erased::Erase;
use crate::base::ids::VariableId;
use crate::model::{Grid, Topology};
use crate::{Model, ModelError};

/// The benchmark's price for what should not happen.
const PENALTY: f32 = 100_000.0;

type Rgb = [f32; 3];

/// One photograph on the two sides of a seam.
#[derive(Clone, Copy)]
struct View {
    photograph: u16,
    colors: [Option<Rgb>; 2],
    /// The Sobel gradient across the seam, if its six pixels exist and the cost needs it.
    strength: Option<f32>,
}

/// The rules `with_strokes` weigh a seam by the edges that it follows.
pub(super) fn model(
    canvas: &Canvas,
    wishes: Option<Wishes>,
    with_strokes: bool,
) -> Result<Model, ModelError> {
    let seams = Seams {
        canvas,
        colors: colors(canvas),
        with_strokes,
    };
    let grid = Grid {
        width: canvas.width,
        height: canvas.height,
    };
    let pixels = 0..=canvas.width * canvas.height;
    let label_start = pixels
        .map(|pixel| pixel * canvas.photograph_count)
        .collect();
    let fill = |views: &mut Vec<View>, p: VariableId, q: VariableId, table: &mut [f64]| {
        seams.fill([p.index(), q.index()], views, table);
    };
    let model = Model::from_seams(
        Topology::Grid(grid),
        label_start,
        seams.unaries(wishes),
        PENALTY.into(),
        &Budget::UNLIMITED,
        fill,
    )?;
    Ok(model.expect("no limit"))
}

/// For each pixel, each photograph's levels. They take less than the tables that are made of them.
fn colors(canvas: &Canvas) -> Vec<Option<Rgb>> {
    let count = canvas.photograph_count;
    let mut colors = vec![None; canvas.width * canvas.height * count];
    let rows = colors.par_chunks_mut(canvas.width * count).enumerate();
    rows.erased().for_each(|(y, row)| {
        for span in canvas.row(y) {
            for (x, color) in span.columns().zip(canvas.shown_levels(span, y)) {
                row[x * count + usize::from(span.photograph)] = Some(color);
            }
        }
    });
    colors
}

struct Seams<'a> {
    canvas: &'a Canvas,
    colors: Vec<Option<Rgb>>,
    with_strokes: bool,
}

impl Seams<'_> {
    fn photographs(&self) -> Range<u16> {
        0..self.canvas.photograph_count as u16
    }

    fn is_covered(&self, pixel: usize) -> bool {
        self.photographs()
            .any(|photograph| self.color(photograph, pixel).is_some())
    }

    fn unaries(&self, wishes: Option<Wishes>) -> Vec<f64> {
        let Canvas {
            width,
            height,
            photograph_count,
            ..
        } = *self.canvas;
        let mut unary = vec![0.0; width * height * photograph_count];
        unary
            .par_chunks_mut(photograph_count)
            .enumerate()
            .erased()
            .for_each(|(pixel, costs)| {
                let row = wishes
                    .as_ref()
                    .map_or(&[][..], |all| all.row(pixel / width));
                let wish = row
                    .iter()
                    .find(|wish| wish.columns.contains(&(pixel % width)));
                let bars_absent = !self.with_strokes && self.is_covered(pixel);
                for (photograph, cost) in self.photographs().zip(costs) {
                    let unwanted = wish.is_some_and(|wish| wish.photograph != photograph);
                    if unwanted || (bars_absent && self.color(photograph, pixel).is_none()) {
                        *cost = PENALTY.into();
                    }
                }
            });
        unary
    }

    fn fill(&self, pixels: [usize; 2], views: &mut Vec<View>, table: &mut [f64]) {
        if !self.with_strokes && !pixels.iter().all(|&pixel| self.is_covered(pixel)) {
            return table.fill(0.0);
        }
        views.clear();
        views.extend(
            self.photographs()
                .map(|photograph| self.view(photograph, pixels)),
        );
        for (a, row) in views.iter().zip(table.chunks_exact_mut(views.len())) {
            for (b, cost) in views.iter().zip(row) {
                *cost = if a.photograph == b.photograph {
                    0.0
                } else {
                    self.cost(a, b).into()
                };
            }
        }
    }

    fn cost(&self, a: &View, b: &View) -> f32 {
        let [Some(at_p), Some(at_q)] = differences(a, b) else {
            return if a.colors[0].is_none() && b.colors[1].is_none() {
                0.0
            } else {
                PENALTY
            };
        };
        let mismatch = (at_p + at_q).floor() + 1.0;
        if !self.with_strokes {
            return mismatch;
        }
        let strength = a
            .strength
            .zip(b.strength)
            .map_or(1.0, |(a, b)| (a + b) / 2.0);
        (100.0 * mismatch / strength).floor().min(PENALTY)
    }

    fn view(&self, photograph: u16, pixels: [usize; 2]) -> View {
        let colors = pixels.map(|pixel| self.color(photograph, pixel));
        let strength = self
            .with_strokes
            .then(|| self.strength(photograph, pixels))
            .flatten();
        View {
            photograph,
            colors,
            strength,
        }
    }

    fn color(&self, photograph: u16, pixel: usize) -> Option<Rgb> {
        self.colors[pixel * self.canvas.photograph_count + usize::from(photograph)]
    }

    fn strength(&self, photograph: u16, [p, q]: [usize; 2]) -> Option<f32> {
        let [width, height] = [self.canvas.width, self.canvas.height];
        let (along, place, length) = if q - p == width {
            (1, p % width, width)
        } else {
            (width, p / width, height)
        };
        if place == 0 || place + 1 == length {
            return None;
        }
        let step = |p, q| {
            Some(minus(
                self.color(photograph, p)?,
                self.color(photograph, q)?,
            ))
        };
        let (before, here, after) = (
            step(p - along, q - along)?,
            step(p, q)?,
            step(p + along, q + along)?,
        );
        Some(norm(
            [0, 1, 2].map(|c| (before[c] + 2.0 * here[c] + after[c]) / 3.0),
        ))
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
