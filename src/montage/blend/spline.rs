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
    /// `along` is room to work in.
    #[inline(always)]
    pub(super) fn add_row(&self, span: &Span, y: usize, sums: &mut [f32], along: &mut Vec<Lanes>) {
        let columns = span.columns();
        let spacing = self.lattice.spacing;
        let left = self.lattice.cell(span.photograph, [columns.start, y]);
        let cells = columns.end.div_ceil(spacing) - left.column as usize;
        let down = (y % spacing) as f32 / spacing as f32;
        along.clear();
        for (row, share) in [(left.row, 1.0 - down), (left.row + 1, down)] {
            let start = Knot { row, ..left };
            let end = start.column + cells as u32;
            let around = self
                .lattice
                .is_past_the_end(end)
                .then(|| self.index(Knot { column: 0, ..start }))
                .flatten();
            let placed = self
                .between(start, end)
                .map(|at| (at, (self.knots[at].column - start.column) as usize));
            for (at, place) in placed.chain(around.map(|at| (at, cells))) {
                along.resize(cells + 1, Lanes::ZERO);
                along[place] += self.values[at] * share;
            }
        }
        for (pair, column) in along.windows(2).zip(left.column..) {
            if pair[0] == Lanes::ZERO && pair[1] == Lanes::ZERO {
                continue;
            }
            let slopes = (pair[1] - pair[0]) / self.lattice.cell_width(column);
            let lines = pair[0].to_array().into_iter().zip(slopes.to_array());
            let corner = column as usize * spacing;
            let start = corner.max(columns.start);
            let run = start - columns.start..columns.end.min(corner + spacing) - columns.start;
            for ((first, slope), plane) in lines.zip(sums.chunks_mut(columns.len())) {
                for (at, sum) in plane[run.clone()].iter_mut().enumerate() {
                    *sum += first + slope * ((start - corner) as i32 + at as i32) as f32;
                }
            }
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
