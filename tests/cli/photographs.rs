//! Picture files as users bring them.

use png::{BitDepth, ColorType};
use tiff::encoder::colortype::RGBA16;
use tiff::encoder::{Rational, TiffEncoder};
use tiff::tags::Tag;

use crate::support::{Folder, deep, grey};
use crate::tiffs::{Page, Read, SUBFILE_TYPE};

/// A PNG of two pixels, with a text chunk.
fn png(color: ColorType, depth: BitDepth, data: &[u8]) -> Vec<u8> {
    let mut file = Vec::new();
    let mut encoder = png::Encoder::new(&mut file, 2, 1);
    encoder.set_color(color);
    encoder.set_depth(depth);
    encoder
        .add_text_chunk("Comment".into(), "hello".into())
        .unwrap();
    if color == ColorType::Indexed {
        encoder.set_palette(vec![1, 2, 3, 4, 5, 6]);
        encoder.set_trns(vec![0]);
    }
    encoder
        .write_header()
        .unwrap()
        .write_image_data(data)
        .unwrap();
    file
}

/// A layer of 4 x 2 pixels in one colour.
fn layer(folder: &Folder, name: &str, offset: [u32; 2], color: [u16; 4], alpha_kind: u16) {
    placed(folder, name, offset, [4, 2], alpha_kind, |_, _| color);
}

/// A 16-bit layer, placed as Hugin does it.
pub fn placed(
    folder: &Folder,
    name: &str,
    offset: [u32; 2],
    [width, height]: [usize; 2],
    alpha_kind: u16,
    color: impl Fn(usize, usize) -> [u16; 4],
) {
    let mut encoder = TiffEncoder::new(std::fs::File::create(folder.path(name)).unwrap()).unwrap();
    let mut image = encoder
        .new_image::<RGBA16>(width as u32, height as u32)
        .unwrap();
    image.resolution(tiff::tags::ResolutionUnit::Inch, Rational { n: 150, d: 1 });
    image
        .encoder()
        .write_tag(Tag::ExtraSamples, alpha_kind)
        .unwrap();
    for (tag, n) in [286, 287].into_iter().zip(offset) {
        image
            .encoder()
            .write_tag(Tag::Unknown(tag), Rational { n, d: 150 })
            .unwrap();
    }
    let samples: Vec<u16> = (0..width * height)
        .flat_map(|at| color(at % width, at / width))
        .collect();
    image.write_data(&samples).unwrap();
}

#[test]
fn every_kind_of_png_is_read() {
    let folder = Folder::new();
    for (color, depth, data, second) in [
        (
            ColorType::Grayscale,
            BitDepth::One,
            &[0b0100_0000][..],
            deep(grey(255)),
        ),
        (
            ColorType::GrayscaleAlpha,
            BitDepth::Eight,
            &[1, 2, 3, 4],
            deep([3, 3, 3, 4]),
        ),
        (
            ColorType::Indexed,
            BitDepth::Four,
            &[0x10],
            deep([1, 2, 3, 0]),
        ),
        (
            ColorType::Grayscale,
            BitDepth::Sixteen,
            &[0, 0, 1, 2],
            Some([258, 258, 258, 65535]),
        ),
        (
            ColorType::Rgb,
            BitDepth::Eight,
            &[1, 2, 3, 4, 5, 6],
            deep([4, 5, 6, 255]),
        ),
    ] {
        let mut file = png(color, depth, data);
        let text = file.windows(5).position(|bytes| bytes == b"hello").unwrap();
        file[text] = b'j'; // breaks the chunk's checksum
        folder.write("a.png", file);
        assert_eq!(
            folder.picture("a.png").pixel(1, 0),
            second,
            "{color:?} {depth:?}"
        );
    }
}

