//! Frank-Wolfe on the trees of a model and the caller's subproblems.
//!
//! Message passing, fusion and the LP's upper bound know only the model, so they take no part.

use std::convert::Infallible;
use std::ops::ControlFlow;

use super::cost_scale::CostScale;
use super::frank_wolfe::{self, Formulation, FrankWolfe, Iterate};
use super::presolve;
use super::record::Record;
use super::settings::{Method, SolveError};
use super::solution::Status;
use crate::engine::{Marginals, Start};
use crate::labelling;
use crate::model::Model;
use crate::subproblem::tree::Trees;
use crate::subproblem::{AnySubproblem, Decomposition, Member, Mixed};

struct Parameters {
    /// Rounding costs about one contraction, so it comes once in so many rounds.
    round_every: u64,
    /// In rounding, a unit of mass outweighs a subproblem's own costs by this many cost scales.
    mass_weight: f64,
}

const PARAMETERS: Parameters = Parameters {
    round_every: 4,
    mass_weight: 100.0,
};

/// The subproblems' variables must have been checked. None of them costs more than `largest_costs`
/// allows in all.
pub(crate) fn run(
    record: &mut Record<'_>,
    subproblems: &[&dyn AnySubproblem],
    largest_costs: f64,
) -> Result<Status, SolveError> {
    let model = record.model;
    let settings = record.settings;
    record.ceiling = Some(model.largest_finite_energy() + largest_costs);
    // Nothing is known of the subproblems' costs.
    record.survey.supply_whole_costs(None);
    let unary = match presolve::supported_costs(record) {
        ControlFlow::Continue(unary) => unary,
        ControlFlow::Break(status) => return Ok(status),
    };
    let trees = record
        .profile
        .time("decomposition", || Trees::new(model, settings.seed));
    let mut scale = CostScale::of_model(record, &unary);
    scale.allow_growth();
    let members: Vec<_> = subproblems
        .iter()
        .map(|&subproblem| Member::of(subproblem))
        .collect();
    let mixed = Mixed::new(
        Some(&trees),
        &members,
        model.label_start(),
        &unary,
        scale.get(),
    );
    let mut custom = Custom { mixed: &mixed };
    record.energy = custom.energy(model, &record.labels);
    record.upper = record.energy;
    if record.out_of_iterations() {
        return Ok(mixed.fault().map(|()| Status::IterationLimit)?);
    }
    let prices = mixed.layout().share_equally(&unary);
    let empty = |(parent, _)| {
        mixed
            .best(parent, &prices[mixed.layout().prices(parent)])
            .is_none()
    };
    if mixed.member_parents().any(empty) {
        return Ok(mixed.fault().map(|()| Status::Infeasible)?);
    }

    let common =
        settings.method == Method::Auto && settings.start.is_some() && record.energy.is_finite();
    let start = Start {
        prices,
        labels: &record.labels,
        common,
        budget: &record.budget,
    };
    let gamma = frank_wolfe::first_gamma(settings, &scale);
    let mut solver = FrankWolfe::new(&mixed, &unary, start, settings, gamma);
    mixed.fault()?;
    record.stage = "Frank-Wolfe";
    solver.run_to_end(record, &mut custom, &mut scale)
}

struct Custom<'s, 'a> {
    mixed: &'s Mixed<'a>,
}

impl<'a> Formulation<Mixed<'a>> for Custom<'_, 'a> {
    type Constraints = Infallible;
    const HAS_POINTS: bool = false;

    fn check_oracles(&self) -> Result<(), SolveError> {
        Ok(self.mixed.fault()?)
    }

    fn recover(&mut self, record: &mut Record<'_>, iterate: &mut Iterate<'_, '_, Mixed<'a>>) {
        if iterate.round.is_multiple_of(PARAMETERS.round_every) {
            self.conclude(record, iterate);
        }
    }

    /// Tries the model's own rounding, and the same once the subproblems have repaired it.
    fn conclude(&mut self, record: &mut Record<'_>, iterate: &mut Iterate<'_, '_, Mixed<'a>>) {
        let model = record.model;
        let marginals = iterate.engine.marginals();
        iterate.scale.follow(record, &marginals);
        let candidates = record.profile.time("rounding", || {
            let plain = labelling::round(model, &record.adjacency, &marginals);
            let repaired = self.repair(model, plain.clone(), &marginals, iterate.scale.get());
            [plain, repaired]
        });
        for labels in candidates {
            let energy = self.energy(model, &labels);
            if energy < record.energy {
                record.offer_scored_labels(labels, energy);
            }
        }
        record.estimate = Some(marginals);
    }
}

impl Custom<'_, '_> {
    fn energy(&self, model: &Model, labels: &[u32]) -> f64 {
        model.parallel_energy(labels) + self.mixed.members_cost(labels)
    }

    /// Lets each subproblem in turn put in its atom of most mass.
    fn repair(
        &self,
        model: &Model,
        mut labels: Vec<u32>,
        marginals: &Marginals,
        cost_scale: f64,
    ) -> Vec<u32> {
        let mass_weight = PARAMETERS.mass_weight * cost_scale;
        let mut decided = vec![false; labels.len()];
        for (parent, _) in self.mixed.member_parents() {
            let variables = self.mixed.layout().variables(parent);
            let mut prices: Vec<f64> = Vec::new();
            for &v in variables {
                let first = prices.len();
                prices.extend(model.unary(v));
                let own = &mut prices[first..];
                for (label, mass) in marginals.of(v.index()) {
                    own[label as usize] -= mass_weight * mass;
                }
                // What an earlier subproblem chose outweighs any mass.
                if std::mem::replace(&mut decided[v.index()], true) {
                    own[labels[v.index()] as usize] -= PARAMETERS.mass_weight * mass_weight;
                }
            }
            let atom = self.mixed.best(parent, &prices).into_iter().flatten();
            variables
                .iter()
                .zip(atom)
                .for_each(|(v, label)| labels[v.index()] = label);
        }
        labels
    }
}
