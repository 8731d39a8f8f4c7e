//! EXIF, which is laid out as TIFF's directories: a photograph's orientation, camera and date.

use std::io::Cursor;

use super::directory::Directory;
use super::fields::Fields;
use super::{place, tags};
use crate::raster::metadata::{Camera, Resolution};

/// Make, model, time of the last change, artist and copyright.
const MAIN_TAGS: [u16; 5] = [271, 272, 306, 315, 33432];
/// The times of taking and of storing, the first one's zone, and the lens's make and model.
const EXIF_TAGS: [u16; 5] = [36867, 36868, 36881, 42035, 42036];

/// The orientation and the camera in a JPEG's or a PNG's EXIF data. What is damaged is left out.
pub(crate) fn read(exif: &[u8]) -> (u16, Camera) {
    let mut reader = reader(exif);
    let Ok(mut directory) = Directory::first(&mut reader) else {
        return (1, Camera::new());
    };
    let orientation = directory.number(tags::ORIENTATION).ok().flatten();
    (orientation.unwrap_or(1.0) as u16, camera(&mut directory))
}

pub(in crate::raster) fn resolution(exif: &[u8]) -> Option<Resolution> {
    place::resolution(&mut Directory::first(&mut reader(exif)).ok()?).ok()?
}

fn reader(exif: &[u8]) -> Cursor<&[u8]> {
    Cursor::new(exif.strip_prefix(b"Exif\0\0").unwrap_or(exif))
}

/// It may leave `page` at another directory.
pub(super) fn camera(page: &mut Directory<'_>) -> Camera {
    /// A JPEG's segment must hold all of them.
    const LONGEST: usize = 4096;
    let mut camera = Camera::new();
    let mut take = |page: &mut Directory<'_>, tags: [u16; 5]| {
        for tag in tags {
            let text = page.text(tag).unwrap_or_default();
            if (1..=LONGEST).contains(&text.len()) {
                camera.insert(tag, text);
            }
        }
    };
    take(page, MAIN_TAGS);
    if let Ok(Some(offset)) = page.whole(tags::EXIF_DIRECTORY)
        && page.go_to(offset as u64).is_ok()
    {
        take(page, EXIF_TAGS);
    }
    camera
}

pub(super) fn describe(fields: &mut Fields, camera: &Camera) {
    const EXIF_VERSION: u16 = 36864;
    for (&tag, text) in camera {
        if MAIN_TAGS.contains(&tag) {
            fields.text(tag, text);
        } else {
            fields.exif().text(tag, text);
            fields.exif().add(EXIF_VERSION, tags::UNDEFINED, b"0231");
        }
    }
}

/// EXIF data for a JPEG or a PNG; empty if there is nothing to say.
pub(crate) fn write(camera: &Camera) -> Vec<u8> {
    if camera.is_empty() {
        return Vec::new();
    }
    let mut fields = Fields::new(false);
    describe(&mut fields, camera);
    let start = Fields::header(false, 0).len();
    [
        Fields::header(false, start),
        Fields::chain(&[fields], start),
    ]
    .concat()
}
