//! Spans as a list of words, for files and for other ranks.

use std::ops::Range;

use super::spans::{Span, Spans};
use crate::base::peers::Territory;

impl Spans {
    /// Each row's number of spans, then its spans as label, start and end.
    #[cfg(feature = "formats")]
    pub(crate) fn words(&self) -> Vec<u32> {
        self.words_of(0..self.size()[1])
    }

    fn words_of(&self, rows: Range<usize>) -> Vec<u32> {
        let mut words = Vec::new();
        for row in rows.map(|y| self.row(y)) {
            words.push(row.len() as u32);
            words.extend(
                row.iter()
                    .flat_map(|span| [span.label.into(), span.start, span.end]),
            );
        }
        words
    }

    /// `None` unless the words describe a grid of this size.
    pub(crate) fn from_words(
        mut words: &[u32],
        size @ [width, height]: [usize; 2],
    ) -> Option<Self> {
        let mut rows = Vec::new();
        while let Some(&count) = words.split_off_first() {
            rows.push(
                words
                    .split_off(..(count as usize).checked_mul(3)?)?
                    .as_chunks()
                    .0,
            );
        }
        let fits = |&[label, start, end]: &[u32; 3]| {
            label <= u16::MAX.into() && start < end && end as usize <= width
        };
        let span = |&[label, start, end]: &[u32; 3]| Span {
            label: label as u16,
            start,
            end,
        };
        (rows.len() == height && rows.iter().copied().flatten().all(fits))
            .then(|| Self::from_fn(size, |y, row| row.extend(rows[y].iter().map(span))))
    }

    /// The whole grid, from some `rows` of each rank's spans.
    pub(crate) fn joined(self, rows: Range<usize>, territory: &Territory) -> Self {
        if !territory.is_shared() {
            return self;
        }
        let size = [self.size()[0], territory.sum(rows.len() as f64) as usize];
        Self::from_words(&territory.concat(self.words_of(rows)), size).expect("each row is valid")
    }
}
