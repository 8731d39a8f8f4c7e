//! Pixels in memory.

/// Red, green, blue and alpha, from 0 to 65535. Alpha is not premultiplied, and 0 marks absence.
pub(crate) type Rgba = [u16; 4];

pub(crate) const TRANSPARENT: Rgba = [0; 4];

/// The most pixels of a picture or a canvas. A grid has two edges for each.
pub(crate) const MAX_PIXELS: usize = 1 << 30;

/// Colours at the depth they came in.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Colors {
    Eight(Vec<[u8; 4]>),
    Sixteen(Vec<Rgba>),
}

impl Colors {
    pub(crate) fn transparent(count: usize, deep: bool) -> Self {
        if deep { Self::Sixteen(vec![[0; 4]; count]) } else { Self::Eight(vec![[0; 4]; count]) }
    }

    pub(crate) fn is_deep(&self) -> bool {
        matches!(self, Self::Sixteen(_))
    }

    #[inline]
    pub(crate) fn get(&self, at: usize) -> Rgba {
        match self {
            Self::Eight(colors) => colors[at].map(widen),
            Self::Sixteen(colors) => colors[at],
        }
    }

    #[inline]
    pub(crate) fn set(&mut self, at: usize, color: Rgba) {
        match self {
            Self::Eight(colors) => colors[at] = color.map(high_byte),
            Self::Sixteen(colors) => colors[at] = color,
        }
    }
}

pub(crate) fn widen(sample: u8) -> u16 {
    u16::from(sample) * 257
}

pub(crate) fn high_byte(sample: u16) -> u8 {
    (sample >> 8) as u8
}

/// Where a TIFF layer lies in a panorama.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Placement {
    /// Of the top left corner, in pixels.
    pub(crate) offset: [usize; 2],
    /// Pixels for each unit of length, in which TIFF states offsets.
    pub(crate) resolution: [f64; 2],
}

/// A picture with transparency, at 8 or 16 bits a sample.
#[derive(Clone, Debug, PartialEq)]
pub struct Picture {
    pub(crate) width: usize,
    pub(crate) height: usize,
    pub(crate) colors: Colors,
    pub(crate) placement: Option<Placement>,
}

impl Picture {
    /// An 8-bit picture whose pixel `(x, y)` has the red, green, blue and alpha `color(x, y)`.
    pub fn from_fn(
        width: usize,
        height: usize,
        mut color: impl FnMut(usize, usize) -> [u8; 4],
    ) -> Self {
        Self::paint([width, height], false, |x, y| color(x, y).map(widen))
    }

    /// The width and height in pixels.
    pub fn size(&self) -> [usize; 2] {
        [self.width, self.height]
    }

    /// The red, green, blue and alpha of a pixel, from 0 to 65535, or `None` outside the picture.
    pub fn pixel(&self, x: usize, y: usize) -> Option<[u16; 4]> {
        (x < self.width && y < self.height).then(|| self.at(x, y))
    }

    pub(crate) fn paint(
        [width, height]: [usize; 2],
        deep: bool,
        mut color: impl FnMut(usize, usize) -> Rgba,
    ) -> Self {
        let mut colors = Colors::transparent(width * height, deep);
        for (x, y) in positions([width, height]) {
            colors.set(y * width + x, color(x, y));
        }
        Self { width, height, colors, placement: None }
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
    pub(crate) fn upright(self, orientation: u16) -> Self {
        if !(2..=8).contains(&orientation) {
            return self;
        }
        let transposed = orientation >= 5;
        let size = if transposed { [self.height, self.width] } else { self.size() };
        let turned = Self::paint(size, self.colors.is_deep(), |x, y| {
            let (x, y) = if transposed { (y, x) } else { (x, y) };
            self.at(
                if matches!(orientation, 2 | 3 | 7 | 8) { self.width - 1 - x } else { x },
                if matches!(orientation, 3 | 4 | 6 | 7) { self.height - 1 - y } else { y },
            )
        });
        Self { placement: self.placement, ..turned }
    }
}

/// Every `(x, y)` of a rectangle, row by row.
pub(crate) fn positions([width, height]: [usize; 2]) -> impl Iterator<Item = (usize, usize)> {
    (0..height).flat_map(move |y| (0..width).map(move |x| (x, y)))
}
