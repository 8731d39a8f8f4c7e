//! The steps in brightness that a composite has along its seams.
//!
//! A seam runs where the photographs happen to agree, so each step is measured in a window around it,
//! which is as large as the cells that will level it.

use bytemuck::{Pod, Zeroable};
use rayon::prelude::*;

use super::comparison::{Comparison, Pairs};
use super::scale::Scale;
use super::seams::{self, Edge};
use crate::base::erased::Erase;
use crate::montage::least_squares::{LANES, Lanes, largest};

struct Parameters {
    /// A step with this standard error counts half. It is about the least step that shows.
    visible: f32,
    /// How often a window's mean is taken again, with less weight on what is far from it.
    reweightings: usize,
    /// A block that is so many mean distances away counts half.
    outlier: f32,
    /// Photographs that only touch are levelled if their steps are so many standard errors high.
    /// Otherwise tiles that were cut from one picture would change.
    significance: f32,
}

const PARAMETERS: Parameters = Parameters {
    visible: 0.012,
    reweightings: 3,
    outlier: 1.5,
    significance: 3.0,
};

/// Highlights are levelled apart from other tones: a white sky agrees where the roofs below it do not.
pub(super) const TONES: usize = 2;

/// What one stretch of seam says about some tones.
pub(super) struct Step {
    pub(super) pixel: [usize; 2],
    /// The lower first.
    pub(super) photographs: [u16; 2],
    /// The second photograph less the first.
    pub(super) height: Lanes,
    /// 1 for a cell's length of seam that is known well.
    pub(super) weight: f32,
}

