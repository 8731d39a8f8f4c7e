//! The UAI text format, in its three conventions.

mod read;
mod write;

pub(super) use read::{is_first_word, read};
pub(super) use write::write;
