//! PNG of every depth and colour type.

use std::io::{self, Write};

use flate2::write::DeflateEncoder;
use png::{
    BitDepth, ColorType, Decoder, Encoder, Info, PixelDimensions, Transformations, Unit, chunk,
};

use super::drawing::Drawing;
use super::header::{Header, Keep, Strip};
use super::input::{Input, Reader, read_at};
use super::metadata::Resolution;
use super::pixels::{Bands, Palette, Pixels};
use super::strips::{self, Chunks, Layout};
use super::tiff::exif;
use super::{Encoding, Fallible, SampleType};

/// Deflate packs 1032 bytes of 8 one-bit pixels into a byte.
const MOST_PIXELS_A_BYTE: u64 = 8 * 1032;

/// A palette becomes colours, unless its `classes` are wanted.
fn open(input: &Input, classes: bool) -> Fallible<png::Reader<Box<dyn Reader + '_>>> {
    let mut decoder = Decoder::new(input.open()?);
    if !classes {
        decoder.set_transformations(Transformations::EXPAND);
    }
    decoder.set_ignore_text_chunk(true);
    Ok(decoder.read_info()?)
}

pub(super) fn header(input: &Input, on_map: bool) -> Fallible<Header> {
    let reader = open(input, false)?;
    let info = reader.info();
    if info
        .frame_control
        .is_some_and(|frame| (frame.width, frame.height) != info.size())
    {
        return Err("the first frame does not fill the picture".into());
    }
    let size = [info.width, info.height].map(|side| side as usize);
    let grey = matches!(
        info.color_type,
        ColorType::Grayscale | ColorType::GrayscaleAlpha
    );
    let classes =
        (info.palette.as_deref()).filter(|_| on_map && info.color_type == ColorType::Indexed);
    let bands = Bands {
        count: if grey || classes.is_some() { 1 } else { 3 },
        samples: match info.bit_depth {
            BitDepth::Sixteen => SampleType::U16,
            _ => SampleType::U8,
        },
    };
    let mut header = Header::new(size, bands, input.len() * MOST_PIXELS_A_BYTE)?;
    if let Some(data) = exif_chunk(input) {
        (header.orientation, header.metadata.camera) = exif::read(&data);
    }
    let entry = |color: &[u8; 3]| color.map(|sample| 257 * u16::from(sample));
    header.metadata.palette =
        classes.map(|own| Palette(own.as_chunks().0.iter().map(entry).collect()));
    header.metadata.resolution =
        (info.pixel_dims.filter(|own| own.unit == Unit::Meter)).and_then(|own| {
            Resolution::new(
                [own.xppu, own.yppu].map(|count| f64::from(count) / 100.0),
                Resolution::CENTIMETRE,
            )
        });
    header.metadata.profile = info.icc_profile.as_deref().map(Vec::from);
    header.metadata.grey = grey;
    Ok(header)
}

/// The EXIF chunk, which may come after the pixels.
fn exif_chunk(input: &Input) -> Option<Vec<u8>> {
    let mut reader = input.open().ok()?;
    let mut bytes = Vec::new();
    let mut at = 8;
    loop {
        read_at(&mut *reader, at, 8, &mut bytes).ok()?;
        let length = u64::from(u32::from_be_bytes(*bytes.first_chunk()?));
        match &bytes[4..] {
            b"eXIf" => {
                return read_at(&mut *reader, at + 8, length, &mut bytes)
                    .ok()
                    .map(|()| bytes);
            }
            b"IEND" => return None,
            _ => at += length + 12,
        }
    }
}

pub(super) fn decode(input: &Input, header: &Header, keep: &Keep<'_>) -> Fallible<()> {
    let has_classes = header.metadata.palette.is_some();
    let mut reader = open(input, has_classes)?;
    let [width, height] = header.size;
    let channels = reader.output_color_type().0.samples();
    let bits = reader.output_color_type().1 as usize;
    let row_bytes = (width * channels * bits).div_ceil(8);
    let alphas = reader.info().trns.as_deref().unwrap_or_default().to_vec();
    let interlaced = reader.info().interlaced;
    let strip_rows = header.strip_rows();
    // An interlaced picture is whole only after its last pass.
    let step = if interlaced { height } else { strip_rows };
    let mut bytes = Vec::new();
    for top in (0..height).step_by(step) {
        bytes.resize(step.min(height - top) * row_bytes, 0);
        if interlaced {
            reader.next_frame(&mut bytes)?;
        } else {
            for row in bytes.chunks_exact_mut(row_bytes) {
                let found = reader
                    .next_row()?
                    .filter(|found| found.data().len() == row_bytes);
                row.copy_from_slice(found.ok_or("the PNG data is cut short")?.data());
            }
        }
        if header.bands.samples == SampleType::U16 {
            swap_to_big_endian(&mut bytes);
        }
        for (strip, samples) in bytes.chunks(strip_rows * row_bytes).enumerate() {
            let pixels = match has_classes {
                true => classes(samples.chunks_exact(row_bytes), width, bits, &alphas),
                false => Pixels::from_interleaved(header.bands, channels, samples),
            };
            let top = top + strip * strip_rows;
            keep(Strip { top, pixels })?;
        }
    }
    if !interlaced {
        // Reaches the checksum of the last chunk of pixels.
        reader.next_row()?;
    }
    Ok(())
}

