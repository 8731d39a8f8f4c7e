//! Which variables the edges join.

use super::error::MAX_COUNT;
use crate::base::array::Array;
use crate::base::ids::{EdgeId, VariableId};

/// The edges of a model.
#[derive(Clone, Debug)]
pub(crate) enum Topology {
    Grid(Grid),
    /// Sorted, each with its lower variable first.
    List(Array<[VariableId; 2]>),
}

impl Topology {
    #[inline(always)]
    pub(crate) fn ends(&self, edge: EdgeId) -> [VariableId; 2] {
        match self {
            Self::Grid(grid) => grid.ends(edge),
            Self::List(ends) => ends[edge.index()],
        }
    }
}

impl super::Model {
    pub(crate) fn is_lattice(&self) -> bool {
        matches!(self.topology, Topology::Grid(_)) || self.lattice_steps().is_some()
    }

    /// The differences between the ends of the edges, if they are few and common, as on a lattice
    /// of any connectivity and dimension, whole or not, that is numbered row by row.
    pub(crate) fn lattice_steps(&self) -> Option<Vec<usize>> {
        /// A 26-connected volume has this many.
        const MOST_STEPS: usize = 13;
        let mut steps = Vec::new();
        for [u, v] in self.edges().map(|edge| self.ends(edge)) {
            if !steps.contains(&(v.index() - u.index())) {
                steps.push(v.index() - u.index());
            }
            if steps.len() > MOST_STEPS {
                return None;
            }
        }
        let variables = self.variable_count();
        (variables >= 64 && 4 * self.edge_count() >= steps.len() * variables).then_some(steps)
    }
}

/// A 4-connected grid numbered row by row. Its horizontal edges come first, then the vertical
/// ones, both row by row.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Grid {
    pub(crate) width: usize,
    pub(crate) height: usize,
}

impl Grid {
    /// The grid whose edges are exactly `ends`, which are sorted and have the lower end first.
    pub(super) fn recognise(variables: usize, ends: &[[VariableId; 2]]) -> Option<Self> {
        let step = |[u, v]: &[VariableId; 2]| v.index() - u.index();
        let width = ends.iter().map(step).max().filter(|&width| width > 1)?;
        let grid = Self {
            width,
            height: variables / width,
        };
        let fits = |edge: &[VariableId; 2]| {
            step(edge) == width || (step(edge) == 1 && !edge[1].index().is_multiple_of(width))
        };
        let whole = variables.is_multiple_of(width) && ends.len() == grid.edge_count();
        (whole && ends.iter().all(fits) && ends.is_sorted_by(|a, b| a < b)).then_some(grid)
    }

    /// The grid whose [`Self::wrapped_edges`] are exactly `ends`.
    pub(super) fn recognise_wrapped(variables: usize, ends: &[[VariableId; 2]]) -> Option<Self> {
        // The first variable's second edge goes round to the end of its row.
        let width = ends.get(1)?[1].index() + 1;
        let grid = Self {
            width,
            height: variables / width,
        };
        let is_whole = width > 2 && variables.is_multiple_of(width);
        (is_whole && grid.wrapped_edges().eq(ends.iter().copied())).then_some(grid)
    }

    /// The sorted edges if the last column is joined to the first. There must be three columns.
    pub(super) fn wrapped_edges(self) -> impl Iterator<Item = [VariableId; 2]> {
        let Self { width, height } = self;
        (0..width * height).flat_map(move |v| {
            let x = v % width;
            let steps = [
                (x + 1 < width, 1),
                (x == 0, width - 1),
                (v / width + 1 < height, width),
            ];
            let steps = steps.into_iter().filter(|&(exists, _)| exists);
            steps.map(move |(_, step)| [v, v + step].map(VariableId::new))
        })
    }

    /// Whether an implicit model can be this large. A side must leave room in the 32 bits of a span.
    #[cfg(any(test, feature = "formats", feature = "montage"))]
    pub(crate) fn fits_spans(self) -> bool {
        const MAX_PIXELS: usize = 1 << if usize::BITS < 64 { 30 } else { 36 };
        const MAX_SIDE: usize = 1 << 30;
        self.width.max(self.height) <= MAX_SIDE
            && self.width.saturating_mul(self.height) <= MAX_PIXELS
    }

