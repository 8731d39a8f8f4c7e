//! PNG of every depth and colour type.

use png::{BitDepth, ColorType, Compression, Decoder, Encoder, Transformations};

use super::{Fallible, bytes, check_size, exif_orientation, samples, to_rgba};
use crate::montage::picture::{Picture, widen};

pub(super) fn decode(file: &[u8]) -> Fallible<Picture> {
    let mut decoder = Decoder::new(std::io::Cursor::new(file));
    decoder.set_transformations(Transformations::EXPAND);
    decoder.set_ignore_text_chunk(true);
    decoder.set_ignore_iccp_chunk(true);
    let mut reader = decoder.read_info()?;
    let size = [reader.info().width, reader.info().height].map(|side| side as usize);
    check_size(size, file.len())?;
    let mut data = vec![0; reader.output_buffer_size().ok_or("the picture is too large")?];
    let frame = reader.next_frame(&mut data)?;
    if [frame.width, frame.height].map(|side| side as usize) != size {
        return Err("the first frame does not fill the picture".into());
    }
    let (channels, deep) = (frame.color_type.samples(), frame.bit_depth == BitDepth::Sixteen);
    let sample = |at: usize| match deep {
        true => u16::from_be_bytes([data[2 * at], data[2 * at + 1]]),
        false => widen(data[at]),
    };
    let picture = Picture::paint(size, deep, |x, y| {
        to_rgba(channels, |channel| sample((y * size[0] + x) * channels + channel))
    });
    Ok(picture.upright(exif_orientation(reader.info().exif_metadata.as_deref())))
}

pub(super) fn encode(picture: &Picture) -> Fallible<Vec<u8>> {
    let color = if picture.has_transparency() { ColorType::Rgba } else { ColorType::Rgb };
    let (depth, data) = if picture.colors.is_deep() {
        (BitDepth::Sixteen, samples(picture, color.samples()).flat_map(u16::to_be_bytes).collect())
    } else {
        (BitDepth::Eight, bytes(picture, color.samples()))
    };
    let mut file = Vec::new();
    let mut encoder =
        Encoder::new(&mut file, picture.width.try_into()?, picture.height.try_into()?);
    encoder.set_color(color);
    encoder.set_depth(depth);
    encoder.set_compression(Compression::Balanced);
    let mut writer = encoder.write_header()?;
    writer.write_image_data(&data)?;
    writer.finish()?;
    Ok(file)
}
