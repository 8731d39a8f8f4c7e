//! Random numbers and random textures.

use fastrand::Rng;

/// A standard normal number.
pub(super) fn normal(rng: &mut Rng) -> f64 {
    (-2.0 * (1.0 - rng.f64()).ln()).sqrt() * (std::f64::consts::TAU * rng.f64()).cos()
}

/// A random function of the plane, with values from 0 to 1.
#[derive(Clone, Copy)]
pub(super) struct Noise(pub(super) u64);

impl Noise {
    /// Another function, unrelated to this one.
    pub(super) fn channel(self, channel: usize) -> Self {
        Self(Rng::with_seed(self.0 ^ (channel as u64) << 32).u64(..))
    }

    /// Independent at every whole point.
    pub(super) fn white(self, x: i64, y: i64) -> f64 {
        let point = (x as u64)
            .wrapping_mul(0x9e37_79b9_7f4a_7c15)
            .wrapping_add(y as u64);
        Rng::with_seed(self.0 ^ Rng::with_seed(point).u64(..)).f64()
    }

    /// Varies over distances of about 1.
    pub(super) fn smooth(self, x: f64, y: f64) -> f64 {
        let (left, top) = (x.floor() as i64, y.floor() as i64);
        let [across, down] = [x, y].map(|t| ease(t - t.floor()));
        let row = |y| self.white(left, y) * (1.0 - across) + self.white(left + 1, y) * across;
        row(top) * (1.0 - down) + row(top + 1) * down
    }

    /// [`Noise::smooth`], with detail at ever finer scales.
    pub(super) fn fractal(self, x: f64, y: f64, octaves: usize) -> f64 {
        let scales = (0..octaves).map(|octave| f64::from(1 << octave));
        let layers = scales
            .clone()
            .map(|s| self.smooth(x * s + 7.3 * s, y * s + 3.1 * s) / s);
        layers.sum::<f64>() / scales.map(f64::recip).sum::<f64>()
    }
}

/// Rises smoothly from 0 at 0 to 1 at 1.
pub(super) fn ease(t: f64) -> f64 {
    let t = t.clamp(0.0, 1.0);
    t * t * (3.0 - 2.0 * t)
}
