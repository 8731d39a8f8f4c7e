//! Holds the result near what the photographs show.
//!
//! Overlaps cannot tell frames that are all lit from one side from frames that grow steadily darker,
//! and a camera that adapts to the scene should not be undone. So what the corrections have in common
//! over several frames is taken off them all: a steady trend entirely, and the rest as far as it
//! exceeds a limit. It depends on the pixel and not on the photograph, so they still agree.

use super::frames::Frames;
use super::network::Network;
use crate::montage::canvas::Canvas;
use crate::montage::sphere::Sphere;
use crate::montage::tone::{Curve, Response};

struct Parameters {
    /// A trend needs centres with this standard deviation, in frames: three in a row, not two.
    least_spread: f64,
    /// A trend must exceed its standard error by the first factor, plus the second over the degrees
    /// of freedom. Unrelated exposures then pass for one about once in fifty times.
    significance: [f64; 2],
    /// The standard deviation, in frames, of the Gaussian that finds what corrections have in common.
    /// One photograph that is off is then still matched in full.
    smoothing: f64,
    /// Beyond so many of those, a photograph does not count.
    cutoff: f64,
    /// Three steady steps in brightness may well be exposures; in colour they are the lens's. But
    /// white balance follows the scene, so a trend in colour must be very steady.
    brightness: Hold,
    tint: Hold,
    /// Without a white nothing burns out, so limits are so many times wider.
    unbounded: f32,
}

#[derive(Clone, Copy)]
struct Hold {
    /// The fewest photographs that make a trend.
    fewest: usize,
    /// A trend must explain so many times the variance that it leaves.
    dominance: f64,
    /// The most by which a region of several frames is changed.
    limit: f32,
}

const PARAMETERS: Parameters = Parameters {
    least_spread: 0.45,
    significance: [2.5, 8.0],
    smoothing: 0.6,
    cutoff: 4.0,
    brightness: Hold {
        fewest: 4,
        dominance: 2.5,
        limit: 0.18,
    },
    tint: Hold {
        fewest: 3,
        dominance: 20.0,
        limit: 0.04,
    },
    unbounded: 3.0,
};

pub(super) struct Drift<'a> {
    frames: &'a Frames,
    sphere: Option<Sphere>,
    /// For each photograph, its group's place among the network's.
    group_of: Vec<Option<usize>>,
    groups: &'a [Vec<usize>],
    components: Vec<Component>,
}

/// The brightness of some bands, or one's tint.
struct Component {
    bands: std::ops::Range<usize>,
    limit: f32,
    /// For each group.
    trends: Vec<Trend>,
    /// Each photograph's constant, less the trend at its centre.
    rests: Vec<f32>,
    /// Whether any of those is beyond the limit.
    is_held: bool,
}

/// A plane that is 0 at the group's centre.
struct Trend {
    /// That centre, from the centre of the group's first photograph.
    centre: [f64; 2],
    /// For each pixel across and down.
    slopes: [f64; 2],
}

impl Trend {
    /// `place` is counted like the centre.
    fn at(&self, place: [f64; 2]) -> f32 {
        let along = |axis: usize| self.slopes[axis] * (place[axis] - self.centre[axis]);
        (along(0) + along(1)) as f32
    }
}

