//! The labels that remain to each variable, kept arc consistent.

use std::collections::{HashMap, VecDeque};
use std::ops::Range;

use super::counts::Counts;
use crate::base::ids::{FactorId, VariableId};
use crate::base::step_budget::StepBudget;
use crate::kernels::{Costs, Table};
use crate::model::factors::{Entries, FactorView, next_tuple};
use crate::model::{Adjacency, Model};
use crate::subproblem::Work;

/// A listed factor gets [`Counts`] once it has been revised so often, if a revision takes so many
/// steps. Most never do, and are spared their memory.
const COUNTED_AFTER: u8 = 8;
const COUNTED_FROM: usize = 256;

/// The work of one step of [`Counts`].
const STEP_WORK: Work = 3;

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
    /// For each factor, how often it was revised from its table, up to [`COUNTED_AFTER`].
    revisions: Vec<u8>,
    counted: Counted,
    pub(crate) work: Work,
}

/// The factors that have [`Counts`].
#[derive(Default)]
struct Counted {
    all: Vec<Counts>,
    of_factor: HashMap<FactorId, usize>,
    /// For each variable, its counts and its place in them. Empty while there are none.
    of_variable: Vec<Vec<(usize, usize)>>,
    unsupported: Vec<(usize, u32)>,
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
            revisions: vec![0; model.factor_count()],
            counted: Counted::default(),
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
            for &(counts, place) in self
                .counted
                .of_variable
                .get(v.index())
                .into_iter()
                .flatten()
            {
                self.counted.all[counts].restore(place, label as usize);
            }
        }
    }

    /// The label must remain so far.
    pub(crate) fn remove(&mut self, v: VariableId, label: u32) -> Result<(), Wipeout> {
        self.alive[self.model.label_start()[v.index()] + label as usize] = false;
        self.size[v.index()] -= 1;
        self.trail.push((v, label));
        for &(counts, place) in self
            .counted
            .of_variable
            .get(v.index())
            .into_iter()
            .flatten()
        {
            self.work += STEP_WORK * self.counted.all[counts].remove(place, label as usize) as Work;
        }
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
        while self.revise_next()? {}
        Ok(())
    }

    /// The same until the budget cuts it short.
    pub(super) fn propagate_within(&mut self, step_budget: &StepBudget) -> Result<(), Wipeout> {
        let mut task_budget = step_budget.for_task();
        let mut counted = self.work;
        while self.revise_next()? {
            if task_budget.must_stop_after(self.work - std::mem::replace(&mut counted, self.work)) {
                break;
            }
        }
        Ok(())
    }

    /// Returns whether there was anything to revise.
    fn revise_next(&mut self) -> Result<bool, Wipeout> {
        if let Some(v) = self.variables.pop() {
            self.revise_edges(VariableId::new(v))?;
        } else if let Some(factor) = self.factors.pop() {
            self.revise_factor(FactorId::new(factor))?;
        } else {
            return Ok(false);
        }
        Ok(true)
    }

    fn revise_edges(&mut self, from: VariableId) -> Result<(), Wipeout> {
        if !self.model.terms().forbids() {
            return Ok(());
        }
        for (to, edge) in self.adjacency.around(from) {
            let table = self.model.table(edge, to, from);
            self.work += 10 + 4 * table.inputs as Work;
            if table.is_formula() {
                self.revise_formula(&table, to, from)?;
                continue;
            }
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

    /// Of the formulas, only a Potts term can forbid.
    fn revise_formula(
        &mut self,
        table: &Table<'_>,
        to: VariableId,
        from: VariableId,
    ) -> Result<(), Wipeout> {
        let Costs::Potts { same, different } = table.costs else {
            return Ok(());
        };
        if same.is_finite() && different.is_finite() {
            return Ok(());
        }
        for label in 0..table.inputs {
            let has_same = self.of(from).get(label) == Some(&true);
            let has_different = self.size(from) > usize::from(has_same);
            let is_supported =
                (has_same && same.is_finite()) || (has_different && different.is_finite());
            if self.of(to)[label] && !is_supported {
                self.remove(to, label as u32)?;
            }
        }
        Ok(())
    }

    fn revise_factor(&mut self, id: FactorId) -> Result<(), Wipeout> {
        let factor = self.model.factor(id);
        if !self.forbids[factor.table_index] {
            return Ok(());
        }
        let revisions = self.revisions[id.index()];
        if revisions == COUNTED_AFTER
            && let Some(&counts) = self.counted.of_factor.get(&id)
        {
            return self.revise_by_counts(counts, factor.scope);
        }
        self.revise_by_table(&factor)?;
        self.revisions[id.index()] = (revisions + 1).min(COUNTED_AFTER);
        if revisions + 1 == COUNTED_AFTER {
            self.start_counting(id, &factor);
        }
        Ok(())
    }

    /// The factor must have been revised, since its counts report only later losses.
    fn start_counting(&mut self, id: FactorId, factor: &FactorView<'_>) {
        if revision_steps(factor) < COUNTED_FROM {
            return;
        }
        let Some(counts) = Counts::new(factor, |place, label| self.of(factor.scope[place])[label])
        else {
            return;
        };
        let counted = &mut self.counted;
        counted
            .of_variable
            .resize(self.model.variable_count(), Vec::new());
        for (place, v) in factor.scope.iter().enumerate() {
            counted.of_variable[v.index()].push((counted.all.len(), place));
        }
        counted.of_factor.insert(id, counted.all.len());
        counted.all.push(counts);
    }

    fn revise_by_counts(&mut self, counts: usize, scope: &[VariableId]) -> Result<(), Wipeout> {
        self.counted.unsupported.clear();
        let steps = self.counted.all[counts].list_unsupported(&mut self.counted.unsupported);
        self.work += 30 + STEP_WORK * steps as Work;
        for at in 0..self.counted.unsupported.len() {
            let (place, label) = self.counted.unsupported[at];
            if self.of(scope[place])[label as usize] {
                self.remove(scope[place], label)?;
            }
        }
        Ok(())
    }

    /// Counts, for each label, the remaining tuples that are allowed. If those are not listed, it
    /// counts the forbidden ones.
    fn revise_by_table(&mut self, factor: &FactorView<'_>) -> Result<(), Wipeout> {
        #[cfg(test)]
        crate::kernels::tally::add(revision_steps(factor));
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

/// The labels that a revision from the table reads.
fn revision_steps(factor: &FactorView<'_>) -> usize {
    let labels: usize = factor
        .table
        .shape
        .iter()
        .map(|&labels| labels as usize)
        .sum();
    labels + factor.table.values().size_hint().0 * factor.scope.len()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Factor, ModelBuilder, Term};

    /// Lists large enough to be counted, and Potts terms that forbid.
    fn random_model(random: &mut fastrand::Rng) -> Model {
        let mut builder = ModelBuilder::new();
        let labels = random.u32(6..9);
        for _ in 0..5 {
            builder.add_variable(&vec![0.0; labels as usize]).unwrap();
        }
        let mut variables = [0, 1, 2, 3, 4];
        for _ in 0..2 {
            random.shuffle(&mut variables);
            let used = random.u32(4..=labels);
            let tuples: Vec<u32> = (0..4 * 200).map(|_| random.u32(..used)).collect();
            let mut costs = [0.0, f64::INFINITY];
            random.shuffle(&mut costs);
            let factor = Factor::Tuples {
                labels: &tuples,
                costs: &[costs[0]; 200],
                default: costs[1],
            };
            builder.add_factor(&variables[..4], factor).unwrap();
            let term = Term::Potts {
                same: costs[0],
                different: costs[1],
            };
            builder.add_term(variables[0], variables[4], term).unwrap();
        }
        builder.build().unwrap()
    }

    /// The labels that remain of the `alive` ones, by trying every tuple.
    fn consistent(model: &Model, mut alive: Vec<bool>) -> Vec<bool> {
        let mut terms: Vec<(Vec<VariableId>, Vec<f64>)> = Vec::new();
        for edge in model.edges() {
            let [u, v] = model.ends(edge);
            let table = model.table(edge, u, v);
            let costs = (0..table.inputs * table.outputs)
                .map(|at| table.cost(at / table.outputs, at % table.outputs));
            terms.push((vec![u, v], costs.collect()));
        }
        for factor in model.factors() {
            let mut costs = Vec::new();
            factor.table.write_dense(&mut costs);
            terms.push((factor.scope.to_vec(), costs));
        }
        loop {
            let before = alive.clone();
            for (scope, costs) in &terms {
                let shape: Vec<u32> = scope.iter().map(|&v| model.labels(v) as u32).collect();
                let mut tuple = vec![0; scope.len()];
                let mut supported = alive.clone();
                for v in scope {
                    supported[model.label_start()[v.index()]..][..model.labels(*v)].fill(false);
                }
                for cost in costs {
                    let own = scope
                        .iter()
                        .zip(&tuple)
                        .map(|(v, &label)| model.label_start()[v.index()] + label as usize);
                    if cost.is_finite() && own.clone().all(|at| alive[at]) {
                        own.for_each(|at| supported[at] = true);
                    }
                    next_tuple(&mut tuple, &shape);
                }
                alive = supported;
            }
            if alive == before {
                return alive;
            }
        }
    }

    #[test]
    fn removals_and_undoing_keep_exactly_the_supported_labels() {
        let mut random = fastrand::Rng::with_seed(4);
        let mut counted = 0;
        for _ in 0..12 {
            let model = random_model(&mut random);
            let adjacency = Adjacency::new(model.topology(), model.variable_count());
            let mut domains = Domains::new(&model, &adjacency, model.unaries());
            if domains.propagate().is_err() {
                continue;
            }
            let mut states = vec![domains.removed().len()];
            for _ in 0..150 {
                let v = VariableId::new(random.usize(..5));
                let label = random.usize(..model.labels(v));
                if !domains.of(v)[label] {
                    continue;
                }
                let mut outcome = if random.bool() {
                    domains.assign(v, label as u32)
                } else {
                    domains.remove(v, label as u32)
                };
                let expected = consistent(&model, domains.alive.clone());
                outcome = outcome.and_then(|()| domains.propagate());
                if outcome.is_ok() {
                    assert_eq!(domains.alive, expected);
                    states.push(domains.removed().len());
                } else {
                    assert!(
                        model
                            .variables()
                            .any(|v| !expected[domains.own(v)].contains(&true))
                    );
                    states.truncate(random.usize(1..=states.len()));
                    domains.undo(states[states.len() - 1]);
                }
            }
            counted += domains.counted.all.len();
        }
        assert!(counted > 10);
    }
}
