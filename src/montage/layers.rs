//! Reads the photographs and places them on one canvas.

use std::path::{Path, PathBuf};

use rayon::prelude::*;

use super::picture::{MAX_PIXELS, Picture, Placement, Rgba, positions};
use super::{Format, MontageError, codec};

/// A rectangle in the panorama's coordinates.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Frame {
    pub(super) corner: [usize; 2],
    pub(super) size: [usize; 2],
}

impl Frame {
    /// The number of a point among the frame's pixels, if it lies inside.
    pub(super) fn index(&self, point: [usize; 2]) -> Option<usize> {
        let [x, y] = [0, 1].map(|axis| point[axis].wrapping_sub(self.corner[axis]));
        (x < self.size[0] && y < self.size[1]).then(|| y * self.size[0] + x)
    }

    fn union(self, other: Self) -> Self {
        let end = |frame: Self, axis: usize| frame.corner[axis] + frame.size[axis];
        let corner = [0, 1].map(|axis| self.corner[axis].min(other.corner[axis]));
        Self { corner, size: [0, 1].map(|a| end(self, a).max(end(other, a)) - corner[a]) }
    }
}

/// One photograph.
pub(super) struct Layer {
    pub(super) path: PathBuf,
    format: Format,
    placement: Option<Placement>,
    /// All of the file's pixels.
    pub(super) frame: Frame,
    /// Without the transparent margins, which are most of a layer saved at the canvas's size.
    content: Picture,
    content_corner: [usize; 2],
}

impl Layer {
    fn open(path: &Path) -> Result<Self, MontageError> {
        let (picture, format) = codec::read(path)?;
        let placement = picture.placement;
        let frame = Frame { corner: placement.map_or([0; 2], |p| p.offset), size: picture.size() };
        let Frame { corner: [left, top], size } = positions(frame.size)
            .filter(|&(x, y)| picture.at(x, y)[3] != 0)
            .map(|(x, y)| Frame { corner: [x, y], size: [1; 2] })
            .reduce(Frame::union)
            .unwrap_or(Frame { corner: [0; 2], size: [0; 2] });
        let content = if size == frame.size {
            picture
        } else {
            Picture::paint(size, picture.colors.is_deep(), |x, y| picture.at(left + x, top + y))
        };
        let content_corner = [frame.corner[0] + left, frame.corner[1] + top];
        Ok(Self { path: path.into(), format, placement, frame, content, content_corner })
    }

    /// The pixels of `canvas` that the layer covers, with their colours.
    pub(super) fn covered(&self, canvas: Frame) -> impl Iterator<Item = (usize, Rgba)> {
        let [left, top] = [0, 1].map(|axis| self.content_corner[axis] - canvas.corner[axis]);
        positions(self.content.size())
            .map(move |(x, y)| ((top + y) * canvas.size[0] + left + x, self.content.at(x, y)))
            .filter(|(_, color)| color[3] != 0)
    }
}

/// The photographs, and the smallest canvas that holds them.
pub(super) struct Stack {
    pub(super) layers: Vec<Layer>,
    pub(super) canvas: Frame,
}

impl Stack {
    pub(super) fn open(paths: &[&Path]) -> Result<Self, MontageError> {
        if !(1..=usize::from(u16::MAX)).contains(&paths.len()) {
            return Err(MontageError::PhotographCount { count: paths.len() });
        }
        // In two steps, so that the error is always that of the first bad file.
        let layers: Vec<_> = paths.par_iter().map(|path| Layer::open(path)).collect();
        let layers = layers.into_iter().collect::<Result<Vec<_>, _>>()?;
        check_sizes(&layers)?;
        let canvas = layers.iter().map(|layer| layer.frame).fold(layers[0].frame, Frame::union);
        let [width, height] = canvas.size;
        if width.saturating_mul(height) > MAX_PIXELS {
            return Err(MontageError::CanvasTooLarge { width, height });
        }
        Ok(Self { layers, canvas })
    }

    pub(super) fn is_deep(&self) -> bool {
        self.layers.iter().any(|layer| layer.content.colors.is_deep())
    }

    pub(super) fn placement(&self) -> Option<Placement> {
        let first = self.layers.iter().find_map(|layer| layer.placement)?;
        Some(Placement { offset: self.canvas.corner, ..first })
    }
}

/// A picture with no offset must be like all others. Among TIFF layers it may be any size,
/// because some programs leave out an offset of zero.
fn check_sizes(layers: &[Layer]) -> Result<(), MontageError> {
    let placed = layers.iter().any(|layer| layer.placement.is_some());
    let Some(fixed) = layers.iter().find(|layer| !placed || layer.format != Format::Tiff) else {
        return Ok(());
    };
    let fits = |layer: &&Layer| match layer.placement {
        Some(_) => fixed.frame.union(layer.frame) == fixed.frame,
        None => layer.frame == fixed.frame,
    };
    match layers.iter().find(|layer| !fits(layer)) {
        Some(other) => Err(MontageError::SizeMismatch {
            paths: [other.path.clone(), fixed.path.clone()],
            sizes: [other.frame.size, fixed.frame.size],
        }),
        None => Ok(()),
    }
}
