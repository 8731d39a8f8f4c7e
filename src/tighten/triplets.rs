//! Chooses the triplets and the classes of labels that cut off a point of the LP.

use std::collections::{HashMap, HashSet};

use super::joints::{Cell, Joint, Joints};
use super::odd_walks::{Arc, OddWalks};
use crate::base::budget::Budget;
use crate::base::ids::VariableId;
use crate::engine::Marginals;
use crate::model::Model;
use crate::model::clusters::Clusters;
use crate::subproblem::table::FactorGraph;

struct Parameters {
    /// So many of a variable's heaviest labels are each set against the others in a cycle.
    projections: usize,
    /// A variable with at most so many labels has a class for each from the start.
    few_labels: usize,
    /// A triplet's oracle takes the cube of this.
    most_classes: usize,
    /// A label gets a class of its own from this share of the least violation on.
    class_mass: f64,
    /// The triplets of one stage: so many for each fractional variable, but at least the second.
    /// More make fewer stages, but each stage's LP is slower.
    triplets_per_variable: f64,
    least_triplets: usize,
    /// Triangles looked at for each joint, which bounds the work on dense graphs.
    triangles_per_joint: usize,
}

const PARAMETERS: Parameters = Parameters {
    projections: 4,
    few_labels: 4,
    most_classes: 24,
    class_mass: 0.1,
    triplets_per_variable: 2.0,
    least_triplets: 50,
    triangles_per_joint: 50,
};

/// A point of the relaxation on a factor graph.
pub(crate) struct Separator<'a> {
    graph: &'a FactorGraph<'a>,
    marginals: &'a Marginals,
    /// The model's fractional variables.
    fractional: &'a [VariableId],
    joints: Joints,
}

/// Variables round a closed walk, as indices among the fractional ones.
struct Cycle {
    variables: Vec<usize>,
    violation: f64,
}

impl<'a> Separator<'a> {
    /// `marginals` covers the pairs too. `ceiling` is a cost far above the ordinary ones.
    pub(crate) fn new(graph: &'a FactorGraph<'a>, marginals: &'a Marginals, ceiling: f64) -> Self {
        let count = marginals
            .fractional
            .partition_point(|&v| graph.pair_index(v).is_none());
        let joints = Joints::new(graph, marginals, ceiling);
        Self {
            graph,
            marginals,
            fractional: &marginals.fractional[..count],
            joints,
        }
    }

    /// The graph's clusters with more triplets or finer classes, if the point violates some by
    /// `violation`. The labels of `best` get classes of their own. A search for a cycle ends after
    /// `reach` states.
    pub(crate) fn grow(
        &self,
        best: &[u32],
        violation: f64,
        reach: usize,
        budget: &Budget,
    ) -> Option<Clusters> {
        let mut cycles = self.frustrated_cycles(violation, reach, budget);
        cycles.extend(self.unsupported_triangles(violation, budget));
        let worth = |cycle: &Cycle| cycle.violation / cycle.variables.len() as f64;
        cycles.sort_by(|a, b| worth(b).total_cmp(&worth(a)));

        let (model, before) = (self.graph.model(), self.graph.clusters());
        let mut growth = Growth::new(model, before);
        let allowed = (PARAMETERS.triplets_per_variable * self.fractional.len() as f64) as usize;
        let most = before.triplets.len() + allowed.max(PARAMETERS.least_triplets);
        for cycle in cycles {
            if growth.clusters.triplets.len() < most {
                growth.add_cycle(
                    cycle
                        .variables
                        .iter()
                        .map(|&at| self.fractional[at])
                        .collect(),
                );
            }
        }
        let mut clusters = growth.clusters;
        let mut cuts = clusters.pairs.len() + clusters.triplets.len()
            > before.pairs.len() + before.triplets.len();
        let mut members: Vec<VariableId> = clusters.pairs.iter().flatten().copied().collect();
        members.sort_unstable();
        members.dedup();
        for v in members {
            let classes = &mut clusters.classes[self.graph.coordinates(v)];
            cuts |= self.refine(v, classes, best[v.index()], violation);
        }
        cuts.then_some(clusters)
    }

