//! Ascents on an arbitrary small submodel, against brute force.

use super::{Class, Guide, Refinement, Request, Submodel};
use crate::base::budget::Budget;
use crate::base::ids::NodeId;
use crate::engine::audit::Choices;
use crate::solve::submodel::solve;

pub(super) const COST_UNIT: f64 = 4096.0;

/// Its nodes have unlike names, and its tables any costs.
pub(crate) fn audit(choices: &mut Choices<'_>) {
    let mut model = Submodel::new();
    let mut labels = Vec::new();
    let nodes = 2 + choices.below(5);
    for _ in 0..nodes {
        let names = choices.pick::<&[u16]>(&[&[2, 5, 9], &[2, 5, 9], &[2, 5], &[5, 9]]);
        model.add_node(names, &costs(choices, names.len()));
        labels.push(choices.below(names.len()) as u32);
    }
    for _ in 0..choices.below(2 * nodes) {
        let first = choices.below(nodes);
        let second = (first + 1 + choices.below(nodes - 1)) % nodes;
        let ends = [first, second].map(NodeId::new);
        let entries = model.names(ends[0]).len() * model.names(ends[1]).len();
        model.add_edge(ends, &costs(choices, entries));
    }
    check_ascents(model, &labels, 3);
}

fn costs(choices: &mut Choices<'_>, count: usize) -> Vec<f64> {
    let limit = choices.pick(&[30, 3]);
    (0..count)
        .map(|_| choices.below(limit) as f64 * COST_UNIT)
        .collect()
}

/// Checks that so many `ascents` keep every energy. Returns by how much the point's cost then exceeds
/// the bound.
pub(super) fn check_ascents(mut model: Submodel, labels: &[u32], ascents: usize) -> f64 {
    let budget = &Budget::UNLIMITED;
    let solver = |region: &mut Submodel, request: Request<'_>| solve(region, request, 0, budget);
    let mut refinement = Refinement::new(&solver, COST_UNIT, budget);
    let classes = &mut vec![Class::default(); model.node_count()];
    let mut guide = Guide { labels, classes };
    let before = energies(&model);
    for _ in 0..ascents {
        refinement.ascend(&mut model, &mut guide, 1.0, || true);
        assert_eq!(energies(&model), before);
        assert!(model.tables.iter().all(|&cost| cost >= 0.0));
    }
    assert!(model.bound() <= super::least(&before));
    let primal = refinement.primal(&model, &guide, 1.0).expect("no limit");
    let gap = primal.cost - model.bound();
    assert!(gap >= -1e-6, "a point costs {} less than the bound", -gap);
    gap
}

/// Of every labelling.
fn energies(model: &Submodel) -> Vec<f64> {
    let counts: Vec<usize> = model.nodes().map(|node| model.names(node).len()).collect();
    let mut labels = vec![0; counts.len()];
    let mut energies = Vec::new();
    for mut code in 0..counts.iter().product::<usize>() {
        let mut energy = 0.0;
        for (node, count) in model.nodes().zip(&counts) {
            labels[node.index()] = code % count;
            energy += model.beliefs(node)[code % count];
            code /= count;
        }
        for edge in model.edges() {
            let [a, b] = model.ends(edge).map(|end| labels[end.index()]);
            energy += model.table(edge)[a * model.shape(edge)[1] + b];
        }
        energies.push(energy);
    }
    energies
}
