//! The best tuple that a list leaves out, found without visiting the tuples that are left out.

use std::ops::Range;

use super::term::Offers;

/// Sorted tuples form a trie. A tuple that is not listed follows it for a while, leaves it, and is
/// free from there on.
#[derive(Debug, Default)]
pub(super) struct Unlisted {
    /// The least sum of offers from each place on.
    rest: Vec<f64>,
    /// Each place's cheapest label.
    cheapest: Vec<u32>,
    stack: Vec<Branch>,
}

/// The listed tuples that agree before `place`, and the offers for that prefix.
#[derive(Debug)]
struct Branch {
    tuples: Range<usize>,
    place: usize,
    prefix: f64,
}

impl Unlisted {
    /// The least sum of `offers` over the unlisted tuples with the label `tuple[fixed]`, leaving out
    /// the offer for that label. If it is below `bound`, `tuple` becomes one that attains it; else
    /// `bound` is returned.
    pub(super) fn best(
        &mut self,
        shape: &[u32],
        listed: &[u32],
        offers: Offers<'_>,
        fixed: usize,
        tuple: &mut [u32],
        bound: f64,
    ) -> f64 {
        let (arity, given) = (shape.len(), tuple[fixed]);
        let choices = |place: usize| {
            if place == fixed {
                given..given + 1
            } else {
                0..shape[place]
            }
        };
        let offer = |place: usize, label| {
            if place == fixed {
                0.0
            } else {
                offers.at(place, label)
            }
        };
        self.rest.clear();
        self.rest.resize(arity + 1, 0.0);
        self.cheapest.resize(arity, 0);
        for place in (0..arity).rev() {
            let by_offer = |a: &u32, b: &u32| offer(place, *a).total_cmp(&offer(place, *b));
            self.cheapest[place] = choices(place).min_by(by_offer).unwrap_or(0);
            self.rest[place] = offer(place, self.cheapest[place]) + self.rest[place + 1];
        }

        let (mut least, mut exit) = (bound, None);
        self.stack.push(Branch {
            tuples: 0..listed.len() / arity,
            place: 0,
            prefix: 0.0,
        });
        while let Some(Branch {
            tuples,
            place,
            prefix,
        }) = self.stack.pop()
        {
            if prefix + self.rest[place] >= least {
                continue;
            }
            let label_of = |tuple: usize| listed[tuple * arity + place];
            let mut next = tuples.start;
            for label in choices(place) {
                let prefix = prefix + offer(place, label);
                if prefix + self.rest[place + 1] >= least {
                    continue;
                }
                let first = partition_point(next..tuples.end, |at| label_of(at) < label);
                next = partition_point(first..tuples.end, |at| label_of(at) == label);
                if first == next {
                    least = prefix + self.rest[place + 1];
                    exit = Some((tuples.start, place, label));
                } else if place + 1 < arity {
                    self.stack.push(Branch {
                        tuples: first..next,
                        place: place + 1,
                        prefix,
                    });
                }
            }
        }
        if let Some((followed, place, label)) = exit {
            tuple[..place].copy_from_slice(&listed[followed * arity..][..place]);
            tuple[place] = label;
            tuple[place + 1..].copy_from_slice(&self.cheapest[place + 1..]);
        }
        least
    }
}

/// The first index at which `before` fails.
fn partition_point(mut range: Range<usize>, before: impl Fn(usize) -> bool) -> usize {
    while !range.is_empty() {
        let middle = range.start.midpoint(range.end);
        if before(middle) {
            range.start = middle + 1;
        } else {
            range.end = middle;
        }
    }
    range.start
}
