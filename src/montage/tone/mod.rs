//! How stored samples become matched ones, and the levels that seam costs compare.

mod curve;
mod range;
mod response;

pub(super) use self::curve::{Curve, HIGHEST_KNEE, Line, NEARLY_WHITE};
pub(super) use self::range::Range;
pub(super) use self::response::Response;

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Tone {
    pub(super) exposures: Option<Exposures>,
    pub(super) range: Range,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Exposures {
    /// For each photograph.
    pub(super) curves: Vec<Curve>,
    pub(super) response: Response,
    /// If samples are clipped.
    pub(super) white: Option<f32>,
    /// The canvas's. A curve's grid may go on at its left border.
    pub(super) width: usize,
}

impl Exposures {
    /// Matches one band's samples of a photograph, from a pixel on to the right.
    #[inline(always)]
    pub(super) fn apply(
        &self,
        photograph: u16,
        band: usize,
        first: [usize; 2],
        samples: &mut [f32],
    ) {
        let curve = &self.curves[usize::from(photograph)];
        curve.apply(band, first, self.width, self.white, samples);
    }
}
