//! Seam costs as two-byte codes in tiles: the form in which a file holds an implicit model.

use std::ops::Range;

use rayon::prelude::*;

use super::Implicit;
use super::spans::Spans;
use super::tile::{Direction, SeamCosts, Tile};
use crate::base::array::Array;
use crate::base::erased::Erase;
use crate::base::peers::Territory;
use crate::kernels::PENALTY_CODE;
use crate::kernels::wavefront::{pair_count, pair_index};
use crate::model::Model;

/// The size of a tile, but at the right and at the bottom.
const WIDTH: usize = 64;
const HEIGHT: usize = 16;

/// The rows of a row of tiles.
fn rows_of(band: usize, height: usize) -> Range<usize> {
    band * HEIGHT..height.min((band + 1) * HEIGHT)
}

impl Implicit {
    /// The codes of each row of tiles in turn. A tile with fewer than two labels has none.
    pub(crate) fn codes(&self) -> impl Iterator<Item = Vec<u16>> {
        let height = self.present.size()[1];
        (0..height.div_ceil(HEIGHT)).map(move |band| {
            let rows = rows_of(band, height);
            let encode = |tile: &mut Tile, (columns, labels): (Range<usize>, Vec<u16>)| {
                tile.select(columns, rows.clone(), &labels);
                tile.load(&*self.costs);
                tile.pairwise
                    .iter()
                    .map(|&cost| cost as u16)
                    .collect::<Vec<_>>()
            };
            let tiles = self
                .present
                .occupied_tiles(rows.clone(), WIDTH, self.costs.wraps(), 2);
            let codes = Vec::from_iter(tiles)
                .into_par_iter()
                .map_init(Tile::default, encode);
            codes.collect_vec().concat()
        })
    }
}

/// What a file says of an implicit model, not known to fit together.
pub(crate) struct CodedParts {
    pub(crate) present: Spans,
    pub(crate) allowed: Spans,
    pub(crate) wraps: bool,
    /// No code is larger.
    pub(crate) largest: u16,
    pub(crate) codes: Array<u16>,
}

/// The tiles that have codes, row by row.
struct Tiles {
    size: [usize; 2],
    /// For each row of tiles and one more: its first in `starts`.
    band_start: Vec<usize>,
    /// For each tile, then one more that ends the ranges.
    starts: Vec<Starts>,
    labels: Vec<u16>,
    codes: Array<u16>,
}

#[derive(Clone, Copy)]
struct Starts {
    column: usize,
    labels: usize,
    codes: usize,
}

impl Tiles {
    fn new(present: &Spans, wraps: bool, codes: Array<u16>) -> Result<Self, &'static str> {
        let size @ [width, height] = present.size();
        let mut band_start = vec![0];
        let mut starts = Vec::new();
        let mut labels = Vec::new();
        let mut used = 0;
        for rows in (0..height.div_ceil(HEIGHT)).map(|band| rows_of(band, height)) {
            for (columns, own) in present.occupied_tiles(rows.clone(), WIDTH, wraps, 2) {
                starts.push(Starts {
                    column: columns.start,
                    labels: labels.len(),
                    codes: used,
                });
                used += 2 * pair_count(own.len(), true) * columns.len() * rows.len();
                if used > codes.len() {
                    return Err("the seam costs are cut short");
                }
                labels.extend(own);
            }
            band_start.push(starts.len());
        }
        if used != codes.len() {
            return Err("the seam costs do not fit the labels");
        }
        starts.push(Starts {
            column: width,
            labels: labels.len(),
            codes: used,
        });
        Ok(Self {
            size,
            band_start,
            starts,
            labels,
            codes,
        })
    }

    /// The codes of the tiles that meet some rows.
    fn codes_in(&self, rows: Range<usize>) -> &[u16] {
        let start = |band: usize| self.starts[self.band_start[band]].codes;
        &self.codes[start(rows.start / HEIGHT)..start(rows.end.div_ceil(HEIGHT))]
    }

    /// The places in `starts` of a row's tiles that meet some columns.
    fn meeting(&self, band: usize, columns: &Range<usize>) -> Range<usize> {
        let first = self.band_start[band];
        let row = &self.starts[first..self.band_start[band + 1]];
        let start = row.partition_point(|tile| tile.column + WIDTH <= columns.start);
        let end = row.partition_point(|tile| tile.column < columns.end);
        first + start..first + end
    }
}

