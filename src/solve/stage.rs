//! What a stage of a run is, and what passes from one to the next.

use std::borrow::Cow;
use std::ops::ControlFlow;

use super::cost_scale::CostScale;
use super::record::Record;
use super::settings::SolveError;
use super::solution::Status;
use crate::base::memory::MemoryEstimate;
use crate::relaxation::{ModelRows, Multipliers};
use crate::seams::GridMessages;
use crate::subproblem::table::FactorGraph;
use crate::subproblem::tree::Trees;

/// Starts from the state's multipliers and the record's labelling. It leaves better multipliers in
/// the state, and offers its bounds and labellings to the record.
pub(super) trait Stage {
    /// For [`Progress::stage`](super::Progress::stage).
    fn name(&self) -> &'static str;

    /// Whether it has anything to do. Ranks answer alike.
    fn is_due(&self, record: &Record<'_>, state: &State<'_>) -> bool;

    /// The bytes that it will allocate.
    fn memory(&self, record: &Record<'_>, state: &State<'_>) -> MemoryEstimate;

    fn run<'m>(&self, record: &mut Record<'m>, state: &mut State<'m>) -> Result<Next, SolveError>;
}

/// How the run goes on after a stage.
pub(super) enum Next {
    Continue,
    /// The relaxation has grown, so the stage before runs again.
    StepBack,
    End(Status),
}

impl From<ControlFlow<Status>> for Next {
    fn from(verdict: ControlFlow<Status>) -> Self {
        verdict.break_value().map_or(Self::Continue, Self::End)
    }
}

/// The latest dual solution, in the form in which a stage left it.
#[derive(Default)]
pub(super) enum Dual<'m> {
    #[default]
    Zero,
    /// The seam stage's messages.
    Grid(GridMessages, ModelRows),
    Multipliers(Multipliers, Origin),
    /// Offers on a graph with new clusters, to which no cost has moved yet.
    Refined(FactorGraph<'m>, Vec<f64>),
    /// What Frank-Wolfe starts from on a pairwise model.
    Prices(Trees<'m>, Vec<f64>),
    /// What it starts from on factors and clusters.
    Offers(FactorGraph<'m>, Vec<f64>),
}

/// Who made multipliers.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Origin {
    /// They may be for other costs, and worse than none.
    Caller,
    /// They solve the binary parts, and say nothing of the rest.
    MaximumFlow,
    /// Message passing has done what it can.
    Seams,
    /// They are beyond what message passing can do.
    Smoothing,
}

impl Dual<'_> {
    pub(super) fn multipliers(&self) -> Option<&Multipliers> {
        match self {
            Self::Multipliers(multipliers, _) => Some(multipliers),
            _ => None,
        }
    }
}

/// What one stage leaves for the next.
#[derive(Default)]
pub(super) struct State<'m> {
    pub(super) dual: Dual<'m>,
    /// From presolve on: the unary costs, infinite for labels that no labelling can have.
    pub(super) unary: Cow<'m, [f64]>,
    /// Estimated when it is first needed, since it depends on the bound.
    pub(super) cost_scale: Option<CostScale>,
    /// Where Frank-Wolfe left it, before the relaxation grew.
    pub(super) gamma: Option<f64>,
}

impl State<'_> {
    pub(super) fn starting_from(multipliers: Option<Multipliers>) -> Self {
        Self {
            dual: multipliers.map_or(Dual::Zero, |given| Dual::Multipliers(given, Origin::Caller)),
            ..Self::default()
        }
    }

    /// Whether trees cannot solve the model, or cannot go on from the multipliers.
    pub(super) fn needs_factor_graph(&self, record: &Record<'_>) -> bool {
        let has_clusters = |given: &Multipliers| !given.clusters.is_empty();
        record.model.has_factors()
            || matches!(self.dual, Dual::Refined(..))
            || self.dual.multipliers().is_some_and(has_clusters)
    }

    /// The cost scale with the unary costs, which a stage needs at the same time.
    pub(super) fn costs(&mut self, record: &Record<'_>) -> (&mut CostScale, &[f64]) {
        let unary = &*self.unary;
        let estimate = || CostScale::of_model(record, unary);
        (self.cost_scale.get_or_insert_with(estimate), unary)
    }
}
