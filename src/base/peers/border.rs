//! The variables that a rank shares with others, and sums over their copies.
//!
//! Borrowers send to a variable's owner, who adds up and answers. So all get the same bits.

use std::ops::Range;
use std::sync::Arc;

use super::Link;
use crate::base::ids::VariableId;

/// How many values an array holds for each of the border's variables.
#[derive(Clone, Copy)]
pub(crate) enum Per {
    Variable,
    /// So many for each label.
    Label(usize),
}

pub(crate) struct Border {
    pub(super) link: Arc<dyn Link>,
    /// Ascending. A variable's *place* is its position here.
    variables: Vec<VariableId>,
    /// For each place, where its labels start.
    label_start: Vec<usize>,
    /// Variables from this one on are borrowed.
    first_borrowed: usize,
    /// Ranks with the places that they own, and ranks with those that they borrow.
    owners: Vec<(usize, Vec<usize>)>,
    borrowers: Vec<(usize, Vec<usize>)>,
    /// Ranks that share a variable have different turns.
    turn: usize,
    turns: usize,
}

impl Border {
    /// Rank `r` owns the variables `firsts[r]..firsts[r + 1]`. This one has its own, then those
    /// `borrowed` from later ranks, and `labels` counts theirs by its own numbers.
    #[cfg(feature = "formats")]
    pub(crate) fn new(
        link: Arc<dyn Link>,
        firsts: &[usize],
        borrowed: &[usize],
        labels: impl Fn(VariableId) -> usize,
    ) -> Self {
        let (me, ranks) = (link.rank(), link.ranks());
        // A montage beyond 32-bit IDs never has tables, so nothing is summed over its variables.
        let borrowed = if u32::try_from(firsts[ranks]).is_ok() {
            borrowed
        } else {
            &[]
        };
        let first_of = |rank: usize| borrowed.partition_point(|&v| v < firsts[rank]);
        let from = |rank: usize| first_of(rank)..first_of(rank + 1);
        let counts = link.all(&Vec::from_iter((0..ranks).map(|rank| from(rank).len())));
        let count = |borrower: usize, owner: usize| counts[borrower * ranks + owner];
        let owners = (0..ranks).filter(|&rank| count(me, rank) > 0);
        let asked = link.trade(
            owners.clone().map(|rank| {
                (
                    rank,
                    borrowed[from(rank)]
                        .iter()
                        .map(|v| v - firsts[rank])
                        .collect(),
                )
            }),
            (0..ranks)
                .map(|rank| (rank, count(rank, me)))
                .filter(|&(_, count)| count > 0),
        );

        let mut lent: Vec<usize> = asked.iter().flat_map(|(_, own)| own).copied().collect();
        lent.sort_unstable();
        lent.dedup();
        let first_borrowed = firsts[me + 1] - firsts[me];
        let variables = lent
            .iter()
            .copied()
            .chain((first_borrowed..).take(borrowed.len()));
        let variables: Vec<VariableId> = variables.map(VariableId::new).collect();
        let mut label_start = vec![0];
        variables
            .iter()
            .for_each(|&v| label_start.push(label_start[label_start.len() - 1] + labels(v)));
        let places = |own: Vec<usize>| {
            own.iter()
                .map(|v| lent.partition_point(|w| w < v))
                .collect()
        };

        let mut turn_of: Vec<usize> = Vec::new();
        for rank in 0..ranks {
            let taken =
                |turn: &usize| (0..rank).any(|at| turn_of[at] == *turn && count(at, rank) > 0);
            turn_of.push((0..rank).find(|turn| !taken(turn)).unwrap_or(rank));
        }
        Self {
            owners: owners
                .map(|rank| (rank, from(rank).map(|at| lent.len() + at).collect()))
                .collect(),
            borrowers: asked
                .into_iter()
                .map(|(rank, own)| (rank, places(own)))
                .collect(),
            turn: turn_of[me],
            turns: 1 + turn_of.iter().max().unwrap_or(&0),
            link,
            variables,
            label_start,
            first_borrowed,
        }
    }

    pub(crate) fn variables(&self) -> &[VariableId] {
        &self.variables
    }

    /// Each variable, with its range in an array that has one value for each label.
    pub(crate) fn spans(&self) -> impl Iterator<Item = (VariableId, Range<usize>)> {
        self.variables
            .iter()
            .enumerate()
            .map(|(place, &v)| (v, self.span(place, Per::Label(1))))
    }

    pub(crate) fn label_count(&self) -> usize {
        self.label_start[self.variables.len()]
    }

    pub(crate) fn place(&self, variable: VariableId) -> Option<usize> {
        self.variables.binary_search(&variable).ok()
    }

    pub(crate) fn span(&self, place: usize, per: Per) -> Range<usize> {
        match per {
            Per::Variable => place..place + 1,
            Per::Label(each) => each * self.label_start[place]..each * self.label_start[place + 1],
        }
    }

    pub(crate) fn is_borrowed(&self, variable: VariableId) -> bool {
        variable.index() >= self.first_borrowed
    }

    /// For each turn, whether it is this rank's.
    pub(crate) fn turns(&self) -> impl Iterator<Item = bool> {
        (0..self.turns).map(|turn| turn == self.turn)
    }

    /// Replaces each value by its sum over all ranks.
    pub(crate) fn sum(&self, values: &mut [f64], per: Per) {
        self.add_at_owners(values, per);
        self.take_from_owners(values, per);
    }

    pub(crate) fn add_at_owners(&self, values: &mut [f64], per: Per) {
        self.pass(
            (&self.owners, &self.borrowers),
            values,
            per,
            |own, theirs| own + theirs,
        );
    }

    fn take_from_owners(&self, values: &mut [f64], per: Per) {
        self.pass((&self.borrowers, &self.owners), values, per, |_, theirs| {
            theirs
        });
    }

    /// Gives each borrowed variable its owner's label.
    pub(crate) fn share_labels(&self, labels: &mut [u32]) {
        let mut values: Vec<f64> = self
            .variables
            .iter()
            .map(|v| labels[v.index()].into())
            .collect();
        self.take_from_owners(&mut values, Per::Variable);
        self.variables
            .iter()
            .zip(values)
            .for_each(|(v, label)| labels[v.index()] = label as u32);
    }

    fn pass(
        &self,
        (to, from): (&Neighbours, &Neighbours),
        values: &mut [f64],
        per: Per,
        merge: impl Fn(f64, f64) -> f64,
    ) {
        let span = |&place: &usize| self.span(place, per);
        let sends = to.iter().map(|(rank, places)| {
            (
                *rank,
                places
                    .iter()
                    .flat_map(|place| &values[span(place)])
                    .copied()
                    .collect(),
            )
        });
        let expected = from
            .iter()
            .map(|(rank, places)| (*rank, places.iter().map(|at| span(at).len()).sum()));
        for ((_, received), (_, places)) in self.link.trade(sends, expected).into_iter().zip(from) {
            for (at, theirs) in places.iter().flat_map(span).zip(received) {
                values[at] = merge(values[at], theirs);
            }
        }
    }
}

type Neighbours = [(usize, Vec<usize>)];
