//! Cuts a parent at its fixed sites.

use bumpalo::Bump;

use super::{Branches, Link, ROOT, Trees};
use crate::base::ids::ParentId;
use crate::subproblem::{Allowed, Face};

/// Marks a site that is not free.
const FIXED: u32 = u32::MAX;

pub(super) fn contract(
    trees: &Trees<'_>,
    parent: ParentId,
    allowed: &Allowed<'_>,
    labels: &[u32],
    face: &mut Face,
    branches: &mut Branches,
    bump: &Bump,
) {
    let (sites, starts) = (
        trees.layout.sites(parent),
        trees.layout.price_starts(parent),
    );
    let ([up, first_down], term) = (trees.shape(parent), &trees.term[sites]);
    let link = |site: usize, node_above: u32| {
        let shape = [site, up[site] as usize].map(|at| (starts[at + 1] - starts[at]) as u32);
        Link {
            term: term[site],
            up: node_above,
            shape,
        }
    };
    let free_index = bump.alloc_slice_fill_copy(up.len(), FIXED);
    for (at, &site) in allowed.sites.iter().enumerate() {
        free_index[site as usize] = at as u32;
    }

    face.clear();
    branches.links.clear();
    branches.side.clear();
    // The sites of the child being built, breadth first.
    let mut queue = bumpalo::collections::Vec::with_capacity_in(allowed.sites.len(), bump);
    for &top in &allowed.sites {
        let above = up[top as usize];
        if above != ROOT && free_index[above as usize] != FIXED {
            continue;
        }
        queue.clear();
        queue.push(top as usize);
        branches.links.push(Link {
            term: term[top as usize],
            up: ROOT,
            shape: [0; 2],
        });
        let mut node = 0;
        while let Some(&site) = queue.get(node) {
            let own = allowed.labels(free_index[site] as usize);
            face.push_node(site as u32, own);
            let first = branches.side.len();
            branches.side.resize(first + own.len(), 0.0);
            let side = &mut branches.side[first..];
            if node == 0 && above != ROOT {
                let (table, fixed) = (trees.table(&link(site, ROOT)), labels[above as usize]);
                for (cost, &label) in side.iter_mut().zip(own) {
                    *cost += table.cost(label as usize, fixed as usize);
                }
            }
            for down in
                (first_down[site] as usize..up.len()).take_while(|&at| up[at] == site as u32)
            {
                let link = link(down, node as u32);
                if free_index[down] != FIXED {
                    queue.push(down);
                    branches.links.push(link);
                    continue;
                }
                let table = trees.table(&link);
                for (cost, &label) in side.iter_mut().zip(own) {
                    *cost += table.cost(labels[down] as usize, label as usize);
                }
            }
            node += 1;
        }
        face.close_child();
    }
}
