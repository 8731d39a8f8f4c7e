//! The costs of a grid at one resolution, laid out for the wavefront kernels.

use std::sync::Arc;

use rayon::prelude::*;

use super::layout::{BlockId, Layout, Seat};
use super::packing::{Packed, Recipe, Scale};
use crate::kernels::wavefront::{ABSENT, Block, CODE_SHIFT, SIDE, pair_count, pair_index};
use crate::model::{Direction, SeamCosts, Spans, Tile};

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
    /// No block of the source's `layout` may have more labels than the kernels take. The pixels of the
    /// blocks that are `priced` can be given prices, as can those on the sides of a grid that wraps.
    /// Ranks each pack the strips that start in their rows, and all get the whole level.
    pub(super) fn new(
        source: &dyn SeamCosts,
        layout: Layout,
        priced: &(dyn Fn(BlockId) -> bool + Sync),
    ) -> Self {
        let scale = Scale::of(source);
        let recipe = Recipe {
            source,
            layout: &layout,
            scale,
            priced,
        };
        let territory = source.territory();
        let own = territory.own();
        let strips = (own.start.div_ceil(SIDE)..own.end.div_ceil(SIDE)).into_par_iter();
        let strips = strips.map_init(Tile::default, |tile, at| Packed::new(recipe, at, tile));
        Self {
            strips: Packed::joined(strips.collect(), layout.block_count(), &territory),
            layout: Arc::new(layout),
            scale,
            allowed: source.allowed().clone(),
            wraps: source.wraps(),
            largest: source.largest(),
            has_unary: source.has_unary(),
        }
    }

    /// `None` if the block has no choice to make.
    #[inline(always)]
    pub(super) fn block(&self, id: BlockId) -> Option<Block<'_>> {
        self.strips[id.strip].block(id.block, self.layout.labels(id).len())
    }

    /// The unary cost of one of several labels of a pixel that can be given prices.
    pub(super) fn unary_mut(&mut self, x: usize, y: usize, label: u16) -> &mut i32 {
        let Seat { id, step, lane } = Seat::of(x, y);
        let labels = self.layout.labels(id);
        let slot = labels.partition_point(|&other| other < label);
        &mut self.strips[id.strip].unary_mut(id.block)[step * labels.len() + slot].0[lane]
    }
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
        let (columns, rows) = (tile.columns.clone(), tile.rows.clone());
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
