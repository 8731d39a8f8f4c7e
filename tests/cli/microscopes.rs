//! Lists of tiles, and channels on pages of their own.

use crate::support::Folder;
use crate::tiffs::{self, DESCRIPTION, GDAL_METADATA, Page, Read};

fn slide(x: usize, y: usize) -> u16 {
    (1000 + 37 * x + 11 * y) as u16
}

fn two_tiles() -> Folder {
    let folder = Folder::new();
    std::fs::create_dir(folder.path("scan")).unwrap();
    Page::new([8, 6, 1], |x, y, _| slide(x, y)).save(&folder, "scan/é; 1.tif");
    Page::new([9, 6, 1], |x, y, _| slide(x + 5, y + 2)).save(&folder, "scan/b.tif");
    folder
}

#[test]
fn a_list_places_its_tiles_however_it_is_saved() {
    let folder = two_tiles();
    let list = "# stage\ndim = 2\n\né; 1.tif; ; (-5.2, -2.0)\nb.tif;;(0,1.0E-2)";
    let wide = "\u{feff}".encode_utf16().chain(list.encode_utf16());
    for bytes in [
        list.into(),
        list.replace('\n', "\r").into(),
        format!("\u{feff}{}", list.replace('\n', "\r\n")).into(),
        list.chars().map(|own| own as u8).collect(),
        wide.flat_map(u16::to_le_bytes).collect::<Vec<u8>>(),
    ] {
        folder.write("scan/list.txt", bytes);
        folder.run("montage scan/list.txt -o out.tif");
        let out = Read::new(&folder, "out.tif");
        assert_eq!((out.width, out.at(13, 0)), (14, &[0.0; 2][..]));
        for (x, y) in [(0, 0), (6, 3), (13, 7)] {
            assert_eq!(out.at(x, y), [slide(x, y).into(), 65535.0]);
        }
    }
    folder.refuses("montage scan/list.txt -o scan/b.tif", &["also an input"]);
    folder.refuses("montage scan/list.txt out.tif", &["out.tif", "no list"]);
}

#[test]
fn a_bad_list_is_refused_with_its_line() {
    let folder = two_tiles();
    for (lines, clues) in [
        ("dim = 2\nb.tif; ; (1,5, 2,0)", ["line 2", "decimal points"]),
        ("dim = 2\nb.tif; ; (NaN, 2)", ["line 2", "2 numbers"]),
        ("dim = 2\n\nb.tif (1, 2)", ["line 3", "expected a file"]),
        (
            "dim = 3\nb.tif; ; (0, 0, 0)\nb.tif; ; (0, 0, 4)",
            ["line 3", "volume"],
        ),
        ("dim = 2\nc.tif; ; (1, 2)", ["cannot read", "c.tif"]),
        ("dim = 2", ["list.txt", "no tile"]),
    ] {
        folder.write("scan/list.txt", lines);
        folder.refuses("montage scan/list.txt", &clues);
    }
}

#[test]
fn the_channels_of_ome_are_bands_in_their_own_order() {
    let folder = Folder::new();
    let save = |sizes: &str, data: &str| {
        let xml = format!(
            r#"<?xml version="1.0"?><OME xmlns="http://www.openmicroscopy.org/Schemas/OME/2016-06">
            <Image><Pixels DimensionOrder="XYCZT" {sizes} PhysicalSizeX="0.5" PhysicalSizeY="0.25">
            <Channel Name="DAPI"/><Channel Name="a &lt; b"/>{data}</Pixels></Image></OME>"#
        );
        let page = |value: u16| Page::new([4, 4, 1], |_, _, _| value);
        tiffs::save_pages(
            &folder,
            "a.tif",
            &[page(7).text(DESCRIPTION, &xml), page(900)],
        );
    };
    save(
        r#"SizeC="2""#,
        r#"<TiffData IFD="1" FirstC="0"/><TiffData IFD="0" FirstC="1"/>"#,
    );
    folder.run("montage a.tif -o out.tif");
    let mut out = Read::new(&folder, "out.tif");
    assert_eq!(out.at(1, 1), [900.0, 7.0, 65535.0]);
    let items = out.text(GDAL_METADATA).unwrap();
    assert!(
        items.contains(r#"sample="0" role="description">DAPI<"#),
        "{items}"
    );
    assert!(items.contains(">a &amp;lt; b<"), "{items}");
    assert_eq!(
        [282, 283].map(|tag| out.longs(tag)),
        [[20000, 1], [40000, 1]]
    );

    save(r#"SizeC="1" SizeZ="2""#, "<TiffData/>");
    folder.refuses("montage a.tif", &["OME-TIFF", "several depths"]);
    save(r#"SizeC="3""#, r#"<TiffData PlaneCount="3"/>"#);
    folder.refuses("montage a.tif", &["page is missing"]);
}
