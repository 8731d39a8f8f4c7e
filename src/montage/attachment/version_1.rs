//! Reads the first layout, which has a photograph and a colour for each of the model's labels.

use std::sync::Arc;

use bytemuck::{Pod, Zeroable};
use rayon::prelude::*;

use super::description;
use crate::Model;
use crate::base::blocks::Blocks;
use crate::base::erased::Erase;
use crate::base::peers::Territory;
use crate::montage::canvas::{Block, Canvas, Span};
use crate::montage::labelling::Montage;
use crate::raster::{Bands, Metadata, Pixels, SampleType};

pub(super) const SIGNATURE: [u8; 8] = *b"montage1";

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Header {
    sample_bytes: u64,
    is_placed: u64,
    offset: [u64; 2],
    resolution: [f64; 2],
}

/// A label whose photograph is present.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Present {
    photograph: u16,
    x: usize,
    /// Counted from the row's first.
    label: usize,
}

/// A row can be read only with its labels, so a rank gets its labelled rows as a canvas of their own.
pub(super) fn decode(
    bytes: &[u8],
    model: &Model,
    width: usize,
    territory: &Territory,
) -> Option<Montage> {
    let rows = territory.labelled();
    let (header, planes) = bytes.split_at_checked(size_of::<Header>())?;
    let header: Header = bytemuck::pod_read_unaligned(header);
    let mut kinds = [SampleType::U8, SampleType::U16].into_iter();
    let samples = kinds.find(|kind| kind.bytes() as u64 == header.sample_bytes)?;
    let bands = Bands { count: 3, samples };
    let mut metadata = Metadata::default();
    if header.is_placed != 0 {
        metadata.offset = Some(description::offset(header.offset.map(|at| at as i64))?);
        metadata.resolution = Some(description::whole_resolution(header.resolution)?);
    }
    let blocks = Blocks::new(planes, territory.height())?;
    let row = |y: usize| {
        let mut starts = vec![0];
        for x in 0..width {
            starts.push(starts[x] + model.label_count(y * width + x)?);
        }
        let mut planes = vec![0; starts[width] * (2 + 4 * bands.samples.bytes())];
        blocks.expand(rows.start + y, &mut planes)?;
        decode_row(&mut planes, &starts, bands, y)
    };
    let decoded: Vec<Block> = (0..rows.len())
        .into_par_iter()
        .map(row)
        .collect_vec()
        .into_iter()
        .collect::<Option<_>>()?;
    let mut canvas = Canvas::new([width, rows.len()], bands, decoded.into_iter());
    // Only the benchmark has labels for photographs that are absent.
    if !super::fits(&canvas, model) {
        canvas.benchmark = true;
        canvas.photograph_count = model
            .label_count(0)
            .filter(|&count| (canvas.photograph_count..1 << 16).contains(&count))?;
    }
    Some(Montage {
        canvas: Arc::new(canvas),
        metadata,
        exposures: None,
        notes: Vec::new(),
    })
}

/// Pixel `x` has the labels `starts[x]..starts[x + 1]`.
fn decode_row(planes: &mut [u8], starts: &[usize], bands: Bands, y: usize) -> Option<Block> {
    let count = *starts.last()?;
    for plane in planes.chunks_exact_mut(count) {
        for pixels in starts.windows(3) {
            for label in pixels[1]..pixels[2] {
                let before = (pixels[0] + label - pixels[1]).min(pixels[1] - 1);
                plane[label] = plane[label].wrapping_add(plane[before]);
            }
        }
    }
    let byte = |plane: usize, label: usize| planes[plane * count + label];
    let stride = 4 * bands.samples.bytes();
    let mut present = Vec::new();
    for (x, labels) in starts.windows(2).enumerate() {
        let has_alpha = |&label: &usize| {
            (stride - bands.samples.bytes()..stride).any(|at| byte(2 + at, label) != 0)
        };
        present.extend(
            (labels[0]..labels[1])
                .filter(has_alpha)
                .map(|label| Present {
                    photograph: u16::from_le_bytes([byte(0, label), byte(1, label)]),
                    x,
                    label,
                }),
        );
    }
    present.sort_unstable();
    if present
        .windows(2)
        .any(|pair| (pair[0].photograph, pair[0].x) == (pair[1].photograph, pair[1].x))
    {
        return None;
    }
    let colors = present
        .iter()
        .flat_map(|own| (0..stride).map(|at| byte(2 + at, own.label)));
    let pixels = Pixels::from_interleaved(bands, 4, &colors.collect::<Vec<_>>());
    let pixels = pixels.selected(&[0, 1, 2], !pixels.is_opaque());
    let mut spans = Vec::new();
    let mut offset = 0;
    for run in present.chunk_by(|a, b| a.photograph == b.photograph && a.x + 1 == b.x) {
        spans.push((
            y as u32,
            Span::new(run[0].photograph, run[0].x..run[0].x + run.len(), offset),
        ));
        offset += run.len();
    }
    Some(Block { pixels, spans })
}
