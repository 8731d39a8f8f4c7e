//! PNG of every depth and colour type.

use std::io::{self, Write};

use flate2::write::DeflateEncoder;
use png::{BitDepth, ColorType, Decoder, Encoder, Info, Transformations, chunk};

use super::band::{BAND_PIXELS, Band, Header};
use super::input::{Input, Reader, read_at};
use super::strips::{self, Chunks, Pixel};
use super::tiff::exif_orientation;
use super::{Encoding, Fallible, SampleType};
use crate::montage::colors::{Colors, Depth};
use crate::montage::drawing::Drawing;
use crate::montage::metadata::Metadata;

/// Deflate packs 1032 bytes of 8 one-bit pixels into a byte.
const MOST_PIXELS_A_BYTE: u64 = 8 * 1032;

fn open(input: &Input) -> Fallible<png::Reader<Box<dyn Reader + '_>>> {
    let mut decoder = Decoder::new(input.open()?);
    decoder.set_transformations(Transformations::EXPAND);
    decoder.set_ignore_text_chunk(true);
    Ok(decoder.read_info()?)
}

pub(super) fn header(input: &Input) -> Fallible<Header> {
    let reader = open(input)?;
    let info = reader.info();
    if info
        .frame_control
        .is_some_and(|frame| (frame.width, frame.height) != info.size())
    {
        return Err("the first frame does not fill the picture".into());
    }
    let size = [info.width, info.height].map(|side| side as usize);
    let depth = if info.bit_depth == BitDepth::Sixteen {
        Depth::Sixteen
    } else {
        Depth::Eight
    };
    let mut header = Header::new(size, depth, input.len() * MOST_PIXELS_A_BYTE)?;
    header.orientation = exif(input)
        .and_then(|exif| exif_orientation(&exif))
        .unwrap_or(1);
    header.metadata.profile = info.icc_profile.as_deref().map(Vec::from);
    header.metadata.grey = matches!(
        info.color_type,
        ColorType::Grayscale | ColorType::GrayscaleAlpha
    );
    Ok(header)
}

/// The EXIF chunk, which may come after the pixels.
fn exif(input: &Input) -> Option<Vec<u8>> {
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

pub(super) fn bands<T>(
    input: &Input,
    header: &Header,
    keep: impl Fn(Band) -> T,
) -> Fallible<Vec<T>> {
    let mut reader = open(input)?;
    let [width, height] = header.size;
    let channels = reader.output_color_type().0.samples();
    let row_bytes = width * channels * header.depth.bytes();
    let interlaced = reader.info().interlaced;
    let band_rows = if interlaced {
        height
    } else {
        BAND_PIXELS.div_ceil(width)
    };
    let mut kept = Vec::new();
    for top in (0..height).step_by(band_rows) {
        let rows = band_rows.min(height - top);
        let mut band = Band {
            top,
            colors: Colors::transparent(width * rows, header.depth),
        };
        let bytes = &mut band.colors.bytes_mut()[..rows * row_bytes];
        if interlaced {
            reader.next_frame(bytes)?;
        } else {
            for row in bytes.chunks_exact_mut(row_bytes) {
                let found = reader
                    .next_row()?
                    .filter(|found| found.data().len() == row_bytes);
                row.copy_from_slice(found.ok_or("the PNG data is cut short")?.data());
            }
        }
        if let Colors::Sixteen(colors) = &mut band.colors {
            colors
                .as_flattened_mut()
                .iter_mut()
                .for_each(|sample| *sample = u16::from_be(*sample));
        }
        band.spread(channels);
        kept.push(keep(band));
    }
    if !interlaced {
        // Reaches the checksum of the last chunk of pixels.
        reader.next_row()?;
    }
    Ok(kept)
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
    let deep = encoding.samples.unwrap_or(drawing.depth.into()) != SampleType::U8;
    let layout = PngLayout {
        size: drawing.size,
        transparent: drawing.transparent && encoding.alpha,
        deep,
        metadata: &drawing.metadata,
    };
    let pixel_bytes = layout.pixel().bytes();
    let row_bytes = width * pixel_bytes;
    let strip_rows = strips::rows(row_bytes).max(8);
    let piece = |strip: usize| {
        let top = strip * strip_rows;
        let mut samples = if top == 0 {
            vec![0; row_bytes]
        } else {
            Vec::new()
        };
        samples.extend(layout.draw(drawing, top.saturating_sub(1)..height.min(top + strip_rows)));
        let filtered = paeth_filtered(&samples, row_bytes, pixel_bytes);
        let mut encoder = DeflateEncoder::new(Vec::new(), flate2::Compression::new(4));
        encoder.write_all(&filtered)?;
        Ok([
            &encoder.flush_finish()?,
            bytemuck::bytes_of(&Adler::of(&filtered)),
        ]
        .concat())
    };
    let mut writer = layout.begin(out)?;
    let mut checksum = Adler::of(&[]);
    writer.write_chunk(chunk::IDAT, &ZLIB_HEADER)?;
    chunks.in_order([height, strip_rows, 1], piece, |bytes| {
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

/// The header of a PNG file that is written as a stream.
#[derive(Clone, Copy)]
pub(crate) struct PngLayout<'a> {
    pub(crate) size: [usize; 2],
    pub(crate) transparent: bool,
    pub(crate) deep: bool,
    pub(crate) metadata: &'a Metadata,
}

impl PngLayout<'_> {
    fn pixel(self) -> Pixel {
        let samples = if self.deep {
            SampleType::U16
        } else {
            SampleType::U8
        };
        Pixel {
            grey: self.metadata.grey,
            alpha: self.transparent,
            samples,
        }
    }

    fn draw(self, drawing: &Drawing<'_>, rows: std::ops::Range<usize>) -> Vec<u8> {
        let mut bytes = self.pixel().draw(drawing, 0..self.size[0], rows);
        if self.deep {
            for pair in bytes.as_chunks_mut().0 {
                *pair = u16::from_ne_bytes(*pair).to_be_bytes();
            }
        }
        bytes
    }

    fn begin(self, out: &mut dyn Write) -> io::Result<png::Writer<&mut dyn Write>> {
        let [width, height] = self
            .size
            .map(|side| u32::try_from(side).map_err(io::Error::other));
        let mut info = Info::with_size(width?, height?);
        let colors = [
            ColorType::Grayscale,
            ColorType::GrayscaleAlpha,
            ColorType::Rgb,
            ColorType::Rgba,
        ];
        info.color_type = colors[self.pixel().channels() - 1];
        info.bit_depth = if self.deep {
            BitDepth::Sixteen
        } else {
            BitDepth::Eight
        };
        info.icc_profile = self.metadata.fitting_profile().map(Into::into);
        let mut encoder = Encoder::with_info(out, info)?;
        if let Some(xmp) = self.metadata.xmp(self.size) {
            encoder.add_itxt_chunk("XML:com.adobe.xmp".into(), xmp)?;
        }
        Ok(encoder.write_header()?)
    }

    /// Some rows, as [`Self::write`] takes them.
    #[cfg(feature = "formats")]
    pub(crate) fn samples(self, rows: &crate::montage::picture::Picture) -> Vec<u8> {
        self.draw(&rows.into(), 0..rows.height)
    }

    #[cfg(feature = "formats")]
    pub(crate) fn write(
        self,
        samples: &mut dyn io::BufRead,
        out: &mut dyn Write,
    ) -> io::Result<()> {
        let mut writer = self.begin(out)?;
        let mut stream = writer.stream_writer_with_size(1 << 20)?;
        io::copy(samples, &mut stream)?;
        stream.finish()?;
        Ok(writer.finish()?)
    }
}
