//! The parts of a model that a flow solves: connected sets of variables with two labels, whose other
//! neighbours all have one.

use std::sync::Arc;

use rayon::prelude::*;

use super::network::Link;
use super::planar::{self, Crossing};
use super::roof::{Pairs, Roof};
use crate::base::budget::Budget;
use crate::base::disjoint_sets::DisjointSets;
use crate::base::erased::Erase;
use crate::base::ids::{EdgeId, VariableId};
use crate::base::step_budget::StepBudget;
use crate::base::{array, parallel};
use crate::engine::Marginals;
use crate::model::{Adjacency, Model, Topology};
use crate::relaxation::{self, Multipliers};
use crate::subproblem::Work;

struct Parameters {
    /// Smaller parts share a network, up to this many variables, and are too small to crawl.
    batch: usize,
    /// Where other variables are left, the parts must hold so many variables and this share of all
    /// that have a choice, to repay handing their multipliers to message passing.
    least_variables: usize,
    least_share: f64,
    /// The most edges, as a share, that may be repulsive. Beyond that the LP is at one half nearly
    /// everywhere, and Frank-Wolfe's marginals are the better guide to a labelling.
    most_repulsive: f64,
    /// The work of a pass that builds a network or reads it, for each variable and edge.
    pass_work: Work,
    /// The flow is raised by the work of so many passes between two bounds.
    passes_per_step: Work,
    /// But by this much at least, so that a small model is solved in one step.
    least_step: Work,
}

const PARAMETERS: Parameters = Parameters {
    batch: 2048,
    least_variables: 1000,
    least_share: 0.02,
    most_repulsive: 0.02,
    pass_work: 15,
    passes_per_step: 12,
    least_step: 20_000_000,
};

/// A variable with more than two labels, or a neighbour of one.
const OTHER: u32 = u32::MAX;
/// A variable with one label.
const FIXED: u32 = u32::MAX - 1;

/// The networks of a model's binary parts.
pub(crate) struct BinaryParts<'a> {
    view: View<'a>,
    batches: Vec<Batch>,
    /// Whether they hold every variable that has a choice.
    complete: bool,
    /// What the variables with one label cost among themselves.
    fixed_cost: f64,
}

/// The model as the networks see it.
struct View<'a> {
    model: &'a Model,
    /// Infinite for the labels that were removed.
    unary: &'a [f64],
    /// For each variable, its number within its batch, or [`OTHER`] or [`FIXED`].
    member: Vec<u32>,
}

/// Some parts in one network.
#[derive(Default)]
struct Batch {
    variables: Vec<VariableId>,
    /// The costs of each variable's two labels, with its edges to fixed variables.
    costs: Vec<[f64; 2]>,
    edges: Vec<Edge>,
    roof: Roof,
}

struct Edge {
    id: EdgeId,
    link: Option<Link>,
}

impl<'a> BinaryParts<'a> {
    /// `None` if too little of the model is binary. `unary` must be arc consistent. Parts with many
    /// repulsive edges are taken only `if_repulsive`.
    pub(crate) fn find(
        model: &'a Model,
        adjacency: &Adjacency,
        unary: &'a [f64],
        if_repulsive: bool,
    ) -> Option<Self> {
        if model.has_factors() || model.peers().border().is_some() {
            return None;
        }
        let mut view = View {
            model,
            unary,
            member: Vec::new(),
        };
        view.member = array::from_fn(model.variable_count(), |v| {
            match view.live(VariableId::new(v)).take(3).count() {
                1 => FIXED,
                2 => 0,
                _ => OTHER,
            }
        });
        let count = |holds: fn(u32) -> bool| {
            view.member
                .par_iter()
                .erased()
                .filter(|&&m| holds(m))
                .count()
        };
        let free = count(|member| member != FIXED);
        let worthwhile = |taken: usize| {
            let least = PARAMETERS.least_share * free as f64;
            taken == free || taken >= PARAMETERS.least_variables.max(least as usize)
        };
        if !worthwhile(count(|member| member < FIXED)) {
            return None;
        }
        let batches = view.group(adjacency, if_repulsive)?;
        let taken = batches.iter().map(|batch| batch.variables.len()).sum();
        worthwhile(taken).then_some(Self {
            view,
            batches,
            complete: taken == free,
            fixed_cost: 0.0,
        })
    }

