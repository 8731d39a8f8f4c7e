//! Union-find.

use std::ops::DerefMut;

/// A partition of the numbers below a count. The least element of a set is its *leader*.
///
/// Paths are halved, so an operation takes amortised logarithmic time at worst.
#[derive(Debug, Default)]
pub(crate) struct DisjointSets<Parents = Vec<u32>>(Parents);

impl DisjointSets {
    /// Each element is a set of its own.
    pub(crate) fn new(count: usize) -> Self {
        Self((0..count as u32).collect())
    }

    pub(crate) fn clear(&mut self) {
        self.0.clear();
    }

    /// Adds an element as a set of its own, and returns it.
    #[inline]
    pub(crate) fn push(&mut self) -> usize {
        self.0.push(self.0.len() as u32);
        self.0.len() - 1
    }
}

impl<'b> DisjointSets<&'b mut [u32]> {
    pub(crate) fn new_in(count: usize, bump: &'b bumpalo::Bump) -> Self {
        Self(bump.alloc_slice_fill_iter(0..count as u32))
    }
}

impl<Parents: DerefMut<Target = [u32]>> DisjointSets<Parents> {
    #[inline]
    pub(crate) fn leader(&mut self, mut element: usize) -> usize {
        #[cfg(test)]
        crate::kernels::tally::add(1);
        let parents = &mut *self.0;
        while parents[element] as usize != element {
            parents[element] = parents[parents[element] as usize];
            element = parents[element] as usize;
        }
        element
    }

    /// Unites the sets of two elements. If they were apart, returns the leader that stays and the
    /// one that gives way.
    #[inline]
    pub(crate) fn join(&mut self, elements: [usize; 2]) -> Option<[usize; 2]> {
        let [a, b] = elements.map(|element| self.leader(element));
        self.0[a.max(b)] = a.min(b) as u32;
        (a != b).then_some([a.min(b), a.max(b)])
    }

    pub(crate) fn set_count(&self) -> usize {
        let leads = |&(element, &parent): &(usize, &u32)| element == parent as usize;
        self.0.iter().enumerate().filter(leads).count()
    }

    /// Makes an element a set of its own. The same must be done to all others of its set.
    pub(crate) fn separate(&mut self, element: usize) {
        self.0[element] = element as u32;
    }

    /// The leader of each element.
    pub(crate) fn into_leaders(mut self) -> Parents {
        // A parent comes before its children, so it points at its leader by then.
        for element in 0..self.0.len() {
            self.0[element] = self.0[self.0[element] as usize];
        }
        self.0
    }
}

#[cfg(test)]
mod tests {
    use super::DisjointSets;

    #[test]
    fn leaders_are_the_least_elements_of_the_sets() {
        let mut random = fastrand::Rng::with_seed(1);
        for count in 1..40 {
            let mut sets = DisjointSets::new(count);
            let mut least: Vec<u32> = (0..count as u32).collect();
            for _ in 0..random.usize(..2 * count) {
                let pair = [random.usize(..count), random.usize(..count)];
                let [a, b] = pair.map(|element| least[element]);
                assert_eq!(sets.join(pair).is_some(), a != b);
                for own in least.iter_mut().filter(|own| **own == a.max(b)) {
                    *own = a.min(b);
                }
            }
            let leaders = (0..count).filter(|&element| least[element] as usize == element);
            assert_eq!(sets.set_count(), leaders.count());
            assert_eq!(sets.into_leaders(), least);
        }
    }
}
