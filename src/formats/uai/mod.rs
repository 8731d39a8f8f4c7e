//! The UAI text format, in its three conventions.

mod read;

pub(super) use read::{is_first_word, read};
