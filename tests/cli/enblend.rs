//! `inface-blend`, called as enblend is.

use std::process::Command;

use inface::montage::{Depth, Picture};
use tiff::decoder::{Decoder, DecodingResult};
use tiff::tags::Tag;

use crate::blend::scene;
use crate::photographs::placed;
use crate::support::{Folder, grey};
use crate::tiffs::{self, PHOTOMETRIC, Page, Read};

/// Three layers of 40 x 20 pixels that span 90 x 24 from (10, 5) on, each a little brighter.
fn layers() -> Folder {
    let folder = Folder::new();
    for (k, [left, top]) in [[10, 5], [35, 9], [60, 5]].into_iter().enumerate() {
        placed(
            &folder,
            &format!("l{k}.tif"),
            [left, top],
            [40, 20],
            2,
            |x, y| {
                let level =
                    (scene(left as usize + x, top as usize + y) * (240.0 + 20.0 * k as f64)) as u16;
                [level, level, level, 65535]
            },
        );
    }
    folder
}

/// What a run printed, on both streams.
#[track_caller]
fn blend(folder: &Folder, code: i32, arguments: &str) -> String {
    let mut command = Command::new(env!("CARGO_BIN_EXE_inface-blend"));
    let output = command
        .current_dir(folder.path("."))
        .args(arguments.split(' '))
        .output()
        .unwrap();
    let printed = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
    assert_eq!(output.status.code(), Some(code), "{arguments}: {printed}");
    printed
}

fn decoder(folder: &Folder, name: &str) -> Decoder<std::fs::File> {
    Decoder::new(std::fs::File::open(folder.path(name)).unwrap()).unwrap()
}

#[test]
fn hugins_calls_work() {
    let folder = layers();
    assert!(blend(&folder, 0, "--version").starts_with("inface-blend 0."));
    let printed = blend(
        &folder,
        0,
        "-w -f120x60 --compression=LZW -o out.tif -- l0.tif l1.tif l2.tif",
    );
    assert!(printed.contains("proven within"), "{printed}");
    let out = folder.picture("out.tif");
    assert_eq!((out.size(), out.depth()), ([120, 60], Depth::Sixteen));
    let gain = |x, y| f64::from(out.pixel(x, y).unwrap()[0]) / scene(x, y);
    assert!((gain(12, 10) / gain(97, 10) - 1.0).abs() < 0.002);

    // -f never cuts a layer off.
    blend(
        &folder,
        0,
        "-f20x30+8+5 --compression=90 -o out.jpg -- l0.tif l1.tif l2.tif",
    );
    assert_eq!(folder.picture("out.jpg").size(), [92, 30]);
    blend(
        &folder,
        0,
        "--compression jpeg:10 --output=small.jpg -f 20x30+8+5 l0.tif l1.tif l2.tif",
    );
    assert!(folder.bytes("small.jpg").len() < folder.bytes("out.jpg").len());
    assert_eq!(blend(&folder, 0, "--verbose=0 l0.tif l1.tif"), "");
    assert_eq!(folder.picture("a.tif").size(), [65, 24]);
}

#[test]
fn other_options_are_noted_or_refused_by_name() {
    let folder = layers();
    let ignored = "-l -3 --fine-mask --no-ciecam -a --coarse-mask=4 --anneal=0.5:7000 -m 1024 --primary-seam-generator=nft";
    let printed = blend(
        &folder,
        0,
        &format!("{ignored} -v -wnone --gap 0.001 l0.tif l1.tif"),
    );
    assert!(
        ["--levels", "--fine-mask", "-m", "took"]
            .iter()
            .all(|clue| printed.contains(clue)),
        "{printed}"
    );
    for (code, arguments, clue) in [
        (1, "--wrap=vertical l0.tif", "--wrap=vertical"),
        (1, "-wBOTH l0.tif", "--wrap=both"),
        (1, "--layer-selector=no-layer l0.tif", "--layer-selector"),
        (1, "--compression=zip l0.tif", "--compression"),
        (1, "l0.tif[1]", "brackets"),
        (1, "-o l1.tif l0.tif l1.tif", "also an input"),
        (1, "--save-masks=m.tif l0.tif l1.tif l2.tif", "two outputs"),
        (1, "--save-masks=%q.tif l0.tif l1.tif", "%q"),
        (2, "--save-masks --load-masks l0.tif", "--load-masks"),
        (2, "--exposure-weight=1 l0.tif", "--exposure-weight"),
        (2, "-o out.gif l0.tif", "out.gif"),
    ] {
        let printed = blend(&folder, code, arguments);
        assert!(printed.contains(clue), "{printed}");
    }
}

