//! A small model in which some nodes of a region choose among a few labels.

use std::ops::Range;

use super::PARAMETERS;
use super::region::Region;
use crate::model::factors::next_tuple;
use crate::subproblem::Work;

const ABSENT: u32 = u32::MAX;

/// Its *members* count from zero, and choice 0 of each is its present label.
#[derive(Default)]
pub(super) struct Pocket {
    /// For each node of the region.
    member_of: Vec<u32>,
    nodes: Vec<u32>,
    starts: Vec<usize>,
    labels: Vec<u32>,
    /// For each choice, with the costs towards the nodes that stay as they are.
    costs: Vec<f64>,
    pub(super) edges: Vec<Edge>,
    /// Those with several members.
    pub(super) factors: Vec<Factor>,
    scopes: Vec<usize>,
    tables: Vec<f64>,
    /// For each factor of the region, the size of its table over the members.
    factor_sizes: Vec<usize>,
}

#[derive(Clone)]
pub(super) struct Factor {
    scope: Range<usize>,
    /// The last member's choice changes fastest.
    table: Range<usize>,
}

#[derive(Clone, Copy)]
pub(super) struct Edge {
    /// The table has a row for each choice of the first.
    pub(super) ends: [usize; 2],
    table: usize,
}

impl Pocket {
    pub(super) fn begin(&mut self, region: &Region<'_>) {
        self.member_of.resize(region.len(), ABSENT);
        self.nodes
            .drain(..)
            .for_each(|node| self.member_of[node as usize] = ABSENT);
        self.labels.clear();
        self.starts.clear();
        self.starts.push(0);
        self.factor_sizes.clear();
        self.factor_sizes.resize(region.factors.len(), 1);
    }

    /// Makes a node a member with these choices, unless a factor would grow too large.
    pub(super) fn add(&mut self, region: &Region<'_>, node: u32, labels: &[u32]) {
        let factors = region.factors.at(node as usize);
        if factors
            .iter()
            .any(|&factor| self.factor_sizes[factor] * labels.len() > PARAMETERS.largest_factor)
        {
            return;
        }
        factors
            .iter()
            .for_each(|&factor| self.factor_sizes[factor] *= labels.len());
        self.member_of[node as usize] = self.nodes.len() as u32;
        self.nodes.push(node);
        self.labels.extend(labels);
        self.starts.push(self.labels.len());
    }

    /// Copies the costs, given the present `labels` of the region.
    pub(super) fn fill(&mut self, region: &Region<'_>, labels: &[u32]) -> Work {
        self.costs.clear();
        self.edges.clear();
        self.tables.clear();
        let mut work = 0;
        for (member, &node) in self.nodes.iter().enumerate() {
            let choices =
                |member: usize| &self.labels[self.starts[member]..self.starts[member + 1]];
            let (own, first) = (choices(member), self.costs.len());
            self.costs.extend(
                own.iter()
                    .map(|&label| region.costs(node as usize)[label as usize]),
            );
            for (to, table) in region.around_node(node as usize) {
                let cost = |a: u32, b: u32| table.cost(a as usize, b as usize).min(region.ceiling);
                work += 6 + 2 * own.len();
                match self.member_of[to] {
                    ABSENT => {
                        let sums = self.costs[first..].iter_mut().zip(own);
                        sums.for_each(|(sum, &a)| *sum += cost(a, labels[to]));
                    }
                    other if other as usize > member => {
                        let ends = [member, other as usize];
                        self.edges.push(Edge {
                            ends,
                            table: self.tables.len(),
                        });
                        for &a in own {
                            self.tables
                                .extend(choices(ends[1]).iter().map(|&b| cost(a, b)));
                        }
                    }
                    _ => {}
                }
            }
        }
        (work + 2 * self.tables.len() + self.fill_factors(region, labels)) as Work
    }

