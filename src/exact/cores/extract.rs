//! Writes the excesses of some variables and terms as a network, rounded down.

use super::residual::Residual;
use crate::model::factors::{Entries, FactorView};
use crate::search::network::{Cost, FORBIDDEN, LARGEST, Network, NetworkBuilder};

/// Some variables, and the terms whose excess counts with them. Both are ascending.
#[derive(Clone, Default, PartialEq, Eq)]
pub(super) struct Extent {
    pub(super) variables: Vec<usize>,
    pub(super) terms: Vec<usize>,
}

impl Extent {
    pub(super) fn place(&self, variable: usize) -> Option<usize> {
        self.variables.binary_search(&variable).ok()
    }

    /// What a labelling of the whole model costs here.
    pub(super) fn excess(&self, residual: &Residual<'_>, labels: &[u32]) -> f64 {
        let unary = self
            .variables
            .iter()
            .map(|&v| residual.unary_excess(v, labels[v]));
        let is_live = |v: usize| residual.live(v).binary_search(&labels[v]).is_ok();
        let of_term = |&term: &usize| match residual.terms.scope(term).all(is_live) {
            true => residual.excess(term, labels),
            false => f64::INFINITY,
        };
        unary.chain(self.terms.iter().map(of_term)).sum()
    }

    /// No labelling of finite cost costs more here.
    pub(super) fn largest_excess(&self, residual: &Residual<'_>) -> f64 {
        let larger = |most: f64, cost: f64| {
            if cost.is_finite() {
                most.max(cost)
            } else {
                most
            }
        };
        let of_variable = |&v: &usize| {
            residual
                .live(v)
                .iter()
                .map(|&label| residual.unary_excess(v, label))
                .fold(0.0, larger)
        };
        let of_term = |&term: &usize| {
            let mut most = residual.floors[term];
            match residual.terms.sparse(term) {
                Some(factor) => most = factor.table.values().fold(most, larger),
                None => residual.for_each_reduced(term, |_, cost| most = larger(most, cost)),
            }
            most - residual.floors[term]
        };
        self.variables
            .iter()
            .map(of_variable)
            .chain(self.terms.iter().map(of_term))
            .sum()
    }
}

/// The fixed point of a network.
#[derive(Clone, Copy)]
pub(super) struct Scale {
    /// Larger excesses are forbidden.
    pub(super) top: f64,
    /// The network's cost of an excess of one. A power of two.
    pub(super) unit: f64,
}

impl Scale {
    /// As fine as it can be while excesses up to `largest` fit.
    pub(super) fn new(largest: f64) -> Self {
        let top = largest * (1.0 + 1e-6) + 1e-12;
        Self {
            top,
            unit: ((LARGEST / 2) as f64 / top).log2().floor().exp2(),
        }
    }

    pub(super) fn cost(self, excess: f64) -> Cost {
        if excess <= self.top {
            (excess.max(0.0) * self.unit) as Cost
        } else {
            FORBIDDEN
        }
    }
}

/// A network whose first variables are the extent's, with their live labels. A term that reaches
/// outside costs its least over the variables there. Also returns `labels` in that network.
pub(super) fn extract(
    residual: &Residual<'_>,
    extent: &Extent,
    scale: Scale,
    labels: &[u32],
) -> (Network, Vec<u32>) {
    let mut writer = Writer {
        residual,
        extent,
        scale,
        builder: NetworkBuilder::default(),
        start: Vec::new(),
    };
    for &variable in &extent.variables {
        let live = residual.live(variable);
        let costs = live
            .iter()
            .map(|&label| scale.cost(residual.unary_excess(variable, label)));
        writer.add_variable(costs, live.binary_search(&labels[variable]).unwrap_or(0));
    }
    for &term in &extent.terms {
        match residual.terms.sparse(term) {
            Some(factor) => writer.add_sparse(factor, residual.floors[term]),
            None => writer.add_dense(term),
        }
    }
    (writer.builder.build(), writer.start)
}

struct Writer<'a> {
    residual: &'a Residual<'a>,
    extent: &'a Extent,
    scale: Scale,
    builder: NetworkBuilder,
    start: Vec<u32>,
}

/// A tuple of a sparse factor, as places among the live labels.
struct Listed {
    labels: Vec<u32>,
    cost: Cost,
}

