//! Exposures, blending, full circles and canvases.

use inface::montage::{Montage, Options, Picture};

use crate::support::{Folder, deep, grey};

const SIZE: [usize; 2] = [150, 70];

/// A textured scene, from 70 to 170.
pub fn scene(x: usize, y: usize) -> f64 {
    120.0 + 30.0 * (x as f64 / 7.0).sin() + 20.0 * (y as f64 / 5.0).cos()
}

/// Two views that overlap in columns 50 to 99, each with its own shading of the scene.
fn views(folder: &Folder, shade: impl Fn(usize, usize, usize) -> f64) {
    for (view, columns) in [0..100, 50..150].into_iter().enumerate() {
        folder.paint(&format!("{view}.png"), SIZE, |x, y| {
            match columns.contains(&x) {
                true => grey((scene(x, y) * shade(view, x, y)).round() as u8),
                false => [0; 4],
            }
        });
    }
}

/// The blended composite of the views, with the seams of `chosen`.
fn blended(folder: &Folder, wrap: bool, chosen: impl Fn(usize, usize) -> u32) -> Picture {
    let mut options = Options::default();
    options.blend = true;
    options.wrap = wrap;
    let (montage, _) =
        Montage::open(&[folder.path("0.png"), folder.path("1.png")], &options).unwrap();
    let [width, height] = montage.size();
    let photographs: Vec<u32> = (0..width * height)
        .map(|at| chosen(at % width, at / width))
        .collect();
    montage
        .composite(&montage.labels(&photographs).unwrap())
        .unwrap()
}

fn level(picture: &Picture, x: usize, y: usize) -> f64 {
    f64::from(picture.pixel(x, y).unwrap()[1]) / 257.0
}

#[test]
fn gains_are_matched_in_spite_of_what_moved() {
    let folder = Folder::new();
    let moved = |view, x, y| view == 1 && (55..95).contains(&x) && (0..28).contains(&y);
    views(&folder, |view, x, y| {
        if moved(view, x, y) {
            0.3
        } else {
            [0.8, 1.25][view]
        }
    });
    let picture = blended(&folder, false, |x, _| u32::from(x >= 97));
    for (x, y) in [(0, 0), (60, 10), (96, 40), (97, 40), (149, 69)] {
        assert!(
            (level(&picture, x, y) - scene(x, y)).abs() < 2.0,
            "({x}, {y})"
        );
    }
}

#[test]
fn a_blown_out_sky_stays_white() {
    let folder = Folder::new();
    views(
        &folder,
        |view, _, y| if y < 25 { 9.0 } else { [0.6, 0.9][view] },
    );
    let picture = blended(&folder, false, |x, _| u32::from(x >= 75));
    for x in [0, 74, 75, 149] {
        assert!(level(&picture, x, 5) >= 253.0, "{x}");
        assert!(
            (level(&picture, x, 50) / scene(x, 50) - 0.735).abs() < 0.04,
            "{x}"
        );
    }
}

#[test]
fn the_bound_speaks_of_the_matched_photographs() {
    let folder = Folder::new();
    views(&folder, |view, _, _| [0.8, 1.25][view]);
    let energy = |flags| {
        folder.json(&format!("montage 0.png 1.png --gap 0.1{flags}"))["energy"]
            .as_f64()
            .unwrap()
    };
    assert!(energy(" --blend") < 4.0 * 70.0 && energy("") > 100.0 * 70.0);
}

#[test]
fn vignetting_leaves_no_step_at_any_seam() {
    let folder = Folder::new();
    // The two differ by up to 30% along the seam, and by no gain.
    views(&folder, |view, _, y| {
        1.0 + [0.15, -0.15][view] * (y as f64 / 35.0 - 1.0)
    });
    let picture = blended(&folder, false, |x, y| u32::from(x >= 60 + y / 3 + y % 2));
    let ratio = |x, y| (level(&picture, x, y) / scene(x, y)).ln();
    for (x, y) in (0..146).flat_map(|x| (0..70).map(move |y| (x, y))) {
        assert!((ratio(x + 4, y) - ratio(x, y)).abs() < 0.045, "({x}, {y})");
    }
}

#[test]
fn photographs_that_agree_are_copied_exactly() {
    let folder = Folder::new();
    views(&folder, |_, _, _| 1.0);
    let whole = Picture::from_fn(150, 70, |x, y| grey(scene(x, y).round() as u8));
    assert!(blended(&folder, false, |x, y| u32::from(x >= 60 + y % 9)) == whole);
}

#[test]
fn a_full_circle_is_blended_across_its_border() {
    // No width is special: the last cell may be whole, or a single pixel wide.
    for width in [128, 129, 131] {
        let folder = Folder::new();
        folder.paint("0.png", [width, 40], |x, _| {
            if (90..110).contains(&x) {
                [0; 4]
            } else {
                grey(140)
            }
        });
        folder.paint("1.png", [width, 40], |x, _| match x {
            ..10 | 110.. => grey(165),
            10..50 => [0; 4],
            _ => grey(140),
        });
        let step_at_the_border = |wrap| {
            let picture = blended(&folder, wrap, |x, _| u32::from(x >= 70));
            (0..40)
                .map(|y| (level(&picture, 0, y) - level(&picture, width - 1, y)).abs())
                .fold(0.0, f64::max)
        };
        assert!(
            step_at_the_border(true) <= 2.0 && step_at_the_border(false) > 15.0,
            "{width}"
        );
    }
}

