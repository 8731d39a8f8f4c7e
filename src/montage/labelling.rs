//! A montage, and what a labelling of its model stands for.

use std::ops::Range;
use std::sync::Arc;

use rayon::prelude::*;

use super::canvas::{Canvas, Segment, Segments, Span};
use super::rows::Rows;
use super::tone::Exposures;
use crate::ModelError;
use crate::base::array;
use crate::base::erased::Erase;
use crate::raster::{Metadata, MontageError, SampleType};

/// Photographs on one canvas: all that is needed to turn a labelling into a picture.
#[derive(Clone, Debug, PartialEq)]
pub struct Montage {
    pub(super) canvas: Arc<Canvas>,
    /// The composite's.
    pub(super) metadata: Metadata,
    /// If the composite is blended.
    pub(super) exposures: Option<Exposures>,
    pub(super) notes: Vec<String>,
}

/// The parts of spans that a labelling chooses, by column. Its size grows with the seams.
pub(super) type Choice = Rows<Span>;

impl Montage {
    /// The width and height of the canvas in pixels.
    pub fn size(&self) -> [usize; 2] {
        [self.canvas.width, self.canvas.height]
    }

    /// How many samples a pixel of the composite has, besides alpha.
    pub fn band_count(&self) -> usize {
        self.canvas.bands.count
    }

    /// The kind of number that they are.
    pub fn sample_type(&self) -> SampleType {
        self.canvas.bands.samples
    }

    /// Whether ranks hold it together. A labelling then has the rows of one rank's part.
    #[doc(hidden)]
    pub fn is_shared(&self) -> bool {
        self.canvas.territory.is_shared()
    }

    /// What a user should know about the photographs, such as that their colour profiles differ.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// The photograph, counted from 0, that a labelling of the model chooses at each pixel.
    /// A pixel that no photograph covers has one label, which stands for photograph 0.
    ///
    /// # Errors
    /// If `labels` is not a labelling of the model.
    pub fn photographs(&self, labels: &[u32]) -> Result<Vec<u32>, MontageError> {
        self.translate(labels, |segment, label, [x, y]| {
            self.check_label(segment, label, [x, y])?;
            Ok(self.canvas.photograph(segment, label as usize).into())
        })
    }

    /// The labelling that chooses these photographs: the inverse of [`Montage::photographs`].
    ///
    /// # Errors
    /// If there is not one photograph for each pixel, or one does not cover its pixel.
    pub fn labels(&self, photographs: &[u32]) -> Result<Vec<u32>, MontageError> {
        self.translate(photographs, |segment, photograph, [x, y]| {
            let stands_for =
                |&label: &usize| u32::from(self.canvas.photograph(segment, label)) == photograph;
            let label = (0..self.canvas.label_count(segment)).find(stands_for);
            Ok(label.ok_or(MontageError::NotCovered { photograph, x, y })? as u32)
        })
    }

    /// Replaces each pixel's number. `into` is asked once for neighbours that are alike.
    fn translate(
        &self,
        numbers: &[u32],
        into: impl Fn(&Segment<'_>, u32, [usize; 2]) -> Result<u32, MontageError> + Sync,
    ) -> Result<Vec<u32>, MontageError> {
        self.check_length(numbers)?;
        let width = self.canvas.width;
        let mut translated = array::cold(|| vec![0; numbers.len()]);
        let rows = translated
            .par_chunks_mut(width)
            .zip(numbers.par_chunks(width));
        let rows = self.canvas.territory.labelled().into_par_iter().zip(rows);
        let outcomes = rows.map_init(Segments::default, |buffer, (y, (translated, numbers))| {
            for segment in self.canvas.segments(y, buffer) {
                for (columns, number) in runs(numbers, segment.columns.clone()) {
                    let new = into(&segment, number, [columns.start, y])?;
                    // Pages that stay zero need no memory.
                    if new != 0 {
                        translated[columns].fill(new);
                    }
                }
            }
            Ok(())
        });
        outcomes
            .erased()
            .find_first(Result::is_err)
            .unwrap_or(Ok(()))
            .map(|()| translated)
    }

    pub(super) fn choice(&self, labels: &[u32]) -> Result<Choice, MontageError> {
        self.check_length(labels)?;
        let row = |buffer: &mut Segments, (y, labels): (usize, &[u32])| {
            let mut chosen: Vec<Span> = Vec::new();
            for segment in self.canvas.segments(y, buffer) {
                for (columns, label) in runs(labels, segment.columns.clone()) {
                    self.check_label(&segment, label, [columns.start, y])?;
                    let photograph = self.canvas.photograph(&segment, label as usize);
                    let Some(span) = segment
                        .spans
                        .iter()
                        .find(|span| span.photograph == photograph)
                    else {
                        continue;
                    };
                    match chosen.last_mut() {
                        Some(last)
                            if last.photograph == photograph
                                && last.columns().end == columns.start =>
                        {
                            last.end = columns.end as u32;
                        }
                        _ => chosen.push(span.part(columns)),
                    }
                }
            }
            Ok(chosen)
        };
        let own = self
            .canvas
            .territory
            .own()
            .into_par_iter()
            .zip(labels.par_chunks(self.canvas.width));
        let own: Result<Choice, _> = own
            .map_init(Segments::default, row)
            .collect_vec()
            .into_iter()
            .collect();
        if self.is_shared() {
            own.map(|own| self.joined(&own))
        } else {
            own
        }
    }

    /// The choice of all ranks. Spans that this rank does not see have no colours.
    fn joined(&self, own: &Choice) -> Choice {
        let (canvas, territory) = (&*self.canvas, &self.canvas.territory);
        let records = territory.own().enumerate().flat_map(|(at, y)| {
            own.row(at)
                .iter()
                .map(move |span| [y as u32, span.photograph.into(), span.start, span.end])
        });
        let span = |[y, photograph, start, end]: [u32; 4]| {
            let (photograph, columns) = (photograph as u16, start as usize..end as usize);
            match canvas.find(photograph, columns.start, y as usize) {
                Some(seen) => (y, seen.part(columns)),
                None => (y, Span::new(photograph, columns, 0)),
            }
        };
        Rows::sorted(
            canvas.height,
            territory
                .concat(records.collect())
                .into_iter()
                .map(span)
                .collect(),
        )
    }

    fn check_label(
        &self,
        segment: &Segment<'_>,
        label: u32,
        [x, y]: [usize; 2],
    ) -> Result<(), ModelError> {
        let label = label as usize;
        let count = self.canvas.label_count(segment);
        let variable = y * self.canvas.width + x;
        (label < count)
            .then_some(())
            .ok_or(ModelError::LabelOutOfRange {
                variable,
                label,
                count,
            })
    }

    fn check_length(&self, labels: &[u32]) -> Result<(), ModelError> {
        let expected = self.canvas.width * self.canvas.territory.labelled().len();
        let found = labels.len();
        (found == expected)
            .then_some(())
            .ok_or(ModelError::LabellingLength { expected, found })
    }
}

/// The stretches of equal numbers within some columns of a row.
fn runs(row: &[u32], columns: Range<usize>) -> impl Iterator<Item = (Range<usize>, u32)> {
    let numbers = &row[columns.clone()];
    let (zeros, mixed) = numbers.split_at(if array::is_zero(numbers) {
        numbers.len()
    } else {
        0
    });
    let runs = mixed
        .chunk_by(|a, b| a == b)
        .chain((!zeros.is_empty()).then_some(zeros));
    runs.scan(columns.start, |start, run| {
        *start += run.len();
        Some((*start - run.len()..*start, run[0]))
    })
}
