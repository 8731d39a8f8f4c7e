//! Fits one level's splines to the steps: the smoothest whose differences level them.

use rayon::prelude::*;

use super::lattice::{Knot, Lattice};
use super::spline::Spline;
use super::steps::Step;
use crate::base::erased::Erase;
use crate::montage::labelling::Choice;
use crate::montage::least_squares::{Equations, Lanes, largest};
use crate::montage::sphere::Sphere;
use crate::montage::statistics::median_of;

/// Where a level has knots.
#[derive(Clone, Copy)]
pub(super) enum Extent<'a> {
    /// Wherever a photograph is chosen. The spline fades over about `reach` cells.
    Whole {
        choice: &'a Choice,
        height: usize,
        reach: f32,
        sphere: Option<Sphere>,
    },
    /// Within `reach` cells of a seam. Beyond them the spline is 0.
    Band { reach: i32 },
}

#[derive(Clone, Copy)]
pub(super) struct Parameters {
    /// What a cell's length of seam weighs, where two neighbouring knots' difference weighs 1.
    pub(super) seam_weight: f32,
    /// A step that is off by this much counts a quarter: it is more likely a thing that moved than a
    /// shade.
    pub(super) outlier: f32,
    /// Each fit weighs the steps by what the one before left of them.
    pub(super) fits: usize,
    pub(super) tolerance: f32,
    pub(super) most_iterations: usize,
}

/// A step as an equation: the first photograph's spline less the second's should be its height.
struct Crossing {
    /// Each photograph's four corners.
    knots: [[u32; 4]; 2],
    shares: [f32; 4],
    weight: f32,
}

/// Two neighbouring knots.
struct Link {
    knots: [u32; 2],
    weight: f32,
}

/// Those `steps` that are between the same photographs follow each other.
pub(super) fn fit(
    lattice: Lattice,
    extent: Extent<'_>,
    steps: &[Step],
    parameters: Parameters,
) -> Spline {
    let cells = |step: &Step| step.photographs.map(|own| lattice.cell(own, step.pixel));
    let knots = knots(&lattice, extent, steps.iter().flat_map(cells).collect());
    let mut spline = Spline {
        lattice,
        values: vec![Lanes::ZERO; knots.len()],
        knots,
    };
    let crossing = |step: &Step| {
        let index = |at: Option<usize>| at.expect("a seam's cells have all their knots") as u32;
        Crossing {
            knots: cells(step).map(|cell| spline.corners(cell).map(index)),
            shares: lattice.shares(step.pixel),
            weight: 0.0,
        }
    };
    let mut crossings: Vec<Crossing> = steps.par_iter().map(crossing).collect_vec();
    let (links, stiffness) = smoothness(&spline, extent);
    let mut expected = match extent {
        Extent::Whole { .. } => usual_heights(steps),
        Extent::Band { .. } => vec![Lanes::ZERO; steps.len()],
    };

    for _ in 0..parameters.fits {
        let mut diagonal = stiffness.clone();
        let mut right = vec![Lanes::ZERO; diagonal.len()];
        for ((crossing, step), &expected) in crossings.iter_mut().zip(steps).zip(&expected) {
            let miss = largest(step.height - expected) / parameters.outlier;
            crossing.weight = parameters.seam_weight * step.weight / (1.0 + miss * miss).powi(2);
            for (corner, share) in crossing.shares.into_iter().enumerate() {
                let [first, second] = crossing.knots.map(|knots| knots[corner] as usize);
                right[first] += step.height * (crossing.weight * share);
                right[second] -= step.height * (crossing.weight * share);
                diagonal[first] += crossing.weight * share * share;
                diagonal[second] += crossing.weight * share * share;
            }
        }
        let off_diagonal = |vector: &[Lanes], product: &mut [Lanes]| {
            for link in &links {
                let [a, b] = link.knots.map(|knot| knot as usize);
                product[a] -= vector[b] * link.weight;
                product[b] -= vector[a] * link.weight;
            }
            for crossing in &crossings {
                crossing.multiply(vector, product);
            }
        };
        let equations = Equations {
            diagonal: &diagonal,
            off_diagonal,
            right,
        };
        equations.solve(
            &mut spline.values,
            parameters.tolerance,
            parameters.most_iterations,
        );
        for (expected, crossing) in expected.iter_mut().zip(&crossings) {
            *expected = crossing.difference(&spline.values);
        }
    }
    spline
}

/// For each step, the median height between its photographs.
fn usual_heights(steps: &[Step]) -> Vec<Lanes> {
    let of_seam = |seam: &[Step]| {
        let of_lane = |lane| median_of(seam.iter().map(|step| step.height.to_array()[lane]));
        let medians = std::array::from_fn(|lane| of_lane(lane).unwrap_or(0.0));
        std::iter::repeat_n(Lanes::from_array(medians), seam.len())
    };
    let seams = steps.chunk_by(|a, b| a.photographs == b.photographs);
    seams.flat_map(of_seam).collect()
}

impl Crossing {
    /// The first photograph's spline less the second's.
    #[inline]
    fn difference(&self, values: &[Lanes]) -> Lanes {
        let at_corner = |corner: usize| {
            let [first, second] = self.knots.map(|knots| values[knots[corner] as usize]);
            (first - second) * self.shares[corner]
        };
        at_corner(0) + at_corner(1) + at_corner(2) + at_corner(3)
    }

