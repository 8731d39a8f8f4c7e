//! A model as a lower bound plus excesses, none of them negative, by way of the LP's multipliers.

use rayon::prelude::*;

use super::terms::Terms;
use crate::base::ids::{EdgeId, VariableId};
use crate::model::Model;
use crate::model::factors::next_tuple;
use crate::relaxation::Multipliers;
use crate::search::network::Lists;
use crate::subproblem::Work;

/// Terms or variables in one task.
const CHUNK: usize = 1024;

pub(super) struct Residual<'a> {
    pub(super) terms: Terms<'a>,
    /// For each term, what it has moved to each label of each of its variables. A sparse factor moves nothing.
    pub(super) moved: Lists<f64>,
    /// Each variable's labels that are not deleted, ascending, and then unused places.
    pub(super) labels: Vec<u32>,
    pub(super) label_counts: Vec<u32>,
    /// The least reduced cost of each variable, and of each term.
    unary_floors: Vec<f64>,
    pub(super) floors: Vec<f64>,
    /// The model's constant and all floors.
    pub(super) lower: f64,
}

/// A sum, and the sizes of its parts.
#[derive(Clone, Copy)]
pub(super) struct Reduced {
    sum: f64,
    /// The sum of the sizes of all partial sums, each of which may have been rounded.
    rounded: f64,
}

impl Reduced {
    #[inline(always)]
    fn of(cost: f64) -> Self {
        Self {
            sum: cost,
            rounded: 0.0,
        }
    }

    #[inline(always)]
    fn plus(self, moved: f64) -> Self {
        let sum = self.sum + moved;
        Self {
            sum,
            rounded: self.rounded + if moved == 0.0 { 0.0 } else { sum.abs() },
        }
    }

    /// No more than the exact sum.
    #[inline(always)]
    fn floor(self) -> f64 {
        if self.sum.is_finite() {
            self.sum - 2.0 * f64::EPSILON * self.rounded
        } else {
            self.sum
        }
    }
}

impl<'a> Residual<'a> {
    /// [`Residual::measure`] must follow.
    pub(super) fn new(model: &'a Model, multipliers: Option<&Multipliers>) -> Self {
        let terms = Terms::new(model);
        let mut moved = Lists::default();
        let mut given = multipliers.map_or(&[][..], |multipliers| &multipliers.values()[..]);
        for term in 0..terms.len() {
            let width = terms
                .scope(term)
                .map(|variable| terms.labels(variable))
                .sum();
            let own = given
                .split_off(..width)
                .filter(|_| terms.sparse(term).is_none());
            moved.push((0..width).map(|at| own.map_or(0.0, |own| own[at])));
        }
        let mut labels = Vec::with_capacity(model.unaries().len());
        let mut label_counts = Vec::with_capacity(model.variable_count());
        for variable in model.variables() {
            let first = labels.len();
            let costs = (0..).zip(model.unary(variable));
            labels.extend(
                costs
                    .filter(|(_, cost)| cost.is_finite())
                    .map(|(label, _)| label),
            );
            // A variable keeps a label even if that is forbidden.
            label_counts.push((labels.len() - first).max(1) as u32);
            labels.resize(first + model.labels(variable), 0);
        }
        Self {
            terms,
            moved,
            labels,
            label_counts,
            unary_floors: Vec::new(),
            floors: Vec::new(),
            lower: f64::NEG_INFINITY,
        }
    }

    pub(super) fn variable_count(&self) -> usize {
        self.label_counts.len()
    }

    /// The labels that a labelling no dearer than the best may have.
    #[inline(always)]
    pub(super) fn live(&self, variable: usize) -> &[u32] {
        &self.labels[self.terms.model.label_start()[variable]..]
            [..self.label_counts[variable] as usize]
    }

    /// Where a variable's part of a term's moved costs starts.
    #[inline(always)]
    pub(super) fn offset(&self, term: usize, variable: usize) -> usize {
        self.terms
            .scope(term)
            .take_while(|&v| v != variable)
            .map(|v| self.terms.labels(v))
            .sum()
    }

    /// The entries of a term among the live labels.
    pub(super) fn weight(&self, term: usize) -> usize {
        self.terms
            .weight(term, |variable| self.live(variable).len())
    }

