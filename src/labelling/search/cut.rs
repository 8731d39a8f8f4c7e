//! Solves a pocket of two choices by a minimum cut.

use super::pocket::Pocket;
use crate::flow::Roof;
use crate::subproblem::Work;

#[derive(Default)]
pub(super) struct Cut {
    roof: Roof,
}

impl Cut {
    /// Exact if every edge is submodular. Otherwise members that the cut leaves undecided keep
    /// choice 0, which never costs more than choice 0 everywhere.
    pub(super) fn solve(&mut self, pocket: &Pocket, choice: &mut Vec<u32>) -> Work {
        let pairs = |edge| std::array::from_fn(|at| pocket.table(edge)[at]);
        let twinned = pocket
            .edges
            .iter()
            .any(|edge| Roof::coupling(pairs(edge)) < 0.0);
        let roof = &mut self.roof;
        roof.reset(pocket.len(), twinned);
        for member in 0..pocket.len() {
            roof.add_unary(member, pocket.costs(member)[1] - pocket.costs(member)[0]);
        }
        for edge in &pocket.edges {
            roof.add_edge(edge.ends, pairs(edge));
        }
        let work = roof.augment(Work::MAX);
        choice.clear();
        choice.extend((0..pocket.len()).map(|member| roof.choice(member).unwrap_or(0) as u32));
        work
    }
}
