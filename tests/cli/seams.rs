//! Seams that are easy: photographs that agree, a seam that is forced, and one that is reused.
//! And seams that are too hard for the memory.

use inface::montage::{Montage, Options};
use inface::{Settings, Status};

use crate::support::Folder;

/// A textured scene, present only in some columns and inverted in others.
fn photograph(
    present: std::ops::Range<usize>,
    inverted: std::ops::Range<usize>,
) -> impl Fn(usize, usize) -> [u8; 4] {
    move |x, y| {
        let level = (40 + (7 * x + 13 * y) % 50) as u8;
        let level = if inverted.contains(&x) {
            255 - level
        } else {
            level
        };
        [
            level,
            level,
            level,
            if present.contains(&x) { 255 } else { 0 },
        ]
    }
}

#[test]
fn photographs_that_agree_are_cut_at_once() {
    let folder = Folder::new();
    folder.paint("a.png", [300, 200], photograph(0..200, 0..0));
    folder.paint("b.png", [300, 200], photograph(100..300, 0..0));
    let result =
        folder.json("montage a.png b.png -o out.png --certificate proof --save-model m.mrf");
    assert_eq!(result["status"], "optimal");
    assert_eq!([&result["energy"], &result["lower_bound"]], [200.0; 2]);
    assert!(
        result["lp_lower_bound"].as_f64().unwrap() > 199.0,
        "{result}"
    );
    assert_eq!(folder.json("verify m.mrf proof")["lower_bound"], 200.0);
}

#[test]
fn seams_are_reused_for_the_next_frame() {
    let folder = Folder::new();
    folder.paint("b.png", [40, 24], photograph(12..40, 0..0));
    folder.paint("a.png", [40, 24], photograph(0..28, 18..28));
    folder.json("montage a.png b.png -o out.png --labels one");
    folder.paint("a.png", [40, 24], photograph(0..28, 10..20));
    let result =
        folder.json("montage a.png b.png -o next.png --labels two --start one --iteration-limit 0");
    assert_eq!(folder.numbers("one"), folder.numbers("two"));
    assert_eq!(result["status"], "iteration-limit");
    assert!(
        result["lower_bound"].is_null() && result["energy"].as_f64() > Some(24.0),
        "{result}"
    );
    assert!(folder.path("next.png").exists());
}

#[test]
fn a_layer_that_only_touches_its_neighbour_loosens_no_gap() {
    let folder = Folder::new();
    let size = [120, 40];
    for (name, present, seed) in [
        ("a.png", 0..60, 1),
        ("b.png", 20..80, 2),
        ("c.png", 30..100, 3),
    ] {
        folder.paint(name, size, |x, y| {
            let level = fastrand::Rng::with_seed((seed * 10_000 + 120 * y + x) as u64).u8(100..110);
            [
                level,
                level,
                level,
                if present.contains(&x) { 255 } else { 0 },
            ]
        });
    }
    folder.paint("d.png", size, photograph(100..120, 0..0));
    let three = folder.json("montage a.png b.png c.png -o out.png --gap 0.01");
    let four = folder.json("montage a.png b.png c.png d.png -o out.png --gap 0.01");
    let number = |result: &serde_json::Value, key: &str| result[key].as_f64().unwrap();
    assert!(
        number(&four, "energy") > 20.0 * number(&three, "energy"),
        "{three} {four}"
    );
    let open = number(&four, "lp_upper_bound") - number(&four, "lower_bound");
    assert!(open <= 0.01 * number(&three, "energy"), "{three} {four}");
}

#[test]
fn a_search_gets_its_core_only_if_that_fits() {
    let folder = Folder::new();
    let names = ["a.png", "b.png", "c.png", "d.png", "e.png", "f.png"];
    for (index, name) in names.into_iter().enumerate() {
        // Each photograph alone has one part of the border, so seams must cross the noise.
        folder.paint(name, [48, 48], |x, y| {
            let mut rng = fastrand::Rng::with_seed((index * 10_000 + 48 * y + x) as u64);
            let is_inside = (1..47).contains(&x) && (1..47).contains(&y);
            let is_present = is_inside || x / 16 + 3 * (y / 24) == index;
            [
                rng.u8(..),
                rng.u8(..),
                rng.u8(..),
                if is_present { 255 } else { 0 },
            ]
        });
    }
    let paths = names.map(|name| folder.path(name));
    let (_, model) = Montage::open(&paths, &Options::default()).unwrap();
    let solve = |free, iteration_limit| {
        let mut settings = Settings::default();
        settings.gap = 1e-3;
        settings.exact = true;
        settings.free_memory = Some(free);
        settings.iteration_limit = iteration_limit;
        inface::solve(&model, &settings).unwrap()
    };
    let short = solve(2_000_000, None);
    let ample = solve(u64::MAX, Some(short.iterations + 4));
    let has_searched =
        [&short, &ample].map(|run| run.profile.iter().any(|it| it.name == "exact search"));
    assert_eq!(has_searched, [false, true]);
    assert_eq!(short.status, Status::MemoryLimit);
    assert_eq!(short.energy, model.energy(&short.labels).ok());
    assert_eq!(ample.status, Status::IterationLimit);
    assert!(short.lower_bound <= ample.lower_bound && ample.energy <= short.energy);
}
