//! What matching does to a sample.

use bytemuck::{Pod, Zeroable};

use crate::montage::statistics::greater;

/// From this share of white on a sample counts as white: JPEG leaves a clipped sky a little uneven.
pub(in crate::montage) const NEARLY_WHITE: f32 = 0.985;

/// The knee of a curve that is all but straight.
pub(in crate::montage) const HIGHEST_KNEE: f32 = 0.92;

/// Across a frame. They follow any vignetting to a thousandth.
const MOST_CELLS: usize = 16;

/// In pixels. Loops over narrower cells would not be vectorised.
const NARROWEST_CELL: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub(in crate::montage) struct Line {
    pub(in crate::montage) gain: f32,
    pub(in crate::montage) offset: f32,
}

impl Line {
    pub(in crate::montage) const IDENTITY: Self = Self {
        gain: 1.0,
        offset: 0.0,
    };

    #[inline(always)]
    pub(in crate::montage) fn of(self, sample: f32) -> f32 {
        self.gain * sample + self.offset
    }

    #[inline(always)]
    fn towards(self, other: Self, share: f32) -> Self {
        Self {
            gain: self.gain + (other.gain - self.gain) * share,
            offset: self.offset + (other.offset - self.offset) * share,
        }
    }
}

/// One photograph's lines, at the knots of a grid over it. They are bilinear in between.
#[derive(Clone, Debug, PartialEq)]
pub(in crate::montage) struct Curve {
    /// The column and row of the first knot.
    pub(in crate::montage) corner: [u32; 2],
    /// A cell's width and height.
    pub(in crate::montage) cell: [u32; 2],
    /// How many cells there are across and down.
    pub(in crate::montage) cells: [u32; 2],
    /// Above this share of white, the curve leaves its line and goes straight to white.
    pub(in crate::montage) knee: f32,
    /// By band, then by row, then by column.
    pub(in crate::montage) lines: Vec<Line>,
}

impl Curve {
    /// The same line everywhere, for each band.
    pub(in crate::montage) fn even(lines: impl Iterator<Item = Line>, knee: f32) -> Self {
        Self {
            corner: [0; 2],
            cell: [u32::MAX; 2],
            cells: [1; 2],
            knee,
            lines: lines.flat_map(|line| [line; 4]).collect(),
        }
    }

    /// A grid over a rectangle, which still lacks its lines.
    pub(in crate::montage) fn over(corner: [usize; 2], size: [usize; 2]) -> Self {
        let cell = size.map(|side| side.div_ceil(MOST_CELLS).max(NARROWEST_CELL));
        Self {
            corner: corner.map(|at| at as u32),
            cell: cell.map(|side| side as u32),
            cells: [0, 1].map(|axis| size[axis].div_ceil(cell[axis]) as u32),
            knee: HIGHEST_KNEE,
            lines: Vec::new(),
        }
    }

    /// Drops the grid if the lines are the same all over it.
    pub(in crate::montage) fn set_lines(&mut self, lines: Vec<Line>) {
        let bands = lines.chunks(self.knot_count());
        let is_even = |band: &[Line]| band.iter().all(|line| *line == band[0]);
        if bands.clone().all(is_even) {
            *self = Self::even(bands.map(|band| band[0]), self.knee);
        } else {
            self.lines = lines;
        }
    }

    pub(in crate::montage) fn knot_count(&self) -> usize {
        (self.cells[0] as usize + 1) * (self.cells[1] as usize + 1)
    }

    /// The knots' distances from the corner, along an axis.
    pub(in crate::montage) fn knots(
        &self,
        axis: usize,
    ) -> impl Iterator<Item = usize> + Clone + use<> {
        let cell = self.cell[axis] as usize;
        (0..=self.cells[axis] as usize).map(move |knot| knot * cell)
    }

    /// Whether one that was read from a file can be applied.
    pub(in crate::montage) fn is_sound(&self, bands: usize) -> bool {
        let is_sound = |line: &Line| line.gain > 0.0 && (line.gain + line.offset).is_finite();
        let is_small = |&cells: &u32| (1..=MOST_CELLS as u32).contains(&cells);
        self.cells.iter().all(is_small)
            && !self.cell.contains(&0)
            && (0.0..NEARLY_WHITE).contains(&self.knee)
            && self.lines.len() == bands * self.knot_count()
            && self.lines.iter().all(is_sound)
    }

    /// Matches one band's samples, from a pixel on to the right, on a canvas that is `around` wide.
    /// A pixel's result does not depend on where they start.
    #[inline(always)]
    pub(super) fn apply(
        &self,
        band: usize,
        [x, y]: [usize; 2],
        around: usize,
        white: Option<f32>,
        mut samples: &mut [f32],
    ) {
        let [left, top] = self.corner;
        let [width, height] = self.cell;
        let [columns, rows] = self.cells;
        let x = if (x as u32) < left { x + around } else { x };
        let mut x = (x as u32).saturating_sub(left);
        let y = (y as u32).saturating_sub(top);
        let row = (y / height).min(rows - 1);
        let down = (y - row * height) as f32 / height as f32;
        let stride = columns as usize + 1;
        let lines = &self.lines[band * self.knot_count() + row as usize * stride..];
        let at_knot = |at: u32| lines[at as usize].towards(lines[at as usize + stride], down);
        let top = white.map(|white| NEARLY_WHITE * white);
        let knee = self.knee * white.unwrap_or(0.0);
        let per_pixel = (width as f32).recip();
        let mut column = (x / width).min(columns - 1);
        while !samples.is_empty() {
            let into = x - column * width;
            let count = match column + 1 == columns {
                true => samples.len(),
                false => samples.len().min((width - into) as usize),
            };
            let (run, rest) = samples.split_at_mut(count);
            let [first, last] = [at_knot(column), at_knot(column + 1)];
            let across = |at: usize| (into as i32).wrapping_add(at as i32) as f32 * per_pixel;
            if let Some(top) = top {
                let shoulder = Shoulder { knee, top };
                let [first_bend, last_bend] = [first, last].map(|line| shoulder.bend(line));
                for (at, sample) in run.iter_mut().enumerate() {
                    let bend = first_bend + (last_bend - first_bend) * across(at);
                    *sample = shoulder.of(first.towards(last, across(at)), bend, *sample);
                }
            } else {
                for (at, sample) in run.iter_mut().enumerate() {
                    *sample = first.towards(last, across(at)).of(*sample);
                }
            }
            samples = rest;
            x += count as u32;
            column += 1;
        }
    }
}

/// Keeps white white, and nothing else becomes white.
#[derive(Clone, Copy)]
struct Shoulder {
    knee: f32,
    /// From here on samples stay as they are.
    top: f32,
}

impl Shoulder {
    /// The change of slope at the knee that takes a line to the top.
    #[inline(always)]
    fn bend(self, line: Line) -> f32 {
        let plain_top = line.of(self.top);
        (self.top - plain_top) / (greater(self.top, plain_top) - self.knee)
    }

    /// Follows the line until the sample or its result reaches the knee.
    #[inline(always)]
    fn of(self, line: Line, bend: f32, sample: f32) -> f32 {
        let plain = line.of(sample);
        let bent = plain + bend * greater(greater(sample, plain) - self.knee, 0.0);
        if sample < self.top { bent } else { sample }
    }
}
