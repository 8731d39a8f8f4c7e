//! Fits the gains to the overlaps.

use rayon::prelude::*;

use super::curve::{Exposures, Shoulder};
use super::patches::{self, Patch, median};
use crate::base::disjoint_sets::DisjointSets;
use crate::montage::canvas::Canvas;
use crate::montage::least_squares::{Equations, Lanes, lanes, largest};
use crate::raster::Rgb;

struct Parameters {
    /// The scatter of logarithmic ratios that even a good overlap has, from vignetting.
    usual_scatter: f32,
    /// The pull of a gain towards 1, against a mean overlap's. It fixes the overall brightness, and
    /// keeps errors from adding up along a strip of hundreds of photographs.
    prior: f32,
    /// An overlap whose logarithmic ratio misses the fit by this much counts half in the next.
    outlier: f32,
    fits: usize,
    /// The most that a patch counts against a shoulder, as a share of white: more is a thing that moved.
    greatest_mismatch: f32,
    /// A shoulder must lower the mismatch to this share, or the simpler curve stays.
    improvement: f32,
}

const PARAMETERS: Parameters = Parameters {
    usual_scatter: 0.02,
    prior: 1e-4,
    outlier: 0.05,
    fits: 4,
    greatest_mismatch: 0.1,
    improvement: 0.95,
};

/// What two photographs' overlap says.
struct Overlap {
    photographs: [usize; 2],
    /// The logarithm of the second over the first.
    ratio: Lanes,
    weight: f32,
}

/// The exposures with which the photographs agree best.
pub(in crate::montage) fn estimate(canvas: &Canvas) -> Exposures {
    let patches = patches::of_overlaps(canvas);
    let fit = |shoulder| Exposures {
        gains: gains(&patches, canvas.photograph_count, shoulder),
        shoulder,
    };
    let plain = fit(Shoulder::None);
    if !canvas.bands.samples.is_displayable() {
        return plain;
    }
    let mut least = mismatch(&patches, &plain) * f64::from(PARAMETERS.improvement);
    let mut best = plain;
    for candidate in [Shoulder::Narrow, Shoulder::Wide].map(fit) {
        let own = mismatch(&patches, &candidate);
        if own < least {
            least = own;
            best = candidate;
        }
    }
    best
}

/// How much the overlaps still differ, with their clipped parts.
fn mismatch(patches: &[Patch], exposures: &Exposures) -> f64 {
    let of_overlap = |patches: &[Patch]| {
        let curves = patches[0]
            .photographs
            .map(|photograph| exposures.curve(photograph));
        let differences = patches.iter().flat_map(|patch| {
            [0, 1, 2].map(|channel| {
                let [first, second] = [0, 1]
                    .map(|side| curves[side].sample(channel, patch.means[side][channel], 1.0));
                (first - second).abs().min(PARAMETERS.greatest_mismatch)
            })
        });
        differences.map(f64::from).sum::<f64>()
    };
    by_overlap(patches)
        .map(of_overlap)
        .collect::<Vec<_>>()
        .into_iter()
        .sum()
}

fn by_overlap(patches: &[Patch]) -> impl ParallelIterator<Item = &[Patch]> {
    patches.par_chunk_by(|a, b| a.photographs == b.photographs)
}

/// The factors that make the photographs agree, with a geometric mean of 1.
fn gains(patches: &[Patch], photograph_count: usize, shoulder: Shoulder) -> Vec<Rgb> {
    let overlaps: Vec<Overlap> = by_overlap(patches)
        .filter_map(|own| summarize(own, shoulder))
        .collect();
    let mean_weight =
        overlaps.iter().map(|overlap| overlap.weight).sum::<f32>() / overlaps.len().max(1) as f32;
    let mut logarithms = vec![Lanes::ZERO; photograph_count];
    let mut weights: Vec<f32> = overlaps
        .iter()
        .map(|overlap| overlap.weight / mean_weight)
        .collect();
    for _ in 0..PARAMETERS.fits {
        let mut diagonal = vec![0.0; logarithms.len()];
        let mut right = vec![Lanes::ZERO; logarithms.len()];
        for (
            &Overlap {
                photographs: [a, b],
                ratio,
                ..
            },
            &weight,
        ) in overlaps.iter().zip(&weights)
        {
            diagonal[a] += weight;
            diagonal[b] += weight;
            right[a] += ratio * weight;
            right[b] -= ratio * weight;
        }
        diagonal
            .iter_mut()
            .for_each(|weight| *weight += PARAMETERS.prior);
        let off_diagonal = |vector: &[Lanes], product: &mut [Lanes]| {
            for (
                &Overlap {
                    photographs: [a, b],
                    ..
                },
                &weight,
            ) in overlaps.iter().zip(&weights)
            {
                product[a] -= vector[b] * weight;
                product[b] -= vector[a] * weight;
            }
        };
        Equations {
            diagonal: &diagonal,
            off_diagonal,
            right,
        }
        .solve(&mut logarithms, 1e-5, 2000);
        for (overlap, weight) in overlaps.iter().zip(&mut weights) {
            let [a, b] = overlap.photographs;
            let miss = largest(logarithms[a] - logarithms[b] - overlap.ratio) / PARAMETERS.outlier;
            *weight = overlap.weight / mean_weight / (1.0 + miss * miss);
        }
    }
    center(&mut logarithms, &overlaps);
    logarithms
        .iter()
        .map(|logarithm| std::array::from_fn(|channel| logarithm.to_array()[channel].exp()))
        .collect()
}

/// Gives each group of overlapping photographs a mean of 0, which so weak a prior leaves inexact.
fn center(logarithms: &mut [Lanes], overlaps: &[Overlap]) {
    let mut groups = DisjointSets::new(logarithms.len());
    for overlap in overlaps {
        groups.join(overlap.photographs);
    }
    let mut sums = vec![Lanes::ZERO; logarithms.len()];
    let mut counts = vec![0.0; logarithms.len()];
    for (photograph, &logarithm) in logarithms.iter().enumerate() {
        let group = groups.leader(photograph);
        sums[group] += logarithm;
        counts[group] += 1.0_f32;
    }
    for (photograph, logarithm) in logarithms.iter_mut().enumerate() {
        let group = groups.leader(photograph);
        *logarithm -= sums[group] / counts[group];
    }
}

fn summarize(patches: &[Patch], shoulder: Shoulder) -> Option<Overlap> {
    let mut weight = 0.0;
    let ratios = [0, 1, 2].map(|channel| {
        let ratio = |patch: &Patch| {
            let [first, second] = patch.means.map(|mean| shoulder.logarithm(mean[channel]));
            second - first
        };
        let mut ratios: Vec<f32> = patches
            .iter()
            .filter(|patch| patch.usable[channel])
            .map(ratio)
            .collect();
        let middle = median(&mut ratios)?;
        ratios
            .iter_mut()
            .for_each(|ratio| *ratio = (*ratio - middle).abs());
        weight += ratios.len() as f32 / (median(&mut ratios)? + PARAMETERS.usual_scatter).powi(2);
        Some(middle)
    });
    // A channel that is unusable everywhere follows another.
    let any = ratios.into_iter().flatten().next()?;
    let ratio = lanes(ratios.map(|ratio| ratio.unwrap_or(any)));
    Some(Overlap {
        photographs: patches[0].photographs.map(usize::from),
        ratio,
        weight,
    })
}