impl Writer<'_> {
    fn add_variable(&mut self, costs: impl IntoIterator<Item = Cost>, start: usize) -> usize {
        self.start.push(start as u32);
        self.builder.add_variable(costs)
    }

    fn label_count(&self, variable: usize) -> u32 {
        self.residual.label_counts[self.extent.variables[variable]]
    }

    fn add_dense(&mut self, term: usize) {
        let places: Vec<_> = self
            .residual
            .terms
            .scope(term)
            .map(|v| self.extent.place(v))
            .collect();
        let mut strides = vec![0; places.len()];
        let mut size = 1;
        for (stride, place) in strides.iter_mut().zip(&places).rev() {
            if let Some(variable) = *place {
                *stride = size;
                size *= self.label_count(variable) as usize;
            }
        }
        let mut costs = vec![FORBIDDEN; size];
        let (scale, floor) = (self.scale, self.residual.floors[term]);
        self.residual.for_each_reduced(term, |tuple, cost| {
            let entry: usize = tuple
                .iter()
                .zip(&strides)
                .map(|(&at, stride)| at as usize * stride)
                .sum();
            costs[entry] = costs[entry].min(scale.cost(cost - floor));
        });
        self.builder
            .add(&places.into_iter().flatten().collect::<Vec<_>>(), &costs);
    }

    /// Uses extra variables, so that the tables stay as small as the list of tuples. A factor that
    /// reaches outside is left out.
    fn add_sparse(&mut self, factor: FactorView<'_>, floor: f64) {
        let scope: Option<Vec<usize>> = factor
            .scope
            .iter()
            .map(|v| self.extent.place(v.index()))
            .collect();
        let (Some(scope), Entries::Tuples { default, .. }) = (scope, factor.table.entries) else {
            return;
        };
        let default = self.scale.cost(default - floor);
        let mut listed = Vec::new();
        factor.table.for_each_stored(|tuple, cost| {
            let place = |(v, label): (&crate::base::ids::VariableId, &u32)| {
                self.residual
                    .live(v.index())
                    .binary_search(label)
                    .ok()
                    .map(|at| at as u32)
            };
            let labels: Option<Vec<u32>> = factor.scope.iter().zip(tuple).map(place).collect();
            listed.extend(labels.map(|labels| Listed {
                labels,
                cost: self.scale.cost(cost - floor),
            }));
        });
        for dearer in listed.iter().filter(|tuple| tuple.cost > default) {
            let extra = if dearer.cost == FORBIDDEN {
                FORBIDDEN
            } else {
                dearer.cost - default
            };
            self.add_penalty(&scope, &dearer.labels, extra);
        }
        listed.retain(|tuple| tuple.cost < default);
        self.add_choice(&scope, &listed, default);
    }

    /// One variable picks a tuple, which the scope must then take, or pays the default.
    fn add_choice(&mut self, scope: &[usize], cheaper: &[Listed], default: Cost) {
        let taken = |tuple: &Listed| {
            scope
                .iter()
                .zip(&tuple.labels)
                .all(|(&v, &l)| self.start[v] == l)
        };
        let start = cheaper.iter().position(taken).unwrap_or(cheaper.len());
        let choice = self.add_variable(
            cheaper.iter().map(|tuple| tuple.cost).chain([default]),
            start,
        );
        for (place, &variable) in scope.iter().enumerate() {
            let row = |label: u32| {
                let costs = cheaper.iter().map(move |t| {
                    if t.labels[place] == label {
                        0
                    } else {
                        FORBIDDEN
                    }
                });
                costs.chain([0])
            };
            let costs: Vec<Cost> = (0..self.label_count(variable)).flat_map(row).collect();
            self.builder.add(&[variable, choice], &costs);
        }
    }

    /// A chain of flags, each forced to 1 if the scope matches the tuple so far. The last one pays.
    fn add_penalty(&mut self, scope: &[usize], tuple: &[u32], cost: Cost) {
        let mut before = self.add_variable([FORBIDDEN, 0], 1);
        for (&variable, &wanted) in scope.iter().zip(tuple) {
            let matches = self.start[before] == 1 && self.start[variable] == wanted;
            let after = self.add_variable([0, 0], matches.into());
            let mut costs = vec![0; 4 * self.label_count(variable) as usize];
            costs[4 * wanted as usize + 2] = FORBIDDEN;
            self.builder.add(&[variable, before, after], &costs);
            before = after;
        }
        self.builder.add(&[before], &[0, cost]);
    }
}
