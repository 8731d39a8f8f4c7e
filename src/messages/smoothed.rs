//! Block ascent on the dual with every minimum softened, for dense models with many labels.
//!
//! At a *temperature* t, min becomes -t log sum exp(-cost / t). That dual is smooth, so no sweep gets
//! stuck, and its beliefs are a nearly feasible point of the LP. Both are within a multiple of t of the
//! optimum. Only a variable's few *active* labels are swept; the rest get hard messages now and then.

use rayon::prelude::*;
use wide::f64x4;

use crate::base::budget::Budget;
use crate::base::erased::Erase;
use crate::base::ids::{EdgeId, VariableId};
use crate::base::momentum::Momentum;
use crate::base::step_budget::StepBudget;
use crate::engine::Marginals;
use crate::kernels::least;
use crate::kernels::{
    Backend, Envelope, Lanes, Simd, WIDTH, dispatch, dot, flat, flat_mut, min_sum,
};
use crate::model::{Adjacency, Model};
use crate::relaxation::{self, HUGE, Multipliers};
use crate::subproblem::Work;

struct Parameters {
    /// The most labels of a variable that stay active, and that join them at a time. A sweep's time
    /// grows with the square.
    most_active: usize,
    most_admitted: usize,
    /// Before labels are admitted, so that those which only need other multipliers are not.
    hard_passes: usize,
    /// A label is active if its belief is within so many temperatures of the best: a mass of 1e-6.
    active_within: f64,
    /// Logarithms of weights stay above this, so that no product of two vanishes.
    least_logarithm: f64,
}

const PARAMETERS: Parameters = Parameters {
    most_active: 64,
    most_admitted: 24,
    hard_passes: 4,
    active_within: 14.0,
    least_logarithm: -300.0,
};

pub(crate) struct Smoothed<'a> {
    model: &'a Model,
    unary: &'a [f64],
    adjacency: &'a Adjacency,
    /// Laid out as [`Multipliers`].
    moved: Vec<f64>,
    edge_starts: Vec<usize>,
    /// For each variable, ascending.
    active: Vec<Vec<u32>>,
}

/// The active labels at one temperature, which is the unit of all its costs.
struct Restricted {
    /// Each variable's cost with what its edges had moved at the start.
    beliefs: Vec<Vec<f64>>,
    /// Each edge's exp(-cost) at the start, with a row for each label of its lower variable.
    weights: Vec<Vec<f64>>,
    /// What each edge has moved since: to its lower variable, then to its higher one.
    moved: Vec<f64>,
    edge_starts: Vec<usize>,
}

impl<'a> Smoothed<'a> {
    /// `unary` is infinite for the labels that have no support. The first active labels are those of
    /// least excess after some passes of min-sum diffusion. `None` if the budget is spent before that.
    pub(crate) fn new(
        model: &'a Model,
        unary: &'a [f64],
        adjacency: &'a Adjacency,
        start: &Multipliers,
        bound: f64,
        budget: &Budget,
    ) -> Option<Self> {
        let (moved, edge_starts) = (start.values().to_vec(), relaxation::edge_starts(model));
        let active = vec![Vec::new(); model.variable_count()];
        let mut smoothed = Self {
            model,
            unary,
            adjacency,
            moved,
            edge_starts,
            active,
        };
        let (floors, ceiling) = (vec![0.0; model.edge_count()], HUGE.message.beside(bound));
        for pass in 1..=PARAMETERS.hard_passes {
            for v in model.variables() {
                if budget.is_spent() {
                    return None;
                }
                let ranked = smoothed.spread_excess(v, 0.0, &floors, ceiling);
                if pass == PARAMETERS.hard_passes {
                    smoothed.admit(v, ranked, f64::INFINITY, PARAMETERS.most_active);
                }
            }
        }
        Some(smoothed)
    }

    /// Activates at `most` so many of these labels, those of least excess up to a `limit`.
    fn admit(&mut self, v: VariableId, mut labels: Vec<(f64, u32)>, limit: f64, most: usize) {
        labels.sort_by(|a, b| a.0.total_cmp(&b.0));
        let near = labels
            .into_iter()
            .take_while(|&(excess, _)| excess <= limit)
            .take(most);
        self.active[v.index()].extend(near.map(|(_, label)| label));
        self.active[v.index()].sort_unstable();
    }

