//! The messages that pixels received from the right and from below: the state of the dual.

use std::ops::Range;
use std::sync::Arc;

use rayon::prelude::*;

use super::fronts::Fronts;
use super::layout::{BlockId, Layout, Position, Strip, columns_of, rows_of};
use super::stop::{self, Stopped};
use crate::base::budget::Budget;
use crate::base::erased::Erase;
use crate::base::parallel;
use crate::kernels::wavefront::{Front, SIDE};
use crate::model::Direction;

/// Where a grid lies in the whole one at full resolution.
#[derive(Clone, Copy, Default)]
pub(super) struct Frame {
    /// How often the whole grid was halved.
    pub(super) level: usize,
    /// The first pixel, at that level.
    pub(super) origin: [usize; 2],
}

/// Only the differences between a pixel's labels matter.
#[derive(Clone)]
pub(crate) struct GridMessages {
    pub(super) layout: Arc<Layout>,
    pub(super) frame: Frame,
    /// The cost that a message of 1 stands for.
    pub(super) unit: f64,
    pub(super) fronts: Fronts,
}

/// New messages for a rectangle of the whole grid.
pub(super) struct Update {
    /// Its columns and its rows.
    pub(super) extent: [Range<usize>; 2],
    pub(super) labels: Vec<u16>,
    pub(super) directions: &'static [Direction],
    /// A plane for each of those directions and labels.
    pub(super) values: Vec<i32>,
}

impl GridMessages {
    pub(super) fn bytes(layout: &Layout) -> usize {
        layout.message_count() * size_of::<Front>()
    }

    pub(super) fn zero(layout: Arc<Layout>, frame: Frame, unit: f64) -> Self {
        Self {
            fronts: Fronts::zero(layout.message_count()),
            layout,
            frame,
            unit,
        }
    }

    /// Changes the unit by a power of two.
    pub(super) fn rescale(&mut self, unit: f64) {
        let ratio = self.unit / unit;
        self.unit = unit;
        if ratio == 1.0 {
            return;
        }
        let bits = (ratio.max(1.0 / ratio) as u32).ilog2();
        let most = i32::MAX >> bits;
        self.edit_strips(&|_, _, fronts| {
            let values = bytemuck::cast_slice_mut::<_, i32>(fronts).iter_mut();
            if ratio > 1.0 {
                values.for_each(|value| *value = (*value).clamp(-most, most) << bits);
            } else {
                // Towards zero.
                let below_unit = (1 << bits) - 1;
                values.for_each(|value| *value = (*value + (*value >> 31 & below_unit)) >> bits);
            }
        });
    }

    /// How often their grid was halved.
    pub(crate) fn level(&self) -> usize {
        self.frame.level
    }

