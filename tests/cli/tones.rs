//! Each way in which photographs' tones differ, on scenes whose truth is known.

use std::f64::consts::{PI, TAU};
use std::ops::Range;

use inface::montage::{Exposure, Montage, Options, Picture};

use crate::support::Folder;
use crate::tiffs::{EXTRA_SAMPLES, PHOTOMETRIC, Page};

#[derive(Clone, Copy, Debug)]
enum Kind {
    Rgb8,
    Grey16,
    /// With so many bands.
    Float(usize),
}

/// Tiles on a map, row by row.
#[derive(Clone, Copy, Debug)]
struct Grid {
    kind: Kind,
    counts: [usize; 2],
    size: [usize; 2],
    strides: [usize; 2],
}

/// One sample of one tile.
#[derive(Clone, Copy)]
struct Place {
    tile: usize,
    band: usize,
    /// On the canvas.
    x: usize,
    y: usize,
    /// Across and down the tile, from -1 to 1.
    within: [f64; 2],
}

impl Grid {
    /// They overlap by about a quarter.
    fn new(kind: Kind, counts: [usize; 2]) -> Self {
        Self {
            kind,
            counts,
            size: [80, 64],
            strides: [60, 48],
        }
    }

    fn save(self, folder: &Folder, sample: impl Fn(Place) -> f64) -> Vec<String> {
        let [width, height] = self.size;
        let save_tile = |tile: usize| {
            let left = tile % self.counts[0] * self.strides[0];
            let top = tile / self.counts[0] * self.strides[1];
            let own = |x: usize, y: usize, band: usize| {
                let centred = |at: usize, side: usize| (2 * at + 1) as f64 / side as f64 - 1.0;
                sample(Place {
                    tile,
                    band,
                    x: left + x,
                    y: top + y,
                    within: [centred(x, width), centred(y, height)],
                })
            };
            let page = match self.kind {
                Kind::Rgb8 => Page::new([width, height, 4], |x, y, band| match band {
                    3 => u8::MAX,
                    _ => own(x, y, band).round() as u8,
                })
                .shorts(PHOTOMETRIC, &[2])
                .shorts(EXTRA_SAMPLES, &[2]),
                Kind::Grey16 => {
                    Page::new([width, height, 1], |x, y, _| own(x, y, 0).round() as u16)
                }
                Kind::Float(bands) => {
                    Page::new([width, height, bands], |x, y, band| own(x, y, band) as f32)
                }
            };
            let name = format!("{tile}.tif");
            page.on_map(left as f64, top as f64).save(folder, &name);
            name
        };
        (0..self.counts[0] * self.counts[1])
            .map(save_tile)
            .collect()
    }

    fn blended(self, sample: impl Fn(Place) -> f64) -> Picture {
        self.blended_with(Exposure::Auto, sample)
    }

    fn blended_with(self, exposure: Exposure, sample: impl Fn(Place) -> f64) -> Picture {
        let folder = Folder::new();
        let mut options = Options::default();
        options.blend = true;
        options.exposure = exposure;
        composite(&folder, &self.save(&folder, sample), &options)
    }
}

fn composite(folder: &Folder, names: &[String], options: &Options) -> Picture {
    let paths: Vec<_> = names.iter().map(|name| folder.path(name)).collect();
    let (montage, model) = Montage::open(&paths, options).unwrap();
    let mut settings = inface::Settings::default();
    settings.gap = 0.2;
    settings.draft = true;
    settings.threads = 1;
    let solution = inface::solve(&model, &settings).unwrap();
    montage.composite(&solution.labels).unwrap()
}

/// Even from -1 to 1.
fn noise(seed: usize, x: usize, y: usize) -> f64 {
    let mut rng = fastrand::Rng::with_seed(((seed << 40) + (y << 20) + x) as u64);
    2.0 * rng.f64() - 1.0
}

/// From 0.75 to 1.25.
fn ground(x: usize, y: usize) -> f64 {
    let waves = (x as f64 / 3.1).sin() * (y as f64 / 4.3).cos();
    1.0 + 0.1 * waves + 0.1 * noise(0, x / 5, y / 5) + 0.05 * noise(1, x, y)
}

fn value(picture: &Picture, x: usize, y: usize) -> f64 {
    picture.sample(x, y, 0).unwrap()
}

