//! The shading that a camera's frames share, such as vignetting.
//!
//! It is an even polynomial over the frame, fitted to how differences vary within each overlap. A tilt makes
//! them vary nowhere, and is left to [`super::drift`].

use std::ops::Range;

use rayon::prelude::*;

use super::frames::Frames;
use super::patches::Patches;
use crate::base::erased::Erase;
use crate::montage::least_squares::solve_dense;
use crate::montage::sphere::Sphere;
use crate::montage::statistics::median_of;
use crate::montage::tone::Curve;

const TERMS: usize = 6;
type Terms = [f64; TERMS];

struct Parameters {
    /// Frames are one camera's if their widths and heights differ by less than this share.
    likeness: f32,
    /// With fewer frames, shared shading cannot be told from each one's own.
    fewest_frames: usize,
    /// A sphere stretches the frames that reach circles smaller than this.
    least_girth: f32,
    /// The most patches of one overlap, and of all.
    points: [usize; 2],
    /// An overlap counts as at most so many independent patches: its errors are mostly shared.
    independent: f64,
    /// How large each of [`terms`] may well be. Overlaps seldom reach a frame's middle, so the plain
    /// parabola is preferred there.
    sizes: Terms,
    /// The scatter that rounding leaves in any case.
    least_scatter: f64,
    fits: usize,
    /// Shading must lower the scatter by the first share, plus the second over the number of overlaps:
    /// a few can be fitted by chance.
    improvement: [f64; 2],
}

const PARAMETERS: Parameters = Parameters {
    likeness: 0.1,
    fewest_frames: 3,
    least_girth: 0.5,
    points: [256, 1 << 16],
    independent: 32.0,
    sizes: [0.3, 0.3, 0.05, 0.02, 0.1, 0.05],
    least_scatter: 1e-3,
    fits: 3,
    improvement: [0.1, 0.7],
};

pub(super) struct Shading<'a> {
    frames: &'a Frames,
    cameras: Vec<Camera>,
    /// For each photograph.
    camera_of: Vec<Option<usize>>,
}

struct Camera {
    /// For each band.
    coefficients: Vec<Terms>,
    /// The terms' means over a frame. Without them, shading leaves the overall brightness alone.
    means: Terms,
}

/// A pair of patches, by its index, and the second frame's terms there less the first's.
type Point = (usize, Terms);

impl<'a> Shading<'a> {
    /// `differences` are by band and pair.
    pub(super) fn fit(
        patches: &Patches,
        frames: &'a Frames,
        sphere: Option<Sphere>,
        differences: &[Vec<f32>],
    ) -> Self {
        let mut shading = Self {
            frames,
            cameras: Vec::new(),
            camera_of: vec![None; frames.all.len()],
        };
        for members in alike(frames, sphere) {
            let is_member = |photograph: &usize| members.binary_search(photograph).is_ok();
            let is_inside =
                |pairs: &&Range<usize>| patches.photographs(pairs).iter().all(is_member);
            let overlaps: Vec<&Range<usize>> = patches.overlaps.iter().filter(is_inside).collect();
            let points = points(patches, frames, &overlaps);
            let bands = differences.par_iter();
            let fits: Vec<Fit> = bands.map(|band| fit_band(&points, band)).collect_vec();
            let before: f64 = fits.iter().map(|fit| fit.scatter_before).sum();
            let after: f64 = fits.iter().map(|fit| fit.scatter).sum();
            let [always, if_few] = PARAMETERS.improvement;
            if before - after > (always + if_few / overlaps.len() as f64) * before {
                for &member in &members {
                    shading.camera_of[member] = Some(shading.cameras.len());
                }
                shading.cameras.push(Camera {
                    coefficients: fits.iter().map(|fit| fit.coefficients).collect(),
                    means: mean_terms(frames.all[members[0]].size),
                });
            }
        }
        shading
    }

