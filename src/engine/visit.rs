//! One block-coordinate step on one child.

use crate::kernels::{Simd, gather_sum};

use super::pool::Pool;
use super::simplex::{self, Hessian};
use super::{Arena, CacheMode, Effort, Worker};
use crate::base::ids::ChildId;
use crate::base::step_budget::StepBudget;
use crate::subproblem::{Child, Decomposition, Work};

pub(super) struct Parameters {
    /// The size of a cache of recent atoms, as in the paper.
    pub(super) recent_atoms: usize,
    /// The most loops that a child sits out. Its neighbours move meanwhile.
    longest_rest: u8,
}

pub(super) const PARAMETERS: Parameters = Parameters {
    recent_atoms: 10,
    longest_rest: 7,
};

/// What a visit does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Steps {
    /// Descend over the cache.
    Cache,
    /// Call the oracle, then descend.
    Oracle,
    /// Descend first too, for a better gradient, as the paper's `OracleLoop` does.
    CacheThenOracle,
}

/// How a loop departs from plain block-coordinate descent.
#[derive(Clone, Copy)]
pub(super) struct Pace {
    /// Stretches the steps of a convex combination, where that is more than one.
    pub(super) relaxation: f64,
    /// A child that gains less than this for a unit of work rests.
    pub(super) least_rate: f64,
}

impl Pace {
    pub(super) const PLAIN: Self = Self {
        relaxation: 1.0,
        least_rate: 0.0,
    };
}

/// The loops that a child sits out. Each rest in a row is about twice as long as the last.
#[derive(Clone, Copy, Default)]
pub(super) struct Rest {
    length: u8,
    left: u8,
}

#[derive(Debug, Default)]
pub(super) struct Scratch {
    // For each entry of the child.
    x: Vec<f64>,
    gradient: Vec<f64>,
    next_x: Vec<f64>,
    // For each node.
    atom: Vec<u32>,
    // For each point that the descent combines.
    weights: Vec<f64>,
    slopes: Vec<f64>,
    gram: Vec<f64>,
    simplex: simplex::Scratch,
}

/// What all visits of a loop share.
pub(super) struct Context<'a, P> {
    pub(super) problem: &'a P,
    pub(super) pool: &'a Pool<'a>,
    pub(super) mode: CacheMode,
    pub(super) gamma: f64,
    pub(super) pace: Pace,
    /// A loop may end after any child.
    pub(super) step_budget: &'a StepBudget,
}

