//! How a model is cut into one part for each rank.
//!
//! A rank *owns* consecutive variables, whole rows of a grid, and the edges whose lower end they
//! are. It *borrows* the higher ends that others own. In its own numbers the borrowed come last.

use std::ops::Range;

use super::error::MAX_COUNT;
use super::terms::Kind;
use super::{Grid, Model, Parts, TermRef};
use crate::base::ids::VariableId;
use crate::base::peers::Peers;

/// An edge of a list weighs as much as so many variables when parts are balanced.
const EDGE_WEIGHT: usize = 4;

/// One rank's view of the cut, in the numbers of the whole model.
#[derive(Debug)]
pub(crate) struct Cut {
    /// Each rank's first variable, and the number of variables.
    pub(crate) firsts: Vec<usize>,
    rank: usize,
    /// Ascending. They are no IDs, because a montage can have more pixels than those count.
    pub(crate) borrowed: Vec<usize>,
    /// A list's edges and none, or a grid's horizontal and vertical ones.
    pub(crate) edges: [Range<usize>; 2],
    pub(crate) grid: Option<Grid>,
}

impl Cut {
    /// There must be a variable, or a row, for each rank. Reads only this rank's `ends`, and a
    /// few others. The error says what is wrong with the model.
    pub(crate) fn new(
        (variables, edges): (usize, usize),
        grid: Option<Grid>,
        ends: &[[VariableId; 2]],
        rank: usize,
        ranks: usize,
    ) -> Result<Self, &'static str> {
        let fits = variables.max(edges) <= MAX_COUNT
            && grid.map_or(ends.len() == edges, |grid| {
                grid.width.checked_mul(grid.height) == Some(variables)
                    && variables > 0
                    && grid.edge_count() == edges
                    && ends.is_empty()
            });
        match grid {
            _ if !fits => Err("the variables, edges and terms do not fit together"),
            Some(grid) => Ok(Self::of_grid(grid, rank, ranks)),
            None => Self::of_list(variables, ends, rank, ranks),
        }
    }

    pub(crate) fn of_grid(grid: Grid, rank: usize, ranks: usize) -> Self {
        let row = |rank: usize| rank * grid.height / ranks;
        let (top, end) = (row(rank), row(rank + 1));
        let below = if end < grid.height {
            0..grid.width
        } else {
            0..0
        };
        // A row's first edge of each direction.
        let right = |y: usize| y * (grid.width - 1);
        let down = |y: usize| grid.horizontal_count() + y * grid.width;
        Self {
            firsts: (0..=ranks).map(|rank| row(rank) * grid.width).collect(),
            rank,
            borrowed: below.map(|x| end * grid.width + x).collect(),
            edges: [
                right(top)..right(end),
                down(top)..down(end.min(grid.height - 1)),
            ],
            grid: Some(grid),
        }
    }

    fn of_list(
        variables: usize,
        ends: &[[VariableId; 2]],
        rank: usize,
        ranks: usize,
    ) -> Result<Self, &'static str> {
        let first_edge = |v: usize| ends.partition_point(|[lower, _]| lower.index() < v);
        let weight = |v: usize| v + EDGE_WEIGHT * first_edge(v);
        let mut firsts = vec![0];
        for next in 1..ranks {
            let (mut low, mut high) = (firsts[next - 1] + 1, variables - (ranks - next));
            while low < high {
                let middle = low.midpoint(high);
                let light = weight(middle) * ranks < weight(variables) * next;
                (low, high) = if light {
                    (middle + 1, high)
                } else {
                    (low, middle)
                };
            }
            firsts.push(low);
        }
        firsts.push(variables);
        let own = firsts[rank]..firsts[rank + 1];
        let edge_at = |v: usize| match v {
            0 => 0,
            _ if v == variables => ends.len(),
            _ => first_edge(v),
        };
        let edges = edge_at(own.start)..edge_at(own.end);
        let valid =
            |&[u, v]: &[VariableId; 2]| own.contains(&u.index()) && u < v && v.index() < variables;
        let listed = ends
            .get(edges.clone())
            .filter(|listed| listed.iter().all(valid));
        let higher = listed
            .ok_or("the list of edges is invalid")?
            .iter()
            .map(|[_, v]| v.index());
        let mut borrowed: Vec<_> = higher.filter(|&v| v >= own.end).collect();
        borrowed.sort_unstable();
        borrowed.dedup();
        Ok(Self {
            firsts,
            rank,
            borrowed,
            edges: [edges, 0..0],
            grid: None,
        })
    }

    pub(crate) fn own(&self) -> Range<usize> {
        self.firsts[self.rank]..self.firsts[self.rank + 1]
    }

    /// The variables of the part.
    pub(crate) fn len(&self) -> usize {
        self.own().len() + self.borrowed.len()
    }

    /// The variables of the whole model.
    pub(crate) fn variable_count(&self) -> usize {
        self.firsts[self.firsts.len() - 1]
    }

    /// The part's number for a variable that it has.
    pub(crate) fn local(&self, v: VariableId) -> VariableId {
        let own = self.own();
        let borrowed_before = self.borrowed.partition_point(|&other| other < v.index());
        VariableId::new(v.index().min(own.end) - own.start + borrowed_before)
    }

    /// The inverse of [`Self::local`].
    pub(crate) fn global(&self, v: VariableId) -> usize {
        self.global_index(v.index())
    }

    /// The same for a part that may be too large for IDs.
    pub(crate) fn global_index(&self, v: usize) -> usize {
        let own = self.own();
        v.checked_sub(own.len())
            .map_or(own.start + v, |at| self.borrowed[at])
    }

    /// The part's labels, from those of the whole model.
    pub(crate) fn pick(&self, labels: &[u32]) -> Vec<u32> {
        let borrowed = self.borrowed.iter().map(|&v| &labels[v]);
        labels[self.own()].iter().chain(borrowed).copied().collect()
    }

    /// [`Self::edges`] in the part's numbers. Between the two lie the edges of a borrowed row,
    /// which belong to its owner and cost nothing here.
    pub(crate) fn local_edges(&self) -> [Range<usize>; 2] {
        let [first, second] = self.edges.clone().map(|edges| edges.len());
        let idle = self
            .grid
            .map_or(0, |_| self.borrowed.len().saturating_sub(1));
        [0..first, first + idle..first + idle + second]
    }
}

impl Model {
    /// Checks a part, and leaves to their owners the costs of what it borrows.
    pub(crate) fn from_cut(mut parts: Parts, cut: &Cut) -> Result<Self, &'static str> {
        let [before, after] = cut.local_edges();
        let idle = before.end..after.start;
        parts
            .of_edge
            .edit(|terms| terms[idle.clone()].fill(TermRef::new(Kind::Idle, 0, true)));
        let mut model = Self::from_parts_except(parts, idle)?;
        let first = model.label_start[cut.own().len()];
        model.unary.edit(|unary| {
            unary[first..]
                .iter_mut()
                .filter(|cost| cost.is_finite())
                .for_each(|cost| *cost = 0.0);
        });
        Ok(model)
    }

    /// Makes solving this part a joint task of all ranks.
    pub(crate) fn join(&mut self, peers: Peers) {
        self.terms.forbids = peers.any(self.terms.forbids);
        self.peers = peers;
    }
}