    fn fill_factors(&mut self, region: &Region<'_>, labels: &[u32]) -> usize {
        self.factors.clear();
        self.scopes.clear();
        let (mut choice, mut picks, mut counts) = (Vec::new(), Vec::new(), Vec::new());
        let mut work = 0;
        for factor in (0..region.factors.len()).filter(|&factor| self.factor_sizes[factor] > 1) {
            choice.resize(self.nodes.len(), 0);
            let members = region
                .factors
                .nodes(factor)
                .map(|node| self.member_of[node]);
            let (first_member, first_cost) = (self.scopes.len(), self.tables.len());
            self.scopes.extend(
                members
                    .filter(|&member| member != ABSENT)
                    .map(|at| at as usize),
            );
            let members = &self.scopes[first_member..];
            counts.clear();
            counts.extend(
                members
                    .iter()
                    .map(|&at| (self.starts[at + 1] - self.starts[at]) as u32),
            );
            picks.resize(members.len(), 0);
            for _ in 0..self.factor_sizes[factor] {
                members
                    .iter()
                    .zip(&picks)
                    .for_each(|(&member, &pick)| choice[member] = pick as usize);
                let label = |node: usize| match self.member_of[node] {
                    ABSENT => labels[node],
                    member => self.labels[self.starts[member as usize] + choice[member as usize]],
                };
                self.tables
                    .push(region.factors.cost(factor, label).min(region.ceiling));
                next_tuple(&mut picks, &counts);
            }
            work += 30 + 20 * self.factor_sizes[factor];
            if let &[only] = members {
                let sums = self.costs[self.starts[only]..].iter_mut();
                sums.zip(self.tables.drain(first_cost..))
                    .for_each(|(sum, cost)| *sum += cost);
                self.scopes.pop();
            } else {
                let scope = first_member..self.scopes.len();
                self.factors.push(Factor {
                    scope,
                    table: first_cost..self.tables.len(),
                });
            }
        }
        work
    }

    /// A factor's members, and its table.
    pub(super) fn factor(&self, factor: &Factor) -> (&[usize], &[f64]) {
        (
            &self.scopes[factor.scope.clone()],
            &self.tables[factor.table.clone()],
        )
    }

    pub(super) fn len(&self) -> usize {
        self.nodes.len()
    }

    #[inline]
    pub(super) fn costs(&self, member: usize) -> &[f64] {
        &self.costs[self.starts[member]..self.starts[member + 1]]
    }

    #[inline]
    pub(super) fn table(&self, edge: &Edge) -> &[f64] {
        let [rows, columns] = edge.ends.map(|member| self.costs(member).len());
        &self.tables[edge.table..][..rows * columns]
    }

    /// Takes the labels of a `choice` for each member, if that is clearly cheaper.
    pub(super) fn apply(&self, choice: &[u32], labels: &mut [u32]) -> bool {
        let of = |member: usize| choice[member] as usize;
        let own = (0..self.len()).map(|member| (self.costs(member), of(member)));
        let pairs = self.edges.iter().map(|edge| {
            let [first, second] = edge.ends;
            (
                self.table(edge),
                of(first) * self.costs(second).len() + of(second),
            )
        });
        let tuples =
            self.factors
                .iter()
                .map(|factor| self.factor(factor))
                .map(|(members, table)| {
                    (
                        table,
                        members
                            .iter()
                            .fold(0, |at, &member| at * self.costs(member).len() + of(member)),
                    )
                });
        let changes = own
            .chain(pairs)
            .chain(tuples)
            .map(|(costs, chosen)| costs[0] - costs[chosen]);
        let (gain, size) = changes.fold((0.0, 0.0), |sums, by| (sums.0 + by, sums.1 + by.abs()));
        let gains = gain > 1e-12 * size;
        for (member, &node) in self.nodes.iter().enumerate().filter(|_| gains) {
            labels[node as usize] = self.labels[self.starts[member] + of(member)];
        }
        gains
    }
}
