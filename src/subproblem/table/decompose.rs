//! Splits the terms of a factor graph into forests.

use std::collections::VecDeque;

use super::{FactorGraph, Hanging, Link, NONE, Tables};
use crate::base::budget::Budget;
use crate::base::disjoint_sets::DisjointSets;
use crate::base::ids::{TermId, VariableId};
use crate::base::step_budget::StepBudget;
use crate::subproblem::{Layout, Work};

/// The sizes of the subproblems, in sites.
#[derive(Clone, Copy)]
pub(crate) struct Sizes {
    /// Larger trees need fewer copies, but more atoms each, and leave less to do side by side.
    pub(crate) largest_tree: usize,
    /// Smaller trees are gathered into one parent, which is the unit of parallel work.
    pub(crate) smallest_parent: usize,
}

/// The work of looking at one variable of a term, and that of hanging it.
const LOOK_WORK: Work = 30;
const HANG_WORK: Work = 100;

const SIZES: Sizes = Sizes {
    largest_tree: 64,
    smallest_parent: 64,
};

impl<'a> Tables<'a> {
    /// Forests drawn with `seed`. `None` if the budget cuts it short.
    pub(crate) fn within(graph: &'a FactorGraph<'a>, seed: u64, budget: &Budget) -> Option<Self> {
        Self::of_sizes(graph, seed, SIZES, budget)
    }

    pub(crate) fn of_sizes(
        graph: &'a FactorGraph<'a>,
        seed: u64,
        sizes: Sizes,
        budget: &Budget,
    ) -> Option<Self> {
        let step_budget = StepBudget::new(budget);
        let mut sites = Sites::new(graph, sizes);
        for forest in forests(graph, seed, sizes, &step_budget)? {
            let before = sites.variable.len();
            sites.hang(&forest);
            step_budget.add(HANG_WORK * (sites.variable.len() - before) as Work);
            if step_budget.is_cut_short() {
                return None;
            }
        }
        sites.add_lone_variables();
        let Sites {
            colour_start,
            parent_start,
            variable,
            mut hanging,
            ..
        } = sites;
        hanging.below_start.push(hanging.links.len() as u32);
        let layout = Layout::new(graph.label_start(), colour_start, parent_start, variable);
        let mut tables = Self {
            graph,
            layout,
            hanging,
            price_at: Vec::new(),
        };
        let of_parent = |parent| {
            let (starts, site_at) = (tables.layout.price_starts(parent), &tables.hanging.site_at);
            let sites = tables
                .links(parent)
                .iter()
                .flat_map(|link| &site_at[link.places()]);
            sites.map(move |&site| starts[site as usize] - starts[0])
        };
        tables.price_at = tables.layout.parents().flat_map(of_parent).collect();
        Some(tables)
    }
}

/// How often the variables of the terms may be looked at. Around a variable of high degree, each
/// forest takes only a few of the many terms that it could try.
struct Looks {
    /// At the start: for the whole graph, and for each variable of each term.
    fixed: usize,
    per_slot: usize,
    /// Gained for each variable of a term that is placed.
    per_placed_slot: usize,
}

const LOOKS: Looks = Looks {
    fixed: 1 << 20,
    per_slot: 32,
    per_placed_slot: 16,
};

/// Each forest takes, greedily, the terms whose variables all lie in different trees. It ends early
/// if the [`Looks`] are used up.
fn forests(
    graph: &FactorGraph<'_>,
    seed: u64,
    sizes: Sizes,
    step_budget: &StepBudget,
) -> Option<Vec<Vec<TermId>>> {
    let mut task_budget = step_budget.for_task();
    let mut shuffled: Vec<TermId> = graph.terms().collect();
    fastrand::Rng::with_seed(seed).shuffle(&mut shuffled);
    let mut left = VecDeque::from(shuffled);
    let slots: usize = graph.terms().map(|term| graph.scope(term).len()).sum();
    let mut looks = LOOKS.fixed + LOOKS.per_slot * slots;
    let mut trees = GrowingTrees {
        sets: DisjointSets::new(graph.variable_count()),
        size: vec![1; graph.variable_count()],
        leaders: Vec::new(),
    };
    let mut forests = Vec::new();
    while !left.is_empty() {
        let mut forest = Vec::new();
        for _ in 0..left.len() {
            let Some(term) = left.pop_front() else { break };
            let scope = graph.scope(term);
            if trees.join(scope, sizes.largest_tree) {
                forest.push(term);
                looks += LOOKS.per_placed_slot * scope.len();
            } else {
                left.push_back(term);
            }
            if task_budget.must_stop_after(LOOK_WORK * scope.len() as Work) {
                return None;
            }
            looks = looks.saturating_sub(scope.len());
            if looks == 0 {
                break;
            }
        }
        for v in forest.iter().flat_map(|&term| graph.scope(term)) {
            trees.sets.separate(v.index());
            trees.size[v.index()] = 1;
        }
        forests.push(forest);
    }
    Some(forests)
}

