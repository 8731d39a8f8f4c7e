//! Writes a TIFF in the machine's byte order: its chunks, then its directory, then its header.

use std::collections::BTreeMap;
use std::io::{self, Seek, SeekFrom, Write};
use std::sync::OnceLock;

use bytemuck::Pod;

use super::{compression, tags};
use crate::raster::drawing::Drawing;
use crate::raster::frame::Frame;
use crate::raster::geo::Georeference;
use crate::raster::metadata::Placement;
use crate::raster::strips::{self, Chunks, Layout};
use crate::raster::{Compression, Encoding};

/// The bytes of samples from which a file is BigTIFF, in tiles. LZW can grow them by half, and
/// plain TIFF ends at 4 GiB.
const BIG: usize = 1 << 31;
const TILE_SIDE: usize = 256;
const HEADER_BYTES: usize = 16;

pub(in crate::raster) fn write(
    drawing: &Drawing<'_>,
    encoding: &Encoding,
    chunks: Chunks<'_>,
    out: &mut (impl Write + Seek),
) -> io::Result<()> {
    let [width, height] = drawing.size;
    let layout = layout(drawing, encoding);
    let samples = layout.samples;
    let big = encoding.big_tiff || width * height * layout.bytes() >= BIG;
    let [chunk_width, chunk_height] = match big {
        true => [TILE_SIDE; 2],
        false => [width, strips::rows(width * layout.bytes()).min(height)],
    };
    let predicted = matches!(
        encoding.compression,
        Compression::Lzw | Compression::Deflate
    ) && !samples.is_float();
    let across = width.div_ceil(chunk_width);
    let row_bytes = chunk_width * layout.bytes();
    // All blank chunks have the same bytes, and are most of a sparse canvas.
    let blank = OnceLock::new();
    let chunk = |index: usize| {
        let [left, top] = [index % across * chunk_width, index / across * chunk_height];
        // Tiles are always whole, and the last strip is not.
        let bottom = if big {
            top + chunk_height
        } else {
            height.min(top + chunk_height)
        };
        let columns = left..left + chunk_width;
        let frame = Frame {
            corner: [left, top],
            size: [chunk_width, chunk_height],
        };
        let is_blank = frame.end(0) <= width && frame.end(1) <= height && (drawing.is_blank)(frame);
        if let Some(bytes) = blank.get().filter(|_| is_blank) {
            return Ok(Vec::clone(bytes));
        }
        let mut bytes = layout.draw(drawing, columns, top..bottom);
        for row in bytes.chunks_exact_mut(row_bytes).filter(|_| predicted) {
            compression::predict_horizontally(row, samples.bytes(), layout.channels(), false);
        }
        let bytes = compression::compress(encoding.compression, bytes, row_bytes)?;
        if is_blank {
            blank.get_or_init(|| bytes.clone());
        }
        Ok(bytes)
    };
    out.write_all(&[0; HEADER_BYTES])?;
    let mut end = HEADER_BYTES;
    let (mut offsets, mut lengths) = (Vec::new(), Vec::new());
    chunks.in_order([height, chunk_height, across], chunk, |bytes| {
        offsets.push(end);
        lengths.push(bytes.len());
        end += bytes.len();
        out.write_all(&bytes)
    })?;

    let mut fields = Fields {
        big,
        by_tag: BTreeMap::new(),
    };
    fields.describe(drawing, &layout);
    fields.shorts(
        tags::COMPRESSION,
        &[compression::code(encoding.compression)],
    );
    if predicted {
        fields.shorts(tags::PREDICTOR, &[2]);
    }
    if big {
        tags::TILE_SIZE
            .into_iter()
            .for_each(|tag| fields.long(tag, TILE_SIDE));
        fields.words(tags::TILE_OFFSETS, &offsets);
        fields.words(tags::TILE_BYTE_COUNTS, &lengths);
    } else {
        fields.long(tags::ROWS_PER_STRIP, chunk_height);
        fields.words(tags::STRIP_OFFSETS, &offsets);
        fields.words(tags::STRIP_BYTE_COUNTS, &lengths);
    }
    fields.finish(end, out)
}

