//! What every reader yields: a header, then bands of rows.

use super::Fallible;
use crate::montage::colors::{Colors, Depth, Sample, at_any_depth};
use crate::montage::metadata::Metadata;
use crate::montage::picture::MAX_PIXELS;

/// Readers make bands of about so many pixels, which stay in a core's cache.
pub(super) const BAND_PIXELS: usize = 1 << 17;

/// What is known of a picture before its pixels are decoded.
pub(in crate::montage) struct Header {
    /// As stored, before the picture is turned upright.
    pub(super) size: [usize; 2],
    pub(super) orientation: u16,
    pub(in crate::montage) depth: Depth,
    pub(in crate::montage) metadata: Metadata,
    /// That of the whole panorama, which Hugin records in each layer.
    pub(in crate::montage) full_size: Option<[usize; 2]>,
    /// What the reader leaves out.
    pub(in crate::montage) note: Option<String>,
}

impl Header {
    /// Refuses a claim of more pixels than the file can hold, before anything is allocated for it.
    pub(super) fn new(size: [usize; 2], depth: Depth, most_pixels: u64) -> Fallible<Self> {
        let [width, height] = size;
        let fault = match width.saturating_mul(height) {
            0 => "it has no pixels",
            pixels if pixels > MAX_PIXELS => "at most 2^30 are supported",
            pixels if pixels as u64 > most_pixels => "the file is too short to hold them",
            _ => {
                let metadata = Metadata::default();
                return Ok(Self {
                    size,
                    orientation: 1,
                    depth,
                    metadata,
                    full_size: None,
                    note: None,
                });
            }
        };
        Err(format!("the header gives {width} x {height} pixels, but {fault}").into())
    }
}

/// Whole rows of a picture.
pub(in crate::montage) struct Band {
    pub(in crate::montage) top: usize,
    pub(in crate::montage) colors: Colors,
}

impl Band {
    /// Makes the pixels absent that have this value in every colour channel.
    pub(in crate::montage) fn erase(&mut self, value: f64) {
        fn erase<T: Sample>(colors: &mut [[T; 4]], value: T) {
            let marked = colors.iter_mut().filter(|color| color[..3] == [value; 3]);
            marked.for_each(|color| color[3] = T::zeroed());
        }
        match &mut self.colors {
            Colors::Eight(colors) if f64::from(value as u8) == value => erase(colors, value as u8),
            Colors::Sixteen(colors) if f64::from(value as u16) == value => {
                erase(colors, value as u16)
            }
            // The lowest number is a common mark, and as text it is often rounded past the range.
            Colors::Float(colors) => erase(colors, (value as f32).clamp(f32::MIN, f32::MAX)),
            _ => {}
        }
    }

    /// Spreads out grey, grey and alpha, or RGB samples that lie packed at the start of the colours.
    pub(super) fn spread(&mut self, channels: usize) {
        fn spread<T: Sample, const CHANNELS: usize>(samples: &mut [T]) {
            for pixel in (0..samples.len() / 4).rev() {
                let own: [T; CHANNELS] = std::array::from_fn(|at| samples[pixel * CHANNELS + at]);
                let color = |channel: usize| own[if CHANNELS == 3 { channel } else { 0 }];
                let alpha = if CHANNELS == 2 {
                    own[CHANNELS - 1]
                } else {
                    T::OPAQUE
                };
                samples[4 * pixel..][..4].copy_from_slice(&[color(0), color(1), color(2), alpha]);
            }
        }
        at_any_depth!(&mut self.colors, colors => match channels {
            1 => spread::<_, 1>(colors.as_flattened_mut()),
            2 => spread::<_, 2>(colors.as_flattened_mut()),
            3 => spread::<_, 3>(colors.as_flattened_mut()),
            _ => {}
        });
    }
}