    /// Builds the networks, with a first flow where they are planar. Returns the work done.
    pub(crate) fn build(&mut self, adjacency: &Adjacency, budget: &Budget) -> Work {
        let step_budget = StepBudget::new(budget);
        let view = &self.view;
        if self.complete {
            let is_fixed = |v: VariableId| view.member[v.index()] == FIXED;
            let among_fixed = view.model.energy_among(&view.first_labels(), is_fixed);
            self.fixed_cost = among_fixed - view.model.constant();
        }
        self.batches
            .par_iter_mut()
            .erased()
            .map(|batch| batch.build(view, adjacency, &step_budget))
            .sum()
    }

    pub(crate) fn is_complete(&self) -> bool {
        self.complete
    }

    pub(crate) fn is_solved(&self) -> bool {
        self.batches.iter().all(|batch| batch.roof.is_solved())
    }

    /// Raises the flows by a step that is long beside a pass over them, or until the budget is spent.
    /// Returns the work done.
    pub(crate) fn augment(&mut self, budget: &Budget) -> Work {
        let step_budget = StepBudget::new(budget);
        self.batches
            .par_iter_mut()
            .erased()
            .filter(|batch| !batch.roof.is_solved())
            .map(|batch| batch.augment(&step_budget))
            .sum()
    }

    /// The bound of [`Self::multipliers`], without the model's constant, if the parts are complete.
    /// It does not rely on the flow being feasible.
    pub(crate) fn bound(&self) -> Option<f64> {
        self.complete.then(|| {
            let bounds: Vec<f64> = self
                .batches
                .par_iter()
                .map(|own| own.bound(&self.view))
                .collect_vec();
            self.fixed_cost + bounds.iter().sum::<f64>()
        })
    }

    /// The cuts. Once they are solved, that is a solution of the parts' LP. Other variables have
    /// their first label.
    pub(crate) fn marginals(&self) -> Marginals {
        let mut labels = self.view.first_labels();
        let mut halves = Vec::new();
        for batch in &self.batches {
            for (member, &v) in batch.variables.iter().enumerate() {
                let own = self.view.two_labels(v).map(|label| label as u32);
                match batch.roof.choice(member) {
                    Some(choice) => labels[v.index()] = own[choice],
                    None => halves.push((v, own)),
                }
            }
        }
        halves.sort_unstable();
        Marginals::with_halves(labels, halves)
    }

    /// The flows as multipliers. Edges outside the parts have none.
    pub(crate) fn multipliers(&self) -> Multipliers {
        let view = &self.view;
        let model = view.model;
        let mut moved = vec![[0.0; 2]; model.edge_count()];
        for batch in &self.batches {
            for edge in &batch.edges {
                moved[edge.id.index()] = batch.roof.moved(edge.link, view.pairs(edge.id));
            }
        }
        let count = model
            .edges()
            .map(|edge| relaxation::width(model, edge))
            .sum();
        let mut values = array::zeroed::<f64>(count);
        let mut rest = &mut values[..];
        for edge in model.edges() {
            let [u, v] = model.ends(edge);
            for (end, [near, far]) in [[u, v], [v, u]].into_iter().enumerate() {
                let own = parallel::take(&mut rest, model.labels(near));
                match [near, far].map(|v| view.member[v.index()]) {
                    [OTHER | FIXED, _] => {}
                    [_, FIXED] => {
                        for (label, cost) in view
                            .two_labels(near)
                            .into_iter()
                            .zip(view.towards_fixed(near, far, edge))
                        {
                            own[label] = cost;
                        }
                    }
                    _ => own[view.two_labels(near)[1]] = moved[edge.index()][end],
                }
            }
        }
        Multipliers {
            values: Arc::new(values.into()),
            ..Multipliers::zero(model)
        }
    }
}

