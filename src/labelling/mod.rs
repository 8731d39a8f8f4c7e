//! Labellings of a model: rounding, fusion, and where and how to search for a better one.

mod backtracking;
mod descent;
mod expansion;
mod fusion;
mod rounding;
mod scope;
mod search;

pub(crate) use fusion::fuse;
pub(crate) use rounding::{repair, round};
pub(crate) use search::search;

use crate::base::budget::Budget;
use crate::subproblem::Work;

/// What a search may use.
#[derive(Clone, Copy)]
pub(crate) struct Allowance<'a> {
    pub(crate) work: Work,
    /// What a unit of disagreement typically costs.
    pub(crate) cost_scale: f64,
    pub(crate) seed: u64,
    pub(crate) budget: &'a Budget,
}

impl Allowance<'_> {
    /// No cost counts for more in a search, so that fewer forbidden tuples are a gain.
    fn ceiling(&self) -> f64 {
        crate::relaxation::HUGE.forbidden_in_search * self.cost_scale
    }
}
