//! Smaller problems made from a grid. Their bounds say nothing about it; they only guide.

use crate::base::peers::Territory;
use crate::model::{Direction, SeamCosts, Spans, Tile};

/// A seam between two coarse pixels has two fine places, and the cheaper has this weight beside
/// their mean. With it, the levels of real panoramas have the same optimum to about 1%.
const CHEAPER_PLACE_WEIGHT: f32 = 0.9;

/// Every other pixel of every other row. A seam costs what it does for each unit of its length.
pub(super) struct Halved<'a> {
    finest: &'a dyn SeamCosts,
    /// The grid that is halved, unless that is the finest.
    between: Option<Box<Self>>,
    allowed: Spans,
}

impl<'a> Halved<'a> {
    /// Halves a grid so many `times`, and at least once.
    pub(super) fn new(finest: &'a dyn SeamCosts, times: usize) -> Self {
        let between = (times > 1).then(|| Box::new(Self::new(finest, times - 1)));
        let allowed = between
            .as_ref()
            .map_or(finest.allowed(), |fine| &fine.allowed)
            .halved();
        Self {
            finest,
            between,
            allowed,
        }
    }

    fn fine(&self) -> &dyn SeamCosts {
        self.between.as_deref().map_or(self.finest, |fine| fine)
    }
}

impl SeamCosts for Halved<'_> {
    fn allowed(&self) -> &Spans {
        &self.allowed
    }

    fn wraps(&self) -> bool {
        self.finest.wraps()
    }

    fn largest(&self) -> f32 {
        self.finest.largest()
    }

    fn has_unary(&self) -> bool {
        self.finest.has_unary()
    }

    fn territory(&self) -> Territory {
        self.fine().territory().halved()
    }

    fn fill(&self, tile: &mut Tile) {
        let [width, height] = self.fine().allowed().size();
        let mut fine = tile.inner.take().unwrap_or_default();
        fine.select(
            2 * tile.columns.start..width.min(2 * tile.columns.end),
            2 * tile.rows.start..height.min(2 * tile.rows.end),
            &tile.labels,
        );
        fine.load(self.fine());
        tile.clear(fine.symmetric, self.has_unary());
        let area = tile.area();
        let half = tile.pairwise.len() / 2;
        let planes = tile
            .pairwise
            .chunks_exact_mut(area)
            .zip(fine.pairwise.chunks(fine.area()));
        let seam = |first: f32, second: f32| {
            let lesser = if first < second { first } else { second };
            0.5 * CHEAPER_PLACE_WEIGHT * lesser
                + 0.25 * (1.0 - CHEAPER_PLACE_WEIGHT) * (first + second)
        };
        for (at, (coarse, costs)) in planes.enumerate() {
            let width = fine.columns.len();
            match Direction::BOTH[at * area / half] {
                Direction::Right => {
                    reduce(costs, width, coarse, |[a, b], [c, d]| seam(a + c, b + d))
                }
                Direction::Down => {
                    reduce(costs, width, coarse, |[a, b], [c, d]| seam(a + b, c + d))
                }
            }
        }
        for (coarse, costs) in tile
            .unary
            .chunks_exact_mut(area)
            .zip(fine.unary.chunks(fine.area()))
        {
            let largest = self.largest();
            let sum = |[a, b]: [f32; 2], [c, d]: [f32; 2]| (0.5 * (a + b + c + d)).min(largest);
            reduce(costs, fine.columns.len(), coarse, sum);
        }
        tile.inner = Some(fine);
    }
}

/// Makes one value of each square of four, given as its two rows. An odd side repeats its end.
#[inline(always)]
fn reduce(
    fine: &[f32],
    width: usize,
    coarse: &mut [f32],
    combine: impl Fn([f32; 2], [f32; 2]) -> f32,
) {
    for (rows, coarse) in fine
        .chunks(2 * width)
        .zip(coarse.chunks_exact_mut(width.div_ceil(2)))
    {
        let upper = &rows[..width];
        let lower = &rows[rows.len() - width..];
        let squares = upper.as_chunks().0.iter().zip(lower.as_chunks().0);
        for (value, (&upper, &lower)) in coarse.iter_mut().zip(squares) {
            *value = combine(upper, lower);
        }
        if width % 2 == 1 {
            coarse[width / 2] = combine([upper[width - 1]; 2], [lower[width - 1]; 2]);
        }
    }
}

/// The same costs with fewer labels to choose from.
pub(super) struct Narrowed<'a> {
    whole: &'a dyn SeamCosts,
    allowed: Spans,
}

impl<'a> Narrowed<'a> {
    pub(super) fn new(whole: &'a dyn SeamCosts, preferred: &Spans) -> Self {
        Self::to(whole, whole.allowed().narrowed(preferred))
    }

    /// A pixel that is `allowed` none of its labels is void.
    pub(super) fn to(whole: &'a dyn SeamCosts, allowed: Spans) -> Self {
        Self { whole, allowed }
    }
}

impl SeamCosts for Narrowed<'_> {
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
        self.whole.fill(tile);
    }
}
