//! The values that photographs use, and how seam costs see them.

use crate::raster::SampleType;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::montage) enum Range {
    /// From 0 to `white`, at which samples are clipped.
    Bounded { white: f32 },
    /// From 0 upwards, with the median brightness `middle`.
    Positive { middle: f32 },
    /// An interval in which 0 means nothing.
    Interval { low: f32, high: f32 },
}

impl Range {
    pub(in crate::montage) fn full(samples: SampleType) -> Self {
        let white = samples.white() as f32;
        Self::Bounded { white }
    }

    pub(in crate::montage) fn white(self) -> Option<f32> {
        match self {
            Self::Bounded { white } => Some(white),
            _ => None,
        }
    }

    /// Turns samples into the levels from 0 to 255 that seam costs compare.
    #[inline(always)]
    pub(in crate::montage) fn to_levels(self, samples: &mut [f32]) {
        let (low, high) = match self {
            Self::Bounded { white: 255.0 } => {
                return (samples.iter_mut()).for_each(|own| *own = own.clamp(0.0, 255.0));
            }
            Self::Bounded { white } => (0.0, white),
            Self::Interval { low, high } => (low, high),
            Self::Positive { middle } => {
                // Reinhard's curve, then a display's gamma. The knee puts `middle` at level 128.
                let knee = 3.0 * middle;
                for sample in samples {
                    *sample = 255.0 * (1.0 - knee / (knee + sample.max(0.0))).sqrt();
                }
                return;
            }
        };
        let step = (high - low) / 255.0;
        for sample in samples {
            *sample = ((*sample - low) / step).clamp(0.0, 255.0);
        }
    }
}
