//! Which variables are in the core, and how they fall into extents.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashSet, VecDeque};

use super::residual::Residual;
use crate::base::ids::{IdVec, TermId, VariableId};
use crate::search::TINY_LIMITS;
use crate::search::extent::{Excesses, Extent};

struct Parameters {
    /// An extent that must grow gains this share of its size, so that all its failures cost little
    /// beside the last search.
    growth: f64,
    /// And at least so many variables.
    least_growth: usize,
    /// It grows across the terms that have this share of the largest excess on its border.
    border_share: f64,
}

const PARAMETERS: Parameters = Parameters {
    growth: 0.4,
    least_growth: if TINY_LIMITS { 1 } else { 12 },
    border_share: 0.01,
};

/// The most that one extent may hold.
#[derive(Clone, Copy)]
pub(super) struct Capacity {
    pub(super) variables: usize,
    pub(super) entries: usize,
}

/// How a term relates to the extent that is being formed.
#[derive(Clone, Copy, PartialEq, Eq)]
enum TermMark {
    Unreached,
    /// It has one variable inside, so it is only a unary cost there.
    Reached,
    /// It has its room in this extent, or belongs to an earlier one.
    Counted,
}

pub(super) struct CoreSet {
    holds: IdVec<VariableId, bool>,
    members: Vec<VariableId>,
}

impl CoreSet {
    pub(super) fn new(variables: usize) -> Self {
        Self {
            holds: IdVec::filled(false, variables),
            members: Vec::new(),
        }
    }

    pub(super) fn len(&self) -> usize {
        self.members.len()
    }

    pub(super) fn add(&mut self, variables: impl IntoIterator<Item = VariableId>) {
        for variable in variables {
            if !std::mem::replace(&mut self.holds[variable], true) {
                self.members.push(variable);
            }
        }
    }

    /// Adds the variables and terms where a labelling has more excess than `threshold`.
    pub(super) fn add_costly(&mut self, residual: &Residual<'_>, labels: &[u32], threshold: f64) {
        let label = |v: VariableId| labels[v.index()];
        let variables = residual.model.variables();
        self.add(variables.filter(|&v| residual.unary_excess(v, label(v)) > threshold));
        for term in residual.terms.ids() {
            if residual.term_excess(term, label) > threshold {
                self.add(residual.terms.scope(term));
            }
        }
    }

    /// Grows an extent where `labels`, its solution, has an excess on its border.
    pub(super) fn grow(&mut self, residual: &Residual<'_>, extent: &Extent, labels: &[u32]) {
        let terms = residual.terms;
        let before = self.len();

        // Cross the costliest terms.
        let border = extent.terms.iter().copied();
        let excesses: Vec<(TermId, f64)> = border
            .filter(|&term| extent.is_on_border(terms, term))
            .map(|term| (term, residual.term_excess(term, |v| labels[v.index()])))
            .collect();
        let largest = excesses.iter().fold(0.0, |most, own| own.1.max(most));
        for (term, excess) in excesses {
            if excess >= PARAMETERS.border_share * largest {
                self.add(terms.scope(term));
            }
        }

        // Go on from there, to the nearest neighbours first.
        let share = PARAMETERS.growth * extent.variables.len() as f64;
        let wanted = before + PARAMETERS.least_growth.max(share as usize);
        let mut frontier = BinaryHeap::new();
        let mut crossed = HashSet::new();
        let mut expanded = before;
        while self.len() < wanted {
            let new = self.members[expanded..].iter();
            for term in new.flat_map(|&variable| residual.around(variable)) {
                if crossed.insert(term) {
                    let entry = |v| Reverse((expanded, v));
                    frontier.extend(terms.scope(term).filter(|&v| !self.holds[v]).map(entry));
                }
            }
            expanded = self.len();
            let Some(Reverse((_, variable))) = frontier.pop() else {
                break;
            };
            self.add([variable]);
        }
    }

    /// The connected parts of the core, cut where they exceed the capacity, and whether any was
    /// cut. A term counts with the first part that it touches.
    pub(super) fn extents(
        &mut self,
        residual: &Residual<'_>,
        capacity: Capacity,
    ) -> (Vec<Extent>, bool) {
        self.members.sort_unstable();
        let mut splitter = Splitter {
            residual,
            capacity,
            is_free: self.holds.clone(),
            marks: IdVec::filled(TermMark::Unreached, residual.terms.len()),
            has_cut: false,
        };
        let mut extents = Vec::new();
        for &first in &self.members {
            if splitter.is_free[first] {
                extents.push(splitter.extent_from(first));
            }
        }
        (extents, splitter.has_cut)
    }
}

struct Splitter<'a> {
    residual: &'a Residual<'a>,
    capacity: Capacity,
    /// In the core, and in no extent yet.
    is_free: IdVec<VariableId, bool>,
    marks: IdVec<TermId, TermMark>,
    has_cut: bool,
}

impl Splitter<'_> {
    /// Breadth first.
    fn extent_from(&mut self, first: VariableId) -> Extent {
        let residual = self.residual;
        let mut extent = Extent::default();
        let mut queue = VecDeque::from([first]);
        let mut entries = 0_usize;
        while let Some(variable) = queue.pop_front() {
            if !self.is_free[variable] {
                continue;
            }

            // A term takes its room once a second variable of it is inside.
            for term in residual.around(variable) {
                if self.marks[term] == TermMark::Reached {
                    self.marks[term] = TermMark::Counted;
                    entries = entries.saturating_add(residual.entries(term));
                }
            }
            if extent.variables.len() >= self.capacity.variables || entries > self.capacity.entries
            {
                self.has_cut = true;
                break;
            }

            // The variable joins, with its new terms.
            self.is_free[variable] = false;
            extent.variables.push(variable);
            for term in residual.around(variable) {
                if self.marks[term] == TermMark::Unreached {
                    self.marks[term] = TermMark::Reached;
                    extent.terms.push(term);
                    queue.extend(residual.terms.scope(term).filter(|&v| self.is_free[v]));
                }
            }
        }
        for &term in &extent.terms {
            self.marks[term] = TermMark::Counted;
        }
        extent.variables.sort_unstable();
        extent.terms.sort_unstable();
        extent
    }
}
