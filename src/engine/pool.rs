//! x, the proximal centre and its momentum, for the coordinates that are in play.
//!
//! A coordinate that is not *live* needs none of them: its copies agree on 0 or 1, as the sites'
//! labels tell, and its centre rests at its prices. So a step costs only what moves.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering::Relaxed};

use crate::base::ids::{LiveId, VariableId};
use crate::base::parallel::{self, Shared};
use crate::subproblem::Layout;

/// Live coordinates in one task.
const CHUNK: usize = 2048;

pub(super) struct Pool<'a> {
    pub(super) layout: &'a Layout<'a>,
    pub(super) linear: &'a [f64],
    /// For each coordinate, one more than its live ID, or zero.
    live_of: Vec<u32>,
    /// For each site, whether its variable has a live coordinate.
    in_play: Vec<bool>,

    // For each live coordinate.
    name: Vec<(VariableId, u32)>,
    /// Its linear cost, which the centre's copies sum to.
    pub(super) total: Vec<f64>,
    /// Its copies' *slots* start here.
    first_slot: Vec<usize>,
    pub(super) mean: Vec<Shared>,
    /// The last round in which it was in a face.
    needed: Vec<AtomicU32>,
    /// The last round in which its mass was neither 0 nor 1, or an oracle changed it.
    pub(super) used: Vec<AtomicU32>,

    /// Only for those on the border.
    pub(super) pinned: Vec<Pinned>,

    // For each slot.
    pub(super) x: Vec<Shared>,
    pub(super) centre: Vec<Shared>,
    /// The paper's `y_(n-1)`.
    pub(super) previous: Vec<Shared>,
    /// The gradient, as of [`Pool::fix_prices`].
    pub(super) price: Vec<Shared>,

    /// Whether a contraction has rounded some of x.
    pub(super) has_stale_means: AtomicBool,
    pub(super) round: u32,
    /// The most that copies of opposite sign have ever cancelled, over all coordinates.
    pub(super) cancelled: f64,
}

/// A coordinate that other ranks have copies of too.
#[derive(Clone, Copy)]
pub(super) struct Pinned {
    /// Its place in arrays with a value for each label on the border.
    pub(super) place: usize,
    /// On all ranks.
    pub(super) copies: f64,
}

/// How far the copies are from their mean.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Disagreement {
    /// `|x - mean|^2`.
    pub(crate) squared: f64,
    /// The sum of `|x - mean|`.
    pub(crate) absolute: f64,
}

impl<'a> Pool<'a> {
    pub(super) fn new(layout: &'a Layout<'a>, linear: &'a [f64]) -> Self {
        Self {
            layout,
            linear,
            // In small pages, most of which are never touched.
            live_of: vec![0; layout.coordinate_count()],
            in_play: vec![false; layout.site_count()],
            name: Vec::new(),
            total: Vec::new(),
            first_slot: vec![0],
            mean: Vec::new(),
            needed: Vec::new(),
            used: Vec::new(),
            pinned: Vec::new(),
            x: Vec::new(),
            centre: Vec::new(),
            previous: Vec::new(),
            price: Vec::new(),
            has_stale_means: AtomicBool::new(false),
            round: 0,
            cancelled: 0.0,
        }
    }

    pub(super) fn len(&self) -> usize {
        self.name.len()
    }

    pub(super) fn slot_count(&self) -> usize {
        self.x.len()
    }

    #[inline(always)]
    pub(super) fn in_play(&self, sites: Range<usize>) -> &[bool] {
        &self.in_play[sites]
    }

    /// Those of `sites` that are in play, counted from the first.
    #[inline(always)]
    pub(super) fn sites_in_play(&self, sites: Range<usize>) -> impl Iterator<Item = usize> {
        // Most runs hold none, and are passed over at one test.
        const RUN: usize = 32;
        let runs = self.in_play[sites].chunks(RUN).enumerate();
        runs.filter(|(_, run)| run.iter().fold(false, |any, &site| any | site))
            .flat_map(|(at, run)| {
                (at * RUN..)
                    .zip(run)
                    .filter(|(_, in_play)| **in_play)
                    .map(|(site, _)| site)
            })
    }

    /// The live labels of a variable.
    #[inline(always)]
    pub(super) fn live_labels(&self, variable: VariableId) -> impl Iterator<Item = (u32, LiveId)> {
        let ids = (0..).zip(&self.live_of[self.layout.coordinates(variable)]);
        ids.filter(|(_, id)| **id != 0)
            .map(|(label, &id)| (label, LiveId::new(id as usize - 1)))
    }