/// The trees of the present forest.
struct GrowingTrees {
    sets: DisjointSets,
    /// For each leader.
    size: Vec<usize>,
    /// Those of one scope.
    leaders: Vec<usize>,
}

impl GrowingTrees {
    /// Joins the trees of these variables, unless that closes a cycle or makes too large a tree.
    fn join(&mut self, scope: &[VariableId], largest_tree: usize) -> bool {
        self.leaders.clear();
        self.leaders
            .extend(scope.iter().map(|v| self.sets.leader(v.index())));
        self.leaders.sort_unstable();
        let size: usize = self.leaders.iter().map(|&tree| self.size[tree]).sum();
        let fits = self.leaders.is_sorted_by(|a, b| a < b) && size <= largest_tree.max(scope.len());
        if fits {
            for &tree in &self.leaders[1..] {
                self.sets.join([self.leaders[0], tree]);
            }
            self.size[self.leaders[0]] = size;
        }
        fits
    }
}

/// The parents as they are built.
struct Sites<'a> {
    graph: &'a FactorGraph<'a>,
    sizes: Sizes,
    colour_start: Vec<usize>,
    parent_start: Vec<usize>,
    variable: Vec<VariableId>,
    hanging: Hanging,
    /// For each variable, the first of its slots in the present forest that is not visited yet.
    head: Vec<u32>,
    covered: Vec<bool>,
}

/// A term at a variable, in a linked list.
#[derive(Clone, Copy)]
struct Slot {
    term: TermId,
    place: u32,
    next: u32,
}

impl<'a> Sites<'a> {
    fn new(graph: &'a FactorGraph<'a>, sizes: Sizes) -> Self {
        Self {
            graph,
            sizes,
            colour_start: vec![0],
            parent_start: vec![0],
            variable: Vec::new(),
            hanging: Hanging::default(),
            head: vec![NONE; graph.variable_count()],
            covered: vec![false; graph.variable_count()],
        }
    }

    /// Roots each tree of a forest, which becomes a colour.
    fn hang(&mut self, forest: &[TermId]) {
        let mut slots = Vec::new();
        for &term in forest {
            for (place, v) in (0..).zip(self.graph.scope(term)) {
                let next = std::mem::replace(&mut self.head[v.index()], slots.len() as u32);
                slots.push(Slot { term, place, next });
                self.covered[v.index()] = true;
            }
        }
        for &term in forest {
            let root = self.graph.scope(term)[0];
            if self.head[root.index()] != NONE {
                self.hang_tree(root, &slots);
                self.close_parent(self.sizes.smallest_parent);
            }
        }
        self.close_colour();
    }

    fn hang_tree(&mut self, root: VariableId, slots: &[Slot]) {
        let (base, mut site) = (self.parent_base(), self.variable.len());
        self.push_site(root, NONE);
        while let Some(&variable) = self.variable.get(site) {
            self.hanging
                .below_start
                .push(self.hanging.links.len() as u32);
            let above = self
                .hanging
                .links
                .get(self.hanging.above[site] as usize)
                .map(|l| l.term);
            let mut at = std::mem::replace(&mut self.head[variable.index()], NONE);
            while let Some(&Slot {
                term,
                place: up,
                next,
            }) = slots.get(at as usize)
            {
                at = next;
                if above == Some(term) {
                    continue;
                }
                let (scope, link) = (self.graph.scope(term), self.hanging.links.len() as u32);
                let first_place = u32::try_from(self.hanging.site_at.len()).expect("32-bit slots");
                self.hanging.links.push(Link {
                    term,
                    up,
                    first_place,
                    arity: scope.len() as u32,
                });
                for (place, &v) in (0..).zip(scope) {
                    let own = if place == up {
                        site
                    } else {
                        self.push_site(v, link)
                    };
                    self.hanging.site_at.push((own - base) as u32);
                }
            }
            site += 1;
        }
    }

    /// Variables in no term make a last colour.
    fn add_lone_variables(&mut self) {
        for lone in (0..self.graph.variable_count()).map(VariableId::new) {
            if !self.covered[lone.index()] {
                self.push_site(lone, NONE);
                self.hanging
                    .below_start
                    .push(self.hanging.links.len() as u32);
                self.close_parent(self.sizes.smallest_parent.pow(2));
            }
        }
        self.close_colour();
    }

    fn push_site(&mut self, variable: VariableId, above: u32) -> usize {
        self.variable.push(variable);
        self.hanging.above.push(above);
        self.variable.len() - 1
    }

    fn parent_base(&self) -> usize {
        self.parent_start[self.parent_start.len() - 1]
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
