//! The seeded samples.

use inface::formats::{LoadOptions, load};
use inface::samples;

use crate::support::Folder;

#[test]
fn files_hold_the_library_samples_and_follow_the_seed() {
    let folder = Folder::new();
    for (kind, flags, expected) in [
        (
            "stereo",
            "--width 9 --height 6 --labels 4",
            samples::stereo([9, 6], 4, 1),
        ),
        (
            "potts",
            "--width 9 --height 6 --labels 3",
            samples::potts([9, 6], 3, 1),
        ),
        (
            "spin-glass",
            "--width 9 --height 6",
            samples::spin_glass([9, 6], 1),
        ),
        ("protein", "--variables 12", samples::protein(12, 1)),
        (
            "protein-design",
            "--variables 5 --labels 30",
            samples::protein_design(5, 30, 1),
        ),
        ("matching", "--variables 6", samples::matching(6, 1)),
    ] {
        folder.run(&format!("generate {kind} one.LG {flags} --seed 1"));
        folder.run(&format!("generate {kind} two.LG {flags} --seed 2"));
        assert_ne!(folder.bytes("one.LG"), folder.bytes("two.LG"), "{kind}");
        let expected = expected.unwrap();
        let found = load(folder.path("one.LG"), &LoadOptions::default())
            .unwrap()
            .model;
        let label = |v: usize| (v % expected.label_count(v).unwrap()) as u32;
        let labels: Vec<u32> = (0..expected.variable_count()).map(label).collect();
        let difference = found.energy(&labels).unwrap() - expected.energy(&labels).unwrap();
        assert!(difference.abs() < 1e-9, "{kind}");
    }
}

#[test]
fn samples_have_their_promised_shape() {
    let design = samples::protein_design(10, 40, 0).unwrap().summary();
    assert_eq!((design.edges, design.max_labels), (45, 40));
    assert!(samples::protein(60, 0).unwrap().summary().edges < 60 * 59 / 4);
    let matching = samples::matching(3, 0).unwrap();
    assert!(matching.energy(&[2, 0, 1]).unwrap().is_finite());
    assert_eq!(matching.energy(&[2, 0, 2]), Ok(f64::INFINITY));
}

#[test]
fn the_demo_makes_a_montage_without_holes() {
    let folder = Folder::new();
    assert!(folder.run("demo --width 96").contains("sample/montage.png"));
    let composite = folder.picture("sample/montage.png");
    assert!((0..96 * 40).all(|p| composite.pixel(p % 96, p / 96).unwrap()[3] == u16::MAX));
    folder.run("generate scene lake --width 96");
    assert_eq!(
        folder.bytes("lake/photo-3.png"),
        folder.bytes("sample/photo-3.png")
    );
}
