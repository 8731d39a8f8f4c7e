//! TIFF, with the offsets that panorama stitchers give their layers.

use std::io::Cursor;

use tiff::ColorType;
use tiff::decoder::ifd::Value;
use tiff::decoder::{Decoder, DecodingResult, Limits};
use tiff::encoder::colortype::{self, RGBA8, RGBA16};
use tiff::encoder::{Compression, Rational, TiffEncoder, TiffValue};
use tiff::tags::{ResolutionUnit, Tag};

use super::{Fallible, bytes, check_size, samples, to_rgba};
use crate::montage::picture::{Picture, Placement, Rgba, widen};

const POSITION: [Tag; 2] = [Tag::Unknown(286), Tag::Unknown(287)];
const RESOLUTION: [Tag; 2] = [Tag::XResolution, Tag::YResolution];
const PREMULTIPLIED_ALPHA: u16 = 1;
const STRAIGHT_ALPHA: u16 = 2;
const PLANAR: u16 = 2;

type Reader<'a> = Decoder<Cursor<&'a [u8]>>;

pub(super) fn decode(file: &[u8]) -> Fallible<Picture> {
    let mut limits = Limits::default();
    let mut decoder = Decoder::new(Cursor::new(file))?;
    let size = <[u32; 2]>::from(decoder.dimensions()?).map(|side| side as usize);
    check_size(size, file.len())?;
    let pixels = size[0] * size[1];
    // Room for four 16-bit samples a pixel, in one strip.
    limits.decoding_buffer_size = limits.decoding_buffer_size.max(pixels.saturating_mul(8));
    limits.intermediate_buffer_size = limits.intermediate_buffer_size.max(file.len());
    decoder = decoder.with_limits(limits);

    let remedy = "save it as RGB or grey with 8 or 16 bits a sample";
    let kind = decoder.colortype().map_err(|error| format!("{error}; {remedy}"))?;
    let channels = match kind {
        ColorType::Gray(8 | 16) => 1,
        ColorType::GrayA(8 | 16) | ColorType::Multiband { bit_depth: 8 | 16, num_samples: 2 } => 2,
        ColorType::RGB(8 | 16) | ColorType::YCbCr(8) => 3,
        ColorType::RGBA(8 | 16) => 4,
        _ => return Err(format!("TIFF of kind {kind:?} is not supported; {remedy}").into()),
    };
    let mut data = DecodingResult::U8(Vec::new());
    decoder.read_image_to_buffer(&mut data)?;
    let (deep, length) = match &data {
        DecodingResult::U8(data) => (false, data.len()),
        DecodingResult::U16(data) => (true, data.len()),
        _ => return Err(format!("its samples are signed or floating-point; {remedy}").into()),
    };
    if length < pixels * channels {
        return Err("the TIFF data is cut short".into());
    }
    let sample = |at: usize| match &data {
        DecodingResult::U16(data) => data[at],
        DecodingResult::U8(data) => widen(data[at]),
        _ => unreachable!("refused above"),
    };
    let planar = decoder.find_tag_unsigned(Tag::PlanarConfiguration)? == Some(PLANAR);
    let [pixel_step, channel_step] = if planar { [1, pixels] } else { [channels, 1] };
    let extra: Vec<u16> = decoder.find_tag_unsigned_vec(Tag::ExtraSamples)?.unwrap_or_default();
    let mut picture = Picture::paint(size, deep, |x, y| {
        let first = (y * size[0] + x) * pixel_step;
        let color = to_rgba(channels, |channel| sample(first + channel * channel_step));
        match kind {
            ColorType::YCbCr(_) => from_luma_and_chroma(color),
            _ if extra.first() == Some(&PREMULTIPLIED_ALPHA) => unmultiplied(color),
            _ => color,
        }
    });
    picture.placement = placement(&mut decoder)?;
    let orientation = decoder.find_tag_unsigned(Tag::Orientation)?.unwrap_or(1);
    refuse_further_layers(&mut decoder)?;
    Ok(picture.upright(orientation))
}

