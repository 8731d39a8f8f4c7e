//! A network, reduced and split into components that are solved side by side.

use rayon::prelude::*;

use super::branch::Goal;
use super::component::{Aim, Component};
use super::effort::Effort;
use super::network::{Cost, Labelling, Labels, Network, Selection, plus};
use super::reduce::{Steps, reduce};
use crate::base::erased::Erase;
use crate::subproblem::Work;

/// What is known of the differences between the costs of labellings.
#[derive(Clone, Copy)]
pub(crate) struct Resolution {
    /// A labelling is looked for only if it is more than this below the best.
    pub(crate) skip: Cost,
    /// If there is none, then none is more than this below the best. At most `skip`.
    pub(crate) noise: Cost,
}

impl Resolution {
    /// The bound that follows from a `lower` one, beside a labelling that costs `best`.
    fn round_up(self, lower: Cost, best: Cost) -> Cost {
        if lower >= best - self.skip {
            lower.max(best - self.noise)
        } else {
            lower
        }
    }
}

/// How a network is to be searched.
pub(super) struct Setup {
    /// Only labellings below this are kept. At most [`LARGEST`](super::network::LARGEST).
    pub(super) ceiling: Cost,
    pub(super) resolution: Resolution,
    pub(super) aim: Aim,
    pub(super) seed: u64,
}

pub(super) struct NetworkSearch {
    /// In the network that was given.
    pub(super) best: Labelling,
    pub(super) ceiling: Cost,
    /// The bound before any search.
    pub(super) root: Cost,
    resolution: Resolution,
    steps: Steps,
    /// Each component's variables in the reduced network.
    selections: Vec<Selection>,
    components: Vec<Component>,
    /// What the reduction took.
    pub(super) setup_work: Work,
}

impl NetworkSearch {
    /// `None` if the budget is spent.
    pub(super) fn new(
        network: Network,
        start: Labelling,
        setup: Setup,
        effort: Effort<'_>,
    ) -> Option<Self> {
        let reduced = reduce(network, start.labels.clone(), setup.ceiling, effort);
        let network = &reduced.network;
        let mut search = Self {
            best: start,
            ceiling: setup.ceiling,
            root: network.constant,
            resolution: setup.resolution,
            steps: reduced.steps,
            selections: Vec::new(),
            components: Vec::new(),
            setup_work: reduced.work + 20 * network.pass_work(),
        };
        for members in network.components(|_| true).iter() {
            effort.go_on()?;
            let selection = Selection::whole(network, members.iter().copied());
            let own = selection.restrict(network, &reduced.labels);
            let labels = selection.narrow(&reduced.labels);
            effort.go_on()?;
            let component = Component::new(own, labels, setup.aim, setup.seed);
            search.components.push(component);
            search.selections.push(selection);
        }
        search.gather();
        Some(search)
    }

    /// No labelling costs less.
    pub(super) fn lower(&self) -> Cost {
        let of_component = |own: &Component| self.resolution.round_up(own.lower(), own.best.cost);
        let bounds = self.components.iter().map(of_component);
        let lower = bounds.fold(self.root, plus).min(self.ceiling);
        let lower = self.resolution.round_up(lower, self.best.cost);
        lower.min(self.best.cost)
    }

    /// How far each component must raise its bound to leave nothing below `cutoff`.
    fn cutoffs(&self, cutoff: Cost) -> Vec<Cost> {
        let skip = self.resolution.skip;
        let room = cutoff.min(self.ceiling).min(self.best.cost - skip) - self.lower();
        let of_component = |own: &Component| (own.best.cost - skip).min(own.lower() + room);
        self.components.iter().map(of_component).collect()
    }

    /// Whether the search for a labelling below `cutoff` is complete.
    pub(super) fn is_closed(&self, cutoff: Cost) -> bool {
        self.components
            .iter()
            .zip(self.cutoffs(cutoff))
            .all(|(own, cutoff)| own.lower() >= cutoff)
    }

    /// Shares the effort and the bytes among the open components.
    pub(super) fn advance(&mut self, cutoff: Cost, bytes: usize, effort: Effort<'_>) -> Work {
        let cutoffs = self.cutoffs(cutoff);
        let components = self.components.iter_mut().zip(cutoffs);
        let mut open: Vec<_> = components
            .filter(|(own, cutoff)| own.lower() < *cutoff)
            .collect();
        let count = open.len().max(1);
        let share = effort.with(effort.work / count as Work + 1);
        let advance = |(component, cutoff): &mut (&mut Component, Cost)| {
            let goal = Goal {
                cutoff: *cutoff,
                skip: self.resolution.skip,
            };
            match effort.must_stop() {
                true => 0,
                false => component.advance(goal, bytes / count, share),
            }
        };
        let work = open.par_iter_mut().map(advance).erased().sum();
        self.gather();
        work
    }

    /// Joins the components' best labellings.
    fn gather(&mut self) {
        let costs = self.components.iter().map(|own| own.best.cost);
        let cost = costs.fold(self.root, plus);
        if cost >= self.best.cost.min(self.ceiling) {
            return;
        }
        let count = self.selections.iter().map(|own| own.variables.len()).sum();
        let mut labels = Labels::filled(0, count);
        for (selection, component) in self.selections.iter().zip(&self.components) {
            selection.widen(&component.best.labels, &mut labels);
        }
        self.best = Labelling {
            labels: self.steps.restore(labels),
            cost,
        };
    }
}
