//! A connected set of variables, with all others fixed.

use std::ops::Range;

use crate::kernels::Table;
use crate::relaxation::HUGE;
use rayon::prelude::*;

use super::PARAMETERS;
use super::factors::{Place, RegionFactors};
use crate::base::ids::VariableId;
use crate::engine::Marginals;
use crate::labelling::scope::Scope;
use crate::model::{Model, TermRef};

const OUTSIDE: u32 = u32::MAX;

/// Its variables are its *nodes*, counted from zero.
pub(super) struct Region<'a> {
    model: &'a Model,
    pub(super) variables: Vec<VariableId>,
    /// The labelling to improve.
    pub(super) start: Vec<u32>,
    label_start: Vec<usize>,
    /// For each label of each node: its cost with the fixed neighbours, and its mass in the LP.
    costs: Vec<f64>,
    masses: Vec<f64>,
    arc_start: Vec<usize>,
    /// The neighbour, and the term seen from this end.
    arcs: Vec<(u32, TermRef)>,
    pub(super) factors: RegionFactors<'a>,
    /// No cost counts for more.
    pub(super) ceiling: f64,
    pub(super) cost_scale: f64,
}

impl<'a> Region<'a> {
    /// The connected parts of the fractional variables' surroundings, the largest first.
    pub(super) fn around(
        scope: &Scope<'a>,
        marginals: &Marginals,
        labels: &[u32],
        cost_scale: f64,
    ) -> Vec<Self> {
        let Scope {
            model, adjacency, ..
        } = *scope;
        let mut place = vec![OUTSIDE; labels.len()];
        let neighbours = |v| {
            adjacency
                .around(v)
                .map(|(w, _)| w)
                .chain(model.factor_mates(v))
        };
        let mut open = marginals.fractional.clone();
        open.retain(|&v| scope.is_free(v));
        open.iter().for_each(|v| place[v.index()] = 0);
        let disputed = model
            .variables()
            .filter(|v| labels[v.index()] != marginals.labels[v.index()] && scope.is_free(*v));
        open.extend(disputed.filter(|v| std::mem::replace(&mut place[v.index()], 0) == OUTSIDE));
        let (mut next, wanted) = (0, PARAMETERS.growth * open.len());
        for step in 0..PARAMETERS.steps {
            let end = open.len();
            while next < end && (step == 0 || open.len() < wanted) {
                for w in neighbours(open[next]).filter(|&w| scope.is_free(w)) {
                    if std::mem::replace(&mut place[w.index()], 0) == OUTSIDE {
                        open.push(w);
                    }
                }
                next += 1;
            }
        }

        let mut parts = Vec::new();
        for seed in open {
            if std::mem::replace(&mut place[seed.index()], 1) != 0 {
                continue;
            }
            let (mut part, mut next) = (vec![seed], 0);
            while let Some(&v) = part.get(next) {
                for w in neighbours(v) {
                    if place[w.index()] == 0 {
                        place[w.index()] = 1;
                        part.push(w);
                    }
                }
                next += 1;
            }
            part.sort_unstable();
            parts.push(part);
        }
        parts.sort_by_key(|part| std::cmp::Reverse(part.len()));
        for (node, v) in parts.iter().flat_map(|part| (0..).zip(part)) {
            place[v.index()] = node;
        }

        let build = |variables: Vec<VariableId>| {
            let mut region = Self {
                model,
                start: variables.iter().map(|v| labels[v.index()]).collect(),
                variables: Vec::new(),
                label_start: vec![0],
                costs: Vec::new(),
                masses: Vec::new(),
                arc_start: vec![0],
                arcs: Vec::new(),
                factors: RegionFactors::new(model, &variables, |v| match place[v.index()] {
                    OUTSIDE => Place::Fixed(labels[v.index()]),
                    node => Place::Node(node),
                }),
                ceiling: HUGE.forbidden_in_search * cost_scale,
                cost_scale,
            };
            for &v in &variables {
                let (first, ceiling) = (region.costs.len(), region.ceiling);
                region
                    .costs
                    .extend(scope.unary(v).iter().map(|cost| cost.min(ceiling)));
                region.masses.resize(region.costs.len(), 0.0);
                for (label, mass) in marginals.of(v.index()) {
                    region.masses[first + label as usize] = mass;
                }
                for (w, edge) in adjacency.around(v) {
                    match place[w.index()] {
                        OUTSIDE => model.table(edge, v, w).add_column(
                            labels[w.index()] as usize,
                            ceiling,
                            &mut region.costs[first..],
                        ),
                        node => region
                            .arcs
                            .push((node, model.terms().of(edge).reversed_if(v > w))),
                    }
                }
                region.label_start.push(region.costs.len());
                region.arc_start.push(region.arcs.len());
            }
            Self {
                variables,
                ..region
            }
        };
        parts.into_par_iter().map(build).collect()
    }

    pub(super) fn len(&self) -> usize {
        self.variables.len()
    }

    pub(super) fn entry_count(&self) -> usize {
        self.costs.len()
    }

    /// Where a node lies in arrays with a value for each label.
    #[inline]
    pub(super) fn entries(&self, node: usize) -> Range<usize> {
        self.label_start[node]..self.label_start[node + 1]
    }

    #[inline]
    pub(super) fn costs(&self, node: usize) -> &[f64] {
        &self.costs[self.entries(node)]
    }

    #[inline]
    pub(super) fn masses(&self, node: usize) -> &[f64] {
        &self.masses[self.entries(node)]
    }

    /// A node's neighbours in the region, each with the table that leads there.
    #[inline]
    pub(super) fn around_node(&self, node: usize) -> impl Iterator<Item = (usize, Table<'a>)> {
        self.arcs[self.arc_start[node]..self.arc_start[node + 1]]
            .iter()
            .map(move |&(to, term)| {
                let [inputs, outputs] = [node, to as usize].map(|end| self.entries(end).len());
                (
                    to as usize,
                    self.model.terms().table(term, inputs, outputs, false),
                )
            })
    }

    pub(super) fn cost(&self, labels: &[u32]) -> f64 {
        let own = |(node, &label): (usize, &u32)| {
            let later = self.around_node(node).filter(|&(to, _)| to > node);
            let pairs = later.map(|(to, table)| table.cost(label as usize, labels[to] as usize));
            self.costs(node)[label as usize] + pairs.map(|cost| cost.min(self.ceiling)).sum::<f64>()
        };
        let factor = |factor| {
            self.factors
                .cost(factor, |node| labels[node])
                .min(self.ceiling)
        };
        labels
            .iter()
            .enumerate()
            .map(own)
            .chain((0..self.factors.len()).map(factor))
            .sum()
    }
}
