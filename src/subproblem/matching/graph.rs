//! Graphs in one arena, each with a face of its perfect-matching polytope.

/// Where a graph lies in the arena.
#[derive(Clone, Copy, Debug)]
pub(crate) struct GraphExtent {
    first_edge: usize,
    edges: usize,
    first_start: usize,
    vertices: usize,
    tight_sets: usize,
}

/// The arrays of [`Graph`], graph after graph.
#[derive(Debug, Default)]
pub(crate) struct Graphs {
    head: Vec<u32>,
    arc_start: Vec<u32>,
    arcs: Vec<u32>,
    crossings: Vec<u32>,
}

/// Edge `e` has the arcs `2 e` and `2 e + 1`. An edge may end at the *outside*, an extra vertex
/// that any number of matched edges may touch.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Graph<'a> {
    head: &'a [u32],
    arc_start: &'a [u32],
    arcs: &'a [u32],
    /// For each edge, how many of the tight odd sets it leaves.
    pub(super) crossings: &'a [u32],
    tight_sets: usize,
}

impl Graphs {
    pub(crate) fn clear(&mut self) {
        self.head.clear();
        self.arc_start.clear();
        self.arcs.clear();
        self.crossings.clear();
    }

    /// The outside is vertex `vertices`.
    pub(crate) fn push(&mut self, vertices: usize, edges: &[[u32; 2]]) -> GraphExtent {
        let first_edge = self.crossings.len();
        let first_start = self.arc_start.len();
        let head = edges.as_flattened();
        self.head.extend(head);
        self.arcs.resize(self.head.len(), 0);
        self.crossings.resize(first_edge + edges.len(), 0);
        self.arc_start.resize(first_start + vertices + 3, 0);
        let arc_start = &mut self.arc_start[first_start..];
        head.iter()
            .for_each(|&vertex| arc_start[vertex as usize + 2] += 1);
        (1..arc_start.len()).for_each(|at| arc_start[at] += arc_start[at - 1]);
        for (arc, &vertex) in (0..).zip(head) {
            let next = &mut arc_start[vertex as usize + 1];
            self.arcs[2 * first_edge + *next as usize] = arc ^ 1;
            *next += 1;
        }
        self.arc_start.pop();
        GraphExtent {
            first_edge,
            edges: edges.len(),
            first_start,
            vertices,
            tight_sets: 0,
        }
    }

    #[inline]
    pub(crate) fn get(&self, at: GraphExtent) -> Graph<'_> {
        Graph {
            head: &self.head[2 * at.first_edge..][..2 * at.edges],
            arc_start: &self.arc_start[at.first_start..][..at.vertices + 2],
            arcs: &self.arcs[2 * at.first_edge..][..2 * at.edges],
            crossings: &self.crossings[at.first_edge..][..at.edges],
            tight_sets: at.tight_sets,
        }
    }

    /// Keeps only the matchings that leave an odd set once.
    pub(super) fn make_tight(&mut self, at: &mut GraphExtent, set: &[bool]) {
        for edge in at.first_edge..at.first_edge + at.edges {
            let [a, b] = [0, 1].map(|end| set[self.head[2 * edge + end] as usize]);
            self.crossings[edge] += u32::from(a != b);
        }
        at.tight_sets += 1;
    }
}

impl Graph<'_> {
    /// The number of the outside, and so of the other vertices.
    #[inline(always)]
    pub(super) fn outside(&self) -> u32 {
        self.arc_start.len() as u32 - 2
    }

    #[inline(always)]
    pub(super) fn head(&self, arc: u32) -> u32 {
        self.head[arc as usize]
    }

    /// The arcs that leave a vertex.
    #[inline(always)]
    pub(super) fn arcs(&self, vertex: u32) -> &[u32] {
        let at = vertex as usize;
        &self.arcs[self.arc_start[at] as usize..self.arc_start[at + 1] as usize]
    }

    pub(crate) fn edges(&self) -> &[[u32; 2]] {
        self.head.as_chunks().0
    }

    /// The edges that leave a set, which has a flag for each vertex and the outside.
    pub(super) fn cut<'a>(&'a self, set: &'a [bool]) -> impl Iterator<Item = usize> + 'a {
        let leaves = |&edge: &usize| {
            let [a, b] = self.edges()[edge];
            set[a as usize] != set[b as usize]
        };
        (0..self.edges().len()).filter(leaves)
    }

    pub(crate) fn has_tight_sets(&self) -> bool {
        self.tight_sets > 0
    }

    /// Whether these edges are a perfect matching in the face.
    pub(crate) fn admits(&self, matched: impl Fn(usize) -> bool) -> bool {
        let degree = |vertex| {
            self.arcs(vertex)
                .iter()
                .filter(|&&a| matched(a as usize / 2))
                .count()
        };
        (0..self.outside()).all(|vertex| degree(vertex) == 1) && self.is_tight(&matched)
    }

    /// A perfect matching leaves every odd set, so it is enough to count.
    pub(super) fn is_tight(&self, matched: impl Fn(usize) -> bool) -> bool {
        let used = self
            .crossings
            .iter()
            .enumerate()
            .filter(|&(edge, _)| matched(edge));
        used.map(|(_, &sets)| sets as usize).sum::<usize>() == self.tight_sets
    }
}