    #[inline(always)]
    pub(super) fn find(&self, variable: VariableId, label: u32) -> Option<LiveId> {
        let id = self.live_of[self.layout.coordinates(variable).start + label as usize];
        id.checked_sub(1).map(|id| LiveId::new(id as usize))
    }

    #[inline(always)]
    pub(super) fn slots(&self, live: LiveId) -> Range<usize> {
        self.first_slot[live.index()]..self.first_slot[live.index() + 1]
    }

    /// Notes that a face holds the coordinate.
    #[inline(always)]
    pub(super) fn keep(&self, live: LiveId) {
        self.needed[live.index()].store(self.round, Relaxed);
    }

    /// Makes a coordinate live, unless it is.
    pub(super) fn admit(
        &mut self,
        variable: VariableId,
        label: u32,
        prices: &[f64],
        labels: &[u32],
    ) {
        let coordinate = self.layout.coordinates(variable).start + label as usize;
        if self.live_of[coordinate] != 0 {
            return;
        }
        let (copies, mut mass) = (self.layout.copies(variable), 0.0);
        for &site in copies {
            let x = f64::from(labels[site.index()] == label);
            let price = prices[self.layout.price(site, label)];
            self.x.push(Shared::new(x));
            for array in [&mut self.centre, &mut self.previous, &mut self.price] {
                array.push(Shared::new(price));
            }
            self.in_play[site.index()] = true;
            mass += x;
        }
        self.name.push((variable, label));
        self.total.push(self.linear[coordinate]);
        self.first_slot.push(self.x.len());
        self.mean.push(Shared::new(mass / copies.len() as f64));
        self.needed.push(AtomicU32::new(self.round));
        self.used.push(AtomicU32::new(self.round));
        self.live_of[coordinate] = u32::try_from(self.len()).expect("under 2^32 live coordinates");
    }

    /// Makes live the labels on which a variable's copies start out differently.
    pub(super) fn admit_disagreements(&mut self, prices: &[f64], labels: &[u32]) {
        let layout = self.layout;
        let label = |site: &crate::base::ids::SiteId| labels[site.index()];
        let split = |&variable: &VariableId| {
            layout
                .copies(variable)
                .windows(2)
                .any(|pair| label(&pair[0]) != label(&pair[1]))
        };
        let find = |range: Range<usize>| range.map(VariableId::new).filter(split).collect();
        let join = |low: Vec<VariableId>, high| [low, high].concat();
        for variable in parallel::reduce(0..layout.variable_count(), 1 << 16, &find, &join) {
            for site in layout.copies(variable) {
                self.admit(variable, label(site), prices, labels);
            }
        }
    }

    /// Drops the coordinates that are in no face and have come to rest, and renumbers the rest.
    /// Their prices must have been published.
    pub(super) fn retire(&mut self, rest: f64) {
        let (mut kept, mut next_slot) = (0, 0);
        for live in 0..self.len() {
            let ((variable, label), slots) = (self.name[live], self.slots(LiveId::new(live)));
            let coordinates = self.layout.coordinates(variable);
            let mass = self.mean[live].get();
            let resting = |slot: usize| {
                self.x[slot].get() == mass
                    && (self.centre[slot].get() - self.previous[slot].get()).abs() <= rest
            };
            let needed = live < self.pinned.len() || self.needed[live].load(Relaxed) == self.round;
            if !needed && slots.clone().all(resting) {
                self.live_of[coordinates.start + label as usize] = 0;
                if self.live_of[coordinates].iter().all(|&id| id == 0) {
                    self.layout
                        .copies(variable)
                        .iter()
                        .for_each(|s| self.in_play[s.index()] = false);
                }
                continue;
            }
            self.live_of[coordinates.start + label as usize] = kept as u32 + 1;
            self.first_slot[kept] = next_slot;
            self.name.swap(kept, live);
            self.total.swap(kept, live);
            self.mean.swap(kept, live);
            self.needed.swap(kept, live);
            self.used.swap(kept, live);
            for slot in slots {
                for array in [&self.x, &self.centre, &self.previous] {
                    array[next_slot].set(array[slot].get());
                }
                next_slot += 1;
            }
            kept += 1;
        }
        self.first_slot[kept] = next_slot;
        self.first_slot.truncate(kept + 1);
        self.name.truncate(kept);
        self.total.truncate(kept);
        self.mean.truncate(kept);
        self.needed.truncate(kept);
        self.used.truncate(kept);
        for array in [
            &mut self.x,
            &mut self.centre,
            &mut self.previous,
            &mut self.price,
        ] {
            array.truncate(next_slot);
        }
    }

