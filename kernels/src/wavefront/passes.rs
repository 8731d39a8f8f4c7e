//! The three passes over a block.
//!
//! `N` is the number of labels of a symmetric block, or [`MOST_LABELS`] for any block.

#![allow(
    clippy::needless_range_loop,
    reason = "each loop indexes several arrays by label"
)]

use super::lanes::Integers;
use super::{ABSENT, Block, Carry, Codes, Front, MOST_LABELS, SIDE, pair_count, pair_index};
use crate::kernels::prefetch;

/// Steps by which memory is asked for ahead. Blocks follow each other in their arrays.
const LOOKAHEAD: usize = 12;

/// A block with its shape known to the compiler where `N` tells it.
struct Shape<'a, S, const N: usize> {
    simd: S,
    block: Block<'a>,
    /// `1 / 4w` for the block's smoothing `w`.
    quarter_inverse: f32,
}

impl<'a, S: Integers, const N: usize> Shape<'a, S, N> {
    #[inline(always)]
    fn new(simd: S, block: &Block<'a>) -> Self {
        Self {
            simd,
            block: *block,
            quarter_inverse: 0.25 / block.smoothing as f32,
        }
    }

    #[inline(always)]
    fn labels(&self) -> usize {
        if N == MOST_LABELS {
            self.block.labels.min(N)
        } else {
            N
        }
    }

    #[inline(always)]
    fn symmetric(&self) -> bool {
        N != MOST_LABELS || self.block.symmetric
    }

    /// The costs of a step's edges to the right, and downwards.
    #[inline(always)]
    fn tables(&self, step: usize) -> (&'a [Codes], &'a [Codes]) {
        let pairs = pair_count(self.labels(), self.symmetric());
        self.block.pairwise[2 * pairs * step..][..2 * pairs].split_at(pairs)
    }

    /// Where a step's messages lie.
    #[inline(always)]
    fn messages(&self, step: usize) -> std::ops::Range<usize> {
        let count = 2 * (self.labels() - 1);
        count * step..count * step + count
    }

    /// Asks for the costs and messages of a step, which may lie in a neighbouring block.
    #[inline(always)]
    fn prefetch<const ARRAYS: usize>(&self, step: usize, messages: [&[Front]; ARRAYS]) {
        let labels = self.labels();
        let pairs = pair_count(self.labels(), self.symmetric());
        for line in 0..pairs {
            prefetch(
                self.block.pairwise,
                step.wrapping_mul(2 * pairs).wrapping_add(2 * line),
            );
        }
        for line in 0..2 * (labels - 1) {
            for array in messages {
                prefetch(
                    array,
                    step.wrapping_mul(2 * (labels - 1)).wrapping_add(line),
                );
            }
        }
        if !self.block.unary.is_empty() {
            for line in 0..labels {
                prefetch(
                    self.block.unary,
                    step.wrapping_mul(labels).wrapping_add(line),
                );
            }
        }
    }

    #[inline(always)]
    fn unary(&self, step: usize, label: usize) -> S::Ints {
        match self.block.unary {
            [] => self.simd.all(0),
            unary => self.simd.ints(&unary[step * self.labels() + label]),
        }
    }

    /// The smoothed minimum, which is close to `-t log(exp(-a / t) + exp(-b / t))` for `w = 2.8 t`.
    #[inline(always)]
    fn least(&self, a: S::Ints, b: S::Ints) -> S::Ints {
        let simd = self.simd;
        let smoothing = self.block.smoothing;
        let least = simd.least(a, b);
        if smoothing == 0 {
            return least;
        }
        let width = simd.all(smoothing as i32);
        let apart = simd.plus(simd.minus(a, least), simd.minus(b, least));
        let overlap = simd.minus(width, simd.least(apart, width));
        simd.minus(
            least,
            simd.scale(simd.times(overlap, overlap), self.quarter_inverse),
        )
    }

