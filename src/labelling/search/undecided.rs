//! Finds where the LP leaves a labelling open.

use crate::base::ids::{FactorId, IdVec, VariableId};
use crate::engine::Marginals;
use crate::labelling::scope::Scope;

struct Parameters {
    /// The parts grow to so many times the undecided variables, by at least one step and at most
    /// by `steps`. Wider ones cost more to search and are seldom better.
    growth: usize,
    steps: usize,
}

const PARAMETERS: Parameters = Parameters {
    growth: 3,
    steps: 8,
};

/// The variables that are fractional or differ from `labels`, and their surroundings, in connected
/// parts. The largest part comes first, and each is in breadth-first order.
pub(super) fn parts(
    scope: &Scope<'_>,
    marginals: &Marginals,
    labels: &[u32],
) -> Vec<Vec<VariableId>> {
    // Start from the undecided variables.
    let model = scope.model;
    let mut walk = Walk::new(scope, model.variables().map(|v| scope.is_free(v)).collect());
    let differs = |v: &VariableId| labels[v.index()] != marginals.labels[v.index()];
    walk.add(marginals.fractional.iter().copied());
    walk.add(model.variables().filter(differs));

    // Add their surroundings, a step at a time.
    let wanted = PARAMETERS.growth * walk.reached.len();
    for step in 0..PARAMETERS.steps {
        let end = walk.reached.len();
        while walk.expanded < end && (step == 0 || walk.reached.len() < wanted) {
            walk.expand_next();
        }
    }

    // Split them.
    let open = walk.reached;
    let mut is_open = IdVec::filled(false, labels.len());
    for &variable in &open {
        is_open[variable] = true;
    }
    let mut walk = Walk::new(scope, is_open);
    let mut parts = Vec::new();
    for first in open {
        let start = walk.reached.len();
        walk.add([first]);
        while walk.expanded < walk.reached.len() {
            walk.expand_next();
        }
        if walk.reached.len() > start {
            parts.push(walk.reached[start..].to_vec());
        }
    }
    parts.sort_by_key(|part| std::cmp::Reverse(part.len()));
    parts
}

/// Breadth first, and across each factor only once.
struct Walk<'a> {
    scope: &'a Scope<'a>,
    may_enter: IdVec<VariableId, bool>,
    is_crossed: IdVec<FactorId, bool>,
    reached: Vec<VariableId>,
    /// How many of those have added their neighbours.
    expanded: usize,
}

impl<'a> Walk<'a> {
    fn new(scope: &'a Scope<'a>, may_enter: IdVec<VariableId, bool>) -> Self {
        Self {
            scope,
            may_enter,
            is_crossed: IdVec::filled(false, scope.model.factor_count()),
            reached: Vec::new(),
            expanded: 0,
        }
    }

    fn add(&mut self, variables: impl IntoIterator<Item = VariableId>) {
        for variable in variables {
            if std::mem::take(&mut self.may_enter[variable]) {
                self.reached.push(variable);
            }
        }
    }

    fn expand_next(&mut self) {
        let model = self.scope.model;
        let variable = self.reached[self.expanded];
        self.expanded += 1;
        self.add(self.scope.adjacency.around(variable).map(|(w, _)| w));
        for &factor in model.factors_at(variable) {
            if !std::mem::replace(&mut self.is_crossed[factor], true) {
                self.add(model.factor(factor).scope.iter().copied());
            }
        }
    }
}
