//! Maps: their places, masks and projections, resampling, overviews and seamlines.

use inface::montage::Format;
use serde_json::Value;

use crate::support::{Folder, deep, grey};
use crate::tiffs::{
    self, GDAL_METADATA, GDAL_NODATA, GEO_KEYS, Page, Read, SUBFILE_TYPE, TIE_POINT,
};

fn flat(value: u8) -> Page {
    Page::new([6, 4, 1], |_, _, _| value)
}

#[test]
fn world_files_place_pictures() {
    let folder = Folder::new();
    folder.paint("a.png", [6, 4], |_, _| grey(10));
    flat(20).save(&folder, "b.tif");
    folder.write("a.pgw", "2\n0\n0\n-2\n101\n499\n");
    folder.write("b.TFW", "2,0\r\n0\r\n\r\n0\r\n-2,0\r\n 1,09e2\r\n497");
    folder.run("montage a.png b.tif -o out.tif --picture labels.tif");
    for name in ["out.tif", "labels.tif"] {
        let mut out = Read::new(&folder, name);
        assert_eq!(
            (out.width, &out.doubles(TIE_POINT)[3..5]),
            (10, &[100.0, 500.0][..])
        );
    }
    assert_eq!(Read::new(&folder, "out.tif").at(9, 4)[0], 20.0);
    let utm = |zone: &str| format!(r#"PROJCS["WGS_1984_UTM_Zone_{zone}",UNIT["Meter",1.0]]"#);
    folder.write("a.prj", utm("33N"));
    folder.write("b.prj", utm("34S"));
    folder.refuses("montage a.png b.tif", &["EPSG:32734 against EPSG:32633"]);
    folder.write("a.pgw", "2\n0\n0\n-2\n1,101.5\n499\n");
    folder.refuses("montage a.png", &["a.pgw", "line 5"]);
    folder.write("a.pgw", "2\n0\n0\n-2\n");
    folder.refuses("montage a.png", &["a.pgw", "6 numbers"]);
}

#[test]
fn masks_count_on_a_page_and_in_a_file() {
    let folder = Folder::new();
    let mask = Page::new([6, 4, 1], |x, y, _| u8::from(x > y));
    flat(9).save(&folder, "a.tif");
    mask.clone().save(&folder, "a.tif.msk");
    tiffs::save_pages(
        &folder,
        "b.tif",
        &[flat(9), mask.shorts(SUBFILE_TYPE, &[4])],
    );
    for name in ["a.tif", "b.tif"] {
        let picture = folder.picture(name);
        for (x, y) in (0..24).map(|at| (at % 6, at / 6)) {
            assert_eq!(picture.pixel(x, y).unwrap()[3] > 0, x > y);
        }
    }
    // A hole that only the mask marks is not lost beside a nodata value.
    let heights = Page::new([6, 4, 1], |_, _, _| 9_i16);
    heights.text(GDAL_NODATA, "-1").save(&folder, "a.tif");
    folder.write(
        "c.tif",
        folder.picture("a.tif").encode(Format::Tiff).unwrap(),
    );
    assert_eq!(Read::new(&folder, "c.tif").at(0, 0)[1], 0.0);
    Page::new([3, 4, 1], |_, _, _| 1_u8).save(&folder, "a.tif.msk");
    folder.refuses("montage a.tif", &["a.tif.msk", "3 x 4"]);
}

#[test]
fn a_map_in_which_zero_is_white_keeps_its_values_and_its_look() {
    let folder = Folder::new();
    flat(55)
        .on_map(0.0, 0.0)
        .shorts(tiffs::PHOTOMETRIC, &[0])
        .save(&folder, "a.tif");
    folder.run("montage a.tif -o out.tif");
    let out = folder.picture("out.tif");
    assert_eq!(out.sample(0, 0, 0), Some(55.0));
    assert_eq!(out.pixel(0, 0), deep(grey(200)));
}

#[test]
fn nodata_is_read_in_every_spelling() {
    let folder = Folder::new();
    for (text, hole) in [
        ("-9999,0", -9999.0),
        (" -9.999e3\n", -9999.0),
        ("-1.#IND", f32::NAN),
        ("-1.#INF", f32::NEG_INFINITY),
        ("-3.40282e+38", f32::MIN),
        ("-3.402823e+38", -3.402_823e38),
        ("-3.4028235e+38", f32::MIN),
        ("0.1", 0.1),
    ] {
        let page = Page::new([2, 1, 1], |x, _, _| [hole, 0.5][x]);
        page.on_map(0.0, 0.0)
            .text(GDAL_NODATA, text)
            .save(&folder, "a.tif");
        let alphas = [0, 1].map(|x| folder.picture("a.tif").pixel(x, 0).unwrap()[3]);
        assert_eq!(alphas, [0, 65535], "{text}");
    }
}

#[test]
fn a_projection_is_known_under_other_keys() {
    let folder = Folder::new();
    flat(1).on_map(0.0, 0.0).save(&folder, "a.tif");
    let save = |keys: &[[u16; 4]], doubles: &[f64]| {
        let directory = [&[1, 1, 0, keys.len() as u16], keys.as_flattened()].concat();
        let page = flat(1).on_map(2.0, 0.0).shorts(GEO_KEYS, &directory);
        page.doubles(34736, doubles).save(&folder, "b.tif");
    };
    let by_zone = |datum: u16| [[1024, 0, 1, 1], [2050, 0, 1, datum], [3074, 0, 1, 16033]];
    let by_numbers = [
        [1024, 0, 1, 1],
        [2048, 0, 1, 4326],
        [3072, 0, 1, 32767],
        [3075, 0, 1, 1],
        [3082, 34736, 1, 0],
        [3088, 34736, 1, 1],
        [3092, 34736, 1, 2],
    ];
    for (keys, meridian) in [(&by_zone(6326)[..], 0.0), (&by_numbers, 15.0)] {
        save(keys, &[5e5, meridian, 0.9996]);
        folder.run("montage a.tif b.tif -o out.tif");
        assert_eq!(Read::new(&folder, "out.tif").width, 8);
    }
    let in_feet = [[3072, 0, 1, 32633], [3076, 0, 1, 9002]];
    for keys in [&by_zone(6230)[..], &by_numbers, &in_feet, &[]] {
        save(keys, &[5e5, 21.0, 0.9996]);
        folder.refuses("montage a.tif b.tif --resample", &["projection differs"]);
    }
}

#[test]
fn bands_must_mean_the_same() {
    let folder = Folder::new();
    let save = |name: &str, scale: f64, names: [&str; 2]| {
        let items = format!(
            r#"<GDALMetadata><Item name="SCALE" sample="1" role="scale">{scale}</Item>
            <Item name="DESCRIPTION" sample="0" role="description">{}</Item>
            <Item name="DESCRIPTION" sample="1" role="description">{}</Item>
            <Item name="STATISTICS_MEAN" sample="0">1</Item><Item name="SCENE">{name}</Item>
            </GDALMetadata>"#,
            names[0], names[1]
        );
        let page = Page::new([4, 4, 2], |_, _, _| 1_u16).on_map(0.0, 0.0);
        page.text(GDAL_METADATA, &items).save(&folder, name);
    };
    save("a.tif", 0.5, ["red", "nir"]);
    save("b.tif", 0.5, ["red", "nir"]);
    folder.run("montage a.tif b.tif --save-model m.mrf");
    folder.run("solve m.mrf -o out.tif");
    let items = Read::new(&folder, "out.tif").text(GDAL_METADATA).unwrap();
    assert!(items.contains(r#"sample="1" role="scale">0.5<"#) && items.contains(">nir<"));
    assert!(
        !items.contains("STATISTICS") && !items.contains("SCENE"),
        "{items}"
    );
    save("b.tif", 0.25, ["red", "nir"]);
    folder.refuses("montage a.tif b.tif", &["scale of band 2"]);
    save("b.tif", 0.5, ["nir", "red"]);
    folder.refuses("montage a.tif b.tif", &["another order"]);
}

#[test]
fn resampled_maps_show_the_same_ground() {
    let folder = Folder::new();
    // Cubic interpolation is exact for this, and bilinear nearly so.
    let height = |east: f64, south: f64| 3.0 * east - 2.0 * south + 0.01 * east * east;
    let save = |name: &str, [east, south]: [f64; 2], [right, down]: [[f64; 2]; 2]| {
        let page = Page::new([40, 1100, 1], |x, y, _| {
            let [x, y] = [x as f64 + 0.5, y as f64 + 0.5];
            height(
                east + x * right[0] + y * down[0],
                south + x * right[1] + y * down[1],
            )
        });
        let mut matrix = [0.0; 16];
        matrix[..8].copy_from_slice(&[
            right[0], down[0], 0.0, east, -right[1], -down[1], 0.0, -south,
        ]);
        page.doubles(34264, &matrix).save(&folder, name);
    };
    save("a.tif", [0.0, 0.0], [[1.0, 0.0], [0.0, 1.0]]);
    for steps in [
        [[1.0, 0.0], [0.0, 1.0]],
        [[1.5, 0.0], [0.0, 1.5]],
        [[1.2, -0.02], [0.02, 1.2]],
    ] {
        save("b.tif", [30.3, 4.6], steps);
        folder.refuses("montage a.tif b.tif", &["--resample"]);
        for (kind, inside) in [("", 1e-9), ("=bilinear", 0.01), ("=nearest", 5.0)] {
            folder.run(&format!(
                "montage a.tif b.tif --resample{kind} --gap 0.5 -o out.tif"
            ));
            let out = Read::new(&folder, "out.tif");
            let miss = |x: usize, y: usize| {
                (out.at(x, y)[0] - height(x as f64 + 0.5, y as f64 + 0.5)).abs()
            };
            assert!(out.at(60, 2)[0].is_nan() && miss(3, 0) == 0.0);
            assert!(
                (10..1090).all(|y| (58..66).all(|x| miss(x, y) < inside)),
                "{kind}"
            );
        }
    }
}

#[test]
fn overviews_are_means_and_come_first() {
    let folder = Folder::new();
    let page = Page::new([601, 300, 1], |x, y, _| match (x, y) {
        (..3, _) => -1_i16,
        _ => (8 * x + 16 * y) as i16,
    });
    page.on_map(0.0, 0.0)
        .text(GDAL_NODATA, "-1")
        .save(&folder, "a.tif");
    folder.run("montage a.tif --cog -o out.tif");
    let mut levels = [0, 1, 2].map(|page| Read::page(&folder, "out.tif", page));
    assert_eq!(levels.each_ref().map(|level| level.width), [601, 301, 151]);
    assert_eq!(levels[0].at(600, 299), [8.0 * 600.0 + 16.0 * 299.0]);
    let halved = [(0, 0), (1, 0), (200, 140), (300, 149)].map(|(x, y)| levels[1].at(x, y)[0]);
    assert_eq!(halved, [-1.0, 32.0, 3204.0 + 4488.0, 4800.0 + 4776.0]);
    assert_eq!(levels[2].at(140, 70), [8.0 * 561.5 + 16.0 * 281.5]);
    let starts = levels.each_mut().map(|level| level.longs(324)[0]);
    assert!(starts[2] < starts[1] && starts[1] < starts[0]);
    folder.refuses("montage a.tif --cog -o out.png", &["--cog"]);
}

/// Whether a point lies in a polygon, by the crossings of a ray.
fn holds(polygon: &Value, [east, north]: [f64; 2]) -> bool {
    let rings: Vec<Vec<[f64; 2]>> = serde_json::from_value(polygon.clone()).unwrap();
    for (at, ring) in rings.iter().enumerate() {
        let area: f64 = ring
            .windows(2)
            .map(|side| (side[0][0] - side[1][0]) * (side[0][1] - north))
            .sum();
        assert_eq!(
            area > 0.0,
            at == 0,
            "only the outer ring goes against the clock"
        );
        let repeats = |(at, corner): (usize, &[f64; 2])| ring[1..at].contains(corner);
        assert!(ring[0] == ring[ring.len() - 1] && !ring.iter().enumerate().skip(1).any(repeats));
    }
    let sides = rings.iter().flat_map(|ring| ring.windows(2));
    let crossed =
        sides.filter(|side| side[0][0] > east && (side[0][1] > north) != (side[1][1] > north));
    crossed.count() % 2 == 1
}

#[test]
fn seamlines_hold_each_photographs_pixels() {
    let folder = Folder::new();
    // Noise gives islands, holes, and parts that touch at a corner.
    let owner = |x: usize, y: usize| {
        [0, 0, 0, 1, 2][fastrand::Rng::with_seed((x + 30 * y) as u64).usize(..5)]
    };
    let names = ["a.tif", "b'&.tif"];
    for (photograph, name) in names.into_iter().enumerate() {
        let page = Page::new([30, 20, 1], |x, y, _| u8::from(owner(x, y) == photograph));
        page.on_map(0.0, 0.0)
            .text(GDAL_NODATA, "0")
            .save(&folder, name);
    }
    folder.run(&format!(
        "montage {} --seamlines parts.geojson",
        names.join(" ")
    ));
    let parts: Value = serde_json::from_str(&folder.text("parts.geojson")).unwrap();
    assert_eq!(
        parts["crs"]["properties"]["name"],
        "urn:ogc:def:crs:EPSG::32633"
    );
    for (photograph, name) in names.into_iter().enumerate() {
        let feature = &parts["features"][photograph];
        assert_eq!(feature["properties"]["file"], name);
        let polygons = feature["geometry"]["coordinates"].as_array().unwrap();
        for (x, y) in (0..600).map(|at| (at % 30, at / 30)) {
            let centre = [5e5 + x as f64 + 0.5, 4e6 - y as f64 - 0.5];
            let holders = polygons.iter().filter(|polygon| holds(polygon, centre));
            assert_eq!(holders.count(), usize::from(owner(x, y) == photograph));
        }
    }
}
