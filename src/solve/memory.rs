//! The memory of a whole run, from what its stages state.

use super::settings::Settings;
use super::sizes::Sizes;
use super::{seams, tables};
use crate::base::memory::MemoryEstimate;
use crate::model::{Implicit, Model};

/// The most that solving takes at once beside the model, if about a tenth of the variables stay undecided.
#[doc(hidden)]
pub fn memory_estimate(model: &Model, settings: &Settings) -> MemoryEstimate {
    let Some(implicit) = model.implicit() else {
        return MemoryEstimate::hot(tables::bytes_to_solve(Sizes::of(model), settings));
    };
    let labelling = MemoryEstimate::cold(labelling_bytes(implicit));
    if settings.iteration_limit == Some(0) {
        return labelling;
    }
    let stage = seams::memory(implicit, settings);
    let mut most = stage.unwrap_or_default();
    if stage.is_none() || settings.tighten.is_some() {
        most.hot = most
            .hot
            .max(tables::bytes_with_solving(implicit, settings) as u64);
    }
    most + labelling
}

/// The solution has its labels and its marginals. Only their pages with a choice are touched, but the
/// system grants no array that is larger than its memory.
fn labelling_bytes(implicit: &Implicit) -> usize {
    const PAGE_LABELS: usize = 1024;
    let grid = implicit.grid();
    let runs = (0..grid.height).flat_map(|y| implicit.present.counts(y));
    let with_choice = runs.filter(|&(_, count)| count > 1);
    let touched: usize = with_choice.map(|(run, _)| run.len() + PAGE_LABELS).sum();
    let variables = grid.width * grid.height;
    (2 * touched).clamp(variables, 2 * variables) * size_of::<u32>()
}
