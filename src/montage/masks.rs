//! Seams as the masks that enblend saves and loads.
//!
//! enblend lays the photographs on each other in their order. Each one that overlaps those before
//! it has a mask, which is white where it replaces them.

use std::path::PathBuf;

use rayon::prelude::*;

use super::canvas::{Segments, Span};
use super::draw::within;
use super::labelling::Montage;
use crate::base::erased::Erase;
use crate::base::peers::Territory;
use crate::raster::{Bands, Drawing, Frame, Metadata, MontageError, Picture};

#[derive(Clone, Copy, Debug)]
pub struct Mask {
    pub photograph: usize,
    /// Whether the photographs before it cover all of it. enblend drops such a one and gives it no
    /// mask, so these come last, and may be missing.
    pub is_redundant: bool,
}

#[doc(hidden)]
impl Montage {
    /// The photographs that have a mask, in the order of the masks' numbers.
    pub fn masks(&self) -> Vec<Mask> {
        let mut overlaps = vec![false; self.canvas.photograph_count];
        let mut adds = overlaps.clone();
        let mut buffer = Segments::default();
        for y in 0..self.canvas.height {
            for (first, later) in self
                .canvas
                .segments(y, &mut buffer)
                .filter_map(|segment| segment.spans.split_first())
            {
                adds[usize::from(first.photograph)] = true;
                later
                    .iter()
                    .for_each(|span| overlaps[usize::from(span.photograph)] = true);
            }
        }
        let masked = (0..overlaps.len()).filter(|&photograph| overlaps[photograph]);
        let mut masks: Vec<Mask> = masked
            .map(|photograph| Mask {
                photograph,
                is_redundant: !adds[photograph],
            })
            .collect();
        masks.sort_by_key(|mask| mask.is_redundant);
        masks
    }

    /// One photograph's mask.
    pub fn draw_mask(
        &self,
        labels: &[u32],
        photograph: usize,
    ) -> Result<Drawing<'_>, MontageError> {
        let choice = self.choice(labels)?;
        let frame = self.mask_frame(photograph);
        Ok(Drawing {
            size: frame.size,
            territory: Territory::whole(frame.size[1]),
            bands: Bands::GREY,
            transparent: false,
            computed: false,
            metadata: Metadata {
                grey: true,
                ..self.metadata.place().cropped(frame)
            },
            is_blank: Box::new(|_| false),
            paint: Box::new(move |row| {
                let y = row.y + frame.corner[1];
                let columns =
                    row.columns.start + frame.corner[0]..row.columns.end + frame.corner[0];
                let mut paint = |spans: &[Span], of: std::ops::Range<usize>, level: f64| {
                    let parts = within(spans, &columns)
                        .filter(|(span, _)| of.contains(&span.photograph.into()));
                    parts.for_each(|(_, place)| row.pixels.fill(0, place, level));
                };
                paint(self.canvas.row(y), photograph..photograph + 1, 255.0);
                paint(self.canvas.row(y), 0..photograph, 0.0);
                paint(choice.row(y), photograph..photograph + 1, 255.0);
                row.pixels.make_opaque(0..columns.len());
            }),
        })
    }

    /// The labelling that masks stand for, given for [`Self::masks`] in their order.
    pub fn labels_of_masks(&self, masks: &[PathBuf]) -> Result<Vec<u32>, MontageError> {
        let [width, height] = self.size();
        let mut labels = vec![0; width * height];
        let mut masks: Vec<(Mask, &PathBuf)> = self.masks().into_iter().zip(masks).collect();
        masks.retain(|(mask, path)| !mask.is_redundant || path.exists());
        masks.sort_by_key(|(mask, _)| mask.photograph);
        for (Mask { photograph, .. }, path) in masks {
            let mask = Picture::open(path)?;
            let [left, top] = self.mask_corner(&mask, photograph).map_err(|reason| {
                MontageError::Unsatisfiable {
                    path: path.clone(),
                    reason,
                }
            })?;
            let is_white = |x: usize, y: usize| {
                mask.pixel(x.wrapping_sub(left), y.wrapping_sub(top))
                    .is_some_and(|color| color[0] >= 1 << 15)
            };
            labels
                .par_chunks_mut(width)
                .enumerate()
                .erased()
                .for_each_init(Segments::default, |buffer, (y, row)| {
                    for segment in self.canvas.segments(y, buffer) {
                        if let Some(label) = segment
                            .spans
                            .iter()
                            .position(|span| usize::from(span.photograph) == photograph)
                        {
                            segment
                                .columns
                                .filter(|&x| is_white(x, y))
                                .for_each(|x| row[x] = label as u32);
                        }
                    }
                });
        }
        Ok(labels)
    }

    /// Where a mask starts on the canvas, modulo 2^64. An editor may have dropped its offset.
    fn mask_corner(&self, mask: &Picture, photograph: usize) -> Result<[usize; 2], String> {
        let frame = self.mask_frame(photograph);
        let canvas = self.metadata.offset.unwrap_or_default();
        match mask.metadata.offset {
            _ if mask.size() == frame.size => Ok(frame.corner),
            Some(own) => Ok([0, 1].map(|axis| own[axis].wrapping_sub(canvas[axis]) as usize)),
            None if mask.size() == self.size() => Ok([0; 2]),
            None => {
                let [found, due] =
                    [mask.size(), frame.size].map(|[width, height]| format!("{width} x {height}"));
                Err(format!(
                    "the mask is {found} pixels and has no offset, but should be {due}"
                ))
            }
        }
    }

    /// The smallest part of the canvas that holds a photograph and those before it.
    fn mask_frame(&self, photograph: usize) -> Frame {
        let frames = (0..self.canvas.height).flat_map(|y| {
            let spans = self
                .canvas
                .row(y)
                .iter()
                .take_while(|span| usize::from(span.photograph) <= photograph);
            spans.map(move |span| Frame {
                corner: [span.columns().start, y],
                size: [span.columns().len(), 1],
            })
        });
        frames.reduce(Frame::union).unwrap_or(Frame {
            corner: [0; 2],
            size: self.size(),
        })
    }
}