#[test]
fn a_jpeg_is_turned_upright() {
    let folder = Folder::new();
    let bright_corner: Vec<u8> = (0..32 * 16)
        .map(|p| if p % 32 < 8 && p / 32 < 8 { 255 } else { 0 })
        .collect();
    let corners = [
        [0, 0],
        [31, 0],
        [31, 15],
        [0, 15],
        [0, 0],
        [15, 0],
        [15, 31],
        [0, 31],
    ];
    for (orientation, [x, y]) in (1..).zip(corners) {
        let exif = match orientation % 2 {
            0 => [
                &b"Exif\0\0MM\0*\0\0\0\x08\0\x01\x01\x12\0\x03\0\0\0\x01\0"[..],
                &[orientation],
                &[0; 6],
            ],
            _ => [
                &b"Exif\0\0II*\0\x08\0\0\0\x01\0\x12\x01\x03\0\x01\0\0\0"[..],
                &[orientation],
                &[0; 7],
            ],
        };
        let mut file = Vec::new();
        let mut encoder = jpeg_encoder::Encoder::new(&mut file, 95);
        encoder.add_app_segment(1, exif.concat()).unwrap();
        encoder
            .encode(&bright_corner, 32, 16, jpeg_encoder::ColorType::Luma)
            .unwrap();
        folder.write("a.jpg", file);
        let picture = folder.picture("a.jpg");
        assert_eq!(
            picture.size(),
            if orientation < 5 { [32, 16] } else { [16, 32] }
        );
        assert!(
            picture.pixel(x, y).unwrap()[0] > 60_000,
            "orientation {orientation}"
        );
    }
}

#[test]
fn a_png_may_give_its_orientation_after_its_pixels() {
    let folder = Folder::new();
    let mut file = Vec::new();
    let mut writer = png::Encoder::new(&mut file, 2, 1).write_header().unwrap();
    writer.write_image_data(&[10, 20]).unwrap();
    let turned_right = b"II*\0\x08\0\0\0\x01\0\x12\x01\x03\0\x01\0\0\0\x06\0\0\0\0\0\0\0";
    writer.write_chunk(png::chunk::eXIf, turned_right).unwrap();
    writer.finish().unwrap();
    folder.write("a.png", file);
    assert_eq!(folder.picture("a.png").pixel(0, 1), deep(grey(20)));
}

#[test]
fn stray_bytes_in_a_jpeg_are_harmless() {
    let folder = Folder::new();
    folder.paint("a.jpg", [16, 16], |x, y| grey((x * y) as u8));
    let clean = folder.bytes("a.jpg");
    let tables = clean
        .windows(2)
        .position(|marker| marker == [0xff, 0xdb])
        .unwrap();
    folder.write(
        "b.jpg",
        [&clean[..tables], &[0; 3], &clean[tables..], b"a video"].concat(),
    );
    assert_eq!(folder.picture("b.jpg"), folder.picture("a.jpg"));
}

#[test]
fn layers_keep_their_place_and_depth() {
    let folder = Folder::new();
    let (red, blue) = ([40_001, 1, 2, 65535], [3, 4, 50_001, 65535]);
    layer(&folder, "a.tif", [100, 31], red, 2);
    layer(&folder, "b.tif", [103, 30], blue, 2);
    for name in ["out.png", "out.tif"] {
        folder.run(&format!("montage a.tif b.tif -o {name}"));
        let out = folder.picture(name);
        assert_eq!(out.size(), [7, 3]);
        assert_eq!(
            [out.pixel(0, 2), out.pixel(6, 0), out.pixel(0, 0)],
            [red, blue, [0; 4]].map(Some)
        );
    }
    folder.run("montage out.tif a.tif -o again.png");
    assert_eq!(folder.picture("again.png").size(), [7, 3]);
    folder.refuses("montage a.tif out.png", &["a.tif", "out.png"]);
    layer(&folder, "far.tif", [1 << 20, 1 << 20], red, 2);
    folder.refuses("montage a.tif far.tif", &["offsets"]);
}

#[test]
fn premultiplied_alpha_is_undone() {
    let folder = Folder::new();
    layer(&folder, "a.tif", [0, 0], [100, 200, 300, 13107], 1);
    assert_eq!(
        folder.picture("a.tif").pixel(0, 0),
        Some([500, 1000, 1500, 13107])
    );
}

