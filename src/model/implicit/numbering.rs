//! Between labellings in spans and a model's own labels, which count a pixel's labels from zero.

use rayon::prelude::*;

use super::spans::{Span, Spans};
use crate::base::array;
use crate::base::erased::Erase;
use crate::model::error::ModelError;

impl Spans {
    /// Refuses `labels` that do not choose one of these labels at each pixel, or 0 at a void one.
    pub(crate) fn check(&self, labels: &[u32]) -> Result<(), ModelError> {
        let [width, height] = self.size();
        if labels.len() != width * height {
            return Err(ModelError::LabellingLength {
                expected: width * height,
                found: labels.len(),
            });
        }
        let fault = labels
            .par_chunks(width)
            .enumerate()
            .erased()
            .find_map_first(|(y, row)| {
                self.counts(y).into_iter().find_map(|(mut columns, count)| {
                    if array::is_zero(&row[columns.clone()]) {
                        return None;
                    }
                    let count = count.max(1);
                    let x = columns.find(|&x| row[x] as usize >= count)?;
                    let (variable, label) = (y * width + x, row[x] as usize);
                    Some(ModelError::LabelOutOfRange {
                        variable,
                        label,
                        count,
                    })
                })
            });
        fault.map_or(Ok(()), Err)
    }

    /// What checked `labels` choose.
    pub(crate) fn chosen(&self, labels: &[u32]) -> Self {
        let width = self.size()[0];
        Self::from_fn(self.size(), |y, row| {
            for (columns, _) in self.counts(y).into_iter().filter(|&(_, count)| count > 0) {
                let mut x = columns.start;
                for run in labels[y * width..][columns].chunk_by(|a, b| a == b) {
                    let label = self.at(x, y).nth(run[0] as usize);
                    row.extend(label.map(|label| Span::new(label, x..x + run.len())));
                    x += run.len();
                }
            }
        })
    }

    /// A copy of checked `labels` whose pages are untouched where no pixel has a choice.
    pub(in crate::model) fn copy(&self, labels: &[u32]) -> Vec<u32> {
        let mut copy = array::cold(|| vec![0; labels.len()]);
        self.number(&self.chosen(labels), &mut copy);
        copy
    }

    /// The inverse of [`Self::chosen`]. `labels` hold zeros or another labelling, so pixels without
    /// a choice are not written, and their pages need no memory.
    pub(crate) fn number(&self, labelling: &Self, labels: &mut [u32]) {
        labels
            .par_chunks_mut(self.size()[0])
            .enumerate()
            .erased()
            .for_each(|(y, row)| {
                for (columns, _) in self.counts(y).into_iter().filter(|&(_, count)| count > 1) {
                    row[columns].fill(0);
                }
                for chosen in labelling.row(y) {
                    let own = &mut row[chosen.columns()];
                    for lower in self
                        .row(y)
                        .iter()
                        .take_while(|span| span.label < chosen.label)
                    {
                        own[lower.within(&chosen.columns())]
                            .iter_mut()
                            .for_each(|label| *label += 1);
                    }
                }
            });
    }
}
