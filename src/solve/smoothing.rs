//! The stage of dense models with very many labels, whose LP is fractional everywhere.

use std::ops::ControlFlow;

use super::record::Record;
use super::settings::{Method, SolveError};
use super::sizes::Sizes;
use super::solution::Status;
use super::stage::{Dual, Next, Origin, Stage, State};
use super::witness::Source;
use crate::base::memory::MemoryEstimate;
use crate::labelling;
use crate::messages::Smoothed;
use crate::model::Adjacency;
use crate::relaxation::{Moved, Multipliers};

struct Parameters {
    /// With fewer labels or neighbours on average, Frank-Wolfe is often faster.
    least_labels: usize,
    least_degree: usize,
    /// It is faster if the labelling is within this share of the bound: few variables are undecided.
    wide_gap: f64,
    /// The first temperature is this share of an edge's mean part of the gap, but at most so many
    /// cost scales, since the labelling may pay penalties.
    first_temperature: f64,
    hottest: f64,
    /// Each temperature is this share of the one before.
    cooling: f64,
    /// At each temperature. Fewer leave the beliefs too far from a feasible point.
    sweeps: usize,
    /// The stage ends after so many temperatures in a row that each left more than this share of the gap.
    idle_temperatures: u32,
    progress: f64,
}

const PARAMETERS: Parameters = Parameters {
    least_labels: 96,
    least_degree: 6,
    wide_gap: 0.2,
    first_temperature: 0.1,
    hottest: 5.0,
    cooling: 0.5,
    sweeps: 100,
    idle_temperatures: 2,
    progress: 0.8,
};

pub(super) struct Smoothing;

impl Stage for Smoothing {
    fn name(&self) -> &'static str {
        "smoothing"
    }

    fn is_due(&self, record: &Record<'_>, state: &State<'_>) -> bool {
        matches!(state.dual, Dual::Prices(..)) && is_wanted(record)
    }

    fn memory(&self, record: &Record<'_>, _: &State<'_>) -> MemoryEstimate {
        // Its messages, and the best multipliers.
        MemoryEstimate::hot(2 * size_of::<f64>() * Sizes::of(record.model).messages)
    }

    fn run<'m>(&self, record: &mut Record<'m>, state: &mut State<'m>) -> Result<Next, SolveError> {
        let Dual::Prices(trees, prices) = std::mem::take(&mut state.dual) else {
            unreachable!("the stage is due only with prices")
        };
        let bound = record.lower - record.model.constant();
        let start = Multipliers::from_prices(record.model, &trees, &prices, [bound, record.rise]);
        drop((trees, prices));
        let (scale, unary) = state.costs(record);
        let verdict = cool(record, unary, start, scale.get()).map_continue(|best| {
            let rise = record.rise;
            state.dual = Dual::Multipliers(Multipliers { rise, ..best }, Origin::Smoothing);
        });
        Ok(verdict.into())
    }
}

/// Whether message passing should give way to this stage. Search and tightening have no use for it.
pub(super) fn is_wanted(record: &Record<'_>) -> bool {
    let model = record.model;
    let settings = record.settings;
    let variables = model.variable_count();
    settings.method == Method::Auto
        && !settings.exact
        && settings.tighten.is_none()
        && model.peers().border().is_none()
        && !model.has_factors()
        && model.unaries().len() >= PARAMETERS.least_labels * variables
        && 2 * model.edge_count() >= PARAMETERS.least_degree * variables
        && model.has_dense_terms()
        && record.energy - record.lower > PARAMETERS.wide_gap * record.varying_bound()
}

/// Cools until the run ends or little is gained. Then returns the multipliers of the best bound.
fn cool(
    record: &mut Record<'_>,
    unary: &[f64],
    start: Multipliers,
    scale: f64,
) -> ControlFlow<Status, Multipliers> {
    let model = record.model;
    let adjacency = Adjacency::new(model.topology(), model.variable_count());
    let smoothed = record.profile.time("smoothing", || {
        Smoothed::new(
            model,
            unary,
            &adjacency,
            &start,
            record.lower,
            &record.budget,
        )
    });
    let mut smoothed = record.unless_cut_short(smoothed)?;
    let closing_budget = record.closing_budget();
    let gap_of_edge = (record.energy - record.lower) / model.edge_count() as f64;
    let mut temperature =
        (PARAMETERS.first_temperature * gap_of_edge).min(PARAMETERS.hottest * scale);
    let mut best = start;
    let mut least_gap = f64::INFINITY;
    let mut idle = 0;
    while idle < PARAMETERS.idle_temperatures {
        // Sweep the active labels at this temperature.
        let swept = record.profile.time("smoothing", || {
            smoothed.sweep(temperature, PARAMETERS.sweeps, &record.budget)
        });
        let (marginals, work) = record.unless_cut_short(swept)?;
        record.work += work;

        // Cool, choose the active labels anew, and bound the whole model.
        temperature *= PARAMETERS.cooling;
        let (multipliers, bound) = record.profile.time("smoothing", || {
            smoothed.choose_active(temperature, record.lower, &closing_budget);
            let multipliers = smoothed.multipliers();
            let bound =
                Moved::new(model, &multipliers).bound(unary, &adjacency, 1.0, &closing_budget);
            (multipliers, bound)
        });
        let before = record.lower;
        record.offer_bound(bound, Source::Given(&multipliers));
        if record.lower > before {
            best = multipliers;
        }

        // The beliefs give a point and a labelling.
        record.offer_point(&marginals);
        let labels = record.profile.time("rounding", || {
            labelling::round(model, &adjacency, &marginals)
        });
        record.offer_labels(labels);
        record.estimate = Some(marginals);
        record.iteration()?;

        // Note whether the gap still closes. The stage's own bound starts below that of message passing.
        let gap = record.upper - bound - model.constant();
        idle = if gap < PARAMETERS.progress * least_gap {
            0
        } else {
            idle + 1
        };
        least_gap = least_gap.min(gap);
    }
    ControlFlow::Continue(best)
}
