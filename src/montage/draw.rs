//! From a labelling to a picture.

use std::ops::Range;

use super::blend::Correction;
use super::canvas::{Canvas, Span};
use super::labelling::{Choice, Montage};
use super::options::Exposure;
use super::sphere::Sphere;
use super::{borders, exposure, numbers};
use crate::raster::{Bands, Drawing, Frame, Metadata, MontageError, Picture, Rgb, Row};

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
    /// It has all bands, at the depth of the deepest photograph. Unless the montage blends, each pixel is a copy.
    ///
    /// # Errors
    /// If `labels` is not a labelling of the model.
    pub fn composite(&self, labels: &[u32]) -> Result<Picture, MontageError> {
        Ok(self.draw(labels)?.to_picture())
    }

    /// The composite with a tint and the number of each photograph, and white seams between them.
    ///
    /// # Errors
    /// If `labels` is not a labelling of the model.
    pub fn seams(&self, labels: &[u32]) -> Result<Picture, MontageError> {
        Ok(self.draw_seams(labels)?.to_picture())
    }

    /// Chooses whether composites are blended, whatever the montage was opened or saved with.
    /// The model's costs stay as they are.
    pub fn set_blend(&mut self, blend: bool) {
        if !blend {
            self.exposures = None;
        } else if self.exposures.is_none() {
            self.blend_with(Exposure::default());
        }
    }

    /// Like [`Self::set_blend`], but the exposures are found anew, in this way.
    pub fn blend_with(&mut self, exposure: Exposure) {
        self.exposures = exposure::estimate(&self.canvas, self.sphere(), exposure);
    }

    fn sphere(&self) -> Option<Sphere> {
        Sphere::of(&self.metadata, self.canvas.width)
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
            .map(|exposures| Correction::new(canvas, self.sphere(), &choice, exposures));
        let soft = correction.is_some() && canvas.has_soft_pixels();
        Ok(Drawing {
            size: self.size(),
            territory: canvas.territory.clone(),
            bands: canvas.bands,
            transparent: soft || has_gaps(canvas, &choice),
            computed: correction.is_some(),
            metadata: self.metadata.clone(),
            is_blank: Box::new(|frame| is_blank(canvas, frame)),
            paint: Box::new(move |row| {
                let columns = row.columns.clone();
                for (span, place) in within(choice.row(row.y), &columns) {
                    if let Some(correction) = &correction {
                        self.paint_corrected(correction, &span, place.start, row);
                    } else {
                        let (block, stored) = canvas.stored(&span, span.columns());
                        row.pixels.copy(place.start, block, stored);
                    }
                    if soft {
                        take_greatest_alpha(canvas, &span, place.start, row);
                    } else {
                        row.pixels.make_opaque(place);
                    }
                }
            }),
        })
    }

    /// Paints a chosen span, which starts at pixel `first` of the row.
    fn paint_corrected(
        &self,
        correction: &Correction<'_>,
        span: &Span,
        first: usize,
        row: &mut Row,
    ) {
        let canvas = &*self.canvas;
        let count = span.columns().len();
        let mut values = std::mem::take(&mut row.values);
        values.resize(canvas.bands.count * count, 0.0);
        for (band, values) in values.chunks_exact_mut(count).enumerate() {
            canvas.read(span, band, values);
        }
        correction.apply(span, row.y, &mut values);
        let (block, stored) = canvas.stored(span, span.columns());
        for (band, values) in values.chunks_exact(count).enumerate() {
            let original = block.plane(band, stored.clone());
            row.write_corrected(band, first, original, values);
        }
        row.values = values;
    }

    /// [`Self::seams`], to be written without ever being whole in memory.
    ///
    /// # Errors
    /// If `labels` is not a labelling of the model.
    pub fn draw_seams(&self, labels: &[u32]) -> Result<Drawing<'_>, MontageError> {
        let canvas = &*self.canvas;
        let choice = self.choice(labels)?;
        let side = canvas.mean_photograph_area().isqrt();
        let numbers = numbers::place(&choice, canvas.height, canvas.photograph_count, side);
        Ok(Drawing {
            size: self.size(),
            territory: canvas.territory.clone(),
            bands: Bands::RGB,
            transparent: has_gaps(canvas, &choice),
            computed: false,
            metadata: Metadata {
                profile: self.metadata.profile.clone(),
                ..self.metadata.place()
            },
            is_blank: Box::new(|frame| is_blank(canvas, frame)),
            paint: Box::new(move |row| {
                let columns = row.columns.clone();
                for (span, place) in within(choice.row(row.y), &columns) {
                    let tint = TINTS[usize::from(span.photograph) % TINTS.len()].map(f32::from);
                    let levels = canvas.shown_levels(&span, row.y);
                    for (band, tint) in tint.into_iter().enumerate() {
                        let mixed = |level: &Rgb| level[band] + TINT_SHARE * (tint - level[band]);
                        row.write(
                            band,
                            place.start,
                            &levels.iter().map(mixed).collect::<Vec<_>>(),
                        );
                    }
                    row.pixels.make_opaque(place);
                }
                borders::for_each(canvas, &choice, row.y, |border| {
                    if columns.contains(&border.pixels[0][0]) {
                        let at = border.pixels[0][0] - columns.start;
                        (0..4).for_each(|plane| row.pixels.fill(plane, at..at + 1, 255.0));
                    }
                });
                let dots = numbers.iter().flat_map(|number| number.row(row.y));
                for (x, is_white) in dots.filter(|(x, _)| columns.contains(x)) {
                    let at = x - columns.start;
                    let level = if is_white { 255.0 } else { 0.0 };
                    (0..3).for_each(|plane| row.pixels.fill(plane, at..at + 1, level));
                }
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

fn is_blank(canvas: &Canvas, frame: Frame) -> bool {
    let mut spans = (frame.corner[1]..frame.end(1)).flat_map(|y| canvas.row(y));
    spans.all(|span| {
        span.part(frame.corner[0]..frame.end(0))
            .columns()
            .is_empty()
    })
}

/// A photograph's soft edge shows only where no other is more opaque. `chosen` starts at pixel
/// `first` of the row.
fn take_greatest_alpha(canvas: &Canvas, chosen: &Span, first: usize, row: &mut Row) {
    let mut opacities = vec![0.0_f32; chosen.columns().len()];
    for (span, place) in within(canvas.row(row.y), &chosen.columns()) {
        for (opacity, x) in opacities[place].iter_mut().zip(span.columns()) {
            *opacity = opacity.max(canvas.opacity(&span, x));
        }
    }
    let Bands { count, samples } = row.pixels.bands();
    let alpha = row.pixels.plane_mut(count, first..first + opacities.len());
    samples.write(&opacities, samples.white() as f32, None, alpha);
}
