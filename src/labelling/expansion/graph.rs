//! A connected set of variables of a pairwise model, with all others held. It refers to the model's
//! tables, where a network would copy them.

use std::ops::Range;

use crate::base::ids::{IdVec, LocalId, VariableId};
use crate::engine::Marginals;
use crate::kernels::Table;
use crate::labelling::scope::Scope;
use crate::model::{Model, TermRef};
use crate::search::network::{Labels, Lists};

pub(super) struct HeldGraph<'a> {
    model: &'a Model,
    /// The labelling to improve.
    pub(super) start: Labels,
    /// For each label of each variable: its cost with the held neighbours, and its mass in the LP.
    costs: Lists<LocalId, f64>,
    masses: Vec<f64>,
    /// The neighbour, and the term seen from this end.
    arcs: Lists<LocalId, (LocalId, TermRef)>,
    /// No cost counts for more.
    pub(super) ceiling: f64,
}

impl<'a> HeldGraph<'a> {
    /// `local` tells what each of the `variables` is here, and is `None` for their other neighbours.
    pub(super) fn new(
        scope: &Scope<'a>,
        marginals: &Marginals,
        labels: &[u32],
        variables: &[VariableId],
        local: &IdVec<VariableId, Option<LocalId>>,
        ceiling: f64,
    ) -> Self {
        let model = scope.model;
        let mut graph = Self {
            model,
            start: variables.iter().map(|v| labels[v.index()]).collect(),
            costs: Lists::default(),
            masses: Vec::new(),
            arcs: Lists::default(),
            ceiling,
        };
        let mut arcs = Vec::new();
        for &v in variables {
            let first = graph.masses.len();
            let unary = scope.unary(v).iter().map(|cost| cost.min(ceiling));
            let own = graph.costs.push(unary);
            graph.masses.resize(graph.label_total(), 0.0);
            for (label, mass) in marginals.of(v.index()) {
                graph.masses[first + label as usize] = mass;
            }
            for (w, edge) in scope.adjacency.around(v) {
                if let Some(other) = local[w] {
                    arcs.push((other, model.terms().of(edge).reversed_if(v > w)));
                } else {
                    let held = labels[w.index()] as usize;
                    let table = model.table(edge, v, w);
                    table.add_column(held, ceiling, &mut graph.costs[own]);
                }
            }
            graph.arcs.push(arcs.drain(..));
        }
        graph
    }

    pub(super) fn len(&self) -> usize {
        self.costs.len()
    }

    pub(super) fn variables(&self) -> impl Iterator<Item = LocalId> + use<> {
        self.costs.ids()
    }

    /// The labels of all variables.
    pub(super) fn label_total(&self) -> usize {
        self.costs.items().len()
    }

    /// Where a variable lies in arrays with a value for each label.
    #[inline]
    pub(super) fn range(&self, variable: LocalId) -> Range<usize> {
        self.costs.range(variable)
    }

    #[inline]
    pub(super) fn costs(&self, variable: LocalId) -> &[f64] {
        &self.costs[variable]
    }

    #[inline]
    pub(super) fn masses(&self, variable: LocalId) -> &[f64] {
        &self.masses[self.range(variable)]
    }

    /// A variable's neighbours, each with the table that leads there.
    #[inline]
    pub(super) fn around(&self, variable: LocalId) -> impl Iterator<Item = (LocalId, Table<'a>)> {
        let inputs = self.range(variable).len();
        self.arcs[variable].iter().map(move |&(other, term)| {
            let outputs = self.range(other).len();
            (
                other,
                self.model.terms().table(term, inputs, outputs, false),
            )
        })
    }

    pub(super) fn cost(&self, labels: &Labels) -> f64 {
        let of_variable = |variable: LocalId| {
            let label = labels[variable] as usize;
            let later = self.around(variable).filter(|&(other, _)| other > variable);
            let pairs = later.map(|(other, table)| table.cost(label, labels[other] as usize));
            self.costs(variable)[label] + pairs.map(|cost| cost.min(self.ceiling)).sum::<f64>()
        };
        self.variables().map(of_variable).sum()
    }
}
