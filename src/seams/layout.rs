//! Which labels meet in each block of a grid, and where its messages lie.
//!
//! A block has the labels of its pixels and of their neighbours. One with a single label has no
//! edge that can cost anything, and stores nothing.

use std::ops::Range;

use rayon::prelude::*;

use crate::base::erased::Erase;
use crate::kernels::wavefront::{SIDE, message_count};
use crate::model::{SeamCosts, Span, Spans, merge};

/// Blocks that are filled together. Longer runs waste fewer columns at their slanted ends; shorter
/// ones stay in the cache.
const LONGEST_RUN: usize = 12;

pub(super) struct Layout {
    /// The grid's labels, with a copy of the first column after the last if it wraps. The copy
    /// takes the edge that wraps.
    pub(super) placed: Spans,
    pub(super) strips: Vec<Strip>,
    /// Where each strip's messages start, and where the last end.
    message_start: Vec<usize>,
}

/// The blocks of sixteen rows.
pub(super) struct Strip {
    block_count: usize,
    /// The first block with a label. The void blocks at both ends of a strip take no room.
    first: usize,
    /// For each block from there to the last with a label, then one more that ends the ranges.
    starts: Vec<Starts>,
    labels: Vec<u16>,
}

#[derive(Clone, Copy, Default)]
struct Starts {
    labels: usize,
    messages: usize,
}

/// A block, by its strip and its place there.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct BlockId {
    pub(super) strip: usize,
    pub(super) block: usize,
}

/// Where a pixel lies.
#[derive(Clone, Copy)]
pub(super) struct Position {
    pub(super) id: BlockId,
    pub(super) step: usize,
    pub(super) lane: usize,
}

impl Position {
    #[inline(always)]
    pub(super) fn of(x: usize, y: usize) -> Self {
        let lane = y % SIDE;
        let id = BlockId {
            strip: y / SIDE,
            block: (x + lane) / SIDE,
        };
        Self {
            id,
            step: (x + lane) % SIDE,
            lane,
        }
    }
}

impl BlockId {
    /// Whether it can hold a pixel of the first or the last column of a grid of this `width`.
    pub(super) fn is_at_end(self, width: usize) -> bool {
        self.block == 0 || SIDE * (self.block + 1) >= width
    }

    /// Visits the pixels that the block shares with a rectangle: their step, their lane, and their
    /// place in the rectangle.
    #[inline(always)]
    pub(super) fn for_each_pixel(
        self,
        columns: &Range<usize>,
        rows: &Range<usize>,
        mut visit: impl FnMut(usize, usize, usize),
    ) {
        let first = SIDE * self.block;
        for y in rows.start.max(SIDE * self.strip)..rows.end.min(SIDE * (self.strip + 1)) {
            let lane = y % SIDE;
            let start = (columns.start + lane).max(first);
            let place = (y - rows.start) * columns.len() + start - lane - columns.start;
            for (at, step) in (start..(columns.end + lane).min(first + SIDE)).enumerate() {
                visit(step % SIDE, lane, place + at);
            }
        }
    }
}

/// The columns that some blocks touch.
pub(super) fn columns_of(blocks: &Range<usize>, width: usize) -> Range<usize> {
    (SIDE * blocks.start).saturating_sub(SIDE - 1).min(width)..width.min(SIDE * blocks.end)
}

/// The rows of a strip.
pub(super) fn rows_of(strip: usize, height: usize) -> Range<usize> {
    SIDE * strip..height.min(SIDE * (strip + 1))
}

impl Layout {
    pub(super) fn new(source: &dyn SeamCosts) -> Self {
        let allowed = source.allowed();
        let [width, height] = allowed.size();
        let placed = Spans::from_fn([width + usize::from(source.wraps()), height], |y, row| {
            row.extend(allowed.row(y));
            let copied = allowed.at(0, y).filter(|_| source.wraps());
            row.extend(copied.map(|label| Span::new(label, width..width + 1)));
        });
        let strips = (0..height.div_ceil(SIDE)).into_par_iter();
        let strips: Vec<_> = strips.map(|strip| Strip::new(&placed, strip)).collect_vec();
        let mut message_start = vec![0; strips.len() + 1];
        for (at, strip) in strips.iter().enumerate() {
            message_start[at + 1] = message_start[at] + strip.message_count();
        }
        Self {
            placed,
            strips,
            message_start,
        }
    }

    /// The blocks of each strip.
    pub(super) fn block_count(&self) -> usize {
        self.strips[0].block_count()
    }

    pub(super) fn message_count(&self) -> usize {
        self.message_start[self.strips.len()]
    }

    #[inline(always)]
    pub(super) fn labels(&self, id: BlockId) -> &[u16] {
        self.strips[id.strip].labels(id.block)
    }

