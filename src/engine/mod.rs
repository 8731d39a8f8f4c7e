//! The in-face Frank-Wolfe method for a sum of subproblems. It knows nothing of MRFs.
//!
//! The problem is `min sum_t f_t(X) + <linear, X>`. The *price* of a site's label is the paper's
//! multiplier plus a share of `linear`, so the copies of a coordinate sum to its linear cost.

mod adaptive;
#[cfg(any(test, feature = "_fuzzing"))]
pub(crate) mod audit;
mod border;
mod cache;
mod carry;
mod contraction;
mod marginals;
mod pool;
mod proximal;
mod published;
mod resume;
mod simplex;
mod visit;

use crate::base::erased::Erase;
use crate::kernels::{Backend, dispatch};
use bumpalo::Bump;
use rayon::prelude::*;

pub(crate) use adaptive::Adaptive;
pub(crate) use contraction::Measure;
pub use marginals::Marginals;
pub(crate) use published::Published;
pub(crate) use resume::Point;

use self::cache::Caches;
use self::contraction::{Choice, FaceRule};
use self::pool::Pool;
use crate::base::budget::Budget;
use crate::base::ids::{LiveId, ParentId};
use crate::base::parallel::{self, PerThread};
use crate::base::profile::Profile;
use crate::base::step_budget::StepBudget;
use crate::subproblem::{Decomposition, Face, Query, Work};

/// Less work than this is not worth waking another thread for.
const PARALLEL_FROM: Work = 20_000;

/// What a child's cache holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum CacheMode {
    /// The atoms of which x is a convex combination: the paper's `conv = true`.
    Convex,
    /// The ten atoms used last.
    Recent,
}

/// A decrease of the objective, and what it cost.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Effort {
    pub(crate) gain: f64,
    pub(crate) work: Work,
}

impl std::ops::AddAssign for Effort {
    fn add_assign(&mut self, other: Self) {
        self.gain += other.gain;
        self.work += other.work;
    }
}

/// Decides which loop runs next, and when the centre moves.
pub(crate) trait Schedule<P: Decomposition> {
    /// Begins a round with `ContractLoop`.
    fn contract(&mut self, engine: &mut Engine<'_, P>) -> Measure;

    /// Completes the round on the new faces, and returns what that cost.
    fn advance(
        &mut self,
        engine: &mut Engine<'_, P>,
        round: Round<'_>,
        profile: &mut Profile,
    ) -> Work;
}

/// What a schedule is told after a contraction.
pub(crate) struct Round<'a> {
    pub(crate) measure: &'a Measure,
    /// What a unit of disagreement between copies typically costs.
    pub(crate) cost_scale: f64,
}

/// Where a run begins.
pub(crate) struct Start<'a> {
    /// Laid out by the subproblems' layout. Infinite in all copies of a coordinate, or in none.
    pub(crate) prices: Vec<f64>,
    /// A label for each variable, which breaks ties.
    pub(crate) labels: &'a [u32],
    /// Whether every parent starts at `labels` where it can, and not at its own minimum.
    pub(crate) common: bool,
    /// Once it has cut a loop short, every contraction is incomplete.
    pub(crate) budget: &'a Budget,
}

/// The point x, the proximal centre, and the faces that x lies in.
pub(crate) struct Engine<'a, P: Decomposition> {
    problem: &'a P,
    backend: Backend,
    mode: CacheMode,
    gamma: f64,
    /// The gradient at the last contraction.
    prices: Vec<f64>,
    /// The label of each fixed site, and for a free site one that has mass.
    labels: Vec<u32>,
    pool: Pool<'a>,
    blocks: Vec<Block<P>>,
    workers: PerThread<Worker<P>>,
    step_budget: StepBudget,
}

/// One parent's state.
struct Block<P: Decomposition> {
    parent: ParentId,
    arena: Arena<P>,
    /// The oracle's last value, which stands while the prices do.
    minimum: Option<f64>,
    /// Where the oracle's last atom differs from the sites' labels.
    changes: Vec<Choice>,
    /// This parent's part of the Frank-Wolfe gap.
    gap: f64,
    /// The outcome of the last loop.
    effort: Effort,
    /// Whether some entries of the face still lack their place in the pool.
    unlinked: bool,
}

/// A face and everything that lives as long as it does.
struct Arena<P: Decomposition> {
    face: Face,
    children: P::Children,
    caches: Caches,
    /// For each node, `1 - 1 / copies`: the weight of the paper's `WeightedDotProduct`.
    weight: Vec<f64>,
    /// For each node, its fractional cost. Only for [`CacheMode::Recent`].
    fractional: Vec<f64>,
    /// For each entry, its coordinate in the pool, and this copy's slot there.
    live: Vec<LiveId>,
    slot: Vec<usize>,
    /// For each child, how it rests. A new face starts with none.
    rests: Vec<visit::Rest>,
}

impl<P: Decomposition> Default for Arena<P> {
    fn default() -> Self {
        Self {
            face: Face::default(),
            children: P::Children::default(),
            caches: Caches::default(),
            weight: Vec::new(),
            fractional: Vec::new(),
            live: Vec::new(),
            slot: Vec::new(),
            rests: Vec::new(),
        }
    }
}

impl<P: Decomposition> Arena<P> {
    /// A copy, since arenas that changed hands would all grow to the size of the largest.
    fn take_over(&mut self, problem: &P, new: &mut Self) {
        self.face.copy_from(&new.face);
        problem.hand_over(&mut new.children, &mut self.children);
        self.caches.copy_from(&new.caches);
        self.weight.clone_from(&new.weight);
        self.fractional.clone_from(&new.fractional);
        self.live.clone_from(&new.live);
        self.slot.clone_from(&new.slot);
        self.rests.clear();
    }
}

