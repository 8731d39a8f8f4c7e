//! From a labelling to a picture.

use super::picture::{Picture, Rgba, TRANSPARENT, widen};
use super::{Montage, MontageError};

/// Okabe and Ito's colours, which people with any colour vision tell apart, and four more.
const TINTS: [[u8; 3]; 11] = [
    [230, 159, 0],
    [86, 180, 233],
    [0, 158, 115],
    [240, 228, 66],
    [0, 114, 178],
    [213, 94, 0],
    [204, 121, 167],
    [110, 60, 170],
    [150, 220, 120],
    [120, 70, 30],
    [150, 150, 150],
];

impl Montage {
    /// The picture that a labelling of the model makes, transparent where no photograph is.
    /// It has 16 bits a sample if any photograph does.
    ///
    /// # Errors
    /// If `labels` is not a labelling of the model.
    pub fn composite(&self, labels: &[u32]) -> Result<Picture, MontageError> {
        self.check(labels)?;
        let color = |x, y| self.colors.get(self.chosen(y * self.width + x, labels));
        Ok(self.paint(self.colors.is_deep(), color))
    }

    /// The composite with a tint for each photograph, and white seams between them.
    ///
    /// # Errors
    /// If `labels` is not a labelling of the model.
    pub fn seams(&self, labels: &[u32]) -> Result<Picture, MontageError> {
        self.check(labels)?;
        let present = |x: usize, y: usize| {
            let inside = x < self.width && y < self.height;
            let label = inside.then(|| self.chosen(y * self.width + x, labels));
            label.filter(|&label| self.is_present(label))
        };
        Ok(self.paint(false, |x, y| {
            let Some(label) = present(x, y) else { return TRANSPARENT };
            let source = self.sources[label];
            let neighbours = [present(x + 1, y), present(x, y + 1)];
            if neighbours.into_iter().flatten().any(|other| self.sources[other] != source) {
                return [u16::MAX; 4];
            }
            let (mut color, tint) =
                (self.colors.get(label), TINTS[usize::from(source) % TINTS.len()]);
            for (sample, tint) in color.iter_mut().zip(tint) {
                *sample = *sample / 5 * 3 + widen(tint) / 5 * 2;
            }
            color
        }))
    }

    fn paint(&self, deep: bool, color: impl FnMut(usize, usize) -> Rgba) -> Picture {
        Picture { placement: self.placement, ..Picture::paint(self.size(), deep, color) }
    }
}
