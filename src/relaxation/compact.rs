//! The multipliers of a montage as messages, which need no tables.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use super::Multipliers;
use super::from_messages::ModelRows;
use crate::base::array::Array;
use crate::model::{Direction, Implicit, Model, Spans};

/// Messages as a file has them. Row by row, each pixel that is allowed several labels has its message
/// from the right, then that from below. A message has a value for each label but the first, which
/// is the difference to that.
#[derive(Clone, Debug)]
pub(crate) struct StoredMessages {
    /// How often the grid was halved.
    pub(crate) level: usize,
    /// The cost that a value of 1 stands for.
    pub(crate) unit: f64,
    pub(crate) values: Array<i32>,
}

impl PartialEq for StoredMessages {
    fn eq(&self, other: &Self) -> bool {
        (self.level, self.unit, &self.values[..]) == (other.level, other.unit, &other.values[..])
    }
}

impl StoredMessages {
    /// How many values some rows have.
    pub(crate) fn count_in(allowed: &Spans, rows: Range<usize>) -> usize {
        let runs = rows.flat_map(|y| allowed.counts(y));
        runs.map(|(columns, labels)| 2 * columns.len() * labels.saturating_sub(1))
            .sum()
    }

    /// Where the values of each of some rows start among theirs, and where the last end.
    pub(crate) fn row_starts(allowed: &Spans, rows: Range<usize>) -> Vec<usize> {
        let mut starts = vec![0];
        for (at, y) in rows.enumerate() {
            starts.push(starts[at] + Self::count_in(allowed, y..y + 1));
        }
        starts
    }

    /// The multipliers of a model with tables. The values start at the row `top` of `allowed`.
    /// Messages of a coarse level count as zero.
    pub(crate) fn spell_out(
        &self,
        model: &Model,
        rows: &ModelRows,
        allowed: &Spans,
        top: usize,
    ) -> Multipliers {
        if self.level > 0 {
            return Multipliers::from_messages(model, rows, 1.0, |_| |_, _, _| 0);
        }
        let row_starts = Self::row_starts(allowed, top..rows.own.end);
        Multipliers::from_messages(model, rows, self.unit, |y| {
            let mut starts = vec![row_starts[y - top]];
            for (columns, labels) in allowed.counts(y) {
                columns.for_each(|x| starts.push(starts[x] + 2 * labels.saturating_sub(1)));
            }
            move |x: usize, direction: Direction, label: u16| {
                let both = &self.values[starts[x]..starts[x + 1]];
                match allowed.at(x, y).position(|other| other == label) {
                    Some(slot @ 1..) => both[direction as usize * both.len() / 2 + slot - 1],
                    _ => 0,
                }
            }
        })
    }
}

/// Messages with the montage that they belong to.
pub(crate) struct MontageMessages {
    /// It is implicit, and may be one rank's part.
    model: Model,
    pub(crate) stored: Arc<StoredMessages>,
    /// Otherwise `stored` has only the part's own rows.
    pub(crate) has_all_rows: bool,
    /// What they are known to prove for `model`.
    bound: f64,
    spelled_out: OnceLock<Multipliers>,
}

impl MontageMessages {
    pub(crate) fn new(
        model: &Model,
        stored: Arc<StoredMessages>,
        has_all_rows: bool,
        bound: f64,
    ) -> Self {
        debug_assert!(!model.has_tables());
        Self {
            model: model.clone(),
            stored,
            has_all_rows,
            bound,
            spelled_out: OnceLock::new(),
        }
    }

    pub(super) fn model(&self) -> &Model {
        &self.model
    }

    fn implicit(&self) -> &Implicit {
        self.model.implicit().expect("a montage without tables")
    }

    /// The seam costs of all ranks' rows.
    #[cfg(feature = "formats")]
    pub(crate) fn costs(&self) -> &dyn crate::model::SeamCosts {
        &*self.implicit().whole().costs
    }

    /// Whether `model` is a montage without tables that allows the same labels. Its costs may differ.
    pub(super) fn suit(&self, model: &Model) -> bool {
        let own = self.implicit().whole();
        model.implicit().map(Implicit::whole).is_some_and(|other| {
            own.present == other.present
                && own.costs.allowed() == other.costs.allowed()
                && own.costs.wraps() == other.costs.wraps()
                && own.costs.territory().own() == other.costs.territory().own()
        })
    }

    /// A bound that they prove, if `model` is the very one that they were made for.
    pub(crate) fn bound_for(&self, model: &Model) -> Option<f64> {
        std::ptr::eq(self.implicit().whole(), model.implicit()?.whole()).then_some(self.bound)
    }

    /// The first call gives the montage its tables. Make it outside parallel loops.
    pub(super) fn spelled_out(&self) -> &Multipliers {
        self.spelled_out.get_or_init(|| {
            let rows = ModelRows::of(self.implicit());
            let top = if self.has_all_rows { 0 } else { rows.own.start };
            let allowed = self.implicit().whole().costs.allowed();
            self.stored
                .spell_out(self.model.explicit(), &rows, allowed, top)
        })
    }
}
