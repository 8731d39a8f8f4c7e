//! Moves costs into the constant by message passing, and forbids what has become too costly.
//!
//! Unlike the LP's message passing, it works in whole numbers and on the tables that elimination makes.
//! Without its forward and backward passes, the proof of linkage_11 takes twice as long.

use crate::base::ids::LocalId;
use crate::base::step_budget::StepBudget;
use crate::kernels::{Backend, dispatch};
use crate::search::network::{Axis, Cost, FORBIDDEN, Incidence, Network, least, plus};
use crate::subproblem::Work;

/// Where a variable sends the costs that it has collected.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Pass {
    /// To the factors with a higher variable, with the weights of TRW-S.
    Forward,
    /// To those with a lower one.
    Backward,
    /// From all its factors and evenly back, which shows each label's whole reduced cost.
    Even,
}

impl Pass {
    /// Whether a variable takes costs from a factor of this arity, and whether it gives it a share.
    #[inline(always)]
    fn takes_and_gives(self, at: &Incidence, arity: usize) -> (bool, bool) {
        let has_lower = at.place > 0;
        let has_higher = at.place + 1 < arity;
        match self {
            Self::Forward => (has_lower, has_higher),
            Self::Backward => (has_higher, has_lower),
            Self::Even => (true, true),
        }
    }
}

#[derive(Default)]
struct Buffers {
    /// For each factor of a variable, what moves between it and each label.
    moved: Vec<Cost>,
    /// For each label, what it gives to one factor.
    shares: Vec<Cost>,
}

/// Visits every variable. Labellings below `ceiling` keep their cost, and no other gets cheaper
/// than that.
pub(super) fn sweep(network: &mut Network, pass: Pass, ceiling: Cost, step_budget: &StepBudget) {
    let mut buffers = Buffers::default();
    let mut task_budget = step_budget.for_task();
    let count = network.len();
    dispatch!(Backend::best(), |_simd| for step in 0..count {
        let variable = match pass {
            Pass::Backward => LocalId::new(count - 1 - step),
            _ => LocalId::new(step),
        };
        if network.constant >= ceiling {
            break;
        }
        let entries = update(network, variable, pass, ceiling, &mut buffers);
        if task_budget.must_stop_after(50 + entries as Work) {
            break;
        }
    });
}

/// Returns the entries of the variable's factors.
#[inline(always)]
fn update(
    network: &mut Network,
    variable: LocalId,
    pass: Pass,
    ceiling: Cost,
    Buffers { moved, shares }: &mut Buffers,
) -> usize {
    let belief = &mut network.unary[variable];
    let around = &network.around[variable];
    let factors = &mut network.factors;

    // Take each label's least cost from the factors behind.
    moved.clear();
    moved.resize(around.len() * belief.len(), 0);
    let mut sources = 0;
    let mut receivers = 0;
    for (at, taken) in around.iter().zip(moved.chunks_exact_mut(belief.len())) {
        let axes = &factors.axes[at.factor];
        let (takes, gives) = pass.takes_and_gives(at, axes.len());
        receivers += Cost::from(gives);
        if takes {
            sources += 1;
            minimise_onto(&factors.costs[at.factor], axes[at.place], taken);
            for (sum, &cost) in belief.iter_mut().zip(&*taken) {
                *sum = plus(*sum, cost);
            }
        }
    }

    // The least belief joins the constant, and the rest is divided.
    let floor = least(belief);
    network.constant = plus(network.constant, floor);
    let room = ceiling - network.constant;
    let divisor = receivers.max(sources).max(1) + Cost::from(pass == Pass::Even);
    shares.clear();
    for cost in belief.iter_mut() {
        if *cost - floor < room {
            let share = (*cost - floor) / divisor;
            *cost -= floor + share * receivers;
            shares.push(share);
        } else {
            *cost = FORBIDDEN;
            shares.push(FORBIDDEN);
        }
    }

    // Give the shares to the factors ahead.
    let mut entries = 0;
    for (at, shifts) in around.iter().zip(moved.chunks_exact_mut(belief.len())) {
        let axes = &factors.axes[at.factor];
        let (_, gives) = pass.takes_and_gives(at, axes.len());
        for (shift, &share) in shifts.iter_mut().zip(&*shares) {
            *shift = match share {
                FORBIDDEN => FORBIDDEN,
                _ if gives => share - *shift,
                _ => -*shift,
            };
        }
        let costs = &mut factors.costs[at.factor];
        add_along(costs, axes[at.place], shifts, room);
        entries += costs.len();
    }
    entries
}

/// The least entry for each label of an axis.
#[inline(always)]
fn minimise_onto(costs: &[Cost], axis: Axis, minima: &mut [Cost]) {
    minima.fill(FORBIDDEN);
    for slab in costs.chunks_exact(axis.labels * axis.stride) {
        if axis.stride == 1 {
            minima
                .iter_mut()
                .zip(slab)
                .for_each(|(low, &cost)| *low = cost.min(*low));
            continue;
        }
        for (low, run) in minima.iter_mut().zip(slab.chunks_exact(axis.stride)) {
            *low = least(run).min(*low);
        }
    }
}

/// Adds each label's `shift` to its entries, and forbids those that reach `room`.
#[inline(always)]
fn add_along(costs: &mut [Cost], axis: Axis, shift: &[Cost], room: Cost) {
    let shifted = |cost: Cost, by: Cost| {
        if cost == FORBIDDEN || cost + by >= room {
            FORBIDDEN
        } else {
            cost + by
        }
    };
    for slab in costs.chunks_exact_mut(axis.labels * axis.stride) {
        if axis.stride == 1 {
            slab.iter_mut()
                .zip(shift)
                .for_each(|(cost, &by)| *cost = shifted(*cost, by));
            continue;
        }
        for (run, &by) in slab.chunks_exact_mut(axis.stride).zip(shift) {
            run.iter_mut().for_each(|cost| *cost = shifted(*cost, by));
        }
    }
}