    /// Its part of the normal equations, without their diagonal.
    #[inline]
    fn multiply(&self, vector: &[Lanes], product: &mut [Lanes]) {
        let difference = self.difference(vector);
        for (corner, share) in self.shares.into_iter().enumerate() {
            let [first, second] = self.knots.map(|knots| knots[corner] as usize);
            product[first] += (difference - vector[first] * share) * (self.weight * share);
            product[second] -= (difference + vector[second] * share) * (self.weight * share);
        }
    }
}

/// A level's knots, given the cells that seams cross.
fn knots(lattice: &Lattice, extent: Extent<'_>, mut cells: Vec<Knot>) -> Vec<Knot> {
    let distinct = |mut knots: Vec<Knot>| {
        knots.par_sort_unstable();
        knots.dedup();
        knots
    };
    let margin = match extent {
        Extent::Band { reach } => reach - 1,
        Extent::Whole { choice, height, .. } => {
            let chosen = |top: usize| {
                let spans = (top..height.min(top + lattice.spacing)).flat_map(|y| choice.row(y));
                let cells = spans.flat_map(|span| {
                    let [first, last] = [span.start, span.end - 1]
                        .map(|x| lattice.cell(span.photograph, [x as usize, top]));
                    (first.column..=last.column).map(move |column| Knot { column, ..first })
                });
                distinct(cells.collect())
            };
            cells.par_extend(
                (0..height)
                    .into_par_iter()
                    .step_by(lattice.spacing)
                    .erased()
                    .flat_map_iter(chosen),
            );
            0
        }
    };
    let mut columns = Vec::new();
    for cell in distinct(cells) {
        columns.extend((-margin..=margin + 1).filter_map(|down| lattice.shifted(cell, [0, down])));
    }
    // Along a row they come in order, except where the canvas wraps.
    let mut knots = Vec::new();
    let mut last: Option<Knot> = None;
    for knot in distinct(columns) {
        let in_row = last.filter(|last| (last.photograph, last.row) == (knot.photograph, knot.row));
        let gap = in_row.map_or(i32::MAX, |last| (knot.column - last.column) as i32);
        let new = (margin + 2 - gap).max(-margin)..=margin + 1;
        knots.extend(new.filter_map(|right| lattice.shifted(knot, [right, 0])));
        last = Some(knot);
    }
    knots.sort();
    knots.dedup();
    knots
}

/// The links between neighbouring knots, and what they and the fading add to the diagonal.
fn smoothness(spline: &Spline, extent: Extent<'_>) -> (Vec<Link>, Vec<f32>) {
    let lattice = &spline.lattice;
    let mut links = Vec::with_capacity(2 * spline.knots.len());
    let mut diagonal = vec![0.0; spline.knots.len()];
    let girths = girths(lattice, extent);
    for shift in [[1, 0], [0, 1], [-1, 0], [0, -1]] {
        // Neighbours come in order too, except where the canvas wraps.
        let mut guess = 0;
        for (at, &knot) in spline.knots.iter().enumerate() {
            let Some(neighbour) = lattice.shifted(knot, shift) else {
                continue;
            };
            let is_wrapped =
                i64::from(neighbour.column) != i64::from(knot.column) + i64::from(shift[0]);
            let found = if is_wrapped {
                spline.index(neighbour)
            } else {
                guess += spline.knots[guess..]
                    .iter()
                    .take_while(|&&other| other < neighbour)
                    .count();
                Some(guess).filter(|&guess| spline.knots.get(guess) == Some(&neighbour))
            };
            let across = |column| lattice.spacing as f32 / lattice.cell_width(column);
            let weight = match shift {
                [1, _] => across(knot.column) / girths[knot.row as usize],
                [-1, _] => across(neighbour.column) / girths[knot.row as usize],
                _ => girths[knot.row as usize].max(girths[neighbour.row as usize]),
            };
            if found.is_some() || matches!(extent, Extent::Band { .. }) {
                diagonal[at] += weight;
            }
            if let Some(other) = found.filter(|_| shift[0] + shift[1] > 0) {
                links.push(Link {
                    knots: [at as u32, other as u32],
                    weight,
                });
            }
        }
    }
    let reach = match extent {
        Extent::Whole { reach, .. } => reach,
        // Only for a band that fills the canvas, and so has no edge to hold it.
        Extent::Band { reach } => 4.0 * reach as f32,
    };
    for (weight, knot) in diagonal.iter_mut().zip(&spline.knots) {
        *weight += girths[knot.row as usize] / (reach * reach);
    }
    (links, diagonal)
}

/// For each row of knots, the length of its circle on a sphere. Knots that are closer are linked more
/// firmly, so a correction is the same all around a pole.
fn girths(lattice: &Lattice, extent: Extent<'_>) -> Vec<f32> {
    /// Firmer links would change nothing that shows, and slow the solver.
    const LEAST: f32 = 1e-3;
    let Extent::Whole {
        sphere: Some(sphere),
        ..
    } = extent
    else {
        return vec![1.0; lattice.rows as usize];
    };
    // The lower pole may lie between two rows, and then depends on both.
    let girth = |row: usize| {
        let [own, next] = [row, row + 1].map(|row| sphere.girth(row * lattice.spacing));
        own.min(next).max(LEAST)
    };
    (0..lattice.rows as usize).map(girth).collect()
}
