//! JPEG, with the camera's orientation.

use jpeg_encoder::{ColorType, Encoder};
use zune_jpeg::JpegDecoder;
use zune_jpeg::zune_core::bytestream::ZCursor;
use zune_jpeg::zune_core::options::DecoderOptions;

use super::{Fallible, bytes, check_size, exif_orientation, to_rgba};
use crate::montage::picture::{Picture, widen};

const QUALITY: u8 = 95;

pub(super) fn decode(file: &[u8]) -> Fallible<Picture> {
    let longest = usize::from(u16::MAX);
    let options = DecoderOptions::default().set_max_width(longest).set_max_height(longest);
    let mut decoder =
        JpegDecoder::new_with_options(ZCursor::new(file), options.set_strict_mode(false));
    let damaged = |error| format!("the JPEG data is damaged or cut short ({error})");
    decoder.decode_headers().map_err(damaged)?;
    let size: [usize; 2] = decoder.dimensions().ok_or("the JPEG header gives no size")?.into();
    check_size(size, file.len())?;
    // Stray bytes between headers are harmless, but a lenient decoder paints missing data grey.
    decoder.set_options(options.set_strict_mode(true));
    let data = decoder.decode().map_err(damaged)?;
    let channels = data.len() / (size[0] * size[1]);
    let picture = Picture::paint(size, false, |x, y| {
        to_rgba(channels, |channel| widen(data[(y * size[0] + x) * channels + channel]))
    });
    Ok(picture.upright(exif_orientation(decoder.exif().map(Vec::as_slice))))
}

pub(super) fn encode(picture: &Picture) -> Fallible<Vec<u8>> {
    let [Ok(width), Ok(height)] = picture.size().map(u16::try_from) else {
        return Err("a JPEG has at most 65535 pixels a side; use PNG or TIFF".into());
    };
    let mut file = Vec::new();
    Encoder::new(&mut file, QUALITY).encode(&bytes(picture, 3), width, height, ColorType::Rgb)?;
    Ok(file)
}
