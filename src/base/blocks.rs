//! Deflate in independent blocks, so that threads and ranks each expand only their own.
//!
//! The blocks follow each other, and then comes the offset at which each ends.

use std::io::{self, Read, Write};

use crate::base::erased::Erase;
use flate2::Compression;
use flate2::bufread::DeflateDecoder;
use flate2::write::DeflateEncoder;
use rayon::prelude::*;

/// Blocks held in memory at a time.
const BATCH: usize = 64;

pub(crate) fn write(
    count: usize,
    block: impl Fn(usize) -> Vec<u8> + Sync,
    mut out: impl Write,
) -> io::Result<()> {
    let deflate = |at: usize| {
        let mut encoder = DeflateEncoder::new(Vec::new(), Compression::new(2));
        encoder.write_all(&block(at))?;
        encoder.finish()
    };
    let (mut ends, mut end) = (Vec::new(), 0);
    for first in (0..count).step_by(BATCH) {
        let batch = (first..count.min(first + BATCH))
            .into_par_iter()
            .map(deflate);
        for packed in batch.collect_vec() {
            let packed = packed?;
            out.write_all(&packed)?;
            end += packed.len() as u64;
            ends.extend(end.to_le_bytes());
        }
    }
    out.write_all(&ends)
}

pub(crate) struct Blocks<'a> {
    packed: &'a [u8],
    ends: &'a [[u8; 8]],
}

impl<'a> Blocks<'a> {
    /// `None` unless `bytes` end with the offsets of `count` blocks.
    pub(crate) fn new(bytes: &'a [u8], count: usize) -> Option<Self> {
        let (packed, ends) = bytes.split_at(bytes.len().checked_sub(count.checked_mul(8)?)?);
        let blocks = Self {
            packed,
            ends: ends.as_chunks().0,
        };
        (blocks.start(count)? == packed.len()).then_some(blocks)
    }

    fn start(&self, block: usize) -> Option<usize> {
        let Some(before) = block.checked_sub(1) else {
            return Some(0);
        };
        u64::from_le_bytes(*self.ends.get(before)?).try_into().ok()
    }

    /// `None` unless the block exactly fills `into`.
    pub(crate) fn expand(&self, block: usize, into: &mut [u8]) -> Option<()> {
        let packed = self
            .packed
            .get(self.start(block)?..self.start(block + 1)?)?;
        let mut decoder = DeflateDecoder::new(packed);
        decoder.read_exact(into).ok()?;
        (decoder.read(&mut [0]).ok()? == 0).then_some(())
    }
}