    fn reduced_unary(&self, variable: usize, label: u32) -> f64 {
        let cost = self.terms.model.unary(VariableId::new(variable))[label as usize];
        let moved = |term: usize| self.moved[term][self.offset(term, variable) + label as usize];
        self.terms
            .around(variable)
            .map(moved)
            .fold(Reduced::of(cost), Reduced::plus)
            .floor()
    }

    /// Visits the reduced cost of each tuple of live labels, in lexicographic order. A tuple holds
    /// places in the lists of live labels. Not for a sparse factor.
    #[inline(always)]
    pub(super) fn for_each_reduced(&self, term: usize, mut visit: impl FnMut(&[u32], f64)) {
        let moved = &self.moved[term];
        let Some(factor) = self.terms.factor(term) else {
            let [u, v] = self.terms.model.ends(EdgeId::new(term));
            let table = self.terms.model.table(EdgeId::new(term), u, v);
            let (to_u, to_v) = moved.split_at(table.inputs);
            for (row, &a) in (0..).zip(self.live(u.index())) {
                for (column, &b) in (0..).zip(self.live(v.index())) {
                    let cost = Reduced::of(table.cost(a as usize, b as usize));
                    visit(
                        &[row, column],
                        cost.plus(-to_u[a as usize]).plus(-to_v[b as usize]).floor(),
                    );
                }
            }
            return;
        };
        let live: Vec<&[u32]> = factor.scope.iter().map(|v| self.live(v.index())).collect();
        let shape: Vec<u32> = live.iter().map(|labels| labels.len() as u32).collect();
        let mut tuple = vec![0; shape.len()];
        loop {
            let label = |place: usize| live[place][tuple[place] as usize];
            let mut cost = Reduced::of(factor.table.cost(label));
            let mut rest = moved;
            for (place, &count) in factor.table.shape.iter().enumerate() {
                cost = cost.plus(-rest[label(place) as usize]);
                rest = &rest[count as usize..];
            }
            visit(&tuple, cost.floor());
            if !next_tuple(&mut tuple, &shape) {
                return;
            }
        }
    }

    /// Finds the floors and the bound.
    pub(super) fn measure(&mut self) -> Work {
        let of_variable = |variable: usize| {
            let costs = self
                .live(variable)
                .iter()
                .map(|&label| self.reduced_unary(variable, label));
            costs.fold(f64::INFINITY, f64::min)
        };
        let of_term = |term: usize| match self.terms.sparse(term) {
            Some(factor) => factor.table.values().fold(f64::INFINITY, f64::min),
            None => {
                let mut least = f64::INFINITY;
                self.for_each_reduced(term, |_, cost| least = least.min(cost));
                least
            }
        };
        let variables = (0..self.variable_count())
            .into_par_iter()
            .with_min_len(CHUNK);
        let unary_floors = variables.map(of_variable).collect();
        self.floors = (0..self.terms.len()).into_par_iter().map(of_term).collect();
        self.unary_floors = unary_floors;
        let floors = self.unary_floors.iter().chain(&self.floors).copied();
        self.lower = compensated_sum(floors.chain([self.terms.model.constant()]));
        (0..self.terms.len())
            .map(|term| 3 * self.weight(term) as Work)
            .sum()
    }

    /// What a label costs above its variable's floor.
    pub(super) fn unary_excess(&self, variable: usize, label: u32) -> f64 {
        match self.live(variable).binary_search(&label) {
            Ok(_) => self.reduced_unary(variable, label) - self.unary_floors[variable],
            Err(_) => f64::INFINITY,
        }
    }

    /// What a term costs above its floor, in a labelling of live labels.
    pub(super) fn excess(&self, term: usize, labels: &[u32]) -> f64 {
        let mut cost = Reduced::of(self.terms.cost(term, labels));
        let mut rest = &self.moved[term];
        for variable in self.terms.scope(term) {
            cost = cost.plus(-rest[labels[variable] as usize]);
            rest = &rest[self.terms.labels(variable)..];
        }
        (cost.floor() - self.floors[term]).max(0.0)
    }
}

/// Neumaier's sum, which stays accurate where huge terms cancel. None is negative infinity.
fn compensated_sum(terms: impl Iterator<Item = f64>) -> f64 {
    let (mut sum, mut lost) = (0.0_f64, 0.0);
    for term in terms {
        let next = sum + term;
        lost += if sum.abs() >= term.abs() {
            (sum - next) + term
        } else {
            (term - next) + sum
        };
        sum = next;
    }
    if sum.is_finite() { sum + lost } else { sum }
}
