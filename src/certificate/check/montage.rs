//! The checker of a montage's messages. It needs no tables, and all its sums are exact.
//!
//! Each edge gives its first pixel the message, and each label of its second the least that is left.
//! No pair of labels then has a negative cost, so the pixels' least sums add up to a bound. That
//! holds for any messages, so those of the file may be rounded and capped at will.

use std::ops::Range;

use rayon::prelude::*;

use crate::base::erased::Erase;
use crate::certificate::Proven;
use crate::model::{Direction, SeamCosts, Spans, Tile};

/// A cost of 1 in the integers of the check. No message of the solver is finer.
const ONE: i64 = 1 << 32;

/// The sum of four such messages and two costs does not overflow.
const LARGEST_MESSAGE: i64 = 1 << 60;

/// The rows of a band, and the columns whose costs are read together.
const ROWS: usize = 16;
const COLUMNS: usize = 64;

/// The messages of all rows at full resolution, as docs/certificates.md lays them out.
#[derive(Clone, Copy)]
pub(in crate::certificate) struct MessageValues<'a> {
    pub(in crate::certificate) unit: f64,
    pub(in crate::certificate) values: &'a [i32],
}

/// `None` if the messages do not fit. Absent ones count as zero. The costs must be whole, with no
/// unary ones, but the bound is not yet raised for that. Ranks check together, each its own rows.
pub(in crate::certificate) fn proven(
    costs: &dyn SeamCosts,
    messages: Option<MessageValues<'_>>,
    labelling: &Spans,
) -> Option<Proven> {
    let allowed = costs.allowed();
    let mut starts = vec![0];
    for y in 0..allowed.size()[1] {
        let runs = allowed
            .counts(y)
            .into_iter()
            .filter(|&(_, labels)| labels > 1);
        let count: usize = runs
            .map(|(columns, labels)| 2 * columns.len() * (labels - 1))
            .sum();
        starts.push(starts[y] + count);
    }
    if messages.is_some_and(|messages| starts.last() != Some(&messages.values.len())) {
        return None;
    }

    let territory = costs.territory();
    let own = territory.own();
    let check_band = |tile: &mut Tile, top: usize| {
        let rows = top..own.end.min(top + ROWS);
        let mut band = Band::new(allowed, labelling, rows);
        if let Some(MessageValues { unit, values }) = messages {
            band.read_messages(unit, &values[starts[band.seen.start]..]);
        }
        band.sums(costs, tile)
    };
    let bands = own
        .clone()
        .into_par_iter()
        .step_by(ROWS)
        .map_init(Tile::default, check_band);
    let sums = territory.concat(bands.collect_vec());

    let bound = rounded_down(sums.iter().map(|band| band.bound).sum());
    let energy = match sums.iter().all(|band| band.forbidden == 0) {
        true => 0.0 - rounded_down(-sums.iter().map(|band| band.energy).sum::<i128>()),
        false => f64::INFINITY,
    };
    Some(Proven {
        lower_bound: bound,
        energy,
    })
}

/// A sum as a cost.
fn rounded_down(sum: i128) -> f64 {
    let nearest = sum as f64;
    let below = if nearest as i128 > sum {
        nearest.next_down()
    } else {
        nearest
    };
    below / ONE as f64
}

/// What some pixels add, with the edges that lead to them.
#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Sums {
    bound: i128,
    energy: i128,
    /// The pixels that have labels, but none that the labelling chooses.
    forbidden: i128,
}

/// An allowed label of a pixel.
#[derive(Clone, Copy, Default)]
struct Entry {
    label: u16,
    /// From the pixel's edges to the right and downwards.
    messages: [i64; 2],
    /// From all of its edges so far.
    received: i64,
}

struct Band {
    width: usize,
    rows: Range<usize>,
    /// Those, and the row above.
    seen: Range<usize>,
    /// For each pixel that is seen and one more, where its entries start.
    starts: Vec<usize>,
    entries: Vec<Entry>,
    /// The entry that the labelling chooses at each pixel.
    chosen: Vec<Option<usize>>,
}

impl Band {
    fn new(allowed: &Spans, labelling: &Spans, rows: Range<usize>) -> Self {
        let width = allowed.size()[0];
        let seen = rows.start.saturating_sub(1)..rows.end;
        let mut starts = vec![0];
        let mut entries = Vec::new();
        for y in seen.clone() {
            for (columns, _) in allowed.counts(y) {
                let labels = allowed.at(columns.start, y);
                let own: Vec<_> = labels
                    .map(|label| Entry {
                        label,
                        ..Entry::default()
                    })
                    .collect();
                for _ in columns {
                    entries.extend(&own);
                    starts.push(entries.len());
                }
            }
        }
        let chosen = vec![None; starts.len() - 1];
        let mut band = Self {
            width,
            rows,
            seen,
            starts,
            entries,
            chosen,
        };
        for y in band.seen.clone() {
            for span in labelling.row(y) {
                for x in span.columns() {
                    let pixel = band.pixel(x, y);
                    band.chosen[pixel] = band
                        .entries_of(pixel)
                        .find(|&at| band.entries[at].label == span.label);
                }
            }
        }
        band
    }

