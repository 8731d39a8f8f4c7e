//! From a labelling to a picture.

use std::ops::Range;

use super::blend::Correction;
use super::canvas::{Canvas, Span};
use super::colors::{Depth, Unit};
use super::drawing::Drawing;
use super::error::MontageError;
use super::labelling::{Choice, Montage};
use super::metadata::Metadata;
use super::picture::Picture;
use super::{borders, exposure};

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

/// How much of a pixel's colour its tint makes up.
const TINT_SHARE: f32 = 0.4;

impl Montage {
    /// The picture that a labelling of the model makes, transparent where no photograph is.
    /// It has the depth of the deepest photograph. Unless the montage blends, each pixel is a copy.
    ///
    /// # Errors
    /// If `labels` is not a labelling of the model.
    pub fn composite(&self, labels: &[u32]) -> Result<Picture, MontageError> {
        Ok(self.draw(labels)?.to_picture())
    }

    /// The composite with a tint for each photograph, and white seams between them.
    ///
    /// # Errors
    /// If `labels` is not a labelling of the model.
    pub fn seams(&self, labels: &[u32]) -> Result<Picture, MontageError> {
        Ok(self.draw_seams(labels)?.to_picture())
    }

    /// Chooses whether composites are blended, whatever the montage was opened or saved with.
    /// The model's costs stay as they are.
    pub fn set_blend(&mut self, blend: bool) {
        let known = self.exposures.take();
        self.exposures = blend.then(|| known.unwrap_or_else(|| exposure::estimate(&self.canvas)));
    }

    /// [`Self::composite`], to be written without ever being whole in memory.
    ///
    /// # Errors
    /// If `labels` is not a labelling of the model.
    pub fn draw(&self, labels: &[u32]) -> Result<Drawing<'_>, MontageError> {
        let canvas = &*self.canvas;
        let choice = self.choice(labels)?;
        let correction = self
            .exposures
            .as_ref()
            .map(|exposures| Correction::new(canvas, &choice, exposures));
        let soft = correction.is_some() && canvas.has_soft_pixels();
        Ok(Drawing {
            size: self.size(),
            territory: canvas.territory.clone(),
            depth: canvas.depth,
            transparent: soft || has_gaps(canvas, &choice),
            dithered: correction.is_some(),
            metadata: self.metadata.clone(),
            canvas: Some(canvas),
            paint: Box::new(move |y, columns, row| {
                for (span, colors) in within(choice.row(y), &columns) {
                    let colors = &mut row[colors];
                    canvas.read(&span, colors);
                    if !soft {
                        colors.iter_mut().for_each(|color| color[3] = 1.0);
                    }
                    if let Some(correction) = &correction {
                        correction.apply(&span, y, colors);
                    }
                }
                if soft {
                    take_greatest_alpha(canvas, y, &columns, row);
                }
            }),
        })
    }

    /// [`Self::seams`], to be written without ever being whole in memory.
    ///
    /// # Errors
    /// If `labels` is not a labelling of the model.
    pub fn draw_seams(&self, labels: &[u32]) -> Result<Drawing<'_>, MontageError> {
        let canvas = &*self.canvas;
        let choice = self.choice(labels)?;
        Ok(Drawing {
            size: self.size(),
            territory: canvas.territory.clone(),
            depth: Depth::Eight,
            transparent: has_gaps(canvas, &choice),
            dithered: false,
            metadata: Metadata {
                grey: false,
                ..self.metadata.clone()
            },
            canvas: Some(canvas),
            paint: Box::new(move |y, columns, row| {
                for (span, colors) in within(choice.row(y), &columns) {
                    let tint = TINTS[usize::from(span.photograph) % TINTS.len()];
                    for (color, x) in row[colors].iter_mut().zip(span.columns()) {
                        let level = canvas.level(&span, x);
                        let mixed = |c: usize| {
                            (level[c] + TINT_SHARE * (f32::from(tint[c]) - level[c])) / 255.0
                        };
                        *color = [mixed(0), mixed(1), mixed(2), 1.0];
                    }
                }
                borders::for_each(canvas, &choice, y, |border| {
                    if columns.contains(&border.pixels[0][0]) {
                        row[border.pixels[0][0] - columns.start] = [1.0; 4];
                    }
                });
            }),
        })
    }
}

/// The parts of spans that lie in some columns, each with its place among those.
pub(super) fn within<'a>(
    spans: &'a [Span],
    columns: &'a Range<usize>,
) -> impl Iterator<Item = (Span, Range<usize>)> {
    let parts = spans
        .iter()
        .map(|span| span.part(columns.clone()))
        .filter(|part| part.start < part.end);
    parts.map(|part| {
        (
            part,
            part.start as usize - columns.start..part.end as usize - columns.start,
        )
    })
}

fn has_gaps(canvas: &Canvas, choice: &Choice) -> bool {
    choice
        .all()
        .iter()
        .map(|span| span.columns().len())
        .sum::<usize>()
        < canvas.width * canvas.height
}

/// A photograph's soft edge shows only where no other is more opaque.
fn take_greatest_alpha(canvas: &Canvas, y: usize, columns: &Range<usize>, row: &mut [Unit]) {
    for (span, colors) in within(canvas.row(y), columns) {
        for (color, x) in row[colors]
            .iter_mut()
            .zip(span.columns())
            .filter(|(color, _)| color[3] > 0.0)
        {
            color[3] = color[3].max(canvas.color(&span, x)[3]);
        }
    }
}
