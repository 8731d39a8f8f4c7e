//! Each photograph's number, written into its part of the picture of the seams.

use std::ops::Range;

use super::labelling::Choice;

/// A digit's dots across and down, with the gap after it.
const DIGIT: [usize; 2] = [6, 7];

/// Each digit's rows from the top, with the leftmost dot in the highest of five bits.
const DIGITS: [[u8; DIGIT[1]]; 10] = [
    [0x0e, 0x11, 0x11, 0x11, 0x11, 0x11, 0x0e],
    [0x04, 0x0c, 0x04, 0x04, 0x04, 0x04, 0x0e],
    [0x0e, 0x11, 0x01, 0x02, 0x04, 0x08, 0x1f],
    [0x1e, 0x01, 0x01, 0x0e, 0x01, 0x01, 0x1e],
    [0x02, 0x06, 0x0a, 0x12, 0x1f, 0x02, 0x02],
    [0x1f, 0x10, 0x1e, 0x01, 0x01, 0x11, 0x0e],
    [0x06, 0x08, 0x10, 0x1e, 0x11, 0x11, 0x0e],
    [0x1f, 0x01, 0x02, 0x04, 0x08, 0x08, 0x08],
    [0x0e, 0x11, 0x11, 0x0e, 0x11, 0x11, 0x0e],
    [0x0e, 0x11, 0x11, 0x0f, 0x01, 0x02, 0x0c],
];

/// The dots around the digits.
const PADDING: usize = 2;

/// The side of a photograph over that of a dot, so that numbers can be read in a view of the whole.
const DOTS_ACROSS: usize = 100;

/// A number in white on a black rectangle.
pub(super) struct Number {
    digits: Vec<u8>,
    corner: [usize; 2],
    /// A dot's side in pixels.
    dot: usize,
}

/// The numbers of the photographs whose part has room for one. They are of about this `side`.
pub(super) fn place(choice: &Choice, height: usize, count: usize, side: usize) -> Vec<Number> {
    let mut parts = vec![Vec::new(); count];
    for y in 0..height {
        for span in choice.row(y) {
            parts[usize::from(span.photograph)].push((y, span.columns()));
        }
    }
    let numbered = parts.iter().enumerate();
    numbered
        .filter_map(|(photograph, part)| Number::within(part, photograph, side / DOTS_ACROSS))
        .collect()
}

impl Number {
    /// At the widest place of a `part`, whose runs ascend, with dots of at most the `largest` size.
    fn within(part: &[(usize, Range<usize>)], number: usize, largest: usize) -> Option<Self> {
        let digits: Vec<u8> = number.to_string().bytes().map(|at| at - b'0').collect();
        let across = digits.len() * DIGIT[0] - 1 + 2 * PADDING;
        let down = DIGIT[1] + 2 * PADDING;
        let dots = std::iter::successors(Some(largest.max(1)), |dot| (*dot > 1).then(|| dot / 2));
        // Room for many more rows than it needs keeps it away from the part's ends.
        let tries = dots.flat_map(|dot| [6, 3, 1].map(|room| (dot, room * down * dot)));
        tries.into_iter().find_map(|(dot, height)| {
            let (top, columns) = widest_rectangle(part, height)?;
            let spare = columns.len().checked_sub((across + 2) * dot)?;
            Some(Self {
                digits: digits.clone(),
                corner: [
                    columns.start + spare / 2 + dot,
                    top + (height - down * dot) / 2,
                ],
                dot,
            })
        })
    }

    /// The columns that it covers in a row, each with whether it is white.
    pub(super) fn row(&self, y: usize) -> impl Iterator<Item = (usize, bool)> {
        let row = y.wrapping_sub(self.corner[1]) / self.dot;
        let across = match row < DIGIT[1] + 2 * PADDING {
            true => self.digits.len() * DIGIT[0] - 1 + 2 * PADDING,
            false => 0,
        };
        (0..across * self.dot).map(move |x| {
            let is_white = self.is_set(x / self.dot, row).unwrap_or(false);
            (self.corner[0] + x, is_white)
        })
    }

    fn is_set(&self, column: usize, row: usize) -> Option<bool> {
        let column = column.checked_sub(PADDING)?;
        let digit = self.digits.get(column / DIGIT[0])?;
        let dots = DIGITS[usize::from(*digit)].get(row.checked_sub(PADDING)?)?;
        Some((dots << (column % DIGIT[0])) & 0x10 != 0)
    }
}

/// The first row and the columns of a wide rectangle of this `height` within a part.
fn widest_rectangle(
    part: &[(usize, Range<usize>)],
    height: usize,
) -> Option<(usize, Range<usize>)> {
    let row = |y: usize| {
        let first = part.partition_point(|(row, _)| *row < y);
        part[first..].iter().take_while(move |(row, _)| *row == y)
    };
    let narrowed = |columns: Range<usize>, y: usize| {
        let shared = row(y).map(|(_, run)| run.start.max(columns.start)..run.end.min(columns.end));
        shared.max_by_key(Range::len).filter(|run| !run.is_empty())
    };
    let middle = (part.first()?.0 + part.last()?.0) / 2;
    let step = height.div_ceil(4);
    let tops = part
        .iter()
        .filter(|(y, _)| (y - part[0].0).is_multiple_of(step));
    let rectangles = tops.filter_map(|(top, run)| {
        let columns = (top + 1..top + height).try_fold(run.clone(), narrowed)?;
        Some((*top, columns))
    });
    // Of those that are about as wide, the one nearest to the middle.
    rectangles.max_by_key(|(top, columns)| {
        4 * columns.len() as isize - middle.abs_diff(top + height / 2) as isize
    })
}
