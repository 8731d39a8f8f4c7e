//! What is known of every patch, and the submodel that their pieces make. All ranks hold all of it.

use std::ops::Range;

use rayon::prelude::*;

use super::bundles::{Bundles, Tables};
use super::parameters::Parameters;
use super::partition::{DECIDED, Partition, Piece};
use super::tiling::Tiling;
use crate::base::erased::Erase;
use crate::base::ids::NodeId;
use crate::model::{Direction, Span, Spans};
use crate::seams::point::Point;
use crate::submodel::{Primal, Submodel};

pub(super) struct Patches<'a> {
    pub(super) tiling: Tiling<'a>,
    pub(super) all: Vec<Patch>,
}

#[derive(Default)]
pub(super) struct Patch {
    pub(super) partition: Partition,
    /// The most that a step may change the message of an edge.
    pub(super) cap: f64,
    /// The last ascent that changed it, counted from 1.
    pub(super) last_ascent: usize,
    /// To each of the [`Neighbour`]s.
    pub(super) bundles: [Bundles; 3],
    /// Where its pieces start in the last submodel.
    pub(super) first_node: usize,
}

/// Where a patch's bundles end.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Neighbour {
    Itself,
    Next(Direction),
}

impl Neighbour {
    pub(super) const ALL: [Self; 3] = [
        Self::Itself,
        Self::Next(Direction::Right),
        Self::Next(Direction::Down),
    ];

    pub(super) fn index(self) -> usize {
        match self {
            Self::Itself => 0,
            Self::Next(direction) => 1 + direction as usize,
        }
    }

    pub(super) fn of(self, at: usize, tiling: &Tiling<'_>) -> Option<usize> {
        match self {
            Self::Itself => Some(at),
            Self::Next(direction) => tiling.next(at, direction),
        }
    }
}

/// The memory of the patches and of their submodels.
pub(in crate::seams) fn bytes(allowed: &Spans, parameters: &Parameters) -> usize {
    /// For each pixel with a choice. docs/plateaus.md has the measurements.
    const PIXEL: usize = 7;
    let side = parameters.side;
    let [width, height] = allowed.size();
    let runs = (0..height)
        .flat_map(|y| allowed.counts(y))
        .filter(|&(_, labels)| labels > 1);
    let with_choice: usize = runs.map(|(columns, _)| columns.len()).sum();
    PIXEL * with_choice + size_of::<Patch>() * width.div_ceil(side) * height.div_ceil(side)
}

impl<'a> Patches<'a> {
    /// They have no pieces until they are balanced.
    pub(super) fn new(tiling: Tiling<'a>) -> Self {
        let all = (0..tiling.count()).map(|_| Patch::default()).collect();
        Self { tiling, all }
    }

    /// The sum of the pixels' least beliefs: a lower bound, in the messages' unit.
    pub(super) fn bound(&self) -> f64 {
        self.all
            .iter()
            .map(|patch| i128::from(patch.partition.bound))
            .sum::<i128>() as f64
    }

    /// What a point of the grid's LP costs at most beyond its cost in the submodel.
    pub(super) fn offset(&self) -> f64 {
        self.bound()
            + self
                .all
                .iter()
                .map(|patch| patch.partition.loss as f64)
                .sum::<f64>()
    }

    /// A node for each piece, and an edge for each bundle.
    pub(super) fn submodel(&mut self, kind: Tables) -> Submodel {
        let mut model = Submodel::new();
        for Patch {
            partition,
            first_node,
            ..
        } in &mut self.all
        {
            *first_node = model.node_count();
            for piece in 0..partition.pieces.len() {
                model.add_node(partition.names(piece), partition.beliefs(piece));
            }
        }
        for at in 0..self.all.len() {
            for neighbour in Neighbour::ALL {
                if let Some(other) = neighbour.of(at, &self.tiling) {
                    let first_nodes = [at, other].map(|at| self.all[at].first_node);
                    self.all[at].bundles[neighbour.index()].add_to(&mut model, first_nodes, kind);
                }
            }
        }
        model
    }

    /// The share of the patches with a choice that are marked.
    pub(super) fn share_of(&self, marks: &[bool]) -> f64 {
        let with_choice = self
            .all
            .iter()
            .zip(marks)
            .filter(|(patch, _)| !patch.partition.pieces.is_empty());
        let marked = with_choice.clone().filter(|&(_, &is_marked)| is_marked);
        marked.count() as f64 / with_choice.count().max(1) as f64
    }

