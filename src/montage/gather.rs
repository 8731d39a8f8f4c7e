//! Decodes the photographs into the spans of a canvas.

use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::prelude::*;

use super::canvas::{Block, Canvas, Span};
use super::options::{Cost, Options};
use super::placing::Layer;
use super::stack::Stack;
use crate::base::array;
use crate::base::erased::Erase;
use crate::base::memory::MemoryWatch;
use crate::base::peers::Territory;
use crate::raster::{Coverage, Frame, MontageError, Observer, Pixels, Preparation, Strip};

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
            .erased()
            .filter(|(_, layer)| layer.frame.meets(seen))
    };
    let total: usize = shown()
        .map(|(_, layer)| layer.frame.size[0] * layer.rows_in(seen).len())
        .sum();
    let done = AtomicUsize::new(0);
    let memory = MemoryWatch::start();
    let layers: Vec<_> = shown()
        .map(|(photograph, layer)| {
            let convert = |pixels: Pixels| conformed(pixels, layer, stack, options);
            let keep = |mut strip: Strip| {
                let pixels = strip.pixels.len();
                if memory.has_run_out() {
                    strip.pixels = Pixels::new(stack.bands, true, 0);
                }
                let mut block = present_pixels(&strip, photograph as u16, layer.frame, seen);
                block
                    .spans
                    .iter_mut()
                    .for_each(|(y, _)| *y += rows.start as u32);
                let done = done.fetch_add(pixels, Ordering::Relaxed) + pixels;
                observer(done.min(total) as f64 / total as f64);
                block
            };
            let Some(resampler) = &layer.resampler else {
                return layer
                    .source
                    .strips(layer.rows_in(seen), |Strip { top, pixels }| {
                        let pixels = convert(pixels);
                        keep(Strip { top, pixels })
                    });
            };
            let own = layer.source.header.metadata.nodata;
            let preparation = Preparation {
                convert: &convert,
                nodata: stack.metadata.nodata.or(own).map(|mark| mark.0),
                has_classes: layer.source.header.metadata.palette.is_some(),
            };
            resampler.strips(&layer.source, layer.rows_in(seen), &preparation, keep)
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
    let mut canvas = Canvas::new(stack.canvas.size, stack.bands, blocks);
    canvas.palette.clone_from(&stack.metadata.palette);
    canvas.nodata = stack.metadata.nodata.map(|mark| mark.0);
    canvas.compared.clone_from(&stack.compared);
    canvas.wrap = options.wrap;
    canvas.photograph_count = stack.layers.len();
    canvas.benchmark = benchmark;
    canvas.territory = territory;
    Ok(canvas)
}

/// A layer's pixels in the canvas's bands, without those that `options` make absent.
fn conformed(mut pixels: Pixels, layer: &Layer, stack: &Stack, options: &Options) -> Pixels {
    if let (Some(palette), None) = (
        &layer.source.header.metadata.palette,
        &stack.metadata.palette,
    ) {
        pixels = pixels.colored(palette);
    }
    if let Some(nodata) = options.nodata {
        pixels.erase_value(nodata.0);
    }
    if options.cost == Cost::Middlebury {
        erase_black(&mut pixels);
    }
    if pixels.bands().count != stack.bands.count {
        let is_grey = layer.source.header.metadata.grey || pixels.bands().count < 3;
        pixels = pixels.selected(&if is_grey { [0; 3] } else { [0, 1, 2] }, true);
    }
    // A sample that is missing from a pixel gets the composite's mark.
    if let (Some(own), Some(common)) = (layer.source.header.metadata.nodata, stack.metadata.nodata)
        && own != common
        && (pixels.bands().samples.holding(common.0)).is_some()
    {
        pixels.replace(own.0, common.0);
    }
    if pixels.bands().samples != stack.bands.samples {
        pixels = pixels.converted(stack.bands.samples);
    }
    pixels
}

/// In the benchmark, a pixel is absent if its high bytes are 0.
fn erase_black(pixels: &mut Pixels) {
    let bands = pixels.bands();
    let least = bands.samples.white() * 255.5 / 65535.0;
    let mut marks = vec![true; pixels.len()];
    for band in 0..bands.count {
        for (mark, value) in marks.iter_mut().zip(pixels.exact(band)) {
            *mark &= value < least;
        }
    }
    pixels.erase(&marks);
}

/// The pixels of a strip that are present and on the canvas.
fn present_pixels(strip: &Strip, photograph: u16, layer: Frame, canvas: Frame) -> Block {
    let width = layer.size[0];
    let left = layer.corner[0].max(canvas.corner[0]);
    let right = layer.end(0).min(canvas.end(0));
    let mut spans = Vec::new();
    // Where each span starts in the strip.
    let mut origins = Vec::new();
    let mut kept = 0;
    let mut is_soft = false;
    let mut coverage = Vec::new();
    for row in 0..strip.pixels.len() / width {
        let Some([column, y]) = canvas.locate([left, layer.corner[1] + strip.top + row]) else {
            continue;
        };
        let first = row * width + left - layer.corner[0];
        (strip.pixels).coverage(first..first + right - left, &mut coverage);
        is_soft |= run_length(&coverage, |own| own != Coverage::Partial) < coverage.len();
        let mut end = 0;
        loop {
            let start = end + run_length(&coverage[end..], |own| own == Coverage::Absent);
            end = start + run_length(&coverage[start..], |own| own != Coverage::Absent);
            if start == end {
                break;
            }
            let span = Span::new(photograph, column + start..column + end, kept);
            spans.push((y as u32, span));
            origins.push(first + start);
            kept += end - start;
        }
    }
    let mut pixels = array::cold(|| Pixels::new(strip.pixels.bands(), is_soft, kept));
    for ((_, span), origin) in spans.iter().zip(origins) {
        let own = origin..origin + span.columns().len();
        pixels.copy(span.offset as usize, &strip.pixels, own);
    }
    Block { pixels, spans }
}

/// How many of the first pixels pass a test. Whole groups are tested without a branch.
fn run_length(coverage: &[Coverage], passes: impl Fn(Coverage) -> bool) -> usize {
    const GROUP: usize = 64;
    let all_pass =
        |group: &&[Coverage; GROUP]| group.iter().fold(true, |all, &own| all & passes(own));
    let whole = GROUP * coverage.as_chunks().0.iter().take_while(all_pass).count();
    whole
        + (coverage[whole..].iter())
            .take_while(|&&own| passes(own))
            .count()
}
