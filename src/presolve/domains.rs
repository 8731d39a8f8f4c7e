//! The labels that remain to each variable, kept arc consistent.

use std::collections::VecDeque;
use std::ops::Range;

use crate::base::ids::{FactorId, VariableId};
use crate::model::factors::{Entries, next_tuple};
use crate::model::{Adjacency, Model};
use crate::subproblem::Work;

/// A variable that has lost all its labels.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Wipeout(pub(crate) VariableId);

/// A label is *supported* if every edge and factor has a tuple of finite cost with it, all of whose
/// labels remain. Removals can be undone.
pub(crate) struct Domains<'a> {
    model: &'a Model,
    adjacency: &'a Adjacency,
    alive: Vec<bool>,
    size: Vec<u32>,
    /// The removed labels, in order.
    trail: Vec<(VariableId, u32)>,
    /// The variables whose edges are to be revised, and the factors that are.
    variables: Queue,
    factors: Queue,
    /// For each stored table of the factors.
    forbids: Vec<bool>,
    /// For a factor: where each place starts in `counts`, and the tuples counted for each label.
    starts: Vec<usize>,
    counts: Vec<usize>,
    tuple: Vec<u32>,
    pub(crate) work: Work,
}

/// Holds each index at most once.
struct Queue {
    waiting: VecDeque<u32>,
    queued: Vec<bool>,
}

impl Queue {
    fn of_all(count: usize) -> Self {
        Self {
            waiting: (0..count as u32).collect(),
            queued: vec![true; count],
        }
    }

    fn push(&mut self, index: usize) {
        if !std::mem::replace(&mut self.queued[index], true) {
            self.waiting.push_back(index as u32);
        }
    }

    fn pop(&mut self) -> Option<usize> {
        let index = self.waiting.pop_front()? as usize;
        self.queued[index] = false;
        Some(index)
    }
}

impl<'a> Domains<'a> {
    /// The labels of finite `unary` cost, of which each variable must have one. The first
    /// [`Self::propagate`] looks at everything.
    pub(crate) fn new(model: &'a Model, adjacency: &'a Adjacency, unary: &[f64]) -> Self {
        let alive: Vec<bool> = unary.iter().map(|cost| cost.is_finite()).collect();
        let count = |ends: &[usize]| alive[ends[0]..ends[1]].iter().filter(|&&a| a).count() as u32;
        let forbids = model
            .factor_tables()
            .map(|table| table.values().any(f64::is_infinite));
        Self {
            model,
            adjacency,
            size: model.label_start().windows(2).map(count).collect(),
            alive,
            trail: Vec::new(),
            variables: Queue::of_all(model.variable_count()),
            factors: Queue::of_all(model.factor_count()),
            forbids: forbids.collect(),
            starts: Vec::new(),
            counts: Vec::new(),
            tuple: Vec::new(),
            work: 0,
        }
    }

    #[inline]
    fn own(&self, v: VariableId) -> Range<usize> {
        self.model.label_start()[v.index()]..self.model.label_start()[v.index() + 1]
    }

    /// Whether each label of a variable remains.
    #[inline]
    pub(crate) fn of(&self, v: VariableId) -> &[bool] {
        &self.alive[self.own(v)]
    }

    pub(crate) fn size(&self, v: VariableId) -> usize {
        self.size[v.index()] as usize
    }

    /// Every removal so far. Its length is a state to [`Self::undo`] to.
    pub(crate) fn removed(&self) -> &[(VariableId, u32)] {
        &self.trail
    }

    /// Goes back to a state that was arc consistent.
    pub(crate) fn undo(&mut self, state: usize) {
        while self
            .variables
            .pop()
            .or_else(|| self.factors.pop())
            .is_some()
        {}
        for (v, label) in self.trail.drain(state..) {
            self.alive[self.model.label_start()[v.index()] + label as usize] = true;
            self.size[v.index()] += 1;
        }
    }

