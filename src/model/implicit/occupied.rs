//! The tiles of a grid in which labels meet, found from the spans alone.

use std::ops::Range;

use super::spans::{Span, Spans, merge};

impl Spans {
    /// Cuts some rows into tiles of `tile_width`, and yields the columns and labels of those with
    /// at least `fewest` labels, from left to right. A tile has the labels of its pixels, of the
    /// column and the row after them, and of the pixels that its edges wrap to.
    pub(super) fn occupied_tiles(
        &self,
        rows: Range<usize>,
        tile_width: usize,
        wraps: bool,
        fewest: usize,
    ) -> impl Iterator<Item = (Range<usize>, Vec<u16>)> + use<> {
        let width = self.size()[0];
        let across = width.div_ceil(tile_width);
        let mut reach = Vec::new();
        for y in rows.start..=rows.end {
            for span in self.row(y) {
                let Range { start, end } = span.columns();
                let tiles = start.saturating_sub(1) / tile_width..end.div_ceil(tile_width);
                reach.push(Span::new(span.label, tiles));
                if wraps && start == 0 && y < rows.end {
                    reach.push(Span::new(span.label, across - 1..across));
                }
            }
        }
        merge(&mut reach);
        // The tiles at which a label comes or goes.
        let changes = |span: &Span| [span.start, span.end].map(|at| (at as usize, span.label));
        let mut changes: Vec<_> = reach.iter().flat_map(changes).collect();
        changes.sort_unstable();

        let mut labels: Vec<u16> = Vec::new();
        let run = move |next: usize| {
            let (first, label) = changes[next - 1];
            match labels.binary_search(&label) {
                Ok(at) => _ = labels.remove(at),
                Err(at) => labels.insert(at, label),
            }
            let tiles = first..changes[next].0;
            (labels.len() >= fewest && !tiles.is_empty()).then(|| (tiles, labels.clone()))
        };
        let columns = move |tile: usize| tile * tile_width..width.min((tile + 1) * tile_width);
        let runs = (1..2 * reach.len()).filter_map(run);
        runs.flat_map(move |(tiles, labels)| tiles.map(move |tile| (columns(tile), labels.clone())))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tiles_have_the_labels_that_their_edges_reach() {
        let mut rng = fastrand::Rng::with_seed(1);
        for case in 0..400 {
            let width = rng.usize(3..30);
            let mut span = || {
                let start = rng.usize(..width);
                Span::new(rng.u16(..4), start..width.min(start + rng.usize(..9)))
            };
            let rows: Vec<_> = (0..4).map(|_| [span(), span()]).collect();
            let spans = Spans::from_fn([width, 4], |y, row| row.extend(rows[y]));
            let wraps = case % 2 == 1;
            let fewest = rng.usize(1..=2);
            let top = rng.usize(..3);
            let tile = |left: usize| {
                let mut labels = Vec::new();
                spans.labels_in(left..left + 5, top..top + 3, &mut labels);
                if wraps && left + 4 >= width {
                    spans.labels_in(0..1, top..top + 2, &mut labels);
                }
                (labels.len() >= fewest).then(|| (left..width.min(left + 4), labels))
            };
            let expected: Vec<_> = (0..width).step_by(4).filter_map(tile).collect();
            let found = spans.occupied_tiles(top..top + 2, 4, wraps, fewest);
            assert_eq!(Vec::from_iter(found), expected);
        }
    }
}
