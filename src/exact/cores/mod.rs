//! The undecided core of a model, solved apart from the rest (CombiLP, Savchynskyy et al. 2013).
//!
//! Multipliers write every energy as a bound plus excesses. The *core* is where the best labelling
//! has its excess. Regions of the core share no term, so their least excesses add to the bound. A
//! region grows until its optimum fits the labelling around it.

mod diffusion;
mod extract;
mod growth;
mod region;
mod residual;
mod terms;

use std::collections::BTreeMap;

use rayon::prelude::*;

use self::diffusion::Diffusion;
use self::growth::{Capacity, Core};
use self::region::{Region, Round};
use self::residual::Residual;
use self::terms::Terms;
use crate::model::Model;
use crate::relaxation::Multipliers;
use crate::search::TINY_LIMITS;
use crate::search::effort::Effort;
use crate::subproblem::Work;

struct Tuning {
    /// Sweeps of diffusion, each of which carries slack a little further.
    sweeps: usize,
    /// They end sooner once they have taken this much work.
    diffusion_work: Work,
    /// Diffusion moves costs up to the gap. Beyond so many tolerances, rounding would spoil the proof.
    widest_diffusion: f64,
    /// The core starts where the excess is over this share of the gap.
    first_threshold: f64,
    /// The factor by which that falls whenever all regions agree with the labelling.
    refinement: f64,
    /// A model with no more variables is taken whole once the core is half of it.
    whole_up_to: usize,
    /// The first limit on a region's variables in a larger one. It doubles when it stops all progress.
    region_variables: usize,
    /// The entries of all networks at one time.
    weight: usize,
    /// The memory for all mini-buckets and their memos.
    bucket_bytes: usize,
}

const TUNING: Tuning = Tuning {
    sweeps: 20,
    diffusion_work: 4_000_000_000,
    widest_diffusion: 1e12,
    first_threshold: 1e-3,
    refinement: 8.0,
    whole_up_to: if TINY_LIMITS { 2 } else { 50_000 },
    region_variables: if TINY_LIMITS { 3 } else { 4000 },
    weight: 1 << 26,
    bucket_bytes: 1 << 29,
};

/// The best labelling, and what it takes to prove it.
#[derive(Clone, Copy)]
pub(super) struct Target<'a> {
    pub(super) labels: &'a [u32],
    pub(super) energy: f64,
    /// A bound this far below the energy proves it.
    pub(super) slack: f64,
    /// The part of that which does not rest on whole costs.
    pub(super) tolerance: f64,
    pub(super) whole_costs: bool,
}

pub(super) struct Cores<'a> {
    residual: Residual<'a>,
    core: Core,
    regions: Vec<Region>,
    capacity: Capacity,
    /// The capacity has cut a region.
    cut: bool,
    /// Smaller excesses are left alone for now.
    threshold: f64,
    /// The labelling that the regions' excesses are of.
    labels: Vec<u32>,
    /// The size of the largest floor or multiplier.
    size: f64,
    seed: u64,
    /// No more can be gained.
    pub(super) exhausted: bool,
    /// The work so far.
    pub(super) work: Work,
}

impl<'a> Cores<'a> {
    /// About the entries of a network of the whole model.
    pub(super) fn whole_weight(model: &Model) -> usize {
        let terms = Terms::new(model);
        let weights = (0..terms.len()).map(|term| terms.weight(term, |v| terms.labels(v)));
        weights.fold(model.unaries().len(), usize::saturating_add)
    }

    /// Without multipliers, the core is the whole model.
    pub(super) fn new(
        model: &'a Model,
        multipliers: Option<&Multipliers>,
        target: Target<'_>,
        seed: u64,
        effort: Effort<'_>,
    ) -> Self {
        let mut residual = Residual::new(model, multipliers);
        let mut work = residual.measure();
        let mut diffusion = Diffusion::default();
        let gap = target.energy - residual.lower;
        if multipliers.is_some() && gap.abs() < TUNING.widest_diffusion * target.tolerance {
            for sweep in 0..TUNING.sweeps {
                if work < TUNING.diffusion_work && !effort.is_late() {
                    work += diffusion.sweep(&mut residual, gap, target.labels, sweep % 2 == 1);
                }
            }
            work += residual.measure();
        }
        let count = model.variable_count();
        let variables = if count <= TUNING.whole_up_to {
            count
        } else {
            TUNING.region_variables
        };
        let sizes = residual
            .moved
            .items()
            .iter()
            .chain(&residual.floors)
            .chain(model.unaries());
        let mut cores = Self {
            core: Core::new(count, diffusion.leads),
            regions: Vec::new(),
            capacity: Capacity {
                variables,
                weight: TUNING.weight,
            },
            cut: false,
            threshold: TUNING.first_threshold * (target.energy - residual.lower).min(f64::MAX),
            labels: target.labels.to_vec(),
            size: sizes
                .filter(|size| size.is_finite())
                .fold(0.0, |most, size| size.abs().max(most)),
            seed,
            exhausted: residual.lower.is_infinite(),
            work,
            residual,
        };
        if multipliers.is_none() || target.energy.is_infinite() {
            cores.take_whole();
        } else if !cores.exhausted {
            cores
                .core
                .add_costly(&cores.residual, target.labels, cores.threshold);
            cores.regroup();
        }
        cores
    }

