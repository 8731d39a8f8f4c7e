//! Splits a model's edges into forests.

use rayon::prelude::*;

use super::{ROOT, Trees};
use crate::base::array;
use crate::base::budget::Budget;
use crate::base::disjoint_sets::DisjointSets;
use crate::base::erased::Erase;
use crate::base::ids::{EdgeId, VariableId};
use crate::base::step_budget::StepBudget;
use crate::model::{Grid, Model, TermRef, Topology};
use crate::subproblem::{Layout, Work};

/// The work of placing an edge in a forest, and that of hanging it.
const EDGE_WORK: Work = 200;

/// Smaller trees are gathered into one parent, which is the unit of parallel work.
const SMALLEST_PARENT: usize = 64;

#[derive(Default)]
struct Sites {
    colour_start: Vec<usize>,
    parent_start: Vec<usize>,
    variable: Vec<VariableId>,
    up: Vec<u32>,
    first_down: Vec<u32>,
    term: Vec<TermRef>,
    edge: Vec<EdgeId>,
}

impl<'a> Trees<'a> {
    /// Rows and columns for a grid, straight chains for another lattice, and otherwise spanning
    /// forests drawn with `seed`.
    pub(crate) fn new(model: &'a Model, seed: u64) -> Self {
        Self::within(model, seed, &Budget::UNLIMITED).expect("no limit")
    }

    /// The same, or `None` if the budget cuts it short.
    pub(crate) fn within(model: &'a Model, seed: u64, budget: &Budget) -> Option<Self> {
        if let Topology::Grid(grid) = model.topology() {
            return Some(rows_and_columns(model, *grid));
        }
        let step_budget = StepBudget::new(budget);
        let forests = directions(model).or_else(|| spanning_forests(model, seed, &step_budget))?;
        let Sites {
            colour_start,
            parent_start,
            variable,
            up,
            first_down,
            term,
            edge,
        } = hang(model, &forests, &step_budget)?;
        let layout = Layout::new(model.label_start(), colour_start, parent_start, variable)
            .among(model.peers());
        Some(Self {
            model,
            layout,
            max_labels: model.max_labels(),
            up,
            first_down,
            term,
            edge,
        })
    }
}

fn rows_and_columns(model: &Model, grid: Grid) -> Trees<'_> {
    let Grid { width, height } = grid;
    let layout =
        Layout::rows_and_columns(model.label_start(), [width, height]).among(model.peers());
    let mut term = array::zeroed::<TermRef>(layout.site_count());
    let (rows, columns) = term.split_at_mut(width * height);
    let chains = rows
        .par_chunks_mut(width)
        .chain(columns.par_chunks_mut(height));
    chains.enumerate().erased().for_each(|(chain, terms)| {
        for (before, term) in terms[1..].iter_mut().enumerate() {
            let column = chain.checked_sub(height);
            let edge = column.map_or_else(|| grid.right(before, chain), |x| grid.down(x, before));
            *term = model.terms().of(edge).reversed_if(true);
        }
    });
    let longest = width.max(height) as u32;
    let (up, first_down) = (
        [ROOT].into_iter().chain(0..longest).collect(),
        (1..=longest).collect(),
    );
    Trees {
        model,
        layout,
        max_labels: model.max_labels(),
        up,
        first_down,
        term,
        edge: Vec::new(),
    }
}

/// A lattice's edges, by direction.
fn directions(model: &Model) -> Option<Vec<Vec<EdgeId>>> {
    let steps = model.lattice_steps()?;
    let (mut forests, mut before, mut repeats) = (Vec::new(), None, 0);
    for edge in model.edges() {
        let [u, v] = model.ends(edge);
        // Parallel edges are consecutive, and would close a cycle in one forest.
        repeats = if before.replace([u, v]) == Some([u, v]) {
            repeats + 1
        } else {
            0
        };
        let forest = repeats * steps.len()
            + steps
                .iter()
                .position(|&step| step == v.index() - u.index())?;
        forests.resize(forests.len().max(forest + 1), Vec::new());
        forests[forest].push(edge);
    }
    Some(forests)
}

