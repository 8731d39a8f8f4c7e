//! The variables that a move may change, and their costs.
//!
//! Alone, that is the model. Ranks take turns, and each then moves its own variables while those
//! of its neighbours stand still.

use crate::base::ids::VariableId;
use crate::base::peers::{Border, Per};
use crate::model::{Adjacency, Model};
use crate::relaxation::HUGE;

pub(super) struct Scope<'a> {
    pub(super) model: &'a Model,
    pub(super) adjacency: &'a Adjacency,
    border: Option<&'a Border>,
    /// For each label on the border, its unary cost and that of other ranks' edges.
    border_costs: Vec<f64>,
}

impl<'a> Scope<'a> {
    pub(super) fn whole(model: &'a Model, adjacency: &'a Adjacency) -> Self {
        Self {
            model,
            adjacency,
            border: None,
            border_costs: Vec::new(),
        }
    }

    #[inline]
    pub(super) fn is_free(&self, v: VariableId) -> bool {
        !self.border.is_some_and(|border| border.is_borrowed(v))
    }

    #[inline]
    pub(super) fn unary(&self, v: VariableId) -> &[f64] {
        let span = |border: &Border| Some(border.span(border.place(v)?, Per::Label(1)));
        self.border
            .and_then(span)
            .map_or(self.model.unary(v), |span| &self.border_costs[span])
    }

    /// The free variables with an edge to another rank's.
    pub(super) fn frontier(&self) -> Vec<VariableId> {
        let shared = self.border.map_or(&[][..], Border::variables).iter();
        let near = |&v: &VariableId| self.adjacency.around(v).map(|(w, _)| w).chain([v]);
        let mut frontier: Vec<_> = shared.flat_map(near).filter(|&v| self.is_free(v)).collect();
        frontier.sort_unstable();
        frontier.dedup();
        frontier
    }
}

/// Lets each rank `improve` the labels once. Afterwards all agree on the border.
pub(super) fn in_turns(
    (model, adjacency): (&Model, &Adjacency),
    labels: &mut [u32],
    mut improve: impl FnMut(&Scope<'_>, &mut [u32]),
) {
    let mut scope = Scope::whole(model, adjacency);
    let Some(border) = model.peers().border() else {
        return improve(&scope, labels);
    };
    scope.border = Some(border);
    border.share_labels(labels);
    for mine in border.turns() {
        let costs = &mut scope.border_costs;
        costs.clear();
        for (v, span) in border.spans() {
            costs.extend(model.unary(v));
            for (w, edge) in adjacency.around(v).filter(|_| border.is_borrowed(v)) {
                let theirs = labels[w.index()] as usize;
                model.table(edge, v, w).add_column(
                    theirs,
                    HUGE.forbidden,
                    &mut costs[span.clone()],
                );
            }
        }
        border.add_at_owners(costs, Per::Label(1));
        if mine {
            improve(&scope, labels);
        }
        border.share_labels(labels);
    }
}
