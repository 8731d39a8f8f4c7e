//! Four overlapping photographs of a lake. Between them a balloon rises, boats drift and the
//! exposure changes, so no straight cut joins them.
//!
//! Lengths are in units of the picture's height, with `y` growing downwards.

mod landscape;
mod movers;

use rayon::prelude::*;

use super::noise::Noise;
use crate::base::erased::Erase;
use crate::montage::Picture;
use landscape::Landscape;
use movers::{Balloon, Boat};

type Rgb = [f64; 3];

const VIEWS: usize = 4;
const ASPECT: f64 = 2.4;
const VIEW_WIDTH: f64 = 1.14;
const EXPOSURES: [f64; VIEWS] = [1.0, 0.985, 1.01, 0.995];

/// The inputs of a montage.
pub struct Scene {
    /// All of the canvas's size, and transparent outside their view.
    pub photographs: Vec<Picture>,
    /// Asks each photograph for its balloon.
    pub strokes: Picture,
}

/// The scene, on a canvas that is `width` pixels wide.
pub fn scene(width: usize, seed: u64) -> Scene {
    let height = (width as f64 / ASPECT).ceil() as usize;
    let scale = ASPECT / width as f64;
    let noise = Noise(seed);
    let landscape = Landscape::new(noise);
    let views: Vec<View> = (0..VIEWS).map(|index| View::new(index, noise)).collect();
    // Four samples a pixel smooth the outlines.
    let samples = |x: usize, y: usize| {
        [
            [0.375, 0.125],
            [0.875, 0.375],
            [0.625, 0.875],
            [0.125, 0.625],
        ]
        .map(|[dx, dy]| [(x as f64 + dx) * scale, (y as f64 + dy) * scale])
    };
    let pixels: Vec<[[u8; 4]; VIEWS]> = (0..width * height)
        .into_par_iter()
        .map(|pixel| {
            let samples = samples(pixel % width, pixel / width).map(|at| (at, landscape.color(at)));
            std::array::from_fn(|view| views[view].expose(&samples, pixel))
        })
        .collect_vec();
    let photograph =
        |view: usize| Picture::from_fn(width, height, |x, y| pixels[y * width + x][view]);
    let strokes = Picture::from_fn(width, height, |x, y| {
        let marked = views
            .iter()
            .position(|view| view.balloon.is_stroked(samples(x, y)[0]));
        marked.map_or([u8::MAX; 4], |view| [20 * view as u8, 0, 0, u8::MAX])
    });
    Scene {
        photographs: (0..VIEWS).map(photograph).collect(),
        strokes,
    }
}

struct View {
    centre: f64,
    exposure: f64,
    grain: Noise,
    balloon: Balloon,
    boats: [Boat; 3],
}

impl View {
    fn new(index: usize, noise: Noise) -> Self {
        let time = index as f64;
        let grain = noise.channel(100 + index);
        let drift = |boat: i64| 0.04 * grain.white(boat, -1);
        Self {
            centre: VIEW_WIDTH / 2.0 + time * (ASPECT - VIEW_WIDTH) / (VIEWS - 1) as f64,
            exposure: EXPOSURES[index],
            grain,
            balloon: Balloon {
                centre: [
                    0.42 + 0.56 * time - 0.02 * time * time,
                    0.4 - 0.125 * time + 0.012 * time * time,
                ],
                radius: 0.115 - 0.02 * time,
            },
            boats: [
                Boat {
                    keel: [0.42 + 0.2 * time + drift(0), 0.9],
                    mast: 0.17,
                },
                Boat {
                    keel: [1.12 + 0.1 * time + drift(1), 0.76],
                    mast: 0.085,
                },
                Boat {
                    keel: [2.2 - 0.16 * time + drift(2), 0.84],
                    mast: 0.125,
                },
            ],
        }
    }

    /// A pixel, from the landscape's colours at some points in it.
    fn expose(&self, samples: &[([f64; 2], Rgb); 4], pixel: usize) -> [u8; 4] {
        let [x, y] = samples[0].0;
        let off_centre = (x - self.centre) / (VIEW_WIDTH / 2.0);
        // Warped onto a panorama, a photograph has curved sides.
        if off_centre.abs() > 1.01 + 0.25 * (y - 0.5).powi(2) {
            return [0; 4];
        }
        let seen = samples.map(|(at, behind)| {
            let boats = self
                .boats
                .iter()
                .fold(behind, |behind, boat| boat.over(at, behind));
            self.balloon.color(at).unwrap_or(boats)
        });
        let gain = self.exposure * (1.0 - 0.03 * off_centre * off_centre);
        let [red, green, blue] = [0, 1, 2].map(|channel| {
            let mean = seen.iter().map(|color| color[channel]).sum::<f64>() / seen.len() as f64;
            (mean * gain + 3.0 * self.grain.white(pixel as i64, channel as i64) - 1.0) as u8
        });
        [red, green, blue, u8::MAX]
    }
}

fn mix(from: Rgb, to: Rgb, share: f64) -> Rgb {
    let share = share.clamp(0.0, 1.0);
    [0, 1, 2].map(|channel| from[channel] + (to[channel] - from[channel]) * share)
}
