//! toulbar2's cost function networks. JSON is one way to spell them.

mod lexer;
mod precision;
mod read;
mod write;

pub(super) use read::read;
pub(super) use write::write;
