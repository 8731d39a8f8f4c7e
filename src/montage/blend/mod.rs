//! Hides seams in the gradient domain, at a cost that grows with their length.
//!
//! Each pixel keeps its one photograph, so no edge is doubled, and gets a correction that changes as
//! slowly as it can while it levels the steps at the seams. The correction is a sum of splines, one for
//! each photograph on each level. The coarsest level spans the photographs; each finer one lies in a
//! band along the seams, and levels what is left. Highlights have splines of their own.

mod comparison;
mod fit;
mod lattice;
mod scale;
mod seams;
mod spline;
mod steps;

use std::ops::Range;

use rayon::prelude::*;

use self::comparison::Comparison;
use self::fit::{Extent, fit};
use self::lattice::Lattice;
use self::scale::Scale;
use self::seams::Edge;
use self::spline::Spline;
use self::steps::{Measured, Step, TONES};
use super::canvas::{Canvas, Span};
use super::labelling::Choice;
use super::least_squares::LANES;
use super::sphere::Sphere;
use super::statistics::lesser;
use super::tone::Exposures;
use crate::base::erased::Erase;
use crate::kernels::{Backend, dispatch};

struct Parameters {
    /// The finest level's cells, in pixels. A smaller step is lost in the grain.
    finest: usize,
    /// How much wider each level's cells are than the next one's.
    ratio: usize,
    /// The fewest cells across a photograph on the coarsest level.
    cells_across: usize,
    /// The share of a photograph's width over which a correction fades, so that each keeps its own
    /// tones away from the seams. That of highlights fades sooner, since it makes white grey.
    fades: [f32; TONES],
    /// A band's cells on each side of a seam: as wide as a cell of the level before.
    band: i32,
    /// A step with less weight would move no knot visibly, and gets none.
    least_weight: f32,
    coarsest: fit::Parameters,
    finer: fit::Parameters,
}

const PARAMETERS: Parameters = Parameters {
    finest: 4,
    ratio: 4,
    cells_across: 4,
    fades: [0.25, 0.1],
    band: 4,
    least_weight: 0.005,
    coarsest: fit::Parameters {
        seam_weight: 30.0,
        outlier: 0.2,
        fits: 3,
        tolerance: 1e-4,
        most_iterations: 1000,
    },
    finer: fit::Parameters {
        seam_weight: 24.0,
        outlier: 0.35,
        fits: 1,
        tolerance: 2e-2,
        most_iterations: 50,
    },
};

pub(super) struct Correction<'a> {
    exposures: &'a Exposures,
    scale: Scale,
    sets: Vec<Levels>,
}

/// The splines of some bands that are levelled together.
struct Levels {
    bands: Range<usize>,
    /// For ordinary tones and for highlights, from the coarsest on.
    splines: [Vec<Spline>; TONES],
}

impl<'a> Correction<'a> {
    pub(super) fn new(
        canvas: &Canvas,
        sphere: Option<Sphere>,
        choice: &Choice,
        exposures: &'a Exposures,
    ) -> Self {
        let scale = Scale::new(exposures.response, canvas.tone.range);
        let leveller = Leveller {
            choice,
            sphere,
            scale,
            side: canvas.mean_photograph_area().isqrt(),
        };
        let edges = seams::edges(canvas, choice);
        let of_bands = |bands| {
            let comparison = Comparison {
                canvas,
                exposures,
                bands,
            };
            leveller.levels(&comparison, &edges)
        };
        Self {
            exposures,
            scale,
            sets: band_sets(canvas).map(of_bands).collect(),
        }
    }

    /// Corrects the values of a chosen span in row `y`: a plane for each band.
    pub(super) fn apply(&self, span: &Span, y: usize, values: &mut [f32]) {
        let count = span.columns().len();
        dispatch!(Backend::best(), |_simd| {
            for (band, plane) in values.chunks_exact_mut(count).enumerate() {
                let first = [span.columns().start, y];
                self.exposures.apply(span.photograph, band, first, plane);
            }
            for set in &self.sets {
                let planes = &mut values[set.bands.start * count..set.bands.end * count];
                set.apply(self.scale, span, y, planes);
            }
        });
    }
}

/// Red, green and blue stay among themselves, since white is a matter of those.
fn band_sets(canvas: &Canvas) -> impl Iterator<Item = Range<usize>> {
    let (colors, count) = (canvas.color_bands(), canvas.bands.count);
    let others = (colors..count).step_by(LANES);
    let others = others.map(move |first| first..count.min(first + LANES));
    (colors > 0).then_some(0..colors).into_iter().chain(others)
}

