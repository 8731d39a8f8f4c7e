//! The scale on which steps are measured and corrections are added.

use crate::montage::least_squares::Lanes;
use crate::montage::statistics::lesser;
use crate::montage::tone::{NEARLY_WHITE, Range, Response};

/// From this share of white on, a pixel takes some of the highlights' correction. Over a narrower
/// range, two corrections that differ would reverse tones.
const FIRST_HIGHLIGHT: f32 = 0.8;

/// A sample is raised by at most this share of its way to white, so clouds keep their shape. It is
/// a little more than the half that meeting a white photograph takes.
const GREATEST_RISE: f32 = 0.55;

#[derive(Clone, Copy)]
pub(super) struct Scale {
    response: Response,
    pub(super) white: Option<f32>,
}

impl Scale {
    pub(super) fn new(response: Response, range: Range) -> Self {
        let response = match range {
            // Values near 0 have no ratio.
            Range::Interval { .. } => Response::offset(range, 0.0),
            _ => response,
        };
        Self {
            response,
            white: range.white(),
        }
    }

    /// The second less the first.
    #[inline(always)]
    pub(super) fn difference(self, [first, second]: [Lanes; 2]) -> Lanes {
        match self.response {
            Response::Gain { floor } => {
                let lifted = |samples: Lanes| samples.fast_max(Lanes::ZERO) + floor;
                (lifted(second) / lifted(first)).ln()
            }
            Response::Offset { unit } => (second - first) / unit,
        }
    }

    /// How much a pixel is a highlight, from 0 to 1, given its darkest band.
    #[inline(always)]
    pub(super) fn whiteness(white: f32, darkest: f32) -> f32 {
        let slope = ((NEARLY_WHITE - FIRST_HIGHLIGHT) * white).recip();
        ((darkest - FIRST_HIGHLIGHT * white) * slope).clamp(0.0, 1.0)
    }

    #[inline(always)]
    pub(super) fn correct(self, samples: &mut [f32], corrections: &[f32]) {
        let white = self.white.unwrap_or(f32::INFINITY);
        let capped = |old: f32, new: f32| lesser(new, old + GREATEST_RISE * (white - old));
        match self.response {
            Response::Gain { floor } => {
                // Without a white it only steadies the measuring: no deep shadow may turn negative.
                let floor = self.white.map_or(0.0, |_| floor);
                for (sample, &by) in samples.iter_mut().zip(corrections) {
                    let factor = exp(by);
                    *sample = capped(*sample, *sample * factor + floor * (factor - 1.0));
                }
            }
            Response::Offset { unit } => {
                for (sample, &by) in samples.iter_mut().zip(corrections) {
                    *sample = capped(*sample, *sample + by * unit);
                }
            }
        }
    }
}

/// Within a thousandth from -2 to 2, exact at 0, never negative, and vectorised.
#[inline(always)]
fn exp(power: f32) -> f32 {
    let eighth = power * 0.125;
    let root = 1.0 + eighth * (1.0 + eighth * (0.5 + eighth * (1.0 / 6.0 + eighth * (1.0 / 24.0))));
    let square = root * root;
    (square * square) * (square * square)
}
