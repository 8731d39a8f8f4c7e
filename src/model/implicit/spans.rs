//! Sets of labels on a grid, as runs along its rows.

use std::ops::Range;

use crate::base::erased::Erase;
use rayon::prelude::*;

/// Consecutive pixels of a row that have a label. The label means the same at every pixel, as the
/// number of a photograph does.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Span {
    pub(crate) label: u16,
    pub(crate) start: u32,
    pub(crate) end: u32,
}

impl Span {
    pub(crate) fn new(label: u16, columns: Range<usize>) -> Self {
        Self {
            label,
            start: columns.start as u32,
            end: columns.end as u32,
        }
    }

    pub(crate) fn columns(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }

    /// Its columns among `window`, counted from the window's start.
    pub(crate) fn within(self, window: &Range<usize>) -> Range<usize> {
        let clip = |x: u32| (x as usize).clamp(window.start, window.end) - window.start;
        clip(self.start)..clip(self.end)
    }
}

/// The labels of each pixel. A pixel with none is *void*; a labelling gives every other pixel one.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Spans {
    width: usize,
    row_start: Vec<usize>,
    /// Sorted within a row. None is empty, and no two of one label touch.
    spans: Vec<Span>,
}

impl Spans {
    /// `fill` lists a row's spans in any order; they may overlap.
    pub(crate) fn from_fn(
        [width, height]: [usize; 2],
        fill: impl Fn(usize, &mut Vec<Span>) + Sync,
    ) -> Self {
        let row = |y| {
            let mut spans = Vec::new();
            fill(y, &mut spans);
            merge(&mut spans);
            spans
        };
        let rows: Vec<_> = (0..height)
            .into_par_iter()
            .with_min_len(64)
            .map(row)
            .collect_vec();
        let mut row_start = vec![0; height + 1];
        (0..height).for_each(|y| row_start[y + 1] = row_start[y] + rows[y].len());
        Self {
            width,
            row_start,
            spans: rows.concat(),
        }
    }

    pub(crate) fn size(&self) -> [usize; 2] {
        [self.width, self.row_start.len() - 1]
    }

    /// Empty beyond the grid.
    pub(crate) fn row(&self, y: usize) -> &[Span] {
        match self.row_start.get(y..).and_then(<[usize]>::first_chunk) {
            Some(&[start, end]) => &self.spans[start..end],
            None => &[],
        }
    }

    /// How many spans lie above a row.
    pub(crate) fn first_of(&self, y: usize) -> usize {
        self.row_start[y]
    }

    /// A row's spans of one label that meet some columns.
    pub(crate) fn meeting(&self, y: usize, label: u16, columns: &Range<usize>) -> &[Span] {
        meeting(self.row(y), Span::new(label, columns.clone()))
    }

    /// Adds the labels that occur in a rectangle, and sorts the list.
    pub(crate) fn labels_in(&self, columns: Range<usize>, rows: Range<usize>, into: &mut Vec<u16>) {
        let inside = rows
            .flat_map(|y| self.row(y))
            .filter(|span| !span.within(&columns).is_empty());
        into.extend(inside.map(|span| span.label));
        into.sort_unstable();
        into.dedup();
    }

    /// Cuts a row into runs of pixels with the same number of labels.
    pub(crate) fn counts(&self, y: usize) -> Vec<(Range<usize>, usize)> {
        let steps = self
            .row(y)
            .iter()
            .flat_map(|span| [(span.start, 1), (span.end, -1)]);
        let mut steps: Vec<(u32, isize)> = steps.chain([(self.width as u32, 0)]).collect();
        steps.sort_unstable();
        let (mut runs, mut start, mut count) = (Vec::new(), 0, 0);
        for (x, step) in steps {
            runs.extend((start < x).then_some((start as usize..x as usize, count as usize)));
            start = x;
            count += step;
        }
        runs
    }

    /// A rectangle, as a grid of its own.
    pub(crate) fn cropped(&self, columns: &Range<usize>, rows: &Range<usize>) -> Self {
        Self::from_fn([columns.len(), rows.len()], |y, row| {
            let spans = self.row(rows.start + y).iter();
            row.extend(spans.map(|span| Span::new(span.label, span.within(columns))));
        })
    }

    /// The inverse of [`Self::cropped`]: these labels, but those of `part` from `origin` on.
    pub(crate) fn pasted(&self, part: &Self, [left, top]: [usize; 2]) -> Self {
        Self::from_fn(self.size(), |y, row| {
            if !(top..top + part.size()[1]).contains(&y) {
                return row.extend(self.row(y));
            }
            subtract(self.row(y), &[Span::new(0, left..left + part.width)], row);
            let moved = |span: &Span| left + span.start as usize..left + span.end as usize;
            row.extend(
                part.row(y - top)
                    .iter()
                    .map(|span| Span::new(span.label, moved(span))),
            );
        })
    }

    /// The labels of a pixel, ascending.
    pub(crate) fn at(&self, x: usize, y: usize) -> impl Iterator<Item = u16> {
        self.row(y)
            .iter()
            .filter(move |span| span.columns().contains(&x))
            .map(|span| span.label)
    }

    /// The mean number of pixels that have a label, over the labels that occur.
    pub(crate) fn mean_label_area(&self) -> f64 {
        let mut labels = Vec::new();
        self.labels_in(0..self.width, 0..self.size()[1], &mut labels);
        let area: usize = self.spans.iter().map(|span| span.columns().len()).sum();
        area as f64 / labels.len().max(1) as f64
    }

