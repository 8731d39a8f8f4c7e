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
use crate::subproblem::{Allowed, Layout, Query, Subproblems, Work};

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
    /// Those that were fractional in the mean of the copies within so many rounds. The copies
    /// can then agree within the faces, so the centre may move several times on them.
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
    prices: &'a mut [f64],
    labels: &'a mut [u32],
}

/// A label that the face keeps.
#[derive(Clone, Copy)]
struct Kept {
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
        context.contract_all(&mut self.blocks, &mut self.prices, &mut self.labels, &self.workers);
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

/// The slot of an entry whose coordinate is not live yet.
const UNLINKED: usize = usize::MAX;

impl<P: Subproblems> Arena<P> {
    /// Looks up the entries that lack a slot, or all `anew`. Returns whether any still does.
    fn link(&mut self, layout: &Layout<'_>, pool: &Pool<'_>, parent: ParentId, anew: bool) -> bool {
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
    fn contract_all(
        &self,
        blocks: &mut [Block<P>],
        prices: &mut [f64],
        labels: &mut [u32],
        workers: &crate::parallel::PerThread<Worker<P>>,
    ) {
        let layout = self.problem.layout();
        match blocks {
            [] => {}
            [block] => {
                let (part, worker) =
                    (Part { parent: block.parent, prices, labels }, &mut *workers.mine());
                block.effort = Effort { gain: 0.0, work: self.contract(block, part, worker) };
            }
            _ => {
                let (low, high) = blocks.split_at_mut(blocks.len() / 2);
                let (first, middle) = (low[0].parent, high[0].parent);
                let prices =
                    prices.split_at_mut(layout.prices(middle).start - layout.prices(first).start);
                let labels =
                    labels.split_at_mut(layout.sites(middle).start - layout.sites(first).start);
                rayon::join(
                    || self.contract_all(low, prices.0, labels.0, workers),
                    || self.contract_all(high, prices.1, labels.1, workers),
                );
            }
        }
    }

    fn contract(&self, block: &mut Block<P>, mut part: Part<'_>, worker: &mut Worker<P>) -> Work {
        let Worker { oracle, bump, spare, .. } = worker;
        bump.reset();
        let (kept, moved) = self.publish(&mut part, bump);
        let mut work = (part.labels.len() / 4 + 8 * kept.len()) as Work;
        if !moved && block.minimum.is_some() && block.arena.face.node_count() == 0 {
            return work;
        }

        let atom = bump.alloc_slice_fill_copy(part.labels.len(), 0);
        let Part { parent, .. } = part;
        let query =
            Query { parent, prices: part.prices, near: part.labels, tolerance: self.tolerance };
        let (minimum, oracle_work) =
            dispatch!(self.backend, |simd| self.problem.minimise(simd, &query, atom, oracle));
        work += oracle_work;

        let first_time = block.minimum.replace(minimum).is_none();
        if first_time || self.rule != FaceRule::Whole {
            let allowed = self.allow(&part, &kept, atom, bump);
            self.problem.contract(
                parent,
                &allowed,
                part.labels,
                (&mut spare.face, &mut spare.children),
                bump,
            );
            block.unlinked = spare.link(self.problem.layout(), self.pool, parent, true);
            work +=
                dispatch!(self.backend, |simd| self.carry(simd, &part, &block.arena, spare, bump));
            std::mem::swap(&mut block.arena, spare);
        } else {
            block.arena.live.iter().for_each(|&live| self.pool.keep(live));
        }
        block.gap =
            dispatch!(self.backend, |simd| self.gap(simd, &part, &mut block.arena, atom, bump));
        work + 12 * block.arena.face.entry_count() as Work
    }

    /// Copies the gradient from the pool to the prices, and lists the labels that the face keeps.
    /// Returns also whether a price changed.
    fn publish<'b>(&self, part: &mut Part<'_>, bump: &'b Bump) -> (BumpVec<'b, Kept>, bool) {
        let (layout, pool) = (self.problem.layout(), self.pool);
        let (variables, ranks) = (layout.variables(part.parent), layout.ranks(part.parent));
        let starts = layout.price_starts(part.parent);
        let (mut kept, mut moved) = (BumpVec::new_in(bump), false);
        let in_play = pool.in_play(layout.sites(part.parent));
        for site in (0..in_play.len()).filter(|&site| in_play[site]) {
            let (prices, mut most) = (&mut part.prices[starts[site] - starts[0]..], 0.0);
            for (label, live) in pool.live_labels(variables[site]) {
                let slot = pool.slots(live).start + ranks[site] as usize;
                let (price, mass) = (pool.price[slot].get(), pool.x[slot].get());
                moved |= std::mem::replace(&mut prices[label as usize], price) != price;
                if mass > most {
                    (most, part.labels[site]) = (mass, label);
                }
                let recent = match self.rule {
                    FaceRule::Shared { memory } => {
                        pool.round - pool.fractional[live.index()].load(Relaxed) <= memory
                    }
                    _ => false,
                };
                if mass > 0.0 || recent {
                    kept.push(Kept { site: site as u32, label });
                }
            }
        }
        (kept, moved)
    }

    /// The labels of the new face.
    fn allow<'b>(
        &self,
        part: &Part<'_>,
        mut kept: &[Kept],
        atom: &[u32],
        bump: &'b Bump,
    ) -> Allowed<'b> {
        let mut allowed = Allowed::new_in(bump);
        let mut count = 0;
        if self.rule != FaceRule::Whole {
            for (site, (&own, &best)) in part.labels.iter().zip(atom).enumerate() {
                let listed = kept.iter().take_while(|kept| kept.site as usize == site).count();
                if listed == 0 && own == best {
                    count += 1;
                    continue;
                }
                let (here, later) = kept.split_at(listed);
                here.iter().for_each(|kept| allowed.offer(kept.label));
                [own, best].into_iter().for_each(|label| allowed.offer(label));
                (count, kept) = (count + allowed.close(site), later);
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
