//! The pixels of a patch in *pieces*: connected sets with the same labels, joined by edges with slack.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};

use super::edges::Extent;
use super::pixels::{APART, Pixels};
use super::wire::{Wire, put, take};
use crate::base::disjoint_sets::DisjointSets;
use crate::model::{Direction, Spans};
use crate::submodel::Class;

/// The piece of a pixel that has no choice.
pub(super) const DECIDED: u16 = u16::MAX;

#[derive(Default)]
pub(super) struct Partition {
    /// In the order of the pixels: where each run ends, and its piece.
    runs: Vec<[u16; 2]>,
    pub(super) pieces: Vec<Piece>,
    names: Vec<u16>,
    /// What each label costs a piece, beyond its best.
    beliefs: Vec<f64>,
    /// The sum of the pixels' least beliefs, and how much more the pieces' best labels cost.
    pub(super) bound: i64,
    pub(super) loss: i64,
}

#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Piece {
    /// Where its labels end.
    label_end: u32,
    /// By the minimum cuts inside the patch, and by those of the submodel.
    cuts: Class,
    pub(super) class: Class,
    /// The place of its first pixel.
    pub(super) first: u16,
    /// The name of the label that should be its best.
    pub(super) chosen: u16,
}

#[derive(Default)]
pub(super) struct Scratch {
    /// For each pixel, its label in the best labelling, and its class by the patch's minimum cuts.
    labelling: Vec<u16>,
    pub(super) cuts: Vec<Class>,
    slack: Vec<f64>,
    /// For each pixel its run in its row. For each of those its set, its pixels and those of its piece.
    run_of: Vec<u32>,
    sets: DisjointSets,
    places: Vec<Range<usize>>,
    sizes: Vec<usize>,
    piece_of: Vec<u16>,
    sums: Vec<f64>,
}

impl Partition {
    /// Pixels stay apart unless their edge has this much `slack`, or there are `many` pieces. The
    /// beliefs must be up to date.
    pub(super) fn new(pixels: &mut Pixels, slack: f64, many: usize, scratch: &mut Scratch) -> Self {
        // Join the pixels into sets of runs.
        pixels.aim_at_least();
        pixels.slack(&mut scratch.slack);
        scratch.mark_seams(pixels);
        scratch.connect(pixels, slack);
        if scratch.sets.set_count() > many {
            scratch.merge_small(pixels);
        }

        // Make a piece of each set that has a choice.
        let bound = pixels.targets.iter().map(|&least| least as i64).sum();
        let mut partition = Self {
            bound,
            ..Self::default()
        };
        let width = pixels.edges.width();
        scratch.piece_of.clear();
        for (run, places) in scratch.places.iter().enumerate() {
            let first = places.start;
            let leader = scratch.sets.leader(run);
            let piece = if pixels.edges.label_counts(first / width)[first % width] < 2 {
                DECIDED
            } else if leader == run {
                partition.pieces.push(Piece {
                    cuts: scratch.cuts[first],
                    first: first as u16,
                    ..Piece::default()
                });
                partition.pieces.len() as u16 - 1
            } else {
                scratch.piece_of[leader]
            };
            scratch.piece_of.push(piece);
            match partition.runs.last_mut() {
                Some([end, last]) if *last == piece => *end = places.end as u16,
                _ => partition.runs.push([places.end as u16, piece]),
            }
        }
        partition.sum_beliefs(pixels, scratch);
        partition
    }

    /// Each piece takes its class and its chosen label from the `old` piece of its first pixel.
    pub(super) fn inheriting(mut self, old: &Self) -> Self {
        for piece in &mut self.pieces {
            let parent = old.pieces[usize::from(old.piece_at(piece.first.into()))];
            piece.class = parent.class;
            piece.chosen = parent.chosen;
        }
        self
    }

