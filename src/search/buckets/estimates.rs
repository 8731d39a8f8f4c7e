//! Mini-bucket elimination with moment matching (Ihler et al. 2012): for each subtree of an order,
//! a lower bound on its cost as a function of the variables above it.

use std::cmp::Reverse;

use super::order::Order;
use super::plan::{MiniBucket, Plan};
use crate::base::ids::{LocalId, LocalTableId};
use crate::search::effort::Effort;
use crate::search::network::{
    Axis, Cost, FORBIDDEN, Labels, Lists, Minimised, Network, Table, TableArena, axes_of, cheapest,
    combine, least, plus, size_of,
};
use crate::subproblem::Work;

pub(super) struct Estimates {
    /// In the order of the [`Plan`], but counted from zero.
    messages: TableArena,
    /// For each variable, the factors that it completes, and the messages of its exact subtrees.
    pub(super) own: Lists<LocalId, LocalTableId>,
    /// For each variable, the other messages that leave its subtree.
    pub(super) leaving: Lists<LocalId, LocalTableId>,
    /// For each variable, its children whose subtrees are not exact.
    pub(super) children: Lists<LocalId, LocalId>,
    /// No labelling costs less.
    pub(super) lower: Cost,
}

impl Estimates {
    /// `None` if the budget is spent.
    pub(super) fn new(
        network: &Network,
        order: &Order,
        plan: &Plan,
        effort: Effort<'_>,
        work: &mut Work,
    ) -> Option<Self> {
        let mut estimates = Self::linked(network, order, plan);
        estimates.messages.costs.reserve(plan.entries as usize);
        for (&variable, bucket) in order.variables.iter().zip(plan.buckets.iter()) {
            effort.go_on()?;
            let mut sender = Sender {
                network,
                order,
                plan,
                estimates: &mut estimates,
                variable,
            };
            *work += if let [only] = bucket {
                sender.send_whole(*only)
            } else {
                sender.send_split(bucket, effort)?
            };
        }
        let constants = estimates
            .messages
            .iter()
            .filter(|table| table.axes.is_empty());
        estimates.lower = constants
            .map(|table| table.costs[0])
            .fold(network.constant, plus);
        Some(estimates)
    }

    /// Without the messages' costs.
    fn linked(network: &Network, order: &Order, plan: &Plan) -> Self {
        let receiver = |table: LocalTableId| plan.scopes[table].last().copied();
        let mut own: Vec<_> = network
            .factors
            .ids()
            .filter_map(|t| Some((receiver(t)?, t)))
            .collect();
        let mut leaving = Vec::new();
        for (&variable, bucket) in order.variables.iter().zip(plan.buckets.iter()) {
            for &MiniBucket { message, .. } in bucket {
                if plan.exact[variable] {
                    own.extend(receiver(message).map(|receiver| (receiver, message)));
                    continue;
                }
                let above = std::iter::successors(Some(variable), |&v| order.parent(v));
                leaving.extend(
                    above
                        .take_while(|&v| Some(v) != receiver(message))
                        .map(|v| (v, message)),
                );
            }
        }
        own.sort_unstable();
        own.dedup();
        let inexact = network
            .variables()
            .filter(|&variable| !plan.exact[variable]);
        Self {
            messages: TableArena::default(),
            own: Lists::grouped(network.len(), own.into_iter()),
            leaving: Lists::grouped(network.len(), leaving.into_iter()),
            children: Lists::grouped(
                network.len(),
                inexact.filter_map(|v| Some((order.parent(v)?, v))),
            ),
            lower: 0,
        }
    }

    #[inline(always)]
    pub(super) fn table<'a>(&'a self, network: &'a Network, table: LocalTableId) -> Table<'a> {
        match as_message(network, table) {
            Some(message) => self.messages.get(message),
            None => network.factors.get(table),
        }
    }

    /// Labels the `open` variables from the root down, each as the estimates advise. That is
    /// optimal within exact subtrees.
    pub(super) fn complete(
        &self,
        network: &Network,
        order: &Order,
        labels: &mut Labels,
        open: impl Fn(LocalId) -> bool,
    ) {
        for &variable in order
            .variables
            .iter()
            .rev()
            .filter(|&&variable| open(variable))
        {
            let mut sums = network.unary[variable].to_vec();
            let below = self.children[variable]
                .iter()
                .flat_map(|&child| &self.leaving[child]);
            for &table in self.own[variable].iter().chain(below) {
                self.table(network, table)
                    .add_line(variable, labels, &mut sums);
            }
            labels[variable] = cheapest(&sums);
        }
    }
}

/// The place of one of a plan's tables among the messages. `None` for a factor.
#[inline(always)]
fn as_message(network: &Network, table: LocalTableId) -> Option<LocalTableId> {
    let place = table.index().checked_sub(network.factors.len())?;
    Some(LocalTableId::new(place))
}

/// Computes the messages of one variable.
struct Sender<'a> {
    network: &'a Network,
    order: &'a Order,
    plan: &'a Plan,
    estimates: &'a mut Estimates,
    variable: LocalId,
}