    /// Each band's shading at some distances from a photograph's corner; nothing if it has none.
    fn at(&self, photograph: usize, within: [f64; 2]) -> impl Iterator<Item = f32> {
        let camera = self.camera_of[photograph].map(|camera| &self.cameras[camera]);
        camera.into_iter().flat_map(move |camera| {
            let terms = terms(self.frames.all[photograph].size, within);
            let terms = less(&terms, &camera.means);
            let bands = camera.coefficients.iter();
            bands.map(move |coefficients| dot(coefficients, &terms) as f32)
        })
    }

    /// Leaves the differences of the photographs without their shading.
    pub(super) fn subtract(&self, patches: &Patches, differences: &mut [Vec<f32>]) {
        for pairs in &patches.overlaps {
            for (photograph, sign) in patches.photographs(pairs).into_iter().zip([1.0, -1.0]) {
                for at in pairs.clone() {
                    let patch = patches.view(patches.pairs[at]);
                    let shades = self.at(photograph, self.frames.within(photograph, patch));
                    for (shade, band) in shades.zip(&mut *differences) {
                        band[at] += sign * shade;
                    }
                }
            }
        }
    }

    /// Takes it off the corrections at a curve's knots.
    pub(super) fn remove(&self, photograph: usize, curve: &Curve, corrections: &mut [f32]) {
        let knots = curve.knots(1);
        let knots = knots.flat_map(|y| curve.knots(0).map(move |x| [x as f64, y as f64]));
        for (knot, within) in knots.enumerate() {
            for (band, shade) in self.at(photograph, within).enumerate() {
                corrections[band * curve.knot_count() + knot] -= shade;
            }
        }
    }
}

/// Sets of photographs whose frames have about one size.
fn alike(frames: &Frames, sphere: Option<Sphere>) -> Vec<Vec<usize>> {
    let mut sets: Vec<Vec<usize>> = Vec::new();
    for (photograph, frame) in frames.all.iter().enumerate() {
        let rows = [frame.corner[1], frame.corner[1] + frame.size[1]];
        let is_stretched = |it: Sphere| rows.iter().any(|&y| it.girth(y) < PARAMETERS.least_girth);
        if frame.weight == 0.0 || sphere.is_some_and(is_stretched) {
            continue;
        }
        let is_alike = |set: &&mut Vec<usize>| {
            let mut sides = frames.all[set[0]].size.into_iter().zip(frame.size);
            sides.all(|(a, b)| (a.abs_diff(b) as f32) < PARAMETERS.likeness * a as f32)
        };
        match sets.iter_mut().find(is_alike) {
            Some(set) => set.push(photograph),
            None => sets.push(vec![photograph]),
        }
    }
    sets.retain(|set| set.len() >= PARAMETERS.fewest_frames);
    sets
}

/// Some points of each overlap.
fn points(patches: &Patches, frames: &Frames, overlaps: &[&Range<usize>]) -> Vec<Vec<Point>> {
    let [each, in_all] = PARAMETERS.points;
    let of_overlap = |pairs: &&Range<usize>| {
        let point = |at: usize| {
            let patch = patches.view(patches.pairs[at]);
            let [first, second] = patches
                .photographs(pairs)
                .map(|own| terms(frames.all[own].size, frames.within(own, patch)));
            (at, less(&second, &first))
        };
        // An odd stride seldom keeps to one column of patches.
        let stride = (pairs.len() / each) | 1;
        (*pairs).clone().step_by(stride).map(point).collect()
    };
    let available: usize = overlaps.iter().map(|pairs| pairs.len().min(each)).sum();
    let stride = (available / in_all) | 1;
    overlaps.iter().step_by(stride).map(of_overlap).collect()
}

#[derive(Default)]
struct Fit {
    coefficients: Terms,
    /// The median distance of a difference from its overlap's median, with shading and without.
    scatter: f64,
    scatter_before: f64,
}