    /// Min-sum through a table, from its first pixel to the second if `ONWARD`.
    #[inline(always)]
    fn send<const ONWARD: bool>(
        &self,
        table: &[Codes],
        offer: &[S::Ints; N],
        message: &mut [S::Ints; N],
    ) {
        let simd = self.simd;
        let labels = self.labels();
        for b in 0..labels {
            let mut least = offer[b];
            for a in 0..b {
                let cost = simd.widen(&table[pair_index(a, b, labels, true)]);
                let exchanged = match self.symmetric() {
                    true => cost,
                    false => simd.widen(&table[pair_index(b, a, labels, false)]),
                };
                let [to_b, to_a] = if ONWARD {
                    [cost, exchanged]
                } else {
                    [exchanged, cost]
                };
                least = self.least(least, simd.plus(offer[a], to_b));
                message[a] = self.least(message[a], simd.plus(offer[b], to_a));
            }
            message[b] = least;
        }
    }

    #[inline(always)]
    fn load(&self, fronts: &[Front]) -> [S::Ints; N] {
        let mut values = [self.simd.all(0); N];
        for label in 0..self.labels() {
            values[label] = self.simd.ints(&fronts[label]);
        }
        values
    }

    #[inline(always)]
    fn store(&self, values: &[S::Ints; N], fronts: &mut [Front]) {
        for label in 0..self.labels() {
            fronts[label] = self.simd.front(values[label]);
        }
    }

    /// Stores the two messages that `arrived` at a step in place of the two that its pixels held,
    /// and makes the `offers` to the edges which those `held` came through: half the belief each.
    #[inline(always)]
    fn store_and_offer(
        &self,
        step: usize,
        arrived: &[[S::Ints; N]; 2],
        held: &[[S::Ints; N]; 2],
        stored: &mut [Front],
        offers: &mut [[S::Ints; N]; 2],
    ) {
        let simd = self.simd;
        let labels = self.labels();
        for label in 0..labels {
            let along = simd.minus(arrived[0][label], arrived[0][0]);
            let across = simd.minus(arrived[1][label], arrived[1][0]);
            if label > 0 {
                stored[label - 1] = simd.front(along);
                stored[labels + label - 2] = simd.front(across);
            }
            let own = simd.plus(
                self.unary(step, label),
                simd.plus(held[0][label], held[1][label]),
            );
            let belief = simd.plus(simd.plus(own, along), across);
            // The halves add up exactly, so that rounding cannot raise the bound.
            let half = simd.shrink(belief, 1);
            offers[0][label] = simd.minus(simd.minus(belief, held[0][label]), half);
            offers[1][label] = simd.minus(half, held[1][label]);
        }
    }
}

#[inline(always)]
pub(super) fn forward<S: Integers, const N: usize>(
    simd: S,
    block: &Block<'_>,
    newer: &[Front],
    older: &mut [Front],
    momentum: f32,
    carry: Carry<'_>,
) {
    let shape = Shape::<S, N>::new(simd, block);
    let labels = shape.labels();
    let border = &mut carry.border[..labels];
    let mut arrived = [shape.load(carry.along), shape.load(carry.across)];
    let mut held = [[simd.all(0); N]; 2];
    let mut offers = held;
    for step in 0..SIDE {
        shape.prefetch(step + LOOKAHEAD, [newer, older]);
        let newer = &newer[shape.messages(step)];
        let older = &mut older[shape.messages(step)];

        // Extrapolate the messages from the right and from below.
        for side in 0..2 {
            for label in 1..labels {
                let at = side * (labels - 1) + label - 1;
                let change = simd.minus(simd.ints(&newer[at]), simd.ints(&older[at]));
                held[side][label] = simd.plus(simd.ints(&newer[at]), simd.scale(change, momentum));
            }
        }

        // Receive those from the left and from above, and send the next.
        for label in 0..labels {
            arrived[1][label] = simd.shift_down(arrived[1][label], &mut border[label].0[step]);
        }
        shape.store_and_offer(step, &arrived, &held, older, &mut offers);
        let (right, down) = shape.tables(step);
        shape.send::<true>(right, &offers[0], &mut arrived[0]);
        shape.send::<true>(down, &offers[1], &mut arrived[1]);
    }
    shape.store(&arrived[0], carry.along);
    shape.store(&arrived[1], carry.across);
}

