//! The photographs at a lower resolution, where they overlap: the mean levels of square *cells*.

use std::ops::Range;

use rayon::prelude::*;

use super::canvas::Canvas;
use crate::base::array;
use crate::base::erased::Erase;
use crate::kernels::{Backend, dispatch};
use crate::model::{Span, Spans};

/// Cells are as small as leaves a photograph no more than so many across. The detail that they keep
/// is what one sees of a whole photograph on a screen.
const MOST_ACROSS: usize = 750;

/// A rank sees only 64 rows above its own, and a cost may need four cells of those.
const HALVINGS: Range<usize> = 1..4;

/// The steps in which a level is stored.
const STEPS: f32 = 256.0;

/// A photograph has a cell if it has all of that cell's pixels, and so does another.
pub(super) struct Cells {
    /// A cell's side is `1 << halvings`. The last column and row may have fewer pixels.
    pub(super) halvings: usize,
    present: Spans,
    rows: Vec<Row>,
}

struct Row {
    /// For each span, where its levels start.
    starts: Vec<usize>,
    /// For each span, one compared band after another.
    levels: Vec<u16>,
}

impl Cells {
    /// Ranks call it together, and each gets the cells that it sees.
    pub(super) fn new(canvas: &Canvas) -> Self {
        let side = canvas.mean_photograph_area().isqrt();
        let fits = |halvings: &usize| side >> halvings <= MOST_ACROSS;
        let halvings = HALVINGS.clone().find(fits).unwrap_or(HALVINGS.end - 1);
        let present = in_overlaps(&whole_cells(canvas, 1 << halvings));
        let rows = (0..present.size()[1]).into_par_iter().map(|y| {
            dispatch!(Backend::best(), |_simd| Row::new(
                canvas,
                1 << halvings,
                y,
                present.row(y)
            ))
        });
        Self {
            halvings,
            rows: rows.collect_vec(),
            present,
        }
    }

    pub(super) fn size(&self) -> [usize; 2] {
        self.present.size()
    }

    /// Gives `visit` each run of a photograph's cells among some columns of a row: its place among
    /// those columns, a band's place among the compared ones, and that band's levels.
    #[inline(always)]
    pub(super) fn for_each_run(
        &self,
        photograph: u16,
        y: usize,
        columns: &Range<usize>,
        mut visit: impl FnMut(usize, usize, Levels<'_>),
    ) {
        let spans = self.present.row(y);
        let row = &self.rows[y];
        let first = spans
            .partition_point(|span| (span.label, span.end as usize) <= (photograph, columns.start));
        for (at, span) in spans.iter().enumerate().skip(first) {
            if span.label != photograph || span.start as usize >= columns.end {
                return;
            }
            let place = span.within(columns);
            let skipped = columns.start + place.start - span.start as usize;
            let bands = row.levels[row.starts[at]..row.starts[at + 1]].chunks(span.columns().len());
            for (band, levels) in bands.enumerate() {
                visit(place.start, band, Levels(&levels[skipped..][..place.len()]));
            }
        }
    }
}

/// One band of some neighbouring cells.
pub(super) struct Levels<'a>(&'a [u16]);

impl Levels<'_> {
    #[inline(always)]
    pub(super) fn iter(&self) -> impl Iterator<Item = f32> {
        self.0.iter().map(|&steps| f32::from(steps) / STEPS)
    }
}

impl Row {
    #[inline(always)]
    fn new(canvas: &Canvas, side: usize, y: usize, spans: &[Span]) -> Self {
        let rows = y * side..canvas.height.min((y + 1) * side);
        let count: usize = spans.iter().map(|span| span.columns().len()).sum();
        let mut levels = array::cold(|| Vec::with_capacity(count * canvas.compared.len()));
        let mut starts = vec![0];
        let mut line = Vec::new();
        let mut sums = Vec::new();
        for span in spans {
            let columns = span.columns().start * side..canvas.width.min(span.columns().end * side);
            line.resize(columns.len(), 0.0);
            for &band in &canvas.compared {
                sums.clear();
                sums.resize(columns.len(), 0.0);
                for y in rows.clone() {
                    let pixels = canvas.find(span.label, columns.start, y);
                    let pixels = pixels.expect("a cell is whole");
                    canvas.levels(pixels, y, band, columns.clone(), &mut line);
                    for (sum, level) in sums.iter_mut().zip(&line) {
                        *sum += level;
                    }
                }
                for cell in sums.chunks(side) {
                    let mean = cell.iter().sum::<f32>() / (cell.len() * rows.len()) as f32;
                    levels.push((mean * STEPS + 0.5) as u16);
                }
            }
            starts.push(levels.len());
        }
        Self { starts, levels }
    }
}

/// The cells of which a photograph has every pixel.
fn whole_cells(canvas: &Canvas, side: usize) -> Spans {
    let size = [canvas.width, canvas.height].map(|length| length.div_ceil(side));
    Spans::from_fn(size, |y, whole| {
        let top = y * side;
        for span in canvas.row(top) {
            let mut runs = vec![span.columns()];
            for y in top + 1..canvas.height.min(top + side) {
                let own = canvas.spans_of(span.photograph, y).iter();
                runs = intersection(&runs, own.map(|other| other.columns()));
            }
            whole.extend(runs.into_iter().map(|run| {
                let is_last = run.end == canvas.width;
                let end = if is_last { size[0] } else { run.end / side };
                Span::new(span.photograph, run.start.div_ceil(side).min(end)..end)
            }));
        }
    })
}

/// What lies in `runs` and in the `others`. Both ascend.
fn intersection(
    runs: &[Range<usize>],
    others: impl Iterator<Item = Range<usize>>,
) -> Vec<Range<usize>> {
    let mut shared = Vec::new();
    for other in others {
        let first = runs.partition_point(|run| run.end <= other.start);
        let met = runs[first..].iter().take_while(|run| run.start < other.end);
        shared.extend(met.map(|run| run.start.max(other.start)..run.end.min(other.end)));
    }
    shared
}

fn in_overlaps(all: &Spans) -> Spans {
    Spans::from_fn(all.size(), |y, row| {
        let counts = all.counts(y).into_iter();
        let overlaps: Vec<_> = counts
            .filter_map(|(run, count)| (count > 1).then_some(run))
            .collect();
        for span in all.row(y) {
            let shared = intersection(&overlaps, [span.columns()].into_iter());
            row.extend(shared.into_iter().map(|run| Span::new(span.label, run)));
        }
    })
}

/// The parts of a grid's columns that some `columns` with a `margin` stand for, each with its place
/// among those. If the grid `wraps`, the margin goes on at its other side.
#[inline(always)]
pub(super) fn with_margin(
    columns: &Range<usize>,
    margin: usize,
    width: usize,
    wraps: bool,
) -> impl Iterator<Item = (Range<usize>, usize)> + Clone + use<> {
    // Counted from so many turns to the left, no column is negative.
    let turns = margin.div_ceil(width);
    let start = turns * width + columns.start - margin;
    let end = turns * width + columns.end + margin;
    let met = start / width..end.div_ceil(width);
    met.filter(move |&turn| wraps || turn == turns)
        .map(move |turn| {
            let left = turn * width;
            let first = start.max(left);
            (first - left..(end - left).min(width), first - start)
        })
}
