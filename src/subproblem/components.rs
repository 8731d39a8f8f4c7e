//! The connected components of some of a graph's edges.

use bumpalo::Bump;
use bumpalo::collections::{CollectIn, Vec as BumpVec};

use crate::base::disjoint_sets::DisjointSets;

/// A component, with its vertices numbered anew. Its outside comes after them.
pub(super) struct Component<'b> {
    /// The graph's numbers of its vertices and of its edges.
    pub(super) vertices: BumpVec<'b, usize>,
    pub(super) edges: BumpVec<'b, usize>,
    pub(super) ends: BumpVec<'b, [u32; 2]>,
}

/// Only the second end of an edge may be the outside, vertex `vertices`, which connects nothing.
pub(super) fn components<'b>(
    vertices: usize,
    edges: &[[u32; 2]],
    kept: impl Fn(usize) -> bool,
    bump: &'b Bump,
) -> BumpVec<'b, Component<'b>> {
    let kept: BumpVec<'_, usize> = (0..edges.len()).filter(|&edge| kept(edge)).collect_in(bump);
    let ends = |edge: usize| edges[edge].map(|end| end as usize);
    let mut sets = DisjointSets::new_in(vertices, bump);
    for &edge in kept.iter().filter(|&&edge| ends(edge)[1] != vertices) {
        sets.join(ends(edge));
    }
    let mut all = BumpVec::new_in(bump);
    let component_of = bump.alloc_slice_fill_copy(vertices, None);
    let renamed = bump.alloc_slice_fill_copy(vertices + 1, None);
    for edge in kept {
        let at = *component_of[sets.leader(ends(edge)[0])].get_or_insert_with(|| {
            all.push(Component {
                vertices: BumpVec::new_in(bump),
                edges: BumpVec::new_in(bump),
                ends: BumpVec::new_in(bump),
            });
            all.len() - 1
        });
        all[at].edges.push(edge);
        for end in ends(edge).into_iter().filter(|&end| end != vertices) {
            renamed[end].get_or_insert_with(|| {
                all[at].vertices.push(end);
                all[at].vertices.len() as u32 - 1
            });
        }
    }
    for Component {
        vertices,
        edges,
        ends: own,
    } in all.iter_mut()
    {
        let rename = |end: usize| renamed[end].unwrap_or(vertices.len() as u32);
        own.extend(edges.iter().map(|&edge| ends(edge).map(rename)));
    }
    all
}
