//! The costs of a grid at one resolution, laid out for the wavefront kernels.

use std::collections::HashSet;
use std::sync::Arc;

use rayon::prelude::*;

use super::layout::{BlockId, Layout, Position};
use super::monitor::Monitor;
use super::packing::{Packed, Packing, Scale};
use super::stop::{self, Stopped};
use crate::base::erased::Erase;
use crate::kernels::wavefront::{ABSENT, Block, CODE_SHIFT, Codes, SIDE, pair_count, pair_index};
use crate::model::{Direction, SeamCosts, Spans, Tile};

/// The strips that each thread packs between two reports.
const STRIPS_PER_REPORT: usize = 24;

/// What the edges that leave a part of a grid add to a label of a pixel, in the unit of messages.
#[derive(Clone, Copy)]
pub(super) struct Price {
    pub(super) pixel: [usize; 2],
    pub(super) label: u16,
    pub(super) value: i32,
}

pub(super) struct Level {
    pub(super) layout: Arc<Layout>,
    pub(super) scale: Scale,
    strips: Vec<Packed>,
    allowed: Spans,
    wraps: bool,
    largest: f32,
    has_unary: bool,
}

impl Level {
    /// The memory of symmetric costs. Few blocks have unary ones.
    pub(super) fn bytes(layout: &Layout) -> usize {
        let pairs = layout
            .label_counts()
            .map(|labels| pair_count(labels.max(1), true));
        Direction::BOTH.len() * SIDE * size_of::<Codes>() * pairs.sum::<usize>()
    }

    /// The source's costs, with the `prices` of its border added. No block of its `layout` may have
    /// more labels than the kernels take. Ranks each pack the strips that start in their rows, and all
    /// get the whole level.
    pub(super) fn new(
        source: &dyn SeamCosts,
        layout: impl Into<Arc<Layout>>,
        prices: &[Price],
        monitor: &mut Monitor<'_>,
    ) -> Result<Self, Stopped> {
        let layout = layout.into();
        let prices = prices.iter().filter(|price| price.value != 0);
        let priced: HashSet<BlockId> = prices
            .clone()
            .map(|price| Position::of(price.pixel[0], price.pixel[1]).id)
            .collect();
        let scale = Scale::of(source);
        let packing = Packing {
            source,
            layout: &layout,
            scale,
            priced: &priced,
        };
        let territory = source.territory();
        let own = stop::agree(&territory, pack_own_strips(packing, monitor))?;
        let mut level = Self {
            strips: Packed::joined(own, layout.block_count(), &territory),
            layout,
            scale,
            allowed: source.allowed().clone(),
            wraps: source.wraps(),
            largest: source.largest(),
            has_unary: source.has_unary(),
        };
        for price in prices {
            let [x, y] = price.pixel;
            *level.unary_mut(x, y, price.label) += price.value;
        }
        Ok(level)
    }

    /// `None` if the block has no choice to make.
    #[inline(always)]
    pub(super) fn block(&self, id: BlockId) -> Option<Block<'_>> {
        self.strips[id.strip].block(id.block, self.layout.labels(id).len())
    }

    /// The unary cost of one of several labels of a pixel that has a price, or is on a side of a grid
    /// that wraps.
    pub(super) fn unary_mut(&mut self, x: usize, y: usize, label: u16) -> &mut i32 {
        let Position { id, step, lane } = Position::of(x, y);
        let labels = self.layout.labels(id);
        let slot = labels.partition_point(|&other| other < label);
        &mut self.strips[id.strip].unary_mut(id.block)[step * labels.len() + slot].0[lane]
    }
}

fn pack_own_strips(
    packing: Packing<'_>,
    monitor: &mut Monitor<'_>,
) -> Result<Vec<Packed>, Stopped> {
    let rows = packing.source.territory().own();
    let strips: Vec<usize> = (rows.start.div_ceil(SIDE)..rows.end.div_ceil(SIDE)).collect();
    let budget = monitor.budget;
    let mut packed = Vec::with_capacity(strips.len());
    for batch in strips.chunks(STRIPS_PER_REPORT * rayon::current_num_threads()) {
        monitor.report_if_large(packing.layout.message_count());
        let batch = batch.par_iter().map_init(Tile::default, |tile, &strip| {
            Packed::new(packing, strip, tile, budget)
        });
        for strip in batch.collect_vec() {
            packed.push(strip?);
        }
    }
    Ok(packed)
}

/// Reading the codes back is cheaper than halving a finer grid again.
impl SeamCosts for Level {
    fn allowed(&self) -> &Spans {
        &self.allowed
    }

    fn wraps(&self) -> bool {
        self.wraps
    }

    fn largest(&self) -> f32 {
        self.largest
    }

    fn has_unary(&self) -> bool {
        self.has_unary
    }

    fn fill(&self, tile: &mut Tile) {
        let columns = tile.columns.clone();
        let rows = tile.rows.clone();
        let blocks = self.layout.blocks_in(&columns, &rows);
        let blocks = blocks.filter_map(|id| Some((id, self.block(id)?)));
        tile.clear(
            blocks.clone().all(|(_, block)| block.symmetric),
            self.has_unary,
        );
        tile.pairwise.fill(self.largest);
        tile.unary.fill(0.0);
        let unit = self.scale.unit() as f32;
        for (id, block) in blocks {
            let own = |label: u16| self.layout.labels(id).binary_search(&label).ok();
            let pairs = pair_count(block.labels, block.symmetric);
            for slots in tile.stored_pairs() {
                let [Some(a), Some(b)] = slots.map(|slot| own(tile.labels[slot])) else {
                    continue;
                };
                let pair = pair_index(a, b, block.labels, block.symmetric);
                for direction in Direction::BOTH {
                    let codes = &block.pairwise[direction as usize * pairs + pair..];
                    let plane = tile.plane(direction, slots);
                    let costs = &mut tile.pairwise[plane];
                    id.for_each_pixel(&columns, &rows, |step, lane, at| {
                        let code = i32::from(codes[2 * pairs * step].0[lane]);
                        costs[at] = (code << CODE_SHIFT) as f32 * unit;
                    });
                }
            }
            let area = tile.area();
            for (costs, &label) in tile.unary.chunks_exact_mut(area).zip(&tile.labels) {
                let Some(slot) = own(label).filter(|_| !block.unary.is_empty()) else {
                    continue;
                };
                id.for_each_pixel(&columns, &rows, |step, lane, at| {
                    let cost = block.unary[step * block.labels + slot].0[lane];
                    costs[at] = if cost < ABSENT / 2 {
                        cost.max(0) as f32 * unit
                    } else {
                        0.0
                    };
                });
            }
        }
    }
}
