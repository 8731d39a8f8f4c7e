//! The inner loops of `inface`: slices in, slices out.

mod table;

pub use table::{Costs, Floors, PENALTY_CODE, Table};
