//! A montage as bytes to keep beside its model. docs/formats.md gives the layout.

mod description;
mod tones;
mod version_1;

use std::sync::Arc;

use rayon::prelude::*;

use self::description::Description;
use super::canvas::{Block, Canvas, Segments, Span};
use super::labelling::Montage;
use crate::Model;
use crate::base::array;
use crate::base::blocks::{self, Blocks};
use crate::base::erased::Erase;
use crate::base::memory::{self, MemoryEstimate};
use crate::base::peers::Territory;
use crate::raster::{Bands, Metadata, MontageError, Pixels};

const SIGNATURE: [u8; 8] = *b"montage3";
/// The same layout with fewer lists, in which every pixel has red, green, blue and alpha.
const RGBA_SIGNATURE: [u8; 8] = *b"montage2";

/// A span as it is stored: its photograph, its first column and its length.
type Record = [u32; 3];

impl Montage {
    /// The photographs' pixels, compressed without loss, as an attachment for a `.mrf` file.
    pub fn to_attachment(&self) -> Vec<u8> {
        let canvas = &*self.canvas;
        let mut bytes = array::cold(|| SIGNATURE.to_vec());
        let description = Description::of(self);
        description.write(&mut bytes);
        // Block 0 counts each row's spans and pixels, so that the others' sizes are known.
        let counts = |y: usize| {
            let pixels: usize = canvas.row(y).iter().map(|span| span.columns().len()).sum();
            [canvas.row(y).len(), pixels].map(|count| (count as u64).to_le_bytes())
        };
        let block = |block: usize| match block.checked_sub(1) {
            None => (0..canvas.height).flat_map(counts).flatten().collect(),
            Some(y) => encode_row(canvas, y, description.has_alpha),
        };
        blocks::write(canvas.height + 1, block, &mut bytes).expect("writing to memory cannot fail");
        bytes
    }

    /// Whether `attachment` starts like one that [`Montage::to_attachment`] makes.
    #[doc(hidden)]
    pub fn is_attachment(attachment: &[u8]) -> bool {
        let signatures = [SIGNATURE, RGBA_SIGNATURE, version_1::SIGNATURE];
        signatures.iter().any(|own| attachment.starts_with(own))
    }

    /// The montage that [`Montage::to_attachment`] was called on, given its model.
    ///
    /// # Errors
    /// If the attachment is of another kind, is damaged, or does not fit the model.
    pub fn from_attachment(attachment: &[u8], model: &Model) -> Result<Self, MontageError> {
        let size = model.grid_size().ok_or(MontageError::InvalidAttachment)?;
        Self::from_attachment_in(attachment, model, size[0], Territory::whole(size[1]))
    }

    /// `model` has the labelled rows of `territory`.
    pub(crate) fn from_attachment_in(
        attachment: &[u8],
        model: &Model,
        width: usize,
        territory: Territory,
    ) -> Result<Self, MontageError> {
        let montage = match attachment.strip_prefix(&version_1::SIGNATURE) {
            Some(rest) => version_1::decode(rest, model, width, &territory),
            None => describe(attachment, width)
                .and_then(|(own, rest)| decode(own, rest, width, territory)),
        };
        montage
            .filter(|montage| fits(&montage.canvas, model))
            .ok_or(MontageError::InvalidAttachment)
    }
}

/// The composite's, without unpacking any pixel.
pub(super) fn metadata(attachment: &[u8], width: usize) -> Option<Metadata> {
    Some(describe(attachment, width)?.0.metadata)
}

/// The description that an attachment starts with, unless it has the first layout, and the rest.
fn describe(attachment: &[u8], width: usize) -> Option<(Description, &[u8])> {
    let (&own @ (SIGNATURE | RGBA_SIGNATURE), mut rest) = attachment.split_first_chunk()? else {
        return None;
    };
    Some((
        Description::read(&mut rest, own == RGBA_SIGNATURE, width)?,
        rest,
    ))
}

fn fits(canvas: &Canvas, model: &Model) -> bool {
    let rows = canvas.territory.labelled();
    if let Some(implicit) = model.implicit() {
        let is_alike = |(at, y): (usize, usize)| {
            let own = canvas
                .row(y)
                .iter()
                .map(|span| (span.photograph, span.columns()));
            own.eq(implicit
                .present
                .row(at)
                .iter()
                .map(|span| (span.label, span.columns())))
        };
        return !canvas.benchmark && rows.enumerate().all(is_alike);
    }
    let row_fits = |buffer: &mut Segments, y: usize| {
        canvas.segments(y, buffer).all(|segment| {
            let count = Some(canvas.label_count(&segment));
            segment
                .columns
                .into_iter()
                .all(|x| model.label_count((y - rows.start) * canvas.width + x) == count)
        })
    };
    rows.clone()
        .into_par_iter()
        .map_init(Segments::default, row_fits)
        .erased()
        .all(|fits| fits)
}