#[test]
fn depth_and_compression_are_as_asked() {
    let folder = layers();
    let red = f64::from(folder.picture("l0.tif").pixel(0, 0).unwrap()[0]) / 65535.0;
    for (depth, compression, code) in [
        ("8", "NONE", 1),
        ("int16", "deflate", 8),
        ("UINT32", "lzw", 5),
        ("r32", "packbits", 32773),
        ("r64", "lzw", 5),
    ] {
        blend(
            &folder,
            0,
            &format!("-d {depth} --compression={compression} l0.tif"),
        );
        let mut decoder = decoder(&folder, "a.tif");
        assert_eq!(decoder.get_tag_u32(Tag::Compression).unwrap(), code);
        let found = match (depth, decoder.read_image().unwrap()) {
            ("8", DecodingResult::U8(all)) => f64::from(all[0]) / 255.0,
            ("int16", DecodingResult::I16(all)) => (f64::from(all[0]) + 32768.0) / 65535.0,
            ("UINT32", DecodingResult::U32(all)) => f64::from(all[0]) / f64::from(u32::MAX),
            ("r32", DecodingResult::F32(all)) => all[0].into(),
            ("r64", DecodingResult::F64(all)) => all[0],
            _ => panic!("-d {depth} gave other samples"),
        };
        assert!(
            (found - red).abs() < if depth == "8" { 4e-3 } else { 1e-6 },
            "{depth}"
        );
    }
}

#[test]
fn response_files_nest_and_glob() {
    let folder = layers();
    std::fs::create_dir(folder.path("lists")).unwrap();
    folder.write("outer", "# layers\r\n  l0.tif \r\n\n@ lists/inner\n");
    folder.write(
        "lists/inner",
        "# filename-globbing: wildcard\n../l[12].tif\n",
    );
    blend(&folder, 0, "-o listed.tif @outer");
    blend(&folder, 0, "l0.tif l1.tif l2.tif");
    assert!(folder.bytes("listed.tif") == folder.bytes("a.tif"));
    folder.write("loop", "@loop");
    assert!(blend(&folder, 1, "@loop").contains("includes itself"));
}

#[test]
fn masks_are_saved_edited_and_loaded() {
    let folder = layers();
    let template = "%D/m-%02n-%f%E l0.tif l1.tif l2.tif";
    blend(&folder, 0, "--save-masks l0.tif l1.tif l2.tif");
    assert!(folder.path("mask-2.tif").exists() && !folder.path("a.tif").exists());
    blend(&folder, 0, &format!("-o saved.tif --save-masks={template}"));
    assert_eq!(
        decoder(&folder, "m-01-l0.tif").colortype().unwrap(),
        tiff::ColorType::Gray(8)
    );
    assert_eq!(folder.picture("m-01-l0.tif").size(), [65, 24]);
    blend(
        &folder,
        0,
        &format!("-o loaded.tif --load-masks={template}"),
    );
    assert!(folder.bytes("loaded.tif") == folder.bytes("saved.tif"));

    // White from column 30 on, and with no offset, as an editor saves it.
    folder.paint("m-01-l0.tif", [65, 24], |x, _| {
        if x < 30 { [0, 0, 0, 255] } else { [255; 4] }
    });
    blend(
        &folder,
        0,
        &format!("-o loaded.tif --visualize=seams.png --load-masks={template}"),
    );
    let seams: Picture = folder.picture("seams.png");
    assert!((4..20).all(|y| seams.pixel(29, y) == Some([65535; 4])));
    folder.paint("m-01-l0.tif", [5, 5], |_, _| [255; 4]);
    assert!(blend(&folder, 1, &format!("--load-masks={template}")).contains("65 x 24"));
}

#[test]
fn masks_are_numbered_as_enblend_numbers_them() {
    let folder = layers();
    // enblend drops a layer that adds no pixel, and counts in as many digits as the layers need.
    let names = format!("{}l1.tif", "l0.tif ".repeat(9));
    let printed = blend(&folder, 0, &format!("--save-masks {names}"));
    assert!(
        printed.contains("mask-01.tif, white for l1.tif"),
        "{printed}"
    );
    (2..10).for_each(|number| {
        std::fs::remove_file(folder.path(&format!("mask-0{number}.tif"))).unwrap()
    });
    blend(&folder, 0, &format!("--load-masks {names}"));
    assert_eq!(folder.picture("a.tif").size(), [65, 24]);
}