    /// In the order of their nodes.
    pub(super) fn pieces(&self) -> impl Iterator<Item = &Piece> {
        self.all.iter().flat_map(|patch| &patch.partition.pieces)
    }

    pub(super) fn pieces_mut(&mut self) -> impl Iterator<Item = &mut Piece> {
        self.all
            .iter_mut()
            .flat_map(|patch| &mut patch.partition.pieces)
    }

    pub(super) fn marked_mut(&mut self, marks: &[bool]) -> impl Iterator<Item = &mut Patch> {
        let patches = self.all.iter_mut().zip(marks);
        patches.filter_map(|(patch, &is_marked)| is_marked.then_some(patch))
    }

    /// Gives each piece of the `chosen` patches a class of its own.
    pub(super) fn split_classes(&mut self, chosen: &[bool]) {
        let pieces = self
            .marked_mut(chosen)
            .flat_map(|patch| &mut patch.partition.pieces);
        for (number, piece) in (0..).zip(pieces) {
            piece.class = piece.class.inside(number);
        }
    }

    /// For each node of the last submodel, the label that should be its best.
    pub(super) fn chosen(&self, model: &Submodel) -> Vec<usize> {
        let label = |(node, piece): (NodeId, &Piece)| {
            model
                .names(node)
                .partition_point(|&name| name < piece.chosen)
        };
        model.nodes().zip(self.pieces()).map(label).collect()
    }

    /// Makes that the label which is its best in the submodel.
    pub(super) fn choose_best(&mut self, model: &Submodel) {
        for (node, piece) in model.nodes().zip(self.pieces_mut()) {
            piece.chosen = model.names(node)[model.best_label(node)];
        }
    }

    /// For each node, the label that its first pixel has in a labelling.
    pub(super) fn pick(&self, labelling: &Spans) -> Vec<u32> {
        let own = |at: usize| {
            let [columns, rows] = self.tiling.extent(at);
            let partition = &self.all[at].partition;
            partition
                .pieces
                .iter()
                .enumerate()
                .map(move |(index, piece)| {
                    let first = usize::from(piece.first);
                    let x = columns.start + first % columns.len();
                    let name = labelling.at(x, rows.start + first / columns.len()).next();
                    partition
                        .names(index)
                        .partition_point(|&other| Some(other) < name) as u32
                })
        };
        (0..self.all.len())
            .into_par_iter()
            .erased()
            .flat_map_iter(own)
            .collect()
    }

    /// Visits the runs of a row's pixels that have a choice, with their node in the last submodel.
    fn for_each_run(&self, y: usize, mut visit: impl FnMut(Range<usize>, NodeId)) {
        for at in self
            .tiling
            .along(y)
            .filter(|&at| !self.all[at].partition.pieces.is_empty())
        {
            let Patch {
                partition,
                first_node,
                ..
            } = &self.all[at];
            let [columns, rows] = self.tiling.extent(at);
            let first = (y - rows.start) * columns.len();
            for (places, piece) in partition.runs_in(first..first + columns.len()) {
                if piece != DECIDED {
                    let start = columns.start + places.start - first;
                    visit(
                        start..start + places.len(),
                        NodeId::new(first_node + usize::from(piece)),
                    );
                }
            }
        }
    }

    /// For the rows that this rank labels.
    pub(super) fn point(&self, primal: &Primal) -> Point {
        let mut point = Point::new(self.labelling(|node| {
            let masses = primal.masses(node).iter();
            masses
                .max_by(|a, b| a.1.total_cmp(&b.1))
                .map_or(0, |&(name, _)| name)
        }));
        for y in self.tiling.source.territory().labelled() {
            self.for_each_run(y, |columns, node| {
                point.push(y, columns, primal.masses(node))
            });
        }
        point
    }

    /// The labelling in which each piece has the label that `name` gives its node.
    pub(super) fn labelling(&self, name: impl Fn(NodeId) -> u16 + Sync) -> Spans {
        let allowed = self.tiling.source.allowed();
        allowed.nearest_labelling(&Spans::from_fn(allowed.size(), |y, row| {
            self.for_each_run(y, |columns, node| match row.last_mut() {
                Some(last) if last.label == name(node) && last.columns().end == columns.start => {
                    last.end = columns.end as u32;
                }
                _ => row.push(Span::new(name(node), columns)),
            });
        }))
    }
}
