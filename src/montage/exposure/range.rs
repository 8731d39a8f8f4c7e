//! Finds which values the photographs use, so that low and negative ones are treated like any others.

use crate::montage::canvas::Canvas;
use crate::montage::statistics::{median, quantile};
use crate::montage::tone::Range;

struct Parameters {
    /// The bits that cameras put into samples of 16.
    camera_bits: [u32; 4],
    /// So many rows are looked at, and so many pixels of each span.
    probes: [usize; 2],
    /// Light is linear, and seldom negative. Values are something else if this share of them ...
    negative_share: f64,
    /// ... lies further below 0 than this share of their median, which noise in shadows does not.
    negative_depth: f32,
    /// Or if they all lie within this share of their median, as heights and temperatures may.
    narrow: f32,
    /// The share of values at each end that may be wild, such as an unmarked `nodata`.
    wild: f64,
}

const PARAMETERS: Parameters = Parameters {
    camera_bits: [8, 10, 12, 14],
    probes: [512, 64],
    negative_share: 0.02,
    negative_depth: 0.05,
    narrow: 0.1,
    wild: 0.002,
};

pub(in crate::montage) fn range(canvas: &Canvas) -> Range {
    let samples = canvas.bands.samples;
    if !samples.is_displayable() {
        return unbounded(canvas);
    }
    let may_have_fewer_bits = samples.bytes() > 1 && !canvas.benchmark && canvas.palette.is_none();
    let white = may_have_fewer_bits.then(|| camera_white(canvas)).flatten();
    white.map_or(Range::full(samples), |white| Range::Bounded { white })
}

/// The greatest number of the fewest bits that hold all samples, if a camera has so few.
fn camera_white(canvas: &Canvas) -> Option<f32> {
    let whites = PARAMETERS.camera_bits.map(|bits| ((1 << bits) - 1) as f32);
    let mut greatest = 0.0;
    let mut samples = Vec::new();
    for span in canvas.territory.own().flat_map(|y| canvas.row(y)) {
        samples.resize(span.columns().len(), 0.0);
        for band in 0..canvas.bands.count {
            canvas.read(span, band, &mut samples);
            // Numbers without a sign have the order of their bits, whose maximum is vectorised.
            let bits = samples.iter().map(|sample| sample.to_bits()).max();
            greatest = f32::from_bits(bits.unwrap_or(0)).max(greatest);
        }
        if whites.iter().all(|&white| white < greatest) {
            break;
        }
    }
    let of_ranks = canvas.territory.concat(vec![greatest]);
    let holds_all = |white: &f32| of_ranks.iter().all(|greatest| greatest <= white);
    whites.into_iter().find(holds_all)
}

fn unbounded(canvas: &Canvas) -> Range {
    let mut values = probe(canvas);
    let brightest = |pixel: &[f32]| pixel.iter().copied().fold(f32::MIN, f32::max);
    let pixels = values.chunks_exact(canvas.bands.count).map(brightest);
    let mut brightness: Vec<f32> = pixels.filter(|it| (1e-20..1e20).contains(it)).collect();
    let middle = median(&mut brightness);
    values.retain(|value| value.abs() < 1e20);
    let shares = [
        0.0,
        PARAMETERS.wild,
        PARAMETERS.negative_share,
        1.0 - PARAMETERS.wild,
        1.0,
    ];
    let [least, low, lowish, high, greatest] =
        shares.map(|share| quantile(&mut values, share).unwrap_or(0.0));
    let is_negative = lowish < -PARAMETERS.negative_depth * middle.unwrap_or(0.0);
    let is_narrow = high > low && high - low < PARAMETERS.narrow * low;
    if !is_negative && !is_narrow {
        return Range::Positive {
            middle: middle.unwrap_or(1.0),
        };
    }
    // Rare values count up to one more width on each side.
    let width = if high > low { high - low } else { low.abs() };
    let low = least.max(low - width);
    let high = greatest.min(high + width);
    Range::Interval {
        low,
        high: if high > low { high } else { low + width },
    }
}

/// All bands of some pixels all over the photographs, with NaN for those that are missing.
fn probe(canvas: &Canvas) -> Vec<f32> {
    let [rows, columns] = PARAMETERS.probes;
    let is_probed = |y: &usize| y.is_multiple_of(canvas.height.div_ceil(rows));
    let rows = canvas.territory.own().filter(is_probed);
    let mut values = Vec::new();
    for span in rows.flat_map(|y| canvas.row(y)) {
        let stride = span.columns().len().div_ceil(columns);
        for x in span.columns().step_by(stride) {
            for band in 0..canvas.bands.count {
                let mut value = [canvas.value(span, band, x)];
                canvas.hide_missing(&span.part(x..x + 1), band, &mut value);
                values.extend(value);
            }
        }
    }
    canvas.territory.concat(values)
}
