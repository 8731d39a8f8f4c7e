//! Seam costs, strokes and masks.

use inface::montage::{Cost, Montage, Options};

use crate::support::{Folder, deep, grey};

const SIZE: [usize; 2] = [10, 4];

/// Two views that overlap in columns 2 to 7, and agree only in columns 4 and 5.
fn overlapping() -> Folder {
    let folder = Folder::new();
    folder.paint("a.png", SIZE, |x, _| if x < 8 { grey(0) } else { [0; 4] });
    folder.paint("b.png", SIZE, |x, _| match x {
        0 | 1 => [0; 4],
        4 | 5 => grey(0),
        _ => grey(90),
    });
    folder
}

/// The energy of a straight seam from photograph 0 to 1, before a column.
fn seam_energy(folder: &Folder, cost: Cost, column: usize) -> f64 {
    let mut options = Options::default();
    options.cost = cost;
    let paths = [folder.path("a.png"), folder.path("b.png")];
    let (montage, model) = Montage::open(&paths, &options).unwrap();
    let photographs: Vec<u32> = (0..40)
        .map(|pixel| u32::from(pixel % 10 >= column))
        .collect();
    let labels = montage.labels(&photographs).unwrap();
    assert_eq!(montage.photographs(&labels).unwrap(), photographs);
    assert_eq!(model.summary().terms, [("seam", 66)]);
    model.energy(&labels).unwrap()
}

#[test]
fn the_seam_runs_where_the_photographs_agree() {
    let folder = overlapping();
    let result = folder.json("montage a.png b.png -o out.png --seams seams.png --labels z");
    assert_eq!(result["energy"], 4.0);
    assert_eq!(
        folder.numbers("z"),
        [0, 0, 0, 0, 0, 1, 1, 1, 1, 1].repeat(4)
    );
    let composite = folder.picture("out.png");
    assert_eq!(
        [composite.pixel(3, 1), composite.pixel(6, 1)],
        [deep(grey(0)), deep(grey(90))]
    );
    assert_eq!(folder.picture("seams.png").pixel(4, 1), deep(grey(255)));
    assert_eq!(
        folder.json("montage a.png b.png --start z --iteration-limit 0")["energy"],
        4.0
    );
}

#[test]
fn costs_follow_their_formulas() {
    let folder = overlapping();
    // The greys are 155.9 apart, and an unknown difference counts 442.
    assert_eq!(seam_energy(&folder, Cost::Color, 3), 4.0 * 313.0);
    assert_eq!(seam_energy(&folder, Cost::Color, 2), 4.0 * 599.0);
    assert_eq!(seam_energy(&folder, Cost::Edges, 3), 4.0 * 4989.0);
    // Photograph 1 has an edge of strength 207.8 here, except in the first and last rows.
    assert_eq!(
        seam_energy(&folder, Cost::Edges, 4),
        2.0 * 2495.0 + 2.0 * 334.0
    );
}

#[test]
fn masks_and_strokes_are_obeyed() {
    let folder = overlapping();
    folder.paint("white.png", SIZE, |x, _| grey(if x <= 3 { 255 } else { 0 }));
    folder.paint("layer.png", SIZE, |x, _| {
        if x <= 3 { grey(0) } else { [255, 255, 255, 0] }
    });
    folder.paint("strokes.png", SIZE, |x, _| {
        if x <= 3 { [20, 0, 0, 255] } else { grey(255) }
    });
    for wish in [
        "--keep 1=white.png",
        "--keep 1=layer.png",
        "--strokes strokes.png",
    ] {
        folder.run(&format!("montage a.png b.png --labels z {wish}"));
        assert_eq!(
            folder.numbers("z"),
            [0, 0, 1, 1, 1, 1, 1, 1, 1, 1].repeat(4),
            "{wish}"
        );
    }
}

#[test]
fn impossible_wishes_are_refused() {
    let folder = overlapping();
    folder.paint("all.png", SIZE, |_, _| grey(200));
    folder.paint("none.png", SIZE, |_, _| grey(0));
    folder.paint("small.png", [3, 3], |_, _| grey(255));
    folder.write("z", "1 ".repeat(40));
    for (flags, clues) in [
        ("--keep 2=all.png", ["all.png", "numbered 0 to 1"]),
        ("--strokes all.png", ["photograph 10", "numbered 0 to 1"]),
        (
            "--keep 0=all.png --keep 1=all.png",
            ["(2, 0)", "already kept"],
        ),
        ("--keep 0=none.png", ["none.png", "no pixel"]),
        (
            "--keep 0=small.png",
            ["small.png is 3 x 3", "a.png is 10 x 4"],
        ),
        ("small.png", ["small.png is 3 x 3", "a.png is 10 x 4"]),
        ("--start z", ["photograph 1", "(0, 0)"]),
        ("-o b.png", ["b.png", "also an input"]),
    ] {
        folder.refuses(&format!("montage a.png b.png {flags}"), &clues);
    }
}

#[test]
fn a_pixel_pays_only_for_the_photographs_that_cover_it() {
    let folder = Folder::new();
    let name = |k: usize| format!("{k}.png");
    for k in 0..50 {
        let covers = |x: usize| (2 * k..2 * k + 4).contains(&x);
        folder.paint(&name(k), [103, 2], |x, _| {
            if covers(x) { grey(k as u8) } else { [0; 4] }
        });
    }
    let paths: Vec<_> = (0..50).map(|k| folder.path(&name(k))).collect();
    let (montage, model) = Montage::open(&paths, &Options::default()).unwrap();
    assert_eq!(model.summary().max_labels, 2);
    let composite = montage.composite(&[0; 206]).unwrap();
    assert_eq!(
        [composite.pixel(101, 0), composite.pixel(102, 0)],
        [deep(grey(49)), Some([0; 4])]
    );
    assert!(montage.composite(&[1; 206]).is_err() && montage.seams(&[0; 5]).is_err());
}

#[test]
fn thin_pictures_work_with_every_cost() {
    let folder = Folder::new();
    for size in [[1, 1], [1, 5], [5, 1]] {
        folder.paint("a.png", size, |x, y| grey((10 + x + y) as u8));
        for cost in ["color", "edges", "middlebury"] {
            assert_eq!(
                folder.json(&format!("montage a.png a.png --cost {cost}"))["energy"],
                0.0
            );
        }
    }
}

#[test]
fn a_saved_montage_takes_evidence_and_is_still_drawn() {
    let folder = Folder::new();
    folder.paint("dark.png", [6, 4], |x, y| grey((20 + x + 7 * y) as u8));
    folder.paint("light.png", [6, 4], |x, y| grey((200 + 3 * x + y) as u8));
    folder.write("seen", "2 0 1 21 0");
    for flags in ["", " --wrap"] {
        folder.run(&format!(
            "montage dark.png light.png --save-model m.mrf{flags}"
        ));
        folder.run("convert m.mrf fixed.mrf --evidence seen");
        for model in ["m.mrf --evidence seen", "fixed.mrf"] {
            let found = folder.json(&format!("solve {model} --labels found -o out.png"));
            assert_eq!(found["status"], "optimal");
            let labels = folder.numbers("found");
            assert_eq!([labels[0], labels[21]], [1, 0]);
            assert_eq!(folder.picture("out.png").pixel(0, 0), deep(grey(200)));
        }
    }
}
