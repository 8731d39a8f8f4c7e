//! Lets some variables choose between their label and one other, by a minimum cut.

use super::graph::HeldGraph;
use crate::base::ids::{IdVec, LocalId};
use crate::flow::Roof;
use crate::search::network::Labels;
use crate::subproblem::Work;

/// Its *members* count from zero. Choice 0 of each is its present label, and choice 1 its offer.
#[derive(Default)]
pub(super) struct BinaryMove {
    member_of: IdVec<LocalId, Option<u32>>,
    /// Each with its offer.
    members: Vec<(LocalId, u32)>,
    /// For each choice, with the costs towards the variables that stay as they are.
    costs: Vec<[f64; 2]>,
    /// Two members, and the costs of their choices `00`, `01`, `10` and `11`.
    edges: Vec<([usize; 2], [f64; 4])>,
    roof: Roof,
}

impl BinaryMove {
    /// Takes the best of the `offers` if every edge is submodular, and never makes `labels` worse.
    /// Returns whether it gained, and the work.
    pub(super) fn apply(
        &mut self,
        graph: &HeldGraph<'_>,
        offers: impl Iterator<Item = (LocalId, u32)>,
        labels: &mut Labels,
    ) -> (bool, Work) {
        self.member_of.resize(graph.len(), None);
        for (variable, _) in self.members.drain(..) {
            self.member_of[variable] = None;
        }
        for (variable, offer) in offers.filter(|&(variable, offer)| labels[variable] != offer) {
            self.member_of[variable] = Some(self.members.len() as u32);
            self.members.push((variable, offer));
        }
        let work = self.read_costs(graph, labels) + self.cut();

        // Members that the cut leaves undecided keep their labels.
        let choices = (0..self.members.len()).map(|member| self.roof.choice(member).unwrap_or(0));
        let choices: Vec<usize> = choices.collect();
        let gains = self.is_clear_gain(&choices);
        for (&(variable, offer), &choice) in self.members.iter().zip(&choices) {
            if gains && choice == 1 {
                labels[variable] = offer;
            }
        }
        (gains, work)
    }

    fn read_costs(&mut self, graph: &HeldGraph<'_>, labels: &Labels) -> Work {
        self.costs.clear();
        self.edges.clear();
        let mut work = 0;
        for (member, &(variable, offer)) in self.members.iter().enumerate() {
            let [a, b] = [labels[variable], offer];
            let mut costs = [a, b].map(|label| graph.costs(variable)[label as usize]);
            for (other, table) in graph.around(variable) {
                let cost = |a: u32, b: u32| table.cost(a as usize, b as usize).min(graph.ceiling);
                let c = labels[other];
                work += 10;
                match self.member_of[other].map(|other| other as usize) {
                    None => costs = [costs[0] + cost(a, c), costs[1] + cost(b, c)],
                    Some(later) if later > member => {
                        let (_, d) = self.members[later];
                        let pairs = [cost(a, c), cost(a, d), cost(b, c), cost(b, d)];
                        self.edges.push(([member, later], pairs));
                        work += 8;
                    }
                    Some(_) => {}
                }
            }
            self.costs.push(costs);
        }
        work
    }

    fn cut(&mut self) -> Work {
        let is_repulsive = |&(_, pairs): &(_, [f64; 4])| Roof::coupling(pairs) < 0.0;
        let needs_twins = self.edges.iter().any(is_repulsive);
        self.roof.reset(self.members.len(), needs_twins);
        for (member, [kept, offered]) in self.costs.iter().enumerate() {
            self.roof.add_unary(member, offered - kept);
        }
        for &(ends, pairs) in &self.edges {
            self.roof.add_edge(ends, pairs);
        }
        self.roof.augment(Work::MAX)
    }

    /// Whether the choices gain more than rounding explains.
    fn is_clear_gain(&self, choices: &[usize]) -> bool {
        let unary = self.costs.iter().zip(choices);
        let unary = unary.map(|(costs, &choice)| costs[0] - costs[choice]);
        let edges = self.edges.iter();
        let pairwise = edges.map(|&([u, v], pairs)| pairs[0] - pairs[2 * choices[u] + choices[v]]);
        let mut gain = 0.0;
        let mut size = 0.0;
        for change in unary.chain(pairwise) {
            gain += change;
            size += change.abs();
        }
        gain > 1e-12 * size
    }
}
