//! A face of a subproblem's polytope, as index lists into the parent.

use std::ops::Range;

use bumpalo::Bump;
use bumpalo::collections::Vec as BumpVec;

use crate::base::ids::ChildId;

/// The sites that keep more than one label, in ascending order, and those labels.
pub(crate) struct Allowed<'a> {
    pub(crate) sites: BumpVec<'a, u32>,
    start: BumpVec<'a, u32>,
    labels: BumpVec<'a, u32>,
}

impl<'a> Allowed<'a> {
    pub(crate) fn new_in(bump: &'a Bump) -> Self {
        let start = bumpalo::vec![in bump; 0];
        Self {
            sites: BumpVec::new_in(bump),
            start,
            labels: BumpVec::new_in(bump),
        }
    }

    /// Offers a label to the site that [`Self::close`] names next. Ascending order is fastest.
    #[inline]
    pub(crate) fn offer(&mut self, label: u32) {
        let own = &self.labels[self.start[self.sites.len()] as usize..];
        let greater = own.iter().rev().take_while(|&&known| known > label).count();
        if own[..own.len() - greater].last() != Some(&label) {
            self.labels.push(label);
            let end = self.labels.len();
            (end - greater..end)
                .rev()
                .for_each(|at| self.labels.swap(at - 1, at));
        }
    }

    /// Frees `site` if it was offered several labels, and returns how many it was offered.
    #[inline]
    pub(crate) fn close(&mut self, site: usize) -> usize {
        let first = self.start[self.sites.len()] as usize;
        let count = self.labels.len() - first;
        if count > 1 {
            self.sites.push(site as u32);
            self.start.push(self.labels.len() as u32);
        } else {
            self.labels.truncate(first);
        }
        count
    }

    /// The labels of the `at`-th free site.
    #[inline]
    pub(crate) fn labels(&self, at: usize) -> &[u32] {
        &self.labels[self.start[at] as usize..self.start[at + 1] as usize]
    }
}

/// The free sites of one parent, its *nodes*, child after child, and their labels, its *entries*.
#[derive(Debug, Default)]
pub(crate) struct Face {
    child_start: Vec<u32>,
    /// Each node's site, counted within the parent.
    site: Vec<u32>,
    entry_start: Vec<u32>,
    /// Ascending within a node.
    label: Vec<u32>,
}

impl Face {
    pub(crate) fn clear(&mut self) {
        self.child_start.clear();
        self.site.clear();
        self.entry_start.clear();
        self.label.clear();
        self.child_start.push(0);
        self.entry_start.push(0);
    }

    pub(crate) fn copy_from(&mut self, other: &Self) {
        self.child_start.clone_from(&other.child_start);
        self.site.clone_from(&other.site);
        self.entry_start.clone_from(&other.entry_start);
        self.label.clone_from(&other.label);
    }

    #[inline]
    pub(crate) fn push_node(&mut self, site: u32, labels: &[u32]) {
        self.site.push(site);
        self.label.extend(labels.iter().copied());
        self.entry_start.push(self.label.len() as u32);
    }

    /// Makes a child of the nodes pushed since the last one.
    pub(crate) fn close_child(&mut self) {
        self.child_start.push(self.site.len() as u32);
    }

    pub(crate) fn node_count(&self) -> usize {
        self.site.len()
    }

    pub(crate) fn entry_count(&self) -> usize {
        self.label.len()
    }

    /// Every node's site and labels.
    pub(crate) fn nodes(&self) -> impl Iterator<Item = (usize, &[u32])> {
        let labels = |ends: &[u32]| &self.label[ends[0] as usize..ends[1] as usize];
        self.site
            .iter()
            .map(|&site| site as usize)
            .zip(self.entry_start.windows(2).map(labels))
    }

    pub(crate) fn children(&self) -> impl ExactSizeIterator<Item = ChildId> + use<> {
        (0..self.child_start.len().saturating_sub(1)).map(ChildId::new)
    }

    #[inline(always)]
    pub(crate) fn child(&self, id: ChildId) -> Child<'_> {
        let first_node = self.child_start[id.index()] as usize;
        let end = self.child_start[id.index() + 1] as usize;
        let starts = &self.entry_start[first_node..=end];
        let first_entry = starts[0] as usize;
        let labels = &self.label[first_entry..starts[end - first_node] as usize];
        Child {
            first_node,
            first_entry,
            sites: &self.site[first_node..end],
            starts,
            labels,
        }
    }
}

/// A view of one child. Its nodes and entries count from zero.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Child<'a> {
    first_node: usize,
    first_entry: usize,
    starts: &'a [u32],
    pub(crate) sites: &'a [u32],
    pub(crate) labels: &'a [u32],
}

impl Child<'_> {
    /// Where the child lies in arrays with a value for each node of the face.
    #[inline(always)]
    pub(crate) fn node_range(&self) -> Range<usize> {
        self.first_node..self.first_node + self.sites.len()
    }

    /// Where the child lies in arrays with a value for each entry of the face.
    #[inline(always)]
    pub(crate) fn entry_range(&self) -> Range<usize> {
        self.first_entry..self.first_entry + self.labels.len()
    }

    #[inline(always)]
    pub(crate) fn entries(&self, node: usize) -> Range<usize> {
        let [start, end] = [node, node + 1].map(|at| self.starts[at] as usize - self.first_entry);
        start..end
    }

    /// The entry of a node's label, if the face allows it.
    #[inline(always)]
    pub(crate) fn find(&self, node: usize, label: u32) -> Option<u32> {
        let entries = self.entries(node);
        let at = self.labels[entries.clone()]
            .iter()
            .position(|&own| own == label)?;
        Some((entries.start + at) as u32)
    }

    /// Whether both have the same sites with the same labels.
    pub(crate) fn same_as(&self, other: &Child<'_>) -> bool {
        let shift = self.starts[0].wrapping_sub(other.starts[0]);
        self.sites == other.sites
            && self.labels == other.labels
            && self
                .starts
                .iter()
                .zip(other.starts)
                .all(|(a, b)| a.wrapping_sub(*b) == shift)
    }
}
