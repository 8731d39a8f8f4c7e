//! Solves a pocket by eliminating its members one by one.
//!
//! That is exact where the pocket is a tree or nearly one. Where a table would grow too large,
//! some members are *held* at their present labels, and the rest are solved exactly.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

use fastrand::Rng;

use super::PARAMETERS;
use super::pocket::Pocket;
use crate::subproblem::Work;

#[derive(Default)]
pub(super) struct Elimination {
    /// For each member: its choices, or 1 if it is held; its neighbours; its place in `order`.
    sizes: Vec<usize>,
    neighbours: Vec<Vec<usize>>,
    rank: Vec<usize>,
    order: Vec<usize>,
    /// For each member, the factors of which it is the first to go.
    buckets: Vec<Vec<Factor>>,
    /// Members with their strides.
    scopes: Vec<(usize, usize)>,
    values: Vec<f64>,
}

#[derive(Clone)]
struct Factor {
    /// The bucket's own member has this stride, and is not in the scope.
    stride: usize,
    scope: Range<usize>,
    values: usize,
}

impl Elimination {
    pub(super) fn solve(&mut self, pocket: &Pocket, rng: &mut Rng, choice: &mut Vec<u32>) -> Work {
        let mut work = self.plan(pocket, rng);
        self.distribute(pocket);
        for at in 0..self.order.len() {
            work += self.eliminate(self.order[at]);
        }
        choice.clear();
        choice.resize(pocket.len(), 0);
        for &member in self.order.iter().rev() {
            let cost = |own: usize| -> f64 {
                let value = |factor: &Factor| {
                    let scope = self.scopes[factor.scope.clone()].iter();
                    let at: usize = scope.map(|&(other, by)| by * choice[other] as usize).sum();
                    self.values[factor.values + at + own * factor.stride]
                };
                self.buckets[member].iter().map(value).sum()
            };
            let costs = (0..self.sizes[member]).map(|own| (cost(own), own));
            choice[member] = costs
                .min_by(|a, b| a.0.total_cmp(&b.0))
                .map_or(0, |best| best.1 as u32);
        }
        work
    }

    /// Orders the members, those with the smallest table first.
    fn plan(&mut self, pocket: &Pocket, rng: &mut Rng) -> Work {
        let Self {
            sizes,
            neighbours,
            rank,
            order,
            ..
        } = self;
        sizes.clear();
        sizes.extend((0..pocket.len()).map(|member| pocket.costs(member).len()));
        neighbours.iter_mut().for_each(Vec::clear);
        neighbours.resize(pocket.len().max(neighbours.len()), Vec::new());
        let link = |neighbours: &mut [Vec<usize>], from: usize, to: usize| {
            if from != to && !neighbours[from].contains(&to) {
                neighbours[from].push(to);
            }
        };
        for [u, v] in pocket.edges.iter().map(|edge| edge.ends) {
            link(neighbours, u, v);
            link(neighbours, v, u);
        }
        for (members, _) in pocket.factors.iter().map(|factor| pocket.factor(factor)) {
            members
                .iter()
                .for_each(|&u| members.iter().for_each(|&v| link(neighbours, u, v)));
        }
        let table = |sizes: &[usize], around: &[usize], member: usize| {
            around.iter().fold(sizes[member], |size, &other| {
                size.saturating_mul(sizes[other])
            })
        };
        let mut queue: BinaryHeap<_> = (0..pocket.len())
            .map(|at| Reverse((table(sizes, &neighbours[at], at), at)))
            .collect();
        order.clear();
        rank.clear();
        rank.resize(pocket.len(), usize::MAX);
        let mut work = 0;
        while let Some(Reverse((size, next))) = queue.pop() {
            if rank[next] != usize::MAX || size != table(sizes, &neighbours[next], next) {
                continue;
            }
            let crowded = |&&other: &&usize| neighbours[other].len() * rng.usize(10..30);
            let held = neighbours[next]
                .iter()
                .max_by_key(crowded)
                .filter(|_| size > PARAMETERS.largest_table);
            let (member, holds) = held.map_or((next, false), |&held| (held, true));
            if holds {
                sizes[member] = 1;
            }
            rank[member] = order.len();
            order.push(member);
            let around = std::mem::take(&mut neighbours[member]);
            for &other in &around {
                neighbours[other].retain(|&known| known != member);
                around
                    .iter()
                    .filter(|_| !holds)
                    .for_each(|&to| link(neighbours, other, to));
                queue.push(Reverse((table(sizes, &neighbours[other], other), other)));
                work += 40 + 4 * neighbours[other].len();
            }
            neighbours[member] = around;
        }
        work as Work
    }

