//! A forest of binary variables that also holds the cut variable of each of its edges.

use std::ops::Range;

use bumpalo::Bump;
use bumpalo::collections::Vec as BumpVec;

use crate::base::ids::ParentId;
use crate::model::Model;
use crate::subproblem::Decomposition;
use crate::subproblem::custom::{Prices, Support};
use crate::subproblem::tree::Trees;

/// A variable that is free at a position, or fixed to a label.
#[derive(Clone, Copy, Debug)]
enum Slot {
    Free(u32),
    Fixed(u32),
}

impl Slot {
    #[inline]
    fn prices(self, prices: &Prices<'_>) -> [f64; 2] {
        match self {
            Self::Free(at) => match *prices.of(at as usize) {
                [zero, one] => [zero, one],
                ref only => [only[0], f64::INFINITY],
            },
            Self::Fixed(0) => [0.0, f64::INFINITY],
            Self::Fixed(_) => [f64::INFINITY, 0.0],
        }
    }

    fn label(self, label: impl Fn(usize) -> u32) -> usize {
        match self {
            Self::Free(at) => label(at as usize) as usize,
            Self::Fixed(label) => label as usize,
        }
    }
}

/// The edge from a node towards its root.
#[derive(Clone, Copy, Debug)]
struct Link {
    up: usize,
    /// Fixing it ties the two ends.
    cut: Slot,
    /// By the labels below and above.
    costs: [[f64; 2]; 2],
}

#[derive(Clone, Copy, Debug)]
struct Node {
    slot: Slot,
    link: Option<Link>,
}

/// The nodes of many forests, forest after forest.
#[derive(Debug, Default)]
pub(crate) struct Forests(Vec<Node>);

/// Each node comes after the node that it hangs from.
#[derive(Clone, Copy)]
pub(crate) struct Forest<'a>(&'a [Node]);

/// The oracle's state at a node.
#[derive(Clone, Copy)]
pub(crate) struct Belief {
    /// For each label, the cost of the node with all below it.
    costs: [f64; 2],
    /// Its best reply to each label above.
    replies: [bool; 2],
}

/// A forest that is being built.
struct Draft<'b> {
    variables: BumpVec<'b, usize>,
    nodes: BumpVec<'b, Node>,
}

impl<'b> Draft<'b> {
    fn new_in(bump: &'b Bump) -> Self {
        Self {
            variables: BumpVec::new_in(bump),
            nodes: BumpVec::new_in(bump),
        }
    }

    fn list(&mut self, variable: usize) -> Slot {
        self.variables.push(variable);
        Slot::Free(self.variables.len() as u32 - 1)
    }

    /// Gives this child a slot of its parent.
    fn adopt(&mut self, slot: Slot) -> Slot {
        match slot {
            Slot::Free(at) => self.list(at as usize),
            fixed => fixed,
        }
    }
}

impl Forests {
    pub(crate) fn clear(&mut self) {
        self.0.clear();
    }

    #[inline]
    pub(crate) fn get(&self, nodes: Range<usize>) -> Forest<'_> {
        Forest(&self.0[nodes])
    }

    fn push(&mut self, draft: &Draft<'_>) -> Range<usize> {
        self.0.extend_from_slice(&draft.nodes);
        self.0.len() - draft.nodes.len()..self.0.len()
    }

    /// Adds a parent of `trees`, and hands it to `keep` with its variables: the sites in their order,
    /// then the cut variables. Those follow the model's variables in the order of the edges.
    pub(crate) fn push_parent(
        &mut self,
        model: &Model,
        trees: &Trees<'_>,
        parent: ParentId,
        keep: impl FnOnce(&[usize], Range<usize>),
    ) {
        let bump = Bump::new();
        let sites = trees.layout().variables(parent);
        let mut forest = Draft::new_in(&bump);
        for variable in sites {
            let slot = forest.list(variable.index());
            forest.nodes.push(Node { slot, link: None });
        }
        for (edge, [site, up]) in trees.edges(parent) {
            let table = model.table(edge, sites[site], sites[up]);
            let exists = |a: usize, b: usize| a < table.inputs && b < table.outputs;
            let cost = |a, b| {
                if exists(a, b) {
                    table.cost(a, b)
                } else {
                    f64::INFINITY
                }
            };
            let cut = forest.list(model.variable_count() + edge.index());
            let costs = [0, 1].map(|a| [0, 1].map(|b| cost(a, b)));
            forest.nodes[site].link = Some(Link { up, cut, costs });
        }
        keep(&forest.variables, self.push(&forest));
    }
}

