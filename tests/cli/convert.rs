//! Converting models, and solving a montage from its saved model.

use std::fs::File;

use inface::formats::{self, LoadOptions};
use inface::montage::{Montage, Options};

use crate::support::{Folder, deep, grey};

/// Two views that overlap in columns 2 to 7, and agree only in columns 4 and 5.
fn two_views() -> Folder {
    let folder = Folder::new();
    folder.paint(
        "a.png",
        [10, 4],
        |x, y| if x < 8 { grey(y as u8) } else { [0; 4] },
    );
    folder.paint("b.png", [10, 4], |x, y| match x {
        0 | 1 => [0; 4],
        4 | 5 => grey(y as u8),
        _ => [90, 10 * x as u8, 200, 255],
    });
    folder
}

#[test]
fn a_model_keeps_its_optimum_through_every_format() {
    let folder = Folder::with_chain();
    for names in [
        "chain.LG",
        "a.mrf",
        "b.h5:mine",
        "c.cfn.xz",
        "d.uai.bz2",
        "e.LG",
    ]
    .windows(2)
    {
        assert!(
            folder
                .run(&format!("convert {} {}", names[0], names[1]))
                .contains(names[1])
        );
        let energy = folder.json(&format!("solve {}", names[1]))["energy"]
            .as_f64()
            .unwrap();
        assert!((energy - 1.5).abs() < 1e-12, "{}: {energy}", names[1]);
    }
    assert!(
        folder
            .run("convert a.mrf f.uai --output-values energies")
            .contains("as energies")
    );
    assert_eq!(folder.json("solve f.uai --values energies")["energy"], 1.5);
}

#[test]
fn standard_input_may_hold_any_format() {
    let folder = Folder::with_chain();
    for (name, format) in [
        ("m.mrf", "MRF"),
        ("m.h5", "HDF5"),
        ("m.cfn.gz", "CFN"),
        ("m.uai", "UAI"),
    ] {
        folder.run(&format!("convert chain.LG {name}"));
        let output = folder
            .command("info -")
            .stdin(File::open(folder.path(name)).unwrap())
            .output();
        let description = String::from_utf8(output.unwrap().stdout).unwrap();
        assert!(
            description.contains(format) && description.contains("2 potts"),
            "{description}"
        );
    }
}

#[test]
fn loss_and_wrong_names_are_refused() {
    let folder = Folder::with_chain();
    folder.write("steep.LG", "MARKOV 1 2 1 1 0 2 0 -800");
    folder.refuses(
        "convert steep.LG steep.uai",
        &["variable 0", "underflow", ".LG"],
    );
    assert!(!folder.path("steep.uai").exists());
    folder.refuses("convert chain.LG chain.LG", &["also an input"]);
    folder.refuses(
        "solve chain.LG -o out.png",
        &["no photographs", "--save-model"],
    );
    folder.exits(2, "convert chain.LG chain.wcnf");
}

#[test]
fn a_saved_montage_gives_the_same_pictures() {
    let folder = two_views();
    assert_eq!(folder.run("montage a.png b.png --save-model m.mrf"), "");
    folder.run("montage a.png b.png -o direct.png --seams direct-seams.png");
    folder.run("convert m.mrf copy.mrf");
    folder.run("solve copy.mrf -o out.png --seams seams.png");
    assert_eq!(folder.picture("out.png"), folder.picture("direct.png"));
    assert_eq!(
        folder.picture("seams.png"),
        folder.picture("direct-seams.png")
    );
    assert_eq!(
        folder.picture("out.png").pixel(9, 3),
        deep([90, 90, 200, 255])
    );

    let notes = String::from_utf8(folder.exits(0, "convert m.mrf m.h5").stderr).unwrap();
    assert!(notes.contains("photographs"), "{notes}");
    assert_eq!(
        folder.json("solve m.h5")["energy"],
        folder.json("solve m.mrf")["energy"]
    );
}

#[test]
fn a_montage_saved_as_version_1_stays_readable() {
    let folder = two_views();
    let golden = concat!(
        env!("CARGO_MANIFEST_DIR"),
        "/tests/formats/data/version-1-montage.mrf"
    );
    let loaded = formats::load(golden, &LoadOptions::default()).unwrap();
    let photographs = [folder.path("a.png"), folder.path("b.png")];
    let (montage, _) = Montage::open(&photographs, &Options::default()).unwrap();
    assert_eq!(
        Montage::from_attachment(loaded.attachment(), &loaded.model).unwrap(),
        montage
    );
    // A seam where the views agree costs 1 in each row.
    let sources: Vec<u32> = (0..40).map(|pixel| u32::from(pixel % 10 >= 5)).collect();
    assert_eq!(
        loaded.model.energy(&montage.labels(&sources).unwrap()),
        Ok(4.0)
    );

    let attachment = loaded.attachment();
    assert!(Montage::from_attachment(&attachment[..attachment.len() / 2], &loaded.model).is_err());
}

#[test]
fn names_go_with_the_labelling_and_through_a_conversion() {
    let folder = Folder::new();
    folder.write(
        "m.cfn",
        "{{t <9} {sky [blue \"dark grey\"] 2} {{[sky] [1 0]} {[1] [0 2]}}}",
    );
    folder.run("convert m.cfn copy.cfn");
    folder.run("solve copy.cfn --named-labels best.sol");
    assert_eq!(folder.text("best.sol"), "sky=\"dark grey\"\nx1=v0\n");
    assert_eq!(
        folder.run("solve m.cfn -q --named-labels /dev/stdout"),
        folder.text("best.sol")
    );
    folder.write("worst.sol", "x1=v1 sky=blue");
    assert_eq!(
        folder.json("solve m.cfn --start worst.sol --iteration-limit 0")["energy"],
        3.0
    );
    folder.refuses("solve m.cfn --named-labels m.cfn", &["also an input"]);
    let notes = folder.exits(0, "convert m.cfn m.LG").stderr;
    assert!(
        String::from_utf8(notes)
            .unwrap()
            .contains("only CFN keeps the names")
    );
}

#[test]
fn graph_matching_is_reported_as_assignments() {
    let folder = Folder::new();
    folder.write(
        "m.dd",
        "p 3 9 3 1\na 0 1 7 -2\na 1 0 7 -1\na 2 2 4 1\ne 0 2 -3\n",
    );
    let result = folder.json("solve m.dd --labels rights.txt");
    let chosen =
        serde_json::json!([{"id": 0, "left": 1, "right": 7}, {"id": 2, "left": 2, "right": 4}]);
    assert_eq!(
        (&result["energy"], &result["assignments"]),
        (&(-4.0).into(), &chosen)
    );
    assert_eq!(folder.text("rights.txt"), "-1\n7\n4\n");
    let summary = folder.run("solve m.dd --start rights.txt --iteration-limit 0");
    assert!(
        summary.contains("Matched 2 of 3 left points: 1-7 2-4."),
        "{summary}"
    );
}
