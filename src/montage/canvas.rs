//! What each label of each pixel stands for.

use std::ops::Range;

use super::MontageError;
use super::layers::Stack;
use super::picture::{Colors, Placement, high_byte};
use crate::ModelError;

/// Photographs on one canvas: all that is needed to turn a labelling into a picture.
#[derive(Clone, Debug, PartialEq)]
pub struct Montage {
    pub(crate) width: usize,
    pub(crate) height: usize,
    pub(crate) placement: Option<Placement>,
    /// Pixel `p` has the labels `label_start[p]..label_start[p + 1]`, as in the model.
    pub(crate) label_start: Vec<usize>,
    /// The photograph of each label, ascending within a pixel.
    pub(crate) sources: Vec<u16>,
    /// The colour of each label; transparent if its photograph is absent.
    pub(crate) colors: Colors,
}

impl Montage {
    /// A pixel has a label for each photograph that covers it, or one transparent label. In the
    /// `benchmark` it has a label for every photograph, and black ones are absent.
    pub(super) fn new(stack: &Stack, benchmark: bool) -> Self {
        let [width, height] = stack.canvas.size;
        let mut counts = vec![0_u16; width * height];
        if benchmark {
            counts.fill(stack.layers.len() as u16);
        } else {
            let covered = stack.layers.iter().flat_map(|layer| layer.covered(stack.canvas));
            covered.for_each(|(pixel, _)| counts[pixel] += 1);
        }
        let mut label_start = vec![0; counts.len() + 1];
        for (pixel, &count) in counts.iter().enumerate() {
            label_start[pixel + 1] = label_start[pixel] + usize::from(count.max(1));
        }
        let total = label_start[counts.len()];
        let mut colors = Colors::transparent(total, stack.is_deep());
        let mut sources = match benchmark {
            true => (0..stack.layers.len() as u16).cycle().take(total).collect(),
            false => vec![0; total],
        };
        for (photograph, layer) in stack.layers.iter().enumerate() {
            for (pixel, [red, green, blue, _]) in layer.covered(stack.canvas) {
                let label = if !benchmark {
                    counts[pixel] -= 1;
                    label_start[pixel + 1] - 1 - usize::from(counts[pixel])
                } else if [red, green, blue].map(high_byte) != [0; 3] {
                    label_start[pixel] + photograph
                } else {
                    continue;
                };
                sources[label] = photograph as u16;
                colors.set(label, [red, green, blue, u16::MAX]);
            }
        }
        Self { width, height, placement: stack.placement(), label_start, sources, colors }
    }

    /// The width and height of the canvas in pixels.
    pub fn size(&self) -> [usize; 2] {
        [self.width, self.height]
    }

    /// The photograph, counted from 0, that a labelling of the model chooses at each pixel.
    /// A pixel that no photograph covers has one label, which stands for photograph 0.
    ///
    /// # Errors
    /// If `labels` is not a labelling of the model.
    pub fn photographs(&self, labels: &[u32]) -> Result<Vec<u32>, MontageError> {
        self.check(labels)?;
        let source = |pixel| u32::from(self.sources[self.chosen(pixel, labels)]);
        Ok((0..labels.len()).map(source).collect())
    }

    /// The labelling that chooses these photographs: the inverse of [`Montage::photographs`].
    ///
    /// # Errors
    /// If there is not one photograph for each pixel, or one does not cover its pixel.
    pub fn labels(&self, photographs: &[u32]) -> Result<Vec<u32>, MontageError> {
        self.check_length(photographs)?;
        let label = |(pixel, &photograph): (usize, &u32)| {
            let (x, y) = (pixel % self.width, pixel / self.width);
            let found = self.find(pixel, photograph as usize);
            let label = found.ok_or(MontageError::NotCovered { photograph, x, y })?;
            Ok((label - self.label_start[pixel]) as u32)
        };
        photographs.iter().enumerate().map(label).collect()
    }

    pub(super) fn pixel_count(&self) -> usize {
        self.width * self.height
    }

    #[inline]
    pub(super) fn labels_at(&self, pixel: usize) -> Range<usize> {
        self.label_start[pixel]..self.label_start[pixel + 1]
    }

    /// The label that stands for a photograph at a pixel.
    #[inline]
    pub(super) fn find(&self, pixel: usize, photograph: usize) -> Option<usize> {
        self.labels_at(pixel).find(|&label| usize::from(self.sources[label]) == photograph)
    }

    #[inline]
    pub(super) fn is_present(&self, label: usize) -> bool {
        self.colors.get(label)[3] != 0
    }

    pub(super) fn is_covered(&self, pixel: usize) -> bool {
        self.labels_at(pixel).any(|label| self.is_present(label))
    }

    pub(super) fn chosen(&self, pixel: usize, labels: &[u32]) -> usize {
        self.label_start[pixel] + labels[pixel] as usize
    }

    pub(super) fn check(&self, labels: &[u32]) -> Result<(), ModelError> {
        self.check_length(labels)?;
        labels.iter().enumerate().try_for_each(|(variable, &label)| {
            let (label, count) = (label as usize, self.labels_at(variable).len());
            (label < count).then_some(()).ok_or(ModelError::LabelOutOfRange {
                variable,
                label,
                count,
            })
        })
    }

    fn check_length(&self, labels: &[u32]) -> Result<(), ModelError> {
        let (expected, found) = (self.pixel_count(), labels.len());
        if found == expected {
            Ok(())
        } else {
            Err(ModelError::LabellingLength { expected, found })
        }
    }
}