    /// Lets `edit` write each of some rows of the whole grid, on all cores.
    pub(super) fn edit_rows(&mut self, rows: Range<usize>, edit: impl Fn(&mut RowMut<'_>) + Sync) {
        let top = self.frame.origin[1];
        let height = self.layout.placed.size()[1];
        self.edit_strips(&|index, strip, fronts| {
            for own in rows_of(index, height).filter(|y| rows.contains(&(top + y))) {
                edit(&mut RowMut {
                    y: top + own,
                    lane: own % SIDE,
                    strip,
                    fronts,
                });
            }
        });
    }

    /// Gives `edit` each strip with its index and its fronts, on all cores.
    fn edit_strips(&mut self, edit: &(dyn Fn(usize, &Strip, &mut [Front]) + Sync)) {
        let layout = self.layout.clone();
        let strips: Vec<_> = self.strips_mut().collect();
        let strips = strips.into_par_iter().enumerate();
        strips
            .erased()
            .for_each(|(index, fronts)| edit(index, &layout.strips[index], fronts));
    }

    pub(super) fn strips_mut(&mut self) -> impl Iterator<Item = &mut [Front]> {
        parallel::split(
            &mut self.fronts,
            self.layout.strips.iter().map(Strip::message_count),
        )
    }

    /// Zero if the pixel's block lacks the label.
    #[inline]
    pub(super) fn get(&self, x: usize, y: usize, from: Direction, label: u16) -> i32 {
        let Position { id, step, lane } = Position::of(x, y);
        let labels = self.layout.labels(id);
        let Ok(slot @ 1..) = labels.binary_search(&label) else {
            return 0;
        };
        self.fronts[self.layout.messages(id).start + index(labels, step, from, slot)].0[lane]
    }

    pub(super) fn set(&mut self, x: usize, y: usize, from: Direction, value: impl Fn(u16) -> i32) {
        let position = Position::of(x, y);
        let block = &mut self.fronts[self.layout.messages(position.id)];
        set(
            block,
            self.layout.labels(position.id),
            position,
            from,
            value,
        );
    }

    /// Writes a rectangle of the whole grid into zeroed `planes`, one for each label.
    pub(super) fn read(
        &self,
        extent: [&Range<usize>; 2],
        from: Direction,
        labels: &[u16],
        planes: &mut [f64],
    ) {
        let [columns, rows] = self.frame.own(extent);
        let area = columns.len() * rows.len();
        for id in self.layout.blocks_in(&columns, &rows) {
            let own = self.layout.labels(id);
            let fronts = &self.fronts[self.layout.messages(id)];
            for (slot, label) in own.iter().enumerate().skip(1) {
                let Ok(wanted) = labels.binary_search(label) else {
                    continue;
                };
                let plane = &mut planes[wanted * area..][..area];
                id.for_each_pixel(&columns, &rows, |step, lane, at| {
                    plane[at] = fronts[index(own, step, from, slot)].0[lane].into();
                });
            }
        }
    }

    /// Stores the updates, on all cores. Labels that they lack get zero.
    pub(super) fn write(&mut self, updates: &[Update]) {
        let layout = self.layout.clone();
        let frame = self.frame;
        self.edit_strips(&|index, strip, fronts| {
            for update in updates {
                let [columns, rows] = frame.own(update.extent.each_ref());
                let shared = overlap(rows_of(index, layout.placed.size()[1]), &rows);
                if shared.is_empty() {
                    continue;
                }
                for id in layout.blocks_in(&columns, &shared) {
                    let block = &mut fronts[strip.messages(id.block)];
                    update.write_block(id, [&columns, &rows], strip.labels(id.block), block);
                }
            }
        });
    }

    /// [`Self::get`] at a pixel of another frame, which is no coarser.
    pub(super) fn sample(
        &self,
        frame: Frame,
        pixel: [usize; 2],
        from: Direction,
        label: u16,
    ) -> i32 {
        let [across, down] = [0, 1].map(|axis| self.taps(frame, axis, pixel[axis], from));
        let [before, after] =
            [0, 1].map(|tap| self.get(across.places[tap], down.places[tap], from, label));
        mix(before, after, across.share.max(down.share))
    }

    /// Takes the messages of `source`, which is no finer, wherever it has pixels.
    pub(super) fn start_from(&mut self, source: &Self, budget: &Budget) -> Result<(), Stopped> {
        self.resample(source, budget);
        stop::check(budget)
    }

    /// Takes the messages of a `window` of the same level. That is mostly a copy, and never cut short.
    pub(super) fn paste(&mut self, window: &Self) {
        self.resample(window, &Budget::UNLIMITED);
    }

    fn resample(&mut self, source: &Self, budget: &Budget) {
        let frame = self.frame;
        let size = self.layout.placed.size();
        let [shared_columns, shared_rows] = [0, 1].map(|axis| self.shared_with(source, axis));
        self.edit_strips(&|index, strip, fronts| {
            let rows = overlap(rows_of(index, size[1]), &shared_rows);
            if rows.is_empty() || budget.is_spent() {
                return;
            }
            let mut resampler = Resampler::default();
            for run in strip.runs() {
                let columns = overlap(columns_of(&run, size[0]), &shared_columns);
                let labels = strip.labels(run.start);
                if labels.len() < 2 || columns.is_empty() {
                    continue;
                }
                let is_inside = rows.len() == SIDE && columns.len() == SIDE * (run.len() + 1) - 1;
                if is_inside && let Some(same) = source.same_blocks(frame, index, &run, labels) {
                    fronts[strip.messages(run.start).start..][..same.len()].copy_from_slice(same);
                    continue;
                }
                for from in Direction::BOTH {
                    resampler.prepare(source, frame, [&columns, &rows], from);
                    for slot in 1..labels.len() {
                        let plane = resampler.plane(source, from, [labels[0], labels[slot]]);
                        for block in run.clone() {
                            let fronts = &mut fronts[strip.messages(block)];
                            let id = BlockId {
                                strip: index,
                                block,
                            };
                            id.for_each_pixel(&columns, &rows, |step, lane, at| {
                                fronts[self::index(labels, step, from, slot)].0[lane] = plane[at];
                            });
                        }
                    }
                }
            }
        });
    }

    /// The own columns or rows that `source` has too.
    fn shared_with(&self, source: &Self, axis: usize) -> Range<usize> {
        let doublings = source.frame.level - self.frame.level;
        let first = source.frame.origin[axis];
        let limits = [first, first + source.layout.placed.size()[axis]];
        let [start, end] = limits.map(|limit| {
            let own = (limit << doublings).saturating_sub(self.frame.origin[axis]);
            own.min(self.layout.placed.size()[axis])
        });
        start..end
    }

    /// The messages of some `blocks` of another frame's `strip`, if these messages have blocks in the
    /// same place and with the same `labels`.
    fn same_blocks(
        &self,
        frame: Frame,
        strip: usize,
        blocks: &Range<usize>,
        labels: &[u16],
    ) -> Option<&[Front]> {
        let own = |axis: usize, index: usize| {
            let at = (frame.origin[axis] + SIDE * index).checked_sub(self.frame.origin[axis])?;
            (frame.level == self.frame.level && at % SIDE == 0).then_some(at / SIDE)
        };
        let first = own(0, blocks.start)?;
        let strip = own(1, strip)?;
        let id = |at: usize| BlockId {
            strip,
            block: first + at,
        };
        let range = |at| self.layout.messages(id(at));
        (0..blocks.len())
            .all(|at| self.layout.labels(id(at)) == labels)
            .then(|| &self.fronts[range(0).start..range(blocks.len() - 1).end])
    }

    /// An edge between two coarse pixels takes their edge's message, and one inside a coarse pixel
    /// a mean of those before and after it.
    fn taps(&self, frame: Frame, axis: usize, at: usize, from: Direction) -> Taps {
        let doublings = self.frame.level - frame.level;
        let last = self.layout.placed.size()[axis] - 1;
        let own = |whole: usize| whole.saturating_sub(self.frame.origin[axis]).min(last);
        let at = frame.origin[axis] + at;
        if axis != from as usize {
            return Taps {
                places: [own(at >> doublings); 2],
                share: 0,
            };
        }
        let after = (at + 1) >> doublings;
        let share = (((at + 1) << SHARE_BITS) >> doublings) as i32 & ((1 << SHARE_BITS) - 1);
        Taps {
            places: [own(after.saturating_sub(1)), own(after)],
            share,
        }
    }
}

impl Frame {
    /// A rectangle of the whole grid, counted from the origin.
    fn own(&self, extent: [&Range<usize>; 2]) -> [Range<usize>; 2] {
        [0, 1].map(|axis| {
            extent[axis].start - self.origin[axis]..extent[axis].end - self.origin[axis]
        })
    }
}

impl Update {
    fn write_block(
        &self,
        id: BlockId,
        [columns, rows]: [&Range<usize>; 2],
        labels: &[u16],
        fronts: &mut [Front],
    ) {
        let area = columns.len() * rows.len();
        for (&from, planes) in self
            .directions
            .iter()
            .zip(self.values.chunks(self.labels.len() * area))
        {
            let plane =
                |label| Some(&planes[self.labels.binary_search(label).ok()? * area..][..area]);
            let value = |plane: Option<&[i32]>, at: usize| plane.map_or(0, |plane| plane[at]);
            let first = labels.first().and_then(plane);
            for (slot, own) in labels.iter().map(plane).enumerate().skip(1) {
                id.for_each_pixel(columns, rows, |step, lane, at| {
                    fronts[index(labels, step, from, slot)].0[lane] =
                        value(own, at) - value(first, at);
                });
            }
        }
    }
}

/// Where a slot's message lies in its block. Slot 0 has none.
#[inline(always)]
fn index(labels: &[u16], step: usize, from: Direction, slot: usize) -> usize {
    (2 * step + from as usize) * (labels.len() - 1) + slot - 1
}

/// The messages of one row.
pub(super) struct RowMut<'a> {
    /// In the whole grid.
    pub(super) y: usize,
    lane: usize,
    strip: &'a Strip,
    fronts: &'a mut [Front],
}