/// Further pages may be thumbnails, but to drop a photograph silently would be wrong.
fn refuse_further_layers(decoder: &mut Reader<'_>) -> Fallible<()> {
    const REDUCED: u32 = 1;
    while decoder.more_images() && decoder.next_image().is_ok() {
        if decoder.find_tag_unsigned(Tag::NewSubfileType)?.unwrap_or(0) & REDUCED == 0 {
            return Err("it has several pages; save each as a file (nona -m TIFF_m)".into());
        }
    }
    Ok(())
}

fn placement(decoder: &mut Reader<'_>) -> Fallible<Option<Placement>> {
    let mut number = |tag| -> Fallible<Option<f64>> {
        Ok(match decoder.find_tag(tag)? {
            Some(Value::Rational(over, under)) => Some(f64::from(over) / f64::from(under)),
            Some(other) => Some(other.into_u32()?.into()),
            None => None,
        })
    };
    let position = [number(POSITION[0])?, number(POSITION[1])?];
    if position == [None; 2] {
        return Ok(None);
    }
    let resolution = [number(RESOLUTION[0])?, number(RESOLUTION[1])?];
    let resolution = resolution.map(|given| given.filter(|&given| given > 0.0).unwrap_or(1.0));
    let offset = [0, 1].map(|axis| (position[axis].unwrap_or(0.0) * resolution[axis]).round());
    if !offset.iter().all(|&offset| offset <= f64::from(i32::MAX)) {
        return Err(format!("its offset of {offset:?} pixels is out of range").into());
    }
    Ok(Some(Placement { offset: offset.map(|offset| offset as usize), resolution }))
}

fn unmultiplied(color: Rgba) -> Rgba {
    let alpha = u32::from(color[3]).max(1);
    let scale = |sample: u16| (u32::from(sample) * 65535 / alpha).min(65535) as u16;
    [scale(color[0]), scale(color[1]), scale(color[2]), color[3]]
}

fn from_luma_and_chroma(color: Rgba) -> Rgba {
    let [luma, blue, red, _] = color.map(|sample| f32::from(sample / 257));
    let (blue, red) = (blue - 128.0, red - 128.0);
    [luma + 1.402 * red, luma - 0.344_136 * blue - 0.714_136 * red, luma + 1.772 * blue, 255.0]
        .map(|sample| widen(sample.round() as u8))
}

pub(super) fn encode(picture: &Picture) -> Fallible<Vec<u8>> {
    if picture.colors.is_deep() {
        encode_as::<RGBA16>(picture, &samples(picture, 4).collect::<Vec<_>>())
    } else {
        encode_as::<RGBA8>(picture, &bytes(picture, 4))
    }
}

fn encode_as<C: colortype::ColorType>(picture: &Picture, data: &[C::Inner]) -> Fallible<Vec<u8>>
where
    [C::Inner]: TiffValue,
{
    let mut file = Cursor::new(Vec::new());
    let mut encoder = TiffEncoder::new(&mut file)?.with_compression(Compression::Lzw);
    let mut image =
        encoder.new_image::<C>(picture.width.try_into()?, picture.height.try_into()?)?;
    image.encoder().write_tag(Tag::ExtraSamples, STRAIGHT_ALPHA)?;
    if let Some(Placement { offset, resolution }) = picture.placement {
        image.resolution_unit(ResolutionUnit::Inch);
        for axis in 0..2 {
            // A whole resolution makes the offset an exact fraction.
            let d = (resolution[axis].round() as u32).max(1);
            image.encoder().write_tag(RESOLUTION[axis], Rational { n: d, d: 1 })?;
            image.encoder().write_tag(POSITION[axis], Rational { n: offset[axis] as u32, d })?;
        }
    }
    image.write_data(data)?;
    Ok(file.into_inner())
}