#[test]
fn a_soft_outer_edge_stays_soft_only_when_blending() {
    let folder = Folder::new();
    folder.paint("a.png", [20, 6], |x, y| {
        [
            200,
            200,
            200,
            if x > 12 {
                0
            } else if y == 0 || x > 9 {
                30
            } else {
                255
            },
        ]
    });
    folder.paint("b.png", [20, 6], |x, y| {
        [
            200,
            200,
            200,
            if x < 7 {
                0
            } else if y == 0 {
                60
            } else {
                255
            },
        ]
    });
    folder.run("montage a.png b.png --blend -o soft.png");
    let alpha = |name, x, y| folder.picture(name).pixel(x, y).unwrap()[3] / 257;
    assert_eq!(
        [
            alpha("soft.png", 3, 0),
            alpha("soft.png", 8, 0),
            alpha("soft.png", 11, 3)
        ],
        [30, 60, 255]
    );
    folder.run("montage a.png b.png -o hard.png");
    assert_eq!(alpha("hard.png", 3, 0), 255);
}

#[test]
fn a_saved_model_blends_as_its_photographs_do_on_any_threads() {
    let folder = Folder::new();
    views(&folder, |view, x, _| [0.9, 1.0 + x as f64 / 900.0][view]);
    folder.run("montage 0.png 1.png --blend --gap 0.1 -o direct.tif --labels z --save-model m.mrf --threads 1");
    folder.run("solve m.mrf --blend --gap 0.1 -o saved.tif --threads 3");
    assert!(folder.bytes("saved.tif") == folder.bytes("direct.tif"));
    folder.run("solve m.mrf --gap 0.1 -o copied.png");
    assert_eq!(
        folder.picture("copied.png").pixel(3, 3),
        folder.picture("0.png").pixel(3, 3)
    );

    // The gains can be found later, too.
    folder.run("montage 0.png 1.png --save-model plain.mrf");
    folder.run("solve plain.mrf --blend --gap 0.1 -o late.png");
    let [late, direct] = ["late.png", "direct.tif"].map(|name| level(&folder.picture(name), 3, 3));
    assert!((late - direct).abs() <= 2.0, "{late} {direct}");
}

#[test]
fn a_canvas_crops_and_pads() {
    let folder = Folder::new();
    folder.paint("a.png", [10, 8], |x, y| grey((10 * x + y) as u8));
    folder.run("montage a.png --canvas 9x3+4+2 -o out.png");
    let out = folder.picture("out.png");
    assert_eq!(out.size(), [9, 3]);
    assert_eq!(
        [out.pixel(0, 0), out.pixel(5, 2), out.pixel(6, 2)],
        [deep(grey(42)), deep(grey(94)), Some([0; 4])]
    );
    folder.refuses(
        "montage a.png --canvas 5x5+10+0",
        &["5x5+10+0", "none of the photographs"],
    );
    folder.refuses("montage a.png --canvas 262145x262144", &["2^36"]);
    folder.refuses("montage a.png --canvas 1073741825x1", &["2^30 a side"]);
    folder.refuses(
        "montage a.png --canvas 40000x40000 --cost middlebury",
        &["2^30", "middlebury"],
    );
    folder.refuses(
        "montage a.png --canvas 65501x2 -o wide.jpg",
        &["wide.jpg", "65500"],
    );
    folder.refuses(
        "montage a.png --wrap --cost middlebury",
        &["middlebury", "wrap"],
    );
    folder.exits(2, "montage a.png --canvas 0x5");
}

#[test]
fn only_a_whole_sphere_is_tagged_for_viewers() {
    let folder = Folder::new();
    folder.paint("a.png", [32, 10], |_, _| grey(99));
    for name in ["out.jpg", "out.png", "out.tif"] {
        let is_tagged = |flags: &str| {
            folder.run(&format!("montage a.png -o {name} {flags}"));
            String::from_utf8_lossy(&folder.bytes(name)).contains("<GPano:FullPanoHeightPixels>16<")
        };
        assert_eq!(
            ["--wrap --canvas 32x16", "--canvas 32x16", "--wrap"].map(is_tagged),
            [true, false, false]
        );
    }
}

#[test]
fn nodata_marks_absence() {
    let folder = Folder::new();
    folder.paint("a.png", [3, 1], |x, _| {
        [grey(255), [255, 255, 0, 255], grey(7)][x]
    });
    folder.run("montage a.png --nodata 255 -o out.png");
    assert_eq!(
        [0, 1, 2].map(|x| folder.picture("out.png").pixel(x, 0).unwrap()[3]),
        [0, 65535, 65535]
    );
}
