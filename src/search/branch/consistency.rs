//! The bound at a node: existential directional arc consistency (EDAC), for factors of any arity.
//!
//! Every step moves costs between a factor and its variables, or from a variable to the bound, so
//! the bound is valid wherever the steps stop.

use std::collections::BinaryHeap;

use super::state::{Arc, Arcs, NodeState};
use super::supports::{EVERY_PLACE, Supports, is_fully_supported};
use crate::base::budget::Budget;
use crate::base::ids::{IdVec, LocalId, LocalTableId};
use crate::search::network::{Cost, FORBIDDEN, Network, least};
use crate::subproblem::Work;

struct Parameters {
    /// Extending unary costs for less than one part in so many of the gap is not worth its time.
    finest_share: Cost,
    /// Extensions at one node, for each variable. Fine costs could otherwise circle for very long.
    extensions: usize,
    /// The work between two looks at the budget.
    budget_interval: Work,
}

const PARAMETERS: Parameters = Parameters {
    finest_share: 1 << 16,
    extensions: 16,
    budget_interval: 1_000_000,
};

/// No labelling within the domains is below the cutoff.
pub(super) struct Pruned;

/// Variables that wait for a step, each at most once, the highest first.
#[derive(Default)]
struct Queue {
    waiting: BinaryHeap<LocalId>,
    holds: IdVec<LocalId, bool>,
}

impl Queue {
    #[inline(always)]
    fn push(&mut self, variable: LocalId) {
        if !std::mem::replace(&mut self.holds[variable], true) {
            self.waiting.push(variable);
        }
    }

    fn pop(&mut self) -> Option<LocalId> {
        let variable = self.waiting.pop()?;
        self.holds[variable] = false;
        Some(variable)
    }

    fn clear(&mut self, variables: usize) {
        self.waiting
            .drain()
            .for_each(|variable| self.holds[variable] = false);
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
    unsupported: Queue,
    supports: Supports,
    sums: Vec<Cost>,
}

pub(super) struct Propagator<'a> {
    pub(super) network: &'a Network,
    pub(super) arcs: &'a Arcs,
    pub(super) state: &'a mut NodeState,
    /// Only labellings below this are of interest.
    pub(super) cutoff: Cost,
    /// The factor that last moved a cost, to which a pruned node counts as a conflict.
    pub(super) conflict_factor: Option<LocalTableId>,
    scratch: &'a mut Scratch,
    budget: &'a Budget,
}

impl<'a> Propagator<'a> {
    pub(super) fn new(
        network: &'a Network,
        arcs: &'a Arcs,
        state: &'a mut NodeState,
        scratch: &'a mut Scratch,
        cutoff: Cost,
        budget: &'a Budget,
    ) -> Self {
        scratch.supports.work = 0;
        let mut propagator = Self {
            network,
            arcs,
            state,
            cutoff,
            conflict_factor: None,
            scratch,
            budget,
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
            unsupported,
            ..
        } = self.scratch;
        [shrunk, raised, unsupported]
            .into_iter()
            .for_each(|queue| queue.clear(self.network.len()));
    }

    /// Checks everything, as at the root.
    pub(super) fn propagate_all(&mut self) -> Result<(), Pruned> {
        for variable in self.network.variables() {
            self.scratch.shrunk.push(variable);
            self.scratch.raised.push(variable);
            self.normalise(variable)?;
        }
        self.propagate()
    }

    /// Keeps the labels that pass a test. [`Propagator::propagate`] draws the consequences.
    pub(super) fn retain(
        &mut self,
        variable: LocalId,
        keeps: impl Fn(u32) -> bool,
    ) -> Result<(), Pruned> {
        if self.state.retain(variable, |label, _| keeps(label)) {
            self.scratch.shrunk.push(variable);
            self.scratch.raised.push(variable);
        }
        self.normalise(variable)
    }

