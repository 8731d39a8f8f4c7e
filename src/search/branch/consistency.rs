//! The bound at a node: existential directional arc consistency (EDAC), for factors of any arity.
//!
//! Every step moves costs between a factor and its variables, or from a variable to the bound, so
//! the bound is valid wherever the steps stop.

use std::collections::BinaryHeap;

use super::state::{Arc, Arcs, State};
use super::supports::{EVERY_PLACE, Supports, is_fully_supported};
use crate::search::network::{Cost, FORBIDDEN, Network, least};
use crate::subproblem::Work;

struct Tuning {
    /// Lending for less than one part in so many of the gap is not worth its time.
    finest_share: Cost,
    /// Loans at one node, for each variable. Fine costs could otherwise circle for very long.
    loans: usize,
}

const TUNING: Tuning = Tuning {
    finest_share: 1 << 16,
    loans: 16,
};

/// No labelling within the domains is below the cutoff.
pub(super) struct Pruned;

/// Variables that wait for a step, each at most once, the highest first.
#[derive(Default)]
struct Queue {
    waiting: BinaryHeap<u32>,
    holds: Vec<bool>,
}

impl Queue {
    #[inline(always)]
    fn push(&mut self, variable: usize) {
        if !std::mem::replace(&mut self.holds[variable], true) {
            self.waiting.push(variable as u32);
        }
    }

    fn pop(&mut self) -> Option<usize> {
        let variable = self.waiting.pop()? as usize;
        self.holds[variable] = false;
        Some(variable)
    }

    fn clear(&mut self, variables: usize) {
        self.waiting
            .drain()
            .for_each(|variable| self.holds[variable as usize] = false);
        self.holds.resize(variables, false);
    }
}

/// The buffers of a [`Propagator`].
#[derive(Default)]
pub(super) struct Scratch {
    /// They have lost labels, so their neighbours may lack supports.
    shrunk: Queue,
    /// A free label of theirs has gone or got a cost, so their neighbours may lack full supports.
    raised: Queue,
    /// They may lack a label with a full support in every factor.
    doubtful: Queue,
    supports: Supports,
    sums: Vec<Cost>,
}

pub(super) struct Propagator<'a> {
    pub(super) network: &'a Network,
    pub(super) arcs: &'a Arcs,
    pub(super) state: &'a mut State,
    /// Only labellings below this are of interest.
    pub(super) cutoff: Cost,
    /// The factor that last moved a cost, which takes the blame for a pruned node.
    pub(super) culprit: Option<usize>,
    scratch: &'a mut Scratch,
}

impl<'a> Propagator<'a> {
    pub(super) fn new(
        network: &'a Network,
        arcs: &'a Arcs,
        state: &'a mut State,
        scratch: &'a mut Scratch,
        cutoff: Cost,
    ) -> Self {
        scratch.supports.work = 0;
        let mut propagator = Self {
            network,
            arcs,
            state,
            cutoff,
            culprit: None,
            scratch,
        };
        propagator.clear_queues();
        propagator
    }

    pub(super) fn work(&self) -> Work {
        self.scratch.supports.work
    }

    pub(super) fn charge(&mut self, work: usize) {
        self.scratch.supports.work += work as Work;
    }

    pub(super) fn clear_queues(&mut self) {
        let Scratch {
            shrunk,
            raised,
            doubtful,
            ..
        } = self.scratch;
        [shrunk, raised, doubtful]
            .into_iter()
            .for_each(|queue| queue.clear(self.network.len()));
    }

    /// Checks everything, as at the root.
    pub(super) fn propagate_all(&mut self) -> Result<(), Pruned> {
        for variable in 0..self.network.len() {
            self.scratch.shrunk.push(variable);
            self.scratch.raised.push(variable);
            self.normalise(variable)?;
        }
        self.propagate()
    }

    /// Keeps the labels that pass a test. [`Propagator::propagate`] draws the consequences.
    pub(super) fn retain(
        &mut self,
        variable: usize,
        keeps: impl Fn(u32) -> bool,
    ) -> Result<(), Pruned> {
        if self.state.retain(variable, |label, _| keeps(label)) {
            self.scratch.shrunk.push(variable);
            self.scratch.raised.push(variable);
        }
        self.normalise(variable)
    }

    pub(super) fn propagate(&mut self) -> Result<(), Pruned> {
        let mut loans = TUNING.loans * self.network.len();
        let mut pruned_at = None;
        loop {
            if let Some(variable) = self.scratch.shrunk.pop() {
                self.support_neighbours(variable)?;
            } else if pruned_at.is_none() {
                pruned_at = Some(self.state.lower);
                self.prune_all()?;
            } else if loans > 0
                && let Some(variable) = self.scratch.raised.pop()
            {
                loans -= 1;
                self.lend_downwards(variable)?;
            } else if loans > 0
                && let Some(variable) = self.scratch.doubtful.pop()
            {
                loans -= 1;
                self.support_existentially(variable)?;
            } else if pruned_at != Some(self.state.lower) {
                pruned_at = None;
            } else {
                self.clear_queues();
                return Ok(());
            }
        }
    }

