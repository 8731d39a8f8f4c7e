//! Solves a submodel's LP on its plateaus, which split wherever their multipliers do not fit inside.

use std::collections::HashSet;

use rayon::prelude::*;

use super::contraction::Contraction;
use super::regions::{Border, Region};
use super::{Class, Submodel};
use crate::base::budget::Budget;
use crate::base::erased::Erase;
use crate::base::ids::NodeId;
use crate::engine::Marginals;

struct Parameters {
    /// A node is sure of its label at this margin for each edge: for a bound, and for a point. The
    /// labelling's search needs the more freedom.
    dual_margin: f64,
    primal_margin: f64,
    /// An ascent ends once the nodes lose no more than this share of its gain, or after so many splits.
    loss: f64,
    most_splits: usize,
    /// A point may cost this share of its gap more than the best.
    primal_share: f64,
    /// So many regions together get the tolerance of a point.
    easy_regions: f64,
    /// Masses are alike if they round to the same multiple of one over this: halves, thirds, quarters.
    denominator: f64,
}

const PARAMETERS: Parameters = Parameters {
    dual_margin: 0.25,
    primal_margin: 4.0,
    loss: 0.2,
    most_splits: 6,
    primal_share: 0.05,
    easy_regions: 50.0,
    denominator: 12.0,
};

/// Solves the LP of a region, and moves as little as gives its bound.
pub(crate) type Solver<'a> = &'a (dyn Fn(&mut Submodel, Request<'_>) -> Answer + Sync);

/// What a [`Solver`] is asked for.
#[derive(Clone, Copy)]
pub(crate) struct Request<'a> {
    /// A good label for each node.
    pub(crate) labels: &'a [u32],
    /// What the large model's cost of 1 is in the submodel.
    pub(crate) cost_unit: f64,
    /// It may leave this gap, or this share of the bound.
    pub(crate) tolerance: f64,
    pub(crate) share: f64,
    pub(crate) wanted: Wanted,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Wanted {
    /// Multipliers.
    Bound,
    /// A point and a labelling. No multiplier moves.
    Point,
}

/// A point of a region's LP with its cost, and a labelling.
pub(crate) struct Answer {
    pub(crate) point: Marginals,
    pub(crate) cost: f64,
    pub(crate) labels: Vec<u32>,
}

/// The same for a submodel, by the names of the labels.
pub(crate) struct Primal {
    /// For each node.
    plateau: Vec<NodeId>,
    /// For each plateau.
    masses: Vec<Vec<(u16, f64)>>,
    names: Vec<u16>,
    pub(crate) cost: f64,
}

/// What is known of a submodel's nodes.
pub(crate) struct Guide<'a> {
    /// A good labelling, whose seams no plateau crosses.
    pub(crate) labels: &'a [u32],
    pub(crate) classes: &'a mut [Class],
}

/// How an ascent ended.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Ascent {
    /// The plateaus' gain has reached their nodes.
    Spread,
    /// It was stopped, or the plateaus still had to be split.
    Unfinished,
}

/// Works on one submodel after another of the same large model.
pub(crate) struct Refinement<'a> {
    solver: Solver<'a>,
    budget: &'a Budget,
    cost_unit: f64,
    /// The fingerprints of the regions that have no bound to gain.
    closed: HashSet<u64>,
}

impl<'a> Refinement<'a> {
    pub(crate) fn new(solver: Solver<'a>, cost_unit: f64, budget: &'a Budget) -> Self {
        Self {
            budget,
            solver,
            cost_unit,
            closed: HashSet::new(),
        }
    }

    /// Raises the bound, as long as the caller `goes_on`. Gains below the `tolerance` do not count.
    pub(crate) fn ascend(
        &mut self,
        model: &mut Submodel,
        guide: &mut Guide<'_>,
        tolerance: f64,
        mut goes_on: impl FnMut() -> bool,
    ) -> Ascent {
        let first_bound = model.bound();
        for _ in 0..PARAMETERS.most_splits {
            // Solve the plateaus.
            let mut contraction = Contraction::new(model, guide.labels, guide.classes);
            let labels = contraction.pick(guide.labels);
            self.raise_bound(&mut contraction.coarse, &labels, tolerance);

            // Spread their multipliers over their nodes, and split them where that fails.
            contraction.lift(model);
            let best = |&plateau: &NodeId| contraction.coarse.best_label(plateau);
            let chosen: Vec<usize> = contraction.plateau.iter().map(best).collect();
            model.balance(&chosen, self.budget, |name, node| {
                guide.classes[node.index()] = guide.classes[node.index()].inside(name.into());
            });

            // Go on if that has lost much.
            let bound = model.bound();
            let lost = contraction.coarse.bound() - bound;
            if !goes_on() || self.budget.is_spent() {
                break;
            }
            if lost <= tolerance.max(PARAMETERS.loss * (bound - first_bound)) {
                return Ascent::Spread;
            }
        }
        Ascent::Unfinished
    }

