//! Hides seams in the gradient domain, at a cost that grows with their length.
//!
//! Each pixel keeps its one photograph, so no edge is doubled, and is multiplied by a factor that
//! changes as slowly as it can while it levels the steps at the seams. The factor's logarithm is a
//! sum of splines, one for each photograph on each level. The coarsest level spans the photographs;
//! each finer one lies in a band along the seams, and levels what is left.

mod fit;
mod lattice;
mod spline;
mod steps;

use self::fit::{Extent, fit};
use self::lattice::Lattice;
use self::spline::Spline;
use super::canvas::{Canvas, Span};
use super::exposure::Exposures;
use super::labelling::Choice;
use super::least_squares::Lanes;

struct Parameters {
    /// The finest level's cells, in pixels. A smaller step is lost in the grain.
    finest: usize,
    /// How much wider each level's cells are than the next one's.
    ratio: usize,
    /// The fewest cells across a photograph on the coarsest level.
    cells_across: usize,
    /// Small photographs make do with this many, if their coarsest level would be the finest. That
    /// would be slow: it would have knots everywhere, and need hundreds of iterations.
    cells_across_small: usize,
    /// The share of a photograph's width over which a correction fades, so that the steps of many
    /// seams do not add up to a drift.
    fade: f32,
    /// A band's cells on each side of a seam: as wide as a cell of the level before.
    band: i32,
    /// The share of white that is added before logarithms are taken. Shadows differ by an offset
    /// more than by a factor, and are noisy.
    floor: f32,
    /// The same in floating point, as a share of the median brightness. It only steadies the
    /// measuring: a correction must not make a deep shadow negative.
    float_floor: f32,
    coarsest: fit::Parameters,
    finer: fit::Parameters,
}

const PARAMETERS: Parameters = Parameters {
    finest: 4,
    ratio: 4,
    cells_across: 16,
    cells_across_small: 8,
    fade: 0.5,
    band: 4,
    floor: 0.02,
    float_floor: 1e-3,
    coarsest: fit::Parameters {
        seam_weight: 8.0,
        outlier: 0.1,
        fits: 3,
        tolerance: 1e-4,
        most_iterations: 1000,
    },
    finer: fit::Parameters {
        seam_weight: 4.0,
        outlier: 0.05,
        fits: 1,
        tolerance: 1e-2,
        most_iterations: 50,
    },
};

pub(super) struct Correction<'a> {
    exposures: &'a Exposures,
    floor: f32,
    white: f32,
    levels: Vec<Spline>,
}

/// For photographs of about this `side`, in pixels.
fn coarsest_spacing(side: usize) -> usize {
    let Parameters {
        finest,
        ratio,
        cells_across,
        cells_across_small,
        ..
    } = PARAMETERS;
    let (mut spacing, mut cells) = (finest, cells_across_small);
    while spacing * ratio * cells <= side {
        (spacing, cells) = (spacing * ratio, cells_across);
    }
    spacing
}

impl<'a> Correction<'a> {
    pub(super) fn new(canvas: &Canvas, choice: &Choice, exposures: &'a Exposures) -> Self {
        let floor = canvas
            .tone
            .middle
            .map_or(PARAMETERS.floor, |middle| PARAMETERS.float_floor * middle);
        let mut steps = steps::measure(canvas, choice, exposures, floor);
        let side = canvas.mean_photograph_area().isqrt();
        let mut spacing = coarsest_spacing(side);
        let reach = (PARAMETERS.fade * side as f32 / spacing as f32).max(1.0);
        let whole = Extent::Whole {
            choice,
            height: canvas.height,
            reach,
        };
        let mut levels = vec![fit(
            Lattice::new(canvas, spacing),
            whole,
            &mut steps,
            PARAMETERS.coarsest,
        )];
        while spacing > PARAMETERS.finest {
            spacing /= PARAMETERS.ratio;
            let band = Extent::Band {
                reach: PARAMETERS.band,
            };
            levels.push(fit(
                Lattice::new(canvas, spacing),
                band,
                &mut steps,
                PARAMETERS.finer,
            ));
        }
        let floor = if canvas.tone.middle.is_some() {
            0.0
        } else {
            floor
        };
        Self {
            exposures,
            floor,
            white: canvas.bands.samples.white() as f32,
            levels,
        }
    }

    /// Corrects the values of a chosen span in row `y`: all of one band, then all of the next.
    pub(super) fn apply(&self, span: &Span, y: usize, values: &mut [f32]) {
        const STEP: usize = PARAMETERS.finest;
        // All levels are linear between the finest knots.
        let first = span.columns().start / STEP * STEP;
        let mut factors = vec![Lanes::ZERO; (span.columns().end - first).div_ceil(STEP) + 1];
        let mut along = Vec::new();
        for level in &self.levels {
            level.add_row(span.photograph, [first, y], STEP, &mut factors, &mut along);
        }
        factors.iter_mut().for_each(|factor| *factor = factor.exp());
        let floor = self.floor * self.white;
        for (band, values) in values.chunks_exact_mut(span.columns().len()).enumerate() {
            let channel = band.min(2);
            (self.exposures.curve(span.photograph)).values(channel, values, self.white);
            for (value, x) in values.iter_mut().zip(span.columns().start - first..) {
                let [left, right] =
                    [x / STEP, x / STEP + 1].map(|at| factors[at].to_array()[channel]);
                let factor = left + (right - left) * ((x % STEP) as f32 / STEP as f32);
                *value = *value * factor + floor * (factor - 1.0);
            }
        }
    }
}
