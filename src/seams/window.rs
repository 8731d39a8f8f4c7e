//! A rectangle of a grid as a problem of its own, for grids too large to sweep whole.
//!
//! Each edge between two windows is *cut*: it keeps its messages, which become prices of its two ends.
//! The windows' bounds then add up to a bound on the whole grid.

use std::ops::Range;
use std::sync::Arc;

use super::layout::Layout;
use super::level::Price;
use super::messages::{Frame, GridMessages};
use super::packing::Scale;
use crate::base::array;
use crate::kernels::wavefront::SIDE;
use crate::model::{Direction, SeamCosts, Span, Spans, Tile};

pub(super) struct Window<'a> {
    whole: &'a dyn SeamCosts,
    /// Its columns and its rows.
    extent: [Range<usize>; 2],
    allowed: Spans,
}

/// The prices on the sides of a window, at the window's own pixels.
#[derive(Default)]
pub(super) struct Cuts {
    /// On the right and at the bottom: the messages that were kept. A pixel's least is zero.
    kept: [Vec<Price>; 2],
    /// On the left and at the top: the most that those edges can give. A pixel's least is zero.
    given: Vec<Price>,
    /// What those edges give to every label.
    pub(super) constant: i64,
}

impl<'a> Window<'a> {
    fn new(whole: &'a dyn SeamCosts, columns: Range<usize>, rows: Range<usize>) -> Self {
        Self {
            whole,
            allowed: whole.allowed().cropped(&columns, &rows),
            extent: [columns, rows],
        }
    }

    pub(super) fn of_rows(whole: &'a dyn SeamCosts, rows: Range<usize>) -> Self {
        Self::new(whole, 0..whole.allowed().size()[0], rows)
    }

    /// Covers this rank's rows with about so many windows. Those that are `shifted` have the others'
    /// sides in their middle. A grid that wraps is cut into bands of rows.
    pub(super) fn cover(whole: &'a dyn SeamCosts, count: usize, shifted: bool) -> Vec<Self> {
        let width = whole.allowed().size()[0];
        let rows = whole.territory().rows(shifted);
        let across = if whole.wraps() {
            1
        } else {
            let for_squares = (count as f64 * width as f64 / rows.len() as f64).sqrt();
            (for_squares.round() as usize).clamp(1, count.min(width))
        };
        let mut windows = Vec::new();
        for rows in divide(rows, count.div_ceil(across), shifted) {
            for columns in divide(0..width, across, shifted) {
                windows.push(Self::new(whole, columns, rows.clone()));
            }
        }
        windows
    }

    pub(super) fn origin(&self) -> [usize; 2] {
        self.extent.each_ref().map(|extent| extent.start)
    }

    pub(super) fn crop(&self, spans: &Spans) -> Spans {
        spans.cropped(&self.extent[0], &self.extent[1])
    }

    /// The same costs, with the ends of the cut edges held at their labels in `labelling`.
    pub(super) fn pinned(&self, labelling: &Spans) -> Self {
        let size = self.whole.allowed().size();
        let [columns, rows] = [0, 1].map(|axis| {
            let extent = &self.extent[axis];
            usize::from(extent.start > 0)..extent.len() - usize::from(extent.end < size[axis])
        });
        let allowed = Spans::from_fn(labelling.size(), |y, row| {
            row.extend(labelling.row(y));
            let free = self.allowed.row(y).iter().filter(|_| rows.contains(&y));
            row.extend(free.map(|span| Span {
                start: span.start.max(columns.start as u32),
                end: span.end.min(columns.end as u32),
                ..*span
            }));
        });
        Self {
            whole: self.whole,
            extent: self.extent.clone(),
            allowed,
        }
    }

    /// Cuts the window out at `messages`, which reach beyond it. The grid was halved `level` times.
    pub(super) fn cuts(&self, messages: &GridMessages, level: usize) -> Cuts {
        let mut cuts = Cuts::default();
        let mut edge = CutEdge {
            whole: self.whole,
            messages,
            level,
            scale: Scale::of(self.whole),
            tile: Tile::default(),
        };
        for direction in Direction::BOTH {
            let axis = direction as usize;
            let along = 1 - axis;
            let pixel = |across: usize, at: usize| {
                if axis == 0 {
                    [across, at]
                } else {
                    [at, across]
                }
            };
            let Range { start, end } = self.extent[axis];
            for (own, at) in self.extent[along].clone().enumerate() {
                if end < self.whole.allowed().size()[axis] {
                    let kept = edge.kept(pixel(end - 1, at), direction).into_iter();
                    let pixel = pixel(end - 1 - start, own);
                    cuts.kept[axis].extend(kept.map(|price| Price { pixel, ..price }));
                }
                if start > 0 {
                    let given = edge.given(pixel(start - 1, at), direction);
                    let least = given.iter().map(|price| price.value).min().unwrap_or(0);
                    cuts.constant += i64::from(least);
                    cuts.given.extend(given.into_iter().map(|price| Price {
                        pixel: pixel(0, own),
                        value: price.value - least,
                        ..price
                    }));
                }
            }
        }
        cuts
    }
}

