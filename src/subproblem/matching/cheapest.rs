//! The cheapest perfect matching in a face, for costs that are any numbers.

use super::blossom::{self, ABSENT, Workspace};
use super::graph::Graph;

/// A cost this many times larger than what is at stake is settled and left out, since it would
/// make the unit of rounding too coarse.
const DWARFS: f64 = 1e3;

/// A perfect matching.
pub(crate) struct Matching<'a> {
    pub(crate) matched: &'a [bool],
    /// The cheapest one is cheaper by no more than this, since costs were rounded.
    pub(crate) allowance: f64,
}

/// One thread's workspace. Each array has a value for each edge.
#[derive(Default)]
pub(crate) struct Matcher {
    costs: Vec<f64>,
    /// With the tolls that keep the tight sets tight.
    tolled: Vec<f64>,
    whole: Vec<i64>,
    matched: Vec<bool>,
    blossoms: Workspace,
}

impl Matcher {
    /// A cost of positive infinity forbids an edge, one of negative infinity demands it, and NaN
    /// does both.
    pub(crate) fn cheapest(
        &mut self,
        graph: &Graph<'_>,
        cost: impl FnMut(usize) -> f64,
    ) -> Option<Matching<'_>> {
        self.costs.clear();
        self.costs.extend((0..graph.edges().len()).map(cost));
        let allowance = loop {
            enforce_demands(graph, &mut self.costs)?;
            let allowance = self.match_rounded(graph)?;
            // What the matching pays for going against the signs of costs. A cheaper one pays less,
            // so it follows the sign of every larger cost.
            let finite = self
                .costs
                .iter()
                .zip(&self.matched)
                .filter(|(cost, _)| cost.is_finite());
            let against = |(&cost, &matched): (&f64, &bool)| if matched { cost } else { -cost };
            let regret: f64 = finite.map(|edge| against(edge).max(0.0)).sum();
            if regret == 0.0 {
                break 0.0;
            }
            if largest(&self.costs) <= DWARFS * regret {
                break allowance;
            }
            let settled = self
                .costs
                .iter_mut()
                .filter(|cost| cost.abs() > 2.0 * regret);
            settled.for_each(|cost| *cost *= f64::INFINITY);
        };
        Some(Matching {
            matched: &self.matched,
            allowance,
        })
    }

    /// Rounds the costs to whole numbers, in a unit that depends on the largest. Returns the allowance.
    fn match_rounded(&mut self, graph: &Graph<'_>) -> Option<f64> {
        let mut costs = &self.costs;
        if graph.has_tight_sets() {
            let spread: f64 = costs
                .iter()
                .filter(|cost| cost.is_finite())
                .map(|c| c.abs())
                .sum();
            let toll = if spread > 0.0 { 2.0 * spread } else { 1.0 };
            let tolled = |(cost, &sets): (&f64, &u32)| cost + toll * f64::from(sets);
            self.tolled.clear();
            self.tolled
                .extend(costs.iter().zip(graph.crossings).map(tolled));
            costs = &self.tolled;
        }
        let largest = largest(costs);
        let vertices = f64::from(graph.outside());
        let unit = (largest * vertices.max(128.0) / (1u64 << 57) as f64).max(f64::MIN_POSITIVE);
        let round = |cost: &f64| {
            if cost.is_finite() {
                2 * (cost / unit) as i64
            } else {
                ABSENT
            }
        };
        self.whole.clear();
        self.whole.extend(costs.iter().map(round));
        blossom::cheapest(graph, &self.whole, &mut self.blossoms, &mut self.matched)?;
        // Two matchings have at most two edges for each vertex. Each is off by under one unit from
        // truncation, and by a quarter from the arithmetic before it.
        let allowance = if largest > 0.0 {
            2.5 * vertices * unit
        } else {
            0.0
        };
        graph
            .is_tight(|edge| self.matched[edge])
            .then_some(allowance)
    }
}

/// Forbids the rivals of every demanded edge. `None` if demands conflict.
fn enforce_demands(graph: &Graph<'_>, costs: &mut [f64]) -> Option<()> {
    for edge in 0..costs.len() {
        if costs[edge].is_nan() {
            return None;
        }
        if costs[edge] != f64::NEG_INFINITY {
            continue;
        }
        let ends = graph.edges()[edge]
            .into_iter()
            .filter(|&end| end != graph.outside());
        for rival in ends
            .flat_map(|end| graph.arcs(end))
            .map(|&arc| arc as usize / 2)
        {
            if rival != edge {
                costs[rival] += f64::INFINITY;
            }
        }
        costs[edge] = 0.0;
    }
    Some(())
}

/// The size of the largest finite cost.
fn largest(costs: &[f64]) -> f64 {
    costs
        .iter()
        .filter(|cost| cost.is_finite())
        .fold(0.0, |most, cost| cost.abs().max(most))
}
