//! Upper bounds: feasible points of the LP, and labellings.

mod descent;
mod fusion;
mod rounding;
mod scope;
mod search;
mod transport;

pub(crate) use fusion::fuse;
pub(crate) use rounding::round;
pub(crate) use search::{Allowance, search};
pub(crate) use transport::lp_cost;
