//! The atoms of all children of a face, with their costs and Gram matrices.

use crate::kernels::{Simd, agreement};

use crate::base::ids::ChildId;

/// One child's ranges in the arrays of [`Caches`].
#[derive(Clone, Copy, Debug)]
struct Extent {
    nodes: usize,
    count: usize,
    capacity: usize,
    atoms: usize,
    scalars: usize,
    gram: usize,
}

/// A child that outgrows its ranges moves to the end; the next contraction reclaims the space.
#[derive(Debug, Default)]
pub(super) struct Caches {
    extents: Vec<Extent>,
    atoms: Vec<u32>,
    weights: Vec<f64>,
    costs: Vec<f64>,
    gram: Vec<f64>,
}

/// A view of one child's atoms.
pub(super) struct Cache<'a> {
    nodes: usize,
    atoms: &'a [u32],
    /// An atom's weight in x, or for a cache of recent atoms the time of its last use.
    pub(super) weights: &'a [f64],
    pub(super) costs: &'a [f64],
    /// Row `i` starts at `i * stride`.
    pub(super) gram: &'a [f64],
    pub(super) stride: usize,
}

impl<'a> Cache<'a> {
    #[inline(always)]
    pub(super) fn len(&self) -> usize {
        self.weights.len()
    }

    #[inline(always)]
    pub(super) fn atom(&self, at: usize) -> &'a [u32] {
        &self.atoms[at * self.nodes..][..self.nodes]
    }

    /// The atom with the most weight.
    #[inline(always)]
    pub(super) fn heaviest(&self) -> &'a [u32] {
        let heavier = |best: usize, at: usize| {
            if self.weights[at] > self.weights[best] {
                at
            } else {
                best
            }
        };
        self.atom((1..self.len()).fold(0, heavier))
    }

    #[inline(always)]
    pub(super) fn position(&self, atom: &[u32]) -> Option<usize> {
        (0..self.len()).find(|&at| self.atom(at).iter().zip(atom).all(|(a, b)| a == b))
    }
}

impl Caches {
    pub(super) fn clear(&mut self) {
        self.extents.clear();
        self.atoms.clear();
        self.weights.clear();
        self.costs.clear();
        self.gram.clear();
    }

    pub(super) fn copy_from(&mut self, other: &Self) {
        self.extents.clone_from(&other.extents);
        self.atoms.clone_from(&other.atoms);
        self.weights.clone_from(&other.weights);
        self.costs.clone_from(&other.costs);
        self.gram.clone_from(&other.gram);
    }

    /// Adds the next child, with no atoms yet.
    pub(super) fn push_child(&mut self, nodes: usize, capacity: usize) {
        let extent = self.allocate(nodes, capacity);
        self.extents.push(extent);
    }

    /// Adds the next child, with the atoms of `old`.
    pub(super) fn push_copy(&mut self, old: &Cache<'_>) {
        let (count, at) = (old.len(), self.allocate(old.nodes, old.len() + 2));
        self.atoms[at.atoms..][..old.atoms.len()].copy_from_slice(old.atoms);
        for row in 0..count {
            self.weights[at.scalars + row] = old.weights[row];
            self.costs[at.scalars + row] = old.costs[row];
            self.gram[at.gram + row * at.capacity..][..count]
                .copy_from_slice(&old.gram[row * old.stride..][..count]);
        }
        self.extents.push(Extent { count, ..at });
    }

    fn allocate(&mut self, nodes: usize, capacity: usize) -> Extent {
        let (atoms, scalars, gram) = (self.atoms.len(), self.weights.len(), self.gram.len());
        self.atoms.resize(atoms + nodes * capacity, 0);
        self.weights.resize(scalars + capacity, 0.0);
        self.costs.resize(scalars + capacity, 0.0);
        self.gram.resize(gram + capacity * capacity, 0.0);
        Extent {
            nodes,
            count: 0,
            capacity,
            atoms,
            scalars,
            gram,
        }
    }

    #[inline(always)]
    pub(super) fn of(&self, child: ChildId) -> Cache<'_> {
        let at = &self.extents[child.index()];
        Cache {
            nodes: at.nodes,
            atoms: &self.atoms[at.atoms..][..at.count * at.nodes],
            weights: &self.weights[at.scalars..][..at.count],
            costs: &self.costs[at.scalars..][..at.count],
            gram: &self.gram[at.gram..][..at.count * at.capacity],
            stride: at.capacity,
        }
    }

    #[inline(always)]
    pub(super) fn weights_mut(&mut self, child: ChildId) -> &mut [f64] {
        let at = &self.extents[child.index()];
        &mut self.weights[at.scalars..][..at.count]
    }

    /// Adds an atom that is not there yet. `node_weights` weigh its dot products.
    #[inline(always)]
    pub(super) fn push<S: Simd>(
        &mut self,
        simd: S,
        child: ChildId,
        (atom, cost, weight): (&[u32], f64, f64),
        node_weights: &[f64],
    ) {
        if self.extents[child.index()].count == self.extents[child.index()].capacity {
            self.enlarge(child);
        }
        let at = &mut self.extents[child.index()];
        let (new, atoms) = (at.count, &mut self.atoms[at.atoms..]);
        at.count += 1;
        atoms[new * at.nodes..][..at.nodes].copy_from_slice(atom);
        (self.costs[at.scalars + new], self.weights[at.scalars + new]) = (cost, weight);
        #[cfg(test)]
        crate::kernels::tally::add(at.nodes * (1 + new / 8));
        let gram = &mut self.gram[at.gram..];
        for other in 0..=new {
            let product = agreement(simd, atom, &atoms[other * at.nodes..], node_weights);
            gram[new * at.capacity + other] = product;
            gram[other * at.capacity + new] = product;
        }
    }

    #[cold]
    fn enlarge(&mut self, child: ChildId) {
        let old = self.extents[child.index()];
        let new = self.allocate(old.nodes, 2 * old.capacity);
        self.atoms
            .copy_within(old.atoms..old.atoms + old.count * old.nodes, new.atoms);
        self.weights
            .copy_within(old.scalars..old.scalars + old.count, new.scalars);
        self.costs
            .copy_within(old.scalars..old.scalars + old.count, new.scalars);
        for row in 0..old.count {
            let from = old.gram + row * old.capacity;
            self.gram
                .copy_within(from..from + old.count, new.gram + row * new.capacity);
        }
        self.extents[child.index()] = Extent {
            count: old.count,
            ..new
        };
    }

    /// Removes an atom; the last one takes its place.
    #[inline]
    pub(super) fn remove(&mut self, child: ChildId, gone: usize) {
        let at = &mut self.extents[child.index()];
        at.count -= 1;
        let last = at.count;
        if gone == last {
            return;
        }
        let atoms = &mut self.atoms[at.atoms..];
        atoms.copy_within(last * at.nodes..(last + 1) * at.nodes, gone * at.nodes);
        self.weights[at.scalars + gone] = self.weights[at.scalars + last];
        self.costs[at.scalars + gone] = self.costs[at.scalars + last];
        let gram = &mut self.gram[at.gram..];
        for other in 0..last {
            let product = gram[last * at.capacity + if other == gone { last } else { other }];
            gram[gone * at.capacity + other] = product;
            gram[other * at.capacity + gone] = product;
        }
    }
}