fn mean(columns: Range<usize>, rows: Range<usize>, value: impl Fn(usize, usize) -> f64) -> f64 {
    let count = columns.len() * rows.len();
    let pixels = rows.flat_map(|y| columns.clone().map(move |x| (x, y)));
    pixels.map(|(x, y)| value(x, y)).sum::<f64>() / count as f64
}

fn extremes(values: impl Iterator<Item = f64>) -> [f64; 2] {
    values.fold([f64::MAX, f64::MIN], |[low, high], own| {
        [low.min(own), high.max(own)]
    })
}

/// The least and the greatest mean of something over the picture's blocks of 4 by 4.
fn over_blocks(picture: &Picture, value: impl Fn(usize, usize) -> f64) -> [f64; 2] {
    let [across, down] = picture.size().map(|side| side / 4);
    let corners = (0..across * down).map(|at| [at % across * 4, at / across * 4]);
    extremes(corners.map(|[x, y]| mean(x..x + 4, y..y + 4, &value)))
}

/// The same for the picture over the ground at some `level`.
fn gains(picture: &Picture, level: f64) -> [f64; 2] {
    over_blocks(picture, |x, y| {
        value(picture, x, y) / (level * ground(x, y))
    })
}

const LEVELS: [(Kind, f64); 3] = [
    (Kind::Rgb8, 120.0),
    (Kind::Grey16, 2000.0),
    (Kind::Float(1), 0.01),
];

#[test]
fn light_from_one_side_does_not_add_up() {
    for ((kind, level), counts) in LEVELS.into_iter().zip([[10, 1], [1, 6], [4, 3]]) {
        let picture = Grid::new(kind, counts).blended(|at| {
            let tilt = |axis: usize| 1.0 + f64::from(counts[axis] > 1) * 0.1 * at.within[axis];
            level * ground(at.x, at.y) * tilt(0) * tilt(1)
        });
        let [low, high] = gains(&picture, level);
        assert!(low > 0.96 && high < 1.04, "{kind:?}: {low} to {high}");
    }
}

#[test]
fn a_tint_across_the_frame_does_not_add_up() {
    for count in [3, 7] {
        let picture = Grid::new(Kind::Rgb8, [count, 1])
            .blended(|at| 180.0 * (1.0 + [0.02, -0.02, 0.02][at.band] * at.within[0]));
        let tint = |x, y| value(&picture, x, y) - picture.sample(x, y, 1).unwrap();
        let [low, high] = over_blocks(&picture, tint);
        assert!(low > -3.0 && high < 3.0, "{count}: {low} to {high}");
    }
}

#[test]
fn automatic_exposure_is_not_undone() {
    // Four frames in the shade, then four in the sun, each exposed for its middle.
    let light = |x: f64| (4.0 / (1.0 + ((250.0 - x) / 30.0).exp()) / 2.2).exp2();
    let picture = Grid::new(Kind::Rgb8, [8, 1]).blended(|at| {
        let middle = light(at.tile as f64 * 60.0 + 40.0);
        120.0 * ground(at.x, at.y) * light(at.x as f64) / middle
    });
    let [low, high] = gains(&picture, 120.0);
    assert!(low > 0.7 && high < 1.45, "{low} to {high}");
}

#[test]
fn unrelated_exposures_are_matched_in_full() {
    for (kind, level) in LEVELS {
        let picture = Grid::new(kind, [3, 2])
            .blended(|at| level * ground(at.x, at.y) * [1.0, 0.6, 1.1, 0.8, 1.2, 0.9][at.tile]);
        let [low, high] = gains(&picture, level);
        assert!(low / high > 0.98, "{kind:?}: {low} to {high}");
    }
}

#[test]
fn each_of_many_bands_has_its_own_gain() {
    let picture = Grid::new(Kind::Float(6), [2, 1])
        .blended(|at| ground(at.x, at.y) * (1.0 + 0.1 * at.band as f64).powi(2 * at.tile as i32));
    for band in 0..6 {
        let gain = |x, y| picture.sample(x, y, band).unwrap() / ground(x, y);
        for found in over_blocks(&picture, gain) {
            assert!(
                (found - 1.0 - 0.1 * band as f64).abs() < 0.02,
                "{band}: {found}"
            );
        }
    }
}

