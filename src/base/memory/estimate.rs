//! How much memory a stage will take.

/// The bytes that are still to be allocated.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, Default)]
pub struct MemoryEstimate {
    pub total: u64,
    /// The part that is touched only a few times, and can wait on a disk.
    pub cold: u64,
}
