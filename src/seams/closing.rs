//! Sweeps a grid at full resolution, and improves its labelling in turns, until the two are close.

use super::band::Hint;
use super::fusion::Scored;
use super::messages::GridMessages;
use super::pace::{Bounds, Pace};
use super::parameters::Parameters;
use super::sweeps::Sweeps;
use crate::model::{SeamCosts, Spans};

/// What is being swept.
#[derive(Clone, Copy)]
pub(super) enum Scope {
    /// Each sweep is an iteration. Unless it `ends_at_gap`, the observer decides when that is met.
    Whole { ends_at_gap: bool },
    /// A window, which reports nothing.
    Window {
        /// What its labelling pays for the cuts. The bound includes their prices.
        paid: f64,
        /// What it should make up for earlier windows.
        debt: f64,
    },
}

pub(super) struct Closing<'a, 'o> {
    pub(super) parameters: Parameters,
    pub(super) source: &'a dyn SeamCosts,
    pub(super) scope: Scope,
    pub(super) gap: f64,
    pub(super) best: &'a mut Scored,
    pub(super) pace: &'a mut Pace<'o>,
}

impl Closing<'_, '_> {
    /// Returns the bound of the last sweep.
    pub(super) fn run(&mut self, sweeps: &mut Sweeps) -> f64 {
        let Parameters {
            span,
            crawl,
            smallest_gap,
            patience,
            turn_wait,
            despair,
            ..
        } = self.parameters;
        let is_within_reach = self.gap >= smallest_gap;
        let mut bounds = Bounds::default();
        let (mut next_turn, mut next_expansion) = (0, 0);
        loop {
            let bound = sweeps.sweep();
            bounds.push(bound);
            if !self.report(bound, sweeps) {
                // A run that is cut short may have had no turn.
                if self.excess(bounds.best()) > 0.0 {
                    self.mix(sweeps);
                }
                return bound;
            }
            let (count, gain) = (bounds.count(), bounds.gain(span));
            let settled =
                bounds.gain(span.max(count / 5)) <= crawl * self.without_cuts(bound).abs();
            let is_wanted = is_within_reach && count >= next_turn;
            if settled || (is_wanted && patience * gain < self.excess(bounds.best())) {
                let before = self.pace.total();
                self.mix(sweeps);
                let cost = (self.pace.total() - before) / sweeps.messages.fronts.len().max(1);
                next_turn = count
                    + (2 * span)
                        .max((turn_wait * count as f64) as usize)
                        .max(cost);
                let is_due = is_within_reach && (settled || count >= next_expansion);
                if is_due && despair * gain < self.excess(bounds.best()) {
                    self.expand(&sweeps.messages, bounds.best());
                    next_expansion = 2 * count;
                }
            }
            let ends_at_gap = !matches!(self.scope, Scope::Whole { ends_at_gap: false });
            if settled || self.pace.stopped || (ends_at_gap && self.excess(bound) <= 0.0) {
                return bound;
            }
        }
    }

    /// Tells whether to go on.
    fn report(&mut self, bound: f64, sweeps: &Sweeps) -> bool {
        if let Scope::Window { .. } = self.scope {
            return self.pace.goes_on(sweeps);
        }
        self.pace.count(sweeps);
        self.pace.bound(bound, Some(&sweeps.messages))
    }

    fn without_cuts(&self, bound: f64) -> f64 {
        match self.scope {
            Scope::Whole { .. } => bound,
            Scope::Window { paid, .. } => bound - paid,
        }
    }

    /// By how much the best labelling misses the gap.
    pub(super) fn excess(&self, bound: f64) -> f64 {
        let debt = if let Scope::Window { debt, .. } = self.scope {
            debt
        } else {
            0.0
        };
        self.best.energy - (1.0 + self.gap) * self.without_cuts(bound) + debt
    }

    fn mix(&mut self, sweeps: &mut Sweeps) {
        let hint = Hint {
            labels: &sweeps.round(),
            messages: &sweeps.messages,
        };
        self.parameters
            .mixing
            .mix(self.source, self.best, hint, self.pace);
        self.offer_labelling();
    }

    /// Offers each label in turn to every pixel that may have it, until the gap to `bound` is met.
    fn expand(&mut self, messages: &GridMessages, bound: f64) {
        let allowed = self.source.allowed();
        let [width, height] = allowed.size();
        let mut labels = Vec::new();
        allowed.labels_in(0..width, 0..height, &mut labels);
        // Labels that are far apart can go together.
        let groups = labels.len().min(self.parameters.expansions);
        for group in 0..groups {
            if self.pace.stopped || self.excess(bound) <= 0.0 {
                return;
            }
            let is_offered =
                |label: u16| labels.partition_point(|&other| other < label) % groups == group;
            let offered = Spans::from_fn([width, height], |y, row| {
                row.extend(allowed.row(y).iter().filter(|span| is_offered(span.label)));
            });
            let hint = Some(Hint {
                labels: &offered,
                messages,
            });
            self.parameters
                .mixing
                .improve(self.source, self.best, hint, self.pace);
            self.offer_labelling();
        }
    }

    fn offer_labelling(&mut self) {
        if let Scope::Whole { .. } = self.scope {
            self.pace
                .observer
                .labelling(&self.best.labelling, self.best.energy);
        }
    }
}