    fn room(&self) -> Cost {
        self.cutoff - self.state.lower
    }

    fn prune_all(&mut self) -> Result<(), Pruned> {
        self.charge(self.network.len());
        if self.room() <= 0 {
            return Err(Pruned);
        }
        for variable in 0..self.network.len() {
            if self.state.domains[variable].dearest >= self.room() {
                self.prune(variable);
            }
        }
        Ok(())
    }

    /// The variable has a label of no cost, which stays.
    fn prune(&mut self, variable: usize) {
        let room = self.room();
        self.charge(5 + 2 * self.state.domains[variable].size);
        if self.state.retain(variable, |_, cost| cost < room) {
            self.scratch.shrunk.push(variable);
        }
    }

    /// Moves a variable's least cost to the bound, and prunes its labels.
    fn normalise(&mut self, variable: usize) -> Result<(), Pruned> {
        let state = &mut *self.state;
        let costs = state
            .remaining(variable)
            .iter()
            .map(|&label| state.unary(variable, label));
        let (floor, dearest) =
            costs.fold((FORBIDDEN, 0), |(low, high), c| (c.min(low), c.max(high)));
        if floor >= self.cutoff - state.lower {
            return Err(Pruned);
        }
        let domain = state.domains[variable];
        if floor > 0 {
            state.lower += floor;
            for at in domain.first..domain.first + domain.size {
                state.add(domain.first + state.labels[at] as usize, -floor);
            }
        }
        if dearest - floor >= self.cutoff - state.lower {
            self.prune(variable);
        } else if dearest - floor > domain.dearest {
            state.edit(variable).dearest = dearest - floor;
        }
        self.charge(10 + 2 * domain.size);
        Ok(())
    }

    fn find(&mut self, arc: &Arc, lenders: u64) -> Cost {
        self.scratch
            .supports
            .find((self.network, self.arcs), self.state, arc, lenders)
    }

    /// Moves the minima that were just found from a factor to its variable. Returns whether a
    /// label of no cost got one.
    fn project(&mut self, arc: &Arc) -> bool {
        let first = self.state.domains[arc.variable].first;
        let mut raised = false;
        for (at, &cost) in self
            .scratch
            .supports
            .minima
            .iter()
            .enumerate()
            .filter(|(_, c)| **c > 0)
        {
            let label = self.state.labels[first + at] as usize;
            // More than the cutoff removes the label just as well, and cannot overflow.
            let cost = cost.min(self.cutoff);
            raised |= self.state.cells[first + label] == 0;
            self.state.add(arc.moved + label, cost);
            self.state.add(first + label, cost);
        }
        self.charge(10 + 4 * self.scratch.supports.minima.len());
        raised
    }

    fn project_and_normalise(&mut self, arc: &Arc) -> Result<(), Pruned> {
        self.culprit = Some(arc.factor);
        if self.project(arc) {
            self.scratch.raised.push(arc.variable);
        }
        self.normalise(arc.variable)
    }

    fn is_open(&self, arc: &Arc) -> bool {
        !self.state.domains[arc.variable].settled
    }

    /// Arc consistency: each label of each neighbour gets a tuple of no cost.
    fn support_neighbours(&mut self, variable: usize) -> Result<(), Pruned> {
        let arcs = self.arcs;
        if self.state.domains[variable].size == 1 {
            self.state.edit(variable).settled = true;
        }
        self.charge(20 + 3 * arcs.of_variable[variable].len());
        for own in arcs.around(variable) {
            for arc in &arcs.of_factor[own.factor] {
                if arc.variable != variable && self.is_open(arc) && self.find(arc, 0) > 0 {
                    self.project_and_normalise(arc)?;
                }
            }
        }
        Ok(())
    }

    /// Directional arc consistency: in each factor of a variable, the lowest variable gets full
    /// supports. Neighbours that may have lost their existential support are noted.
    fn lend_downwards(&mut self, variable: usize) -> Result<(), Pruned> {
        let arcs = self.arcs;
        if self.state.domains[variable].settled {
            return Ok(());
        }
        self.scratch.doubtful.push(variable);
        self.charge(20 + 6 * arcs.of_variable[variable].len());
        for own in arcs.around(variable) {
            let scope = &arcs.of_factor[own.factor];
            if let Some(lowest) = scope.iter().find(|arc| self.is_open(arc))
                && lowest.variable != variable
                && self.find(lowest, EVERY_PLACE) > self.room() / TUNING.finest_share
            {
                self.borrow(lowest, EVERY_PLACE)?;
            }
            for arc in scope.iter().filter(|arc| arc.variable != variable) {
                let domain = &self.state.domains[arc.variable];
                let holds = || {
                    own.twin.is_some()
                        && is_fully_supported(self.network, self.state, [arc, own], domain.support)
                };
                if !domain.settled && !holds() {
                    self.scratch.doubtful.push(arc.variable);
                }
            }
        }
        Ok(())
    }