/// All bands as they are. In other samples than their own, classes become colours.
fn layout<'a>(drawing: &'a Drawing<'_>, encoding: &Encoding) -> Layout<'a> {
    let Drawing {
        bands, metadata, ..
    } = drawing;
    let samples = encoding.samples.unwrap_or(bands.samples);
    let mut layout = Layout::shown(drawing, encoding.alpha, samples);
    if bands.count > 1 || metadata.palette.is_some() && samples == bands.samples {
        layout.bands = (0..bands.count).collect();
        layout.palette = None;
    }
    // To GDAL, alpha is a mask only in these pictures. In other maps it is one more band.
    let is_mask = samples.is_displayable()
        && matches!(layout.bands.len(), 1 | 3)
        && metadata.palette.is_none();
    let is_marked = metadata.nodata.is_some() && samples == bands.samples;
    let is_whole_map = metadata.geo.is_some() && !drawing.transparent;
    layout.alpha &= is_mask || !(is_marked || is_whole_map);
    layout
}

struct Field {
    kind: u16,
    bytes: Vec<u8>,
}

/// A directory that is being filled in.
struct Fields {
    big: bool,
    by_tag: BTreeMap<u16, Field>,
}

impl Fields {
    fn describe(&mut self, drawing: &Drawing<'_>, layout: &Layout<'_>) {
        let format = match layout.samples {
            samples if samples.is_float() => 3,
            samples if samples.is_signed() => 2,
            _ => 1,
        };
        (0..2).for_each(|axis| self.long(tags::SIZE[axis], drawing.size[axis]));
        self.shorts(
            tags::BITS_PER_SAMPLE,
            &vec![8 * layout.samples.bytes() as u16; layout.channels()],
        );
        self.shorts(tags::SAMPLE_FORMAT, &vec![format; layout.channels()]);
        self.shorts(tags::SAMPLES_PER_PIXEL, &[layout.channels() as u16]);
        self.shorts(tags::PLANAR_CONFIGURATION, &[1]);
        self.interpret(drawing, layout);
        let metadata = &drawing.metadata;
        self.add(
            tags::XMP,
            tags::BYTE,
            metadata.xmp(drawing.size).unwrap_or_default().as_bytes(),
        );
        metadata
            .placement
            .into_iter()
            .for_each(|placement| self.place(placement));
        metadata.geo.iter().for_each(|geo| self.locate(geo));
    }

    /// Says what the channels mean.
    fn interpret(&mut self, drawing: &Drawing<'_>, layout: &Layout<'_>) {
        const UNSPECIFIED: u16 = 0;
        const STRAIGHT_ALPHA: u16 = 2;
        let metadata = &drawing.metadata;
        let palette = metadata.palette.as_ref().filter(|_| layout.is_grey());
        let (photometric, colors) = match palette {
            Some(_) => (3, 1),
            None if metadata.grey || layout.bands.len() < 3 => (1, 1),
            None => (2, 3),
        };
        self.shorts(tags::PHOTOMETRIC, &[photometric]);
        let mut extras = vec![UNSPECIFIED; layout.bands.len() - colors];
        extras.extend(layout.alpha.then_some(STRAIGHT_ALPHA));
        self.shorts(tags::EXTRA_SAMPLES, &extras);
        if let Some(palette) = palette {
            let mut entries = palette.0.clone();
            entries.resize(1 << (8 * layout.samples.bytes()), [0; 3]);
            let map = (0..3).flat_map(|channel| entries.iter().map(move |own| own[channel]));
            self.shorts(tags::COLOR_MAP, &map.collect::<Vec<_>>());
        }
        let profile = metadata.profile_for(photometric == 1).unwrap_or_default();
        self.add(tags::ICC_PROFILE, tags::UNDEFINED, profile);
        if let Some(mark) = metadata
            .nodata
            .filter(|_| layout.samples == drawing.bands.samples)
        {
            self.text(tags::GDAL_NODATA, &mark.to_string());
        }
    }