struct Coded {
    tiles: Tiles,
    territory: Territory,
    allowed: Spans,
    wraps: bool,
    largest: u16,
}

impl Model {
    /// The model, or what is wrong with the parts. Only the codes that `territory` sees are read.
    pub(crate) fn from_coded(
        parts: CodedParts,
        territory: Territory,
    ) -> Result<Self, &'static str> {
        let CodedParts {
            present,
            allowed,
            wraps,
            largest,
            codes,
        } = parts;
        let size @ [width, _] = present.size();
        if allowed.size() != size || present.narrowed(&allowed) != allowed {
            return Err("the allowed labels do not fit those present");
        }
        if largest == PENALTY_CODE || (wraps && width < 3) {
            return Err("the seams' parameters are invalid");
        }
        let tiles = Tiles::new(&present, wraps, codes)?;
        let is_valid =
            |codes: &[u16]| codes.iter().fold(0, |most, &code| code.max(most)) <= largest;
        if !tiles
            .codes_in(territory.visible())
            .par_chunks(1 << 16)
            .erased()
            .all(is_valid)
        {
            return Err("the seam costs do not fit the labels");
        }
        let coded = Coded {
            tiles,
            territory,
            allowed,
            wraps,
            largest,
        };
        Self::implicit_from(present, Box::new(coded)).map_err(|_| "the grid is too large")
    }
}

impl SeamCosts for Coded {
    fn allowed(&self) -> &Spans {
        &self.allowed
    }

    fn wraps(&self) -> bool {
        self.wraps
    }

    fn largest(&self) -> f32 {
        self.largest.into()
    }

    fn has_unary(&self) -> bool {
        false
    }

    fn territory(&self) -> Territory {
        self.territory.clone()
    }

    fn is_stale(&self) -> bool {
        self.tiles.codes.is_stale()
    }

    fn bytes(&self) -> usize {
        size_of_val(&self.tiles.codes[..])
    }

    fn fill(&self, tile: &mut Tile) {
        tile.clear(true, false);
        tile.pairwise.fill(self.largest());
        let Tiles {
            size: [width, height],
            starts,
            labels,
            codes,
            ..
        } = &self.tiles;
        let wanted_rows = tile.rows.clone();
        let overlap = |a: &Range<usize>, b: &Range<usize>| a.start.max(b.start)..a.end.min(b.end);
        for band in wanted_rows.start / HEIGHT..wanted_rows.end.div_ceil(HEIGHT) {
            for at in self.tiles.meeting(band, &tile.columns) {
                let own = &labels[starts[at].labels..starts[at + 1].labels];
                let columns = starts[at].column..(starts[at].column + WIDTH).min(*width);
                let rows = rows_of(band, *height);
                let shared = overlap(&columns, &tile.columns);
                for slots in tile.stored_pairs() {
                    let [Ok(a), Ok(b)] = slots.map(|slot| own.binary_search(&tile.labels[slot]))
                    else {
                        continue;
                    };
                    for direction in Direction::BOTH {
                        let plane = direction as usize * pair_count(own.len(), true)
                            + pair_index(a, b, own.len(), true);
                        let plane = &codes[starts[at].codes + plane * columns.len() * rows.len()..];
                        for y in overlap(&rows, &wanted_rows) {
                            let from =
                                (y - rows.start) * columns.len() + shared.start - columns.start;
                            let to =
                                tile.plane(direction, slots).start + tile.place(shared.start, y);
                            let costs = tile.pairwise[to..][..shared.len()].iter_mut();
                            costs
                                .zip(&plane[from..])
                                .for_each(|(cost, &code)| *cost = code.into());
                        }
                    }
                }
            }
        }
    }
}
