//! PNG of every depth and colour type.

use std::io::{self, BufRead, Write};

use png::{BitDepth, ColorType, Compression, Decoder, Encoder, Transformations};

use super::{Fallible, bytes, check_size, exif_orientation, samples, to_rgba};
use crate::montage::picture::{Picture, widen};

pub(super) fn decode(file: &[u8]) -> Fallible<Picture> {
    let mut decoder = Decoder::new(io::Cursor::new(file));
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
    let (transparent, deep) = (picture.has_transparency(), picture.colors.is_deep());
    let (layout, mut file) = (PngLayout { size: picture.size(), transparent, deep }, Vec::new());
    layout.write(&mut &layout.samples(picture)[..], &mut file)?;
    Ok(file)
}

/// The header of a PNG file that is written as a stream.
#[derive(Clone, Copy)]
pub(crate) struct PngLayout {
    pub(crate) size: [usize; 2],
    pub(crate) transparent: bool,
    pub(crate) deep: bool,
}

impl PngLayout {
    fn color(self) -> ColorType {
        if self.transparent { ColorType::Rgba } else { ColorType::Rgb }
    }

    /// Some rows, as [`Self::write`] takes them.
    pub(crate) fn samples(self, rows: &Picture) -> Vec<u8> {
        let channels = self.color().samples();
        match self.deep {
            true => samples(rows, channels).flat_map(u16::to_be_bytes).collect(),
            false => bytes(rows, channels),
        }
    }

    pub(crate) fn write(self, samples: &mut dyn BufRead, out: &mut dyn Write) -> io::Result<()> {
        let [width, height] = self.size.map(|side| u32::try_from(side).map_err(io::Error::other));
        let mut encoder = Encoder::new(out, width?, height?);
        encoder.set_color(self.color());
        encoder.set_depth(if self.deep { BitDepth::Sixteen } else { BitDepth::Eight });
        encoder.set_compression(Compression::Balanced);
        let mut writer = encoder.write_header()?;
        let mut stream = writer.stream_writer_with_size(1 << 20)?;
        io::copy(samples, &mut stream)?;
        stream.finish()?;
        Ok(writer.finish()?)
    }
}
