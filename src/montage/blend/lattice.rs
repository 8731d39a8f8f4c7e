//! Square cells over the canvas, whose corners are the knots of bilinear splines.

use crate::montage::canvas::Canvas;

/// A knot of one photograph's spline, or the cell below and to the right of it. They are ordered by
/// photograph, then by row, then by column.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Knot {
    pub(super) photograph: u16,
    pub(super) row: u32,
    pub(super) column: u32,
}

#[derive(Clone, Copy)]
pub(super) struct Lattice {
    /// The side of a cell in pixels.
    pub(super) spacing: usize,
    /// How many knots there are across and down.
    columns: u32,
    pub(super) rows: u32,
    /// If the canvas wraps: the width of the last cell, which ends at the first knot.
    last_width: Option<usize>,
}

impl Lattice {
    pub(super) fn new(canvas: &Canvas, spacing: usize) -> Self {
        let [across, down] = [canvas.width, canvas.height].map(|side| side.div_ceil(spacing));
        Self {
            spacing,
            columns: (across + usize::from(!canvas.wrap)) as u32,
            rows: down as u32 + 1,
            last_width: canvas.wrap.then_some(canvas.width - (across - 1) * spacing),
        }
    }

    pub(super) fn cell(&self, photograph: u16, [x, y]: [usize; 2]) -> Knot {
        Knot {
            photograph,
            row: (y / self.spacing) as u32,
            column: (x / self.spacing) as u32,
        }
    }

    /// In pixels.
    pub(super) fn cell_width(&self, column: u32) -> f32 {
        self.last_width
            .filter(|_| column + 1 == self.columns)
            .unwrap_or(self.spacing) as f32
    }

    /// The shares of a cell's corners in a pixel, in the order of [`Self::corners`].
    pub(super) fn shares(&self, [x, y]: [usize; 2]) -> [f32; 4] {
        let across = (x % self.spacing) as f32 / self.cell_width((x / self.spacing) as u32);
        let down = (y % self.spacing) as f32 / self.spacing as f32;
        [
            (1.0 - across) * (1.0 - down),
            across * (1.0 - down),
            (1.0 - across) * down,
            across * down,
        ]
    }

    /// Top left, top right, bottom left and bottom right.
    pub(super) fn corners(&self, cell: Knot) -> [Knot; 4] {
        let right = (cell.column + 1) % self.columns;
        let below = Knot {
            row: cell.row + 1,
            ..cell
        };
        [
            cell,
            Knot {
                column: right,
                ..cell
            },
            below,
            Knot {
                column: right,
                ..below
            },
        ]
    }

    /// The knot some columns and rows away, unless that is off the canvas.
    pub(super) fn shifted(&self, knot: Knot, [right, down]: [i32; 2]) -> Option<Knot> {
        let column = match self.last_width {
            Some(_) => {
                (i64::from(knot.column) + i64::from(right)).rem_euclid(self.columns.into()) as u32
            }
            None => knot
                .column
                .checked_add_signed(right)
                .filter(|&column| column < self.columns)?,
        };
        let row = knot
            .row
            .checked_add_signed(down)
            .filter(|&row| row < self.rows)?;
        Some(Knot {
            column,
            row,
            ..knot
        })
    }

    /// Whether the knot after the last cell is the first one.
    pub(super) fn is_past_the_end(&self, column: u32) -> bool {
        column == self.columns
    }
}