    /// Makes factors of the pocket's costs.
    fn distribute(&mut self, pocket: &Pocket) {
        self.buckets.iter_mut().for_each(Vec::clear);
        self.buckets
            .resize(pocket.len().max(self.buckets.len()), Vec::new());
        self.scopes.clear();
        self.values.clear();
        for member in 0..pocket.len() {
            self.file(&mut vec![(member, 1)], self.values.len());
            self.values.extend(pocket.costs(member));
        }
        for edge in &pocket.edges {
            let [u, v] = edge.ends;
            self.file(
                &mut vec![(u, pocket.costs(v).len()), (v, 1)],
                self.values.len(),
            );
            self.values.extend(pocket.table(edge));
        }
        for (members, table) in pocket.factors.iter().map(|factor| pocket.factor(factor)) {
            let stride = |next: &mut usize, &member: &usize| {
                Some((
                    member,
                    std::mem::replace(next, *next * pocket.costs(member).len()),
                ))
            };
            self.file(
                &mut members.iter().rev().scan(1, stride).collect(),
                self.values.len(),
            );
            self.values.extend(table);
        }
    }

    /// Puts a factor into the bucket of its first member that is not held.
    fn file(&mut self, scope: &mut Vec<(usize, usize)>, values: usize) {
        scope.retain(|&(member, _)| self.sizes[member] > 1);
        scope.sort_unstable_by_key(|&(member, _)| self.rank[member]);
        if let Some((&(first, stride), rest)) = scope.split_first() {
            let scope = self.scopes.len()..self.scopes.len() + rest.len();
            self.scopes.extend(rest);
            self.buckets[first].push(Factor {
                stride,
                scope,
                values,
            });
        }
    }

    /// Minimises the sum of a bucket's factors over its member.
    fn eliminate(&mut self, member: usize) -> Work {
        let Self {
            sizes,
            rank,
            buckets,
            scopes,
            values,
            ..
        } = self;
        let factors = &buckets[member];
        let mut others: Vec<usize> = factors
            .iter()
            .flat_map(|factor| &scopes[factor.scope.clone()])
            .map(|at| at.0)
            .collect();
        others.sort_unstable_by_key(|&other| rank[other]);
        others.dedup();
        let (own, count) = (
            sizes[member],
            others.iter().map(|&other| sizes[other]).product(),
        );
        // For each choice of the member, the sums over all choices of the others.
        let (mut sums, mut places) = (vec![0.0; own * count], Vec::with_capacity(count));
        for factor in factors {
            places.clear();
            places.push(factor.values);
            for &other in &others {
                let known = scopes[factor.scope.clone()].iter().find(|at| at.0 == other);
                let stride = known.map_or(0, |at| at.1);
                let before = places.len();
                for step in 1..sizes[other] {
                    places.extend_from_within(..before);
                    places[step * before..]
                        .iter_mut()
                        .for_each(|place| *place += step * stride);
                }
            }
            for (choice, sums) in sums.chunks_exact_mut(count).enumerate() {
                let values = &values[choice * factor.stride..];
                sums.iter_mut()
                    .zip(&places)
                    .for_each(|(sum, &place)| *sum += values[place]);
            }
        }
        let (first, work) = (values.len(), 200 + factors.len() * (60 + sums.len() / 2));
        values.extend(&sums[..count]);
        for sums in sums.chunks_exact(count).skip(1) {
            values[first..]
                .iter_mut()
                .zip(sums)
                .for_each(|(least, sum)| *least = sum.min(*least));
        }
        let stride = |next: &mut usize, other: usize| {
            Some((other, std::mem::replace(next, *next * sizes[other])))
        };
        let mut scope = others.into_iter().scan(1, stride).collect();
        self.file(&mut scope, first);
        work as Work
    }
}