    /// Where a block's messages lie among those of all strips.
    #[inline(always)]
    pub(super) fn messages(&self, id: BlockId) -> Range<usize> {
        let within = self.strips[id.strip].messages(id.block);
        self.message_start[id.strip] + within.start..self.message_start[id.strip] + within.end
    }

    /// Of each block, but for the void ones at the ends of the strips.
    pub(super) fn label_counts(&self) -> impl Iterator<Item = usize> {
        self.strips
            .iter()
            .flat_map(|strip| strip.occupied().map(|at| strip.labels(at).len()))
    }

    pub(super) fn most_labels(&self) -> usize {
        self.label_counts().max().unwrap_or(0)
    }

    /// The blocks that may meet a rectangle.
    pub(super) fn blocks_in(
        &self,
        columns: &Range<usize>,
        rows: &Range<usize>,
    ) -> impl Iterator<Item = BlockId> + Clone + use<> {
        let end = self
            .block_count()
            .min((columns.end + SIDE - 1).div_ceil(SIDE));
        let blocks = columns.start / SIDE..end;
        let strips = rows.start / SIDE..self.strips.len().min(rows.end.div_ceil(SIDE));
        strips.flat_map(move |strip| blocks.clone().map(move |block| BlockId { strip, block }))
    }
}

impl Strip {
    fn new(placed: &Spans, strip: usize) -> Self {
        // What leaves the last row does so a step late, which can take one more block.
        let blocks = placed.size()[0].div_ceil(SIDE) + 1;
        let mut reach = Vec::new();
        for y in (SIDE * strip).saturating_sub(1)..=SIDE * (strip + 1) {
            // One more than the row's lane, which may be -1.
            let lane = y + 1 - SIDE * strip;
            reach.extend(placed.row(y).iter().map(|span| {
                let first = (span.start as usize + lane).saturating_sub(2) / SIDE;
                let last = (span.end as usize + lane - 1) / SIDE;
                Span::new(span.label, first..blocks.min(last + 1))
            }));
        }
        merge(&mut reach);
        let first = reach
            .iter()
            .map(|span| span.columns().start)
            .min()
            .unwrap_or(0);
        let end = reach
            .iter()
            .map(|span| span.columns().end)
            .max()
            .unwrap_or(0);
        let places = |span: &Span| span.within(&(first..end));
        let mut starts = vec![Starts::default(); end - first + 1];
        reach
            .iter()
            .flat_map(places)
            .for_each(|at| starts[at + 1].labels += 1);
        for at in 0..end - first {
            starts[at + 1].messages = starts[at].messages + message_count(starts[at + 1].labels);
            starts[at + 1].labels += starts[at].labels;
        }
        let mut labels = vec![0; starts[end - first].labels];
        let mut next: Vec<usize> = starts.iter().map(|starts| starts.labels).collect();
        for span in &reach {
            for at in places(span) {
                labels[next[at]] = span.label;
                next[at] += 1;
            }
        }
        Self {
            block_count: blocks,
            first,
            starts,
            labels,
        }
    }

    pub(super) fn block_count(&self) -> usize {
        self.block_count
    }

    /// The blocks from the first with a label to the last.
    pub(super) fn occupied(&self) -> Range<usize> {
        self.first..self.first + self.starts.len() - 1
    }

    /// The labels and messages before a block, which may lie beyond the strip.
    #[inline(always)]
    fn before(&self, block: usize) -> Starts {
        self.starts[block.saturating_sub(self.first).min(self.starts.len() - 1)]
    }

    #[inline(always)]
    pub(super) fn labels(&self, block: usize) -> &[u16] {
        &self.labels[self.before(block).labels..self.before(block + 1).labels]
    }

    /// Where a block's messages lie among the strip's.
    #[inline(always)]
    pub(super) fn messages(&self, block: usize) -> Range<usize> {
        self.before(block).messages..self.before(block + 1).messages
    }

    pub(super) fn message_count(&self) -> usize {
        self.before(self.block_count).messages
    }

    /// Whether any of some blocks has several labels. They may lie beyond the strip.
    #[inline(always)]
    pub(super) fn has_choice(&self, blocks: Range<usize>) -> bool {
        self.before(blocks.start).messages < self.before(blocks.end).messages
    }

    /// The blocks, in runs that have the same labels. The void ones at each end are one run.
    pub(super) fn runs(&self) -> impl Iterator<Item = Range<usize>> {
        let Range { start, end } = self.occupied();
        let run = move |first: usize| {
            let most = end.min(first + LONGEST_RUN);
            let end = (first..most).find(|&at| self.labels(at) != self.labels(first));
            (first < most).then(|| first..end.unwrap_or(most))
        };
        let void = |blocks: Range<usize>| Some(blocks).filter(|blocks| !blocks.is_empty());
        let occupied = std::iter::successors(run(start), move |before| run(before.end));
        void(0..start)
            .into_iter()
            .chain(occupied)
            .chain(void(end..self.block_count))
    }
}
