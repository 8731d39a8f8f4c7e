//! Writes a TIFF in the machine's byte order: its chunks as they come, then its directories.
//!
//! A cloud-optimised one has the directories first, then its overviews from the smallest on. So its
//! chunks are moved back in the file at the end, and the overviews wait in memory, compressed.

use std::io::{self, SeekFrom};
use std::sync::OnceLock;

use rayon::prelude::*;

use super::fields::Fields;
use super::overviews::{self, Halving, TILE_SIDE, TileRow};
use super::{compression, describe, tags};
use crate::base::array;
use crate::base::erased::Erase;
use crate::raster::drawing::Drawing;
use crate::raster::frame::Frame;
use crate::raster::output::Output;
use crate::raster::samples::Coverage;
use crate::raster::strips::{self, Chunks, Layout};
use crate::raster::{Compression, Encoding};

/// The bytes of samples from which a file is BigTIFF. LZW can grow them by half, and plain TIFF
/// ends at 4 GiB.
const BIG: usize = 1 << 31;

pub(in crate::raster) fn write(
    drawing: &Drawing<'_>,
    encoding: &Encoding,
    chunks: Chunks<'_>,
    out: &mut dyn Output,
) -> io::Result<()> {
    let plan = Plan::new(drawing, encoding);
    let header_bytes = Fields::header(plan.big, 0).len();
    out.write_all(&vec![0; header_bytes])?;
    let mut full = Level::new(drawing.size);
    let mut overviews = Vec::new();
    if plan.is_cog {
        let larger = std::iter::once(drawing.size).chain(overviews::sizes(drawing.size));
        let sizes = overviews::sizes(drawing.size).zip(larger);
        overviews.extend(sizes.map(|(size, larger)| Overview {
            level: Level::new(size),
            row: TileRow::below(larger),
            stored: Vec::new(),
        }));
    }
    // All blank chunks have the same bytes, and are most of a sparse canvas.
    let blank = OnceLock::new();
    let make = |index: usize| {
        let frame = plan.frame(drawing.size, index);
        let is_blank = frame.size == plan.chunk_size && (drawing.is_blank)(frame);
        if let Some(bytes) = blank.get().filter(|_| is_blank) {
            return Ok(Vec::clone(bytes));
        }
        let bytes = plan.encode(plan.draw(frame), frame.size)?.into_bytes();
        if is_blank {
            blank.get_or_init(|| bytes.clone());
        }
        Ok(bytes)
    };
    let is_written = chunks.are_written();
    let [across, _] = plan.counts(drawing.size);
    chunks.in_order(
        [drawing.size[1], plan.chunk_size[1], across],
        &make,
        &mut |bytes| {
            let chunk = Encoded::from_bytes(bytes);
            plan.feed(&mut overviews, &chunk.half)?;
            out.write_all(&plan.store(&mut full, chunk))
        },
    )?;
    if !is_written {
        Ok(())
    } else if plan.is_cog {
        plan.put_directories_first(&full, &overviews, out)
    } else {
        let end = header_bytes + full.length;
        let start = end.next_multiple_of(2);
        out.write_all(&[0][..start - end])?;
        out.write_all(&Fields::chain(&plan.pages(&full, header_bytes), start))?;
        out.seek(SeekFrom::Start(0))?;
        out.write_all(&Fields::header(plan.big, start))
    }
}

/// A chunk's compressed samples and mask, and its samples at half the size. The last two may be empty.
struct Encoded {
    samples: Vec<u8>,
    mask: Vec<u8>,
    half: Vec<u8>,
}

impl Encoded {
    /// As it travels between ranks.
    fn into_bytes(self) -> Vec<u8> {
        let mut bytes = self.samples;
        for part in [self.mask, self.half] {
            bytes.extend(&part);
            bytes.extend(part.len().to_ne_bytes());
        }
        bytes
    }

    fn from_bytes(mut bytes: Vec<u8>) -> Self {
        let mut last_part = || {
            let length = bytes.split_off(bytes.len() - size_of::<usize>());
            bytes.split_off(bytes.len() - bytemuck::pod_read_unaligned::<usize>(&length))
        };
        Self {
            half: last_part(),
            mask: last_part(),
            samples: bytes,
        }
    }
}

/// The chunks of the picture or of an overview that are stored so far.
struct Level {
    size: [usize; 2],
    /// For the samples and for the mask: each chunk's offset from the level's start, and its length.
    extents: [Vec<[usize; 2]>; 2],
    length: usize,
}

impl Level {
    fn new(size: [usize; 2]) -> Self {
        Self {
            size,
            extents: Default::default(),
            length: 0,
        }
    }
}

struct Overview {
    level: Level,
    row: TileRow,
    stored: Vec<Vec<u8>>,
}

/// How a drawing is laid out in its file.
struct Plan<'a> {
    drawing: &'a Drawing<'a>,
    layout: Layout<'a>,
    compression: Compression,
    big: bool,
    is_tiled: bool,
    is_cog: bool,
    chunk_size: [usize; 2],
    /// Whether the mask has a page of its own, besides alpha.
    has_mask_page: bool,
}

