//! Any number of bands, of any kind of number.

use crate::support::{Folder, deep};
use crate::tiffs::{COLOR_MAP, EXTRA_SAMPLES, GDAL_NODATA, Number, PHOTOMETRIC, Page, Read};

/// Two maps of 12 x 6 pixels that are cut from one of 20 x 6.
fn halves<T: Number>(
    folder: &Folder,
    bands: usize,
    sample: impl Fn(usize, usize, usize) -> T,
    tag: impl Fn(Page) -> Page,
) {
    for (name, left) in [("a.tif", 0), ("b.tif", 8)] {
        let page = Page::new([12, 6, bands], |x, y, band| sample(x + left, y, band));
        tag(page.on_map(left as f64, 0.0)).save(folder, name);
    }
}

fn pixels() -> impl Iterator<Item = (usize, usize)> {
    (0..6).flat_map(|y| (0..20).map(move |x| (x, y)))
}

#[test]
fn every_band_keeps_its_kind_and_its_values() {
    fn check<T: Number>(folder: &Folder, bands: usize, number: impl Fn(u32) -> T) {
        let sample = |x: usize, y: usize, band: usize| {
            number(fastrand::Rng::with_seed((x + 20 * y + 120 * band) as u64).u32(..))
        };
        halves(folder, bands, sample, |page| page);
        folder.run("montage a.tif b.tif -o out.tif --save-model m.mrf");
        folder.run("solve m.mrf -o again.tif");
        assert!(folder.bytes("again.tif") == folder.bytes("out.tif"));
        let mut out = Read::new(folder, "out.tif");
        assert_eq!(out.shorts(339), vec![T::FORMAT; bands]);
        assert_eq!(out.shorts(258), vec![8 * size_of::<T>() as u16; bands]);
        for (x, y) in pixels() {
            let due: Vec<f64> = (0..bands).map(|band| sample(x, y, band).into()).collect();
            assert_eq!(out.at(x, y), due);
        }
    }
    let folder = Folder::new();
    check(&folder, 5, |bits| bits as u8);
    check(&folder, 2, |bits| bits as i8);
    check(&folder, 24, |bits| bits as u16);
    check(&folder, 1, |bits| bits as i16);
    check(&folder, 4, |bits| bits);
    check(&folder, 3, |bits| bits as i32);
    check(&folder, 6, |bits| bits as i32 as f32 / 7.0);
    check(&folder, 1, |bits| f64::from(bits as i32) / 7.0);
}

#[test]
fn seams_are_priced_on_the_named_bands() {
    let folder = Folder::new();
    // The second map is 30 higher in the last of four bands.
    Page::new([12, 6, 4], |_, _, _| 100_u8)
        .on_map(0.0, 0.0)
        .save(&folder, "a.tif");
    Page::new([12, 6, 4], |_, _, band| [100_u8, 100, 100, 130][band])
        .on_map(8.0, 0.0)
        .save(&folder, "b.tif");
    let energy =
        |flags: &str| folder.json(&format!("montage a.tif b.tif{flags}"))["energy"].clone();
    let seam = |squares: f64| 6.0 * ((2.0 * (3.0 * squares).sqrt()).round() + 1.0);
    assert_eq!(energy(""), seam(900.0 / 4.0));
    assert_eq!(energy(" --seam-bands 4"), seam(900.0));
    assert_eq!(energy(" --seam-bands 3,1"), seam(0.0));
    folder.refuses("montage a.tif --seam-bands 5", &["no band 5", "1 to 4"]);
}

#[test]
fn unlike_bands_are_refused() {
    let folder = Folder::new();
    Page::new([4, 4, 4], |_, _, _| 1_u16).save(&folder, "a.tif");
    Page::new([4, 4, 5], |_, _, _| 1_u16).save(&folder, "b.tif");
    Page::new([4, 4, 4], |_, _, _| 1_i16).save(&folder, "c.tif");
    folder.refuses("montage a.tif b.tif", &["b.tif", "5 against 4"]);
    folder.refuses("montage a.tif c.tif", &["c.tif", "I16 against U16"]);
}

