//! Smaller copies of a picture, each half as wide as the one before, built from its tiles as they
//! pass. Each holds one row of tiles at a time.

use crate::raster::pixels::Pixels;
use crate::raster::strips::Layout;

pub(super) const TILE_SIDE: usize = 256;
const HALF: usize = TILE_SIDE / 2;

/// The sizes of a picture's overviews, down to the first that is one tile.
pub(super) fn sizes(size: [usize; 2]) -> impl Iterator<Item = [usize; 2]> {
    let halved = |size: &[usize; 2]| {
        (size.iter().any(|&side| side > TILE_SIDE)).then(|| size.map(|side| side.div_ceil(2)))
    };
    std::iter::successors(halved(&size), halved)
}

/// How four pixels become one.
pub(super) struct Halving<'a> {
    pub(super) layout: &'a Layout<'a>,
    pub(super) nodata: Option<f64>,
    /// Classes have no mean, so the first that is present stands for all.
    pub(super) has_classes: bool,
}

impl Halving<'_> {
    /// The samples of a quarter of a tile, from a tile of which `filled` columns and rows count.
    pub(super) fn apply(&self, tile: &[u8], filled: [usize; 2]) -> Vec<u8> {
        let tile = self.layout.pixels(tile);
        let bands = tile.bands();
        let alphas = tile.exact(bands.count);
        let sources = |pixel: usize| {
            let [left, top] = [pixel % HALF * 2, pixel / HALF * 2];
            let square = [
                [left, top],
                [left + 1, top],
                [left, top + 1],
                [left + 1, top + 1],
            ];
            let inside = square
                .into_iter()
                .filter(|&[x, y]| x < filled[0] && y < filled[1]);
            inside
                .map(|[x, y]| y * TILE_SIDE + x)
                .filter(|&at| alphas[at] > 0.0)
        };
        let mut half = Pixels::new(bands, true, HALF * HALF);
        for band in 0..bands.count {
            let values = tile.exact(band);
            let is_known = |&at: &usize| !values[at].is_nan() && Some(values[at]) != self.nodata;
            let mean = |pixel: usize| {
                let mut known = sources(pixel).filter(is_known).map(|at| values[at]);
                let Some(first) = known.next() else {
                    return self.nodata.unwrap_or(0.0);
                };
                let others = known.filter(|_| !self.has_classes);
                let (sum, count) =
                    others.fold((first, 1.0), |(sum, count), own| (sum + own, count + 1.0));
                bands.samples.nearest_but(sum / count, self.nodata, first)
            };
            half.set_exact(band, &(0..HALF * HALF).map(mean).collect::<Vec<_>>());
        }
        let greatest = |pixel: usize| sources(pixel).map(|at| alphas[at]).fold(0.0, f64::max);
        half.set_exact(
            bands.count,
            &(0..HALF * HALF).map(greatest).collect::<Vec<_>>(),
        );
        let mut bytes = vec![0; half.len() * self.layout.bytes()];
        half.pack(&(0..self.layout.channels()).collect::<Vec<_>>(), &mut bytes);
        bytes
    }
}

/// One row of an overview's tiles, as it is filled.
pub(super) struct TileRow {
    /// The tiles across and down of the picture that is twice as large.
    counts: [usize; 2],
    /// How many of those have passed.
    passed: usize,
    tiles: Vec<Vec<u8>>,
}

impl TileRow {
    /// For the overview of a picture of this size.
    pub(super) fn below(size: [usize; 2]) -> Self {
        Self {
            counts: size.map(|side| side.div_ceil(TILE_SIDE)),
            passed: 0,
            tiles: Vec::new(),
        }
    }

    /// Takes the next tile's half, and returns the row's tiles once they are complete.
    pub(super) fn add(&mut self, half: &[u8]) -> Vec<Vec<u8>> {
        let [across, down] = self.counts;
        let [column, row] = [self.passed % across, self.passed / across];
        self.passed += 1;
        if column / 2 == self.tiles.len() {
            self.tiles.push(vec![0; 4 * half.len()]);
        }
        let row_bytes = half.len() / HALF;
        let rows = self.tiles[column / 2].chunks_exact_mut(2 * row_bytes);
        for (into, from) in rows.skip(row % 2 * HALF).zip(half.chunks_exact(row_bytes)) {
            into[column % 2 * row_bytes..][..row_bytes].copy_from_slice(from);
        }
        match column + 1 == across && (row % 2 == 1 || row + 1 == down) {
            true => std::mem::take(&mut self.tiles),
            false => Vec::new(),
        }
    }
}
