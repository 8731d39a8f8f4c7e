//! Models on 4-connected grids.

use fastrand::Rng;

use super::noise::{Noise, normal};
use super::rounded;
use crate::{Model, ModelBuilder, ModelError, Term};

/// Stereo matching of textured discs before a slanted wall, with truncated linear terms.
///
/// # Errors
/// If there are no labels, or too many pixels.
pub fn stereo(size: [usize; 2], labels: usize, seed: u64) -> Result<Model, ModelError> {
    const WORST_MATCH: f64 = 20.0;
    let (mut rng, noise) = (Rng::with_seed(seed), Noise(seed));
    let [width, height] = size.map(|side| side as f64);
    let nearest = labels.saturating_sub(1) as f64;
    let discs: Vec<[f64; 4]> = (0..6)
        .map(|disc| {
            let radius = width.min(height) * (0.1 + 0.15 * rng.f64());
            let disparity = (nearest * (1.0 - 0.11 * f64::from(disc))).round();
            [width * rng.f64(), height * rng.f64(), radius, disparity]
        })
        .collect();
    // Camera 0 is the left one; camera 1 sees each surface shifted by its disparity.
    let see = |camera: usize, x: f64, y: f64| {
        let shifted = |disparity: f64| x + camera as f64 * disparity;
        let hit = discs
            .iter()
            .position(|&[cx, cy, r, d]| (shifted(d) - cx).hypot(y - cy) < r);
        let disparity = hit.map_or((0.35 * nearest * y / height).round(), |disc| discs[disc][3]);
        let texture = noise.channel(hit.map_or(2, |disc| 3 + disc));
        let grain = noise.channel(camera).white(x as i64, y as i64);
        200.0 * texture.fractal(shifted(disparity) / 9.0, y / 9.0, 3) + 10.0 * grain
    };
    let mismatch = |x: usize, y: usize, disparity: usize| {
        let (x, y) = (x as f64, y as f64);
        (see(0, x, y) - see(1, x - disparity as f64, y))
            .abs()
            .min(WORST_MATCH)
            .round()
    };
    grid(size, labels, mismatch, || Term::TruncatedLinear {
        weight: 6.0,
        cap: 3.0,
    })
}

/// Segmentation of noisy regions, with Potts terms.
///
/// # Errors
/// If there are no labels, or too many pixels.
pub fn potts(size: [usize; 2], labels: usize, seed: u64) -> Result<Model, ModelError> {
    let (mut rng, noise) = (Rng::with_seed(seed), Noise(seed));
    let evidence = |x: usize, y: usize, label: usize| {
        let presence = noise
            .channel(label)
            .fractal(x as f64 / 40.0, y as f64 / 40.0, 3);
        rounded(4.0 * (1.0 - presence) + normal(&mut rng))
    };
    grid(size, labels, evidence, || Term::Potts {
        same: 0.0,
        different: 1.0,
    })
}

/// An Ising spin glass with normal couplings and a weak field. Its relaxation is far from tight.
///
/// # Errors
/// If there are too many spins.
pub fn spin_glass(size: [usize; 2], seed: u64) -> Result<Model, ModelError> {
    let mut fields = Rng::with_seed(seed);
    let mut couplings = fields.fork();
    let coupling = || {
        let strength = rounded(normal(&mut couplings));
        Term::Potts {
            same: -strength,
            different: strength,
        }
    };
    grid(
        size,
        2,
        |_, _, _| rounded(0.5 * normal(&mut fields)),
        coupling,
    )
}

fn grid(
    [width, height]: [usize; 2],
    labels: usize,
    mut unary: impl FnMut(usize, usize, usize) -> f64,
    mut term: impl FnMut() -> Term<'static>,
) -> Result<Model, ModelError> {
    let mut builder = ModelBuilder::new();
    for (x, y) in (0..height).flat_map(|y| (0..width).map(move |x| (x, y))) {
        let costs: Vec<f64> = (0..labels).map(|label| unary(x, y, label)).collect();
        let pixel = builder.add_variable(&costs)?;
        if x > 0 {
            builder.add_term(pixel - 1, pixel, term())?;
        }
        if y > 0 {
            builder.add_term(pixel - width, pixel, term())?;
        }
    }
    builder.build()
}
