//! The order of a pass over the blocks, and what it carries from one to the next.
//!
//! Each strip follows the one before it by a few blocks, so that the result is that of a pass in
//! pixel order on any number of threads. What leaves the bottom of block `j` enters the top of the
//! next strip's block `j - 1`: it stays on one *diagonal*.

use crate::kernels::wavefront::{ABSENT, Carry, Front, MOST_LABELS, SIDE};

use super::layout::{BlockId, Layout, Strip};
use super::stop::{self, Stopped};
use crate::base::budget::Budget;
use crate::base::parallel;

/// Diagonals that a strip takes at a time.
const STRIDE: usize = 8;

/// Most blocks have no more labels, and need less room cleared.
const FEW_LABELS: usize = 4;

/// A pass's direction, and what it carries.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Pass {
    /// It carries messages.
    Forward,
    /// It carries offers to edges. What is left at an edge that costs nothing is part of the bound.
    Backward,
    /// It goes forward, with messages from labelled pixels, and also visits blocks with no choice.
    Rounding,
}

/// Room for what is carried.
pub(super) struct Wave {
    /// Two entries for each strip and one for each diagonal, each with room for any block's labels.
    fronts: Vec<Front>,
    most_labels: usize,
}

/// Fronts on their way, with the labels that they stand for.
struct Carried<'a> {
    fronts: &'a mut [Front],
    labels: &'a [u16],
    /// The block along a strip, or the strip along a diagonal, that left them.
    left_by: usize,
}

/// A strip during a pass.
struct StripPass<'a, T> {
    index: usize,
    strip: &'a Strip,
    along: Carried<'a>,
    across: Carried<'a>,
    state: T,
    bound: i64,
    /// Whether the budget was spent when its turn came.
    is_skipped: Option<bool>,
}

impl Wave {
    pub(super) fn new(layout: &Layout) -> Self {
        let most_labels = layout.most_labels().max(1);
        let entries = 3 * layout.strips.len() + layout.block_count();
        Self {
            fronts: vec![Front::default(); entries * most_labels],
            most_labels,
        }
    }

    /// Visits the blocks with the state of their strip, and with a carry if they have a choice.
    /// Returns the sum of what the visits return and of what the offers leave.
    pub(super) fn pass<T: Send>(
        &mut self,
        layout: &Layout,
        pass: Pass,
        budget: &Budget,
        states: impl Iterator<Item = T>,
        visit: impl Fn(&mut T, BlockId, Option<Carry<'_>>) -> i64 + Sync,
    ) -> Result<i64, Stopped> {
        stop::check(budget)?;

        // Give each strip and each diagonal its room.
        let mut room = self.fronts.chunks_exact_mut(self.most_labels);
        let mut strips = Vec::with_capacity(layout.strips.len());
        for ((index, strip), state) in layout.strips.iter().enumerate().zip(states) {
            strips.push(StripPass {
                index,
                strip,
                along: Carried::empty(room.next()),
                across: Carried::empty(room.next()),
                state,
                bound: 0,
                is_skipped: None,
            });
        }
        let diagonals = 0..layout.block_count() + strips.len();
        let mut borders: Vec<_> = diagonals.map(|_| Carried::empty(room.next())).collect();
        let mut strides: Vec<_> = borders.chunks_mut(STRIDE).enumerate().collect();
        let is_backward = pass == Pass::Backward;
        if is_backward {
            strips.reverse();
            strides.reverse();
        }

        // Take each stride of diagonals through the strips.
        let last = strides.len() - 1;
        parallel::sparse_pipeline(
            &mut strips,
            &mut strides,
            |strip, place| strip.has_work(pass, if is_backward { last - place } else { place }),
            |strip, (stride, borders)| {
                if !*strip.is_skipped.get_or_insert_with(|| budget.is_spent()) {
                    strip.visit_stride(pass, *stride, borders, &visit);
                }
            },
        );
        if strips.iter().any(|strip| strip.is_skipped == Some(true)) {
            return Err(Stopped);
        }

        // Add what is still carried.
        let mut bound: i64 = borders.iter_mut().map(Carried::end).sum();
        for strip in &mut strips {
            bound += strip.bound + strip.along.end() + strip.across.end();
        }
        Ok(bound)
    }
}

impl<'a, T> StripPass<'a, T> {
    fn has_work(&self, pass: Pass, stride: usize) -> bool {
        let start = (STRIDE * stride).saturating_sub(self.index);
        let end = (STRIDE * (stride + 1)).saturating_sub(self.index);
        let occupied = self.strip.occupied();
        start < occupied.end
            && occupied.start < end
            && (pass == Pass::Rounding || self.strip.has_choice(start..end))
    }

