//! Anneals some patches again, with the messages on their border held as prices.
//!
//! Where the LP is fractional, the messages may have far to go for a small gain. Steps on the plateaus
//! would hit one bottleneck after another, while smoothed sweeps slide along them all.

use std::collections::HashSet;

use super::edges::{Edges, Extent, Grid};
use super::normal_form::centre;
use super::tiling::Tiling;
use crate::base::parallel::PerThread;
use crate::model::{Direction, SeamCosts};
use crate::seams::annealing::Annealing;
use crate::seams::layout::{Layout, Seat};
use crate::seams::level::Level;
use crate::seams::messages::{Frame, GridMessages};
use crate::seams::pace::Pace;
use crate::seams::packing::Scale;
use crate::seams::sources::Narrowed;
use crate::seams::sweeps::Sweeps;

/// Some of this rank's patches. All other pixels are void to it.
pub(super) struct Cutout<'a> {
    tiling: &'a Tiling<'a>,
    /// Ascending.
    patches: &'a [usize],
    source: Narrowed<'a>,
}

/// What the edges that leave a cutout give a label of a pixel, in the unit of the sweeps.
struct Price {
    pixel: [usize; 2],
    label: u16,
    value: i32,
}

impl<'a> Cutout<'a> {
    pub(super) fn new(tiling: &'a Tiling<'a>, patches: &'a [usize]) -> Self {
        Self {
            tiling,
            patches,
            source: Narrowed::to(tiling.source, tiling.allowed_in(patches)),
        }
    }

    fn holds(&self, patch: Option<usize>) -> bool {
        patch.is_some_and(|at| self.patches.binary_search(&at).is_ok())
    }

    /// Changes the messages inside, unless the run is stopped. They stay in their normal form.
    pub(super) fn anneal(
        &self,
        messages: &mut GridMessages,
        annealing: Annealing,
        seam_cost: f64,
        pace: &mut Pace<'_>,
    ) {
        let unit = Scale::of(&self.source).unit();
        let prices = self.prices(
            Grid {
                source: self.tiling.source,
                messages,
            },
            unit,
        );
        let priced: HashSet<_> = prices
            .iter()
            .map(|price| Seat::of(price.pixel[0], price.pixel[1]).id)
            .collect();
        let mut level = Level::new(&self.source, Layout::new(&self.source), &|id| {
            priced.contains(&id)
        });
        for Price {
            pixel: [x, y],
            label,
            value,
        } in prices
        {
            *level.unary_mut(x, y, label) += value;
        }
        let mut own = GridMessages::zero(level.layout.clone(), Frame::default(), messages.unit);
        own.take_from(messages);
        own.rescale(unit);
        let mut sweeps = Sweeps::resume(level, own);
        pace.expect(annealing.sweeps * sweeps.messages.fronts.len());
        annealing.run(&mut sweeps, seam_cost, pace);
        if !pace.stopped {
            sweeps.combine(centre);
            self.put_back(&sweeps.messages, messages);
        }
    }

    fn prices(&self, grid: Grid<'_>, unit: f64) -> Vec<Price> {
        let mut prices = Vec::new();
        let mut edges = Edges::default();
        for (&at, direction) in self
            .patches
            .iter()
            .flat_map(|at| Direction::BOTH.map(|direction| (at, direction)))
        {
            let neighbours = [
                self.tiling.next(at, direction),
                self.tiling.previous(at, direction),
            ];
            for (side, neighbour) in neighbours.into_iter().enumerate() {
                let Some(neighbour) = neighbour.filter(|_| !self.holds(neighbour)) else {
                    continue;
                };
                // The edges belong to the patch in which they start.
                edges.load(
                    grid,
                    self.tiling.last_line([at, neighbour][side], direction),
                    self.tiling.labels(at),
                );
                let mut line = self.tiling.extent(at);
                let across = &mut line[direction as usize];
                *across = if side == 0 {
                    across.end - 1..across.end
                } else {
                    across.start..across.start + 1
                };
                self.list_prices(
                    &edges,
                    (side, direction),
                    line,
                    grid.messages.unit / unit,
                    &mut prices,
                );
            }
        }
        prices
    }

    /// What the `edges` give a `line` of pixels on one of their sides, times `ratio`.
    fn list_prices(
        &self,
        edges: &Edges,
        (side, direction): (usize, Direction),
        [columns, rows]: Extent,
        ratio: f64,
        prices: &mut Vec<Price>,
    ) {
        let pixels = rows.flat_map(|y| columns.clone().map(move |x| [x, y]));
        for (place, pixel) in pixels.enumerate() {
            let given = |label: u16| edges.given(side, direction, edges.tile.slot(label))[place];
            let labels = || self.source.allowed().at(pixel[0], pixel[1]);
            let least = labels().map(given).fold(f64::INFINITY, f64::min);
            let price = |label| Price {
                pixel,
                label,
                value: ((given(label) - least) * ratio).round() as i32,
            };
            prices.extend(labels().map(price).filter(|price| price.value != 0));
        }
    }

    fn put_back(&self, own: &GridMessages, messages: &mut GridMessages) {
        let workspace = PerThread::<Edges>::new();
        self.tiling
            .rewrite(messages, self.patches, |at, grid, updates| {
                let edges = &mut *workspace.mine();
                edges.load(
                    Grid {
                        messages: own,
                        ..grid
                    },
                    self.tiling.extent(at),
                    self.tiling.labels(at),
                );
                Direction::BOTH
                    .into_iter()
                    .for_each(|direction| edges.give_rest(direction, 0));
                for directions in Direction::BOTH.chunks(1) {
                    updates.push(edges.messages(directions));
                    // The later update wins, so the edges that leave the cutout stay as they are.
                    if !self.holds(self.tiling.next(at, directions[0])) {
                        let mut border = Edges::default();
                        border.load(
                            grid,
                            self.tiling.last_line(at, directions[0]),
                            self.tiling.labels(at),
                        );
                        updates.push(border.messages(directions));
                    }
                }
            });
    }
}