#[test]
fn a_small_dark_layer_does_not_dim_the_rest() {
    let folder = Folder::new();
    let layer = |size: [usize; 2], gain: f64| {
        let level = |x, y, _| (150.0 * gain * ground(x, y)) as u8;
        Page::new([size[0], size[1], 1], level).on_map(0.0, 0.0)
    };
    layer([160, 100], 1.0).save(&folder, "a.tif");
    layer([50, 50], 0.4).save(&folder, "b.tif");
    folder.run("montage a.tif b.tif --blend --draft -o out.tif");
    let [low, high] = gains(&folder.picture("out.tif"), 150.0);
    assert!(low > 0.96 && high < 1.02, "{low} to {high}");
}

#[test]
fn shared_vignetting_leaves_no_grid() {
    let shapes: [fn(f64) -> f64; 3] = [
        |square| 1.0 - 0.18 * square,
        |square| (1.0 + 0.15 * square).powi(-2),
        |square| 1.0 - 0.08 * square * square,
    ];
    for ((kind, level), shape) in LEVELS.into_iter().zip(shapes) {
        let picture = Grid::new(kind, [4, 3]).blended(|at| {
            let square = at.within[0].powi(2) + at.within[1].powi(2);
            level * ground(at.x, at.y) * shape(square) * (1.0 + 0.05 * noise(2, at.tile, 0))
        });
        let [low, high] = gains(&picture, level);
        assert!(low / high > 0.94, "{kind:?}: {low} to {high}");
    }
}

#[test]
fn white_stays_white_and_clouds_keep_their_shape() {
    let cloud = |x, y| 215.0 + 80.0 * (ground(x, y) - 1.0);
    let grid = Grid {
        size: [200, 100],
        strides: [140, 0],
        ..Grid::new(Kind::Rgb8, [2, 1])
    };
    let picture = grid.blended(|at| {
        let scene = if at.y < 40 {
            cloud(at.x, at.y)
        } else {
            80.0 * ground(at.x, at.y)
        };
        scene * [1.0, 1.5][at.tile]
    });
    let sky = |x, y| value(&picture, x, y);
    assert!(mean(260..340, 0..40, sky) > 254.0);
    assert_eq!(
        mean(0..140, 0..40, |x, y| f64::from(sky(x, y) >= 250.0)),
        0.0
    );
    let contrast = |of: &dyn Fn(usize, usize) -> f64| {
        mean(0..100, 0..40, |x, y| (of(x + 5, y) - of(x, y)).abs())
    };
    assert!(contrast(&sky) > 0.55 * contrast(&cloud));
    let step = |x: usize, of: &dyn Fn(usize, usize) -> f64| {
        mean(x..x + 1, 0..32, |x, y| of(x + 1, y) - of(x, y)).abs()
    };
    for x in 100..300 {
        assert!(
            step(x, &sky) < step(x, &cloud) + 3.0,
            "{x}: {}",
            step(x, &sky)
        );
    }
}

#[test]
fn a_seam_through_gravel_leaves_no_step() {
    let grid = Grid {
        size: [300, 300],
        strides: [150, 0],
        ..Grid::new(Kind::Rgb8, [2, 1])
    };
    let picture = grid.blended(|at| {
        let light = 1.0 + 0.15 * at.tile as f64 * at.within[1];
        (130.0 + 38.0 * noise(at.tile, at.x, at.y)) * light
    });
    for rows in [0..75, 225..300] {
        let block = |x: usize| mean(x..x + 15, rows.clone(), |x, y| value(&picture, x, y)).ln();
        let [low, high] = extremes((0..405).step_by(15).map(|x| block(x + 30) - block(x)));
        assert!(low > -0.045 && high < 0.045, "{low} to {high}");
    }
}

#[test]
fn sky_glow_is_subtracted_and_stars_stay_equal() {
    let is_star = |x, y| noise(5, x, y) > 0.98;
    for (kind, skies, star) in [
        (Kind::Float(1), [1.0, 10.0, -3.0], 100.0),
        (Kind::Grey16, [300.0, 900.0, 500.0], 2500.0),
        (Kind::Rgb8, [10.0, 40.0, 25.0], 120.0),
    ] {
        let scene = |x, y| star * f64::from(is_star(x, y));
        let picture = Grid::new(kind, [3, 1]).blended(|at| {
            scene(at.x, at.y) + skies[at.tile] + 0.01 * star * noise(at.tile, at.x, at.y)
        });
        let [low, high] = over_blocks(&picture, |x, y| value(&picture, x, y) - scene(x, y));
        assert!(high - low < 0.02 * star, "{kind:?}: {low} to {high}");
    }
}