impl<P: Decomposition> Context<'_, P> {
    #[inline(always)]
    pub(super) fn visit_all<S: Simd>(
        &self,
        simd: S,
        arena: &mut Arena<P>,
        steps: Steps,
        worker: &mut Worker<P>,
    ) -> Effort {
        let mut total = Effort::default();
        let mut task_budget = self.step_budget.for_task();
        arena
            .rests
            .resize(arena.face.children().len(), Rest::default());
        for id in arena.face.children() {
            if let Some(left) = arena.rests[id.index()].left.checked_sub(1) {
                arena.rests[id.index()].left = left;
                continue;
            }
            let mut effort = Effort::default();
            let settled = self.mode == CacheMode::Convex && arena.caches.of(id).len() < 2;
            if settled && steps == Steps::Cache {
                continue;
            }
            effort.work += self.read(arena, id, &mut worker.visit);
            // One loop body for both descents keeps the code small.
            for call_oracle in [false, true] {
                if call_oracle && steps != Steps::Cache {
                    effort.work += self.call_oracle(simd, arena, id, worker);
                } else if call_oracle || settled || steps == Steps::Oracle {
                    continue;
                }
                effort += match self.mode {
                    CacheMode::Convex => self.descend_convex(simd, arena, id, &mut worker.visit),
                    CacheMode::Recent => self.descend_recent(simd, arena, id, &mut worker.visit),
                };
            }
            let rest = &mut arena.rests[id.index()];
            let idle = effort.gain.max(0.0) < self.pace.least_rate * effort.work as f64;
            rest.length = if idle {
                (2 * rest.length + 1).min(PARAMETERS.longest_rest)
            } else {
                0
            };
            rest.left = rest.length;
            total += effort;
            if task_budget.must_stop_after(effort.work) {
                break;
            }
        }
        total
    }

    /// Gathers a child's x and gradient.
    #[inline(always)]
    fn read(&self, arena: &Arena<P>, id: ChildId, scratch: &mut Scratch) -> Work {
        let (pool, entries) = (self.pool, arena.face.child(id).entry_range());
        scratch.x.resize(entries.len(), 0.0);
        scratch.gradient.resize(entries.len(), 0.0);
        let places = arena.live[entries.clone()].iter().zip(&arena.slot[entries]);
        for ((x, gradient), (live, &slot)) in
            scratch.x.iter_mut().zip(&mut scratch.gradient).zip(places)
        {
            *x = pool.x[slot].get();
            *gradient = pool.centre[slot].get() + self.gamma * (*x - pool.mean[live.index()].get());
        }
        20 + 3 * scratch.x.len() as Work
    }

    /// Moves a child to `scratch.next_x`.
    #[inline(always)]
    fn write(&self, arena: &Arena<P>, child: Child<'_>, scratch: &mut Scratch) -> Work {
        let (live, slot) = (
            &arena.live[child.entry_range()],
            &arena.slot[child.entry_range()],
        );
        let (x, gradient) = (
            &mut scratch.x[..live.len()],
            &mut scratch.gradient[..live.len()],
        );
        let next_x = &scratch.next_x[..live.len()];
        for (node, &weight) in arena.weight[child.node_range()].iter().enumerate() {
            for entry in child.entries(node) {
                // Weights that sum to one up to rounding must still settle a node exactly.
                let next = if next_x[entry] > 1.0 - 1e-13 {
                    1.0
                } else {
                    next_x[entry]
                };
                let change = next - x[entry];
                let mean = &self.pool.mean[live[entry].index()];
                mean.set(mean.get() + (1.0 - weight) * change);
                self.pool.x[slot[entry]].set(next);
                gradient[entry] += self.gamma * weight * change;
                x[entry] = next;
            }
        }
        3 * live.len() as Work
    }

    /// Adds the best atom of the child to its cache.
    #[inline(always)]
    fn call_oracle<S: Simd>(
        &self,
        simd: S,
        arena: &mut Arena<P>,
        id: ChildId,
        worker: &mut Worker<P>,
    ) -> Work {
        let (Scratch { atom, gradient, .. }, cache) = (&mut worker.visit, arena.caches.of(id));
        atom.clear();
        atom.extend_from_slice(cache.heaviest());
        let child = (arena.face.child(id), &arena.children);
        let work = self
            .problem
            .minimise_child(simd, child, gradient, atom, &mut worker.oracle);
        work + remember(simd, self.problem, self.mode, arena, id, atom).1
    }

    #[inline(always)]
    fn descend_convex<S: Simd>(
        &self,
        simd: S,
        arena: &mut Arena<P>,
        id: ChildId,
        scratch: &mut Scratch,
    ) -> Effort {
        let (child, cache) = (arena.face.child(id), arena.caches.of(id));
        if cache.len() < 2 {
            return Effort::default();
        }
        let Scratch {
            weights,
            slopes,
            gradient,
            simplex,
            next_x,
            ..
        } = scratch;
        weights.resize(cache.len(), 0.0);
        slopes.resize(cache.len(), 0.0);
        for at in 0..cache.len() {
            weights[at] = cache.weights[at];
            slopes[at] = cache.costs[at] + gather_sum(simd, gradient, cache.atom(at));
        }
        let hessian = Hessian {
            gram: cache.gram,
            stride: cache.stride,
            gamma: self.gamma,
        };
        let mut effort = simplex::descend(simd, hessian, weights, slopes, simplex);
        effort.work += (cache.len() * child.sites.len()) as Work;
        if weights[..] != *cache.weights {
            if self.pace.relaxation > 1.0 {
                effort.gain *= simplex::stretch(cache.weights, weights, self.pace.relaxation);
            }
            next_x.clear();
            next_x.resize(child.labels.len(), 0.0);
            for (at, &weight) in weights
                .iter()
                .enumerate()
                .filter(|(_, weight)| **weight > 0.0)
            {
                cache
                    .atom(at)
                    .iter()
                    .for_each(|&entry| next_x[entry as usize] += weight);
            }
            effort.work +=
                (cache.len() * child.sites.len()) as Work + self.write(arena, child, scratch);
            arena
                .caches
                .weights_mut(id)
                .copy_from_slice(&scratch.weights);
        }
        for at in (0..scratch.weights.len())
            .rev()
            .filter(|&at| scratch.weights[at] == 0.0)
        {
            arena.caches.remove(id, at);
        }
        effort
    }

    /// Descends over the cached atoms and, as the last point, x itself.
    #[inline(always)]
    fn descend_recent<S: Simd>(
        &self,
        simd: S,
        arena: &mut Arena<P>,
        id: ChildId,
        scratch: &mut Scratch,
    ) -> Effort {
        let (child, cache) = (arena.face.child(id), arena.caches.of(id));
        let (view, own) = ((child, &arena.children), cache.len());
        let fractional = &mut arena.fractional[child.node_range()];
        let Scratch {
            x,
            gradient,
            next_x,
            weights,
            slopes,
            gram,
            simplex,
            ..
        } = scratch;

        let weighted_x = &mut *next_x;
        weighted_x.clear();
        for (node, weight) in arena.weight[child.node_range()].iter().enumerate() {
            weighted_x.extend(x[child.entries(node)].iter().map(|mass| weight * mass));
        }
        let stride = own + 1;
        gram.resize(stride * stride, 0.0);
        slopes.clear();
        for at in 0..own {
            gram[at * stride..][..own].copy_from_slice(&cache.gram[at * cache.stride..][..own]);
            let product = gather_sum(simd, weighted_x, cache.atom(at));
            (gram[at * stride + own], gram[own * stride + at]) = (product, product);
            slopes.push(cache.costs[at] + gather_sum(simd, gradient, cache.atom(at)));
        }
        gram[own * stride + own] = crate::kernels::dot(simd, weighted_x, x);
        let cost = self.problem.fractional_cost(view, x, fractional);
        slopes.push(cost + crate::kernels::dot(simd, gradient, x));
        weights.clear();
        weights.extend((0..=own).map(|at| f64::from(at == own)));

        let hessian = Hessian {
            gram,
            stride,
            gamma: self.gamma,
        };
        let mut effort = simplex::descend_repeatedly(simd, hessian, weights, slopes, simplex);
        effort.work += (2 * own * child.sites.len() + 3 * x.len() + own * own) as Work;
        let kept = weights[own];
        if kept == 1.0 {
            return effort;
        }
        next_x
            .iter_mut()
            .zip(&*x)
            .for_each(|(next, mass)| *next = kept * mass);
        fractional.iter_mut().for_each(|cost| *cost *= kept);
        for (at, &weight) in weights[..own]
            .iter()
            .enumerate()
            .filter(|(_, weight)| **weight > 0.0)
        {
            cache
                .atom(at)
                .iter()
                .for_each(|&entry| next_x[entry as usize] += weight);
            self.problem
                .add_fractional(view, cache.atom(at), weight, fractional);
            effort.work += 5 * child.sites.len() as Work;
        }
        effort.work += self.write(arena, child, scratch);
        let stamps = arena.caches.weights_mut(id);
        let now = next_stamp(stamps);
        let used = stamps
            .iter_mut()
            .zip(&scratch.weights)
            .filter(|(_, weight)| **weight > 0.0);
        used.for_each(|(stamp, _)| *stamp = now);
        effort
    }

    /// `Adjust_x`: drops the dust from x, and makes its cost the least that its marginals allow.
    #[inline(always)]
    pub(super) fn adjust_all<S: Simd>(
        &self,
        simd: S,
        arena: &mut Arena<P>,
        worker: &mut Worker<P>,
    ) -> Work {
        let (scratch, mut work) = (&mut worker.visit, 0);
        let mut task_budget = self.step_budget.for_task();
        for id in arena
            .face
            .children()
            .take_while(|_| !self.step_budget.is_cut_short())
        {
            let child = arena.face.child(id);
            task_budget.add((40 * child.labels.len().pow(2) / child.sites.len()) as Work);
            work += self.read(arena, id, scratch) + 40 * child.sites.len() as Work;
            let (next_x, costs) = (&mut scratch.next_x, &mut scratch.slopes);
            next_x.clone_from(&scratch.x);
            (0..child.sites.len())
                .for_each(|node| simplex::drop_dust(&mut next_x[child.entries(node)]));
            costs.clear();
            costs.resize(child.sites.len(), 0.0);
            let view = (child, &arena.children);
            if self
                .problem
                .fit_fractional(simd, view, next_x, costs, &mut worker.oracle)
            {
                arena.fractional[child.node_range()].copy_from_slice(costs);
                work += self.write(arena, child, scratch);
            }
        }
        work
    }
}

