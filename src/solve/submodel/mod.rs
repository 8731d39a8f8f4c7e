//! Frank-Wolfe on a region of a submodel, for a stage that has cut one out.

mod prices;

use std::convert::Infallible;
use std::ops::ControlFlow;

use super::cost_scale::CostScale;
use super::frank_wolfe::{self, Formulation, FrankWolfe, Iterate};
use super::plain::Plain;
use super::record::Record;
use super::search;
use super::settings::Settings;
use super::solution::Status;
use crate::base::budget::Budget;
use crate::base::ids::NodeId;
use crate::engine::{Marginals, Start};
use crate::model::{Model, ModelBuilder, Term};
use crate::submodel::{Answer, Request, Submodel, Wanted};
use crate::subproblem::Decomposition;
use crate::subproblem::tree::Trees;

/// The most rounds for a bound, and for a point. A region that needs more will come again.
const MOST_DUAL_ROUNDS: u64 = 30;
const MOST_PRIMAL_ROUNDS: u64 = 100;

pub(crate) fn solve(
    submodel: &mut Submodel,
    request: Request<'_>,
    seed: u64,
    budget: &Budget,
) -> Answer {
    let Request {
        labels,
        cost_unit,
        tolerance,
        share,
        wanted,
    } = request;

    // Give the region a record of its own, which ends the run at the gap that was asked for.
    let model = spell_out(submodel, cost_unit);
    let most_rounds = if wanted == Wanted::Bound {
        MOST_DUAL_ROUNDS
    } else {
        MOST_PRIMAL_ROUNDS
    };
    let settings = Settings {
        gap: 0.0,
        seed,
        iteration_limit: Some(most_rounds),
        start: Some(labels.to_vec()),
        ..Settings::default()
    };
    let mut observer = |record: &mut Record<'_>| {
        let is_solved = record.upper - record.lower
            <= (tolerance / cost_unit).max(share * record.lower.min(record.upper));
        match is_solved {
            true => ControlFlow::Break(Status::LpOptimal),
            false => ControlFlow::Continue(()),
        }
    };
    let mut record = Record::new(&model, &settings, &mut observer, None).expect("a valid start");
    record.budget = budget.clone();
    // A bound within 1 of a region's labelling would not add up to one for the whole.
    record.survey.supply_whole_costs(None);

    // No message passing comes first, since it would move the multipliers further than they must go.
    let trees = Trees::new(&model, seed);
    let prices = trees.layout().share_equally(model.unaries());
    let mut best = BestPrices {
        bound: f64::NEG_INFINITY,
        prices: prices.clone(),
    };
    let mut scale = CostScale::of_model(&record, model.unaries());
    let gamma = frank_wolfe::first_gamma(&settings, &scale);
    let start = Start {
        prices,
        labels,
        common: true,
        budget,
    };
    let mut solver = FrankWolfe::new(&trees, model.unaries(), start, &settings, gamma);

    // Solve it.
    match wanted {
        Wanted::Bound => {
            solver
                .run_to_end(&mut record, &mut best, &mut scale)
                .expect("trees check no oracle");
            prices::take(submodel, &model, &trees, &best.prices, cost_unit);
        }
        Wanted::Point => {
            solver
                .run_to_end(&mut record, &mut Plain::default(), &mut scale)
                .expect("trees check no oracle");
            search::run(&mut record, Status::LpOptimal, scale.get());
        }
    }
    let point = record
        .point
        .take()
        .unwrap_or_else(|| Marginals::integral(record.labels.clone()));
    Answer {
        point,
        cost: record.upper * cost_unit,
        labels: record.labels,
    }
}

/// Keeps the prices of the best bound. It needs points only to know when to end.
struct BestPrices {
    bound: f64,
    prices: Vec<f64>,
}

impl<P: Decomposition> Formulation<P> for BestPrices {
    type Constraints = Infallible;
    const HAS_POINTS: bool = true;

    fn recover(&mut self, record: &mut Record<'_>, iterate: &mut Iterate<'_, '_, P>) {
        if iterate.measure.bound > self.bound {
            self.bound = iterate.measure.bound;
            self.prices.copy_from_slice(iterate.engine.prices());
        }
        if iterate.round % 2 == 1 {
            let marginals = iterate.engine.marginals();
            record.offer_point(&marginals);
            iterate.scale.follow(record, &marginals);
        }
    }

    fn conclude(&mut self, _: &mut Record<'_>, _: &mut Iterate<'_, '_, P>) {}
}

/// In the unit of the large model's costs.
fn spell_out(submodel: &Submodel, cost_unit: f64) -> Model {
    const FINITE: &str = "reduced costs are finite";
    let scaled = |costs: &[f64]| {
        costs
            .iter()
            .map(|cost| cost / cost_unit)
            .collect::<Vec<_>>()
    };
    let mut builder = ModelBuilder::new();
    for node in submodel.nodes() {
        builder
            .add_variable(&scaled(submodel.beliefs(node)))
            .expect(FINITE);
    }
    for edge in submodel.edges() {
        let [first, second] = submodel.ends(edge).map(NodeId::index);
        builder
            .add_term(first, second, Term::Dense(&scaled(submodel.table(edge))))
            .expect(FINITE);
    }
    builder.build().expect(FINITE)
}
