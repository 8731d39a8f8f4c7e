//! `ContractLoop`: every parent's oracle at one gradient, then a new face around x.
//!
//! It does not move x, so all parents run side by side, and it yields the lower bound and the
//! Frank-Wolfe gap.

use std::sync::atomic::Ordering::Relaxed;

use bumpalo::Bump;
use bumpalo::collections::Vec as BumpVec;
use inface_kernels::{Backend, Simd, dispatch};
use rayon::prelude::*;

use super::carry::Carrier;
use super::pool::{Disagreement, Pool};
use super::visit::remember;
use super::{Arena, Block, CacheMode, Effort, Engine, Worker};
use crate::ids::{LiveId, ParentId};
use crate::parallel::PerThread;
use crate::subproblem::{Allowed, Atoms, Layout, Query, Subproblems, Work};

/// A parent is contracted only if that removes this share of its labels.
const WORTH_CONTRACTING: f64 = 0.25;

/// Coordinates at rest leave the pool once in this many rounds.
const RETIRE_EVERY: u32 = 4;

/// In units of gamma: a centre that moves less is at rest, and a label worse by less is tied.
const AT_REST: f64 = 1e-9;
const TIED: f64 = 1e-12;

/// Which labels a face keeps, besides the support of x and the oracle's atom.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum FaceRule {
    /// All of them: no contraction.
    Whole,
    /// None: the paper's rule.
    Support,
    /// Those that, within so many rounds, were fractional in the mean of the copies or were wanted
    /// by the oracle of any copy. The copies can then agree within the faces, so the centre may
    /// move several times on them.
    Shared { memory: u32 },
}

/// What a contraction found out.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Measure {
    /// The dual objective: a lower bound.
    pub(crate) bound: f64,
    /// The Frank-Wolfe gap.
    pub(crate) gap: f64,
    pub(crate) disagreement: Disagreement,
    /// The share of sites that are free.
    pub(crate) active_share: f64,
    pub(crate) work: Work,
}

impl Measure {
    /// How far x and the prices are from optimal, if a unit of disagreement costs `cost_scale`.
    pub(crate) fn residual(&self, cost_scale: f64) -> f64 {
        self.gap.max(0.0) + cost_scale * self.disagreement.absolute
    }
}

struct Context<'a, P> {
    problem: &'a P,
    pool: &'a Pool<'a>,
    backend: Backend,
    mode: CacheMode,
    rule: FaceRule,
    tolerance: f64,
}

/// One parent's part of the engine's arrays.
struct Part<'a> {
    parent: ParentId,
    prices: &'a [f64],
    labels: &'a [u32],
}

/// A label of one of a parent's sites.
#[derive(Clone, Copy)]
pub(super) struct Choice {
    site: u32,
    label: u32,
}

impl<P: Subproblems> Engine<'_, P> {
    pub(super) fn contract_loop(&mut self, rule: FaceRule) -> Measure {
        let tolerance = TIED * self.gamma;
        self.pool.round += 1;
        let disagreement = self.pool.fix_prices(self.gamma);
        let (problem, backend, mode) = (self.problem, self.backend, self.mode);
        let context = Context { problem, pool: &self.pool, backend, mode, rule, tolerance };
        let parts = (&mut self.blocks[..], &mut self.prices[..], &mut self.labels[..]);
        context.query_all(parts, &self.workers);
        if let FaceRule::Shared { .. } = rule {
            self.admit_changes();
        }
        let context = Context { problem, pool: &self.pool, backend, mode, rule, tolerance };
        self.blocks.par_iter_mut().for_each(|block| {
            let (layout, parent) = (problem.layout(), block.parent);
            let prices = &self.prices[layout.prices(parent)];
            let part = Part { parent, prices, labels: &self.labels[layout.sites(parent)] };
            block.effort.work += context.contract(block, &part, &mut self.workers.mine());
        });
        self.link_all();

        let (mut bound, mut gap, mut nodes) = (0.0, 0.0, 0);
        let mut work = 4 * self.pool.slot_count() as Work;
        for block in &self.blocks {
            bound += block.minimum.unwrap_or(f64::NEG_INFINITY);
            gap += block.gap;
            nodes += block.arena.face.node_count();
            work += block.effort.work;
        }
        let active_share = nodes as f64 / self.labels.len().max(1) as f64;
        Measure { bound, gap, disagreement, active_share, work }
    }

    /// Makes live the labels between which an oracle changed, so that all copies' faces get them.
    fn admit_changes(&mut self) {
        let layout = self.problem.layout();
        for block in self.blocks.iter_mut().filter(|block| block.unlinked) {
            let (variables, first) =
                (layout.variables(block.parent), layout.sites(block.parent).start);
            for &Choice { site, label } in &block.changes {
                for label in [self.labels[first + site as usize], label] {
                    self.pool.admit(variables[site as usize], label, &self.prices, &self.labels);
                }
            }
            block.unlinked = false;
        }
    }

    /// Gives every entry of every face its place in the pool.
    fn link_all(&mut self) {
        let layout = self.problem.layout();
        let retire = self.pool.round.is_multiple_of(RETIRE_EVERY);
        if retire {
            self.pool.retire(AT_REST * self.gamma);
        }
        for block in self.blocks.iter().filter(|block| block.unlinked) {
            let (variables, mut slots) = (layout.variables(block.parent), block.arena.slot.iter());
            for (site, labels) in block.arena.face.nodes() {
                for (&label, _) in
                    labels.iter().zip(&mut slots).filter(|(_, slot)| **slot == UNLINKED)
                {
                    self.pool.admit(variables[site], label, &self.prices, &self.labels);
                }
            }
        }
        let pool = &self.pool;
        self.blocks.par_iter_mut().filter(|block| retire || block.unlinked).for_each(|block| {
            block.unlinked = block.arena.link(layout, pool, block.parent, retire);
        });
    }
}

