//! Many lists in one array.

use std::marker::PhantomData;
use std::ops::{Index, IndexMut, Range};

use crate::base::ids::Id;

/// A list of `T` for each `I`. List `i` is `items[starts[i]..starts[i + 1]]`.
#[derive(Clone, Debug)]
pub(crate) struct Lists<I, T> {
    starts: Vec<usize>,
    items: Vec<T>,
    id: PhantomData<I>,
}

impl<I, T> Default for Lists<I, T> {
    fn default() -> Self {
        Self {
            starts: vec![0],
            items: Vec::new(),
            id: PhantomData,
        }
    }
}

impl<I: Id, T> Lists<I, T> {
    /// So many lists, from items that each name their list. Items keep their order.
    pub(crate) fn grouped(count: usize, items: impl Iterator<Item = (I, T)> + Clone) -> Self
    where
        T: Clone + Default,
    {
        let mut starts = vec![0; count + 1];
        for (list, _) in items.clone() {
            starts[list.into_index() + 1] += 1;
        }
        for list in 0..count {
            starts[list + 1] += starts[list];
        }
        let mut next = starts.clone();
        let mut grouped = vec![T::default(); starts[count]];
        for (list, item) in items {
            grouped[next[list.into_index()]] = item;
            next[list.into_index()] += 1;
        }
        Self {
            starts,
            items: grouped,
            id: PhantomData,
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.starts.len() - 1
    }

    pub(crate) fn push(&mut self, list: impl IntoIterator<Item = T>) -> I {
        self.items.extend(list);
        self.starts.push(self.items.len());
        I::from_index(self.len() - 1)
    }

    /// A list's place in [`Lists::items`].
    #[inline(always)]
    pub(crate) fn range(&self, list: I) -> Range<usize> {
        self.starts[list.into_index()]..self.starts[list.into_index() + 1]
    }

    #[inline(always)]
    pub(crate) fn items(&self) -> &[T] {
        &self.items
    }

    pub(crate) fn ids(
        &self,
    ) -> impl DoubleEndedIterator<Item = I> + ExactSizeIterator + Clone + use<I, T> {
        I::up_to(self.len())
    }

    pub(crate) fn iter(&self) -> impl ExactSizeIterator<Item = &[T]> + Clone {
        self.ids().map(|list| &self[list])
    }

    pub(crate) fn reserve(&mut self, items: usize) {
        self.items.reserve_exact(items);
    }
}

impl<I: Id, T> Index<I> for Lists<I, T> {
    type Output = [T];

    #[inline(always)]
    fn index(&self, list: I) -> &[T] {
        &self.items[self.range(list)]
    }
}

impl<I: Id, T> IndexMut<I> for Lists<I, T> {
    #[inline(always)]
    fn index_mut(&mut self, list: I) -> &mut [T] {
        let range = self.range(list);
        &mut self.items[range]
    }
}
