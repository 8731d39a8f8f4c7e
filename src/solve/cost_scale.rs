//! What it typically costs when neighbours' labels disagree: the unit in which gamma is chosen.

use super::record::Record;
use crate::base::ids::{EdgeId, VariableId};
use crate::engine::{Marginals, Measure};
use crate::model::factors::FactorView;
use crate::model::{Adjacency, Model};
use crate::relaxation::HUGE;

struct Parameters {
    /// Edges looked at. A median needs few.
    samples: usize,
    /// A growing scale rises by this factor once the disagreement has stood for `stuck_after`
    /// rounds, which reaches any size of cost in few steps.
    growth: f64,
    stuck_after: u32,
    /// The disagreement stands unless it falls to this share.
    fall: f64,
    /// A smaller disagreement may stand for other reasons, and huge prices would cost the bound its
    /// precision.
    clear_disagreement: f64,
}

const PARAMETERS: Parameters = Parameters {
    samples: 400,
    growth: 4.0,
    stuck_after: 4,
    fall: 0.9,
    clear_disagreement: 1e-3,
};

/// The scale of a run, which follows the costs that are in dispute.
#[derive(Clone)]
pub(crate) struct CostScale {
    /// The coupling of a typical edge.
    typical: f64,
    growth: Option<Growth>,
}

#[derive(Clone)]
struct Growth {
    /// The scale that it has reached.
    least: f64,
    /// The disagreement when it last fell, and the rounds since.
    disagreement: f64,
    rounds: u32,
}

impl CostScale {
    pub(crate) fn of_model(record: &Record<'_>, unary: &[f64]) -> Self {
        Self {
            typical: of_model(record.model, unary, record.mean_term()),
            growth: None,
        }
    }

    /// Lets the scale rise where subproblems disagree about costs that the model's typical edge does
    /// not show: their own, or a few huge ones on a cycle.
    pub(crate) fn allow_growth(&mut self) {
        self.growth.get_or_insert(Growth {
            least: 0.0,
            disagreement: f64::INFINITY,
            rounds: 0,
        });
    }

    pub(crate) fn get(&self) -> f64 {
        self.growth
            .as_ref()
            .map_or(self.typical, |growth| self.typical.max(growth.least))
    }

    /// Takes the typical edge from those between fractional variables.
    pub(crate) fn follow(&mut self, record: &Record<'_>, marginals: &Marginals) {
        let typical = of_marginals(
            record.model,
            &record.adjacency,
            marginals,
            record.mean_term(),
        );
        self.typical = typical.unwrap_or(self.typical);
    }

    /// The scale is the limit of gamma. If the copies stay apart even there, the prices have far to go.
    pub(super) fn observe(&mut self, measure: &Measure, gamma: f64) {
        let scale = self.get();
        let Some(growth) = &mut self.growth else {
            return;
        };
        let apart = measure.disagreement.absolute;
        let stuck = gamma >= scale
            && apart
                > PARAMETERS
                    .clear_disagreement
                    .max(PARAMETERS.fall * growth.disagreement);
        growth.rounds = if stuck { growth.rounds + 1 } else { 0 };
        if growth.rounds == PARAMETERS.stuck_after {
            growth.least = (PARAMETERS.growth * scale).min(HUGE.largest_scale);
            growth.rounds = 0;
        }
        if growth.rounds == 0 {
            growth.disagreement = apart;
        }
    }
}

/// From each variable's two cheapest labels, before Frank-Wolfe.
fn of_model(model: &Model, unary: &[f64], mean_term: f64) -> f64 {
    let cheapest = |v: VariableId, salt: usize| {
        let costs = &unary[model.label_start()[v.index()]..][..model.labels(v)];
        // Ties rotate with the edge, so that equal unary costs sample all labels.
        two_best(
            (0..costs.len())
                .map(|at| (at + salt) % costs.len())
                .map(|label| (label, -costs[label])),
        )
    };
    let edges = (0..model.edge_count())
        .step_by(1 + model.edge_count() / PARAMETERS.samples)
        .enumerate();
    let couplings = edges.map(|(salt, edge)| {
        let [u, v] = model.ends(EdgeId::new(edge));
        coupling(
            model,
            EdgeId::new(edge),
            (u, cheapest(u, salt)),
            (v, cheapest(v, salt)),
        )
    });
    let factors = model
        .factors()
        .step_by(1 + model.factor_count() / PARAMETERS.samples)
        .enumerate();
    let couplings = couplings.chain(factors.map(|(salt, factor)| {
        let ends = [salt, salt + 1].map(|at| factor.scope[at % factor.scope.len()]);
        factor_coupling(&factor, ends.map(|v| (v, cheapest(v, salt))), |v| {
            cheapest(v, salt)[0]
        })
    }));
    let largest = || {
        model
            .unaries()
            .iter()
            .filter(|cost| cost.is_finite())
            .fold(0.0, |most, cost| cost.abs().max(most))
    };
    let typical = |costs| among_ranks(model, ordinary(costs, mean_term));
    typical(couplings.collect())
        .or_else(|| typical(vec![largest()]))
        .unwrap_or(1.0)
}

