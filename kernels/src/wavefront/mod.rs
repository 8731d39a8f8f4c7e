//! Message passing on a grid, with lanes across pixels and in whole numbers.
//!
//! A pixel waits for its left and upper neighbours, so the pixels of an anti-diagonal can go
//! together. Lane `i` of step `t` is the pixel in row `i` and column `t - i` of a strip of
//! [`SIDE`] rows, and a [`Block`] is [`SIDE`] steps. The result is that of a pass in pixel order.
//!
//! A pixel stores the two messages from the side that the next pass will reach last, the one along
//! its row first, each without label 0, whose value is taken from all labels.

mod lanes;
mod passes;

use bytemuck::{Pod, Zeroable};

use crate::kernels::{Backend, dispatch};

/// The rows of a strip, and the steps of a block.
pub const SIDE: usize = 16;

/// The most labels of a block.
pub const MOST_LABELS: usize = 32;

/// The bits by which messages are finer than codes. More would leave no room for a pass's sums.
pub const CODE_SHIFT: u32 = 7;

/// The square of a wider smoothing would overflow.
pub const MOST_SMOOTHING: u32 = 46340;

/// The unary cost of a label that a pixel does not have.
pub const ABSENT: i32 = 1 << 30;

/// A number for each pixel of a step.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Pod, Zeroable)]
#[repr(C, align(64))]
pub struct Front(pub [i32; SIDE]);

/// A cost for each pixel of a step, in units of `1 << CODE_SHIFT`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Pod, Zeroable)]
#[repr(C, align(32))]
pub struct Codes(pub [u16; SIDE]);

/// The costs of [`SIDE`] steps. Equal labels cost nothing.
#[derive(Clone, Copy)]
pub struct Block<'a> {
    /// From 2 to [`MOST_LABELS`].
    pub labels: usize,
    /// Whether exchanging the labels keeps each cost.
    pub symmetric: bool,
    /// For each step, the costs of the edges to the right and then of those downwards: of the pairs
    /// `a < b` with `a` changing fastest, and unless they are symmetric, of the same pairs exchanged.
    pub pairwise: &'a [Codes],
    /// For each step, the cost of each label. Empty if all are zero.
    pub unary: &'a [Front],
    /// Messages take the least of two values less `(w - d)^2 / 4w`, if those are only `d < w` apart.
    /// This is `w`, up to [`MOST_SMOOTHING`], or 0 for plain minima. The bound stays valid.
    pub smoothing: u32,
}

/// What a pass brings into a block and takes out of it, with an entry for each label: messages
/// going forward, and going backward what each pixel offers its edges.
pub struct Carry<'a> {
    /// Along the rows, between two steps.
    pub along: &'a mut [Front],
    /// Along the columns, between two steps, in the lanes of the upper pixels.
    pub across: &'a mut [Front],
    /// Between two strips, with a lane for each step.
    pub border: &'a mut [Front],
}

/// The number of label pairs that a [`Block`] lists for one edge.
pub const fn pair_count(labels: usize, symmetric: bool) -> usize {
    labels * (labels - 1) / if symmetric { 2 } else { 1 }
}

/// Where a [`Block`] lists the unlike labels `a` of a pixel and `b` of its later neighbour.
#[inline(always)]
pub const fn pair_index(a: usize, b: usize, labels: usize, symmetric: bool) -> usize {
    if a < b {
        b * (b - 1) / 2 + a
    } else {
        a * (a - 1) / 2
            + b
            + if symmetric {
                0
            } else {
                pair_count(labels, true)
            }
    }
}

/// The number of fronts that the messages of a block take.
pub const fn message_count(labels: usize) -> usize {
    2 * SIDE * labels.saturating_sub(1)
}

/// Runs a pass that is compiled for the block's number of labels, if that is a common one.
macro_rules! specialised {
    ($backend:expr, $block:expr, $pass:ident($($argument:expr),*)) => {
        match ($block.labels, $block.symmetric) {
            (2, true) => dispatch!($backend, |s| passes::$pass::<_, 2>(s, $($argument),*)),
            (3, true) => dispatch!($backend, |s| passes::$pass::<_, 3>(s, $($argument),*)),
            (4, true) => dispatch!($backend, |s| passes::$pass::<_, 4>(s, $($argument),*)),
            (5, true) => dispatch!($backend, |s| passes::$pass::<_, 5>(s, $($argument),*)),
            _ => dispatch!($backend, |s| passes::$pass::<_, MOST_LABELS>(s, $($argument),*)),
        }
    };
}

/// A forward pass from the messages `newer + momentum * (newer - older)`, which replaces `older`.
pub fn forward(
    backend: Backend,
    block: &Block<'_>,
    newer: &[Front],
    older: &mut [Front],
    momentum: f32,
    carry: Carry<'_>,
) {
    specialised!(
        backend,
        block,
        forward(block, newer, older, momentum, carry)
    );
}

/// A backward pass. Returns what it took from the messages, which is exactly the block's part of
/// the lower bound.
pub fn backward(
    backend: Backend,
    block: &Block<'_>,
    stored: &mut [Front],
    carry: Carry<'_>,
) -> i64 {
    specialised!(backend, block, backward(block, stored, carry))
}

/// Labels the pixels in order, each given the labels before it and the messages from after.
pub fn round(
    backend: Backend,
    block: &Block<'_>,
    stored: &[Front],
    carry: Carry<'_>,
    chosen: &mut [Front; SIDE],
) {
    specialised!(backend, block, round(block, stored, carry, chosen));
}
