//! Photographs that differ by a gain and by an offset, as under glare or haze.

use std::ops::Range;

use rayon::prelude::*;

use super::network::{Link, Network};
use super::patches::Patches;
use crate::base::erased::Erase;
use crate::montage::statistics::{median_of, thinned};
use crate::montage::tone::{self, Line, Response};

struct Parameters {
    /// The fewest and the most patches that a line is fitted to.
    points: [usize; 2],
    /// Lines are tried through the darkest and the brightest of them, one in so many of each.
    ends: [usize; 3],
    /// The ends must differ by this share of the brighter. In an even scene, shading would pass for
    /// a line.
    least_contrast: f32,
    /// A patch counts against a line with at most this share of the overlap's contrast: more is a
    /// thing that moved.
    greatest_miss: f32,
    /// A line must lower the misses to this share, or the simpler response stays.
    improvement: f32,
}

const PARAMETERS: Parameters = Parameters {
    points: [40, 256],
    ends: [2, 5, 20],
    least_contrast: 0.4,
    greatest_miss: 0.2,
    improvement: 0.5,
};

/// How the second photograph of an overlap follows from the first.
struct Relation {
    photographs: [usize; 2],
    /// For each band.
    lines: Vec<Line>,
    weight: f32,
    is_simple: bool,
}

/// For each photograph and band, a line after which `response` explains the differences.
pub(super) fn fit(patches: &Patches, network: &Network<'_>, response: Response) -> Vec<Line> {
    let overlaps = patches.overlaps.par_iter().erased();
    let relations: Vec<Relation> = overlaps
        .filter_map(|pairs| relate(patches, pairs, response))
        .collect();
    let solve = |difference: &dyn Fn(&Relation, usize) -> f32| {
        let link = |relation: &Relation| Link {
            photographs: relation.photographs,
            differences: (0..patches.bands)
                .map(|band| difference(relation, band))
                .collect(),
            weight: relation.weight,
        };
        network.solve(&relations.iter().map(link).collect::<Vec<_>>())
    };
    if relations.iter().all(|relation| relation.is_simple) {
        return vec![Line::IDENTITY; network.value_count()];
    }
    let mut gains = solve(&|relation, band| relation.lines[band].gain.ln());
    gains.iter_mut().for_each(|gain| *gain = gain.exp());
    let Response::Gain { floor } = response else {
        let fixed = match patches.range {
            tone::Range::Interval { .. } => patches.middle,
            _ => 0.0,
        };
        let line = |&gain: &f32| Line {
            gain,
            offset: (1.0 - gain) * fixed,
        };
        return gains.iter().map(line).collect();
    };

    let at = |photograph: usize, band: usize| photograph * patches.bands + band;
    let unit = patches.middle.abs().max(floor);
    let mut offsets = solve(&|relation, band| {
        gains[at(relation.photographs[1], band)] * relation.lines[band].offset / unit
    });
    network.keep_usual_black(&mut offsets);
    let before_the_gain = |(offset, gain): (&f32, &f32)| Line {
        gain: 1.0,
        offset: offset * unit / gain,
    };
    offsets.iter().zip(&gains).map(before_the_gain).collect()
}

/// All bands get free lines or none does, so that shadows take no tint.
fn relate(patches: &Patches, pairs: &Range<usize>, response: Response) -> Option<Relation> {
    let some = thinned(&patches.pairs[pairs.clone()], PARAMETERS.points[1]);
    let fit_band = |band: usize| {
        let points = some.clone().filter_map(|&pair| patches.means(pair, band));
        simple_and_free(points.collect(), response)
    };
    let fits: Vec<[Fit; 2]> = (0..patches.bands).map(fit_band).collect::<Option<_>>()?;
    let [simple, free] = [0, 1].map(|kind| fits.iter().map(|fits| fits[kind].misses).sum::<f32>());
    let is_free = free < PARAMETERS.improvement * simple;
    let chosen = fits.iter().map(|fits| fits[usize::from(is_free)].line);
    Some(Relation {
        photographs: patches.photographs(pairs),
        lines: chosen.collect(),
        weight: pairs.len() as f32,
        is_simple: !is_free,
    })
}

#[derive(Clone, Copy)]
struct Fit {
    line: Line,
    misses: f32,
}

/// The best line that `response` allows, and the best of all.
fn simple_and_free(mut points: Vec<[f32; 2]>, response: Response) -> Option<[Fit; 2]> {
    let difference = median_of(points.iter().filter_map(|&it| response.difference(it)))?;
    let brightness = |[first, second]: [f32; 2]| (first + second) / 2.0;
    points.sort_by(|&a, &b| brightness(a).total_cmp(&brightness(b)));
    let ends = |one_in: usize| {
        let count = points.len().div_ceil(one_in);
        [&points[..count], &points[points.len() - count..]]
    };
    let levels = |one_in: usize| ends(one_in).map(|end| brightness(end[end.len() / 2]));
    let [darkest, brightest] = levels(PARAMETERS.ends[2]);
    let greatest_miss = PARAMETERS.greatest_miss * (brightest - darkest);
    let judged = |line: Line| {
        // Midway between the photographs' scales, so that no gain is favoured.
        let scale = line.gain.sqrt().recip();
        let miss = |&[first, second]: &[f32; 2]| (second - line.of(first)).abs() * scale;
        let misses = points.iter().map(|point| miss(point).min(greatest_miss));
        Fit {
            line,
            misses: misses.sum(),
        }
    };
    let through_ends = |one_in: usize| {
        let [dark, bright] = levels(one_in);
        if bright - dark <= PARAMETERS.least_contrast * bright.abs().max(dark.abs()) {
            return None;
        }
        let [dark, bright] = ends(one_in);
        let slope = |(a, b): (&[f32; 2], &[f32; 2])| (b[1] - a[1]) / (b[0] - a[0]);
        let gain = median_of(dark.iter().zip(bright).map(slope))?;
        let offset = median_of(points.iter().map(|[first, second]| second - gain * first))?;
        (gain.is_normal() && gain > 0.0).then_some(Line { gain, offset })
    };
    let simple = judged(response.corrected(Line::IDENTITY, difference));
    let mut best = simple;
    if points.len() >= PARAMETERS.points[0] {
        let lines = PARAMETERS.ends.into_iter().filter_map(through_ends);
        for fit in lines.map(judged) {
            if fit.misses < best.misses {
                best = fit;
            }
        }
    }
    Some([simple, best])
}
