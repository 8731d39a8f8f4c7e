//! Finds whether photographs differ by gains or by offsets.

use rayon::prelude::*;

use super::patches::Patches;
use crate::base::erased::Erase;
use crate::montage::tone::{Line, Range, Response};

struct Parameters {
    /// Patches are compared up to so many strides apart, over which shading changes little.
    neighbourhood: usize,
    /// A difference of less than this share of a contrast is as good as none.
    tolerance: f32,
    /// The other response is taken if it leaves this share of what the usual one leaves. A camera's
    /// tone curve or a blurred frame favours offsets a little, and must not decide.
    improvement: f32,
}

const PARAMETERS: Parameters = Parameters {
    neighbourhood: 8,
    tolerance: 0.01,
    improvement: 0.55,
};

/// A gain changes the contrast between nearby patches as it changes their brightness, and an offset
/// leaves it. Light usually differs by gains, and other values by offsets.
pub(super) fn choose(patches: &Patches) -> Response {
    /// Enough of an overlap's pairs to meet a few stars.
    const MOST_PAIRS: usize = 1024;
    let of_overlap = |pairs: &std::ops::Range<usize>| {
        let mut votes = Vec::new();
        let pairs = &patches.pairs[pairs.clone()];
        let stride = pairs.len().div_ceil(MOST_PAIRS);
        // Direct neighbours may be too close to differ.
        for (&here, &there) in pairs.iter().zip(pairs.iter().skip(2)).step_by(stride) {
            let [near, far] = [here, there].map(|pair| patches.view(pair).pixel);
            let distance = near[0].abs_diff(far[0]).max(near[1].abs_diff(far[1]));
            if distance as usize <= PARAMETERS.neighbourhood * patches.stride {
                votes.extend((0..patches.bands).filter_map(|band| {
                    Vote::of(patches.means(here, band)?, patches.means(there, band)?)
                }));
            }
        }
        votes
    };
    let overlaps = patches.overlaps.par_iter();
    let for_offsets = tally(overlaps.erased().flat_map_iter(of_overlap).collect());
    let needed = -f64::from(PARAMETERS.improvement).ln();
    let adds = match patches.range {
        Range::Interval { .. } => for_offsets > -needed,
        _ => for_offsets > needed,
    };
    match adds {
        true => Response::offset(patches.range, patches.middle),
        false => Response::gain(patches.range, patches.middle),
    }
}

struct Vote {
    /// The logarithm of what a gain leaves over what an offset leaves.
    for_offsets: f32,
    /// It grows with the contrast that both photographs show, and with how much they differ.
    weight: f32,
}

impl Vote {
    /// From two photographs' means at two patches.
    fn of(here: [f32; 2], there: [f32; 2]) -> Option<Self> {
        let [first, second] = [0, 1].map(|side| there[side] - here[side]);
        let shared = Some(first * second).filter(|&shared| shared > 0.0)?;
        let ratio = (here[1] + there[1]) / (here[0] + there[0]);
        let (after_gain, difference) = if ratio > 0.0 && ratio.is_finite() {
            let root = ratio.sqrt();
            (first * root - second / root, ratio.ln().abs().min(1.0))
        } else {
            (first + second, 1.0)
        };
        let slack = PARAMETERS.tolerance * shared.sqrt();
        Some(Self {
            for_offsets: ((after_gain.abs() + slack) / ((first - second).abs() + slack)).ln(),
            weight: shared * difference * difference,
        })
    }
}

/// The weighted mean, which no two votes decide alone.
fn tally(mut votes: Vec<Vote>) -> f64 {
    votes.retain(|vote| vote.for_offsets.is_finite());
    let mut weights: Vec<f32> = votes.iter().map(|vote| vote.weight).collect();
    let Some(third) = weights.len().checked_sub(3) else {
        return 0.0;
    };
    let most = *weights.select_nth_unstable_by(third, f32::total_cmp).1;
    let mut sum = 0.0;
    let mut total = f64::MIN_POSITIVE;
    for vote in votes {
        let weight = f64::from(vote.weight.min(most));
        sum += weight * f64::from(vote.for_offsets);
        total += weight;
    }
    sum / total
}

/// For each band and pair, after each photograph's `lines`. It is NaN where there is none.
pub(super) fn differences(response: Response, patches: &Patches, lines: &[Line]) -> Vec<Vec<f32>> {
    let of_pair = |pair: [u32; 2], band: usize| {
        let means = patches.means(pair, band)?;
        response.difference([0, 1].map(|side| {
            let photograph = patches.views[pair[side] as usize].photograph as usize;
            lines[photograph * patches.bands + band].of(means[side])
        }))
    };
    let of_band = |band| {
        let pairs = patches.pairs.par_iter();
        let differences = pairs.map(|&pair| of_pair(pair, band).unwrap_or(f32::NAN));
        differences.collect_vec()
    };
    (0..patches.bands).map(of_band).collect()
}
