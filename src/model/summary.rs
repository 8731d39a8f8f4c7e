//! The size and structure of a model, for people to read.

use std::ops::Range;

use rayon::prelude::*;

use super::implicit::Implicit;
use super::terms::Kind;
use super::{Grid, Model, Topology};
use crate::base::erased::Erase;

/// What a model is made of. See [`Model::summary`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Summary {
    /// The number of variables.
    pub variables: usize,
    /// The number of pairwise terms.
    pub edges: usize,
    /// The number of factors that are not pairwise terms.
    pub factors: usize,
    /// The most variables of a term or factor; 0 if there is no variable.
    pub max_arity: usize,
    /// The fewest labels of a variable; 0 if there is no variable.
    pub min_labels: usize,
    /// The most labels of a variable; 0 if there is no variable.
    pub max_labels: usize,
    /// The number of label pairs over all edges, whether stored or not.
    pub entries: u64,
    /// The width and height, if the edges form a 4-connected grid numbered row by row.
    pub grid: Option<[usize; 2]>,
    /// The number of edges of each kind that occurs: `dense`, `shared`, `seam`, `potts`,
    /// `truncated-linear` and `truncated-quadratic`.
    pub terms: Vec<(&'static str, usize)>,
    /// Whether a cost is infinite.
    pub has_forbidden: bool,
    /// The memory that the costs take.
    pub cost_bytes: usize,
}

/// Columns of a row, and the number of labels of each.
type Run = (Range<usize>, u64);

/// The label pairs of the edges from one row to the next.
fn entries_between(mut upper: &[Run], mut lower: &[Run]) -> u64 {
    let mut entries = 0;
    while let ([(above, ours), ..], [(below, theirs), ..]) = (upper, lower) {
        let shared = above.start.max(below.start)..above.end.min(below.end);
        entries += shared.len() as u64 * ours * theirs;
        if above.end <= below.end {
            upper = &upper[1..]
        } else {
            lower = &lower[1..]
        }
    }
    entries
}

impl Implicit {
    fn summary(&self) -> Summary {
        let [width, height] = self.present.size();
        let counts = |y: usize| -> Vec<Run> {
            let runs = self.present.counts(y).into_iter();
            runs.map(|(columns, count)| (columns, count.max(1) as u64))
                .collect()
        };
        let entries = |y: usize| {
            let own = counts(y);
            let within = own
                .iter()
                .map(|(run, count)| (run.len() as u64 - 1) * count * count);
            let between = own.windows(2).map(|pair| pair[0].1 * pair[1].1);
            let around = if self.costs.wraps() {
                own[0].1 * own[own.len() - 1].1
            } else {
                0
            };
            let below = if y + 1 < height {
                entries_between(&own, &counts(y + 1))
            } else {
                0
            };
            within.chain(between).sum::<u64>() + around + below
        };
        let runs = (0..height)
            .flat_map(|y| self.present.counts(y))
            .map(|(_, count)| count.max(1));
        let edges = self.edge_count();
        Summary {
            variables: width * height,
            edges,
            factors: 0,
            max_arity: if edges > 0 { 2 } else { 1 },
            min_labels: runs.clone().min().unwrap_or(1),
            max_labels: runs.max().unwrap_or(1),
            entries: (0..height).into_par_iter().map(entries).erased().sum(),
            grid: Some([width, height]),
            terms: if edges > 0 {
                vec![("seam", edges)]
            } else {
                Vec::new()
            },
            has_forbidden: *self.costs.allowed() != self.present,
            cost_bytes: self.costs.bytes(),
        }
    }
}

impl Model {
    /// Describes the model.
    pub fn summary(&self) -> Summary {
        if let Some(implicit) = self.implicit() {
            return implicit.summary();
        }
        let terms = &self.terms;
        let of_kind = |kind: Kind| terms.of_edge.iter().filter(move |term| term.kind() == kind);
        let mut tables: Vec<usize> = of_kind(Kind::Dense).map(|term| term.offset()).collect();
        tables.sort_unstable();
        let unshared = tables
            .chunk_by(|a, b| a == b)
            .filter(|uses| uses.len() == 1)
            .count();
        let counts = [
            ("dense", unshared),
            ("shared", tables.len() - unshared),
            ("seam", of_kind(Kind::Seam).count()),
            ("potts", of_kind(Kind::Potts).count()),
            ("truncated-linear", of_kind(Kind::Linear).count()),
            ("truncated-quadratic", of_kind(Kind::Quadratic).count()),
        ];
        let size = |edge| {
            self.ends(edge)
                .map(|v| self.labels(v) as u64)
                .iter()
                .product::<u64>()
        };
        Summary {
            variables: self.variable_count(),
            edges: self.edge_count(),
            factors: self.factor_count(),
            max_arity: self
                .factors()
                .map(|factor| factor.scope.len())
                .max()
                .unwrap_or(if self.edge_count() > 0 {
                    2
                } else {
                    self.variable_count().min(1)
                }),
            min_labels: self.variables().map(|v| self.labels(v)).min().unwrap_or(0),
            max_labels: self.max_labels(),
            entries: self.edges().map(size).fold(0, u64::saturating_add),
            grid: self.grid_size(),
            terms: counts.into_iter().filter(|&(_, count)| count > 0).collect(),
            has_forbidden: terms.forbids
                || self.factors.forbids()
                || self.unary.contains(&f64::INFINITY)
                || self.constant == f64::INFINITY,
            cost_bytes: size_of_val(&self.unary[..])
                + size_of_val(&terms.of_edge[..])
                + size_of_val(&terms.pool[..])
                + size_of_val(&terms.codes[..])
                + self.factors.bytes(),
        }
    }

    /// As [`Summary::grid`].
    pub(crate) fn grid_size(&self) -> Option<[usize; 2]> {
        let grid = match &self.topology {
            Topology::Grid(grid) => *grid,
            // A montage that wraps stays a grid once it has tables.
            Topology::List(ends) if !self.terms.codes.is_empty() => {
                Grid::recognise_wrapped(self.variable_count(), ends)?
            }
            Topology::List(_) => return None,
        };
        Some([grid.width, grid.height])
    }

    pub(crate) fn has_dense_terms(&self) -> bool {
        self.terms
            .of_edge
            .iter()
            .any(|term| term.kind() == Kind::Dense)
    }

    pub(crate) fn max_labels(&self) -> usize {
        self.label_start
            .windows(2)
            .map(|pair| pair[1] - pair[0])
            .max()
            .unwrap_or(0)
    }
}
