//! The Middlebury energies, against values from an independent program.

use std::path::Path;

use inface::montage::{Cost, Montage, Options};

/// `scrambled` are the energies of three labellings that use nearly every kind of table entry.
fn check(name: &str, photographs: u64, greedy: f64, scrambled: [f64; 3]) {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("../shared/data/photomontage")
        .join(name);
    let paths: Vec<_> = (0..photographs)
        .map(|k| folder.join(format!("{k}.png")))
        .collect();
    let mut options = Options::default();
    options.cost = Cost::Middlebury;
    options.strokes = Some(folder.join("strokes.png")).filter(|path| path.exists());
    let (montage, model) = Montage::open(&paths, &options).unwrap();
    let [width, height] = montage.size();

    for (shift, expected) in (0..).zip(scrambled) {
        let hash = |pixel: u64| {
            u64::from(((pixel + shift).pow(2) as u32).wrapping_mul(2_654_435_761) >> 16)
        };
        let labels: Vec<_> = (0..(width * height) as u64)
            .map(|p| (hash(p) % photographs) as u32)
            .collect();
        assert_eq!(model.energy(&labels), Ok(expected));
    }

    let open = |path| inface::montage::Picture::open(path).unwrap();
    let (pictures, strokes): (Vec<_>, _) = (
        paths.iter().map(open).collect(),
        options.strokes.as_ref().map(open),
    );
    let cheapest = |pixel: usize| {
        let (x, y) = (pixel % width, pixel / width);
        match &strokes {
            Some(strokes) => Some(strokes.pixel(x, y).unwrap()[0] >> 8)
                .filter(|&r| r != 255)
                .map(|r| u32::from(r / 20)),
            None => pictures
                .iter()
                .position(|p| p.pixel(x, y).unwrap()[..3] != [0; 3])
                .map(|k| k as u32),
        }
    };
    let labels: Vec<_> = (0..width * height)
        .map(|pixel| cheapest(pixel).unwrap_or(0))
        .collect();
    assert_eq!(model.energy(&labels), Ok(greedy));
}

#[test]
#[ignore = "needs ../shared/data"]
fn family() {
    check(
        "family",
        5,
        4679501.0,
        [3003779986.0, 3004993301.0, 3007216304.0],
    );
}

#[test]
#[ignore = "needs ../shared/data"]
fn pano() {
    check(
        "pano",
        7,
        360200000.0,
        [73466519598.0, 73471928207.0, 73474231981.0],
    );
}
