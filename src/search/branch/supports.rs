//! The least that a factor costs with each label of one of its variables.

use super::state::{Arc, Arcs, NodeState};
use crate::search::network::{Cost, FORBIDDEN, Network};
use crate::subproblem::Work;

/// A factor waits while the other variables have more combinations than this.
const MOST_TUPLES: usize = 512;

/// Stands for all places of a scope.
pub(super) const EVERY_PLACE: u64 = u64::MAX;

/// Some labels of the other variables of a factor.
#[derive(Clone, Copy)]
struct Tuple {
    entry: usize,
    /// The unary costs that they provide, less what the factor has moved to them.
    cost: Cost,
}

#[derive(Default)]
pub(super) struct Supports {
    /// For each remaining label, in the order of the domain.
    pub(super) minima: Vec<Cost>,
    tuples: Vec<Tuple>,
    pub(super) work: Work,
}

impl Supports {
    /// Fills `minima`, counting in the unary costs of the other variables at the places `providers`.
    /// Returns the largest, which is 0 for a factor that waits.
    #[inline(always)]
    pub(super) fn find(
        &mut self,
        network: &Network,
        arcs: &Arcs,
        state: &mut NodeState,
        arc: &Arc,
        providers: u64,
    ) -> Cost {
        let costs = &network.factors.costs[arc.factor];
        self.minima.clear();
        match arc.reverse {
            Some(reverse) => self.in_pair(costs, state, [arc, arcs.get(reverse)], providers != 0),
            None => self.in_factor(costs, state, arc, &arcs.of_factor[arc.factor], providers),
        }
    }

    #[inline(always)]
    fn in_pair(
        &mut self,
        costs: &[Cost],
        state: &mut NodeState,
        [own, other]: [&Arc; 2],
        is_extended: bool,
    ) -> Cost {
        let NodeState {
            cells,
            domains,
            labels,
            partners,
            ..
        } = state;
        let ours = &domains[own.variable];
        let theirs = &domains[other.variable];
        let candidates = &labels[theirs.first..][..theirs.size];
        let unary = &cells[theirs.first..];
        let moved = &cells[other.moved..];
        // Without extension, this keeps of a unary cost only whether its label is removed.
        let mask = if is_extended { !0 } else { FORBIDDEN };
        let mut largest = 0;
        for &label in &labels[ours.first..][..ours.size] {
            let cell = own.moved + label as usize;
            let row = &costs[label as usize * own.stride..];
            let given = cells[cell];
            let cost = |b: usize| row[b * other.stride] - moved[b] + (unary[b] & mask);
            let mut least = cost(partners[cell] as usize);
            if least != given {
                least = Cost::MAX;
                for &candidate in candidates {
                    self.work += 1;
                    let cost = cost(candidate as usize);
                    if cost < least {
                        least = cost;
                        partners[cell] = candidate;
                        if cost == given {
                            break;
                        }
                    }
                }
                self.work += 6;
            }
            largest = largest.max(least - given);
            self.minima.push(least - given);
        }
        self.work += 10 + 2 * ours.size as Work;
        largest
    }

    fn in_factor(
        &mut self,
        costs: &[Cost],
        state: &NodeState,
        own: &Arc,
        scope: &[Arc],
        providers: u64,
    ) -> Cost {
        let others = scope
            .iter()
            .enumerate()
            .filter(|(_, arc)| arc.variable != own.variable);
        let count: usize = others
            .clone()
            .map(|(_, arc)| state.domains[arc.variable].size)
            .product();
        self.work += 10 + 6 * scope.len() as Work;
        if count > MOST_TUPLES {
            self.minima.resize(state.domains[own.variable].size, 0);
            return 0;
        }

        // List the tuples of the other variables.
        if self.tuples.len() < count {
            self.tuples.resize(count, Tuple { entry: 0, cost: 0 });
        }
        let tuples = &mut self.tuples[..count];
        tuples[0] = Tuple { entry: 0, cost: 0 };
        let mut known = 1;
        for (place, arc) in others {
            let remaining = state.remaining(arc.variable);
            for (at, &label) in remaining.iter().enumerate().rev() {
                let extended = if providers >> place & 1 == 1 {
                    state.unary(arc.variable, label)
                } else {
                    0
                };
                let cost = extended - state.cells[arc.moved + label as usize];
                let entry = label as usize * arc.stride;
                for shorter in 0..known {
                    let old = tuples[shorter];
                    tuples[at * known + shorter] = Tuple {
                        entry: old.entry + entry,
                        cost: old.cost + cost,
                    };
                }
            }
            known *= remaining.len();
        }

        // Minimise over them for each label.
        let mut largest = 0;
        for &label in state.remaining(own.variable) {
            let row = &costs[label as usize * own.stride..];
            let least = tuples
                .iter()
                .map(|t| row[t.entry] + t.cost)
                .fold(Cost::MAX, Cost::min);
            let least = least - state.cells[own.moved + label as usize];
            largest = largest.max(least);
            self.minima.push(least);
        }
        self.work += ((2 + self.minima.len()) * (count + 4)) as Work;
        largest
    }
}

/// Whether a label of a pair still has its last partner, at no cost in the pair or for the partner.
#[inline(always)]
pub(super) fn is_fully_supported(
    network: &Network,
    state: &NodeState,
    [own, other]: [&Arc; 2],
    label: u32,
) -> bool {
    let cell = own.moved + label as usize;
    let partner = state.partners[cell];
    let entry = label as usize * own.stride + partner as usize * other.stride;
    state.unary(other.variable, partner) == 0
        && network.factors.costs[own.factor][entry]
            == state.cells[cell] + state.cells[other.moved + partner as usize]
}