/// Cuts a range into `count` parts, or if they are `shifted`, in the middle of those. The cuts lie
/// between blocks, so that messages are copied in whole blocks.
fn divide(all: Range<usize>, count: usize, shifted: bool) -> Vec<Range<usize>> {
    let mut parts = Vec::new();
    let mut start = all.start;
    for half in (1..2 * count).filter(|half| count > 1 && (half % 2 == 1) == shifted) {
        let end = all.start + half * all.len() / (2 * count) / SIDE * SIDE;
        parts.push(start..end);
        start = end;
    }
    parts.push(start..all.end);
    parts.retain(|part| !part.is_empty());
    parts
}

/// Of the rows whose messages this rank holds.
pub(super) fn held_layout(source: &dyn SeamCosts) -> Layout {
    Layout::new(&Window::of_rows(source, source.territory().held()))
}

/// Zero messages for those rows, of a grid that was halved `level` times. They are seldom touched.
pub(super) fn held_messages(source: &dyn SeamCosts, layout: Layout, level: usize) -> GridMessages {
    let frame = Frame {
        level,
        origin: [0, source.territory().held().start],
    };
    array::cold(|| GridMessages::zero(Arc::new(layout), frame, Scale::of(source).unit()))
}

impl Cuts {
    pub(super) fn prices(&self) -> impl Iterator<Item = Price> {
        self.kept.iter().flatten().chain(&self.given).copied()
    }

    /// What a labelling of the window pays for the cuts, without the constant.
    pub(super) fn paid_by(&self, labelling: &Spans) -> i64 {
        let paid = self.prices().filter(|price| {
            let [x, y] = price.pixel;
            !labelling.meeting(y, price.label, &(x..x + 1)).is_empty()
        });
        paid.map(|price| i64::from(price.value)).sum()
    }

    /// Puts the kept messages back on the edges that leave the window.
    pub(super) fn restore(&self, messages: &mut GridMessages) {
        for (kept, from) in self.kept.iter().zip(Direction::BOTH) {
            for prices in kept.chunk_by(|a, b| a.pixel == b.pixel) {
                let [x, y] = prices[0].pixel;
                let price = |label| prices.iter().find(|price| price.label == label);
                messages.set(x, y, from, |label| {
                    price(label).map_or(0, |price| price.value)
                });
            }
        }
    }
}

/// Reads the edges of the whole grid, each by its first pixel and its direction.
struct CutEdge<'a> {
    whole: &'a dyn SeamCosts,
    messages: &'a GridMessages,
    level: usize,
    scale: Scale,
    tile: Tile,
}

impl CutEdge<'_> {
    /// The prices of the first pixel. None if an end is void.
    ///
    /// Messages from a coarser level can be more than the edge carries. They are cut down to that, or
    /// equal labels at its ends would leave part of the gap on it.
    fn kept(&mut self, pixel @ [x, y]: [usize; 2], direction: Direction) -> Vec<Price> {
        let allowed = self.whole.allowed();
        let [next_x, next_y] = direction.next(pixel);
        let next: Vec<u16> = allowed.at(next_x, next_y).collect();
        let own: Vec<u16> = allowed.at(x, y).collect();
        if next.is_empty() || own.is_empty() {
            return Vec::new();
        }
        let mut labels = [own.as_slice(), &next].concat();
        labels.sort_unstable();
        labels.dedup();
        self.tile.select(x..x + 1, y..y + 1, &labels);
        self.whole.fill(&mut self.tile);

        let frame = Frame {
            level: self.level,
            origin: [0; 2],
        };
        let message = |&label: &u16| Price {
            pixel,
            label,
            value: self.messages.sample(frame, pixel, direction, label),
        };
        let mut prices: Vec<Price> = own.iter().map(message).collect();
        // The second window cuts the first's result down again, and must come to the same. Costs
        // that break the triangle inequality need several passes for that.
        for _ in 1..prices.len() {
            for at in 0..prices.len() {
                let label = prices[at].label;
                let way = |other: &Price| other.value + self.cost(direction, [label, other.label]);
                prices[at].value = prices.iter().map(way).min().unwrap_or(0);
            }
        }
        let least = prices.iter().map(|price| price.value).min().unwrap_or(0);
        prices.iter_mut().for_each(|price| price.value -= least);
        prices
    }

    /// The largest prices of the second pixel that leave the edge no negative cost.
    fn given(&mut self, first: [usize; 2], direction: Direction) -> Vec<Price> {
        let kept = self.kept(first, direction);
        let pixel = direction.next(first);
        let price = |label: u16| {
            let left = kept
                .iter()
                .map(|kept| self.cost(direction, [kept.label, label]) - kept.value);
            Some(Price {
                pixel,
                label,
                value: left.min()?,
            })
        };
        self.whole
            .allowed()
            .at(pixel[0], pixel[1])
            .filter_map(price)
            .collect()
    }

    /// Of the edge that was read last.
    fn cost(&self, direction: Direction, labels: [u16; 2]) -> i32 {
        self.scale.fixed(
            self.tile
                .cost(direction, labels.map(|label| self.tile.slot(label)), 0),
        )
    }
}

impl SeamCosts for Window<'_> {
    fn allowed(&self) -> &Spans {
        &self.allowed
    }

    fn wraps(&self) -> bool {
        self.whole.wraps()
    }

    fn largest(&self) -> f32 {
        self.whole.largest()
    }

    fn has_unary(&self) -> bool {
        self.whole.has_unary()
    }

    fn fill(&self, tile: &mut Tile) {
        tile.fill_from(self.whole, self.origin());
    }
}
