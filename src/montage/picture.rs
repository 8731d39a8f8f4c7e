//! Pixels in memory.

use super::colors::{Colors, Depth, Rgba, at_any_depth};
use super::metadata::Metadata;

/// The most pixels of a picture that is read. A band may be all of it, and has 32-bit offsets.
pub(crate) const MAX_PIXELS: usize = 1 << 30;

/// A picture with transparency, at 8 or 16 bits a sample or in floating point.
#[derive(Clone, Debug, PartialEq)]
pub struct Picture {
    pub(crate) width: usize,
    pub(crate) height: usize,
    pub(crate) colors: Colors,
    pub(crate) metadata: Metadata,
}

impl Picture {
    /// An 8-bit picture whose pixel `(x, y)` has the red, green, blue and alpha `color(x, y)`.
    pub fn from_fn(
        width: usize,
        height: usize,
        mut color: impl FnMut(usize, usize) -> [u8; 4],
    ) -> Self {
        let colors = Colors::Eight(
            positions([width, height])
                .map(|(x, y)| color(x, y))
                .collect(),
        );
        Self {
            width,
            height,
            colors,
            metadata: Metadata::default(),
        }
    }

    /// The width and height in pixels.
    pub fn size(&self) -> [usize; 2] {
        [self.width, self.height]
    }

    /// The kind of number that its samples are.
    pub fn depth(&self) -> Depth {
        self.colors.depth()
    }

    /// The red, green, blue and alpha of a pixel, from 0 to 65535, or `None` outside the picture.
    pub fn pixel(&self, x: usize, y: usize) -> Option<[u16; 4]> {
        (x < self.width && y < self.height).then(|| self.at(x, y))
    }

    /// The same with 1 for white and for opaque. Floating-point samples come as they are.
    pub fn float_pixel(&self, x: usize, y: usize) -> Option<[f32; 4]> {
        (x < self.width && y < self.height).then(|| self.colors.unit(y * self.width + x))
    }

    #[inline]
    pub(crate) fn at(&self, x: usize, y: usize) -> Rgba {
        self.colors.get(y * self.width + x)
    }

    pub(crate) fn pixels(&self) -> impl Iterator<Item = Rgba> {
        (0..self.width * self.height).map(|at| self.colors.get(at))
    }

    pub(crate) fn has_transparency(&self) -> bool {
        self.pixels().any(|color| color[3] != u16::MAX)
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
            y * self.width + x
        };
        let order = positions([width, height]).map(stored_at);
        let colors = at_any_depth!(&self.colors, colors => {
            let mut turned = Vec::with_capacity(colors.len());
            order.for_each(|at| turned.push(colors[at]));
            super::colors::Sample::wrap(turned)
        });
        Self {
            width,
            height,
            colors,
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
pub(crate) fn positions([width, height]: [usize; 2]) -> impl Iterator<Item = (usize, usize)> {
    (0..height).flat_map(move |y| (0..width).map(move |x| (x, y)))
}
