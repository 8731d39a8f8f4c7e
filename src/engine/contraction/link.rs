//! Ties the entries of faces to their places in the pool.

use rayon::prelude::*;

use super::Choice;
use super::PARAMETERS;
use crate::base::erased::Erase;
use crate::base::ids::{LiveId, ParentId};
use crate::engine::pool::Pool;
use crate::engine::{Arena, Engine};
use crate::subproblem::{Decomposition, Layout};

impl<P: Decomposition> Engine<'_, P> {
    /// Makes live the labels between which an oracle changed, so that all copies' faces get them.
    pub(super) fn admit_changes(&mut self) {
        let layout = self.problem.layout();
        for block in self.blocks.iter_mut().filter(|block| block.unlinked) {
            let (variables, first) = (
                layout.variables(block.parent),
                layout.sites(block.parent).start,
            );
            for &Choice { site, label } in &block.changes {
                for label in [self.labels[first + site as usize], label] {
                    self.pool
                        .admit(variables[site as usize], label, &self.prices, &self.labels);
                }
            }
            block.unlinked = false;
        }
    }

    /// Gives every entry of every face its place in the pool.
    pub(super) fn link_all(&mut self) {
        let layout = self.problem.layout();
        let retire = self.pool.round.is_multiple_of(PARAMETERS.retire_every);
        if retire {
            self.pool.retire(PARAMETERS.at_rest * self.gamma);
        }
        for block in self.blocks.iter().filter(|block| block.unlinked) {
            let (variables, mut slots) = (layout.variables(block.parent), block.arena.slot.iter());
            for (site, labels) in block.arena.face.nodes() {
                for (&label, _) in labels
                    .iter()
                    .zip(&mut slots)
                    .filter(|(_, slot)| **slot == UNLINKED)
                {
                    self.pool
                        .admit(variables[site], label, &self.prices, &self.labels);
                }
            }
        }
        let pool = &self.pool;
        self.blocks
            .par_iter_mut()
            .erased()
            .filter(|block| retire || block.unlinked)
            .for_each(|block| {
                block.unlinked = block.arena.link(layout, pool, block.parent, retire);
            });
    }
}

/// The slot of an entry whose coordinate is not live yet.
pub(super) const UNLINKED: usize = usize::MAX;

impl<P: Decomposition> Arena<P> {
    /// Looks up the entries that lack a slot, or all `anew`. Returns whether any still does.
    pub(in crate::engine) fn link(
        &mut self,
        layout: &Layout<'_>,
        pool: &Pool<'_>,
        parent: ParentId,
        anew: bool,
    ) -> bool {
        let (variables, ranks) = (layout.variables(parent), layout.ranks(parent));
        self.live.resize(self.face.entry_count(), LiveId::default());
        self.slot.resize(self.face.entry_count(), UNLINKED);
        let (mut places, mut missing) = (self.live.iter_mut().zip(&mut self.slot), false);
        for (site, labels) in self.face.nodes() {
            for (&label, (live, slot)) in labels.iter().zip(&mut places) {
                if !anew && *slot != UNLINKED {
                    continue;
                }
                *slot = UNLINKED;
                if let Some(found) = pool.find(variables[site], label) {
                    (*live, *slot) = (found, pool.slots(found).start + ranks[site] as usize);
                    pool.keep(found);
                }
                missing |= *slot == UNLINKED;
            }
        }
        missing
    }
}