#[test]
fn glare_is_taken_out_of_the_shadows() {
    let scene = |x, y| {
        if y < 30 {
            170.0
        } else {
            15.0 * ground(x, y).powi(3)
        }
    };
    let picture = Grid::new(Kind::Rgb8, [2, 1]).blended(|at| match at.tile {
        0 => scene(at.x, at.y),
        _ => 0.85 * scene(at.x, at.y) + 30.0,
    });
    for columns in [0..40, 50..90, 100..140] {
        let error = mean(columns, 34..64, |x, y| {
            (value(&picture, x, y) - scene(x, y)).abs()
        });
        assert!(error < 3.0, "{error}");
    }
}

#[test]
fn heights_are_matched_wherever_zero_is() {
    for base in [-200.0, 0.0, 3000.0] {
        let height = |x, y| base + 40.0 * (ground(x, y) - 1.0);
        let picture = Grid::new(Kind::Float(1), [2, 2])
            .blended(|at| height(at.x, at.y) + [0.0, 2.0, -1.0, 0.5][at.tile]);
        let [low, high] = over_blocks(&picture, |x, y| value(&picture, x, y) - height(x, y));
        assert!(high - low < 0.02, "{base}: {low} to {high}");
    }
}

#[test]
fn seams_do_not_depend_on_the_range_of_values() {
    // Each tile has a ship that the other lacks, and no straight seam misses both.
    let scene = |at: Place| {
        let [columns, rows] = [[56..72, 5..25], [68..84, 40..60]][at.tile].clone();
        let has_ship = columns.contains(&at.x) && rows.contains(&at.y);
        (2000.0 * ground(at.x, at.y) + 1500.0 * f64::from(has_ship)).round()
    };
    let energy = |kind, scale: f64, offset: f64| {
        let folder = Folder::new();
        let names = Grid::new(kind, [2, 1]).save(&folder, |at| scale * scene(at) + offset);
        let found = folder.json(&format!("montage {} --labels labels", names.join(" ")));
        let labels = folder.numbers("labels");
        assert_eq!(
            [labels[15 * 140 + 71], labels[50 * 140 + 68]],
            [0, 1],
            "{scale} {offset}"
        );
        found["energy"].as_f64().unwrap()
    };
    let full = energy(Kind::Grey16, 16.0, 0.0);
    assert!((energy(Kind::Grey16, 1.0, 0.0) / full - 1.0).abs() < 0.01);
    let below_zero = energy(Kind::Float(1), 0.01, -60.0);
    assert!((energy(Kind::Float(1), 1.0, -2000.0) / below_zero - 1.0).abs() < 0.01);
}

#[test]
fn tiles_that_only_touch_are_levelled_if_they_differ() {
    let grid = Grid {
        strides: [80, 64],
        ..Grid::new(Kind::Rgb8, [2, 2])
    };
    let slide = |x, y| (100.0 + 50.0 * ground(x, y) + x as f64 / 4.0).round();
    let picture = grid.blended(|at| slide(at.x, at.y) * [1.0, 0.8, 0.85, 1.1][at.tile]);
    let gain = |x, y| value(&picture, x, y) / slide(x, y);
    for along in [0..60, 68..128] {
        assert!(mean(79..80, along.clone(), |x, y| gain(x + 1, y) - gain(x, y)).abs() < 0.02);
    }
    for along in [0..76, 84..160] {
        assert!(mean(along, 63..64, |x, y| gain(x, y + 1) - gain(x, y)).abs() < 0.02);
    }
    let cut = grid.blended(|at| slide(at.x, at.y));
    assert_eq!(
        mean(0..160, 0..128, |x, y| (value(&cut, x, y) - slide(x, y))
            .abs()),
        0.0
    );
}

