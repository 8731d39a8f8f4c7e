//! What the cut variables' masses say: which cycle inequalities they break, and which labelling
//! they are near.

use std::collections::BinaryHeap;

use super::odd_walks::{Arc, ONE, OddWalks, TOLL};
use crate::base::budget::Budget;
use crate::base::ids::{EdgeId, VariableId};
use crate::model::{Adjacency, Model};

/// A model's graph with the mass of label 1 on every variable, the cut variables last.
pub(crate) struct CutGraph<'a> {
    pub(crate) model: &'a Model,
    pub(crate) adjacency: &'a Adjacency,
    pub(crate) masses: &'a [f64],
}

impl CutGraph<'_> {
    fn cut_variable(&self, edge: EdgeId) -> usize {
        self.model.variable_count() + edge.index()
    }

    /// Cycles that are violated by `violation` for every four edges, shortest first, each as its cut
    /// variables in ascending order. The search from each variable ends after `reach` states.
    ///
    /// Only variables at which the masses leave the cut of `labels` start one, since a cut violates
    /// nothing.
    pub(crate) fn violated_cycles(
        &self,
        labels: &[u32],
        violation: f64,
        reach: usize,
        budget: &Budget,
    ) -> Vec<Vec<usize>> {
        let mut search = OddWalks::new(labels.len());
        let differs = |&v: &VariableId| {
            self.adjacency.around(v).any(|(other, edge)| {
                let cut = f64::from(labels[v.index()] != labels[other.index()]);
                (self.masses[self.cut_variable(edge)] - cut).abs() > TOLL * violation
            })
        };
        let sources = self
            .model
            .variables()
            .filter(differs)
            .take_while(|_| !budget.is_spent());
        let mut cycles: Vec<_> = sources
            .filter_map(|v| self.cycle_from(v, violation, reach, &mut search))
            .collect();
        cycles.sort_unstable_by(|a, b| (a.len(), a).cmp(&(b.len(), b)));
        cycles.dedup();
        cycles
    }

    fn cycle_from(
        &self,
        source: VariableId,
        violation: f64,
        reach: usize,
        search: &mut OddWalks,
    ) -> Option<Vec<usize>> {
        let arcs = |node: usize| {
            self.adjacency
                .around(VariableId::new(node))
                .map(|(to, edge)| {
                    let edge = self.cut_variable(edge);
                    Arc {
                        to: to.index(),
                        edge,
                        cut: self.masses[edge],
                    }
                })
        };
        let steps = search
            .shortest(source.index(), violation, reach, arcs)?
            .steps;
        let mut walk: Vec<usize> = steps.iter().map(|step| step.edge).collect();
        // An edge that the walk takes twice changes no parity.
        walk.sort_unstable();
        let once = walk
            .chunk_by(|a, b| a == b)
            .filter(|same| same.len() % 2 == 1);
        Some(once.map(|same| same[0]).collect::<Vec<_>>()).filter(|cycle| !cycle.is_empty())
    }

    /// Labels the variables along a spanning forest of the most decided masses. A variable's own
    /// mass counts as an edge to a root that has label 0.
    pub(crate) fn round(&self) -> Vec<u32> {
        let offer = |variable: usize, at: usize, known: u32| {
            let mass = self.masses[at];
            (
                (ONE * (mass - 0.5).abs()) as u64,
                variable,
                known ^ u32::from(mass > 0.5),
            )
        };
        let mut labels = vec![None; self.model.variable_count()];
        let mut offers: BinaryHeap<_> = (0..labels.len()).map(|v| offer(v, v, 0)).collect();
        while let Some((_, variable, label)) = offers.pop() {
            if labels[variable].is_some() {
                continue;
            }
            let v = VariableId::new(variable);
            let possible = self
                .model
                .unary(v)
                .get(label as usize)
                .is_some_and(|c| c.is_finite());
            let label = if possible { label } else { 1 - label };
            labels[variable] = Some(label);
            let open = self
                .adjacency
                .around(v)
                .filter(|(v, _)| labels[v.index()].is_none());
            offers.extend(open.map(|(v, edge)| offer(v.index(), self.cut_variable(edge), label)));
        }
        labels.into_iter().flatten().collect()
    }
}
