//! How much a file may imply beyond what it spells out.

use super::error::{Result, refuse};

/// Label counts and default costs imply entries that a file does not spell out. Any file may
/// imply this many, and `ENTRIES_PER_BYTE` more for each of its bytes.
pub(super) const FREE_ENTRIES: usize = 1 << 27;
const ENTRIES_PER_BYTE: usize = 64;

/// A variable or an edge takes about as much memory as this many costs.
pub(super) const ENTRIES_PER_ITEM: usize = 16;

/// The number of costs that may still be stored.
pub(super) struct Budget {
    entries_left: usize,
}

impl Budget {
    /// For a file of `bytes` bytes once decompressed.
    pub(super) fn new(bytes: usize) -> Self {
        Self {
            entries_left: bytes
                .saturating_mul(ENTRIES_PER_BYTE)
                .saturating_add(FREE_ENTRIES),
        }
    }

    pub(super) fn check(&self, entries: usize) -> Result<()> {
        if entries > self.entries_left {
            refuse!(
                "the label counts call for {entries} more costs, and a file of this size may \
                 imply only {}; check the label counts",
                self.entries_left
            );
        }
        Ok(())
    }

    pub(super) fn spend(&mut self, entries: usize) -> Result<()> {
        self.check(entries)?;
        self.entries_left -= entries;
        Ok(())
    }

    /// Pays for variables that a file counts without listing them.
    pub(super) fn spend_on_variables(&mut self, count: usize) -> Result<()> {
        let most = self.entries_left / ENTRIES_PER_ITEM;
        if count > most {
            refuse!(
                "the model would have {count} variables, and a file of this size may imply only \
                 {most}; check the counts and the indices"
            );
        }
        self.spend(count * ENTRIES_PER_ITEM)
    }
}
