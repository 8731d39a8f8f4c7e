//! Splits the terms of a factor graph into forests.

use super::{FactorGraph, Hanging, Link, NONE, Tables};
use crate::base::disjoint_sets::DisjointSets;
use crate::base::ids::{TermId, VariableId};
use crate::subproblem::Layout;

/// The sizes of the subproblems, in sites.
#[derive(Clone, Copy)]
pub(crate) struct Sizes {
    /// Larger trees need fewer copies, but more atoms each, and leave less to do side by side.
    pub(crate) largest_tree: usize,
    /// Smaller trees are gathered into one parent, which is the unit of parallel work.
    pub(crate) smallest_parent: usize,
}

const SIZES: Sizes = Sizes {
    largest_tree: 64,
    smallest_parent: 64,
};

impl<'a> Tables<'a> {
    /// Forests drawn with `seed`.
    pub(crate) fn new(graph: &'a FactorGraph<'a>, seed: u64) -> Self {
        Self::of_sizes(graph, seed, SIZES)
    }

    pub(crate) fn of_sizes(graph: &'a FactorGraph<'a>, seed: u64, sizes: Sizes) -> Self {
        let mut sites = Sites::new(graph, sizes);
        forests(graph, seed, sizes)
            .iter()
            .for_each(|forest| sites.hang(forest));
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
        tables
    }
}

/// Each forest takes, greedily, the terms whose variables all lie in different trees.
fn forests(graph: &FactorGraph<'_>, seed: u64, sizes: Sizes) -> Vec<Vec<TermId>> {
    let mut left: Vec<TermId> = graph.terms().collect();
    fastrand::Rng::with_seed(seed).shuffle(&mut left);
    let mut sets = DisjointSets::new(graph.variable_count());
    let mut size = vec![1; graph.variable_count()];
    let (mut forests, mut trees) = (Vec::new(), Vec::new());
    while !left.is_empty() {
        let mut forest = Vec::new();
        left.retain(|&term| {
            trees.clear();
            trees.extend(graph.scope(term).iter().map(|v| sets.leader(v.index())));
            trees.sort_unstable();
            let joint: usize = trees.iter().map(|&tree| size[tree]).sum();
            let joins = trees.windows(2).all(|next| next[0] != next[1])
                && joint <= sizes.largest_tree.max(trees.len());
            if joins {
                for &tree in &trees[1..] {
                    sets.join([trees[0], tree]);
                }
                size[trees[0]] = joint;
                forest.push(term);
            }
            !joins
        });
        for v in forest.iter().flat_map(|&term| graph.scope(term)) {
            sets.separate(v.index());
            size[v.index()] = 1;
        }
        forests.push(forest);
    }
    forests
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
