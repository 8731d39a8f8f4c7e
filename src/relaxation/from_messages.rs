//! From the messages of a grid to the multipliers of the model that spells it out.

use std::ops::Range;

use rayon::prelude::*;

use super::{Multipliers, edge_starts};
use crate::base::array;
use crate::base::erased::Erase;
use crate::base::ids::{EdgeId, VariableId};
use crate::model::{Adjacency, Direction, Implicit, Model, Spans};

/// How the variables of a model, or of one rank's part, lie on the grid.
#[derive(Clone)]
pub(crate) struct ModelRows {
    /// What the model's labels stand for. Its first row is the first of `own`.
    pub(crate) present: Spans,
    /// The rows of the whole grid whose edges the model has.
    pub(crate) own: Range<usize>,
}

/// An edge of the model, seen from the pixel that owns it.
pub(crate) struct Edge<'a> {
    pub(crate) x: usize,
    pub(crate) direction: Direction,
    pub(crate) id: EdgeId,
    pub(crate) own: VariableId,
    pub(crate) other: VariableId,
    /// What the labels of `own` stand for.
    pub(crate) labels: &'a [u16],
}

impl ModelRows {
    pub(crate) fn of(implicit: &Implicit) -> Self {
        Self {
            present: implicit.present.clone(),
            own: implicit.whole().costs.territory().own(),
        }
    }

    /// The model's labels for a labelling of the whole grid.
    pub(crate) fn number(&self, labelling: &Spans, labels: &mut [u32]) {
        let [width, height] = self.present.size();
        let part = labelling.cropped(&(0..width), &(self.own.start..self.own.start + height));
        self.present.number(&part, labels);
    }

    /// [`Self::number`] into a new array.
    pub(crate) fn labels(&self, labelling: &Spans) -> Vec<u32> {
        let mut labels = array::cold(|| vec![0; self.present.size().iter().product()]);
        self.number(labelling, &mut labels);
        labels
    }

    /// Visits the edges that have no void end, of the pixels in a row of the whole grid.
    pub(crate) fn for_each_edge(
        &self,
        model: &Model,
        adjacency: &Adjacency,
        row: usize,
        mut visit: impl FnMut(Edge<'_>),
    ) {
        let present = &self.present;
        let width = present.size()[0];
        let y = row - self.own.start;
        let is_void = |v: VariableId| {
            model.labels(v) == 1 && present.at(v.index() % width, v.index() / width).count() == 0
        };
        let mut labels = Vec::new();
        for (columns, _) in present
            .counts(y)
            .into_iter()
            .filter(|&(_, count)| count > 0)
        {
            labels.clear();
            labels.extend(present.at(columns.start, y));
            for x in columns {
                let own = VariableId::new(y * width + x);
                debug_assert_eq!(labels.len(), model.labels(own));
                let right = y * width + (x + 1) % width;
                for (other, id) in adjacency.around(own) {
                    let direction = match other.index() {
                        at if at == own.index() + width => Direction::Down,
                        at if at == right && (x + 1 < width || width > 2) => Direction::Right,
                        _ => continue,
                    };
                    if !is_void(other) {
                        visit(Edge {
                            x,
                            direction,
                            id,
                            own,
                            other,
                            labels: &labels,
                        });
                    }
                }
            }
        }
    }
}

impl Multipliers {
    /// Each edge gives its first pixel the message, and its second all that is left. For a row of the
    /// whole grid, `messages_of` tells the message in this `unit` by its column, edge and label.
    pub(crate) fn from_messages<Row: Fn(usize, Direction, u16) -> i32>(
        model: &Model,
        rows: &ModelRows,
        unit: f64,
        messages_of: impl Fn(usize) -> Row + Sync,
    ) -> Self {
        let adjacency = Adjacency::new(model.topology(), model.variable_count());
        let starts = edge_starts(model);
        let mut values = array::zeroed::<f64>(starts[model.edge_count()]);
        let shared = array::share(&mut values);
        rows.own
            .clone()
            .into_par_iter()
            .erased()
            .for_each_init(Vec::new, |left, y| {
                let messages = messages_of(y);
                rows.for_each_edge(model, &adjacency, y, |edge| {
                    let both = &shared[starts[edge.id.index()]..starts[edge.id.index() + 1]];
                    let (lower, higher) = both.split_at(model.labels(edge.own.min(edge.other)));
                    let (first, second) = if edge.own < edge.other {
                        (lower, higher)
                    } else {
                        (higher, lower)
                    };
                    let table = model.table(edge.id, edge.other, edge.own);
                    left.clear();
                    left.resize(2 * second.len(), f64::INFINITY);
                    let (least, column) = left.split_at_mut(second.len());
                    for (at, (&label, cost)) in
                        edge.labels.iter().zip(model.unary(edge.own)).enumerate()
                    {
                        if cost.is_finite() {
                            let message = f64::from(messages(edge.x, edge.direction, label)) * unit;
                            first[at].set(message);
                            column.fill(-message);
                            table.add_column(at, f64::INFINITY, column);
                            least
                                .iter_mut()
                                .zip(&*column)
                                .for_each(|(least, &cost)| *least = least.min(cost));
                        }
                    }
                    // No more is given than a code can cost, so that huge costs round nothing away.
                    let ceiling = least.iter().copied().fold(f64::INFINITY, f64::min)
                        + (unit * f64::from(i32::MAX)).max(u16::MAX.into());
                    second
                        .iter()
                        .zip(least)
                        .for_each(|(to, least)| to.set(least.min(ceiling)));
                });
            });
        Self::of_terms(values)
    }
}
