//! What the audit must know of each built-in kind of subproblem.

use super::Choices;
use crate::base::ids::{EdgeId, ParentId, VariableId};
use crate::model::clusters::Clusters;
use crate::model::{Model, Topology};
use crate::subproblem::Decomposition;
use crate::subproblem::table::Tables;
use crate::subproblem::tree::Trees;

type Cost<'a> = Box<dyn Fn(&[u32]) -> f64 + 'a>;

/// A cost on some sites of a parent.
pub(super) struct Term<'a> {
    pub(super) sites: Vec<usize>,
    /// Takes a label for each of those sites.
    pub(super) cost: Cost<'a>,
}

impl Term<'_> {
    pub(super) fn cost_by(&self, label: impl Fn(usize) -> u32) -> f64 {
        (self.cost)(
            &self
                .sites
                .iter()
                .map(|&site| label(site))
                .collect::<Vec<_>>(),
        )
    }
}

pub(super) trait Audited: Decomposition {
    fn terms<'a>(&'a self, model: &'a Model, parent: ParentId) -> Vec<Term<'a>>;
}

impl Audited for Trees<'_> {
    fn terms<'a>(&'a self, model: &'a Model, parent: ParentId) -> Vec<Term<'a>> {
        let variables = self.layout().variables(parent);
        let within = |edge: EdgeId| {
            let [u, v] = model
                .ends(edge)
                .map(|end| variables.iter().position(|&own| own == end));
            Some((edge, [u?, v?]))
        };
        let edges: Vec<_> = match model.topology() {
            Topology::Grid(_) => model.edges().filter_map(within).collect(),
            Topology::List(_) => self.edges(parent).collect(),
        };
        let term = |(edge, [a, b]): (EdgeId, [usize; 2])| {
            let table = model.table(edge, variables[a], variables[b]);
            let cost = move |ends: &[u32]| table.cost(ends[0] as usize, ends[1] as usize);
            Term {
                sites: vec![a, b],
                cost: Box::new(cost),
            }
        };
        edges.into_iter().map(term).collect()
    }
}

impl Audited for Tables<'_> {
    fn terms<'a>(&'a self, _: &'a Model, parent: ParentId) -> Vec<Term<'a>> {
        let term = |(term, sites): (_, &[u32])| Term {
            sites: sites.iter().map(|&site| site as usize).collect(),
            cost: Box::new(move |tuple| self.graph().term(term).cost(tuple)),
        };
        self.terms_of(parent).map(term).collect()
    }
}

/// A few triplets anywhere, on any partition of each variable's labels.
pub(super) fn arbitrary_clusters(model: &Model, choices: &mut Choices<'_>) -> Clusters {
    let mut clusters = Clusters::default();
    for _ in 0..choices.below(5) {
        let mut corners = [(); 3].map(|()| VariableId::new(choices.below(model.variable_count())));
        corners.sort_unstable();
        let [u, v, w] = corners;
        if u < v && v < w {
            let triplet = [[u, v], [u, w], [v, w]].map(|pair| {
                let known = clusters.pairs.iter().position(|&own| own == pair);
                clusters.pairs.extend(known.is_none().then_some(pair));
                known.unwrap_or(clusters.pairs.len() - 1) as u32
            });
            clusters.triplets.push(triplet);
        }
    }
    if !clusters.is_empty() {
        let mut rng = choices.random();
        clusters.classes = model
            .unaries()
            .iter()
            .map(|_| rng.u8(..3).min(rng.u8(1..3)))
            .collect();
    }
    clusters
}
