//! Facts about a model's costs that decide when a run may end. Each takes a pass over the model,
//! so it is found only when needed, and a stage that knows it can supply it.

use std::ops::Range;
use std::sync::OnceLock;

use crate::kernels::{Costs, Table};

use crate::base::ids::VariableId;
use crate::base::parallel;
use crate::model::factors::FactorView;
use crate::model::{Adjacency, Model};

/// Variables or edges in one task.
const CHUNK: usize = 1 << 13;

/// The facts found so far. They hold for the whole model, over all ranks.
#[derive(Default)]
pub(crate) struct Survey {
    fixed_cost: Option<f64>,
    whole_costs: OnceLock<Option<WholeCosts>>,
}

/// Says that every finite cost of a model is a whole number.
#[derive(Clone, Copy)]
pub(crate) struct WholeCosts {
    /// The most that negative costs can take off an energy. Sums that cancel are rounded by this too.
    pub(crate) negative: f64,
}

impl Survey {
    /// Takes the cost that no choice of labels can change, without the model's constant.
    /// `None` leaves it to be found.
    pub(crate) fn supply_fixed_cost(&mut self, cost: Option<f64>) {
        self.fixed_cost = cost;
    }

    /// Takes `None` unless all costs are known to be whole.
    pub(crate) fn supply_whole_costs(&mut self, whole: Option<WholeCosts>) {
        self.whole_costs = whole.into();
    }

    /// Finds the fixed cost, unless it was supplied. `unary` is infinite for removed labels.
    pub(super) fn find_fixed_cost(&mut self, model: &Model, adjacency: &Adjacency, unary: &[f64]) {
        self.fixed_cost
            .get_or_insert_with(|| model.peers().sum(fixed_cost(model, adjacency, unary)));
    }

    /// Zero until it is supplied or found.
    pub(super) fn fixed_cost(&self) -> f64 {
        self.fixed_cost.unwrap_or(0.0)
    }

    pub(crate) fn whole_costs(&self, model: &Model) -> Option<WholeCosts> {
        *self.whole_costs.get_or_init(|| {
            let negative = model
                .peers()
                .sum(negative_if_whole(model.explicit()).unwrap_or(f64::INFINITY));
            negative.is_finite().then_some(WholeCosts { negative })
        })
    }
}

/// The sum of the terms' offsets, once each edge to a variable with one label has become a unary
/// cost of its other end. That finds a seam which every choice must cross, too.
fn fixed_cost(model: &Model, adjacency: &Adjacency, unary: &[f64]) -> f64 {
    let costs = |v: VariableId| &unary[model.label_start()[v.index()]..][..model.labels(v)];
    let only_label = |v: VariableId| match costs(v) {
        [_] => Some(0),
        [first, second, ..] if first + second < f64::INFINITY => None,
        costs => {
            let mut live = (0..costs.len()).filter(|&label| costs[label].is_finite());
            live.next().filter(|_| live.next().is_none())
        }
    };
    let part = |range: Range<usize>| {
        let mut own = Vec::new();
        let mut sum = 0.0;
        for v in range.map(VariableId::new) {
            own.clear();
            let is_free = only_label(v).is_none();
            adjacency.around(v).for_each(|(w, edge)| {
                match only_label(w) {
                    Some(label) if is_free || w > v => {
                        if own.is_empty() {
                            own.extend(costs(v));
                        }
                        model
                            .table(edge, v, w)
                            .add_column(label, f64::INFINITY, &mut own);
                    }
                    None if is_free && w > v => {
                        let table = model.table(edge, v, w);
                        // Most tables start with a zero, which settles it.
                        if table.cost(0, 0) != 0.0 {
                            sum += offset(table.values());
                        }
                    }
                    _ => {}
                }
            });
            sum += offset(if own.is_empty() { costs(v) } else { &own }.iter().copied());
        }
        sum
    };
    let of_factor =
        |factor: FactorView<'_>| match factor.scope.iter().all(|&v| only_label(v).is_some()) {
            true => factor.cost_by(|v| only_label(v).unwrap_or(0) as u32),
            false => offset(factor.table.values()),
        };
    parallel::reduce(0..model.variable_count(), CHUNK, &part, &|a, b| a + b)
        + model.factors().map(of_factor).sum::<f64>()
}

/// How far a term's finite costs lie from zero, if that is more than they differ; else zero.
fn offset(costs: impl Iterator<Item = f64>) -> f64 {
    let mut least = f64::INFINITY;
    let mut most = f64::NEG_INFINITY;
    let mut nearest = 0.0;
    for cost in costs.filter(|cost| cost.is_finite()) {
        least = least.min(cost);
        most = most.max(cost);
        nearest = 0f64.clamp(least, most);
        if most - least >= nearest.abs() {
            return 0.0;
        }
    }
    nearest
}

/// [`WholeCosts::negative`] of this rank's terms, unless one has a cost that is not whole.
fn negative_if_whole(model: &Model) -> Option<f64> {
    fn of(mut costs: impl Iterator<Item = f64>) -> Option<f64> {
        costs.try_fold(0.0, |most: f64, cost| {
            (cost == cost.trunc()).then(|| most.max(-cost))
        })
    }
    fn of_table(table: &Table<'_>) -> Option<f64> {
        match table.costs {
            // Every other code stands for a whole number that is not negative.
            Costs::Coded { penalty, .. } => of([penalty].into_iter()),
            _ => of(table.values()),
        }
    }
    fn sum(count: usize, part: impl Fn(Range<usize>) -> Option<f64> + Sync) -> Option<f64> {
        parallel::reduce(0..count, CHUNK, &part, &|a, b| Some(a? + b?))
    }
    let constant = of([model.constant()].into_iter())?;
    let factors = model
        .map_factor_tables(|table| of(table.values()))
        .sum::<Option<f64>>()?;
    let unary = sum(model.variable_count(), |variables| {
        variables
            .map(|v| of(model.unary(VariableId::new(v)).iter().copied()))
            .sum()
    })?;
    let pairwise = sum(model.edge_count(), |edges| {
        model.map_tables(edges, of_table).sum()
    })?;
    Some(constant + factors + unary + pairwise)
}
