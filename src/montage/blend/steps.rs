//! The steps in brightness that a composite has along its seams.

use rayon::prelude::*;

use crate::montage::borders::{self, Border};
use crate::montage::canvas::Canvas;
use crate::montage::exposure::Exposures;
use crate::montage::labelling::Choice;
use crate::montage::least_squares::{Lanes, lanes};

/// One pixel's length of seam.
pub(super) struct Step {
    pub(super) pixel: [usize; 2],
    /// The lower first.
    pub(super) photographs: [u16; 2],
    /// The logarithm of the second photograph over the first, with the corrections so far.
    pub(super) height: Lanes,
}

impl Step {
    fn into_words(self) -> [[u32; 4]; 2] {
        let ([x, y], [first, second]) = (self.pixel, self.photographs);
        [
            [x as u32, y as u32, first.into(), second.into()],
            self.height.to_array().map(f32::to_bits),
        ]
    }

    fn from_words([[x, y, first, second], height]: [[u32; 4]; 2]) -> Self {
        Self {
            pixel: [x as usize, y as usize],
            photographs: [first as u16, second as u16],
            height: Lanes::from_array(height.map(f32::from_bits)),
        }
    }
}

/// `floor` is added to the samples first. A seam that only one photograph reaches has no steps.
pub(super) fn measure(
    canvas: &Canvas,
    choice: &Choice,
    exposures: &Exposures,
    floor: f32,
) -> Vec<Step> {
    let brightness = |photograph: u16, [x, y]: [usize; 2]| {
        let color = canvas.color(canvas.find(photograph, x, y)?, x);
        let curve = exposures.curve(photograph);
        Some(lanes([0, 1, 2].map(|c| {
            (curve.sample(c, color[c], 1.0).clamp(0.0, 1e30) + floor).ln()
        })))
    };
    let step = |Border {
                    pixels,
                    mut photographs,
                }| {
        photographs.sort_unstable();
        let heights = pixels.map(|pixel| {
            Some(brightness(photographs[1], pixel)? - brightness(photographs[0], pixel)?)
        });
        let height = match heights {
            [Some(here), Some(there)] => (here + there) * 0.5,
            [here, there] => here.or(there)?,
        };
        Some(Step {
            pixel: pixels[0],
            photographs,
            height,
        })
    };
    let row = |y: usize| {
        let mut steps = Vec::new();
        borders::for_each(canvas, choice, y, |border| steps.extend(step(border)));
        steps
    };
    let own = canvas
        .territory
        .own()
        .into_par_iter()
        .flat_map_iter(row)
        .collect();
    canvas
        .territory
        .concat_as(own, Step::into_words, Step::from_words)
}