impl Forest<'_> {
    pub(crate) fn cost(&self, label: impl Fn(usize) -> u32) -> f64 {
        let cost = |node: &Node| {
            let Link { up, cut, costs } = node.link?;
            let [a, b] = [node.slot, self.0[up].slot].map(|slot| slot.label(&label));
            Some(if cut.label(&label) == a ^ b {
                costs[a][b]
            } else {
                f64::INFINITY
            })
        };
        self.0.iter().filter_map(cost).sum()
    }

    pub(crate) fn minimise(
        &self,
        prices: &Prices<'_>,
        atom: &mut [u32],
        beliefs: &mut Vec<Belief>,
    ) -> f64 {
        let alone = |node: &Node| Belief {
            costs: node.slot.prices(prices),
            replies: [false; 2],
        };
        beliefs.clear();
        beliefs.extend(self.0.iter().map(alone));
        let mut least = 0.0;
        for (at, node) in self.0.iter().enumerate().rev() {
            let own = beliefs[at].costs;
            let Some(Link { up, cut, costs }) = &node.link else {
                least += own[0].min(own[1]);
                beliefs[at].replies = [own[1] < own[0]; 2];
                continue;
            };
            let cut = cut.prices(prices);
            for b in 0..2 {
                let [zero, one] = [0, 1].map(|a| own[a] + costs[a][b] + cut[a ^ b]);
                beliefs[at].replies[b] = one < zero;
                beliefs[*up].costs[b] += if one < zero { one } else { zero };
            }
        }
        for (node, belief) in self.0.iter().zip(beliefs) {
            let above = node
                .link
                .map_or(0, |link| self.0[link.up].slot.label(|at| atom[at]));
            let label = u32::from(belief.replies[above]);
            if let Slot::Free(at) = node.slot {
                atom[at as usize] = label;
            }
            if let Some(Link {
                cut: Slot::Free(at),
                ..
            }) = node.link
            {
                atom[at as usize] = label ^ above as u32;
            }
        }
        least
    }

    /// Cuts the forest at its fixed nodes, and hands each child to `keep` with its variables. A child
    /// keeps a copy of the fixed nodes next to it.
    pub(crate) fn contract(
        &self,
        support: &Support<'_>,
        into: &mut Forests,
        bump: &Bump,
        mut keep: impl FnMut(&[usize], Range<usize>),
    ) {
        /// Where a free node has gone.
        #[derive(Clone, Copy)]
        struct Place {
            child: usize,
            node: usize,
        }
        let settle = |slot: Slot| match slot {
            Slot::Free(at) => match *support.labels(at as usize) {
                [label] => Slot::Fixed(label),
                _ => slot,
            },
            fixed => fixed,
        };
        let mut children = BumpVec::new_in(bump);
        let places = bump.alloc_slice_fill_copy(self.0.len(), None::<Place>);
        for (at, &Node { slot, link }) in self.0.iter().enumerate() {
            let slot = settle(slot);
            let above = link.and_then(|link| places[link.up]);
            let free = matches!(slot, Slot::Free(_));
            if !free && above.is_none() {
                continue;
            }
            let above = above.unwrap_or_else(|| {
                let mut child = Draft::new_in(bump);
                let root = link.map(|link| Node {
                    slot: settle(self.0[link.up].slot),
                    link: None,
                });
                child.nodes.extend(root);
                children.push(child);
                Place {
                    child: children.len() - 1,
                    node: 0,
                }
            });
            let child = &mut children[above.child];
            let slot = child.adopt(slot);
            let link = link.map(|link| Link {
                up: above.node,
                cut: child.adopt(settle(link.cut)),
                ..link
            });
            places[at] = free.then_some(Place {
                node: child.nodes.len(),
                ..above
            });
            child.nodes.push(Node { slot, link });
        }
        children
            .iter()
            .for_each(|child| keep(&child.variables, into.push(child)));
    }
}