#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
struct Estimate {
    height: [f32; LANES],
    /// The height's standard error.
    error: f32,
    /// How much of the window has these tones.
    share: f32,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Measured {
    /// Its place among the stretches.
    stretch: u32,
    pixel: [u32; 2],
    photographs: [u16; 2],
    /// In cells.
    length: f32,
    /// 1 if the photographs have a pixel in common here.
    overlap: u32,
    estimates: [Estimate; TONES],
}

impl Measured {
    pub(super) fn step(&self, tones: usize, is_coarsest: bool) -> Step {
        let Estimate {
            height,
            error,
            share,
        } = self.estimates[tones];
        let certainty = 1.0 / (1.0 + (error / PARAMETERS.visible).powi(2));
        // Texture hides a small stretch's step, and a small window still shares the seam's luck.
        let trust = match (is_coarsest, self.overlap) {
            (true, _) => certainty,
            // Without an overlap, the scene's own detail cannot be told from a step.
            (false, 0) => 0.0,
            (false, _) => certainty * certainty,
        };
        Step {
            pixel: self.pixel.map(|at| at as usize),
            photographs: self.photographs,
            height: Lanes::from_array(height),
            weight: self.length * share * trust,
        }
    }
}

/// For cells of this `spacing`, in stretches of that `length`. All ranks get the same.
pub(super) fn measure(
    comparison: &Comparison<'_>,
    scale: Scale,
    edges: &[Edge],
    [spacing, length]: [usize; 2],
) -> Vec<Measured> {
    let territory = &comparison.canvas.territory;
    let own = territory.own();
    let measure = |(pairs, samples): &mut (Pairs, Vec<Sample>), (at, stretch): (usize, &[Edge])| {
        let middle = &stretch[stretch.len() / 2];
        if !own.contains(&middle.pixel()[1]) {
            return None;
        }
        pairs.pairs.clear();
        comparison.around(middle, spacing, pairs);
        let overlap = !pairs.pairs.is_empty() || comparison.across(stretch, middle, pairs);
        samples.clear();
        let lanes = comparison.bands.len();
        samples.extend(
            pairs
                .pairs
                .iter()
                .filter_map(|&pair| Sample::of(pair, lanes, scale)),
        );
        Some(Measured {
            stretch: at as u32,
            pixel: middle.pixel().map(|at| at as u32),
            photographs: middle.photographs,
            // A seam that winds is no more telling than a diagonal one.
            length: stretch.len().min(2 * length) as f32 / spacing as f32,
            overlap: overlap.into(),
            estimates: std::array::from_fn(|tones| estimate(samples, tones)),
        })
    };
    let stretches = seams::stretches(edges, length).into_par_iter().enumerate();
    let measured = stretches
        .map_init(Default::default, measure)
        .erased()
        .flatten_iter();
    let mut all = territory.concat(measured.collect());
    all.sort_by_key(|measured| measured.stretch);
    all
}

/// The pairs of photographs that only touch, and show no more of a step than their texture explains.
pub(super) fn touching_evenly(measured: &[Measured]) -> Vec<[u16; 2]> {
    let is_even = |seam: &&[Measured]| {
        let mut heights = 0.0;
        let mut errors = 0.0;
        let mut sum = Lanes::ZERO;
        let mut count = 0.0;
        for estimate in seam.iter().flat_map(|measured| measured.estimates) {
            let height = Lanes::from_array(estimate.height);
            sum += height * estimate.share;
            heights += estimate.share * largest(height).powi(2);
            errors += estimate.share * estimate.error.powi(2);
            count += estimate.share;
        }
        // A step may be low but steady, or change along the seam.
        let needed = PARAMETERS.significance.powi(2);
        let is_steady =
            largest(sum).powi(2) > needed * errors.max(heights - largest(sum).powi(2) / count);
        seam.iter().all(|measured| measured.overlap == 0)
            && !is_steady
            && heights <= needed * errors
    };
    let seams = measured.chunk_by(|a, b| a.photographs == b.photographs);
    seams
        .filter(is_even)
        .map(|seam| seam[0].photographs)
        .collect()
}

struct Sample {
    difference: Lanes,
    /// How much it belongs to each of the [`TONES`]. Between white and grey, it belongs to both.
    shares: [f32; TONES],
}

impl Sample {
    fn of(pair: [Lanes; 2], lanes: usize, scale: Scale) -> Option<Self> {
        // A band that either photograph lacks here shows no step.
        let is_missing = (pair[0] + pair[1]).is_nan();
        let neutral = Lanes::splat(scale.white.unwrap_or(1.0));
        let pair = pair.map(|values| is_missing.select(neutral, values));
        let [first, second] = pair.map(|values| {
            let darkest = values.as_array()[..lanes]
                .iter()
                .copied()
                .fold(f32::MAX, f32::min);
            scale
                .white
                .map_or(0.0, |white| Scale::whiteness(white, darkest))
        });
        let difference = scale.difference(pair);
        // Far more than any photographs differ, and its square is finite.
        difference
            .abs()
            .simd_lt(Lanes::splat(1e9))
            .all()
            .then_some(Self {
                difference,
                shares: [1.0 - first.min(second), first.max(second)],
            })
    }
}

/// A mean that a thing which moved cannot shift far.
fn estimate(samples: &[Sample], tones: usize) -> Estimate {
    let count: f32 = samples.iter().map(|sample| sample.shares[tones]).sum();
    if count < 1e-3 {
        return Estimate::default();
    }
    let weighted = samples.iter().map(|it| it.difference * it.shares[tones]);
    let mut mean = weighted.fold(Lanes::ZERO, |sum, term| sum + term) / count;
    let distances = samples
        .iter()
        .map(|it| largest(it.difference - mean) * it.shares[tones]);
    let mut scatter = distances.sum::<f32>() / count;
    for _ in 0..PARAMETERS.reweightings {
        let width = (PARAMETERS.outlier * scatter).max(PARAMETERS.visible);
        let mut total = f32::MIN_POSITIVE;
        let mut shift = Lanes::ZERO;
        let mut spread = 0.0;
        for sample in samples {
            let away = sample.difference - mean;
            let far = largest(away);
            let weight = sample.shares[tones] * width * width / (width * width + far * far);
            total += weight;
            shift += away * weight;
            spread += far * weight;
        }
        mean += shift / total;
        scatter = spread / total;
    }
    Estimate {
        height: mean.to_array(),
        // For normal noise, this scatter is about half a standard deviation.
        error: 2.0 * scatter / count.max(1.0).sqrt(),
        share: count / samples.len() as f32,
    }
}
