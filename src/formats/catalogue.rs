//! A model's functions, for the writers.

use std::collections::HashMap;

use crate::kernels::{Costs, Table};

use super::listing::Listing;
use super::scope::{Scope, Scopes};
use crate::Model;
use crate::base::ids::{EdgeId, FactorId, VariableId};
use crate::model::factors::Entries;

/// Where a function of the catalogue comes from.
enum Source {
    Unary(VariableId),
    Edge(EdgeId),
    Factor(FactorId),
    Constant,
}

/// Numbers a model's functions: its unary costs, its edges, its larger factors, and its constant
/// unless that is zero.
pub(super) struct Catalogue<'a> {
    model: &'a Model,
    scopes: Scopes,
}

impl<'a> Catalogue<'a> {
    pub(super) fn new(model: &'a Model) -> Self {
        let mut scopes = Scopes::default();
        let mut push = |variables: &[VariableId]| {
            variables
                .iter()
                .for_each(|&v| scopes.push_variable(v.index(), model.labels(v)));
            scopes.end_scope();
        };
        model.variables().for_each(|v| push(&[v]));
        model.edges().for_each(|edge| push(&model.ends(edge)));
        model.factors().for_each(|factor| push(factor.scope));
        if model.constant() != 0.0 {
            push(&[]);
        }
        Self { model, scopes }
    }

    pub(super) fn len(&self) -> usize {
        self.scopes.len()
    }

    pub(super) fn scope(&self, function: usize) -> Scope<'_> {
        self.scopes.get(function)
    }

    /// Names a function in a message.
    pub(super) fn place(&self, function: usize) -> String {
        match self.scope(function).variables {
            [] => "the constant".into(),
            [variable] => format!("variable {variable}"),
            [others @ .., last] => {
                let others: Vec<String> = others.iter().map(usize::to_string).collect();
                format!("variables {} and {last}", others.join(", "))
            }
        }
    }

    /// Replaces `listing` with a function's costs. If it has a default, some tuple costs that.
    pub(super) fn list(&self, function: usize, listing: &mut Listing) {
        listing.begin(None);
        match self.source(function) {
            Source::Unary(variable) => listing.costs.extend(self.model.unary(variable)),
            Source::Edge(edge) => list_pairs(table(self.model, edge), listing),
            Source::Factor(factor) => match self.model.factor(factor).table.entries {
                Entries::Dense(costs) => listing.costs.extend(costs),
                Entries::Tuples {
                    labels,
                    costs,
                    default,
                } => {
                    listing.default = Some(default);
                    listing.labels.extend(labels);
                    listing.costs.extend(costs);
                }
            },
            Source::Constant => listing.costs.push(self.model.constant()),
        }
    }

    /// For each function, the last one that shares its table.
    pub(super) fn owners(&self) -> Vec<usize> {
        let first_edge = self.model.variable_count();
        let edges = last_users(self.model);
        let mut last = HashMap::new();
        let owner = |function: usize| match self.source(function) {
            Source::Edge(edge) => first_edge + edges[edge.index()].index(),
            Source::Factor(factor) => *last
                .entry(self.model.factor(factor).table_index)
                .or_insert(function),
            Source::Unary(_) | Source::Constant => function,
        };
        let mut owners: Vec<usize> = (0..self.len()).rev().map(owner).collect();
        owners.reverse();
        owners
    }

    fn source(&self, function: usize) -> Source {
        let first_edge = self.model.variable_count();
        let first_factor = first_edge + self.model.edge_count();
        if function < first_edge {
            Source::Unary(VariableId::new(function))
        } else if function < first_factor {
            Source::Edge(EdgeId::new(function - first_edge))
        } else if function < first_factor + self.model.factor_count() {
            Source::Factor(FactorId::new(function - first_factor))
        } else {
            Source::Constant
        }
    }
}

/// A Potts table is listed as its diagonal over a default.
fn list_pairs(table: Table<'_>, listing: &mut Listing) {
    match table.costs {
        Costs::Potts { same, different } if table.inputs * table.outputs > 1 => {
            listing.default = Some(different);
            for label in 0..table.inputs.min(table.outputs) as u32 {
                listing.labels.extend([label; 2]);
                listing.costs.push(same);
            }
        }
        _ => listing.costs.extend(entries(table)),
    }
}

/// The table of an edge, with its lower variable as the input.
pub(super) fn table(model: &Model, edge: EdgeId) -> Table<'_> {
    let [u, v] = model.ends(edge);
    model.table(edge, u, v)
}

/// Every cost of a table, with the output label changing fastest.
pub(super) fn entries(table: Table<'_>) -> impl Iterator<Item = f64> {
    (0..table.inputs).flat_map(move |a| (0..table.outputs).map(move |b| table.cost(a, b)))
}

/// For each edge, the last edge that has the same term in the same shape.
pub(super) fn last_users(model: &Model) -> Vec<EdgeId> {
    let mut last = HashMap::new();
    let mut users = vec![EdgeId::default(); model.edge_count()];
    for edge in (0..users.len()).rev().map(EdgeId::new) {
        let (table, term) = (table(model, edge), model.terms().of(edge));
        let content = match table.costs {
            Costs::Dense { .. } | Costs::Digested { .. } | Costs::Coded { .. } => {
                [term.offset() as u64, table.transposed.into()]
            }
            Costs::Potts { same, different } => [same, different].map(f64::to_bits),
            Costs::Linear { weight, cap } | Costs::Quadratic { weight, cap } => {
                [weight, cap].map(f64::to_bits)
            }
        };
        let key = (term.kind() as u8, content, table.inputs, table.outputs);
        users[edge.index()] = *last.entry(key).or_insert(edge);
    }
    users
}
