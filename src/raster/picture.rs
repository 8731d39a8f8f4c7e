//! Pixels in memory.

use super::metadata::Metadata;
use super::pixels::{Bands, Pixels};
use super::samples::{Depth, SampleType};

pub(crate) type Rgb = [f32; 3];

/// Red, green, blue and alpha, from 0 to 65535. Alpha is not premultiplied, and 0 marks absence.
pub(crate) type Rgba = [u16; 4];

pub(crate) fn high_byte(sample: u16) -> u8 {
    (sample >> 8) as u8
}

/// The most pixels of a picture that is read. A strip may be all of it, and has 32-bit offsets.
pub(crate) const MAX_PIXELS: usize = 1 << 30;

/// A picture with transparency, and any number of bands of one kind of number.
#[derive(Clone, Debug, PartialEq)]
pub struct Picture {
    pub(crate) width: usize,
    pub(crate) height: usize,
    pub(crate) pixels: Pixels,
    pub(crate) metadata: Metadata,
}

impl Picture {
    /// An 8-bit picture whose pixel `(x, y)` has the red, green, blue and alpha `color(x, y)`.
    pub fn from_fn(
        width: usize,
        height: usize,
        mut color: impl FnMut(usize, usize) -> [u8; 4],
    ) -> Self {
        let colors: Vec<_> = positions([width, height])
            .map(|(x, y)| color(x, y))
            .collect();
        Self {
            width,
            height,
            pixels: Pixels::from_interleaved(Bands::RGB, 4, colors.as_flattened()),
            metadata: Metadata::default(),
        }
    }

    /// A picture of any bands. `bytes` has the samples of one pixel after another, row by row and in
    /// the machine's byte order. If `has_alpha`, each pixel has one more, which is 0 where it is
    /// absent. One band is grey, and three are red, green and blue.
    ///
    /// Returns `None` unless there are from 1 to 65534 bands, and `bytes` is of the right length.
    pub fn from_samples(
        [width, height]: [usize; 2],
        band_count: usize,
        samples: SampleType,
        has_alpha: bool,
        bytes: &[u8],
    ) -> Option<Self> {
        let bands = Bands {
            count: Some(band_count).filter(|count| (1..=Bands::MOST).contains(count))?,
            samples,
        };
        let channels = band_count + usize::from(has_alpha);
        if width
            .checked_mul(height)?
            .checked_mul(channels * samples.bytes())?
            != bytes.len()
        {
            return None;
        }
        let mut pixels = Pixels::from_interleaved(bands, channels, bytes);
        if has_alpha && !samples.is_displayable() {
            pixels.limit_alpha();
        }
        if samples.is_float() {
            pixels.erase_not_numbers(band_count != 3);
        }
        let metadata = Metadata {
            grey: band_count != 3,
            ..Metadata::default()
        };
        Some(Self {
            width,
            height,
            pixels,
            metadata,
        })
    }

    /// The width and height in pixels.
    pub fn size(&self) -> [usize; 2] {
        [self.width, self.height]
    }

    /// The width of its samples.
    pub fn depth(&self) -> Depth {
        self.sample_type().depth()
    }

    /// The kind of number that its samples are.
    pub fn sample_type(&self) -> SampleType {
        self.pixels.bands().samples
    }

    /// How many samples a pixel has, besides alpha.
    pub fn band_count(&self) -> usize {
        self.pixels.bands().count
    }

    /// A sample as it is stored, or `None` if there is no such pixel or band. Bands count from 0.
    pub fn sample(&self, x: usize, y: usize, band: usize) -> Option<f64> {
        (x < self.width && y < self.height && band < self.band_count()).then(|| {
            let at = y * self.width + x;
            let mut value = [0.0];
            (self.sample_type()).read_exact(self.pixels.plane(band, at..at + 1), &mut value);
            value[0]
        })
    }

    /// The red, green, blue and alpha of a pixel, from 0 to 65535, or `None` outside the picture.
    /// The colours are the first three bands, or else the first alone, or those of a palette.
    pub fn pixel(&self, x: usize, y: usize) -> Option<[u16; 4]> {
        (x < self.width && y < self.height).then(|| self.at(x, y))
    }

    /// The same with 1 for white and for opaque. Floating-point samples come as they are.
    pub fn float_pixel(&self, x: usize, y: usize) -> Option<[f32; 4]> {
        (x < self.width && y < self.height).then(|| self.color(y * self.width + x))
    }

    #[inline]
    fn color(&self, at: usize) -> [f32; 4] {
        let bands = self.pixels.bands();
        let black = bands.samples.black() as f32;
        let scale = (bands.samples.white() as f32 - black).recip();
        let [red, green, blue] = match &self.metadata.palette {
            Some(palette) => (palette.color(self.pixels.value(0, at)))
                .map(|sample| f32::from(sample) * (1.0 / 255.0)),
            None => (bands.shown()).map(|band| (self.pixels.value(band, at) - black) * scale),
        };
        [red, green, blue, self.pixels.opacity(at)]
    }

    #[inline]
    pub(crate) fn at(&self, x: usize, y: usize) -> Rgba {
        (self.color(y * self.width + x)).map(|share| (share * 65535.0 + 0.5) as u16)
    }

    pub(crate) fn colors(&self) -> impl Iterator<Item = Rgba> {
        positions(self.size()).map(|(x, y)| self.at(x, y))
    }

    pub(crate) fn has_transparency(&self) -> bool {
        !self.pixels.is_opaque()
    }

    /// The picture as a viewer shows it, given its EXIF or TIFF orientation.
    pub(super) fn upright(self, orientation: u16) -> Self {
        if !(2..=8).contains(&orientation) {
            return self;
        }
        let [width, height] = upright_size(self.size(), orientation);
        let stored_at = |(x, y): (usize, usize)| {
            let [x, y] = if orientation >= 5 { [y, x] } else { [x, y] };
            let x = if matches!(orientation, 2 | 3 | 7 | 8) {
                self.width - 1 - x
            } else {
                x
            };
            let y = if matches!(orientation, 3 | 4 | 6 | 7) {
                self.height - 1 - y
            } else {
                y
            };
            (y * self.width + x) as u32
        };
        let order: Vec<u32> = positions([width, height]).map(stored_at).collect();
        Self {
            width,
            height,
            pixels: self.pixels.gathered(&order),
            metadata: self.metadata,
        }
    }
}

pub(super) fn upright_size([width, height]: [usize; 2], orientation: u16) -> [usize; 2] {
    if (5..=8).contains(&orientation) {
        [height, width]
    } else {
        [width, height]
    }
}

/// Every `(x, y)` of a rectangle, row by row.
fn positions([width, height]: [usize; 2]) -> impl Iterator<Item = (usize, usize)> {
    (0..height).flat_map(move |y| (0..width).map(move |x| (x, y)))
}