impl View<'_> {
    fn costs(&self, v: VariableId) -> &[f64] {
        &self.unary[self.model.label_start()[v.index()]..][..self.model.labels(v)]
    }

    fn live(&self, v: VariableId) -> impl Iterator<Item = usize> {
        self.costs(v)
            .iter()
            .enumerate()
            .filter(|(_, cost)| cost.is_finite())
            .map(|(label, _)| label)
    }

    fn first_label(&self, v: VariableId) -> usize {
        self.live(v)
            .next()
            .expect("presolve leaves every variable a label")
    }

    fn first_labels(&self) -> Vec<u32> {
        array::from_fn(self.member.len(), |v| {
            self.first_label(VariableId::new(v)) as u32
        })
    }

    #[inline]
    fn two_labels(&self, v: VariableId) -> [usize; 2] {
        if self.model.labels(v) == 2 {
            return [0, 1];
        }
        let mut live = self.live(v);
        [(); 2].map(|()| live.next().expect("a binary variable"))
    }

    /// The table of an edge between binary variables.
    #[inline]
    fn pairs(&self, edge: EdgeId) -> Pairs {
        let [u, v] = self.model.ends(edge);
        let table = self.model.table(edge, u, v);
        let [a, b] = self.two_labels(u);
        let [c, d] = self.two_labels(v);
        [
            table.cost(a, c),
            table.cost(a, d),
            table.cost(b, c),
            table.cost(b, d),
        ]
    }

    /// What an edge to a `fixed` variable costs with each label of a binary one.
    fn towards_fixed(&self, v: VariableId, fixed: VariableId, edge: EdgeId) -> [f64; 2] {
        let table = self.model.table(edge, v, fixed);
        self.two_labels(v)
            .map(|label| table.cost(label, self.first_label(fixed)))
    }

    /// Gathers the parts into batches and numbers their members. `None` if too many edges are
    /// repulsive.
    fn group(&mut self, adjacency: &Adjacency, if_repulsive: bool) -> Option<Vec<Batch>> {
        let model = self.model;
        let binary: Vec<_> = model
            .variables()
            .filter(|v| self.member[v.index()] < FIXED)
            .collect();
        // The first variable of each part leads it. A part is spoilt by a neighbour with more labels,
        // or a forbidden pair, whose multipliers could be infinite.
        let mut parts = DisjointSets::new(self.member.len());
        let mut spoilt = Vec::new();
        for &v in &binary {
            adjacency
                .around(v)
                .for_each(|(w, edge)| match self.member[w.index()] {
                    FIXED => {}
                    OTHER => spoilt.push(v),
                    _ if w > v => {
                        parts.join([v.index(), w.index()]);
                        if model.terms().forbids() && self.pairs(edge).contains(&f64::INFINITY) {
                            spoilt.push(v);
                        }
                    }
                    _ => {}
                });
        }
        let leaders: Vec<u32> = binary
            .iter()
            .map(|v| parts.leader(v.index()) as u32)
            .collect();
        let mut size = vec![0u32; self.member.len()];
        leaders
            .iter()
            .for_each(|&leader| size[leader as usize] += 1);
        spoilt
            .iter()
            .for_each(|v| size[parts.leader(v.index())] = 0);

        // Once a leader has been passed, its size is replaced by its batch.
        let mut batch_of = size;
        let mut batches: Vec<Batch> = Vec::new();
        let mut room = 0;
        for (&v, &leader) in binary.iter().zip(&leaders) {
            if leader as usize == v.index() {
                let size = batch_of[v.index()] as usize;
                if size > room {
                    batches.push(Batch::default());
                    room = PARAMETERS.batch;
                }
                room = room.saturating_sub(size);
                batch_of[v.index()] = if size == 0 {
                    OTHER
                } else {
                    batches.len() as u32 - 1
                };
            }
            self.member[v.index()] = match batches.get_mut(batch_of[leader as usize] as usize) {
                Some(batch) => {
                    batch.variables.push(v);
                    batch.variables.len() as u32 - 1
                }
                None => OTHER,
            };
        }
        let repulsive: usize = batches
            .par_iter_mut()
            .erased()
            .map(|own| own.list_edges(self, adjacency))
            .sum();
        let edges: usize = batches.iter().map(|batch| batch.edges.len()).sum();
        (if_repulsive || repulsive as f64 <= PARAMETERS.most_repulsive * edges as f64)
            .then_some(batches)
    }
}

