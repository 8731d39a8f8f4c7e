//! Between multipliers and the offers of a factor graph, which are their negatives.

use std::sync::Arc;

use super::Multipliers;
use super::huge::HUGE;
use crate::subproblem::table::{FactorGraph, Tables};

impl Multipliers {
    pub(crate) fn from_offers(graph: &FactorGraph<'_>, offers: &[f64]) -> Self {
        let values = offers
            .iter()
            .map(|offer| if offer.is_finite() { -offer } else { 0.0 });
        let values = Arc::new(values.collect::<Vec<_>>().into());
        Self {
            values,
            clusters: graph.clusters().clone(),
            rise: 0.0,
        }
    }

    /// Multipliers that prove at least the `bound` of these prices.
    pub(crate) fn from_table_prices(tables: &Tables<'_>, prices: &[f64], bound: f64) -> Self {
        Self::from_offers(
            tables.graph(),
            &tables.offers_from(prices, HUGE.multiplier.beside(bound)),
        )
    }

    pub(crate) fn offers(&self) -> Vec<f64> {
        self.values().iter().map(|moved| -moved).collect()
    }
}