    pub(crate) fn multipliers(&self) -> Multipliers {
        Multipliers::of_terms(self.moved.clone())
    }

    fn unary(&self, v: VariableId) -> &'a [f64] {
        &self.unary[self.model.label_start()[v.index()]..][..self.model.labels(v)]
    }

    /// Where the multipliers start that `edge`, whose other end is `w`, moves to `v`.
    fn start(&self, v: VariableId, w: VariableId, edge: EdgeId) -> usize {
        self.edge_starts[edge.index()] + if w < v { self.model.labels(w) } else { 0 }
    }

    /// Chooses the labels that are active at this temperature. The others get the multipliers that
    /// spread their excess evenly over their terms, as far as the budget allows.
    pub(crate) fn choose_active(&mut self, temperature: f64, bound: f64, budget: &Budget) {
        let edges = (0..self.model.edge_count())
            .into_par_iter()
            .map(EdgeId::new);
        let floors = edges.map(|edge| (!budget.is_spent()).then(|| least(self.active_costs(edge))));
        let Some(floors) = floors
            .collect_vec()
            .into_iter()
            .collect::<Option<Vec<f64>>>()
        else {
            return;
        };
        let (limit, ceiling) = (
            PARAMETERS.active_within * temperature,
            HUGE.message.beside(bound),
        );
        let mut floor_of_belief = Vec::new();
        for v in self.model.variables() {
            let beliefs: Vec<f64> = self.active_beliefs(v).collect();
            let floor = least(beliefs.iter().copied());
            let before = std::mem::take(&mut self.active[v.index()]);
            let excesses = beliefs.into_iter().map(|belief| belief - floor);
            self.admit(
                v,
                excesses.zip(before).collect(),
                limit,
                PARAMETERS.most_active,
            );
            floor_of_belief.push(floor);
        }
        for pass in 1..=PARAMETERS.hard_passes {
            for v in self.model.variables().take_while(|_| !budget.is_spent()) {
                let ranked = self.spread_excess(v, floor_of_belief[v.index()], &floors, ceiling);
                if pass == PARAMETERS.hard_passes {
                    self.admit(v, ranked, limit, PARAMETERS.most_admitted);
                }
            }
        }
    }

    /// Min-sum diffusion at the labels of `v` that are not active. Returns them, each with its excess
    /// in each term over the least belief, `floor`, and the edges' least active costs, `floors`.
    ///
    /// This is no ascent of its own: the active labels, which decide the bound, keep their multipliers.
    fn spread_excess(
        &mut self,
        v: VariableId,
        floor: f64,
        floors: &[f64],
        ceiling: f64,
    ) -> Vec<(f64, u32)> {
        let arcs: Vec<_> = self.adjacency.around(v).collect();
        let message = |&(w, edge): &(VariableId, EdgeId)| {
            let sent = self.hard_message(v, w, edge).into_iter();
            let sent = sent.map(|sent| (sent - floors[edge.index()]).clamp(-ceiling, ceiling));
            (self.start(v, w, edge), sent.collect::<Vec<_>>())
        };
        let messages: Vec<_> = arcs.par_iter().with_min_len(4).map(message).collect_vec();
        let (unary, active) = (self.unary(v), &self.active[v.index()]);
        let spread = |label: usize| {
            let sum: f64 = messages.iter().map(|(_, sent)| sent[label]).sum();
            let excess =
                ((unary[label] + sum - floor) / (arcs.len() + 1) as f64).clamp(-ceiling, ceiling);
            messages
                .iter()
                .for_each(|(start, sent)| self.moved[start + label] = sent[label] - excess);
            (excess, label as u32)
        };
        live(unary)
            .filter(|&label| active.binary_search(&(label as u32)).is_err())
            .map(spread)
            .collect()
    }

    /// For each label of `v`, the least cost of `edge` after what that has moved to `w`.
    fn hard_message(&self, v: VariableId, w: VariableId, edge: EdgeId) -> Vec<f64> {
        let theirs = &self.moved[self.start(w, v, edge)..];
        let mut input = vec![Lanes::INFINITY; self.model.labels(w).div_ceil(WIDTH)];
        live(self.unary(w)).for_each(|label| flat_mut(&mut input)[label] = -theirs[label]);
        let mut output = vec![Lanes::ZERO; self.model.labels(v).div_ceil(WIDTH)];
        let (table, mut envelope) = (self.model.table(edge, w, v), Envelope::default());
        dispatch!(Backend::best(), |simd| min_sum(
            simd,
            &table,
            &input,
            &mut output,
            &mut envelope
        ));
        flat(&output)[..self.model.labels(v)].to_vec()
    }

    /// The costs of a variable's active labels, with what its edges have moved to them.
    fn active_beliefs(&self, v: VariableId) -> impl Iterator<Item = f64> {
        self.active[v.index()].iter().map(move |&label| {
            let starts = self
                .adjacency
                .around(v)
                .map(|(w, edge)| self.start(v, w, edge));
            self.unary(v)[label as usize]
                + starts
                    .map(|at| self.moved[at + label as usize])
                    .sum::<f64>()
        })
    }

    /// What an edge has left of the costs of its active pairs, row by row. All are finite.
    fn active_costs(&self, edge: EdgeId) -> impl Iterator<Item = f64> {
        let [u, v] = self.model.ends(edge);
        let (table, to_u, to_v) = (
            self.model.table(edge, u, v),
            self.start(u, v, edge),
            self.start(v, u, edge),
        );
        let labels = |end: VariableId| self.active[end.index()].iter().map(|&label| label as usize);
        let pairs = labels(u).flat_map(move |a| labels(v).map(move |b| [a, b]));
        pairs.map(move |[a, b]| {
            (table.cost(a, b) - self.moved[to_u + a] - self.moved[to_v + b]).min(HUGE.unreachable)
        })
    }

    /// Sweeps the active labels so many times. Returns their masses, and the work done. `None` if the
    /// budget does not last for one sweep.
    pub(crate) fn sweep(
        &mut self,
        temperature: f64,
        sweeps: usize,
        budget: &Budget,
    ) -> Option<(Marginals, Work)> {
        let mut restricted = self.restrict(temperature, budget)?;
        let mut masses = restricted.beliefs.clone();
        let mut previous = restricted.moved.clone();
        let mut momentum = Momentum::new(Momentum::USUAL_DAMPING);
        for sweep in (0..sweeps).take_while(|&sweep| sweep == 0 || !budget.is_spent()) {
            momentum.extrapolate(&mut restricted.moved, &mut previous);
            momentum.count_sweep(false);
            let step_budget = StepBudget::new(budget);
            dispatch!(Backend::best(), |simd| restricted.sweep(
                simd,
                self.adjacency,
                &mut masses,
                &step_budget
            ));
            if sweep == 0 && step_budget.is_cut_short() {
                return None;
            }
        }
        for edge in self.model.edges() {
            let [u, v] = self.model.ends(edge);
            let mut moved = restricted.moved[restricted.edge_starts[edge.index()]..].iter();
            for (start, end) in [(self.start(u, v, edge), u), (self.start(v, u, edge), v)] {
                for (&label, moved) in self.active[end.index()].iter().zip(&mut moved) {
                    self.moved[start + label as usize] += temperature * moved;
                }
            }
        }
        let pairs: usize = restricted.weights.iter().map(Vec::len).sum();
        let work = sweeps * (pairs / 2 + 10 * restricted.moved.len());
        let weighed = self.active.iter().zip(&masses);
        let marginals = Marginals::from_weights(
            weighed.map(|(labels, masses)| labels.iter().copied().zip(masses.iter().copied())),
        );
        Some((marginals, work as Work))
    }

    fn restrict(&self, temperature: f64, budget: &Budget) -> Option<Restricted> {
        let (model, active) = (self.model, |v: VariableId| &self.active[v.index()]);
        let scaled = |mut costs: Vec<f64>| {
            let floor = least(costs.iter().copied());
            costs
                .iter_mut()
                .for_each(|cost| *cost = ((*cost - floor) / temperature).min(HUGE.unreachable));
            costs
        };
        let belief = |v: VariableId| scaled(self.active_beliefs(v).collect());
        let weights = |edge: usize| {
            let mut weights = scaled(self.active_costs(EdgeId::new(edge)).collect());
            weights.iter_mut().for_each(|cost| *cost = -*cost);
            exponentiate(&mut weights);
            (!budget.is_spent()).then_some(weights)
        };
        let mut edge_starts = vec![0];
        for edge in model.edges() {
            edge_starts.push(
                edge_starts[edge.index()]
                    + model
                        .ends(edge)
                        .map(|v| active(v).len())
                        .iter()
                        .sum::<usize>(),
            );
        }
        Some(Restricted {
            beliefs: model.variables().map(belief).collect(),
            weights: (0..model.edge_count())
                .into_par_iter()
                .map(weights)
                .collect_vec()
                .into_iter()
                .collect::<Option<_>>()?,
            moved: vec![0.0; edge_starts[model.edge_count()]],
            edge_starts,
        })
    }
}

