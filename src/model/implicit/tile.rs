//! Grids whose costs are computed a rectangle at a time.

use std::ops::Range;
use std::panic::RefUnwindSafe;

use crate::kernels::wavefront::{pair_count, pair_index};

use super::spans::Spans;
use crate::base::peers::Territory;

/// A 4-connected grid on which equal labels cost nothing, as do the edges of a void pixel. No cost
/// is negative or infinite.
pub(crate) trait SeamCosts: Send + Sync + RefUnwindSafe {
    /// The labels that each pixel may take.
    fn allowed(&self) -> &Spans;

    /// Whether an edge leads right from the last column to the first.
    fn wraps(&self) -> bool;

    /// No cost is larger.
    fn largest(&self) -> f32;

    /// Whether any unary cost is not zero.
    fn has_unary(&self) -> bool;

    /// The rows that this rank works on. Costs beyond those that it sees are arbitrary.
    fn territory(&self) -> Territory {
        Territory::whole(self.allowed().size()[1])
    }

    /// Whether the costs are read from a model's tables.
    fn has_tables(&self) -> bool {
        false
    }

    /// Whether the costs are mapped from a file that was written to since.
    fn is_stale(&self) -> bool {
        false
    }

    /// The memory that stored costs take.
    fn bytes(&self) -> usize {
        0
    }

    /// Roughly the costs of the grid that is halved a few times, if that is much cheaper than halving.
    /// Call it outside parallel loops.
    fn reduced(&self) -> Option<Reduced> {
        None
    }

    /// Calls [`Tile::clear`], and writes the tile's costs. Those of labels that are not allowed, of
    /// void pixels and of edges that leave the grid may be anything up to the largest.
    fn fill(&self, tile: &mut Tile);
}

/// Every other pixel of every other row, so many times. A seam costs what it does for each unit of
/// its length.
pub(crate) struct Reduced {
    pub(crate) halvings: usize,
    pub(crate) costs: Box<dyn SeamCosts>,
}

/// The edges that a pixel owns.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Direction {
    Right,
    Down,
}

impl Direction {
    pub(crate) const BOTH: [Self; 2] = [Self::Right, Self::Down];

    /// The pixel that an edge leads to, unless it wraps.
    pub(crate) fn next(self, [x, y]: [usize; 2]) -> [usize; 2] {
        match self {
            Self::Right => [x + 1, y],
            Self::Down => [x, y + 1],
        }
    }
}

/// The costs of some labels in a rectangle, as planes with a value for each pixel, row by row.
#[derive(Debug, Default)]
pub(crate) struct Tile {
    pub(crate) columns: Range<usize>,
    pub(crate) rows: Range<usize>,
    /// Ascending. A label's place in this list is its *slot*.
    pub(crate) labels: Vec<u16>,
    /// Whether exchanging the labels keeps each cost, so that only one order is stored.
    pub(crate) symmetric: bool,
    /// Asks for costs above [`SeamCosts::largest`] too, from a source that caps them for the sweeps.
    pub(crate) is_exact: bool,
    /// A plane for each slot, or none.
    pub(crate) unary: Vec<f32>,
    /// For both directions, a plane for each pair of slots, in the order of the wavefront kernels.
    pub(crate) pairwise: Vec<f32>,
    /// For a source that is made from another.
    pub(crate) inner: Option<Box<Tile>>,
    #[cfg(feature = "montage")]
    pub(crate) scratch: Vec<f32>,
    covered: Vec<bool>,
}

impl Tile {
    /// Chooses the rectangle, which is not empty, and at least one label.
    pub(crate) fn select(&mut self, columns: Range<usize>, rows: Range<usize>, labels: &[u16]) {
        self.columns = columns;
        self.rows = rows;
        self.labels.clear();
        self.labels.extend(labels);
    }

    /// Makes room for the planes, whose values are then arbitrary.
    pub(crate) fn clear(&mut self, symmetric: bool, has_unary: bool) {
        self.symmetric = symmetric;
        self.unary.resize(
            if has_unary {
                self.labels.len() * self.area()
            } else {
                0
            },
            0.0,
        );
        self.pairwise.resize(2 * self.pairs() * self.area(), 0.0);
    }

