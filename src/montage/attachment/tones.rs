//! The range of a montage's values and its exposures, as three lists.

use bytemuck::cast_slice;

use crate::montage::tone::{Curve, Exposures, HIGHEST_KNEE, Line, Range, Response, Tone};
use crate::raster::Bands;

/// The words of one photograph's grid.
const GRID: usize = 6;

#[derive(Default)]
pub(super) struct StoredTone {
    pub(super) range: Vec<f32>,
    /// These two are empty without exposures.
    pub(super) numbers: Vec<f32>,
    pub(super) words: Vec<u64>,
}

/// What a stored tone must fit.
pub(super) struct Shape {
    pub(super) bands: Bands,
    pub(super) photographs: usize,
    pub(super) width: usize,
    /// Whether it has the released layout, with three gains for each photograph and one shoulder.
    pub(super) has_gains: bool,
}

impl StoredTone {
    pub(super) fn of(range: Range, exposures: Option<&Exposures>) -> Self {
        let mut stored = Self {
            range: match range {
                Range::Bounded { white } => vec![white],
                Range::Positive { middle } => vec![middle],
                Range::Interval { low, high } => vec![low, high],
            },
            ..Self::default()
        };
        let Some(exposures) = exposures else {
            return stored;
        };
        let (kind, number) = match exposures.response {
            Response::Gain { floor } => (0, floor),
            Response::Offset { unit } => (1, unit),
        };
        stored.words.push(kind);
        stored.numbers.push(number);
        for curve in &exposures.curves {
            let grid = [curve.corner, curve.cell, curve.cells];
            stored
                .words
                .extend(grid.into_iter().flatten().map(u64::from));
            stored.numbers.push(curve.knee);
            stored.numbers.extend_from_slice(cast_slice(&curve.lines));
        }
        stored
    }

    /// `None` if it is damaged.
    pub(super) fn tone(&self, shape: &Shape) -> Option<Tone> {
        let samples = shape.bands.samples;
        let range = match (samples.is_displayable(), &self.range[..]) {
            (true, []) => Range::full(samples),
            (true, &[white]) if is_positive(white) => Range::Bounded { white },
            (false, &[middle]) if is_positive(middle) => Range::Positive { middle },
            (false, &[low, high]) if is_positive(high - low) => Range::Interval { low, high },
            _ => return None,
        };
        if self.words.is_empty() {
            let exposures = None;
            return Some(Tone { exposures, range });
        }
        let (response, curves) = match shape.has_gains {
            true => (Response::gain(range, f32::MAX), self.gains(shape.bands)?),
            false => (self.response()?, self.curves(shape.bands)?),
        };
        let is_sound = curves.len() == shape.photographs
            && curves.iter().all(|curve| curve.is_sound(shape.bands.count));
        let exposures = Some(Exposures {
            curves,
            response,
            white: range.white(),
            width: shape.width,
        });
        is_sound.then_some(Tone { exposures, range })
    }

    fn response(&self) -> Option<Response> {
        let number = *self.numbers.first().filter(|&&own| is_positive(own))?;
        match self.words.first()? {
            0 => Some(Response::Gain { floor: number }),
            1 => Some(Response::Offset { unit: number }),
            _ => None,
        }
    }

    fn curves(&self, bands: Bands) -> Option<Vec<Curve>> {
        let mut numbers = self.numbers.get(1..)?;
        let curve = |grid: &[u64]| {
            let word = |at: usize| u32::try_from(*grid.get(at)?).ok();
            let pair = |at: usize| Some([word(at)?, word(at + 1)?]);
            let cells = pair(4)?;
            let knots = (cells[0] as usize + 1).checked_mul(cells[1] as usize + 1)?;
            let knee = *numbers.split_off_first()?;
            let lines = numbers.split_off(..knots.checked_mul(2 * bands.count)?)?;
            Some(Curve {
                corner: pair(0)?,
                cell: pair(2)?,
                cells,
                knee,
                lines: cast_slice(lines).to_vec(),
            })
        };
        self.words[1..].chunks(GRID).map(curve).collect()
    }

    /// A shoulder of the power n was g v / (1 + (g^n - 1) v^n)^(1/n). It gets the knee that is nearest.
    fn gains(&self, bands: Bands) -> Option<Vec<Curve>> {
        let knee = match self.words[..] {
            [0] => HIGHEST_KNEE,
            [4] => 0.8,
            [2] => 0.6,
            _ => return None,
        };
        let curve = |gains: &[f32]| {
            let gains = gains.iter().take(bands.count);
            Curve::even(gains.map(|&gain| Line { gain, offset: 0.0 }), knee)
        };
        Some(self.numbers.chunks(3).map(curve).collect())
    }
}

fn is_positive(number: f32) -> bool {
    number > 0.0 && number.is_finite()
}
