//! Counts of a listed factor's tuples that follow each removal, as in AC-4. Revising the factor then
//! costs what has changed, and not its whole table.

use crate::model::factors::{Entries, FactorView};

/// The *counted* tuples are the allowed ones if the default forbids, and else the forbidden ones.
/// A tuple *remains* while all its labels do. A *coordinate* is a label of a place.
pub(super) struct Counts {
    arity: usize,
    counts_forbidden: bool,
    /// Where each place's coordinates start, and where the last end.
    place_start: Vec<usize>,
    /// The coordinates of each counted tuple, and how many of them were removed.
    tuples: Vec<usize>,
    removed: Vec<u32>,
    /// The counted tuples with each coordinate.
    tuple_start: Vec<usize>,
    tuples_at: Vec<usize>,
    /// For each coordinate, those of them that remain.
    remaining: Vec<usize>,
    /// The most counted tuples of any coordinate.
    most: usize,
    /// The labels that remain at each place, and the places with more than one.
    sizes: Vec<usize>,
    undecided: usize,
    /// Coordinates that have lost their last allowed tuple since the last revision.
    suspects: Vec<usize>,
}

impl Counts {
    /// `None` for a dense table. `is_alive` tells whether a label of a place remains.
    pub(super) fn new(
        factor: &FactorView<'_>,
        is_alive: impl Fn(usize, usize) -> bool,
    ) -> Option<Self> {
        let Entries::Tuples {
            labels,
            costs,
            default,
        } = factor.table.entries
        else {
            return None;
        };
        let shape = factor.table.shape;
        let arity = shape.len();
        let counts_forbidden = default.is_finite();
        let mut place_start = vec![0];
        for (place, &labels) in shape.iter().enumerate() {
            place_start.push(place_start[place] + labels as usize);
        }
        let mut tuples = Vec::new();
        for (tuple, cost) in labels.chunks_exact(arity).zip(costs) {
            if cost.is_infinite() == counts_forbidden {
                tuples.extend(
                    tuple
                        .iter()
                        .zip(&place_start)
                        .map(|(&label, start)| start + label as usize),
                );
            }
        }
        let mut remaining = vec![0; place_start[arity]];
        tuples
            .iter()
            .for_each(|&coordinate| remaining[coordinate] += 1);
        let mut tuple_start = vec![0];
        for (coordinate, count) in remaining.iter().enumerate() {
            tuple_start.push(tuple_start[coordinate] + count);
        }
        let mut next = tuple_start.clone();
        let mut tuples_at = vec![0; tuples.len()];
        for (at, &coordinate) in tuples.iter().enumerate() {
            tuples_at[next[coordinate]] = at / arity;
            next[coordinate] += 1;
        }
        let mut counts = Self {
            arity,
            counts_forbidden,
            place_start,
            removed: vec![0; tuples.len() / arity],
            tuples,
            tuple_start,
            tuples_at,
            most: remaining.iter().copied().max().unwrap_or(0),
            remaining,
            sizes: shape.iter().map(|&labels| labels as usize).collect(),
            undecided: shape.iter().filter(|&&labels| labels > 1).count(),
            suspects: Vec::new(),
        };
        for (place, &labels) in shape.iter().enumerate() {
            for label in (0..labels as usize).filter(|&label| !is_alive(place, label)) {
                counts.remove(place, label);
            }
        }
        Some(counts)
    }

    /// Returns the steps taken.
    pub(super) fn remove(&mut self, place: usize, label: usize) -> usize {
        self.sizes[place] -= 1;
        self.undecided -= usize::from(self.sizes[place] == 1);
        let coordinate = self.place_start[place] + label;
        let own = &self.tuples_at[self.tuple_start[coordinate]..self.tuple_start[coordinate + 1]];
        let mut steps = 1 + own.len();
        for &tuple in own {
            self.removed[tuple] += 1;
            if self.removed[tuple] > 1 {
                continue;
            }
            steps += self.arity;
            for &other in &self.tuples[tuple * self.arity..][..self.arity] {
                self.remaining[other] -= 1;
                if self.remaining[other] == 0 && !self.counts_forbidden {
                    self.suspects.push(other);
                }
            }
        }
        steps
    }

    /// The inverse of [`Self::remove`].
    pub(super) fn restore(&mut self, place: usize, label: usize) {
        self.undecided += usize::from(self.sizes[place] == 1);
        self.sizes[place] += 1;
        let coordinate = self.place_start[place] + label;
        for &tuple in
            &self.tuples_at[self.tuple_start[coordinate]..self.tuple_start[coordinate + 1]]
        {
            self.removed[tuple] -= 1;
            if self.removed[tuple] == 0 {
                for &other in &self.tuples[tuple * self.arity..][..self.arity] {
                    self.remaining[other] += 1;
                }
            }
        }
    }

    /// Lists the places and labels that may have lost their support, and are now without any. Some
    /// may be removed already. Returns the steps taken.
    pub(super) fn list_unsupported(&mut self, found: &mut Vec<(usize, u32)>) -> usize {
        let steps = self.suspects.len();
        for coordinate in self
            .suspects
            .drain(..)
            .filter(|&at| self.remaining[at] == 0)
        {
            let place = self
                .place_start
                .partition_point(|&start| start <= coordinate)
                - 1;
            found.push((place, (coordinate - self.place_start[place]) as u32));
        }
        // A label has at least 2^(undecided - 1) tuples, which must all be forbidden.
        if !self.counts_forbidden || self.undecided > self.most.max(1).ilog2() as usize + 1 {
            return steps;
        }
        let tuples = self.sizes.iter().copied().fold(1, usize::saturating_mul);
        let mut steps = self.arity;
        for (place, size) in self.sizes.iter().enumerate() {
            let with_label = tuples / size;
            if with_label <= self.most {
                let own = &self.remaining[self.place_start[place]..self.place_start[place + 1]];
                let forbidden = (0..).zip(own).filter(|&(_, &count)| count == with_label);
                found.extend(forbidden.map(|(label, _)| (place, label)));
                steps += own.len();
            }
        }
        steps
    }
}
