//! Random montages.

use std::sync::Arc;

use fastrand::Rng;

use super::trigger::Trigger;
use crate::model::{Direction, Model, SeamCosts, Span, Spans, Tile};

#[derive(Clone, Copy)]
pub(in crate::seams) struct Shape {
    pub(in crate::seams) seed: u64,
    /// Of the width, which is at least 3, and of the height.
    pub(in crate::seams) least: [usize; 2],
    pub(in crate::seams) most: [usize; 2],
    pub(in crate::seams) labels: u16,
    pub(in crate::seams) wraps: bool,
}

/// A seam costs the distances between made-up grey values at both its pixels.
#[derive(Clone, Copy)]
pub(in crate::seams) struct Costs {
    /// Few of them make many ties.
    pub(in crate::seams) greys: u8,
    /// Each pair of labels has a weight up to this. Unlike weights break the triangle inequality.
    pub(in crate::seams) most_weight: u8,
    /// It is added to the distances, before they are multiplied by the weight and the `factor`.
    pub(in crate::seams) least: f32,
    pub(in crate::seams) factor: f32,
    pub(in crate::seams) largest: f32,
}

struct RandomCosts {
    allowed: Spans,
    wraps: bool,
    seed: u64,
    costs: Costs,
    trigger: Arc<Trigger>,
}

/// Rectangles with holes, each with a smaller one in which it is the only label allowed.
pub(in crate::seams) fn montage(shape: Shape, costs: Costs, trigger: Arc<Trigger>) -> Model {
    let mut rng = Rng::with_seed(shape.seed);
    let size = [0, 1].map(|axis| rng.usize(shape.least[axis]..=shape.most[axis]));
    let mut rectangle = |least: usize| {
        size.map(|side| {
            let length = rng
                .usize(side.div_ceil(least)..=side.div_ceil(least) * 2)
                .min(side);
            let start = rng.usize(..=side - length);
            start..start + length
        })
    };
    let shapes: Vec<_> = (0..shape.labels)
        .map(|_| [rectangle(3), rectangle(9), rectangle(12)])
        .collect();
    let present = Spans::from_fn(size, |y, row| {
        for (label, [body, hole, _]) in (0..)
            .zip(&shapes)
            .filter(|(_, shape)| shape[0][1].contains(&y))
        {
            let kept = body[0]
                .clone()
                .filter(|x| !(hole[0].contains(x) && hole[1].contains(&y)));
            row.extend(kept.map(|x| Span::new(7 * label, x..x + 1)));
        }
    });
    let wished = Spans::from_fn(size, |y, row| {
        let own = (0..)
            .zip(&shapes)
            .filter(|(_, shape)| shape[2][1].contains(&y));
        row.extend(own.map(|(label, shape)| Span::new(7 * label, shape[2][0].clone())));
    });
    let costs = RandomCosts {
        allowed: present.narrowed(&wished),
        wraps: shape.wraps,
        seed: shape.seed,
        costs,
        trigger,
    };
    Model::implicit_from(present, Box::new(costs)).expect("a small grid")
}

impl RandomCosts {
    fn grey(&self, label: u16, [x, y]: [usize; 2]) -> u8 {
        let pixel = (y * 1000 + x % self.allowed.size()[0]) as u64;
        Rng::with_seed(self.seed ^ pixel << 20 ^ u64::from(label) << 50).u8(..self.costs.greys)
    }

    fn cost(&self, [a, b]: [u16; 2], pixel @ [x, y]: [usize; 2], direction: Direction) -> f32 {
        let ends = [pixel, direction.next(pixel)];
        let [own, other] = ends.map(|end| f32::from(self.grey(a, end).abs_diff(self.grey(b, end))));
        let weight = 1 + self.grey(a + 64 * b, [x / 16, y / 16]) % self.costs.most_weight;
        let cost = self.costs.factor * f32::from(weight) * (own + other + self.costs.least);
        cost.min(self.costs.largest)
    }
}

impl SeamCosts for RandomCosts {
    fn allowed(&self) -> &Spans {
        &self.allowed
    }

    fn wraps(&self) -> bool {
        self.wraps
    }

    fn largest(&self) -> f32 {
        self.costs.largest
    }

    fn has_unary(&self) -> bool {
        false
    }

    fn fill(&self, tile: &mut Tile) {
        self.trigger.count();
        tile.clear(true, false);
        for slots in tile.stored_pairs() {
            let labels = slots.map(|slot| tile.labels[slot]);
            for direction in Direction::BOTH {
                for y in tile.rows.clone() {
                    for x in tile.columns.clone() {
                        let at = tile.plane(direction, slots).start + tile.place(x, y);
                        tile.pairwise[at] = self.cost(labels, [x, y], direction);
                    }
                }
            }
        }
    }
}
