//! Montages with wide overlaps, which go through the levels of the seam stage.

use std::io::{BufRead, BufReader, Read, Seek, Write};
use std::process::Stdio;

use inface::montage::{Cost, Montage, Options};

use crate::support::Folder;

const PHOTOGRAPHS: &str = "0.png 1.png 2.png 3.png";

fn color(photograph: usize, x: usize, y: usize, [width, height]: [usize; 2]) -> Option<[u8; 3]> {
    // Each covers half of the circle. The last is a slanted band, and a corner stays empty.
    let around = (x + width - photograph * width / 3 % width) % width;
    let is_present = match photograph {
        3 => (x + 2 * y) % width < width / 3 && y > height / 4,
        _ => around < width / 2 + y / 4 && x + y > 5,
    };
    let mut rng = fastrand::Rng::with_seed(((photograph * height + y) * width + x) as u64);
    let wave = 40.0 * ((x as f64 / 17.0 + photograph as f64).sin() * (y as f64 / 11.0).cos());
    is_present.then(|| [100.0, 120.0, 140.0].map(|level: f64| (level + wave) as u8 + rng.u8(..12)))
}

fn panorama(size: [usize; 2]) -> Folder {
    let folder = Folder::new();
    for photograph in 0..4 {
        folder.paint(&format!("{photograph}.png"), size, |x, y| {
            color(photograph, x, y, size).map_or([0; 4], |[r, g, b]| [r, g, b, 255])
        });
    }
    folder
}

/// The formulas of docs/photomontage.md, pixel by pixel.
fn plain_energy(
    chosen: &[u32],
    size @ [width, height]: [usize; 2],
    cost: Cost,
    wraps: bool,
) -> f64 {
    let at = |photograph: u32, [x, y]: [isize; 2]| {
        let x = if wraps {
            x.rem_euclid(width as isize)
        } else {
            x
        };
        let inside = (0..width as isize).contains(&x) && (0..height as isize).contains(&y);
        let found = inside.then(|| color(photograph as usize, x as usize, y as usize, size));
        found.flatten().map(|color| color.map(f32::from))
    };
    let minus = |a: Option<[f32; 3]>, b: Option<[f32; 3]>| {
        a.zip(b).map(|(a, b)| [0, 1, 2].map(|c| a[c] - b[c]))
    };
    let norm = |[r, g, b]: [f32; 3]| (r * r + g * g + b * b).sqrt();
    let label = |[x, y]: [isize; 2]| chosen[y as usize * width + x as usize % width];
    let mut energy = 0.0;
    for p in (0..height as isize).flat_map(|y| (0..width as isize).map(move |x| [x, y])) {
        for [dx, dy] in [[1, 0], [0, 1]] {
            let q = [p[0] + dx, p[1] + dy];
            if ![p, q]
                .iter()
                .all(|&pixel| (0..4).any(|photograph| at(photograph, pixel).is_some()))
            {
                continue;
            }
            let (a, b) = (label(p), label(q));
            let sides = [p, q].map(|pixel| minus(at(a, pixel), at(b, pixel)).map_or(442.0, norm));
            let strength = |photograph: u32| {
                let step = |by: isize| {
                    let [p, q] = [p, q].map(|[x, y]| at(photograph, [x + by * dy, y + by * dx]));
                    minus(p, q)
                };
                let (before, here, after) = (step(-1)?, step(0)?, step(1)?);
                Some(norm(
                    [0, 1, 2].map(|c| (before[c] + 2.0 * here[c] + after[c]) / 3.0),
                ))
            };
            let mean = (strength(a).unwrap_or(0.0) + strength(b).unwrap_or(0.0)) / 2.0;
            let weight = if cost == Cost::Edges {
                256.0 / (16.0 + mean)
            } else {
                1.0
            };
            energy += if a == b {
                0.0
            } else {
                f64::from(((sides[0] + sides[1]) * weight).round() + 1.0)
            };
        }
    }
    energy
}

#[test]
fn every_form_of_the_model_prices_labellings_by_the_formulas() {
    let size = [150, 37];
    let folder = panorama(size);
    let paths = [0, 1, 2, 3].map(|photograph| folder.path(&format!("{photograph}.png")));
    let mut rng = fastrand::Rng::with_seed(0);
    for (cost, wrap) in [
        (Cost::Color, false),
        (Cost::Color, true),
        (Cost::Edges, false),
        (Cost::Edges, true),
    ] {
        let mut options = Options::default();
        (options.cost, options.wrap) = (cost, wrap);
        let (montage, model) = Montage::open(&paths, &options).unwrap();
        let counts = (0..model.variable_count()).map(|pixel| model.label_count(pixel).unwrap());
        let labels: Vec<u32> = counts.map(|count| rng.u32(..count as u32)).collect();
        let expected = plain_energy(&montage.photographs(&labels).unwrap(), size, cost, wrap);
        assert_eq!(model.energy(&labels), Ok(expected));
        for name in ["codes.mrf", "tables.h5"] {
            inface::formats::save(&model, folder.path(name), &Default::default()).unwrap();
            let loaded = inface::formats::load(folder.path(name), &Default::default())
                .unwrap()
                .model;
            assert_eq!(loaded.energy(&labels), Ok(expected), "{name}");
            assert_eq!(loaded.summary().entries, model.summary().entries);
        }
    }
}

