//! The connected components of some of a graph's edges.

/// A component, with its vertices numbered anew. Its outside comes after them.
#[derive(Default)]
pub(super) struct Component {
    /// The graph's numbers of its vertices and of its edges.
    pub(super) vertices: Vec<usize>,
    pub(super) edges: Vec<usize>,
    pub(super) ends: Vec<[u32; 2]>,
}

/// Only the second end of an edge may be the outside, vertex `vertices`, which connects nothing.
pub(super) fn components(
    vertices: usize,
    edges: &[[u32; 2]],
    kept: impl Fn(usize) -> bool,
) -> Vec<Component> {
    let kept: Vec<usize> = (0..edges.len()).filter(|&edge| kept(edge)).collect();
    let ends = |edge: usize| edges[edge].map(|end| end as usize);
    let mut leader: Vec<u32> = (0..vertices as u32).collect();
    for [a, b] in kept.iter().map(|&edge| ends(edge)).filter(|ends| ends[1] != vertices) {
        let [a, b] = [a, b].map(|end| find(&mut leader, end));
        leader[a.max(b)] = a.min(b) as u32;
    }
    let (mut all, mut component_of) = (Vec::<Component>::new(), vec![None; vertices]);
    let mut renamed = vec![None; vertices + 1];
    for edge in kept {
        let at = *component_of[find(&mut leader, ends(edge)[0])].get_or_insert_with(|| {
            all.push(Component::default());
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
    for Component { vertices, edges, ends: own } in &mut all {
        let rename = |end: usize| renamed[end].unwrap_or(vertices.len() as u32);
        own.extend(edges.iter().map(|&edge| ends(edge).map(rename)));
    }
    all
}

/// The leader of an element's set, in a forest of disjoint sets.
pub(crate) fn find(leader: &mut [u32], mut at: usize) -> usize {
    while leader[at] as usize != at {
        leader[at] = leader[leader[at] as usize];
        at = leader[at] as usize;
    }
    at
}
