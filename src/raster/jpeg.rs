//! JPEG, with the camera's orientation.

use std::io::{self, Read, Write};

use jpeg_encoder::{
    ColorType, Encoder, EncodingError, PixelDensity, PixelDensityUnit, SamplingFactor,
};
use zune_jpeg::JpegDecoder;
use zune_jpeg::errors::DecodeErrors;
use zune_jpeg::zune_core::bytestream::ZCursor;
use zune_jpeg::zune_core::colorspace::ColorSpace;
use zune_jpeg::zune_core::options::DecoderOptions;

use super::drawing::Drawing;
use super::header::{Header, Keep, Strip};
use super::input::{Input, read_at};
use super::metadata::Resolution;
use super::pixels::{Bands, Pixels};
use super::strips::{self, Chunks, Layout};
use super::tiff::exif;
use super::{Encoding, Fallible, SampleType};

/// A block of 8 x 8 pixels takes at least a bit; this leaves room for subsampling.
const MOST_PIXELS_A_BYTE: u64 = 8192;

fn options() -> DecoderOptions {
    let longest = usize::from(u16::MAX);
    DecoderOptions::default()
        .set_max_width(longest)
        .set_max_height(longest)
        .set_strict_mode(false)
}

fn damaged(error: DecodeErrors) -> String {
    format!("the JPEG data is damaged or cut short ({error})")
}

pub(super) fn header(input: &Input) -> Fallible<Header> {
    let mut decoder = JpegDecoder::new_with_options(input.open()?, options());
    decoder.decode_headers().map_err(damaged)?;
    let size = decoder
        .dimensions()
        .ok_or("the JPEG header gives no size")?
        .into();
    let grey = decoder.input_colorspace() == Some(ColorSpace::Luma);
    let bands = if grey { Bands::GREY } else { Bands::RGB };
    let mut header = Header::new(size, bands, input.len() * MOST_PIXELS_A_BYTE)?;
    if let Some(data) = decoder.exif() {
        (header.orientation, header.metadata.camera) = exif::read(data);
    }
    header.metadata.resolution = density(input).or_else(|| exif::resolution(decoder.exif()?));
    header.metadata.profile = decoder.icc_profile();
    header.metadata.grey = grey;
    Ok(header)
}

/// The resolution in the JFIF segment, which comes first.
fn density(input: &Input) -> Option<Resolution> {
    let mut start = Vec::new();
    read_at(&mut *input.open().ok()?, 6, 12, &mut start).ok()?;
    let &[_, _, unit @ (1 | 2), a, b, c, d] = start.strip_prefix(b"JFIF\0")? else {
        return None;
    };
    let per_unit = [[a, b], [c, d]].map(|count| u16::from_be_bytes(count).into());
    Resolution::new(per_unit, u16::from(unit) + 1)
}

/// JFIF holds whole numbers of 16 bits, for an inch or a centimetre.
fn pixel_density(resolution: Resolution) -> Option<PixelDensity> {
    let unit = match resolution.unit {
        Resolution::INCH => PixelDensityUnit::Inches,
        Resolution::CENTIMETRE => PixelDensityUnit::Centimeters,
        _ => return None,
    };
    let whole = |count: f64| {
        u16::try_from(count.round() as u64)
            .ok()
            .filter(|&count| count > 0)
    };
    let [across, down] = resolution.per_unit.map(whole);
    Some(PixelDensity {
        density: (across?, down?),
        unit,
    })
}

/// The mask that GDAL appends: a bit for each pixel, deflated, and then the length of the rest.
fn appended_mask(file: &[u8], pixels: usize) -> Option<Vec<u8>> {
    let (rest, &length) = file.split_last_chunk()?;
    let (image, mask) = rest.split_at_checked(u32::from_le_bytes(length) as usize)?;
    if !image.ends_with(&[0xff, END_OF_IMAGE]) {
        return None;
    }
    let mut bits = vec![0; pixels.div_ceil(8)];
    flate2::bufread::ZlibDecoder::new(mask)
        .read_exact(&mut bits)
        .ok()?;
    Some(bits)
}

pub(super) fn decode(input: &Input, header: &Header, keep: &Keep<'_>) -> Fallible<()> {
    let mut file = Vec::new();
    read_at(&mut *input.open()?, 0, input.len(), &mut file)?;
    let mut decoder = JpegDecoder::new_with_options(ZCursor::new(&file), options());
    decoder.decode_headers().map_err(damaged)?;
    // Stray bytes between headers are harmless, but a lenient decoder paints missing data grey.
    let colors = match header.bands.count {
        1 => ColorSpace::Luma,
        _ => ColorSpace::RGB,
    };
    decoder.set_options(
        options()
            .set_strict_mode(true)
            .jpeg_set_out_colorspace(colors),
    );
    let row_bytes = header.size[0] * header.bands.count;
    if decoder.output_buffer_size() != Some(row_bytes * header.size[1]) {
        return Err("the JPEG's channels are not those of a picture".into());
    }
    let samples = decoder.decode().map_err(damaged)?;
    let strip_rows = header.strip_rows();
    let mask = appended_mask(&file, header.size[0] * header.size[1]);
    for (strip, samples) in samples.chunks(strip_rows * row_bytes).enumerate() {
        let top = strip * strip_rows;
        let mut pixels = Pixels::from_interleaved(header.bands, header.bands.count, samples);
        if let Some(bits) = &mask {
            let own = (top * header.size[0]..).take(pixels.len());
            pixels.erase(
                &own.map(|at| bits[at / 8] >> (at % 8) & 1 == 0)
                    .collect::<Vec<_>>(),
            );
        }
        keep(Strip { top, pixels })?;
    }
    Ok(())
}

