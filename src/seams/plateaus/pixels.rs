//! The pixels of a patch: their beliefs, and the maximum flows that even those out.

use std::ops::Range;

use super::edges::{Edges, Extent, Grid, lesser};
use crate::base::budget::Budget;
use crate::kernels::{Backend, dispatch};
use crate::model::Direction;
use crate::submodel::{Class, Router};

/// A pixel lends each of its four edges this share of a label's surplus.
const LENT_SHARE: f64 = 0.25;

/// The slack of an edge that must lie between two pieces.
pub(super) const APART: f64 = -1.0;

#[derive(Default)]
pub(super) struct Pixels {
    pub(super) edges: Edges,
    /// The edges that enter from the left or from above.
    entering: Edges,
    /// For each slot, a plane of the unary costs and of what those edges give.
    outside: Vec<f64>,
    /// For each slot, a plane that is infinite where a pixel lacks the label.
    beliefs: Vec<f64>,
    /// Each pixel's belief that no label should be below, and what each slot lends beyond that.
    pub(super) targets: Vec<f64>,
    lent: Vec<f64>,
    router: Router,
    limits: Vec<f64>,
}

impl Pixels {
    /// `labels` are those of the patch and of its neighbours.
    pub(super) fn load(&mut self, grid: Grid<'_>, extent: Extent, labels: &[u16]) {
        self.edges.load(grid, extent.clone(), labels);
        let width = self.edges.width();
        let area = self.edges.area();
        let scale = self.edges.scale;
        self.outside.clear();
        self.outside.extend(
            self.edges
                .tile
                .unary
                .iter()
                .map(|&cost| f64::from(cost) * scale),
        );
        self.outside.resize(labels.len() * area, 0.0);
        for direction in Direction::BOTH {
            let axis = direction as usize;
            let wrapped =
                (axis == 0 && grid.source.wraps()).then(|| grid.source.allowed().size()[0] - 1);
            let Some(before) = extent[axis].start.checked_sub(1).or(wrapped) else {
                continue;
            };
            let mut line = extent.clone();
            line[axis] = before..before + 1;
            self.entering.load(grid, line, labels);
            for (slot, plane) in self.outside.chunks_exact_mut(area).enumerate() {
                let side = plane.iter_mut().step_by(if axis == 0 { width } else { 1 });
                side.zip(self.entering.given(1, direction, slot))
                    .for_each(|(sum, given)| *sum += given);
            }
        }
    }

    pub(super) fn beliefs(&self, slot: usize) -> &[f64] {
        &self.beliefs[self.plane(slot)]
    }

    fn plane(&self, slot: usize) -> Range<usize> {
        slot * self.edges.area()..(slot + 1) * self.edges.area()
    }

    /// From a pixel to its neighbour, in a plane.
    pub(super) fn step(&self, direction: Direction) -> usize {
        if direction == Direction::Right {
            1
        } else {
            self.edges.width()
        }
    }

    pub(super) fn update_beliefs(&mut self) {
        let edges = &self.edges;
        let width = self.edges.width();
        self.beliefs.clone_from(&self.outside);
        dispatch!(Backend::best(), |_simd| for slot in edges.slots() {
            let beliefs = &mut self.beliefs[slot * edges.area()..][..edges.area()];
            let from_left = edges.given(1, Direction::Right, slot).chunks_exact(width);
            for (row, given) in beliefs.chunks_exact_mut(width).zip(from_left) {
                row[1..]
                    .iter_mut()
                    .zip(given)
                    .for_each(|(sum, given)| *sum += given);
            }
            let from_above = edges.given(1, Direction::Down, slot);
            beliefs[width..]
                .iter_mut()
                .zip(from_above)
                .for_each(|(sum, given)| *sum += given);
            let own = edges
                .given(0, Direction::Right, slot)
                .iter()
                .zip(edges.given(0, Direction::Down, slot));
            for (belief, (right, down)) in beliefs.iter_mut().zip(own) {
                let sum = *belief + right + down;
                *belief = if sum > f64::NEG_INFINITY {
                    sum
                } else {
                    f64::INFINITY
                };
            }
        });
    }

    /// Makes each pixel's least belief its target. Their sum is the patch's part of the bound.
    pub(super) fn aim_at_least(&mut self) {
        self.targets.clear();
        self.targets.resize(self.edges.area(), f64::INFINITY);
        for beliefs in self.beliefs.chunks_exact(self.edges.area()) {
            self.targets
                .iter_mut()
                .zip(beliefs)
                .for_each(|(least, &belief)| *least = lesser(*least, belief));
        }
    }

    /// Makes the belief of a label the target of some pixels.
    pub(super) fn aim_at(&mut self, label: u16, places: Range<usize>) {
        let plane = self.plane(self.edges.tile.slot(label));
        self.targets[places.clone()].copy_from_slice(&self.beliefs[plane][places]);
    }

    #[inline(always)]
    fn update_lent(&mut self) {
        self.lent.clone_from(&self.beliefs);
        for plane in self.lent.chunks_exact_mut(self.targets.len()) {
            for (lent, target) in plane.iter_mut().zip(&self.targets) {
                *lent = (-LENT_SHARE * lesser(target - *lent, 0.0)).floor();
            }
        }
    }

