//! What a TIFF's samples mean, and how they become colours.

use crate::montage::codec::Band;
use crate::montage::colors::{Colors, Depth, Sample, at_any_depth};

pub(super) enum Photometric {
    WhiteIsZero,
    BlackIsZero,
    Rgb,
    /// The colour of each index.
    Palette(Vec<[u8; 3]>),
    YCbCr,
}

impl Photometric {
    pub(super) fn channels(&self) -> usize {
        if matches!(self, Self::Rgb | Self::YCbCr) {
            3
        } else {
            1
        }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Alpha {
    /// Its place among a pixel's samples.
    pub(super) channel: usize,
    pub(super) premultiplied: bool,
}

pub(super) struct Samples {
    pub(super) bits: usize,
    pub(super) float: bool,
    /// Of a pixel, extra ones included.
    pub(super) channels: usize,
    pub(super) photometric: Photometric,
    pub(super) alpha: Option<Alpha>,
    pub(super) nodata: Option<f64>,
}

impl Samples {
    pub(super) fn depth(&self) -> Depth {
        match self.bits {
            _ if self.float => Depth::Float,
            ..=8 => Depth::Eight,
            _ => Depth::Sixteen,
        }
    }

    /// Which of red, green, blue and alpha a channel is, if any. Grey counts as red.
    pub(super) fn role(&self, channel: usize) -> Option<usize> {
        match self.alpha {
            _ if channel < self.photometric.channels() => Some(channel),
            Some(alpha) if alpha.channel == channel => Some(3),
            _ => None,
        }
    }

    /// Copies a row's samples, in the machine's byte order, into some colours as they are.
    /// `roles` has that of each of a pixel's samples in the row.
    pub(super) fn place(
        &self,
        row: &[u8],
        roles: &[Option<usize>],
        colors: &mut Colors,
        pixels: std::ops::Range<usize>,
    ) {
        fn scatter<T>(colors: &mut [[T; 4]], roles: &[Option<usize>], sample: impl Fn(usize) -> T) {
            for (channel, role) in roles.iter().enumerate() {
                let Some(role) = *role else { continue };
                for (pixel, color) in colors.iter_mut().enumerate() {
                    color[role] = sample(pixel * roles.len() + channel);
                }
            }
        }
        if roles == [0, 1, 2, 3].map(Some)
            && self.bits == 8 * self.depth().bytes()
            && colors.depth() == self.depth()
        {
            let bytes =
                &mut colors.bytes_mut()[pixels.start * self.bits / 2..pixels.end * self.bits / 2];
            return bytes.copy_from_slice(&row[..bytes.len()]);
        }
        let short = |at: usize| u16::from_ne_bytes(row.as_chunks().0[at]);
        let packed = |at: usize| {
            let bit = |bit: usize| u16::from(row[bit / 8] >> (7 - bit % 8) & 1);
            (at * self.bits..(at + 1) * self.bits).fold(0, |sum, at| sum << 1 | bit(at))
        };
        match (colors, self.bits) {
            (Colors::Eight(colors), 8) => scatter(&mut colors[pixels], roles, |at| row[at]),
            (Colors::Eight(colors), _) => {
                scatter(&mut colors[pixels], roles, |at| packed(at) as u8)
            }
            (Colors::Sixteen(colors), 16) => scatter(&mut colors[pixels], roles, short),
            (Colors::Sixteen(colors), _) => scatter(&mut colors[pixels], roles, packed),
            (Colors::Float(colors), 16) => {
                scatter(&mut colors[pixels], roles, |at| from_half(short(at)))
            }
            (Colors::Float(colors), 32) => {
                scatter(&mut colors[pixels], roles, |at| {
                    f32::from_ne_bytes(row.as_chunks().0[at])
                });
            }
            (Colors::Float(colors), _) => {
                scatter(&mut colors[pixels], roles, |at| {
                    f64::from_ne_bytes(row.as_chunks().0[at]) as f32
                });
            }
        }
    }

    /// Turns placed samples into colours with straight alpha.
    pub(super) fn finish(&self, band: &mut Band) {
        // Samples of an odd width are to fill the depth.
        let stretch = match self.float {
            true => 1.0,
            false => {
                ((1_u32 << (8 * self.depth().bytes())) - 1) as f32
                    / ((1_u32 << self.bits) - 1) as f32
            }
        };
        at_any_depth!(&mut band.colors, colors => {
            if self.photometric.channels() == 1 {
                colors.iter_mut().for_each(|color| *color = [color[0], color[0], color[0], color[3]]);
            }
            if self.alpha.is_none() {
                colors.iter_mut().for_each(|color| color[3] = Sample::OPAQUE);
            }
        });
        if let Colors::Float(colors) = &mut band.colors {
            for color in colors {
                let alpha = if color.iter().any(|sample| sample.is_nan()) {
                    0.0
                } else {
                    color[3].clamp(0.0, 1.0)
                };
                *color = color.map(|sample| {
                    if sample.is_nan() {
                        0.0
                    } else {
                        sample.clamp(f32::MIN, f32::MAX)
                    }
                });
                color[3] = alpha;
            }
        }
        let converted_first = matches!(self.photometric, Photometric::YCbCr);
        if converted_first {
            change(band, from_luma_and_chroma);
        }
        if let Some(value) = self.nodata {
            band.erase(value);
        }
        if let (Photometric::Palette(palette), Colors::Eight(colors)) =
            (&self.photometric, &mut band.colors)
        {
            for color in colors {
                let [red, green, blue] = palette[usize::from(color[0])];
                *color = [
                    red,
                    green,
                    blue,
                    (f32::from(color[3]) * stretch).round() as u8,
                ];
            }
        } else if stretch != 1.0 {
            change(band, |color| color.map(|sample| sample * stretch));
        }
        if matches!(self.photometric, Photometric::WhiteIsZero) {
            change(band, |[grey, _, _, alpha]| {
                [1.0 - grey, 1.0 - grey, 1.0 - grey, alpha]
            });
        }
        if self.alpha.is_some_and(|alpha| alpha.premultiplied) {
            change(band, |[red, green, blue, alpha]| {
                let straight = |sample: f32| {
                    if alpha > 0.0 {
                        (sample / alpha).clamp(f32::MIN, f32::MAX)
                    } else {
                        sample
                    }
                };
                [straight(red), straight(green), straight(blue), alpha]
            });
        }
    }
}

/// Replaces each colour, with 1 for white.
fn change(band: &mut Band, into: impl Fn([f32; 4]) -> [f32; 4]) {
    at_any_depth!(&mut band.colors, colors => {
        for color in colors {
            *color = into(color.map(Sample::to_unit)).map(|unit| Sample::from_unit(unit, 0.0));
        }
    });
}

fn from_luma_and_chroma([luma, blue, red, alpha]: [f32; 4]) -> [f32; 4] {
    let [blue, red] = [blue, red].map(|chroma| chroma - 128.0 / 255.0);
    [
        luma + 1.402 * red,
        luma - 0.344_136 * blue - 0.714_136 * red,
        luma + 1.772 * blue,
        alpha,
    ]
}

fn from_half(bits: u16) -> f32 {
    let magnitude = match bits & 0x7fff {
        0x7c00 => f32::INFINITY,
        0x7c01.. => f32::NAN,
        // The two exponents' biases differ by 112.
        finite => f32::from_bits(u32::from(finite) << 13) * f32::from_bits((127 + 112) << 23),
    };
    if bits & 0x8000 == 0 {
        magnitude
    } else {
        -magnitude
    }
}