    /// Only the regions that gain more than the `tolerance` change.
    fn raise_bound(&mut self, model: &mut Submodel, labels: &[u32], tolerance: f64) {
        let cost_unit = self.cost_unit;
        let mut regions = model.regions(PARAMETERS.dual_margin * cost_unit, Border::Priced);
        regions.retain(|region| !self.closed.contains(&region.fingerprint()));
        let fingerprints: Vec<u64> = regions.iter().map(Region::fingerprint).collect();
        let share = PARAMETERS.loss / 2.0;
        let request = Request {
            labels,
            cost_unit,
            tolerance,
            share,
            wanted: Wanted::Bound,
        };
        if self.solve_all(model, &mut regions, request).is_none() {
            return;
        }
        for (region, fingerprint) in regions.iter().zip(fingerprints) {
            if region.model.bound() > tolerance {
                region.put_back(model);
            } else {
                self.closed.insert(fingerprint);
            }
        }
    }

    /// The best point on the plateaus, to within about the `tolerance`, and a labelling. `None` if
    /// the budget is spent first.
    pub(crate) fn primal(
        &self,
        model: &Submodel,
        guide: &Guide<'_>,
        tolerance: f64,
    ) -> Option<Primal> {
        let contraction = Contraction::new(model, guide.labels, guide.classes);
        let labels = contraction.pick(guide.labels);
        let Contraction {
            coarse, plateau, ..
        } = contraction;
        let mut regions = coarse.regions(PARAMETERS.primal_margin * self.cost_unit, Border::Held);
        // Most regions are solved exactly, and leave their part to the few hard ones.
        let tolerance = tolerance / (regions.len() as f64 / PARAMETERS.easy_regions).max(1.0);
        let request = Request {
            labels: &labels,
            cost_unit: self.cost_unit,
            tolerance,
            share: PARAMETERS.primal_share,
            wanted: Wanted::Point,
        };
        let answers = self.solve_all(&coarse, &mut regions, request)?;

        let names: Vec<u16> = coarse
            .nodes()
            .map(|node| coarse.names(node)[coarse.best_label(node)])
            .collect();
        let masses = names.iter().map(|&name| vec![(name, 1.0)]).collect();
        let mut primal = Primal {
            plateau,
            masses,
            names,
            cost: coarse.bound(),
        };
        for (region, answer) in regions.iter().zip(answers) {
            primal.cost += answer.cost;
            for (own, node) in region.model.nodes().zip(&region.nodes) {
                let name = |label: u32| region.model.names(own)[label as usize];
                primal.names[node.index()] = name(answer.labels[own.index()]);
                primal.masses[node.index()] = answer
                    .point
                    .of(own.index())
                    .map(|(label, mass)| (name(label), mass))
                    .collect();
            }
        }
        Some(primal)
    }

    /// Side by side, unless the budget is spent first. The request's labels are for the `whole`.
    fn solve_all(
        &self,
        whole: &Submodel,
        regions: &mut [Region],
        request: Request<'_>,
    ) -> Option<Vec<Answer>> {
        let answers = regions.par_iter_mut().with_max_len(1).map(|region| {
            if self.budget.is_spent() {
                return None;
            }
            let labels = &region.pick(whole, request.labels);
            Some((self.solver)(
                &mut region.model,
                Request { labels, ..request },
            ))
        });
        answers.collect_vec().into_iter().collect()
    }
}

impl Primal {
    /// The name of a node's label in the labelling.
    pub(crate) fn name(&self, node: NodeId) -> u16 {
        self.names[self.plateau[node.index()].index()]
    }

    /// The labels that have mass in the point.
    pub(crate) fn masses(&self, node: NodeId) -> &[(u16, f64)] {
        &self.masses[self.plateau[node.index()].index()]
    }
}

impl Guide<'_> {
    /// Forgets every cut but those between unlike masses, or the plateaus would only get smaller.
    pub(crate) fn classify_by_masses(&mut self, primal: &Primal) {
        for (class, node) in self.classes.iter_mut().zip((0..).map(NodeId::new)) {
            let steps = primal
                .masses(node)
                .iter()
                .map(|&(name, mass)| (name, (mass * PARAMETERS.denominator).round() as u32));
            let with_mass = steps.filter(|&(_, steps)| steps > 0);
            *class = with_mass.fold(Class::default(), |class, (name, steps)| {
                class.inside(name.into()).inside(steps)
            });
        }
    }
}
