//! What stays still: an evening sky, mountains, a forest, and the lake that mirrors them.

use super::{Rgb, mix};
use crate::samples::noise::{Noise, ease};

const SHORE: f64 = 0.69;
const SUN: [f64; 2] = [1.62, 0.43];
const HAZE: Rgb = [244.0, 184.0, 150.0];
const SUNLIGHT: Rgb = [255.0, 240.0, 196.0];

/// From near to far: the height of the foot, the height of the peaks above it, and the colour.
const RIDGES: [(f64, f64, Rgb); 3] = [
    (0.01, 0.13, [48.0, 62.0, 100.0]),
    (0.03, 0.22, [96.0, 92.0, 140.0]),
    (0.06, 0.32, [150.0, 122.0, 162.0]),
];

pub(super) struct Landscape {
    clouds: Noise,
    rock: Noise,
    trees: Noise,
    waves: Noise,
}

impl Landscape {
    pub(super) fn new(noise: Noise) -> Self {
        let [clouds, rock, trees, waves] = [1, 2, 3, 4].map(|channel| noise.channel(channel));
        Self {
            clouds,
            rock,
            trees,
            waves,
        }
    }

    pub(super) fn color(&self, [x, y]: [f64; 2]) -> Rgb {
        let depth = y - SHORE;
        if depth < 0.0 {
            return self.land(x, -depth).unwrap_or_else(|| self.sky(x, y));
        }
        let nearness = 0.25 + 3.0 * depth;
        let wave = self.waves.fractal(x * 7.0, 90.0 * nearness.ln(), 2) - 0.5;
        let (x, height) = (
            x + 0.05 * wave * nearness,
            (1.25 * depth + 0.05 * wave * nearness).abs(),
        );
        let mirrored = self
            .land(x, height)
            .unwrap_or_else(|| self.sky(x, SHORE - height));
        let water = mix(
            mirrored,
            [26.0, 58.0, 98.0],
            0.22 + 1.2 * depth + 0.15 * wave,
        );
        mix(water, HAZE, 0.5 - 120.0 * depth)
    }

    fn sky(&self, x: f64, y: f64) -> Rgb {
        let high = mix([44.0, 84.0, 156.0], [160.0, 160.0, 204.0], y / 0.3);
        let clear = mix(high, [255.0, 190.0, 132.0], ease((y - 0.14) / 0.38));
        let from_sun = (x - SUN[0]).hypot(y - SUN[1]);
        let lit = mix(
            clear,
            SUNLIGHT,
            if from_sun < 0.04 {
                1.0
            } else {
                0.8 * (-5.0 * from_sun).exp()
            },
        );
        let cloud = self.clouds.fractal(x * 2.2 + y, y * 11.0, 5);
        let tone = mix(
            [255.0, 214.0, 190.0],
            [196.0, 150.0, 176.0],
            (cloud - 0.6) * 5.0,
        );
        mix(lit, tone, 0.8 * ease((cloud - 0.5) * 4.5))
    }

    fn land(&self, x: f64, height: f64) -> Option<Rgb> {
        if self.is_forest(x, height) {
            return Some(mix(
                [16.0, 34.0, 50.0],
                [34.0, 58.0, 74.0],
                self.trees.smooth(x * 70.0, height * 40.0),
            ));
        }
        RIDGES
            .iter()
            .enumerate()
            .find_map(|(index, &(foot, peaks, color))| {
                let lane = 10.0 * index as f64;
                // A valley lets the sun through.
                let valley = 1.0 - 0.45 * (-8.0 * (x - SUN[0]).powi(2)).exp();
                let crest = foot + peaks * valley * self.rock.fractal(x * 2.6, lane, 6);
                (height < crest).then(|| {
                    let relief =
                        self.rock
                            .fractal(x * 16.0 + height * 9.0, height * 14.0 + lane, 4);
                    let shaded = color.map(|level| level * (0.86 + 0.28 * relief));
                    mix(shaded, HAZE, 0.38 * (1.0 - height / crest))
                })
            })
    }

    fn is_forest(&self, x: f64, height: f64) -> bool {
        const SPACING: f64 = 0.011;
        let nearest = (x / SPACING) as i64;
        let in_tree = |tree: i64| {
            let trunk = (tree as f64 + self.trees.white(tree, 1)) * SPACING;
            let stand = ease(2.2 * self.trees.smooth(trunk * 2.5, 9.0) - 0.5);
            let below_top =
                (0.012 + 0.075 * stand) * (0.55 + 0.45 * self.trees.white(tree, 2)) - height;
            (x - trunk).abs() < below_top * (0.17 + 0.1 * (below_top * 110.0).fract())
        };
        height < 0.006 || (height < 0.09 && (nearest - 2..=nearest + 2).any(in_tree))
    }
}
