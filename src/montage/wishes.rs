//! The pixels that strokes and masks assign to a photograph.

use std::ops::Range;
use std::path::Path;

use super::options::{Cost, Options};
use super::rows::Rows;
use super::stack::Stack;
use crate::model::Spans;
use crate::raster::{Frame, MontageError, Picture, Rgba, high_byte};

const NO_STROKE: u8 = 255;
const RED_PER_PHOTOGRAPH: u8 = 20;
const HALF: u16 = 1 << 15;

/// Pixels of a row that must come from one photograph. Except in the benchmark, it covers them.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Wish {
    pub(crate) photograph: u16,
    pub(crate) columns: Range<usize>,
}

/// Those of a row go from left to right, and do not overlap.
pub(crate) type Wishes = Rows<Wish>;

/// `None` if there are no strokes and no masks.
pub(super) fn read(
    stack: &Stack,
    present: &Spans,
    options: &Options,
) -> Result<Option<Wishes>, MontageError> {
    if options.strokes.is_none() && options.keep.is_empty() {
        return Ok(None);
    }
    let present = Some(present).filter(|_| options.cost != Cost::Middlebury);
    let mut reader = Reader {
        stack,
        present,
        rows: vec![Vec::new(); stack.canvas.size[1]],
    };
    if let Some(path) = &options.strokes {
        reader.add(
            path,
            &stack.reading.picture(path)?,
            None,
            |[red, _, _, alpha]| {
                let red = high_byte(red);
                (red != NO_STROKE && alpha >= HALF).then_some(usize::from(red / RED_PER_PHOTOGRAPH))
            },
        )?;
    }
    for &(photograph, ref path) in &options.keep {
        let mask = stack.reading.picture(path)?;
        let by_alpha = mask.colors().any(|color| color[3] < HALF);
        let channels = if by_alpha { 3..4 } else { 0..3 };
        let granted = reader.add(path, &mask, Some(photograph), |color| {
            color[channels.clone()]
                .iter()
                .any(|&sample| sample >= HALF)
                .then_some(photograph)
        })?;
        if granted == 0 {
            let reason =
                format!("the mask marks no pixel of photograph {photograph}: paint it white");
            return Err(MontageError::Unsatisfiable {
                path: path.clone(),
                reason,
            });
        }
    }
    Ok(Some(reader.rows.into_iter().collect()))
}

struct Reader<'a> {
    stack: &'a Stack,
    /// `None` in the benchmark, which grants any wish.
    present: Option<&'a Spans>,
    rows: Vec<Vec<Wish>>,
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
        let refuse = |reason| {
            Err(MontageError::Unsatisfiable {
                path: path.into(),
                reason,
            })
        };
        let last = self.stack.layers.len() - 1;
        let numbering = format!("the photographs are numbered 0 to {last}");
        if let Some(owner) = owner.filter(|&owner| owner > last) {
            return refuse(format!(
                "the mask is for photograph {owner}, but {numbering}"
            ));
        }
        let [left, top] = self.corner(path, picture, owner)?;
        let mut granted = 0;
        for y in 0..picture.height {
            for x in 0..picture.width {
                let Some(photograph) = asks_for(picture.at(x, y)) else {
                    continue;
                };
                let asks = || format!("pixel ({x}, {y}) asks for photograph {photograph}");
                if photograph > last {
                    return refuse(format!("{} (red / 20), but {numbering}", asks()));
                }
                let photograph = photograph as u16;
                let on_canvas = Frame {
                    corner: [0; 2],
                    ..self.stack.canvas
                };
                let point = [x.wrapping_add_signed(left), y.wrapping_add_signed(top)];
                let Some([column, row]) = on_canvas.locate(point) else {
                    continue;
                };
                // A brush strays over a photograph's border easily, and that is no reason to fail.
                if self.present.is_some_and(|present| {
                    present
                        .meeting(row, photograph, &(column..column + 1))
                        .is_empty()
                }) {
                    continue;
                }
                if let Err(other) = grant(&mut self.rows[row], column, photograph) {
                    return refuse(format!(
                        "{}, but is already kept for photograph {other}",
                        asks()
                    ));
                }
                granted += 1;
            }
        }
        Ok(granted)
    }

    /// Where a picture starts on the canvas. It lies at its own offset or place on the map, on the
    /// whole canvas, or on its photograph.
    fn corner(
        &self,
        path: &Path,
        picture: &Picture,
        owner: Option<usize>,
    ) -> Result<[isize; 2], MontageError> {
        let size = picture.size();
        let canvas = self.stack.canvas;
        let layer = &self.stack.layers[owner.unwrap_or(0)];
        let paths = || [path.into(), layer.source.path.clone()];
        if let (Some(grid), Some(own)) = (&self.stack.metadata.geo, &picture.metadata.geo) {
            let offset = grid
                .offset_of(own, size)
                .map_err(|reason| MontageError::Unlike {
                    paths: paths(),
                    reason,
                })?;
            return Ok(offset.map(|at| at as isize));
        }
        let corner = match picture.metadata.offset {
            Some(own) => {
                let first =
                    (self.stack.metadata.offset).unwrap_or(canvas.corner.map(|at| at as i64));
                return Ok([0, 1].map(|axis| own[axis].saturating_sub(first[axis]) as isize));
            }
            None if size == canvas.size => canvas.corner,
            None if size == layer.frame.size && owner.is_some() => layer.frame.corner,
            None if layer.frame == canvas => {
                return Err(MontageError::SizeMismatch {
                    paths: paths(),
                    sizes: [size, canvas.size],
                });
            }
            None => {
                let [size, canvas] = [size, canvas.size].map(|[w, h]| format!("{w} x {h}"));
                let reason = format!("it is {size} pixels but the layers' canvas is {canvas}");
                return Err(MontageError::Unsatisfiable {
                    path: path.into(),
                    reason,
                });
            }
        };
        Ok([0, 1].map(|axis| corner[axis] as isize - canvas.corner[axis] as isize))
    }
}

/// Adds a pixel to a row's wishes, or else returns the other photograph that has it.
fn grant(row: &mut Vec<Wish>, column: usize, photograph: u16) -> Result<(), u16> {
    let at = row.partition_point(|wish| wish.columns.end <= column);
    if let Some(earlier) = row.get(at).filter(|wish| wish.columns.start <= column) {
        return if earlier.photograph == photograph {
            Ok(())
        } else {
            Err(earlier.photograph)
        };
    }
    match row[..at].last_mut() {
        Some(left) if left.photograph == photograph && left.columns.end == column => {
            left.columns.end += 1
        }
        _ => row.insert(
            at,
            Wish {
                photograph,
                columns: column..column + 1,
            },
        ),
    }
    Ok(())
}
