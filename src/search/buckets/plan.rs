//! Splits each variable's bucket into mini-buckets of bounded size, from the scopes alone.

use std::cmp::Reverse;

use super::order::Order;
use crate::search::network::{Lists, Network};

/// Tables are numbered from the network's factors on to the messages.
pub(super) struct Plan {
    /// Of each table, by falling rank, so that the variable that receives it is last.
    pub(super) scopes: Lists<usize>,
    /// By rank, each variable's mini-buckets.
    pub(super) buckets: Lists<MiniBucket>,
    /// The tables of each mini-bucket.
    pub(super) inputs: Lists<usize>,
    /// By variable: no bucket was split here or below, so the message is the subtree's optimum.
    pub(super) exact: Vec<bool>,
    /// Of all messages.
    pub(super) entries: f64,
    /// Rough nanoseconds to compute them.
    pub(super) work: f64,
}

#[derive(Clone, Copy)]
pub(super) struct MiniBucket {
    /// Its list in [`Plan::inputs`].
    pub(super) inputs: usize,
    /// The table that it adds its message to. Exact messages of one scope share a table.
    pub(super) message: usize,
}

#[derive(Default)]
struct Group {
    scope: Vec<usize>,
    inputs: Vec<usize>,
}

impl Plan {
    /// No mini-bucket spans more than `limit` tuples, unless one of its tables does.
    pub(super) fn new(network: &Network, order: &Order, limit: f64) -> Self {
        let mut plan = Self {
            scopes: Lists::default(),
            buckets: Lists::default(),
            inputs: Lists::default(),
            exact: vec![true; network.len()],
            entries: 0.0,
            work: 0.0,
        };
        let size = |scope: &[usize]| {
            scope
                .iter()
                .map(|&v| network.labels(v) as f64)
                .product::<f64>()
        };
        let mut received = vec![Vec::new(); network.len()];
        let mut exact_messages = vec![Vec::new(); network.len()];
        for table in network.factors.iter() {
            plan.add_table(table.scope().collect(), order, &mut received);
        }
        for &variable in &order.variables {
            let mut tables = std::mem::take(&mut received[variable]);
            tables.sort_by(|&a, &b| size(&plan.scopes[b]).total_cmp(&size(&plan.scopes[a])));
            let groups = plan.partition(variable, &tables, |scope| size(scope) <= limit);
            plan.exact[variable] &= groups.len() == 1;
            let exact = plan.exact[variable];
            if let Some(parent) = order.parent(variable) {
                plan.exact[parent] &= exact;
            }
            let split = groups.len() > 1;
            let mut bucket = Vec::new();
            for Group { mut scope, inputs } in groups {
                let large = inputs
                    .iter()
                    .filter(|&&table| plan.scopes[table].len() > 2)
                    .count();
                plan.work += 1000.0 + size(&scope) * (0.5 + large as f64 + f64::from(split));
                scope.retain(|&v| v != variable);
                scope.sort_unstable_by_key(|&v| Reverse(order.rank[v]));
                let siblings = &mut exact_messages[scope.last().copied().unwrap_or(variable)];
                let twin = siblings
                    .iter()
                    .copied()
                    .find(|&t: &usize| exact && plan.scopes[t] == scope[..]);
                let message = twin.unwrap_or_else(|| {
                    plan.entries += size(&scope);
                    siblings.extend(exact.then_some(plan.scopes.len()));
                    plan.add_table(scope, order, &mut received)
                });
                bucket.push(MiniBucket {
                    inputs: plan.inputs.len(),
                    message,
                });
                plan.inputs.push(inputs);
            }
            plan.buckets.push(bucket);
        }
        plan
    }

    fn add_table(
        &mut self,
        mut scope: Vec<usize>,
        order: &Order,
        received: &mut [Vec<usize>],
    ) -> usize {
        scope.sort_unstable_by_key(|&v| Reverse(order.rank[v]));
        if let Some(&receiver) = scope.last() {
            received[receiver].push(self.scopes.len());
        }
        self.scopes.push(scope);
        self.scopes.len() - 1
    }

    /// Each table joins the group that it widens least, if that then still `fits`.
    fn partition(
        &self,
        variable: usize,
        tables: &[usize],
        fits: impl Fn(&[usize]) -> bool,
    ) -> Vec<Group> {
        let mut groups: Vec<Group> = Vec::new();
        for &table in tables {
            let scope = &self.scopes[table];
            let widened = groups.iter().enumerate().filter_map(|(at, group)| {
                let mut union = group.scope.clone();
                union.extend(scope.iter().filter(|v| !group.scope.contains(v)));
                let added = union.len() - group.scope.len();
                (added == 0 || fits(&union)).then_some((added, at, union))
            });
            match widened.min() {
                Some((_, at, union)) => {
                    groups[at].scope = union;
                    groups[at].inputs.push(table);
                }
                None => groups.push(Group {
                    scope: scope.to_vec(),
                    inputs: vec![table],
                }),
            }
        }
        if groups.is_empty() {
            groups.push(Group {
                scope: vec![variable],
                inputs: Vec::new(),
            });
        }
        groups
    }
}