#[inline(always)]
pub(super) fn backward<S: Integers, const N: usize>(
    simd: S,
    block: &Block<'_>,
    stored: &mut [Front],
    carry: Carry<'_>,
) -> i64 {
    let shape = Shape::<S, N>::new(simd, block);
    let labels = shape.labels();
    let border = &mut carry.border[..labels];
    let mut offers = [shape.load(carry.along), shape.load(carry.across)];
    let mut held = [[simd.all(0); N]; 2];
    let mut arrived = held;
    // The sum may wrap. That of the high halves does not, and tells how often it did.
    let mut wrapped = simd.all(0);
    let mut high = simd.all(0);
    for step in (0..SIDE).rev() {
        shape.prefetch(step.wrapping_sub(LOOKAHEAD), [stored]);
        let stored = &mut stored[shape.messages(step)];
        for side in 0..2 {
            for label in 1..labels {
                held[side][label] = simd.ints(&stored[side * (labels - 1) + label - 1]);
            }
        }

        // Receive the messages from the right and from below. Their first label goes to the bound.
        let (right, down) = shape.tables(step);
        shape.send::<false>(right, &offers[0], &mut arrived[0]);
        shape.send::<false>(down, &offers[1], &mut arrived[1]);
        let taken = simd.plus(arrived[0][0], arrived[1][0]);
        wrapped = simd.plus(wrapped, taken);
        high = simd.plus(high, simd.shrink(taken, 16));

        // Make the offers to the edges on the left and above.
        shape.store_and_offer(step, &arrived, &held, stored, &mut offers);
        for label in 0..labels {
            offers[1][label] = simd.shift_up(offers[1][label], &mut border[label].0[step]);
        }
    }
    shape.store(&offers[0], carry.along);
    shape.store(&offers[1], carry.across);
    let wrapped = simd.front(wrapped).0;
    let high = simd.front(high).0;
    let mut sum = 0;
    for lane in 0..SIDE {
        let low = wrapped[lane].wrapping_sub(high[lane] << 16);
        sum += (i64::from(high[lane]) << 16) + i64::from(low);
    }
    sum
}

#[inline(always)]
pub(super) fn round<S: Integers, const N: usize>(
    simd: S,
    block: &Block<'_>,
    stored: &[Front],
    carry: Carry<'_>,
    chosen: &mut [Front; SIDE],
) {
    let shape = Shape::<S, N>::new(simd, block);
    let labels = shape.labels();
    let border = &mut carry.border[..labels];
    let mut arrived = [shape.load(carry.along), shape.load(carry.across)];
    let mut offer = [simd.all(0); N];
    for step in 0..SIDE {
        shape.prefetch(step + LOOKAHEAD, [stored]);
        let stored = &stored[shape.messages(step)];

        // Choose each pixel's cheapest label.
        let mut least = simd.all(i32::MAX);
        let mut best = simd.all(0);
        for label in 0..labels {
            let across = simd.shift_down(arrived[1][label], &mut border[label].0[step]);
            let mut cost = simd.plus(
                shape.unary(step, label),
                simd.plus(arrived[0][label], across),
            );
            if label > 0 {
                let later = [label - 1, labels + label - 2];
                cost = simd.plus(cost, simd.ints(&stored[later[0]]));
                cost = simd.plus(cost, simd.ints(&stored[later[1]]));
            }
            best = simd.where_less(cost, least, simd.all(label as i32), best);
            least = simd.least(cost, least);
        }
        chosen[step] = simd.front(best);

        // Send what the edges cost with that label.
        for label in 0..labels {
            let own = simd.all(label as i32);
            let barred = simd.all(ABSENT);
            let above = simd.where_less(own, best, barred, simd.all(0));
            offer[label] = simd.where_less(best, own, barred, above);
        }
        let (right, down) = shape.tables(step);
        shape.send::<true>(right, &offer, &mut arrived[0]);
        shape.send::<true>(down, &offer, &mut arrived[1]);
    }
    shape.store(&arrived[0], carry.along);
    shape.store(&arrived[1], carry.across);
}