    /// Gives each piece its labels, their beliefs and its best label.
    fn sum_beliefs(&mut self, pixels: &Pixels, scratch: &mut Scratch) {
        let edges = &pixels.edges;
        let slots = edges.slots().len();

        // Sum what each slot costs the pixels of each piece, beyond their own best.
        scratch.sums.clear();
        scratch.sums.resize(self.pieces.len() * slots, 0.0);
        self.paint(&mut scratch.piece_of);
        for slot in edges.slots() {
            let excess = &mut scratch.slack[..edges.area()];
            find_excess(pixels, slot, &scratch.piece_of, excess);
            for (places, piece) in self.runs().filter(|&(_, piece)| piece != DECIDED) {
                let sum: f64 = excess[places].iter().sum();
                scratch.sums[usize::from(piece) * slots + slot] += sum;
            }
        }

        // Keep the slots that the piece has, and count from the best of them.
        for (sums, piece) in scratch.sums.chunks_exact(slots).zip(&mut self.pieces) {
            let first = usize::from(piece.first);
            let own = edges
                .slots()
                .filter(|&slot| pixels.beliefs(slot)[first] < f64::INFINITY);
            let best = own.clone().min_by(|&a, &b| sums[a].total_cmp(&sums[b]));
            let best = best.unwrap_or(0);
            for slot in own {
                self.names.push(edges.tile.labels[slot]);
                self.beliefs.push(sums[slot] - sums[best]);
            }
            self.loss += sums[best] as i64;
            piece.label_end = self.names.len() as u32;
            piece.chosen = edges.tile.labels[best];
        }
    }

    fn labels(&self, piece: usize) -> Range<usize> {
        let start = piece
            .checked_sub(1)
            .map_or(0, |before| self.pieces[before].label_end);
        start as usize..self.pieces[piece].label_end as usize
    }

    pub(super) fn names(&self, piece: usize) -> &[u16] {
        &self.names[self.labels(piece)]
    }

    pub(super) fn beliefs(&self, piece: usize) -> &[f64] {
        &self.beliefs[self.labels(piece)]
    }

    /// Consecutive pixels, with their piece.
    pub(super) fn runs(&self) -> impl Iterator<Item = (Range<usize>, u16)> {
        self.runs_in(0..usize::MAX)
    }

    /// Those among some `places`, cut to them.
    pub(super) fn runs_in(
        &self,
        places: Range<usize>,
    ) -> impl Iterator<Item = (Range<usize>, u16)> {
        let first = self
            .runs
            .partition_point(|&[end, _]| usize::from(end) <= places.start);
        self.runs[first..]
            .iter()
            .scan(places.start, move |start, &[end, piece]| {
                let run = *start..places.end.min(end.into());
                *start = run.end;
                (!run.is_empty()).then_some((run, piece))
            })
    }

    pub(super) fn piece_at(&self, place: usize) -> u16 {
        self.runs_in(place..place + 1)
            .next()
            .map_or(DECIDED, |(_, piece)| piece)
    }

    /// Lists each pixel's piece.
    pub(super) fn paint(&self, pieces: &mut Vec<u16>) {
        pieces.clear();
        self.runs
            .iter()
            .for_each(|&[end, piece]| pieces.resize(end.into(), piece));
    }
}

/// What a slot costs each pixel beyond its target, and its edges inside its piece. Equal labels cost
/// something on an edge only where costs break the triangle inequality.
fn find_excess(pixels: &Pixels, slot: usize, piece_of: &[u16], excess: &mut [f64]) {
    let edges = &pixels.edges;
    let width = edges.width();
    let beliefs = pixels.beliefs(slot).iter().zip(&pixels.targets);
    for (excess, (belief, target)) in excess.iter_mut().zip(beliefs) {
        *excess = belief - target;
    }
    for direction in Direction::BOTH {
        let [first, second] = [0, 1].map(|side| edges.given(side, direction, slot));
        let given = first
            .iter()
            .zip(second)
            .map(|(first, second)| first + second);
        let pieces = piece_of.iter().zip(&piece_of[pixels.step(direction)..]);
        let last_column = (direction == Direction::Right).then(|| width - 1);
        for (at, (given, (own, other))) in given.zip(pieces).enumerate() {
            if given != 0.0 && own == other && Some(at % width) != last_column {
                excess[at] -= given;
            }
        }
    }
}

impl Wire for Partition {
    fn write(&self, bytes: &mut Vec<u8>) {
        put(bytes, &self.runs);
        put(bytes, &self.pieces);
        put(bytes, &self.names);
        put(bytes, &self.beliefs);
        put(bytes, &[self.bound]);
        put(bytes, &[self.loss]);
    }

