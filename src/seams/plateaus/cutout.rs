//! Anneals some patches again, with the messages on their border held as prices.
//!
//! Where the LP is fractional, the messages may have far to go for a small gain. Steps on the
//! plateaus would meet one bottleneck after another, while smoothed sweeps pass them all at once.
//!
//! A window of the sweeps is cut out in the same way, but is a rectangle. The undecided patches wind
//! through the whole grid, and are a sixth to a half of it on real panoramas.

use super::edges::{Edges, Extent, Grid};
use super::normal_form::centre;
use super::tiling::Tiling;
use crate::base::parallel::PerThread;
use crate::model::{Direction, SeamCosts};
use crate::seams::annealing::Annealing;
use crate::seams::layout::Layout;
use crate::seams::level::{Level, Price};
use crate::seams::messages::{Frame, GridMessages};
use crate::seams::monitor::Monitor;
use crate::seams::packing::Scale;
use crate::seams::sources::Narrowed;
use crate::seams::stop::Stopped;
use crate::seams::sweeps::Sweeps;

/// Some of this rank's patches. All other pixels are void to it.
pub(super) struct Cutout<'a> {
    tiling: &'a Tiling<'a>,
    /// Ascending.
    patches: &'a [usize],
    source: Narrowed<'a>,
}

impl<'a> Cutout<'a> {
    pub(super) fn new(tiling: &'a Tiling<'a>, patches: &'a [usize]) -> Self {
        Self {
            tiling,
            patches,
            source: Narrowed::to(tiling.source, tiling.allowed_in(patches)),
        }
    }

    fn holds(&self, patch: usize) -> bool {
        self.patches.binary_search(&patch).is_ok()
    }

    /// Changes the messages inside, which stay in their normal form.
    pub(super) fn anneal(
        &self,
        messages: &mut GridMessages,
        annealing: Annealing,
        seam_cost: f64,
        monitor: &mut Monitor<'_>,
    ) -> Result<(), Stopped> {
        // Cut it out.
        monitor.check()?;
        let unit = Scale::of(&self.source).unit();
        let prices = self.prices(messages, unit);
        let level = Level::new(&self.source, Layout::new(&self.source), &prices, monitor)?;
        let mut own = GridMessages::zero(level.layout.clone(), Frame::default(), messages.unit);
        own.start_from(messages, monitor.budget)?;
        own.rescale(unit);

        // Anneal it, and put it back.
        let mut sweeps = Sweeps::resume(level, own);
        monitor.expect(annealing.sweeps * sweeps.messages.fronts.len());
        annealing.run(&mut sweeps, seam_cost, monitor)?;
        centre(&mut sweeps, monitor)?;
        self.put_back(&sweeps.messages, messages, monitor)
    }

    /// What the edges that leave it give its pixels, in this `unit`.
    fn prices(&self, messages: &GridMessages, unit: f64) -> Vec<Price> {
        let tiling = self.tiling;
        let grid = Grid {
            source: tiling.source,
            messages,
        };
        let ratio = messages.unit / unit;
        let mut prices = Vec::new();
        let mut edges = Edges::default();
        for &at in self.patches {
            for direction in Direction::BOTH {
                // The edges belong to the patch in which they start.
                if tiling
                    .next(at, direction)
                    .is_some_and(|next| !self.holds(next))
                {
                    let line = tiling.last_line(at, direction);
                    edges.load(grid, line.clone(), tiling.labels(at));
                    self.list_prices(&edges, (0, direction), line, ratio, &mut prices);
                }
                if let Some(previous) = tiling.previous(at, direction)
                    && !self.holds(previous)
                {
                    edges.load(
                        grid,
                        tiling.last_line(previous, direction),
                        tiling.labels(at),
                    );
                    let line = tiling.first_line(at, direction);
                    self.list_prices(&edges, (1, direction), line, ratio, &mut prices);
                }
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
            prices.extend(labels().map(|label| Price {
                pixel,
                label,
                value: ((given(label) - least) * ratio).round() as i32,
            }));
        }
    }

    fn put_back(
        &self,
        own: &GridMessages,
        messages: &mut GridMessages,
        monitor: &mut Monitor<'_>,
    ) -> Result<(), Stopped> {
        let tiling = self.tiling;
        let workspace = PerThread::<Edges>::new();
        tiling.rewrite(messages, self.patches, monitor, &|at, grid, updates| {
            let edges = &mut *workspace.mine();
            let annealed = Grid {
                messages: own,
                ..grid
            };
            edges.load(annealed, tiling.extent(at), tiling.labels(at));
            for directions in Direction::BOTH.chunks(1) {
                let direction = directions[0];
                edges.give_rest(direction, 0);
                updates.push(edges.messages(directions));
                // The later update wins, so the edges that leave the cutout stay as they are.
                if tiling
                    .next(at, direction)
                    .is_none_or(|next| !self.holds(next))
                {
                    let mut border = Edges::default();
                    border.load(grid, tiling.last_line(at, direction), tiling.labels(at));
                    updates.push(border.messages(directions));
                }
            }
        })?;
        Ok(())
    }
}
