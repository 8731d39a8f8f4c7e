//! Splits each variable's bucket into mini-buckets of bounded size, from the scopes alone.

use std::cmp::Reverse;
use std::collections::HashMap;

use super::order::Order;
use crate::base::ids::{IdVec, LocalId, LocalTableId};
use crate::search::effort::Effort;
use crate::search::network::{Lists, Network};

/// Tables are numbered from the network's factors on to the messages.
pub(super) struct Plan {
    /// Of each table, by falling rank, so that the variable that receives it is last.
    pub(super) scopes: Lists<LocalTableId, LocalId>,
    /// By rank, each variable's mini-buckets.
    pub(super) buckets: Lists<usize, MiniBucket>,
    /// The tables of each mini-bucket.
    pub(super) inputs: Lists<usize, LocalTableId>,
    /// By variable: no bucket was split here or below, so the message is the subtree's optimum.
    pub(super) exact: IdVec<LocalId, bool>,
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
    pub(super) message: LocalTableId,
}

#[derive(Default)]
struct Group {
    scope: Vec<LocalId>,
    inputs: Vec<LocalTableId>,
}

impl Plan {
    /// No mini-bucket spans more than `limit` tuples, unless one of its tables does. `None` if the
    /// budget is spent.
    pub(super) fn new(
        network: &Network,
        order: &Order,
        limit: f64,
        effort: Effort<'_>,
    ) -> Option<Self> {
        let mut plan = Self {
            scopes: Lists::default(),
            buckets: Lists::default(),
            inputs: Lists::default(),
            exact: IdVec::filled(true, network.len()),
            entries: 0.0,
            work: 0.0,
        };
        let size = |scope: &[LocalId]| -> f64 {
            scope.iter().map(|&v| network.labels(v) as f64).product()
        };
        let mut received = IdVec::filled(Vec::new(), network.len());
        let mut exact_messages = HashMap::<Vec<LocalId>, LocalTableId>::new();
        for table in network.factors.iter() {
            plan.add_table(table.scope().collect(), order, &mut received);
        }
        for &variable in &order.variables {
            effort.go_on()?;

            // Split the variable's tables into groups, the largest first.
            let mut tables = std::mem::take(&mut received[variable]);
            tables.sort_by(|&a, &b| size(&plan.scopes[b]).total_cmp(&size(&plan.scopes[a])));
            let groups = plan.partition(variable, &tables, |scope| size(scope) <= limit);
            let is_split = groups.len() > 1;
            plan.exact[variable] &= !is_split;
            let is_exact = plan.exact[variable];
            if let Some(parent) = order.parent(variable) {
                plan.exact[parent] &= is_exact;
            }

            // Each group sends a message.
            let mut bucket = Vec::new();
            for Group { mut scope, inputs } in groups {
                let large = inputs.iter().filter(|&&t| plan.scopes[t].len() > 2).count();
                plan.work += 1000.0 + size(&scope) * (0.5 + large as f64 + f64::from(is_split));
                scope.retain(|&v| v != variable);
                scope.sort_unstable();
                let mut add_message = |scope: &Vec<LocalId>| {
                    plan.entries += size(scope);
                    plan.add_table(scope.clone(), order, &mut received)
                };
                let message = match is_exact {
                    true => *exact_messages.entry(scope).or_insert_with_key(add_message),
                    false => add_message(&scope),
                };
                let inputs = plan.inputs.push(inputs);
                bucket.push(MiniBucket { inputs, message });
            }
            plan.buckets.push(bucket);
        }
        Some(plan)
    }

    fn add_table(
        &mut self,
        mut scope: Vec<LocalId>,
        order: &Order,
        received: &mut IdVec<LocalId, Vec<LocalTableId>>,
    ) -> LocalTableId {
        scope.sort_unstable_by_key(|&v| Reverse(order.rank[v]));
        let receiver = scope.last().copied();
        let table = self.scopes.push(scope);
        if let Some(receiver) = receiver {
            received[receiver].push(table);
        }
        table
    }

    /// Each table joins the group that it widens least, if that then still `fits`.
    fn partition(
        &self,
        variable: LocalId,
        tables: &[LocalTableId],
        fits: impl Fn(&[LocalId]) -> bool,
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