#[test]
fn the_bound_is_certified_and_a_saved_model_gives_the_same_run() {
    let folder = panorama([420, 130]);
    for wrap in ["", " --wrap"] {
        let flags = "--gap 0.01 --certificate proof --save-model m.mrf --threads 1";
        let direct = folder.json(&format!("montage {PHOTOGRAPHS}{wrap} {flags}"));
        assert_eq!(direct["status"], "optimal");
        let proven = folder.json("verify m.mrf proof");
        assert!(proven["lower_bound"].as_f64() >= direct["lower_bound"].as_f64());
        assert_eq!(proven["energy"], direct["energy"]);
        let saved = folder.json("solve m.mrf --gap 0.01 --threads 3");
        for key in ["energy", "lower_bound", "iterations"] {
            assert_eq!(saved[key], direct[key], "{key}");
        }
        let resumed = folder.json("solve m.mrf --gap 0.01 --resume proof");
        assert_eq!(
            (&resumed["status"], &resumed["iterations"]),
            (&direct["status"], &1.into())
        );
    }
}

#[test]
fn a_large_montage_has_a_compact_checkpoint_that_resumes() {
    let folder = Folder::new();
    for (photograph, columns) in [0..560, 540..1100].into_iter().enumerate() {
        folder.paint(&format!("{photograph}.tif"), [1100, 1000], |x, y| {
            let level =
                fastrand::Rng::with_seed(((photograph * 1000 + y) * 1100 + x) as u64).u8(..40);
            [
                level,
                level,
                level,
                if columns.contains(&x) { 255 } else { 0 },
            ]
        });
    }
    let montage = "montage 0.tif 1.tif --gap 0.001";
    let stopped = folder.json(&format!("{montage} --iteration-limit 5 --checkpoint state"));
    assert_eq!(stopped["status"], "iteration-limit");
    // Two messages for each pixel of the overlap, and two spans for each row.
    assert!(folder.bytes("state").len() < 1000 * (20 * 8 + 100));
    let resumed = folder.json(&format!("{montage} --iteration-limit 1 --resume state"));
    assert!(resumed["lower_bound"].as_f64() >= stopped["lower_bound"].as_f64());
    assert!(resumed["energy"].as_f64() <= stopped["energy"].as_f64());
    folder.refuses(
        &format!("{montage} --cost edges --resume state"),
        &["another model"],
    );
}

#[test]
fn no_gap_needs_tables_and_each_bound_is_certified_and_resumed() {
    let folder = panorama([200, 70]);
    for flags in ["--gap 0.01", "--gap 1e-6", "--wrap", "--cost edges"] {
        let run = folder.json(&format!(
            "montage {PHOTOGRAPHS} {flags} --save-model m.mrf --certificate c --profile"
        ));
        assert!(
            ["optimal", "lp-optimal"].contains(&run["status"].as_str().unwrap()),
            "{run}"
        );
        let phases = run["profile"].as_array().unwrap();
        assert!(
            phases.iter().all(|phase| phase["name"] != "tables"),
            "{run}"
        );
        let bound = |result: &serde_json::Value| result["lower_bound"].as_f64().unwrap();
        assert!(
            bound(&folder.json("verify m.mrf c")) >= bound(&run),
            "{run}"
        );
        assert!(
            bound(&folder.json("solve m.mrf --resume c")) >= bound(&run),
            "{run}"
        );
    }
}

#[test]
fn frank_wolfe_finishes_what_the_seam_stage_leaves() {
    let folder = panorama([200, 70]);
    let staged = folder.json(&format!(
        "montage {PHOTOGRAPHS} --save-model m.h5 --labels labels"
    ));
    let plain = folder.json("solve m.h5");
    let [staged, plain] = [staged, plain].map(|result| result["lower_bound"].as_f64().unwrap());
    assert!((staged - plain).abs() < 1.0, "{staged} against {plain}");

    let draft = folder.json(&format!("montage {PHOTOGRAPHS} --draft"));
    assert!(draft["lower_bound"].as_f64().unwrap() <= plain + 1.0);
    assert!(draft["energy"].as_f64().unwrap() <= 1.02 * plain);
    folder.refuses(
        &format!("montage {PHOTOGRAPHS} --draft --certificate c"),
        &["draft", "certificate"],
    );
}

#[test]
#[cfg(target_os = "linux")]
fn a_model_that_is_overwritten_or_cut_short_is_an_error() {
    let folder = Folder::new();
    for truncates in [false, true] {
        folder.run("generate protein-design m.mrf");
        let mut command =
            folder.command("solve m.mrf --method fw --gap 0 --time-limit 15 --labels out");
        let mut run = command
            .stdout(Stdio::null())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        let mut messages = BufReader::new(run.stderr.take().unwrap());
        let mut said = String::new();
        while !said.contains("Loaded") {
            assert!(messages.read_line(&mut said).unwrap() > 0, "{said}");
        }
        let mut file = std::fs::File::options()
            .write(true)
            .open(folder.path("m.mrf"))
            .unwrap();
        if truncates {
            file.set_len(4096).unwrap();
        } else {
            file.seek(std::io::SeekFrom::Start(file.metadata().unwrap().len() / 2))
                .unwrap();
            file.write_all(&[0; 1 << 16]).unwrap();
        }
        messages.read_to_string(&mut said).unwrap();
        assert_eq!(run.wait().unwrap().code(), Some(1), "{said}");
        assert!(
            said.contains("overwritten") || said.contains("cut short"),
            "{said}"
        );
        assert!(!folder.path("out").exists());
    }
}
