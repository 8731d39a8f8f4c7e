//! Solves normal equations: large ones by conjugate gradients, for several bands at once.

use wide::f32x4;

use super::statistics::greater;

/// Some bands' values. Lanes without a band stay 0.
pub(super) type Lanes = f32x4;

pub(super) const LANES: usize = 4;

/// From at most [`LANES`] values.
pub(super) fn lanes(values: &[f32]) -> Lanes {
    Lanes::from_array(std::array::from_fn(|lane| {
        values.get(lane).copied().unwrap_or(0.0)
    }))
}

/// Without their signs.
#[inline(always)]
pub(super) fn largest(values: Lanes) -> f32 {
    let [a, b, c, d] = values.abs().to_array();
    greater(greater(a, b), greater(c, d))
}

/// A symmetric, positive definite matrix, with a right-hand side for each band.
pub(super) struct Equations<'a, Multiply: Fn(&[Lanes], &mut [Lanes])> {
    pub(super) diagonal: &'a [f32],
    /// Adds the matrix, without its diagonal, times the first argument to the second.
    pub(super) off_diagonal: Multiply,
    pub(super) right: Vec<Lanes>,
}

impl<Multiply: Fn(&[Lanes], &mut [Lanes])> Equations<'_, Multiply> {
    /// Improves `unknowns` until the residual is `tolerance` times the right-hand side.
    pub(super) fn solve(self, unknowns: &mut [Lanes], tolerance: f32, most_steps: usize) {
        let multiply = |vector: &[Lanes], product: &mut [Lanes]| {
            for ((product, &value), &weight) in product.iter_mut().zip(vector).zip(self.diagonal) {
                *product = value * weight;
            }
            (self.off_diagonal)(vector, product);
        };
        let inverse: Vec<f32> = self.diagonal.iter().map(|weight| weight.recip()).collect();
        let norm = |vector: &[Lanes]| sum(vector, &inverse, |value, weight| value * value * weight);
        let mut residual = self.right;
        let goal = largest(norm(&residual)) * tolerance * tolerance;
        let mut product = vec![Lanes::ZERO; unknowns.len()];
        multiply(unknowns, &mut product);
        residual
            .iter_mut()
            .zip(&product)
            .for_each(|(residual, &product)| *residual -= product);
        let mut direction = vec![Lanes::ZERO; unknowns.len()];
        let mut before = Lanes::ONE;
        for _ in 0..most_steps {
            let now = norm(&residual);
            if largest(now) <= goal {
                break;
            }
            let keep = ratio(now, before);
            for ((direction, &residual), &inverse) in
                direction.iter_mut().zip(&residual).zip(&inverse)
            {
                *direction = *direction * keep + residual * inverse;
            }
            multiply(&direction, &mut product);
            let step = ratio(now, sum(&direction, &product, |a, b| a * b));
            unknowns
                .iter_mut()
                .zip(&direction)
                .for_each(|(unknown, &along)| *unknown += step * along);
            residual
                .iter_mut()
                .zip(&product)
                .for_each(|(residual, &along)| *residual -= step * along);
            before = now;
        }
    }
}

/// In blocks, so that `f32` stays accurate for millions of terms.
fn sum<T: Copy>(first: &[Lanes], second: &[T], term: impl Fn(Lanes, T) -> Lanes) -> Lanes {
    const BLOCK: usize = 1024;
    let block = |(first, second): (&[Lanes], &[T])| {
        first
            .iter()
            .zip(second)
            .fold(Lanes::ZERO, |sum, (&a, &b)| sum + term(a, b))
    };
    first
        .chunks(BLOCK)
        .zip(second.chunks(BLOCK))
        .map(block)
        .fold(Lanes::ZERO, |sum, block| sum + block)
}

/// 0 for a band that is already solved.
fn ratio(over: Lanes, under: Lanes) -> Lanes {
    let [over, under] = [over, under].map(Lanes::to_array);
    Lanes::from_array(std::array::from_fn(|lane| {
        if under[lane] > 1e-30 {
            over[lane] / under[lane]
        } else {
            0.0
        }
    }))
}

/// Gaussian elimination, for a small matrix that is positive definite.
pub(super) fn solve_dense<const N: usize>(
    mut matrix: [[f64; N]; N],
    mut right: [f64; N],
) -> [f64; N] {
    for pivot in 0..N {
        let pivot_row = matrix[pivot];
        for row in (0..N).filter(|&row| row != pivot) {
            let factor = matrix[row][pivot] / pivot_row[pivot];
            for (entry, above) in matrix[row].iter_mut().zip(pivot_row) {
                *entry -= factor * above;
            }
            right[row] -= factor * right[pivot];
        }
    }
    std::array::from_fn(|row| right[row] / matrix[row][row])
}
