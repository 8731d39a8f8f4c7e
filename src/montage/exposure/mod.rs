//! Matches the photographs' exposures, from their overlaps.
//!
//! The overlaps say whether photographs differ by a gain or by an offset, and whether some need
//! both. Differences are then split into the shading that all frames share and a constant for each
//! photograph. What adds up over many photographs is taken out again, alike for all that meet at a
//! pixel, so that they still agree.

mod drift;
mod frames;
mod knees;
mod lines;
mod network;
mod patches;
mod range;
mod response;
mod shading;

use rayon::prelude::*;

use self::drift::Drift;
use self::frames::Frames;
use self::network::{Link, Network};
use self::patches::Patches;
pub(super) use self::range::range;
use self::shading::Shading;
use super::canvas::Canvas;
use super::options::Exposure;
use super::sphere::Sphere;
use super::statistics::median;
use super::tone::{Curve, Exposures, HIGHEST_KNEE, Line, Range, Response};
use crate::base::erased::Erase;

/// The scatter of differences that even a good overlap has. No overlap is trusted beyond it.
const USUAL_SCATTER: f32 = 0.02;

/// The exposures with which the photographs agree best. Classes have none, and are not blended.
pub(super) fn estimate(
    canvas: &Canvas,
    sphere: Option<Sphere>,
    exposure: Exposure,
) -> Option<Exposures> {
    canvas
        .palette
        .is_none()
        .then(|| of_values(canvas, sphere, exposure))
}

fn of_values(canvas: &Canvas, sphere: Option<Sphere>, exposure: Exposure) -> Exposures {
    let patches = Patches::of(canvas);
    let response = response::choose(&patches);
    let with_curves = |curves| Exposures {
        curves,
        response,
        white: canvas.tone.range.white(),
        width: canvas.width,
    };
    if exposure == Exposure::None {
        let lines = std::iter::repeat_n(Line::IDENTITY, patches.bands);
        return with_curves(vec![
            Curve::even(lines, HIGHEST_KNEE);
            canvas.photograph_count
        ]);
    }
    let frames = Frames::of(canvas, &patches);
    let network = Network::new(&patches, &frames);
    let lines = lines::fit(&patches, &network, response);
    let mut differences = response::differences(response, &patches, &lines);
    let shading = Shading::fit(&patches, &frames, sphere, &differences);
    shading.subtract(&patches, &mut differences);
    let links = patches.overlaps.par_iter().erased().filter_map(|pairs| {
        let bands = differences.iter().map(|band| &band[pairs.clone()]);
        link(patches.photographs(pairs), bands)
    });
    let mut constants = network.solve(&links.collect::<Vec<_>>());
    let is_light = !matches!(patches.range, Range::Interval { .. });
    if is_light && matches!(response, Response::Offset { .. }) {
        network.keep_usual_black(&mut constants);
    }
    let drift = Drift::new(canvas, sphere, &frames, &network, response, &constants);

    let bands = patches.bands;
    let curve = |photograph: usize| {
        let own = photograph * bands..(photograph + 1) * bands;
        let frame = &frames.all[photograph];
        let mut curve = Curve::over(frame.corner, frame.size);
        let mut corrections: Vec<f32> = constants[own.clone()]
            .iter()
            .flat_map(|&constant| std::iter::repeat_n(constant, curve.knot_count()))
            .collect();
        shading.remove(photograph, &curve, &mut corrections);
        drift.remove(photograph, &curve, &mut corrections);
        let by_band = corrections.chunks(curve.knot_count()).zip(&lines[own]);
        let lines = by_band
            .flat_map(|(band, &line)| band.iter().map(move |&by| response.corrected(line, by)));
        curve.set_lines(lines.collect());
        curve
    };
    let curves = (0..canvas.photograph_count).into_par_iter().map(curve);
    let mut exposures = with_curves(curves.collect_vec());
    knees::lower(&mut exposures, &patches);
    exposures
}

/// An overlap's median difference in each band, which what moved cannot shift far.
fn link<'a>(photographs: [usize; 2], bands: impl Iterator<Item = &'a [f32]>) -> Option<Link> {
    let mut weight = 0.0;
    let mut summarize = |band: &[f32]| {
        let mut usable: Vec<f32> = band.iter().copied().filter(|it| it.is_finite()).collect();
        let middle = median(&mut usable)?;
        usable.iter_mut().for_each(|it| *it = (*it - middle).abs());
        weight += usable.len() as f32 / (median(&mut usable)? + USUAL_SCATTER).powi(2);
        Some(middle)
    };
    let medians: Vec<Option<f32>> = bands.map(&mut summarize).collect();
    // A band that is unusable everywhere follows another.
    let any = *medians.iter().flatten().next()?;
    Some(Link {
        photographs,
        differences: medians.iter().map(|own| own.unwrap_or(any)).collect(),
        weight,
    })
}
