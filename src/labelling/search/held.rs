//! The costs of an extent whose border is held, among the most promising labels of each variable.

use crate::base::ids::{IdVec, LocalId, TermId, VariableId};
use crate::base::step_budget::StepBudget;
use crate::engine::Marginals;
use crate::kernels::least;
use crate::labelling::scope::Scope;
use crate::search::extent::{Excesses, Extent, TermList};
use crate::search::network::Lists;
use crate::subproblem::Work;

struct Parameters {
    /// A variable keeps at least so many labels, whatever room that takes.
    fewest_labels: usize,
    /// A neighbour may reply with the labels that have more mass than this.
    heavy: f64,
    /// A factor with more variables has no say in which labels are kept.
    most_arity: usize,
}

const PARAMETERS: Parameters = Parameters {
    fewest_labels: 3,
    heavy: 0.02,
    most_arity: 16,
};

/// What all extents of a search are cut from.
#[derive(Clone, Copy)]
pub(super) struct Source<'a> {
    pub(super) scope: &'a Scope<'a>,
    pub(super) marginals: &'a Marginals,
    pub(super) labels: &'a [u32],
    pub(super) ceiling: f64,
}

pub(super) struct Held<'a> {
    source: Source<'a>,
    extent: &'a Extent,
    /// Ascending. The present label is among them.
    live: Lists<LocalId, u32>,
    unary_floors: IdVec<LocalId, f64>,
    /// In the order of the extent's terms.
    floors: Vec<f64>,
}

impl Excesses for Held<'_> {
    #[inline(always)]
    fn terms(&self) -> TermList<'_> {
        TermList::new(self.source.scope.model)
    }

    #[inline(always)]
    fn live(&self, variable: VariableId) -> &[u32] {
        match self.extent.find(variable) {
            Some(own) => &self.live[own],
            None => std::slice::from_ref(&self.source.labels[variable.index()]),
        }
    }

    fn unary_excess(&self, variable: VariableId, label: u32) -> f64 {
        match self.extent.find(variable) {
            Some(own) if self.live[own].binary_search(&label).is_ok() => {
                self.source.unary(variable, label) - self.unary_floors[own]
            }
            _ => f64::INFINITY,
        }
    }

    #[inline(always)]
    fn moved(&self, _: TermId) -> &[f64] {
        &[]
    }

    fn floor(&self, term: TermId) -> f64 {
        let place = self.extent.terms.binary_search(&term);
        self.floors[place.expect("a term of the extent")]
    }

    #[inline(always)]
    fn ceiling(&self) -> f64 {
        self.source.ceiling
    }
}

impl<'a> Held<'a> {
    /// Keeps as many labels as give a network of about so many `entries`. `None` if the budget is spent.
    pub(super) fn new(
        source: Source<'a>,
        extent: &'a Extent,
        entries: usize,
        step_budget: &StepBudget,
    ) -> Option<Self> {
        let mut task_budget = step_budget.for_task();
        let mut held = Self {
            source,
            extent,
            live: Lists::default(),
            unary_floors: IdVec::default(),
            floors: Vec::new(),
        };
        let most_labels = source.most_labels(extent, entries);
        for &variable in &extent.variables {
            let (labels, work) = source.best_labels(extent, variable, most_labels);
            let costs = labels.iter().map(|&label| source.unary(variable, label));
            held.unary_floors.push(least(costs));
            held.live.push(labels);
            if task_budget.must_stop_after(work) {
                return None;
            }
        }
        for &term in &extent.terms {
            let mut floor = source.ceiling;
            match held.terms().sparse(term) {
                Some(factor) => floor = factor.table.values().fold(floor, f64::min),
                None => held.for_each_reduced(term, &mut task_budget, |_, cost| {
                    floor = floor.min(cost);
                })?,
            }
            held.floors.push(floor);
        }
        Some(held)
    }
}

impl Source<'_> {
    fn unary(&self, variable: VariableId, label: u32) -> f64 {
        self.scope.unary(variable)[label as usize].min(self.ceiling)
    }

    /// How many labels each variable can keep in a network of about so many `entries`.
    fn most_labels(&self, extent: &Extent, entries: usize) -> usize {
        let terms = TermList::new(self.scope.model);
        let fits = |most: usize| {
            let labels = |v| extent.find(v).map_or(1, |_| terms.labels(v).min(most));
            let of_terms = extent.terms.iter().map(|&term| terms.entries(term, labels));
            let of_variables = extent.variables.iter().map(|&v| labels(v));
            of_terms.chain(of_variables).fold(0, usize::saturating_add) <= entries
        };
        let all = extent.variables.iter().map(|&v| terms.labels(v)).max();
        let mut most = all.unwrap_or(0);
        while most > PARAMETERS.fewest_labels && !fits(most) {
            most = (3 * most / 4).max(PARAMETERS.fewest_labels);
        }
        most
    }

    /// The present label, then those with much mass, then the cheapest; ascending. With the work.
    fn best_labels(&self, extent: &Extent, variable: VariableId, most: usize) -> (Vec<u32>, Work) {
        let count = self.scope.model.labels(variable);
        let mut labels: Vec<u32> = (0..count as u32).collect();
        if count <= most {
            return (labels, 50 + count as Work);
        }
        let (costs, work) = self.optimistic_costs(extent, variable);
        let mut masses = vec![0.0; count];
        for (label, mass) in self.heavy_labels(variable) {
            masses[label as usize] = mass;
        }
        masses[self.labels[variable.index()] as usize] = f64::INFINITY;
        labels.select_nth_unstable_by(most, |&a, &b| {
            let by_mass = masses[b as usize].total_cmp(&masses[a as usize]);
            let by_cost = costs[a as usize].total_cmp(&costs[b as usize]);
            by_mass.then(by_cost).then(a.cmp(&b))
        });
        labels.truncate(most);
        labels.sort_unstable();
        (labels, work)
    }

    fn heavy_labels(&self, variable: VariableId) -> impl Iterator<Item = (u32, f64)> {
        let masses = self.marginals.of(variable.index());
        masses.filter(|&(_, mass)| mass > PARAMETERS.heavy)
    }

    /// What each label costs if every neighbour inside replies with the best of its present and heavy
    /// labels. With the work.
    fn optimistic_costs(&self, extent: &Extent, variable: VariableId) -> (Vec<f64>, Work) {
        let model = self.scope.model;
        let count = model.labels(variable);
        let all: Vec<u32> = (0..count as u32).collect();
        let mut costs: Vec<f64> = all.iter().map(|&l| self.unary(variable, l)).collect();
        let mut work = 20 * count;
        let mut replies = Vec::new();
        let mut free = Vec::new();
        for (other, edge) in self.scope.adjacency.around(variable) {
            replies.clear();
            if extent.find(other).is_some() {
                replies.extend(self.heavy_labels(other).map(|(label, _)| label));
            }
            if !replies.contains(&self.labels[other.index()]) {
                replies.push(self.labels[other.index()]);
            }
            free.resize(replies.len(), 0.0);
            let table = model.table(edge, other, variable);
            table.add_min_sum((&replies, &free), (&all, &mut costs));
            work += 30 + 2 * count * replies.len();
        }
        for &factor in model.factors_at(variable) {
            let factor = model.factor(factor);
            if factor.scope.len() > PARAMETERS.most_arity {
                continue;
            }
            for (&label, cost) in all.iter().zip(&mut costs) {
                let present = |v: VariableId| self.labels[v.index()];
                let own = factor.cost_by(|v| if v == variable { label } else { present(v) });
                *cost += own.min(self.ceiling);
            }
            work += 20 * count;
        }
        (costs, work as Work)
    }
}
