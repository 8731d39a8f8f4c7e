//! What a gain does to a sample.

use crate::raster::Rgb;

/// How highlights follow a gain `g`. With a power `n`, a sample `v` becomes
/// `g v / (1 + (g^n - 1) v^n)^(1/n)`. That is `g v` in the shadows and keeps white white, as a
/// camera does: a blown-out sky would otherwise turn grey, and take on a tint.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::montage) enum Shoulder {
    /// All samples are multiplied alike.
    None = 0,
    Narrow = 4,
    Wide = 2,
}

impl Shoulder {
    pub(in crate::montage) const ALL: [Self; 3] = [Self::None, Self::Narrow, Self::Wide];

    /// The scale on which a gain adds its logarithm.
    pub(super) fn logarithm(self, sample: f32) -> f32 {
        (sample / self.root(1.0 - self.power(sample))).ln()
    }

    #[inline(always)]
    fn power(self, value: f32) -> f32 {
        match self {
            Self::None => 0.0,
            Self::Narrow => (value * value) * (value * value),
            Self::Wide => value * value,
        }
    }

    #[inline(always)]
    fn root(self, value: f32) -> f32 {
        match self {
            Self::None => 1.0,
            Self::Narrow => value.sqrt().sqrt(),
            Self::Wide => value.sqrt(),
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(in crate::montage) struct Exposures {
    /// For each photograph and channel.
    pub(in crate::montage) gains: Vec<Rgb>,
    pub(in crate::montage) shoulder: Shoulder,
}

impl Exposures {
    #[inline]
    pub(in crate::montage) fn curve(&self, photograph: u16) -> Curve {
        let [red, green, blue] = self.gains[usize::from(photograph)];
        let gains = [red, green, blue, 1.0];
        Curve {
            gains,
            bends: gains.map(|gain| self.shoulder.power(gain) - 1.0),
            shoulder: self.shoulder,
        }
    }
}

/// One photograph's curves for red, green and blue, and one that leaves alpha as it is.
#[derive(Clone, Copy)]
pub(in crate::montage) struct Curve {
    gains: [f32; 4],
    bends: [f32; 4],
    shoulder: Shoulder,
}

impl Curve {
    /// Exposes a sample of which `white` is white.
    #[inline(always)]
    pub(in crate::montage) fn sample(&self, channel: usize, sample: f32, white: f32) -> f32 {
        let bent = 1.0 + self.bends[channel] * self.shoulder.power(sample * white.recip());
        sample * self.gains[channel] / self.shoulder.root(bent)
    }

    /// Exposes one channel's values.
    pub(in crate::montage) fn values(&self, channel: usize, values: &mut [f32], white: f32) {
        self.specialized(
            #[inline(always)]
            |curve| {
                for value in values {
                    *value = curve.sample(channel, *value, white);
                }
            },
        );
    }

    /// Exposes one channel's levels from 0 to 255, within which they stay.
    #[inline(always)]
    pub(in crate::montage) fn levels(&self, channel: usize, levels: &mut [f32]) {
        self.specialized(
            #[inline(always)]
            |curve| {
                levels
                    .iter_mut()
                    .for_each(|level| *level = curve.sample(channel, *level, 255.0).min(255.0));
            },
        );
    }

    /// Compiles a loop once for each shoulder, so that it has no branch and is vectorised.
    #[inline(always)]
    fn specialized(&self, run: impl FnOnce(Self)) {
        match self.shoulder {
            Shoulder::None => run(Self {
                shoulder: Shoulder::None,
                ..*self
            }),
            Shoulder::Narrow => run(Self {
                shoulder: Shoulder::Narrow,
                ..*self
            }),
            Shoulder::Wide => run(Self {
                shoulder: Shoulder::Wide,
                ..*self
            }),
        }
    }
}
