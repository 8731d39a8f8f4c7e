//! How much memory some work will take.

use std::ops::Add;

/// The bytes that are still to be allocated.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, Default)]
pub struct MemoryEstimate {
    /// Swept over and over, so that it would keep a disk busy.
    pub hot: u64,
    /// Touched only a few times.
    pub cold: u64,
}

impl MemoryEstimate {
    pub(crate) fn hot(bytes: usize) -> Self {
        Self {
            hot: bytes as u64,
            cold: 0,
        }
    }

    pub(crate) fn cold(bytes: usize) -> Self {
        Self {
            hot: 0,
            cold: bytes as u64,
        }
    }

    pub fn total(self) -> u64 {
        self.hot.saturating_add(self.cold)
    }
}

impl Add for MemoryEstimate {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            hot: self.hot.saturating_add(other.hot),
            cold: self.cold.saturating_add(other.cold),
        }
    }
}