/// Iteratively reweighted ridge regression, with a free constant for each overlap.
fn fit_band(overlaps: &[Vec<Point>], differences: &[f32]) -> Fit {
    let usable = |points: &Vec<Point>| -> Vec<(f64, Terms)> {
        let valued = points
            .iter()
            .map(|&(at, terms)| (f64::from(differences[at]), terms));
        valued.filter(|(value, _)| value.is_finite()).collect()
    };
    let overlaps: Vec<_> = overlaps.iter().map(usable).collect();
    let mut fit = Fit::default();
    for round in 0..=PARAMETERS.fits {
        let misses_of = |points: &Vec<(f64, Terms)>| {
            let miss =
                |(value, terms): &(f64, Terms)| (value - dot(terms, &fit.coefficients)) as f32;
            let middle = median_of(points.iter().map(miss)).unwrap_or(0.0);
            points.iter().map(|it| (miss(it) - middle).abs()).collect()
        };
        let misses: Vec<Vec<f32>> = overlaps.iter().map(misses_of).collect();
        let scatter = median_of(misses.iter().flatten().copied()).unwrap_or(0.0);
        fit.scatter = f64::from(scatter) + PARAMETERS.least_scatter;
        if round == 0 {
            fit.scatter_before = fit.scatter;
        }
        if round < PARAMETERS.fits {
            fit.coefficients = regress(&overlaps, &misses, fit.scatter);
        }
    }
    fit
}

fn regress(overlaps: &[Vec<(f64, Terms)>], misses: &[Vec<f32>], scatter: f64) -> Terms {
    let mut matrix = [[0.0; TERMS]; TERMS];
    let mut right = [0.0; TERMS];
    for (points, misses) in overlaps.iter().zip(misses) {
        let share = (PARAMETERS.independent / points.len() as f64).min(1.0);
        // Cauchy's weights, whose usual width is 3.5 median misses.
        let weight = |&miss: &f32| share / (2.0 * scatter.powi(2) + f64::from(miss).powi(2) / 6.0);
        let weights: Vec<f64> = misses.iter().map(weight).collect();
        let total: f64 = weights.iter().sum();
        let mut means = [0.0; TERMS];
        for ((_, terms), weight) in points.iter().zip(&weights) {
            add(&mut means, terms, weight / total);
        }
        for ((value, terms), weight) in points.iter().zip(&weights) {
            let centred = less(terms, &means);
            add(&mut right, &centred, weight * value);
            for (row, term) in matrix.iter_mut().zip(centred) {
                add(row, &centred, weight * term);
            }
        }
    }
    for (term, size) in PARAMETERS.sizes.into_iter().enumerate() {
        matrix[term][term] += size.powi(-2);
    }
    solve_dense(matrix, right)
}

/// At some distances from the corner of a frame.
fn terms(size: [usize; 2], within: [f64; 2]) -> Terms {
    let [width, height] = size.map(|side| side as f64);
    let x = (2.0 * within[0] + 1.0) / width - 1.0;
    let y = (2.0 * within[1] + 1.0) / height - 1.0;
    // The squared radius, which is 1 in the corners.
    let round = ((x * width).powi(2) + (y * height).powi(2)) / (width * width + height * height);
    let [xx, yy] = [x * x, y * y];
    [xx, yy, x * y, xx * yy, round.powi(2), round.powi(3)]
}

fn mean_terms(size: [usize; 2]) -> Terms {
    const POINTS: usize = 16;
    let mut means = [0.0; TERMS];
    for at in 0..POINTS * POINTS {
        let cell = [at % POINTS, at / POINTS];
        let within = [0, 1].map(|axis| ((2 * cell[axis] + 1) * size[axis] / (2 * POINTS)) as f64);
        add(&mut means, &terms(size, within), (POINTS as f64).powi(-2));
    }
    means
}

fn dot(a: &Terms, b: &Terms) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

fn less(a: &Terms, b: &Terms) -> Terms {
    std::array::from_fn(|term| a[term] - b[term])
}

fn add(sums: &mut Terms, terms: &Terms, factor: f64) {
    for (sum, term) in sums.iter_mut().zip(terms) {
        *sum += factor * term;
    }
}
