//! How much memory work will take, how much there is, and where arrays go when it is short.

mod estimate;
mod free;
mod scratch;

pub use self::estimate::MemoryEstimate;
pub use self::free::free_memory;
pub use self::scratch::{
    Allocator, MemoryWatch, Shortage, Spill, has_spilled, reserve, set_spill, use_scratch,
};
