//! How much memory a run will take.

use crate::kernels::WIDTH;

use super::seams;
use super::settings::{Method, Settings};
use crate::base::budget::Budget;
use crate::base::memory::MemoryEstimate;
use crate::model::{Implicit, Model, Topology};
use crate::seams::StoredMessages;

/// Bytes for each of the trees' nodes, apart from prices: where it hangs, and its share of a face.
const SITE: usize = 50;

/// Bytes for each label of each node while nothing is contracted.
const LIVE_LABEL: usize = 80;

/// Bytes for each pixel of a montage and for each label, once it has tables.
const PIXEL: usize = 24;
const PIXEL_LABEL: usize = 8;

/// The labels in a page of memory.
const PAGE_LABELS: usize = 1024;

/// Where the seam stage falls short of a loose gap, many pixels are undecided, and Frank-Wolfe takes
/// up to this many times its usual memory.
const UNFORESEEN: usize = 3;

/// What the memory of Frank-Wolfe and of message passing depends on.
struct Sizes {
    variables: usize,
    labels: usize,
    messages: usize,
    prices: usize,
    sites: usize,
}

/// The bytes that solving takes beside the model. It assumes that about a tenth of the variables stay undecided.
#[doc(hidden)]
pub fn memory_estimate(model: &Model, settings: &Settings) -> MemoryEstimate {
    let Some(implicit) = model.implicit() else {
        // Each label of each variable of a factor has two offers and a price, and a site with a link.
        let slots = model.factors().flat_map(|factor| factor.scope);
        let of_factors: usize = slots.map(|&v| 24 * model.labels(v) + 2 * SITE).sum();
        let sizes = Sizes::of(model);
        let total = sizes.solving(settings) + sizes.proof(settings) + of_factors;
        return MemoryEstimate {
            total: total as u64,
            cold: 0,
        };
    };
    // The solution has its labels and its marginals. Only their pages with a choice are touched,
    // but the system grants no array that is larger than its memory.
    let runs = (0..implicit.grid().height).flat_map(|y| implicit.present.counts(y));
    let touched = runs
        .filter(|&(_, count)| count > 1)
        .map(|(run, _)| run.len() + PAGE_LABELS);
    let variables = model.variable_count();
    let labelling = (2 * touched.sum::<usize>()).clamp(variables, 2 * variables) * size_of::<u32>();
    if settings.iteration_limit == Some(0) {
        return MemoryEstimate {
            total: labelling as u64,
            cold: labelling as u64,
        };
    }
    let costs = &*implicit.whole().costs;
    let stage = seams::goal(settings).map(|goal| crate::seams::memory(costs, goal));
    let (hot, cold) = stage
        .as_ref()
        .map_or((0, 0), |stage| (stage.hot, stage.cold));
    let (tables, sizes) = tabulated(implicit);
    let later = match stage.is_none_or(|stage| stage.is_crowded) || settings.tighten.is_some() {
        true => tables + sizes.solving(settings) + sizes.proof(settings),
        false => 0,
    };
    // The best messages are copied, and at the end stored.
    let messages =
        StoredMessages::count_in(costs.allowed(), costs.territory().own()) * size_of::<i32>();
    let cold = cold
        + labelling
        + if settings.keep_multipliers {
            2 * messages
        } else {
            0
        };
    MemoryEstimate {
        total: (hot.max(later) + cold) as u64,
        cold: cold as u64,
    }
}

/// Whether a montage can go on to Frank-Wolfe, though the seam stage was expected to reach its gap.
/// Ranks must ask together.
pub(super) fn has_room_for_tables(model: &Model, settings: &Settings) -> bool {
    let budget = Budget::new(None, None, settings.free_memory);
    let is_short = model.implicit().is_some_and(|implicit| {
        let (tables, sizes) = tabulated(implicit);
        let usual = tables + sizes.solving(settings) + sizes.proof(settings);
        !budget.has_memory((UNFORESEEN * usual) as u64)
    });
    !model.peers().any(is_short)
}

/// The bytes of a montage's tables, and its sizes once it has them.
fn tabulated(implicit: &Implicit) -> (usize, Sizes) {
    let grid = implicit.grid();
    let variables = grid.width * grid.height;
    let runs = (0..grid.height).flat_map(|y| implicit.present.counts(y));
    let [labels, squares] = runs.fold([0; 2], |[labels, squares], (columns, count)| {
        [
            labels + columns.len() * count.max(1),
            squares + columns.len() * count.max(1).pow(2),
        ]
    });
    let tables = PIXEL * variables + PIXEL_LABEL * labels + 2 * size_of::<u16>() * squares;
    (tables, Sizes::of_grid(variables, labels))
}

impl Sizes {
    fn of_grid(variables: usize, labels: usize) -> Self {
        Self {
            variables,
            labels,
            messages: 4 * labels,
            prices: 2 * labels,
            sites: 2 * variables,
        }
    }

    fn of(model: &Model) -> Self {
        let (variables, labels) = (model.variable_count(), model.unaries().len());
        let ends = |width: usize| -> usize {
            let ends = model.edges().flat_map(|edge| model.ends(edge));
            ends.map(|v| model.labels(v).next_multiple_of(width)).sum()
        };
        match model.topology() {
            Topology::Grid(_) => Self::of_grid(variables, labels),
            // A site lies on two edges of its tree, on average.
            Topology::List(_) => Self {
                variables,
                labels,
                messages: 3 * ends(WIDTH) / 2 + 12 * model.edge_count(),
                prices: ends(1) / 2,
                sites: model.edge_count() + variables,
            },
        }
    }

    fn solving(&self, settings: &Settings) -> usize {
        let Self {
            variables,
            labels,
            messages,
            prices,
            sites,
        } = *self;
        let engine = 8 * prices + 4 * labels + SITE * sites;
        let method = match settings.method {
            Method::Trws => 4 * messages,
            Method::Auto => engine.max(8 * messages),
            Method::Fw | Method::FwConv => engine + LIVE_LABEL * prices,
            Method::FwFace | Method::FwFaceConv => engine + LIVE_LABEL * sites,
        };
        method + 16 * variables
    }

    fn proof(&self, settings: &Settings) -> usize {
        if settings.keep_multipliers {
            40 * self.prices + SITE * self.sites
        } else {
            0
        }
    }
}
