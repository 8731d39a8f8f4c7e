//! One child of a contracted parent: a tree of joints whose nodes have only the labels of the face.

use std::ops::Range;

use crate::kernels::Simd;

use super::oracle::is_tied;
use super::term::{CostRef, Term};
use super::{End, FactorGraph, Joint, Joints, NONE, Offers, Scratch, Tables};
use crate::subproblem::{Child, Work};

const INF: f64 = f64::INFINITY;

pub(super) struct Piece<'a> {
    graph: &'a FactorGraph<'a>,
    child: Child<'a>,
    all: &'a Joints<'a>,
    joints: &'a [Joint<'a>],
    side: &'a [f64],
}

impl Tables<'_> {
    #[inline(always)]
    pub(super) fn piece<'a>(&'a self, (child, all): (Child<'a>, &'a Joints<'a>)) -> Piece<'a> {
        let nodes = child.node_range();
        let joints = all.joint_start[nodes.start] as usize..all.joint_start[nodes.end] as usize;
        let (joints, side) = (&all.joints[joints], &all.side[child.entry_range()]);
        Piece {
            graph: self.graph,
            child,
            all,
            joints,
            side,
        }
    }
}

impl Joint<'_> {
    #[inline(always)]
    fn lower(&self) -> Range<usize> {
        self.first_lower as usize..(self.first_lower + self.lower_count) as usize
    }

    #[inline(always)]
    fn has_rows(&self) -> bool {
        self.first_group != NONE
    }
}

