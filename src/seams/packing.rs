//! The costs of a strip, as the wavefront kernels read them.

use std::collections::HashSet;

use bytemuck::{Pod, Zeroable};

use super::layout::{BlockId, Layout, columns_of, rows_of};
use super::stop::{self, Stopped};
use crate::base::budget::Budget;
use crate::base::peers::Territory;
use crate::kernels::wavefront::{
    ABSENT, Block, CODE_SHIFT, Codes, Front, MOST_LABELS, SIDE, pair_count,
};
use crate::model::{Direction, SeamCosts, Span, Tile};

/// How costs become whole numbers. They are rounded down and capped, so that a bound on the codes
/// is one on the costs.
#[derive(Clone, Copy)]
pub(crate) struct Scale {
    /// A power of two, at least 1.
    codes_per_cost: f32,
}

impl Scale {
    pub(crate) fn of(source: &dyn SeamCosts) -> Self {
        let fits = |scale: &f32| scale * source.largest() <= f32::from(u16::MAX);
        let finest = (0..16)
            .map(|bits| (1 << bits) as f32)
            .take_while(fits)
            .last();
        Self {
            codes_per_cost: finest.unwrap_or(1.0),
        }
    }

    #[inline(always)]
    fn code(self, cost: f32) -> u16 {
        (cost * self.codes_per_cost) as u16
    }

    /// A cost in the unit of messages.
    pub(super) fn fixed(self, cost: f32) -> i32 {
        i32::from(self.code(cost)) << CODE_SHIFT
    }

    /// The cost that a message of 1 stands for.
    pub(super) fn unit(self) -> f64 {
        1.0 / f64::from(self.codes_per_cost * (1 << CODE_SHIFT) as f32)
    }

    /// The same on the plateaus: so much finer that messages just fit 32 bits.
    pub(crate) fn fine_unit(self) -> f64 {
        self.unit() / 64.0
    }
}

/// What a strip's costs are made from.
#[derive(Clone, Copy)]
pub(super) struct Packing<'a> {
    pub(super) source: &'a dyn SeamCosts,
    pub(super) layout: &'a Layout,
    pub(super) scale: Scale,
    /// The blocks whose pixels will get prices, and so need unary costs.
    pub(super) priced: &'a HashSet<BlockId>,
}

pub(super) struct Packed {
    /// For each block, then one more that ends the ranges.
    starts: Vec<Starts>,
    pairwise: Vec<Codes>,
    unary: Vec<Front>,
}

#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
struct Starts {
    pairwise: usize,
    unary: usize,
}

impl Packed {
    pub(super) fn new(
        packing: Packing<'_>,
        strip: usize,
        tile: &mut Tile,
        budget: &Budget,
    ) -> Result<Self, Stopped> {
        let [width, height] = packing.source.allowed().size();
        let blocks = &packing.layout.strips[strip];
        let codes = |at| 2 * SIDE * pair_count(blocks.labels(at).len().max(1), true);
        let mut packed = Self {
            starts: Vec::with_capacity(blocks.block_count() + 1),
            pairwise: Vec::with_capacity((0..blocks.block_count()).map(codes).sum()),
            unary: Vec::new(),
        };
        packed.starts.push(Starts::default());
        for run in blocks.runs() {
            stop::check(budget)?;
            tile.select(
                columns_of(&run, width),
                rows_of(strip, height),
                blocks.labels(run.start),
            );
            let has_choice = tile.labels.len() > 1;
            if has_choice && !tile.columns.is_empty() {
                tile.load(packing.source);
            } else if has_choice {
                tile.clear(true, false);
            }
            for block in run {
                if has_choice {
                    packed.push_pairwise(packing.scale, BlockId { strip, block }, tile);
                    packed.push_unary(packing, BlockId { strip, block }, tile);
                }
                let starts = Starts {
                    pairwise: packed.pairwise.len(),
                    unary: packed.unary.len(),
                };
                packed.starts.push(starts);
            }
        }
        packed.pairwise.shrink_to_fit();
        packed.unary.shrink_to_fit();
        Ok(packed)
    }

    /// Every rank's strips, which have so many `blocks`.
    pub(super) fn joined(own: Vec<Self>, blocks: usize, territory: &Territory) -> Vec<Self> {
        if !territory.is_shared() {
            return own;
        }
        let starts = territory.concat(own.iter().flat_map(|it| &it.starts).copied().collect());
        let pairwise = territory.concat(own.iter().flat_map(|it| &it.pairwise).copied().collect());
        let unary = territory.concat(own.iter().flat_map(|it| &it.unary).copied().collect());
        let mut pairwise = pairwise.into_iter();
        let mut unary = unary.into_iter();
        let strip = |starts: &[Starts]| Self {
            starts: starts.to_vec(),
            pairwise: pairwise.by_ref().take(starts[blocks].pairwise).collect(),
            unary: unary.by_ref().take(starts[blocks].unary).collect(),
        };
        starts.chunks(blocks + 1).map(strip).collect()
    }

