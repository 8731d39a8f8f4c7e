//! Messages in a form that does not depend on the blocks, for checkpoints and for other ranks.

#![cfg_attr(not(feature = "formats"), allow(dead_code))]

use std::ops::Range;

use rayon::prelude::*;

use super::fronts::Fronts;
use super::messages::GridMessages;
use super::packing::Scale;
use super::sources::Halved;
use super::window::{held_layout, held_messages};
use crate::base::array;
use crate::base::erased::Erase;
use crate::model::{Direction, SeamCosts, Spans};
pub(crate) use crate::relaxation::StoredMessages;

/// More halvings leave a single pixel of any grid.
const MOST_HALVINGS: usize = 31;

/// Rows in one chunk of a checkpoint.
const CHUNK_ROWS: usize = 32;

impl StoredMessages {
    /// How many values the messages of a level have.
    pub(crate) fn count(finest: &dyn SeamCosts, level: usize) -> usize {
        at_level(finest, level, |source| {
            Self::count_in(source.allowed(), 0..source.allowed().size()[1])
        })
    }

    pub(crate) fn fits(&self, finest: &dyn SeamCosts) -> bool {
        self.level <= MOST_HALVINGS && self.values.len() == Self::count(finest, self.level)
    }

    /// The rows that this rank holds. Those that the plateaus made keep their finer unit. Any others
    /// get that of the sweeps. All stay within what an edge can carry. The messages must fit.
    pub(crate) fn load(&self, finest: &dyn SeamCosts) -> GridMessages {
        at_level(finest, self.level, |source| {
            let mut messages = held_messages(source, held_layout(source), self.level);
            if is_from_plateaus(source, self.level, self.unit) {
                messages.unit = self.unit;
            }
            let rows = source.territory().held();
            let values = &self.values[Self::count_in(source.allowed(), 0..rows.start)..];
            messages.restore(source, rows, values, self.unit);
            messages
        })
    }

    /// The values of this rank's own rows. The messages must fit.
    pub(crate) fn own_values(&self, finest: &dyn SeamCosts) -> &[i32] {
        at_level(finest, self.level, |source| {
            let own = source.territory().own();
            let skipped = Self::count_in(source.allowed(), 0..own.start);
            &self.values[skipped..][..Self::count_in(source.allowed(), own)]
        })
    }
}

impl GridMessages {
    pub(crate) fn unit(&self) -> f64 {
        self.unit
    }

    /// Becomes a copy of `other`, in the memory that it has if that is as large.
    pub(crate) fn copy_from(&mut self, other: &Self) {
        if self.fronts.len() != other.fronts.len() {
            self.fronts = Fronts::zero(0);
            self.fronts = array::cold(|| Fronts::zero(other.fronts.len()));
        }
        self.fronts.copy_from(&other.fronts);
        self.layout = other.layout.clone();
        self.frame = other.frame;
        self.unit = other.unit;
    }

    /// This rank's own rows, in the messages' own unit.
    pub(crate) fn to_stored(&self, finest: &dyn SeamCosts) -> StoredMessages {
        let count = at_level(finest, self.level(), |source| {
            StoredMessages::count_in(source.allowed(), source.territory().own())
        });
        let mut values = array::cold(|| array::with_capacity(count));
        self.store(finest, |chunks| {
            chunks.for_each(|chunk| values.extend(chunk))
        });
        StoredMessages {
            level: self.level(),
            unit: self.unit,
            values: values.into(),
        }
    }

    /// Gives `write` the values of this rank's own rows, in chunks.
    pub(crate) fn store<R>(
        &self,
        finest: &dyn SeamCosts,
        write: impl FnOnce(&mut dyn Iterator<Item = Vec<i32>>) -> R,
    ) -> R {
        at_level(finest, self.level(), |source| {
            let own = source.territory().own();
            let chunk = |top| self.values(source.allowed(), top..own.end.min(top + CHUNK_ROWS));
            write(&mut own.clone().step_by(CHUNK_ROWS).map(chunk))
        })
    }