    /// For each edge, lowers `limits` to the reduced cost of two slots, with what their pixels lend
    /// on the `sides` marked. Edges that leave the patch get any value.
    #[inline(always)]
    fn limit(&self, direction: Direction, [a, b]: [usize; 2], sides: [f64; 2], limits: &mut [f64]) {
        let edges = &self.edges;
        let step = self.step(direction);
        let count = edges.area() - step;
        let costs = &edges.costs(direction, [a, b])[..count];
        let given = [
            &edges.given(0, direction, a)[..count],
            &edges.given(1, direction, b)[..count],
        ];
        let lent = [
            &self.lent[self.plane(a)][..count],
            &self.lent[self.plane(b)][step..][..count],
        ];
        for (at, limit) in limits[..count].iter_mut().enumerate() {
            let reduced = f64::from(costs[at]) * edges.scale - given[0][at] - given[1][at];
            *limit = lesser(
                *limit,
                reduced + lesser(lent[0][at], sides[0]) + lesser(lent[1][at], sides[1]),
            );
        }
    }

    /// For each direction, a plane of what unlike labels cost at least on each edge. It is [`APART`]
    /// unless both ends are in the patch and have the same labels.
    pub(super) fn slack(&mut self, planes: &mut Vec<f64>) {
        let area = self.edges.area();
        planes.clear();
        planes.resize(2 * area, f64::INFINITY);
        dispatch!(Backend::best(), |_simd| {
            self.update_lent();
            for (direction, slack) in Direction::BOTH
                .into_iter()
                .zip(planes.chunks_exact_mut(area))
            {
                for a in self.edges.slots() {
                    for b in self.edges.slots().filter(|&b| b != a) {
                        self.limit(direction, [a, b], [f64::INFINITY; 2], slack);
                    }
                    let beliefs = self.beliefs(a);
                    let ends = beliefs.iter().zip(&beliefs[self.step(direction)..]);
                    for (slack, (&own, &other)) in slack.iter_mut().zip(ends) {
                        *slack = if (own < f64::INFINITY) == (other < f64::INFINITY) {
                            *slack
                        } else {
                            APART
                        };
                    }
                }
                self.mark_leaving(direction, slack, APART);
            }
        });
    }

    /// Marks the edges that leave the patch.
    fn mark_leaving(&self, direction: Direction, plane: &mut [f64], mark: f64) {
        let width = self.edges.width();
        let area = self.edges.area();
        match direction {
            Direction::Right => plane[width - 1..]
                .iter_mut()
                .step_by(width)
                .for_each(|edge| *edge = mark),
            Direction::Down => plane[area - width..].fill(mark),
        }
    }

    /// Brings beliefs up to the targets, a label at a time, as far as the inner edges allow, and notes
    /// the minimum cuts in `classes`. Returns what they still lack, unless none was below.
    pub(super) fn balance(&mut self, classes: &mut [Class], budget: &Budget) -> Option<f64> {
        let mut router = std::mem::take(&mut self.router);
        let mut deficit = None;
        for slot in self.edges.slots() {
            let pairs = self.beliefs(slot).iter().zip(&self.targets);
            if !pairs
                .clone()
                .fold(false, |lacks, (belief, target)| lacks | (belief < target))
            {
                continue;
            }
            router.begin(pairs.map(|(&belief, target)| {
                if belief < f64::INFINITY {
                    belief - target
                } else {
                    0.0
                }
            }));
            self.join_edges(&mut router, slot);
            *deficit.get_or_insert(0.0) += router.route(budget);
            for place in router.cut_off() {
                classes[place] = classes[place].inside(self.edges.tile.labels[slot].into());
            }
            router
                .carried()
                .for_each(|(edge, onward)| self.send(edge, slot, onward));
            self.edges.give_all();
            self.update_beliefs();
        }
        self.router = router;
        deficit
    }

    /// Finds what each inner edge can carry of a slot. That includes what the sending pixel's other
    /// labels lend. An
    /// edge's number is twice its pixel's place, plus its direction.
    fn join_edges(&mut self, router: &mut Router, slot: usize) {
        let area = self.edges.area();
        let mut limits = std::mem::take(&mut self.limits);
        dispatch!(Backend::best(), |_simd| self.update_lent());
        for direction in Direction::BOTH {
            limits.clear();
            limits.resize(2 * area, f64::INFINITY);
            let (onward, back) = limits.split_at_mut(area);
            dispatch!(Backend::best(), |_simd| for other in
                self.edges.slots().filter(|&other| other != slot)
            {
                self.limit(direction, [other, slot], [f64::INFINITY, 0.0], onward);
                self.limit(direction, [slot, other], [0.0, f64::INFINITY], back);
            });
            self.mark_leaving(direction, onward, f64::INFINITY);
            // Where an end lacks the label or has no other, one of the limits is infinite too.
            for (place, (&onward, &back)) in onward.iter().zip(&*back).enumerate() {
                if onward + back < f64::INFINITY {
                    let ends = [place, place + self.step(direction)];
                    router.join(2 * place + direction as usize, ends, [onward, back]);
                }
            }
        }
        self.limits = limits;
    }

    /// Moves so much of a slot's belief `onward` along an edge.
    fn send(&mut self, edge: usize, slot: usize, onward: f64) {
        let direction = Direction::BOTH[edge % 2];
        let place = edge / 2;
        for other in self.edges.slots() {
            let left = self.edges.reduced(direction, [other, slot], place) - onward;
            let at = self.edges.plane(direction, other).start + place;
            self.edges.given[0][at] += if other == slot {
                -onward
            } else {
                lesser(left, 0.0)
            };
        }
    }
}