    fn place(&mut self, Placement { offset, resolution }: Placement) {
        const INCH: u16 = 2;
        self.shorts(tags::RESOLUTION_UNIT, &[INCH]);
        for axis in 0..2 {
            // A whole resolution makes the offset an exact fraction.
            let whole = (resolution[axis].round() as u32).max(1);
            self.add(tags::RESOLUTION[axis], tags::RATIONAL, &[whole, 1]);
            self.add(
                tags::POSITION[axis],
                tags::RATIONAL,
                &[offset[axis] as u32, whole],
            );
        }
    }

    fn locate(&mut self, geo: &Georeference) {
        let [east, north] = geo.origin;
        match geo.steps {
            [[width, 0.0], [0.0, down]] if down < 0.0 => {
                self.add(tags::MODEL_PIXEL_SCALE, tags::DOUBLE, &[width, -down, 0.0]);
                self.add(
                    tags::MODEL_TIEPOINT,
                    tags::DOUBLE,
                    &[0.0, 0.0, 0.0, east, north, 0.0],
                );
            }
            [right, down] => {
                let rows = [
                    [right[0], down[0], 0.0, east],
                    [right[1], down[1], 0.0, north],
                    [0.0; 4],
                    [0.0, 0.0, 0.0, 1.0],
                ];
                self.add(tags::MODEL_TRANSFORMATION, tags::DOUBLE, &rows);
            }
        }
        self.shorts(tags::GEO_KEYS, &geo.keys);
        self.add(tags::GEO_DOUBLES, tags::DOUBLE, &geo.doubles);
        self.add(tags::GEO_TEXT, tags::ASCII, &geo.text);
    }

    /// A tag without values is left out.
    fn add<T: Pod>(&mut self, tag: u16, kind: u16, values: &[T]) {
        if !values.is_empty() {
            self.by_tag.insert(
                tag,
                Field {
                    kind,
                    bytes: bytemuck::cast_slice(values).to_vec(),
                },
            );
        }
    }

    fn text(&mut self, tag: u16, text: &str) {
        self.add(tag, tags::ASCII, format!("{text}\0").as_bytes());
    }

    fn shorts(&mut self, tag: u16, values: &[u16]) {
        self.add(tag, tags::SHORT, values);
    }

    fn long(&mut self, tag: u16, value: usize) {
        self.add(tag, tags::LONG, &[value as u32]);
    }

    fn words(&mut self, tag: u16, values: &[usize]) {
        let bytes: Vec<u8> = values.iter().flat_map(|&value| self.word(value)).collect();
        self.add(tag, if self.big { tags::LONG8 } else { tags::LONG }, &bytes);
    }

    /// An offset or a count.
    fn word(&self, value: usize) -> Vec<u8> {
        if self.big {
            (value as u64).to_ne_bytes().into()
        } else {
            (value as u32).to_ne_bytes().into()
        }
    }

    /// Writes the directory, with `end` bytes in the file so far, and the header that points to it.
    fn finish(self, end: usize, out: &mut (impl Write + Seek)) -> io::Result<()> {
        let word_bytes = self.word(0).len();
        let mut directory = match self.big {
            true => self.word(self.by_tag.len()),
            false => (self.by_tag.len() as u16).to_ne_bytes().into(),
        };
        // Values that do not fit their entry come first. Everything starts on an even byte.
        let mut values = vec![0; end % 2];
        for (tag, Field { kind, bytes }) in &self.by_tag {
            directory.extend(
                [tag, kind]
                    .into_iter()
                    .flat_map(|number| number.to_ne_bytes()),
            );
            directory.extend(self.word(bytes.len() / tags::value_bytes(*kind).unwrap_or(1)));
            if bytes.len() <= word_bytes {
                directory.extend(bytes.iter().chain(&[0; 8]).take(word_bytes));
            } else {
                directory.extend(self.word(end + values.len()));
                values.extend(bytes.iter().chain(&[0][..bytes.len() % 2]));
            }
        }
        directory.extend(self.word(0));
        out.write_all(&values)?;
        out.write_all(&directory)?;

        let version: &[u16] = if self.big { &[43, 8, 0] } else { &[42] };
        out.seek(SeekFrom::Start(0))?;
        out.write_all(if cfg!(target_endian = "big") {
            b"MM"
        } else {
            b"II"
        })?;
        out.write_all(bytemuck::cast_slice(version))?;
        out.write_all(&self.word(end + values.len()))
    }
}