impl<P: Subproblems> Block<P> {
    /// Turns the sites' labels into the oracle's last atom.
    fn apply_changes(&self, labels: &mut [u32]) {
        self.changes.iter().for_each(|best| labels[best.site as usize] = best.label);
    }
}

/// The slot of an entry whose coordinate is not live yet.
const UNLINKED: usize = usize::MAX;

impl<P: Subproblems> Arena<P> {
    /// Looks up the entries that lack a slot, or all `anew`. Returns whether any still does.
    pub(super) fn link(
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

impl<P: Subproblems> Context<'_, P> {
    /// Halves the parents and their arrays until one is left.
    fn query_all(
        &self,
        (blocks, prices, labels): (&mut [Block<P>], &mut [f64], &mut [u32]),
        workers: &PerThread<Worker<P>>,
    ) {
        let layout = self.problem.layout();
        match blocks {
            [] => {}
            [block] => {
                let work = self.query(block, prices, labels, &mut workers.mine());
                block.effort = Effort { gain: 0.0, work };
            }
            _ => {
                let (low, high) = blocks.split_at_mut(blocks.len() / 2);
                let (first, middle) = (low[0].parent, high[0].parent);
                let prices =
                    prices.split_at_mut(layout.prices(middle).start - layout.prices(first).start);
                let labels =
                    labels.split_at_mut(layout.sites(middle).start - layout.sites(first).start);
                rayon::join(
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
        worker.bump.reset();
        let atom = worker.bump.alloc_slice_fill_copy(labels.len(), 0);
        let query = Query { parent, prices, near: labels, tolerance: self.tolerance };
        let (minimum, work) = dispatch!(self.backend, |simd| {
            self.problem.minimise(simd, &query, atom, &mut worker.oracle)
        });
        block.minimum = Some(minimum);
        let choices = (0..).zip(&*atom).map(|(site, &label)| Choice { site, label });
        block.changes.clear();
        block.changes.extend(choices.filter(|best| best.label != labels[best.site as usize]));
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

    /// Fits a parent's face around x and the oracle's atom.
    fn contract(&self, block: &mut Block<P>, part: &Part<'_>, worker: &mut Worker<P>) -> Work {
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
                atoms.last_mut().into_iter().for_each(|best| block.apply_changes(best));
                atoms
            };
            let known = self.mode == CacheMode::Convex && self.rule != FaceRule::Whole;
            let around = (&allowed, known.then_some(&atoms as Atoms<'_>));
            self.problem.contract(part.parent, around, part.labels, into, bump);
            block.unlinked = spare.link(layout, self.pool, part.parent, true);
            work +=
                dispatch!(self.backend, |simd| self.carry(simd, part, &block.arena, spare, bump));
            std::mem::swap(&mut block.arena, spare);
        } else {
            block.arena.live.iter().for_each(|&live| self.pool.keep(live));
        }
        let atom = bump.alloc_slice_copy(part.labels);
        block.apply_changes(atom);
        block.gap =
            dispatch!(self.backend, |simd| self.gap(simd, part, &mut block.arena, atom, bump));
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
                        if pool.round - pool.used[live.index()].load(Relaxed) <= memory);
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
            if removed >= WORTH_CONTRACTING || self.rule != FaceRule::Support {
                return allowed;
            }
        }
        let (mut all, starts) =
            (Allowed::new_in(bump), self.problem.layout().price_starts(part.parent));
        for (site, ends) in starts.windows(2).enumerate() {
            let prices = (0..).zip(&part.prices[ends[0] - starts[0]..ends[1] - starts[0]]);
            prices.filter(|(_, price)| price.is_finite()).for_each(|(label, _)| all.offer(label));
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
        let weight = |(site, _)| 1.0 - 1.0 / layout.copies(variables[site]).len() as f64;
        new.weight.clear();
        new.weight.extend(new.face.nodes().map(|node: (usize, &[u32])| weight(node)));
        new.caches.clear();
        let (mut carrier, mut work) =
            (Carrier::new(self.problem, self.mode, old, part.labels, bump), 0);
        for id in new.face.children() {
            work += carrier.carry(simd, new, id);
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
                let (view, costs) =
                    ((child, &new.children), &mut new.fractional[child.node_range()]);
                self.problem.carry_fractional(view, &x[child.entry_range()], before, costs);
            }
        }
        work
    }

    /// x on every entry of a face, live or not.
    fn masses<'b>(&self, part: &Part<'_>, arena: &Arena<P>, bump: &'b Bump) -> BumpVec<'b, f64> {
        let mut x = BumpVec::with_capacity_in(arena.slot.len(), bump);
        let mut slots = arena.slot.iter();
        for (site, labels) in arena.face.nodes() {
            x.extend(labels.iter().zip(&mut slots).map(|(&label, &slot)| match slot {
                UNLINKED => f64::from(part.labels[site] == label),
                _ => self.pool.x[slot].get(),
            }));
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
            let least = cache.costs[oracle] + inface_kernels::gather_sum(simd, gradient, &atom);
            if let Some(x) = &x {
                let (x, fractional) =
                    (&x[child.entry_range()], &arena.fractional[child.node_range()]);
                let cost = self.problem.fractional_cost((child, &arena.children), x, fractional);
                gap += cost + inface_kernels::dot(simd, gradient, x) - least;
                continue;
            }
            for at in (0..cache.len()).filter(|&at| at != oracle) {
                let value =
                    cache.costs[at] + inface_kernels::gather_sum(simd, gradient, cache.atom(at));
                gap += cache.weights[at] * (value - least);
            }
        }
        gap
    }
}
