//! Matching two point sets that differ by a turn and by noise.

use fastrand::Rng;

use super::noise::normal;
use super::rounded;
use crate::{Model, ModelBuilder, ModelError, Term};

/// How far a point strays, in a square of side 100.
const JITTER: f64 = 6.0;

/// Each of `points` variables picks a different one of `points` labels. A pair pays for the
/// change in its distance, and there are no unary costs.
///
/// # Errors
/// If there are too many points.
pub fn matching(points: usize, seed: u64) -> Result<Model, ModelError> {
    let mut rng = Rng::with_seed(seed);
    let before: Vec<[f64; 2]> = (0..points)
        .map(|_| [100.0 * rng.f64(), 100.0 * rng.f64()])
        .collect();
    let mut after: Vec<[f64; 2]> = before
        .iter()
        .map(|&[x, y]| [-y, x].map(|t| t + JITTER * normal(&mut rng)))
        .collect();
    rng.shuffle(&mut after);
    let distance = |a: [f64; 2], b: [f64; 2]| (a[0] - b[0]).hypot(a[1] - b[1]);

    let mut builder = ModelBuilder::new();
    for v in 0..points {
        builder.add_variable(&vec![0.0; points])?;
        for u in 0..v {
            let span = distance(before[u], before[v]);
            let cost = |at: usize| match (at / points, at % points) {
                (a, b) if a == b => f64::INFINITY,
                (a, b) => rounded((distance(after[a], after[b]) - span).abs() / 10.0),
            };
            let table: Vec<f64> = (0..points * points).map(cost).collect();
            builder.add_term(u, v, Term::Dense(&table))?;
        }
    }
    builder.build()
}
