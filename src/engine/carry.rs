//! Carries atoms from the children of an old face to those of a new one.

use crate::kernels::Simd;
use bumpalo::Bump;
use bumpalo::collections::Vec as BumpVec;

use super::pool::Pool;
use super::visit;
use super::{Arena, CacheMode};
use crate::base::ids::ChildId;
use crate::subproblem::{Decomposition, Work};

/// Breakpoints this close are one, set apart by rounding.
const SAME_CUT: f64 = 1e-13;

/// A merge of many children, each with its own breakpoints, would give as many atoms, each as long
/// as all of them. So a merge adds only this many to those of its richest source, or as many as have
/// `FREE_LABELS` in all. Beyond that, x is rounded. Halves, thirds and quarters stay as they are.
const LEAST_NEW_ATOMS: usize = 12;
const FREE_LABELS: usize = 1 << 18;

/// Where a site was in the old face.
#[derive(Clone, Copy)]
pub(super) struct Place {
    pub(super) child: ChildId,
    pub(super) node: u32,
}

impl<P: Decomposition> Arena<P> {
    /// Along `[0, 1]`: where a child goes on to its next atom.
    #[inline(always)]
    fn breakpoints(&self, child: ChildId) -> impl Iterator<Item = (f64, ChildId)> {
        let weights = self.caches.of(child).weights;
        let used = weights
            .iter()
            .rposition(|&weight| weight > 0.0)
            .unwrap_or(0);
        weights[..used].iter().scan(0.0, move |reached, weight| {
            *reached += weight;
            Some((*reached, child))
        })
    }

    /// Sets a child's x to the combination of its atoms. The pool's means must be refreshed then.
    pub(super) fn write_masses(&self, id: ChildId, pool: &Pool<'_>) {
        let cache = self.caches.of(id);
        let slots = &self.slot[self.face.child(id).entry_range()];
        let mut x = vec![0.0; slots.len()];
        for (at, weight) in cache.weights.iter().enumerate() {
            cache
                .atom(at)
                .iter()
                .for_each(|&entry| x[entry as usize] += weight);
        }
        // An entry that is not live yet has no slot, and a mass that cannot have changed.
        for (&slot, mass) in slots.iter().zip(x) {
            if let Some(own) = pool.x.get(slot) {
                own.set(if mass > 1.0 - 1e-13 { 1.0 } else { mass });
            }
        }
    }

    /// x as atoms of the parent, coupled as [`Carrier::couple`] will. Fixed sites have `labels`.
    pub(super) fn support(&self, labels: &[u32]) -> Vec<Vec<u32>> {
        let mut cuts: Vec<_> = self
            .face
            .children()
            .flat_map(|id| self.breakpoints(id))
            .collect();
        cuts.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        let (mut atom, mut picks) = (labels.to_vec(), vec![0; self.face.children().len()]);
        let mut read_next = |atom: &mut [u32], id: ChildId| {
            let child = self.face.child(id);
            for (&site, &entry) in child
                .sites
                .iter()
                .zip(self.caches.of(id).atom(picks[id.index()]))
            {
                atom[site as usize] = child.labels[entry as usize];
            }
            picks[id.index()] += 1;
        };
        self.face.children().for_each(|id| read_next(&mut atom, id));
        let (mut atoms, mut from) = (Vec::new(), 0.0);
        for (to, id) in cuts {
            // Even the thinnest piece: among fewer breakpoints, it may be part of a thicker one.
            if to > from {
                atoms.push(atom.clone());
                from = to;
            }
            read_next(&mut atom, id);
        }
        atoms.push(atom);
        atoms
    }
}

pub(super) struct Carrier<'a, P: Decomposition> {
    problem: &'a P,
    mode: CacheMode,
    old: &'a Arena<P>,
    /// For each site of the parent.
    pub(super) places: &'a [Option<Place>],
    /// The labels of the sites that were fixed.
    labels: &'a [u32],
    /// The old children that overlap the new one, and the atom now read from each old child.
    sources: BumpVec<'a, ChildId>,
    picks: &'a mut [usize],
    /// Along `[0, 1]`: where a source goes on to its next atom.
    cuts: BumpVec<'a, (f64, ChildId)>,
    atom: BumpVec<'a, u32>,
    /// The new children whose x was rounded.
    pub(super) rounded: BumpVec<'a, ChildId>,
}

impl<'a, P: Decomposition> Carrier<'a, P> {
    const UNUSED: usize = usize::MAX;

    pub(super) fn new(
        problem: &'a P,
        mode: CacheMode,
        old: &'a Arena<P>,
        labels: &'a [u32],
        bump: &'a Bump,
    ) -> Self {
        let places = bump.alloc_slice_fill_copy(labels.len(), None);
        for child in old.face.children() {
            for (node, &site) in (0..).zip(old.face.child(child).sites) {
                places[site as usize] = Some(Place { child, node });
            }
        }
        let picks = bump.alloc_slice_fill_copy(old.face.children().len(), Self::UNUSED);
        Self {
            problem,
            mode,
            old,
            places,
            labels,
            sources: BumpVec::new_in(bump),
            picks,
            cuts: BumpVec::new_in(bump),
            atom: BumpVec::new_in(bump),
            rounded: BumpVec::new_in(bump),
        }
    }

