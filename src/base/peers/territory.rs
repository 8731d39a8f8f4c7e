//! The rows of a montage that one rank works on.
//!
//! What grows with the seams, such as a labelling in spans, is the same on all ranks. What grows
//! with the pixels, such as colours and messages, stays near the rank's own rows.

#![cfg_attr(not(all(feature = "formats", feature = "montage")), allow(dead_code))]

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use bytemuck::Pod;

use super::Link;

/// The least reach, which holds a tile or a strip of any picture that is written.
pub(crate) const LEAST_REACH: usize = 256;

/// A canvas's side over its reach. A larger canvas needs coarser levels, whose strips are higher.
const SIDE_PER_REACH: usize = 128;

/// Alone, it has all rows, and no operation does anything. On several ranks all are joint.
#[derive(Clone)]
pub(crate) struct Territory {
    link: Option<Arc<dyn Link>>,
    full_height: usize,
    /// How far below its own rows a rank can see, at full resolution.
    reach: usize,
    /// How often the grid was halved. All rows are counted at that resolution.
    halvings: usize,
}

impl Territory {
    pub(crate) fn whole(height: usize) -> Self {
        Self {
            link: None,
            full_height: height,
            reach: 0,
            halvings: 0,
        }
    }

    /// Fails unless there is a row for each rank.
    pub(crate) fn across(link: Arc<dyn Link>, [width, height]: [usize; 2]) -> Result<Self, String> {
        if height < link.ranks() {
            let ranks = link.ranks();
            return Err(format!(
                "the model has {height} rows, which is too few for {ranks} ranks"
            ));
        }
        let reach = ((width * height).isqrt() / SIDE_PER_REACH).next_power_of_two();
        Ok(Self {
            link: Some(link),
            full_height: height,
            reach: reach.max(LEAST_REACH),
            halvings: 0,
        })
    }

    pub(crate) fn halved(&self) -> Self {
        Self {
            halvings: self.halvings + 1,
            ..self.clone()
        }
    }

    pub(crate) fn halvings(&self) -> usize {
        self.halvings
    }

    pub(crate) fn link(&self) -> Option<&Arc<dyn Link>> {
        self.link.as_ref()
    }

    pub(crate) fn is_shared(&self) -> bool {
        self.link.is_some()
    }

    pub(crate) fn rank(&self) -> usize {
        self.link().map_or(0, |link| link.rank())
    }

    pub(crate) fn ranks(&self) -> usize {
        self.link().map_or(1, |link| link.ranks())
    }

    pub(crate) fn own(&self) -> Range<usize> {
        self.rows(false)
    }

    /// The own rows, or those with every border between ranks `shifted` down.
    pub(crate) fn rows(&self, shifted: bool) -> Range<usize> {
        self.rows_of(self.rank(), shifted)
    }

    fn rows_of(&self, rank: usize, shifted: bool) -> Range<usize> {
        let ranks = self.ranks();
        let shift = if shifted {
            self.reach.min(self.full_height / ranks) / 2
        } else {
            0
        };
        let first = |rank: usize| {
            let moved = if (1..ranks).contains(&rank) { shift } else { 0 };
            (rank * self.full_height / ranks + moved).div_ceil(1 << self.halvings)
        };
        first(rank)..first(rank + 1)
    }

    /// The rows of the rank's labellings: its own, and the one that its edges lead down to.
    pub(crate) fn labelled(&self) -> Range<usize> {
        self.own().start..self.height().min(self.own().end + 1)
    }

    /// The rows whose messages the rank holds: all that it ever sweeps, and a margin.
    pub(crate) fn held(&self) -> Range<usize> {
        self.held_by(self.rank())
    }

    fn held_by(&self, rank: usize) -> Range<usize> {
        /// For the cut edges, and for interpolating to the next finer level. It is a whole strip of
        /// the seam stage, so that the windows' strips are those of the messages.
        const MARGIN: usize = 16;
        let end = self.height().min(self.rows_of(rank, true).end + MARGIN);
        self.rows_of(rank, false).start.saturating_sub(MARGIN)..end
    }

    /// The rows at full resolution whose colours or costs the rank has.
    pub(crate) fn visible(&self) -> Range<usize> {
        let own = Self {
            halvings: 0,
            ..self.clone()
        }
        .own();
        own.start.saturating_sub(self.reach / 4)..self.full_height.min(own.end + self.reach)
    }

    /// Whether the rank sees so many rows from any of its own on.
    pub(crate) fn sees(&self, rows: usize) -> bool {
        !self.is_shared() || rows << self.halvings <= self.reach
    }

    pub(crate) fn height(&self) -> usize {
        self.full_height.div_ceil(1 << self.halvings)
    }

    /// The same bits on every rank.
    pub(crate) fn sum(&self, value: f64) -> f64 {
        self.link()
            .map_or(value, |link| link.all(&[value]).iter().sum())
    }

    pub(crate) fn any(&self, holds: bool) -> bool {
        self.sum(holds.into()) > 0.0
    }

    /// Every rank's items, in their order.
    pub(crate) fn concat<T: Pod>(&self, mut own: Vec<T>) -> Vec<T> {
        let Some(link) = self.link() else { return own };
        let counts = link.all(&[own.len()]);
        let longest = counts.iter().copied().fold(1, usize::max);
        own.resize(longest, T::zeroed());
        let padded = link.all(&own);
        padded
            .chunks(longest)
            .zip(counts)
            .flat_map(|(items, count)| &items[..count])
            .copied()
            .collect()
    }

    /// [`Self::concat`] for items that travel in a plain form.
    pub(crate) fn concat_as<T, Plain: Pod>(
        &self,
        own: Vec<T>,
        encode: impl Fn(T) -> Plain,
        decode: impl Fn(Plain) -> T,
    ) -> Vec<T> {
        if !self.is_shared() {
            return own;
        }
        self.concat(own.into_iter().map(encode).collect())
            .into_iter()
            .map(decode)
            .collect()
    }

    /// Sends what `read` gives of the rows, `shifted` or not, to the other ranks that hold them.
    /// Returns what those sent. `count` tells how many values some rows have.
    pub(crate) fn trade_rows<T: Pod>(
        &self,
        shifted: bool,
        read: impl Fn(Range<usize>) -> Vec<T>,
        count: impl Fn(Range<usize>) -> usize,
    ) -> Vec<(Range<usize>, Vec<T>)> {
        let Some(link) = self.link() else {
            return Vec::new();
        };
        let me = link.rank();
        let passed = |from: usize, to: usize| {
            let (swept, held) = (self.rows_of(from, shifted), self.held_by(to));
            swept.start.max(held.start)..swept.end.min(held.end)
        };
        let others = (0..link.ranks()).filter(|&rank| rank != me);
        let sends = others.clone().map(|to| (to, read(passed(me, to))));
        let expected = others.map(|from| (from, count(passed(from, me))));
        let received = link.trade(
            sends.filter(|(_, values)| !values.is_empty()),
            expected.filter(|&(_, count)| count > 0),
        );
        received
            .into_iter()
            .map(|(from, values)| (passed(from, me), values))
            .collect()
    }
}

impl fmt::Debug for Territory {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "rows {:?}", self.own())
    }
}