fn encode_row(canvas: &Canvas, y: usize, has_alpha: bool) -> Vec<u8> {
    let mut bytes = Vec::new();
    for span in canvas.row(y) {
        let record: Record = [span.photograph.into(), span.start, span.end - span.start];
        bytes.extend(record.into_iter().flat_map(u32::to_le_bytes));
    }
    let pixels = canvas.row_pixels(y, has_alpha);
    let stride = canvas.bands.samples.bytes();
    for plane in 0..pixels.plane_count() {
        for byte in 0..stride {
            let mut before = 0;
            let samples = pixels.plane(plane, 0..pixels.len()).chunks_exact(stride);
            let own = samples.map(|sample| sample[byte]);
            bytes.extend(own.map(|own| own.wrapping_sub(std::mem::replace(&mut before, own))));
        }
    }
    bytes
}

fn decode(
    description: Description,
    bytes: &[u8],
    width: usize,
    territory: Territory,
) -> Option<Montage> {
    /// The most bytes that one byte of Deflate stands for.
    const BEST_RATIO: usize = 1032;
    let height = territory.height();
    let blocks = Blocks::new(bytes, height + 1)?;
    let mut counts = vec![[0_u64; 2]; height];
    blocks.expand(0, bytemuck::cast_slice_mut(&mut counts))?;
    let row_bytes = |[spans, pixels]: [u64; 2]| {
        let colors = pixels.checked_mul(description.pixel_bytes() as u64)?;
        spans
            .checked_mul(size_of::<Record>() as u64)?
            .checked_add(colors)
    };
    let total = counts.iter().try_fold(0_u64, |total, &counts| {
        total.checked_add(row_bytes(counts)?)
    })?;
    if total > (bytes.len() * BEST_RATIO) as u64 {
        return None;
    }
    // Without room, the allocator has the last word.
    _ = memory::reserve(MemoryEstimate::cold(
        total as usize / height.max(1) * territory.visible().len(),
    ));
    let row = |y: usize| {
        let mut expanded = vec![0; row_bytes(counts[y])? as usize];
        blocks.expand(y + 1, &mut expanded)?;
        let (records, planes) = expanded.split_at(counts[y][0] as usize * size_of::<Record>());
        let pixels = decode_pixels(planes, &description);
        let spans = decode_spans(records, pixels.len(), width, description.photograph_count)?;
        Some(Block {
            pixels,
            spans: spans.into_iter().map(|span| (y as u32, span)).collect(),
        })
    };
    let blocks: Vec<Block> = territory
        .visible()
        .into_par_iter()
        .map(row)
        .collect_vec()
        .into_iter()
        .collect::<Option<_>>()?;
    let mut canvas = Canvas::new([width, height], description.bands, blocks.into_iter());
    canvas.territory = territory;
    canvas.wrap = description.wrap;
    canvas.benchmark = description.benchmark;
    canvas.photograph_count = description.photograph_count;
    canvas.palette.clone_from(&description.metadata.palette);
    canvas.nodata = description.metadata.nodata.map(|mark| mark.0);
    canvas.compared.clone_from(&description.compared);
    canvas.tone = description.tone;
    let exposures = canvas.tone.exposures.clone();
    let metadata = description.metadata;
    Some(Montage {
        canvas: Arc::new(canvas),
        metadata,
        exposures,
        notes: Vec::new(),
    })
}

fn decode_pixels(planes: &[u8], description: &Description) -> Pixels {
    let stored = Bands {
        count: description.stored_bands,
        ..description.bands
    };
    let stride = stored.samples.bytes();
    let count = planes.len() / description.pixel_bytes();
    let mut pixels = Pixels::new(stored, description.has_alpha, count);
    for (at, differences) in planes.chunks_exact(count.max(1)).enumerate() {
        let mut sum = 0_u8;
        let samples = pixels.plane_mut(at / stride, 0..count);
        for (sample, difference) in samples.chunks_exact_mut(stride).zip(differences) {
            sum = sum.wrapping_add(*difference);
            sample[at % stride] = sum;
        }
    }
    let bands: Vec<usize> = (0..description.bands.count).collect();
    let is_soft = !pixels.is_opaque();
    array::cold(|| pixels.selected(&bands, is_soft))
}

/// `None` unless the spans are in order, on the canvas, and have `pixels` in all.
fn decode_spans(
    records: &[u8],
    pixels: usize,
    width: usize,
    photograph_count: usize,
) -> Option<Vec<Span>> {
    let mut spans: Vec<Span> = Vec::new();
    let mut offset = 0;
    for record in records.chunks_exact(size_of::<Record>()) {
        let [photograph, start, length] =
            bytemuck::pod_read_unaligned::<Record>(record).map(|word| word as usize);
        let follows =
            |last: &Span| (usize::from(last.photograph), last.columns().end) < (photograph, start);
        if photograph >= photograph_count
            || length == 0
            || start + length > width
            || !spans.last().is_none_or(follows)
        {
            return None;
        }
        spans.push(Span::new(photograph as u16, start..start + length, offset));
        offset += length;
    }
    (offset == pixels && u32::try_from(pixels).is_ok()).then_some(spans)
}
