//! Holds every result of the stage against the model with tables.

use std::ops::ControlFlow;
use std::sync::Arc;

use super::trigger::Trigger;
use crate::base::budget::Budget;
use crate::model::{Adjacency, Implicit, Model, Spans};
use crate::relaxation::{ModelRows, Moved, StoredMessages, lp_cost};
use crate::seams::messages::GridMessages;
use crate::seams::monitor::{Observer, Standing};
use crate::seams::parameters::Parameters;
use crate::seams::point::Point;
use crate::seams::schedule::{Goal, Outcome, Start, run_with};
use crate::solve::submodel;
use crate::submodel::{Request, Submodel};

pub(in crate::seams) struct Referee<'a> {
    model: &'a Model,
    trigger: Arc<Trigger>,
    gap: f64,
    /// Otherwise it checks ever fewer, and the last.
    pub(super) checks_every_bound: bool,
    pub(super) most_iterations: usize,
    pub(in crate::seams) bounds: Vec<f64>,
    pub(super) labelling: Option<Spans>,
    pub(in crate::seams) energy: f64,
    /// The cost of the best point or labelling.
    pub(in crate::seams) upper: f64,
    pub(in crate::seams) stages: Vec<&'static str>,
}

impl<'a> Referee<'a> {
    /// The `model` is a montage without tables.
    pub(in crate::seams) fn new(model: &'a Model, trigger: Arc<Trigger>) -> Self {
        model.explicit();
        Self {
            model,
            trigger,
            gap: 0.0,
            checks_every_bound: false,
            most_iterations: usize::MAX,
            bounds: Vec::new(),
            labelling: None,
            energy: f64::INFINITY,
            upper: f64::INFINITY,
            stages: Vec::new(),
        }
    }

    pub(in crate::seams) fn run(
        &mut self,
        parameters: Parameters,
        goal: Goal,
        start: Start,
    ) -> Outcome {
        if let Goal::Gap(gap) = goal {
            self.gap = gap;
        }
        let budget = Budget::new(None, Some(self.trigger.interrupt.clone()), None);
        let solver = |region: &mut Submodel, request: Request<'_>| {
            submodel::solve(region, request, 0, &budget)
        };
        let costs = &*self.implicit().costs;
        let outcome = run_with(parameters, costs, goal, start, &solver, &budget, self);
        assert!(self.labelling.is_some(), "a run without a labelling");
        assert!(Referee::bound(self) <= self.upper * (1.0 + 1e-12));
        outcome
    }

    pub(in crate::seams) fn bound(&self) -> f64 {
        self.bounds.iter().copied().fold(0.0, f64::max)
    }

    pub(in crate::seams) fn is_proven(&self) -> bool {
        self.upper - self.bound() <= self.standing().tolerance
    }

    /// What a later run gets of messages that were saved.
    pub(super) fn through_a_file(&self, messages: &GridMessages) -> GridMessages {
        let costs = &*self.implicit().costs;
        let stored: StoredMessages = messages.to_stored(costs);
        assert!(stored.fits(costs));
        stored.load(costs)
    }

    /// By their multipliers on the tables.
    fn proven_by(&self, messages: &GridMessages) -> f64 {
        let explicit = self.model.explicit();
        let adjacency = Adjacency::new(explicit.topology(), explicit.variable_count());
        let multipliers = messages.to_multipliers(explicit, &self.rows());
        Moved::new(explicit, &multipliers).bound(
            explicit.unaries(),
            &adjacency,
            1.0,
            &Budget::UNLIMITED,
        )
    }

    fn implicit(&self) -> &'a Implicit {
        self.model.implicit().expect("a montage without tables")
    }

    fn rows(&self) -> ModelRows {
        ModelRows::of(self.implicit())
    }
}

impl Observer for Referee<'_> {
    fn labelling(&mut self, labelling: &Spans, energy: f64) {
        let present = &self.implicit().present;
        let mut labels = vec![0; self.model.variable_count()];
        present.number(labelling, &mut labels);
        assert_eq!(present.chosen(&labels), *labelling);
        assert_eq!(self.model.explicit().energy(&labels), Ok(energy));
        assert_eq!(self.model.energy(&labels), Ok(energy));
        assert!(energy <= self.energy);
        self.energy = energy;
        self.labelling = Some(labelling.clone());
        self.upper = self.upper.min(energy);
    }

    fn point(&mut self, point: Point, cost: f64) {
        let explicit = self.model.explicit();
        let adjacency = Adjacency::new(explicit.topology(), explicit.variable_count());
        let marginals = point.to_marginals(&self.rows());
        let listed = marginals.clone().without_runs();
        assert!((0..explicit.variable_count()).all(|v| marginals.of(v).eq(listed.of(v))));
        let true_cost =
            lp_cost(explicit, &adjacency, &listed, &Budget::UNLIMITED).expect("a point");
        assert!(
            true_cost <= cost * (1.0 + 1e-12),
            "a point of {true_cost} is said to cost {cost}"
        );
        assert!(cost < self.upper);
        self.upper = cost;
    }

    fn standing(&self) -> Standing {
        Standing {
            upper: self.upper,
            tolerance: self.gap * Referee::bound(self).max(1.0),
        }
    }

    fn stage(&mut self, name: &'static str, active_share: f64) {
        assert!((0.0..=1.0).contains(&active_share));
        self.stages.push(name);
        self.stages.dedup();
    }

    fn bound(&mut self, bound: f64, messages: Option<&GridMessages>) -> ControlFlow<()> {
        self.bounds.push(bound);
        let is_checked =
            self.checks_every_bound || self.bounds.len().is_power_of_two() || self.is_proven();
        if let Some(messages) = messages.filter(|_| is_checked) {
            for messages in [messages, &self.through_a_file(messages)] {
                let proven = self.proven_by(messages);
                assert!(proven >= bound - 1e-6, "{proven} proves less than {bound}");
            }
        }
        if self.is_proven() || self.bounds.len() >= self.most_iterations {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    }

    fn state(&mut self, messages: &GridMessages) {
        self.through_a_file(messages);
    }

    fn advance(&mut self, done: f64, _: usize) {
        assert!((0.0..1.0).contains(&done));
        assert!(
            !self.trigger.interrupt.is_raised(),
            "a sweep after the interrupt"
        );
        self.trigger.count();
    }

    fn pause(&mut self) -> ControlFlow<()> {
        ControlFlow::Continue(())
    }
}