    pub(super) fn propagate(&mut self) -> Result<(), Pruned> {
        let mut extensions = PARAMETERS.extensions * self.network.len();
        // The bound at which all labels were last compared with the cutoff.
        let mut pruned_at = None;
        let mut next_look = self.work() + PARAMETERS.budget_interval;
        loop {
            // Extensions only strengthen the bound, so a spent budget ends them.
            if self.work() >= next_look {
                next_look = self.work() + PARAMETERS.budget_interval;
                if self.budget.is_spent() {
                    extensions = 0;
                }
            }

            // Take the cheapest step that is pending.
            if let Some(variable) = self.scratch.shrunk.pop() {
                self.support_neighbours(variable)?;
            } else if pruned_at.is_none() {
                pruned_at = Some(self.state.lower);
                self.prune_all()?;
            } else if extensions > 0
                && let Some(variable) = self.scratch.raised.pop()
            {
                extensions -= 1;
                self.support_directionally(variable)?;
            } else if extensions > 0
                && let Some(variable) = self.scratch.unsupported.pop()
            {
                extensions -= 1;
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
        for variable in self.network.variables() {
            if self.state.domains[variable].largest >= self.room() {
                self.prune(variable);
            }
        }
        Ok(())
    }

    /// The variable has a label of no cost, which stays.
    fn prune(&mut self, variable: LocalId) {
        let room = self.room();
        self.charge(5 + 2 * self.state.domains[variable].size);
        if self.state.retain(variable, |_, cost| cost < room) {
            self.scratch.shrunk.push(variable);
        }
    }

    /// Moves a variable's least cost to the bound, and prunes its labels.
    fn normalise(&mut self, variable: LocalId) -> Result<(), Pruned> {
        let state = &mut *self.state;
        let costs = state
            .remaining(variable)
            .iter()
            .map(|&label| state.unary(variable, label));
        let (floor, largest) =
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
        if largest - floor >= self.cutoff - state.lower {
            self.prune(variable);
        } else if largest - floor > domain.largest {
            state.edit(variable).largest = largest - floor;
        }
        self.charge(10 + 2 * domain.size);
        Ok(())
    }

    fn find(&mut self, arc: &Arc, providers: u64) -> Cost {
        self.scratch
            .supports
            .find(self.network, self.arcs, self.state, arc, providers)
    }

    /// Moves the minima that were just found from a factor to its variable. Returns whether a
    /// label of no cost got one.
    fn project(&mut self, arc: &Arc) -> bool {
        let first = self.state.domains[arc.variable].first;
        let mut raised = false;
        let minima = self.scratch.supports.minima.iter().enumerate();
        for (at, &cost) in minima.filter(|(_, cost)| **cost > 0) {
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
        self.conflict_factor = Some(arc.factor);
        if self.project(arc) {
            self.scratch.raised.push(arc.variable);
        }
        self.normalise(arc.variable)
    }

    fn is_open(&self, arc: &Arc) -> bool {
        !self.state.domains[arc.variable].settled
    }

    /// Arc consistency: each label of each neighbour gets a tuple of no cost.
    fn support_neighbours(&mut self, variable: LocalId) -> Result<(), Pruned> {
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
    fn support_directionally(&mut self, variable: LocalId) -> Result<(), Pruned> {
        let arcs = self.arcs;
        if self.state.domains[variable].settled {
            return Ok(());
        }
        self.scratch.unsupported.push(variable);
        self.charge(20 + 6 * arcs.of_variable[variable].len());
        for own in arcs.around(variable) {
            let scope = &arcs.of_factor[own.factor];
            if let Some(lowest) = scope.iter().find(|arc| self.is_open(arc))
                && lowest.variable != variable
                && self.find(lowest, EVERY_PLACE) > self.room() / PARAMETERS.finest_share
            {
                self.extend_and_project(lowest, EVERY_PLACE)?;
            }
            for arc in scope.iter().filter(|arc| arc.variable != variable) {
                let domain = &self.state.domains[arc.variable];
                let holds = || {
                    own.reverse.is_some()
                        && is_fully_supported(self.network, self.state, [arc, own], domain.support)
                };
                if !domain.settled && !holds() {
                    self.scratch.unsupported.push(arc.variable);
                }
            }
        }
        Ok(())
    }

    /// Projects the minima that were just found with these providers. The providers put their unary
    /// costs into the factor, and then take back what is left.
    fn extend_and_project(&mut self, arc: &Arc, providers: u64) -> Result<(), Pruned> {
        let scope = self.arcs.of_factor[arc.factor].iter().enumerate();
        let providing = scope.filter(|&(place, other)| {
            providers >> place & 1 == 1 && other.variable != arc.variable
        });
        let providing = providing.map(|(_, other)| other);
        self.conflict_factor = Some(arc.factor);
        if self.project(arc) {
            self.scratch.raised.push(arc.variable);
        }
        // A provider's unary cells keep their old costs until the projection back, to tell what rose.
        for other in providing.clone() {
            let domain = self.state.domains[other.variable];
            for at in domain.first..domain.first + domain.size {
                let label = self.state.labels[at] as usize;
                let extended = self.state.cells[domain.first + label];
                if extended > 0 {
                    self.state.add(other.moved + label, -extended);
                }
            }
        }
        let mut any_rose = false;
        for other in providing.clone() {
            any_rose |= self.project_back(other);
        }
        if any_rose {
            providing
                .clone()
                .try_for_each(|other| self.normalise(other.variable))?;
        }
        self.normalise(arc.variable)
    }

    /// Gives a provider all that the factor can spare. Returns whether a label now costs more than
    /// before the extension.
    fn project_back(&mut self, arc: &Arc) -> bool {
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
            let cost = cost.min(self.cutoff);
            let extended = self.state.cells[domain.first + label];
            if cost > 0 {
                self.state.add(arc.moved + label, cost);
            }
            if cost != extended {
                self.state.add(domain.first + label, cost - extended);
                rose |= cost > extended;
                if extended == 0 {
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
        match own.reverse {
            Some(reverse) => self.is_open(self.arcs.get(reverse)),
            None => {
                let mut scope = self.arcs.of_factor[own.factor].iter();
                scope.any(|arc| arc.variable != own.variable && self.is_open(arc))
            }
        }
    }

    /// Existential arc consistency: if every label of a variable would cost something with full
    /// supports in all factors, that raises the bound.
    fn support_existentially(&mut self, variable: LocalId) -> Result<(), Pruned> {
        let arcs = self.arcs;
        let domain = self.state.domains[variable];
        if domain.settled {
            return Ok(());
        }
        self.charge(20 + 4 * arcs.of_variable[variable].len());

        // The last support may still hold.
        let holds = |arc: &Arc| {
            let pair = |reverse| {
                is_fully_supported(
                    self.network,
                    self.state,
                    [arc, arcs.get(reverse)],
                    domain.support,
                )
            };
            !self.is_active(arc) || arc.reverse.is_some_and(pair)
        };
        if self.state.unary(variable, domain.support) == 0 && arcs.around(variable).all(holds) {
            return Ok(());
        }

        // Find what each label costs with full supports.
        let remaining = self.state.remaining(variable).iter();
        self.scratch.sums.clear();
        self.scratch
            .sums
            .extend(remaining.map(|&label| self.state.unary(variable, label)));
        for arc in arcs.around(variable) {
            if self.is_active(arc) && self.find(arc, arc.providers) > 0 {
                let Scratch { sums, supports, .. } = self.scratch;
                sums.iter_mut()
                    .zip(&supports.minima)
                    .for_each(|(sum, cost)| *sum = (*sum + cost).min(FORBIDDEN));
            }
        }

        // The cheapest is the new support. If it costs anything, that goes to the bound.
        let gain = least(&self.scratch.sums);
        let best = self
            .scratch
            .sums
            .iter()
            .position(|&sum| sum == gain)
            .unwrap_or(0);
        self.state.domains[variable].support = self.state.remaining(variable)[best];
        if gain > self.room() / PARAMETERS.finest_share {
            for arc in arcs.around(variable) {
                if self.is_active(arc) && self.find(arc, arc.providers) > 0 {
                    self.extend_and_project(arc, arc.providers)?;
                }
            }
        }
        Ok(())
    }
}
