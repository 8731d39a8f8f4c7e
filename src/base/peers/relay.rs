//! Streams every rank's bytes through rank 0, which holds one chunk of another's at a time.

#![cfg_attr(not(feature = "formats"), allow(dead_code))]

use std::io::{self, BufRead, Read};

use super::Link;

/// Ends a rank's chunks, in place of a length.
const END: usize = usize::MAX;

/// On rank 0, its own chunks and then each other rank's. The others send theirs, and get none.
/// Every rank must go through to the end, also after a failure.
pub(crate) fn relay<'a>(
    link: Option<&'a (dyn Link + 'static)>,
    own: impl Iterator<Item = Vec<u8>> + 'a,
) -> Box<dyn Iterator<Item = Vec<u8>> + 'a> {
    let Some(link) = link else {
        return Box::new(own);
    };
    if link.rank() > 0 {
        for chunk in own {
            link.exchange(&[(0, &chunk.len().to_ne_bytes())], &mut []);
            link.exchange(&[(0, &chunk)], &mut []);
        }
        link.exchange(&[(0, &END.to_ne_bytes())], &mut []);
        return Box::new(std::iter::empty());
    }
    let receive = move |rank: usize| {
        let mut length = END.to_ne_bytes();
        link.exchange(&[], &mut [(rank, &mut length)]);
        let mut chunk =
            vec![0; Some(usize::from_ne_bytes(length)).filter(|&length| length != END)?];
        link.exchange(&[], &mut [(rank, &mut chunk)]);
        Some(chunk)
    };
    let others = (1..link.ranks()).flat_map(move |rank| std::iter::from_fn(move || receive(rank)));
    Box::new(own.chain(others))
}

/// Chunks as one stream of bytes.
pub(crate) struct Stream<Chunks> {
    chunks: Chunks,
    chunk: Vec<u8>,
    at: usize,
}

impl<Chunks> Stream<Chunks> {
    pub(crate) fn new(chunks: Chunks) -> Self {
        Self {
            chunks,
            chunk: Vec::new(),
            at: 0,
        }
    }
}

impl<Chunks: Iterator<Item = Vec<u8>>> BufRead for Stream<Chunks> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if self.at == self.chunk.len() {
            self.chunk = self
                .chunks
                .find(|chunk| !chunk.is_empty())
                .unwrap_or_default();
            self.at = 0;
        }
        Ok(&self.chunk[self.at..])
    }

    fn consume(&mut self, amount: usize) {
        self.at += amount;
    }
}

impl<Chunks: Iterator<Item = Vec<u8>>> Read for Stream<Chunks> {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        let count = self.fill_buf()?.read(into)?;
        self.consume(count);
        Ok(count)
    }
}
