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

/// S of docs/photomontage.md at a pixel, for cells of 2 x 2.
fn mismatch(pair: [u32; 2], [x, y]: [isize; 2], size: [usize; 2], wraps: bool) -> f64 {
    let [across, down] = size.map(|length| length.div_ceil(2) as isize);
    let brightness = |photograph: u32, i: isize, j: isize| {
        let i = if wraps { i.rem_euclid(across) } else { i };
        let is_inside = (0..across).contains(&i) && (0..down).contains(&j);
        let [left, top] = is_inside.then(|| [2 * i as usize, 2 * j as usize])?;
        let mut samples = Vec::new();
        for y in top..size[1].min(top + 2) {
            for x in left..size[0].min(left + 2) {
                samples.extend(color(photograph as usize, x, y, size)?.map(f64::from));
            }
        }
        Some(samples.iter().sum::<f64>() / samples.len() as f64)
    };
    let gradient = |photograph: u32, i: isize, j: isize| {
        let contrast = |di: isize, dj: isize| {
            let before = brightness(photograph, i - di, j - dj)?;
            let after = brightness(photograph, i + di, j + dj)?;
            Some((after - before) / ((after + before) / 2.0 + 12.0))
        };
        Some([contrast(1, 0)?, contrast(0, 1)?])
    };
    let [mut xx, mut yy, mut xy, mut detail] = [0.0; 4];
    for j in y / 2 - 2..=y / 2 + 2 {
        for i in x / 2 - 2..=x / 2 + 2 {
            if let [Some(a), Some(b)] = pair.map(|photograph| gradient(photograph, i, j)) {
                let [dx, dy] = [a[0] - b[0], a[1] - b[1]];
                xx += dx * dx;
                yy += dy * dy;
                xy += dx * dy;
                detail += a.iter().chain(&b).map(|own| own * own).sum::<f64>();
            }
        }
    }
    let larger_eigenvalue = (xx + yy + (xx - yy).hypot(2.0 * xy)) / 2.0;
    250.0 * (larger_eigenvalue / (detail + 0.25)).powi(2)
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
            } else if cost == Cost::Structure {
                let structure = match sides.contains(&442.0) {
                    true => 1000.0,
                    false => mismatch([a, b], p, size, wraps),
                };
                (f64::from(sides[0] + sides[1]) + structure).round() + 1.0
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
fn the_structure_cost_follows_its_formula_in_every_form_of_the_model() {
    // The last cells are half.
    let size = [151, 37];
    let folder = panorama(size);
    let paths = [0, 1, 2, 3].map(|photograph| folder.path(&format!("{photograph}.png")));
    let mut rng = fastrand::Rng::with_seed(0);
    for wrap in [false, true] {
        let mut options = Options::default();
        options.cost = Cost::Structure;
        options.wrap = wrap;
        let (montage, model) = Montage::open(&paths, &options).unwrap();
        let counts = (0..model.variable_count()).map(|pixel| model.label_count(pixel).unwrap());
        let labels: Vec<u32> = counts.map(|count| rng.u32(..count as u32)).collect();
        let chosen = montage.photographs(&labels).unwrap();
        let expected = plain_energy(&chosen, size, Cost::Structure, wrap);
        let energy = model.energy(&labels).unwrap();
        // Single precision may round a few costs the other way.
        assert!((energy - expected).abs() <= 3.0, "{energy} {expected}");
        for name in ["codes.mrf", "tables.h5"] {
            inface::formats::save(&model, folder.path(name), &Default::default()).unwrap();
            let loaded = inface::formats::load(folder.path(name), &Default::default());
            assert_eq!(loaded.unwrap().model.energy(&labels), Ok(energy), "{name}");
        }
    }
}

#[test]
fn the_structure_cost_prefers_a_seam_through_gravel_to_one_that_breaks_faint_lines() {
    // Left of column 100 lies gravel whose grain differs, and right of it steps that do not meet.
    let folder = Folder::new();
    for (photograph, present) in [0..160, 40..200].into_iter().enumerate() {
        folder.paint(&format!("{photograph}.png"), [200, 120], |x, y| {
            let mut rng = fastrand::Rng::with_seed(((photograph * 120 + y) * 200 + x) as u64);
            let level = match x < 100 {
                true => 150 + rng.u8(..40),
                false if (y + 12 * photograph) % 24 < 2 => 130,
                false => 170,
            };
            [level, level, level, 255 * u8::from(present.contains(&x))]
        });
    }
    let paths = ["0.png", "1.png"].map(|name| folder.path(name));
    for (cost, prefers_gravel) in [(Cost::Color, false), (Cost::Structure, true)] {
        let mut options = Options::default();
        options.cost = cost;
        let (montage, model) = Montage::open(&paths, &options).unwrap();
        let [gravel, steps] = [70, 130].map(|seam| {
            let chosen: Vec<u32> = (0..200 * 120).map(|at| (at % 200 >= seam).into()).collect();
            model.energy(&montage.labels(&chosen).unwrap()).unwrap()
        });
        assert_eq!(gravel < steps, prefers_gravel, "{gravel} {steps}");
    }
}

#[test]
fn a_large_draft_from_reduced_photographs_finds_where_they_agree() {
    // Six photographs overlap, and agree only along a winding road.
    const WIDTH: usize = 1400;
    let from_road = |x: usize, y: usize| (x as f64 - 700.0 - 150.0 * (y as f64 / 90.0).sin()).abs();
    let folder = Folder::new();
    let paths = [0, 1, 2, 3, 4, 5].map(|photograph| {
        let name = format!("{photograph}.png");
        let present = 20 * photograph..WIDTH - 100 + 20 * photograph;
        folder.paint(&name, [WIDTH, 900], |x, y| {
            let offset = if from_road(x, y) < 25.0 {
                0
            } else {
                10 * photograph
            };
            let level = (100 + offset) as u8;
            [level, level, level, 255 * u8::from(present.contains(&x))]
        });
        folder.path(&name)
    });
    for cost in [Cost::Structure, Cost::Color] {
        let mut options = Options::default();
        options.cost = cost;
        let (montage, model) = Montage::open(&paths, &options).unwrap();
        let mut settings = inface::Settings::default();
        settings.draft = true;
        settings.skips_draft_bound = true;
        let draft = inface::solve(&model, &settings).unwrap();
        assert_eq!((draft.status, draft.iterations), (inface::Status::Draft, 0));
        assert_eq!(model.energy(&draft.labels).ok(), draft.energy);
        let chosen = montage.photographs(&draft.labels).unwrap();
        for (y, row) in chosen.chunks(WIDTH).enumerate() {
            let mut seams = (1..WIDTH).filter(|&x| row[x] != row[x - 1]);
            assert!(seams.all(|x| from_road(x, y) < 25.0), "{cost:?}: row {y}");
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
