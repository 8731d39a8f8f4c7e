//! The two ways in which photographs differ: by gains or by offsets.

use super::curve::Line;
use super::range::Range;

struct Parameters {
    /// The floor of bounded samples, as a share of white: about the toe of sRGB.
    floor: f32,
    /// In a dim scene it is at most this share of the median, or it would make a gain an offset.
    dim_floor: f32,
    /// That of unbounded samples, as a share of the median.
    unbounded_floor: f32,
}

const PARAMETERS: Parameters = Parameters {
    floor: 0.045,
    dim_floor: 0.25,
    unbounded_floor: 1e-3,
};

/// The scale on which photographs differ by a constant. On either, 0.01 is about one percent.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::montage) enum Response {
    /// Logarithms. Samples near `floor` and below are mostly noise and flare.
    Gain { floor: f32 },
    /// The samples themselves, counted in this `unit`.
    Offset { unit: f32 },
}

impl Response {
    /// For samples whose median is `middle`.
    pub(in crate::montage) fn gain(range: Range, middle: f32) -> Self {
        let floor = match range {
            Range::Bounded { white } => (PARAMETERS.dim_floor * middle)
                .clamp(PARAMETERS.unbounded_floor * white, PARAMETERS.floor * white),
            Range::Positive { middle } => PARAMETERS.unbounded_floor * middle,
            Range::Interval { low, high } => PARAMETERS.floor * (high - low),
        };
        Self::Gain { floor }
    }

    pub(in crate::montage) fn offset(range: Range, middle: f32) -> Self {
        let unit = match range {
            Range::Bounded { white } => middle.max(PARAMETERS.floor * white),
            Range::Positive { middle } => middle,
            Range::Interval { low, high } => high - low,
        };
        Self::Offset { unit }
    }

    /// The second sample less the first, if they can be compared.
    pub(in crate::montage) fn difference(self, [first, second]: [f32; 2]) -> Option<f32> {
        match self {
            Self::Gain { floor } => {
                let is_clear = first.abs().min(second.abs()) > floor / 2.0 && first * second > 0.0;
                is_clear.then(|| (second / first).ln())
            }
            // Anything larger is an unmarked `nodata`, whose square may overflow.
            Self::Offset { unit } => Some((second - first) / unit).filter(|it| it.abs() < 1e6),
        }
    }

    /// A line, and then a correction `by` so much on this scale.
    pub(in crate::montage) fn corrected(self, line: Line, by: f32) -> Line {
        match self {
            Self::Gain { .. } => {
                // No file's samples differ by more, and the factor stays finite.
                let factor = by.clamp(-40.0, 40.0).exp();
                Line {
                    gain: line.gain * factor,
                    offset: line.offset * factor,
                }
            }
            Self::Offset { unit } => Line {
                offset: line.offset + by * unit,
                ..line
            },
        }
    }
}