/// One thread's workspace.
struct Worker<P: Decomposition> {
    oracle: P::Scratch,
    visit: visit::Scratch,
    /// Reset at each contraction.
    bump: Bump,
    /// A new face is built here, beside the block's old one.
    spare: Arena<P>,
}

impl<P: Decomposition> Default for Worker<P> {
    fn default() -> Self {
        let (oracle, visit, bump, spare) = Default::default();
        Self {
            oracle,
            visit,
            bump,
            spare,
        }
    }
}

impl<'a, P: Decomposition> Engine<'a, P> {
    /// Every parent must have an atom of finite cost.
    pub(crate) fn new(
        problem: &'a P,
        linear: &'a [f64],
        start: Start<'_>,
        mode: CacheMode,
        gamma: f64,
    ) -> Self {
        let (layout, backend) = (problem.layout(), Backend::best());
        let (prices, workers) = (start.prices, PerThread::<Worker<P>>::new());
        let step_budget = StepBudget::new(start.budget);
        let mut labels = vec![0; layout.site_count()];
        let lengths = layout.parents().map(|parent| layout.sites(parent).len());
        let atoms: Vec<_> = layout
            .parents()
            .zip(parallel::split(&mut labels, lengths))
            .collect();
        atoms.into_par_iter().erased().for_each(|(parent, atom)| {
            let worker = &mut *workers.mine();
            worker.bump.reset();
            let near = layout
                .variables(parent)
                .iter()
                .map(|v| start.labels[v.index()]);
            let query = Query {
                parent,
                prices: &prices[layout.prices(parent)],
                near: worker.bump.alloc_slice_fill_iter(near),
                tolerance: if start.common { f64::MAX / 2.0 } else { 0.0 },
            };
            if step_budget.is_cut_short() {
                return atom.copy_from_slice(query.near);
            }
            let (_, work) = dispatch!(backend, |simd| problem.minimise(
                simd,
                &query,
                atom,
                &mut worker.oracle
            ));
            step_budget.add(work);
        });
        let mut pool = Pool::new(layout, linear);
        pool.pin_border(&prices, &labels);
        pool.admit_disagreements(&prices, &labels);
        let block = |parent| Block {
            parent,
            arena: Arena::default(),
            minimum: None,
            changes: Vec::new(),
            gap: 0.0,
            effort: Effort::default(),
            unlinked: false,
        };
        let blocks = layout.parents().map(block).collect();
        Self {
            problem,
            backend,
            mode,
            gamma,
            prices,
            labels,
            pool,
            blocks,
            workers,
            step_budget,
        }
    }

    /// The prices that gave the last contraction's bound.
    pub(crate) fn prices(&self) -> &[f64] {
        &self.prices
    }

    pub(crate) fn gamma(&self) -> f64 {
        self.gamma
    }

    /// Whether the budget of any rank is spent. Ranks ask together.
    fn is_out_of_budget(&self) -> bool {
        self.problem
            .layout()
            .peers()
            .any(self.step_budget.budget().is_spent())
    }

    /// `OracleLoop` or `CacheLoop`, over the colours in the given order.
    ///
    /// Children of one colour share no variable, so this is exact block-coordinate descent.
    fn child_loop(
        &mut self,
        colours: &[std::ops::Range<usize>],
        steps: visit::Steps,
        pace: visit::Pace,
    ) -> Effort {
        self.step_budget.restart();
        let context = visit::Context {
            problem: self.problem,
            pool: &self.pool,
            mode: self.mode,
            gamma: self.gamma,
            step_budget: &self.step_budget,
            pace,
        };
        let mut total = Effort::default();
        for colour in colours {
            let blocks = &mut self.blocks[colour.clone()];
            let entries: usize = blocks
                .iter()
                .map(|block| block.arena.face.entry_count())
                .sum();
            parallel::for_each(blocks, 30 * entries as Work > PARALLEL_FROM, |block| {
                block.effort = Effort::default();
                if block.arena.face.node_count() > 0 && !self.step_budget.is_cut_short() {
                    let (arena, worker) = (&mut block.arena, &mut *self.workers.mine());
                    block.effort = dispatch!(self.backend, |simd| context
                        .visit_all(simd, arena, steps, worker));
                }
            });
            blocks.iter().for_each(|block| total += block.effort);
        }
        self.end_loop(total)
    }

    /// Brings the border up to date, and adds up the efforts of all ranks.
    fn end_loop(&self, own: Effort) -> Effort {
        let gain = own.gain + self.gamma / 2.0 * self.pool.share_means();
        let [gain, work] = self.problem.layout().peers().sums([gain, own.work as f64]);
        Effort {
            gain,
            work: work as Work,
        }
    }

    /// `Adjust_x` on every child.
    fn adjust_loop(&mut self) -> Work {
        self.step_budget.restart();
        let context = visit::Context {
            problem: self.problem,
            pool: &self.pool,
            mode: self.mode,
            gamma: self.gamma,
            step_budget: &self.step_budget,
            pace: visit::Pace::PLAIN,
        };
        for colour in self.problem.layout().colours() {
            self.blocks[colour]
                .par_iter_mut()
                .erased()
                .for_each(|block| {
                    let (arena, worker) = (&mut block.arena, &mut *self.workers.mine());
                    block.effort.work =
                        dispatch!(self.backend, |simd| context.adjust_all(simd, arena, worker));
                });
        }
        let work = self.blocks.iter().map(|block| block.effort.work).sum();
        self.end_loop(Effort { gain: 0.0, work }).work
    }
}