impl Sender<'_> {
    fn axes(&self, scope: &[LocalId]) -> Vec<Axis> {
        axes_of(scope, |variable| self.network.labels(variable))
    }

    /// Sums a mini-bucket into a table over `axes`, with the unary costs if `first`.
    fn sum(
        &self,
        mini: MiniBucket,
        first: bool,
        over: Option<Minimised>,
        axes: &[Axis],
        work: &mut Work,
    ) -> Vec<Cost> {
        let own = self.axes(&[self.variable]);
        let unary = first.then_some(Table {
            axes: &own,
            costs: &self.network.unary[self.variable],
        });
        let inputs = self.plan.inputs[mini.inputs]
            .iter()
            .map(|&t| self.estimates.table(self.network, t));
        let mut costs = vec![0; size_of(axes)];
        *work += combine(
            &inputs.chain(unary).collect::<Vec<_>>(),
            over,
            axes,
            &mut costs,
        );
        costs
    }

    fn store(&mut self, mini: MiniBucket, table: Table<'_>) -> Work {
        let messages = &mut self.estimates.messages;
        let message = as_message(self.network, mini.message).expect("a message");
        if message.index() == messages.len() {
            messages.push(table);
            return 2 * table.costs.len() as Work;
        }
        combine(&[table], None, table.axes, &mut messages.costs[message]) / 2
    }

    fn send_whole(&mut self, mini: MiniBucket) -> Work {
        let over = Minimised {
            variable: self.variable,
            labels: self.network.labels(self.variable),
        };
        let axes = self.axes(&self.plan.scopes[mini.message]);
        let mut work = 0;
        let costs = self.sum(mini, true, Some(over), &axes, &mut work);
        work + self.store(
            mini,
            Table {
                axes: &axes,
                costs: &costs,
            },
        )
    }

    /// The mini-buckets first agree on their least cost for each labelling of the variables that
    /// they all share. Their sum stays as it is, up to rounding down.
    fn send_split(&mut self, bucket: &[MiniBucket], effort: Effort<'_>) -> Option<Work> {
        let scope = |mini: &MiniBucket| &self.plan.scopes[mini.message];
        let everywhere = |v: &LocalId| bucket.iter().all(|mini| scope(mini).contains(v));
        let mut shared: Vec<LocalId> = scope(&bucket[0])
            .iter()
            .copied()
            .filter(everywhere)
            .collect();
        shared.sort_unstable_by_key(|&v| Reverse(self.order.rank[v]));
        shared.insert(0, self.variable);
        let rows = size_of(&self.axes(&shared));

        // Sum each mini-bucket, and find its least cost for each row.
        let mut work = 0;
        let mut means = vec![0; rows];
        let mut joints = Vec::new();
        for (at, mini) in bucket.iter().enumerate() {
            effort.go_on()?;
            let rest = scope(mini).iter().filter(|v| !shared.contains(v));
            let layout: Vec<LocalId> = shared.iter().chain(rest).copied().collect();
            let costs = self.sum(*mini, at == 0, None, &self.axes(&layout), &mut work);
            let floors: Vec<Cost> = costs.chunks_exact(costs.len() / rows).map(least).collect();
            means
                .iter_mut()
                .zip(&floors)
                .for_each(|(sum, &floor)| *sum = plus(*sum, floor));
            work += 2 * costs.len() as Work;
            joints.push(Joint {
                layout,
                costs,
                floors,
            });
        }

        // Each sends its minimum, with those costs at their mean.
        means
            .iter_mut()
            .filter(|sum| **sum < FORBIDDEN)
            .for_each(|sum| *sum /= bucket.len() as Cost);
        for (mini, joint) in bucket.iter().zip(joints) {
            let costs = joint.matched_minimum(&means, self.network.labels(self.variable));
            work += self.store(
                *mini,
                Table {
                    axes: &self.axes(&joint.layout[1..]),
                    costs: &costs,
                },
            );
        }
        Some(work)
    }
}

/// The sum of a mini-bucket. The eliminated variable comes first, then the shared ones.
struct Joint {
    layout: Vec<LocalId>,
    costs: Vec<Cost>,
    /// The least cost of each row: a labelling of those leading variables.
    floors: Vec<Cost>,
}

impl Joint {
    /// The minimum over the first variable, once each row's floor is moved to its mean.
    fn matched_minimum(&self, means: &[Cost], labels: usize) -> Vec<Cost> {
        let width = self.costs.len() / means.len();
        let mut result = vec![FORBIDDEN; self.costs.len() / labels];
        let rows = self
            .costs
            .chunks_exact(width)
            .zip(means.iter().zip(&self.floors));
        for (row, (costs, (&mean, &floor))) in rows.enumerate() {
            if mean == FORBIDDEN {
                continue;
            }
            let start = row % (means.len() / labels) * width;
            for (best, &cost) in result[start..].iter_mut().zip(costs) {
                *best = (*best).min(if cost == FORBIDDEN {
                    cost
                } else {
                    cost - floor + mean
                });
            }
        }
        result
    }
}
