//! One child of a contracted parent: a tree whose nodes have only the labels of the face.

use crate::kernels::{Lanes, Simd, Table, WIDTH, flat, flat_mut, min_sum, vectorized};

use super::oracle::{LOOKAHEAD, ROUNDING, grow};
use super::{Branches, Link, Scratch, Trees};
use crate::subproblem::{Child, Work};

pub(super) struct Branch<'a> {
    trees: &'a Trees<'a>,
    child: Child<'a>,
    links: &'a [Link],
    side: &'a [f64],
}

impl Trees<'_> {
    #[inline(always)]
    pub(super) fn branch<'a>(&'a self, (child, all): (Child<'a>, &'a Branches)) -> Branch<'a> {
        let (links, side) = (
            &all.links[child.node_range()],
            &all.side[child.entry_range()],
        );
        Branch {
            trees: self,
            child,
            links,
            side,
        }
    }
}

impl Branch<'_> {
    #[inline(always)]
    pub(super) fn minimise<S: Simd>(
        &self,
        simd: S,
        gradient: &[f64],
        atom: &mut [u32],
        scratch: &mut Scratch,
    ) -> Work {
        let (labels, mut work) = (self.child.labels, 0);
        let mut values = std::mem::take(&mut scratch.values);
        values.clear();
        let terms = self.trees.model.terms();
        self.links
            .iter()
            .rev()
            .take(LOOKAHEAD)
            .for_each(|link| terms.prefetch(link.term));
        values.extend(
            gradient
                .iter()
                .zip(self.side)
                .map(|(price, side)| price + side),
        );
        for (node, link) in self.links.iter().enumerate().skip(1).rev() {
            terms.prefetch(self.links[node.saturating_sub(LOOKAHEAD)].term);
            let (own, theirs) = (
                self.child.entries(node),
                self.child.entries(link.up as usize),
            );
            let (above, below) = values.split_at_mut(own.start);
            let from = (&labels[own.clone()], &below[..own.len()]);
            let to = (&labels[theirs.clone()], &mut above[theirs]);
            let (table, pairs) = (self.trees.table(link), (from.0.len() * to.0.len()) as Work);
            if pairs > 16 && pairs > table.effort() {
                send_widely(simd, &table, from, to, scratch);
                work += table.effort();
            } else {
                table.add_min_sum(from, to);
                work += pairs;
            }
        }
        for (node, link) in self.links.iter().enumerate() {
            let above = (node > 0).then(|| {
                (
                    self.trees.table(link),
                    labels[atom[link.up as usize] as usize] as usize,
                )
            });
            let cost = |entry: usize| match &above {
                Some((table, theirs)) => {
                    values[entry] + table.cost(labels[entry] as usize, *theirs)
                }
                None => values[entry],
            };
            let (mut best, mut least, mut kept) = (0, f64::INFINITY, 0.0);
            for entry in self.child.entries(node) {
                let cost = cost(entry);
                (best, least) = if cost < least {
                    (entry, cost)
                } else {
                    (best, least)
                };
                kept = if entry == atom[node] as usize {
                    cost
                } else {
                    kept
                };
            }
            if kept - least > ROUNDING * least.abs() {
                atom[node] = best as u32;
            }
        }
        scratch.values = values;
        work + 8 * self.links.len() as Work + 2 * labels.len() as Work
    }

    /// The cost of the link from `node` upwards.
    #[inline(always)]
    pub(super) fn link_cost(&self, node: usize, atom: &[u32]) -> f64 {
        let link = &self.links[node];
        let label = |node: usize| self.child.labels[atom[node] as usize] as usize;
        self.trees
            .table(link)
            .cost(label(node), label(link.up as usize))
    }

    #[inline(always)]
    pub(super) fn cost(&self, atom: &[u32]) -> f64 {
        let side = |node: usize| self.side[atom[node] as usize];
        (1..atom.len()).fold(side(0), |sum, node| {
            sum + (side(node) + self.link_cost(node, atom))
        })
    }

    pub(super) fn side_cost(&self, x: &[f64]) -> f64 {
        x.iter()
            .zip(self.side)
            .filter(|(mass, _)| **mass > 0.0)
            .map(|(mass, cost)| mass * cost)
            .sum()
    }

    /// The labels of a node that have mass, with that mass.
    fn support(&self, node: usize, x: &[f64]) -> impl Iterator<Item = (usize, f64)> + Clone {
        let entries = self.child.entries(node).filter(|&entry| x[entry] > 0.0);
        entries.map(|entry| (self.child.labels[entry] as usize, x[entry]))
    }

    /// The cost of each link under optimal transport. False if one is blocked.
    #[inline(always)]
    pub(super) fn transport<S: Simd>(
        &self,
        simd: S,
        x: &[f64],
        fractional: &mut [f64],
        scratch: &mut Scratch,
    ) -> bool {
        let Scratch {
            values: costs,
            masses: [supply, demand],
            transport,
            ..
        } = scratch;
        for (node, link) in self.links.iter().enumerate().skip(1) {
            let (own, theirs) = (self.support(node, x), self.support(link.up as usize, x));
            let table = self.trees.table(link);
            [&mut *costs, supply, demand]
                .into_iter()
                .for_each(Vec::clear);
            supply.extend(own.clone().map(|(_, mass)| mass));
            demand.extend(theirs.clone().map(|(_, mass)| mass));
            own.for_each(|(a, _)| costs.extend(theirs.clone().map(|(b, _)| table.cost(a, b))));
            match transport.solve(simd, costs, supply, demand) {
                Some(cost) => fractional[node] = cost,
                None => return false,
            }
        }
        true
    }

    pub(super) fn carry(&self, x: &[f64], before: impl Fn(usize) -> Option<f64>, into: &mut [f64]) {
        let site = |node: usize| self.child.sites[node] as usize;
        for (node, link) in self.links.iter().enumerate().skip(1) {
            let kept = before(site(link.up as usize)).and(before(site(node)));
            // If an end was fixed, only one plan fits the marginals: their product.
            into[node] = kept.unwrap_or_else(|| {
                let (table, theirs) = (self.trees.table(link), self.support(link.up as usize, x));
                let row = |(a, p): (usize, f64)| -> f64 {
                    theirs.clone().map(|(b, q)| p * q * table.cost(a, b)).sum()
                };
                self.support(node, x).map(row).sum()
            });
        }
    }
}

/// Adds the message by way of the kernel, which wins when most labels are in the face.
#[inline(never)]
fn send_widely<S: Simd>(
    simd: S,
    table: &Table<'_>,
    from: (&[u32], &[f64]),
    to: (&[u32], &mut [f64]),
    scratch: &mut Scratch,
) {
    let (inputs, outputs) = (table.inputs.div_ceil(WIDTH), table.outputs.div_ceil(WIDTH));
    grow(&mut scratch.beliefs, inputs, Lanes::ZERO);
    grow(&mut scratch.message, outputs, Lanes::ZERO);
    let (input, output) = (
        &mut scratch.beliefs[..inputs],
        &mut scratch.message[..outputs],
    );
    input.fill(Lanes::INFINITY);
    for (&label, &value) in from.0.iter().zip(from.1) {
        flat_mut(input)[label as usize] = value;
    }
    vectorized!(
        simd,
        min_sum(simd, table, input, output, &mut scratch.envelope)
    );
    for (&label, value) in to.0.iter().zip(to.1) {
        *value += flat(output)[label as usize];
    }
}