impl RowMut<'_> {
    pub(super) fn set(&mut self, x: usize, from: Direction, value: impl Fn(u16) -> i32) {
        let position = Position::of(x, self.lane);
        let block = &mut self.fronts[self.strip.messages(position.id.block)];
        set(
            block,
            self.strip.labels(position.id.block),
            position,
            from,
            value,
        );
    }
}

/// Writes a pixel's message into its `block`.
fn set(
    block: &mut [Front],
    labels: &[u16],
    position: Position,
    from: Direction,
    value: impl Fn(u16) -> i32,
) {
    for (slot, &label) in labels.iter().enumerate().skip(1) {
        block[index(labels, position.step, from, slot)].0[position.lane % SIDE] =
            value(label) - value(labels[0]);
    }
}

fn overlap(range: Range<usize>, other: &Range<usize>) -> Range<usize> {
    range.start.max(other.start)..range.end.min(other.end)
}

const SHARE_BITS: u32 = 4;

/// Two places on one axis, and the second's share in sixteenths.
#[derive(Clone, Copy)]
struct Taps {
    places: [usize; 2],
    share: i32,
}

#[inline(always)]
fn mix(before: i32, after: i32, share: i32) -> i32 {
    before + (after.wrapping_sub(before) >> SHARE_BITS) * share
}