impl Piece<'_> {
    /// The rows in which the upper node has its `pick`-th label, each with its lower entries.
    #[inline(always)]
    fn rows(&self, joint: &Joint<'_>, pick: usize) -> impl Iterator<Item = (CostRef, &[u32])> {
        let (starts, width) = (
            &self.all.group_start[joint.first_group as usize..],
            joint.lower().len(),
        );
        let skipped = (starts[pick] - starts[0]) as usize;
        let entries = &self.all.row_entries[joint.first_entry + skipped * width..];
        let costs = &self.all.row_cost[starts[pick] as usize..starts[pick + 1] as usize];
        costs
            .iter()
            .enumerate()
            .map(move |(row, &cost)| (cost, &entries[row * width..][..width]))
    }

    #[inline(always)]
    fn row_cost(&self, joint: &Joint<'_>, at: CostRef) -> f64 {
        joint.costs.map_or_else(
            || self.computed_cost(joint, at),
            |costs| costs[at.0 as usize],
        )
    }

    #[inline(never)]
    fn computed_cost(&self, joint: &Joint<'_>, at: CostRef) -> f64 {
        self.graph.term(joint.term).cost_at(at)
    }

    /// Which of its labels the upper node has in an atom.
    #[inline(always)]
    fn pick(&self, joint: &Joint<'_>, atom: &[u32]) -> usize {
        atom[joint.upper as usize] as usize - self.child.entries(joint.upper as usize).start
    }

    fn ends(&self, joint: &Joint<'_>, term: &Term<'_>) -> &[End] {
        &self.all.ends[joint.first_end as usize..][..term.scope.len()]
    }

    #[inline(never)]
    pub(super) fn minimise<S: Simd>(
        &self,
        simd: S,
        gradient: &[f64],
        atom: &mut [u32],
        scratch: &mut Scratch,
    ) -> Work {
        let mut values = std::mem::take(&mut scratch.beliefs);
        values.clear();
        values.extend(
            gradient
                .iter()
                .zip(self.side)
                .map(|(price, side)| price + side),
        );
        let mut work = 25 * self.joints.len() as Work + 2 * values.len() as Work;
        let sum = |values: &[f64], entries: &[u32]| -> f64 {
            entries
                .iter()
                .fold(0.0, |sum, &entry| sum + values[entry as usize])
        };
        for joint in self.joints.iter().rev() {
            if !joint.has_rows() {
                work += self.send_widely(simd, joint, &mut values, scratch);
                continue;
            }
            for (pick, entry) in self.child.entries(joint.upper as usize).enumerate() {
                let mut least = INF;
                for (cost, entries) in self.rows(joint, pick) {
                    let value = self.row_cost(joint, cost) + sum(&values, entries);
                    least = if value < least { value } else { least };
                    work += 3;
                }
                values[entry] += least;
            }
        }

        let cheaper = |best: usize, entry: usize| {
            if values[entry] < values[best] {
                entry
            } else {
                best
            }
        };
        let best = self.child.entries(0).fold(0, cheaper);
        if !is_tied(values[atom[0] as usize], values[best], 0.0) {
            atom[0] = best as u32;
        }
        for joint in self.joints {
            if !joint.has_rows() {
                self.choose_widely(joint, &values, atom, scratch);
                continue;
            }
            let pick = self.pick(joint, atom);
            let own = &mut atom[joint.lower()];
            let (mut best, mut least, mut kept) = (None, INF, INF);
            for (cost, entries) in self.rows(joint, pick) {
                let value = self.row_cost(joint, cost) + sum(&values, entries);
                (best, least) = if value < least {
                    (Some(entries), value)
                } else {
                    (best, least)
                };
                kept = if entries.iter().eq(&*own) {
                    value
                } else {
                    kept
                };
            }
            if let Some(best) = best.filter(|_| !is_tied(kept, least, 0.0)) {
                own.iter_mut()
                    .zip(best)
                    .for_each(|(entry, best)| *entry = *best);
            }
        }
        scratch.beliefs = values;
        work
    }

    /// Lays out `values` as offers for the whole table, infinite outside the face. Returns the place
    /// of the upper node.
    fn spread(
        &self,
        joint: &Joint<'_>,
        term: &Term<'_>,
        values: &[f64],
        scratch: &mut Scratch,
    ) -> usize {
        let (Scratch { offers, starts, .. }, mut up) = (scratch, 0);
        offers.clear();
        starts.clear();
        for (place, &end) in self.ends(joint, term).iter().enumerate() {
            let first = offers.len();
            starts.push(first);
            offers.resize(first + term.labels(place), INF);
            match end {
                End::Fixed(label) => offers[first + label as usize] = 0.0,
                End::Node(node) => {
                    up = if node == joint.upper { place } else { up };
                    for entry in self.child.entries(node as usize) {
                        offers[first + self.child.labels[entry] as usize] = values[entry];
                    }
                }
            }
        }
        up
    }

    #[inline(never)]
    fn send_widely<S: Simd>(
        &self,
        simd: S,
        joint: &Joint<'_>,
        values: &mut [f64],
        scratch: &mut Scratch,
    ) -> Work {
        let term = self.graph.term(joint.term);
        let up = self.spread(joint, &term, values, scratch);
        let Scratch {
            offers,
            starts,
            messages,
            space,
            ..
        } = scratch;
        messages.resize(term.labels(up), 0.0);
        term.send(
            simd,
            Offers {
                values: offers,
                starts,
            },
            up,
            messages,
            space,
        );
        for entry in self.child.entries(joint.upper as usize) {
            values[entry] += messages[self.child.labels[entry] as usize];
        }
        2 * term.effort() + offers.len() as Work
    }

    #[inline(never)]
    fn choose_widely(
        &self,
        joint: &Joint<'_>,
        values: &[f64],
        atom: &mut [u32],
        scratch: &mut Scratch,
    ) {
        let term = self.graph.term(joint.term);
        let up = self.spread(joint, &term, values, scratch);
        let Scratch {
            offers,
            starts,
            tuple,
            space,
            ..
        } = scratch;
        let offers = Offers {
            values: offers,
            starts,
        };
        let value = |tuple: &[u32]| term.cost(tuple) + offers.sum_except(tuple, up);
        tuple.clear();
        tuple.extend(
            self.ends(joint, &term)
                .iter()
                .map(|&end| self.label(end, atom)),
        );
        let kept = value(tuple);
        term.complete_best(offers, up, tuple, space);
        if is_tied(kept, value(tuple), 0.0) {
            return;
        }
        for (&end, &label) in self.ends(joint, &term).iter().zip(&*tuple) {
            if let End::Node(node) = end {
                atom[node as usize] = self
                    .child
                    .find(node as usize, label)
                    .expect("a finite offer");
            }
        }
    }

    #[inline(always)]
    fn label(&self, end: End, atom: &[u32]) -> u32 {
        match end {
            End::Fixed(label) => label,
            End::Node(node) => self.child.labels[atom[node as usize] as usize],
        }
    }

    #[inline]
    fn joint_cost(&self, joint: &Joint<'_>, atom: &[u32]) -> f64 {
        if joint.has_rows() {
            let mut rows = self.rows(joint, self.pick(joint, atom));
            let own = rows.find(|(_, entries)| entries.iter().eq(&atom[joint.lower()]));
            return own.map_or(INF, |(cost, _)| self.row_cost(joint, cost));
        }
        let term = self.graph.term(joint.term);
        let ends = self.ends(joint, &term);
        term.cost_by(|place| self.label(ends[place], atom))
    }

    pub(super) fn cost(&self, atom: &[u32]) -> f64 {
        let side: f64 = atom.iter().map(|&entry| self.side[entry as usize]).sum();
        self.joints
            .iter()
            .fold(side, |sum, joint| sum + self.joint_cost(joint, atom))
    }

    // Each lower node of a joint holds the whole of the joint's fractional cost, so that it
    // outlasts the fixing of any of them.

    pub(super) fn add_fractional(&self, atom: &[u32], weight: f64, fractional: &mut [f64]) {
        for joint in self.joints {
            let share = weight * self.joint_cost(joint, atom);
            fractional[joint.lower()]
                .iter_mut()
                .for_each(|cost| *cost += share);
        }
    }

    pub(super) fn fractional_cost(&self, x: &[f64], fractional: &[f64]) -> f64 {
        let used = x.iter().zip(self.side).filter(|(mass, _)| **mass > 0.0);
        let side: f64 = used.map(|(mass, cost)| mass * cost).sum();
        self.joints.iter().fold(side, |sum, joint| {
            sum + fractional[joint.first_lower as usize]
        })
    }

    pub(super) fn carry(&self, x: &[f64], before: impl Fn(usize) -> Option<f64>, into: &mut [f64]) {
        let support = |node: usize| self.child.entries(node).filter(|&entry| x[entry] > 0.0);
        for joint in self.joints {
            let nodes = std::iter::once(joint.upper as usize).chain(joint.lower());
            let mut mixed = nodes.filter(|&node| support(node).nth(1).is_some());
            let (first, last) = (
                mixed.next().unwrap_or(joint.upper as usize),
                mixed.next_back(),
            );
            // Two mixed nodes shared this joint before too, and the later was a lower node.
            let kept = last.and_then(|node| before(self.child.sites[node] as usize));
            // With one mixed node at most, the marginals determine the cost.
            let cost = kept.unwrap_or_else(|| {
                let term = self.graph.term(joint.term);
                let ends = self.ends(joint, &term);
                let with = |entry: usize| {
                    term.cost_by(|place| match ends[place] {
                        End::Fixed(label) => label,
                        End::Node(node) if node as usize == first => self.child.labels[entry],
                        End::Node(node) => {
                            self.child.labels[support(node as usize).next().expect("some mass")]
                        }
                    })
                };
                support(first).map(|entry| x[entry] * with(entry)).sum()
            });
            into[joint.lower()].fill(cost);
        }
    }
}
