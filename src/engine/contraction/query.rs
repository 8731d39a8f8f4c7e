//! Calls every parent's oracle at the new gradient.

use std::sync::atomic::Ordering::Relaxed;

use crate::base::erased;
use crate::kernels::dispatch;

use super::{Choice, Context, FaceRule};
use crate::base::ids::ParentId;
use crate::base::parallel::PerThread;
use crate::engine::{Block, Effort, Worker};
use crate::subproblem::{Decomposition, Query, Work};

impl<P: Decomposition> Context<'_, P> {
    /// Halves the parents and their arrays until one is left.
    pub(super) fn query_all(
        &self,
        (blocks, prices, labels): (&mut [Block<P>], &mut [f64], &mut [u32]),
        workers: &PerThread<Worker<P>>,
    ) {
        let layout = self.problem.layout();
        match blocks {
            [] => {}
            [block] => {
                let work = self.query(block, prices, labels, &mut workers.mine());
                self.step_budget.add(work);
                block.effort = Effort { gain: 0.0, work };
            }
            _ => {
                let (low, high) = blocks.split_at_mut(blocks.len() / 2);
                let (first, middle) = (low[0].parent, high[0].parent);
                let prices =
                    prices.split_at_mut(layout.prices(middle).start - layout.prices(first).start);
                let labels =
                    labels.split_at_mut(layout.sites(middle).start - layout.sites(first).start);
                erased::join(
                    || self.query_all((low, prices.0, labels.0), workers),
                    || self.query_all((high, prices.1, labels.1), workers),
                );
            }
        }
    }

    /// Calls a parent's oracle at the new gradient, and notes where its atom leaves `labels`.
    fn query(
        &self,
        block: &mut Block<P>,
        prices: &mut [f64],
        labels: &mut [u32],
        worker: &mut Worker<P>,
    ) -> Work {
        let (parent, scan) = (block.parent, labels.len() as Work / 4);
        let moved = self.publish(parent, prices, labels);
        if !moved
            && block.minimum.is_some()
            && block.changes.is_empty()
            && block.arena.face.node_count() == 0
        {
            return scan;
        }
        if self.step_budget.is_cut_short() {
            block.minimum = None;
            return scan;
        }
        worker.bump.reset();
        let atom = worker.bump.alloc_slice_fill_copy(labels.len(), 0);
        let query = Query {
            parent,
            prices,
            near: labels,
            tolerance: self.tolerance,
        };
        let (minimum, work) = dispatch!(self.backend, |simd| {
            self.problem
                .minimise(simd, &query, atom, &mut worker.oracle)
        });
        block.minimum = Some(minimum);
        let choices = (0..)
            .zip(&*atom)
            .map(|(site, &label)| Choice { site, label });
        block.changes.clear();
        block
            .changes
            .extend(choices.filter(|best| best.label != labels[best.site as usize]));
        if let FaceRule::Shared { .. } = self.rule {
            let variables = self.problem.layout().variables(parent);
            for &Choice { site, label } in &block.changes {
                for label in [labels[site as usize], label] {
                    match self.pool.find(variables[site as usize], label) {
                        Some(live) => self.pool.used[live.index()].store(self.pool.round, Relaxed),
                        None => block.unlinked = true,
                    }
                }
            }
        }
        scan + work
    }

    /// Copies the gradient from the pool to the prices, and gives each site its heaviest label.
    /// Returns whether a price changed.
    fn publish(&self, parent: ParentId, prices: &mut [f64], labels: &mut [u32]) -> bool {
        let (layout, pool, mut moved) = (self.problem.layout(), self.pool, false);
        let (variables, ranks) = (layout.variables(parent), layout.ranks(parent));
        let starts = layout.price_starts(parent);
        for site in pool.sites_in_play(layout.sites(parent)) {
            let (prices, mut most) = (&mut prices[starts[site] - starts[0]..], 0.0);
            for (label, live) in pool.live_labels(variables[site]) {
                let slot = pool.slots(live).start + ranks[site] as usize;
                let (price, mass) = (pool.price[slot].get(), pool.x[slot].get());
                moved |= std::mem::replace(&mut prices[label as usize], price) != price;
                if mass > most {
                    (most, labels[site]) = (mass, label);
                }
            }
        }
        moved
    }
}