impl Batch {
    /// Starts the network. Returns how many edges are repulsive.
    fn list_edges(&mut self, view: &View<'_>, adjacency: &Adjacency) -> usize {
        let mut repulsive = 0;
        for &v in &self.variables {
            adjacency.around(v).for_each(|(w, id)| {
                if w > v && view.member[w.index()] != FIXED {
                    repulsive += usize::from(Roof::coupling(view.pairs(id)) < 0.0);
                    self.edges.push(Edge { id, link: None });
                }
            });
        }
        self.roof.reset(self.variables.len(), repulsive > 0);
        repulsive
    }

    fn pass_work(&self) -> Work {
        PARAMETERS.pass_work * (self.variables.len() + self.edges.len()) as Work
    }

    fn augment(&mut self, step_budget: &StepBudget) -> Work {
        let step = (PARAMETERS.passes_per_step * self.pass_work()).max(PARAMETERS.least_step);
        let mut done = 0;
        while done < step && !self.roof.is_solved() && !step_budget.is_cut_short() {
            let work = self.roof.augment((step - done).min(PARAMETERS.least_step));
            step_budget.add(work);
            done += work;
        }
        done
    }

    fn build(&mut self, view: &View<'_>, adjacency: &Adjacency, step_budget: &StepBudget) -> Work {
        for (member, &v) in self.variables.iter().enumerate() {
            let mut costs = view.two_labels(v).map(|label| view.costs(v)[label]);
            let fixed = adjacency
                .around(v)
                .filter(|(w, _)| view.member[w.index()] == FIXED);
            fixed.for_each(|(w, edge)| {
                let more = view.towards_fixed(v, w, edge);
                costs = [costs[0] + more[0], costs[1] + more[1]];
            });
            self.roof.add_unary(member, costs[1] - costs[0]);
            self.costs.push(costs);
        }
        let members = |edge: &Edge| {
            view.model
                .ends(edge.id)
                .map(|v| view.member[v.index()] as usize)
        };
        for edge in &mut self.edges {
            edge.link = self.roof.add_edge(members(edge), view.pairs(edge.id));
        }
        let mut work = 3 * self.pass_work();
        step_budget.add(work);
        if let Topology::Grid(grid) = *view.model.topology()
            && self.variables.len() > PARAMETERS.batch
            && !step_budget.is_cut_short()
        {
            let pixels = self
                .variables
                .iter()
                .map(|v| [v.index() % grid.width, v.index() / grid.width]);
            let crossings = self.edges.iter().filter_map(|edge| {
                let [u, v] = view.model.ends(edge.id);
                let downwards = v.index() - u.index() == grid.width;
                Some(Crossing {
                    link: edge.link?,
                    variable: members(edge)[0],
                    downwards,
                })
            });
            work += planar::start_flow(&mut self.roof, pixels, crossings, step_budget);
        }
        work
    }

    /// The least costs of all variables and edges, once the multipliers have been moved.
    fn bound(&self, view: &View<'_>) -> f64 {
        let mut received = vec![0.0; self.variables.len()];
        let mut sum = 0.0;
        // Multipliers can dwarf the bound, and their rounding must not raise it.
        let mut doubt = 0.0;
        for edge in &self.edges {
            let pairs = view.pairs(edge.id);
            let moved = self.roof.moved(edge.link, pairs);
            for (end, moved) in view.model.ends(edge.id).into_iter().zip(moved) {
                let received = &mut received[view.member[end.index()] as usize];
                *received += moved;
                doubt += rounding(moved) + rounding(*received);
            }
            let [a, b, c, d] = pairs;
            sum += a
                .min(b - moved[1])
                .min(c - moved[0])
                .min(d - moved[0] - moved[1]);
        }
        let least = |(costs, received): (&[f64; 2], f64)| costs[0].min(costs[1] + received);
        sum + self.costs.iter().zip(received).map(least).sum::<f64>() - doubt
    }
}

/// The error that a term can cause in a sum. Small whole numbers cause none, so their bound is exact.
fn rounding(term: f64) -> f64 {
    if f64::from(term as i32) == term {
        0.0
    } else {
        f64::EPSILON * term.abs()
    }
}
