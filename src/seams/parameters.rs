//! The parameters of the seam stage.

use super::annealing::Annealing;
use super::band::Band;
use super::layout::Layout;
use super::plateaus;
use super::sweeps::Sweeps;
use crate::model::SeamCosts;

#[derive(Clone, Copy)]
pub(super) struct Parameters {
    /// The coarsest level is the first whose photographs are narrower than this. From nothing, the
    /// sweeps needed grow with that width.
    pub(super) coarsest_side: f64,
    /// The same for the level of the draft, whose seams are then within about 2% of the best.
    pub(super) draft_side: f64,
    /// A level that takes more bytes is swept in windows, which needs more sweeps.
    pub(super) whole_bytes: usize,
    /// The mean size of a window. Smaller ones need more rounds.
    pub(super) window_bytes: usize,
    /// The same for the bound of a draft, which must take little memory and time.
    pub(super) draft_window_bytes: usize,
    pub(super) draft_sweeps: usize,
    /// Progress is judged over so many sweeps: with momentum, fewer may gain nothing.
    pub(super) gain_sweeps: usize,
    /// The finest level but one has settled once it gains this share in those sweeps. Each coarser
    /// one is four times cheaper, and goes on to half the share.
    pub(super) coarse_gain: f64,
    /// Of a coarse level, in case the gain stays just above its limit.
    pub(super) most_coarse_sweeps: usize,
    /// Windows aim at this share of the gap asked for, which leaves some for the cut edges.
    pub(super) window_gap: f64,
    /// Each further round aims at this share of the one before.
    pub(super) window_gap_decay: f64,
    /// Plain sweeps have settled once their last fifth gains this share of the bound.
    pub(super) settled_gain: f64,
    /// Or this share of what the labelling still misses the gap by after expansions. Smoothing is
    /// then much faster.
    pub(super) hopeless_gain: f64,
    /// No labelling from a band is reliably this close, so a smaller gap is left to the plateaus.
    pub(super) smallest_gap: f64,
    /// Plain sweeps then prove this gap first, so that there is a good picture early.
    pub(super) first_gap: f64,
    /// A model with tables goes on to Frank-Wolfe if plain sweeps leave no more than this gap. Little
    /// is undecided then, and the engine is the faster.
    pub(super) hand_over_gap: f64,
    /// Of the whole grid. It only has to show the plateaus where the gap lies.
    pub(super) short_annealing: Annealing,
    /// If that is on more than this share of the patches, the whole grid is annealed again. A part
    /// would save little, and its border would be held at messages that are far from right.
    pub(super) most_undecided: f64,
    /// So it is at once if the first annealing leaves more than this gap. On real panoramas, such a gap
    /// always lies on most patches, and rounds on the plateaus would only find that out.
    pub(super) widest_local_gap: f64,
    /// Of that second annealing, for the default gap.
    pub(super) long_annealing: Annealing,
    pub(super) plateaus: plateaus::Parameters,
    /// The labelling is mixed with a rounding once it misses the gap by this multiple of what the
    /// bound has gained in the last `gain_sweeps`.
    pub(super) mixing_ratio: f64,
    /// The sweeps that follow a mixing, as a share of those so far. They also take no less
    /// work than the mixing did: it costs about twenty sweeps, but more where photographs are small.
    pub(super) mixing_wait: f64,
    /// At this multiple the bound will not close it, and each label is expanded.
    pub(super) expansion_ratio: f64,
    /// With more labels than this, several are expanded at once. Each expansion costs all bands.
    pub(super) most_expansions: usize,
    /// A draft small enough for one window is solved to this gap.
    pub(super) small_draft_gap: f64,
    /// Rounds over windows end once one closes less than this share of the gap.
    pub(super) round_gain: f64,
    /// Follows a seam from one level to the next.
    pub(super) band: Band,
    /// The same for the first labelling, if a better one will follow.
    pub(super) first_band: Band,
    /// Mixes the labelling with a rounding, whose wide differences take longer to settle.
    pub(super) mixing: Band,
    /// The work of a whole run in sweeps at full resolution, for the time left: of a proof of 1%, of
    /// a draft, and of one with no bound.
    pub(super) usual_sweeps: usize,
    pub(super) usual_draft_sweeps: usize,
    pub(super) usual_unproven_sweeps: usize,
    /// Fronts swept between two reports that count no iteration: a few hundredths of a second.
    pub(super) report_interval: usize,
    /// A run of so many fronts takes a second or more, and reports before it begins.
    pub(super) long_run: usize,
}

pub(super) const PARAMETERS: Parameters = Parameters {
    coarsest_side: 64.0,
    draft_side: 400.0,
    whole_bytes: 2000 << 20,
    window_bytes: 800 << 20,
    draft_window_bytes: 128 << 20,
    draft_sweeps: 20,
    gain_sweeps: 10,
    coarse_gain: 1.5e-3,
    most_coarse_sweeps: 150,
    window_gap: 0.95,
    window_gap_decay: 0.85,
    settled_gain: 2e-4,
    hopeless_gain: 0.25,
    smallest_gap: 4e-3,
    first_gap: 0.01,
    hand_over_gap: 1e-3,
    short_annealing: Annealing {
        first_smoothing: 0.05,
        last_smoothing: 2.0,
        sweeps: 50,
    },
    most_undecided: 0.3,
    widest_local_gap: 3e-3,
    long_annealing: Annealing {
        first_smoothing: 0.2,
        last_smoothing: 2.0,
        sweeps: 400,
    },
    plateaus: plateaus::PARAMETERS,
    mixing_ratio: 2.0,
    mixing_wait: 0.3,
    expansion_ratio: 12.0,
    most_expansions: 7,
    small_draft_gap: 0.01,
    round_gain: 0.03,
    band: Band {
        radius: 8,
        most_sweeps: 75,
        accuracy: 1e-3,
    },
    first_band: Band {
        radius: 8,
        most_sweeps: 30,
        accuracy: 1e-2,
    },
    mixing: Band {
        radius: 8,
        most_sweeps: 105,
        accuracy: 3e-4,
    },
    usual_sweeps: 160,
    usual_draft_sweeps: 35,
    usual_unproven_sweeps: 5,
    report_interval: 1 << 20,
    long_run: 1 << 26,
};

impl Parameters {
    /// A gap of 1e-4 or more needs a third of the sweeps.
    pub(super) fn long_annealing(&self, gap: f64) -> Annealing {
        let sweeps = self.long_annealing.sweeps / if gap < 1e-4 { 1 } else { 3 };
        Annealing {
            sweeps,
            ..self.long_annealing
        }
    }

    /// `layout` is that of the rows held.
    pub(super) fn needs_windows(&self, source: &dyn SeamCosts, layout: &Layout) -> bool {
        Sweeps::bytes(layout) > self.whole_bytes || source.territory().is_shared()
    }

    /// About how many windows cover a grid.
    pub(super) fn window_count(&self, layout: &Layout) -> usize {
        match Sweeps::bytes(layout) {
            bytes if bytes <= self.whole_bytes => 1,
            bytes => bytes.div_ceil(self.window_bytes),
        }
    }
}