    /// The label must remain so far.
    pub(crate) fn remove(&mut self, v: VariableId, label: u32) -> Result<(), Wipeout> {
        self.alive[self.model.label_start()[v.index()] + label as usize] = false;
        self.size[v.index()] -= 1;
        self.trail.push((v, label));
        self.variables.push(v.index());
        self.model
            .factors_at(v)
            .iter()
            .for_each(|factor| self.factors.push(factor.index()));
        if self.size(v) == 0 {
            Err(Wipeout(v))
        } else {
            Ok(())
        }
    }

    /// Removes all other labels.
    pub(crate) fn assign(&mut self, v: VariableId, label: u32) -> Result<(), Wipeout> {
        for other in (0..self.model.labels(v) as u32).filter(|&other| other != label) {
            if self.of(v)[other as usize] {
                self.remove(v, other)?;
            }
        }
        Ok(())
    }

    /// Removes labels until all are supported.
    pub(crate) fn propagate(&mut self) -> Result<(), Wipeout> {
        loop {
            if let Some(v) = self.variables.pop() {
                self.revise_edges(VariableId::new(v))?;
            } else if let Some(factor) = self.factors.pop() {
                self.revise_factor(FactorId::new(factor))?;
            } else {
                return Ok(());
            }
        }
    }

    fn revise_edges(&mut self, from: VariableId) -> Result<(), Wipeout> {
        if !self.model.terms().forbids() {
            return Ok(());
        }
        for (to, edge) in self.adjacency.around(from) {
            let table = self.model.table(edge, to, from);
            self.work += 10 + 4 * table.inputs as Work;
            for label in 0..table.inputs {
                let partner =
                    |(b, &alive): (usize, &bool)| alive && table.cost(label, b).is_finite();
                if self.of(to)[label] && !self.of(from).iter().enumerate().any(partner) {
                    self.remove(to, label as u32)?;
                }
            }
        }
        Ok(())
    }

    /// Counts, for each label, the remaining tuples that are allowed. If those are not listed, it
    /// counts the forbidden ones.
    fn revise_factor(&mut self, id: FactorId) -> Result<(), Wipeout> {
        let factor = self.model.factor(id);
        if !self.forbids[factor.table_index] {
            return Ok(());
        }
        let Self {
            model,
            alive,
            starts,
            counts,
            tuple,
            ..
        } = self;
        let (scope, shape) = (factor.scope, factor.table.shape);
        starts.clear();
        starts.push(0);
        shape
            .iter()
            .for_each(|&labels| starts.push(starts[starts.len() - 1] + labels as usize));
        counts.clear();
        counts.resize(starts[shape.len()], 0);
        let counts_forbidden = factor.table.default().is_some_and(f64::is_finite);
        let mut count = |tuple: &[u32], cost: f64| {
            let remains = |(v, &label): (&VariableId, &u32)| {
                alive[model.label_start()[v.index()] + label as usize]
            };
            if cost.is_infinite() == counts_forbidden && scope.iter().zip(tuple).all(remains) {
                starts
                    .iter()
                    .zip(tuple)
                    .for_each(|(at, &label)| counts[at + label as usize] += 1);
            }
        };
        match factor.table.entries {
            Entries::Dense(costs) => {
                tuple.clear();
                tuple.resize(shape.len(), 0);
                for &cost in costs {
                    count(tuple, cost);
                    next_tuple(tuple, shape);
                }
            }
            Entries::Tuples { .. } => factor.table.for_each_stored(count),
        }
        self.work += 30 + 5 * (factor.table.values().size_hint().0 + shape.len()) as Work;

        let tuples = scope
            .iter()
            .fold(1, |all: usize, &v| all.saturating_mul(self.size(v)));
        for (place, &v) in scope.iter().enumerate() {
            // A saturated product is beyond any count, even after the division.
            let unsupported = if counts_forbidden {
                tuples / self.size(v)
            } else {
                0
            };
            for label in 0..shape[place] {
                let counted = self.counts[self.starts[place] + label as usize];
                if counted == unsupported && self.of(v)[label as usize] {
                    self.remove(v, label)?;
                }
            }
        }
        Ok(())
    }
}
