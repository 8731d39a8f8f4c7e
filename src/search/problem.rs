//! A network, reduced and split into components that are solved side by side.

use rayon::prelude::*;

use super::branch::Goal;
use super::component::Component;
use super::effort::Effort;
use super::network::{Cost, Labelling, Network, Selection, plus};
use super::reduce::{Steps, reduce};
use crate::subproblem::Work;

/// What is known of the differences between the costs of labellings.
#[derive(Clone, Copy)]
pub(crate) struct Grain {
    /// A labelling is looked for only if it is more than this below the best.
    pub(crate) skip: Cost,
    /// If there is none, then none is more than this below the best. At most `skip`.
    pub(crate) noise: Cost,
}

impl Grain {
    fn lift(self, lower: Cost, best: Cost) -> Cost {
        if lower >= best - self.skip {
            lower.max(best - self.noise)
        } else {
            lower
        }
    }
}

pub(crate) struct Problem {
    /// In the network that was given.
    pub(crate) best: Labelling,
    /// Only labellings below this were kept.
    pub(crate) ceiling: Cost,
    /// The bound before any search.
    pub(crate) root: Cost,
    grain: Grain,
    steps: Steps,
    /// Each component's variables in the reduced network.
    selections: Vec<Selection>,
    components: Vec<Component>,
    /// What the reduction took.
    pub(crate) setup: Work,
}

impl Problem {
    /// `ceiling` is at most [`LARGEST`](super::network::LARGEST).
    pub(crate) fn new(
        network: Network,
        start: Labelling,
        ceiling: Cost,
        grain: Grain,
        seed: u64,
        effort: Effort<'_>,
    ) -> Self {
        let reduced = reduce(network, start.labels.clone(), ceiling, effort);
        let network = &reduced.network;
        let members = network.components(|_| true);
        let selections: Vec<_> = members
            .iter()
            .map(|own| Selection::whole(network, own.to_vec()))
            .collect();
        let component = |selection: &Selection| {
            let own = network.restrict(selection, &reduced.labels);
            Component::new(own, selection.narrow(&reduced.labels), seed)
        };
        let mut problem = Self {
            best: start,
            ceiling,
            root: network.constant,
            grain,
            components: selections.iter().map(component).collect(),
            selections,
            setup: reduced.work + 20 * network.pass_work(),
            steps: reduced.steps,
        };
        problem.gather();
        problem
    }

    fn component_lower(&self, component: &Component) -> Cost {
        self.grain.lift(component.lower(), component.best.cost)
    }

    /// No labelling costs less.
    pub(crate) fn lower(&self) -> Cost {
        let lower = self
            .components
            .iter()
            .map(|own| self.component_lower(own))
            .fold(self.root, plus);
        self.grain
            .lift(lower.min(self.ceiling), self.best.cost)
            .min(self.best.cost)
    }

    /// How far each component must raise its bound. Empty once nothing is left below `cutoff`.
    fn cutoffs(&self, cutoff: Cost) -> Vec<Cost> {
        let room = cutoff
            .min(self.ceiling)
            .min(self.best.cost - self.grain.skip)
            - self.lower();
        let own = |component: &Component| {
            (component.best.cost - self.grain.skip).min(component.lower() + room)
        };
        self.components.iter().map(own).collect()
    }

    /// Whether the search for a labelling below `cutoff` is complete.
    pub(crate) fn is_closed(&self, cutoff: Cost) -> bool {
        self.components
            .iter()
            .zip(self.cutoffs(cutoff))
            .all(|(own, cutoff)| own.lower() >= cutoff)
    }

    /// Shares the effort and the bytes among the open components.
    pub(crate) fn advance(&mut self, cutoff: Cost, bytes: usize, effort: Effort<'_>) -> Work {
        let cutoffs = self.cutoffs(cutoff);
        let components = self.components.iter_mut().zip(cutoffs);
        let mut open: Vec<_> = components
            .filter(|(own, cutoff)| own.lower() < *cutoff)
            .collect();
        let count = open.len().max(1);
        let advance = |(component, cutoff): &mut (&mut Component, Cost)| {
            let goal = Goal {
                cutoff: *cutoff,
                skip: self.grain.skip,
            };
            component.advance(
                goal,
                bytes / count,
                effort.with(effort.work / count as Work + 1),
            )
        };
        let work = open.par_iter_mut().map(advance).sum();
        self.gather();
        work
    }

    /// Joins the components' best labellings.
    fn gather(&mut self) {
        let cost = self
            .components
            .iter()
            .map(|own| own.best.cost)
            .fold(self.root, plus);
        if cost >= self.best.cost.min(self.ceiling) {
            return;
        }
        let mut labels = vec![0; self.selections.iter().map(|own| own.variables.len()).sum()];
        for (selection, component) in self.selections.iter().zip(&self.components) {
            selection.widen(&component.best.labels, &mut labels);
        }
        self.best = Labelling {
            labels: self.steps.restore(labels),
            cost,
        };
    }
}