#[test]
fn holes_and_missing_samples_stay_so_when_blended() {
    let folder = Folder::new();
    for (name, left, height) in [("a.tif", 0.0, 500_i16), ("b.tif", 8.0, 600)] {
        let sample = |x, y, band| match (x, y, band) {
            (6, 0, _) | (6, 1, 1) => -9999,
            _ => height,
        };
        let page = Page::new([12, 6, 2], sample).on_map(left, 0.0);
        page.text(GDAL_NODATA, "-9999").save(&folder, name);
    }
    folder.run("montage a.tif b.tif --blend -o out.tif");
    let mut out = Read::new(&folder, "out.tif");
    assert_eq!(out.text(GDAL_NODATA).unwrap(), "-9999");
    for x in [6, 14] {
        assert_eq!(out.at(x, 0), [-9999.0; 2]);
        assert_eq!(out.at(x, 1)[1], -9999.0);
        assert!((450.0..650.0).contains(&out.at(x, 1)[0]));
    }
}

#[test]
fn a_band_missing_from_an_overlap_is_not_taken_for_a_step() {
    let folder = Folder::new();
    let ground = |x: usize, y: usize| (2000 + 7 * x + 11 * y + x * y % 13) as i16;
    for (name, left) in [("a.tif", 0), ("b.tif", 60)] {
        let sample = |x, y, band| match (left, x, y, band) {
            (0, 50.., 10..70, 1) => -9999,
            _ => ground(left + x, y),
        };
        let page = Page::new([100, 80, 3], sample).on_map(left as f64, 0.0);
        page.text(GDAL_NODATA, "-9999").save(&folder, name);
    }
    folder.run("montage a.tif b.tif --blend --gap 0.1 -o out.tif");
    let out = Read::new(&folder, "out.tif");
    for (x, y) in (0..160 * 80).map(|at| (at % 160, at / 160)) {
        let is_right =
            |&own: &f64| own == f64::from(ground(x, y)) || own == -9999.0 && (50..100).contains(&x);
        assert!(out.at(x, y).iter().all(is_right), "{:?}", out.at(x, y));
    }
}

#[test]
fn classes_are_never_blended() {
    let folder = Folder::new();
    let map: Vec<u16> = (0..768).map(|at| (at * 7 % 256) * 257).collect();
    let classed = |page: Page| page.shorts(PHOTOMETRIC, &[3]).shorts(COLOR_MAP, &map);
    for (name, left, class) in [("a.tif", 0.0, 10_u8), ("b.tif", 8.0, 20)] {
        classed(Page::new([12, 6, 1], |_, _, _| class).on_map(left, 0.0)).save(&folder, name);
    }
    folder.run("montage a.tif b.tif --blend -o out.tif --save-model m.mrf");
    folder.run("solve m.mrf --blend -o out.png");
    let [out, colors] = ["out.tif", "out.png"].map(|name| folder.picture(name));
    for (x, y) in pixels() {
        let class = out.sample(x, y, 0).unwrap() as usize;
        assert!(class == 10 && x < 12 || class == 20 && x >= 8);
        let color = [0, 256, 512].map(|channel| map[channel + class]);
        assert_eq!(out.pixel(x, y).unwrap()[..3], color);
        assert_eq!(colors.pixel(x, y).unwrap()[..3], color);
    }
}

#[test]
fn grey_gives_rgb_unless_asked() {
    let folder = Folder::new();
    Page::new([4, 4, 1], |_, _, _| 9_u8).save(&folder, "a.tif");
    folder.run("montage a.tif -o rgb.tif");
    assert_eq!(
        Read::new(&folder, "rgb.tif").at(0, 0),
        [9.0, 9.0, 9.0, 255.0]
    );
    folder.run("montage a.tif --grey -o grey.tif");
    let mut grey = Read::new(&folder, "grey.tif");
    assert_eq!(grey.at(0, 0), [9.0, 255.0]);
    assert_eq!(grey.shorts(EXTRA_SAMPLES), [2]);
    assert_eq!(folder.picture("grey.tif").pixel(0, 0), deep([9, 9, 9, 255]));
}

/// The first two pairs of files were written by the release that stored every pixel as RGBA.
#[test]
fn saved_montages_draw_as_they_did() {
    let folder = Folder::new();
    for name in ["rgba-grey-map", "rgba-float", "bands-map"] {
        for extension in ["mrf", "tif"] {
            let data = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/formats/data");
            let bytes = std::fs::read(format!("{data}/{name}.{extension}")).unwrap();
            folder.write(&format!("golden.{extension}"), bytes);
        }
        folder.run("solve golden.mrf -o out.tif");
        assert_eq!(folder.picture("out.tif"), folder.picture("golden.tif"));
    }
}
