//! The stage that gives a montage its tables, and turns the seam stage's messages into multipliers.

use std::ops::ControlFlow;

use super::record::Record;
use super::settings::{Settings, SolveError};
use super::sizes::Sizes;
use super::stage::{Dual, Next, Origin, Stage, State};
use super::{descent, messages};
use crate::base::memory::MemoryEstimate;
use crate::model::Implicit;

pub(super) struct Tabulation;

impl Stage for Tabulation {
    fn name(&self) -> &'static str {
        "tables"
    }

    fn is_due(&self, record: &Record<'_>, state: &State<'_>) -> bool {
        !record.model.has_tables() || matches!(state.dual, Dual::Grid(..))
    }

    fn memory(&self, record: &Record<'_>, state: &State<'_>) -> MemoryEstimate {
        /// Where the seam stage has stalled, many pixels are undecided, and the tables are of use only
        /// with room for so many times the usual memory of solving.
        const UNDECIDED: usize = 3;
        let Some(implicit) = record.model.implicit() else {
            return MemoryEstimate::default();
        };
        let has_stalled = matches!(state.dual, Dual::Grid(..)) && record.settings.tighten.is_none();
        MemoryEstimate::hot(match has_stalled {
            true => UNDECIDED * bytes_with_solving(implicit, record.settings),
            false => bytes_and_sizes(implicit).0,
        })
    }

    fn run<'m>(&self, record: &mut Record<'m>, state: &mut State<'m>) -> Result<Next, SolveError> {
        let model = record.model;
        if !model.has_tables() {
            // Tables take long, and may not fit.
            record.offer_preview(None);
            let budget = record.closing_budget();
            let tables = record
                .profile
                .time("tables", || model.explicit_within(&budget));
            match record.unless_cut_short(tables) {
                ControlFlow::Continue(tables) => record.make_explicit(tables),
                ControlFlow::Break(status) => return Ok(Next::End(status)),
            }
        }
        if let Dual::Grid(messages, rows) = &state.dual {
            let convert = || messages.to_multipliers(record.model, rows);
            let mut multipliers = record.profile.time("hand-over", convert);
            // Sweeps from nothing would have raised the bound about this far.
            multipliers.rise = record.varying_bound();
            state.dual = Dual::Multipliers(multipliers, Origin::Seams);
        }
        record.save_plainly(state.dual.multipliers());
        Ok(Next::Continue)
    }
}

/// The most that the stages after this one take at once.
pub(super) fn bytes_to_solve(sizes: Sizes, settings: &Settings) -> usize {
    messages::bytes(sizes, settings).max(descent::bytes(sizes, settings))
}

pub(super) fn bytes_with_solving(implicit: &Implicit, settings: &Settings) -> usize {
    let (tables, sizes) = bytes_and_sizes(implicit);
    tables + bytes_to_solve(sizes, settings)
}

/// The bytes of a montage's tables, and its sizes once it has them.
fn bytes_and_sizes(implicit: &Implicit) -> (usize, Sizes) {
    const PIXEL: usize = 24;
    const LABEL: usize = 8;
    /// A code for the edge to the right, and one for the edge below.
    const LABEL_PAIR: usize = 2 * size_of::<u16>();
    let grid = implicit.grid();
    let variables = grid.width * grid.height;
    let mut labels = 0;
    let mut pairs = 0;
    for (columns, count) in (0..grid.height).flat_map(|y| implicit.present.counts(y)) {
        labels += columns.len() * count.max(1);
        pairs += columns.len() * count.max(1).pow(2);
    }
    let bytes = PIXEL * variables + LABEL * labels + LABEL_PAIR * pairs;
    (bytes, Sizes::of_grid(variables, labels))
}
