//! Rectangles of pixels.

use std::fmt;
use std::str::FromStr;

/// A rectangle in a panorama's pixels. As text it is `WxH+X+Y`, or `WxH` at the origin.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Frame {
    /// The column and row of the top left pixel.
    pub corner: [usize; 2],
    /// The width and height.
    pub size: [usize; 2],
}

impl Frame {
    /// The smallest rectangle that holds both.
    #[must_use]
    pub fn union(self, other: Self) -> Self {
        let corner = [0, 1].map(|axis| self.corner[axis].min(other.corner[axis]));
        Self {
            corner,
            size: [0, 1].map(|axis| self.end(axis).max(other.end(axis)) - corner[axis]),
        }
    }

    pub(crate) fn end(self, axis: usize) -> usize {
        self.corner[axis].saturating_add(self.size[axis])
    }

    pub(crate) fn meets(self, other: Self) -> bool {
        (0..2)
            .all(|axis| self.corner[axis] < other.end(axis) && other.corner[axis] < self.end(axis))
    }

    pub(crate) fn area(self) -> usize {
        self.size[0].saturating_mul(self.size[1])
    }

    /// A point's column and row within the frame, if it lies inside.
    pub(crate) fn locate(self, point: [usize; 2]) -> Option<[usize; 2]> {
        let [x, y] = [0, 1].map(|axis| point[axis].wrapping_sub(self.corner[axis]));
        (x < self.size[0] && y < self.size[1]).then_some([x, y])
    }
}

impl fmt::Display for Frame {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self {
            corner: [x, y],
            size: [width, height],
        } = self;
        write!(formatter, "{width}x{height}+{x}+{y}")
    }
}

impl FromStr for Frame {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let pair = |text: &str, separator: char| {
            let (first, second) = text.split_once(separator)?;
            let number = |text: &str| usize::try_from(text.parse::<i32>().ok()?).ok();
            Some([number(first)?, number(second)?])
        };
        let (size, corner) = text.split_once('+').unwrap_or((text, "0+0"));
        let size = pair(size, 'x').filter(|size| !size.contains(&0));
        let frame = size
            .zip(pair(corner, '+'))
            .map(|(size, corner)| Self { corner, size });
        frame.ok_or("expected a size and an offset in pixels, as in 6000x3000+0+0")
    }
}
