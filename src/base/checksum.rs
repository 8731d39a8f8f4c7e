//! CRC-32 in pieces that threads or ranks compute side by side.

use bytemuck::{Pod, Zeroable};
use crc32fast::Hasher;

use crate::base::parallel;

/// Bytes in one task.
const CHUNK: usize = 1 << 22;

/// The checksum of some bytes, with their number.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Checksum {
    crc: u64,
    length: u64,
}

impl Checksum {
    pub(crate) fn of(bytes: &[u8]) -> Self {
        let part = |range: std::ops::Range<usize>| Self {
            length: range.len() as u64,
            crc: crc32fast::hash(&bytes[range]).into(),
        };
        parallel::reduce(0..bytes.len(), CHUNK, &part, &Self::then)
    }

    /// The checksum of these bytes followed by the `next`.
    pub(crate) fn then(self, next: Self) -> Self {
        let mut both = Hasher::new_with_initial_len(self.value(), self.length);
        both.combine(&Hasher::new_with_initial_len(next.value(), next.length));
        Self {
            crc: both.finalize().into(),
            length: self.length + next.length,
        }
    }

    pub(crate) fn value(self) -> u32 {
        self.crc as u32
    }
}
