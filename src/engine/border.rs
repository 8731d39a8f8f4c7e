//! The coordinates that have copies on other ranks too.
//!
//! They are always live, and come first in the pool. Their mean stands still during a loop and is
//! set to that of all ranks' copies after it. The proximal term is the least distance of the copies
//! from any common value, so this is one more block of the same block-coordinate descent.

use std::sync::atomic::Ordering::Relaxed;

use super::pool::{Pinned, Pool};
use crate::base::ids::LiveId;
use crate::base::parallel::Shared;
use crate::base::peers::Per;

/// The age, in rounds, that marks a coordinate as never used.
const LONG_AGO: u32 = 1 << 30;

impl Pool<'_> {
    /// The pool must be empty.
    pub(super) fn pin_border(&mut self, prices: &[f64], labels: &[u32]) {
        let Some(border) = self.layout.peers().border() else {
            return;
        };
        for (variable, span) in border.spans() {
            let costs = (0..).zip(&self.linear[self.layout.coordinates(variable)]);
            for (label, _) in costs.filter(|(_, cost)| cost.is_finite()) {
                self.admit(variable, label, prices, labels);
                self.used[self.pinned.len()].store(self.round.wrapping_sub(LONG_AGO), Relaxed);
                self.pinned.push(Pinned {
                    place: span.start + label as usize,
                    copies: 0.0,
                });
            }
        }
        let copies = self.sum_over_ranks(|live| [self.slots(live).len() as f64]);
        self.pinned
            .iter_mut()
            .zip(copies)
            .for_each(|(pinned, [all])| pinned.copies = all);
        self.share_means();
    }

    fn sum_over_ranks<const N: usize>(&self, own: impl Fn(LiveId) -> [f64; N]) -> Vec<[f64; N]> {
        let Some(border) = self.layout.peers().border() else {
            return Vec::new();
        };
        let mut values = vec![[0.0; N]; border.label_count()];
        for (live, pinned) in self.pinned.iter().enumerate() {
            values[pinned.place] = own(LiveId::new(live));
        }
        border.sum(values.as_flattened_mut(), Per::Label(N));
        self.pinned
            .iter()
            .map(|pinned| values[pinned.place])
            .collect()
    }

    fn sum_of(&self, array: &[Shared], live: LiveId) -> f64 {
        array[self.slots(live)].iter().map(Shared::get).sum()
    }

    /// Returns by how much that lowered this rank's `|x - mean|^2`, on average over the ranks.
    pub(super) fn share_means(&self) -> f64 {
        let (sums, mut gain) = (
            self.sum_over_ranks(|live| [self.sum_of(&self.x, live)]),
            0.0,
        );
        for (live, ([sum], pinned)) in sums.into_iter().zip(&self.pinned).enumerate() {
            let mean = sum / pinned.copies;
            gain +=
                self.slots(LiveId::new(live)).len() as f64 * (mean - self.mean[live].get()).powi(2);
            self.mean[live].set(mean);
        }
        gain
    }

    /// Restores the sums of the centre and of its predecessor: a bound is valid only with them.
    pub(super) fn project_border(&self) {
        let arrays = [&self.centre, &self.previous];
        let excess =
            |live: LiveId| arrays.map(|array| self.sum_of(array, live) - self.total[live.index()]);
        for (live, (excess, pinned)) in self
            .sum_over_ranks(excess)
            .into_iter()
            .zip(&self.pinned)
            .enumerate()
        {
            for (array, excess) in arrays.into_iter().zip(excess) {
                let copies = &array[self.slots(LiveId::new(live))];
                copies
                    .iter()
                    .for_each(|copy| copy.set(copy.get() - excess / pinned.copies));
            }
        }
    }

    /// Tells all ranks which labels an oracle has just changed between.
    pub(super) fn share_use(&self) {
        let used = |live: LiveId| {
            [f64::from(
                self.used[live.index()].load(Relaxed) == self.round,
            )]
        };
        let ranks = self.used.iter().zip(self.sum_over_ranks(used));
        ranks
            .filter(|(_, [count])| *count > 0.0)
            .for_each(|(used, _)| used.store(self.round, Relaxed));
    }
}
