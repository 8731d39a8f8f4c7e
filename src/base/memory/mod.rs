//! How much memory work will take, and how much there is.

mod estimate;
mod free;

pub use self::estimate::MemoryEstimate;
pub use self::free::free_memory;
