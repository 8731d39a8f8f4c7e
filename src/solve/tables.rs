//! The stage that gives a montage its tables, and turns the seam stage's messages into multipliers.

use super::memory;
use super::record::Record;
use super::settings::SolveError;
use super::stage::{Dual, Next, Origin, Stage, State};

pub(super) struct Tables;

impl Stage for Tables {
    fn name(&self) -> &'static str {
        "tables"
    }

    fn is_due(&self, record: &Record<'_>, state: &State<'_>) -> bool {
        record.model.implicit().is_some() || matches!(state.dual, Dual::Grid(..))
    }

    fn memory(&self, record: &Record<'_>, state: &State<'_>) -> u64 {
        let has_stalled = matches!(state.dual, Dual::Grid(..)) && record.settings.tighten.is_none();
        memory::of_tables(record.model, record.settings, has_stalled)
    }

    fn run<'m>(&self, record: &mut Record<'m>, state: &mut State<'m>) -> Result<Next, SolveError> {
        record.make_explicit();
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
