//! Fits one level's splines to the steps: the smoothest whose differences level them.

use rayon::prelude::*;

use super::lattice::{Knot, Lattice};
use super::spline::Spline;
use super::steps::Step;
use crate::montage::labelling::Choice;
use crate::montage::least_squares::{Equations, Lanes, largest};

/// Where a level has knots.
#[derive(Clone, Copy)]
pub(super) enum Extent<'a> {
    /// Wherever a photograph is chosen. The spline fades over about `reach` cells.
    Whole {
        choice: &'a Choice,
        height: usize,
        reach: f32,
    },
    /// Within `reach` cells of a seam. Beyond them the spline is 0.
    Band { reach: i32 },
}

#[derive(Clone, Copy)]
pub(super) struct Parameters {
    /// What a cell's length of seam weighs, where two neighbouring knots' difference weighs 1.
    pub(super) seam_weight: f32,
    /// A step of this height counts half: it is more likely a thing that moved than a shade.
    pub(super) outlier: f32,
    /// Each fit weighs the steps by what the one before left of them.
    pub(super) fits: usize,
    pub(super) tolerance: f32,
    pub(super) most_iterations: usize,
}

/// The steps between two photographs in one cell.
struct Crossing {
    /// Each photograph's four corners.
    knots: [[usize; 4]; 2],
    steps: std::ops::Range<usize>,
    /// The weighted sums of the products of the corners' shares.
    mass: [[f32; 4]; 4],
}

/// Two neighbouring knots.
struct Link {
    knots: [usize; 2],
    weight: f32,
}

/// Returns the level, and leaves in `steps` what it could not level.
pub(super) fn fit(
    lattice: Lattice,
    extent: Extent<'_>,
    steps: &mut [Step],
    parameters: Parameters,
) -> Spline {
    let place = |step: &Step| {
        (
            lattice.cell(step.photographs[0], step.pixel),
            step.photographs[1],
        )
    };
    steps.par_sort_by_key(place);
    let groups = || steps.chunk_by(|a, b| place(a) == place(b));
    let cells = |group: &[Step]| {
        group[0]
            .photographs
            .map(|photograph| lattice.cell(photograph, group[0].pixel))
    };
    let knots = knots(&lattice, extent, groups().flat_map(cells).collect());
    let mut spline = Spline {
        lattice,
        values: vec![Lanes::ZERO; knots.len()],
        knots,
    };
    let mut crossings = Vec::new();
    for group in groups() {
        let index = |corner| {
            spline
                .index(corner)
                .expect("a seam's cells have all their knots")
        };
        let first = crossings.last().map_or(0, |last: &Crossing| last.steps.end);
        let knots = cells(group).map(|cell| lattice.corners(cell).map(index));
        crossings.push(Crossing {
            knots,
            steps: first..first + group.len(),
            mass: [[0.0; 4]; 4],
        });
    }
    let (links, stiffness) = smoothness(&spline, extent);

    for _ in 0..parameters.fits {
        let mut diagonal = stiffness.clone();
        let mut right = vec![Lanes::ZERO; diagonal.len()];
        for crossing in &mut crossings {
            crossing.mass = [[0.0; 4]; 4];
            let differences = crossing.differences(&spline.values);
            for step in &steps[crossing.steps.clone()] {
                let shares = lattice.shares(step.pixel);
                let left = largest(step.height - mix(differences, shares)) / parameters.outlier;
                let weight = parameters.seam_weight / lattice.spacing as f32 / (1.0 + left * left);
                for (corner, share) in shares.into_iter().enumerate() {
                    (0..4).for_each(|other| {
                        crossing.mass[corner][other] += weight * share * shares[other]
                    });
                    right[crossing.knots[0][corner]] += step.height * (weight * share);
                    right[crossing.knots[1][corner]] -= step.height * (weight * share);
                }
            }
            for knots in crossing.knots {
                (0..4).for_each(|corner| diagonal[knots[corner]] += crossing.mass[corner][corner]);
            }
        }
        let off_diagonal = |vector: &[Lanes], product: &mut [Lanes]| {
            for &Link {
                knots: [a, b],
                weight,
            } in &links
            {
                product[a] -= vector[b] * weight;
                product[b] -= vector[a] * weight;
            }
            crossings
                .iter()
                .for_each(|crossing| crossing.multiply(vector, product));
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
    }
    for crossing in &crossings {
        let differences = crossing.differences(&spline.values);
        for step in &mut steps[crossing.steps.clone()] {
            step.height -= mix(differences, lattice.shares(step.pixel));
        }
    }
    spline
}

impl Crossing {
    /// The first photograph's spline less the second's, at the corners.
    #[inline]
    fn differences(&self, values: &[Lanes]) -> [Lanes; 4] {
        let [first, second] = self.knots;
        std::array::from_fn(|corner| values[first[corner]] - values[second[corner]])
    }

    /// Its part of the normal equations, without their diagonal.
    #[inline]
    fn multiply(&self, vector: &[Lanes], product: &mut [Lanes]) {
        let differences = self.differences(vector);
        for (corner, mass) in self.mass.into_iter().enumerate() {
            let pull = mix(differences, mass);
            let [first, second] = self.knots.map(|knots| knots[corner]);
            product[first] += pull - vector[first] * mass[corner];
            product[second] -= pull + vector[second] * mass[corner];
        }
    }
}

#[inline]
fn mix(values: [Lanes; 4], shares: [f32; 4]) -> Lanes {
    values[0] * shares[0] + values[1] * shares[1] + values[2] * shares[2] + values[3] * shares[3]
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
                    .flat_map_iter(chosen),
            );
            0
        }
    };
    let widened = |knots: Vec<Knot>, [right, down]: [i32; 2]| {
        let around = |knot| {
            (-margin..=margin + 1)
                .filter_map(move |by| lattice.shifted(knot, [by * right, by * down]))
        };
        distinct(knots.into_iter().flat_map(around).collect())
    };
    widened(widened(distinct(cells), [0, 1]), [1, 0])
}

/// The links between neighbouring knots, and what they and the fading add to the diagonal.
fn smoothness(spline: &Spline, extent: Extent<'_>) -> (Vec<Link>, Vec<f32>) {
    let lattice = &spline.lattice;
    let mut links = Vec::with_capacity(2 * spline.knots.len());
    let mut diagonal = vec![0.0; spline.knots.len()];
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
            let weight = match shift {
                [1, _] => lattice.spacing as f32 / lattice.cell_width(knot.column),
                [-1, _] => lattice.spacing as f32 / lattice.cell_width(neighbour.column),
                _ => 1.0,
            };
            if found.is_some() || matches!(extent, Extent::Band { .. }) {
                diagonal[at] += weight;
            }
            if let Some(other) = found.filter(|_| shift[0] + shift[1] > 0) {
                links.push(Link {
                    knots: [at, other],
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
    diagonal
        .iter_mut()
        .for_each(|weight| *weight += 1.0 / (reach * reach));
    (links, diagonal)
}