    /// Whether its variables and edges can have IDs, which tables need: up to about 2^30 pixels.
    pub(crate) fn fits_ids(self, wraps: bool) -> bool {
        self.width.saturating_mul(self.height) <= MAX_COUNT
            && self.edge_count() + if wraps { self.height } else { 0 } <= MAX_COUNT
    }

    pub(super) fn horizontal_count(self) -> usize {
        (self.width - 1) * self.height
    }

    pub(crate) fn edge_count(self) -> usize {
        self.horizontal_count() + self.width * (self.height - 1)
    }

    #[inline(always)]
    pub(crate) fn variable(self, x: usize, y: usize) -> VariableId {
        VariableId::new(y * self.width + x)
    }

    /// The edge from `(x, y)` to `(x + 1, y)`.
    #[inline(always)]
    pub(crate) fn right(self, x: usize, y: usize) -> EdgeId {
        EdgeId::new(y * (self.width - 1) + x)
    }

    /// The edge from `(x, y)` to `(x, y + 1)`.
    #[inline(always)]
    pub(crate) fn down(self, x: usize, y: usize) -> EdgeId {
        EdgeId::new(self.horizontal_count() + y * self.width + x)
    }

    /// The edge between neighbours `u < v`.
    pub(crate) fn edge(self, [u, v]: [VariableId; 2]) -> EdgeId {
        let (x, y) = (u.index() % self.width, u.index() / self.width);
        if v.index() - u.index() == self.width {
            self.down(x, y)
        } else {
            self.right(x, y)
        }
    }

    #[inline(always)]
    fn ends(self, edge: EdgeId) -> [VariableId; 2] {
        let (u, step) = match edge.index().checked_sub(self.horizontal_count()) {
            Some(u) => (u, self.width),
            None => (edge.index() + edge.index() / (self.width - 1), 1),
        };
        [VariableId::new(u), VariableId::new(u + step)]
    }
}

/// The edges at each variable. A grid's are computed, not stored.
pub(crate) enum Adjacency {
    Grid(Grid),
    List {
        start: Vec<usize>,
        around: Vec<(VariableId, EdgeId)>,
    },
}

impl Adjacency {
    pub(crate) fn new(topology: &Topology, variables: usize) -> Self {
        let ends = match topology {
            Topology::Grid(grid) => return Self::Grid(*grid),
            Topology::List(ends) => ends,
        };
        let mut start = vec![0; variables + 1];
        ends.iter()
            .flatten()
            .for_each(|v| start[v.index() + 1] += 1);
        (0..variables).for_each(|v| start[v + 1] += start[v]);
        let mut next = start.clone();
        let mut around = vec![Default::default(); 2 * ends.len()];
        for (edge, &[u, v]) in ends.iter().enumerate() {
            for (from, to) in [(u, v), (v, u)] {
                around[next[from.index()]] = (to, EdgeId::new(edge));
                next[from.index()] += 1;
            }
        }
        Self::List { start, around }
    }

    /// The neighbours of a variable in ascending order, each with the edge that leads there.
    #[inline(always)]
    pub(crate) fn around(
        &self,
        variable: VariableId,
    ) -> impl Iterator<Item = (VariableId, EdgeId)> + Clone {
        let v = variable.index();
        let (listed, computed) = match self {
            Self::List { start, around } => (&around[start[v]..start[v + 1]], [None; 4]),
            Self::Grid(grid) => {
                let (x, y) = (v % grid.width, v / grid.width);
                let neighbours = [
                    (y > 0).then(|| (grid.variable(x, y - 1), grid.down(x, y - 1))),
                    (x > 0).then(|| (grid.variable(x - 1, y), grid.right(x - 1, y))),
                    (x + 1 < grid.width).then(|| (grid.variable(x + 1, y), grid.right(x, y))),
                    (y + 1 < grid.height).then(|| (grid.variable(x, y + 1), grid.down(x, y))),
                ];
                (&[][..], neighbours)
            }
        };
        listed.iter().copied().chain(computed.into_iter().flatten())
    }
}
