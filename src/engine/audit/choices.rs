//! Decisions read from arbitrary bytes.

use fastrand::Rng;

/// A byte for each decision. Once they run out, a fixed sequence goes on: zeros would complete
/// every short input to a model that is trivial to solve.
#[derive(Clone)]
pub struct Choices<'a> {
    bytes: &'a [u8],
    filler: Rng,
}

impl<'a> Choices<'a> {
    /// Reads `bytes` from the first.
    pub fn new(bytes: &'a [u8]) -> Self {
        Self {
            bytes,
            filler: Rng::with_seed(bytes.len() as u64),
        }
    }

    /// Whether all bytes are used up.
    pub fn is_spent(&self) -> bool {
        self.bytes.is_empty()
    }

    /// A number below `limit`, which is at most 256.
    pub fn below(&mut self, limit: usize) -> usize {
        let byte = self
            .bytes
            .split_off_first()
            .copied()
            .unwrap_or_else(|| self.filler.u8(..));
        usize::from(byte) % limit
    }

    /// Yes or no.
    pub fn flag(&mut self) -> bool {
        self.below(2) == 1
    }

    /// One of `options`.
    pub fn pick<T: Copy>(&mut self, options: &[T]) -> T {
        options[self.below(options.len())]
    }

    /// A source for more numbers than are worth a byte each.
    pub fn random(&mut self) -> Rng {
        Rng::with_seed((self.below(256) << 8 | self.below(256)) as u64)
    }
}