    fn pixel(&self, x: usize, y: usize) -> usize {
        (y - self.seen.start) * self.width + x
    }

    fn entries_of(&self, pixel: usize) -> Range<usize> {
        self.starts[pixel]..self.starts[pixel + 1]
    }

    /// `values` start at the first row that is seen.
    fn read_messages(&mut self, unit: f64, values: &[i32]) {
        let mut next = 0;
        for pixel in 0..self.chosen.len() {
            for direction in Direction::BOTH {
                for at in self.entries_of(pixel).skip(1) {
                    let message = (f64::from(values[next]) * unit * ONE as f64) as i64;
                    self.entries[at].messages[direction as usize] =
                        message.clamp(-LARGEST_MESSAGE, LARGEST_MESSAGE);
                    next += 1;
                }
            }
        }
    }

    fn sums(mut self, costs: &dyn SeamCosts, tile: &mut Tile) -> Sums {
        let mut sums = Sums::default();
        let mut labels = Vec::new();
        for left in (0..self.width).step_by(COLUMNS) {
            let columns = left..self.width.min(left + COLUMNS);
            let reached = self.seen.start..self.seen.end + 1;
            labels.clear();
            costs
                .allowed()
                .labels_in(left..columns.end + 1, reached.clone(), &mut labels);
            if costs.wraps() && columns.end == self.width {
                costs.allowed().labels_in(0..1, reached, &mut labels);
            }
            // With one label, no edge has a cost or a message.
            if labels.len() > 1 {
                tile.select(columns, self.seen.clone(), &labels);
                costs.fill(tile);
                sums.energy += self.pass_tile(costs, tile);
            }
        }
        for pixel in self.pixel(0, self.rows.start)..self.chosen.len() {
            let received = self.entries[self.entries_of(pixel)]
                .iter()
                .map(|entry| entry.received);
            if let Some(least) = received.min() {
                sums.bound += i128::from(least);
                sums.forbidden += i128::from(self.chosen[pixel].is_none());
            }
        }
        sums
    }

    /// Moves the costs of the edges that start in a tile. Returns what the labelling pays on those
    /// that lead to the band's rows.
    fn pass_tile(&mut self, costs: &dyn SeamCosts, tile: &Tile) -> i128 {
        let wraps = costs.wraps();
        let mut energy = 0;
        for y in tile.rows.clone() {
            for x in tile.columns.clone() {
                let right = if x + 1 < self.width { x + 1 } else { 0 };
                if self.rows.contains(&y) && (right > 0 || wraps) {
                    energy += self.pass_edge(tile, [x, y], Direction::Right, [right, y]);
                }
                if self.rows.contains(&(y + 1)) {
                    energy += self.pass_edge(tile, [x, y], Direction::Down, [x, y + 1]);
                } else if costs.allowed().at(x, y + 1).next().is_some() {
                    // The next band has the rest of this edge.
                    self.give_messages(self.pixel(x, y), Direction::Down);
                }
            }
        }
        energy
    }

    fn give_messages(&mut self, pixel: usize, direction: Direction) {
        let own = self.entries_of(pixel);
        for entry in &mut self.entries[own] {
            entry.received += entry.messages[direction as usize];
        }
    }

    /// Returns what the labelling pays. An edge with a void end has neither costs nor messages.
    fn pass_edge(
        &mut self,
        tile: &Tile,
        [x, y]: [usize; 2],
        direction: Direction,
        [next_x, next_y]: [usize; 2],
    ) -> i128 {
        let first = self.pixel(x, y);
        let second = self.pixel(next_x, next_y);
        if self.entries_of(first).is_empty() || self.entries_of(second).is_empty() {
            return 0;
        }
        self.give_messages(first, direction);
        let place = tile.place(x, y);
        let mut paid = 0;
        for b in self.entries_of(second) {
            let slot = tile.slot(self.entries[b].label);
            let mut least = i64::MAX;
            for a in self.entries_of(first) {
                let Entry {
                    label, messages, ..
                } = self.entries[a];
                let cost = ONE * tile.cost(direction, [tile.slot(label), slot], place) as i64;
                least = least.min(cost - messages[direction as usize]);
                if self.chosen[first] == Some(a) && self.chosen[second] == Some(b) {
                    paid = cost;
                }
            }
            self.entries[b].received += least;
        }
        paid.into()
    }
}