/// Fills rows of `width` pixels with a TIFF's strip or tile, in the colour space that it is stored in.
pub(super) fn decode_chunk(
    stream: &[u8],
    width: usize,
    channels: usize,
    into: &mut [u8],
) -> Fallible<()> {
    let mut decoder = JpegDecoder::new_with_options(ZCursor::new(stream), options());
    decoder.decode_headers().map_err(damaged)?;
    let stored = decoder
        .input_colorspace()
        .filter(|space| space.num_components() == channels);
    let stored = stored.ok_or("a JPEG strip or tile has other channels than the TIFF")?;
    let fits = |(across, down): (usize, usize)| {
        let length = across * down * channels;
        across == width
            && length >= into.len()
            && across * down <= stream.len() * MOST_PIXELS_A_BYTE as usize
    };
    if !decoder.dimensions().is_some_and(fits) {
        return Err("a JPEG strip or tile has another size than the TIFF gives".into());
    }
    decoder.set_options(
        options()
            .set_strict_mode(true)
            .jpeg_set_out_colorspace(stored),
    );
    let samples = decoder.decode().map_err(damaged)?;
    into.copy_from_slice(
        samples
            .get(..into.len())
            .ok_or("a JPEG strip or tile is cut short")?,
    );
    Ok(())
}

const START_OF_FRAME: u8 = 0xc0;
const FIRST_RESTART: u8 = 0xd0;
const END_OF_IMAGE: u8 = 0xd9;
const START_OF_SCAN: u8 = 0xda;
const RESTART_INTERVAL: u8 = 0xdd;

/// Strips are encoded as pictures of their own, with the standard's tables. Their scans are then
/// joined by restart markers, at which a decoder forgets what came before.
pub(super) fn write(
    drawing: &Drawing<'_>,
    encoding: &Encoding,
    chunks: Chunks<'_>,
    out: &mut dyn Write,
) -> io::Result<()> {
    /// From this quality on, colours keep their full resolution.
    const FINE: u8 = 90;
    let [width, height] = drawing.size;
    let layout = Layout::shown(drawing, false, SampleType::U8);
    let grey = layout.is_grey();
    let (sampling, block) = match grey || encoding.quality >= FINE {
        true => (SamplingFactor::F_1_1, 8),
        false => (SamplingFactor::F_2_2, 16),
    };
    let strip_rows = strips::rows(width * layout.bytes()).next_multiple_of(block);
    let strip_rows = strip_rows.min(usize::from(u16::MAX) / width.div_ceil(block) * block);
    let encode = |strip: usize| -> Result<Vec<u8>, EncodingError> {
        let rows = strip * strip_rows..height.min((strip + 1) * strip_rows);
        let mut file = Vec::new();
        let mut encoder = Encoder::new(&mut file, encoding.quality.clamp(1, 100));
        encoder.set_sampling_factor(sampling);
        if let Some(density) = drawing.metadata.resolution.and_then(pixel_density) {
            encoder.set_density(density);
        }
        if strip == 0 && !drawing.metadata.camera.is_empty() {
            encoder.add_app_segment(
                1,
                [b"Exif\0\0", &exif::write(&drawing.metadata.camera)[..]].concat(),
            )?;
        }
        if let Some(profile) = drawing.metadata.profile_for(grey).filter(|_| strip == 0) {
            encoder.add_icc_profile(profile)?;
        }
        if let Some(xmp) = drawing.metadata.xmp(drawing.size).filter(|_| strip == 0) {
            encoder.add_app_segment(1, format!("http://ns.adobe.com/xap/1.0/\0{xmp}").into())?;
        }
        let color = if grey {
            ColorType::Luma
        } else {
            ColorType::Rgb
        };
        let samples = layout.draw(drawing, 0..width, rows.clone());
        encoder.encode(&samples, width as u16, rows.len() as u16, color)?;
        Ok(file)
    };
    let piece = |strip: usize| {
        let mut file = encode(strip).map_err(io::Error::other)?;
        file.truncate(file.len() - 2);
        let scan = find_segment(&file, START_OF_SCAN);
        if strip > 0 {
            let restart = [0xff, FIRST_RESTART + ((strip - 1) % 8) as u8];
            file.splice(..segment_end(&file, scan), restart);
        } else if height > strip_rows {
            let height_at = find_segment(&file, START_OF_FRAME) + 5;
            file[height_at..][..2].copy_from_slice(&(height as u16).to_be_bytes());
            let [high, low] = ((width.div_ceil(block) * strip_rows / block) as u16).to_be_bytes();
            file.splice(scan..scan, [0xff, RESTART_INTERVAL, 0, 4, high, low]);
        }
        Ok(file)
    };
    chunks.in_order([height, strip_rows, 1], &piece, &mut |bytes| {
        out.write_all(&bytes)
    })?;
    out.write_all(&[0xff, END_OF_IMAGE])
}

/// Where a segment starts in what the encoder wrote.
fn find_segment(file: &[u8], marker: u8) -> usize {
    let mut at = 2;
    while file[at + 1] != marker {
        at = segment_end(file, at);
    }
    at
}

fn segment_end(file: &[u8], start: usize) -> usize {
    start + 2 + usize::from(u16::from_be_bytes([file[start + 2], file[start + 3]]))
}