/// Rows of classes with some bits each. `alphas` has that of the first few classes.
fn classes<'a>(
    rows: impl Iterator<Item = &'a [u8]>,
    width: usize,
    bits: usize,
    alphas: &[u8],
) -> Pixels {
    let pixel = |row: &[u8], x: usize| {
        let class = row[x * bits / 8] << (x * bits % 8) >> (8 - bits);
        [
            class,
            alphas.get(usize::from(class)).copied().unwrap_or(u8::MAX),
        ]
    };
    let samples: Vec<u8> = rows
        .flat_map(|row| (0..width).flat_map(move |x| pixel(row, x)))
        .collect();
    Pixels::from_interleaved(Bands::GREY, 2, &samples)
}

/// Changes 16-bit samples from the machine's byte order to PNG's, or back.
fn swap_to_big_endian(bytes: &mut [u8]) {
    for pair in bytes.as_chunks_mut().0 {
        *pair = u16::from_ne_bytes(*pair).to_be_bytes();
    }
}

/// Each strip is filtered and deflated on its own, and ends on a whole byte.
pub(super) fn write(
    drawing: &Drawing<'_>,
    encoding: &Encoding,
    chunks: Chunks<'_>,
    out: &mut dyn Write,
) -> io::Result<()> {
    const ZLIB_HEADER: [u8; 2] = [0x78, 0x9c];
    const EMPTY_LAST_BLOCK: [u8; 2] = [3, 0];
    let [width, height] = drawing.size;
    let transparent = drawing.transparent && encoding.alpha;
    let layout = PngLayout::new(drawing, transparent, encoding.samples);
    let pixel_bytes = layout.pixel.bytes();
    let row_bytes = width * pixel_bytes;
    let strip_rows = strips::rows(row_bytes).max(8);
    let piece = |strip: usize| {
        let top = strip * strip_rows;
        let mut samples = if top == 0 {
            vec![0; row_bytes]
        } else {
            Vec::new()
        };
        samples.extend(layout.draw(top.saturating_sub(1)..height.min(top + strip_rows)));
        let filtered = paeth_filtered(&samples, row_bytes, pixel_bytes);
        let mut encoder = DeflateEncoder::new(Vec::new(), flate2::Compression::new(4));
        encoder.write_all(&filtered)?;
        Ok([
            &encoder.flush_finish()?,
            bytemuck::bytes_of(&Adler::of(&filtered)),
        ]
        .concat())
    };
    let mut writer = layout.begin(drawing.size, out)?;
    let mut checksum = Adler::of(&[]);
    writer.write_chunk(chunk::IDAT, &ZLIB_HEADER)?;
    chunks.in_order([height, strip_rows, 1], &piece, &mut |bytes| {
        let (deflated, own) = bytes.split_at(bytes.len() - size_of::<Adler>());
        checksum = checksum.then(bytemuck::pod_read_unaligned(own));
        Ok(writer.write_chunk(chunk::IDAT, deflated)?)
    })?;
    writer.write_chunk(
        chunk::IDAT,
        &[&EMPTY_LAST_BLOCK[..], &checksum.bytes()].concat(),
    )?;
    Ok(writer.finish()?)
}

/// All rows but the first, each as the filter's number and its differences from Paeth's prediction.
fn paeth_filtered(samples: &[u8], row_bytes: usize, pixel_bytes: usize) -> Vec<u8> {
    const PAETH: u8 = 4;
    let mut filtered = Vec::with_capacity(samples.len() + samples.len() / row_bytes);
    let rows = samples.chunks_exact(row_bytes);
    for (above, row) in rows.clone().zip(rows.skip(1)) {
        filtered.push(PAETH);
        filtered.extend(
            row[..pixel_bytes]
                .iter()
                .zip(above)
                .map(|(own, up)| own.wrapping_sub(*up)),
        );
        let neighbours = row.iter().zip(&above[pixel_bytes..]).zip(above);
        filtered.extend(row[pixel_bytes..].iter().zip(neighbours).map(
            |(own, ((&left, &up), &corner))| {
                let [across, down] = [up, left].map(|side| i16::from(side) - i16::from(corner));
                let [to_left, to_up, to_corner] = [across, down, across + down].map(i16::abs);
                let other = if to_up <= to_corner { up } else { corner };
                own.wrapping_sub(if to_left <= to_up.min(to_corner) {
                    left
                } else {
                    other
                })
            },
        ));
    }
    filtered
}

