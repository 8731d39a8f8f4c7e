//! Subproblems whose atoms are the perfect matchings of a general graph.

mod blossom;
mod cheapest;
mod cut_tree;
mod graph;
mod odd_sets;
#[cfg(test)]
mod tests;

use bumpalo::Bump;

pub(crate) use self::cheapest::Matcher;
pub(crate) use self::graph::{Graph, GraphExtent, Graphs};
use super::components::components;
use super::custom::{Prices, Support};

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

/// The min-oracle, with a variable for each edge that is 1 where the edge is matched.
pub(super) fn minimise(
    graph: &Graph<'_>,
    prices: &Prices<'_>,
    atom: &mut [u32],
    matcher: &mut Matcher,
) -> Option<f64> {
    let cost = |edge| prices.of(edge).get(1).unwrap_or(&f64::INFINITY) - prices.of(edge)[0];
    let found = matcher.cheapest(graph, cost)?;
    atom.iter_mut()
        .zip(found.matched)
        .for_each(|(label, &matched)| *label = matched.into());
    Some(prices.total(atom) - found.allowance)
}

/// Removes the settled edges, and hands each component of the rest to `keep` with its edges.
pub(super) fn contract(
    graph: &Graph<'_>,
    support: &Support<'_>,
    faces: Faces,
    into: &mut Graphs,
    bump: &Bump,
    mut keep: impl FnMut(&[usize], GraphExtent),
) {
    let edges = graph.edges();
    let vertices = graph.outside() as usize;
    let covered = bump.alloc_slice_fill_copy(vertices, false);
    for edge in (0..edges.len()).filter(|&edge| !support.labels(edge).contains(&0)) {
        edges[edge]
            .iter()
            .for_each(|&end| covered[end as usize] = true);
    }
    let free = |edge: usize| {
        support.labels(edge).contains(&1) && edges[edge].iter().all(|&v| !covered[v as usize])
    };
    for part in components(vertices, edges, free, bump) {
        let mut child = into.push(part.vertices.len(), &part.ends);
        if faces == Faces::OddSets {
            let matched = |atom: &[u32]| part.edges.iter().map(|&e| atom[e] == 1).collect();
            into.tighten_around(
                &mut child,
                &support.atoms().map(matched).collect::<Vec<_>>(),
            );
        }
        keep(&part.edges, child);
    }
}
