//! How much memory a run will take.

use crate::kernels::WIDTH;

use super::settings::{Method, Settings};
use crate::base::memory::MemoryEstimate;
use crate::model::{Implicit, Model, Topology};
use crate::seams::{Goal, StoredMessages};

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
        let sizes = Sizes::of(model);
        let total = sizes.solving(settings) + sizes.proof(settings) + of_factors(model);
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
    let stage = settings
        .seam_goal()
        .map(|goal| crate::seams::memory(costs, goal));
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

/// The seam stage, if it runs towards a `goal`. A model that has tables needs less than its messages.
pub(super) fn of_seams(model: &Model, goal: Option<Goal>) -> u64 {
    let Some((implicit, goal)) = model.implicit().zip(goal) else {
        return 0;
    };
    let stage = crate::seams::memory(&*implicit.whole().costs, goal);
    if stage.is_crowded {
        0
    } else {
        (stage.hot + stage.cold) as u64
    }
}

/// A montage's tables. If its seam stage `has_stalled`, they are of use only with room for Frank-Wolfe.
pub(super) fn of_tables(model: &Model, settings: &Settings, has_stalled: bool) -> u64 {
    let Some(implicit) = model.implicit() else {
        return 0;
    };
    let (tables, sizes) = tabulated(implicit);
    let with_solving = UNFORESEEN * (tables + sizes.solving(settings) + sizes.proof(settings));
    (if has_stalled { with_solving } else { tables }) as u64
}

/// Only forbidden pairs make it copy the unary costs.
pub(super) fn of_presolve(model: &Model) -> u64 {
    if model.forbids_tuples() {
        size_of_val(model.unaries()) as u64
    } else {
        0
    }
}

/// An arc in each direction of each edge between binary variables, which at most all edges are.
pub(super) fn of_maximum_flow(model: &Model) -> u64 {
    const EDGE: usize = 32;
    let is_binary = model.unaries().len() <= 2 * model.variable_count();
    if is_binary {
        (EDGE * model.edge_count()) as u64
    } else {
        0
    }
}

pub(super) fn of_messages(model: &Model, settings: &Settings) -> u64 {
    let sizes = Sizes::of(model);
    (sizes.passing(settings) + sizes.proof(settings) + of_factors(model)) as u64
}

/// Its messages, and the best multipliers.
pub(super) fn of_smoothing(model: &Model) -> u64 {
    (2 * size_of::<f64>() * Sizes::of(model).messages) as u64
}

/// Beside the prices that it starts from.
pub(super) fn of_frank_wolfe(model: &Model, settings: &Settings) -> u64 {
    let sizes = Sizes::of(model);
    (sizes
        .descending(settings)
        .saturating_sub(size_of::<f64>() * sizes.prices)
        + of_factors(model)) as u64
}

/// Each label of each variable of a factor has two offers and a price, and a site with a link.
fn of_factors(model: &Model) -> usize {
    let slots = model.factors().flat_map(|factor| factor.scope);
    slots.map(|&v| 24 * model.labels(v) + 2 * SITE).sum()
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
        self.passing(settings).max(self.descending(settings)) + 16 * self.variables
    }

    fn passing(&self, settings: &Settings) -> usize {
        match settings.method {
            Method::Trws => 4 * self.messages,
            Method::Auto => 8 * self.messages,
            _ => 8 * self.prices,
        }
    }

    fn descending(&self, settings: &Settings) -> usize {
        let engine = 8 * self.prices + 4 * self.labels + SITE * self.sites;
        match settings.method {
            Method::Trws => 0,
            Method::Auto => engine,
            Method::Fw | Method::FwConv => engine + LIVE_LABEL * self.prices,
            Method::FwFace | Method::FwFaceConv => engine + LIVE_LABEL * self.sites,
        }
    }

    fn proof(&self, settings: &Settings) -> usize {
        if settings.keep_multipliers {
            40 * self.prices + SITE * self.sites
        } else {
            0
        }
    }
}