/// From the labels that the fractional variables hover between.
fn of_marginals(
    model: &Model,
    adjacency: &Adjacency,
    marginals: &Marginals,
    mean_term: f64,
) -> Option<f64> {
    let heaviest = |at: usize| {
        two_best(
            marginals
                .support(at)
                .iter()
                .map(|&(label, mass)| (label as usize, mass)),
        )
    };
    let fractional = &marginals.fractional;
    let sampled = (0..fractional.len()).step_by(1 + 4 * fractional.len() / PARAMETERS.samples);
    let mut couplings = Vec::from_iter(sampled.clone().flat_map(|at| {
        adjacency
            .around(fractional[at])
            .filter_map(move |(neighbour, edge)| {
                let theirs = heaviest(fractional.binary_search(&neighbour).ok()?);
                Some(coupling(
                    model,
                    edge,
                    (fractional[at], heaviest(at)),
                    (neighbour, theirs),
                ))
            })
    }));
    couplings.extend(sampled.flat_map(|at| {
        model
            .factors_at(fractional[at])
            .iter()
            .filter_map(move |&factor| {
                let factor = model.factor(factor);
                let mut mates = factor
                    .scope
                    .iter()
                    .filter_map(|v| fractional.binary_search(v).ok());
                let ends = [at, mates.find(|&other| other != at)?]
                    .map(|at| (fractional[at], heaviest(at)));
                Some(factor_coupling(&factor, ends, |v| {
                    marginals.labels[v.index()] as usize
                }))
            })
    }));
    among_ranks(model, ordinary(couplings, mean_term))
}

/// The median, unless that is a penalty. The scale then keeps up with the bound, so that it soon
/// reaches a penalty that must be paid.
fn ordinary(costs: Vec<f64>, mean_term: f64) -> Option<f64> {
    let is_ordinary = |cost: &f64| *cost < HUGE.penalty * mean_term;
    Some(median(costs.iter().copied())?)
        .filter(is_ordinary)
        .or_else(|| {
            Some(
                median(costs.into_iter().filter(is_ordinary))
                    .unwrap_or(0.0)
                    .max(mean_term),
            )
        })
}

fn among_ranks(model: &Model, own: Option<f64>) -> Option<f64> {
    median(model.peers().all(own.unwrap_or(0.0)).into_iter())
}

/// The first two labels of highest score; one label twice if there is no other.
fn two_best(scores: impl Iterator<Item = (usize, f64)> + Clone) -> [usize; 2] {
    let best = |except: Option<usize>| {
        let others = scores.clone().filter(|&(label, _)| Some(label) != except);
        others
            .reduce(|best, next| if next.1 > best.1 { next } else { best })
            .map(|(label, _)| label)
    };
    let first = best(None).unwrap_or(0);
    [first, best(Some(first)).unwrap_or(first)]
}

/// The part of a two by two table that no unary costs can express; zero if it says nothing.
fn coupling(
    model: &Model,
    edge: EdgeId,
    (u, a): (VariableId, [usize; 2]),
    (v, b): (VariableId, [usize; 2]),
) -> f64 {
    let table = model.table(edge, u, v);
    let costs = [
        table.cost(a[0], b[0]),
        table.cost(a[1], b[1]),
        table.cost(a[0], b[1]),
        table.cost(a[1], b[0]),
    ];
    if costs.iter().any(|&cost| model.terms().is_penalty(cost)) {
        return 0.0;
    }
    of_square(costs)
}

/// [`coupling`] for two variables of a factor whose other variables have the labels `others`.
fn factor_coupling(
    factor: &FactorView<'_>,
    [(u, a), (v, b)]: [(VariableId, [usize; 2]); 2],
    others: impl Fn(VariableId) -> usize,
) -> f64 {
    of_square([[0, 0], [1, 1], [0, 1], [1, 0]].map(|[row, column]| {
        factor.cost_by(|w| match w {
            _ if w == u => a[row],
            _ if w == v => b[column],
            _ => others(w),
        } as u32)
    }))
}

/// The two costs of the diagonal come first.
fn of_square(costs: [f64; 4]) -> f64 {
    let coupling = ((costs[0] + costs[1]) - (costs[2] + costs[3])).abs() / 2.0;
    if coupling > 1e-9 * costs[0].abs().min(costs[1].abs()) {
        coupling
    } else {
        0.0
    }
}

fn median(couplings: impl Iterator<Item = f64>) -> Option<f64> {
    let mut telling: Vec<f64> = couplings
        .filter(|&coupling| coupling > 0.0 && coupling.is_finite())
        .collect();
    let middle = telling.len().checked_sub(1)? / 2;
    Some(*telling.select_nth_unstable_by(middle, f64::total_cmp).1)
}
