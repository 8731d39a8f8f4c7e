//! TRW-S with momentum on one level, in whole numbers. A sweep's bound is exact.

use super::layout::Strip;
use super::level::Level;
use super::messages::{Frame, GridMessages};
use super::wave::{Cargo, Wave};
use super::wrap::Wrap;
use crate::base::{array, parallel};
use crate::kernels::Backend;
use crate::kernels::wavefront::{self, Block, Front, SIDE};
use crate::model::{SeamCosts, Span, Spans};

/// After n sweeps that raised the bound, the momentum is n / (n + this). Nesterov's 3 needs half as
/// many sweeps again, and under 1 the messages ring.
const FRICTION: f32 = 1.25;

/// As the smoothing falls, the bound says nothing of whether the messages ring. So the momentum never
/// starts again, and stops growing here. Much less is slow, and much more is noisy.
const LONGEST_SMOOTH_STREAK: i32 = 60;

/// See [`Sweeps::gathered`].
const GATHERED_DAMPING: f32 = 0.87;

pub(super) struct Sweeps {
    pub(super) level: Level,
    pub(super) messages: GridMessages,
    /// The messages a sweep earlier.
    previous: Vec<Front>,
    wave: Wave,
    wrap: Wrap,
    /// Sweeps since the bound last fell. The first messages leap, and momentum would repeat that.
    streak: i32,
    last_bound: i64,
    /// See [`Block::smoothing`].
    smoothing: u32,
    /// The product of the momenta that have not been applied.
    momentum_due: f32,
}

impl Sweeps {
    /// Starts from the messages of a grid that is no finer and covers this one, or else from zero.
    pub(super) fn new(level: Level, frame: Frame, start: Option<&GridMessages>) -> Self {
        let mut messages = GridMessages::zero(level.layout.clone(), frame, level.scale.unit());
        start
            .into_iter()
            .for_each(|start| messages.take_from(start));
        Self::resume(level, messages)
    }

    /// Goes on from messages of the level's own layout and unit.
    pub(super) fn resume(level: Level, messages: GridMessages) -> Self {
        Self {
            previous: array::zeroed(messages.fronts.len()),
            wave: Wave::new(&level.layout),
            wrap: Wrap::new(&level),
            messages,
            level,
            streak: -2,
            last_bound: i64::MIN,
            smoothing: 0,
            momentum_due: 1.0,
        }
    }

    /// A forward and a backward pass. Returns a lower bound on the level's energy.
    pub(super) fn sweep(&mut self) -> f64 {
        let streak = self.streak.max(0) as f32;
        let momentum = streak / (streak + FRICTION);
        let momentum = if self.smoothing > 0 {
            self.gathered(momentum)
        } else {
            momentum
        };
        self.forward(momentum);
        let smoothing = self.smoothing;
        let (level, layout, backend) = (&self.level, &*self.level.layout, Backend::best());
        let stored = self.messages.strips_mut();
        let bound = self
            .wave
            .pass(layout, Cargo::Offers, stored, |stored, id, carry| {
                let Some((carry, block)) = carry.and_then(|carry| Some((carry, level.block(id)?)))
                else {
                    return 0;
                };
                let own = layout.strips[id.strip].messages(id.block);
                wavefront::backward(
                    backend,
                    &Block { smoothing, ..block },
                    &mut stored[own],
                    carry,
                )
            });
        self.wrap.receive(&self.messages);

        self.streak = if bound < self.last_bound && self.smoothing == 0 {
            0
        } else {
            self.streak + 1
        };
        self.last_bound = bound;
        bound as f64 * self.messages.unit
    }

    /// Rounding takes a unit off every change that is damped at all, and the changes that matter are
    /// only a few units. So damping waits until it is worth that.
    fn gathered(&mut self, momentum: f32) -> f32 {
        self.momentum_due *= momentum;
        if self.momentum_due > GATHERED_DAMPING {
            1.0
        } else {
            std::mem::replace(&mut self.momentum_due, 1.0)
        }
    }

    /// Leaves in `messages` the messages from the left and from above, and in `previous` the others.
    fn forward(&mut self, momentum: f32) {
        self.wrap.agree(&mut self.level);
        let smoothing = self.smoothing;
        let (level, layout, backend) = (&self.level, &*self.level.layout, Backend::best());

        // The pass overwrites the older messages, and so keeps the newer without a copy.
        std::mem::swap(&mut self.messages.fronts, &mut self.previous);
        let newer = parallel::split(
            &mut self.previous,
            layout.strips.iter().map(Strip::message_count),
        );
        let both = newer.zip(self.messages.strips_mut());
        self.wave.pass(
            layout,
            Cargo::Messages,
            both,
            |(newer, older), id, carry| {
                if let Some((carry, block)) =
                    carry.and_then(|carry| Some((carry, level.block(id)?)))
                {
                    let own = layout.strips[id.strip].messages(id.block);
                    let (newer, older) = (&newer[own.clone()], &mut older[own]);
                    wavefront::forward(
                        backend,
                        &Block { smoothing, ..block },
                        newer,
                        older,
                        momentum,
                        carry,
                    );
                }
                0
            },
        );
        self.wrap.receive(&self.messages);
    }

    /// Smooths the minima of later sweeps over this many units of the messages.
    pub(super) fn smooth(&mut self, smoothing: u32) {
        self.smoothing = smoothing.min(wavefront::MOST_SMOOTHING);
        self.streak = self.streak.min(LONGEST_SMOOTH_STREAK);
    }

    /// Lets `combine` change the messages, given those of a forward pass. Both get the fine unit, and
    /// count from the level's own first pixel. No sweep may follow.
    pub(super) fn combine(
        &mut self,
        combine: impl FnOnce(&dyn SeamCosts, &mut GridMessages, &GridMessages),
    ) {
        self.forward(0.0);
        let frame = std::mem::take(&mut self.messages.frame);
        std::mem::swap(&mut self.messages.fronts, &mut self.previous);
        let fronts = std::mem::take(&mut self.previous);
        let mut forward = GridMessages {
            fronts,
            layout: self.messages.layout.clone(),
            ..self.messages
        };
        for messages in [&mut forward, &mut self.messages] {
            messages.rescale(self.level.scale.fine_unit());
        }
        combine(&self.level, &mut self.messages, &forward);
        self.messages.frame = frame;
    }

    /// Labels the pixels in order, each given the labels before it and the messages from after.
    pub(super) fn round(&mut self) -> Spans {
        let (level, layout, backend) = (&self.level, &*self.level.layout, Backend::best());
        let mut rows = vec![[const { Vec::new() }; SIDE]; layout.strips.len()];
        self.wave.pass(
            layout,
            Cargo::Rounding,
            rows.iter_mut(),
            |rows, id, carry| {
                let mut chosen = [Front::default(); SIDE];
                if let Some((carry, block)) = carry.zip(level.block(id)) {
                    let stored = &self.messages.fronts[layout.messages(id)];
                    wavefront::round(backend, &block, stored, carry, &mut chosen);
                }
                extend_rows(rows, id.block, &chosen, layout.labels(id));
                0
            },
        );
        let (allowed, rows) = (level.allowed(), rows.as_flattened());
        // Void pixels were given labels too.
        allowed.nearest_labelling(&Spans::from_fn(allowed.size(), |y, row| {
            row.extend(&rows[y])
        }))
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
