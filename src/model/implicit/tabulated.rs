//! A model with tables, seen as seam costs.

use std::ops::Range;

use super::spans::{Span, Spans};
use super::tile::{Direction, SeamCosts, Tile};
use crate::base::ids::{EdgeId, VariableId};
use crate::base::parallel;
use crate::kernels::{Costs, PENALTY_CODE, Table};
use crate::model::Model;
use crate::model::topology::{Grid, Topology};

/// With more labels, lanes across the labels beat lanes across the pixels.
const MOST_LABELS: usize = 12;

/// Pixels in one task.
const CHUNK: usize = 4096;

pub(crate) struct Tabulated<'a> {
    model: &'a Model,
    grid: Grid,
    /// What the model's labels stand for: themselves.
    pub(crate) present: Spans,
    allowed: Spans,
    has_unary: bool,
}

impl<'a> Tabulated<'a> {
    /// `None` unless the model is a grid of seam terms with the same few labels at every pixel, on
    /// which equal labels cost nothing and no cost is negative.
    pub(crate) fn new(model: &'a Model) -> Option<Self> {
        let &Topology::Grid(grid) = model.topology() else {
            return None;
        };
        let labels = model.unaries().len() / model.variable_count();
        let is_plain = model.peers().border().is_none() && model.factor_count() == 0;
        let has_seams =
            !model.terms.codes.is_empty() && !model.terms.forbids && model.terms.penalty >= 0.0;
        if !(is_plain && has_seams && (2..=MOST_LABELS).contains(&labels)) {
            return None;
        }
        let fits = |v: VariableId| {
            let costs = model.unary(v);
            costs.len() == labels
                && costs.iter().all(|&cost| cost >= 0.0)
                && costs.iter().any(|cost| cost.is_finite())
        };
        let is_seam = |edge: usize| {
            let table = model
                .terms
                .table(model.terms.of(EdgeId::new(edge)), labels, labels, false);
            let is_signed = |a: usize| (0..labels).any(|b| table.cost(a, b) < 0.0);
            (0..labels).all(|a| table.cost(a, a) == 0.0)
                && (matches!(table.costs, Costs::Coded { .. }) || !(0..labels).any(is_signed))
        };
        let all = |count: usize, holds: &(dyn Fn(usize) -> bool + Sync)| {
            parallel::reduce(
                0..count,
                CHUNK,
                &|mut part: Range<usize>| part.all(holds),
                &|a, b| a && b,
            )
        };
        if !(all(model.variable_count(), &|v| fits(VariableId::new(v)))
            && all(model.edge_count(), &is_seam))
        {
            return None;
        }

        let size = [grid.width, grid.height];
        let everywhere = |label: usize| Span::new(label as u16, 0..grid.width);
        let allowed = Spans::from_fn(size, |y, row| {
            let costs = &model.unaries()[y * grid.width * labels..][..grid.width * labels];
            if costs.iter().all(|cost| cost.is_finite()) {
                return row.extend((0..labels).map(everywhere));
            }
            let finite = costs
                .iter()
                .enumerate()
                .filter(|(_, cost)| cost.is_finite());
            row.extend(
                finite.map(|(at, _)| Span::new((at % labels) as u16, at / labels..at / labels + 1)),
            );
        });
        Some(Self {
            model,
            grid,
            present: Spans::from_fn(size, |_, row| row.extend((0..labels).map(everywhere))),
            allowed,
            has_unary: model
                .unaries()
                .iter()
                .any(|&cost| cost != 0.0 && cost.is_finite()),
        })
    }

    /// `None` if the edge would leave the grid.
    fn table(&self, x: usize, y: usize, direction: Direction) -> Option<Table<'_>> {
        let edge = match direction {
            Direction::Right => (x + 1 < self.grid.width).then(|| self.grid.right(x, y)),
            Direction::Down => (y + 1 < self.grid.height).then(|| self.grid.down(x, y)),
        }?;
        let labels = self.model.labels(self.grid.variable(x, y));
        Some(
            self.model
                .terms
                .table(self.model.terms.of(edge), labels, labels, false),
        )
    }
}

/// The plateaus' messages can carry no larger cost. The benchmark's penalty is below it.
const LARGEST_EXACT: f64 = 130_000.0;

impl SeamCosts for Tabulated<'_> {
    fn allowed(&self) -> &Spans {
        &self.allowed
    }

    fn wraps(&self) -> bool {
        false
    }

    fn largest(&self) -> f32 {
        f32::from(u16::MAX)
    }

    fn has_unary(&self) -> bool {
        self.has_unary
    }

    fn has_tables(&self) -> bool {
        true
    }

    fn fill(&self, tile: &mut Tile) {
        let (columns, rows) = (tile.columns.clone(), tile.rows.clone());
        let largest = if tile.is_exact {
            LARGEST_EXACT
        } else {
            self.largest().into()
        };
        let capped = |cost: f64| cost.min(largest) as u32 as f32;
        let pixels = || {
            rows.clone()
                .flat_map(|y| columns.clone().map(move |x| (x, y)))
        };
        let is_symmetric = |(x, y): (usize, usize)| {
            let right = (x + 1 < self.grid.width).then(|| self.grid.right(x, y));
            let down = (y + 1 < self.grid.height).then(|| self.grid.down(x, y));
            right
                .into_iter()
                .chain(down)
                .all(|edge| self.model.terms.of(edge).is_symmetric())
        };
        tile.clear(
            tile.labels.len() < 2 || pixels().all(is_symmetric),
            self.has_unary,
        );
        let area = tile.area();
        for (at, (x, y)) in pixels().enumerate().filter(|_| self.has_unary) {
            let costs = self.model.unary(self.grid.variable(x, y));
            for (slot, &label) in tile.labels.iter().enumerate() {
                tile.unary[slot * area + at] = capped(costs[usize::from(label)]);
            }
        }
        let penalty = capped(self.model.terms.penalty);
        for direction in Direction::BOTH.into_iter().filter(|_| area > 0) {
            let plane = |slots: [usize; 2]| {
                (
                    tile.plane(direction, slots).start,
                    slots.map(|slot| usize::from(tile.labels[slot])),
                )
            };
            let planes: Vec<_> = tile.stored_pairs().map(plane).collect();
            for (at, (x, y)) in pixels().enumerate().filter(|_| !planes.is_empty()) {
                match self.table(x, y, direction) {
                    Some(Table {
                        costs: Costs::Coded { codes, .. },
                        outputs,
                        transposed: false,
                        ..
                    }) => {
                        for &(start, [a, b]) in &planes {
                            let code = codes[a * outputs + b];
                            tile.pairwise[start + at] = if code == PENALTY_CODE {
                                penalty
                            } else {
                                code.into()
                            };
                        }
                    }
                    table => {
                        for &(start, [a, b]) in &planes {
                            tile.pairwise[start + at] =
                                table.as_ref().map_or(0.0, |table| capped(table.cost(a, b)));
                        }
                    }
                }
            }
        }
    }
}
