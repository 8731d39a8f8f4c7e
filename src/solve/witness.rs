//! Keeps what proves the best bound. Bounds do not rise at every step, so the last state will not do.

use std::sync::Arc;

use rayon::prelude::*;

use super::settings::{Method, Settings};
use crate::base::budget::Budget;
use crate::base::erased::Erase;
use crate::base::{array, parallel};
use crate::messages::Messages;
use crate::model::{Adjacency, Model, SeamCosts};
use crate::presolve;
use crate::relaxation::{MontageMessages, Multipliers};
use crate::seams::{GridMessages, ModelRows, StoredMessages};
use crate::subproblem::Decomposition;
use crate::subproblem::tree::Trees;

/// The state that gave a bound.
#[derive(Clone, Copy)]
pub(crate) enum Source<'a> {
    /// Every term's least cost.
    Nothing,
    Given(&'a Multipliers),
    Grid(&'a GridMessages, &'a ModelRows),
    /// Called only if multipliers are wanted.
    Built(&'a dyn Fn() -> Multipliers),
    Messages([&'a [f64]; 3]),
    Prices(&'a [f64]),
}

#[derive(Default)]
pub(super) enum Witness {
    #[default]
    None,
    Given(Multipliers),
    /// With the bound that they prove.
    Grid(GridMessages, ModelRows, f64),
    Messages(Vec<f64>),
    Prices(Vec<f64>),
}

impl Witness {
    pub(super) fn keep(&mut self, source: Source<'_>, bound: f64) {
        if let (Self::Grid(kept, _, proven), Source::Grid(messages, _)) = (&mut *self, source) {
            kept.copy_from(messages);
            *proven = bound;
            return;
        }
        let mut copy = match std::mem::take(self) {
            Self::Messages(old) | Self::Prices(old) => old,
            _ => Vec::new(),
        };
        let copied = |state: &[&[f64]]| {
            let lengths = state.iter().map(|part| part.len());
            copy.resize(lengths.clone().sum(), 0.0);
            for (to, from) in parallel::split(&mut copy, lengths).zip(state) {
                let parts = to.par_chunks_mut(1 << 16).zip(from.par_chunks(1 << 16));
                parts
                    .erased()
                    .for_each(|(to, from)| to.copy_from_slice(from));
            }
            copy
        };
        *self = match source {
            Source::Nothing => Self::None,
            Source::Grid(messages, rows) => {
                Self::Grid(array::cold(|| messages.clone()), rows.clone(), bound)
            }
            Source::Given(multipliers) => Self::Given(multipliers.clone()),
            Source::Built(build) => Self::Given(build()),
            Source::Messages(state) => Self::Messages(copied(&state)),
            Source::Prices(prices) => Self::Prices(copied(&[prices])),
        };
    }

    /// The messages of this rank's own rows, and their bound. Zero ones prove that no cost is negative.
    fn stored_messages(&self, costs: &dyn SeamCosts) -> (StoredMessages, f64) {
        if let Self::Grid(messages, _, bound) = self {
            return (messages.to_stored(costs), *bound);
        }
        let count = StoredMessages::count_in(costs.allowed(), costs.territory().own());
        let values = array::cold(|| array::zeroed(count));
        (
            StoredMessages {
                level: 0,
                unit: 1.0,
                values: values.into(),
            },
            0.0,
        )
    }

    /// `None` if the budget cut that short.
    pub(super) fn multipliers(
        &self,
        model: &Model,
        adjacency: &Adjacency,
        settings: &Settings,
        bound: f64,
        budget: &Budget,
    ) -> Option<Multipliers> {
        if let Self::Given(given) = self {
            return Some(given.clone());
        }
        if let Some(implicit) = model.implicit() {
            let costs = &*implicit.whole().costs;
            let (stored, bound) = self.stored_messages(costs);
            let has_all_rows = !costs.territory().is_shared();
            let messages = MontageMessages::new(model, Arc::new(stored), has_all_rows, bound);
            return Some(Multipliers::of_messages(messages));
        }
        if let Self::Grid(messages, rows, _) = self {
            return Some(messages.to_multipliers(model, rows));
        }
        let Some(unary) = presolve::supported_unaries(model).filter(|_| !model.has_factors())
        else {
            return Some(Multipliers::zero(model));
        };
        if let Self::Messages(state) = self {
            let accelerated = settings.method == Method::Auto;
            let mut messages = Messages::new(model, &unary, adjacency, accelerated);
            messages.restore(state);
            let (trees, prices) = messages.into_prices(model, settings.seed, budget)?;
            return Some(Multipliers::from_prices(
                model,
                &trees,
                &prices,
                [bound, 0.0],
            ));
        }
        let trees = Trees::within(model, settings.seed, budget)?;
        let from = |prices: &[f64]| Multipliers::from_prices(model, &trees, prices, [bound, 0.0]);
        Some(match self {
            Self::Prices(prices) => from(prices),
            _ => from(&trees.layout().share_equally(&unary)),
        })
    }
}
