//! Finds what one label is across a graph, such as one photograph of a montage.
//!
//! Label numbers cannot tell: a pixel numbers only the photographs that cover it.

use super::graph::HeldGraph;
use crate::base::ids::{IdVec, LocalId};
use crate::base::step_budget::{StepBudget, TaskBudget};
use crate::kernels::Table;
use crate::search::network::Lists;
use crate::subproblem::Work;

const NONE: u32 = u32::MAX;

/// Connected sets of variables, each with the label that suits its neighbour's label best.
pub(super) struct Patches {
    /// For each label of each variable.
    patch_of: Vec<u32>,
    members: Lists<usize, (LocalId, u32)>,
    /// The last patch that has each variable.
    reached_by: IdVec<LocalId, u32>,
}

impl Patches {
    /// Grows a patch from every label that has mass. `None` if the budget is spent.
    pub(super) fn new(graph: &HeldGraph<'_>, step_budget: &StepBudget) -> Option<Self> {
        let mut task_budget = step_budget.for_task();
        let mut patches = Self {
            patch_of: vec![NONE; graph.label_total()],
            members: Lists::default(),
            reached_by: IdVec::filled(NONE, graph.len()),
        };
        for variable in graph.variables() {
            for (label, &mass) in (0..).zip(graph.masses(variable)) {
                if mass > 0.0 && patches.claim(graph, variable, label) {
                    patches.grow(graph, variable, label, &mut task_budget)?;
                }
            }
        }
        Some(patches)
    }

    /// Gives a label to the patch that is growing, unless it has a patch.
    fn claim(&mut self, graph: &HeldGraph<'_>, variable: LocalId, label: u32) -> bool {
        let patch = self.len() as u32;
        let owner = &mut self.patch_of[graph.range(variable).start + label as usize];
        let is_free = *owner == NONE;
        if is_free {
            *owner = patch;
            self.reached_by[variable] = patch;
        }
        is_free
    }

    /// Breadth first, from a label that was claimed.
    fn grow(
        &mut self,
        graph: &HeldGraph<'_>,
        first: LocalId,
        label: u32,
        task_budget: &mut TaskBudget<'_>,
    ) -> Option<()> {
        let patch = self.len() as u32;
        let mut members = vec![(first, label)];
        let mut next = 0;
        while let Some(&(variable, label)) = members.get(next) {
            for (other, table) in graph.around(variable) {
                if self.reached_by[other] == patch {
                    continue;
                }
                if task_budget.must_stop_after(2 * (table.inputs + table.outputs) as Work) {
                    return None;
                }
                if let Some(reply) = mutual_reply(&table, label as usize)
                    && self.claim(graph, other, reply)
                {
                    members.push((other, reply));
                }
            }
            next += 1;
        }
        members.sort_unstable();
        self.members.push(members);
        Some(())
    }

    pub(super) fn len(&self) -> usize {
        self.members.len()
    }

    /// The variables of a patch, with their labels.
    pub(super) fn get(&self, patch: usize) -> &[(LocalId, u32)] {
        &self.members[patch]
    }

    /// The patch of a label, by its place among all labels.
    pub(super) fn of(&self, place: usize) -> Option<usize> {
        (self.patch_of[place] != NONE).then_some(self.patch_of[place] as usize)
    }
}

/// The far end's best reply to a label, if that label is also the best reply to it. Where a
/// photograph ends, the best reply belongs to another.
fn mutual_reply(table: &Table<'_>, label: usize) -> Option<u32> {
    let mut reply = label.min(table.outputs - 1);
    for other in 0..table.outputs {
        if table.cost(label, other) < table.cost(label, reply) {
            reply = other;
        }
    }
    let cost = table.cost(label, reply);
    let is_mutual = (0..table.inputs).all(|other| table.cost(other, reply) >= cost);
    is_mutual.then_some(reply as u32)
}