impl<'a> Plan<'a> {
    fn new(drawing: &'a Drawing<'a>, encoding: &Encoding) -> Self {
        let [width, height] = drawing.size;
        let samples = encoding.samples.unwrap_or(drawing.bands.samples);
        let mut layout = Layout::whole(drawing, encoding.alpha, samples);
        // To GDAL, alpha is a mask only in these pictures. In other maps it is one more band.
        let is_mask = samples.is_displayable()
            && matches!(layout.bands.len(), 1 | 3)
            && drawing.metadata.palette.is_none();
        let is_map = drawing.metadata.geo.is_some();
        let is_needless = layout.nodata(drawing).is_some() || is_map && !drawing.transparent;
        layout.alpha &= is_mask || !is_needless;
        let bytes = width * height * layout.bytes();
        let is_cog = encoding.cloud_optimized;
        let is_large = bytes + if is_cog { bytes / 2 } else { 0 } >= BIG;
        let is_tiled = is_cog || !encoding.strips && (encoding.big_tiff || is_large);
        Self {
            drawing,
            compression: encoding.compression,
            big: encoding.big_tiff || is_large,
            is_tiled,
            is_cog,
            chunk_size: match is_tiled {
                true => [TILE_SIDE; 2],
                false => [width, strips::rows(width * layout.bytes()).min(height)],
            },
            has_mask_page: is_map && layout.alpha && !is_mask,
            layout,
        }
    }

    fn is_predicted(&self) -> bool {
        matches!(self.compression, Compression::Lzw | Compression::Deflate)
            && !self.layout.samples.is_float()
    }

    /// The chunks across and down a level.
    fn counts(&self, size: [usize; 2]) -> [usize; 2] {
        [0, 1].map(|axis| size[axis].div_ceil(self.chunk_size[axis]))
    }

    /// The pixels of a level that a chunk holds.
    fn frame(&self, size: [usize; 2], index: usize) -> Frame {
        let [across, _] = self.counts(size);
        let corner = [
            index % across * self.chunk_size[0],
            index / across * self.chunk_size[1],
        ];
        Frame {
            corner,
            size: [0, 1].map(|axis| self.chunk_size[axis].min(size[axis] - corner[axis])),
        }
    }

    /// Tiles are always whole, and the last strip is not.
    fn draw(&self, frame: Frame) -> Vec<u8> {
        let [left, top] = frame.corner;
        let [width, height] = if self.is_tiled {
            self.chunk_size
        } else {
            frame.size
        };
        self.layout
            .draw(self.drawing, left..left + width, top..top + height)
    }

    /// `filled` columns and rows of the chunk lie in the picture.
    fn encode(&self, mut samples: Vec<u8>, filled: [usize; 2]) -> io::Result<Encoded> {
        let layout = &self.layout;
        let width = self.chunk_size[0];
        let mut half = Vec::new();
        if self.is_cog {
            let halving = Halving {
                layout,
                nodata: layout.nodata(self.drawing).map(|mark| mark.0),
                has_classes: self.drawing.metadata.palette.is_some(),
            };
            half = halving.apply(&samples, filled);
        }
        let mut mask = Vec::new();
        if self.has_mask_page {
            mask = compression::compress(self.compression, self.mask(&samples), width.div_ceil(8))?;
        }
        let row_bytes = width * layout.bytes();
        if self.is_predicted() {
            compression::predict(
                &mut samples,
                row_bytes,
                layout.samples.bytes(),
                layout.channels(),
            );
        }
        Ok(Encoded {
            samples: compression::compress(self.compression, samples, row_bytes)?,
            mask,
            half,
        })
    }

    /// A bit for each pixel of a chunk.
    fn mask(&self, samples: &[u8]) -> Vec<u8> {
        let pixels = self.layout.pixels(samples);
        let mut coverage = Vec::new();
        pixels.coverage(0..pixels.len(), &mut coverage);
        let byte = |eight: &[Coverage]| {
            let present = eight
                .iter()
                .zip(0..)
                .filter(|(own, _)| **own != Coverage::Absent);
            present.fold(0_u8, |byte, (_, at)| byte | 0x80 >> at)
        };
        let rows = coverage.chunks_exact(self.chunk_size[0]);
        rows.flat_map(|row| row.chunks(8).map(byte)).collect()
    }

    /// Adds a chunk to a level, and returns its bytes in the file.
    fn store(&self, level: &mut Level, chunk: Encoded) -> Vec<u8> {
        let mut stored = Vec::new();
        let parts = [chunk.samples, chunk.mask]
            .into_iter()
            .zip(&mut level.extents);
        for (part, extents) in parts.filter(|(part, _)| !part.is_empty()) {
            // GDAL frames a chunk with its length and its last bytes, to spare readers a request.
            if self.is_cog {
                stored.extend((part.len() as u32).to_le_bytes());
            }
            extents.push([level.length + stored.len(), part.len()]);
            stored.extend(&part);
            if self.is_cog {
                stored.extend_from_within(stored.len() - 4..);
            }
        }
        level.length += stored.len();
        stored
    }