    /// Gets the costs of a rectangle that lies at `origin` in `source`.
    pub(crate) fn fill_from(&mut self, source: &dyn SeamCosts, [left, top]: [usize; 2]) {
        let own = (self.columns.clone(), self.rows.clone());
        self.columns = left + own.0.start..left + own.0.end;
        self.rows = top + own.1.start..top + own.1.end;
        source.fill(self);
        (self.columns, self.rows) = own;
    }

    pub(crate) fn area(&self) -> usize {
        self.columns.len() * self.rows.len()
    }

    pub(crate) fn pairs(&self) -> usize {
        pair_count(self.labels.len(), self.symmetric)
    }

    /// The pairs of slots that have a plane.
    pub(crate) fn stored_pairs(&self) -> impl Iterator<Item = [usize; 2]> + use<> {
        let (slots, symmetric) = (self.labels.len(), self.symmetric);
        let all = (0..slots).flat_map(move |b| (0..slots).map(move |a| [a, b]));
        all.filter(move |[a, b]| a < b || (a > b && !symmetric))
    }

    /// Where the plane of two unlike slots lies: `a` at the pixel, and `b` at its neighbour.
    pub(crate) fn plane(&self, direction: Direction, [a, b]: [usize; 2]) -> Range<usize> {
        let pair = pair_index(a, b, self.labels.len(), self.symmetric);
        let start = (direction as usize * self.pairs() + pair) * self.area();
        start..start + self.area()
    }

    /// The place of a pixel in a plane.
    pub(crate) fn place(&self, x: usize, y: usize) -> usize {
        (y - self.rows.start) * self.columns.len() + x - self.columns.start
    }

    /// The cost of two slots on an edge of the pixel at `place`.
    pub(crate) fn cost(&self, direction: Direction, slots: [usize; 2], place: usize) -> f32 {
        match slots[0] == slots[1] {
            true => 0.0,
            false => self.pairwise[self.plane(direction, slots).start + place],
        }
    }

    pub(crate) fn unary_cost(&self, slot: usize, place: usize) -> f32 {
        self.unary
            .get(slot * self.area() + place)
            .copied()
            .unwrap_or(0.0)
    }

    /// The slot of a label that the tile has.
    pub(crate) fn slot(&self, label: u16) -> usize {
        self.labels.partition_point(|&other| other < label)
    }

    /// Gets the costs from `source`, with zero on the edges of void pixels and on those that leave
    /// the grid.
    pub(crate) fn load(&mut self, source: &dyn SeamCosts) {
        source.fill(self);
        let (allowed, width, area) = (source.allowed(), self.columns.len(), self.area());
        let window = self.columns.start..self.columns.end + 1;
        let wraps = source.wraps() && self.columns.end == allowed.size()[0];
        let cover = |y: usize, covered: &mut [bool]| {
            covered.fill(false);
            allowed
                .row(y)
                .iter()
                .for_each(|span| covered[span.within(&window)].fill(true));
            covered[width] |= wraps && allowed.at(0, y).next().is_some();
        };
        self.covered.resize(2 * window.len(), false);
        let (mut own, mut below) = self.covered.split_at_mut(window.len());
        let half = self.pairwise.len() / 2;
        cover(self.rows.start, below);
        for (row, y) in self.rows.clone().enumerate() {
            std::mem::swap(&mut own, &mut below);
            cover(y + 1, below);
            let (right, down) = self.pairwise.split_at_mut(half);
            let arrays = [
                (right, &own[1..]),
                (down, &*below),
                (&mut self.unary[..], &*own),
            ];
            for (planes, other) in arrays {
                if own[..width]
                    .iter()
                    .zip(other)
                    .fold(true, |all, (own, other)| all & own & other)
                {
                    continue;
                }
                for plane in planes.chunks_exact_mut(area) {
                    let costs = plane[row * width..][..width].iter_mut();
                    for ((cost, own), other) in costs.zip(&*own).zip(other) {
                        *cost = if own & other { *cost } else { 0.0 };
                    }
                }
            }
        }
    }
}
