//! A first flow on a grid, from shortest paths (Hassin 1981).
//!
//! Give each pixel corner a potential, and let the flow across a side be the difference between its
//! two corners. That conserves flow at every pixel, and distances are the largest potentials that
//! fit the capacities. So where all supplies lie on a region's outline, sources on one stretch and
//! sinks on another, one run of Dijkstra's algorithm gives the maximum flow. That is the overlap of
//! two photographs. Elsewhere it is some flow, and augmenting paths do the rest.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::network::Link;
use super::roof::Roof;
use crate::base::step_budget::StepBudget;
use crate::subproblem::Work;

struct Parameters {
    /// A region is skipped if its bounding box is so many times as large: it is too thin to need this.
    most_waste: usize,
    /// A stretch of sources or sinks counts if it holds this share of the largest on its outline.
    /// Paths from the end of a stray one would flatten the potential where it should be highest.
    least_stretch: f64,
    work_per_corner: Work,
}

const PARAMETERS: Parameters = Parameters {
    most_waste: 32,
    least_stretch: 0.05,
    work_per_corner: 120,
};

/// The directions in clockwise order, with y pointing down.
const EAST: usize = 0;
const SOUTH: usize = 1;
const WEST: usize = 2;
const NORTH: usize = 3;

/// A link between a pixel and the one to its right or below it.
pub(super) struct Crossing {
    pub(super) link: Link,
    /// The variable of the first pixel.
    pub(super) variable: usize,
    pub(super) downwards: bool,
}

/// The corners of a region's bounding box, row by row. A pixel is known by its top left corner.
struct Corners {
    origin: [usize; 2],
    stride: usize,
    /// For each corner and direction, how much the potential may rise on the way to the next corner.
    /// That is the flow from the left of the way to its right.
    length: Vec<[f64; 4]>,
    /// Whether a pixel belongs to the region.
    inside: Vec<bool>,
}

/// Consecutive sides of an outline whose supplies have one sign.
struct Stretch {
    first_corner: usize,
    supply: f64,
}

/// Starts the flow of `roof`, whose variables are the `pixels`, as `[x, y]`. The flow stays zero if the
/// budget cuts that short.
pub(super) fn start_flow(
    roof: &mut Roof,
    pixels: impl ExactSizeIterator<Item = [usize; 2]> + Clone,
    crossings: impl Iterator<Item = Crossing> + Clone,
    step_budget: &StepBudget,
) -> Work {
    let Some(mut corners) = Corners::around(pixels.clone()) else {
        return 0;
    };
    let places: Vec<usize> = pixels.map(|pixel| corners.place(pixel)).collect();
    places
        .iter()
        .for_each(|&place| corners.inside[place] = true);
    for &place in &places {
        corners.close_sides(place);
    }
    for crossing in crossings.clone() {
        let (from, way) = corners.side(&crossing, &places);
        let to = corners.step(from, way);
        let [forward, backward] = roof.room(crossing.link);
        corners.length[from][way] = backward;
        corners.length[to][opposite(way)] = forward;
    }
    let roots = corners.open_outlines(&places, |variable| roof.supply(variable));
    if roots.is_empty() {
        return 0;
    }
    let Some(potential) = corners.distances(&roots, step_budget) else {
        return 0;
    };
    for crossing in crossings {
        let (from, way) = corners.side(&crossing, &places);
        let flow = potential[from] - potential[corners.step(from, way)];
        // Corners that no root reaches have no potential.
        if flow.is_finite() {
            roof.send(crossing.link, flow);
        }
    }
    PARAMETERS.work_per_corner * places.len() as Work
}

fn opposite(way: usize) -> usize {
    (way + 2) % 4
}

impl Corners {
    /// With a margin of one pixel, so that every pixel of the region has four neighbours.
    fn around(pixels: impl ExactSizeIterator<Item = [usize; 2]> + Clone) -> Option<Self> {
        let along = |axis: usize| pixels.clone().map(move |pixel| pixel[axis]);
        let origin = [along(0).min()?, along(1).min()?];
        let stride = along(0).max()? - origin[0] + 3;
        let count = stride * (along(1).max()? - origin[1] + 3);
        (count <= PARAMETERS.most_waste * pixels.len()).then(|| Self {
            origin,
            stride,
            length: vec![[f64::INFINITY; 4]; count],
            inside: vec![false; count],
        })
    }

    fn place(&self, [x, y]: [usize; 2]) -> usize {
        (y - self.origin[1] + 1) * self.stride + x - self.origin[0] + 1
    }

    #[inline]
    fn step(&self, from: usize, way: usize) -> usize {
        match way {
            EAST => from + 1,
            SOUTH => from + self.stride,
            WEST => from - 1,
            _ => from - self.stride,
        }
    }

    /// Going clockwise around a pixel, the corner at which its side that runs this `way` starts.
    /// The pixel is on the right of that side.
    fn side_start(&self, pixel: usize, way: usize) -> usize {
        pixel + [0, 1, self.stride + 1, self.stride][way]
    }

    /// The pixel across that side.
    fn across(&self, pixel: usize, way: usize) -> usize {
        self.step(pixel, (way + NORTH) % 4)
    }