    /// `None` if the block has no choice to make.
    #[inline(always)]
    pub(super) fn block(&self, block: usize, labels: usize) -> Option<Block<'_>> {
        let start = self.starts[block];
        let end = self.starts[block + 1];
        (labels > 1).then(|| Block {
            labels,
            symmetric: end.pairwise - start.pairwise == 2 * SIDE * pair_count(labels, true),
            pairwise: &self.pairwise[start.pairwise..end.pairwise],
            unary: &self.unary[start.unary..end.unary],
            smoothing: 0,
        })
    }

    pub(super) fn unary_mut(&mut self, block: usize) -> &mut [Front] {
        &mut self.unary[self.starts[block].unary..self.starts[block + 1].unary]
    }

    fn push_pairwise(&mut self, scale: Scale, id: BlockId, tile: &Tile) {
        let start = self.pairwise.len();
        let planes = 2 * tile.pairs();
        self.pairwise
            .resize(start + SIDE * planes, Codes::default());
        let codes = &mut self.pairwise[start..];
        for (plane, costs) in tile.pairwise.chunks(tile.area().max(1)).enumerate() {
            id.for_each_pixel(&tile.columns, &tile.rows, |step, lane, at| {
                codes[step * planes + plane].0[lane] = scale.code(costs[at]);
            });
        }
        let pairs = pair_count(tile.labels.len(), true);
        let mirrors = |table: &[Codes]| table[..pairs] == table[pairs..];
        if !tile.symmetric && codes.chunks(2 * pairs).all(mirrors) {
            let tables = SIDE * Direction::BOTH.len();
            for table in 1..tables {
                codes.copy_within(2 * table * pairs..(2 * table + 1) * pairs, table * pairs);
            }
            self.pairwise.truncate(start + tables * pairs);
        }
    }

    fn push_unary(&mut self, packing: Packing<'_>, id: BlockId, tile: &Tile) {
        let slots = tile.labels.len();
        let lacking = lacking(packing.layout, id, tile);
        let is_full = lacking[..slots].iter().all(|bits| *bits == [0; SIDE]);
        let is_at_wrap = packing.source.wraps() && id.is_at_end(packing.source.allowed().size()[0]);
        let is_priced = is_at_wrap || packing.priced.contains(&id);
        if is_full && tile.unary.is_empty() && !is_priced {
            return;
        }
        let start = self.unary.len();
        self.unary.resize(start + SIDE * slots, Front::default());
        let unary = &mut self.unary[start..];
        for (slot, costs) in tile.unary.chunks(tile.area().max(1)).enumerate() {
            id.for_each_pixel(&tile.columns, &tile.rows, |step, lane, at| {
                unary[step * slots + slot].0[lane] = packing.scale.fixed(costs[at]);
            });
        }
        for (step, fronts) in unary.chunks_exact_mut(slots).enumerate() {
            for (front, bits) in fronts.iter_mut().zip(&lacking) {
                for (cost, bits) in front.0.iter_mut().zip(bits) {
                    *cost = if bits & (1 << step) == 0 {
                        *cost
                    } else {
                        ABSENT
                    };
                }
            }
        }
        if !is_priced && unary.iter().all(|front| *front == Front::default()) {
            self.unary.truncate(start);
        }
    }
}

/// For each slot and lane of a block, a bit for each step whose pixel lacks the label. A void pixel
/// lacks none.
fn lacking(layout: &Layout, id: BlockId, tile: &Tile) -> [[u16; SIDE]; MOST_LABELS] {
    let mut lacking = [[0; SIDE]; MOST_LABELS];
    let steps = SIDE * id.block..SIDE * (id.block + 1);
    for lane in 0..SIDE {
        let mut covered = 0;
        let columns = steps.start.saturating_sub(lane)..steps.end - lane;
        for (bits, &label) in lacking.iter_mut().zip(&tile.labels) {
            for span in layout
                .placed
                .meeting(SIDE * id.strip + lane, label, &columns)
            {
                let shifted = span.start as usize + lane..span.end as usize + lane;
                let own = Span::new(label, shifted).within(&steps);
                bits[lane] |= ((1_u32 << own.end) - (1 << own.start)) as u16;
            }
            covered |= bits[lane];
        }
        lacking[..tile.labels.len()]
            .iter_mut()
            .for_each(|bits| bits[lane] ^= covered);
    }
    lacking
}
