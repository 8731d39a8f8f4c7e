//! TRW-S with momentum on one level, in whole numbers. A sweep's bound is exact.

use super::fronts::Fronts;
use super::layout::{Layout, Strip};
use super::level::Level;
use super::messages::{Frame, GridMessages};
use super::monitor::Monitor;
use super::stop::{self, Stopped};
use super::wave::{Pass, Wave};
use super::wrap::Wrap;
use crate::base::budget::Budget;
use crate::base::momentum::Momentum;
use crate::base::parallel;
use crate::kernels::Backend;
use crate::kernels::wavefront::{self, Block, Front, SIDE};
use crate::model::{SeamCosts, Span, Spans};

/// The damping of the momentum. Nesterov's 3 needs half as many sweeps again, and under 1 the
/// messages oscillate.
const DAMPING: f64 = 1.25;

/// As the smoothing falls, the bound does not show whether the messages oscillate. So the momentum
/// never restarts, and its streak stops growing here. Much less is slow, and much more is noisy.
const MOST_SMOOTHED_RISES: i32 = 60;

/// See [`Sweeps::deferred`].
const DEFERRED_DAMPING: f32 = 0.87;

/// A rounding of fewer fronts takes under a tenth of a second. It is finished even when the budget is
/// spent, so that the sweeps before it were not in vain.
const SHORT_ROUNDING: usize = 1 << 21;

pub(super) struct Sweeps {
    pub(super) level: Level,
    /// Those of the last whole sweep.
    pub(super) messages: GridMessages,
    /// The messages a sweep earlier.
    previous: Fronts,
    wave: Wave,
    wrap: Wrap,
    momentum: Momentum,
    last_bound: Option<i64>,
    /// See [`Block::smoothing`].
    smoothing: u32,
    /// The product of the momenta that have not been applied.
    deferred_momentum: f32,
}

impl Sweeps {
    /// Their memory: the level's costs, and the messages of two sweeps.
    pub(super) fn bytes(layout: &Layout) -> usize {
        Level::bytes(layout) + 2 * GridMessages::bytes(layout)
    }

    /// Starts from the messages of a grid that is no finer and covers this one, or else from zero.
    pub(super) fn new(
        level: Level,
        frame: Frame,
        start: Option<&GridMessages>,
        budget: &Budget,
    ) -> Result<Self, Stopped> {
        let mut messages = GridMessages::zero(level.layout.clone(), frame, level.scale.unit());
        if let Some(start) = start {
            messages.start_from(start, budget)?;
        }
        Ok(Self::resume(level, messages))
    }

    /// Goes on from messages of the level's own layout and unit.
    pub(super) fn resume(level: Level, messages: GridMessages) -> Self {
        Self {
            previous: Fronts::zero(messages.fronts.len()),
            wave: Wave::new(&level.layout),
            wrap: Wrap::new(&level),
            messages,
            level,
            momentum: Momentum::after_leap(DAMPING),
            last_bound: None,
            smoothing: 0,
            deferred_momentum: 1.0,
        }
    }

    /// No sweep may follow until [`Self::with_messages`] gives them back.
    pub(super) fn take_messages(&mut self) -> GridMessages {
        GridMessages {
            fronts: std::mem::replace(&mut self.messages.fronts, Fronts::zero(0)),
            layout: self.messages.layout.clone(),
            ..self.messages
        }
    }

    pub(super) fn with_messages(self, messages: GridMessages) -> Self {
        Self { messages, ..self }
    }

    /// The lower bound on the level's energy that the last whole sweep gave.
    pub(super) fn bound(&self) -> Option<f64> {
        Some(self.last_bound? as f64 * self.level.scale.unit())
    }

    /// A forward and a backward pass. Returns a lower bound on the level's energy. One that is cut
    /// short leaves the messages as they were, and no other may follow.
    pub(super) fn sweep(&mut self, monitor: &mut Monitor<'_>) -> Result<f64, Stopped> {
        let momentum = self.next_momentum();
        let bound = self
            .forward(momentum, monitor.budget)
            .and_then(|()| self.backward(monitor.budget))
            .inspect_err(|Stopped| self.swap_messages())?;
        let has_fallen = self.smoothing == 0 && Some(bound) < self.last_bound;
        self.momentum.count_sweep(has_fallen);
        self.last_bound = Some(bound);
        monitor.count(self.messages.fronts.len());
        Ok(bound as f64 * self.messages.unit)
    }

    fn next_momentum(&mut self) -> f32 {
        let momentum = self.momentum.factor() as f32;
        if self.smoothing > 0 {
            self.deferred(momentum)
        } else {
            momentum
        }
    }

    /// Whole numbers lose a unit of every change that is damped at all, and the changes that matter
    /// are only a few units. So damping waits until it is worth that.
    fn deferred(&mut self, momentum: f32) -> f32 {
        self.deferred_momentum *= momentum;
        if self.deferred_momentum > DEFERRED_DAMPING {
            1.0
        } else {
            std::mem::replace(&mut self.deferred_momentum, 1.0)
        }
    }

