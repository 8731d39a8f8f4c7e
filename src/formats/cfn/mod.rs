//! toulbar2's cost function networks. JSON is one way to spell them.

mod lexer;
mod read;

pub(super) use read::read;
