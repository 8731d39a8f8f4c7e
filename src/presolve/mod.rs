//! What can be decided about a model before any bound is computed.

mod counts;
mod domains;
mod support;

pub(crate) use domains::{Domains, Wipeout};
pub(crate) use support::{Unsupported, supported_unaries, supported_unaries_within};