    /// Every other pixel of every other row.
    pub(crate) fn halved(&self) -> Self {
        Self::from_fn(self.size().map(|side| side.div_ceil(2)), |y, row| {
            let halve = |&Span { label, start, end }| Span {
                label,
                start: start.div_ceil(2),
                end: end.div_ceil(2),
            };
            row.extend(self.row(2 * y).iter().map(halve));
        })
    }

    /// Each pixel as a square of side `1 << doublings`, on a grid of this size.
    pub(crate) fn enlarged(&self, doublings: usize, size: [usize; 2]) -> Self {
        Self::from_fn(size, |y, row| {
            let place = |x: u32| ((x as usize) << doublings).min(size[0]);
            let enlarge = |span: &Span| Span::new(span.label, place(span.start)..place(span.end));
            row.extend(self.row(y >> doublings).iter().map(enlarge));
        })
    }

    /// Each pixel gets the labels within `radius` of it, across the sides too if the grid `wraps`.
    pub(crate) fn dilated(&self, radius: usize, wraps: bool) -> Self {
        let width = self.width;
        Self::from_fn(self.size(), |y, row| {
            for span in (y.saturating_sub(radius)..=y + radius).flat_map(|y| self.row(y)) {
                let Range { start, end } = span.columns();
                let mut add = |columns| row.push(Span::new(span.label, columns));
                add(start.saturating_sub(radius)..width.min(end + radius));
                if wraps && start < radius {
                    add((width + start).saturating_sub(radius)..width);
                }
                if wraps && end + radius > width {
                    add(0..width.min(end + radius - width));
                }
            }
        })
    }

    /// The labels that either has.
    pub(crate) fn union(&self, other: &Self) -> Self {
        Self::from_fn(self.size(), |y, row| {
            row.extend(self.row(y).iter().chain(other.row(y)))
        })
    }

    /// The labels that are also `preferred`, or all of a pixel's if none is.
    pub(crate) fn narrowed(&self, preferred: &Self) -> Self {
        Self::from_fn(self.size(), |y, row| {
            narrow(self.row(y), preferred.row(y), row)
        })
    }

    /// The pixels at which two labellings differ, as spans of label 0.
    pub(crate) fn differences(&self, other: &Self) -> Self {
        Self::from_fn(self.size(), |y, row| {
            let mut same = Vec::new();
            intersect(self.row(y), other.row(y), &mut same);
            subtract(&coverage(self.row(y)), &coverage(&same), row);
        })
    }

    /// These labels, but those of `other` in the spans of label 0 that `patches` lists for a row.
    pub(crate) fn patched(
        &self,
        other: &Self,
        patches: impl Fn(usize, &mut Vec<Span>) + Sync,
    ) -> Self {
        Self::from_fn(self.size(), |y, row| {
            let (mut taken, mut kept) = (Vec::new(), Vec::new());
            patches(y, &mut taken);
            subtract(&[Span::new(0, 0..self.width)], &taken, &mut kept);
            subtract(self.row(y), &taken, row);
            subtract(other.row(y), &kept, row);
        })
    }

    /// A labelling of these labels that follows `guide` where it can. Elsewhere a label is kept
    /// along its row for as long as it lasts.
    pub(crate) fn nearest_labelling(&self, guide: &Self) -> Self {
        Self::from_fn(self.size(), |y, row| {
            narrow(self.row(y), guide.row(y), row);
            row.sort_by_key(|span| span.start);
            let mut reached = 0;
            for span in row {
                span.start = span.start.max(reached);
                reached = reached.max(span.end);
            }
        })
    }
}

/// Sorts spans, drops empty ones and joins those that touch.
pub(crate) fn merge(spans: &mut Vec<Span>) {
    spans.retain(|span| span.start < span.end);
    spans.sort_unstable();
    spans.dedup_by(|next, kept| {
        let touches = next.label == kept.label && next.start <= kept.end;
        if touches {
            kept.end = kept.end.max(next.end);
        }
        touches
    });
}

/// The pixels that have any label, as sorted spans of label 0.
fn coverage(spans: &[Span]) -> Vec<Span> {
    let mut covered = spans
        .iter()
        .map(|&span| Span { label: 0, ..span })
        .collect();
    merge(&mut covered);
    covered
}

/// The sorted `others` that share a pixel and the label with `span`.
fn meeting(others: &[Span], span: Span) -> &[Span] {
    let first =
        others.partition_point(|other| (other.label, other.end) <= (span.label, span.start));
    let meets = |other: &&Span| other.label == span.label && other.start < span.end;
    &others[first..][..others[first..].iter().take_while(meets).count()]
}

/// Adds what two sorted lists have in common.
fn intersect(spans: &[Span], others: &[Span], into: &mut Vec<Span>) {
    for &span in spans {
        into.extend(meeting(others, span).iter().map(|other| Span {
            start: span.start.max(other.start),
            end: span.end.min(other.end),
            ..span
        }));
    }
}

/// Adds the parts of `spans` outside the sorted `holes`, whose labels do not matter.
fn subtract(spans: &[Span], holes: &[Span], into: &mut Vec<Span>) {
    for &span in spans {
        let first = holes.partition_point(|hole| hole.end <= span.start);
        let mut start = span.start;
        for hole in holes[first..]
            .iter()
            .take_while(|hole| hole.start < span.end)
        {
            into.extend((start < hole.start).then_some(Span {
                start,
                end: hole.start,
                ..span
            }));
            start = hole.end;
        }
        into.extend((start < span.end).then_some(Span { start, ..span }));
    }
}

/// Lists the `spans` that are `preferred`, and all where none is.
fn narrow(spans: &[Span], preferred: &[Span], into: &mut Vec<Span>) {
    intersect(spans, preferred, into);
    let settled = coverage(into);
    subtract(spans, &settled, into);
}