    /// Gives heavy labels classes of their own. Returns whether that parted two of them.
    fn refine(&self, v: VariableId, classes: &mut [u8], best: u32, violation: f64) -> bool {
        let mut heavy: Vec<_> = self.marginals.of(v.index()).collect();
        heavy.retain(|&(_, mass)| mass >= PARAMETERS.class_mass * violation);
        heavy.sort_by(|a, b| b.1.total_cmp(&a.1));
        let in_rest = |classes: &[u8]| {
            heavy
                .iter()
                .filter(|own| classes[own.0 as usize] == 0)
                .count()
        };
        let before = in_rest(classes);
        let all = 0..if classes.len() <= PARAMETERS.few_labels {
            classes.len() as u32
        } else {
            0
        };
        for label in heavy.iter().map(|own| own.0).chain([best]).chain(all) {
            let next = classes.iter().max().map_or(0, |last| last + 1);
            let rest = classes.iter().filter(|&&class| class == 0).count();
            if classes[label as usize] == 0
                && rest > 1
                && usize::from(next) < PARAMETERS.most_classes
            {
                classes[label as usize] = next;
            }
        }
        before > 1 && in_rest(classes) < before
    }

    /// Cycle inequalities in which each variable sets one label against all others (Sontag and
    /// Jaakkola's projection graph).
    fn frustrated_cycles(&self, violation: f64, reach: usize, budget: &Budget) -> Vec<Cycle> {
        let (mut nodes, mut node_start) = (Vec::new(), vec![0]);
        for at in 0..self.fractional.len() {
            let mut heavy = self.marginals.support(at).to_vec();
            heavy.retain(|&(_, mass)| 2.0 * mass >= violation);
            heavy.sort_by(|a, b| b.1.total_cmp(&a.1));
            // Two labels give the same projection, and one alone gives none.
            heavy.truncate(if heavy.len() > 2 {
                PARAMETERS.projections
            } else {
                heavy.len() / 2
            });
            nodes.extend(heavy.iter().map(|&(label, _)| (at, label)));
            node_start.push(nodes.len());
        }
        let mut arcs: Vec<Vec<Arc>> = vec![Vec::new(); nodes.len()];
        for (edge, joint) in self.joints.joints.iter().enumerate() {
            let [lower, higher] = joint.ends.map(|at| node_start[at]..node_start[at + 1]);
            for (from, to) in lower.flat_map(|from| higher.clone().map(move |to| (from, to))) {
                let cells = self.joints.cells(joint).iter();
                let differ = cells
                    .filter(|c| (c.labels[0] == nodes[from].1) != (c.labels[1] == nodes[to].1));
                let cut = differ.map(|cell| cell.mass).sum::<f64>().clamp(0.0, 1.0);
                arcs[from].push(Arc { to, edge, cut });
                arcs[to].push(Arc {
                    to: from,
                    edge,
                    cut,
                });
            }
        }
        let mut walks = OddWalks::new(nodes.len());
        let cycle = |source: usize| {
            let walk =
                walks.shortest(source, violation, reach, |node| arcs[node].iter().copied())?;
            // The walk may go out and come back along one path.
            let mut steps = &walk.steps[..];
            while let [out, inner @ .., back] = steps
                && inner.len() > 1
                && (out.edge, inner[0].node) == (back.edge, back.node)
            {
                steps = inner;
            }
            let variables = steps.iter().map(|step| nodes[step.node].0).collect();
            Some(Cycle {
                variables,
                violation: 1.0 - walk.length,
            })
        };
        (0..nodes.len())
            .take_while(|_| !budget.is_spent())
            .filter_map(cycle)
            .collect()
    }

