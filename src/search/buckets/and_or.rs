//! AND/OR branch and bound (Marinescu and Dechter 2009). Once a variable is labelled, the subtrees
//! of its children are independent components. Each is solved alone, and remembered.

use super::estimates::Estimates;
use super::memo::{Key, Known, Memo};
use super::order::Order;
use crate::base::ids::{IdVec, LocalId, LocalTableId};
use crate::search::effort::Effort;
use crate::search::network::{Cost, FORBIDDEN, Labels, Network, plus};
use crate::subproblem::Work;

/// A subtree that takes less work is searched again, which is as fast as a miss in the cache.
const WORTH_REMEMBERING: Work = 1000;

/// The slice of work is over. The memo lets the next slice pick up quickly.
pub(super) struct Paused;

pub(super) struct AndOrSearch<'a> {
    pub(super) network: &'a Network,
    pub(super) order: &'a Order,
    pub(super) estimates: &'a Estimates,
    pub(super) memo: &'a mut Memo,
    pub(super) effort: Effort<'a>,
    /// Valid on the path from the root to the present variable.
    pub(super) labels: Labels,
    /// For each variable on that path: each label's estimate, and then each child's part of those.
    pub(super) stack: Vec<Cost>,
    pub(super) work: Work,
    pub(super) nodes: u64,
}

impl AndOrSearch<'_> {
    /// The optimum of a subtree if that is below `cutoff`, and else a bound of at least `cutoff`.
    pub(super) fn solve(&mut self, variable: LocalId, cutoff: Cost) -> Result<Known, Paused> {
        let digit = |key: u128, &v: &LocalId| {
            key * self.network.labels(v) as u128 + u128::from(self.labels[v])
        };
        let context = self.order.context(variable);
        let key = Key {
            variable,
            context: context.iter().fold(0, digit),
        };
        let before = self.work;
        self.work += 80 + 2 * context.len() as Work;
        if let Some(known) = self
            .memo
            .get(key)
            .filter(|k| k.label.is_some() || k.lower >= cutoff)
        {
            return Ok(known);
        }
        self.nodes += 1;
        let looks_at_budget = self.nodes.is_multiple_of(256);
        if self.work > self.effort.work || (looks_at_budget && self.effort.must_stop()) {
            return Err(Paused);
        }
        let frame = self.stack.len();
        self.estimate(variable);
        let known = self.try_labels(variable, frame, cutoff)?;
        self.stack.truncate(frame);
        if self.work - before >= WORTH_REMEMBERING {
            self.memo.put(key, known, self.work - before);
        }
        Ok(known)
    }

    fn estimate(&mut self, variable: LocalId) {
        let Self {
            network,
            estimates,
            labels,
            stack,
            work,
            ..
        } = self;
        let frame = stack.len();
        let count = network.labels(variable);
        let children = &estimates.children[variable];
        stack.extend_from_slice(&network.unary[variable]);
        stack.resize(frame + count * (1 + children.len()), 0);
        let (totals, parts) = stack[frame..].split_at_mut(count);
        let mut add = |tables: &[LocalTableId], sums: &mut [Cost]| {
            for table in tables.iter().map(|&table| estimates.table(network, table)) {
                table.add_line(variable, labels, sums);
                *work += (6 + table.axes.len() + count) as Work;
            }
        };
        add(&estimates.own[variable], totals);
        for (&child, part) in children.iter().zip(parts.chunks_exact_mut(count)) {
            add(&estimates.leaving[child], part);
            totals
                .iter_mut()
                .zip(&*part)
                .for_each(|(total, &cost)| *total = plus(*total, cost));
        }
    }

    fn try_labels(
        &mut self,
        variable: LocalId,
        frame: usize,
        mut cutoff: Cost,
    ) -> Result<Known, Paused> {
        let estimates = self.estimates;
        let count = self.network.labels(variable);
        let mut best = Known {
            lower: FORBIDDEN,
            label: None,
        };
        loop {
            // Take the untried label with the least estimate.
            let label = (0..count)
                .min_by_key(|&label| self.stack[frame + label])
                .unwrap_or(0);
            let mut total = std::mem::replace(&mut self.stack[frame + label], FORBIDDEN);
            self.work += 5 + count as Work;
            if total >= cutoff {
                best.lower = best.lower.min(total);
                return Ok(best);
            }

            // Replace each child's estimate by its optimum, while the sum stays below the cutoff.
            self.labels[variable] = label as u32;
            for (at, &child) in estimates.children[variable].iter().enumerate() {
                let others = total - self.stack[frame + (at + 1) * count + label];
                total = total.max(plus(others, self.solve(child, cutoff - others)?.lower));
                if total >= cutoff {
                    break;
                }
            }
            best.lower = best.lower.min(total);
            if total < cutoff {
                cutoff = total;
                best.label = Some(label as u32);
            }
        }
    }

    /// Leaves in `labels` an optimal labelling of a subtree whose optimum is below `cutoff`, but
    /// for its exact parts. Marks what it labels in `done`.
    pub(super) fn trace(
        &mut self,
        top: LocalId,
        cutoff: Cost,
        done: &mut IdVec<LocalId, bool>,
    ) -> Result<(), Paused> {
        let mut pending = vec![(top, cutoff)];
        while let Some((variable, cutoff)) = pending.pop() {
            let known = self.solve(variable, cutoff)?;
            self.labels[variable] = known.label.expect("the optimum is below the cutoff");
            done[variable] = true;
            let frame = self.stack.len();
            self.estimate(variable);
            let count = self.network.labels(variable);
            let line = &self.stack[frame + self.labels[variable] as usize..];
            for (at, &child) in self.estimates.children[variable].iter().enumerate() {
                pending.push((child, known.lower + 1 - (line[0] - line[(at + 1) * count])));
            }
            self.stack.truncate(frame);
        }
        Ok(())
    }
}
