//! Where the photographs lie, and how much each counts.

use super::patches::{Patches, View};
use crate::montage::canvas::Canvas;
use crate::montage::statistics::median_of;

/// The smallest rectangle around a photograph. On a canvas that wraps it may pass the right border.
#[derive(Clone, Copy)]
pub(super) struct Frame {
    pub(super) corner: [usize; 2],
    pub(super) size: [usize; 2],
    /// Its say in the overall brightness, in no particular unit. A small photograph has little, and
    /// less still if others cover it.
    pub(super) weight: f64,
}

pub(super) struct Frames {
    /// For each photograph.
    pub(super) all: Vec<Frame>,
    /// The median width and height.
    pub(super) usual_size: [f32; 2],
    /// The canvas's width, if it wraps.
    pub(super) period: Option<usize>,
}

/// The first and last of a photograph's columns, of its rows, and of its columns on a canvas that is
/// turned by half a circle.
type Extents = [[u32; 2]; 3];

impl Frames {
    pub(super) fn of(canvas: &Canvas, patches: &Patches) -> Self {
        let count = canvas.photograph_count;
        let half = canvas.width / 2;
        let turned = |x: usize| (x + half) % canvas.width;
        let mut own = vec![[[u32::MAX, 0]; 3]; count];
        for y in canvas.territory.own() {
            for span in canvas.row(y) {
                let columns = [span.columns().start, span.columns().end - 1];
                let turned = Some(columns.map(turned)).filter(|[first, last]| first <= last);
                let extents = [columns, [y, y], turned.unwrap_or([0, canvas.width - 1])];
                let extents = extents.map(|ends| ends.map(|at| at as u32));
                widen(&mut own[usize::from(span.photograph)], extents);
            }
        }
        let mut extents = canvas.territory.concat(own);
        for at in count..extents.len() {
            let other = extents[at];
            widen(&mut extents[at % count], other);
        }

        let mut areas = vec![[0.0; 2]; count];
        for view in &patches.views {
            let [whole, unshared] = &mut areas[view.photograph as usize];
            *whole += 1.0;
            *unshared += f64::from(view.cover).powi(-2);
        }
        let frame = |(extents, [whole, unshared]): (&Extents, [f64; 2])| {
            let [mut across, down, turned] = extents.map(|[first, last]| {
                let first = first.min(last) as usize;
                (first, last as usize + 1 - first)
            });
            if canvas.wrap && turned.1 < across.1 {
                across = ((turned.0 + canvas.width - half) % canvas.width, turned.1);
            }
            Frame {
                corner: [across.0, down.0],
                size: [across.1, down.1],
                weight: whole * unshared,
            }
        };
        let mut all: Vec<Frame> = extents.iter().zip(areas).map(frame).collect();
        // Photographs of about the largest size count alike, so that a crop changes no tone.
        let most = all.iter().map(|frame| frame.weight).fold(0.0, f64::max) / 2.0;
        for frame in &mut all {
            frame.weight = frame.weight.min(most);
        }
        let shown = all.iter().filter(|frame| frame.weight > 0.0);
        let usual = |axis| median_of(shown.clone().map(|frame| frame.size[axis] as f32));
        Self {
            usual_size: [0, 1].map(|axis| usual(axis).unwrap_or(1.0)),
            all,
            period: canvas.wrap.then_some(canvas.width),
        }
    }

    /// The weighted mean over some photographs.
    pub(super) fn mean(&self, photographs: &[usize], value: impl Fn(usize) -> f64) -> f64 {
        let weight = |&photograph: &usize| self.all[photograph].weight;
        let sum: f64 = photographs
            .iter()
            .map(|own| weight(own) * value(*own))
            .sum();
        sum / photographs.iter().map(weight).sum::<f64>()
    }

    /// The distances of a patch's middle from a photograph's first column and row. Half a pixel
    /// matters, since each overlap would add the same error.
    pub(super) fn within(&self, photograph: usize, patch: &View) -> [f64; 2] {
        let [left, top] = self.all[photograph].corner;
        let [x, y] = patch.pixel.map(|at| at as usize);
        let around = self.period.filter(|_| x < left).unwrap_or(0);
        let to_middle = f64::from(patch.width - 1) / 2.0;
        [(x + around - left) as f64 + to_middle, (y - top) as f64]
    }
}

impl Frame {
    pub(super) fn centre(&self, axis: usize) -> f64 {
        self.corner[axis] as f64 + self.size[axis] as f64 / 2.0
    }
}

fn widen(extents: &mut Extents, by: Extents) {
    for (ends, [first, last]) in extents.iter_mut().zip(by) {
        *ends = [ends[0].min(first), ends[1].max(last)];
    }
}
