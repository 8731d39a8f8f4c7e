//! The edges that start in a rectangle of pixels, with their multipliers, as planes.
//!
//! Values are whole numbers in the messages' unit. An edge gives its first pixel the message, and its
//! second the most that is left. A label that a pixel lacks gets negative infinity.

use std::ops::Range;

use crate::kernels::{Backend, dispatch};
use crate::model::{Direction, SeamCosts, Tile};
use crate::seams::messages::{GridMessages, Update};

/// Columns and rows.
pub(super) type Extent = [Range<usize>; 2];

/// The costs and the messages of a grid.
#[derive(Clone, Copy)]
pub(super) struct Grid<'a> {
    pub(super) source: &'a dyn SeamCosts,
    pub(super) messages: &'a GridMessages,
}

#[derive(Default)]
pub(super) struct Edges {
    pub(super) tile: Tile,
    /// What a cost of 1 is in the messages' unit.
    pub(super) scale: f64,
    /// For each direction and slot, a plane of what the first pixels get, and one for the second.
    pub(super) given: [Vec<f64>; 2],
    /// For each slot, which pixels have it, with one more column and row. A void pixel has all.
    has_label: Vec<bool>,
    /// How many labels each of those pixels has.
    counts: Vec<u16>,
    /// A plane of zeros: the cost of equal labels.
    zeros: Vec<f32>,
    /// Room for the least message of each edge.
    floors: Vec<f64>,
}

impl Edges {
    /// `labels` are at least those of the pixels and of the pixels that their edges lead to.
    pub(super) fn load(&mut self, grid: Grid<'_>, [columns, rows]: Extent, labels: &[u16]) {
        self.tile.select(columns, rows, labels);
        self.tile.is_exact = true;
        self.tile.load(grid.source);
        self.scale = 1.0 / grid.messages.unit;
        self.zeros.resize(self.area(), 0.0);
        self.mark_labels(grid.source);
        for given in &mut self.given {
            given.clear();
            given.resize(2 * labels.len() * self.tile.area(), 0.0);
        }
        for direction in Direction::BOTH {
            let planes = self.plane(direction, 0).start..;
            grid.messages.read(
                [&self.tile.columns, &self.tile.rows],
                direction,
                labels,
                &mut self.given[0][planes],
            );
            dispatch!(Backend::best(), |_simd| self.start_at_zero(direction));
            self.give_rest(direction, 1);
        }
    }

    pub(super) fn area(&self) -> usize {
        self.tile.area()
    }

    pub(super) fn width(&self) -> usize {
        self.tile.columns.len()
    }

    pub(super) fn slots(&self) -> Range<usize> {
        0..self.tile.labels.len()
    }

    /// Where a slot's plane lies in each side of `given`.
    pub(super) fn plane(&self, direction: Direction, slot: usize) -> Range<usize> {
        let start = (direction as usize * self.tile.labels.len() + slot) * self.area();
        start..start + self.area()
    }

    pub(super) fn given(&self, side: usize, direction: Direction, slot: usize) -> &[f64] {
        &self.given[side][self.plane(direction, slot)]
    }

    /// The costs of the slots of the first and the second pixels, in the model's unit.
    pub(super) fn costs(&self, direction: Direction, slots: [usize; 2]) -> &[f32] {
        match slots[0] == slots[1] {
            true => &self.zeros,
            false => &self.tile.pairwise[self.tile.plane(direction, slots)],
        }
    }

    /// What is left of a cost at the edge of the pixel at a `place`.
    pub(super) fn reduced(&self, direction: Direction, [a, b]: [usize; 2], place: usize) -> f64 {
        f64::from(self.costs(direction, [a, b])[place]) * self.scale
            - self.given(0, direction, a)[place]
            - self.given(1, direction, b)[place]
    }

    /// How many labels the pixels of a row have, which counts from the rectangle's first.
    pub(super) fn label_counts(&self, row: usize) -> &[u16] {
        &self.counts[row * (self.width() + 1)..][..self.width()]
    }

    /// Takes the mean of the messages and of those that the `forward` messages leave.
    pub(super) fn centre(&mut self, forward: &GridMessages) {
        let backward = self.given[0].clone();
        self.given[1].fill(0.0);
        for direction in Direction::BOTH {
            let mut next = [self.tile.columns.clone(), self.tile.rows.clone()];
            let along = &mut next[direction as usize];
            *along = along.start + 1..along.end + 1;
            let mut sent = std::mem::take(&mut self.given[1]);
            forward.read(
                next.each_ref(),
                direction,
                &self.tile.labels,
                &mut sent[self.plane(direction, 0).start..],
            );
            for slot in self.slots() {
                self.bar_missing(
                    &mut sent[self.plane(direction, slot)],
                    slot,
                    self.offset(direction, 1),
                );
            }
            self.given[1] = sent;
            self.give_rest(direction, 0);
        }
        let pairs = self.given[0].iter_mut().zip(&backward);
        dispatch!(Backend::best(), |_simd| for (message, other) in pairs {
            *message = ((*message + other) / 2.0).floor();
        });
    }

    /// Raises what both ends get until each row and column of each table has a zero.
    pub(super) fn give_all(&mut self) {
        for direction in Direction::BOTH {
            self.give_rest(direction, 1);
            self.give_rest(direction, 0);
        }
    }

