//! Decodes the photographs into the spans of a canvas.

use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::prelude::*;

use super::canvas::{Block, Canvas, Span};
use super::codec::{Band, Observer};
use super::colors::{Colors, Sample, at_any_depth};
use super::error::MontageError;
use super::frame::Frame;
use super::options::{Cost, Options};
use super::stack::Stack;
use crate::base::array;
use crate::base::memory::MemoryWatch;
use crate::base::peers::Territory;

pub(super) fn canvas(
    stack: &Stack,
    options: &Options,
    territory: Territory,
    observer: &Observer<'_>,
) -> Result<Canvas, MontageError> {
    let benchmark = options.cost == Cost::Middlebury;
    let (rows, seen) = (territory.visible(), stack.seen_by(&territory));
    let shown = || {
        stack
            .layers
            .par_iter()
            .enumerate()
            .filter(|(_, layer)| layer.frame.meets(seen))
    };
    let total: usize = shown()
        .map(|(_, layer)| layer.frame.size[0] * layer.rows_in(seen).len())
        .sum();
    let done = AtomicUsize::new(0);
    let memory = MemoryWatch::start();
    let layers: Vec<_> = shown()
        .map(|(photograph, layer)| {
            layer.source.bands(layer.rows_in(seen), |mut band| {
                let pixels = band.colors.len();
                if memory.has_run_out() {
                    band.colors = Colors::transparent(0, stack.depth);
                }
                if let Some(nodata) = options.nodata {
                    band.erase(nodata.0);
                }
                if benchmark {
                    erase_black(&mut band.colors);
                }
                let mut block = present_pixels(band, photograph as u16, layer.frame, seen);
                block
                    .spans
                    .iter_mut()
                    .for_each(|(y, _)| *y += rows.start as u32);
                let done = done.fetch_add(pixels, Ordering::Relaxed) + pixels;
                observer(done.min(total) as f64 / total as f64);
                block
            })
        })
        .collect();
    if memory.has_run_out() {
        return Err(MontageError::OutOfMemory);
    }
    // Collected first, so that the error is always that of the first bad file.
    let blocks = layers
        .into_iter()
        .collect::<Result<Vec<_>, _>>()?
        .into_iter()
        .flatten();
    let mut canvas = Canvas::new(stack.canvas.size, stack.depth, blocks);
    canvas.wrap = options.wrap;
    canvas.photograph_count = stack.layers.len();
    canvas.benchmark = benchmark;
    canvas.territory = territory;
    Ok(canvas)
}

/// In the benchmark, a pixel is absent if its high bytes are 0.
fn erase_black(colors: &mut Colors) {
    at_any_depth!(colors, colors => {
        for color in colors {
            if color[..3].iter().all(|sample| u16::from_unit(sample.to_unit(), 0.0) < 256) {
                color[3] = Default::default();
            }
        }
    });
}

/// Moves the pixels that are present and on the canvas to the band's front, and frees the rest.
fn present_pixels(band: Band, photograph: u16, layer: Frame, canvas: Frame) -> Block {
    fn compact<T: Sample>(
        colors: &mut Vec<[T; 4]>,
        top: usize,
        photograph: u16,
        [layer, canvas]: [Frame; 2],
    ) -> Vec<(u32, Span)> {
        let width = layer.size[0];
        let left = layer.corner[0].max(canvas.corner[0]);
        let right = layer.end(0).min(canvas.end(0));
        let is_present = |color: &[T; 4]| color[3] > T::zeroed();
        let mut spans = Vec::new();
        let mut kept = 0;
        for row in 0..colors.len() / width {
            let Some([first_column, y]) = canvas.locate([left, layer.corner[1] + top + row]) else {
                continue;
            };
            let first = row * width + left - layer.corner[0];
            let last = first + right - left;
            let mut end = first;
            while let Some(gap) = colors[end..last].iter().position(is_present) {
                let start = end + gap;
                end = start
                    + colors[start..last]
                        .iter()
                        .position(|color| !is_present(color))
                        .unwrap_or(last - start);
                colors.copy_within(start..end, kept);
                let columns = first_column + start - first..first_column + end - first;
                spans.push((y as u32, Span::new(photograph, columns, kept)));
                kept += end - start;
            }
        }
        *colors = array::cold(|| colors[..kept].to_vec());
        spans
    }
    let Band { top, mut colors } = band;
    let spans =
        at_any_depth!(&mut colors, colors => compact(colors, top, photograph, [layer, canvas]));
    Block { colors, spans }
}
