//! The outer loop of Frank-Wolfe, for every kind of subproblem.

use std::convert::Infallible;
use std::ops::ControlFlow;

use super::cost_scale::CostScale;
use super::record::Record;
use super::settings::{Method, Settings, SolveError};
use super::solution::Status;
use super::termination::StallTest;
use super::witness::Source;
use crate::engine::{
    Adaptive, CacheMode, Engine, Measure, Point, Published, Round, Schedule, Start,
};
use crate::relaxation::Multipliers;
use crate::subproblem::Decomposition;

/// What the loop needs to know of the problem behind a decomposition.
pub(crate) trait Formulation<P: Decomposition> {
    /// What makes the relaxation tighter.
    type Constraints;

    /// Whether it builds feasible points other than labellings, which can prove the relaxation solved.
    const HAS_POINTS: bool;

    /// Fails if an oracle has broken its contract, so that its bound must not be used.
    fn check_oracles(&self) -> Result<(), SolveError> {
        Ok(())
    }

    /// Offers the record the upper bounds and labellings that are due in this round.
    fn recover(&mut self, record: &mut Record<'_>, iterate: &mut Iterate<'_, '_, P>);

    /// The same in a round that would be the last.
    fn conclude(&mut self, record: &mut Record<'_>, iterate: &mut Iterate<'_, '_, P>);

    /// Looks for violated constraints. `last` if the run would end without them.
    fn separate(
        &mut self,
        _: &mut Record<'_>,
        _: &Iterate<'_, '_, P>,
        _last: bool,
    ) -> Option<Self::Constraints> {
        None
    }
}

/// The state after a contraction.
pub(crate) struct Iterate<'s, 'a, P: Decomposition> {
    pub(crate) engine: &'s Engine<'a, P>,
    pub(crate) measure: &'s Measure,
    pub(crate) scale: &'s mut CostScale,
    /// The rounds before this one, on this decomposition.
    pub(crate) round: u64,
}

impl<P: Decomposition> Iterate<'_, '_, P> {
    /// How far x and the prices are from optimal, in units of cost. A scale that missed the costs
    /// which make up the bound would end the run too soon.
    pub(crate) fn residual(&self, record: &Record<'_>) -> f64 {
        self.measure
            .residual(self.scale.get().max(record.mean_term()))
    }
}

/// Why the loop ended.
pub(crate) enum Exit<Constraints> {
    Stopped(Status),
    /// The formulation has found constraints to add.
    Violated(Constraints),
}

/// Turns prices with their bound into multipliers.
pub(crate) type Conversion<'a> = &'a dyn Fn(&[f64], f64) -> Multipliers;

/// An engine with the schedule of the chosen method.
pub(crate) struct FrankWolfe<'a, P: Decomposition> {
    pub(crate) engine: Engine<'a, P>,
    schedule: Box<dyn Schedule<P> + 'a>,
    conversion: Option<Conversion<'a>>,
}

impl<'a, P: Decomposition> FrankWolfe<'a, P> {
    pub(crate) fn new(
        problem: &'a P,
        linear: &'a [f64],
        start: Start<'_>,
        settings: &Settings,
        gamma: f64,
    ) -> Self {
        let published = |in_face| -> Box<dyn Schedule<P>> {
            Box::new(Published::new(
                problem,
                in_face,
                settings.seed,
                settings.schedule_by_clock,
            ))
        };
        let schedule = match settings.method {
            Method::Fw | Method::FwConv => published(false),
            Method::FwFace | Method::FwFaceConv => published(true),
            Method::Auto | Method::Trws => {
                Box::new(Adaptive::new(problem, settings.gamma.is_none()))
            }
        };
        let mode = match settings.method {
            Method::Fw | Method::FwFace => CacheMode::Recent,
            _ => CacheMode::Convex,
        };
        Self {
            engine: Engine::new(problem, linear, start, mode, gamma),
            schedule,
            conversion: None,
        }
    }

    /// Without a conversion, the record takes the prices for those of the model's trees.
    pub(crate) fn proving_by(self, conversion: Option<Conversion<'a>>) -> Self {
        Self { conversion, ..self }
    }

