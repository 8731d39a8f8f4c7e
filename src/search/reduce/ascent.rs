//! Moves costs into the constant by message passing, and forbids what has become too dear.

use crate::kernels::{Backend, dispatch};

use crate::search::network::{Axis, Cost, FORBIDDEN, Incidence, Network, least, plus};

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

/// Visits every variable. Labellings below `ceiling` keep their cost, and no other gets cheaper
/// than that.
pub(super) fn sweep(network: &mut Network, pass: Pass, ceiling: Cost) {
    let (mut taken, mut shift) = (Vec::new(), Vec::new());
    dispatch!(Backend::best(), |_simd| for step in 0..network.len() {
        let variable = if pass == Pass::Backward {
            network.len() - 1 - step
        } else {
            step
        };
        if network.constant < ceiling {
            update(network, variable, pass, ceiling, [&mut taken, &mut shift]);
        }
    });
}

#[inline(always)]
fn update(
    Network {
        constant,
        unary,
        factors,
        around,
    }: &mut Network,
    variable: usize,
    pass: Pass,
    ceiling: Cost,
    [taken, shift]: [&mut Vec<Cost>; 2],
) {
    let (belief, around) = (&mut unary[variable], &around[variable]);
    let has_lower = |at: &Incidence| at.place > 0;
    let has_higher = |at: &Incidence| at.place + 1 < factors.axes[at.factor].len();
    let gives = |at: &Incidence| match pass {
        Pass::Forward => has_lower(at),
        Pass::Backward => has_higher(at),
        Pass::Even => true,
    };
    let gets = |at: &Incidence| match pass {
        Pass::Forward => has_higher(at),
        Pass::Backward => has_lower(at),
        Pass::Even => true,
    };
    taken.clear();
    taken.resize(around.len() * belief.len(), 0);
    let (mut givers, mut getters) = (0, 0);
    for (at, taken) in around.iter().zip(taken.chunks_exact_mut(belief.len())) {
        getters += Cost::from(gets(at));
        if gives(at) {
            givers += 1;
            minimise_onto(
                &factors.costs[at.factor],
                factors.axes[at.factor][at.place],
                taken,
            );
            belief
                .iter_mut()
                .zip(&*taken)
                .for_each(|(sum, &cost)| *sum = plus(*sum, cost));
        }
    }
    let floor = least(belief);
    *constant = plus(*constant, floor);
    let room = ceiling - *constant;
    let shares = getters.max(givers).max(1) + Cost::from(pass == Pass::Even);
    shift.clear();
    for cost in belief.iter_mut() {
        let share = if *cost - floor < room {
            (*cost - floor) / shares
        } else {
            FORBIDDEN
        };
        *cost = if share < FORBIDDEN {
            *cost - floor - share * getters
        } else {
            FORBIDDEN
        };
        shift.push(share);
    }
    for (at, taken) in around.iter().zip(taken.chunks_exact_mut(belief.len())) {
        for (moved, &share) in taken.iter_mut().zip(&*shift) {
            *moved = match share {
                FORBIDDEN => FORBIDDEN,
                _ if gets(at) => share - *moved,
                _ => -*moved,
            };
        }
        add_along(
            &mut factors.costs[at.factor],
            factors.axes[at.factor][at.place],
            taken,
            room,
        );
    }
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