#[test]
fn damaged_files_are_named() {
    let folder = Folder::new();
    for name in ["a.png", "a.jpg", "a.tif"] {
        folder.paint(name, [64, 64], |x, y| grey((x * y * 37) as u8));
        let whole = folder.bytes(name);
        for length in [0, 3, 30, whole.len() / 2] {
            folder.write(name, &whole[..length]);
            folder.refuses(&format!("montage {name}"), &["cannot read", name]);
        }
    }
}

#[test]
fn a_saved_montage_stays_within_its_size_even_for_noise() {
    const SIDE: usize = 64;
    let (folder, mut names) = (Folder::new(), String::new());
    for count in 1..=5 {
        let name = format!("{count}.png");
        folder.paint(&name, [SIDE; 2], |x, y| {
            let mut rng = fastrand::Rng::with_seed(((count * SIDE + y) * SIDE + x) as u64);
            [rng.u8(..), rng.u8(..), rng.u8(..), 255]
        });
        names = format!("{names} {name}");
        folder.run(&format!("montage{names} --cost edges --save-model m.mrf"));
        let size = folder.bytes("m.mrf").len();
        assert!(
            size <= (4 * count * count + 16) * SIDE * SIDE,
            "{count} photographs: {size}"
        );
    }
}

#[test]
fn other_formats_and_raw_files_are_refused_by_name() {
    let folder = Folder::new();
    let page = || Page::new([4, 4, 1], |_, _, _| 9_u8);
    page().shorts(50706, &[1, 4, 0, 0]).save(&folder, "a.dng");
    page()
        .shorts(SUBFILE_TYPE, &[1])
        .shorts(330, &[8])
        .save(&folder, "a.nef");
    folder.write("a.cr2", b"II*\0\x10\0\0\0CR\x02\0");
    folder.write("a.webp", b"RIFF\0\0\0\0WEBPVP8 ");
    for name in ["a.dng", "a.nef", "a.cr2"] {
        folder.refuses(&format!("montage {name}"), &["raw file"]);
    }
    folder.refuses("montage a.webp", &["it is WebP"]);
}

#[test]
fn resolution_camera_and_date_are_handed_on() {
    let folder = Folder::new();
    let page = Page::new([4, 4, 1], |_, _, _| 9_u8).shorts(296, &[3]);
    let page = page
        .fraction(282, 1181, 10)
        .fraction(283, 50, 1)
        .fraction(286, 70, 1181);
    let page = page.text(272, "Box 7").text(306, "2020:01:02 03:04:05");
    page.save(&folder, "a.tif");
    folder.run("montage a.tif -o b.tif");
    let mut out = Read::new(&folder, "b.tif");
    assert_eq!(
        [282, 286].map(|tag| out.longs(tag)),
        [[1181, 10], [70, 1181]]
    );
    assert_eq!(out.shorts(296), [3]);
    for names in ["b.tif -o c.png", "c.png -o d.jpg", "d.jpg -o e.tif"] {
        folder.run(&format!("montage {names}"));
    }
    let mut out = Read::new(&folder, "e.tif");
    assert_eq!([282, 283].map(|tag| out.longs(tag)), [[118, 1], [50, 1]]);
    assert_eq!(out.text(272).unwrap(), "Box 7");
    assert_eq!(out.text(306).unwrap(), "2020:01:02 03:04:05");
}

#[test]
fn a_crop_of_a_taller_panorama_is_no_sphere() {
    let folder = Folder::new();
    for (full_height, is_sphere) in [(16, true), (24, false)] {
        let page = Page::new([32, 16, 1], |_, _, _| 9_u8).shorts(33300, &[32]);
        page.shorts(33301, &[full_height]).save(&folder, "a.tif");
        folder.run("montage a.tif --wrap -o out.jpg");
        let file = String::from_utf8_lossy(&folder.bytes("out.jpg")).into_owned();
        assert_eq!(file.contains("equirectangular"), is_sphere);
    }
}