    fn swap_messages(&mut self) {
        std::mem::swap(&mut self.messages.fronts, &mut self.previous);
    }

    /// Leaves in `messages` those from the left and from above, and in `previous` the others.
    fn forward(&mut self, momentum: f32, budget: &Budget) -> Result<(), Stopped> {
        self.wrap.agree(&mut self.level);
        // The pass overwrites the older messages, and so keeps the newer without a copy.
        self.swap_messages();
        let layout = &*self.level.layout;
        let backend = Backend::best();
        let counts = layout.strips.iter().map(Strip::message_count);
        let strips = parallel::split(&mut self.previous, counts).zip(self.messages.strips_mut());
        self.wave.pass(
            layout,
            Pass::Forward,
            budget,
            strips,
            |(newer, older), id, carry| {
                if let Some(carry) = carry
                    && let Some(block) = self.level.block(id)
                {
                    let smoothing = self.smoothing;
                    let block = Block { smoothing, ..block };
                    let own = layout.strips[id.strip].messages(id.block);
                    let newer = &newer[own.clone()];
                    wavefront::forward(backend, &block, newer, &mut older[own], momentum, carry);
                }
                0
            },
        )?;
        self.wrap.receive(&self.messages);
        Ok(())
    }

    /// Returns the bound, in the messages' unit.
    fn backward(&mut self, budget: &Budget) -> Result<i64, Stopped> {
        let layout = &*self.level.layout;
        let backend = Backend::best();
        let bound = self.wave.pass(
            layout,
            Pass::Backward,
            budget,
            self.messages.strips_mut(),
            |fronts, id, carry| {
                if let Some(carry) = carry
                    && let Some(block) = self.level.block(id)
                {
                    let smoothing = self.smoothing;
                    let block = Block { smoothing, ..block };
                    let own = layout.strips[id.strip].messages(id.block);
                    return wavefront::backward(backend, &block, &mut fronts[own], carry);
                }
                0
            },
        )?;
        self.wrap.receive(&self.messages);
        Ok(bound)
    }

    /// Smooths the minima of later sweeps over this many units of the messages.
    pub(super) fn smooth(&mut self, smoothing: u32) {
        self.smoothing = smoothing.min(wavefront::MOST_SMOOTHING);
        self.momentum.limit_streak(MOST_SMOOTHED_RISES);
    }

    /// Returns the messages of one more forward pass, and keeps those of the last backward pass. No
    /// sweep may follow.
    pub(super) fn forward_messages(&mut self, budget: &Budget) -> Result<GridMessages, Stopped> {
        let outcome = self.forward(0.0, budget);
        self.swap_messages();
        outcome?;
        Ok(GridMessages {
            fronts: std::mem::replace(&mut self.previous, Fronts::zero(0)),
            layout: self.messages.layout.clone(),
            ..self.messages
        })
    }

    /// Labels the pixels in order, each given the labels before it and the messages from after.
    pub(super) fn rounding(&mut self, budget: &Budget) -> Result<Spans, Stopped> {
        let is_short = self.messages.fronts.len() < SHORT_ROUNDING;
        let budget = if is_short { &Budget::UNLIMITED } else { budget };
        let layout = &*self.level.layout;
        let backend = Backend::best();
        let mut rows = vec![[const { Vec::new() }; SIDE]; layout.strips.len()];
        self.wave.pass(
            layout,
            Pass::Rounding,
            budget,
            rows.iter_mut(),
            |rows, id, carry| {
                let mut chosen = [Front::default(); SIDE];
                if let Some((carry, block)) = carry.zip(self.level.block(id)) {
                    let fronts = &self.messages.fronts[layout.messages(id)];
                    wavefront::round(backend, &block, fronts, carry, &mut chosen);
                }
                extend_rows(rows, id.block, &chosen, layout.labels(id));
                0
            },
        )?;
        let allowed = self.level.allowed();
        let rows = rows.as_flattened();
        let rounded = Spans::from_fn(allowed.size(), |y, row| row.extend(&rows[y]));
        stop::check(budget)?;
        // Void pixels were given labels too.
        Ok(allowed.nearest_labelling(&rounded))
    }
}

/// Adds a block's labels to the rows of its strip.
fn extend_rows(rows: &mut [Vec<Span>; SIDE], block: usize, chosen: &[Front; SIDE], labels: &[u16]) {
    if labels.is_empty() {
        return;
    }
    let mut first = 0;
    for run in chosen.chunk_by(|a, b| a == b) {
        let steps = SIDE * block + first..SIDE * block + first + run.len();
        for (lane, row) in rows.iter_mut().enumerate() {
            let columns = steps.start.saturating_sub(lane)..steps.end.saturating_sub(lane);
            let span = Span::new(labels[run[0].0[lane] as usize], columns);
            match row.last_mut() {
                Some(last) if last.label == span.label => last.end = span.end,
                _ => row.push(span),
            }
        }
        first += run.len();
    }
}
