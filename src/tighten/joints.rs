//! The joint distributions of neighbouring fractional variables in a point of the LP.

use std::ops::Range;

use crate::base::ids::VariableId;
use crate::engine::Marginals;
use crate::model::clusters::LARGEST_SHARING_FACTOR;
use crate::model::factors::table_size;
use crate::relaxation::Coupling;
use crate::subproblem::table::FactorGraph;

/// A pair of labels with its mass.
#[derive(Clone, Copy)]
pub(super) struct Cell {
    pub(super) labels: [u32; 2],
    pub(super) mass: f64,
}

pub(super) struct Joint {
    /// The variables' indices among the fractional ones, the lower first.
    pub(super) ends: [usize; 2],
    cells: Range<usize>,
}

/// One for each pair of the clusters. Where there is no pair, each term has its own.
#[derive(Default)]
pub(super) struct Joints {
    /// Sorted by their ends.
    pub(super) joints: Vec<Joint>,
    cells: Vec<Cell>,
}

impl Joints {
    /// `marginals` covers the pairs too. Transport plans count no cost for more than `ceiling`, so
    /// that inexact marginals have one.
    pub(super) fn new(graph: &FactorGraph<'_>, marginals: &Marginals, ceiling: f64) -> Self {
        let (model, mut own) = (graph.model(), Self::default());
        let mut place = vec![None; graph.variable_count()];
        marginals
            .fractional
            .iter()
            .enumerate()
            .for_each(|(at, v)| place[v.index()] = Some(at));
        for (pair, ends) in graph.clusters().pairs.iter().enumerate() {
            if let [Some(lower), Some(higher)] = ends.map(|v| place[v.index()]) {
                own.push(
                    [lower, higher],
                    of_pair(graph, marginals, pair, [lower, higher]),
                );
            }
        }
        let mut paired: Vec<_> = own.joints.iter().map(|joint| joint.ends).collect();
        paired.sort_unstable();

        let mut coupling = Coupling::default();
        let mut add_term = |scope: &[VariableId], cost: &dyn Fn(&[u32]) -> f64| {
            let mixed = || (0..scope.len()).filter_map(|at| Some((at, place[scope[at].index()]?)));
            let pairs = mixed().flat_map(|lower| mixed().map(move |higher| [lower, higher]));
            let mut open = pairs
                .filter(|[(_, u), (_, v)]| u < v && paired.binary_search(&[*u, *v]).is_err())
                .peekable();
            if open.peek().is_none() {
                return;
            }
            let supports: Vec<Vec<_>> = scope
                .iter()
                .map(|v| marginals.of(v.index()).collect())
                .collect();
            let supports: Vec<_> = supports.iter().map(Vec::as_slice).collect();
            coupling.solve(&supports, |tuple| cost(tuple).min(ceiling));
            for [(first, u), (second, v)] in open {
                let cell = |(tuple, mass): (&[u32], f64)| Cell {
                    labels: [tuple[first], tuple[second]],
                    mass,
                };
                own.push([u, v], coupling.plan().map(cell));
            }
        };
        for edge in model.edges() {
            let [u, v] = model.ends(edge);
            add_term(&[u, v], &|ends| {
                model
                    .table(edge, u, v)
                    .cost(ends[0] as usize, ends[1] as usize)
            });
        }
        for factor in model.factors() {
            if table_size(factor.table.shape) <= LARGEST_SHARING_FACTOR {
                add_term(factor.scope, &|tuple| factor.table.cost(|at| tuple[at]));
            }
        }
        own.joints.sort_by_key(|joint| joint.ends);
        own
    }

    fn push(&mut self, ends: [usize; 2], cells: impl IntoIterator<Item = Cell>) {
        let first = self.cells.len();
        self.cells.extend(cells);
        self.joints.push(Joint {
            ends,
            cells: first..self.cells.len(),
        });
    }

    /// A pair of labels may come more than once.
    pub(super) fn cells(&self, joint: &Joint) -> &[Cell] {
        &self.cells[joint.cells.clone()]
    }

    /// The first joint with these ends.
    pub(super) fn find(&self, ends: [usize; 2]) -> Option<&Joint> {
        let at = self.joints.partition_point(|joint| joint.ends < ends);
        self.joints.get(at).filter(|joint| joint.ends == ends)
    }
}

/// The mass of a pair of classes is spread over their labels in proportion.
fn of_pair(
    graph: &FactorGraph<'_>,
    marginals: &Marginals,
    pair: usize,
    ends: [usize; 2],
) -> Vec<Cell> {
    let [lower, higher] = ends.map(|at| marginals.support(at));
    let products = lower
        .iter()
        .flat_map(|a| higher.iter().map(move |b| (a, b)));
    let products = products.map(|(a, b)| Cell {
        labels: [a.0, b.0],
        mass: a.1 * b.1,
    });
    let mut cells = Vec::new();
    for (label, mass) in marginals.of(graph.pair_variable(pair).index()) {
        let own = products
            .clone()
            .filter(|cell| graph.pair_label(pair, cell.labels) == label);
        let scale = mass / own.clone().map(|cell| cell.mass).sum::<f64>();
        cells.extend(own.map(|cell| Cell {
            mass: scale * cell.mass,
            ..cell
        }));
    }
    cells
}