    /// Triangles in which a pair of labels has more mass than the other two pairs can carry through
    /// the third variable. With over two labels, cycle inequalities miss some of those.
    fn unsupported_triangles(&self, violation: f64, budget: &Budget) -> Vec<Cycle> {
        let mut triangles = Vec::new();
        for fan in self
            .joints
            .joints
            .chunk_by(|a, b| a.ends[0] == b.ends[0])
            .take_while(|_| !budget.is_spent())
        {
            for (at, uv) in fan.iter().enumerate() {
                let closed = |uw: &'_ Joint| self.joints.find([uv.ends[1], uw.ends[1]]);
                let closed = fan[at + 1..]
                    .iter()
                    .filter_map(|uw| Some((uw, closed(uw)?)));
                for (uw, vw) in closed.take(PARAMETERS.triangles_per_joint) {
                    let variables = [uv.ends[0], uv.ends[1], uw.ends[1]];
                    if variables
                        .iter()
                        .all(|&at| self.marginals.support(at).len() == 2)
                    {
                        continue;
                    }
                    let excess = self
                        .excess(uv, uw, vw)
                        .max(self.excess(uw, uv, vw))
                        .max(self.excess(vw, uv, uw));
                    if excess >= violation {
                        triangles.push(Cycle {
                            variables: variables.to_vec(),
                            violation: excess,
                        });
                    }
                }
            }
        }
        triangles
    }

    /// The mass of `base` that the joints from its first and its second end cannot carry.
    fn excess(&self, base: &Joint, first: &Joint, second: &Joint) -> f64 {
        // The masses of the third variable's labels, with one label of an end of `base`.
        let towards = |joint: &'_ Joint, end: usize, label: u32| {
            let near = usize::from(joint.ends[0] != base.ends[end]);
            let cells = self
                .joints
                .cells(joint)
                .iter()
                .filter(move |cell| cell.labels[near] == label);
            cells.map(move |cell| (cell.labels[1 - near], cell.mass))
        };
        let of_cell = |cell: &Cell| {
            let carried = towards(first, 0, cell.labels[0]).map(|(third, mass)| {
                let theirs = towards(second, 1, cell.labels[1]).filter(|other| other.0 == third);
                mass.min(theirs.map(|other| other.1).sum())
            });
            (cell.mass - carried.sum::<f64>()).max(0.0)
        };
        self.joints.cells(base).iter().map(of_cell).sum()
    }
}

/// Clusters to which pairs and triplets are added once each.
struct Growth {
    clusters: Clusters,
    pairs: HashMap<[VariableId; 2], u32>,
    triplets: HashSet<[u32; 3]>,
}

impl Growth {
    fn new(model: &Model, before: &Clusters) -> Self {
        let mut clusters = before.clone();
        clusters.classes.resize(model.unaries().len(), 0);
        let pairs = clusters.pairs.iter().copied().zip(0..).collect();
        Self {
            pairs,
            triplets: clusters.triplets.iter().copied().collect(),
            clusters,
        }
    }

    fn pair(&mut self, u: VariableId, v: VariableId) -> u32 {
        let ends = [u.min(v), u.max(v)];
        *self.pairs.entry(ends).or_insert_with(|| {
            self.clusters.pairs.push(ends);
            self.clusters.pairs.len() as u32 - 1
        })
    }

    /// Cuts a closed walk into triangles, which imply all of its inequalities. Chords that are
    /// pairs already come first, since their triangles may be there too.
    fn add_cycle(&mut self, mut walk: Vec<VariableId>) {
        while walk.len() > 2 {
            let corner =
                |at: usize| [at + walk.len() - 1, at, at + 1].map(|at| walk[at % walk.len()]);
            let rank = |&at: &usize| {
                let [u, v, w] = corner(at);
                (u != w, !self.pairs.contains_key(&[u.min(w), u.max(w)]), v)
            };
            let ear = (0..walk.len()).min_by_key(rank).unwrap_or(0);
            let mut triangle = corner(ear);
            triangle.sort_unstable();
            match triangle {
                [u, v, w] if u < v && v < w => {
                    let triplet = [self.pair(u, v), self.pair(u, w), self.pair(v, w)];
                    self.clusters
                        .triplets
                        .extend(self.triplets.insert(triplet).then_some(triplet));
                }
                [u, _, w] if u < w => _ = self.pair(u, w),
                _ => {}
            }
            walk.remove(ear);
        }
        if walk[0] != walk[1] {
            self.pair(walk[0], walk[1]);
        }
    }
}
