//! The seams, cut into the stretches that lie in square cells of any size.

use rayon::prelude::*;

use crate::base::erased::Erase;
use crate::montage::borders::{self, Border};
use crate::montage::canvas::Canvas;
use crate::montage::labelling::Choice;

/// One pixel's length of seam.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Edge {
    /// The lower first.
    pub(super) photographs: [u16; 2],
    /// The first pixel's place on the Z-order curve, on which every cell is one stretch.
    place: u64,
    pixel: [u32; 2],
    /// Whether the second pixel is below the first, and not to its right.
    is_below: bool,
    /// Whether the first pixel has the second photograph.
    is_swapped: bool,
}

impl Edge {
    fn new(
        Border {
            pixels,
            photographs: [a, b],
        }: Border,
    ) -> Self {
        let pixel = pixels[0].map(|at| at as u32);
        Self {
            photographs: [a.min(b), a.max(b)],
            place: spread(pixel[0]) | spread(pixel[1]) << 1,
            pixel,
            is_below: pixels[0][1] != pixels[1][1],
            is_swapped: a > b,
        }
    }

    pub(super) fn pixel(&self) -> [usize; 2] {
        self.pixel.map(|at| at as usize)
    }

    /// The pixel that lies so `deep` in the part of one of the two photographs, where 0 is at the
    /// seam. `None` off the canvas.
    pub(super) fn behind(&self, canvas: &Canvas, side: usize, deep: isize) -> Option<[usize; 2]> {
        let is_first_pixel = (side == 1) == self.is_swapped;
        let by = if is_first_pixel { -deep } else { deep + 1 };
        let [x, y] = self.pixel();
        let [x, y] = match (self.is_below, canvas.wrap) {
            (true, _) => [x, y.checked_add_signed(by)?],
            (false, true) => [(x + canvas.width).checked_add_signed(by)? % canvas.width, y],
            (false, false) => [x.checked_add_signed(by)?, y],
        };
        (x < canvas.width && y < canvas.height).then_some([x, y])
    }
}

/// All of a labelling's edges, in order.
pub(super) fn edges(canvas: &Canvas, choice: &Choice) -> Vec<Edge> {
    let row = |y: usize| {
        let mut edges = Vec::new();
        borders::for_each(canvas, choice, y, |border| edges.push(Edge::new(border)));
        edges
    };
    let rows = (0..canvas.height).into_par_iter();
    let mut edges: Vec<Edge> = rows.erased().flat_map_iter(row).collect();
    edges.par_sort_unstable();
    edges
}

/// The edges between two photographs in each cell, whose `side` is a power of 2.
pub(super) fn stretches(edges: &[Edge], side: usize) -> Vec<&[Edge]> {
    let cell = |edge: &Edge| (edge.photographs, edge.place >> (2 * side.ilog2()));
    edges.chunk_by(|a, b| cell(a) == cell(b)).collect()
}

/// Puts a 0 before each bit.
fn spread(bits: u32) -> u64 {
    let masks = [
        (16, 0x0000_ffff_0000_ffff),
        (8, 0x00ff_00ff_00ff_00ff),
        (4, 0x0f0f_0f0f_0f0f_0f0f),
        (2, 0x3333_3333_3333_3333),
        (1, 0x5555_5555_5555_5555),
    ];
    let step = |bits: u64, (shift, mask): (u32, u64)| (bits | bits << shift) & mask;
    masks.into_iter().fold(bits.into(), step)
}
