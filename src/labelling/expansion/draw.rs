//! Random roundings of the marginals.

use fastrand::Rng;

use super::graph::HeldGraph;
use super::patches::Patches;
use crate::base::ids::LocalId;
use crate::search::network::Labels;

/// Draws each label with its mass as probability: the least of exponential variates, each divided by
/// its mass. The labels of a patch share one variate, so neighbours mostly agree.
pub(super) fn draw(graph: &HeldGraph<'_>, patches: &Patches, rng: &mut Rng) -> Labels {
    let mut variate = || -(1.0 - rng.f64()).ln();
    let shared: Vec<f64> = (0..patches.len()).map(|_| variate()).collect();
    let label = |variable: LocalId| {
        let mut best = (f64::INFINITY, graph.start[variable]);
        let first = graph.range(variable).start;
        for (label, &mass) in graph.masses(variable).iter().enumerate() {
            if mass > 0.0 {
                let patch = patches.of(first + label);
                let score = patch.map_or_else(&mut variate, |patch| shared[patch]) / mass;
                if score < best.0 {
                    best = (score, label as u32);
                }
            }
        }
        best.1
    };
    graph.variables().map(label).collect()
}
