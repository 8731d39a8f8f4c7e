//! A grid in square *patches*, numbered row by row.

use std::ops::Range;

use rayon::prelude::*;

use super::edges::{Extent, Grid};
use crate::base::erased::Erase;
use crate::model::{Direction, SeamCosts, Span, Spans};
use crate::seams::messages::{GridMessages, Update};
use crate::seams::monitor::Monitor;
use crate::seams::stop::{self, Stopped};

/// Patches whose new messages wait to be stored together.
const BATCH: usize = 256;

pub(super) struct Tiling<'a> {
    pub(super) source: &'a dyn SeamCosts,
    /// Where the patches' columns and rows start, and where the last end. No patch lies on two ranks.
    cuts: [Vec<usize>; 2],
    /// The patches of this rank.
    own: Range<usize>,
    /// For each of those, the labels of its pixels and their neighbours. None if it has no costs.
    labels: Vec<Vec<u16>>,
}

impl<'a> Tiling<'a> {
    /// Ranks call it together.
    pub(super) fn new(source: &'a dyn SeamCosts, side: usize) -> Self {
        let [width, height] = source.allowed().size();
        let territory = source.territory();
        // No patch may be its own neighbour.
        let step = if source.wraps() {
            side.min(width.div_ceil(2))
        } else {
            side
        };
        let lefts: Vec<usize> = (0..width).step_by(step).chain([width]).collect();
        let mut tops = territory.concat(territory.own().step_by(side).collect());
        tops.push(height);
        let first = |y: usize| (lefts.len() - 1) * tops.partition_point(|&top| top < y);
        let own = first(territory.own().start)..first(territory.own().end);
        let mut tiling = Self {
            source,
            cuts: [lefts, tops],
            own,
            labels: Vec::new(),
        };
        tiling.labels = tiling
            .own
            .clone()
            .into_par_iter()
            .map(|at| tiling.labels_around(at))
            .collect_vec();
        tiling
    }

    pub(super) fn count(&self) -> usize {
        self.across() * (self.cuts[1].len() - 1)
    }

    fn across(&self) -> usize {
        self.cuts[0].len() - 1
    }

    pub(super) fn extent(&self, at: usize) -> Extent {
        let place = [at % self.across(), at / self.across()];
        [0, 1].map(|axis| self.cuts[axis][place[axis]]..self.cuts[axis][place[axis] + 1])
    }

    /// The patches that a row of pixels crosses.
    pub(super) fn along(&self, y: usize) -> Range<usize> {
        let row = self.cuts[1].partition_point(|&top| top <= y) - 1;
        row * self.across()..(row + 1) * self.across()
    }

    pub(super) fn next(&self, at: usize, direction: Direction) -> Option<usize> {
        match direction {
            Direction::Right if !(at + 1).is_multiple_of(self.across()) => Some(at + 1),
            Direction::Right => self.source.wraps().then(|| at + 1 - self.across()),
            Direction::Down => Some(at + self.across()).filter(|&next| next < self.count()),
        }
    }

    pub(super) fn previous(&self, at: usize, direction: Direction) -> Option<usize> {
        match direction {
            Direction::Right if !at.is_multiple_of(self.across()) => Some(at - 1),
            Direction::Right => self.source.wraps().then(|| at + self.across() - 1),
            Direction::Down => at.checked_sub(self.across()),
        }
    }

    /// The pixels of a patch that the edges from the previous lead to.
    pub(super) fn first_line(&self, at: usize, direction: Direction) -> Extent {
        let mut line = self.extent(at);
        line[direction as usize].end = line[direction as usize].start + 1;
        line
    }

    /// The pixels of a patch whose edges lead to the next.
    pub(super) fn last_line(&self, at: usize, direction: Direction) -> Extent {
        let mut line = self.extent(at);
        line[direction as usize].start = line[direction as usize].end - 1;
        line
    }

    /// Marks the patches around those that are `marked` too.
    pub(super) fn dilate(&self, marked: &mut [bool]) {
        for direction in Direction::BOTH {
            let before = marked.to_vec();
            for at in (0..self.count()).filter(|&at| before[at]) {
                let neighbours = [self.next(at, direction), self.previous(at, direction)];
                neighbours
                    .into_iter()
                    .flatten()
                    .for_each(|other| marked[other] = true);
            }
        }
    }

    /// The labels of the pixels in some `patches`, which ascend. All other pixels have none.
    pub(super) fn allowed_in(&self, patches: &[usize]) -> Spans {
        let all = self.source.allowed();
        Spans::from_fn(all.size(), |y, row| {
            let along = self.along(y);
            let [start, end] =
                [along.start, along.end].map(|limit| patches.partition_point(|&at| at < limit));
            for run in patches[start..end].chunk_by(|a, b| a + 1 == *b) {
                let columns = self.extent(run[0])[0].start..self.extent(run[run.len() - 1])[0].end;
                let inside = |span: &Span| {
                    let own = span.within(&columns);
                    Span::new(
                        span.label,
                        columns.start + own.start..columns.start + own.end,
                    )
                };
                row.extend(all.row(y).iter().map(inside));
            }
        })
    }

    /// Of one of this rank's patches.
    pub(super) fn labels(&self, at: usize) -> &[u16] {
        &self.labels[at - self.own.start]
    }

    /// This rank's patches that have costs.
    pub(super) fn own(&self) -> impl Iterator<Item = usize> {
        self.own.clone().filter(|&at| !self.labels(at).is_empty())
    }

    fn labels_around(&self, at: usize) -> Vec<u16> {
        let allowed = self.source.allowed();
        let width = allowed.size()[0];
        let [columns, rows] = self.extent(at);
        let widened = |range: &Range<usize>| range.start.saturating_sub(1)..range.end + 1;
        let mut labels = Vec::new();
        allowed.labels_in(widened(&columns), widened(&rows), &mut labels);
        if self.source.wraps() && columns.start == 0 {
            allowed.labels_in(width - 1..width, widened(&rows), &mut labels);
        }
        if self.source.wraps() && columns.end == width {
            allowed.labels_in(0..1, widened(&rows), &mut labels);
        }
        if labels.len() + usize::from(self.source.has_unary()) < 2 {
            labels.clear();
        }
        labels.shrink_to_fit();
        labels
    }

    /// Runs `work` on some patches side by side, and stores the messages that it gives a batch at a
    /// time. It must not read what it changes for other patches. If this rank's budget runs out, the
    /// batches so far stay stored.
    pub(super) fn rewrite<T: Send>(
        &self,
        messages: &mut GridMessages,
        chosen: &[usize],
        monitor: &mut Monitor<'_>,
        work: &(dyn Fn(usize, Grid<'_>, &mut Vec<Update>) -> T + Sync),
    ) -> Result<Vec<T>, Stopped> {
        let budget = monitor.budget;
        let mut results = Vec::with_capacity(chosen.len());
        for batch in chosen.chunks(BATCH) {
            monitor.report_if_large(messages.fronts.len());
            let grid = Grid {
                source: self.source,
                messages,
            };
            let outcomes = batch.par_iter().with_max_len(1).map(|&at| {
                let mut updates = Vec::new();
                stop::check(budget).map(|()| (work(at, grid, &mut updates), updates))
            });
            let mut all_updates = Vec::new();
            for outcome in outcomes.collect_vec() {
                let (result, updates) = outcome?;
                results.push(result);
                all_updates.extend(updates);
            }
            messages.write(&all_updates);
        }
        Ok(results)
    }
}
