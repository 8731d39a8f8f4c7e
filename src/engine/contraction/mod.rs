//! `ContractLoop`: every parent's oracle at one gradient, then a new face around x.
//!
//! It yields the lower bound and the Frank-Wolfe gap. All parents run side by side, since x stays as
//! it is, but for the rounding that a merge of very many children needs.

mod link;
mod query;
mod refit;

use crate::base::erased::Erase;
use crate::kernels::Backend;
use rayon::prelude::*;

use super::pool::{Disagreement, Pool};
use super::{Block, CacheMode, Engine};
use crate::base::ids::ParentId;
use crate::base::step_budget::StepBudget;
use crate::subproblem::{Decomposition, Work};

struct Parameters {
    /// In units of gamma: a label that is worse by less is tied.
    tied: f64,
    /// Any bound may be off by this share of it.
    usual_error: f64,
    /// Coordinates at rest leave the pool once in this many rounds.
    retire_every: u32,
    /// In units of gamma: a centre that moves less is at rest.
    at_rest: f64,
    /// A parent is contracted only if that removes this share of its labels.
    worth_contracting: f64,
}

const PARAMETERS: Parameters = Parameters {
    tied: 1e-12,
    usual_error: 1e-12,
    retire_every: 4,
    at_rest: 1e-9,
    worth_contracting: 0.25,
};

/// Which labels a face keeps, besides the support of x and the oracle's atom.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum FaceRule {
    /// All of them: no contraction.
    Whole,
    /// None: the paper's rule.
    Support,
    /// Those that, within so many rounds, were fractional in the mean of the copies or were wanted
    /// by the oracle of any copy. The copies can then agree within the faces, so the centre may
    /// move several times on them.
    Shared { memory: u32 },
}

/// What a contraction found out.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Measure {
    /// If not, the budget of some rank cut it short. Only the bound means anything then, and the
    /// engine must not descend any more.
    pub(crate) is_complete: bool,
    /// The dual objective: a lower bound. Minus infinity if an oracle was left out.
    pub(crate) bound: f64,
    /// The Frank-Wolfe gap.
    pub(crate) gap: f64,
    pub(crate) disagreement: Disagreement,
    /// The share of sites that are free.
    pub(crate) active_share: f64,
    /// The copies of live coordinates.
    pub(super) slots: Work,
    pub(crate) work: Work,
}

impl Measure {
    /// How far x and the prices are from optimal, if a unit of disagreement costs `cost_scale`.
    pub(crate) fn residual(&self, cost_scale: f64) -> f64 {
        self.gap.max(0.0) + cost_scale * self.disagreement.absolute
    }
}

struct Context<'a, P> {
    problem: &'a P,
    pool: &'a Pool<'a>,
    backend: Backend,
    mode: CacheMode,
    rule: FaceRule,
    tolerance: f64,
    step_budget: &'a StepBudget,
}

/// One parent's part of the engine's arrays.
struct Part<'a> {
    parent: ParentId,
    prices: &'a [f64],
    labels: &'a [u32],
}

/// A label of one of a parent's sites.
#[derive(Clone, Copy)]
pub(super) struct Choice {
    site: u32,
    label: u32,
}

impl<P: Decomposition> Engine<'_, P> {
    pub(super) fn contract_loop(&mut self, rule: FaceRule) -> Measure {
        let tolerance = PARAMETERS.tied * self.gamma;
        self.step_budget.restart();
        self.pool.round += 1;
        let disagreement = self.pool.fix_prices(self.gamma);
        let (problem, backend, mode) = (self.problem, self.backend, self.mode);
        let context = Context {
            problem,
            pool: &self.pool,
            backend,
            mode,
            rule,
            tolerance,
            step_budget: &self.step_budget,
        };
        let parts = (
            &mut self.blocks[..],
            &mut self.prices[..],
            &mut self.labels[..],
        );
        context.query_all(parts, &self.workers);
        if let FaceRule::Shared { .. } = rule {
            self.admit_changes();
            self.pool.share_use();
        }
        let context = Context {
            problem,
            pool: &self.pool,
            backend,
            mode,
            rule,
            tolerance,
            step_budget: &self.step_budget,
        };
        self.blocks.par_iter_mut().erased().for_each(|block| {
            if self.step_budget.is_cut_short() {
                return;
            }
            let (layout, parent) = (problem.layout(), block.parent);
            let prices = &self.prices[layout.prices(parent)];
            let part = Part {
                parent,
                prices,
                labels: &self.labels[layout.sites(parent)],
            };
            let work = context.contract(block, &part, &mut self.workers.mine());
            self.step_budget.add(work);
            block.effort.work += work;
        });
        self.pool.refresh_stale_means();
        if !self.step_budget.is_cut_short() {
            self.link_all();
        }

        let (mut bound, mut gap, mut nodes) = (0.0, 0.0, 0);
        let mut work = 4 * self.pool.slot_count() as Work;
        for block in &self.blocks {
            bound += block.minimum.unwrap_or(f64::NEG_INFINITY);
            gap += block.gap;
            nodes += block.arena.face.node_count();
            work += block.effort.work;
        }
        let Disagreement { squared, absolute } = disagreement;
        let peers = problem.layout().peers();
        let [bound, gap, squared, absolute, cancelled] =
            peers.sums([bound, gap, squared, absolute, self.pool.cancelled]);
        // With a huge gamma, prices dwarf the bound that is their sum, and ties hide the gap.
        let unusual = |error: f64, size: f64| (error - PARAMETERS.usual_error * size).max(0.0);
        let doubt = unusual(f64::EPSILON * cancelled, bound.abs());
        let hidden = unusual(tolerance, 10.0 * bound.abs().max(1.0));
        let counts = [
            nodes,
            self.labels.len(),
            self.pool.slot_count(),
            work as usize,
            usize::from(self.step_budget.is_cut_short()),
        ];
        let [nodes, sites, slots, work, cut_short] = peers.sums(counts.map(|count| count as f64));
        Measure {
            is_complete: cut_short == 0.0,
            bound: bound - doubt,
            gap: if cut_short == 0.0 {
                gap + doubt + hidden
            } else {
                f64::INFINITY
            },
            disagreement: Disagreement { squared, absolute },
            active_share: nodes / sites.max(1.0),
            slots: slots as Work,
            work: work as Work,
        }
    }
}

impl<P: Decomposition> Block<P> {
    /// Turns the sites' labels into the oracle's last atom.
    fn apply_changes(&self, labels: &mut [u32]) {
        self.changes
            .iter()
            .for_each(|best| labels[best.site as usize] = best.label);
    }
}