/// Reads one set of messages at the pixels of a rectangle of another.
#[derive(Default)]
struct Resampler {
    /// For each column and each row of the rectangle.
    taps: [Vec<Taps>; 2],
    /// What the taps read.
    extent: [Range<usize>; 2],
    gathered: Vec<i32>,
    plane: Vec<i32>,
}

impl Resampler {
    fn prepare(
        &mut self,
        source: &GridMessages,
        frame: Frame,
        rectangle: [&Range<usize>; 2],
        from: Direction,
    ) {
        for (axis, taps) in self.taps.iter_mut().enumerate() {
            taps.clear();
            taps.extend(
                rectangle[axis]
                    .clone()
                    .map(|at| source.taps(frame, axis, at, from)),
            );
            let first = taps[0].places[0];
            self.extent[axis] = first..taps[taps.len() - 1].places[1] + 1;
            taps.iter_mut()
                .flat_map(|taps| &mut taps.places)
                .for_each(|place| *place -= first);
        }
    }

    /// The second label's message less the first's, row by row.
    fn plane(&mut self, source: &GridMessages, from: Direction, labels: [u16; 2]) -> &[i32] {
        let [columns, rows] = &self.extent;
        self.gathered.clear();
        self.gathered.resize(columns.len() * rows.len(), 0);
        for id in source.layout.blocks_in(columns, rows) {
            let own = source.layout.labels(id);
            let fronts = &source.fronts[source.layout.messages(id)];
            for (label, sign) in labels.into_iter().zip([-1, 1]) {
                let Ok(slot @ 1..) = own.binary_search(&label) else {
                    continue;
                };
                id.for_each_pixel(columns, rows, |step, lane, at| {
                    self.gathered[at] += sign * fronts[index(own, step, from, slot)].0[lane];
                });
            }
        }
        self.plane.clear();
        for row in &self.taps[1] {
            let [upper, lower] = row.places.map(|y| &self.gathered[y * columns.len()..]);
            self.plane.extend(self.taps[0].iter().map(|column| {
                mix(
                    upper[column.places[0]],
                    lower[column.places[1]],
                    column.share.max(row.share),
                )
            }));
        }
        &self.plane
    }
}
