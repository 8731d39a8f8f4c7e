//! What a labelling in spans pays, from the costs along its seams.

use std::ops::Range;

use rayon::prelude::*;

use super::spans::Spans;
use super::tile::{Direction, SeamCosts, Tile};
use crate::base::erased::Erase;

/// The side of the squares in which seams are looked for.
const SQUARE: usize = 16;

/// A cost that a labelling pays, at a pixel or on one of its edges.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Charge {
    pub(crate) x: u32,
    pub(crate) y: u32,
    pub(crate) edge: Option<Direction>,
    pub(crate) cost: f32,
}

pub(crate) fn total(charges: &[Charge]) -> f64 {
    charges
        .iter()
        .fold(0.0, |sum, charge| sum + f64::from(charge.cost))
}

impl Charge {
    fn to_words(self) -> [u32; 4] {
        [
            self.x,
            self.y,
            self.edge.map_or(u32::MAX, |edge| edge as u32),
            self.cost.to_bits(),
        ]
    }

    fn from_words([x, y, edge, cost]: [u32; 4]) -> Self {
        Self {
            x,
            y,
            edge: Direction::BOTH.get(edge as usize).copied(),
            cost: f32::from_bits(cost),
        }
    }
}

/// The costs that are not zero, in a fixed order. Ranks find them together.
pub(crate) fn charges(source: &dyn SeamCosts, labelling: &Spans) -> Vec<Charge> {
    let territory = source.territory();
    let own = territory.own();
    let fewest = if source.has_unary() { 1 } else { 2 };
    let band = |tile: &mut Tile, top: usize| {
        let rows = top..own.end.min(top + SQUARE);
        let squares = labelling.occupied_tiles(rows.clone(), SQUARE, source.wraps(), fewest);
        let mut charges = Vec::new();
        for (columns, labels) in squares {
            tile.select(columns, rows.clone(), &labels);
            source.fill(tile);
            add_charges(
                tile,
                &chosen_slots(tile, labelling, source.wraps()),
                &mut charges,
            );
        }
        charges
    };
    let bands = own
        .clone()
        .into_par_iter()
        .step_by(SQUARE)
        .map_init(Tile::default, band);
    territory.concat_as(
        bands.collect_vec().concat(),
        Charge::to_words,
        Charge::from_words,
    )
}

/// The slot of each pixel of a square, and of the column and the row after it. There is none at
/// void pixels, or beyond the grid.
type Slots = [[Option<u16>; SQUARE + 1]; SQUARE + 1];

fn chosen_slots(tile: &Tile, labelling: &Spans, wraps: bool) -> Slots {
    let Range { start, end } = tile.columns;
    let window = start..end + 1;
    let wraps = wraps && end == labelling.size()[0];
    let mut slots = Slots::default();
    for (y, row) in (tile.rows.start..=tile.rows.end).zip(&mut slots) {
        for (slot, &label) in (0..=u16::MAX).zip(&tile.labels) {
            for span in labelling.meeting(y, label, &window) {
                row[span.within(&window)].fill(Some(slot));
            }
            if wraps && !labelling.meeting(y, label, &(0..1)).is_empty() {
                row[end - start] = Some(slot);
            }
        }
    }
    slots
}

fn add_charges(tile: &Tile, slots: &Slots, charges: &mut Vec<Charge>) {
    let slot = |[column, row]: [usize; 2]| slots[row][column].map(usize::from);
    for (row, y) in tile.rows.clone().enumerate() {
        for (column, x) in tile.columns.clone().enumerate() {
            let Some(own) = slot([column, row]) else {
                continue;
            };
            let place = tile.place(x, y);
            let mut charge = |edge, cost: f32| {
                if cost != 0.0 {
                    charges.push(Charge {
                        x: x as u32,
                        y: y as u32,
                        edge,
                        cost,
                    });
                }
            };
            charge(None, tile.unary_cost(own, place));
            for edge in Direction::BOTH {
                if let Some(other) = slot(edge.next([column, row])) {
                    charge(Some(edge), tile.cost(edge, [own, other], place));
                }
            }
        }
    }
}
