//! The accelerated proximal point method: how the centre moves.

use super::Engine;
use crate::subproblem::Decomposition;

/// The paper's sequence t, with restarts. It defines the paper's four methods, so the simpler
/// [`Momentum`](crate::base::momentum::Momentum) of the sweeps does not stand in for it.
#[derive(Debug)]
pub(super) struct Acceleration {
    t: f64,
    /// The paper's `n`: how often the centre has moved.
    pub(super) moves: u64,
}

impl Acceleration {
    pub(super) fn new() -> Self {
        Self { t: 1.0, moves: 0 }
    }

    /// Moves the centre, and returns how much that raised the proximal objective.
    /// A move that restarts has no momentum: it is a step of the plain proximal point method.
    pub(super) fn move_centre<P: Decomposition>(
        &mut self,
        engine: &Engine<'_, P>,
        restart: bool,
    ) -> f64 {
        let t = if restart { 1.0 } else { self.t };
        self.t = (1.0 + (1.0 + 4.0 * t * t).sqrt()) / 2.0;
        self.moves += 1;
        engine.pool.move_centre(engine.gamma, (t - 1.0) / self.t)
    }
}
