//! The simplex descent oracle: a convex quadratic over the simplex, by projected conjugate
//! gradients that stop at the boundary, drop the atom there, and restart.

use crate::kernels::{Simd, dot, vectorized};

use super::Effort;
use crate::subproblem::Work;

pub(super) struct Parameters {
    /// Smaller weights are set to zero, or caches would grow and steps stall. Copies can agree
    /// only to about this much in each label.
    pub(super) smallest_weight: f64,
    /// The descent ends once its Frank-Wolfe gap has shrunk to this share.
    pub(super) reduction: f64,
}

pub(super) const PARAMETERS: Parameters = Parameters {
    smallest_weight: 1e-12,
    reduction: 0.1,
};

/// The Hessian `gamma * gram`.
#[derive(Clone, Copy)]
pub(super) struct Hessian<'a> {
    pub(super) gram: &'a [f64],
    pub(super) stride: usize,
    pub(super) gamma: f64,
}

#[derive(Debug, Default)]
pub(super) struct Scratch {
    active: Vec<usize>,
    direction: Vec<f64>,
    curved: Vec<f64>,
    start: Vec<f64>,
    slopes: Vec<f64>,
}

/// Improves `weights`. `gradient` is the objective's at them, and is used up.
#[inline(always)]
pub(super) fn descend<S: Simd>(
    simd: S,
    hessian: Hessian<'_>,
    weights: &mut [f64],
    gradient: &mut [f64],
    scratch: &mut Scratch,
) -> Effort {
    let count = weights.len();
    let Hessian {
        gram,
        stride,
        gamma,
    } = hessian;
    let least = gradient.iter().copied().fold(f64::INFINITY, min);
    gradient.iter_mut().for_each(|slope| *slope -= least);
    let first_gap: f64 = weights
        .iter()
        .zip(&*gradient)
        .map(|(weight, slope)| weight * slope)
        .sum();
    let mut effort = Effort {
        gain: 0.0,
        work: 2 * count as Work,
    };
    if first_gap <= 1e-15 * least.abs() {
        return effort;
    }
    if let ([first, second], &[first_slope, second_slope]) = (&mut *weights, &*gradient) {
        let (from, to) = if first_slope > 0.0 {
            (first, second)
        } else {
            (second, first)
        };
        let (slope, curvature) = (
            first_slope + second_slope,
            gram[0] + gram[stride + 1] - 2.0 * gram[1],
        );
        let step = min(slope / (gamma * curvature.max(0.0)), *from);
        (*from, *to) = (*from - step, *to + step);
        effort.gain = step * (slope - 0.5 * step * gamma * curvature);
        drop_dust(weights);
        return effort;
    }
    effort += descend_over_many(simd, hessian, weights, gradient, first_gap, scratch);
    effort
}

/// Every kind of subproblem shares its code, and it takes far longer than a call.
#[inline(never)]
fn descend_over_many<S: Simd>(
    simd: S,
    hessian: Hessian<'_>,
    weights: &mut [f64],
    gradient: &mut [f64],
    first_gap: f64,
    scratch: &mut Scratch,
) -> Effort {
    vectorized!(
        simd,
        conjugate_gradients(simd, hessian, weights, gradient, first_gap, scratch)
    )
}

#[inline(always)]
fn conjugate_gradients<S: Simd>(
    simd: S,
    Hessian {
        gram,
        stride,
        gamma,
    }: Hessian<'_>,
    weights: &mut [f64],
    gradient: &mut [f64],
    first_gap: f64,
    scratch: &mut Scratch,
) -> Effort {
    let count = weights.len();
    let mut effort = Effort::default();
    let Scratch {
        active,
        direction,
        curved,
        ..
    } = scratch;
    active.clear();
    active.extend(0..count);
    direction.clear();
    direction.resize(count, 0.0);
    curved.resize(count, 0.0);
    let mut last_norm = f64::INFINITY;
    for _ in 0..4 * count {
        let mean = active.iter().map(|&at| gradient[at]).sum::<f64>() / active.len() as f64;
        let norm: f64 = active.iter().map(|&at| (gradient[at] - mean).powi(2)).sum();
        let (mut slope, mut reach, mut blocking) = (0.0, f64::INFINITY, 0);
        let turn = norm / std::mem::replace(&mut last_norm, norm);
        for (position, &at) in active.iter().enumerate() {
            direction[at] = mean - gradient[at] + turn * direction[at];
            slope += direction[at] * (mean - gradient[at]);
            if direction[at] < 0.0 && weights[at] < -direction[at] * reach {
                (reach, blocking) = (weights[at] / -direction[at], position);
            }
        }
        effort.work += 10 + 4 * active.len() as Work;
        if !(slope > 0.0 && reach.is_finite()) {
            break;
        }
        let mut step = reach;
        if reach > 0.0 {
            let mut curvature = 0.0;
            for &at in &*active {
                curved[at] = gamma * dot(simd, direction, &gram[at * stride..]);
                curvature += curved[at] * direction[at];
            }
            step = min(slope / curvature.max(0.0), reach);
            effort.gain += step * (slope - 0.5 * step * curvature);
            effort.work += (active.len() * (4 + count / 4)) as Work;
            for &at in &*active {
                weights[at] += step * direction[at];
                gradient[at] += step * curved[at];
            }
        }
        if step == reach {
            let gone = active.swap_remove(blocking);
            (weights[gone], direction[gone], last_norm) = (0.0, 0.0, f64::INFINITY);
        }
        let least = active
            .iter()
            .map(|&at| gradient[at])
            .fold(f64::INFINITY, min);
        let gap: f64 = active
            .iter()
            .map(|&at| weights[at] * (gradient[at] - least))
            .sum();
        if gap <= PARAMETERS.reduction * first_gap {
            break;
        }
    }
    drop_dust(weights);
    effort
}

