//! Subproblems whose atoms are the perfect matchings of a general graph.

mod blossom;
mod cut_tree;
mod graph;
mod odd_sets;
#[cfg(test)]
mod tests;

pub(crate) use graph::Graph;

use self::graph::Matching;
use super::components::{Component, components};
use super::custom::{AnySubproblem, Prices, Subproblem, SubproblemError, Support};

/// The faces to which a perfect-matching subproblem is contracted.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Faces {
    /// None: no in-face steps.
    Whole,
    /// Settled edges are removed, and the graph falls apart into its components.
    #[default]
    Edges,
    /// Also, a laminar family of tight odd sets stays tight.
    OddSets,
}

impl Faces {
    /// Every choice.
    pub const ALL: &[Self] = &[Self::Whole, Self::Edges, Self::OddSets];

    /// The choice's name on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Self::Whole => "whole",
            Self::Edges => "edges",
            Self::OddSets => "odd-sets",
        }
    }
}

/// The constraint that the edges whose variables have label 1 are a perfect matching, and that the
/// others have label 0. An edge's cost belongs in the model, as its variable's unary cost.
#[derive(Clone, Debug)]
pub struct PerfectMatching {
    variables: Vec<usize>,
    graph: Graph,
    faces: Faces,
}

impl PerfectMatching {
    /// Each of `edges` is a variable and the two vertices that it joins.
    ///
    /// # Errors
    /// If an edge is a loop or names no vertex, or the graph has over 2^30 vertices or edges.
    pub fn new(
        vertices: usize,
        edges: &[(usize, [usize; 2])],
        faces: Faces,
    ) -> Result<Self, SubproblemError> {
        let refuse = |reason| Err(SubproblemError { name: NAME.to_owned(), reason });
        if vertices.max(edges.len()) > 1 << 30 {
            return refuse("it has more than 2^30 vertices or edges".to_owned());
        }
        if let Some((_, [a, b])) = edges.iter().find(|(_, [a, b])| a == b || *a.max(b) >= vertices)
        {
            return refuse(format!("edge {a}-{b} does not join two of the {vertices} vertices"));
        }
        let (variables, ends): (_, Vec<_>) =
            edges.iter().map(|&(variable, ends)| (variable, ends.map(|end| end as u32))).unzip();
        Ok(Self { variables, graph: Graph::new(vertices, &ends), faces })
    }
}

const NAME: &str = "perfect matching";

impl Subproblem for PerfectMatching {
    /// The positions of the matched edges.
    type Atom = Vec<usize>;

    fn name(&self) -> &str {
        NAME
    }

    fn variables(&self) -> &[usize] {
        &self.variables
    }

    fn labels(&self, atom: Vec<usize>) -> Vec<u32> {
        let mut labels = vec![0; self.variables.len()];
        atom.into_iter().for_each(|edge| labels[edge] = 1);
        labels
    }

    fn cost(&self, labels: &[u32]) -> f64 {
        let binary = labels.iter().all(|&label| label < 2);
        if binary && self.graph.admits(|edge| labels[edge] == 1) { 0.0 } else { f64::INFINITY }
    }

    fn largest_cost(&self) -> f64 {
        0.0
    }

    fn minimise(&self, prices: &Prices<'_>) -> Option<(Vec<usize>, f64)> {
        let cost = |edge| prices.of(edge).get(1).unwrap_or(&f64::INFINITY) - prices.of(edge)[0];
        let edges = 0..self.variables.len();
        let Matching { matched, allowance } =
            self.graph.cheapest(edges.clone().map(cost).collect())?;
        let total: f64 =
            edges.clone().map(|edge| prices.of(edge)[usize::from(matched[edge])]).sum();
        Some((edges.filter(|&edge| matched[edge]).collect(), total - allowance))
    }

    fn contract(&self, support: &Support<'_>) -> Option<Vec<Box<dyn AnySubproblem + '_>>> {
        if self.faces == Faces::Whole {
            return None;
        }
        let (edges, vertices) = (self.graph.edges(), self.graph.outside() as usize);
        let mut covered = vec![false; vertices];
        for edge in (0..edges.len()).filter(|&edge| !support.labels(edge).contains(&0)) {
            edges[edge].iter().for_each(|&end| covered[end as usize] = true);
        }
        let free = |edge: usize| {
            support.labels(edge).contains(&1) && edges[edge].iter().all(|&v| !covered[v as usize])
        };
        let child = |part: Component| {
            let mut graph = Graph::new(part.vertices.len(), &part.ends);
            if self.faces == Faces::OddSets {
                let matched = |atom: &[u32]| part.edges.iter().map(|&e| atom[e] == 1).collect();
                graph.tighten_around(&support.atoms().map(matched).collect::<Vec<_>>());
            }
            Box::new(Self { variables: part.edges, graph, faces: Faces::Whole }) as _
        };
        Some(components(vertices, edges, free).into_iter().map(child).collect())
    }
}
