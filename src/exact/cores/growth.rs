//! Which variables are in the core, and how they fall into regions.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::extract::Extent;
use super::residual::Residual;
use crate::search::TINY_LIMITS;

struct Tuning {
    /// A region that must grow gains this share of its size, so that all its failures cost little
    /// beside the last search.
    growth: f64,
    /// And at least so many variables.
    least_growth: usize,
}

const TUNING: Tuning = Tuning {
    growth: 0.4,
    least_growth: if TINY_LIMITS { 1 } else { 12 },
};

/// The most that one region may hold.
#[derive(Clone, Copy)]
pub(super) struct Capacity {
    pub(super) variables: usize,
    pub(super) weight: usize,
}

pub(super) struct Core {
    holds: Vec<bool>,
    members: Vec<usize>,
    /// By how much each variable's best label beats the next. The core grows where that is least.
    leads: Vec<f32>,
}

impl Core {
    pub(super) fn new(variables: usize, mut leads: Vec<f32>) -> Self {
        leads.resize(variables, 0.0);
        Self {
            holds: vec![false; variables],
            members: Vec::new(),
            leads,
        }
    }

    pub(super) fn len(&self) -> usize {
        self.members.len()
    }

    /// Returns whether it is new.
    pub(super) fn add(&mut self, variable: usize) -> bool {
        let new = !std::mem::replace(&mut self.holds[variable], true);
        self.members.extend(new.then_some(variable));
        new
    }

    /// Adds the variables and terms where a labelling has more excess than `threshold`.
    pub(super) fn add_costly(&mut self, residual: &Residual<'_>, labels: &[u32], threshold: f64) {
        for (variable, &label) in labels.iter().enumerate() {
            if residual.unary_excess(variable, label) > threshold {
                self.add(variable);
            }
        }
        for term in
            (0..residual.terms.len()).filter(|&term| residual.excess(term, labels) > threshold)
        {
            residual
                .terms
                .scope(term)
                .for_each(|variable| _ = self.add(variable));
        }
    }

    /// Grows a region across the terms of its border where `labels`, its solution, has an excess.
    pub(super) fn grow(&mut self, residual: &Residual<'_>, extent: &Extent, labels: &[u32]) {
        let terms = &residual.terms;
        let border = extent
            .terms
            .iter()
            .copied()
            .filter(|&t| terms.scope(t).any(|v| extent.place(v).is_none()));
        let excesses: Vec<(usize, f64)> = border
            .map(|term| (term, residual.excess(term, labels)))
            .collect();
        let worst = excesses
            .iter()
            .fold(0.0, |most: f64, &(_, excess)| most.max(excess));
        let before = self.len();
        for &(term, _) in excesses
            .iter()
            .filter(|&&(_, excess)| excess >= 0.01 * worst)
        {
            terms
                .scope(term)
                .for_each(|variable| _ = self.add(variable));
        }
        let wanted = TUNING
            .least_growth
            .max((TUNING.growth * extent.variables.len() as f64) as usize);
        // Leads are not negative, so their bits sort like them.
        let mut frontier = BinaryHeap::new();
        let mut expanded = before;
        while self.len() < before + wanted {
            for &variable in &self.members[expanded..] {
                let outside = terms.neighbours(variable).filter(|&v| !self.holds[v]);
                frontier.extend(outside.map(|v| Reverse((self.leads[v].to_bits(), expanded, v))));
            }
            expanded = self.len();
            let Some(Reverse((_, _, variable))) = frontier.pop() else {
                break;
            };
            self.add(variable);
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
        let terms = &residual.terms;
        let mut free = self.holds.clone();
        let mut counted = vec![false; terms.len()];
        let mut extents = Vec::new();
        let mut cut = false;
        for &first in &self.members {
            let mut extent = Extent::default();
            let mut queue = std::collections::VecDeque::from([first]);
            let mut weight = 0;
            while let Some(variable) = queue.pop_front() {
                if !free[variable] {
                    continue;
                }
                // A term takes its room once a second variable of it is inside.
                let joined = terms.around(variable).filter(|&term| counted[term]);
                weight += joined.map(|term| residual.weight(term)).sum::<usize>();
                if !extent.variables.is_empty()
                    && (extent.variables.len() >= capacity.variables || weight > capacity.weight)
                {
                    cut = true;
                    break;
                }
                free[variable] = false;
                extent.variables.push(variable);
                for term in terms
                    .around(variable)
                    .filter(|&term| !std::mem::replace(&mut counted[term], true))
                {
                    extent.terms.push(term);
                    queue.extend(terms.scope(term).filter(|&v| free[v]));
                }
            }
            extent.variables.sort_unstable();
            extent.terms.sort_unstable();
            extents.extend((!extent.variables.is_empty()).then_some(extent));
        }
        (extents, cut)
    }
}