    /// The corner and the way of the side that a link crosses, clockwise around its first pixel.
    fn side(&self, crossing: &Crossing, places: &[usize]) -> (usize, usize) {
        let way = if crossing.downwards { WEST } else { SOUTH };
        (self.side_start(places[crossing.variable], way), way)
    }

    /// Lets no flow cross the sides of a pixel.
    fn close_sides(&mut self, pixel: usize) {
        for way in [EAST, SOUTH, WEST, NORTH] {
            let from = self.side_start(pixel, way);
            let to = self.step(from, way);
            self.length[from][way] = 0.0;
            self.length[to][opposite(way)] = 0.0;
        }
    }

    /// Lets each pixel's supply cross one of its sides that lie on an outline, and returns the
    /// corners at which the potential should be lowest: where sinks give way to sources.
    fn open_outlines(&mut self, places: &[usize], supply: impl Fn(usize) -> f64) -> Vec<usize> {
        let mut walked = vec![[false; 4]; self.inside.len()];
        let mut roots = Vec::new();
        for first in places
            .iter()
            .flat_map(|&pixel| (0..4).map(move |way| (pixel, way)))
        {
            let (mut pixel, mut way) = first;
            if self.inside[self.across(pixel, way)] {
                continue;
            }
            let mut stretches: Vec<Stretch> = Vec::new();
            let mut right_turns = 0;
            while !walked[pixel][way] {
                if walked[pixel] == [false; 4] {
                    let variable = places.binary_search(&pixel).expect("a pixel of the region");
                    self.open_side(pixel, way, supply(variable));
                    let first_corner = self.side_start(pixel, way);
                    extend(
                        &mut stretches,
                        Stretch {
                            first_corner,
                            supply: supply(variable),
                        },
                    );
                }
                walked[pixel][way] = true;
                let ahead = self.step(pixel, way);
                if !self.inside[ahead] {
                    way = (way + 1) % 4;
                    right_turns += 1;
                } else if self.inside[self.across(ahead, way)] {
                    pixel = self.across(ahead, way);
                    way = (way + 3) % 4;
                    right_turns -= 1;
                } else {
                    pixel = ahead;
                }
            }
            // The outline of a hole turns left.
            if right_turns > 0 {
                roots.extend(valleys(stretches));
            }
        }
        roots
    }

    fn open_side(&mut self, pixel: usize, way: usize, supply: f64) {
        let from = self.side_start(pixel, way);
        let to = self.step(from, way);
        self.length[from][way] = supply.max(0.0);
        self.length[to][opposite(way)] = (-supply).max(0.0);
    }

    /// Dijkstra's algorithm. The bits of numbers that are not negative are ordered as they are.
    fn distances(&self, roots: &[usize], step_budget: &StepBudget) -> Option<Vec<f64>> {
        let mut task_budget = step_budget.for_task();
        let mut distance = vec![f64::INFINITY; self.length.len()];
        roots.iter().for_each(|&root| distance[root] = 0.0);
        let mut queue: BinaryHeap<_> = roots.iter().map(|&root| Reverse((0, root))).collect();
        while let Some(Reverse((bits, corner))) = queue.pop() {
            if bits > distance[corner].to_bits() {
                continue;
            }
            if task_budget.must_stop_after(PARAMETERS.work_per_corner) {
                return None;
            }
            for (way, length) in self.length[corner].iter().enumerate() {
                let far = distance[corner] + length;
                if far.is_finite() && far < distance[self.step(corner, way)] {
                    distance[self.step(corner, way)] = far;
                    queue.push(Reverse((far.to_bits(), self.step(corner, way))));
                }
            }
        }
        Some(distance)
    }
}

/// Appends a stretch, or joins it to the last if their signs agree.
fn extend(stretches: &mut Vec<Stretch>, next: Stretch) {
    match stretches.last_mut() {
        _ if next.supply == 0.0 => {}
        Some(last) if (last.supply > 0.0) == (next.supply > 0.0) => last.supply += next.supply,
        _ => stretches.push(next),
    }
}

/// The first corners of the stretches of sources that follow sinks, around one outline.
fn valleys(mut stretches: Vec<Stretch>) -> Vec<usize> {
    // The walk may have begun in the middle of a stretch.
    if let [first, .., last] = &mut stretches[..]
        && (first.supply > 0.0) == (last.supply > 0.0)
    {
        last.supply += std::mem::take(&mut first.supply);
    }
    let largest = |sign: f64| {
        stretches
            .iter()
            .map(|own| sign * own.supply)
            .fold(0.0, f64::max)
    };
    let least = PARAMETERS.least_stretch * largest(1.0).min(largest(-1.0));
    stretches.retain(|stretch| stretch.supply.abs() > least);
    let before = stretches
        .iter()
        .cycle()
        .skip(stretches.len().saturating_sub(1));
    let pairs = stretches.iter().zip(before);
    let rising = pairs.filter(|(own, before)| own.supply > 0.0 && before.supply < 0.0);
    rising.map(|(own, _)| own.first_corner).collect()
}
