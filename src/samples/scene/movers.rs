//! What moves between the photographs.

use super::{Rgb, mix};

const WOOD: Rgb = [74.0, 44.0, 38.0];

pub(super) struct Balloon {
    pub(super) centre: [f64; 2],
    pub(super) radius: f64,
}

impl Balloon {
    fn local(&self, at: [f64; 2]) -> [f64; 2] {
        [0, 1].map(|axis| (at[axis] - self.centre[axis]) / self.radius)
    }

    /// One stroke down the middle, as a user would paint it.
    pub(super) fn is_stroked(&self, at: [f64; 2]) -> bool {
        let [x, y] = self.local(at);
        x.abs() < 0.12 && (-0.7..1.7).contains(&y)
    }

    pub(super) fn color(&self, at: [f64; 2]) -> Option<Rgb> {
        const GORES: [Rgb; 4] = [
            [226.0, 62.0, 54.0],
            [252.0, 196.0, 64.0],
            [250.0, 240.0, 220.0],
            [30.0, 138.0, 150.0],
        ];
        const NECK: f64 = 1.35;
        let [x, y] = self.local(at);
        if y > NECK {
            let rope = y < 1.56 && (x.abs() - 0.17 + 0.25 * (y - NECK)).abs() < 0.016;
            let basket = (1.56..1.78).contains(&y) && x.abs() < 0.14;
            return (rope || basket).then_some(WOOD);
        }
        let half_width = if y < 0.55 {
            (1.0 - y * y).max(0.0).sqrt()
        } else {
            0.835 - 0.8 * (y - 0.55)
        };
        (x.abs() < half_width).then(|| {
            let across = x / half_width;
            let gore = (across.asin() * 3.2 + 8.5) as usize;
            let light = 0.66 + 0.3 * (1.0 - across * across).sqrt() + 0.12 * across - 0.1 * y;
            GORES[gore % GORES.len()].map(|level| (level * light).min(255.0))
        })
    }
}

pub(super) struct Boat {
    /// The middle of the waterline.
    pub(super) keel: [f64; 2],
    pub(super) mast: f64,
}

impl Boat {
    /// The boat and its reflection, over what is behind them.
    pub(super) fn over(&self, at: [f64; 2], behind: Rgb) -> Rgb {
        let (x, up) = (
            (at[0] - self.keel[0]) / self.mast,
            (self.keel[1] - at[1]) / self.mast,
        );
        if up >= 0.0 {
            return Self::color(x, up).unwrap_or(behind);
        }
        let mirrored = Self::color(x + 0.025 * (up * 70.0).sin(), -1.6 * up);
        mirrored.map_or(behind, |color| mix(behind, color, 0.45 + 0.5 * up))
    }

    fn color(x: f64, up: f64) -> Option<Rgb> {
        let belly = |top: f64, foot: f64| foot * ((top - up) / top).max(0.0).powf(0.75);
        if up < 0.1 {
            (x.abs() < 0.28 + 1.1 * up).then_some(if up > 0.07 {
                [235.0, 222.0, 205.0]
            } else {
                WOOD
            })
        } else if x.abs() < 0.012 && up < 1.0 {
            Some(WOOD)
        } else if up > 0.16 && x < 0.0 && -x < belly(0.97, 0.42) {
            Some(mix([255.0, 244.0, 222.0], [214.0, 190.0, 190.0], -2.5 * x))
        } else {
            (up > 0.14 && x > 0.03 && x < belly(0.84, 0.4)).then_some([236.0, 110.0, 72.0])
        }
    }
}