    /// The mean of a coordinate's copies, free of the drift of small updates.
    #[inline(always)]
    fn refresh_mean(&self, live: usize, x: &[Shared]) -> f64 {
        if live < self.pinned.len() {
            return self.mean[live].get();
        }
        let mean = x.iter().map(Shared::get).sum::<f64>() / x.len() as f64;
        self.mean[live].set(mean);
        mean
    }

    pub(super) fn refresh_stale_means(&self) {
        if self.has_stale_means.swap(false, Relaxed) {
            for live in 0..self.len() {
                self.refresh_mean(live, &self.x[self.slots(LiveId::new(live))]);
            }
        }
    }

    /// Restores the sum of a coordinate's copies: a bound is valid only with it.
    #[inline(always)]
    fn project(&self, live: usize, copies: &[Shared]) {
        if live < self.pinned.len() {
            return;
        }
        let excess = copies.iter().map(Shared::get).sum::<f64>() - self.total[live];
        let mut bearer = &copies[0];
        // The rounding of a copy that holds a penalty would swamp the others.
        if excess.abs() > 1e-9 * bearer.get().abs() {
            let size = |copy: &Shared| copy.get().abs();
            bearer = copies
                .iter()
                .fold(bearer, |a, b| if size(b) > size(a) { b } else { a });
        }
        bearer.set(bearer.get() - excess);
    }

    /// `|x - mean|^2`.
    pub(super) fn disagreement(&self) -> f64 {
        let of = |live: usize| -> f64 {
            let mean = self.mean[live].get();
            self.x[self.slots(LiveId::new(live))]
                .iter()
                .map(|x| (x.get() - mean).powi(2))
                .sum()
        };
        self.sum(&|range| range.map(of).sum())
    }

    /// Over the live coordinates of all ranks.
    fn sum(&self, part: &(impl Fn(Range<usize>) -> f64 + Sync)) -> f64 {
        self.layout
            .peers()
            .sum(parallel::reduce(0..self.len(), CHUNK, part, &|a, b| a + b))
    }

    /// Computes the gradient into `price`. Returns this rank's part of the disagreement.
    pub(super) fn fix_prices(&mut self, gamma: f64) -> Disagreement {
        self.project_border();
        let part = |range: Range<usize>| {
            let (mut sums, mut cancelled) = (Disagreement::default(), 0.0);
            for live in range {
                let slots = self.slots(LiveId::new(live));
                let (x, price) = (&self.x[slots.clone()], &self.price[slots.clone()]);
                let mean = self.refresh_mean(live, x);
                if mean > 0.0 && mean < 1.0 {
                    self.used[live].store(self.round, Relaxed);
                }
                for ((x, centre), price) in x.iter().zip(&self.centre[slots]).zip(price) {
                    let apart = x.get() - mean;
                    price.set(centre.get() + gamma * apart);
                    sums.squared += apart * apart;
                    sums.absolute += apart.abs();
                }
                self.project(live, price);
                let side = |sign: f64| price.iter().map(|p| (sign * p.get()).max(0.0)).sum::<f64>();
                cancelled += side(1.0).min(side(-1.0));
            }
            (sums, cancelled)
        };
        let add = |(a, of_a): (Disagreement, f64), (b, of_b): (Disagreement, f64)| {
            let (squared, absolute) = (a.squared + b.squared, a.absolute + b.absolute);
            (Disagreement { squared, absolute }, of_a + of_b)
        };
        let (sums, cancelled) = parallel::reduce(0..self.len(), CHUNK, &part, &add);
        self.cancelled = self.cancelled.max(cancelled);
        sums
    }

    /// Moves the centre to `y + momentum (y - previous y)`, with `y` the gradient at x. Returns how
    /// much that raised the proximal objective.
    pub(super) fn move_centre(&self, gamma: f64, momentum: f64) -> f64 {
        let part = |range: Range<usize>| {
            let mut rise = 0.0;
            for live in range {
                let slots = self.slots(LiveId::new(live));
                let (x, centres) = (&self.x[slots.clone()], &self.centre[slots.clone()]);
                let mean = self.refresh_mean(live, x);
                for ((x, centre), previous) in x.iter().zip(centres).zip(&self.previous[slots]) {
                    let apart = x.get() - mean;
                    let y = centre.get() + gamma * apart;
                    let coasting = momentum * (y - previous.get());
                    rise += (gamma * apart + coasting) * apart;
                    previous.set(y);
                    centre.set(y + coasting);
                }
                // Momentum would amplify any error in the sum.
                self.project(live, centres);
            }
            rise
        };
        self.sum(&part)
    }
}