    /// Projects the minima that were just found with these lenders. The lenders put their unary
    /// costs into the factor, and then take back what is left.
    fn borrow(&mut self, arc: &Arc, lenders: u64) -> Result<(), Pruned> {
        let scope = self.arcs.of_factor[arc.factor].iter().enumerate();
        let lending = scope
            .filter(|&(place, other)| lenders >> place & 1 == 1 && other.variable != arc.variable);
        let lending = lending.map(|(_, other)| other);
        self.culprit = Some(arc.factor);
        if self.project(arc) {
            self.scratch.raised.push(arc.variable);
        }
        // A lender's unary cells keep their old costs until it is repaid, to tell what rose.
        for other in lending.clone() {
            let domain = self.state.domains[other.variable];
            for at in domain.first..domain.first + domain.size {
                let label = self.state.labels[at] as usize;
                let lent = self.state.cells[domain.first + label];
                if lent > 0 {
                    self.state.add(other.moved + label, -lent);
                }
            }
        }
        let mut any_rose = false;
        for other in lending.clone() {
            any_rose |= self.repay(other);
        }
        if any_rose {
            lending
                .clone()
                .try_for_each(|other| self.normalise(other.variable))?;
        }
        self.normalise(arc.variable)
    }

    /// Gives a lender all that the factor can spare. Returns whether a label now costs more than
    /// before the loan.
    fn repay(&mut self, arc: &Arc) -> bool {
        let domain = self.state.domains[arc.variable];
        if domain.size == 1
            && self
                .state
                .unary(arc.variable, self.state.labels[domain.first])
                == 0
        {
            return false;
        }
        self.find(arc, 0);
        let mut rose = false;
        for (at, &cost) in self.scratch.supports.minima.iter().enumerate() {
            let label = self.state.labels[domain.first + at] as usize;
            let (cost, lent) = (
                cost.min(self.cutoff),
                self.state.cells[domain.first + label],
            );
            if cost > 0 {
                self.state.add(arc.moved + label, cost);
            }
            if cost != lent {
                self.state.add(domain.first + label, cost - lent);
                rose |= cost > lent;
                if lent == 0 {
                    self.scratch.raised.push(arc.variable);
                }
            }
        }
        self.charge(20 + 6 * domain.size);
        rose
    }

    /// Whether a factor has another variable that is not settled.
    #[inline(always)]
    pub(super) fn is_active(&self, own: &Arc) -> bool {
        match own.twin {
            Some(twin) => self.is_open(self.arcs.get(twin)),
            None => {
                let mut scope = self.arcs.of_factor[own.factor].iter();
                scope.any(|arc| arc.variable != own.variable && self.is_open(arc))
            }
        }
    }

    /// Existential arc consistency: if every label of a variable would cost something with full
    /// supports in all factors, that raises the bound.
    fn support_existentially(&mut self, variable: usize) -> Result<(), Pruned> {
        let arcs = self.arcs;
        let domain = self.state.domains[variable];
        if domain.settled {
            return Ok(());
        }
        self.charge(20 + 4 * arcs.of_variable[variable].len());
        let holds = |arc: &Arc| {
            let pair = |twin| {
                is_fully_supported(
                    self.network,
                    self.state,
                    [arc, arcs.get(twin)],
                    domain.support,
                )
            };
            !self.is_active(arc) || arc.twin.is_some_and(pair)
        };
        if self.state.unary(variable, domain.support) == 0 && arcs.around(variable).all(holds) {
            return Ok(());
        }
        let remaining = self.state.remaining(variable).iter();
        self.scratch.sums.clear();
        self.scratch
            .sums
            .extend(remaining.map(|&label| self.state.unary(variable, label)));
        for arc in arcs.around(variable) {
            if self.is_active(arc) && self.find(arc, arc.lenders) > 0 {
                let Scratch { sums, supports, .. } = self.scratch;
                sums.iter_mut()
                    .zip(&supports.minima)
                    .for_each(|(sum, cost)| *sum = (*sum + cost).min(FORBIDDEN));
            }
        }
        let gain = least(&self.scratch.sums);
        let best = self
            .scratch
            .sums
            .iter()
            .position(|&sum| sum == gain)
            .unwrap_or(0);
        self.state.domains[variable].support = self.state.remaining(variable)[best];
        if gain > self.room() / TUNING.finest_share {
            for arc in arcs.around(variable) {
                if self.is_active(arc) && self.find(arc, arc.lenders) > 0 {
                    self.borrow(arc, arc.lenders)?;
                }
            }
        }
        Ok(())
    }
}