/// Puts an oracle's atom into a child's cache, and returns its position there.
#[inline(always)]
pub(super) fn remember<S: Simd, P: Decomposition>(
    simd: S,
    problem: &P,
    mode: CacheMode,
    arena: &mut Arena<P>,
    id: ChildId,
    atom: &[u32],
) -> (usize, Work) {
    let (child, cache) = (arena.face.child(id), arena.caches.of(id));
    let recent = mode == CacheMode::Recent;
    let weight = if recent {
        next_stamp(cache.weights)
    } else {
        0.0
    };
    if let Some(known) = cache.position(atom) {
        if recent {
            arena.caches.weights_mut(id)[known] = weight;
        }
        return (known, atom.len() as Work);
    }
    if recent && cache.len() >= PARAMETERS.recent_atoms {
        let oldest =
            (0..cache.len()).min_by(|&a, &b| cache.weights[a].total_cmp(&cache.weights[b]));
        arena.caches.remove(id, oldest.unwrap_or(0));
    }
    let (cost, count) = (
        problem.cost((child, &arena.children), atom),
        arena.caches.of(id).len(),
    );
    arena.caches.push(
        simd,
        id,
        (atom, cost, weight),
        &arena.weight[child.node_range()],
    );
    (count, (atom.len() * (5 + count / 4) + 4 * count) as Work)
}

#[inline(always)]
fn next_stamp(stamps: &[f64]) -> f64 {
    1.0 + stamps.iter().fold(0.0, |latest, &stamp| stamp.max(latest))
}
