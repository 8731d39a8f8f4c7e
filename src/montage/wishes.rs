//! The pixels that strokes and masks assign to a photograph.

use std::path::Path;

use super::layers::{Frame, Stack};
use super::picture::{Picture, Rgba, high_byte, positions};
use super::{Cost, Montage, MontageError, Options};

const NO_STROKE: u8 = 255;
const RED_PER_PHOTOGRAPH: u8 = 20;
const HALF: u16 = 1 << 15;

/// For each pixel, the photograph that it must come from.
pub(super) type Wishes = Vec<Option<u16>>;

pub(super) fn read(
    stack: &Stack,
    montage: &Montage,
    options: &Options,
) -> Result<Wishes, MontageError> {
    let wishes = vec![None; montage.pixel_count()];
    let mut reader = Reader { stack, montage, benchmark: options.cost == Cost::Middlebury, wishes };
    if let Some(path) = &options.strokes {
        reader.add(path, &Picture::open(path)?, None, |[red, _, _, alpha]| {
            let red = high_byte(red);
            (red != NO_STROKE && alpha >= HALF).then_some(usize::from(red / RED_PER_PHOTOGRAPH))
        })?;
    }
    for &(photograph, ref path) in &options.keep {
        let mask = Picture::open(path)?;
        let by_alpha = mask.pixels().any(|color| color[3] < HALF);
        let channels = if by_alpha { 3..4 } else { 0..3 };
        let granted = reader.add(path, &mask, Some(photograph), |color| {
            color[channels.clone()].iter().any(|&sample| sample >= HALF).then_some(photograph)
        })?;
        if granted == 0 {
            let reason =
                format!("the mask marks no pixel of photograph {photograph}: paint it white");
            return Err(MontageError::Unsatisfiable { path: path.clone(), reason });
        }
    }
    Ok(reader.wishes)
}

struct Reader<'a> {
    stack: &'a Stack,
    montage: &'a Montage,
    benchmark: bool,
    wishes: Wishes,
}

impl Reader<'_> {
    /// Records what each pixel of `picture` asks for, and returns how many could be granted.
    fn add(
        &mut self,
        path: &Path,
        picture: &Picture,
        owner: Option<usize>,
        asks_for: impl Fn(Rgba) -> Option<usize>,
    ) -> Result<usize, MontageError> {
        let refuse = |reason| Err(MontageError::Unsatisfiable { path: path.into(), reason });
        let last = self.stack.layers.len() - 1;
        let numbering = format!("the photographs are numbered 0 to {last}");
        if let Some(owner) = owner.filter(|&owner| owner > last) {
            return refuse(format!("the mask is for photograph {owner}, but {numbering}"));
        }
        let Frame { corner: [left, top], size } = self.frame(path, picture, owner)?;
        let mut granted = 0;
        for (x, y) in positions(size) {
            let Some(photograph) = asks_for(picture.at(x, y)) else { continue };
            let asks = || format!("pixel ({x}, {y}) asks for photograph {photograph}");
            if photograph > last {
                return refuse(format!("{} (red / 20), but {numbering}", asks()));
            }
            let Some(pixel) = self.stack.canvas.index([left + x, top + y]) else { continue };
            // A brush strays over a photograph's border easily, and that is no reason to fail.
            let label = self.montage.find(pixel, photograph);
            if !self.benchmark && !label.is_some_and(|label| self.montage.is_present(label)) {
                continue;
            }
            let earlier = self.wishes[pixel].replace(photograph as u16);
            if let Some(other) = earlier.filter(|&other| usize::from(other) != photograph) {
                return refuse(format!("{}, but is already kept for photograph {other}", asks()));
            }
            granted += 1;
        }
        Ok(granted)
    }

    /// Where a picture lies: at its own offset, on the whole canvas, or on its photograph.
    fn frame(
        &self,
        path: &Path,
        picture: &Picture,
        owner: Option<usize>,
    ) -> Result<Frame, MontageError> {
        let (size, canvas) = (picture.size(), self.stack.canvas);
        let layer = &self.stack.layers[owner.unwrap_or(0)];
        match picture.placement {
            Some(placement) => Ok(Frame { corner: placement.offset, size }),
            None if size == canvas.size => Ok(canvas),
            None if size == layer.frame.size && owner.is_some() => Ok(layer.frame),
            None if layer.frame == canvas => Err(MontageError::SizeMismatch {
                paths: [path.into(), layer.path.clone()],
                sizes: [size, canvas.size],
            }),
            None => {
                let [size, canvas] = [size, canvas.size].map(|[w, h]| format!("{w} x {h}"));
                let reason = format!("it is {size} pixels but the layers' canvas is {canvas}");
                Err(MontageError::Unsatisfiable { path: path.into(), reason })
            }
        }
    }
}