    /// `borders` has an entry for each diagonal of the stride.
    #[inline(always)]
    fn visit_stride(
        &mut self,
        pass: Pass,
        stride: usize,
        borders: &mut [Carried<'a>],
        visit: &impl Fn(&mut T, BlockId, Option<Carry<'_>>) -> i64,
    ) {
        for turn in 0..borders.len() {
            let diagonal = match pass {
                Pass::Backward => borders.len() - 1 - turn,
                Pass::Forward | Pass::Rounding => turn,
            };
            let id = BlockId {
                strip: self.index,
                block: (STRIDE * stride + diagonal).wrapping_sub(self.index),
            };
            if id.block >= self.strip.block_count() {
                continue;
            }
            let border = &mut borders[diagonal];
            let labels = self.strip.labels(id.block);
            let carry = (labels.len() > 1).then(|| {
                self.bound += self.along.enter(id.block, labels, pass)
                    + self.across.enter(id.block, labels, pass)
                    + border.enter(id.strip, labels, pass);
                Carry {
                    along: self.along.fronts,
                    across: self.across.fronts,
                    border: border.fronts,
                }
            });
            self.bound += visit(&mut self.state, id, carry);
        }
    }
}

impl<'a> Carried<'a> {
    fn empty(room: Option<&'a mut [Front]>) -> Self {
        Self {
            fronts: room.unwrap_or_default(),
            labels: &[],
            left_by: 0,
        }
    }

    /// Goes on with the labels of the block at `place`. Returns what that took from the offers.
    #[inline(always)]
    fn enter(&mut self, place: usize, labels: &'a [u16], pass: Pass) -> i64 {
        let is_next = std::mem::replace(&mut self.left_by, place).abs_diff(place) == 1;
        if !is_next || self.labels.is_empty() {
            let taken = self.end();
            self.labels = labels;
            self.fronts[..labels.len()].fill(Front::default());
            return taken;
        }
        match labels.len() {
            _ if labels.len() == self.labels.len() && labels.iter().eq(self.labels) => 0,
            ..=FEW_LABELS => self.relabel::<FEW_LABELS>(labels, pass),
            _ => self.relabel::<MOST_LABELS>(labels, pass),
        }
    }

    /// What the offers leave at edges to blocks that have no choice.
    #[inline(always)]
    fn end(&mut self) -> i64 {
        match std::mem::take(&mut self.labels).len() {
            0 => 0,
            count => sum(least(&self.fronts[..count])),
        }
    }

    /// A label that only one of the blocks has is absent at both ends of the edges between them,
    /// unless an end is void and all its values are equal.
    fn relabel<const ROOM: usize>(&mut self, labels: &'a [u16], pass: Pass) -> i64 {
        let before = std::mem::replace(&mut self.labels, labels);
        let floor = least(&self.fronts[..before.len()]);
        let missing = match pass {
            Pass::Backward => ABSENT / 2,
            Pass::Forward | Pass::Rounding => 0,
        };
        let mut moved = [Front([missing; SIDE]); ROOM];
        let moved = &mut moved[..labels.len()];
        for (front, label) in moved.iter_mut().zip(labels) {
            if let Ok(slot) = before.binary_search(label) {
                *front = minus(self.fronts[slot], floor);
            }
        }
        if pass == Pass::Backward {
            // A void pixel may have lost all its labels.
            let lowest = least(moved).0;
            let lost = Front(lowest.map(|value| if value < ABSENT / 2 { 0 } else { value }));
            for front in moved.iter_mut() {
                *front = minus(*front, lost);
            }
        }
        self.fronts[..moved.len()].copy_from_slice(moved);
        sum(floor)
    }
}

fn sum(front: Front) -> i64 {
    front.0.iter().map(|&value| i64::from(value)).sum()
}

fn least(fronts: &[Front]) -> Front {
    let lesser = |a: Front, b: &Front| Front(std::array::from_fn(|lane| a.0[lane].min(b.0[lane])));
    fronts.iter().fold(Front([i32::MAX; SIDE]), lesser)
}

fn minus(a: Front, b: Front) -> Front {
    Front(std::array::from_fn(|lane| a.0[lane] - b.0[lane]))
}