    /// Updates the rows that other ranks have swept, with their borders `shifted` or not.
    pub(super) fn trade(&mut self, source: &dyn SeamCosts, shifted: bool) {
        let allowed = source.allowed();
        let read = |rows| self.values(allowed, rows);
        let count = |rows| StoredMessages::count_in(allowed, rows);
        let received = source.territory().trade_rows(shifted, read, count);
        for (rows, values) in received {
            self.restore(source, rows, &values, self.unit);
        }
    }

    fn values(&self, allowed: &Spans, rows: Range<usize>) -> Vec<i32> {
        let row = |y: usize| {
            let mut values = Vec::with_capacity(StoredMessages::count_in(allowed, y..y + 1));
            let mut message = Vec::new();
            for_each_message(allowed, y, |x, from, labels| {
                let get = |&label: &u16| self.get(x, y - self.frame.origin[1], from, label);
                message.clear();
                message.extend(labels.iter().map(get));
                // The differences must fit. A value that is more than any cost below the largest
                // limits nothing on its edge, so raising it lowers no bound.
                let largest = message.iter().copied().fold(i32::MIN, i32::max);
                let floor = largest.saturating_sub(i32::MAX);
                let first = message[0].max(floor);
                values.extend(message[1..].iter().map(|&value| value.max(floor) - first));
            });
            values
        };
        rows.into_par_iter().map(row).collect_vec().concat()
    }

    /// Takes any values in this `unit`, and keeps each message within what an edge can carry.
    fn restore(&mut self, source: &dyn SeamCosts, rows: Range<usize>, values: &[i32], unit: f64) {
        let allowed = source.allowed();
        let largest = largest_message(source, self.unit);
        let ratio = unit / self.unit;
        let starts = StoredMessages::row_starts(allowed, rows.clone());
        self.edit_rows(rows.clone(), |row| {
            let mut rest = &values[starts[row.y - rows.start]..];
            for_each_message(allowed, row.y, |x, from, labels| {
                let own;
                (own, rest) = rest.split_at(labels.len() - 1);
                let least = f64::from(own.iter().copied().fold(0, i32::min));
                row.set(x, from, |label| {
                    let Ok(slot) = labels.binary_search(&label) else {
                        return 0;
                    };
                    let value = slot.checked_sub(1).map_or(0.0, |at| f64::from(own[at]));
                    ((value - least) * ratio).clamp(0.0, largest) as i32
                });
            });
        });
    }
}

/// Whether messages of this `level` and `unit` were left by the plateaus, and not by sweeps.
pub(super) fn is_from_plateaus(source: &dyn SeamCosts, level: usize, unit: f64) -> bool {
    level == 0 && unit == Scale::of(source).fine_unit()
}

fn at_level<R>(finest: &dyn SeamCosts, level: usize, with: impl FnOnce(&dyn SeamCosts) -> R) -> R {
    if level == 0 {
        with(finest)
    } else {
        with(&Halved::new(finest, level))
    }
}

/// The most that a sweep can make, in this `unit`.
fn largest_message(source: &dyn SeamCosts, unit: f64) -> f64 {
    let scale = Scale::of(source);
    f64::from(scale.fixed(source.largest())) * (scale.unit() / unit)
}

/// Visits a row's messages in order: their column, where they come from, and their labels.
fn for_each_message(allowed: &Spans, y: usize, mut visit: impl FnMut(usize, Direction, &[u16])) {
    for (columns, _) in allowed
        .counts(y)
        .into_iter()
        .filter(|&(_, labels)| labels > 1)
    {
        let labels: Vec<u16> = allowed.at(columns.start, y).collect();
        for x in columns {
            Direction::BOTH
                .into_iter()
                .for_each(|from| visit(x, from, &labels));
        }
    }
}