/// [`descend`], again with the dropped points back in until the gap over all points has shrunk.
///
/// Where all weight starts on one point, the first descent drops most others before it moves.
/// What is left is a plain Frank-Wolfe step, and those converge only sublinearly.
#[inline(never)]
pub(super) fn descend_repeatedly<S: Simd>(
    simd: S,
    hessian: Hessian<'_>,
    weights: &mut [f64],
    gradient: &mut [f64],
    scratch: &mut Scratch,
) -> Effort {
    vectorized!(
        simd,
        repeat_descents(simd, hessian, weights, gradient, scratch)
    )
}

#[inline(always)]
fn repeat_descents<S: Simd>(
    simd: S,
    hessian: Hessian<'_>,
    weights: &mut [f64],
    gradient: &mut [f64],
    scratch: &mut Scratch,
) -> Effort {
    let gap = |weights: &[f64], gradient: &[f64]| {
        let least = gradient.iter().copied().fold(f64::INFINITY, min);
        weights
            .iter()
            .zip(gradient)
            .map(|(weight, slope)| weight * (slope - least))
            .sum::<f64>()
    };
    let (enough, mut effort) = (
        PARAMETERS.reduction * gap(weights, gradient),
        Effort::default(),
    );
    let (mut start, mut slopes) = (
        std::mem::take(&mut scratch.start),
        std::mem::take(&mut scratch.slopes),
    );
    for _ in 0..weights.len() {
        weights[..].clone_into(&mut start);
        gradient[..].clone_into(&mut slopes);
        effort += descend(simd, hessian, weights, &mut slopes, scratch);
        let step = &mut start;
        step.iter_mut()
            .zip(&*weights)
            .for_each(|(step, weight)| *step = weight - *step);
        for (at, slope) in gradient.iter_mut().enumerate() {
            *slope += hessian.gamma * dot(simd, step, &hessian.gram[at * hessian.stride..]);
        }
        effort.work += 8 * weights.len() as Work;
        if gap(weights, gradient) <= enough || step.iter().all(|&change| change == 0.0) {
            break;
        }
    }
    (scratch.start, scratch.slopes) = (start, slopes);
    effort
}

/// Stretches the step from `before` to `weights` by up to `factor`, within the simplex. Returns
/// the share of its gain that remains, if it was an exact line search.
#[inline(always)]
pub(super) fn stretch(before: &[f64], weights: &mut [f64], factor: f64) -> f64 {
    let shrinking = weights.iter().zip(before).filter(|(new, old)| new < old);
    let factor = shrinking
        .map(|(new, old)| old / (old - new))
        .fold(factor, min);
    if factor > 1.0 {
        weights
            .iter_mut()
            .zip(before)
            .for_each(|(new, old)| *new = old + factor * (*new - old));
        drop_dust(weights);
    }
    factor * (2.0 - factor)
}

/// Zeroes tiny weights and restores the sum.
#[inline(always)]
pub(super) fn drop_dust(weights: &mut [f64]) {
    weights
        .iter_mut()
        .filter(|weight| **weight < PARAMETERS.smallest_weight)
        .for_each(|weight| *weight = 0.0);
    let total: f64 = weights.iter().sum();
    if total != 1.0 {
        weights.iter_mut().for_each(|weight| *weight /= total);
    }
}

#[inline(always)]
fn min(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}