    /// Gives the next tile's half to the largest of some overviews.
    fn feed(&self, overviews: &mut [Overview], half: &[u8]) -> io::Result<()> {
        let Some((own, smaller)) = overviews.split_first_mut() else {
            return Ok(());
        };
        let (size, first) = (own.level.size, own.stored.len());
        let tiles = own.row.add(half).into_par_iter().enumerate();
        let encoded = tiles.map(|(at, tile)| self.encode(tile, self.frame(size, first + at).size));
        for chunk in encoded.collect_vec() {
            let chunk = chunk?;
            self.feed(smaller, &chunk.half)?;
            let stored = self.store(&mut own.level, chunk);
            own.stored.push(array::cold(|| stored.clone()));
        }
        Ok(())
    }

    /// The directories of a level whose chunks begin at `start`: its own, and perhaps its mask's.
    fn pages(&self, level: &Level, start: usize) -> Vec<Fields> {
        const MASK: usize = 4;
        let is_reduced = level.size != self.drawing.size;
        let page = |kind: usize, extents: &[[usize; 2]]| {
            let mut fields = Fields::new(self.big);
            if kind != 0 {
                fields.long(tags::SUBFILE_TYPE, kind);
            }
            (0..2).for_each(|axis| fields.long(tags::SIZE[axis], level.size[axis]));
            fields.shorts(tags::PLANAR_CONFIGURATION, &[1]);
            fields.shorts(tags::COMPRESSION, &[compression::code(self.compression)]);
            let [offsets, lengths] = if self.is_tiled {
                tags::TILE_SIZE
                    .into_iter()
                    .for_each(|tag| fields.long(tag, TILE_SIDE));
                [tags::TILE_OFFSETS, tags::TILE_BYTE_COUNTS]
            } else {
                fields.long(tags::ROWS_PER_STRIP, self.chunk_size[1]);
                [tags::STRIP_OFFSETS, tags::STRIP_BYTE_COUNTS]
            };
            fields.words(offsets, extents.iter().map(|[offset, _]| start + offset));
            fields.words(lengths, extents.iter().map(|&[_, length]| length));
            fields
        };
        let mut own = page(is_reduced.into(), &level.extents[0]);
        describe::samples(&mut own, self.drawing, &self.layout);
        if !is_reduced {
            describe::picture(&mut own, self.drawing, &self.layout);
        }
        if self.is_predicted() {
            own.shorts(tags::PREDICTOR, &[2]);
        }
        if !self.has_mask_page {
            return vec![own];
        }
        let mut mask = page(MASK + usize::from(is_reduced), &level.extents[1]);
        mask.shorts(tags::BITS_PER_SAMPLE, &[1]);
        mask.shorts(tags::SAMPLES_PER_PIXEL, &[1]);
        mask.shorts(tags::PHOTOMETRIC, &[4]);
        vec![own, mask]
    }

    /// What tells GDAL that a file is cloud-optimised. Its length is even.
    fn structure_note(&self) -> String {
        let mut lines =
            "LAYOUT=IFDS_BEFORE_DATA\nBLOCK_ORDER=ROW_MAJOR\nBLOCK_LEADER=SIZE_AS_UINT4\n\
                         BLOCK_TRAILER=LAST_4_BYTES_REPEATED\nKNOWN_INCOMPATIBLE_EDITION=NO\n "
                .to_owned();
        if self.has_mask_page {
            lines += "MASK_INTERLEAVED_WITH_IMAGERY=YES\n";
        }
        let note = format!(
            "GDAL_STRUCTURAL_METADATA_SIZE={:06} bytes\n{lines}",
            lines.len()
        );
        let padding = &"\0"[..note.len() % 2];
        note + padding
    }

    /// The file holds a header's room and the chunks of `full`.
    fn put_directories_first(
        &self,
        full: &Level,
        overviews: &[Overview],
        out: &mut dyn Output,
    ) -> io::Result<()> {
        let header_bytes = Fields::header(self.big, 0).len();
        let note = self.structure_note();
        let first = header_bytes + note.len();
        let smaller: usize = overviews.iter().map(|own| own.level.length).sum();
        let directories = |mut start: usize| {
            let mut pages = self.pages(full, start);
            for Overview { level, .. } in overviews {
                start -= level.length;
                pages.extend(self.pages(level, start));
            }
            Fields::chain(&pages, first)
        };
        let start = first + directories(smaller).len() + smaller;
        out.move_back(header_bytes..header_bytes + full.length, start)?;
        out.seek(SeekFrom::Start(0))?;
        out.write_all(&Fields::header(self.big, first))?;
        out.write_all(note.as_bytes())?;
        out.write_all(&directories(start))?;
        let mut chunks = overviews.iter().rev().flat_map(|own| &own.stored);
        chunks.try_for_each(|bytes| out.write_all(bytes))
    }
}