    /// The paper's outer iterations, until the run ends or the relaxation has to grow.
    pub(crate) fn run<F: Formulation<P>>(
        &mut self,
        record: &mut Record<'_>,
        formulation: &mut F,
        scale: &mut CostScale,
    ) -> Result<Exit<F::Constraints>, SolveError> {
        let mut stall_test = StallTest::new(record, F::HAS_POINTS);
        let mut round = 0;
        loop {
            // Call every oracle, for a bound and new faces.
            let measure = self.contract(record);
            formulation.check_oracles()?;
            self.offer_bound(record, measure.bound);
            if measure.is_complete {
                scale.observe(&measure, self.engine.gamma());
            }

            // Recover upper bounds, and decide whether to go on.
            let mut iterate = Iterate {
                engine: &self.engine,
                measure: &measure,
                scale,
                round,
            };
            if record.spent_budget().is_none() {
                formulation.recover(record, &mut iterate);
            }
            let verdict = stall_test.round(record, iterate.residual(record), iterate.scale.get());
            if verdict.is_break() && is_open(record, verdict) && record.has_time_to_conclude() {
                formulation.conclude(record, &mut iterate);
            }
            formulation.check_oracles()?;

            // Tighten the relaxation rather than end.
            if measure.is_complete
                && may_tighten(record, verdict)
                && let Some(found) = formulation.separate(record, &iterate, verdict.is_break())
            {
                return Ok(Exit::Violated(found));
            }
            if let ControlFlow::Break(status) = verdict {
                // The budget may have cut the last separation short.
                let is_unsure = matches!(status, Status::Converged | Status::Stalled);
                let limit = is_unsure.then(|| record.spent_budget()).flatten();
                return Ok(Exit::Stopped(limit.unwrap_or(status)));
            }

            // Descend within the faces.
            self.descend(record, &measure, scale);
            round += 1;
        }
    }

    /// [`Self::run`] for a relaxation that never grows.
    pub(crate) fn run_to_end<F: Formulation<P, Constraints = Infallible>>(
        &mut self,
        record: &mut Record<'_>,
        formulation: &mut F,
        scale: &mut CostScale,
    ) -> Result<Status, SolveError> {
        let Exit::Stopped(status) = self.run(record, formulation, scale)?;
        Ok(status)
    }

    fn offer_bound(&self, record: &mut Record<'_>, bound: f64) {
        let prices = self.engine.prices();
        match self.conversion {
            Some(convert) => record.offer_bound(bound, Source::Built(&|| convert(prices, bound))),
            None => record.offer_bound(bound, Source::Prices(prices)),
        }
    }

    /// Each parent's prices and its part of x, for a decomposition with more subproblems.
    pub(crate) fn suspend(self) -> Vec<(Vec<f64>, Point)> {
        self.engine.suspend()
    }

    /// `ContractLoop`: calls every oracle, which gives the bound, and fits new faces around x.
    fn contract(&mut self, record: &mut Record<'_>) -> Measure {
        let measure = record
            .profile
            .time("contraction", || self.schedule.contract(&mut self.engine));
        record.work += measure.work;
        record.active_share = measure.active_share;
        record.gamma = Some(self.engine.gamma());
        measure
    }

    /// The inner iterations on those faces, and the moves of the proximal centre.
    fn descend(&mut self, record: &mut Record<'_>, measure: &Measure, scale: &CostScale) {
        let round = Round {
            measure,
            cost_scale: scale.get(),
        };
        record.work += self
            .schedule
            .advance(&mut self.engine, round, &mut record.profile);
    }
}

/// The gamma that a run starts with.
pub(crate) fn first_gamma(settings: &Settings, scale: &CostScale) -> f64 {
    let auto = settings.method == Method::Auto;
    settings.gamma.unwrap_or(
        scale.get()
            * if auto {
                Adaptive::FIRST_GAMMA
            } else {
                Published::GAMMA
            },
    )
}

/// Whether a better labelling may exist.
fn is_open(record: &Record<'_>, verdict: ControlFlow<Status>) -> bool {
    verdict != ControlFlow::Break(Status::Infeasible) && record.proven() != Some(Status::Optimal)
}

/// Whether a tighter relaxation could help, and no limit forbids it.
fn may_tighten(record: &Record<'_>, verdict: ControlFlow<Status>) -> bool {
    use Status::{Converged, LpOptimal, Stalled};
    matches!(
        verdict,
        ControlFlow::Continue(()) | ControlFlow::Break(Converged | Stalled | LpOptimal)
    ) && is_open(record, verdict)
        && !record.out_of_iterations()
}
