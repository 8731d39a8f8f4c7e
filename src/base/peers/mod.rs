//! The ranks that solve the other parts of a model. Alone, every operation here does nothing.
//!
//! Each operation is joint: all ranks must call it in the same order. So the solver decides only
//! on values that have been summed over all ranks.

mod border;
mod link;
#[cfg(feature = "formats")]
mod pieces;
mod relay;
mod territory;

use std::fmt;
use std::sync::Arc;

pub(crate) use border::{Border, Per};
pub use link::Link;
#[cfg(feature = "formats")]
pub(crate) use relay::Stream;
#[cfg(any(feature = "formats", feature = "montage"))]
pub(crate) use relay::relay;
#[cfg(feature = "montage")]
pub(crate) use territory::LEAST_REACH;
pub(crate) use territory::Territory;

use crate::base::ids::VariableId;

#[derive(Clone)]
pub(crate) struct Peers(Option<Arc<Border>>);

impl Peers {
    pub(crate) const ALONE: Self = Self(None);

    #[cfg(feature = "formats")]
    pub(crate) fn across(border: Border) -> Self {
        Self(Some(Arc::new(border)))
    }

    pub(crate) fn border(&self) -> Option<&Border> {
        self.0.as_deref()
    }

    fn ranks(&self) -> usize {
        self.border().map_or(1, |border| border.link.ranks())
    }

    /// The ranks times their turns. In a turn most ranks wait, so each may use only so small a share
    /// of the work allowed.
    pub(crate) fn rank_turns(&self) -> usize {
        self.ranks() * self.border().map_or(1, |border| border.turns().count())
    }

    /// Whether another rank has copies of a variable.
    #[inline]
    pub(crate) fn share(&self, variable: VariableId) -> bool {
        self.border()
            .is_some_and(|border| border.place(variable).is_some())
    }

    /// Every rank's value.
    pub(crate) fn all(&self, value: f64) -> Vec<f64> {
        self.border()
            .map_or_else(|| vec![value], |border| border.link.all(&[value]))
    }

    /// The same bits on every rank.
    pub(crate) fn sums<const N: usize>(&self, values: [f64; N]) -> [f64; N] {
        let Some(border) = self.border() else {
            return values;
        };
        let all = border.link.all(&values);
        std::array::from_fn(|at| all[at..].iter().step_by(N).sum())
    }

    pub(crate) fn sum(&self, value: f64) -> f64 {
        self.sums([value])[0]
    }

    pub(crate) fn any(&self, holds: bool) -> bool {
        self.sum(holds.into()) > 0.0
    }
}

impl fmt::Debug for Peers {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{} ranks", self.ranks())
    }
}
