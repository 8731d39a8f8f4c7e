//! One level of the correction: a bilinear spline for each photograph, which is 0 where it has no
//! knots.

use std::ops::Range;

use super::lattice::{Knot, Lattice};
use crate::montage::canvas::Span;
use crate::montage::least_squares::Lanes;

pub(super) struct Spline {
    pub(super) lattice: Lattice,
    /// In order.
    pub(super) knots: Vec<Knot>,
    pub(super) values: Vec<Lanes>,
}

impl Spline {
    pub(super) fn index(&self, knot: Knot) -> Option<usize> {
        self.knots.binary_search(&knot).ok()
    }

    /// The indices of a cell's [`Lattice::corners`].
    pub(super) fn corners(&self, cell: Knot) -> [Option<usize>; 4] {
        let mut next = 0;
        self.lattice.corners(cell).map(|corner| {
            let is_next = self.knots.get(next) == Some(&corner);
            let index = if is_next {
                Some(next)
            } else {
                self.index(corner)
            };
            next = index.map_or(0, |index| index + 1);
            index
        })
    }

    pub(super) fn at(&self, photograph: u16, pixel: [usize; 2]) -> Lanes {
        let corners = self.corners(self.lattice.cell(photograph, pixel));
        let shared = corners.into_iter().zip(self.lattice.shares(pixel));
        let terms = shared.filter_map(|(index, share)| Some(self.values[index?] * share));
        terms.fold(Lanes::ZERO, |sum, term| sum + term)
    }

    /// Adds the spline over a span in row `y` to `sums`, which has a plane for each lane that is used.
    #[inline(always)]
    pub(super) fn add_row(&self, span: &Span, y: usize, sums: &mut [f32]) {
        let columns = span.columns();
        let spacing = self.lattice.spacing;
        let left = self.lattice.cell(span.photograph, [columns.start, y]);
        let end = columns.end.div_ceil(spacing) as u32;
        let down = (y % spacing) as f32 / spacing as f32;
        let mut rows = [left.row, left.row + 1].map(|row| self.along(Knot { row, ..left }, end));
        let mut before = Lanes::ZERO;
        let mut column = left.column;
        while column <= end {
            let [upper, lower] = rows.each_mut().map(|row| row.take(column));
            let value = upper * (1.0 - down) + lower * down;
            if column > left.column {
                self.add_cell(column - 1, [before, value], &columns, sums);
            }
            before = value;
            column += 1;
            // A band's spline is 0 over most of a row.
            if value == Lanes::ZERO {
                column = column.max(rows[0].next_column().min(rows[1].next_column()));
            }
        }
    }

    /// Adds the line between the `ends` of a cell, where it lies in some `columns`.
    #[inline(always)]
    fn add_cell(&self, cell: u32, ends: [Lanes; 2], columns: &Range<usize>, sums: &mut [f32]) {
        let slopes = (ends[1] - ends[0]) / self.lattice.cell_width(cell);
        let lines = ends[0].to_array().into_iter().zip(slopes.to_array());
        let corner = cell as usize * self.lattice.spacing;
        let start = corner.max(columns.start);
        let end = columns.end.min(corner + self.lattice.spacing);
        for (lane, (first, slope)) in lines.enumerate() {
            let plane = lane * columns.len();
            let run = plane + start - columns.start..plane + end - columns.start;
            let Some(run) = sums.get_mut(run) else { return };
            for (at, sum) in run.iter_mut().enumerate() {
                *sum += first + slope * ((start - corner) as i32 + at as i32) as f32;
            }
        }
    }

    /// A row's knots from `start` to column `end`, which may be the first again.
    fn along(&self, start: Knot, end: u32) -> Along<'_> {
        let own = self.between(start, end);
        let first = (self.lattice.is_past_the_end(end))
            .then(|| self.index(Knot { column: 0, ..start }))
            .flatten();
        Along {
            knots: &self.knots[own.clone()],
            values: &self.values[own],
            wrapped: first.map(|at| (end, self.values[at])),
        }
    }

    /// The knots from `start` to a column of its row, both included.
    fn between(&self, start: Knot, column: u32) -> Range<usize> {
        let from = self.knots.partition_point(|&knot| knot < start);
        from..from
            + self.knots[from..]
                .iter()
                .take_while(|&&knot| knot <= Knot { column, ..start })
                .count()
    }
}

/// The knots of a row that are still to come.
struct Along<'a> {
    knots: &'a [Knot],
    values: &'a [Lanes],
    /// The column and value of one that follows them.
    wrapped: Option<(u32, Lanes)>,
}

impl Along<'_> {
    #[inline(always)]
    fn next_column(&self) -> u32 {
        let next = self.knots.first().map(|knot| knot.column);
        (next.or(self.wrapped.map(|(column, _)| column))).unwrap_or(u32::MAX)
    }

    /// The value at a column, which is not beyond the next.
    #[inline(always)]
    fn take(&mut self, column: u32) -> Lanes {
        if self.next_column() != column {
            return Lanes::ZERO;
        }
        self.knots.split_off_first();
        let value = self.values.split_off_first().copied();
        (value.or_else(|| Some(self.wrapped.take()?.1))).unwrap_or(Lanes::ZERO)
    }
}
