//! The parameters of the work on plateaus. Costs are in the model's own unit.

use crate::seams::annealing::Annealing;

#[derive(Clone, Copy)]
pub(in crate::seams) struct Parameters {
    /// Of a patch. Smaller ones make a larger submodel, and larger ones hide more bottlenecks from it.
    pub(in crate::seams) side: usize,
    /// An edge with less slack may lie between two pieces.
    pub(super) slack: f64,
    /// A patch with more pieces has a zone of ties, whose small pieces are merged.
    pub(super) many_pieces: usize,
    /// Whether each piece of a smoothed patch starts as a plateau of its own.
    pub(super) is_splitting: bool,
    pub(super) cap: Cap,
    /// A patch fails if it loses this share of what a step gained, and of the tolerance.
    pub(super) loss_of_gain: f64,
    pub(super) loss_of_tolerance: f64,
    /// Repairs go on while they win back this share of the last step's gain, and of the tolerance.
    pub(super) repair_of_gain: f64,
    pub(super) repair_of_tolerance: f64,
    /// And for no more rounds than this, in case the submodel and the pixels disagree for ever.
    pub(super) most_repairs: usize,
    /// A submodel whose bound is within this share of the tolerance needs only repairs.
    pub(super) repair_only_share: f64,
    /// What a region may leave of its bound and of its point's cost, as shares of the tolerance.
    pub(super) dual_accuracy: f64,
    pub(super) primal_accuracy: f64,
    /// A smaller tolerance counts as this, which the messages' unit can still resolve.
    pub(super) least_tolerance: f64,
    /// A point and a labelling come with one in so many steps.
    pub(super) primal_every: usize,
    /// The steps have stalled if so many ascents leave the `stall_share` of the gap.
    pub(super) stall_ascents: usize,
    /// The first steps get fewer, since they may only have to show where the gap lies.
    pub(super) first_stall_ascents: usize,
    pub(super) stall_share: f64,
    /// The patches that so many recent steps have changed are then annealed again, with those around.
    pub(super) recent_ascents: usize,
    /// The first time. The sweeps then double, up to the `most_sweeps`.
    annealing: Annealing,
    most_sweeps: usize,
    /// After so many, the work ends with the first that leaves the `stall_share` of the gap.
    pub(super) attempts: usize,
    /// The most patches that are annealed together: about the memory of a window.
    pub(super) most_annealed: usize,
}

/// The trust region: the most that one step may change the message of an edge. The submodel knows only
/// the borders of the pieces, and would send far more through them than their insides can carry.
#[derive(Clone, Copy)]
pub(super) struct Cap {
    pub(super) first: f64,
    pub(super) least: f64,
    pub(super) most: f64,
    /// It grows by this factor in a patch where a bundle uses this share of it.
    pub(super) growth: f64,
    pub(super) binding_share: f64,
    /// And shrinks by this where the patch fails.
    pub(super) shrinkage: f64,
    /// A larger cost is a penalty, which the sweeps have cut short. It has no cap.
    pub(super) penalty: f64,
}

pub(in crate::seams) const PARAMETERS: Parameters = Parameters {
    side: 64,
    slack: 1.0,
    many_pieces: 32,
    is_splitting: false,
    cap: Cap {
        first: 0.005,
        least: 0.001,
        most: 64.0,
        growth: 2.0,
        binding_share: 0.5,
        shrinkage: 0.25,
        penalty: 16384.0,
    },
    loss_of_gain: 0.1,
    loss_of_tolerance: 0.02,
    repair_of_gain: 0.25,
    repair_of_tolerance: 0.125,
    most_repairs: 8,
    repair_only_share: 0.7,
    dual_accuracy: 0.01,
    primal_accuracy: 0.1,
    least_tolerance: 1e-3,
    primal_every: 3,
    stall_ascents: 10,
    first_stall_ascents: 4,
    stall_share: 0.6,
    recent_ascents: 3,
    annealing: Annealing {
        first_smoothing: 0.25,
        last_smoothing: 2.0,
        sweeps: 300,
    },
    most_sweeps: 9600,
    attempts: 6,
    most_annealed: 4096,
};

impl Parameters {
    /// A wider relative `gap` can bear the losses of longer steps, which find a labelling sooner.
    pub(super) fn for_gap(mut self, gap: f64) -> Self {
        let factor = (gap / 1e-5).clamp(1.0, 50.0);
        self.cap.first *= factor;
        self.cap.least *= factor;
        self
    }

    /// What an annealing leaves of the gap is about inverse to its sweeps. After a long one of the
    /// whole grid, a local one must be longer still, or it undoes the work.
    pub(super) fn after_long_annealing(mut self) -> Self {
        self.annealing.sweeps *= 4;
        self
    }

    /// Twice as long with each `attempt`.
    pub(super) fn annealing(&self, attempt: usize) -> Annealing {
        Annealing {
            sweeps: (self.annealing.sweeps << attempt.min(self.attempts)).min(self.most_sweeps),
            ..self.annealing
        }
    }

    #[cfg(any(test, feature = "_fuzzing"))]
    pub(in crate::seams) const fn with_patches(self, side: usize, most_annealed: usize) -> Self {
        Self {
            side,
            most_annealed,
            ..self
        }
    }

    /// Where costs break the triangle inequality, a bundle's sum can hide the best point for ever.
    /// So stalls that smoothing does not end make the pieces smaller, on few enough `patches`.
    pub(super) fn after_stall(mut self, attempt: usize, patches: usize) -> Self {
        const SMOOTHING_ALONE: usize = 2;
        const MOST_PIXELS: usize = 1 << 18;
        self.is_splitting =
            attempt >= SMOOTHING_ALONE && patches * self.side * self.side <= MOST_PIXELS;
        if self.is_splitting {
            self.slack *= 8.0;
            self.many_pieces = usize::MAX;
        }
        self
    }

    /// Whether the last so many `ascents` have gained too little. `gaps` has the gap before each.
    pub(super) fn has_stalled(&self, gaps: &[f64], ascents: usize) -> bool {
        let Some(earlier) = gaps.len().checked_sub(ascents + 1) else {
            return false;
        };
        gaps[gaps.len() - 1] >= self.stall_share * gaps[earlier]
    }
}