impl<'a> Drift<'a> {
    /// `constants` are the corrections of each photograph and band.
    pub(super) fn new(
        canvas: &Canvas,
        sphere: Option<Sphere>,
        frames: &'a Frames,
        network: &'a Network<'_>,
        response: Response,
        constants: &[f32],
    ) -> Self {
        let mut group_of = vec![None; frames.all.len()];
        for (at, group) in network.groups.iter().enumerate() {
            group.iter().for_each(|&own| group_of[own] = Some(at));
        }
        let widening = match (canvas.tone.range.white(), response) {
            (Some(_), Response::Gain { .. }) => 1.0,
            (None, Response::Gain { .. }) => PARAMETERS.unbounded,
            // No camera adapts by offsets, and heights have no scale to be held on.
            (_, Response::Offset { .. }) => f32::INFINITY,
        };
        let component = |bands, hold: Hold, value: &dyn Fn(&[f32]) -> f32| {
            let mut rests: Vec<f32> = constants.chunks(canvas.bands.count).map(value).collect();
            let groups = network.groups.iter();
            let trends = groups.map(|group| take_trend(frames, group, hold, &mut rests));
            let trends = trends.collect();
            let limit = hold.limit * widening;
            Component {
                bands,
                limit,
                trends,
                is_held: rests.iter().any(|rest| rest.abs() > limit),
                rests,
            }
        };
        let colors = canvas.color_bands();
        let brightness = |own: &[f32]| own[..colors].iter().sum::<f32>() / colors as f32;
        let mut components = Vec::new();
        if colors > 0 {
            components.push(component(0..colors, PARAMETERS.brightness, &brightness));
        }
        for band in 0..canvas.bands.count {
            let only = band..band + 1;
            components.push(match band < colors {
                true => component(only, PARAMETERS.tint, &|own| own[band] - brightness(own)),
                false => component(only, PARAMETERS.brightness, &|own| own[band]),
            });
        }
        Self {
            frames,
            sphere,
            group_of,
            groups: &network.groups,
            components,
        }
    }

    /// Takes it off the corrections at a curve's knots.
    pub(super) fn remove(&self, photograph: usize, curve: &Curve, corrections: &mut [f32]) {
        let Some(group) = self.group_of[photograph] else {
            return;
        };
        let members = &self.groups[group];
        let is_held = self.components.iter().any(|component| component.is_held);
        let around = members.iter().filter(|_| is_held);
        let neighbours: Vec<Neighbour> = around
            .filter_map(|&other| self.neighbour(photograph, curve, other))
            .collect();
        let totals = smoothed(&neighbours, curve, |_| 1.0);
        let corner = self.frames.all[photograph].corner;
        let origin = &self.frames.all[members[0]];
        let place = |axis: usize, at: usize| (corner[axis] + at) as f64 - origin.centre(axis);
        for component in &self.components {
            let counted = if component.is_held {
                &neighbours[..]
            } else {
                &[]
            };
            let sums = smoothed(counted, curve, |other| component.rests[other]);
            let mut knot = 0;
            for y in curve.knots(1) {
                // A pole is one point, so nothing may vary around it.
                let girth = self.sphere.map_or(1.0, |it| it.girth(corner[1] + y));
                for x in curve.knots(0) {
                    let common = (sums[knot] / totals[knot].max(f64::MIN_POSITIVE)) as f32;
                    let excess = common - common.clamp(-component.limit, component.limit);
                    let trend = component.trends[group].at([place(0, x), place(1, y)]);
                    let drift = trend + excess * (2.0 * girth).min(1.0);
                    for band in component.bands.clone() {
                        corrections[band * curve.knot_count() + knot] -= drift;
                    }
                    knot += 1;
                }
            }
        }
    }

    /// `None` if the `other` photograph is too far from all of a photograph's knots.
    fn neighbour(&self, photograph: usize, curve: &Curve, other: usize) -> Option<Neighbour> {
        let frame = &self.frames.all[other];
        let along = |axis: usize| {
            // A large photograph reaches all of its own pixels.
            let size = f64::from(self.frames.usual_size[axis]).max(frame.size[axis] as f64 / 2.0);
            let corner = self.frames.all[photograph].corner[axis] as f64 - frame.centre(axis);
            let distances = curve.knots(axis).map(move |at| {
                let distance = corner + at as f64;
                let around = self
                    .frames
                    .period
                    .filter(|_| axis == 0)
                    .map_or(0.0, |period| {
                        period as f64 * (distance / period as f64).round()
                    });
                (distance - around).abs() / (PARAMETERS.smoothing * size)
            });
            let is_near = distances.clone().any(|it| it < PARAMETERS.cutoff);
            let gaussian = |distance: f64| (-distance * distance / 2.0).exp();
            let share = |distance| (gaussian(distance) - gaussian(PARAMETERS.cutoff)).max(0.0);
            is_near.then(|| distances.map(share).collect())
        };
        Some(Neighbour {
            photograph: other,
            weight: frame.weight,
            across: along(0)?,
            down: along(1)?,
        })
    }
}