    fn read(bytes: &mut &[u8]) -> Self {
        Self {
            runs: take(bytes),
            pieces: take(bytes),
            names: take(bytes),
            beliefs: take(bytes),
            bound: take(bytes)[0],
            loss: take(bytes)[0],
        }
    }
}

impl Scratch {
    /// Takes what is known of the pixels of a patch with this `old` partition.
    pub(super) fn begin(&mut self, old: &Partition, labelling: &Spans, [columns, rows]: Extent) {
        let area = columns.len() * rows.len();
        self.labelling.clear();
        self.labelling.resize(area, 0);
        for (row, y) in self.labelling.chunks_exact_mut(columns.len()).zip(rows) {
            labelling
                .row(y)
                .iter()
                .for_each(|span| row[span.within(&columns)].fill(span.label));
        }
        self.cuts.clear();
        for (places, piece) in old.runs() {
            let cuts = old.pieces.get(usize::from(piece)).map(|piece| piece.cuts);
            self.cuts.resize(places.end, cuts.unwrap_or_default());
        }
        self.cuts.resize(area, Class::default());
    }

    /// No piece crosses a seam of the labelling.
    fn mark_seams(&mut self, pixels: &Pixels) {
        let planes = self.slack.chunks_exact_mut(pixels.edges.area());
        for (direction, plane) in Direction::BOTH.into_iter().zip(planes) {
            let labels = self
                .labelling
                .iter()
                .zip(&self.labelling[pixels.step(direction)..]);
            for (slack, (own, other)) in plane.iter_mut().zip(labels) {
                *slack = if own == other { *slack } else { APART };
            }
        }
    }

    /// Where costs are constant, every edge can be tight. Small pieces then stay together until a
    /// minimum cut has passed between them.
    fn merge_small(&mut self, pixels: &Pixels) {
        self.sizes.clear();
        self.sizes.resize(self.places.len(), 0);
        for (run, places) in self.places.iter().enumerate() {
            self.sizes[self.sets.leader(run)] += places.len();
        }
        for run in 0..self.places.len() {
            self.sizes[run] = self.sizes[self.sets.leader(run)];
        }
        let width = pixels.edges.width();
        let area = pixels.edges.area();
        for (direction, slack) in Direction::BOTH
            .into_iter()
            .zip(self.slack.chunks_exact(area))
        {
            let step = pixels.step(direction);
            for (at, &slack) in slack[..area - step].iter().enumerate() {
                let runs = [at, at + step].map(|at| self.run_of[at] as usize);
                let counts = |at: usize| pixels.edges.label_counts(at / width)[at % width];
                if runs.iter().all(|&run| self.sizes[run] <= 2 * width)
                    && slack != APART
                    && self.cuts[at] == self.cuts[at + step]
                    && counts(at) == counts(at + step)
                {
                    self.sets.join(runs);
                }
            }
        }
    }

    /// Cuts each row into runs, and joins those of neighbouring rows.
    fn connect(&mut self, pixels: &Pixels, slack: f64) {
        let width = pixels.edges.width();
        let area = pixels.edges.area();
        let (right, down) = self.slack.split_at(area);
        self.run_of.clear();
        self.sets.clear();
        self.places.clear();
        for row in 0..area / width {
            let counts = pixels.edges.label_counts(row);
            let first = row * width;
            let mut start = first;
            for (column, at) in (first..first + width).enumerate() {
                // A void pixel seems to have every label.
                if column + 1 == width || right[at] < slack || counts[column] != counts[column + 1]
                {
                    self.run_of.resize(at + 1, self.sets.push() as u32);
                    self.places.push(start..at + 1);
                    start = at + 1;
                }
            }
            let Some(row_above) = row.checked_sub(1) else {
                continue;
            };
            let counts_above = pixels.edges.label_counts(row_above);
            let mut joined = [u32::MAX; 2];
            for (column, at) in (first..first + width).enumerate() {
                let runs = [self.run_of[at - width], self.run_of[at]];
                if runs != joined
                    && down[at - width] >= slack
                    && counts[column] == counts_above[column]
                {
                    joined = runs;
                    self.sets.join(runs.map(|run| run as usize));
                }
            }
        }
    }
}
