//! The best tuple that a list leaves out, found without visiting the tuples that are left out.

use std::ops::Range;

use super::term::Offers;

/// Sorted tuples form a trie. A tuple that is not listed follows it for a while, leaves it, and is
/// free from there on. The search tries cheap labels first, so only listed tuples make it turn back.
#[derive(Debug, Default)]
pub(super) struct Unlisted {
    /// The place whose label is given.
    fixed: usize,
    /// Place after place, the offers with their labels, ascending. The fixed place has one.
    choices: Vec<(f64, u32)>,
    choice_start: Vec<usize>,
    /// The least sum of offers from each place on.
    rest: Vec<f64>,
    stack: Vec<Branch>,
}

/// The listed tuples that agree before `place`, the offers for that prefix, and the next choice.
#[derive(Debug)]
struct Branch {
    tuples: Range<usize>,
    place: usize,
    prefix: f64,
    choice: usize,
}

/// Where an unlisted tuple leaves the trie.
struct Exit {
    /// A listed tuple with the same labels before `place`.
    followed: usize,
    place: usize,
    label: u32,
}

impl Unlisted {
    /// Takes the offers of all places but `fixed`, for any number of searches.
    pub(super) fn prepare(&mut self, shape: &[u32], offers: Offers<'_>, fixed: usize) {
        self.fixed = fixed;
        self.choices.clear();
        self.choice_start.clear();
        for (place, &labels) in shape.iter().enumerate() {
            let first = self.choices.len();
            self.choice_start.push(first);
            if place == fixed {
                self.choices.push((0.0, 0));
                continue;
            }
            self.choices
                .extend((0..labels).map(|label| (offers.at(place, label), label)));
            self.choices[first..].sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
        }
        self.choice_start.push(self.choices.len());
        self.rest.clear();
        self.rest.resize(shape.len() + 1, 0.0);
        for place in (0..shape.len()).rev() {
            self.rest[place] = self.choices[self.choice_start[place]].0 + self.rest[place + 1];
        }
    }

    /// The least sum of offers over the unlisted tuples with this label at the fixed place.
    pub(super) fn least(&mut self, listed: &[u32], label: u32) -> f64 {
        self.search(listed, label, f64::INFINITY).0
    }

    /// Makes `tuple` the best unlisted one with its label at the fixed place, if the sum of its
    /// offers is below `bound`.
    pub(super) fn complete(&mut self, listed: &[u32], tuple: &mut [u32], bound: f64) {
        let Some(exit) = self.search(listed, tuple[self.fixed], bound).1 else {
            return;
        };
        let followed = &listed[exit.followed * tuple.len()..];
        tuple[..exit.place].copy_from_slice(&followed[..exit.place]);
        tuple[exit.place] = exit.label;
        for (place, label) in tuple.iter_mut().enumerate().skip(exit.place + 1) {
            *label = self.choices[self.choice_start[place]].1;
        }
    }

    fn search(&mut self, listed: &[u32], given: u32, bound: f64) -> (f64, Option<Exit>) {
        let arity = self.rest.len() - 1;
        self.choices[self.choice_start[self.fixed]].1 = given;
        let mut least = bound;
        let mut exit = None;
        self.stack.push(Branch {
            tuples: 0..listed.len() / arity,
            place: 0,
            prefix: 0.0,
            choice: 0,
        });
        while let Some(branch) = self.stack.pop() {
            #[cfg(test)]
            crate::kernels::tally::add(1);
            let place = branch.place;
            let (offer, label) = self.choices[branch.choice];
            let prefix = branch.prefix + offer;
            if prefix + self.rest[place + 1] >= least {
                continue;
            }
            let tuples = with_label(branch.tuples.clone(), label, |at| {
                listed[at * arity + place]
            });
            if tuples.is_empty() {
                least = prefix + self.rest[place + 1];
                exit = Some(Exit {
                    followed: branch.tuples.start,
                    place,
                    label,
                });
                continue;
            }
            let next_place = self.choice_start[place + 1];
            if branch.choice + 1 < next_place {
                self.stack.push(Branch {
                    choice: branch.choice + 1,
                    ..branch
                });
            }
            if place + 1 < arity {
                self.stack.push(Branch {
                    tuples,
                    place: place + 1,
                    prefix,
                    choice: next_place,
                });
            }
        }
        (least, exit)
    }
}

/// Those of some `tuples`, whose labels ascend, that have this one.
fn with_label(tuples: Range<usize>, label: u32, label_of: impl Fn(usize) -> u32) -> Range<usize> {
    let first = partition_point(tuples.clone(), |at| label_of(at) < label);
    first..partition_point(first..tuples.end, |at| label_of(at) == label)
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