/// A photograph's weight at a curve's knots is the product of these three.
struct Neighbour {
    photograph: usize,
    weight: f64,
    across: Vec<f64>,
    down: Vec<f64>,
}

/// The weighted sum of the neighbours' values at each knot.
fn smoothed(neighbours: &[Neighbour], curve: &Curve, value: impl Fn(usize) -> f32) -> Vec<f64> {
    let mut sums = vec![0.0; curve.knot_count()];
    for neighbour in neighbours {
        let weighted = neighbour.weight * f64::from(value(neighbour.photograph));
        for (row, down) in sums.chunks_mut(neighbour.across.len()).zip(&neighbour.down) {
            for (sum, across) in row.iter_mut().zip(&neighbour.across) {
                *sum += weighted * down * across;
            }
        }
    }
    sums
}

/// Fits a plane to a group's values at their frames' centres, and subtracts what is significant of it.
fn take_trend(frames: &Frames, group: &[usize], hold: Hold, values: &mut [f32]) -> Trend {
    let mean = |value: &dyn Fn(usize) -> f64| frames.mean(group, value);
    let place = |own: usize| {
        [0, 1].map(|axis| frames.all[own].centre(axis) - frames.all[group[0]].centre(axis))
    };
    let centre = [0, 1].map(|axis| mean(&|own| place(own)[axis]));
    // Places are counted in frames. Around a circle nothing can grow steadily.
    let mut scales = frames.usual_size.map(|side| f64::from(side).recip());
    if frames.period.is_some() {
        scales[0] = 0.0;
    }
    let centred = |own: usize, axis: usize| (place(own)[axis] - centre[axis]) * scales[axis];
    let moment = |a: usize, b: usize| mean(&|own| centred(own, a) * centred(own, b));
    // Along the principal axes, the two slopes are independent.
    let angle = (2.0 * moment(0, 1)).atan2(moment(0, 0) - moment(1, 1)) / 2.0;
    let (sine, cosine) = angle.sin_cos();
    let mut axes = Vec::new();
    let average = mean(&|own| values[own].into());
    let mut unexplained = mean(&|own| (f64::from(values[own]) - average).powi(2));
    for direction in [[cosine, sine], [-sine, cosine]] {
        let along = |own: usize| direction[0] * centred(own, 0) + direction[1] * centred(own, 1);
        let variance = mean(&|own| along(own).powi(2));
        if variance.sqrt() >= PARAMETERS.least_spread {
            let slope = mean(&|own| along(own) * f64::from(values[own])) / variance;
            unexplained -= slope * slope * variance;
            axes.push((direction, slope, variance));
        }
    }
    let mut slopes = [0.0; 2];
    let freedom = group.len() as f64 - 1.0 - axes.len() as f64;
    if group.len() >= hold.fewest && freedom >= 1.0 {
        let needed = PARAMETERS.significance[0] + PARAMETERS.significance[1] / freedom;
        for (direction, slope, variance) in axes {
            let factor = hold.dominance.max(needed * needed / freedom);
            if slope * slope * variance > factor * unexplained {
                (0..2).for_each(|axis| slopes[axis] += slope * direction[axis] * scales[axis]);
            }
        }
    }
    let trend = Trend { centre, slopes };
    group
        .iter()
        .for_each(|&own| values[own] -= trend.at(place(own)));
    trend
}