impl Levels {
    #[inline(always)]
    fn apply(&self, scale: Scale, span: &Span, y: usize, planes: &mut [f32]) {
        let count = span.columns().len();
        let mut corrections = self.sums(0, span, y);
        if let Some(white) = scale.white {
            let mut shares = planes[..count].to_vec();
            for plane in planes.chunks_exact(count).skip(1) {
                for (darkest, &sample) in shares.iter_mut().zip(plane) {
                    *darkest = lesser(*darkest, sample);
                }
            }
            let mut has_highlights = false;
            for share in &mut shares {
                *share = Scale::whiteness(white, *share);
                has_highlights |= *share > 0.0;
            }
            if has_highlights {
                let highlights = self.sums(1, span, y);
                let bands = corrections.chunks_exact_mut(count);
                for (own, other) in bands.zip(highlights.chunks_exact(count)) {
                    for ((own, other), share) in own.iter_mut().zip(other).zip(&shares) {
                        *own += (other - *own) * share;
                    }
                }
            }
        }
        scale.correct(planes, &corrections);
    }

    /// The splines of some tones over a span: a plane for each band.
    #[inline(always)]
    fn sums(&self, tones: usize, span: &Span, y: usize) -> Vec<f32> {
        let mut sums = vec![0.0; self.bands.len() * span.columns().len()];
        for spline in &self.splines[tones] {
            spline.add_row(span, y, &mut sums);
        }
        sums
    }
}

struct Leveller<'a> {
    choice: &'a Choice,
    sphere: Option<Sphere>,
    scale: Scale,
    /// About a photograph's, in pixels.
    side: usize,
}

impl Leveller<'_> {
    fn levels(&self, comparison: &Comparison<'_>, edges: &[Edge]) -> Levels {
        let mut splines: [Vec<Spline>; TONES] = Default::default();
        let mut even = None;
        for spacing in self.spacings() {
            // Two steps to a cell, except where they are most numerous.
            let length = (spacing / 2).max(PARAMETERS.finest);
            let measured = steps::measure(comparison, self.scale, edges, [spacing, length]);
            let is_coarsest = even.is_none();
            let even = even.get_or_insert_with(|| steps::touching_evenly(&measured));
            for (tones, coarser) in splines.iter_mut().enumerate() {
                let steps = remaining(&measured, tones, even, coarser, is_coarsest);
                if !steps.is_empty() {
                    let lattice = Lattice::new(comparison.canvas, spacing);
                    let height = comparison.canvas.height;
                    coarser.push(self.level(lattice, height, tones, &steps, is_coarsest));
                }
            }
        }
        Levels {
            bands: comparison.bands.clone(),
            splines,
        }
    }

    /// From the coarsest on.
    fn spacings(&self) -> Vec<usize> {
        let mut spacings = vec![PARAMETERS.finest];
        while spacings[0] * PARAMETERS.ratio * PARAMETERS.cells_across <= self.side {
            spacings.insert(0, spacings[0] * PARAMETERS.ratio);
        }
        spacings
    }

    fn level(
        &self,
        lattice: Lattice,
        height: usize,
        tones: usize,
        steps: &[Step],
        is_coarsest: bool,
    ) -> Spline {
        if !is_coarsest {
            let reach = PARAMETERS.band;
            return fit(lattice, Extent::Band { reach }, steps, PARAMETERS.finer);
        }
        let fade = PARAMETERS.fades[tones] * self.side as f32;
        let whole = Extent::Whole {
            choice: self.choice,
            height,
            reach: (fade / lattice.spacing as f32).max(1.0),
            sphere: self.sphere,
        };
        fit(lattice, whole, steps, PARAMETERS.coarsest)
    }
}

/// The steps of some tones, less what the `coarser` levels do about them.
fn remaining(
    measured: &[Measured],
    tones: usize,
    even: &[[u16; 2]],
    coarser: &[Spline],
    is_coarsest: bool,
) -> Vec<Step> {
    let least_weight = if is_coarsest {
        0.0
    } else {
        PARAMETERS.least_weight
    };
    let counts =
        |step: &Step| step.weight > least_weight && even.binary_search(&step.photographs).is_err();
    let levelled = |mut step: Step| {
        for spline in coarser {
            let [first, second] = step.photographs.map(|own| spline.at(own, step.pixel));
            step.height -= first - second;
        }
        step
    };
    let steps = measured
        .par_iter()
        .map(|measured| measured.step(tones, is_coarsest));
    steps.erased().filter(counts).map(levelled).collect()
}
