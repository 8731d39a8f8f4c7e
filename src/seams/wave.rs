//! The order of a pass over the blocks, and what it carries from one to the next.
//!
//! Each strip follows the one before it by a few blocks, so that the result is that of a pass in
//! pixel order on any number of threads. What leaves the bottom of block `j` enters the top of the
//! next strip's block `j - 1`: it stays on one *diagonal*.

use crate::kernels::wavefront::{ABSENT, Carry, Front, MOST_LABELS, SIDE};

use super::layout::{BlockId, Layout, Strip};
use crate::base::parallel;

/// Diagonals that a strip takes at a time.
const STRIDE: usize = 8;

/// Most blocks have no more labels, and need less room cleared.
const FEW_LABELS: usize = 4;

/// What travels with a pass.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Cargo {
    /// Messages, forward.
    Messages,
    /// Offers to edges, backward. What is left at an edge that costs nothing is part of the bound.
    Offers,
    /// Messages from labelled pixels, forward. Only this visits the blocks that have no choice.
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

struct Stage<'a, T> {
    index: usize,
    strip: &'a Strip,
    along: Carried<'a>,
    across: Carried<'a>,
    state: T,
    bound: i64,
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
        cargo: Cargo,
        states: impl Iterator<Item = T>,
        visit: impl Fn(&mut T, BlockId, Option<Carry<'_>>) -> i64 + Sync,
    ) -> i64 {
        let mut entries = self.fronts.chunks_exact_mut(self.most_labels);
        let mut empty = || Carried {
            fronts: entries.next().unwrap_or_default(),
            labels: &[],
            left_by: 0,
        };
        let stage = |((index, strip), state)| Stage {
            index,
            strip,
            along: empty(),
            across: empty(),
            state,
            bound: 0,
        };
        let mut stages: Vec<_> = layout
            .strips
            .iter()
            .enumerate()
            .zip(states)
            .map(stage)
            .collect();
        let blocks = layout.block_count();
        let mut borders: Vec<_> = (0..blocks + stages.len()).map(|_| empty()).collect();
        let mut strides: Vec<_> = borders.chunks_mut(STRIDE).enumerate().collect();
        let backward = cargo == Cargo::Offers;
        if backward {
            stages.reverse();
            strides.reverse();
        }
        let last = strides.len() - 1;
        let need = |stage: &Stage<'_, T>, place: usize| {
            let first = STRIDE * if backward { last - place } else { place };
            let start = first.saturating_sub(stage.index);
            let end = (first + STRIDE).saturating_sub(stage.index);
            let occupied = stage.strip.occupied();
            start < occupied.end
                && occupied.start < end
                && (cargo == Cargo::Rounding || stage.strip.has_choice(start..end))
        };
        parallel::sparse_pipeline(
            &mut stages,
            &mut strides,
            need,
            |stage, (stride, borders)| {
                for at in 0..borders.len() {
                    let at = if backward { borders.len() - 1 - at } else { at };
                    let id = BlockId {
                        strip: stage.index,
                        block: (STRIDE * *stride + at).wrapping_sub(stage.index),
                    };
                    if id.block >= blocks {
                        continue;
                    }
                    let labels = stage.strip.labels(id.block);
                    let carry = (labels.len() > 1).then(|| {
                        stage.bound += stage.along.enter(id.block, labels, cargo)
                            + stage.across.enter(id.block, labels, cargo)
                            + borders[at].enter(id.strip, labels, cargo);
                        Carry {
                            along: stage.along.fronts,
                            across: stage.across.fronts,
                            border: borders[at].fronts,
                        }
                    });
                    stage.bound += visit(&mut stage.state, id, carry);
                }
            },
        );
        let bound: i64 = stages.iter().map(|stage| stage.bound).sum();
        let ends = stages
            .into_iter()
            .flat_map(|stage| [stage.along, stage.across]);
        bound
            + ends
                .chain(borders)
                .map(|mut carried| carried.end())
                .sum::<i64>()
    }
}

impl<'a> Carried<'a> {
    /// Goes on with the labels of the block at `place`. Returns what that took from the offers.
    #[inline(always)]
    fn enter(&mut self, place: usize, labels: &'a [u16], cargo: Cargo) -> i64 {
        let is_next = std::mem::replace(&mut self.left_by, place).abs_diff(place) == 1;
        if !is_next || self.labels.is_empty() {
            let taken = self.end();
            self.labels = labels;
            self.fronts[..labels.len()].fill(Front::default());
            return taken;
        }
        match labels.len() {
            _ if labels.len() == self.labels.len() && labels.iter().eq(self.labels) => 0,
            ..=FEW_LABELS => self.relabel::<FEW_LABELS>(labels, cargo),
            _ => self.relabel::<MOST_LABELS>(labels, cargo),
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
    fn relabel<const ROOM: usize>(&mut self, labels: &'a [u16], cargo: Cargo) -> i64 {
        let before = std::mem::replace(&mut self.labels, labels);
        let floor = least(&self.fronts[..before.len()]);
        let missing = Front(
            [if cargo == Cargo::Offers {
                ABSENT / 2
            } else {
                0
            }; SIDE],
        );
        let mut moved = [missing; ROOM];
        let moved = &mut moved[..labels.len()];
        for (front, label) in moved.iter_mut().zip(labels) {
            if let Ok(slot) = before.binary_search(label) {
                *front = minus(self.fronts[slot], floor);
            }
        }
        if cargo == Cargo::Offers {
            // A void pixel may have lost all its labels.
            let lost = Front(
                least(moved)
                    .0
                    .map(|least| if least < ABSENT / 2 { 0 } else { least }),
            );
            moved
                .iter_mut()
                .for_each(|front| *front = minus(*front, lost));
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