    /// Gives the pixels on one `side` the most that the other side leaves.
    pub(super) fn give_rest(&mut self, direction: Direction, side: usize) {
        let mut own = std::mem::take(&mut self.given[side]);
        dispatch!(Backend::best(), |_simd| for slot in self.slots() {
            let rest = &mut own[self.plane(direction, slot)];
            rest.fill(f64::INFINITY);
            for other in self.slots() {
                let slots = if side == 0 {
                    [slot, other]
                } else {
                    [other, slot]
                };
                let terms =
                    self.costs(direction, slots)
                        .iter()
                        .zip(self.given(1 - side, direction, other));
                for (rest, (&cost, given)) in rest.iter_mut().zip(terms) {
                    *rest = lesser(*rest, f64::from(cost) * self.scale - given);
                }
            }
            self.bar_missing(rest, slot, self.offset(direction, side));
        });
        self.given[side] = own;
    }

    /// From a pixel to the one on a `side` of its edge, in `has_label` and `counts`.
    fn offset(&self, direction: Direction, side: usize) -> usize {
        side * if direction == Direction::Right {
            1
        } else {
            self.width() + 1
        }
    }

    #[inline(always)]
    fn bar_missing(&self, plane: &mut [f64], slot: usize, offset: usize) {
        let marks = self.has_label[slot * self.counts.len() + offset..].chunks(self.width() + 1);
        for (row, marks) in plane.chunks_exact_mut(self.width()).zip(marks) {
            for (value, &has_label) in row.iter_mut().zip(marks) {
                *value = if has_label { *value } else { f64::NEG_INFINITY };
            }
        }
    }

    /// Only differences are stored. The least message of each edge becomes zero, and at a void pixel
    /// all do, so that every rectangle that holds an edge sees the same.
    #[inline(always)]
    fn start_at_zero(&mut self, direction: Direction) {
        let mut messages = std::mem::take(&mut self.given[0]);
        let mut floors = std::mem::take(&mut self.floors);
        floors.clear();
        floors.resize(self.area(), f64::INFINITY);
        let width = self.width();
        let next = self.offset(direction, 1);
        for slot in self.slots() {
            let plane = &mut messages[self.plane(direction, slot)];
            for (row, messages) in plane.chunks_exact_mut(width).enumerate() {
                let counts = &self.counts[row * (width + 1)..];
                for ((message, &own), &other) in
                    messages.iter_mut().zip(counts).zip(&counts[next..])
                {
                    *message = if (own == 0) | (other == 0) {
                        0.0
                    } else {
                        *message
                    };
                }
            }
            self.bar_missing(plane, slot, 0);
            for (floor, &message) in floors.iter_mut().zip(&*plane) {
                *floor = lesser(
                    *floor,
                    if message > f64::NEG_INFINITY {
                        message
                    } else {
                        f64::INFINITY
                    },
                );
            }
        }
        for slot in self.slots() {
            let plane = &mut messages[self.plane(direction, slot)];
            plane
                .iter_mut()
                .zip(&floors)
                .for_each(|(message, floor)| *message -= floor);
        }
        self.given[0] = messages;
        self.floors = floors;
    }

    fn mark_labels(&mut self, source: &dyn SeamCosts) {
        let allowed = source.allowed();
        let tile = &self.tile;
        let window = tile.columns.start..tile.columns.end + 1;
        let wraps = source.wraps() && tile.columns.end == allowed.size()[0];
        let area = window.len() * (tile.rows.len() + 1);
        self.has_label.clear();
        self.has_label.resize(tile.labels.len() * area, false);
        for (plane, &label) in self.has_label.chunks_exact_mut(area).zip(&tile.labels) {
            for (row, y) in plane.chunks_exact_mut(window.len()).zip(tile.rows.start..) {
                for span in allowed.meeting(y, label, &window) {
                    row[span.within(&window)].fill(true);
                }
                row[window.len() - 1] |= wraps && !allowed.meeting(y, label, &(0..1)).is_empty();
            }
        }
        self.counts.clear();
        self.counts.resize(area, 0);
        for plane in self.has_label.chunks_exact(area) {
            self.counts
                .iter_mut()
                .zip(plane)
                .for_each(|(count, &has)| *count += u16::from(has));
        }
        for plane in self.has_label.chunks_exact_mut(area) {
            plane
                .iter_mut()
                .zip(&self.counts)
                .for_each(|(has, &count)| *has |= count == 0);
        }
    }

    /// The messages, ready to be stored.
    pub(super) fn messages(&self, directions: &'static [Direction]) -> Update {
        let mut values = Vec::with_capacity(directions.len() * self.slots().len() * self.area());
        let mut highest = vec![0.0; self.area()];
        for &direction in directions {
            highest.fill(f64::NEG_INFINITY);
            for slot in self.slots() {
                let messages = self.given(0, direction, slot);
                highest
                    .iter_mut()
                    .zip(messages)
                    .for_each(|(most, &message)| *most = -lesser(-*most, -message));
            }
            for slot in self.slots() {
                let messages = self.given(0, direction, slot).iter().zip(&highest);
                values.extend(
                    messages.map(|(&message, most)| match message > f64::NEG_INFINITY {
                        true => ((message - most) as i32).max(-LARGEST_MESSAGE),
                        false => 0,
                    }),
                );
            }
        }
        let extent = [self.tile.columns.clone(), self.tile.rows.clone()];
        Update {
            extent,
            labels: self.tile.labels.clone(),
            directions,
            values,
        }
    }
}

/// The difference of two such messages fits an `i32`.
const LARGEST_MESSAGE: i32 = 1 << 30;

/// One instruction, unlike `f64::min`.
#[inline(always)]
pub(super) fn lesser(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}
