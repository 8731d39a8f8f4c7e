//! The schedule of the paper: each loop goes on while it raises the progress for the cost, and
//! the centre moves once the proximal step is solved to `first gap / n^2`.

use std::ops::Range;
use std::time::Instant;

use super::proximal::Acceleration;
use super::visit::{Pace, Steps};
use super::{CacheMode, Effort, Engine, FaceRule, Measure, Round, Schedule};
use crate::base::profile::Profile;
use crate::subproblem::{Decomposition, Work};

struct Parameters {
    /// A loop pays only if it raises the gain for the work by this factor. Steps of equal gain, as
    /// rounding errors make them, would otherwise raise it for ever.
    clear_rise: f64,
    /// In units of the cost scale, a gap that is only rounding. As the first gap, it would set a target
    /// that no later step can meet.
    no_gap: f64,
    /// `Adjust_x` waits until other work has taken this many times its own.
    adjust_wait: Work,
}

const PARAMETERS: Parameters = Parameters {
    clear_rise: 1.001,
    no_gap: 1e-13,
    adjust_wait: 5,
};

pub(crate) struct Published {
    faces: FaceRule,
    /// Cost is measured time, and not counted work.
    by_clock: bool,
    random: fastrand::Rng,
    colours: Vec<Range<usize>>,
    acceleration: Acceleration,
    first_gap: Option<f64>,
    last_value: f64,
    contraction_cost: Work,
    adjust_cost: Work,
    cost_since_adjust: Work,
}

impl Published {
    /// The fixed gamma, in units of the cost scale.
    pub(crate) const GAMMA: f64 = 3.0;

    pub(crate) fn new<P: Decomposition>(
        problem: &P,
        in_face: bool,
        seed: u64,
        by_clock: bool,
    ) -> Self {
        Self {
            faces: if in_face {
                FaceRule::Support
            } else {
                FaceRule::Whole
            },
            by_clock,
            random: fastrand::Rng::with_seed(seed),
            colours: problem.layout().colours().collect(),
            acceleration: Acceleration::new(),
            first_gap: None,
            last_value: f64::NEG_INFINITY,
            contraction_cost: 0,
            adjust_cost: 0,
            cost_since_adjust: 0,
        }
    }

    fn cost(&self, began: Instant, counted: Work) -> Work {
        1 + if self.by_clock {
            began.elapsed().as_nanos() as Work
        } else {
            counted
        }
    }

    /// `InnerIteration`: `OracleLoop` once, then `CacheLoop` while that pays.
    fn inner_iteration<P: Decomposition>(
        &mut self,
        engine: &mut Engine<'_, P>,
        profile: &mut Profile,
    ) -> Effort {
        let mut total = profile.time("oracle loop", || {
            self.child_loop(engine, Steps::CacheThenOracle)
        });
        while !engine.is_out_of_budget()
            && total.pays(profile.time("cache loop", || self.child_loop(engine, Steps::Cache)))
        {
        }
        total
    }

    fn child_loop<P: Decomposition>(&mut self, engine: &mut Engine<'_, P>, steps: Steps) -> Effort {
        self.random.shuffle(&mut self.colours);
        let began = Instant::now();
        let effort = engine.child_loop(&self.colours, steps, Pace::PLAIN);
        Effort {
            work: self.cost(began, effort.work),
            ..effort
        }
    }
}

impl Effort {
    /// Adds `next`, and tells whether that raised the gain for the work.
    fn pays(&mut self, next: Self) -> bool {
        let before = self.gain / self.work as f64;
        *self += next;
        self.gain / self.work as f64 > PARAMETERS.clear_rise * before.max(0.0)
    }
}

impl<P: Decomposition> Schedule<P> for Published {
    fn contract(&mut self, engine: &mut Engine<'_, P>) -> Measure {
        let began = Instant::now();
        let measure = engine.contract_loop(self.faces);
        self.contraction_cost = self.cost(began, measure.work);
        measure
    }

    /// The rest of `OuterIteration`: `InnerIteration` while that pays.
    fn advance(
        &mut self,
        engine: &mut Engine<'_, P>,
        round: Round<'_>,
        profile: &mut Profile,
    ) -> Work {
        let Measure {
            bound,
            gap,
            disagreement,
            ..
        } = *round.measure;
        let n = (self.acceleration.moves + 1) as f64;
        if gap <= PARAMETERS.no_gap * round.cost_scale
            || gap <= *self.first_gap.get_or_insert(gap) / (n * n)
        {
            // The proximal value rises from one centre to the next, so lower is worse.
            let value = bound + gap - engine.gamma * disagreement.squared / 2.0;
            let restart = value < std::mem::replace(&mut self.last_value, value);
            profile.time("centre", || self.acceleration.move_centre(engine, restart));
            if engine.mode == CacheMode::Recent
                && self.cost_since_adjust > PARAMETERS.adjust_wait * self.adjust_cost
            {
                let began = Instant::now();
                let work = profile.time("adjust x", || engine.adjust_loop());
                (self.adjust_cost, self.cost_since_adjust) = (self.cost(began, work), 0);
            }
        }
        let mut total = Effort {
            gain: 0.0,
            work: self.contraction_cost,
        };
        while total.pays(self.inner_iteration(engine, profile)) && !engine.is_out_of_budget() {}
        self.cost_since_adjust += total.work;
        total.work - self.contraction_cost
    }
}
