//! Takes the state of an engine to a problem that has more subproblems.

use super::cache::Caches;
use super::pool::Pool;
use super::{CacheMode, Engine};
use crate::base::ids::ParentId;
use crate::subproblem::{Decomposition, Face};

/// One parent's part of x, as the atoms of its children.
pub(crate) struct Point {
    labels: Vec<u32>,
    face: Face,
    caches: Caches,
    /// [`Pool::cancelled`]: the prices keep their rounding errors.
    cancelled: f64,
}

impl<'a, P: Decomposition> Engine<'a, P> {
    /// Each parent's prices and its part of x.
    pub(crate) fn suspend(self) -> Vec<(Vec<f64>, Point)> {
        debug_assert_eq!(self.mode, CacheMode::Convex);
        let layout = self.problem.layout();
        let parts = self.blocks.into_iter().map(|block| {
            let labels = self.labels[layout.sites(block.parent)].to_vec();
            let (face, caches) = (block.arena.face, block.arena.caches);
            let point = Point {
                labels,
                face,
                caches,
                cancelled: self.pool.cancelled,
            };
            (self.prices[layout.prices(block.parent)].to_vec(), point)
        });
        parts.collect()
    }

    /// Gives a new engine its prices, and puts some parents back where they were. Their kind must not
    /// keep costs, so that the first contraction weighs their atoms anew: variables gain copies.
    pub(crate) fn resume(
        &mut self,
        linear: &'a [f64],
        prices: Vec<f64>,
        points: Vec<(ParentId, Point)>,
    ) {
        let layout = self.problem.layout();
        self.prices = prices;
        self.pool = Pool::new(layout, linear);
        for (
            parent,
            Point {
                labels,
                face,
                caches,
                cancelled,
            },
        ) in points
        {
            self.pool.cancelled = cancelled;
            self.labels[layout.sites(parent)].copy_from_slice(&labels);
            let arena = &mut self.blocks[parent.index()].arena;
            (arena.face, arena.caches) = (face, caches);
        }
        self.pool.admit_disagreements(&self.prices, &self.labels);
        for block in &mut self.blocks {
            let (variables, arena) = (layout.variables(block.parent), &mut block.arena);
            for (site, labels) in arena.face.nodes() {
                for &label in labels {
                    self.pool
                        .admit(variables[site], label, &self.prices, &self.labels);
                }
            }
            arena.link(layout, &self.pool, block.parent, true);
            for id in arena.face.children() {
                arena.write_masses(id, &self.pool);
            }
        }
    }
}
