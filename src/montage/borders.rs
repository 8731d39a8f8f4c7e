//! The pairs of neighbouring pixels that a seam runs between.

use super::canvas::{Canvas, Span};
use super::labelling::Choice;

/// One pixel's length of seam.
pub(super) struct Border {
    /// The column and row of a pixel, then of its neighbour to the right or below.
    pub(super) pixels: [[usize; 2]; 2],
    /// Those chosen at the two pixels.
    pub(super) photographs: [u16; 2],
}

/// Visits the borders whose first pixel is in row `y`.
pub(super) fn for_each(canvas: &Canvas, choice: &Choice, y: usize, mut visit: impl FnMut(Border)) {
    let mut between = |first: &Span, second: &Span, pixels| {
        if first.photograph != second.photograph {
            visit(Border {
                pixels,
                photographs: [first.photograph, second.photograph],
            });
        }
    };
    let row = choice.row(y);
    let around = row.first().filter(|_| canvas.wrap);
    for (left, right) in row.iter().zip(row.iter().skip(1).chain(around)) {
        let end = left.columns().end;
        if end % canvas.width == right.columns().start {
            between(left, right, [[end - 1, y], [end % canvas.width, y]]);
        }
    }
    let mut above = row;
    let mut below = if y + 1 < canvas.height {
        choice.row(y + 1)
    } else {
        &[]
    };
    while let (Some(upper), Some(lower)) = (above.first(), below.first()) {
        if upper.photograph != lower.photograph {
            upper
                .part(lower.columns())
                .columns()
                .for_each(|x| between(upper, lower, [[x, y], [x, y + 1]]));
        }
        if upper.end <= lower.end {
            above = &above[1..]
        } else {
            below = &below[1..]
        }
    }
}