#[test]
fn a_kept_layer_stays_and_the_seams_picture_numbers_it() {
    // Two equal views, of which the second is asked for on the right.
    let folder = Folder::new();
    let size = [120, 60];
    for name in ["a.png", "b.png"] {
        folder.paint(name, size, |_, _| grey(128));
    }
    folder.paint("left.png", size, |x, _| grey(255 * u8::from(x < 60)));
    folder.paint("right.png", size, |x, _| grey(255 * u8::from(x >= 60)));
    let flags = "--keep 0=left.png --keep 1=right.png --seams seams.png -o out.png a.png b.png";
    assert!(blend(&folder, 0, flags).contains("cost 60,"));
    assert!(blend(&folder, 0, &format!("--cost edges {flags}")).contains("cost 60,"));
    let clash = blend(&folder, 1, "--keep 0=left.png -o left.png a.png b.png");
    assert!(clash.contains("left.png"), "{clash}");

    // Each number is white on a black rectangle.
    let seams = folder.picture("seams.png");
    let number = |columns: std::ops::Range<usize>| -> Vec<String> {
        let dot = |x, y| match seams.pixel(x, y).unwrap() {
            [0, 0, 0, _] => Some('.'),
            [65535, 65535, 65535, _] => Some('#'),
            _ => None,
        };
        let rows = (0..60).map(|y| columns.clone().filter_map(|x| dot(x, y)).collect());
        rows.filter(|row: &String| row.contains('#')).collect()
    };
    let side = "..#...#..";
    assert_eq!(
        number(0..58),
        ["...###...", side, side, side, side, side, "...###..."]
    );
    let stem = "....#....";
    assert_eq!(
        number(62..120),
        [stem, "...##....", stem, stem, stem, stem, "...###..."]
    );
}

#[test]
fn pages_are_layers_and_a_fourth_channel_is_their_mask() {
    let folder = Folder::new();
    let page = |width: usize, left: u32| {
        let page = Page::new([width, 4, 4], |x, _, band| match band {
            _ if x == 0 => 0_u8,
            3 => 255,
            _ => 90,
        });
        let page = page
            .shorts(PHOTOMETRIC, &[2])
            .shorts(tiffs::EXTRA_SAMPLES, &[0]);
        page.fraction(282, 1, 1)
            .fraction(283, 1, 1)
            .fraction(286, left, 1)
    };
    tiffs::save_pages(&folder, "in.tif", &[page(6, 0), page(9, 3), page(7, 8)]);
    blend(&folder, 0, "in.tif");
    let out = Read::new(&folder, "a.tif");
    assert_eq!((out.width, out.at(0, 0)), (15, &[0.0; 4][..]));
    assert!((1..15).all(|x| out.at(x, 2) == [90.0, 90.0, 90.0, 255.0]));
    for (selector, width) in [("first", 6), ("largest", 9), ("last", 7)] {
        blend(
            &folder,
            0,
            &format!("--layer-selector={selector}-layer in.tif"),
        );
        assert_eq!(Read::new(&folder, "a.tif").width, width);
    }
    folder.refuses("montage in.tif", &["several pages"]);
}

#[test]
fn rarer_spellings_mean_what_they_do_in_enblend() {
    let folder = layers();
    for (option, size) in [
        ("-f20x30+x8+y5", [42, 30]),
        ("-f20x30+-5+-5", [55, 30]),
        ("-xv0", [40, 20]),
        ("--wrap=", [40, 20]),
        ("--preassemble", [40, 20]),
    ] {
        blend(&folder, 0, &format!("{option} l0.tif"));
        assert_eq!(folder.picture("a.tif").size(), size, "{option}");
    }
    folder.write("list", "# layers\rl0.tif\rl1.tif\r");
    blend(&folder, 0, "@list");
    assert_eq!(folder.picture("a.tif").size(), [65, 24]);
}

#[test]
fn openexr_keeps_its_place_and_its_range() {
    use exr::prelude::*;
    let folder = Folder::new();
    let light = |x: usize, y: usize| (1 + x + 100 * y) as f32;
    for (name, left, encoding) in [
        ("a.exr", 0, Encoding::SMALL_FAST_LOSSLESS),
        ("b.exr", 70, Encoding::FAST_LOSSLESS),
    ] {
        let channels = SpecificChannels::rgba(|Vec2(x, y): Vec2<usize>| {
            let red = light(left + x, y);
            (red, f16::ONE, 0.25_f32, f16::from_f32((y > 0).into()))
        });
        let place = LayerAttributes::default().with_position(Vec2(left as i32 - 3, 5));
        let image = Image::from_layer(Layer::new((90, 70), place, encoding, channels));
        image
            .write()
            .non_parallel()
            .to_file(folder.path(name))
            .unwrap();
    }
    blend(&folder, 0, "-o out.exr a.exr b.exr");
    let out = read_first_flat_layer_from_file(folder.path("out.exr"))
        .unwrap()
        .layer_data;
    assert_eq!(
        (out.attributes.layer_position, out.size),
        (Vec2(-3, 5), Vec2(160, 70))
    );
    for (x, y) in [(0, 0), (0, 1), (80, 40), (159, 69)] {
        let channels = out.channel_data.list.iter();
        let found = channels.map(|own| own.sample_data.value_by_flat_index(y * 160 + x).to_f32());
        let due = [1.0, 0.25, 1.0, light(x, y)].map(|own| if y > 0 { own } else { 0.0 });
        assert!(
            found
                .zip(due)
                .all(|(found, due)| (found - due).abs() <= 1e-5 * due)
        );
    }
}