/// Puts each edge, in random order, into the first forest in which it closes no cycle.
///
/// Variables that one forest connects are connected in all before it, so bisection finds that forest.
fn spanning_forests(
    model: &Model,
    seed: u64,
    step_budget: &StepBudget,
) -> Option<Vec<Vec<EdgeId>>> {
    let mut task_budget = step_budget.for_task();
    let mut edges: Vec<EdgeId> = model.edges().collect();
    fastrand::Rng::with_seed(seed).shuffle(&mut edges);
    // A variable has a copy in the first few forests, and in no more than its degree.
    let mut first_copy = vec![0; model.variable_count() + 1];
    for end in model.edges().flat_map(|edge| model.ends(edge)) {
        first_copy[end.index() + 1] += 1;
    }
    (1..first_copy.len()).for_each(|v| first_copy[v] += first_copy[v - 1]);
    let mut copy_count = vec![0_usize; model.variable_count()];
    let mut trees = DisjointSets::new(2 * edges.len());
    let mut forests: Vec<Vec<EdgeId>> = Vec::new();
    for edge in edges {
        if task_budget.must_stop_after(EDGE_WORK) {
            return None;
        }
        let ends = model.ends(edge).map(VariableId::index);
        let mut candidates = 0..copy_count[ends[0]].min(copy_count[ends[1]]);
        while !candidates.is_empty() {
            let middle = usize::midpoint(candidates.start, candidates.end);
            let [a, b] = ends.map(|v| trees.leader(first_copy[v] + middle));
            if a == b {
                candidates.start = middle + 1;
            } else {
                candidates.end = middle;
            }
        }
        let forest = candidates.start;
        trees.join(ends.map(|v| first_copy[v] + forest));
        for v in ends {
            copy_count[v] = copy_count[v].max(forest + 1);
        }
        forests.resize_with(forests.len().max(forest + 1), Vec::new);
        forests[forest].push(edge);
    }
    Some(forests)
}

/// Roots each tree and lists its sites. Variables with no edge make a last colour.
fn hang(model: &Model, forests: &[Vec<EdgeId>], step_budget: &StepBudget) -> Option<Sites> {
    const END: usize = usize::MAX;
    let mut task_budget = step_budget.for_task();
    let mut sites = Sites {
        colour_start: vec![0],
        parent_start: vec![0],
        ..Sites::default()
    };
    // Linked lists of the edge ends at each variable; a visit empties its list.
    let (mut head, mut next) = (vec![END; model.variable_count()], Vec::new());
    let mut covered = vec![false; model.variable_count()];
    for forest in forests {
        next.clear();
        for end in forest.iter().flat_map(|&edge| model.ends(edge)) {
            let before = std::mem::replace(&mut head[end.index()], next.len());
            next.push(before);
            covered[end.index()] = true;
        }
        for &edge in forest {
            let [root, _] = model.ends(edge);
            if head[root.index()] == END {
                continue;
            }
            let (base, mut site) = (sites.parent_base(), sites.variable.len());
            sites.push(root, ROOT, Default::default());
            while let Some(&variable) = sites.variable.get(site) {
                if task_budget.must_stop_after(EDGE_WORK) {
                    return None;
                }
                sites.first_down[site] = (sites.variable.len() - base) as u32;
                let mut end = std::mem::replace(&mut head[variable.index()], END);
                while end != END {
                    let (edge, other) = (forest[end / 2], model.ends(forest[end / 2])[1 - end % 2]);
                    if head[other.index()] != END {
                        let term = model.terms().of(edge).reversed_if(other > variable);
                        sites.push(other, (site - base) as u32, (edge, term));
                    }
                    end = next[end];
                }
                site += 1;
            }
            sites.close_parent(SMALLEST_PARENT);
        }
        sites.close_colour();
    }
    for lone in model.variables().filter(|v| !covered[v.index()]) {
        sites.push(lone, ROOT, Default::default());
        sites.close_parent(SMALLEST_PARENT * SMALLEST_PARENT);
    }
    sites.close_colour();
    Some(sites)
}

impl Sites {
    fn parent_base(&self) -> usize {
        self.parent_start[self.parent_start.len() - 1]
    }

    fn push(&mut self, variable: VariableId, up: u32, (edge, term): (EdgeId, TermRef)) {
        self.variable.push(variable);
        self.up.push(up);
        self.first_down.push(0);
        self.term.push(term);
        self.edge.push(edge);
    }

    fn close_parent(&mut self, at_least: usize) {
        if self.variable.len() - self.parent_base() >= at_least {
            self.parent_start.push(self.variable.len());
        }
    }

    fn close_colour(&mut self) {
        self.close_parent(1);
        if self.colour_start.last() != Some(&(self.parent_start.len() - 1)) {
            self.colour_start.push(self.parent_start.len() - 1);
        }
    }
}