    /// No labelling costs less, unless it costs more than the best one did at the start.
    pub(super) fn lower(&self) -> f64 {
        self.residual.lower + self.regions.iter().map(|region| region.lower).sum::<f64>()
    }

    /// Makes the core the whole model.
    pub(super) fn take_whole(&mut self) {
        (0..self.residual.variable_count()).for_each(|variable| _ = self.core.add(variable));
        if !self.exhausted {
            self.regroup();
        }
    }

    pub(super) fn is_whole(&self) -> bool {
        self.core.len() == self.residual.variable_count()
    }

    /// Works on the open regions, and returns a labelling that may be better in places.
    pub(super) fn advance(&mut self, target: Target<'_>, effort: Effort<'_>) -> Option<Vec<u32>> {
        self.follow(target.labels);
        self.grow(target);
        let round = Round {
            residual: &self.residual,
            labels: target.labels,
            room: target.energy - target.slack - self.lower(),
            negligible: target.tolerance / (4 * self.residual.variable_count() + 4) as f64,
            whole_size: target.whole_costs.then_some(self.size),
            seed: self.seed,
        };
        let mut weight = 0;
        let fits = |region: &&mut Region| {
            weight += region.weight;
            weight == region.weight || weight <= TUNING.weight
        };
        let mut open: Vec<&mut Region> = self
            .regions
            .iter_mut()
            .filter(|r| r.is_open())
            .take_while(fits)
            .collect();
        let count = open.len().max(1);
        let share = effort.with(effort.work / count as Work + 1);
        let advance = |region: &mut &mut Region| match effort.is_late() {
            true => 0,
            false => region.advance(round, TUNING.bucket_bytes / count, share),
        };
        self.work += open
            .par_iter_mut()
            .with_max_len(1)
            .map(advance)
            .sum::<Work>();
        let mut labels = None;
        for region in open {
            if region.take_improved() {
                region.paste(
                    &self.residual,
                    labels.get_or_insert_with(|| target.labels.to_vec()),
                );
            }
        }
        labels.filter(|labels| labels != target.labels || target.energy.is_infinite())
    }

    fn follow(&mut self, labels: &[u32]) {
        if self.labels != labels {
            self.labels.copy_from_slice(labels);
            let update =
                |region: &mut Region| region.excess = region.extent.excess(&self.residual, labels);
            self.regions.par_iter_mut().for_each(update);
        }
    }

    /// Grows the solved regions that disagree with the labelling. If there are none and nothing is
    /// open, it looks closer or allows larger regions.
    fn grow(&mut self, target: Target<'_>) {
        let before = self.core.len();
        let mut pasted = Vec::new();
        for region in &self.regions {
            if !region.is_open() && region.excess - region.lower > self.threshold {
                if pasted.is_empty() {
                    pasted = self.labels.clone();
                }
                region.paste(&self.residual, &mut pasted);
                self.core.grow(&self.residual, &region.extent, &pasted);
            }
        }
        if self.core.len() > before {
            return self.regroup();
        }
        if self.regions.iter().any(Region::is_open) {
            return;
        }
        let finest =
            target.tolerance / (4 * (self.residual.terms.len() + self.labels.len()) + 4) as f64;
        if self.cut && self.capacity.variables < self.core.len() {
            self.capacity.variables *= 2;
        } else if self.threshold > finest {
            let gap = (target.energy - self.lower()).max(0.0);
            self.threshold = (self.threshold / TUNING.refinement).min(gap / TUNING.refinement);
        } else {
            self.exhausted = true;
        }
        self.core
            .add_costly(&self.residual, &self.labels, self.threshold.max(finest));
        self.exhausted &= self.core.len() == before;
        self.work += 50 * self.residual.terms.len() as Work;
        self.regroup();
    }

    /// Regions that have not changed keep their search.
    fn regroup(&mut self) {
        let count = self.residual.variable_count();
        if 2 * self.core.len() > count && count <= TUNING.whole_up_to {
            (0..count).for_each(|variable| _ = self.core.add(variable));
        }
        let (extents, cut) = self.core.extents(&self.residual, self.capacity);
        let mut old: BTreeMap<usize, Region> = self
            .regions
            .drain(..)
            .map(|r| (r.extent.variables[0], r))
            .collect();
        for extent in extents {
            let kept = old
                .remove(&extent.variables[0])
                .filter(|region| region.extent == extent);
            self.regions
                .push(kept.unwrap_or_else(|| Region::new(extent, &self.residual, &self.labels)));
        }
        self.cut = cut;
        self.work += (200 * self.core.len() + count) as Work;
    }
}