/// The Adler-32 checksum of a piece, in a form that can be joined to the next one's.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Adler {
    length: u64,
    sum: u64,
    sum_of_sums: u64,
}

impl Adler {
    const MODULUS: u64 = 65521;

    fn of(bytes: &[u8]) -> Self {
        let checksum = u64::from(simd_adler32::adler32(&bytes));
        Self {
            length: bytes.len() as u64,
            sum: checksum & 0xffff,
            sum_of_sums: checksum >> 16,
        }
    }

    fn then(self, next: Self) -> Self {
        // Each sum starts at 1.
        let carried = self.sum + Self::MODULUS - 1;
        Self {
            length: self.length + next.length,
            sum: (carried + next.sum) % Self::MODULUS,
            sum_of_sums: (self.sum_of_sums + next.sum_of_sums + next.length * carried)
                % Self::MODULUS,
        }
    }

    fn bytes(self) -> [u8; 4] {
        ((self.sum_of_sums << 16 | self.sum) as u32).to_be_bytes()
    }
}

/// How a drawing's pixels lie in a PNG file.
pub(crate) struct PngLayout<'a> {
    drawing: &'a Drawing<'a>,
    pixel: Layout<'a>,
}

impl<'a> PngLayout<'a> {
    pub(crate) fn new(drawing: &'a Drawing<'a>, alpha: bool, wanted: Option<SampleType>) -> Self {
        let own = match drawing.metadata.palette {
            Some(_) => SampleType::U8,
            None => drawing.bands.samples,
        };
        let samples = match wanted.unwrap_or(own).bytes() {
            1 => SampleType::U8,
            _ => SampleType::U16,
        };
        Self {
            drawing,
            pixel: Layout::shown(drawing, alpha, samples),
        }
    }

    /// Some rows, as the file has them before they are filtered.
    pub(crate) fn draw(&self, rows: std::ops::Range<usize>) -> Vec<u8> {
        let mut bytes = self.pixel.draw(self.drawing, 0..self.drawing.size[0], rows);
        if self.pixel.samples == SampleType::U16 {
            swap_to_big_endian(&mut bytes);
        }
        bytes
    }

    fn begin<W: Write>(&self, size: [usize; 2], out: W) -> io::Result<png::Writer<W>> {
        let metadata = &self.drawing.metadata;
        let [width, height] = size.map(|side| u32::try_from(side).map_err(io::Error::other));
        let mut info = Info::with_size(width?, height?);
        let colors = [
            ColorType::Grayscale,
            ColorType::GrayscaleAlpha,
            ColorType::Rgb,
            ColorType::Rgba,
        ];
        info.color_type = colors[self.pixel.channels() - 1];
        info.bit_depth = if self.pixel.samples == SampleType::U16 {
            BitDepth::Sixteen
        } else {
            BitDepth::Eight
        };
        info.icc_profile = metadata.profile_for(self.pixel.is_grey()).map(Into::into);
        info.pixel_dims = metadata
            .resolution
            .and_then(Resolution::per_centimetre)
            .map(|own| {
                let [xppu, yppu] = own.map(|count| (100.0 * count).round() as u32);
                let unit = Unit::Meter;
                PixelDimensions { xppu, yppu, unit }
            });
        let exif = exif::write(&metadata.camera);
        info.exif_metadata = (!exif.is_empty()).then_some(exif.into());
        let mut encoder = Encoder::with_info(out, info)?;
        if let Some(xmp) = metadata.xmp(size) {
            encoder.add_itxt_chunk("XML:com.adobe.xmp".into(), xmp)?;
        }
        Ok(encoder.write_header()?)
    }

    /// Writes a file of some size from a stream of drawn rows.
    #[cfg(feature = "formats")]
    pub(crate) fn write(
        &self,
        size: [usize; 2],
        samples: &mut dyn io::BufRead,
        out: &mut dyn Write,
    ) -> io::Result<()> {
        let mut writer = self.begin(size, out)?;
        let mut stream = writer.stream_writer_with_size(1 << 20)?;
        io::copy(samples, &mut stream)?;
        stream.finish()?;
        Ok(writer.finish()?)
    }
}