    /// Fills the cache of the next child of `new`.
    #[inline(always)]
    pub(super) fn carry<S: Simd>(&mut self, simd: S, new: &mut Arena<P>, id: ChildId) -> Work {
        let child = new.face.child(id);
        if let Some(place) = self.places[child.sites[0] as usize]
            && self.problem.keeps_costs(&new.children)
            && child.same_as(&self.old.face.child(place.child))
        {
            // Its fixed neighbours were fixed before, to the same labels, so its costs stand.
            new.caches.push_copy(&self.old.caches.of(place.child));
            return 20 + 2 * child.sites.len() as Work;
        }
        self.sources
            .drain(..)
            .for_each(|source| self.picks[source.index()] = Self::UNUSED);
        for place in child
            .sites
            .iter()
            .filter_map(|&site| self.places[site as usize])
        {
            if std::mem::replace(&mut self.picks[place.child.index()], 0) == Self::UNUSED {
                self.sources.push(place.child);
            }
        }
        let nodes = child.sites.len();
        let reads = match self.mode {
            CacheMode::Convex => self.couple(simd, new, id),
            CacheMode::Recent => self.round_robin(simd, new, id),
        };
        (40 + reads * nodes * (10 + reads / 8)) as Work
    }

    /// Lays each source's weights along `[0, 1]`, cuts at every breakpoint, and reads one atom
    /// for each piece. x and its cost stay the same, unless the pieces are too many.
    #[inline(always)]
    fn couple<S: Simd>(&mut self, simd: S, new: &mut Arena<P>, id: ChildId) -> usize {
        self.cuts.clear();
        self.cuts.extend(
            self.sources
                .iter()
                .flat_map(|&source| self.old.breakpoints(source)),
        );
        self.cuts.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        let nodes = new.face.child(id).sites.len();
        let mut reads = self.cuts.len() + 1;
        let room = (FREE_LABELS / nodes / LEAST_NEW_ATOMS).max(1) * LEAST_NEW_ATOMS;
        if self.cuts.len() > room {
            reads = self.limit_pieces(id, room);
        }
        new.caches.push_child(nodes, self.cuts.len().min(6) + 3);
        let mut from = 0.0;
        for piece in 0..=self.cuts.len() {
            let to = self.cuts.get(piece).map_or(1.0, |cut| cut.0);
            if to - from > SAME_CUT {
                let found = self.add_picked(simd, new, id, to - from);
                debug_assert!(found, "a face holds the support of x");
                from = to;
            }
            if let Some((_, source)) = self.cuts.get(piece) {
                self.picks[source.index()] += 1;
            }
        }
        reads
    }

    /// Moves the cuts to multiples of `1 / room` if that many are not enough, except for those of the
    /// source with most atoms. Returns the number of pieces.
    #[cold]
    fn limit_pieces(&mut self, id: ChildId, room: usize) -> usize {
        let atoms = |source: ChildId| self.old.caches.of(source).len();
        let richest = self
            .sources
            .iter()
            .copied()
            .max_by_key(|&source| atoms(source));
        if self.piece_count() > room + richest.map_or(0, atoms) {
            for (cut, _) in self.cuts.iter_mut().filter(|cut| Some(cut.1) != richest) {
                *cut = (*cut * room as f64).round() / room as f64;
            }
            self.cuts.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
            self.rounded.push(id);
        }
        self.piece_count()
    }

    fn piece_count(&self) -> usize {
        1 + self.cuts.chunk_by(|a, b| b.0 - a.0 <= SAME_CUT).count()
    }

    #[inline(always)]
    fn round_robin<S: Simd>(&mut self, simd: S, new: &mut Arena<P>, id: ChildId) -> usize {
        let count = |source: &ChildId| self.old.caches.of(*source).len();
        let turns = self.sources.iter().map(count).max().unwrap_or(1);
        new.caches.push_child(
            new.face.child(id).sites.len(),
            (turns + 2).min(visit::PARAMETERS.recent_atoms),
        );
        for turn in 0..turns {
            for source in &self.sources {
                self.picks[source.index()] = turn % self.old.caches.of(*source).len();
            }
            self.add_picked(simd, new, id, 0.0);
        }
        turns
    }

    /// The paper's `SetAtom` on the old children and `GetAtom` on the new one. False if the atom
    /// is not in the new face.
    #[inline(always)]
    fn add_picked<S: Simd>(
        &mut self,
        simd: S,
        new: &mut Arena<P>,
        id: ChildId,
        weight: f64,
    ) -> bool {
        let child = new.face.child(id);
        self.atom.clear();
        let mut source: Option<(ChildId, &[u32], &[u32])> = None;
        for (node, &site) in child.sites.iter().enumerate() {
            let label = match self.places[site as usize] {
                None => self.labels[site as usize],
                Some(place) => {
                    let (_, labels, atom) = match source {
                        Some(known) if known.0 == place.child => known,
                        _ => {
                            let atom = self
                                .old
                                .caches
                                .of(place.child)
                                .atom(self.picks[place.child.index()]);
                            *source.insert((
                                place.child,
                                self.old.face.child(place.child).labels,
                                atom,
                            ))
                        }
                    };
                    labels[atom[place.node as usize] as usize]
                }
            };
            let Some(entry) = child.find(node, label) else {
                return false;
            };
            self.atom.push(entry);
        }
        if let Some(known) = new.caches.of(id).position(&self.atom) {
            new.caches.weights_mut(id)[known] += weight;
            return true;
        }
        // An atom outside the support may meet a newly fixed neighbour in a forbidden pair.
        let cost = self.problem.cost((child, &new.children), &self.atom);
        if cost.is_finite() {
            new.caches.push(
                simd,
                id,
                (&self.atom, cost, weight),
                &new.weight[child.node_range()],
            );
        }
        cost.is_finite()
    }
}