impl Restricted {
    /// Makes each variable in turn agree with all its edges, and leaves its weights in `masses`.
    #[inline(always)]
    fn sweep<S: Simd>(
        &mut self,
        simd: S,
        adjacency: &Adjacency,
        masses: &mut [Vec<f64>],
        step_budget: &StepBudget,
    ) {
        let mut task_budget = step_budget.for_task();
        let (mut theirs, mut messages) = (Vec::new(), Vec::new());
        for (v, belief) in masses.iter_mut().enumerate() {
            let (count, arcs) = (belief.len(), adjacency.around(VariableId::new(v)));
            // Where an edge's values start: those of this variable, and those of its neighbour.
            let starts = |w: VariableId, edge: EdgeId| match self.edge_starts[edge.index()] {
                start if v < w.index() => [start, start + count],
                start => [start + self.beliefs[w.index()].len(), start],
            };
            messages.clear();
            for (w, edge) in arcs.clone() {
                theirs.clear();
                theirs.extend(&self.moved[starts(w, edge)[1]..][..self.beliefs[w.index()].len()]);
                exponentiate(&mut theirs);
                let (weights, first) = (&self.weights[edge.index()], messages.len());
                messages.resize(first + count, 0.0);
                if v < w.index() {
                    for (sum, row) in messages[first..]
                        .iter_mut()
                        .zip(weights.chunks_exact(theirs.len()))
                    {
                        *sum = dot(simd, row, &theirs);
                    }
                } else {
                    for (factor, row) in theirs.iter().zip(weights.chunks_exact(count)) {
                        messages[first..]
                            .iter_mut()
                            .zip(row)
                            .for_each(|(sum, weight)| *sum += factor * weight);
                    }
                }
            }
            map_lanes(&mut messages, |sum| -sum.ln());

            belief.copy_from_slice(&self.beliefs[v]);
            for message in messages.chunks_exact(count) {
                belief
                    .iter_mut()
                    .zip(message)
                    .for_each(|(sum, part)| *sum += part);
            }
            let (floor, terms) = (
                least(belief.iter().copied()),
                (messages.len() / count + 1) as f64,
            );
            belief
                .iter_mut()
                .for_each(|cost| *cost = (floor - *cost) / terms);
            let best = belief
                .iter()
                .position(|&logarithm| logarithm == 0.0)
                .unwrap_or(0);
            for ((w, edge), message) in arcs.zip(messages.chunks_exact(count)) {
                let moved = self.moved[starts(w, edge)[0]..].iter_mut();
                for ((moved, sent), logarithm) in moved.zip(message).zip(&*belief) {
                    *moved = (sent - message[best] + logarithm).max(PARAMETERS.least_logarithm);
                }
            }
            exponentiate(belief);
            if task_budget.must_stop_after((messages.len() * (10 + count / 4)) as Work) {
                return;
            }
        }
    }
}

/// Keeps each result far from zero and from infinity.
#[inline(always)]
fn exponentiate(logarithms: &mut [f64]) {
    let lowest = f64x4::splat(PARAMETERS.least_logarithm);
    map_lanes(logarithms, |logarithm| {
        logarithm.max(lowest).min(-lowest).exp()
    });
}

#[inline(always)]
fn map_lanes(values: &mut [f64], map: impl Fn(f64x4) -> f64x4) {
    let (whole, rest) = values.as_chunks_mut();
    whole
        .iter_mut()
        .for_each(|lanes| *lanes = map(f64x4::from_array(*lanes)).to_array());
    let padded = f64x4::from_array(std::array::from_fn(|at| {
        rest.get(at).copied().unwrap_or(1.0)
    }));
    rest.iter_mut()
        .zip(map(padded).to_array())
        .for_each(|(value, mapped)| *value = mapped);
}

fn live(costs: &[f64]) -> impl Iterator<Item = usize> {
    (0..costs.len()).filter(|&label| costs[label].is_finite())
}
