//! Builds a parent's new face, and moves x and the oracle's atom into it.

use std::sync::atomic::Ordering::Relaxed;

use crate::kernels::{Simd, dispatch};
use bumpalo::Bump;
use bumpalo::collections::Vec as BumpVec;

use super::PARAMETERS;
use super::link::UNLINKED;
use super::{Choice, Context, FaceRule, Part};
use crate::engine::carry::Carrier;
use crate::engine::visit::remember;
use crate::engine::{Arena, Block, CacheMode, Worker};
use crate::subproblem::{Allowed, Atoms, Decomposition, Work};

impl<P: Decomposition> Context<'_, P> {
    /// Fits a parent's face around x and the oracle's atom.
    pub(super) fn contract(
        &self,
        block: &mut Block<P>,
        part: &Part<'_>,
        worker: &mut Worker<P>,
    ) -> Work {
        let Worker { bump, spare, .. } = worker;
        bump.reset();
        let (layout, mut work) = (self.problem.layout(), 0);
        if self.rule != FaceRule::Whole || block.arena.face.node_count() == 0 {
            let allowed = self.allow(part, &block.changes, bump);
            if allowed.sites.is_empty() && block.arena.face.node_count() == 0 {
                return 0;
            }
            let into = (&mut spare.face, &mut spare.children);
            let atoms = || {
                let mut atoms = block.arena.support(part.labels);
                atoms.push(part.labels.to_vec());
                atoms
                    .last_mut()
                    .into_iter()
                    .for_each(|best| block.apply_changes(best));
                atoms
            };
            let known = self.mode == CacheMode::Convex && self.rule != FaceRule::Whole;
            let around = (&allowed, known.then_some(&atoms as Atoms<'_>));
            self.problem
                .contract(part.parent, around, part.labels, into, bump);
            block.unlinked = spare.link(layout, self.pool, part.parent, true);
            work += dispatch!(self.backend, |simd| self.carry(
                simd,
                part,
                &block.arena,
                spare,
                bump
            ));
            block.arena.take_over(self.problem, spare);
        } else {
            block
                .arena
                .live
                .iter()
                .for_each(|&live| self.pool.keep(live));
        }
        let atom = bump.alloc_slice_copy(part.labels);
        block.apply_changes(atom);
        block.gap = dispatch!(self.backend, |simd| self.gap(
            simd,
            part,
            &mut block.arena,
            atom,
            bump
        ));
        work + 20 * block.arena.face.entry_count() as Work
    }

    /// The labels of the new face.
    fn allow<'b>(&self, part: &Part<'_>, changes: &[Choice], bump: &'b Bump) -> Allowed<'b> {
        let (layout, pool) = (self.problem.layout(), self.pool);
        if self.rule != FaceRule::Whole {
            let (variables, ranks) = (layout.variables(part.parent), layout.ranks(part.parent));
            let mut in_play = pool.sites_in_play(layout.sites(part.parent)).peekable();
            let mut changes = changes.iter().peekable();
            let (mut allowed, mut count) = (Allowed::new_in(bump), part.labels.len());
            while let Some(site) = (in_play.peek().copied().into_iter())
                .chain(changes.peek().map(|best| best.site as usize))
                .min()
            {
                in_play.next_if_eq(&site);
                for (label, live) in pool.live_labels(variables[site]) {
                    let recent = matches!(self.rule, FaceRule::Shared { memory }
                        if pool.round.wrapping_sub(pool.used[live.index()].load(Relaxed)) <= memory);
                    if recent || pool.x[pool.slots(live).start + ranks[site] as usize].get() > 0.0 {
                        allowed.offer(label);
                    }
                }
                allowed.offer(part.labels[site]);
                if let Some(best) = changes.next_if(|best| best.site as usize == site) {
                    allowed.offer(best.label);
                }
                count += allowed.close(site) - 1;
            }
            let removed = 1.0 - count as f64 / part.prices.len() as f64;
            if removed >= PARAMETERS.worth_contracting || self.rule != FaceRule::Support {
                return allowed;
            }
        }
        let (mut all, starts) = (
            Allowed::new_in(bump),
            self.problem.layout().price_starts(part.parent),
        );
        for (site, ends) in starts.windows(2).enumerate() {
            let prices = (0..).zip(&part.prices[ends[0] - starts[0]..ends[1] - starts[0]]);
            prices
                .filter(|(_, price)| price.is_finite())
                .for_each(|(label, _)| all.offer(label));
            all.close(site);
        }
        all
    }

    /// Fills the caches of the `new` face from the `old` one.
    #[inline(always)]
    fn carry<S: Simd>(
        &self,
        simd: S,
        part: &Part<'_>,
        old: &Arena<P>,
        new: &mut Arena<P>,
        bump: &Bump,
    ) -> Work {
        let layout = self.problem.layout();
        let variables = layout.variables(part.parent);
        let weight = |(site, _)| match layout.peers().share(variables[site]) {
            // A step does not move a mean on the border.
            true => 1.0,
            false => 1.0 - 1.0 / layout.copies(variables[site]).len() as f64,
        };
        new.weight.clear();
        new.weight
            .extend(new.face.nodes().map(|node: (usize, &[u32])| weight(node)));
        new.caches.clear();
        let (mut carrier, mut work) = (
            Carrier::new(self.problem, self.mode, old, part.labels, bump),
            0,
        );
        for id in new.face.children() {
            work += carrier.carry(simd, new, id);
        }
        for &id in &carrier.rounded {
            new.write_masses(id, self.pool);
            self.pool.has_stale_means.store(true, Relaxed);
        }
        if self.mode == CacheMode::Recent {
            new.fractional.clear();
            new.fractional.resize(new.face.node_count(), 0.0);
            let before = |site: usize| {
                let place = carrier.places[site]?;
                Some(old.fractional[old.face.child(place.child).node_range()][place.node as usize])
            };
            let x = self.masses(part, new, bump);
            for child in new.face.children().map(|id| new.face.child(id)) {
                let (view, costs) = (
                    (child, &new.children),
                    &mut new.fractional[child.node_range()],
                );
                self.problem
                    .carry_fractional(view, &x[child.entry_range()], before, costs);
            }
        }
        work
    }

    /// x on every entry of a face, live or not.
    fn masses<'b>(&self, part: &Part<'_>, arena: &Arena<P>, bump: &'b Bump) -> BumpVec<'b, f64> {
        let mut x = BumpVec::with_capacity_in(arena.slot.len(), bump);
        let mut slots = arena.slot.iter();
        for (site, labels) in arena.face.nodes() {
            x.extend(
                labels
                    .iter()
                    .zip(&mut slots)
                    .map(|(&label, &slot)| match slot {
                        UNLINKED => f64::from(part.labels[site] == label),
                        _ => self.pool.x[slot].get(),
                    }),
            );
        }
        x
    }

    /// Caches the oracle's atom, and returns how much better than x it is.
    #[inline(always)]
    fn gap<S: Simd>(
        &self,
        simd: S,
        part: &Part<'_>,
        arena: &mut Arena<P>,
        best: &[u32],
        bump: &Bump,
    ) -> f64 {
        let starts = self.problem.layout().price_starts(part.parent);
        let mut gradient = BumpVec::with_capacity_in(arena.slot.len(), bump);
        for (site, labels) in arena.face.nodes() {
            let prices = &part.prices[starts[site] - starts[0]..];
            gradient.extend(labels.iter().map(|&label| prices[label as usize]));
        }
        let x = (self.mode == CacheMode::Recent).then(|| self.masses(part, arena, bump));
        let (mut atom, mut gap) = (BumpVec::new_in(bump), 0.0);
        for id in arena.face.children() {
            let child = arena.face.child(id);
            let entry = |(node, &site): (usize, &u32)| child.find(node, best[site as usize]);
            atom.clear();
            atom.extend(
                child
                    .sites
                    .iter()
                    .enumerate()
                    .map(entry)
                    .map(|found| found.expect("an atom in the face")),
            );
            let (oracle, _) = remember(simd, self.problem, self.mode, arena, id, &atom);

            let (child, cache) = (arena.face.child(id), arena.caches.of(id));
            let gradient = &gradient[child.entry_range()];
            let least = cache.costs[oracle] + crate::kernels::gather_sum(simd, gradient, &atom);
            if let Some(x) = &x {
                let (x, fractional) = (
                    &x[child.entry_range()],
                    &arena.fractional[child.node_range()],
                );
                let cost = self
                    .problem
                    .fractional_cost((child, &arena.children), x, fractional);
                gap += cost + crate::kernels::dot(simd, gradient, x) - least;
                continue;
            }
            for at in (0..cache.len()).filter(|&at| at != oracle) {
                let value =
                    cache.costs[at] + crate::kernels::gather_sum(simd, gradient, cache.atom(at));
                gap += cache.weights[at] * (value - least);
            }
        }
        gap
    }
}
