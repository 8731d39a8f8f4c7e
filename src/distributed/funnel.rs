//! Lets rank 0 write a file from pieces that lie on all ranks.

use std::fmt::Display;
use std::io::BufRead;

use super::{Joint, Link, agree};
use crate::base::peers::{Stream, relay};

const CHUNK: usize = 1 << 20;

/// Rank 0 reads every rank's first piece, then every rank's second, and so on.
pub(super) fn funnel<E: Display>(
    link: &(dyn Link + 'static),
    pieces: &[&[u8]],
    consume: impl FnOnce(&mut dyn BufRead) -> Result<(), E>,
) -> Joint {
    let mut chunks = pieces
        .iter()
        .flat_map(|piece| relay(Some(link), piece.chunks(CHUNK).map(Vec::from)));
    let outcome = if link.rank() == 0 {
        consume(&mut Stream::new(&mut chunks))
    } else {
        Ok(())
    };
    chunks.for_each(drop);
    agree(link, outcome)
}