#[test]
fn each_pole_of_a_sphere_has_one_colour() {
    let folder = Folder::new();
    let paint = |(photograph, tilt): (usize, f64)| {
        let name = format!("{photograph}.png");
        folder.paint(&name, [300, 150], |x, y| {
            let level = 180.0 * (1.0 + tilt * (PI * (y as f64 + 0.5) / 150.0).cos());
            let is_present = (TAU * (x as f64 / 300.0 - photograph as f64 / 3.0)).cos() > 0.2;
            [level as u8, level as u8, 200, 255 * u8::from(is_present)]
        });
        name
    };
    let names: Vec<String> = [0.1, -0.1, 0.03]
        .into_iter()
        .enumerate()
        .map(paint)
        .collect();
    let mut options = Options::default();
    options.blend = true;
    options.wrap = true;
    let picture = composite(&folder, &names, &options);
    for y in [0, 149] {
        let [low, high] = extremes((0..300).map(|x| value(&picture, x, y)));
        assert!(high - low <= 3.0, "row {y}: {low} to {high}");
    }
}

#[test]
fn exposures_can_be_left_alone() {
    let grid = Grid {
        size: [200, 100],
        strides: [160, 0],
        ..Grid::new(Kind::Rgb8, [2, 1])
    };
    let sample = |at: Place| 150.0 * ground(at.x, at.y) * [1.0, 0.8][at.tile];
    let picture = grid.blended_with(Exposure::None, sample);
    let gain = |x: usize| {
        mean(x..x + 1, 0..100, |x, y| {
            value(&picture, x, y) / 150.0 / ground(x, y)
        })
    };
    assert!((gain(0) - 1.0).abs() < 0.01 && (gain(359) - 0.8).abs() < 0.01);
    assert!((0..359).all(|x| (gain(x + 1) - gain(x)).abs() < 0.01));

    // A saved model keeps the choice, and `solve` can make it anew.
    let folder = Folder::new();
    grid.save(&folder, sample);
    folder.run("montage 0.tif 1.tif --blend --exposure none --save-model m.mrf");
    for (flag, expected) in [("", 1.0), (" --exposure auto", 0.8_f64.sqrt())] {
        folder.run(&format!("solve m.mrf --draft -o out.tif --blend{flag}"));
        let out = folder.picture("out.tif");
        let gain = mean(0..9, 0..100, |x, y| {
            value(&out, x, y) / 150.0 / ground(x, y)
        });
        assert!((gain - expected).abs() < 0.01, "{flag}: {gain}");
    }
}

#[test]
fn shading_is_saved_and_does_not_depend_on_the_threads() {
    let folder = Folder::new();
    let names = Grid::new(Kind::Rgb8, [4, 2]).save(&folder, |at| {
        let shading = 1.0 + 0.1 * at.within[0] - 0.15 * at.within[1].powi(2);
        190.0 * ground(at.x, at.y) * shading + 2.0 * noise(at.tile, at.x, at.y)
    });
    let flags = "--blend --draft --gap 0.2 -o";
    let names = names.join(" ");
    folder.run(&format!(
        "montage {names} {flags} one.tif --save-model m.mrf --threads 1"
    ));
    folder.run(&format!("montage {names} {flags} three.tif --threads 3"));
    folder.run(&format!("solve m.mrf {flags} saved.tif --threads 2"));
    assert!(folder.bytes("one.tif") == folder.bytes("three.tif"));
    assert!(folder.bytes("one.tif") == folder.bytes("saved.tif"));
}

/// Both files were written by the release that stored three gains for each photograph. Its shoulder
/// bent sooner, which explains a few levels; the gains make 25.
#[test]
fn a_montage_saved_with_gains_draws_as_it_did() {
    let folder = Folder::new();
    folder.write("m.mrf", include_bytes!("../formats/data/rgba-gains.mrf"));
    folder.write(
        "golden.png",
        include_bytes!("../formats/data/rgba-gains.png"),
    );
    folder.run("solve m.mrf --blend -o out.png");
    let [out, golden] = ["out.png", "golden.png"].map(|name| folder.picture(name));
    assert_eq!(out.size(), [36, 16]);
    for (x, y, band) in (0..36 * 16 * 3).map(|at| (at / 3 % 36, at / 3 / 36, at % 3)) {
        let [new, old] = [&out, &golden].map(|picture| picture.sample(x, y, band).unwrap());
        assert!((new - old).abs() <= 8.0, "({x}, {y}): {new} was {old}");
    }
}
